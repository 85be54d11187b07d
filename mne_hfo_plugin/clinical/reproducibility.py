"""Whether the pattern of rates repeats, and whether enough was recorded."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.docs import fill_doc
from ..core.errors import warn
from ..core.estimators import each_element
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR, LABELS
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from .area import Area, HFOArea
from .confidence import assured_share
from .rates import Counts, interval_weights

#: A pair of intervals agrees above this percentile of the shuffled cosines (Fedele et al. 2017).
CHANCE_PERCENTILE = 97.5
#: The number of shuffled cosines from which that percentile is taken.
_SHUFFLES = 5000
#: With fewer channels, over 2.5% of shuffles put a lone active channel back in its place.
_FEWEST_CHANNELS = 40
#: Cosines that are closer than this are equal but for rounding.
_ROUNDING = 1e-9
#: The one reason for an undefined test-retest that is too common to warn of.
_TOO_LITTLE_DATA = "it needs events, and two intervals or more"

#: The most rows in the table of `area_convergence`.
_MOST_SIZES = 24
#: The number of random pairs of sets of intervals that are compared for each row.
_SPLITS = 20
#: Kittler's resamples for the area of one such set. They are few because the sets are many.
_QUICK_RESAMPLES = 100


class Retest(NamedTuple):
    """The ``share`` of pairs of intervals that agree; or NaN, with the ``reason``."""

    share: float
    reason: str | None = None


@fill_doc
def test_retest(events: Any, kind: str = FRANDR, *, random_state: int | None = 0) -> Any:
    r"""Return the share of pairs of intervals whose rates agree beyond chance.

    This is the test-retest reliability of Fedele et al. [1]_. A value near 1 means that the same
    channels are the active ones from one interval to the next. A pair weighs as its shorter
    interval does in `HFOArea`.

    Parameters
    ----------
    events : HFOEvents or list of HFOEvents
        The events of one patient, or of each of several.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to compare.
    random_state : int or None
        The seed of the shuffles.

    Returns
    -------
    float or list of float
        The share, for each patient. With one interval, or no events, it is NaN. It is NaN too,
        with a warning that gives the reason, when no pair could pass however well it agreed. That
        is so with one active channel among fewer than 40.

    See Also
    --------
    area_convergence : Whether enough was recorded.
    mne_hfo_plugin.clinical.interval_rates : The intervals and their rates.

    Notes
    -----
    With :math:`r_{ic}` for the rate of channel :math:`c` in interval :math:`i`, two intervals have
    the cosine

    .. math:: \frac{\sum_c r_{ic} r_{jc}}{\sqrt{\sum_c r_{ic}^2 \sum_c r_{jc}^2}},

    over the channels that both have. It is 0 if either has no events. The pair agrees if its
    cosine is above the 97.5th percentile of 5000 cosines of random pairs, in each of which one
    interval's channels are shuffled.

    References
    ----------
    .. [1] %(fedele_2017)s

    Examples
    --------
    Four intervals of 5 min each have 12 events on A1, 6 on A2 and 2 on A3.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> pattern = 12 * ["A1"] + 6 * ["A2"] + 2 * ["A3"]
    >>> marks = pd.DataFrame({"onset": range(0, 1200, 15), "duration": 0.1, "channel": 4 * pattern})
    >>> channels = [f"A{number}" for number in range(1, 11)]
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=channels, seconds=1200)
    >>> hfo.test_retest(events, "hfo")
    1.0
    """

    def share_of(element: HFOEvents) -> float:
        counts = Counts.of(element, kind)
        retest = retest_of_rates(counts.rates, random_state, counts.rated_seconds)
        if retest.reason not in (None, _TOO_LITTLE_DATA):
            whose = f" of {element.patient.id}" if element.patient and element.patient.id else ""
            warn(f"The {LABELS[kind]} test-retest{whose} is undefined: {retest.reason}.")
        return retest.share

    return each_element(share_of, events)


test_retest.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it by its name


def retest_of_area(area: Area) -> Retest:
    """Return `test_retest` for the rates that an area was drawn from."""
    counts = area.known_counts()
    return retest_of_rates(counts.rates, seconds=counts.rated_seconds)


def retest_of_rates(
    rates: pd.DataFrame, random_state: int | None = 0, seconds: pd.DataFrame | None = None
) -> Retest:
    """Return `test_retest` for a table of `interval_rates`, or the reason why it is undefined."""
    known = _of_analysed_channels(rates)
    real, shuffled = _real_and_shuffled_cosines(known, random_state)
    if not len(real):
        return Retest(np.nan, _TOO_LITTLE_DATA)
    weights = np.ones(len(real)) if seconds is None else _pair_weights(seconds)
    n_active_channels = (known > 0).any(axis=0).sum()
    if n_active_channels == 1:
        return _retest_of_one_active_channel(real, weights, n_channels=known.shape[1])
    chance_level = np.percentile(shuffled, CHANCE_PERCENTILE) + _ROUNDING
    if chance_level >= 1:
        return Retest(
            np.nan,
            "too few channels differ in rate, so even perfect agreement is within chance",
        )
    return Retest(float(np.average(real > chance_level, weights=weights)))


def _pair_weights(seconds: pd.DataFrame) -> FloatArray:
    """Return the weight of each two intervals, in the cosines' order: that of the shorter one."""
    weights = interval_weights(seconds.max(axis=1).to_numpy())
    first, second = np.triu_indices(len(weights), k=1)
    return np.minimum(weights[first], weights[second])


def _retest_of_one_active_channel(
    cosines: FloatArray, weights: FloatArray, n_channels: int
) -> Retest:
    """Use the exact chance level, since near 40 channels the shuffles' seed would decide."""
    if n_channels < _FEWEST_CHANNELS:
        return Retest(
            np.nan,
            f"only one channel of {n_channels} is active, and among fewer than {_FEWEST_CHANNELS} "
            "even perfect agreement is within chance",
        )
    return Retest(float(np.average(cosines > 0, weights=weights)))


def retest_cosines(
    rates: pd.DataFrame, random_state: int | None = 0
) -> tuple[FloatArray, FloatArray]:
    """Return the cosines between the rates of each two intervals, and with channels shuffled."""
    return _real_and_shuffled_cosines(_of_analysed_channels(rates), random_state)


def _of_analysed_channels(rates: pd.DataFrame) -> FloatArray:
    return rates.dropna(axis=1, how="all").to_numpy()


def _real_and_shuffled_cosines(
    rates: FloatArray, random_state: int | None
) -> tuple[FloatArray, FloatArray]:
    n_intervals = len(rates)
    if n_intervals < 2 or np.nansum(rates) == 0:
        return np.zeros(0), np.zeros(0)
    with_later_intervals = [
        _cosines(rates[interval : interval + 1], rates[interval + 1 :])
        for interval in range(n_intervals - 1)
    ]
    real = np.concatenate(with_later_intervals)

    rng = np.random.default_rng(random_state)
    all_pairs = np.column_stack(np.triu_indices(n_intervals, k=1))
    first, second = rng.choice(all_pairs, _SHUFFLES).T
    shuffled = _cosines(rates[first], rng.permuted(rates[second], axis=1))
    return real, shuffled


def _cosines(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the cosine of each two rows over the channels that both have; 0 without events."""
    shared = ~np.isnan(first) & ~np.isnan(second)
    first = np.where(shared, first, 0)
    second = np.where(shared, second, 0)
    products = (first * second).sum(axis=1)
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.divide(products, norms, out=np.zeros(len(products)), where=norms > 0)


def area_convergence(events: HFOEvents, area: HFOArea | None = None) -> pd.DataFrame:
    r"""Show how one patient's HFO area settles as intervals of time are added.

    Enough was recorded if ``between_halves`` comes near 1.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    area : HFOArea or None
        How to draw the area. By default ``HFOArea()``.

    Returns
    -------
    DataFrame
        It is indexed by a number of ``intervals``, and has at most 24 rows. The columns are:

        - ``minutes``, the analysed time in the first so many intervals;
        - ``channels``, the area drawn from them;
        - ``with_final``, its overlap with the area of all intervals, which ends at 1 whatever the
          data;
        - ``between_halves``, the mean overlap of the areas from two separate random sets of so
          many intervals. It is NaN where there are too few intervals for two such sets.

    See Also
    --------
    test_retest : Whether the pattern of rates repeats.

    Notes
    -----
    The overlap of two areas :math:`A` and :math:`B` is Dice's coefficient, which is undefined if
    both are empty:

    .. math:: \frac{2 |A \cap B|}{|A| + |B|}.

    Examples
    --------
    In each of four intervals, A1 has three times the rate of A2.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> pattern = ["A1", "A1", "A1", "A2"]
    >>> marks = pd.DataFrame({"onset": range(0, 1200, 75), "duration": 0.1, "channel": 4 * pattern})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=1200)
    >>> hfo.area_convergence(events, hfo.HFOArea("hfo"))
               minutes channels  with_final  between_halves
    intervals
    1              5.0     [A1]         1.0             1.0
    2             10.0     [A1]         1.0             1.0
    3             15.0     [A1]         1.0             NaN
    4             20.0     [A1]         1.0             NaN
    """
    area = HFOArea() if area is None else area
    return convergence_of(area.explain(events), area)


def convergence_of(final: Area, area: HFOArea) -> pd.DataFrame:
    """Return `area_convergence` for the `final` area, which `area` drew."""
    counts = final.known_counts()
    rates = counts.rates * assured_share(counts)  # as they competed for the final area
    seconds = counts.rated_seconds
    minutes_so_far = seconds.max(axis=1).cumsum() / SECONDS_PER_MINUTE

    quick_area = clone(area).set_params(n_bootstrap=_QUICK_RESAMPLES)
    rng = np.random.default_rng(area.random_state)
    rows = {}
    for size in _sizes_to_try(len(rates)):
        channels = area.from_rates(rates.iloc[:size], seconds.iloc[:size]).channels
        with_final = _dice(channels, final.channels)
        between_halves = _overlap_of_random_sets(rates, seconds, size, quick_area, rng)
        rows[size] = (minutes_so_far.iloc[size - 1], channels, with_final, between_halves)
    return pd.DataFrame(
        rows.values(),
        index=pd.Index(rows, name="intervals"),
        columns=["minutes", "channels", "with_final", "between_halves"],
    )


def _sizes_to_try(n_intervals: int) -> np.ndarray:
    """Return evenly spaced whole numbers from 1 to `n_intervals`."""
    sizes = np.linspace(1, n_intervals, min(_MOST_SIZES, n_intervals))
    return np.unique(sizes.round().astype(int))


def _overlap_of_random_sets(
    rates: pd.DataFrame, seconds: pd.DataFrame, size: int, area: HFOArea, rng: np.random.Generator
) -> float:
    """Return the mean overlap of the areas from two separate random sets of `size` intervals."""
    if 2 * size > len(rates):
        return np.nan
    overlaps = []
    for _ in range(_SPLITS):
        order = rng.permutation(len(rates))
        first = area.from_rates(rates.iloc[order[:size]], seconds.iloc[order[:size]])
        second = area.from_rates(rates.iloc[order[-size:]], seconds.iloc[order[-size:]])
        overlaps.append(_dice(first.channels, second.channels))
    return pd.Series(overlaps, dtype=float).mean()  # which skips NaN


def _dice(first: list[str], second: list[str]) -> float:
    if not first and not second:
        return np.nan
    n_shared = len(set(first) & set(second))
    return 2 * n_shared / (len(first) + len(second))
