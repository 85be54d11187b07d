"""Whether the pattern of rates repeats, and whether enough was recorded."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.errors import warn
from ..core.estimators import each_sample
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR, LABELS
from ..dsp.compiled import FloatArray
from .area import HFOArea
from .rates import interval_counts, interval_rates

_SHUFFLES = 5000
_SIZES, _SPLITS = 24, 20
#: A pair of intervals agrees above this percentile of the shuffled cosines (Fedele et al. 2017).
CHANCE_PERCENTILE = 97.5
#: With fewer channels, over 2.5% of shuffles put a lone active channel back in its place.
_FEWEST_CHANNELS = 40
#: Cosines that are closer than this are equal but for rounding.
_ROUNDING = 1e-9
_TOO_LITTLE = "it needs events, and two intervals or more"


class Retest(NamedTuple):
    """The ``share`` of pairs of intervals that agree; or NaN, with the ``reason``."""

    share: float
    reason: str | None = None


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
    return _real_and_shuffled(_known_rates(interval_rates(events, kind)), random_state)


def _known_rates(rates: pd.DataFrame) -> FloatArray:
    return rates.dropna(axis=1, how="all").to_numpy()


def _real_and_shuffled(
    rates: FloatArray, random_state: int | None
) -> tuple[FloatArray, FloatArray]:
    if len(rates) < 2 or not np.nansum(rates):
        return np.zeros(0), np.zeros(0)
    real = np.concatenate(
        [_cosines(rates[i : i + 1], rates[i + 1 :]) for i in range(len(rates) - 1)]
    )
    rng = np.random.default_rng(random_state)
    first, second = rng.choice(np.column_stack(np.triu_indices(len(rates), 1)), _SHUFFLES).T
    return real, _cosines(rates[first], rng.permuted(rates[second], axis=1))


def retest_of_rates(rates: pd.DataFrame, random_state: int | None = 0) -> Retest:
    """Return `test_retest` for a table of `interval_rates`, or the reason why it is undefined."""
    known = _known_rates(rates)
    real, shuffled = _real_and_shuffled(known, random_state)
    if not len(real):
        return Retest(np.nan, _TOO_LITTLE)
    n_channels = known.shape[1]
    if (known > 0).any(axis=0).sum() == 1:  # known exactly, so that the seed has no say near 40
        if n_channels >= _FEWEST_CHANNELS:
            return Retest(float(np.mean(real > 0)))
        return Retest(
            np.nan,
            f"only one channel of {n_channels} is active, and among fewer than {_FEWEST_CHANNELS} "
            "even perfect agreement is within chance",
        )
    chance = np.percentile(shuffled, CHANCE_PERCENTILE) + _ROUNDING
    if chance >= 1:
        return Retest(
            np.nan,
            "too few channels differ in rate, so even perfect agreement is within chance",
        )
    return Retest(float(np.mean(real > chance)))


def test_retest(events: Any, kind: str = FRANDR, *, random_state: int | None = 0) -> Any:
    """Return the share of pairs of intervals whose rates agree beyond chance (Fedele et al. 2017).

    A pair agrees if the cosine of its rates by channel is above the 97.5th percentile of that
    cosine with channels shuffled. With one interval, or no events, the result is NaN. It is NaN
    too, with a warning that gives the reason, when no pair could pass however well it agreed: as
    with one active channel among fewer than 40.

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
        retest = retest_of_rates(interval_rates(sample, kind), random_state)
        if retest.reason not in (None, _TOO_LITTLE):
            whose = f" of {sample.patient.id}" if sample.patient and sample.patient.id else ""
            warn(f"The {LABELS[kind]} test-retest{whose} is undefined: {retest.reason}.")
        return retest.share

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
