"""The rules that draw an area from rates. `HFOArea` gives their equations.

Rates have the shape (intervals, channels), with NaN where a rate is unknown. So have the seconds
behind them, by which the intervals are weighed.
"""

import numpy as np
from numpy.typing import NDArray

from ..dsp.array_types import FloatArray, IntArray
from .rates import interval_weights, weighted_mean

#: When most channels are silent a percentile is 0, and one stray event would pass it. So a channel
#: also needs a score of at least the top one divided by this.
_TOP_OVER_FLOOR = 10
#: Scores that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9
#: Among n sorted values counted from 0, Hazen's quantile q lies at the place n q less this.
_HAZEN_OFFSET = 0.5
#: The percentiles that are the first and third quartiles.
_QUARTILES = (25, 75)
#: Tukey's fence lies this many interquartile ranges above the third quartile.
_FENCE_IQRS = 1.5
#: The number of bins in the histogram of Kittler's rule.
_N_BINS = 64
#: The variance, in squared bins, of values spread evenly over one bin. No class is given less, or
#: a class that lies in one bin would fit infinitely well.
_VARIANCE_OF_ONE_BIN = 1 / 12

#: A threshold, and True for each channel that is in the area.
_Selection = tuple[float, NDArray[np.bool_]]


def apply_rule(
    rates: FloatArray,
    rule: str,
    percentile: float,
    n_bootstrap: int,
    rng: np.random.Generator,
    seconds: FloatArray | None = None,
) -> tuple[FloatArray, float, NDArray[np.bool_]]:
    """Return each channel's score, the threshold (NaN with no events), and who is in the area.

    Without `seconds`, all intervals weigh alike.
    """
    weights = 1.0 if seconds is None else interval_weights(seconds)
    scores = channel_scores(rates, np.where(np.isnan(rates), 0, weights), rule, percentile)
    return scores, *select(scores, rule, percentile, n_bootstrap, rng)


def select(
    scores: FloatArray, rule: str, percentile: float, n_bootstrap: int, rng: np.random.Generator
) -> _Selection:
    """Return a rule's threshold on its scores (NaN with no events), and who is in the area."""
    # They are sorted so that the bootstrap does not depend on the channels' order.
    known = np.sort(scores[~np.isnan(scores)])
    if not known.any():
        return np.nan, np.zeros(len(scores), bool)
    if rule in ("percentile", "vote"):
        return _by_percentile(scores, known, percentile, inclusive=rule == "vote")
    if rule == "kittler":
        return _by_kittler(scores, known, n_bootstrap, rng)
    return _by_tukey(scores, known)


def channel_scores(
    rates: FloatArray, weights: FloatArray, rule: str, percentile: float
) -> FloatArray:
    """Return the value that a rule gives each channel. An unknown rate must have no weight."""
    if not rates.size:
        return np.full(rates.shape[1], np.nan)
    if rule == "vote":
        return weighted_mean(_votes(rates, percentile), weights)
    if rule == "percentile":
        return weighted_mean(rates, weights)
    return _weighted_median(rates, weights)


def _weighted_median(rates: FloatArray, weights: FloatArray) -> FloatArray:
    """Return each channel's weighted median. With equal weights it is the plain median."""
    order = np.argsort(rates, axis=0)  # NaN comes last
    ordered = np.take_along_axis(rates, order, axis=0)
    weight_so_far = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    half = weight_so_far[-1] / 2
    # Where a rate completes exactly half of the weight, the median lies midway to the next rate.
    lower = (weight_so_far >= half * (1 - _ROUNDING)).argmax(axis=0)
    upper = (weight_so_far > half * (1 + _ROUNDING)).argmax(axis=0)
    channels = np.arange(rates.shape[1])
    return (ordered[lower, channels] + ordered[upper, channels]) / 2


def _votes(rates: FloatArray, percentile: float) -> FloatArray:
    """Return 1 where a channel reaches the percentile of an interval's active ones, and else 0."""
    active = rates > 0
    n_active = active.sum(axis=1, keepdims=True)
    active_first = np.sort(np.where(active, rates, np.inf), axis=1)

    # Find each interval's lowest rate at or above Hazen's percentile. `np.nanpercentile` would be
    # too slow, since `HFOArea.uncertainty` calls this for every resample.
    places = np.ceil(n_active * percentile / 100 - _HAZEN_OFFSET).astype(int)
    last_active = np.maximum(n_active - 1, 0)
    rate_to_reach = np.take_along_axis(active_first, places.clip(0, last_active), axis=1)
    return (rates >= rate_to_reach).astype(float)


def _by_floor(scores: FloatArray, known: FloatArray) -> _Selection:
    """Select the channels that have a tenth of the top score or more."""
    floor = float(known.max()) / _TOP_OVER_FLOOR
    return floor, scores >= floor * (1 - _ROUNDING)


def _by_percentile(
    scores: FloatArray, known: FloatArray, percentile: float, *, inclusive: bool
) -> _Selection:
    threshold = float(np.percentile(known, percentile, method="hazen"))
    is_above = scores > threshold * (1 + _ROUNDING)
    reaches = scores >= threshold * (1 - _ROUNDING)
    # With few channels the percentile is the top score itself, and the top channel must pass.
    passes = reaches if inclusive or not is_above.any() else is_above
    floor, reaches_floor = _by_floor(scores, known)
    return max(threshold, floor), passes & reaches_floor


def _by_tukey(scores: FloatArray, known: FloatArray) -> _Selection:
    first_quartile, third_quartile = np.percentile(known, _QUARTILES)
    fence = float(third_quartile + _FENCE_IQRS * (third_quartile - first_quartile))
    if fence == 0:  # most channels are silent, so one stray event would pass
        return _by_floor(scores, known)
    return fence, scores > fence


def _by_kittler(
    scores: FloatArray, known: FloatArray, n_bootstrap: int, rng: np.random.Generator
) -> _Selection:
    resamples = rng.choice(known, (n_bootstrap, len(known)))
    threshold = float(kittler_thresholds(resamples).mean())
    return threshold, scores > threshold


def kittler_thresholds(samples: FloatArray) -> FloatArray:
    """Return each row's minimum-error threshold (Kittler and Illingworth 1986).

    Each row gets a histogram of 64 bins, from 0 to the highest value of all rows. Each cut between
    two bins parts it into two classes, and the cut at which two normal distributions fit them best
    is taken. Of equally good cuts, the middle one is taken. A row that cannot be parted gives its
    highest value.
    """
    n_rows, n_values = samples.shape
    bin_width = samples.max() / _N_BINS or 1.0  # any width will do if all values are 0
    histograms = _histograms(samples, bin_width)

    # These have the shape (3, rows, cuts), for the count, the sum and the sum of squares of the
    # values on one side of a cut. Cut k lies above bin k, and values are measured in bins.
    bins = np.arange(_N_BINS)
    cumulative = np.cumsum([histograms, histograms * bins, histograms * bins**2], axis=2)
    below = cumulative[..., :-1]
    above = cumulative[..., -1:] - below

    error = _class_error(below, n_values) + _class_error(above, n_values)
    error = np.nan_to_num(error, nan=np.inf)  # a cut that leaves a class empty
    first_best = error.argmin(axis=1)

    # Cuts with only empty bins between them give the same classes, so they are equally good.
    count_below = below[0]
    count_below_best = count_below[np.arange(n_rows), first_best]
    n_equally_good = (count_below == count_below_best[:, None]).sum(axis=1)
    middle_best = first_best + (n_equally_good - 1) / 2
    thresholds = (middle_best + 1) * bin_width

    cannot_be_parted = np.isinf(error.min(axis=1))
    return np.where(cannot_be_parted, samples.max(axis=1), thresholds)


def _histograms(samples: FloatArray, bin_width: float) -> IntArray:
    """Return the histogram of each row, with shape (rows, bins)."""
    n_rows = len(samples)
    bins = np.minimum(samples / bin_width, _N_BINS - 1).astype(int)
    # Each row gets a range of numbers of its own, so that one call counts all rows.
    cells = bins + _N_BINS * np.arange(n_rows)[:, None]
    return np.bincount(cells.ravel(), minlength=n_rows * _N_BINS).reshape(n_rows, _N_BINS)


def _class_error(moments: IntArray, n_values: int) -> FloatArray:
    """Return one class's term of Kittler and Illingworth's criterion; NaN if the class is empty."""
    count, total, sum_of_squares = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        share = count / n_values
        variance = sum_of_squares / count - (total / count) ** 2
        variance = np.maximum(variance, _VARIANCE_OF_ONE_BIN)
        return share * (np.log(variance) - 2 * np.log(share))
