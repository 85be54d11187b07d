"""AUCs of scores that come from models trained on the other patients of the same cohort."""

import numpy as np
from scipy import stats

from ..clinical.auc import auc_interval, compare_aucs
from ..dsp.array_types import FloatArray

#: The factor by which the SD of a learned AUC exceeds that of independent scores.
#: Two seizure-free patients train each other's models, so a chance likeness between them counts
#: twice. That doubles their group's variance, and with equal groups raises the AUC's by half.
#: Without this factor a test at 5% passed 8% of simulated cohorts with random outcomes.
_WIDENING = np.sqrt(1.5)


def auc_columns(free: np.ndarray, ratios: FloatArray, *, learned: bool) -> dict[str, float]:
    """Return the AUC of the patients who have a ratio, its 95% interval, and their number."""
    auc, low, high = auc_interval(ratios[free], ratios[~free])
    if learned:
        low, high = _widened(auc, low, high).clip(0, 1)
    return {"auc": auc, "auc_low": low, "auc_high": high, "n": int(np.isfinite(ratios).sum())}


def difference_columns(
    free: np.ndarray, first: FloatArray, second: FloatArray, *, learned: bool
) -> dict[str, float]:
    """Return the first AUC less the second, on the patients who have both ratios."""
    comparison = compare_aucs(free, first, second)
    low = comparison.low
    high = comparison.high
    p = comparison.p
    if learned:
        low, high = _widened(comparison.difference, low, high).clip(-1, 1)
        deviate = stats.norm.isf(p / 2)
        p = 2 * stats.norm.sf(deviate / _WIDENING)
    return {
        "difference": comparison.difference,
        "difference_low": low,
        "difference_high": high,
        "p": p,
        "n": comparison.n,
    }


def _widened(estimate: float, low: float, high: float) -> FloatArray:
    """Return both limits, moved away from the estimate."""
    return estimate + _WIDENING * (np.array([low, high]) - estimate)
