"""How sure a proportion, a channel's score and its place in an area are.

All limits are those of 95%, and keep their width at 0.
Here the word "interval" alone means an interval of time, and "limits" are those of confidence.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from ..core.feedback.notes import ignoring_warnings
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from .rates import LEAST_SHARE, Counts, combined, interval_weights, weighted_mean
from .rules import apply_rule

#: From this many intervals on, their own spread is a usable measure of how a rate varies.
ENOUGH_INTERVALS = 5
#: The chance that is left on each side of the 95% limits.
TAIL = 0.025
#: The chance that an interval's rate is below the true median.
_BELOW_MEDIAN = 0.5
#: Kittler's rule resamples too. It needs few resamples of its own here, because the many outer
#: resamples average out their noise.
_INNER_RESAMPLES = 8

#: The lower and the upper limits.
Limits = tuple[FloatArray, FloatArray]


def proportion_limits(hits: ArrayLike, n: ArrayLike) -> Limits:
    """Return the exact (Clopper-Pearson) limits of `hits` in `n`; NaN where `n` is 0."""
    n_hits = np.where(np.equal(n, 0), np.nan, hits)
    n_misses = np.subtract(n, n_hits)
    low = np.where(n_hits == 0, 0, stats.beta.ppf(TAIL, n_hits, n_misses + 1))
    high = np.where(n_misses == 0, 1, stats.beta.isf(TAIL, n_hits + 1, n_misses))
    return low, high


def assured_share(counts: Counts) -> pd.Series:
    """Return the share of each channel's rate with which it competes for the area.

    It is 1, except for a channel that was analysed far more briefly than others. A few events
    could give that one the top rate, so it competes with its rate's lower limit.
    """
    seconds = counts.seconds_by_channel.to_numpy()
    n_events = counts.by_channel.to_numpy()
    is_brief = (seconds < LEAST_SHARE * seconds.max(initial=0)) & (n_events > 0)
    few = n_events[is_brief]
    share = np.ones(len(seconds))
    share[is_brief] = special.gammaincinv(few, TAIL) / few  # exact for a Poisson count
    return pd.Series(share, counts.seconds.columns)


def counts_and_minutes(counts: Counts) -> tuple[list[FloatArray], FloatArray]:
    """Return the events and the time behind each rate, as `score_limits` takes them."""
    rates = counts.rates
    numbers = [np.where(rates.isna(), 0, part.loc[rates.index]) for part in counts.components]
    return numbers, counts.rated_seconds.to_numpy() / SECONDS_PER_MINUTE


def share_of_resamples_in_area(
    counts: Counts, rule: str, percentile: float, n_resamples: int, rng: np.random.Generator
) -> FloatArray:
    """Return how often a rule takes each channel. `HFOArea.uncertainty` says what is resampled."""
    rates = counts.rates.to_numpy()
    seconds = counts.rated_seconds.to_numpy()
    numbers, minutes = counts_and_minutes(counts)
    share = assured_share(counts).to_numpy()
    n_intervals, n_channels = rates.shape
    times_in_area = np.zeros(n_channels)
    for _ in range(n_resamples):
        if n_intervals >= ENOUGH_INTERVALS:
            drawn = rng.integers(n_intervals, size=n_intervals)
            resampled = rates[drawn]
            times = seconds[drawn]
        else:
            resampled = combined(rng.poisson(numbers)) / minutes
            times = seconds
        *_, in_area = apply_rule(resampled * share, rule, percentile, _INNER_RESAMPLES, rng, times)
        times_in_area += in_area
    return times_in_area / n_resamples


def score_limits(
    rule: str, scores: FloatArray, counts: Sequence[FloatArray], minutes: FloatArray
) -> Limits:
    """Return the limits of each channel's score.

    A share of votes has exact limits. A rate has the wider of two pairs of limits: those of
    Poisson counts, and those of the spread between intervals.

    Parameters
    ----------
    rule : str
        The rule that gave the scores.
    scores : array
        One for each channel.
    counts : list of array of shape (intervals, channels)
        One array of counts; or for a cross rate, those of spikes and those of HFOs.
    minutes : array of shape (intervals, channels)
        The analysed time; NaN where there is no rate.
    """
    weights = interval_weights(minutes * SECONDS_PER_MINUTE)
    if rule == "vote":
        n_intervals = _effective_number(weights)
        return proportion_limits(scores * n_intervals, n_intervals)

    rates = combined(counts) / minutes
    # NumPy warns of the channels that have no events or were never analysed.
    with ignoring_warnings(RuntimeWarning):
        poisson = np.array([_poisson_limits_and_mean(part, minutes, weights) for part in counts])
        poisson_low, poisson_mean, poisson_high = combined(poisson)
        if rule == "percentile":
            spread_low, spread_high = _mean_limits(rates, weights)
        else:
            spread_low, spread_high = _median_limits(rates)
    # A median, or a cross rate taken in each interval, differs from the Poisson mean. So the
    # Poisson limits are moved by that difference.
    low = np.maximum(poisson_low + scores - poisson_mean, 0)
    high = poisson_high + scores - poisson_mean
    return np.fmin(low, spread_low), np.fmax(high, spread_high)


def _n_known(values: FloatArray) -> np.ndarray:
    """Return the number of intervals in which each channel has a value."""
    return np.isfinite(values).sum(axis=0)


def _effective_number(weights: FloatArray) -> FloatArray:
    """Return how many equal intervals would give each channel as sure a mean (Kish's formula)."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0))


def _gamma_quantile(mean: FloatArray, variance: FloatArray, quantile: ArrayLike) -> FloatArray:
    """Return a quantile of the gamma distribution that has this mean and variance."""
    return stats.gamma.ppf(quantile, mean**2 / variance, scale=variance / mean)


def _poisson_limits_and_mean(
    counts: FloatArray, minutes: FloatArray, weights: FloatArray
) -> list[FloatArray]:
    """Return the lower limit, the mean rate over intervals, and the upper limit.

    These are the gamma limits of a weighted sum of Poisson counts (Fay and Feuer 1997). They are
    exact when the intervals are equally long.
    """
    per_event = weights / (minutes * weights.sum(axis=0))  # what one event adds to the mean
    mean = np.nansum(per_event * counts, axis=0)
    variance = np.nansum(per_event**2 * counts, axis=0)
    low = np.where(mean > 0, _gamma_quantile(mean, variance, TAIL), 0)
    # The upper limit allows for one more event, in the interval where it would weigh the most.
    one_more = np.nanmax(per_event, axis=0)
    high = _gamma_quantile(mean + one_more, variance + one_more**2, 1 - TAIL)
    return [low, mean, high]


def _mean_limits(rates: FloatArray, weights: FloatArray) -> Limits:
    """Return Student's limits, skewed as a gamma since rates are; NaN with too few intervals."""
    n_intervals = _effective_number(weights)
    mean = weighted_mean(rates, weights)
    variance_of_mean = weighted_mean((rates - mean) ** 2, weights) / (n_intervals - 1)
    variance_of_mean[n_intervals.round() < ENOUGH_INTERVALS] = np.nan
    # The normal tail that lies as many SDs out as Student's limit does.
    tail = stats.norm.cdf(stats.t.ppf(TAIL, n_intervals - 1))
    low = _gamma_quantile(mean, variance_of_mean, tail)
    # A few intervals often lack the rare busy ones, so allow for one more like the busiest.
    one_more = (np.nanmax(rates, axis=0) - mean) / n_intervals
    high = _gamma_quantile(mean + one_more, variance_of_mean + one_more**2, 1 - tail)
    return low, high


def _median_limits(rates: FloatArray) -> Limits:
    """Return the order statistics that hold the median; the extremes with under nine intervals."""
    n_intervals = _n_known(rates)
    lower_rank = stats.binom.ppf(TAIL, np.maximum(n_intervals, 1), _BELOW_MEDIAN).astype(int)
    n_outside = np.maximum(lower_rank - 1, 0)  # on each side
    ordered = np.sort(rates, axis=0)  # NaN comes last
    channels = np.arange(rates.shape[1])
    return ordered[n_outside, channels], ordered[n_intervals - 1 - n_outside, channels]
