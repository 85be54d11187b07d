"""Where the header of an Intan file ends, which neo does not tell."""

import struct
from pathlib import Path
from typing import Any, NamedTuple

from ..parsing.faults import damaged
from ..parsing.files import integer_at, read_at

_SUFFIXES = {0xC6912702: ".rhd", 0xD69127AC: ".rhs"}  # by the file's first four bytes
_NOTES_POSITION = {".rhd": 48, ".rhs": 72}  # bytes
_CHANNEL_FIELDS = {".rhd": "<10h2f", ".rhs": "<11h2f"}  # after a channel's two names
_NO_TEXT = 0xFFFFFFFF  # in the place of a text's length
_N_NOTES = 3


class HeaderCopy(NamedTuple):
    """A header without its notes, which may name the patient."""

    content: bytes
    suffix: str  # the extension under which neo reads it
    size: int  # bytes in the file, with the notes
    block_samples: int  # samples of an amplifier channel in each block


class _Cursor:
    """A position in a header whose texts vary in length."""

    def __init__(self, path: Path, position: int) -> None:
        self.path = path
        self.position = position

    def take(self, layout: str) -> tuple[Any, ...]:
        content = read_at(self.path, self.position, struct.calcsize(layout))
        self.position += len(content)
        return struct.unpack(layout, content)

    def skip_texts(self, count: int) -> None:
        for _ in range(count):
            (length,) = self.take("<I")
            if length != _NO_TEXT:
                self.position += length


def copy_header(path: Path) -> HeaderCopy:
    """Walk through the header of an RHD or RHS file, and return it without its notes."""
    suffix = _SUFFIXES.get(integer_at(path, 0, 4))
    if suffix is None:
        raise damaged(path, "it does not start like an Intan file")
    *version, rate = struct.unpack("<2hf", read_at(path, 4, 8))
    if not rate > 0:
        raise damaged(path, "its sampling rate is not a positive number")
    is_rhs = suffix == ".rhs"
    is_recent = is_rhs or version >= [2, 0]

    cursor = _Cursor(path, _NOTES_POSITION[suffix])
    cursor.skip_texts(_N_NOTES)
    notes = slice(_NOTES_POSITION[suffix], cursor.position)
    if is_rhs or version >= [1, 1]:
        cursor.take("<h")  # RHD: the number of thermometers; RHS: whether DC signals were saved
    if is_rhs or version >= [1, 3]:
        cursor.take("<h")  # the board's mode
    if is_recent:
        cursor.skip_texts(1)  # the reference channel
    (n_groups,) = cursor.take("<h")
    for _ in range(n_groups):
        cursor.skip_texts(2)  # the group's name and prefix
        enabled, n_channels = cursor.take("<2h2x")
        for _ in range(n_channels if enabled else 0):
            cursor.skip_texts(2)  # the channel's native and custom names
            cursor.take(_CHANNEL_FIELDS[suffix])

    content = bytearray(read_at(path, 0, cursor.position))
    content[notes] = struct.pack("<I", _NO_TEXT) * _N_NOTES
    return HeaderCopy(bytes(content), suffix, cursor.position, 128 if is_recent else 60)
