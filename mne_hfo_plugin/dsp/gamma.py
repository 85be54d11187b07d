"""Thresholds from a gamma distribution fitted to a band's RMS."""

import numpy as np
from scipy import special

from .array_types import FloatArray, IntArray
from .compiled import kernel, vector_kernel
from .spans import Spans, runs_above

#: Keeps the logarithm of a zero finite.
_TINY = np.float32(1e-30)
#: The least log(mean) - mean(log). Equal values give 0, for which the shape would be infinite.
_LEAST_SPREAD = 1e-6
#: Steps of Newton's method, which starts within 1.5% of the shape.
_NEWTON_STEPS = 3


def window_levels(x: FloatArray, starts: IntArray, stops: IntArray, cdf: float) -> FloatArray:
    """Return each window's largest value at which its fitted distribution is at most `cdf`.

    The fit is by maximum likelihood, with location 0.
    """
    mean = _window_means(x, starts, stops)
    mean_log = _window_means(np.log(x + _TINY), starts, stops)
    shape = _likeliest_shape(mean, mean_log)
    quantiles = (special.gammaincinv(shape, cdf) * mean / shape).astype(np.float32)
    # Positive floats are ordered as their bits are, and SIMD finds a maximum of integers faster.
    bits = _largest_below(x.view(np.int32), starts, stops, quantiles.view(np.int32))
    return bits.view(np.float32)


def _window_means(x: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    """Return the mean in each window. A sample is added once, however many windows hold it."""
    edges = np.union1d(starts, stops)
    sums = _sums_before(x, edges)
    totals = sums[edges.searchsorted(stops)] - sums[edges.searchsorted(starts)]
    return totals / (stops - starts)


def _likeliest_shape(mean: FloatArray, mean_log: FloatArray) -> FloatArray:
    """Solve log(shape) - digamma(shape) = log(mean) - mean_log, from the usual approximation."""
    spread = np.maximum(np.log(mean) - mean_log, _LEAST_SPREAD)
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
    for _ in range(_NEWTON_STEPS):
        error = np.log(shape) - special.digamma(shape) - spread
        trigamma = special.zeta(2, shape)
        shape -= error / (1 / shape - trigamma)
    return shape


def _level_by_likelihood(x: FloatArray, cdf: float) -> float:
    """Return what `window_levels` gives for one window that holds all of `x`."""
    (level,) = window_levels(x, np.array([0]), np.array([len(x)]), cdf)
    return float(level)


def _quantile_by_moments(total: float, squares: float, n: int, cdf: float) -> np.float32:
    """Return a quantile of the gamma distribution that has the mean and variance of `n` values.

    Unlike the likelihood, the moments are defined when some of the values are zero.
    """
    mean = total / n
    variance = squares / n - mean**2
    if not (mean > 0 and variance > 0):
        return np.float32(0)
    shape = mean**2 / variance
    return np.float32(special.gammaincinv(shape, cdf) * variance / mean)


def peeled_level(x: FloatArray, cdf: float, least: int) -> float:
    """Lower a threshold by setting what reaches it to zero and fitting again.

    It stops when no more than `least` samples exceed the next threshold.
    """
    remaining = np.sort(x)  # the values that have not been set to zero
    total, squares = _moments(remaining)
    level = float(remaining[-1])
    candidate = np.float32(_level_by_likelihood(x, cdf))
    while True:
        n_below = int(remaining.searchsorted(candidate))
        reaching = remaining[n_below:]
        if len(reaching) - 1 <= least:  # one of them is the candidate itself
            return level
        level = float(candidate)

        removed_total, removed_squares = _moments(reaching)
        total -= removed_total
        squares -= removed_squares
        remaining = remaining[:n_below]

        quantile = _quantile_by_moments(total, squares, len(x), cdf)
        n_within = remaining.searchsorted(quantile, side="right")
        if n_within == 0:
            return level
        candidate = remaining[n_within - 1]


def peeled_level_by_runs(x: FloatArray, cdf: float, least: int) -> float:
    """Do as `peeled_level` does, but set to zero only the runs of more than `least` samples."""
    x = x.copy()
    whole = Spans.of(np.array([0, len(x)]), sfreq=1.0)  # only samples are counted here
    level = float(x.max())
    candidate = _level_by_likelihood(x, cdf)
    while candidate > 0:
        runs = runs_above(x, candidate, whole, inclusive=True)
        runs = runs[runs.lengths > least]
        if not len(runs):
            break
        level = candidate
        for start, stop in runs.bounds:
            x[start:stop] = 0
        total, squares = _moments(x)
        quantile = _quantile_by_moments(total, squares, len(x), cdf)
        candidate = float(x.max(where=x <= quantile, initial=0))
    return level


@vector_kernel
def _moments(x: FloatArray) -> tuple[float, float]:
    """Return the sum of the values, and the sum of their squares."""
    total = squares = 0.0
    for i in range(len(x)):
        total += np.float64(x[i])
        squares += np.float64(x[i]) ** 2
    return total, squares


@vector_kernel
def _sums_before(x: FloatArray, edges: IntArray) -> FloatArray:
    """Return the sum of the values from the first of the sorted `edges` to each."""
    out = np.zeros(len(edges))
    for k in range(1, len(edges)):
        part = x[edges[k - 1] : edges[k]]
        total = 0.0
        for i in range(len(part)):
            total += np.float64(part[i])
        out[k] = out[k - 1] + total
    return out


@kernel
def _largest_below(x: IntArray, starts: IntArray, stops: IntArray, limits: IntArray) -> IntArray:
    """Return each window's largest positive value up to its limit, or the limit if it has none."""
    out = limits.copy()
    for k in range(len(starts)):
        part = x[starts[k] : stops[k]]
        limit = limits[k]
        largest = np.int32(0)
        for i in range(len(part)):
            value_or_zero = np.int32(part[i] * (part[i] <= limit))  # a branch would prevent SIMD
            largest = max(largest, value_or_zero)
        if largest:
            out[k] = largest
    return out
