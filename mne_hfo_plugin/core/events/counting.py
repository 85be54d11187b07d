"""Which rows each kind of rate counts."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..checks import check_option
from ..errors import HFOError, ParameterError, listing
from .kinds import COUNTED, CROSS, HFO, RATE_KINDS, RIPPLE, SPIKE, SPIKE_RIPPLE


def check_kinds(kinds: Any) -> list[str]:
    """Return one kind or several as a list, or raise `ParameterError`."""
    names = list(kinds) if isinstance(kinds, Iterable) and not isinstance(kinds, str) else [kinds]
    if not names:
        raise ParameterError(f"kinds is empty. Give some of {listing(RATE_KINDS)}.")
    for name in names:
        check_option("Each of kinds", name, RATE_KINDS)
    return names


def counted_rows(table: pd.DataFrame, spikes: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the events or spikes that a kind counts. ``cross`` has no rows of its own."""
    if kind == SPIKE:
        return spikes
    if kind != SPIKE_RIPPLE:
        return table[table["kind"].isin(COUNTED[kind])]
    ripples = table[table["kind"].isin(COUNTED[RIPPLE])]
    if ripples.empty:
        return ripples
    if "with_spike" not in ripples:
        raise HFOError("Spike ripples are counted by the column with_spike. Keep it in the table.")
    return ripples[ripples["with_spike"].fillna(False).astype(bool)]


def cross_of(spikes: Any, hfos: Any) -> Any:
    """Return the cross rate of a spike rate and an HFO rate, or the same of two counts."""
    return np.sqrt(spikes * hfos)


def count_by_channel(
    table: pd.DataFrame, spikes: pd.DataFrame, kind: str, index: pd.Index
) -> pd.Series:
    """Return a kind's count for each recording and channel of `index`."""
    if index.empty:
        return pd.Series(index=index, dtype=float)
    if kind == CROSS:
        return cross_of(
            count_by_channel(table, spikes, SPIKE, index),
            count_by_channel(table, spikes, HFO, index),
        )
    sizes = counted_rows(table, spikes, kind).groupby(["recording", "channel"]).size()
    return sizes.reindex(index, fill_value=0).astype(float)
