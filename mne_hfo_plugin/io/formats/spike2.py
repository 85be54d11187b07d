"""Spike2's 32-bit files (``.smr``).

neo reads the samples, unless the file is cut, or a channel pauses while the first goes
on, which neo joins without a gap. The chains of blocks are followed here to find that out.
"""

import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from ..adapters.neo_readers import open_store
from ..parsing.faults import damaged, report_truncation
from ..parsing.files import decode, field_text, read_at
from ..parsing.frames import FrameStore, SeparateStores
from ..parsing.header import Channel, Header, Layout, Note, Store
from ..parsing.timeline import place

_FILE = struct.Struct("<h18xHH6xH12xd6BH")
_CHANNEL = struct.Struct("<6xi6xH84xi2x10p4xBxff6pH")
_BLOCK = struct.Struct("<4xii6xH")
_WAVEFORMS: dict[int, np.dtype[np.generic]] = {1: np.dtype("<i2"), 9: np.dtype("<f4")}
_EVENT_BYTES = {2: 4, 3: 4, 4: 4, 5: 8, 8: 8}  # edges, markers, and markers followed by text

_Blocks = list[tuple[int, int, int]]  # start in ticks, number of items, position in bytes


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the waveform channels of a Spike2 file, with its events and markers as notes."""
    version, per_tick, per_adc, n_channels, base, *date = _FILE.unpack(read_at(path, 0, _FILE.size))
    tick = per_tick * (base if version >= 6 else 1e-6)
    if not (1 <= version <= 9 and 0 < tick < 1):
        raise damaged(path, "it does not start like a Spike2 file")
    channels, waveforms, notes, whole = [], [], [], True
    for entry in _CHANNEL.iter_unpack(read_at(path, 512, n_channels * _CHANNEL.size)):
        first, extra, interval, title, kind, scale, offset, unit, divide = entry
        if kind not in _WAVEFORMS and kind not in _EVENT_BYTES:
            continue
        size = (
            _WAVEFORMS[kind].itemsize
            if kind in _WAVEFORMS
            else _EVENT_BYTES[kind] + extra * (kind == 8)
        )
        blocks, complete = _blocks(path, first, size, 512 if version == 9 else 1)
        whole &= complete
        label = decode(title).strip()
        if kind in _EVENT_BYTES:
            notes += _events(path, blocks, size, tick, label)
        elif blocks:
            period = tick * (interval if version >= 6 else divide * per_adc)
            gain, offset = (scale / 6553.6, offset) if kind == 1 else (1.0, 0.0)
            channels.append(Channel(label, 1 / period if period else 0, decode(unit), gain, offset))
            waveforms.append((_WAVEFORMS[kind], np.array(blocks).T))
    if not whole:
        held = [
            b[1].sum() / c.sfreq for c, (_, b) in zip(channels, waveforms, strict=True) if c.sfreq
        ]
        report_truncation(path, min(held, default=0), None, allow_truncated)
    store: Store = SeparateStores(
        [
            FrameStore(path, dtype, 1, positions, np.cumsum(counts) - counts)
            for dtype, (_, counts, positions) in waveforms
        ]
    )
    if whole:
        options = {"try_signal_grouping": False, "ced_units": False}
        by_neo = open_store(path, "Spike2RawIO", filename=str(path), **options)
        if by_neo and by_neo.holds([int(counts.sum()) for _, (_, counts, _) in waveforms]):
            store = by_neo
    try:
        hundredths, second, minute, hour, day, month, year = date
        stated = datetime(year, month, day, hour, minute, second, hundredths * 10_000)
        start = stated if version >= 6 else None
    except ValueError:
        start = None

    def lay_out(chosen: list[int]) -> Layout:
        tables, sfreq = [waveforms[index][1] for index in chosen], channels[chosen[0]].sfreq
        zero = min(table[0, 0] for table in tables)
        runs = [place(path, (ticks - zero) * tick, counts, sfreq) for ticks, counts, _ in tables]
        return Layout(store, runs, sfreq, zero * tick, notes, start)

    return Header(channels, lay_out)


def _blocks(path: Path, address: int, item_bytes: int, unit: int) -> tuple[_Blocks, bool]:
    """Follow a channel's chain of blocks, and say whether the file holds all of it."""
    blocks: _Blocks = []
    size, seen = path.stat().st_size, set()
    with path.open("rb") as file:
        while address != -1:
            if address <= 0 or address in seen:
                raise damaged(path, "a channel's chain of blocks is broken")
            seen.add(address)
            position = address * unit + _BLOCK.size
            if position > size:
                return blocks, False
            file.seek(address * unit)
            address, start, count = _BLOCK.unpack(file.read(_BLOCK.size))
            if position + count * item_bytes > size:
                return blocks, False
            if count:
                blocks.append((start, count, position))
    return blocks, True


def _events(path: Path, blocks: _Blocks, item_bytes: int, tick: float, title: str) -> list[Note]:
    notes = []
    for _, count, position in blocks:
        content = read_at(path, position, count * item_bytes)
        for time, rest in struct.iter_unpack(f"<i{item_bytes - 4}s", content):
            text = field_text(rest[4:]) or (f"{title}/{rest[0]}" if rest else title)
            notes.append(Note(time * tick, 0.0, text))
    return notes
