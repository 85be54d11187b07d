"""The kinds spike, spike_ripple and cross, on counts whose rates can be worked out by hand."""

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical import interval_rates
from mne_hfo_plugin.core.choices import AREA_RULES
from mne_hfo_plugin.viewing.case import Findings
from tests.signals import marks, with_counts, with_spikes

KINDS = ["spike", "spike_ripple", "cross"]


@pytest.fixture
def events():
    """Half a minute. A1 has 4 HFOs, 2 of them spike ripples, and 9 spikes; A2 has 2 spikes."""
    rows = [
        (1, 0.05, "A1", "ripple", True),
        (2, 0.05, "A1", "frandr", True),
        (3, 0.05, "A1", "fast_ripple", True),
        (4, 0.05, "A1", "ripple", False),
    ]
    columns = ("onset", "duration", "channel", "kind", "with_spike")
    return with_spikes(marks(rows, ["A1", "A2"], 30, columns), [9, 2])


def test_the_rates_of_a_worked_example(events):
    assert events.counts(KINDS).to_numpy().tolist() == [[9, 2, 6], [2, 0, 0]]
    assert events.rates(kinds=KINDS).to_numpy().tolist() == [[18, 4, 12], [4, 0, 0]]
    assert [interval_rates(events, kind).iloc[0, 0] for kind in KINDS] == [18, 4, 12]
    assert list(events.rates()) == ["hfo", "ripple", "fast_ripple", "frandr"]
    assert len(events) == len(events.to_data_frame()) == 4


def test_a_query_leaves_the_spikes(events):
    assert events.query("onset < 2").counts(KINDS).iloc[0].tolist() == [9, 1, 3]


def test_a_review_changes_spike_ripples_and_cross_in_the_viewer_as_in_the_result(events):
    findings = Findings(events)
    for row, verdict in [(0, "rejected"), (1, "rejected"), (2, "rejected"), (3, "spike")]:
        findings.decide(row, verdict)
    assert [findings.rates(kind).iloc[0, 0] for kind in KINDS] == [18, 2, 6]
    assert findings.review.applied().rates(KINDS).iloc[0].tolist() == [18, 2, 6]


@pytest.mark.parametrize("kind", KINDS)
def test_without_a_search_for_spikes_nothing_is_known(kind, tmp_path):
    events = with_counts([3, 0], patient=hfo.Patient(resected="A1"))
    assert events.rates([kind]).isna().all(axis=None)
    assert np.isnan(hfo.resection_ratio(events, kind=kind))
    table = hfo.outcome_table([events], hfo.OutcomeClassifier(kind=kind))
    assert table["resection_ratio"].isna().all()
    with pytest.raises(hfo.HFOError, match="spikes were not looked for"):
        hfo.HFOArea(kind).predict(events)
    page = hfo.write_report(events, tmp_path / "r.html", area=hfo.HFOArea(kind)).read_text(
        encoding="utf-8"
    )
    assert "Unknown: spikes were not looked for" in page


@pytest.mark.parametrize("kinds", [["spikes"], [], 3, [None]])
def test_a_wrong_kind_is_refused_with_the_choices(events, kinds):
    with pytest.raises(hfo.HFOError, match="spike_ripple"):
        events.rates(kinds)


def three_foci(patient=None):
    """Return two runs in which A1 leads in spikes, A2 in spike ripples, and A3 in cross rate."""
    events = with_counts([[1, 8, 40] + [1] * 9] * 2, kind="ripple", patient=patient)
    table = events.to_data_frame()
    events = events.with_table(table.assign(with_spike=table["channel"] != "A3"))
    return with_spikes(events, [[100, 8, 10] + [1] * 9] * 2)


@pytest.mark.parametrize("rule", AREA_RULES)
def test_each_rule_draws_each_kinds_own_area(rule):
    areas = [hfo.HFOArea(kind, rule).predict(three_foci()) for kind in KINDS]
    assert [area[0] for area in areas] == ["A1", "A2", "A3"]
    assert set().union(*areas) == {"A1", "A2", "A3"}


def test_resection_retest_and_outcome_follow_the_kind():
    events = three_foci(hfo.Patient(resected="A2"))
    ratios = [hfo.resection_ratio(events, kind=kind) for kind in KINDS]
    assert ratios == pytest.approx([8 / 127, 8 / 18, 8 / 47])
    assert [hfo.OutcomeClassifier(kind=kind).predict(events) for kind in KINDS] == [0, 1, 0]
    assert [hfo.test_retest(events, kind) for kind in ("spike", "cross")] == [1, 1]


def test_the_cross_rate_is_as_uncertain_as_its_rarer_part():
    events = with_spikes(with_counts([9, 0]), [2500, 0])
    interval = hfo.HFOArea("cross").uncertainty(events).loc["A1", ["low", "high"]]
    # Of a Poisson count with a mean of 9, 95% lie from 4 to 15.
    assert interval.tolist() == pytest.approx([50 * 4**0.5, 50 * 15**0.5], rel=0.1)
