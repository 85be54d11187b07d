"""Nihon Kohden's ``.LOG`` file, which holds the notes of a recording."""

from pathlib import Path

from ...core.errors import warn
from ..parsing.files import field_text, find_beside, integer_at, read_at

# A table in the header has the address of each list of entries.
_N_LISTS = 0x91
_FIRST_ADDRESS = 0x92
_ADDRESS_STEP = 20  # bytes
# The list that comes this many places later has the rest of each text, and the microseconds.
_CONTINUATION = 22

# Bytes from the start of a list.
_N_ENTRIES = 0x12
_FIRST_ENTRY = 0x14

_ENTRY_BYTES = 45
_TEXT = slice(0, 20)
_HOURS = slice(20, 22)
_MINUTES = slice(22, 24)
_SECONDS = slice(24, 26)
_MICROSECONDS = slice(24, 30)  # in the continuation


def read_log(recording: Path) -> list[tuple[float, str]]:
    """Return a recording's notes, each with its time in seconds of stored signal."""
    path = find_beside(recording, f"{recording.stem}.LOG")
    if path is None:
        return []
    notes = []
    try:
        n_lists = integer_at(path, _N_LISTS, 1)
        for number in range(n_lists):
            entries = _entries(path, number)
            rests = _entries(path, number + _CONTINUATION) if n_lists < _CONTINUATION else []
            if len(rests) != len(entries):
                rests = [b""] * len(entries)
            for entry, rest in zip(entries, rests, strict=True):
                notes.append(_note(entry, rest))
    except ValueError:
        warn(f"{path} is damaged, so some of the recording's annotations are missing.")
    return notes


def _entries(path: Path, number: int) -> list[bytes]:
    address = integer_at(path, _FIRST_ADDRESS + _ADDRESS_STEP * number, 4)
    count = integer_at(path, address + _N_ENTRIES, 1) if address else 0
    first = address + _FIRST_ENTRY
    return [read_at(path, first + _ENTRY_BYTES * index, _ENTRY_BYTES) for index in range(count)]


def _note(entry: bytes, rest: bytes) -> tuple[float, str]:
    seconds = 3600 * int(entry[_HOURS]) + 60 * int(entry[_MINUTES]) + int(entry[_SECONDS])
    fraction = int(rest[_MICROSECONDS]) / 1e6 if rest[_MICROSECONDS].isdigit() else 0.0
    return seconds + fraction, field_text(entry[_TEXT] + rest[_TEXT])
