"""The review's queues, without a window."""

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.workflows import review_queues as queues
from tests.signals import marks, with_counts, with_spikes


@pytest.fixture
def findings():
    rows = [
        (1, 0.1, "A1", "ripple", 0.9),
        (2, 0.1, "A1", "frandr", None),
        (3, 0.1, "A2", "frandr", 0.6),
        (4, 0.1, "A2", "ripple", 0.7),
    ]
    columns = ("onset", "duration", "channel", "kind", "confidence")
    return ReviewedResult(marks(rows, ["A1", "A2"], columns=columns), rater="AB")


def test_a_kind_queues_what_the_detector_or_the_rater_called_so(findings):
    assert queues.channel_queue(findings, ["A1"], "frandr").rows.tolist() == [1]
    findings.decide(1, "ripple")
    added = findings.mark(None, "A1", 9, 0.1, "frandr")
    queue = queues.channel_queue(findings, ["A1", "A2"], "frandr")
    assert queue.rows.tolist() == [1, added, 2] and queue.start(findings) == 2


def test_an_area_of_a_kind_without_events_queues_every_kind(findings):
    assert queues.kind_for_area(findings, "frandr") == "frandr"
    assert queues.kind_for_area(findings, "spike") is None
    assert queues.kind_for_area(ReviewedResult(findings.events["ripple"]), "frandr") is None


def test_events_without_a_confidence_come_last(findings):
    assert queues.confidence_queue(findings, None, least_first=True).rows.tolist() == [2, 3, 0, 1]
    assert queues.confidence_queue(findings, "frandr", least_first=False).rows.tolist() == [2, 1]


def test_a_sample_goes_no_further_than_its_first_unjudged_event(findings):
    queue = queues.sample_queue(findings, ["A1", "A2"], None, 10)
    findings.decide(queue.rows[0], "accepted", sample=queue.sample)
    findings.decide(queue.rows[1], "accepted")
    assert queue.start(findings) == queue.furthest(findings) == 1


def test_disagreements_are_queued_for_either_rater_and_for_a_third(findings):
    with pytest.raises(hfo.HFOError, match="No other rater"):
        queues.disagreement_queue(findings, None)
    other = findings.for_rater("CD")
    for row, verdict in enumerate(["accepted", "rejected", "ripple"]):
        findings.decide(row, "accepted")
        other.decide(row, verdict)
    for each in (findings, other):
        each.mark_read(None, ["A1"], 0, 60)
    added = other.mark(None, "A1", 9, 0.1, "ripple")
    assert queues.disagreement_queue(other, None).rows.tolist() == [1, added]
    assert queues.disagreement_queue(findings, "frandr").rows.tolist() == [1, 2]
    third = queues.disagreement_queue(findings.for_rater("EF"), None)
    assert third.remarks == {
        1: "AB: FRandR. CD: rejected. Disputed marks that others added are not queued (1)."
    }


def test_a_smaller_sample_is_the_start_of_the_larger_one_on_each_channel():
    findings = ReviewedResult(with_counts([30, 30, 4]))
    larger = queues.sample_queue(findings, ["A1", "A2", "A3"], "frandr", 20)
    smaller = queues.sample_queue(findings, ["A1", "A2", "A3"], "frandr", 10)
    assert len(larger.rows) == 44 and smaller.rows.tolist() == larger.rows[:24].tolist()
    for row in smaller.rows:
        findings.decide(row, "accepted", sample="frandr")
    assert smaller.judged(findings).all()
    assert findings.estimates("frandr")["judged"].tolist() == [10, 10, 4]


def test_spikes_are_queued_sampled_and_disputed(findings):
    assert "not looked for" in queues.channel_queue(findings, ["A1"], "spike").if_empty
    findings = ReviewedResult(with_spikes(with_counts([0, 0]), [2, 30]), rater="AB")
    assert queues.kind_for_area(findings, "spike") == "spike"
    own = queues.channel_queue(findings, ["A1"], "spike")
    assert own.rows.tolist() == [findings.review.spike_rows()[0], findings.review.spike_rows()[1]]
    sample = queues.sample_queue(findings, ["A2"], "spike", 10)
    for turn, row in enumerate(sample.rows):
        findings.decide(row, "rejected" if turn < 2 else "accepted", sample=sample.sample)
    assert findings.estimates("spike").loc["A2", ["precision", "corrected_rate"]].tolist() == [
        0.8,
        24,
    ]
    other = findings.for_rater("CD")
    for row in sample.rows[1:3]:
        other.decide(row, "accepted")
    disputed = queues.disagreement_queue(other, "spike")
    assert disputed.remarks == {sample.rows[1]: "AB: rejected."}


def test_whose_reviews_there_are_is_said(findings, tmp_path):
    result = ReviewedResult(findings.events, tmp_path)
    assert result.raters_sentence() == ""
    for name, rows in {"Zoë B": [0, 1], "AB": [0]}.items():
        other = result.for_rater(name)
        for row in rows:
            other.decide(row, "accepted")
    said = "This result was reviewed by AB (1 action), Zoë B (2 actions)."
    assert other.raters_sentence() == said
    assert result.raters_sentence() == f"{said} None of these is shown: choose one beside Rater."
