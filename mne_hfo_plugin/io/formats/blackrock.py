"""Blackrock continuous files (``.ns1`` to ``.ns6``).

neo reads the samples, unless it refuses the file: one that is cut, was never closed, or has its
extension in upper case. The headers are read here for those, and because neo gives no date without
a ``.nev`` file and no filters in version 3.0.
"""

import struct
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.neo_readers import LATEST_ORIGIN, open_store, read_with
from ..parsing.faults import damaged, report_truncation
from ..parsing.files import field_text, read_at
from ..parsing.frames import FrameStore
from ..parsing.header import Channel, Header, Layout, Store
from ..parsing.timeline import chain

_BASIC = struct.Struct("<8sB1xI272xII8HI")
_EXTENDED = struct.Struct("<4x16s2x4h16sI6xI6x")
_CLOCK = 30000  # Hz; the sampling period is counted in its ticks
_JITTER = 0.95  # samples; a time stamp that is less late than this shows no gap


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the headers of an NSx file and of its packets."""
    magic = read_at(path, 0, 8)
    if magic == b"NEURALSG":
        # Version 2.1 keeps its calibration in the .nev file.
        return read_with(path, "BlackrockRawIO", **_neo_arguments(path, load_nev=True))
    if magic not in (b"NEURALCD", b"BRSMPGRP"):
        raise damaged(path, "it does not start like a Blackrock file")
    _, version, position, period, ticks, *date, width = _BASIC.unpack(read_at(path, 0, _BASIC.size))
    if not (width and period and ticks) or position != _BASIC.size + width * _EXTENDED.size:
        raise damaged(path, "its channel count or its rate is impossible")
    sfreq, size = _CLOCK / period, path.stat().st_size
    entries = _EXTENDED.iter_unpack(read_at(path, _BASIC.size, width * _EXTENDED.size))
    channels = [_channel(entry, sfreq) for entry in entries]

    packet = struct.Struct("<BQI" if version >= 3 else "<BII")
    packets, claimed, unclosed = [], 0, False
    while position + packet.size <= size:
        mark, stamp, count = packet.unpack(read_at(path, position, packet.size))
        if mark != 1:
            raise damaged(path, "a packet of samples does not start where the last one ends")
        if count == 1 and ticks > 1e6:
            arguments = _neo_arguments(path, gap_tolerance_ms=_JITTER * 1000 / sfreq)
            return Header(channels, read_with(path, "BlackrockRawIO", **arguments).lay_out)
        position += packet.size
        room = (size - position) // (2 * width)
        if not count and room and read_at(path, position, 1) != b"\1":
            count, unclosed = room, True  # the count is written when the recording stops
        if min(count, room):
            packets.append((stamp, min(count, room), position))
        claimed += count
        position += count * 2 * width
    if position != size or unclosed or not packets:
        held = sum(count for _, count, _ in packets)
        report_truncation(path, held / sfreq, claimed / sfreq * (claimed > held), allow_truncated)
    if len(packets) > 1 and packets[0][1] == 1:  # a lone sample, from before the clock's reset
        del packets[0]
    stamps, counts, positions = zip(*packets, strict=True)
    runs, joins = chain(path, [(stamp - stamps[0]) / ticks for stamp in stamps], counts, sfreq)
    # The header's date is that of time stamp 0, unless the stamps count from 1970.
    origin = stamps[0] / ticks if stamps[0] / ticks < LATEST_ORIGIN else 0.0
    notes = [join._replace(onset=origin + join.onset) for join in joins]
    store: Store = FrameStore(path, "<i2", width, positions, np.cumsum([0, *counts[:-1]]))
    by_neo = open_store(path, "BlackrockRawIO", **_neo_arguments(path))
    if by_neo and by_neo.holds([sum(counts)] * width):
        store = by_neo
    try:
        start = datetime(date[0], date[1], date[3], date[4], date[5], date[6], date[7] * 1000)
    except ValueError:
        start = None
    return Header(
        channels, lambda chosen: Layout(store, [runs] * len(chosen), sfreq, origin, notes, start)
    )


def _channel(entry: tuple[Any, ...], sfreq: float) -> Channel:
    # The specification's "high frequency corner" is the high-pass, in mHz.
    label, bottom, top, low, high, unit, highpass, lowpass = entry
    gain = (high - low) / (top - bottom) if top != bottom else 0.0
    return Channel(
        field_text(label),
        sfreq,
        field_text(unit),
        gain,
        low - bottom * gain,
        lowpass=lowpass / 1000,
        highpass=highpass / 1000,
    )


def _neo_arguments(path: Path, **options: Any) -> dict[str, Any]:
    stem = str(path.with_suffix(""))
    # neo strips extensions from anywhere in `filename`, but takes the override as it is.
    files = {"filename": stem, "nsx_override": str(path.with_suffix(path.suffix.lower()))}
    return {**files, "nsx_to_load": int(path.suffix[-1]), "load_nev": False, **options}
