"""Micromed System 98 files (``.TRC``, header type 4).

neo reads the samples. The header is read here, since neo misplaces the notes of later segments,
misreads the event zones, refuses accented labels and gives no filters.
"""

import struct
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..adapters.neo_store import neo_reading
from ..parsing.faults import damaged, report_truncation, unsupported
from ..parsing.files import field_text, read_at
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Note, one_timeline
from ..parsing.timeline import place, true_span

# The fixed part of the header ends with a directory of zones, each of which is a table.
_FIXED_BYTES = 416
_DATE = slice(128, 134)
_SAMPLING = slice(138, 152)
_HEADER_TYPE = 175
_DIRECTORY = slice(176, _FIXED_BYTES)
_LARGEST_ZONE = 2**24  # bytes

_ELECTRODE = "<2x6s6x5ihH2xH2xH82x"
_UNITS = {-1: "nV", 0: "uV", 1: "mV", 2: "V", 100: "%", 101: "bpm", 102: "dimensionless"}
_EVENT_NAME_BYTES = 64  # at the start of an event zone; (begin, end) pairs follow
_UNUSED = 0xFFFFFFFF  # in the place of a sample's number


class _Zones:
    """The tables of a header, by their names."""

    def __init__(self, path: Path, directory: bytes) -> None:
        self.path = path
        entries = struct.iter_unpack("<8sII", directory)
        self.places = {field_text(name): (position, size) for name, position, size in entries}

    def content(self, name: str) -> bytes:
        position, size = self.places.get(name, (0, 0))
        if size > _LARGEST_ZONE:
            raise damaged(self.path, f"its {name} table is impossibly large")
        return read_at(self.path, position, size)

    def rows(self, name: str, fields: str, skipped_bytes: int = 0) -> list[Any]:
        content = self.content(name)[skipped_bytes:]
        whole_rows = len(content) - len(content) % struct.calcsize(fields)
        return list(struct.iter_unpack(fields, content[:whole_rows]))


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header, the segments and the notes of a TRC file."""
    fixed = read_at(path, 0, _FIXED_BYTES)
    if not fixed[_DIRECTORY].startswith(b"ORDER"):
        raise unsupported(path, "it is not a Micromed file with a System 98 header")
    sampling = struct.unpack("<I5H", fixed[_SAMPLING])
    position, n_channels, frame_bytes, rate, sample_bytes, is_compressed = sampling
    if fixed[_HEADER_TYPE] != 4 or is_compressed:
        raise unsupported(path, "it is compressed, or its header is older than type 4")
    if sample_bytes not in (1, 2, 4) or not n_channels or not rate or position < _FIXED_BYTES:
        raise damaged(path, "its channel count, rate, sample size or data offset is impossible")
    if frame_bytes != n_channels * sample_bytes:
        raise unsupported(path, "its channels have several rates, or their number is damaged")
    zones = _Zones(path, fixed[_DIRECTORY])
    channels = _channels(zones, n_channels, rate)
    sfreq = channels[0].sfreq or rate
    n_samples = count_frames(path, position, frame_bytes, sfreq, None, allow_truncated)

    originals, firsts = _segments(zones).T
    is_held = firsts < n_samples
    ends_on_a_frame = path.stat().st_size == position + n_samples * frame_bytes
    if not is_held[-1] and ends_on_a_frame:  # any other cut has been reported already
        report_truncation(path, n_samples / sfreq, None, allow_truncated)
    counts = np.diff([*firsts[is_held], n_samples])
    if np.any(counts <= 0):
        raise damaged(path, "its segments are out of order")
    origin = originals[0] / sfreq
    runs = place(path, (originals[is_held] - originals[0]) / sfreq, counts, sfreq)

    notes = []
    for begin, end, text in _marks(zones):
        onset, duration = true_span(runs, begin, end - begin, sfreq)
        notes.append(Note(origin + onset, duration, text))
    by_neo = neo_reading(path, (n_channels, n_samples), "MicromedRawIO", filename=str(path))
    store = by_neo or FrameStore(path, f"<u{sample_bytes}", n_channels, [position])
    lay_out = one_timeline(store, runs, sfreq, origin=origin, notes=notes, start=_start(fixed))
    return Header(channels, lay_out)


def _channels(zones: _Zones, n_channels: int, rate: int) -> list[Channel]:
    electrodes = zones.rows("LABCOD", _ELECTRODE)
    order = [number for (number,) in zones.rows("ORDER", "<H")[:n_channels]]
    if len(order) < n_channels or max(order) >= len(electrodes):
        raise damaged(zones.path, "it stores channels that its electrode table lacks")
    channels = [_channel(electrodes[number], rate) for number in order]
    if len({channel.sfreq for channel in channels}) > 1:
        raise unsupported(zones.path, "its channels have several rates")
    return channels


def _channel(electrode: tuple[Any, ...], rate: int) -> Channel:
    label, digital_min, digital_max, ground, physical_min, physical_max, *rest = electrode
    unit, highpass_millihertz, lowpass, rate_multiple = rest
    n_steps = digital_max - digital_min + 1
    gain = (physical_max - physical_min) / n_steps if n_steps > 1 else 0.0
    return Channel(
        field_text(label),
        rate * rate_multiple,
        _UNITS.get(unit, ""),
        gain,
        -ground * gain,
        lowpass=lowpass,
        highpass=highpass_millihertz / 1000,
    )


def _segments(zones: _Zones) -> NDArray[np.int64]:
    """Return each segment's first sample in the original recording and in this file."""
    segments = zones.rows("TRONCA", "<II")
    if (0, 0) in segments[1:]:  # zeros fill the rest of the table
        segments = segments[: segments.index((0, 0), 1)]
    if not segments or segments[0][1] > 0:
        segments.insert(0, (0, 0))
    return np.array(segments, np.int64)


def _marks(zones: _Zones) -> list[tuple[int, int, str]]:
    """Return the notes, triggers and events, each with its first and last stored sample."""
    instants = [(sample, field_text(text)) for sample, text in zones.rows("NOTE", "<I40s")]
    instants += [(sample, str(code)) for sample, code in zones.rows("TRIGGER", "<IH")]
    marks = [(sample, sample, text) for sample, text in instants if 0 < sample < _UNUSED and text]
    for name in ("EVENT A", "EVENT B"):
        text = field_text(zones.content(name)[:_EVENT_NAME_BYTES]) or name.title()
        for begin, end in zones.rows(name, "<II", _EVENT_NAME_BYTES):
            if begin <= end and 0 < end < _UNUSED:
                marks.append((begin, end, text))
    return marks


def _start(fixed: bytes) -> datetime | None:
    day, month, years_since_1900, hour, minute, second = fixed[_DATE]
    try:
        return datetime(1900 + years_since_1900, month, day, hour, minute, second)
    except ValueError:
        return None
