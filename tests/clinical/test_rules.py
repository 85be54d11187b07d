import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.rules import kittler_thresholds
from mne_hfo_plugin.core.choices import AREA_RULES
from tests.signals import marks, with_counts


def test_tukeys_fence_is_on_the_median_over_intervals():
    usual = [1, 2, 3, 4, 5, 6, 7, 13, 14]  # quartiles 3 and 7
    area = hfo.HFOArea(rule="tukey").explain(with_counts([usual, usual, [90, *usual[1:]]]))
    assert (area.threshold, area.channels) == (13, ["A9"])


def test_the_vote_is_won_by_being_often_on_top_and_silent_intervals_give_none():
    events = with_counts([[5, 1, 1], [5, 1, 1], [1, 90, 1], [0, 0, 0]])
    assert hfo.HFOArea(rule="vote").explain(events).scores.tolist() == [0.5, 0.25, 0]
    assert [hfo.HFOArea(rule=rule).predict(events) for rule in ("vote", "percentile")] == [
        ["A1"],
        ["A2"],
    ]


def test_kittlers_threshold_is_where_two_normal_classes_cross():
    rng = np.random.default_rng(0)
    sample = np.r_[rng.normal(10, 2, 80_000), rng.normal(30, 5, 20_000)].clip(0)
    grid = np.linspace(10, 30, 2001)
    crossing = grid[
        abs(0.8 * stats.norm.pdf(grid, 10, 2) - 0.2 * stats.norm.pdf(grid, 30, 5)).argmin()
    ]
    assert kittler_thresholds(sample[None])[0] == pytest.approx(crossing, abs=0.8)


def test_kittler_takes_the_whole_high_group():
    events = with_counts([0, 1, 2, 1, 0, 2, 1, 3, 1, 0, 2, 1, 40, 44, 38, 47])
    assert hfo.HFOArea(rule="kittler").predict(events) == ["A16", "A14", "A13", "A15"]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12), st.sampled_from(AREA_RULES))
def test_an_area_holds_only_channels_with_events_whatever_their_order(counts, rule):
    names, area = [f"A{n}" for n in range(len(counts))], hfo.HFOArea(rule=rule, n_bootstrap=20)
    found = area.predict(with_counts(counts, names))
    assert found == area.predict(with_counts(counts[::-1], names[::-1]))
    assert all(counts[names.index(name)] for name in found)


def test_uncertainty_is_poissons_with_one_interval_and_the_intervals_own_with_many():
    table = hfo.HFOArea().uncertainty(with_counts([100, 100, 3]))
    np.testing.assert_allclose(
        table.loc["A1", ["low", "high"]].tolist(), stats.poisson.interval(0.95, 100), atol=2
    )
    np.testing.assert_allclose(table["probability"], [0.5, 0.5, 0], atol=0.06)
    table = hfo.HFOArea().uncertainty(with_counts([[5, 0]] * 9 + [[5, 60]]))
    assert table.loc["A2", "probability"] == pytest.approx(1 - 0.9**10, abs=0.05)


def test_a_query_narrows_the_events_that_count():
    events = marks([(1, 0.1, "A1"), (2, 0.1, "A1"), (3, 0.3, "A2")], ["A1", "A2"])
    assert hfo.HFOArea("hfo", query="duration > 0.2").predict(events) == ["A2"]


def test_a_stable_pattern_repeats_and_settles_and_a_random_one_does_not():
    rng = np.random.default_rng(0)
    stable, random = (
        with_counts(rng.poisson(rates, (12, 20))) for rates in ([30] + [1] * 18 + [8], 3)
    )
    assert hfo.test_retest(stable) > 0.9 and hfo.test_retest(random) < 0.15
    assert np.isnan(hfo.test_retest(with_counts([1, 2])))
    steps = hfo.area_convergence(stable)
    assert steps["minutes"].tolist() == list(range(1, 13))
    assert steps["between_halves"].dropna().tolist() == [1] * 6
    assert hfo.area_convergence(random)["between_halves"].max() < 0.4
