"""MEF3 sessions, through pymef. MNE's reader joins the spans on either side of a gap.

pymef ends the whole process on some inputs, so they are checked before it gets them. It gives NaN
for damaged and missing samples alike, so the checksums of such blocks are checked too.
"""

import math
import os
import secrets
import threading
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import MissingFileError, ReadError, require
from ...core.system_files import is_system_file
from ..opening.channels import in_volts
from ..parsing.cutoffs import Passband, narrowest
from ..parsing.faults import REMEDY, damaged, explained
from ..parsing.files import decode, read_at
from ..parsing.header import Channel, Doubt, Header, Placement, Request
from ..parsing.timeline import pieces, place
from ..signals.time_zones import in_zone
from .mef_records import NO_TIME, TICKS, UNIVERSAL_HEADER_BYTES, StandIn, notes_of

PASSWORD_VARIABLE = "HFO_MEF_PASSWORD"
_GIVE_PASSWORD = f"Give it with password=, or in the environment variable {PASSWORD_VARIABLE}."
_LONGEST_PASSWORD = 15  # bytes, by the specification
_METADATA_BYTES = 16384
_INDEX_ENTRY_BYTES = 56
_N_ENTRIES_POSITION = 32  # bytes into the universal header
_MOST_BLOCKS = 2**32  # in a segment; far above any real count, and far below a random one
_INFINITE = 2**31 - 1  # the stored value of an infinite sample, with either sign
# What mef_tools writes into every session, whatever its signals and its place.
_STOCK_FILTERS = Passband(1.0, 10.0)
_STOCK_OFFSET = timedelta(hours=-6)

_LOCK = threading.RLock()  # pymef's C library keeps global state
# A store holds only a key to this table, so that no pickle of it holds the password.
_PASSWORDS: dict[str, str] = {}

_KOOPMAN = 0xEB31D82E  # the polynomial of a block's checksum, with its bits reversed
_CRC_START = 0xFFFFFFFF
_CRC_BYTES = 4  # at the start of a block, which cover the rest of it


class MefStore:
    """The blocks of each channel of a session, end to end."""

    def __init__(self, path: Path, names: list[str], key: str, session: Any = None) -> None:
        self.path = path
        self.names = names
        self.key = key
        self._session = session
        self._blocks: dict[str, Any] = {}
        self._intact: set[tuple[Path, int, int]] = set()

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
                if np.isnan(row).any():
                    self._check_blocks(name, first, first + len(row))
                row[np.abs(row) == _INFINITE] = np.nan
                self._rescale(name, first, row)

    def _check_blocks(self, name: str, start: int, stop: int) -> None:
        """Raise if the NaN among some samples come from damage, and were not stored."""
        edges, _, _ = self._blocks[name]
        first, last = np.searchsorted(edges, [start, stop - 1], side="right") - 1
        segments = _segments(self._session, name)
        sizes = [len(segment["indices"]) for segment in segments.values()]
        count = int(last - first) + 1
        blocks = set()
        for number, entry, span in pieces(sizes, int(first), count, count):
            stem = list(segments)[number]
            file = _samples_file(self.path, name, stem)
            entries = segments[stem]["indices"][entry : entry + span.stop - span.start]
            blocks |= {
                (file, int(item["file_offset"]), int(item["block_bytes"])) for item in entries
            }
        _verify_checksums(self.path, blocks - self._intact)
        self._intact |= blocks

    def _rescale(self, name: str, first: int, row: NDArray[np.float64]) -> None:
        """Bring each segment's samples to the calibration of the channel's first segment."""
        segments = list(_segments(self._session, name).values())
        steps = [_factor(segment) * (in_volts(_unit(segment)) or 1) for segment in segments]
        if len(set(steps)) > 1:
            sizes = [segment["TOC"][1].sum() for segment in segments]
            for number, _, span in pieces(sizes, first, len(row), len(row)):
                row[span] *= steps[number] / steps[0]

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
            span = [int(times[block]), int(times[block] + np.ceil(count / sfreq * TICKS))]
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
        clock = session.session_md["time_series_channels"][names[0]]["section_3"]
        time_offset = int(clock["recording_time_offset"][0])
        hidden_types = session.stand_in.unknown_types
        notes, doubts = notes_of(session.session_md, hidden_types, zero, time_offset)
        start = _start(clock, zero)
        doubts += _clock_doubts(clock, start) + _channel_doubts(session, names)
    key = secrets.token_hex()
    if request.password:
        _PASSWORDS[key] = request.password
    store = MefStore(path, names, key, session)

    def lay_out(chosen: list[int]) -> Placement:
        sfreq = channels[chosen[0]].sfreq
        runs = [
            place(path, (times - zero) / TICKS, counts, sfreq)
            for _, counts, _, times in (blocks[index] for index in chosen)
        ]
        return Placement(store, runs, sfreq, 0, notes, start)

    mains = _setting(session, names[0], "AC_line_frequency")
    return Header(channels, lay_out, line_freq=mains if mains > 0 else None, doubts=doubts)


def _open(path: Path, password: str | None) -> Any:
    from pymef.mef_session import MefSession

    _check_segments(path)
    stand_in = StandIn(path)
    password = password or os.environ.get(PASSWORD_VARIABLE, "")
    is_usable = 0 < len(password.encode()) <= _LONGEST_PASSWORD
    # First without, since pymef prints a complaint when it is given a password in vain.
    attempts = ["", password] if is_usable else [""]
    for attempt in attempts:
        try:
            session = MefSession(str(stand_in.path), attempt)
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
        session.stand_in = stand_in  # so that its folder lasts while samples are read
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
        ".tidx": UNIVERSAL_HEADER_BYTES + _INDEX_ENTRY_BYTES,
        ".tdat": UNIVERSAL_HEADER_BYTES,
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
    return UNIVERSAL_HEADER_BYTES + int(entries) * _INDEX_ENTRY_BYTES


def _check_samples_present(path: Path, session: Any, name: str) -> None:
    for stem, segment in _segments(session, name).items():
        file = _samples_file(path, name, stem)
        last = segment["indices"][-1]
        if file.stat().st_size < int(last["file_offset"]) + int(last["block_bytes"]):
            raise ReadError(
                f"{path} is truncated: {file.name} is too short, and MEF3 cannot be read in "
                f"part. {REMEDY}"
            )


def _setting(session: Any, name: str, field: str) -> Any:
    return session.session_md["time_series_channels"][name]["section_2"][field][0].item()


def _samples_file(path: Path, name: str, stem: str) -> Path:
    return path / f"{name}.timd" / f"{stem}.segd" / f"{stem}.tdat"


def _segments(session: Any, name: str) -> dict[str, Any]:
    """Return a channel's segments by name, in the order of time."""
    return dict(sorted(session.session_md["time_series_channels"][name]["segments"].items()))


def _field(segment: Any, field: str) -> Any:
    return segment["section_2"][field][0].item()


def _unit(segment: Any) -> str:
    return decode(_field(segment, "units_description"))


def _has_factor(segment: Any) -> bool:
    factor = _field(segment, "units_conversion_factor")
    return factor != 0 and math.isfinite(factor)


def _factor(segment: Any) -> float:
    """Return the units in a stored step, which are negative for an inverted signal."""
    return float(_field(segment, "units_conversion_factor")) if _has_factor(segment) else 1.0


def _filters(segment: Any) -> Passband:
    cutoffs = (_field(segment, f"{end}_frequency_filter_setting") for end in ("low", "high"))
    return Passband(*(cutoff if cutoff > 0 else None for cutoff in cutoffs))


def _channel(session: Any, name: str) -> Channel:
    segments = list(_segments(session, name).values())
    rates = {_field(segment, "sampling_frequency") for segment in segments}
    quantities = {"V" if in_volts(unit) else unit for unit in map(_unit, segments)}
    band = narrowest(band for band in map(_filters, segments) if band != _STOCK_FILTERS)
    return Channel(
        name,
        _field(segments[0], "sampling_frequency"),
        _unit(segments[0]),
        _factor(segments[0]),
        lowpass=band.lowpass,
        highpass=band.highpass,
        unreadable="its rate or unit changes" if len(rates) > 1 or len(quantities) > 1 else None,
    )


def _channel_doubts(session: Any, names: list[str]) -> list[Doubt]:
    doubts = []
    for name in names:
        segments = _segments(session, name).values()
        if not all(map(_has_factor, segments)):
            effect = "it is taken to be 1, so amplitudes may be wrong"
            doubts.append(Doubt("Channels without a conversion factor", (name,), effect))
        if _STOCK_FILTERS in map(_filters, segments):
            effect = "mef_tools writes them for any signal, so they are ignored; give lowpass="
            doubts.append(Doubt("Filters of 1-10 Hz", (), f"{effect} (--lowpass) if there is one"))
    return doubts


def _start(clock: Any, zero: int) -> datetime:
    """Return the date of the first sample, in the session's time zone or else in UTC."""
    offset = timedelta(seconds=int(clock["GMT_offset"][0]))  # "no entry" is beyond any zone's
    return in_zone(datetime.fromtimestamp(0, UTC) + timedelta(microseconds=zero), offset)


def _clock_doubts(clock: Any, start: datetime) -> list[Doubt]:
    doubts = []
    if start.utcoffset() == _STOCK_OFFSET:
        effect = (
            f"it is used, and puts the start at {start:%H:%M:%S}, but mef_tools writes it wherever "
            "the recording was made, so check it before you give clock times"
        )
        doubts.append(Doubt("The GMT offset of UTC-06:00", (), effect))
    changes = [int(clock[field][0]) for field in ("DST_start_time", "DST_end_time")]
    if any(time not in NO_TIME and time / TICKS > start.timestamp() for time in changes):
        effect = "clock times keep the offset of the start, so they are an hour off after it"
        doubts.append(Doubt("A change of daylight saving time", (), effect))
    return doubts


def _verify_checksums(session: Path, blocks: Iterable[tuple[Path, int, int]]) -> None:
    """Raise unless every block, given by its file, position and size, has its checksum."""
    for file, position, size in blocks:
        content = read_at(file, position, size)
        if _checksum(content[_CRC_BYTES:]) != int.from_bytes(content[:_CRC_BYTES], "little"):
            raise damaged(session, f"a block of samples in {file.name} cannot be decoded")


def _checksum(content: bytes) -> int:
    table = _remainders()
    crc = _CRC_START
    for byte in content:
        crc = (crc >> 8) ^ table[(crc ^ byte) & 0xFF]
    return crc


@cache
def _remainders() -> list[int]:
    """Return the remainder of each byte."""
    table = list(range(256))
    for _bit in range(8):
        table = [(value >> 1) ^ (_KOOPMAN if value & 1 else 0) for value in table]
    return table
