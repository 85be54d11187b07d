"""Whether the pattern of rates repeats, and whether enough was recorded."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.estimators import each_sample
from ..core.events import HFOEvents
from ..core.kinds import FRANDR
from ..dsp.compiled import FloatArray
from .area import HFOArea
from .rates import interval_counts, interval_rates

_SHUFFLES = 5000
_SIZES, _SPLITS = 24, 20


def _cosines(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the cosine of each two rows over the channels that both have; 0 without events."""
    shared = ~(np.isnan(a) | np.isnan(b))
    a, b = np.where(shared, a, 0), np.where(shared, b, 0)
    norms = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return np.divide((a * b).sum(axis=1), norms, out=np.zeros(len(a)), where=norms > 0)


def retest_cosines(
    events: HFOEvents, kind: str = FRANDR, random_state: int | None = 0
) -> tuple[FloatArray, FloatArray]:
    """Return the cosines between the rates of each two intervals, and with channels shuffled."""
    rates = interval_rates(events, kind).dropna(axis=1, how="all").to_numpy()
    if len(rates) < 2 or not np.nansum(rates):
        return np.zeros(0), np.zeros(0)
    real = np.concatenate(
        [_cosines(rates[i : i + 1], rates[i + 1 :]) for i in range(len(rates) - 1)]
    )
    rng = np.random.default_rng(random_state)
    first, second = rng.choice(np.column_stack(np.triu_indices(len(rates), 1)), _SHUFFLES).T
    return real, _cosines(rates[first], rng.permuted(rates[second], axis=1))


def test_retest(events: Any, kind: str = FRANDR, *, random_state: int | None = 0) -> Any:
    """Return the share of pairs of intervals whose rates agree beyond chance (Fedele et al. 2017).

    A pair agrees if the cosine of its rates by channel is above the 97.5th percentile of that
    cosine with channels shuffled. With one interval, or no events, the result is NaN.

    Parameters
    ----------
    events : HFOEvents, or a list with one for each patient
        The events.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to compare.
    random_state : int or None
        The seed of the shuffles.
    """

    def share(sample: HFOEvents) -> float:
        real, shuffled = retest_cosines(sample, kind, random_state)
        return float(np.mean(real > np.percentile(shuffled, 97.5))) if len(real) else np.nan

    return each_sample(share, events)


test_retest.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it by its name


def _dice(first: list[str], second: list[str]) -> float:
    return (
        2 * len(set(first) & set(second)) / (len(first) + len(second))
        if first or second
        else np.nan
    )


def area_convergence(events: HFOEvents, area: HFOArea | None = None) -> pd.DataFrame:
    """Show how one patient's area settles as intervals are added.

    Returns
    -------
    DataFrame
        Indexed by the number of ``intervals``: their ``minutes``; the ``channels`` of the area
        from the first so many; its Dice overlap ``with_final``, which ends at 1 whatever the data;
        and the mean overlap ``between_halves``, of the areas from two separate random sets of that
        size. Enough was recorded if that is near 1.
    """
    area = HFOArea() if area is None else area
    events = area.counted(events)
    rates, rng = interval_rates(events, area.kind), np.random.default_rng(area.random_state)
    minutes = interval_counts(events, area.kind)[1].loc[rates.index].max(axis=1).cumsum() / 60
    final, rough, rows = (
        area.from_rates(rates).channels,
        clone(area).set_params(n_bootstrap=100),
        {},
    )
    for n in np.unique(np.linspace(1, len(rates), min(_SIZES, len(rates))).round().astype(int)):
        orders = [rng.permutation(len(rates)) for _ in range(_SPLITS * (2 * n <= len(rates)))]
        halves = [
            _dice(
                *(rough.from_rates(rates.iloc[half]).channels for half in (order[:n], order[-n:]))
            )
            for order in orders
        ]
        channels = area.from_rates(rates.iloc[:n]).channels
        rows[n] = (
            minutes.iloc[n - 1],
            channels,
            _dice(channels, final),
            pd.Series(halves, dtype=float).mean(),
        )
    columns = ["minutes", "channels", "with_final", "between_halves"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="intervals"), columns)
