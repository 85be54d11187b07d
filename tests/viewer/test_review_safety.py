"""Keys, verdicts on unseen events, and recordings that have moved or are dropped."""

import re
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.cli.parser import build_parser
from mne_hfo_plugin.io.opening import catalogue
from mne_hfo_plugin.viewing.case import Case
from tests.signals import with_bursts
from tests.viewer.conftest import settle

ONSETS = [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.fixture
def study(tmp_path):
    """A folder that holds ``raw/a_ieeg.fif`` and its results, ``out``."""
    recording = tmp_path / "study" / "raw" / "a_ieeg.fif"
    recording.parent.mkdir(parents=True)
    with_bursts(ONSETS, 40, channels=12).save(recording)
    hfo.STEDetector().predict(hfo.read_raw(recording)).save(tmp_path / "study" / "out")
    return tmp_path / "study"


def verdicts(results):
    return hfo.Review(hfo.read_events(results), results).decided()["review"].tolist()


def test_a_moved_recording_is_found_beside_the_results_and_a_namesake_is_not_taken(study):
    moved = study.rename(study.with_name("archive"))
    with_bursts(ONSETS, 40, channels=12, seed=1).save(moved / "a_ieeg.fif")
    signal = hfo.open_signal(Case(moved / "out").findings.events)
    np.testing.assert_allclose(
        signal.get_data(), with_bursts(ONSETS, 40, channels=12).get_data(), atol=1e-10
    )


def test_a_moved_recording_can_be_named_but_another_is_refused(study):
    folder = (study / "raw").rename(study / "elsewhere")
    assert not Case(study / "out").findings.events.signals
    assert Case(study / "out", recording=folder).findings.events.signals
    renamed = (folder / "a_ieeg.fif").rename(folder / "b_ieeg.fif")
    args = build_parser().parse_args(["view", "--recording", str(renamed), str(study / "out")])
    assert Case(args.results, recording=args.recording).findings.events.signals
    with_bursts(ONSETS, 40, channels=12, seed=1).save(folder / "a_ieeg.fif")
    for wrong in (folder, folder / "a_ieeg.fif"):
        with pytest.raises(hfo.HFOError, match="does not hold the signal"):
            Case(study / "out", recording=wrong)


def test_the_manifest_names_every_format_of_recording():
    from npe2 import PluginManifest

    manifest = PluginManifest.from_file(Path(napari_hfo.__file__).with_name("napari.yaml"))
    patterns = manifest.contributions.readers[0].filename_patterns
    for extension in (*catalogue._FORMATS, *catalogue._MAIN_FILES):
        assert any(fnmatch(f"night{extension}", pattern) for pattern in patterns), extension


def test_keys_work_wherever_the_focus_is_and_the_panel_fits_a_small_screen(viewer, study, qtbot):
    from qtpy.QtCore import QEvent, Qt
    from qtpy.QtGui import QKeyEvent
    from qtpy.QtWidgets import QApplication

    results = study / "out"
    dock = napari_hfo.dock_of(napari_hfo.view(results, viewer=viewer))
    viewer.window.resize(1366, 700)  # what a title bar and a task bar leave of 768
    image = viewer.window._qt_viewer.canvas.native

    def press(widget, key):
        settle(lambda: not dock.review.loading)
        widget.setFocus()
        qtbot.keyClick(widget, key)

    for widget, key in [(image, "1"), (dock.table, "a"), (dock.kind, "r")]:
        press(widget, key)
    assert verdicts(results) == ["accepted", "accepted", "rejected"]
    assert len(viewer.layers["Contacts"].data) == 12 and dock.channel == "A1"

    settle(lambda: not dock.review.loading)
    QApplication.sendEvent(image, QKeyEvent(QEvent.KeyPress, Qt.Key_A, Qt.NoModifier, "a", True))
    assert len(verdicts(results)) == 3  # the key was held

    figure = dock.review.canvas.figure
    assert figure.axes[0].title.get_window_extent().y1 <= figure.bbox.y1
    assert dock.table.viewport().height() >= 5 * dock.table.rowHeight(0)
    assert dock.window().height() == 700

    dock.tabs.setCurrentWidget(dock.detect)
    press(dock.detect.labels, "a")
    assert dock.detect.labels.text() == "a"
    press(image, "a")
    assert len(verdicts(results)) == 3 and dock.review.isVisible()  # the event was out of sight


def test_a_dropped_recording_is_detected_in_or_ends_a_blank_review(viewer, study, qtbot):
    results = study / "out"
    recording = (study / "raw" / "a_ieeg.fif").rename(study / "b_ieeg.fif")
    viewer.open(recording, plugin=None)
    dock = napari_hfo.dock_of(viewer)
    settle(dock.detect.isVisible)
    assert dock.detect.recording.text() == str(recording)

    napari_hfo.view(results, viewer=viewer)
    settle(lambda: not dock.review.loading)
    qtbot.keyClick(dock.review, "a")
    assert verdicts(results) == [] and dock.review.find_recording.isVisible()

    viewer.open(recording, plugin=None)
    settle(lambda: "are from" in dock.notes.text() and not dock.review.loading)
    qtbot.keyClick(dock.review, "a")
    assert verdicts(results) == ["accepted"]


def texts_in_sight(dock):
    """Return every visible text and tooltip of the window, the event's plot included."""
    from matplotlib.text import Text
    from qtpy.QtWidgets import QWidget

    texts = [text.get_text() for text in dock.review.canvas.figure.findobj(Text)]
    texts.append(dock.viewer.canvas.overlays.text.text)
    for widget in dock.window().findChildren(QWidget):
        for name in ("text", "currentText", "toolTip"):
            if widget.isVisible() and hasattr(widget, name):
                texts.append(str(getattr(widget, name)()))
    return "\n".join(texts)


def test_raters_sample_mark_disagree_and_are_blinded(viewer, study, qtbot):
    from qtpy.QtCore import Qt

    results = study / "out"
    dock = napari_hfo.dock_of(napari_hfo.view(results, rater="AB", viewer=viewer))
    viewer.window.resize(1366, 700)
    panel = dock.review
    shown = []
    panel.row_shown.connect(shown.append)

    def press(*keys):
        for key in keys:
            settle(lambda: not panel.loading)
            qtbot.keyClick(panel, key)

    def cell(column):
        return dock.table.model().index(0, column).data()

    dock.kind.setCurrentText("ripple")
    dock.queue_bar.source.setCurrentText("Sample of the HFO area")
    drawn = panel.rows.tolist()
    press("a", "r", Qt.Key_Right)
    assert panel.row == drawn[2] == shown[-1] and "Judge this event first" in panel.status.text()
    panel.show_row(drawn[5])
    press("r", Qt.Key_Right)  # picked by hand, so it is not a part of the estimate
    assert panel.row == drawn[2]
    assert (cell(2), cell(3)) == ("0.50 (0.12–0.88)", "6.0 (1.5–10.5)")
    assert dock.table.viewport().height() >= 4 * dock.table.rowHeight(0)
    assert dock.window().height() == 700

    dock.table.keyboardSearch("A2")
    assert dock.channel == "A1"
    dock.choose("A1")
    added = dock.case.findings.mark(None, "A2", 20, 0.05, "ripple")
    dock.refresh()
    shown.clear()
    panel.show_row(added)
    assert shown == [added] and dock.channel == "A2"
    press("u")
    assert panel.row is None and "A2 has no events" in panel.status.text()

    dock.choose("A1")
    qtbot.mouseClick(dock.rater_bar.name, Qt.LeftButton)
    dock.rater_bar.name.selectAll()
    qtbot.keyClicks(dock.rater_bar.name, "Sara")
    qtbot.keyClick(dock.rater_bar.name, Qt.Key_Return)
    assert dock.case.findings.review.decided().empty and cell(1) == "12.00"
    settle(lambda: not panel.loading)
    telling = r"A1|a_ieeg|HFO area|Ripple, |\d Hz|SOZ"
    assert len(set(re.findall(telling, texts_in_sight(dock)))) == 6
    with qtbot.waitSignal(dock.blinding_changed):
        dock.rater_bar.blind.click()
    settle(lambda: not panel.loading)
    assert not re.findall(telling, texts_in_sight(dock)) and not dock.table.isVisible()
    assert not any(layer.visible for layer in viewer.layers)
    assert sorted(panel.rows) == list(range(8)) != panel.rows.tolist()
    panel.show_row(drawn[0])
    press("r")
    actions = hfo.Review(hfo.read_events(results), results, "Sara").actions()
    assert actions[["row", "rater", "blinded"]].to_numpy().tolist() == [[drawn[0], "Sara", True]]

    dock.rater_bar.blind.click()
    dock.queue_bar.source.setCurrentText("Raters' disagreements")
    assert panel.rows.tolist() == [drawn[0]] and "AB: ripple" in panel.status.text()
    assert viewer.layers["Contacts"].visible and not (results / "events_review.json").exists()


def test_naparis_keys_for_the_mask_paint_and_give_no_verdict(viewer, study, qtbot):
    from qtpy.QtCore import Qt

    from tests.viewer.test_saved_case import ball

    results = study / "out"
    contacts = pd.DataFrame({"x": np.arange(12) * 4.0, "y": 0.0, "z": 0.0})
    contacts.index = [f"A{number}" for number in range(1, 13)]
    napari_hfo.view(results, mri=ball(study / "T1.nii.gz"), electrodes=contacts, viewer=viewer)
    dock = napari_hfo.dock_of(viewer)
    mask = viewer.layers["Resection mask"]
    viewer.layers.selection.active = mask
    settle(lambda: not dock.review.loading)
    qtbot.keyClick(viewer.window._qt_viewer.canvas.native, Qt.Key_2)
    assert mask.mode == "paint"
    for key in "123ars":
        qtbot.keyClick(dock.table, key)
    assert verdicts(results) == [] and "No verdict" in dock.review.status.text()

    qtbot.mouseClick(dock.review.canvas, Qt.LeftButton)
    settle(lambda: not dock.review.loading)
    qtbot.keyClick(dock.review, Qt.Key_R)
    assert verdicts(results) == ["rejected"]

    dock.rule.setCurrentText("tukey")
    mask.paint((20, 20, 20), 1)
    painted = mask.data.copy()
    viewer.layers.clear()  # as when the window closes, before the stroke was measured
    settle()
    reopened = Case(results)
    assert reopened.mask_decides and reopened.area.rule == "tukey"
    assert painted.any() and np.array_equal(reopened.mask.data.T, painted)


def test_the_marker_stays_while_its_sample_is_judged_and_is_named_if_it_gives_way(viewer):
    from mne_hfo_plugin.clinical.findings import findings_of
    from mne_hfo_plugin.viz.review_wording import review_line

    marks = [(onset, "A1", "fast_ripple") for onset in range(1, 13)]
    marks += [(onset + 0.5, "A2", "ripple") for onset in range(1, 31)]
    table = pd.DataFrame(marks, columns=["onset", "channel", "kind"]).assign(duration=0.05)
    events = hfo.HFOEvents.from_data_frame(table, channels=["A1", "A2", "A3", "A4"], seconds=60)
    dock = napari_hfo.dock_of(napari_hfo.view(events, viewer=viewer))
    assert dock.kind.currentText() == "auto"
    dock.queue_bar.source.setCurrentText("Sample of the HFO area")
    for row in dock.review.rows[:6]:
        dock.case.result.decide(row, "rejected", sample="fast_ripple")
    dock.refresh()
    assert dock.kind.currentText() == "fast ripple" and "undermines" in dock.summary.text()

    reviewed = dock.case.reviewed_events()
    findings = findings_of(reviewed, hfo.HFOArea("auto"))
    assert findings.channels == ["A2"]
    assert "fast ripple events on A1, 6 of 6 were rejected" in review_line(reviewed, findings)
