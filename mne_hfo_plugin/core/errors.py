"""Errors and warnings for causes that the user can mend."""

import difflib
import importlib.util
import os
import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import NamedTuple

#: With the separator, or a user's ``mne_hfo_plugin_trial.py`` beside it would count as ours.
_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
#: The least similarity, on difflib's scale from 0 to 1, of a name that is worth suggesting.
_LEAST_SIMILARITY = 0.5


class HFOError(ValueError):
    """Bad input. The message names the cause and the remedy, so it needs no traceback.

    Every error of this package that a user can mend is an ``HFOError``, which is a ``ValueError``.
    The one for a missing file is also a ``FileNotFoundError``, and the one for results that
    exist already is also a ``FileExistsError``.

    See Also
    --------
    HFOWarning : What is issued when the analysis can go on.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> try:
    ...     hfo.Patient(ilae=7)
    ... except hfo.HFOError as error:
    ...     print(error)
    ilae must be a whole number, at least 1 and at most 6; got 7.
    """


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


class MissingExtraError(HFOError, ImportError):
    """An optional dependency is not installed."""


class HFOWarning(UserWarning):
    r"""The analysis goes on, but covers less than, or differs from, what was asked.

    Python's ``warnings`` module can hide these warnings, or turn them into errors.

    See Also
    --------
    HFOError : What is raised when the analysis cannot go on.

    Examples
    --------
    This table's two outcomes contradict each other. Here the warning stops the program:

    >>> import mne_hfo_plugin as hfo
    >>> import warnings
    >>> from pathlib import Path
    >>> _ = Path("outcome.csv").write_text("participant_id,ilae,engel\n01,1,IV\n")
    >>> with warnings.catch_warnings(action="error", category=hfo.HFOWarning):
    ...     hfo.read_labels("outcome.csv")
    Traceback (most recent call last):
    mne_hfo_plugin.core.errors.HFOWarning: ...line 2: one outcome contradicts another...
    """


class Audience(NamedTuple):
    """Who is told of one job's warnings: the notes of its reports, and the user."""

    reports: tuple[list[str], ...] = ()
    is_shown: bool = True


_ONLY_THE_USER = Audience()
#: Each thread has its own, which `feedback.notes` sets.
audience: ContextVar[Audience] = ContextVar("audience_of_warnings", default=_ONLY_THE_USER)


def is_our_code(frame: FrameType) -> bool:
    """Say whether a frame runs code of this package."""
    return frame.f_code.co_filename.startswith(_PACKAGE)


def warn(message: str) -> None:
    """Issue an `HFOWarning` that points at the caller's code rather than at ours."""
    reports, is_shown = audience.get()
    is_repeat = any(message in notes for notes in reports)
    for notes in reports:
        if message not in notes:
            notes.append(message)
    if is_repeat or not is_shown:
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and is_our_code(frame):
        frame = frame.f_back
        level += 1
    if not reports:
        warnings.warn(message, HFOWarning, stacklevel=level)
        return
    place = (frame.f_code.co_filename, frame.f_lineno)
    try:
        # Without a registry, it is shown even if an earlier job gave it from the same line.
        warnings.warn_explicit(message, HFOWarning, *place, frame.f_globals.get("__name__", ""))
    except HFOWarning as warning:  # a job that reports its warnings is not stopped by them
        warnings.showwarning(warning, HFOWarning, *place)


def suggest(name: str, known: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the known name nearest to `name`, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=_LEAST_SIMILARITY)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def require(extra: str, *modules: str) -> None:
    """Raise `MissingExtraError`, with the command that mends it, unless the modules are there."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        raise MissingExtraError(
            f"This needs {listing(missing)}, from the extra {extra!r}. In a clone of "
            f'mne-hfo-plugin, run: pip install ".[{extra}]"'
        )
