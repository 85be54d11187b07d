"""The area under the ROC curve (AUC) of a few patients: its interval, and comparisons of AUCs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..dsp.array_types import FloatArray
from .confidence import TAIL

#: What a pair of patients counts when neither scores higher.
_TIE = 0.5
#: One patient of each outcome is held out, and the choice needs another of each.
_FEWEST_TO_CHOOSE = 2
#: The search for a limit stops this far short of the estimate. An estimate of 0 or 1 solves the
#: limit's equation itself, and must not be the solution that is found.
_GAP_TO_ESTIMATE = 1e-9
#: The number of random arrangements in the permutation test. Up to 13 patients have fewer
#: arrangements than this, and then all are tried.
_RANDOM_SWAPS = 9999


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
        The number of patients who have both scores.
    """

    first: float
    second: float
    difference: float
    low: float
    high: float
    p: float
    n: int


class HeldOutAUC(NamedTuple):
    """How well the best of several scores does in patients who had no part in choosing it.

    Attributes
    ----------
    best : hashable or None
        The name of the score that does best in all the patients; None if they are too few.
    auc, low, high : float
        The held-out AUC, and its 95% interval.
    """

    best: Any
    auc: float
    low: float
    high: float


@fill_doc
def auc_interval(higher: ArrayLike, lower: ArrayLike) -> tuple[float, float, float]:
    r"""Return the area under the ROC curve (AUC) of two groups, and its 95% interval.

    The AUC is the chance that a member of the first group outscores a member of the second. Its
    interval is Newcombe's score interval [1]_, which keeps its width at an AUC of 0 or 1.

    Parameters
    ----------
    higher, lower : array
        The scores of the group that should score higher, and of the other. NaN is left out, and a
        tie counts half.

    Returns
    -------
    auc : float
        The AUC; NaN if a group is empty.
    low, high : float
        Its limits, which are then NaN too.

    See Also
    --------
    compare_aucs : Compare two AUCs of the same patients.

    Notes
    -----
    For groups of :math:`m` and :math:`n`, and an estimate :math:`\hat a`, the interval holds each
    :math:`a` with :math:`|\hat a - a| \le 1.96 \sqrt{V(a)}`, where

    .. math::

        V(a) = \frac{a (1 - a)}{m n} \left[1 + \left(\frac{m + n}{2} - 1\right)
        \left(\frac{1 - a}{2 - a} + \frac{a}{1 + a}\right)\right].

    References
    ----------
    .. [1] %(newcombe_2006)s

    Examples
    --------
    Five patients prove little, even when their scores part the groups fully.

    >>> import mne_hfo_plugin as hfo
    >>> [round(value, 2) for value in hfo.clinical.auc_interval([3, 4, 5], [1, 2])]
    [1.0, 0.44, 1.0]
    """
    wins = _wins(_without_nan(higher), _without_nan(lower))
    if not wins.size:
        return np.nan, np.nan, np.nan
    auc = float(wins.mean())
    m, n = wins.shape
    low, high = _limits(auc, m, n, TAIL)
    return auc, low, high


def mean_auc_interval(aucs: ArrayLike) -> tuple[float, float, float]:
    """Return the mean of the patients' own AUCs, and its 95% interval. NaN is left out.

    The interval is Student's, as if two more patients had AUCs of 0 and 1. So it keeps its width
    when a few patients happen to agree.
    """
    known = _without_nan(aucs)
    if not known.size:
        return np.nan, np.nan, np.nan
    padded = np.append(known, [0, 1])
    margin = stats.t.isf(TAIL, len(padded) - 1) * stats.sem(padded)
    low, high = np.clip([padded.mean() - margin, padded.mean() + margin], 0, 1)
    return float(known.mean()), float(low), float(high)


def held_out_auc(truth: ArrayLike, scores: pd.DataFrame) -> HeldOutAUC:
    """Return the AUC of choosing the best of several scores on the other patients.

    An AUC is the share of pairs, with a patient of each class, that a score puts in order. So each
    such pair is held out in turn, and is judged by the score with the best AUC in the rest. Holding
    out single patients would compare values of different scores, and is biased even on one scale.

    Scores that tie for the best share the pair. A pair that lacks a value counts half, as a tossed
    coin would, so a score cannot win by being known in only a few patients.

    The pairs' choices depend on each other, which makes Newcombe's interval too narrow. It is
    widened to span that of the best score in all patients, with Bonferroni's correction for the
    number of scores.

    Parameters
    ----------
    truth : array of bool
        True for the patients who should score higher.
    scores : DataFrame
        A row for each patient and a column for each score, with NaN where it is unknown.
    """
    positive = np.asarray(truth, bool)
    is_known = scores.notna()
    scores = scores.loc[:, is_known[positive].any() & is_known[~positive].any()]
    m, n = positive.sum(), (~positive).sum()
    if scores.empty or min(m, n) < _FEWEST_TO_CHOOSE:
        return HeldOutAUC(None, np.nan, np.nan, np.nan)

    # The shape is (scores, positive patients, negative patients).
    wins = np.array([_wins(own[positive], own[~positive]) for own in scores.to_numpy(float).T])
    in_all = wins.sum(axis=(1, 2), keepdims=True)
    of_positive = wins.sum(axis=2, keepdims=True)
    of_negative = wins.sum(axis=1, keepdims=True)
    in_others = in_all - of_positive - of_negative + wins  # the pair itself was taken off twice
    is_chosen = in_others == in_others.max(axis=0)
    auc = float(np.average(wins, axis=0, weights=is_chosen).mean())

    best = in_all.argmax()
    low, high = _limits(auc, m, n, TAIL)
    best_low, best_high = _limits(wins[best].mean(), m, n, TAIL / len(wins))
    return HeldOutAUC(scores.columns[best], auc, min(low, best_low), max(high, best_high))


@fill_doc
def compare_aucs(truth: ArrayLike, first: ArrayLike, second: ArrayLike) -> AUCComparison:
    r"""Compare the AUCs of two scores, on the patients who have both.

    The p-value and the interval come from separate methods, and can disagree near the 5% level.

    Parameters
    ----------
    truth : array of bool
        True for the patients who should score higher.
    first, second : array
        Each patient's two scores; NaN if unknown.

    Returns
    -------
    AUCComparison
        A named tuple of the AUCs ``first`` and ``second``, their ``difference`` with its 95%
        interval ``low`` to ``high``, the two-sided ``p``, and the number ``n`` of patients. All
        but ``n`` are NaN unless there are patients of each class.

    See Also
    --------
    auc_interval : One AUC with its interval.

    Notes
    -----
    The p-value is that of a permutation test which swaps each patient's two ranks (Bandos et al.
    2005). The interval joins the two score intervals [1]_ as Zou and Donner (2008) do. With the
    AUCs :math:`a_1, a_2` and their limits :math:`l_k, u_k`, the lower limit of the difference is

    .. math::

        a_1 - a_2 - \sqrt{(a_1 - l_1)^2 + (u_2 - a_2)^2 - 2 \rho (a_1 - l_1) (u_2 - a_2)},

    and the upper limit is its mirror image. :math:`\rho` is DeLong's correlation of the two AUCs,
    multiplied by :math:`k / (k + 1)` for a smaller class of :math:`k` patients.

    References
    ----------
    .. [1] %(newcombe_2006)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> seizure_free = [True, True, False, False]
    >>> comparison = hfo.clinical.compare_aucs(seizure_free, [4, 3, 2, 1], [4, 2, 3, 1])
    >>> comparison.first, comparison.second, comparison.difference
    (1.0, 0.75, 0.25)
    """
    labels = np.asarray(truth, float)
    first_scores = np.asarray(first, float)
    second_scores = np.asarray(second, float)
    if labels.ndim != 1 or not labels.shape == first_scores.shape == second_scores.shape:
        raise HFOError("Give one class and two scores for each patient.")
    if not np.isin(labels, (0, 1)).all():
        raise HFOError("Each patient's class must be True or False. Leave out the unknown.")

    has_both = ~np.isnan(first_scores) & ~np.isnan(second_scores)
    positive = labels[has_both] == 1
    if positive.all() or not positive.any():
        return AUCComparison(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, len(positive))

    first_ranks = stats.rankdata(first_scores[has_both])
    second_ranks = stats.rankdata(second_scores[has_both])
    first_auc, first_low, first_high = auc_interval(first_ranks[positive], first_ranks[~positive])
    second_auc, second_low, second_high = auc_interval(
        second_ranks[positive], second_ranks[~positive]
    )
    difference = first_auc - second_auc
    correlation = _correlation(positive, first_ranks, second_ranks)
    margin_below = _joined_margin(first_auc - first_low, second_high - second_auc, correlation)
    margin_above = _joined_margin(first_high - first_auc, second_auc - second_low, correlation)
    return AUCComparison(
        first=first_auc,
        second=second_auc,
        difference=difference,
        low=difference - margin_below,
        high=difference + margin_above,
        p=_swap_test(positive, first_ranks, second_ranks),
        n=len(positive),
    )


def _without_nan(scores: ArrayLike) -> FloatArray:
    values = np.ravel(np.asarray(scores, float))
    return values[~np.isnan(values)]


def _wins(higher: FloatArray, lower: FloatArray) -> FloatArray:
    """Return 1 for each pair in the right order, 0 in the wrong order, and 0.5 for a tie or NaN."""
    is_right = higher[:, None] > lower
    is_wrong = higher[:, None] < lower
    return np.select([is_right, is_wrong], [1.0, 0.0], _TIE)


def _limits(estimate: float, m: int, n: int, tail: float) -> tuple[float, float]:
    """Return Newcombe's limits for groups of `m` and `n`, which leave `tail` on each side."""
    z = float(stats.norm.isf(tail))
    low = _lower_limit(estimate, m, n, z)
    high = 1 - _lower_limit(1 - estimate, m, n, z)  # the variance is symmetric about 0.5
    return low, high


def _lower_limit(estimate: float, m: int, n: int, z: float) -> float:
    """Return the AUC whose own margin of `z` SDs just reaches up to the estimate."""
    if estimate <= _GAP_TO_ESTIMATE:
        return 0.0

    def distance_beyond_margin(auc: float) -> float:
        # Pairs that share a patient are correlated, which adds to the binomial variance.
        from_sharing = ((m + n) / 2 - 1) * ((1 - auc) / (2 - auc) + auc / (1 + auc))
        variance = auc * (1 - auc) * (1 + from_sharing) / (m * n)
        return estimate - auc - z * np.sqrt(variance)

    return float(optimize.brentq(distance_beyond_margin, 0, estimate - _GAP_TO_ESTIMATE))


def _correlation(positive: np.ndarray, first: FloatArray, second: FloatArray) -> float:
    """Return DeLong's correlation of two AUCs, shrunk towards 0 when the patients are few."""
    n_positive = positive.sum()
    n_negative = (~positive).sum()
    n_smaller = min(n_positive, n_negative)
    if n_smaller < 2:
        return 0.0
    wins = np.array([_wins(scores[positive], scores[~positive]) for scores in (first, second)])
    # A patient's placement is the share of their pairs with the other class that are in order.
    positive_placements = wins.mean(axis=2)
    negative_placements = wins.mean(axis=1)
    covariance = np.cov(positive_placements) / n_positive + np.cov(negative_placements) / n_negative
    scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
    if np.isclose(scale, 0):
        return 0.0
    # As if one patient more had shown no correlation. Without that, two scores which happen to
    # rank a few patients alike would give an interval of no width.
    return float(covariance[0, 1] / scale * n_smaller / (n_smaller + 1))


def _joined_margin(first: float, second: float, correlation: float) -> float:
    """Return the margin of a difference, from the margins of its two terms."""
    return float(np.sqrt(first**2 + second**2 - 2 * correlation * first * second))


def _swap_test(positive: np.ndarray, first: FloatArray, second: FloatArray) -> float:
    """Return the share of swaps of patients' two ranks that part the AUCs at least as far."""
    # The difference of the AUCs is proportional to a sum with one term for each patient, and
    # swapping a patient's ranks changes the sign of their term.
    same = _wins(first[positive], first[~positive]) - _wins(second[positive], second[~positive])
    mixed = _wins(first[positive], second[~positive]) - _wins(second[positive], first[~positive])
    positive_terms = (same + mixed).sum(axis=1)
    negative_terms = (same - mixed).sum(axis=0)
    terms = np.concatenate([positive_terms, negative_terms])

    signs = np.where(_swaps(len(terms)), -1, 1)
    at_least_as_far = np.abs(signs @ terms) >= abs(terms.sum())
    return float(at_least_as_far.mean())


def _swaps(n_patients: int) -> np.ndarray:
    """Return a row for each arrangement, with 1 for the patients whose ranks it swaps."""
    n_arrangements = 2**n_patients
    if n_arrangements <= _RANDOM_SWAPS:
        # The binary digits of the numbers below 2ⁿ list every arrangement.
        return (np.arange(n_arrangements)[:, None] >> np.arange(n_patients)) & 1
    swaps = np.random.default_rng(0).integers(2, size=(_RANDOM_SWAPS + 1, n_patients))
    swaps[0] = 0  # what was observed is one of the arrangements
    return swaps
