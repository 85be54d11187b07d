"""Spike2's 32-bit files (``.smr``), in which each channel is a chain of blocks.

neo gives every channel the pauses of the first, which shifts the samples of the others, and its
public interface does not show when it has done so.
"""

import struct
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..parsing.faults import damaged, report_truncation
from ..parsing.files import decode, field_text, read_at
from ..parsing.frames import FrameStore, SeparateStores
from ..parsing.header import Channel, Header, Note, Placement
from ..parsing.timeline import place

_FILE_HEADER = struct.Struct("<h18xHH6xH12xd6BH")
_CHANNEL_HEADER = struct.Struct("<6xi6xH84xi2x10p4xBxff6pH")
_BLOCK_HEADER = struct.Struct("<4xii6xH")
_DISK_BLOCK = 512  # bytes: the size of the file's header, and the unit of addresses in version 9
_END_OF_CHAIN = -1
_TIME_BASE_VERSION = 6  # from which files state their time base and their date

# The kinds of channel.
_INTEGER_WAVEFORM = 1
_TEXT_MARKER = 8
_SAMPLE_TYPES = {_INTEGER_WAVEFORM: "<i2", 9: "<f4"}
_EVENT_BYTES = {2: 4, 3: 4, 4: 4, 5: 8, _TEXT_MARKER: 8}  # three kinds of edge, and two of marker

_STEPS_PER_VOLT = 6553.6  # 16 bits span 10 V at the input, and a channel's scale is for one volt
_TIME_BYTES = 4  # at the start of each event
_CODE_BYTES = 4  # after a marker's time; its text follows


class _ChannelHeader(NamedTuple):
    first_block: int
    text_bytes: int
    ticks_per_sample: int
    title: bytes
    kind: int
    scale: float
    offset: float
    unit: bytes
    conversions_per_sample: int  # which older versions give in place of the ticks


class _Chain(NamedTuple):
    """The blocks of one channel."""

    starts: list[int]  # ticks
    counts: list[int]  # samples or events
    positions: list[int]  # bytes


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the waveform channels of a Spike2 file, with its events and markers as notes."""
    fields = _FILE_HEADER.unpack(read_at(path, 0, _FILE_HEADER.size))
    version, units_per_tick, ticks_per_conversion, n_channels, time_base, *date = fields
    is_recent = version >= _TIME_BASE_VERSION
    tick = units_per_tick * (time_base if is_recent else 1e-6)  # s
    if not (1 <= version <= 9 and 0 < tick < 1):
        raise damaged(path, "it does not start like a Spike2 file")
    table = read_at(path, _DISK_BLOCK, n_channels * _CHANNEL_HEADER.size)
    address_unit = _DISK_BLOCK if version == 9 else 1

    channels = []
    chains = []
    stores = []
    notes = []
    is_whole = True
    for entry in map(_ChannelHeader._make, _CHANNEL_HEADER.iter_unpack(table)):
        if entry.kind not in _SAMPLE_TYPES and entry.kind not in _EVENT_BYTES:
            continue
        chain, is_complete = _follow_chain(path, entry, address_unit)
        is_whole &= is_complete
        if entry.kind in _EVENT_BYTES:
            notes += _events(path, entry, chain, tick)
        elif chain.counts:
            older_ticks = entry.conversions_per_sample * ticks_per_conversion
            period = tick * (entry.ticks_per_sample if is_recent else older_ticks)
            firsts = np.cumsum([0, *chain.counts[:-1]])
            channels.append(_channel(entry, period))
            chains.append(chain)
            stores.append(FrameStore(path, _SAMPLE_TYPES[entry.kind], 1, chain.positions, firsts))
    if not is_whole:
        pairs = zip(channels, chains, strict=True)
        seconds = [sum(chain.counts) / channel.sfreq for channel, chain in pairs if channel.sfreq]
        report_truncation(path, min(seconds, default=0), None, allow_truncated)

    def lay_out(chosen: list[int]) -> Placement:
        sfreq = channels[chosen[0]].sfreq
        first_tick = min(chains[index].starts[0] for index in chosen)
        runs = []
        for index in chosen:
            times = (np.array(chains[index].starts) - first_tick) * tick
            runs.append(place(path, times, chains[index].counts, sfreq))
        start = _start(date) if is_recent else None
        return Placement(SeparateStores(stores), runs, sfreq, first_tick * tick, notes, start)

    return Header(channels, lay_out)


def _channel(entry: _ChannelHeader, period: float) -> Channel:
    label = decode(entry.title).strip()
    sfreq = 1 / period if period else 0
    if entry.kind != _INTEGER_WAVEFORM:
        return Channel(label, sfreq, decode(entry.unit))
    return Channel(label, sfreq, decode(entry.unit), entry.scale / _STEPS_PER_VOLT, entry.offset)


def _item_bytes(entry: _ChannelHeader) -> int:
    """Return the size of one sample or event."""
    if entry.kind in _SAMPLE_TYPES:
        return np.dtype(_SAMPLE_TYPES[entry.kind]).itemsize
    return _EVENT_BYTES[entry.kind] + (entry.text_bytes if entry.kind == _TEXT_MARKER else 0)


def _follow_chain(path: Path, entry: _ChannelHeader, address_unit: int) -> tuple[_Chain, bool]:
    """Return a channel's blocks, and whether the file holds all of them."""
    chain = _Chain([], [], [])
    size = path.stat().st_size
    item_bytes = _item_bytes(entry)
    address = entry.first_block
    seen = set()
    with path.open("rb") as file:
        while address != _END_OF_CHAIN:
            if address <= 0 or address in seen:
                raise damaged(path, "a channel's chain of blocks is broken")
            seen.add(address)
            position = address * address_unit + _BLOCK_HEADER.size
            if position > size:
                return chain, False
            file.seek(address * address_unit)
            address, start, count = _BLOCK_HEADER.unpack(file.read(_BLOCK_HEADER.size))
            if position + count * item_bytes > size:
                return chain, False
            if count:
                chain.starts.append(start)
                chain.counts.append(count)
                chain.positions.append(position)
    return chain, True


def _events(path: Path, entry: _ChannelHeader, chain: _Chain, tick: float) -> list[Note]:
    """Name each event by its text, or else by its channel and its first code."""
    title = decode(entry.title).strip()
    item_bytes = _item_bytes(entry)
    notes = []
    for count, position in zip(chain.counts, chain.positions, strict=True):
        content = read_at(path, position, count * item_bytes)
        for time, marker in struct.iter_unpack(f"<i{item_bytes - _TIME_BYTES}s", content):
            code = f"/{marker[0]}" if marker else ""
            notes.append(Note(time * tick, 0.0, field_text(marker[_CODE_BYTES:]) or title + code))
    return notes


def _start(date: list[int]) -> datetime | None:
    hundredths, second, minute, hour, day, month, year = date
    try:
        return datetime(year, month, day, hour, minute, second, hundredths * 10_000)
    except ValueError:
        return None
