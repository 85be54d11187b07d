"""How much is said. There is one logger, MNE's, so ``mne.set_log_level`` and its log file apply."""

import functools
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar, cast

import mne

from ..errors import HFOWarning, ParameterError

Verbose: TypeAlias = bool | str | int | None

Function = TypeVar("Function", bound=Callable[..., Any])

#: Importing MNE has given it its level and its handler.
logger = logging.getLogger("mne")

_LEVELS = ("debug", "info", "warning", "error", "critical")


def obeys_verbose(function: Function) -> Function:
    """Run a function at the level of its keyword-only argument ``verbose``."""

    @functools.wraps(function)
    def at_level(*args: Any, **kwargs: Any) -> Any:
        verbose = kwargs.get("verbose")
        if verbose is None:
            return function(*args, **kwargs)
        with _use_level(verbose):
            return function(*args, **kwargs)

    return cast(Function, at_level)


@contextmanager
def _use_level(verbose: object) -> Iterator[None]:
    is_named = isinstance(verbose, str) and verbose.lower() in _LEVELS
    if not is_named and not isinstance(verbose, int):
        raise ParameterError(
            f"verbose must be True, False, None or one of {', '.join(_LEVELS)}; got {verbose!r}."
        )
    with mne.use_log_level(verbose):
        if logger.getEffectiveLevel() <= logging.WARNING:
            yield
        else:
            with _hiding_warnings():
                yield


@contextmanager
def _hiding_warnings() -> Iterator[None]:
    """Show no `HFOWarning`, even where a job turns them on again to gather them for its report."""
    with warnings.catch_warnings(action="ignore", category=HFOWarning):
        show = warnings.showwarning

        def show_others(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
            if not issubclass(category, HFOWarning):
                show(message, category, *args, **kwargs)

        warnings.showwarning = show_others
        yield
