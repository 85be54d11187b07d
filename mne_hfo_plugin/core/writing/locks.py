"""Keeping two runs from writing into one folder at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import HFOError


@contextmanager
def locked(lock_file: Path, folder: Path) -> Iterator[None]:
    """Hold the lock of a folder, or raise `HFOError` if another run holds it.

    The operating system holds the lock, and frees it when the process ends in any way. That
    `lock_file` exists means nothing, so a killed run leaves no stale lock. On a file system
    without locks the work goes on unguarded.
    """
    lock = FileLock(lock_file, blocking=False, fallback_to_soft=False, preserve_lock_file=True)
    try:
        lock.acquire()
    except Timeout:
        raise HFOError(f"Another run is writing to {folder}. Wait for it.") from None
    except PermissionError:
        raise  # the file is another user's, whose run may be under way
    except (OSError, NotImplementedError):
        pass  # the file system has no locks
    try:
        yield
    finally:
        lock.release()
