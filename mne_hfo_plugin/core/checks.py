"""Checks of arguments, with errors that name the argument and what it may be."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import ParameterError, suggest

#: The longest window or gap, in seconds, that a detector's parameter may give. A greater value is
#: more likely a number of milliseconds.
_LONGEST_HFO_TIME = 0.25


def is_path(value: Any) -> bool:
    """Tell whether an argument names a file, and is not the thing itself."""
    return isinstance(value, str | os.PathLike)


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> None:
    """Raise `ParameterError` unless `value` is a finite number within the limits."""
    number: Any = value
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if (
        is_number
        and math.isfinite(number)
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (at_most is None or number <= at_most)
    ):
        return
    limits = {"above": above, "at least": at_least, "at most": at_most}
    conditions = [f"{word} {limit:g}" for word, limit in limits.items() if limit is not None]
    wanted = "a whole number" if whole else "a number"
    if conditions:
        wanted += ", " + " and ".join(conditions)
    raise ParameterError(f"{name} must be {wanted}; got {value!r}.")


def check_option(name: str, value: Any, allowed: Collection[str]) -> None:
    """Raise `ParameterError` unless `value` is one of the allowed words."""
    if not (isinstance(value, str) and value in allowed):
        options = ", ".join(repr(option) for option in allowed)
        hint = suggest(str(value), allowed)
        raise ParameterError(f"{name} must be one of {options}; got {value!r}.{hint}")


def check_flag(name: str, value: Any) -> None:
    """Raise `ParameterError` unless `value` is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ParameterError(f"{name} must be True or False; got {value!r}.")


def check_band(name: str, value: Any, *, lowest: float = 1.0) -> None:
    """Raise `ParameterError` unless `value` is a rising pair of frequencies."""
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise ParameterError(f"{name} must be two frequencies in Hz, (low, high); got {value!r}.")
    check_number(f"The lower edge of {name}", value[0], at_least=lowest)
    check_number(f"The upper edge of {name}", value[1], above=value[0])


def check_seconds(**times: Any) -> None:
    """Raise `ParameterError` unless each value is a time in seconds on the scale of an HFO."""
    for name, value in times.items():
        check_number(f"{name}, in seconds,", value, at_least=0, at_most=_LONGEST_HFO_TIME)
