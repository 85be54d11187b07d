"""What the browser draws, and how it follows the keys and the panel."""

import threading

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.browsing.pages import PageReader
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.workflows.moved_recordings import locate_recording

from .night import DIP, FAST_RIPPLE_ON_A3, IN_THE_NAP, LATE_ON_B20, night

WHITE = (255, 255, 255)


def test_the_window_fits_a_small_screen_and_opens_at_the_reviews_event(reader):
    assert (reader.browser.width(), reader.browser.height()) == (1366, 700)
    assert reader.request.channels == ("A1", "A2", "A3", "A4", "A5")
    assert (reader.request.start, reader.request.stop) == (2.0, 3.0)


@pytest.mark.parametrize(("polarity", "upwards"), [("Negative up", 1), ("Positive up", -1)])
def test_a_dip_is_drawn_at_its_time_size_and_polarity(reader, polarity, upwards):
    reader.choose(reader.controls.count, "1")
    reader.choose(reader.controls.gains["raw"], "200 µV")
    reader.choose(reader.controls.polarity, polarity)
    frame = reader.canvas.panes["raw"].rect
    start = reader.point("raw", "A2", DIP)
    stop = reader.point("raw", "A2", DIP + 0.0195)  # its last sample
    # A row is half of this pane and 200 µV. The dip is 98 µV below the page's mean.
    plateau = start.y() - upwards * round(98 / 200 * frame.height() / 2)
    left = start.x() - 100
    around = reader.pixels()[plateau - 2 : plateau + 3, left : left + 200]
    inked = left + np.flatnonzero((around.max(axis=2) < 190).any(axis=0))
    assert inked[[0, -1]] == pytest.approx([start.x(), stop.x()], abs=1.1)
    assert len(inked) >= stop.x() - start.x()


def test_the_maps_bright_column_lies_under_its_cause(reader):
    frame = reader.canvas.map.rect
    left = int(frame.left())
    top_row = reader.pixels()[int(frame.top()) + 8, left : int(frame.right())].sum(axis=1)
    edges = [reader.point("raw", "A2", time).x() for time in (DIP, DIP + 0.02)]
    assert min(abs(left + top_row.argmax() - edge) for edge in edges) <= 2


def test_events_have_their_kinds_colours_in_their_bands(reader):
    for box in reader.controls.gains.values():
        reader.choose(box, "500 µV")
    red, _, blue = reader.colour("ripple", "A2", 2.52)
    assert blue > red
    red, _, blue = reader.colour("fast_ripple", "A3", 2.22)
    assert red > blue + 20
    assert reader.colour("ripple", "A3", 2.22) == WHITE
    red, green, blue = reader.colour("raw", "A4", 2.82)  # the spike's triangle
    assert blue > red > green


def test_a_gap_is_hatched_and_has_no_ink(reader):
    reader.go_to(5.5)
    gap = slice(reader.point("raw", "A1", 6.005).x(), reader.point("raw", "A1", 6.495).x())
    before = slice(reader.point("raw", "A1", 5.6).x(), reader.point("raw", "A1", 5.9).x())
    pixels = reader.pixels()
    for pane in (*reader.canvas.panes.values(), reader.canvas.map):
        rows = pixels[int(pane.rect.top()) + 1 : int(pane.rect.bottom()) - 1]
        assert rows[:, gap].min() > 170
        assert rows[:, before].min() < 100
    assert reader.canvas.overlay.not_analysed["A1"].tolist() == [[6.0, 6.5]]


def test_a_band_above_the_sampling_rate_is_named_and_not_drawn(reader):
    from napari_hfo.browser.captions import trace_title

    reader.panel.review.show_row(IN_THE_NAP)
    assert reader.canvas.page is None  # never the night's signal under the nap's name
    reader.wait()
    assert reader.controls.recording.currentText() == "smith-nap"
    assert [pane.trace for pane in reader.canvas.drawn_panes] == ["raw", "ripple"]
    assert "cannot be shown. A sampling rate of 500" in trace_title(
        reader.canvas.page, "fast_ripple"
    )


def test_keys_turn_pages_and_stop_at_the_ends(reader):
    starts = []
    for key in ("Right", "Space", "Left", "End", "Right", "Home", "Left"):
        reader.press(key)
        starts.append(reader.request.start)
    assert starts == [3, 4, 3, 9, 9, 0, 0]
    reader.press("Right", reader.qt.ShiftModifier)
    assert reader.controls.start.value() == 0.25
    reader.press("Period")
    assert reader.request.seconds == 2


def test_a_gain_set_by_hand_outlasts_a_jump_until_it_is_fitted_again(reader):
    box = reader.controls.gains["raw"]
    reader.choose(box, "500 µV")
    reader.press("Plus")
    reader.panel.review.show_row(LATE_ON_B20)
    reader.wait()
    assert box.currentText() == "200 µV"
    reader.press("F")
    assert box.currentText() == "5 µV"  # the noise has an SD of 1 µV


def test_scrolling_reaches_every_channel(reader):
    reader.press("PageDown")
    assert reader.request.channels == ("A6", "A7", "A8", "B1", "B2")
    reader.choose(reader.controls.count, "All")
    assert len(reader.request.channels) == 48


def test_a_click_on_the_overview_goes_there(reader):
    bar = reader.view.night
    reader.hand.mouseClick(bar, reader.qt.LeftButton, pos=bar.frame.center().toPoint())
    reader.wait()
    assert reader.request.start == pytest.approx(4.5, abs=0.01)
    assert np.flatnonzero(bar.night.all_counts).tolist() == [2, 8]
    assert np.flatnonzero(bar.night.counts).tolist() == [2]
    assert bar.night.not_analysed.tolist() == [[6, 7]]


def test_clicks_reach_the_panel_and_leave_the_page_where_it_is(reader):
    reader.click("raw", "A1", 2.1)  # the panel answers with A1's event, which is in the nap
    assert reader.panel.channel == reader.request.chosen == "A1"
    reader.click("fast_ripple", "A3", 2.22)
    assert reader.panel.review.row == FAST_RIPPLE_ON_A3
    assert (reader.request.recording, reader.request.start) == ("smith-night", 2.0)
    assert "fast ripple at 2.200 s, 40 ms" in reader.said
    reader.press("Down")
    assert reader.panel.channel == "A4"


def test_a_slow_page_never_lends_its_times_to_the_old_one(reader, monkeypatch):
    gate = threading.Event()
    read = PageReader.read
    monkeypatch.setattr(PageReader, "read", lambda *given: gate.wait(60) and read(*given))
    before = reader.pixels()
    try:
        reader.press("Right", wait=False)
        np.testing.assert_array_equal(reader.pixels(), before)
        reader.press("A", wait=False)
        reader.press("W", wait=False)
        assert reader.actions() == []
        reader.wait(lambda: reader.canvas.page is None)
    finally:
        gate.set()
    reader.wait()
    assert reader.request.start == 3


def test_a_blinded_page_does_not_depend_on_names_kinds_or_other_events(reader):
    reader.panel.blind(True)
    reader.wait()
    first = reader.pixels(reader.browser)
    events = night()
    renamed = {name: name.replace("A", "X") for name in events.channels}
    table = events.to_data_frame().drop(LATE_ON_B20).assign(kind="frandr", recording="other")
    table = table[table["channel"] != "A1"].replace({"channel": renamed})
    other = hfo.HFOEvents.from_data_frame(
        table, channels={"other": list(renamed.values())}, seconds=10
    )
    for name in other.channels:
        other.coverage["other"].spans[name] = np.array([[0.0, 6.0], [7.0, 10.0]])
    other.signals["other"] = events.signals["smith-night"].rename_channels(renamed)
    reader.panel.show(ReviewedResult(other))
    reader.panel.choose("X2")
    reader.wait()
    np.testing.assert_array_equal(reader.pixels(reader.browser), first)


def test_a_moved_recording_is_named_and_drawn_once_it_is_found(reader, tmp_path):
    raw = night().signals["smith-night"].pick(["A1", "A2"])
    raw.save(tmp_path / "smith_ieeg.fif")
    hfo.STEDetector().fit_predict(tmp_path / "smith_ieeg.fif").save(tmp_path / "results")
    (tmp_path / "smith_ieeg.fif").rename(tmp_path / "moved_ieeg.fif")
    events = hfo.read_events(tmp_path / "results")
    reader.panel.show(ReviewedResult(events))
    reader.wait(lambda: "smith_ieeg.fif has moved" in reader.canvas.message)
    reader.panel.blind(True)
    assert "smith" not in reader.canvas.message
    locate_recording(events, tmp_path / "moved_ieeg.fif")
    reader.wait()
    expected = raw.get_data("A1", 0, 2001)[0]
    drawn = reader.canvas.page.traces["raw"][0]
    np.testing.assert_allclose(drawn, expected - expected.mean(), atol=1e-10)


def test_a_blinded_page_has_no_scroll_bar_and_few_channels(reader):
    reader.choose(reader.controls.count, "All")
    reader.panel.blind(True)
    reader.press("PageDown")
    assert not reader.view.scroll_bar.isVisible()
    assert reader.controls.count.currentText() == "9"
    assert reader.request.channels.index("A2") == 4
    reader.panel.blind(False)
    assert reader.view.scroll_bar.isVisible()
