"""The rules that draw an area from rates, given as (intervals, channels) with NaN for unknown."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ..dsp.compiled import FloatArray

_BINS = 64
#: When most channels are silent a percentile is 0, and one stray event would pass it. So a channel
#: also needs a score of at least the top one divided by this.
_TOP_OVER_LEAST = 10
#: Scores that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


def apply_rule(
    rates: FloatArray, rule: str, percentile: float, n_bootstrap: int, rng: np.random.Generator
) -> tuple[FloatArray, float, NDArray[np.bool_]]:
    """Return each channel's score, the threshold (NaN with no events), and who is in the area."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
        if rule == "vote":
            scores = _vote_shares(rates, percentile)
        else:
            scores = (np.nanmean if rule == "percentile" else np.nanmedian)(rates, axis=0)
    known = np.sort(scores[~np.isnan(scores)])  # sorted, so that the channels' order has no say
    if not known.any():
        return scores, np.nan, np.zeros(len(scores), bool)
    if rule in ("percentile", "vote"):
        return scores, *_by_percentile(scores, known, percentile, inclusive=rule == "vote")
    if rule == "kittler":
        threshold = float(kittler_thresholds(rng.choice(known, (n_bootstrap, len(known)))).mean())
    else:
        first, third = np.percentile(known, [25, 75])
        threshold = float(third + 1.5 * (third - first))
        if threshold == 0:  # most channels are silent, so one stray event would pass
            least = float(known.max()) / _TOP_OVER_LEAST
            return scores, least, scores >= least * (1 - _ROUNDING)
    return scores, threshold, scores > threshold


def _by_percentile(
    scores: FloatArray, known: FloatArray, percentile: float, *, inclusive: bool
) -> tuple[float, NDArray[np.bool_]]:
    cut = float(np.percentile(known, percentile, method="hazen"))
    top = float(known.max())
    least = top / _TOP_OVER_LEAST
    # With few channels the percentile is the top one's own rate.
    passes = scores >= cut if inclusive or top <= cut else scores > cut
    return max(cut, least), passes & (scores >= least * (1 - _ROUNDING))


def _vote_shares(rates: FloatArray, percentile: float) -> FloatArray:
    """Return the share of intervals in which each channel reaches the active ones' percentile."""
    active = rates > 0
    ordered = np.sort(np.where(active, rates, np.inf), axis=1)
    if not ordered.size:
        return np.full(rates.shape[1], np.nan)
    # The lowest rate at or above Hazen's percentile. `np.nanpercentile` is too slow to resample.
    n_active = active.sum(axis=1, keepdims=True)
    places = np.ceil(n_active * percentile / 100 - 0.5).astype(int)
    cuts = np.take_along_axis(ordered, places.clip(0, np.maximum(n_active - 1, 0)), axis=1)
    return np.nanmean(np.where(np.isnan(rates), np.nan, rates >= cuts), axis=0)


def kittler_thresholds(samples: FloatArray) -> FloatArray:
    """Return each row's minimum-error threshold (Kittler and Illingworth 1986).

    Two normal classes are fitted to a histogram of 64 bins from 0 to the highest value of all,
    each at least as wide as a bin. Of equally good cuts, the middle one is taken. A row that
    cannot be split gives its highest value.
    """
    width = samples.max() / _BINS or 1.0
    bins = np.minimum(samples / width, _BINS - 1).astype(int)
    bins += _BINS * np.arange(len(samples))[:, None]
    shares = np.bincount(bins.ravel(), minlength=_BINS * len(samples)).reshape(-1, _BINS)
    sums = np.cumsum(shares * np.arange(_BINS) ** np.arange(3)[:, None, None], axis=2)
    error = np.zeros((len(samples), _BINS - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        for count, total, squares in (sums[..., :-1], sums[..., -1:] - sums[..., :-1]):
            share, variance = count / samples.shape[1], squares / count - (total / count) ** 2
            error += share * (np.log(np.maximum(variance, 1 / 12)) - 2 * np.log(share))
    error = np.nan_to_num(error, nan=np.inf)
    first = error.argmin(axis=1)
    ties = (sums[0, :, :-1] == sums[0, np.arange(len(samples)), first][:, None]).sum(axis=1)
    return np.where(
        np.isinf(error.min(axis=1)), samples.max(axis=1), (first + (ties + 1) / 2) * width
    )
