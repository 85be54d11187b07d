"""Tests in which a patient counts once, however many events they have."""

from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray

_UNNAMED = (None, "simulated")  # the second is what `simulate_patient` calls everyone
_TEST_COLUMNS = ["first", "second", "n", "difference", "p"]


def patient_key(events: HFOEvents) -> Hashable:
    """Return what is equal for two sets of one patient's events."""
    if events.patient is not None:
        return id(events.patient) if events.patient.id in _UNNAMED else events.patient.id
    return tuple(map(id, events.signals.values())) or id(events.coverage)


def patient_names(cohort: Sequence[HFOEvents]) -> list[str]:
    """Return each patient's id, or their place in the cohort if they have none."""
    ids = [getattr(events.patient, "id", None) for events in cohort]
    return [str(place if name in _UNNAMED else name) for place, name in enumerate(ids, 1)]


def holm(p: FloatArray) -> FloatArray:
    """Return p-values adjusted for their number by Holm's method. NaN is no test."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    remaining = np.arange(len(order), 0, -1)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * remaining).clip(max=1)
    return adjusted


def compare_shares(hits: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """Compare each two columns' shares, `hits` over `totals`, where a row is a patient.

    It is a two-sided paired t-test over the ``n`` patients who have events in both columns. Its
    variance is never less than counting alone gives, since the shares of small sets often agree
    by chance.
    """
    rows = []
    for pair in map(list, combinations(totals.columns, 2)):
        both = (totals[pair] > 0).all(axis=1)
        test = _paired_shares(
            hits.loc[both, pair].to_numpy(float), totals.loc[both, pair].to_numpy(float)
        )
        rows.append((*pair, int(both.sum()), *test))
    table = pd.DataFrame(rows, columns=_TEST_COLUMNS)
    return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))


def _paired_shares(hits: FloatArray, totals: FloatArray) -> tuple[float, float]:
    """Return the mean difference of two columns' shares, and its p-value."""
    shares = hits / totals
    differences = shares[:, 0] - shares[:, 1]
    n = len(differences)
    if n < 2:
        return (differences[0] if n else np.nan), np.nan
    pooled = hits.sum(axis=1) / totals.sum(axis=1)
    from_counting = np.mean(pooled * (1 - pooled) * (1 / totals).sum(axis=1))
    variance = max(differences.var(ddof=1), from_counting)
    t = differences.mean() / np.sqrt(variance / n) if variance else 0.0
    return differences.mean(), 2 * stats.t.sf(abs(t), n - 1)
