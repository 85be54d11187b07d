"""Errors and warnings for causes that the user can mend."""

import difflib
import importlib.util
import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class HFOError(ValueError):
    """Bad input. The message names the cause and the remedy, so it needs no traceback."""


class ParameterError(HFOError):
    """An argument has the wrong type or lies outside its range."""


class ReadError(HFOError):
    """A file is empty, damaged, ambiguous or of an unknown format."""


class MissingFileError(ReadError, FileNotFoundError):
    """A file or folder does not exist."""


class OutputExistsError(HFOError, FileExistsError):
    """Writing would replace earlier results, and the user did not ask for that."""


class FileInUseError(HFOError, PermissionError):
    """A file cannot be replaced, because another program holds it open."""


class HFOWarning(UserWarning):
    """The analysis goes on, but covers less than, or differs from, what was asked."""


def warn(message: str) -> None:
    """Issue an `HFOWarning` that points at the caller's code rather than at ours."""
    import sys

    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HFOWarning, stacklevel=level)


def suggest(name: str, known: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the known name nearest to `name`, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


class MissingExtraError(HFOError, ImportError):
    """An optional dependency is not installed."""


def require(extra: str, *modules: str) -> None:
    """Raise `MissingExtraError`, with the command that mends it, unless the modules are there."""
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        raise MissingExtraError(
            f"This needs {listing(missing)}, from the extra {extra!r}. In a clone of "
            f'mne-hfo-plugin, run: pip install ".[{extra}]"'
        )
