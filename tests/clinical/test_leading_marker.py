"""Which marker leads, what is said of it, and how time is weighed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import findings_of
from mne_hfo_plugin.clinical.rules import apply_rule
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz.findings_wording import summary_lines
from mne_hfo_plugin.viz.report import report_page
from napari_hfo.summary import summary_text
from tests.signals import marks, with_counts, with_spikes

CHANNELS = [f"{shaft}{number}" for shaft in "AB" for number in range(1, 6)]
RULES = ["percentile", "vote", "kittler", "tukey"]
AUTO = hfo.HFOArea("auto")


def patient_with(spikes=None, seconds=60, **kinds):
    """Each argument maps channels to their numbers of that kind of row."""
    rows = [
        (seconds * (i + 0.5) / count, 0.02, channel, kind.replace("on_spike", "ripple"), on_spike)
        for kind, counts in kinds.items()
        for on_spike in [kind == "on_spike"]
        for channel, count in counts.items()
        for i in range(count)
    ]
    columns = ("onset", "duration", "channel", "kind", "with_spike")
    events = marks(rows, CHANNELS, seconds, columns)
    if spikes is None:
        return events
    return with_spikes(events, [spikes.get(channel, 0) for channel in CHANNELS])


def everywhere(count):
    return dict.fromkeys(CHANNELS, count)


@pytest.mark.parametrize(
    ("kinds", "leader", "area"),
    [
        ({"frandr": {"A1": 10}, "ripple": {"B2": 90}}, "frandr", ["A1"]),
        ({"frandr": {"A1": 9}, "fast_ripple": {"A3": 30}}, "fast_ripple", ["A3"]),
        ({"fast_ripple": everywhere(5), "on_spike": {"B1": 12}}, "spike_ripple", ["B1"]),
        ({"on_spike": {"B1": 9}, "ripple": {"B4": 40}}, "ripple", ["B4"]),
    ],
)
def test_the_most_specific_focal_marker_with_ten_events_leads(kinds, leader, area):
    events = patient_with(spikes={"A5": 50}, **kinds)
    assert AUTO.predict(events) == area
    assert AUTO.explain(events).kind == leader
    table = hfo.marker_table(events)
    assert table.index[table["leads"]].tolist() == [leader]
    assert table.loc["spike", ["events", "focal", "area"]].tolist() == [50, True, ["A5"]]
    said = " ".join(summary_lines(findings_of(events)))
    assert ("Healthy tissue" in said) == (leader == "ripple")


def test_focal_spikes_alone_give_a_spike_area_and_no_hfo_area(tmp_path, no_figures):
    events = patient_with(spikes={"B3": 40}, ripple=everywhere(3))
    assert AUTO.predict(events) == []
    assert hfo.workflows.write_results(events, tmp_path, area=AUTO) == []
    channels = pd.read_csv(tmp_path / "channels.tsv", sep="\t", index_col="channel")
    assert not channels["hfo_area"].any()
    assert channels.index[channels["spike_area"]].tolist() == ["B3"]

    case = Case(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<th>Spike area</th><td class="area">B3</td>' in page
    assert "Spike area: B3" in summary_text(case, case.picture())
    for text in (page, summary_text(case, case.picture())):
        assert "No HFO marker leads" in text
        assert "No channel stands out" not in text


@pytest.mark.parametrize("kind", ["auto", "frandr"])
@pytest.mark.parametrize(("ripples", "none"), [(everywhere(4), True), ({"A2": 6}, False)])
def test_no_channel_stands_out_is_said_only_if_true_of_every_marker(kind, ripples, none):
    lines = summary_lines(findings_of(patient_with(ripple=ripples), hfo.HFOArea(kind)))
    assert lines[0].startswith("No channel stands out") == none


def test_a_marker_that_was_not_searched_is_unknown_and_not_zero():
    table = hfo.marker_table(patient_with(ripple={"A1": 20}))
    assert table.loc[["spike", "spike_ripple"], ["events", "focal", "area"]].isna().all(axis=None)
    assert table.loc["frandr", "events"] == 0


def test_marks_without_bands_lead_as_hfos():
    assert AUTO.explain(with_counts([30, 1, 0], kind="hfo")).kind == "hfo"


def test_the_markers_share_one_level():
    # All of 10 events fall on either of 2 channels with a chance of 2 / 2**10, and 11 of 12 with
    # one of 2 * 13 / 2**12. That is 0.002 and 0.006, beside a shared level of 0.0025.
    assert AUTO.predict(with_counts([10, 0])) == ["A1"]
    assert hfo.HFOArea().explain(with_counts([11, 1])).focal
    assert AUTO.predict(with_counts([11, 1])) == []


def test_equal_rates_seldom_give_a_leading_marker():
    rng = np.random.default_rng(0)
    n_led = 0
    for _ in range(100):
        kinds = {
            kind: dict(zip(CHANNELS, rng.poisson(mean, len(CHANNELS)), strict=True))
            for kind, mean in {"frandr": 2, "fast_ripple": 3, "on_spike": 4, "ripple": 20}.items()
        }
        n_led += bool(AUTO.predict(patient_with(spikes={}, **kinds)))
    assert n_led <= 2


@pytest.mark.parametrize(("seconds", "short"), [(1799, True), (1800, False)])
def test_an_area_says_what_it_rests_on_and_where_the_markers_agree(seconds, short, no_figures):
    events = patient_with(
        {"B1": 30}, seconds, frandr={"A1": 20, "B5": 1}, on_spike={"A2": 60}, ripple={"A1": 70}
    )
    page = report_page(events)
    assert "20 of the 21 FRandR events, in 30.0 min" in page
    assert ("which is short" in page) == short
    assert "fast ripple agrees on A1; spike ripple points to other channels of A;" in page
    assert "spike points elsewhere" in page
    assert "<th>Spike area</th><td>B1, with 30 of the 30 spike events" in page


def two_nights(short_seconds=30.0):
    rows = [(i, 0.02, "A1", "ripple", "short") for i in range(2)]
    rows += [(i, 0.02, "A2", "ripple", "long") for i in range(17)]
    columns = ("onset", "duration", "channel", "kind", "recording")
    return marks(rows, CHANNELS, {"short": short_seconds, "long": 300.0}, columns)


@pytest.mark.parametrize("rule", RULES)
def test_a_short_night_does_not_outvote_a_long_one(rule):
    events = two_nights()
    area = hfo.HFOArea("ripple", rule)
    assert area.predict(events)[0] == "A2"
    firmness = area.uncertainty(events)
    assert firmness.loc["A2", "probability"] > 0.9
    assert (firmness["low"] <= firmness["score"]).all()
    assert (firmness["score"] <= firmness["high"]).all()
    assert hfo.area_convergence(events, area)["channels"].iloc[-1] == area.predict(events)


def test_the_rates_of_the_area_and_of_the_viewer_are_events_over_time():
    case = Case(two_nights())
    case.area = AUTO
    expected = [2 / 5.5, 17 / 5.5]
    assert case.picture().channels["rate"].iloc[:2].tolist() == pytest.approx(expected)
    scores = hfo.HFOArea("ripple").explain(two_nights()).scores
    assert scores.iloc[:2].tolist() == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 6)), min_size=1, max_size=9))
def test_a_weighted_median_is_that_of_repeated_intervals(intervals):
    rates, repeats = np.array(intervals, float).T
    rng = np.random.default_rng(0)
    scores, _, _ = apply_rule(rates[:, None], "tukey", 95, 1, rng, 30 * repeats[:, None])
    assert scores[0] == np.median(np.repeat(rates, repeats.astype(int)))
