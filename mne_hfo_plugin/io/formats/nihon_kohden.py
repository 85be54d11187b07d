"""Nihon Kohden: ``.EEG`` samples, ``.21E`` labels and ``.LOG`` notes.

MNE joins blocks end to end, looks a channel's calibration up by its label, which two inputs can
share, and takes any label with an X or a Z in it for a channel that is not EEG.
"""

import math
import struct
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...core.errors import ReadError, warn
from ..parsing.faults import damaged, report_truncation, unsupported
from ..parsing.files import field_text, find_beside, read_at, read_sections, settings
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Layout, Note
from ..parsing.timeline import chain, true_time

_DEVICES = (b"EEG-1100", b"EEG-1200", b"EEG-2100", b"QI-403A", b"DAE-2100")
_DC_INPUTS = {*range(42, 74), 76, 77}
_LABELS = {
    **dict(enumerate(["FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8"])),
    **dict(enumerate(["T3", "T4", "T5", "T6", "FZ", "CZ", "PZ", "E", "PG1", "PG2"], 12)),
    **dict(enumerate(["A1", "A2", "T1", "T2", *(f"X{n}" for n in range(1, 12))], 22)),
    **dict(enumerate([*(f"DC{n:02}" for n in range(1, 33)), "BN1", "BN2", "Mark1", "Mark2"], 42)),
    **dict(enumerate((f"X{n}" for n in range(12, 166)), 100)),
}


class _Block(NamedTuple):
    start: datetime | None
    sfreq: int
    n_samples: int
    inputs: tuple[int, ...]
    position: int


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the blocks, labels and notes of a Nihon Kohden recording."""
    device = read_at(path, 0, min(16, path.stat().st_size))
    if not device.startswith(_DEVICES):
        raise ReadError(
            f"{path} is not a Nihon Kohden file. If it is BrainVision's, its .vhdr header is "
            "missing: put that beside it. Otherwise export the recording as EDF."
        )
    size = path.stat().st_size
    controls = [_integer(path, 0x92 + 20 * n, 4) for n in range(_integer(path, 0x91, 1))]
    addresses = [
        _integer(path, control + 18 + 20 * number, 4)
        for control in controls
        if control + 18 <= size
        for number in range(_integer(path, control + 17, 1))
    ]
    blocks = [block for address in addresses if (block := _block(path, address))]
    cut = len(blocks) < len(addresses) or any(control + 18 > size for control in controls)
    if blocks and device.startswith(b"EEG-1200") and (extension := _integer(path, 0x3EE, 4)):
        blocks = [_extended(path, extension, blocks, allow_truncated)]
    if not blocks:
        report_truncation(path, 0, None, allow_truncated)
    sfreq, inputs = blocks[0].sfreq, blocks[0].inputs
    if any((block.sfreq, block.inputs) != (sfreq, inputs) for block in blocks):
        raise unsupported(path, "its channels or its rate change during the recording")
    width = len(inputs) + 1  # the last value of a frame holds the event marks
    counts = [min(block.n_samples, (size - block.position) // (2 * width)) for block in blocks]
    claimed = sum(block.n_samples for block in blocks)
    if cut or sum(counts) < claimed or not claimed:
        report_truncation(path, sum(counts) / sfreq, 0 if cut else claimed / sfreq, allow_truncated)
    blocks = [b._replace(n_samples=count) for b, count in zip(blocks, counts, strict=True) if count]
    counts, start = [block.n_samples for block in blocks], blocks[0].start
    firsts = [sum(counts[:index]) for index in range(len(counts))]
    stated = [(b.start - start).total_seconds() if b.start and start else math.nan for b in blocks]
    runs, _ = chain(path, stated, counts, sfreq, resolution=1.0)
    # Blocks that seem to touch may still be up to a second apart.
    joins = {true_time(runs, first, sfreq) for first in firsts if first not in runs[:, 1]}
    notes = [Note(onset, 0.0, "BAD boundary") for onset in sorted(joins)]
    notes += [Note(true_time(runs, at * sfreq, sfreq), 0.0, text) for at, text in _log(path)]

    labels = _labels(path)
    channels = [_channel(code, labels.get(code) or f"input {code}", sfreq) for code in inputs]
    store = FrameStore(path, "<u2", width, [block.position for block in blocks], firsts)
    return Header(
        channels, lambda chosen: Layout(store, [runs] * len(chosen), sfreq, 0, notes, start)
    )


def _integer(path: Path, position: int, size: int) -> int:
    return int.from_bytes(read_at(path, position, size), "little")


def _block(path: Path, address: int) -> _Block | None:
    """Describe a waveform block, unless the file ends before its samples."""
    size = path.stat().st_size
    if address + 0x27 > size:
        return None
    date, rate, tenths, n_inputs = struct.unpack("<20x6sHI6xB", read_at(path, address, 0x27))
    position, sfreq = address + 0x27 + 10 * n_inputs, rate & 0x3FFF
    if not sfreq or not n_inputs:
        raise damaged(path, "a block has no sampling rate or no channels")
    if position > size:
        return None
    try:
        start = datetime.strptime(date.hex(), "%y%m%d%H%M%S")  # binary-coded decimal
    except ValueError:
        start = None
    inputs = tuple(read_at(path, address + 0x27, 10 * n_inputs)[::10])
    return _Block(start, sfreq, tenths * sfreq // 10, inputs, position)


def _extended(path: Path, address: int, stubs: list[_Block], allow_truncated: bool) -> _Block:
    """Describe the block of an EEG-1200 file, whose ordinary block gives only the date and rate."""
    if len(stubs) > 1 or _integer(path, address + 17, 1) > 1:
        raise unsupported(path, "it is an EEG-1200 file with several blocks")
    address = _integer(path, _integer(path, address + 18, 4) + 20, 4)
    table = read_at(path, address + 72, 10 * _integer(path, address + 68, 2))
    inputs = tuple(code for (code,) in struct.iter_unpack("<H8x", table))
    position, frame = address + 72 + len(table), 2 * (len(inputs) + 1)
    n_samples = count_frames(path, position, frame, stubs[0].sfreq, None, allow_truncated)
    return stubs[0]._replace(n_samples=n_samples, inputs=inputs, position=position)


def _channel(code: int, label: str, sfreq: int) -> Channel:
    if code in _DC_INPUTS:
        gain = (12002.56 + 12002.9) / 65535
        kind = "stim" if code >= 76 else "misc"
        return Channel(label, sfreq, "mV", gain, -12002.9, kind=kind)
    return Channel(label, sfreq, "uV", 3200 / 32768, -3200)


def _labels(path: Path) -> dict[int, str]:
    file = find_beside(path, f"{path.stem}.21E")
    named = settings(read_sections(file).get("electrode", [])) if file else {}
    if not named:
        warn(
            f"{path}: {path.stem}.21E is missing or names no electrodes, so channels have the "
            "names of the amplifier's inputs, not of the contacts. Put that file beside it."
        )
    return _LABELS | {
        int(code): label for code, label in named.items() if code.isdecimal() and label
    }


def _log(path: Path) -> list[tuple[float, str]]:
    """Return the notes, at seconds of stored signal."""
    file = find_beside(path, f"{path.stem}.LOG")
    if file is None:
        return []
    notes = []
    try:
        n_blocks = _integer(file, 0x91, 1)
        for block in range(n_blocks):
            entries = _entries(file, block)
            # A second list, 22 blocks on, holds the rest of each text and the microseconds.
            rests = _entries(file, block + 22) if n_blocks <= 21 else []
            for index, entry in enumerate(entries):
                rest = rests[index] if len(rests) == len(entries) else b""
                seconds = int(entry[20:22]) * 3600 + int(entry[22:24]) * 60 + int(entry[24:26])
                fraction = int(rest[24:30]) / 1e6 if rest[24:30].isdigit() else 0.0
                notes.append((seconds + fraction, field_text(entry[:20] + rest[:20])))
    except ValueError:
        warn(f"{file} is damaged, so some of the recording's annotations are missing.")
    return notes


def _entries(file: Path, block: int) -> list[bytes]:
    address = _integer(file, 0x92 + 20 * block, 4)
    count = _integer(file, address + 0x12, 1) if address else 0
    return [read_at(file, address + 0x14 + 45 * index, 45) for index in range(count)]
