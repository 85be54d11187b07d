"""Blackrock continuous files (``.ns1`` to ``.ns6``).

neo reads the samples. From version 2.2 on, the headers are read here, since neo gives no date
without a ``.nev`` file, gives no filters in version 3.0, and cannot read a file that was cut.
"""

import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..adapters.neo_readers import read_with
from ..adapters.neo_store import neo_reading
from ..parsing.faults import damaged, report_truncation
from ..parsing.files import field_text, read_at
from ..parsing.frames import FrameStore
from ..parsing.header import Channel, Header, Placement, one_timeline
from ..parsing.timeline import JITTER, LATEST_ORIGIN, chain

_BASIC_HEADER = struct.Struct("<8sB1xI272xII8HI")
_CHANNEL_HEADER = struct.Struct("<4x16s2x4h16sI6xI6x")
_PACKET_MARK = b"\1"  # the first byte of each packet of samples
_SAMPLE = np.dtype("<i2")
_PERIOD_CLOCK = 30000  # Hz; the sampling period is counted in its ticks
_PRECISION_CLOCK = 1e6  # Hz; with time stamps finer than this, each sample may have its own


class _Packet(NamedTuple):
    stamp: int
    n_samples: int
    position: int  # of its samples, in bytes


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the headers of an NSx file and of its packets."""
    magic = read_at(path, 0, 8)
    if magic == b"NEURALSG":  # version 2.1, which keeps its calibration in the .nev file
        return _read_with_neo(path, load_nev=True)
    if magic not in (b"NEURALCD", b"BRSMPGRP"):
        raise damaged(path, "it does not start like a Blackrock file")
    basic = _BASIC_HEADER.unpack(read_at(path, 0, _BASIC_HEADER.size))
    _, version, position, period, stamp_rate, *date, n_channels = basic
    table_bytes = n_channels * _CHANNEL_HEADER.size
    if not (n_channels and period and stamp_rate) or position != _BASIC_HEADER.size + table_bytes:
        raise damaged(path, "its channel count or its rate is impossible")
    sfreq = _PERIOD_CLOCK / period
    entries = _CHANNEL_HEADER.iter_unpack(read_at(path, _BASIC_HEADER.size, table_bytes))
    channels = [_channel(entry, sfreq) for entry in entries]

    packet_header = struct.Struct("<cQI" if version >= 3 else "<cII")
    *_, first_count = packet_header.unpack(read_at(path, position, packet_header.size))
    if first_count == 1 and stamp_rate > _PRECISION_CLOCK:
        header = _read_with_neo(path, gap_tolerance_ms=1000 * JITTER / sfreq)
        return Header(channels, header.lay_out)

    packets = _packets(path, position, packet_header, channels, allow_truncated)
    stamps, counts, positions = zip(*packets, strict=True)
    times = [(stamp - stamps[0]) / stamp_rate for stamp in stamps]
    runs, joins = chain(path, times, counts, sfreq)
    # The header's date is that of time stamp 0, unless the stamps count from 1970.
    origin = stamps[0] / stamp_rate
    if origin >= LATEST_ORIGIN:
        origin = 0.0
    notes = [join._replace(onset=origin + join.onset) for join in joins]
    by_neo = neo_reading(path, (n_channels, sum(counts)), "BlackrockRawIO", **_neo_arguments(path))
    store = by_neo or FrameStore(path, _SAMPLE, n_channels, positions, np.cumsum([0, *counts[:-1]]))
    lay_out = one_timeline(store, runs, sfreq, origin=origin, notes=notes, start=_start(date))
    return Header(channels, lay_out)


def _read_with_neo(path: Path, **options: Any) -> Header:
    """Leave the times to neo, which does not say that its date is in UTC."""
    header = read_with(path, "BlackrockRawIO", **_neo_arguments(path, **options))

    def lay_out(chosen: list[int]) -> Placement:
        placement = header.lay_out(chosen)
        return replace(placement, start=placement.start and placement.start.replace(tzinfo=UTC))

    return replace(header, lay_out=lay_out)


def _packets(
    path: Path, position: int, header: struct.Struct, channels: list[Channel], allow_truncated: bool
) -> list[_Packet]:
    """Return the packets that hold samples, and report a file that was cut or never closed."""
    size = path.stat().st_size
    frame_bytes = _SAMPLE.itemsize * len(channels)
    packets = []
    claimed = 0
    is_closed = True
    while position + header.size <= size:
        mark, stamp, count = header.unpack(read_at(path, position, header.size))
        if mark != _PACKET_MARK:
            raise damaged(path, "a packet of samples does not start where the last one ends")
        position += header.size
        frames_left = (size - position) // frame_bytes
        # The count is written only when the recording stops.
        if not count and frames_left and read_at(path, position, 1) != _PACKET_MARK:
            count = frames_left
            is_closed = False
        if count and frames_left:
            packets.append(_Packet(stamp, min(count, frames_left), position))
        claimed += count
        position += count * frame_bytes
    if position != size or not is_closed or not packets:
        sfreq = channels[0].sfreq
        held = sum(packet.n_samples for packet in packets)
        claimed_seconds = claimed / sfreq if claimed > held else None
        report_truncation(path, held / sfreq, claimed_seconds, allow_truncated)
    # A lone first sample is from before the clock's reset.
    return packets[1:] if len(packets) > 1 and packets[0].n_samples == 1 else packets


def _channel(entry: tuple[Any, ...], sfreq: float) -> Channel:
    label, digital_min, digital_max, physical_min, physical_max, unit, *corners = entry
    highpass_millihertz, lowpass_millihertz = corners
    n_steps = digital_max - digital_min
    gain = (physical_max - physical_min) / n_steps if n_steps else 0.0
    return Channel(
        field_text(label),
        sfreq,
        field_text(unit),
        gain,
        physical_min - digital_min * gain,
        lowpass=lowpass_millihertz / 1000,
        highpass=highpass_millihertz / 1000,
    )


def _start(date: list[int]) -> datetime | None:
    """Return the header's date, which is in UTC. The file does not state the local time."""
    year, month, _weekday, day, hour, minute, second, millisecond = date
    try:
        return datetime(year, month, day, hour, minute, second, 1000 * millisecond, UTC)
    except ValueError:
        return None


def _neo_arguments(path: Path, **options: Any) -> dict[str, Any]:
    return {
        "filename": str(path.with_suffix("")),
        # neo strips extensions from anywhere in `filename`, but takes the override as it is.
        "nsx_override": str(path.with_suffix(path.suffix.lower())),
        "nsx_to_load": int(path.suffix[-1]),
        "load_nev": False,
        **options,
    }
