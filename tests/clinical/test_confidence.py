"""Intervals keep their width, and agree with other ways of working them out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical import auc_interval, compare_aucs
from mne_hfo_plugin.clinical.cohort import with_predictions
from mne_hfo_plugin.core.choices import AREA_RULES
from tests.signals import with_counts, with_spikes

SCORES = st.lists(st.integers(0, 5), min_size=1, max_size=8)


def test_five_patients_parted_perfectly_leave_every_interval_wide():
    free = [True, True, True, False, False]
    table = hfo.outcome_scores(free, free, [5, 4, 3, 2, 1])
    assert (table[["estimate", "high"]] == 1).all(axis=None)
    assert (table["low"] < 0.5).all()
    # The lower limit lies 1.96 of Hanley and McNeil's SD below 1, with 2.5 patients in each group.
    a = table.loc["auc", "low"]
    variance = (a * (1 - a) + 1.5 * (a / (2 - a) - a**2) + 1.5 * (2 * a**2 / (1 + a) - a**2)) / 6
    assert (1 - a) / np.sqrt(variance) == pytest.approx(1.96, abs=0.001)


@given(SCORES, SCORES)
def test_the_auc_is_scikit_learns_and_lies_in_an_interval_with_width(higher, lower):
    auc, low, high = auc_interval(higher, lower)
    truth = [1] * len(higher) + [0] * len(lower)
    assert auc == pytest.approx(roc_auc_score(truth, higher + lower))
    assert 0 <= low <= auc <= high <= 1
    assert high - low > 0.1


def test_the_paired_p_is_that_of_swapping_each_patients_ranks():
    truth = np.arange(7) < 4
    ranks = np.array([[7, 6, 3, 5, 4, 2, 1], [2, 7, 1, 4, 6, 3, 5]])

    def difference(swapped):
        first, second = np.where(swapped, ranks[::-1], ranks)
        return roc_auc_score(truth, first) - roc_auc_score(truth, second)

    differences = np.array([difference(s) for s in itertools.product([False, True], repeat=7)])
    result = compare_aucs(truth, ranks[0] / 10, np.exp(ranks[1]))
    assert result.difference == pytest.approx(differences[0])
    assert result.p == pytest.approx(np.mean(abs(differences) >= abs(differences[0]) - 1e-9))


def test_a_comparison_is_of_the_patients_with_both_scores_and_keeps_its_width():
    result = compare_aucs([1, 1, 1, 0, 0], [0, 4, 2, 3, 1], [np.nan, 4, 2, 3, 1])
    assert (result.n, result.first, result.second, result.p) == (4, 0.75, 0.75, 1)
    assert result.low < -0.1 and result.high > 0.1
    assert np.isnan(compare_aucs([1, 0], [1, 2], [1, np.nan]).p)
    with pytest.raises(hfo.HFOError, match="two scores for each patient"):
        compare_aucs([1, 0], [1, 2], [1])


def test_a_regression_that_learns_nothing_is_not_called_worse_than_chance():
    table = pd.DataFrame({"resection_ratio": [0.2, 0.8] * 10, "seizure_free": np.arange(20) < 10})
    scores = hfo.outcome_scores(with_predictions(table, hfo.OutcomeClassifier("logistic")))
    assert scores.loc["auc", "estimate"] == 0  # each patient who is left out tips the fit
    assert (scores.loc[["accuracy", "auc"], "high"] > 0.5).all()


@pytest.mark.parametrize("kind", ["frandr", "cross"])
@pytest.mark.parametrize("rule", AREA_RULES)
@pytest.mark.parametrize("n_intervals", [1, 6])
def test_a_channels_interval_has_width_when_silent_or_always_alike(kind, rule, n_intervals):
    counts = [[8, 0]] * n_intervals
    events = with_spikes(with_counts(counts), counts)
    table = hfo.HFOArea(kind, rule, n_bootstrap=2).uncertainty(events)
    assert (table["high"] - table["low"] > 0.1).all()
    assert table["score"].between(table["low"], table["high"]).all()


def test_one_count_has_garwoods_exact_interval():
    table = hfo.HFOArea(n_bootstrap=2).uncertainty(with_counts([5, 0], seconds=120))
    expected = [stats.chi2.ppf([0.025, 0.975], [10, 12]) / 2, [0, -np.log(0.025)]]
    np.testing.assert_allclose(2 * table[["low", "high"]], expected)
