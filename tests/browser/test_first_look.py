"""The browser before a detection, in other montages, and on what was left out."""

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.workflows.analysis import Analysis
from mne_hfo_plugin.workflows.tags import read_tags
from tests.cli.test_tags import record

from .night import night

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")


def look(reader, tmp_path, folder="out"):
    files = RecordingFiles.read([record(tmp_path / "night_ieeg.fif")], Analysis())
    reader.browser.look(files, tmp_path / folder / "tags.json")
    reader.wait()
    return files.raw("night_ieeg")


def saved(folder):
    (tags,) = read_tags(folder).recordings.values()
    return tags


def test_tags_are_made_with_the_mouse_and_the_keys(reader, tmp_path):
    look(reader, tmp_path)
    assert reader.request.channels == ("A1-A2", "A2-A3", "A3-A4", "B1-B2")
    reader.drag("raw", "A1-A2", 2.0, 4.0)
    np.testing.assert_allclose(saved(tmp_path / "out").times["seizure"], [[2, 4]], atol=0.01)
    assert reader.canvas.overlay.reasons["B1-B2"][0].text == "seizure"
    pane = reader.canvas.panes["raw"]
    top_row = reader.pixels()[round(pane.rect.top()) + 1]
    tinted = np.flatnonzero((top_row == (0xD5, 0x5E, 0x00)).all(axis=1))
    np.testing.assert_allclose([pane.time_at(x) for x in tinted[[0, -1]]], [2, 4], atol=0.03)

    reader.click("raw", "A2-A3", 6.0)
    reader.press("B")
    assert not saved(tmp_path / "out").bad  # the pair does not say which contact is meant
    reader.hand.keyClick(reader.browser.tags.contact_menu, reader.qt.Key_2)
    reader.wait()
    assert saved(tmp_path / "out").bad == ("A3",)
    wholly_out = [
        name
        for name, spans in reader.view.session.position.coverage.spans.items()
        if not len(spans)
    ]
    assert wholly_out == ["A2-A3", "A3-A4"]

    reader.choose(reader.controls.tag_kind, "time to analyse")
    for key in ("Right", "I", "Right", "O"):
        reader.press(key)
    assert saved(tmp_path / "out").times["analyse"] == ((10, 30),)
    reader.press("Z")
    bar = reader.view.night
    ends = [bar.frame.center().toPoint(), bar.frame.bottomRight().toPoint()]
    reader.hand.mousePress(bar, reader.qt.LeftButton, reader.qt.ShiftModifier, ends[0])
    reader.hand.mouseMove(bar, ends[1])
    reader.hand.mouseRelease(bar, reader.qt.LeftButton, reader.qt.ShiftModifier, ends[1])
    np.testing.assert_allclose(saved(tmp_path / "out").times["analyse"], [[15, 30]], atol=0.05)
    reader.choose(reader.controls.tag_list, "bad contact A3")
    reader.press("Delete")
    assert not saved(tmp_path / "out").bad


def test_a_montage_and_a_typed_clock_time_show_the_files_own_samples(reader, tmp_path):
    raw = look(reader, tmp_path)
    field = reader.controls.clock_time
    assert field.text() == "23:59:47"  # the first sample is 7 s into the acquisition
    field.setFocus()
    field.selectAll()
    reader.hand.keyClicks(field, "00:00:05")
    reader.press("Return")
    reader.choose(reader.controls.seconds, "1 s")
    reader.choose(reader.controls.montage, "average")
    assert reader.request.start == 22.5  # the middle of the page from 18 to 28 s
    samples = raw.get_data(start=int(22.5 * 1024), stop=int(23.5 * 1024) + 1)
    expected = samples[0] - samples.mean(axis=0)
    drawn = reader.canvas.page.traces["raw"][0]
    np.testing.assert_allclose(drawn, expected - expected.mean(), atol=1e-9)


def test_a_folder_that_cannot_be_written_is_named_and_another_can_be_chosen(reader, tmp_path):
    look(reader, tmp_path, folder="night_ieeg.fif/out")
    assert "Nothing can be saved" in reader.said
    reader.drag("raw", "A1-A2", 2.0, 4.0)
    assert "unchanged" in reader.said and not reader.canvas.overlay.tags
    reader.browser.tags.use_folder(tmp_path / "chosen")
    reader.wait()
    reader.drag("raw", "A1-A2", 2.0, 4.0)
    assert "seizure" in saved(tmp_path / "chosen").times


def test_new_events_end_the_look_and_are_marked_only_in_their_own_montage(reader, tmp_path):
    raw = look(reader, tmp_path)
    reader.panel.refresh()
    assert reader.view.result is None
    reader.panel.show(ReviewedResult(Analysis(hfo.STEDetector()).run(hfo.Patient([raw]))))
    reader.panel.choose("A1-A2")
    reader.wait()
    assert len(reader.canvas.overlay.events) == 1 and not reader.view.banner.isVisible()
    start = reader.request.start
    reader.choose(reader.controls.montage, "none")
    assert (reader.request.chosen, reader.request.start) == ("A1", start)
    assert reader.view.banner.isVisible() and not reader.canvas.overlay.events
    reader.drag("ripple", "A1", start + 0.1, start + 0.2)
    assert "only in the montage" in reader.said and not reader.actions()
    reader.panel.blind(True)
    reader.wait()
    assert reader.controls.montage.currentText() == "as analysed"
    reader.press("T")
    assert not reader.controls.tag_list.isVisible()


def test_the_polarity_is_set_from_outside_and_says_when_it_changes(reader):
    heard = []
    reader.controls.polarity_changed.connect(heard.append)
    for negative_up in (True, False, False):
        reader.controls.set_negative_up(negative_up)
    assert heard == [False] and not reader.canvas.display.negative_up
    assert not reader.panel.review.negative_up


def test_rejected_candidates_show_behind_a_key_but_never_to_a_blinded_rater(reader):
    events = night()
    rejected = events.to_data_frame().iloc[:1].assign(onset=2.8, reason="bare spike")
    parts = events.parts() | {"rejected": pd.DataFrame(rejected)}
    reader.panel.show(ReviewedResult(hfo.HFOEvents(**parts, signals=events.signals)))
    reader.panel.choose("A2")
    reader.wait()
    plain = reader.colour("ripple", "A2", 2.86)
    reader.press("X")
    assert reader.colour("ripple", "A2", 2.86) != plain
    reader.click("raw", "A2", 2.85)
    assert "rejected: bare spike" in reader.said
    reader.press("1")
    rescued = reader.canvas.selected_event()
    assert (rescued.start, rescued.kind, rescued.added) == (2.8, "ripple", True)
    assert not reader.canvas.overlay.candidates
    reader.press("U")
    assert not reader.actions() and len(reader.canvas.overlay.candidates) == 1
    reader.click("raw", "A2", 2.85)
    reader.panel.blind(True)
    reader.wait()
    assert not reader.canvas.overlay.candidates and not reader.canvas.overlay.reasons
    assert "bare spike" not in reader.said
    reader.press("X")
