"""Tests in which a patient counts once, however many events they have."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ..dsp.array_types import FloatArray


def holm(p: FloatArray) -> FloatArray:
    """Return p-values adjusted for their number by Holm's method. NaN does not count as a test."""
    n_tests = int(np.isfinite(p).sum())
    smallest_first = np.argsort(p)[:n_tests]  # NaN comes last
    n_remaining = np.arange(n_tests, 0, -1)
    scaled = p[smallest_first] * n_remaining
    adjusted = np.full(len(p), np.nan)
    adjusted[smallest_first] = np.maximum.accumulate(scaled).clip(max=1)
    return adjusted


def compare_shares(hits: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """Compare each two columns' shares, `hits` over `totals`, where a row is a patient.

    It is a two-sided paired t-test over the ``n`` patients who have events in both columns. Its
    variance is never less than counting alone gives, since the shares of small sets often agree
    by chance.
    """
    rows = []
    for first, second in combinations(totals.columns, 2):
        pair = [first, second]
        has_both = (totals[pair] > 0).all(axis=1)
        pair_hits = hits.loc[has_both, pair].to_numpy(float)
        pair_totals = totals.loc[has_both, pair].to_numpy(float)
        difference, p = _paired_test(pair_hits, pair_totals)
        rows.append((first, second, int(has_both.sum()), difference, p))
    table = pd.DataFrame(rows, columns=["first", "second", "n", "difference", "p"])
    return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))


def _paired_test(hits: FloatArray, totals: FloatArray) -> tuple[float, float]:
    """Return the mean difference of two columns' shares, and its p-value."""
    shares = hits / totals
    differences = shares[:, 0] - shares[:, 1]
    n_patients = len(differences)
    if n_patients == 0:
        return np.nan, np.nan
    if n_patients == 1:
        return differences[0], np.nan
    # This is the binomial variance of each patient's difference, if their two shares are equal.
    pooled_shares = hits.sum(axis=1) / totals.sum(axis=1)
    from_counting = pooled_shares * (1 - pooled_shares) * (1 / totals).sum(axis=1)
    variance = max(differences.var(ddof=1), from_counting.mean())
    t = differences.mean() / np.sqrt(variance / n_patients) if variance else 0.0
    return differences.mean(), 2 * stats.t.sf(abs(t), df=n_patients - 1)
