"""Bytes, text and companion files, as Windows programs leave them."""

import codecs
import math
from collections.abc import Iterable
from io import RawIOBase
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import MissingFileError, ReadError, warn
from .faults import cut_in_header, damaged

_LARGEST_TEXT = 2**28  # bytes
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def read_at(path: Path, position: int, size: int) -> bytes:
    """Return part of a header, having checked that the file is long enough to hold it."""
    if position + size > path.stat().st_size:
        raise cut_in_header(path)
    with path.open("rb") as file:
        file.seek(position)
        return file.read(size)


def integer_at(path: Path, position: int, size: int) -> int:
    """Return an unsigned little-endian integer of `size` bytes."""
    return int.from_bytes(read_at(path, position, size), "little")


def open_samples(path: Path) -> RawIOBase:
    """Open a file for one read. No handle is kept, so that stores pickle and threads share none."""
    try:
        return path.open("rb", buffering=0)
    except FileNotFoundError:
        raise MissingFileError(
            f"{path} was moved or deleted after it was opened. Put it back, or open it again."
        ) from None


def read_into(file: RawIOBase, position: int, buffer: NDArray[Any]) -> None:
    """Fill a contiguous array from a file. Unlike a memory map, this leaves nothing resident."""
    rest = buffer.reshape(-1).view(np.uint8).data
    file.seek(position)
    while len(rest):
        count = file.readinto(rest)
        if not count:
            name = getattr(file, "name", "The file")
            raise ReadError(f"{name} was truncated after it was opened. Copy and open it again.")
        rest = rest[count:]


def decode(text: bytes) -> str:
    """Decode UTF-8 where that is valid, and Windows' Western encoding otherwise."""
    try:
        return text.decode("utf-8-sig")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def field_text(field: bytes) -> str:
    """Decode a text field of fixed width, which ends at its first NUL."""
    return decode(field.partition(b"\0")[0]).strip()


def decode_file(content: bytes) -> str:
    """Decode a text file, which may also be in UTF-16, and end its lines with line feeds."""
    is_utf16 = content.startswith(_UTF16_MARKS)
    text = content.decode("utf-16", errors="replace") if is_utf16 else decode(content)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """Read a text header or table."""
    if path.stat().st_size > _LARGEST_TEXT:
        raise damaged(path, "it is far too large for a text header")
    return decode_file(path.read_bytes())


def warn_of_guessed_encoding(path: Path, names: Iterable[str]) -> None:
    """Warn if the channels' `names` have accents, in a file that does not show its encoding."""
    accented = [name for name in names if not name.isascii()]
    if not accented:
        return
    content = path.read_bytes()
    try:
        content.decode("utf-16" if content.startswith(_UTF16_MARKS) else "utf-8")
    except UnicodeDecodeError:
        warn(f"{path} is not UTF-8, so {accented[0]!r} may be misread. Save it as UTF-8.")


def read_sections(path: Path) -> dict[str, list[str]]:
    """Return the lines under each ``[section]``, by its name in lower case."""
    sections: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in map(str.strip, read_text(path).split("\n")):
        if line.startswith("[") and line.endswith("]"):
            lines = sections.setdefault(line[1:-1].strip().lower(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def settings(lines: list[str]) -> dict[str, str]:
    """Return the values of ``key=value`` lines, by their keys in lower case."""
    parts = (line.partition("=") for line in lines)
    return {key.strip().lower(): value.strip() for key, equals, value in parts if equals}


def find_beside(path: Path, name: str) -> Path | None:
    """Return the file called `name`, in any letter case, in the folder of `path`."""
    name = PureWindowsPath(name).name
    if (path.parent / name).is_file():
        return path.parent / name
    matches = (other for other in path.parent.iterdir() if other.name.lower() == name.lower())
    return min((other for other in matches if other.is_file()), default=None)


def companion(path: Path, name: str) -> Path:
    """Return a file without which `path` cannot be read."""
    found = find_beside(path, name)
    if found is None:
        # Only the extension is quoted: a header may keep an old name that identifies the patient.
        named = PureWindowsPath(name)
        if named.stem.lower() == path.stem.lower():
            raise MissingFileError(
                f"Cannot read {path}: {path.stem}{named.suffix} is missing. Put it in the same "
                "folder."
            )
        raise MissingFileError(
            f"Cannot read {path}: the {named.suffix} file that its header names is missing. Put it "
            "in the same folder; if the files were renamed, correct the name in the header."
        )
    if not found.stat().st_size:
        raise ReadError(f"Cannot read {path}: its {found.suffix} file is empty. Copy it again.")
    return found


def stem_of(path: Path) -> str:
    """Return a file's name without its extension, which may be followed by ``.gz``."""
    return Path(path.name.removesuffix(".gz")).stem


def number_or_nan(text: str) -> float:
    """Read a number, which may have a decimal comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
