"""Nihon Kohden: ``.EEG`` samples, ``.21E`` labels and ``.LOG`` notes.

MNE joins blocks end to end, looks a channel's calibration up by its label, which two inputs can
share, and takes any label with an X or a Z in it for a channel that is not EEG.
"""

import math
import struct
from datetime import datetime
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ...core.errors import ReadError, warn
from ..parsing.faults import cut_in_header, damaged, report_truncation, unsupported
from ..parsing.files import field_text, find_beside, integer_at, read_at, read_sections, settings
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import BAD_JOIN, Channel, Header, Note, Runs, one_timeline
from ..parsing.timeline import chain, true_time

_DEVICES = (b"EEG-1100", b"EEG-1200", b"EEG-2100", b"QI-403A", b"DAE-2100")

# The header lists control blocks, and each of those lists blocks of samples. A list is a byte that
# counts its entries, and then the entries, each of which begins with an address.
_CONTROL_LIST = 0x91  # bytes into the file
_BLOCK_LIST = 17  # bytes into a control block
_ENTRY_BYTES = 20
_BLOCK_HEADER = struct.Struct("<20x6sHI6xB")  # date, rate, tenths of a second, number of inputs
_RATE_BITS = 0x3FFF
_INPUT_BYTES = 10  # for each input of a block, beginning with its code
_SAMPLE_BYTES = 2

# An EEG-1200 file reaches its samples through two more addresses.
_EXTENSION_ADDRESS = 0x3EE  # bytes into the file
_EXTENDED_BLOCK_ADDRESS = 20  # bytes into the extended control block
_EXTENDED_N_INPUTS = 68  # bytes into the extended block
_EXTENDED_INPUTS = 72

_EEG_RANGE = 3200  # µV, on either side of 0
_DC_RANGE = (-12002.9, 12002.56)  # mV
_DC_INPUTS = range(42, 74)
_MARK_INPUTS = (76, 77)
#: The amplifier's names for its inputs, by their codes.
_LABELS = {
    **dict(enumerate(["FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8"])),
    **dict(enumerate(["T3", "T4", "T5", "T6", "FZ", "CZ", "PZ", "E", "PG1", "PG2"], 12)),
    **dict(enumerate(["A1", "A2", "T1", "T2", *(f"X{n}" for n in range(1, 12))], 22)),
    **dict(enumerate([*(f"DC{n:02}" for n in range(1, 33)), "BN1", "BN2", "Mark1", "Mark2"], 42)),
    **dict(enumerate((f"X{n}" for n in range(12, 166)), 100)),
}

# The .LOG file lists its lists of notes as the .EEG file lists its control blocks.
# The list that comes this many places later has the rest of each text, and the microseconds.
_CONTINUATION = 22

# Bytes from the start of a list.
_N_NOTES = 0x12
_FIRST_NOTE = 0x14

_NOTE_BYTES = 45
_TEXT = slice(0, 20)
_HOURS = slice(20, 22)
_MINUTES = slice(22, 24)
_SECONDS = slice(24, 26)
_MICROSECONDS = slice(24, 30)  # in the continuation


class _Block(NamedTuple):
    start: datetime | None
    sfreq: int
    n_samples: int
    inputs: tuple[int, ...]
    position: int  # of its samples, in bytes

    @property
    def width(self) -> int:
        """The values in a frame, the last of which holds the event marks."""
        return len(self.inputs) + 1


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the blocks, labels and notes of a Nihon Kohden recording."""
    device = read_at(path, 0, min(16, path.stat().st_size))
    if not device.startswith(_DEVICES):
        raise ReadError(
            f"{path} is not a Nihon Kohden file. If it is BrainVision's, its .vhdr header is "
            "missing: put that beside it. Otherwise export the recording as EDF."
        )
    blocks, has_all_blocks = _listed_blocks(path)
    if not blocks:
        raise cut_in_header(path)
    if device.startswith(b"EEG-1200") and (extension := integer_at(path, _EXTENSION_ADDRESS, 4)):
        blocks = [_extended(path, extension, blocks, allow_truncated)]
    sfreq = blocks[0].sfreq
    inputs = blocks[0].inputs
    if any(block.sfreq != sfreq or block.inputs != inputs for block in blocks):
        raise unsupported(path, "its channels or its rate change during the recording")
    blocks = _held_parts(path, blocks, has_all_blocks, allow_truncated)

    firsts = [0, *accumulate(block.n_samples for block in blocks[:-1])]
    runs = _place(path, blocks)
    # Blocks that seem to touch may still be up to a second apart.
    touching = [first for first in firsts if first not in runs[:, 1]]
    notes = [Note(true_time(runs, first, sfreq), 0.0, BAD_JOIN) for first in touching]
    for seconds, text in read_log(path):
        notes.append(Note(true_time(runs, seconds * sfreq, sfreq), 0.0, text))

    labels = _labels(path)
    channels = [_channel(code, labels.get(code) or f"input {code}", sfreq) for code in inputs]
    store = FrameStore(path, "<u2", blocks[0].width, [block.position for block in blocks], firsts)
    return Header(channels, one_timeline(store, runs, sfreq, notes=notes, start=blocks[0].start))


def _addresses(path: Path, position: int) -> list[int]:
    """Return the addresses in the list at `position`."""
    count = integer_at(path, position, 1)
    return [integer_at(path, position + 1 + _ENTRY_BYTES * entry, 4) for entry in range(count)]


def _listed_blocks(path: Path) -> tuple[list[_Block], bool]:
    """Return the blocks whose headers the file holds, and whether those are all that it lists."""
    listed: list[_Block | None] = []
    for control in _addresses(path, _CONTROL_LIST):
        if control + _BLOCK_LIST < path.stat().st_size:
            listed += [_block(path, address) for address in _addresses(path, control + _BLOCK_LIST)]
        else:
            listed.append(None)
    return [block for block in listed if block], None not in listed


def _block(path: Path, address: int) -> _Block | None:
    """Describe a block of samples, unless the file ends within its header."""
    size = path.stat().st_size
    table = address + _BLOCK_HEADER.size
    if table > size:
        return None
    date, rate, tenths, n_inputs = _BLOCK_HEADER.unpack(read_at(path, address, _BLOCK_HEADER.size))
    sfreq = rate & _RATE_BITS
    if not sfreq or not n_inputs:
        raise damaged(path, "a block has no sampling rate or no channels")
    position = table + _INPUT_BYTES * n_inputs
    if position > size:
        return None
    try:
        start = datetime.strptime(date.hex(), "%y%m%d%H%M%S")  # binary-coded decimal
    except ValueError:
        start = None
    inputs = tuple(read_at(path, table, position - table)[::_INPUT_BYTES])
    return _Block(start, sfreq, tenths * sfreq // 10, inputs, position)


def _extended(path: Path, extension: int, stubs: list[_Block], allow_truncated: bool) -> _Block:
    """Describe the block of an EEG-1200 file, whose ordinary block gives only the date and rate."""
    if len(stubs) > 1 or integer_at(path, extension + _BLOCK_LIST, 1) > 1:
        raise unsupported(path, "it is an EEG-1200 file with several blocks")
    control = integer_at(path, extension + _BLOCK_LIST + 1, 4)
    address = integer_at(path, control + _EXTENDED_BLOCK_ADDRESS, 4)
    n_inputs = integer_at(path, address + _EXTENDED_N_INPUTS, 2)
    table = read_at(path, address + _EXTENDED_INPUTS, _INPUT_BYTES * n_inputs)
    block = stubs[0]._replace(
        inputs=tuple(code for (code,) in struct.iter_unpack("<H8x", table)),
        position=address + _EXTENDED_INPUTS + len(table),
    )
    frame_bytes = _SAMPLE_BYTES * block.width
    n_samples = count_frames(path, block.position, frame_bytes, block.sfreq, None, allow_truncated)
    return block._replace(n_samples=n_samples)


def _held_parts(
    path: Path, blocks: list[_Block], has_all_blocks: bool, allow_truncated: bool
) -> list[_Block]:
    """Shorten the blocks to the samples that the file holds, and report any that it lacks."""
    parts = []
    for block in blocks:
        frames_left = (path.stat().st_size - block.position) // (_SAMPLE_BYTES * block.width)
        if count := min(block.n_samples, frames_left):
            parts.append(block._replace(n_samples=count))
    held = sum(part.n_samples for part in parts) / blocks[0].sfreq
    claimed = sum(block.n_samples for block in blocks) / blocks[0].sfreq
    if not has_all_blocks or held < claimed or not held:
        report_truncation(path, held, claimed if has_all_blocks else None, allow_truncated)
    return parts


def _place(path: Path, blocks: list[_Block]) -> Runs:
    """Place the blocks by their dates, which are in whole seconds."""
    start = blocks[0].start
    times = [
        (block.start - start).total_seconds() if block.start and start else math.nan
        for block in blocks
    ]
    counts = [block.n_samples for block in blocks]
    runs, _ = chain(path, times, counts, blocks[0].sfreq, resolution=1.0)
    return runs


def _channel(code: int, label: str, sfreq: int) -> Channel:
    if code not in _DC_INPUTS and code not in _MARK_INPUTS:
        return Channel(label, sfreq, "uV", _EEG_RANGE / 2**15, -_EEG_RANGE)
    lowest, highest = _DC_RANGE
    kind = "stim" if code in _MARK_INPUTS else "misc"
    return Channel(label, sfreq, "mV", (highest - lowest) / (2**16 - 1), lowest, kind=kind)


def _labels(path: Path) -> dict[int, str]:
    file = find_beside(path, f"{path.stem}.21E")
    named = settings(read_sections(file).get("electrode", [])) if file else {}
    if not named:
        warn(
            f"{path}: {path.stem}.21E is missing or names no electrodes, so channels have the "
            "names of the amplifier's inputs, not of the contacts. Put that file beside it."
        )
    labels = {int(code): label for code, label in named.items() if code.isdecimal() and label}
    return _LABELS | labels


def read_log(recording: Path) -> list[tuple[float, str]]:
    """Return a recording's notes, each with its time in seconds of stored signal."""
    path = find_beside(recording, f"{recording.stem}.LOG")
    if path is None:
        return []
    notes = []
    try:
        n_lists = integer_at(path, _CONTROL_LIST, 1)
        for number in range(n_lists):
            entries = _log_entries(path, number)
            rests = _log_entries(path, number + _CONTINUATION) if n_lists < _CONTINUATION else []
            if len(rests) != len(entries):
                rests = [b""] * len(entries)
            for entry, rest in zip(entries, rests, strict=True):
                notes.append(_log_note(entry, rest))
    except ValueError:
        warn(f"{path} is damaged, so some of the recording's annotations are missing.")
    return notes


def _log_entries(path: Path, number: int) -> list[bytes]:
    address = integer_at(path, _CONTROL_LIST + 1 + _ENTRY_BYTES * number, 4)
    count = integer_at(path, address + _N_NOTES, 1) if address else 0
    first = address + _FIRST_NOTE
    return [read_at(path, first + _NOTE_BYTES * index, _NOTE_BYTES) for index in range(count)]


def _log_note(entry: bytes, rest: bytes) -> tuple[float, str]:
    seconds = 3600 * int(entry[_HOURS]) + 60 * int(entry[_MINUTES]) + int(entry[_SECONDS])
    fraction = int(rest[_MICROSECONDS]) / 1e6 if rest[_MICROSECONDS].isdigit() else 0.0
    return seconds + fraction, field_text(entry[_TEXT] + rest[_TEXT])
