"""Micromed System 98 files (``.TRC``, header type 4).

neo reads the samples, unless it refuses the file (an accented label, a cut) or skips some. The
header is read here, since neo misplaces the notes of later segments, misreads the event zones and
gives no filters.
"""

import struct
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.neo_readers import open_store
from ..parsing.faults import damaged, report_truncation, unsupported
from ..parsing.files import field_text, read_at
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Layout, Note, Runs, Store
from ..parsing.timeline import place, true_time

_UNITS = {-1: "nV", 0: "uV", 1: "mV", 2: "V", 100: "%", 101: "bpm", 102: "dimensionless"}
_ELECTRODE = struct.Struct("<2x6s6x5ihH2xH2xH82x")
_LARGEST_ZONE = 2**24  # bytes
_UNUSED = 0xFFFFFFFF
_EVENT_NAME = 64  # bytes at the start of an event zone; (begin, end) pairs follow


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header, the segments and the notes of a TRC file."""
    fixed = read_at(path, 0, 416)
    if fixed[176:181] != b"ORDER":
        raise unsupported(path, "it is not a Micromed file with a System 98 header")
    position, n_channels, frame, rate, width, compressed = struct.unpack_from("<I5H", fixed, 138)
    if fixed[175] != 4 or compressed:
        raise unsupported(path, "it is compressed, or its header is older than type 4")
    if width not in (1, 2, 4) or not n_channels or not rate or position < len(fixed):
        raise damaged(path, "its channel count, rate, sample size or data offset is impossible")
    if frame != n_channels * width:
        raise unsupported(path, "its channels have several rates, or their number is damaged")
    zones = {
        field_text(name): (start, size)
        for name, start, size in struct.iter_unpack("<8sII", fixed[176:])
    }

    def zone(name: str, layout: str, skipped: int = 0) -> list[Any]:
        start, size = zones.get(name, (0, 0))
        if size > _LARGEST_ZONE:
            raise damaged(path, f"its {name} table is impossibly large")
        size = max(size - skipped, 0)
        size -= size % struct.calcsize(layout)
        return list(struct.iter_unpack(layout, read_at(path, start + skipped, size)))

    electrodes, order = zone("LABCOD", _ELECTRODE.format), zone("ORDER", "<H")[:n_channels]
    if len(order) < n_channels or max(order)[0] >= len(electrodes):
        raise damaged(path, "it stores channels that its electrode table lacks")
    channels = [_channel(electrodes[code], rate) for (code,) in order]
    if len({channel.sfreq for channel in channels}) > 1:
        raise unsupported(path, "its channels have several rates")
    sfreq = channels[0].sfreq or rate
    n_samples = count_frames(path, position, frame, sfreq, None, allow_truncated)

    segments = list(_segments(zone("TRONCA", "<II")))
    if segments[-1][1] >= n_samples:
        if (path.stat().st_size - position) % frame == 0:  # otherwise reported above
            report_truncation(path, n_samples / sfreq, None, allow_truncated)
        segments = [segment for segment in segments if segment[1] < n_samples]
    times, firsts = np.array(segments, np.int64).T
    if np.any(np.diff(firsts) <= 0):
        raise damaged(path, "its segments are out of order")
    counts = np.diff([*firsts, n_samples])
    runs = place(path, (times - times[0]) / sfreq, counts, sfreq)
    origin = times[0] / sfreq

    marks = [(at, at, field_text(text)) for at, text in zone("NOTE", "<I40s") if at]
    marks += [(at, at, str(code)) for at, code in zone("TRIGGER", "<IH") if at]
    for name in ("EVENT A", "EVENT B"):
        for begin, end in zone(name, "<II", _EVENT_NAME):
            if begin <= end and 0 < end < _UNUSED:
                text = field_text(read_at(path, zones[name][0], _EVENT_NAME))
                marks.append((begin, end, text or name.title()))
    notes = [_note(runs, sfreq, origin, *mark) for mark in marks if mark[0] != _UNUSED and mark[2]]
    store: Store = FrameStore(path, f"<u{width}", n_channels, [position])
    by_neo = open_store(path, "MicromedRawIO", filename=str(path))
    if by_neo and by_neo.holds([n_samples] * n_channels):
        store = by_neo
    return Header(
        channels,
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq, origin, notes, _start(fixed)),
    )


def _channel(electrode: tuple[Any, ...], rate: int) -> Channel:
    label, bottom, top, ground, low, high, unit, highpass, lowpass, multiple = electrode
    gain = (high - low) / (top - bottom + 1) if top > bottom else 0.0
    return Channel(
        field_text(label),
        rate * multiple,
        _UNITS.get(unit, ""),
        gain,
        -ground * gain,
        lowpass=lowpass,
        highpass=highpass / 1000,
    )


def _segments(table: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Yield each segment's start in the original recording and in this file, in samples."""
    if not table or table[0][1]:
        yield 0, 0
    for index, segment in enumerate(table):
        if index and segment == (0, 0):
            return
        yield segment


def _note(runs: Runs, sfreq: float, origin: float, first: int, last: int, text: str) -> Note:
    onset = true_time(runs, first, sfreq)
    return Note(origin + onset, true_time(runs, last, sfreq) - onset, text)


def _start(fixed: bytes) -> datetime | None:
    day, month, year, hour, minute, second = fixed[128:134]
    try:
        return datetime(1900 + year, month, day, hour, minute, second)
    except ValueError:
        return None
