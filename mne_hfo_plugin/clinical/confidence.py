"""95% intervals of proportions and of channels' scores, all of which keep their width at 0."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..core.events.counting import cross_of
from ..dsp.compiled import FloatArray

#: From this many intervals on, their own spread is a usable measure of how a rate varies.
ENOUGH_INTERVALS = 5
#: The chance that is left on each side of a 95% interval.
_TAIL = 0.025

Limits = tuple[FloatArray, FloatArray]


def proportion_limits(hits: ArrayLike, n: ArrayLike) -> Limits:
    """Return the exact (Clopper-Pearson) limits of `hits` in `n`; NaN where `n` is 0."""
    right = np.where(np.equal(n, 0), np.nan, hits)
    wrong = np.subtract(n, right)
    low = np.where(right == 0, 0, stats.beta.ppf(_TAIL, right, wrong + 1))
    high = np.where(wrong == 0, 1, stats.beta.isf(_TAIL, right + 1, wrong))
    return low, high


def score_limits(
    rule: str, scores: FloatArray, counts: Sequence[FloatArray], minutes: FloatArray
) -> Limits:
    """Return the limits of each channel's score.

    A share of votes has an exact interval. A rate has the wider limits of two intervals: that of
    Poisson counts, and that of the spread between intervals of time.

    Parameters
    ----------
    rule : str
        The rule that gave the scores.
    scores : array
        One for each channel.
    counts : list of array
        The counts, as (intervals, channels); of spikes and of HFOs for a cross rate.
    minutes : array
        The analysed time, likewise; NaN where there is no rate.
    """
    n = np.isfinite(minutes).sum(axis=0)
    if rule == "vote":
        return proportion_limits(np.round(scores * n), n)
    rates = (cross_of(*counts) if len(counts) > 1 else counts[0]) / minutes
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # silent or all NaN
        poisson = np.array([_poisson_mean(part, minutes) for part in counts])
        low, mean, high = cross_of(*poisson) if len(counts) > 1 else poisson[0]
        spread = _mean_limits(rates) if rule == "percentile" else _median_limits(rates)
    # A median, or a cross rate taken in each interval, is not the Poisson mean: move the limits.
    low = np.maximum(low + scores - mean, 0)
    high = high + scores - mean
    return np.fmin(low, spread[0]), np.fmax(high, spread[1])


def _gamma(mean: FloatArray, variance: FloatArray, quantile: ArrayLike) -> FloatArray:
    return stats.gamma.ppf(quantile, mean**2 / variance, scale=variance / mean)


def _poisson_mean(counts: FloatArray, minutes: FloatArray) -> list[FloatArray]:
    """Return the mean rate between its gamma limits (Fay and Feuer 1997), exact for equal times."""
    weights = 1 / (minutes * np.isfinite(minutes).sum(axis=0))
    mean = np.nansum(weights * counts, axis=0)
    variance = np.nansum(weights**2 * counts, axis=0)
    one_more = np.nanmax(weights, axis=0)
    low = np.where(mean > 0, _gamma(mean, variance, _TAIL), 0)
    high = _gamma(mean + one_more, variance + one_more**2, 1 - _TAIL)
    return [low, mean, high]


def _mean_limits(rates: FloatArray) -> Limits:
    """Return Student's interval, skewed as a gamma since rates are; NaN with too few intervals."""
    n = np.isfinite(rates).sum(axis=0)
    mean = np.nanmean(rates, axis=0)
    variance = np.where(n >= ENOUGH_INTERVALS, np.nanvar(rates, axis=0, ddof=1) / n, np.nan)
    tail = stats.norm.cdf(stats.t.ppf(_TAIL, n - 1))
    # A few intervals often lack the rare busy ones. As for counts, allow for one more like the top.
    one_more = (np.nanmax(rates, axis=0) - mean) / n
    return _gamma(mean, variance, tail), _gamma(mean + one_more, variance + one_more**2, 1 - tail)


def _median_limits(rates: FloatArray) -> Limits:
    """Return the order statistics that hold the median; the extremes with under nine intervals."""
    n = np.isfinite(rates).sum(axis=0)
    outside = np.maximum(stats.binom.ppf(_TAIL, np.maximum(n, 1), 0.5).astype(int) - 1, 0)
    ordered = np.sort(rates, axis=0)  # NaN comes last
    channels = np.arange(rates.shape[1])
    return ordered[outside, channels], ordered[n - 1 - outside, channels]
