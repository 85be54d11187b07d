"""The area under the ROC curve of a few patients: its interval, and the comparison of two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ..core.errors import HFOError
from ..dsp.compiled import FloatArray

#: The normal quantile of a two-sided 95% interval.
_Z = float(stats.norm.ppf(0.975))
#: The search for a limit starts this far from the estimate, which is itself a root at 0 and 1.
_STEP = 1e-9
#: Swaps are drawn this often. Up to 13 patients there are fewer, and all are tried.
_SWAPS = 9999


class AUCComparison(NamedTuple):
    """Two AUCs of the same patients.

    Attributes
    ----------
    first, second : float
        The AUCs.
    difference, low, high : float
        The first less the second, and its 95% interval.
    p : float
        The two-sided p-value of no difference.
    n : int
        The patients who have both scores.
    """

    first: float
    second: float
    difference: float
    low: float
    high: float
    p: float
    n: int


def auc_interval(higher: ArrayLike, lower: ArrayLike) -> tuple[float, float, float]:
    """Return the chance that one of `higher` outscores one of `lower`, and its 95% interval.

    This is Newcombe's score interval (Stat Med 2006;25:559-573), which keeps its width at 0 and 1.
    It holds each AUC ``a`` within 1.96 SD of the estimate, where for groups of ``m`` and ``n``::

        variance = a (1 - a) [1 + ((m + n) / 2 - 1) ((1 - a) / (2 - a) + a / (1 + a))] / (m n)

    Parameters
    ----------
    higher, lower : array
        The scores of the two groups. NaN is left out, and a tie counts half.

    Returns
    -------
    auc, low, high : float
        All NaN if a group is empty.

    Examples
    --------
    >>> [round(value, 2) for value in auc_interval([3, 4, 5], [1, 2])]
    [1.0, 0.44, 1.0]
    """
    wins = _wins(_known(higher), _known(lower))
    if not wins.size:
        return np.nan, np.nan, np.nan
    auc = float(wins.mean())
    low = _lower_limit(auc, *wins.shape)
    high = 1 - _lower_limit(1 - auc, *wins.shape)  # the variance is symmetric about 0.5
    return auc, low, high


def compare_aucs(truth: ArrayLike, first: ArrayLike, second: ArrayLike) -> AUCComparison:
    """Compare the AUCs of two scores, on the patients who have both.

    The p-value is that of a permutation test which swaps each patient's two ranks (Bandos et al.
    2005). The interval joins the two score intervals (Zou and Donner 2008) by DeLong's correlation.
    They are separate methods, and can disagree near the 5% level.

    Parameters
    ----------
    truth : array of bool
        True for the patients who should score higher.
    first, second : array
        Each patient's two scores; NaN if unknown.

    Returns
    -------
    AUCComparison
        NaN but for ``n``, unless there are patients of each class.

    Examples
    --------
    >>> compare_aucs([True, True, False, False], [4, 3, 2, 1], [4, 2, 3, 1]).difference
    0.25
    """
    labels = np.asarray(truth, float)
    scores = [np.asarray(values, float) for values in (first, second)]
    if labels.ndim != 1 or any(values.shape != labels.shape for values in scores):
        raise HFOError("Give one class and two scores for each patient.")
    if not np.isin(labels, (0, 1)).all():
        raise HFOError("Each patient's class must be True or False. Leave out the unknown.")
    known = ~np.isnan(scores).any(axis=0)
    positive = labels[known] == 1
    if positive.all() or not positive.any():
        return AUCComparison(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, len(positive))
    first_ranks, second_ranks = (stats.rankdata(values[known]) for values in scores)
    first_auc, first_low, first_high = auc_interval(first_ranks[positive], first_ranks[~positive])
    second_auc, second_low, second_high = auc_interval(
        second_ranks[positive], second_ranks[~positive]
    )
    difference = first_auc - second_auc
    correlation = _correlation(positive, first_ranks, second_ranks)
    below = _joined(first_auc - first_low, second_high - second_auc, correlation)
    above = _joined(first_high - first_auc, second_auc - second_low, correlation)
    return AUCComparison(
        first=first_auc,
        second=second_auc,
        difference=difference,
        low=difference - below,
        high=difference + above,
        p=_swap_test(positive, first_ranks, second_ranks),
        n=len(positive),
    )


def _known(scores: ArrayLike) -> FloatArray:
    values = np.ravel(np.asarray(scores, float))
    return values[~np.isnan(values)]


def _wins(higher: FloatArray, lower: FloatArray) -> FloatArray:
    """Return 1 for each pair in the right order, 0.5 for a tie, and otherwise 0."""
    return (higher[:, None] > lower) + 0.5 * (higher[:, None] == lower)


def _lower_limit(estimate: float, m: int, n: int) -> float:
    def excess(auc: float) -> float:
        shared = ((m + n) / 2 - 1) * ((1 - auc) / (2 - auc) + auc / (1 + auc))
        variance = auc * (1 - auc) * (1 + shared) / (m * n)
        return estimate - auc - _Z * np.sqrt(variance)

    return float(optimize.brentq(excess, 0, estimate - _STEP)) if estimate > _STEP else 0.0


def _correlation(positive: np.ndarray, first: FloatArray, second: FloatArray) -> float:
    """Return DeLong's correlation of two AUCs, shrunk as that of a few patients must be."""
    smaller = min(positive.sum(), (~positive).sum())
    if smaller < 2:
        return 0.0
    wins = np.array([_wins(values[positive], values[~positive]) for values in (first, second)])
    placements = (wins.mean(axis=2), wins.mean(axis=1))
    covariance = np.sum([np.cov(group) / group.shape[1] for group in placements], axis=0)
    scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
    if np.isclose(scale, 0):
        return 0.0
    # As if one patient more had shown no correlation. Without that, two scores which happen to
    # rank a few patients alike would give an interval of no width.
    return float(covariance[0, 1] / scale * smaller / (smaller + 1))


def _joined(first: float, second: float, correlation: float) -> float:
    """Return the margin of a difference, from those of its two terms."""
    return float(np.sqrt(first**2 + second**2 - 2 * correlation * first * second))


def _swap_test(positive: np.ndarray, first: FloatArray, second: FloatArray) -> float:
    # The difference of the AUCs is a sum of one term for each patient, whose sign a swap turns.
    same = _wins(first[positive], first[~positive]) - _wins(second[positive], second[~positive])
    mixed = _wins(first[positive], second[~positive]) - _wins(second[positive], first[~positive])
    terms = np.concatenate([(same + mixed).sum(axis=1), (same - mixed).sum(axis=0)])
    if 2 ** len(terms) <= _SWAPS:
        swapped = np.arange(2 ** len(terms))[:, None] >> np.arange(len(terms)) & 1
    else:
        swapped = np.random.default_rng(0).integers(2, size=(_SWAPS + 1, len(terms)))
        swapped[0] = 0  # what was observed is one of the arrangements
    return float(np.mean(np.abs((1 - 2 * swapped) @ terms) >= abs(terms.sum())))
