"""Neuralynx continuous channels (``.ncs``) and their events (``.nev``).

neo refuses channels whose gaps differ. Even given one file at a time, it misreads records that
are not full, and ignores a clock that is off its nominal rate.
"""

import math
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import warn
from ..parsing.faults import damaged
from ..parsing.files import decode, field_text, open_samples, read_at, read_into
from ..parsing.frames import SeparateStores, count_frames
from ..parsing.header import Channel, Header, Note, Placement, Runs
from ..parsing.timeline import clock_ratio, place
from ..signals.time_zones import in_zone

_HEADER_BYTES = 16384
_RECORD_SAMPLES = 512
_RECORD = np.dtype(
    [
        ("time", "<u8"),
        ("number", "<u4"),
        ("rate", "<u4"),
        ("valid", "<u4"),
        ("samples", "<i2", _RECORD_SAMPLES),
    ]
)
_EVENT = np.dtype(
    {"names": ["time", "text"], "formats": ["<u8", "S128"], "offsets": [6, 56], "itemsize": 184}
)
_CHUNK = 1024  # records read at once
_FIRST_CHUNK = 16  # records read at once when only the first time stamp is wanted
_LARGEST_STAMP = 2**62  # µs; sums of larger ones could overflow
# µs. Recent systems count from 1970, and older ones from when they were switched on.
_STAMPS_FROM_1970 = range(10**15, 4 * 10**15)  # the years 2001 to 2096
_CREATED = re.compile(rb"-TimeCreated +(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d)")
_ZONE_STEP = timedelta(minutes=15)  # every time zone's offset is a multiple of it
_CREATION_SLACK = timedelta(minutes=2)  # between a file's creation and its first sample
_RATE_SLACK = 0.03  # older systems state a rate that is up to 2.4% off


class _File(NamedTuple):
    first_stamp: int  # µs
    path: Path
    n_records: int


class NcsStore:
    """The records of one channel, through one or more files; each counts as 512 samples."""

    def __init__(self, files: list[Path], n_records: list[int]) -> None:
        self.files = files
        self.edges = np.cumsum([0, *n_records])

    def _file_of(self, record: int) -> int:
        return int(np.searchsorted(self.edges, record, side="right")) - 1

    def _records(self, first: int, most: int) -> NDArray[np.void]:
        """Read up to `most` records, without passing into the next file."""
        index = self._file_of(first)
        records = np.empty(min(most, _CHUNK, self.edges[index + 1] - first), _RECORD)
        position = _HEADER_BYTES + int(first - self.edges[index]) * _RECORD.itemsize
        with open_samples(self.files[index]) as file:
            read_into(file, position, records)
        return records

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        done = 0
        while left := out.shape[1] - done:
            record, skipped = divmod(first + done, _RECORD_SAMPLES)
            records = self._records(record, math.ceil((skipped + left) / _RECORD_SAMPLES))
            samples = records["samples"].ravel()[skipped : skipped + left]
            out[0, done : done + len(samples)] = samples
            done += len(samples)

    def scan(self, *, only_start: bool = False) -> NDArray[np.int64]:
        """Return three rows for the records that hold samples: time (µs), count and position."""
        parts = [np.empty((3, 0), np.int64)]
        record = 0
        while record < self.edges[-1]:
            records = self._records(record, _FIRST_CHUNK if only_start else _CHUNK)
            held = np.flatnonzero(records["valid"])
            times = records["time"][held]
            counts = records["valid"][held]
            if np.any(counts > _RECORD_SAMPLES) or np.any(times >= _LARGEST_STAMP):
                file = self.files[self._file_of(record)]
                raise damaged(file, "a record has an impossible time stamp or number of samples")
            parts.append(np.array([times, counts, (record + held) * _RECORD_SAMPLES], np.int64))
            if only_start and len(held):
                break
            record += len(records)
        return np.hstack(parts)


def read(path: Path, allow_truncated: bool) -> Header:
    """Read one ``.ncs`` file, or all those of a folder."""
    files_of: dict[tuple[str, Channel], list[_File]] = {}
    for file in _files(path, ".ncs") if path.is_dir() else [path]:
        channel, first_stamp, n_records = _describe(file, allow_truncated)
        # After a restart, CSC1.ncs goes on in CSC1_0001.ncs.
        stem = re.sub(r"_[0-9]{4}$", "", file.stem)
        files_of.setdefault((stem, channel), []).append(_File(first_stamp, file, n_records))
    channels = [channel for _, channel in files_of]
    stores = []
    first_stamps = []
    for files in map(sorted, files_of.values()):
        stores.append(NcsStore([file.path for file in files], [file.n_records for file in files]))
        first_stamps.append(files[0].first_stamp)

    def lay_out(chosen: list[int]) -> Placement:
        zero = min(first_stamps[index] for index in chosen)
        sfreq = channels[chosen[0]].sfreq
        runs: dict[int, Runs] = {}
        longest_first = sorted(chosen, key=lambda index: -stores[index].edges[-1])
        for index in longest_first:
            stamps, counts, stored = stores[index].scan()
            times = (stamps - zero) / 1e6
            if index == longest_first[0]:  # which shows the clock's true rate best
                sfreq *= clock_ratio(times, counts, sfreq, _RATE_SLACK)
            runs[index] = place(stores[index].files[0], times, counts, sfreq, stored)
        end = max(table[-1, 0] + table[-1, 2] for table in runs.values()) / sfreq
        notes = [note for note in _events(path, zero) if note.onset <= end]
        start = None
        if zero in _STAMPS_FROM_1970:
            start = _start(stores[min(chosen, key=first_stamps.__getitem__)].files[0], zero)
        in_order = [runs[index] for index in chosen]
        return Placement(SeparateStores(stores), in_order, sfreq, notes=notes, start=start)

    return Header(channels, lay_out)


def _start(file: Path, stamp: int) -> datetime:
    """Return the date of a file's first stamp, which is UTC, in the local time if that is known.

    The header gives the local time of the file's creation, so the two differ by the zone's offset.
    """
    start = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=stamp)
    stated = _CREATED.search(read_at(file, 0, _HEADER_BYTES))
    try:
        created = datetime.strptime(stated[1].decode() if stated else "", "%Y/%m/%d %H:%M:%S")
    except ValueError:
        return start
    ahead = created.replace(tzinfo=UTC) - start
    offset = round(ahead / _ZONE_STEP) * _ZONE_STEP
    return in_zone(start, offset) if abs(ahead - offset) <= _CREATION_SLACK else start


def _files(folder: Path, suffix: str) -> list[Path]:
    """Return the visible files with an extension, in an order that puts CSC2 before CSC10."""

    def with_padded_numbers(file: Path) -> str:
        return re.sub(r"[0-9]+", lambda number: number[0].zfill(12), file.stem)

    visible = [file for file in folder.iterdir() if not file.name.startswith(".")]
    wanted = [file for file in visible if file.suffix.lower() == suffix]
    return sorted(wanted, key=with_padded_numbers)


def _describe(file: Path, allow_truncated: bool) -> tuple[Channel, int, int]:
    """Return a file's channel, its first time stamp and its number of records."""

    def unreadable(reason: str) -> tuple[Channel, int, int]:
        return Channel(file.name, 0, "V", unreadable=reason), 0, 0

    size = file.stat().st_size
    if size in (0, _HEADER_BYTES):
        return unreadable("it is empty")
    if size < _HEADER_BYTES:
        return unreadable("it is truncated within its header")
    text = decode(read_at(file, 0, _HEADER_BYTES).replace(b"\0", b""))
    entries = re.findall(r"^[ \t]*-(\S+)[ \t]+(.*)$", text, re.MULTILINE)  # as in -Key value
    fields = {key.lower(): value.strip().strip('"') for key, value in entries}
    try:
        sfreq = float(fields["samplingfrequency"])
        gain = float(fields["adbitvolts"].split()[0])
        record_bytes = int(fields.get("recordsize", _RECORD.itemsize))
        is_continuous = sfreq > 0 and record_bytes == _RECORD.itemsize
    except (KeyError, IndexError, ValueError):
        is_continuous = False
    if not is_continuous:
        return unreadable("its header is not that of a continuous channel")
    record_rate = sfreq / _RECORD_SAMPLES
    n_records = count_frames(file, _HEADER_BYTES, record_bytes, record_rate, None, allow_truncated)
    stamps, _, _ = NcsStore([file], [n_records]).scan(only_start=True)
    if not len(stamps):
        return unreadable("it is empty")
    channel = Channel(
        fields.get("acqentname") or file.stem,
        sfreq,
        "V",
        -gain if fields.get("inputinverted", "").lower() == "true" else gain,
        lowpass=_corner(fields, "highcut"),
        highpass=_corner(fields, "lowcut"),
    )
    return channel, int(stamps[0]), n_records


def _corner(fields: dict[str, str], which: str) -> float | None:
    """Return the cutoff of the digital filter if that is on, and else the amplifier's."""
    enabled = fields.get(f"dsp{which}filterenabled", "true").lower() in ("true", "1")
    stated = fields.get(f"dsp{which}frequency") if enabled else None
    try:
        return float(stated or fields[f"amp{which}"])
    except (KeyError, ValueError):
        return None


def _events(path: Path, zero: int) -> list[Note]:
    notes = []
    for file in _files(path if path.is_dir() else path.parent, ".nev"):
        count, rest = divmod(file.stat().st_size - _HEADER_BYTES, _EVENT.itemsize)
        if count < 0 or rest:
            warn(f"{file} is truncated, so some of the recording's annotations may be missing.")
        if count > 0:
            content = read_at(file, _HEADER_BYTES, count * _EVENT.itemsize)
            events = np.frombuffer(content, _EVENT).tolist()
            notes += [Note((time - zero) / 1e6, 0.0, field_text(text)) for time, text in events]
    return [note for note in notes if note.text]
