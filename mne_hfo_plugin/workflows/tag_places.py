"""Where a recording's results and tags go by default, and how its tags are found again."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..core.errors import HFOError
from ..core.writing.atomic import staged
from .inputs import fingerprint
from .tags import TAGS_FILE, read_tags


def default_folder(recording: Path, detector: str) -> Path:
    """Return the folder beside a recording, or beside a folder of them, that the viewer writes."""
    return recording.with_name(f"{recording.stem}-hfo-{detector}")


def find_tags(recordings: Sequence[Path], pointers: Path | None = None) -> Path | None:
    """Return the newest file of tags that seems to be of these recordings, without opening them.

    It lies in a `default_folder`, or where `remember_tags` noted in the folder `pointers`.
    """
    found = [file for path in recordings for file in _beside(path.absolute())]
    if pointers is not None:
        for path in recordings:
            with suppress(OSError):
                found.append(Path(os.fsdecode(_pointer(path, pointers).read_bytes())))
    return max(filter(os.path.isfile, found), key=os.path.getmtime, default=None)


def remember_tags(recordings: Sequence[Path], file: Path, pointers: Path) -> None:
    """Note where some recordings' tags are, unless they are found without that."""
    if find_tags(recordings, pointers) == file:
        return
    notes = [_pointer(path, pointers).name for path in recordings]
    with staged(pointers, notes, overwrite=True) as scratch:
        for name in notes:
            (scratch / name).write_bytes(os.fsencode(file))


def _pointer(recording: Path, pointers: Path) -> Path:
    return pointers / fingerprint(recording.resolve())


def _beside(recording: Path) -> Iterator[Path]:
    """Yield the tags in a path's default folders, and those of its folder that name it."""
    yield from _in_default_folders(recording)
    for file in _in_default_folders(recording.parent):
        with suppress(HFOError, OSError):
            names = {tags.name for tags in read_tags(file).recordings.values()}
            if names & {recording.name, Path(recording.name.removesuffix(".gz")).stem}:
                yield file


def _in_default_folders(path: Path) -> list[Path]:
    return list(path.parent.glob(f"{glob.escape(path.stem)}-hfo-*/{TAGS_FILE}"))
