"""Opening a FIF file, with a check that it is whole. MNE reads a cut file as a short one."""

import gzip
import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

from ...core.errors import ReadError
from ..parsing.faults import REMEDY, damaged

_TAG = struct.Struct(">iiii")  # its kind, its type, its size and the position of the next
_LARGEST_TAG = 2**25  # bytes, for one that holds no samples


def open_fif(path: Path) -> tuple[mne.io.BaseRaw, bool]:
    """Return MNE's recording, and whether all of its files are whole."""
    is_whole = _is_whole(path)
    try:
        raw = _read(path)
    except Exception as error:
        if "Split raw file" in str(error):  # MNE's words for a part that is missing
            raise FileNotFoundError from None
        if is_whole:
            raise
        raise _unusable(path) from None
    return raw, is_whole and all(map(_is_whole, raw.filenames[1:]))


def _read(path: Path) -> mne.io.BaseRaw:
    if path.suffix.lower() != ".gz":
        return mne.io.read_raw_fif(path)
    # It is loaded, since each lazy read would decompress it from its start.
    if path.suffix == ".gz":
        return mne.io.read_raw_fif(path, preload=True)
    with gzip.open(path) as file:  # MNE knows the extension only in lower case
        return mne.io.read_raw_fif(file, preload=True)


def _is_whole(path: Path) -> bool:
    """Follow the tags, and say whether every block that is opened is also closed."""
    open_blocks = 0
    position = 0
    has_samples = False
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        try:
            while len(tag := file.read(_TAG.size)) == _TAG.size:
                kind, _, size, following = _TAG.unpack(tag)
                if size < 0 or (position == 0 and kind != FIFF.FIFF_FILE_ID):
                    raise damaged(path, "it is not made of FIF tags")
                if kind == FIFF.FIFF_DATA_BUFFER:
                    has_samples = True
                elif size > _LARGEST_TAG:
                    raise damaged(path, "a tag of its header is impossibly large")
                elif kind == FIFF.FIFF_BLOCK_START:
                    open_blocks += 1
                elif kind == FIFF.FIFF_BLOCK_END:
                    open_blocks -= 1
                if following == FIFF.FIFFV_NEXT_NONE:
                    break
                if 0 < following <= position:
                    raise damaged(path, "its tags form a loop")
                position = following if following > 0 else position + _TAG.size + size
                file.seek(position)
        except EOFError:  # a compressed file that was cut
            return False
    if open_blocks and not has_samples:
        raise _unusable(path)
    return position > 0 and open_blocks == 0


def _unusable(path: Path) -> ReadError:
    size = path.stat().st_size
    return ReadError(f"{path} is truncated, and its {size} bytes cannot be read in part. {REMEDY}")
