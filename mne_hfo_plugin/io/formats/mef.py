"""MEF3 sessions, through pymef. MNE's reader joins the stretches on either side of a gap.

pymef ends the whole process on some inputs, so they are checked before it gets them.
"""

import os
import secrets
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import MissingFileError, ReadError, require
from ...core.system_files import is_system_file
from ..parsing.faults import REMEDY, damaged, explained
from ..parsing.files import decode
from ..parsing.header import Channel, Header, Layout, Note
from ..parsing.request import Request
from ..parsing.timeline import place

PASSWORD_VARIABLE = "HFO_MEF_PASSWORD"
_GIVE_PASSWORD = f"Give it with password=, or in the environment variable {PASSWORD_VARIABLE}."
_LONGEST_PASSWORD = 15  # bytes, by the specification
_METADATA_BYTES = 16384
_UNIVERSAL_HEADER_BYTES = 1024
_INDEX_ENTRY_BYTES = 56
_N_ENTRIES_POSITION = 32  # bytes into the universal header
_MOST_BLOCKS = 2**32  # in a segment; far above any real count, and far below a random one
_TICKS = 1e6  # in a second
_NOTE_TYPES = {"Note": "Note", "EDFA": "Note", "Epoc": "Epoch", "Seiz": "Seizure"}

_LOCK = threading.RLock()  # pymef's C library keeps global state
# A store holds only a key to this table, so that no pickle of it holds the password.
_PASSWORDS: dict[str, str] = {}


class MefStore:
    """The blocks of each channel of a session, end to end."""

    def __init__(self, path: Path, names: list[str], key: str, session: Any = None) -> None:
        self.path = path
        self.names = names
        self.key = key
        self._session = session
        self._blocks: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return MefStore, (self.path, self.names, self.key)

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        with _LOCK, explained(self.path, "MEF3"):
            if self._session is None:
                self._session = _open(self.path, _PASSWORDS.get(self.key))
            for row, channel in zip(out, channels, strict=True):
                name = self.names[channel]
                _check_samples_present(self.path, self._session, name)
                row[:] = self._samples(name, first, first + len(row))
        if np.isnan(out).any():  # what pymef gives for a block that fails its checksum
            raise damaged(self.path, "a block of its samples cannot be decoded")

    def _samples(self, name: str, start: int, stop: int) -> Any:
        if name not in self._blocks:
            _, counts, stated, times = self._session.get_channel_toc(name)
            edges = np.r_[0, np.cumsum(counts)]
            self._blocks[name] = (edges, times, np.array_equal(stated, edges[:-1]))
        edges, times, numbered_throughout = self._blocks[name]
        if numbered_throughout:
            return self._session.read_ts_channels_sample(name, [start, stop])
        # Some writers count each segment's samples from 0, so blocks are fetched by their times.
        sfreq = _setting(self._session, name, "sampling_frequency")
        first, last = np.searchsorted(edges, [start, stop - 1], side="right") - 1
        parts = []
        for block in range(first, last + 1):
            count = edges[block + 1] - edges[block]
            span = [int(times[block]), int(times[block] + np.ceil(count / sfreq * _TICKS))]
            parts.append(self._session.read_ts_channels_uutc(name, span)[:count])
        return np.concatenate(parts)[start - edges[first] : stop - edges[first]]


def read(path: Path, request: Request) -> Header:
    """Read the metadata and the tables of blocks of a ``.mefd`` folder."""
    require("mef", "pymef")
    with _LOCK:
        session = _open(path, request.password)
        names = sorted(
            session.session_md["time_series_channels"],
            key=lambda name: (_setting(session, name, "acquisition_channel_number"), name),
        )
        for name in names:
            _check_samples_present(path, session, name)
        blocks = [session.get_channel_toc(name) for name in names]
        zero = min(int(times[0]) for _, _, _, times in blocks)
        channels = [_channel(session, name) for name in names]
        notes = _notes(session, names, zero)
    key = secrets.token_hex()
    if request.password:
        _PASSWORDS[key] = request.password
    store = MefStore(path, names, key, session)
    start = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=zero)

    def lay_out(chosen: list[int]) -> Layout:
        sfreq = channels[chosen[0]].sfreq
        runs = [
            place(path, (times - zero) / _TICKS, counts, sfreq)
            for _, counts, _, times in (blocks[index] for index in chosen)
        ]
        return Layout(store, runs, sfreq, 0, notes, start)

    mains = _setting(session, names[0], "AC_line_frequency")
    return Header(channels, lay_out, line_freq=mains if mains > 0 else None)


def _open(path: Path, password: str | None) -> Any:
    from pymef.mef_session import MefSession

    _check_segments(path)
    password = password or os.environ.get(PASSWORD_VARIABLE, "")
    is_usable = 0 < len(password.encode()) <= _LONGEST_PASSWORD
    # First without, since pymef prints a complaint when it is given a password in vain.
    attempts = ["", password] if is_usable else [""]
    for attempt in attempts:
        try:
            session = MefSession(str(path), attempt)
        except RuntimeError as error:
            if "password" not in str(error):
                raise
            continue
        channels = session.session_md["time_series_channels"].values()
        segments = [segment for channel in channels for segment in channel["segments"].values()]
        # With too low a level, pymef gives random bytes as the metadata and does not say so.
        counts = [segment["section_2"]["number_of_blocks"][0] for segment in segments]
        if attempt and not all(0 <= count < _MOST_BLOCKS for count in counts):
            raise ReadError(f"{path} needs its level 2 password, not level 1. {_GIVE_PASSWORD}")
        return session
    cause = "the password is wrong" if password else "needs a password"
    raise ReadError(f"{path} is encrypted, and {cause}. {_GIVE_PASSWORD}")


def _folders(parent: Path, pattern: str) -> list[Path]:
    return sorted(path for path in parent.glob(pattern) if not is_system_file(path))


def _check_segments(path: Path) -> None:
    """Check that each channel has segments, and each segment its metadata, index and samples."""
    segments = [_folders(channel, "*.segd") for channel in _folders(path, "*.timd")]
    if not segments or not all(segments):
        raise damaged(path, "it has no channel, or a channel without samples")
    smallest = {
        ".tmet": _METADATA_BYTES,
        ".tidx": _UNIVERSAL_HEADER_BYTES + _INDEX_ENTRY_BYTES,
        ".tdat": _UNIVERSAL_HEADER_BYTES,
    }
    for segment in (segment for channel in segments for segment in channel):
        for suffix, size in smallest.items():
            file = segment / (segment.stem + suffix)
            if not file.is_file():
                remedy = "Fetch its target." if file.is_symlink() else "Copy the whole folder."
                raise MissingFileError(f"Cannot read {path}: {file.name} is missing. {remedy}")
            claimed = _index_bytes(file) if suffix == ".tidx" else 0
            if file.stat().st_size < max(size, claimed):
                raise ReadError(f"{path} is truncated: {file.name} is too short. {REMEDY}")


def _index_bytes(file: Path) -> int:
    """Return the size that an index file claims, or that of its header if it is cut there."""
    entries = np.fromfile(file, "<i8", 1, offset=_N_ENTRIES_POSITION).sum()
    return _UNIVERSAL_HEADER_BYTES + int(entries) * _INDEX_ENTRY_BYTES


def _check_samples_present(path: Path, session: Any, name: str) -> None:
    for stem, segment in session.session_md["time_series_channels"][name]["segments"].items():
        file = path / f"{name}.timd" / f"{stem}.segd" / f"{stem}.tdat"
        last = segment["indices"][-1]
        if file.stat().st_size < int(last["file_offset"]) + int(last["block_bytes"]):
            raise ReadError(
                f"{path} is truncated: {file.name} is too short, and MEF3 cannot be read in "
                f"part. {REMEDY}"
            )


def _setting(session: Any, name: str, field: str) -> Any:
    return session.session_md["time_series_channels"][name]["section_2"][field][0].item()


def _channel(session: Any, name: str) -> Channel:
    segments = session.session_md["time_series_channels"][name]["segments"].values()
    fields = ("sampling_frequency", "units_conversion_factor", "units_description")
    settings = {tuple(segment["section_2"][key][0] for key in fields) for segment in segments}
    highpass = _setting(session, name, "low_frequency_filter_setting")
    lowpass = _setting(session, name, "high_frequency_filter_setting")
    return Channel(
        name,
        _setting(session, name, "sampling_frequency"),
        decode(_setting(session, name, "units_description")),
        _setting(session, name, "units_conversion_factor"),
        lowpass=lowpass if lowpass > 0 else None,
        highpass=highpass if highpass > 0 else None,
        unreadable="its rate or calibration changes" if len(settings) > 1 else None,
    )


def _notes(session: Any, names: list[str], zero: int) -> list[Note]:
    """Return the records of the session and of its channels, but not its system log."""
    owners = {None: session.session_md} | session.session_md["time_series_channels"]
    notes = []
    for name in (None, *names):
        if "records_info" not in owners[name]:
            continue
        for record in session.read_records(name):
            if record and record.get("type") in _NOTE_TYPES:
                onset = (int(record["time"]) - zero) / _TICKS
                duration = int(record.get("duration", 0)) / _TICKS
                text = record.get("text") or _NOTE_TYPES[record["type"]]
                notes.append(Note(onset, duration, text, () if name is None else (name,)))
    return notes
