"""Blackrock continuous files (``.ns1`` to ``.ns6``), versions 2.2 to 3.0.

MNE's gaps are a sample short and misplaced unless the clock starts at 0, and neither MNE nor neo
reads a truncated file. Version 2.1, and files with a time stamp on every sample, go to neo.
"""

import struct
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from .faults import damaged, report_truncation
from .files import field_text, read_at
from .frames import FrameStore
from .header import Channel, Header, Layout
from .timeline import chain

_BASIC = struct.Struct("<8sB1xI272xII8HI")
_EXTENDED = struct.Struct("<4x16s2x4h16sI6xI6x")
_CLOCK = 30000  # Hz; the sampling period is counted in its ticks


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the headers of an NSx file and of its packets."""
    magic = read_at(path, 0, 8)
    if magic == b"NEURALSG":
        return _with_neo(path, None)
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
            return _with_neo(path, 950 / sfreq)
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
    store = FrameStore(path, "<i2", width, positions, np.cumsum([0, *counts[:-1]]))
    try:
        start = datetime(date[0], date[1], date[3], date[4], date[5], date[6], date[7] * 1000)
    except ValueError:
        start = None
    return Header(
        channels, lambda chosen: Layout(store, [runs] * len(chosen), sfreq, 0, joins, start)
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


def _with_neo(path: Path, gap_tolerance_ms: float | None) -> Header:
    from .neo_readers import read_with

    return read_with(
        path,
        "BlackrockRawIO",
        filename=str(path.with_suffix("")),
        nsx_to_load=int(path.suffix[-1]),
        load_nev=gap_tolerance_ms is None,  # version 2.1 keeps its calibration there
        gap_tolerance_ms=gap_tolerance_ms,
    )
