"""Placing contacts in the viewer. The draft's logic is tested without a window."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.contact_editor import ContactEditor
from tests.signals import with_counts
from tests.viewer.conftest import settle

XYZ = list("xyz")
CHANNELS = ["HL 1", "HL 2", "HL 3", "HL 4", "HR 1", "HR 2"]
#: The left shaft, in the MRI's frame.
TRUTH = np.array([(-8, 4, 2), (-13, 5.5, 2), (-18, 6, 2), (-23, 5.5, 2)])
TO_MRI = from_matvec(Rotation.from_euler("z", 10, degrees=True).as_matrix(), [6, -4, 3])


@pytest.fixture(scope="module")
def images():
    affine = from_matvec(np.eye(3), [-40, -20, -15])
    places = apply_affine(affine, np.moveaxis(np.indices((80, 40, 30)), 0, -1))
    on_ct = apply_affine(np.linalg.inv(TO_MRI), TRUTH)
    metal = sum(3000 * np.exp(-((places - centre) ** 2).sum(axis=-1) / 2) for centre in on_ct)
    head = np.linalg.norm(places / [38, 19, 14], axis=-1) < 1
    ct = nib.Nifti1Image(metal + np.where(head, 30, -1000), affine)
    return {"mri": nib.Nifti1Image(100.0 * head, affine), "ct": ct, "transform": TO_MRI}


def use(editor):
    case, sources = editor.for_loading()
    case.load(**sources)
    assert editor.follow(case)
    return case


def test_contacts_given_on_the_ct_are_transformed_once(images, tmp_path):
    on_ct = pd.DataFrame(apply_affine(np.linalg.inv(TO_MRI), TRUTH + 0.7), CHANNELS[:4], XYZ)
    on_ct.assign(maker="Acme").to_csv(tmp_path / "ct.csv", index_label="name")
    case = Case(electrodes=tmp_path / "ct.csv", electrodes_on="ct", frame="scanner", **images)
    editor = ContactEditor(case)
    editor.move("HL2", TRUTH[1] + 0.7, snap=True)
    expected = TRUTH + np.array([[0.7], [0], [0.7], [0.7]])
    case = use(editor)
    case.load(mri=case.sources["mri"])  # which makes the case read its contacts again
    np.testing.assert_allclose(case.electrodes, expected, atol=0.2)
    saved = editor.save(tmp_path / "electrodes.tsv")
    np.testing.assert_allclose(hfo.read_electrodes(saved), expected, atol=0.2)
    assert pd.read_csv(saved, sep="\t")["maker"].tolist() == ["Acme"] * 4
    editor.undo()
    np.testing.assert_allclose(use(editor).electrodes, TRUTH + 0.7)


def test_a_draft_moves_with_the_ct_and_never_passes_to_another_patient(images):
    editor = ContactEditor(Case(**images))
    editor.place("HL", TRUTH[0], TRUTH[-1], 4, snap=True)
    case, _ = editor.for_loading()
    case.load(transform=from_matvec(np.eye(3), [0, 0, 5]) @ TO_MRI)
    assert editor.follow(case)
    np.testing.assert_allclose(editor.table[XYZ], np.add(TRUTH, [0, 0, 5]), atol=0.3)
    with pytest.raises(hfo.HFOError, match="the place of HL2"):
        editor.move("HL1", editor.table.loc["HL2", XYZ].to_numpy(float), snap=False)
    assert not editor.follow(Case(**images))


def test_a_shaft_is_placed_corrected_and_saved_by_clicks(viewer, images, tmp_path, monkeypatch):
    from qtpy.QtCore import QPoint, Qt
    from qtpy.QtTest import QTest
    from qtpy.QtWidgets import QFileDialog

    drafts = tmp_path / "drafts"
    monkeypatch.setattr("napari_hfo.contacts_form.drafts_folder", lambda: drafts)
    napari_hfo.view(with_counts([9, 0, 0, 0, 0, 0], CHANNELS), viewer=viewer, **images)
    dock = napari_hfo.dock_of(viewer)
    form = dock.contacts
    dock.tabs.setCurrentWidget(form)
    settle()
    assert "MRI" in viewer.layers and form.minimumSizeHint().width() <= 400
    assert (form.shaft.currentText(), form.count.value()) == ("HL", 4)
    canvas = viewer.window._qt_viewer.canvas.native

    def press(button):
        QTest.mouseClick(button, Qt.LeftButton)

    def click(place):
        viewer.dims.set_point(0, place[2])
        camera = viewer.scene.camera
        right, up = (place[:2] - np.array(camera.center[:0:-1])) * camera.zoom
        pixel = QPoint(round(canvas.width() / 2 + right), round(canvas.height() / 2 - up))
        QTest.mouseClick(canvas, Qt.LeftButton, pos=pixel)
        settle()

    def places():
        return form.editor.table[XYZ].to_numpy(float)

    press(form.first)
    click(TRUTH[0] * [-1, 1, 1])
    click(TRUTH[-1] * [-1, 1, 1])
    press(form.first)  # which must forget both ends on the wrong side
    assert not form.place.isEnabled()
    click(TRUTH[0] + [1, -1, 0])
    click(TRUTH[-1] + [0, 1, 1])
    press(form.place)
    np.testing.assert_allclose(places(), TRUTH, atol=0.3)
    assert len(viewer.layers["Placed contacts"].data) == 4

    form.contacts.setCurrentRow(1)
    form.snap.setChecked(False)
    press(form.move_contact)
    click(TRUTH[1] + [0, 1.5, 0])
    np.testing.assert_allclose(places()[1], TRUTH[1] + [0, 1.5, 0], atol=0.5)
    press(form.snap_again)
    np.testing.assert_allclose(places(), TRUTH, atol=0.3)
    press(form.undo)
    assert "by hand" in form.contacts.item(1).text()
    press(form.undo)

    assert form.earlier.isHidden()
    form.editor = ContactEditor(Case())  # as if another case had been open meanwhile
    dock.case_shown.emit()
    assert form.editor.table.empty and not form.earlier.isHidden()
    press(form.earlier.restore)
    assert form.earlier.isHidden()

    target = tmp_path / "electrodes.tsv"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(target), ""))
    press(form.save)
    settle(lambda: not dock.jobs.busy)
    saved = pd.read_csv(target, sep="\t", index_col="name")
    assert list(drafts.iterdir()) == []
    assert list(saved.index) == CHANNELS and saved["x"].isna().sum() == 2
    np.testing.assert_allclose(saved[XYZ].dropna(), TRUTH, atol=0.3)
    np.testing.assert_allclose(dock.case.places, TRUTH, atol=0.3)

    target = tmp_path / "conference"
    dock.detect.figure.click()
    settle(lambda: not dock.jobs.busy)
    assert (tmp_path / "conference.pdf").read_bytes().startswith(b"%PDF")
