import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.workflows import write_results
from tests.imaging.volumes import with_marker
from tests.signals import with_bursts, with_counts, with_spikes
from tests.viewer.conftest import settle

CONTACTS = pd.DataFrame({"x": [-40.0, -25, -10], "y": 10.0, "z": 4.0}, ["A1", "A2", "A3"])


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "a_ieeg.fif"
    with_bursts([2, 5, 8], 10, channels=3).save(path)
    return path


@pytest.fixture(scope="module")
def results(recording, tmp_path_factory):
    out = tmp_path_factory.mktemp("results") / "out"
    events = hfo.STEDetector().predict(hfo.Patient(recording, soz="A1", resected="A3"))
    write_results(events, out)
    return out


@pytest.fixture(scope="module")
def unchanged_cases():
    """The case that the shared window shows, unless a test has changed it."""
    return []


@pytest.fixture
def dock(shared_viewer, results, unchanged_cases, tmp_path):
    """The panel, on a copy of the results. Showing a case takes seconds, so tests share one."""
    dock = napari_hfo.dock_of(shared_viewer)
    if not any(case is dock.case for case in unchanged_cases):
        copy = shutil.copytree(results, tmp_path / "out")
        mri = with_marker("LIA", [0, 0, 0], 50)
        napari_hfo.view(copy, mri=mri, electrodes=CONTACTS, viewer=shared_viewer)
        unchanged_cases[:] = [dock.case]
    dock.kind.setCurrentText("ripple")
    settle(lambda: not dock.review.loading)
    return dock


@pytest.fixture
def dock_to_change(dock, unchanged_cases):
    """The panel, for a test that changes its case. The next test gets a new case."""
    unchanged_cases.clear()
    margin = dock.images.margin.value()
    yield dock
    dock.images.margin.setValue(margin)


def area(viewer, name="HFO area"):
    return viewer.layers[name].data[:, 2].tolist()


def test_the_manifest_is_valid():
    from npe2.cli import app
    from typer.testing import CliRunner

    manifest = Path(napari_hfo.__file__).with_name("napari.yaml")
    assert "valid!" in CliRunner().invoke(app, ["validate", "--imports", str(manifest)]).stdout


def test_a_detector_runs_in_a_worker_and_can_be_cancelled(viewer, recording, tmp_path):
    recording = shutil.copy(recording, tmp_path)  # results are written beside it
    dock = napari_hfo.dock_of(viewer)
    dock.detect.recording.setText(str(recording))
    dock.detect.detector.setCurrentText("ste")
    dock.detect.run.click()
    assert dock.jobs.busy
    dock.jobs.cancel.click()
    settle(lambda: not dock.jobs.busy)
    assert "Cancelled" in dock.notes.text() and not (tmp_path / "a_ieeg-hfo-ste").exists()
    for _ in range(2):
        dock.detect.run.click()
        settle(lambda: not dock.jobs.busy)
    assert "exists" in dock.notes.text()
    assert (
        len(dock.case.findings.events) == 3 and dock.case.schematic and "Sides" not in viewer.layers
    )


@pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
def test_dropped_files_become_one_case(viewer, results, tmp_path):
    shutil.copytree(results, tmp_path / "out")
    nib.save(with_marker("oblique", [0, 0, 0], 9, 0.5), tmp_path / "T1.nii.gz")
    nib.save(with_marker("LIA", [-40, 10, 4], 6), tmp_path / "cavity.mgz")
    CONTACTS.to_csv(tmp_path / "contacts.csv", index_label="name")
    for name in ("T1.nii.gz", "out", "contacts.csv", "cavity.mgz"):
        viewer.open(tmp_path / name, plugin="mne-hfo-plugin")
        dock = napari_hfo.dock_of(viewer)
        settle(lambda dock=dock: not dock.jobs.busy)
    assert dock.case.patient.resected == {"A1"} and len(dock.case.findings.events) == 3
    assert list(viewer.layers) == list(dock.scene.layers.values())
    dock.images.check.setChecked(True)
    assert {layer.name for layer in viewer.layers if layer.visible} == {"MRI", "Sides"}


def test_the_sample_is_the_simulated_patient(viewer):
    viewer.open_sample("mne-hfo-plugin", "simulated_patient")
    dock = napari_hfo.dock_of(viewer)
    settle(lambda: dock.case.findings is not None)
    assert "Simulated" in viewer.canvas.overlays.text.text
    assert max(area(viewer)) < 0 and dock.case.picture().ratio == 1


def test_focal_spikes_alone_are_never_called_the_hfo_area(dock_to_change):
    dock = dock_to_change
    events = with_spikes(with_counts([0, 0, 0]), [0, 30, 0])
    dock.show_case(Case(events, electrodes=CONTACTS))
    assert dock.kind.currentText() == "auto"
    assert "Spike area: A2" in dock.summary.text()
    assert len(dock.viewer.layers["Spike area"].data) == 1 and "HFO area" not in dock.viewer.layers
    assert dock.queue_bar.source.findText("Queue of the spike area") >= 0


def test_the_overlay_follows_the_kind(dock):
    viewer = dock.viewer
    assert area(viewer) == [-40]
    dock.kind.setCurrentText("FRandR")
    assert area(viewer) == [] and "undefined" in dock.summary.text()


def test_the_summary_says_first_that_no_channel_stands_out(dock):
    # Three events fall on one of three channels with a chance of 1 in 9.
    assert dock.summary.text().startswith("No channel stands out")


def test_the_table_and_the_contacts_are_linked_both_ways(dock):
    from napari.utils._test_utils import read_only_mouse_event
    from napari.utils.interactions import mouse_press_callbacks, mouse_release_callbacks
    from qtpy.QtCore import Qt

    viewer = dock.viewer
    dock.table.sortByColumn(0, Qt.DescendingOrder)
    dock.table.selectRow(0)
    assert (
        set(viewer.layers["Contacts"].selected_data) == {2}
        and abs(viewer.dims.point[2] + 10) <= 0.5
    )
    where = {"position": (4, 10, -25), "pos": np.zeros(2), "dims_displayed": [1, 2]}
    mouse_press_callbacks(
        viewer.layers["Contacts"], read_only_mouse_event(type="mouse_press", **where)
    )
    mouse_release_callbacks(
        viewer.layers["Contacts"], read_only_mouse_event(type="mouse_release", **where)
    )
    assert dock.table.currentIndex().siblingAtColumn(0).data() == dock.channel == "A2"


def test_keys_judge_events_change_the_rate_and_are_undone(dock, qtbot):
    results = dock.case.findings.folder
    dock.choose("A1")
    for key in "r2a":
        settle(lambda: not dock.review.loading)
        qtbot.keyClick(dock.review, key)
    assert dock.case.picture().channels.loc["A1", "rate"] == 6
    saved = hfo.Review(hfo.read_events(results), results).decided()
    assert saved["review"].tolist() == ["rejected", "accepted", "accepted"]
    qtbot.keyClicks(dock.review, "uu")
    assert dock.case.picture().channels.loc["A1", "rate"] == 12 and dock.review.position == 1
    qtbot.keyClick(dock.review, "u")  # which leaves the shared case as it was
    assert dock.case.picture().channels.loc["A1", "rate"] == 18


def test_painting_the_mask_changes_the_resection_and_can_be_saved(dock_to_change, tmp_path):
    dock = dock_to_change
    mask = dock.viewer.layers["Resection mask"]
    assert "0.00, by the labels" in dock.summary.text()
    mask.paint(mask.world_to_data((4, 10, -40)), 1)
    settle(lambda: "1.00, by the mask" in dock.summary.text(), 20)
    assert dock.case.patient.resected == {"A1", "A3"}
    dock.images.margin.setValue(12)
    assert dock.case.patient.resected == {"A1", "A2", "A3"}
    mask.save(str(tmp_path / "mask.nii.gz"), plugin="mne-hfo-plugin")
    saved = nib.load(tmp_path / "mask.nii.gz")
    voxels = np.rint(apply_affine(np.linalg.inv(saved.affine), CONTACTS.to_numpy())).astype(int)
    assert saved.get_fdata()[tuple(voxels.T)].tolist() == [1, 0, 1]
    mask.undo()
    settle(lambda: "0.00" in dock.summary.text(), 20)


def test_a_replaced_mask_counts_and_a_deleted_one_does_not(dock_to_change):
    dock = dock_to_change
    viewer = dock.viewer
    mask = viewer.layers["Resection mask"]
    mask.data = np.ones_like(mask.data)
    settle(lambda: "1.00, by the mask" in dock.summary.text(), 20)
    viewer.layers.remove(mask)
    settle(lambda: "0.00, by the labels" in dock.summary.text(), 20)
    dock.views["3D"].click()
    assert not viewer.layers["Contacts"].editable


def test_spikes_are_offered_as_a_kind_only_where_they_were_looked_for(dock, results):
    viewer = dock.viewer
    assert dock.kind.findText("spike") == -1
    events = hfo.read_events(results)
    events = events.with_table(events.to_data_frame().assign(with_spike=False))
    dock.show_case(Case(with_spikes(events, [1, 6, 0]), electrodes=CONTACTS))
    dock.kind.setCurrentText("spike")
    assert area(viewer, "Spike area") == [-25]
    dock.kind.setCurrentText("cross")
    assert area(viewer) == [-40]
