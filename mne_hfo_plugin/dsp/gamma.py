"""Thresholds from a gamma distribution fitted to a band's RMS."""

import numpy as np
from scipy import special

from .compiled import FloatArray, IntArray, kernel, vector_kernel
from .spans import Spans, runs_above


def window_levels(x: FloatArray, starts: IntArray, stops: IntArray, cdf: float) -> FloatArray:
    """Return each window's largest value at which its fitted distribution is at most `cdf`.

    The fit is by maximum likelihood, with location 0.
    """
    edges, where = np.unique(np.r_[starts, stops], return_inverse=True)
    first, last = where.reshape(2, -1)
    totals = (_sums_before(values, edges) for values in (x, np.log(x + np.float32(1e-30))))
    mean, mean_log = ((total[last] - total[first]) / (stops - starts) for total in totals)
    spread = np.maximum(np.log(mean) - mean_log, 1e-6)
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
    for _ in range(3):  # Newton's method, from within 1.5%
        error = np.log(shape) - special.digamma(shape) - spread
        shape -= error / (1 / shape - special.zeta(2, shape))
    limits = (special.gammaincinv(shape, cdf) * mean / shape).astype(np.float32)
    return _largest_below(x.view(np.int32), starts, stops, limits.view(np.int32)).view(np.float32)


def _first_level(x: FloatArray, cdf: float) -> float:
    return float(window_levels(x, np.array([0]), np.array([len(x)]), cdf)[0])


def _limit_by_moments(total: float, squares: float, n: int, cdf: float) -> np.float32:
    mean = total / n
    variance = squares / n - mean**2
    if not (mean > 0 and variance > 0):
        return np.float32(0)
    return np.float32(special.gammaincinv(mean**2 / variance, cdf) * variance / mean)


def peeled_level(x: FloatArray, cdf: float, least: int) -> float:
    """Lower a threshold by setting what reaches it to zero and fitting again.

    It stops when no more than `least` samples exceed the next threshold.
    """
    ordered, kept = np.sort(x), len(x)
    level, candidate = float(ordered[-1]), np.float32(_first_level(x, cdf))
    total, squares = _moments(ordered)
    while kept - (below := int(ordered[:kept].searchsorted(candidate))) - 1 > least:
        lost, lost_squares = _moments(ordered[below:kept])
        level, kept, total, squares = float(candidate), below, total - lost, squares - lost_squares
        limit = _limit_by_moments(total, squares, len(x), cdf)
        if not (count := ordered[:kept].searchsorted(limit, side="right")):
            break
        candidate = ordered[count - 1]
    return level


def peeled_level_by_runs(x: FloatArray, cdf: float, least: int) -> float:
    """Do as `peeled_level` does, but set to zero only the runs of more than `least` samples."""
    x, whole = x.copy(), Spans.of(np.array([0, len(x)]), 1.0)
    level, candidate = float(x.max()), _first_level(x, cdf)
    while candidate > 0:
        runs = runs_above(x, candidate, whole, inclusive=True)
        if not len(runs := runs[runs.lengths > least]):
            break
        level = candidate
        for start, stop in runs.bounds:
            x[start:stop] = 0
        candidate = float(x.max(where=x <= _limit_by_moments(*_moments(x), len(x), cdf), initial=0))
    return level


@vector_kernel
def _moments(x: FloatArray) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(x)):
        total += np.float64(x[i])
        squares += np.float64(x[i]) ** 2
    return total, squares


@vector_kernel
def _sums_before(x: FloatArray, edges: IntArray) -> FloatArray:
    out = np.zeros(len(edges))
    for k in range(1, len(edges)):
        part, total = x[edges[k - 1] : edges[k]], 0.0
        for i in range(len(part)):
            total += np.float64(part[i])
        out[k] = out[k - 1] + total
    return out


@kernel
def _largest_below(x: IntArray, starts: IntArray, stops: IntArray, limits: IntArray) -> IntArray:
    """Compare positive floats by their bits, since a maximum of integers is vectorised."""
    out = limits.copy()
    for k in range(len(starts)):
        part, limit, best = x[starts[k] : stops[k]], limits[k], np.int32(0)
        for i in range(len(part)):
            best = max(best, np.int32(part[i] * (part[i] <= limit)))
        out[k] = best or limit
    return out
