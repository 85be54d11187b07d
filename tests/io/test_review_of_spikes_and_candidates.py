"""Verdicts on spikes and on rejected candidates, and the findings that follow every action."""

import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.findings import count_all, findings_of
from mne_hfo_plugin.detectors.time_frequency.step4_patches import TRANSIENT_REACH
from mne_hfo_plugin.io.reviewing.state import SPIKE_REACH
from mne_hfo_plugin.viewing.review_queues import candidate_queue
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.viz.findings_wording import summary_lines
from mne_hfo_plugin.viz.review_wording import review_sections
from mne_hfo_plugin.workflows.exports import export_results
from tests.signals import marks, with_counts, with_spikes

VERSION_3 = Path(__file__).parents[1] / "saved" / "v3"
COLUMNS = ("onset", "duration", "channel", "kind", "with_spike")
HFOS = [(1.0, 0.05, "A1", "ripple", True), (2.08, 0.05, "A1", "frandr", True)]
SPIKES = [(1.0, "A1"), (2.0, "A1"), (3.0, "A1"), (3.0, "A2")]
CANDIDATES = [
    (5.0, 0.02, "A2", "fast_ripple", False, "faint fast ripple"),
    (3.0, 0.07, "A1", "hfo", True, "spike"),
    (1.01, 0.02, "A1", "fast_ripple", False, "doubtful fast ripple"),
]


def result(hfos=HFOS, spikes=SPIKES, candidates=CANDIDATES, seconds=60):
    channels = ["A1", "A2", "A3"]
    events = marks(hfos, channels, seconds, COLUMNS)
    parts = {
        "spikes": pd.DataFrame(spikes, columns=["onset", "channel"]).assign(
            duration=0.07, recording="recording"
        ),
        "rejected": marks(candidates, channels, seconds, (*COLUMNS, "reason")).to_data_frame(),
        "coverage": {n: replace(each, finds_spikes=True) for n, each in events.coverage.items()},
    }
    return hfo.HFOEvents(**events.parts() | parts)


def counts(review, kind):
    return review.applied().counts(kind)[kind].tolist()


def test_a_rejected_spike_leaves_the_rates_and_its_ripple_is_no_spike_ripple(tmp_path):
    review = hfo.Review(result(), result().save(tmp_path), "AB")
    first, second, *_ = review.spike_rows()
    for row in (first, second):
        review.decide(row, "rejected")
    review = hfo.Review(hfo.read_events(tmp_path), tmp_path, "AB")
    assert review.event(first)[["kind", "review"]].tolist() == ["spike", "rejected"]
    assert counts(review, "spike") == [1, 1, 0] and counts(review, "spike_ripple") == [0, 0, 0]
    assert counts(review, "cross") == [2**0.5, 0, 0] and not review.event(0)["with_spike"]
    review.decide(0, "spike")
    assert counts(review, "spike_ripple") == [1, 0, 0]
    assert [review.undo(), review.undo()] == [0, second]
    assert counts(review, "spike") == [2, 1, 0] and counts(review, "spike_ripple") == [1, 0, 0]
    for name in ("a.xlsx", "a.tsv"):
        path = export_results(
            tmp_path, tmp_path / name, rater="AB", recording=None, overwrite=False
        )
        assert hfo.read_events(path).spikes["onset"].tolist() == [2, 3, 3]
    with pytest.raises(hfo.HFOError, match="detector's own"):
        export_results(
            tmp_path, tmp_path / "events.tsv", rater="AB", recording=None, overwrite=True
        )


def test_a_spike_reaches_as_far_as_in_the_detector():
    assert SPIKE_REACH == TRANSIENT_REACH


def test_actions_that_make_no_sense_are_refused_and_not_recorded():
    review = hfo.Review(result())
    spike = review.spike_rows()[0]
    _, bare_spike, on_a_ripple = review.candidate_rows()
    for row, verdict, message in [
        (spike, "fast_ripple", "This is a spike"),
        (spike, "spike", "This is a spike"),
        (bare_spike, "accepted", "has no band"),
        (on_a_ripple, "accepted", "must not count twice"),
        (-1, "accepted", "No event has the row"),
    ]:
        with pytest.raises(hfo.HFOError, match=message):
            review.decide(row, verdict)
    with pytest.raises(hfo.HFOError, match="Only an HFO's bounds"):
        review.move(spike, 1, 0.1)
    assert review.actions().empty


def test_a_rescued_candidate_counts_once_and_is_saved_told_and_undone(tmp_path):
    findings = ReviewedResult(result(), tmp_path)
    faint, bare_spike, doubtful = findings.review.candidate_rows()
    for row, verdict in [(faint, "accepted"), (faint, "frandr"), (bare_spike, "ripple")]:
        findings.decide(row, verdict)
    findings.decide(doubtful, "rejected")

    findings = ReviewedResult(result(), tmp_path)
    review = findings.review
    queue = candidate_queue(findings, ["A2"])
    assert queue.rows.tolist() == [faint, doubtful, bare_spike] and queue.judged(findings).all()
    assert queue.remarks[bare_spike] == "Left out as: spike. 1, 2 or 3 rescues it."
    assert counts(review, "frandr") == [1, 1, 0] and counts(review, "spike_ripple") == [3, 0, 0]
    assert (
        findings.row_count == 4
        and findings.review.state.verdict_on(findings.review.candidate_rows()[0]) == "accepted"
    )
    saved = hfo.read_events(review.applied().save(tmp_path / "applied"))
    assert saved.rejected["reason"].tolist() == ["doubtful fast ripple"]
    assert "judged 3 and rescued 2" in review_sections(saved, "hfo")[0]["text"]
    assert [review.undo() for _ in range(4)] == [doubtful, bare_spike, faint, faint]
    assert counts(review, "hfo") == [2, 0, 0] and not queue.judged(findings).any()


def test_rescues_and_verdicts_on_spikes_follow_a_new_detection(tmp_path):
    review = hfo.Review(result(), tmp_path)
    review.decide(review.candidate_rows()[0], "accepted")
    review.decide(review.spike_rows()[3], "rejected")
    spikes = [(0.5, "A2"), (3.01, "A2")]

    shifted = [CANDIDATES[1], (5.005, 0.02, "A2", "fast_ripple", False, "faint fast ripple")]
    review = hfo.Review(result(HFOS, spikes, shifted), tmp_path)
    assert review.applied().spikes["onset"].tolist() == [0.5]
    assert review.event(review.candidate_rows()[1])["review"] == "accepted"
    assert counts(review, "fast_ripple") == [1, 1, 0] and len(review.applied().rejected) == 2

    found = [*HFOS, (5.005, 0.02, "A2", "fast_ripple", False)]
    review = hfo.Review(result(found, spikes, CANDIDATES[1:]), tmp_path)
    assert counts(review, "fast_ripple") == [1, 1, 0] and review.event(2)["review"] == "accepted"
    review.decide(review.spike_rows()[1], "accepted")
    assert len(hfo.Review(result(), tmp_path).applied().spikes) == 4


def test_a_saved_review_of_spikes_and_candidates_opens_whole(tmp_path):
    shutil.copy(VERSION_3 / "review_of_spikes.json", tmp_path / "events_review.json")
    review = hfo.Review(hfo.read_events(VERSION_3 / "result"), tmp_path)
    applied = review.applied()
    assert (len(applied), len(applied.spikes), len(applied.rejected)) == (34 + 1, 26 - 1, 21)
    assert review.actions()["action"].tolist() == ["sample", "decide", "decide", "mark", "dismiss"]
    assert hfo.metrics.sample_precision(review, kind="spike")["precision"].max() == 0.5


NAMES = ["mark", "move", "undo", "sample", "rejected", "accepted", "spike", "ripple", "frandr"]
ACTIONS = st.tuples(st.sampled_from(NAMES), st.integers(0, 99), st.integers(0, 1150))
AREAS = st.sampled_from(["auto", "frandr", "spike", "spike_ripple", "cross"])


def act(findings, name, number, time):
    review = findings.review
    rows = [*review.spike_rows(), *review.candidate_rows(), *range(findings.row_count)[::-1]]
    row = rows[number % 14]
    if name == "mark":
        findings.mark(None, f"A{number % 2 + 1}", time, 0.05, "frandr")
    elif name == "move":
        findings.move(row, time, 0.05)
    elif name == "undo":
        findings.undo()
    elif name == "sample":
        kind = ("hfo", "spike")[number % 2]
        for turn, row in enumerate(review.draw_sample(kind, size=5).index):
            findings.decide(row, "rejected" if time >> turn & 1 else "accepted", sample=kind)
    else:
        findings.decide(row, name)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(ACTIONS, min_size=4, max_size=12), AREAS)
def test_the_running_findings_are_those_of_the_applied_review(actions, kind):
    burst = [(700 + n / 2, 0.05, "A2", "frandr", False) for n in range(12)]
    spread = [(100 * n + 50, 0.05, "A1", "frandr", False) for n in range(8)]
    events = result([*burst[2:], *spread, *burst[:2], *HFOS], seconds=1200)  # of four intervals
    findings = ReviewedResult(events.with_patient(hfo.Patient(excluded="A3")))
    area = hfo.HFOArea(kind)
    for action in actions:
        with suppress(hfo.HFOError):  # a verdict that makes no sense changes nothing
            act(findings, *action)
        running = findings.findings(area)
    assert findings.findings(hfo.HFOArea(kind)) is running

    applied = findings.review.applied()
    for name, expected in count_all(applied).items():
        for ours, theirs in zip(running.counts[name].components, expected.components, strict=True):
            pd.testing.assert_frame_equal(ours, theirs)
    whole = findings_of(applied, area)
    assert running.bursts == whole.bursts and summary_lines(running) == summary_lines(whole)
    for name, tallies in applied.history[-1]["tallies"].items():
        for channel, tally in tallies.items():
            assert tally["accepted"] + tally["unjudged"] == whole.counts[name].by_channel[channel]


def test_the_running_cross_rate_leaves_out_a_recording_without_a_search_for_spikes():
    events = with_spikes(with_counts([[4, 1], [5, 1]]), [[0, 0], [2, 1]])
    events = events.with_table(events.to_data_frame().assign(kind="ripple", with_spike=False))
    events.coverage["run0"] = replace(events.coverage["run0"], finds_spikes=False)
    findings = ReviewedResult(events)
    for row in (
        0,
        5,
        findings.review.spike_rows()[0],
    ):  # of A1: a ripple in each recording, and a spike
        findings.decide(row, "rejected")
    assert findings.rates("ripple")["A1"].tolist() == [3, 4]
    assert findings.rates("cross")["A1"].tolist() == [2]
