"""Writing files so that a failure leaves nothing half-written and loses nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..errors import HFOError, OutputExistsError
from . import windows

#: How the name of a scratch folder begins.
SCRATCH_PREFIX = ".writing-"
#: The random bytes in that name. They are few because Windows limits the length of a path.
_RANDOM_BYTES = 4


def check_writable(folder: Path, names: Sequence[str], *, overwrite: bool) -> None:
    """Raise now if `staged` would refuse these files, so that no long work is wasted."""
    missing = _missing_folders(folder)
    for new_folder in missing:
        windows.check_name(new_folder.name)
    existing = missing[-1].absolute().parent if missing else folder
    if not existing.is_dir():
        raise HFOError(f"Cannot write into {folder}: {existing} is a file, not a folder.")
    if not os.access(existing, os.W_OK):
        raise HFOError(f"Cannot write into {folder}: no permission. Choose another folder.")
    for name in names:
        windows.check_name(name)
        path = folder / name
        if path.is_dir():
            raise HFOError(f"Cannot write {path}: a folder has that name.")
        if path.exists() and not overwrite:
            raise OutputExistsError(
                f"{path} exists. Choose another place, or ask to replace it "
                "(--overwrite, or overwrite=True in Python)."
            )
        windows.check_replaceable(path)


@contextmanager
def staged(folder: Path, names: Sequence[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch folder in which to write `names`, and move them into `folder` on success.

    No file is moved before all are on disk and none is held open, so an error or a full disk
    leaves earlier results whole. They are moved in the order given. A name that was not written
    is removed from `folder`, so that no stale file lies among the new ones.
    """
    check_writable(folder, names, overwrite=overwrite)
    new_folders = _missing_folders(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch_folder(folder) as scratch:
            yield scratch
            _move_into_place(scratch, folder, names)
    except BaseException:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()
        raise


def write_file(path: Path, content: str | bytes, *, overwrite: bool) -> None:
    """Write one file, whole or not at all. Text is written as UTF-8."""
    encoded = content.encode("utf-8") if isinstance(content, str) else content
    with writing(path), staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        (scratch / path.name).write_bytes(encoded)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make a failed write name its target, where the system names nothing or a scratch file."""
    try:
        yield
    except OSError as error:
        is_named = error.filename and SCRATCH_PREFIX not in str(error.filename)
        if is_named or isinstance(error, HFOError):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _missing_folders(folder: Path) -> list[Path]:
    """Return the folder and those above it that do not exist yet, the deepest first."""
    missing = []
    for path in (folder, *folder.absolute().parents):
        if path.exists():
            break
        missing.append(path)
    return missing


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder with the usual permissions, and remove it afterwards.

    `tempfile.mkdtemp` makes a folder that only its owner may read. On Windows, files that are
    moved out of such a folder stay so, and colleagues could not open results on a shared drive.
    """
    scratch = parent / f"{SCRATCH_PREFIX}{secrets.token_hex(_RANDOM_BYTES)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_into_place(scratch: Path, folder: Path, names: Sequence[str]) -> None:
    written = [name for name in names if (scratch / name).exists()]
    for name in written:
        windows.check_replaceable(scratch / name)  # a virus scanner may be reading the new file
        with (scratch / name).open("rb+") as file:
            os.fsync(file.fileno())
    # The user may have opened an earlier result while the new ones were being written.
    for name in names:
        windows.check_replaceable(folder / name)
    for name in names:
        target = folder / name
        if name in written:
            windows.when_released(target, partial((scratch / name).replace, target))
        else:
            windows.when_released(target, partial(target.unlink, missing_ok=True))
