"""Writing files so that a failure leaves nothing half-written and loses nothing."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import HFOError, OutputExistsError


def check_writable(folder: Path, names: Sequence[str], *, overwrite: bool) -> None:
    """Raise now if `staged` would refuse these files, so that no long work is wasted."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise HFOError(f"Cannot write into {folder}: {existing} is a file, not a folder.")
    if not os.access(existing, os.W_OK):
        raise HFOError(f"Cannot write into {folder}: no permission. Choose another folder.")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise HFOError(f"Cannot write {path}: a folder has that name.")
        if path.exists() and not overwrite:
            raise OutputExistsError(
                f"{path} exists. Choose another place, or ask to replace it "
                "(--overwrite, or overwrite=True in Python)."
            )


@contextmanager
def staged(folder: Path, names: Sequence[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch folder in which to write `names`, and move them into `folder` on success.

    No file is moved before all are on disk, so an error or a full disk leaves earlier results
    whole. They are moved in the order given. A name that was not written is removed from
    `folder`, so that no stale file lies among the new ones.
    """
    check_writable(folder, names, overwrite=overwrite)
    created = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    scratch = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        yield scratch
        written = [name for name in names if (scratch / name).exists()]
        for name in written:
            with (scratch / name).open("rb+") as file:
                os.fsync(file.fileno())
        for name in names:
            if name in written:
                (scratch / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        created = []
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()
