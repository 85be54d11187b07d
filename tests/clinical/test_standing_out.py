"""Stray events, lone channels and equal rates, on counts whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.focality import equal_rates_p
from mne_hfo_plugin.clinical.rules import apply_rule
from mne_hfo_plugin.viewing.case import Case
from tests.signals import with_counts, with_spikes

NONE_STANDS_OUT = "No channel stands out"


@pytest.mark.parametrize("rule", ["percentile", "vote", "kittler", "tukey"])
def test_an_unresected_stray_event_does_not_predict_recurrence(rule):
    events = with_counts([200, 1] + [0] * 58, patient=hfo.Patient(resected="A1"))
    assert hfo.HFOArea(rule=rule).predict(events) == ["A1"]
    assert hfo.OutcomeClassifier(rule=rule).predict(events)


def test_a_tenth_of_the_top_rate_is_enough_and_is_the_threshold():
    area = hfo.HFOArea().explain(with_counts([70, 7, 6] + [0] * 77, seconds=130))
    assert area.channels == ["A1", "A2"]
    assert area.threshold == pytest.approx(7 * 60 / 130)


def test_the_vote_finds_a_lone_channel_and_not_one_that_led_once():
    lone = [[4] + [0] * 59] * 11
    assert hfo.HFOArea(rule="vote").predict(with_counts(lone)) == ["A1"]
    assert hfo.HFOArea(rule="vote").predict(with_counts([*lone, [0, 1] + [0] * 58])) == ["A1"]


@given(st.lists(st.integers(0, 50), min_size=1, max_size=70), st.sampled_from([0, 50, 95, 100]))
def test_a_vote_needs_numpys_percentile_of_the_active_channels(counts, percentile):
    rates = np.array([*counts, 1], float)
    cut = np.percentile(rates[rates > 0], percentile, method="hazen")
    shares, _, _ = apply_rule(rates[None], "vote", percentile, 1, np.random.default_rng(0))
    assert shares.tolist() == (rates >= cut - 1e-9).tolist()


@pytest.mark.parametrize("n_channels", [1, 20, 39])
def test_retest_of_a_lone_channel_among_few_is_undefined_with_the_reason(n_channels):
    events = with_counts([[count] + [0] * (n_channels - 1) for count in (3, 7, 5)])
    with pytest.warns(hfo.HFOWarning, match=f"only one channel of {n_channels} is active"):
        assert np.isnan(hfo.test_retest(events))


@pytest.mark.parametrize("seed", range(4))
def test_retest_of_a_lone_channel_among_forty_is_perfect_whatever_the_seed(seed):
    assert hfo.test_retest(with_counts([[3] + [0] * 39] * 3), random_state=seed) == 1


def test_retest_is_undefined_when_shuffling_changes_too_little():
    with pytest.warns(hfo.HFOWarning, match="too few channels differ"):
        assert np.isnan(hfo.test_retest(with_counts([[7, 2, 1]] * 3)))


def test_the_focal_p_is_the_multinomials():
    # All of n events fall on any one of 10 channels with a chance of 10 / 10**n.
    areas = [hfo.HFOArea().explain(with_counts([n] + [0] * 9)) for n in (2, 4)]
    assert [area.focal_p for area in areas] == pytest.approx([0.1, 0.001])
    assert [area.focal for area in areas] == [False, True]
    drawn = stats.multinomial.rvs(110, np.full(10, 0.1), 200_000, random_state=0)
    found = hfo.HFOArea().explain(with_counts([22, 8] + [10] * 8))
    assert found.focal_p == pytest.approx(np.mean(drawn.max(axis=1) >= 22), rel=0.1)


def test_a_channel_that_was_analysed_for_longer_does_not_stand_out():
    counts = [pd.DataFrame([[100, 10, 10, 0]])]
    assert equal_rates_p(counts, pd.DataFrame([[600, 60, 60, 0]])) > 0.5
    assert equal_rates_p(counts, pd.DataFrame([[60, 60, 60, 0]])) < 1e-6


def test_without_events_or_other_channels_nothing_stands_out():
    excluded = with_counts([90, 5, 5], patient=hfo.Patient(excluded="A1"))
    for events in (with_counts([0, 0]), with_counts([90]), excluded):
        assert hfo.HFOArea().explain(events).focal is False


@pytest.mark.parametrize("kind", ["ripple", "spike", "spike_ripple", "cross"])
@pytest.mark.parametrize("extra", [0, 60])
def test_every_kind_is_focal_only_with_a_focus_in_the_viewer_too(kind, extra):
    counts = np.random.default_rng(0).poisson(10, (2, 12))
    counts[:, 3] += extra
    events = with_counts(counts[0], kind="ripple")
    events = events.with_table(events.to_data_frame().assign(with_spike=True))
    events = with_spikes(events, counts[1])
    case = Case(events)
    case.area = hfo.HFOArea(kind)
    assert case.area.explain(events).focal is bool(extra)
    assert case.picture().focal is bool(extra)


def test_the_viewer_follows_the_review():
    case = Case(with_counts([4] + [0] * 9))
    assert case.picture().focal
    for row in (0, 1):
        case.findings.decide(row, "rejected")
    assert not case.picture().focal


def test_reports_say_first_that_no_channel_stands_out_and_why_there_is_no_retest(tmp_path):
    even = with_counts([[9, 11, 10, 8]], patient=hfo.Patient(id="even", resected="A1", ilae=1))
    lone = with_counts([[9, 0, 0, 0]] * 2, patient=hfo.Patient(id="lone", resected="A2", ilae=4))
    page = hfo.write_report(even, tmp_path / "even.html").read_text(encoding="utf-8")
    assert page.index(NONE_STANDS_OUT) < page.index("<h2>")
    page = hfo.write_report(lone, tmp_path / "lone.html").read_text(encoding="utf-8")
    assert NONE_STANDS_OUT not in page
    assert "undefined: only one channel of 4 is active" in page
    page = hfo.write_cohort_report([even, lone], tmp_path / "cohort.html").read_text(
        encoding="utf-8"
    )
    assert page.index("FRandR rate stands out in 1 of 2 patients: even.") < page.index("<h2>")
    assert page.count("(not focal)") == 1
    assert "undefined for lone: only one channel of 4" in page
