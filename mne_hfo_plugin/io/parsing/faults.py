"""The messages for files that cannot be read. None may quote a header's patient fields."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import HFOError, MissingFileError, ReadError, warn

REMEDY = "Copy or export the recording again."
# MNE raises a RuntimeError with these words, rather than an ImportError, for a missing package.
_NEEDED_BY_MNE = re.compile(r"to work, the module ([\w.]+).* is needed")


def damaged(path: Path | str, cause: str) -> ReadError:
    """Return the error for a file that contradicts its format."""
    return ReadError(f"{path} is damaged: {cause}. {REMEDY}")


def unsupported(path: Path | str, cause: str) -> ReadError:
    """Return the error for an intact file that holds something we cannot read."""
    return ReadError(f"Cannot read {path}: {cause}. Export the recording as EDF.")


def cut_in_header(path: Path) -> ReadError:
    """Return the error for a file that ends before its first sample."""
    size = path.stat().st_size
    return ReadError(f"{path} is truncated: its {size} bytes hold no whole record. {REMEDY}")


def report_truncation(path: Path, seconds: float, claimed: float | None, allowed: bool) -> None:
    """Raise for a file that stops after `seconds`, or only warn if the user allows that."""
    if seconds <= 0:
        raise cut_in_header(path)
    held = (
        f"it holds {seconds:.10g} s of the {claimed:.10g} s that its header claims"
        if claimed
        else f"it holds {seconds:.10g} s and then breaks off"
    )
    if not allowed:
        raise ReadError(
            f"{path} is truncated: {held}. Copy it again, or read what is there with "
            "allow_truncated=True (--allow-truncated)."
        )
    warn(f"{path} is truncated: {held}. Only that part is read.")


@contextmanager
def explained(path: Path, format_name: str) -> Iterator[None]:
    """Turn whatever a parser raises into one message.

    The parser's own words are dropped, since they may quote a line with the patient's name.
    """
    try:
        yield
    except HFOError:
        raise
    except FileNotFoundError as error:
        name = Path(error.filename).name if error.filename else "a file that belongs to it"
        raise MissingFileError(
            f"Cannot read {path}: {name} is missing. Copy all the files of the recording into "
            "one folder."
        ) from None
    except ImportError as error:
        raise ReadError(
            f"Cannot read {path}: {format_name} needs a package that is not installed ({error}). "
            "Install it, or export the recording as EDF."
        ) from None
    except Exception as error:
        if needed := _NEEDED_BY_MNE.search(str(error)):
            raise ReadError(
                f"Cannot read {path}: it needs the package {needed[1]}. Run pip install --upgrade "
                f"{needed[1]}, or export the recording as EDF."
            ) from None
        # EINVAL comes from seeking to a position that a damaged header gave.
        if isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:
            raise ReadError(
                f"Cannot read {path}: {error.strerror}. Check the file's permissions and its drive."
            ) from None
        raise ReadError(
            f"Cannot read {path} as {format_name}: it is truncated, damaged or of another format "
            f"({type(error).__name__}). {REMEDY}"
        ) from None
