"""Neuralynx continuous channels (``.ncs``) and their events (``.nev``).

neo refuses channels whose gaps differ. Even given one file at a time, it misreads records that
are not full, and ignores a clock that is off its nominal rate.
"""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import warn
from ..parsing.faults import damaged
from ..parsing.files import decode, field_text, open_samples, read_at, read_into
from ..parsing.frames import SeparateStores, count_frames
from ..parsing.header import Channel, Header, Layout, Note, Runs, Store
from ..parsing.timeline import clock_ratio, place

_HEADER = 16384  # bytes
_BLOCK = 512  # samples in a record
_RECORD = np.dtype(
    [
        ("time", "<u8"),
        ("number", "<u4"),
        ("rate", "<u4"),
        ("valid", "<u4"),
        ("samples", "<i2", _BLOCK),
    ]
)
_EVENT = np.dtype(
    {"names": ["time", "text"], "formats": ["<u8", "S128"], "offsets": [6, 56], "itemsize": 184}
)
_CHUNK = 1024  # records
_RATE_SLACK = 0.03  # older systems state a rate that is up to 2.4% off


class NcsStore:
    """The records of one channel, through one or more files; each counts as 512 samples."""

    def __init__(self, files: list[Path], n_records: list[int]) -> None:
        self.files, self.edges = files, np.cumsum([0, *n_records])

    def _records(self, first: int, most: int) -> NDArray[np.void]:
        index = np.searchsorted(self.edges, first, side="right") - 1
        records = np.empty(min(most, _CHUNK, self.edges[index + 1] - first), _RECORD)
        with open_samples(self.files[index]) as file:
            read_into(file, int(_HEADER + (first - self.edges[index]) * _RECORD.itemsize), records)
        return records

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        done = 0
        while left := out.shape[1] - done:
            record, skipped = divmod(first + done, _BLOCK)
            records = self._records(record, -(-(skipped + left) // _BLOCK))
            samples = records["samples"].ravel()[skipped : skipped + left]
            out[0, done : done + len(samples)] = samples
            done += len(samples)

    def scan(self, *, only_start: bool = False) -> NDArray[np.int64]:
        """Return three rows for the records that hold samples: time (µs), count and position."""
        parts, record = [np.empty((3, 0), np.int64)], 0
        while record < self.edges[-1] and not (only_start and parts[-1].size):
            records = self._records(record, 16 if only_start else _CHUNK)
            held = np.flatnonzero(records["valid"])
            times, counts = records["time"][held], records["valid"][held]
            if np.any(counts > _BLOCK) or np.any(times >= 2**62):
                file = self.files[np.searchsorted(self.edges, record, side="right") - 1]
                raise damaged(file, "a record has an impossible time stamp or number of samples")
            parts.append(np.array([times, counts, (record + held) * _BLOCK], np.int64))
            record += len(records)
        return np.hstack(parts)


def read(path: Path, allow_truncated: bool) -> Header:
    """Read one ``.ncs`` file, or all those of a folder."""
    parts: dict[tuple[str, Channel], list[tuple[int, Path, int]]] = {}
    for file in _files(path, ".ncs") if path.is_dir() else [path]:
        channel, start, n_records = _describe(file, allow_truncated)
        # After a restart, CSC1.ncs goes on in CSC1_0001.ncs.
        key = re.sub(r"_[0-9]{4}$", "", file.stem), channel
        parts.setdefault(key, []).append((start, file, n_records))
    channels = [channel for _, channel in parts]
    stores = [
        NcsStore([file for _, file, _ in files], [n for _, _, n in files])
        for files in map(sorted, parts.values())
    ]
    starts = [min(files)[0] for files in parts.values()]

    def lay_out(chosen: list[int]) -> Layout:
        zero, sfreq = min(starts[index] for index in chosen), channels[chosen[0]].sfreq
        runs: dict[int, Runs] = {}
        for index in sorted(chosen, key=lambda index: -stores[index].edges[-1]):
            stamps, counts, stored = stores[index].scan()
            times = (stamps - zero) / 1e6
            if not runs:
                sfreq *= clock_ratio(times, counts, sfreq, _RATE_SLACK)
            runs[index] = place(stores[index].files[0], times, counts, sfreq, stored)
        # Recent systems count µs from 1970, older ones from when they were switched on.
        start = datetime(1970, 1, 1) + timedelta(microseconds=zero) if 1e15 < zero < 4e15 else None
        end = max(table[-1, 0] + table[-1, 2] for table in runs.values()) / sfreq
        notes = [note for note in _events(path, zero) if note.onset <= end]
        store: Store = SeparateStores(stores)
        return Layout(store, [runs[index] for index in chosen], sfreq, 0, notes, start)

    return Header(channels, lay_out)


def _files(folder: Path, suffix: str) -> list[Path]:
    files = [
        f for f in folder.iterdir() if f.suffix.lower() == suffix and not f.name.startswith(".")
    ]
    return sorted(files, key=lambda file: re.sub(r"[0-9]+", lambda n: n[0].zfill(12), file.stem))


def _describe(file: Path, allow_truncated: bool) -> tuple[Channel, int, int]:
    """Return a file's channel, its first time stamp and its number of records."""
    size = file.stat().st_size
    odd = Channel(file.name, 0, "V")
    if size <= _HEADER:
        fault = "it is truncated within its header" if 0 < size < _HEADER else "it is empty"
        return replace(odd, unreadable=fault), 0, 0
    text = decode(read_at(file, 0, _HEADER).replace(b"\0", b""))
    fields = {
        key.lower(): value.strip().strip('"')
        for key, value in re.findall(r"^[ \t]*-(\S+)[ \t]+(.*)$", text, re.MULTILINE)
    }
    try:
        sfreq, gain = float(fields["samplingfrequency"]), float(fields["adbitvolts"].split()[0])
        if not sfreq > 0 or int(fields.get("recordsize", _RECORD.itemsize)) != _RECORD.itemsize:
            raise ValueError
    except (KeyError, IndexError, ValueError):
        return replace(odd, unreadable="its header is not that of a continuous channel"), 0, 0
    n_records = count_frames(file, _HEADER, _RECORD.itemsize, sfreq / _BLOCK, None, allow_truncated)
    first = NcsStore([file], [n_records]).scan(only_start=True)
    if not first.size:
        return replace(odd, unreadable="it is empty"), 0, 0
    channel = Channel(
        fields.get("acqentname") or file.stem,
        sfreq,
        "V",
        -gain if fields.get("inputinverted", "").lower() == "true" else gain,
        lowpass=_corner(fields, "highcut"),
        highpass=_corner(fields, "lowcut"),
    )
    return channel, int(first[0, 0]), n_records


def _corner(fields: dict[str, str], which: str) -> float | None:
    enabled = fields.get(f"dsp{which}filterenabled", "true").lower() in ("true", "1")
    stated = fields.get(f"dsp{which}frequency") if enabled else None
    try:
        return float(stated or fields[f"amp{which}"])
    except (KeyError, ValueError):
        return None


def _events(path: Path, zero: int) -> list[Note]:
    notes = []
    for file in _files(path if path.is_dir() else path.parent, ".nev"):
        count, rest = divmod(file.stat().st_size - _HEADER, _EVENT.itemsize)
        if count < 0 or rest:
            warn(f"{file} is truncated, so some of the recording's annotations may be missing.")
        if count > 0:
            events = np.frombuffer(read_at(file, _HEADER, count * _EVENT.itemsize), _EVENT).tolist()
            notes += [Note((time - zero) / 1e6, 0.0, field_text(text)) for time, text in events]
    return [note for note in notes if note.text]
