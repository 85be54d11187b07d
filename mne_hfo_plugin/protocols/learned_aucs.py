"""AUCs of scores that come from models trained on the other patients of the same cohort."""

import numpy as np
from scipy import stats

from ..clinical.auc import auc_interval, compare_aucs
from ..dsp.compiled import FloatArray

# Two seizure-free patients train each other's models, so a chance likeness between them counts
# twice. That doubles their group's variance, and with equal groups raises the AUC's by half.
# Without this factor a test at 5% passed 8% of simulated cohorts with random outcomes.
_WIDENING = np.sqrt(1.5)


def _limits(
    estimate: float, low: float, high: float, learned: bool, least: float
) -> tuple[float, float]:
    """Return an interval, widened if it is of learned scores, and kept from `least` to 1."""
    if not learned:
        return low, high
    widened = estimate + _WIDENING * (np.array([low, high]) - estimate)
    low, high = widened.clip(least, 1)
    return low, high


def auc_columns(free: np.ndarray, ratios: FloatArray, *, learned: bool) -> dict[str, float]:
    """Return the AUC of the patients who have a ratio, its 95% interval, and their number."""
    auc, low, high = auc_interval(ratios[free], ratios[~free])
    low, high = _limits(auc, low, high, learned, least=0)
    return {"auc": auc, "auc_low": low, "auc_high": high, "n": int(np.isfinite(ratios).sum())}


def difference_columns(
    free: np.ndarray, first: FloatArray, second: FloatArray, *, learned: bool
) -> dict[str, float]:
    """Return the first AUC less the second, on the patients who have both ratios."""
    found = compare_aucs(free, first, second)
    low, high = _limits(found.difference, found.low, found.high, learned, least=-1)
    p = 2 * stats.norm.sf(stats.norm.isf(found.p / 2) / _WIDENING) if learned else found.p
    return {
        "difference": found.difference,
        "difference_low": low,
        "difference_high": high,
        "p": p,
        "n": found.n,
    }
