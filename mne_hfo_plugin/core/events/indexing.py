"""Which rows ``events[key]`` stands for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import HFOError, listing, suggest
from .kinds import COUNTED, HFO, KINDS, SPIKE_KINDS, parse_kind


class EventIndexError(HFOError, IndexError):
    """A position or a mask does not fit the events."""


class EventKeyError(HFOError, KeyError):
    """A text is no kind, channel or query."""

    __str__ = HFOError.__str__  # KeyError would put the message in quotes


def texts_of(key: Any) -> list[str]:
    """Return the texts that a key consists of, or none if it holds anything else."""
    items = list(key) if isinstance(key, list | tuple | np.ndarray) and np.ndim(key) else [key]
    return list(map(str, items)) if all(isinstance(item, str) for item in items) else []


def rows_at(key: Any, count: int) -> np.ndarray:
    """Return the positions that a whole number, a list of them, a slice or a mask chooses."""
    if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
        # A mask from a sorted table still names its rows.
        is_by_row = set(key.index) == set(range(len(key)))
        key = (key.sort_index() if is_by_row else key).to_numpy(bool, na_value=False)
    try:
        rows = np.arange(count)[list(key) if isinstance(key, tuple) else key]
    except (IndexError, TypeError, ValueError) as error:
        raise EventIndexError(_index_advice(count, f"{error}")) from error
    if rows.ndim > 1:
        raise EventIndexError(_index_advice(count, f"got {key!r}"))
    return np.atleast_1d(rows)


def _index_advice(count: int, cause: str) -> str:
    return (
        f"Cannot index {count} events: {cause}. Give positions below {count}, a slice, a mask "
        "with one value for each event, a kind, a channel or a query."
    )


def kinds_named(texts: Sequence[str]) -> list[str] | None:
    """Return the kinds of row that the texts name, or None if any names none."""
    kinds: list[str] = []
    for text in texts:
        # The parser ignores digits and signs, and would take the channel R1 for a ripple.
        is_word = text.replace("_", "").replace(" ", "").isalpha()
        kind = parse_kind(text) if is_word else None
        if kind is None:
            return None
        kinds += COUNTED[HFO] if kind == HFO else [kind]
    return kinds


def check_query(text: str, table: pd.DataFrame, channels: Sequence[str]) -> None:
    """Refuse a bare word that is no flag of the table, with what the user may have meant."""
    if text in table and pd.api.types.is_bool_dtype(table[text]):
        return
    if text in table:
        raise EventKeyError(f"{text!r} is a column. Take it from to_data_frame().")
    if text in SPIKE_KINDS:
        raise EventKeyError(
            f"{text!r} is no kind of row. Use the table `spikes`, query('with_spike') or "
            f"rates({text!r})."
        )
    if not any(sign in text for sign in " <>=~&|(."):
        raise EventKeyError(
            f"{text!r} is no kind ({listing(KINDS)}), channel ({listing(channels)}) or query."
            f"{suggest(text, [*KINDS, *channels])}"
        )
