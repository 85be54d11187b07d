"""Verdicts in the browser while the panel shows a random sample."""

from mne_hfo_plugin.viewing.review_queues import sample_queue
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from tests.display import require_display

from .night import night
from .reader import Reader


def test_a_verdict_on_the_samples_next_event_counts_in_the_sample(request):
    require_display()
    qtbot = request.getfixturevalue("qtbot")
    from napari_hfo.review_panel import ReviewPanel

    from .stand_in import StandInPanel

    findings = ReviewedResult(night())
    panel = StandInPanel(findings)
    panel.review = review = ReviewPanel()
    review.show_queue(findings, sample_queue(findings, ["A2", "A3"], None, 1))
    first, second = review.rows
    reader = Reader(panel)
    qtbot.addWidget(reader.browser)
    reader.wait()

    reader.press("R")
    assert findings.review.sample()["judged"].to_dict() == {first: True, second: False}
    assert review.row == reader.canvas.selected == second

    review.step(-1)  # to correct a verdict, which does not move on
    reader.wait()
    reader.press("A")
    assert findings.review.decided()["review"].to_dict() == {first: "accepted"}
    assert review.row == first
