"""Spikes, candidates, other raters and the export, by real keys in one window."""

import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.viewing.case import Case
from tests.io.test_review_of_spikes_and_candidates import result
from tests.signals import with_bursts
from tests.viewer.conftest import settle


@pytest.fixture
def dock(shared_viewer, tmp_path):
    """The panel, on two ripples of A1 and one of A2, with spikes and candidates."""
    hfos = [
        (onset, 0.05, name, "ripple", False) for onset, name in [(6, "A1"), (7, "A1"), (8, "A2")]
    ]
    result(hfos, seconds=10).save(tmp_path)
    case = Case(tmp_path)
    case.area = hfo.HFOArea("ripple")
    events = case.findings.events
    events.signals["recording"] = with_bursts([6, 7], 10, channels=3)
    dock = napari_hfo.dock_of(napari_hfo.view(viewer=shared_viewer))
    dock.set_rater("AB")
    dock.show_case(case)
    return dock


def press(dock, qtbot, keys):
    for key in keys:
        settle(lambda: not dock.review.loading)
        qtbot.keyClick(dock.review, key)


def test_keys_rescue_candidates_and_judge_spikes(dock, qtbot):
    findings = dock.case.findings
    dock.queue_bar.source.setCurrentText("Rejected candidates")
    assert "doubtful fast ripple" in dock.review.status.text()
    press(dock, qtbot, "ra")
    assert "has no band" in dock.review.status.text()
    press(dock, qtbot, "1")
    assert findings.rates("ripple")["A1"].tolist() == [18]
    press(dock, qtbot, "u")
    assert dock.review.position == 1 and findings.rates("ripple")["A1"].tolist() == [12]
    dock.choose("A1")
    dock.queue_bar.kind.setCurrentText("spike")
    press(dock, qtbot, "r")
    assert findings.rates("spike")["A1"].tolist() == [12] and len(dock.review.rows) == 3
    dock.queue_bar.kind.setCurrentIndex(0)


def test_choosing_the_sample_again_follows_the_area(dock, qtbot):
    from qtpy.QtCore import Qt

    source = dock.queue_bar.source
    source.setCurrentText("Sample of the HFO area")
    press(dock, qtbot, "rr")
    assert "No verdict yet on the area's A2" in dock.summary.text()
    source.showPopup()
    settle(source.view().isVisible)
    qtbot.keyClick(source.view(), Qt.Key_Return)
    settle(lambda: not source.view().isVisible())
    assert dock.review.rows.tolist() == [2]


def test_the_page_save_exports_the_review_and_compares_raters(dock, tmp_path, monkeypatch):
    from qtpy.QtWidgets import QFileDialog

    from napari_hfo.bars import RaterBar

    def click(button):
        button.click()
        settle(lambda: not dock.jobs.busy)

    findings = dock.case.findings
    for row, verdict in enumerate(["rejected", "accepted"]):
        findings.decide(row, verdict)
    click(dock.save.compare)
    assert dock.save.agreement.toPlainText().startswith("Only AB has")
    other = findings.for_rater("C&D")
    for row, verdict in enumerate(["rejected", "accepted"]):
        other.decide(row, verdict)
    click(dock.save.compare)
    assert "AB and C&D, on HFOs: kappa 1.00" in dock.save.agreement.toPlainText()

    for name in ("mine", "events.tsv"):
        answer = (str(tmp_path / name), "Excel workbook (*.xlsx)")
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, answer=answer: answer)
        click(dock.save.export)
    assert hfo.read_events(tmp_path / "mine.xlsx").to_data_frame()["onset"].tolist() == [7, 8]
    assert "detector's own" in dock.notes.text() and len(hfo.read_events(tmp_path)) == 3

    dock.set_blinded(True)
    assert not dock.save.compare.isEnabled() and not dock.save.agreement.toPlainText()
    dock.set_blinded(False)

    bar = RaterBar(findings.raters)
    entered = []
    bar.name.editingFinished.connect(lambda: entered.append(bar.name.text()))
    bar.menu.aboutToShow.emit()
    assert [each.text() for each in bar.menu.actions()] == ["AB (2 actions)", "C&&D (2 actions)"]
    bar.menu.actions()[1].trigger()
    assert entered == ["C&D"]
