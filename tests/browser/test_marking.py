"""Marks, moves, verdicts and pages read, by mouse and key."""

import pytest

import mne_hfo_plugin as hfo

from .night import FAST_RIPPLE_ON_A3, RIPPLE_ON_A2

PIXEL = 0.001  # seconds; a page of one second is over 1000 pixels wide


def stretches(reader):
    return reader.findings.read_stretches()[["channel", "start", "stop"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("trace", "times", "kind"),
    [
        ("ripple", (2.6, 2.65), "ripple"),
        ("fast_ripple", (2.65, 2.6), "fast_ripple"),
        ("raw", (2.6, 2.65), "ripple"),
    ],
)
def test_a_drag_saves_a_mark_of_its_band(reader, tmp_path, trace, times, kind):
    reader.drag(trace, "A4", *times)
    (mark,) = hfo.Review(reader.findings.events, tmp_path).decided().itertuples()
    assert (mark.recording, mark.channel, mark.kind) == ("smith-night", "A4", kind)
    assert (mark.onset, mark.duration) == pytest.approx((2.6, 0.05), abs=PIXEL)
    assert reader.panel.review.row == mark.Index
    assert reader.request.start == 2.0


def test_a_marks_kind_changes_by_key_and_undo_removes_it(reader):
    empty = reader.colour("raw", "A4", 2.62)
    reader.drag("ripple", "A4", 2.6, 2.65)
    assert reader.colour("raw", "A4", 2.62) != empty
    reader.press("3")
    assert reader.findings.review.decided()["kind"].tolist() == ["frandr"]
    reader.press("U")
    reader.press("Z", reader.qt.ControlModifier)
    assert reader.actions() == []
    assert reader.canvas.selected is None
    reader.click("raw", "A2", 2.1)
    assert reader.colour("raw", "A4", 2.62) == empty


def test_stray_clicks_and_abandoned_drags_change_nothing(reader):
    reader.click("ripple", "A4", 2.6)
    reader.drag("ripple", "A4", 2.6, 2.605)  # an unsteady hand
    reader.drag("ripple", "A2", 2.45, 2.455)  # the same, on an event's edge
    reader.drag("ripple", "A4", 2.6, 2.7, 2.602)  # there and back
    reader.drag("ripple", "A4", 2.6, 2.7, before_release=lambda: reader.press("Escape"))
    reader.drag_through(reader.point("raw", "A1", 2.6), reader.point("fast_ripple", "A4", 2.7))
    place = reader.point("ripple", "A4", 2.6)
    reader.hand.mouseDClick(reader.canvas.viewport(), reader.qt.LeftButton, pos=place)
    reader.wait()
    reader.drag("ripple", "A4", 2.6, 2.7, before_release=lambda: reader.press("Right"))
    assert reader.actions() == []


def test_no_mark_is_made_in_a_gap_on_an_event_or_on_a_long_page(reader):
    reader.drag("ripple", "A2", 2.4, 2.5)
    assert "there already" in reader.said
    reader.go_to(5.5)
    reader.drag("ripple", "A2", 5.95, 6.05)
    assert "no signal" in reader.said
    reader.choose(reader.controls.seconds, "10 s")
    reader.drag("ripple", "A4", 1.0, 2.0)
    assert "too long" in reader.said
    assert reader.actions() == []


def test_dragging_an_edge_moves_that_edge_alone(reader):
    reader.drag("ripple", "A2", 2.45, 2.42)
    reader.drag("raw", "A2", 2.55, 2.51)
    reader.drag("raw", "A2", 2.51, 2.3)  # past the other edge
    event = reader.findings.review.event(RIPPLE_ON_A2)
    assert (event["onset"], event["duration"]) == pytest.approx((2.42, 0.09), abs=2 * PIXEL)
    assert reader.actions() == ["move", "move"]


@pytest.mark.parametrize(
    ("key", "verdict", "kind"),
    [
        ("A", "accepted", "fast_ripple"),
        ("R", "rejected", "fast_ripple"),
        ("S", "spike", "fast_ripple"),
        ("1", "accepted", "ripple"),
    ],
)
def test_a_key_judges_the_clicked_event(reader, key, verdict, kind):
    reader.click("raw", "A3", 2.22)
    reader.press(key)
    decided = reader.findings.review.decided()
    assert decided[["review", "kind"]].to_records().tolist() == [(FAST_RIPPLE_ON_A3, verdict, kind)]
    assert reader.browser.footer.tally.text().startswith("1 detection")


def test_a_held_key_and_a_typed_time_judge_nothing(reader):
    from qtpy.QtCore import QEvent
    from qtpy.QtGui import QKeyEvent
    from qtpy.QtWidgets import QApplication

    for key in (reader.qt.Key_A, reader.qt.Key_W):
        held = QKeyEvent(QEvent.KeyPress, key, reader.qt.NoModifier, "", True)
        QApplication.sendEvent(reader.browser, held)
    reader.go_to(2.123)
    assert reader.request.start == 2.123
    assert reader.actions() == []
    reader.press("A")
    assert reader.actions() == ["decide"]


@pytest.mark.parametrize("key", ["Right", "PageDown", "D"])
def test_an_event_out_of_sight_gets_no_verdict(reader, key):
    reader.press(key)
    reader.press("A")
    assert reader.said.startswith("Not recorded")
    assert reader.actions() == []


def test_a_page_read_whole_covers_its_channels_and_counts_open_detections(reader):
    reader.choose(reader.controls.count, "3")
    reader.press("W")
    assert "2 detections on this page still lack a verdict" in reader.said
    reader.press("Right")
    reader.hand.mouseClick(reader.controls.buttons[reader.qt.Key_W], reader.qt.LeftButton)
    assert stretches(reader) == [["A1", 2, 4], ["A2", 2, 4], ["A3", 2, 4]]
    assert reader.view.night.night.read.tolist() == [[2, 4]]


def test_a_gap_is_not_read_and_one_undo_takes_back_the_page(reader):
    reader.choose(reader.controls.count, "1")
    reader.choose(reader.controls.seconds, "2 s")
    reader.go_to(5.5)
    reader.press("W")
    assert stretches(reader) == [["A2", 5.5, 6], ["A2", 7, 7.5]]
    reader.press("U")
    assert stretches(reader) == []


def test_a_page_on_which_hfos_cannot_be_seen_is_not_read(reader):
    reader.choose(reader.controls.seconds, "5 s")
    reader.press("W")
    assert "too long" in reader.said
    reader.choose(reader.controls.seconds, "0.5 s")
    reader.choose(reader.controls.count, "All")
    reader.press("W")
    assert "fewer channels" in reader.said
    reader.choose(reader.controls.count, "5")
    reader.controls.traces["fast_ripple"].setChecked(False)
    reader.wait()
    reader.press("W")
    assert "switched off" in reader.said
    assert reader.actions() == []


def test_marking_a_hidden_detection_counts_it_once(reader):
    reader.press("D")
    assert reader.canvas.overlay.events == []
    assert reader.canvas.overlay.spikes == {}
    assert reader.view.night.night.all_counts is None
    reader.drag("ripple", "A2", 2.47, 2.52)
    assert [event.added for event in reader.canvas.overlay.events] == [True]
    applied = reader.findings.review.applied().to_data_frame()
    assert applied.query("channel == 'A2'")["onset"].tolist() == pytest.approx([2.47], abs=PIXEL)
    reader.press("U")
    assert reader.actions() == []
    assert reader.canvas.overlay.events == []


def test_a_change_of_rater_keeps_the_page_and_shows_only_their_marks(reader):
    reader.drag("ripple", "A4", 2.6, 2.65)
    reader.panel.case.result = reader.findings.for_rater("AB")
    reader.panel.refresh()
    assert not any(event.added for event in reader.canvas.overlay.events)
    reader.press("W")
    assert reader.findings.review.actions()["rater"].tolist() == ["AB"]
    assert stretches(reader)[0] == ["A1", 2, 3]


@pytest.mark.parametrize("blinded", [False, True])
def test_a_mark_that_cannot_be_saved_is_not_drawn(reader, tmp_path, blinded):
    hfo.Review(reader.findings.events, tmp_path).decide(0, "accepted")  # in another window
    reader.panel.blind(blinded)
    reader.drag("ripple", "A4", 2.6, 2.65)
    assert reader.said.startswith("Not recorded")
    assert (tmp_path.name in reader.said) is not blinded
    assert not any(event.added for event in reader.canvas.overlay.events)
