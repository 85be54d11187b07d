"""Images without contacts, the radiological switch, templates, the CT's metal and repainting."""

from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec

import napari_hfo
from mne_hfo_plugin.viewing.case import Case
from tests.signals import with_counts
from tests.viewer.conftest import settle
from tests.viewer.test_pixels import letter, middle

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")

XYZ = list("xyz")
NAMES = ["HL1", "HL2", "HL3", "HL4"]
SHAFT = np.array([(-8.0, 4, 2), (-13, 5, 2), (-18, 6, 2), (-23, 7, 2)])
CONTACTS = pd.DataFrame(SHAFT, NAMES, XYZ)
AFFINE = from_matvec(np.eye(3), [-40, -25, -18])
PLACES = apply_affine(AFFINE, np.moveaxis(np.indices((80, 50, 40)), 0, -1))
HEAD = np.linalg.norm((PLACES - [0, 0, 2]) / [38, 22, 17], axis=-1) < 1
METAL = sum(3000 * np.exp(-((PLACES - centre) ** 2).sum(axis=-1) / 2) for centre in SHAFT)
MRI = nib.Nifti1Image(100.0 * HEAD, AFFINE)
CT = nib.Nifti1Image(METAL + np.where(HEAD, 30, -1000), AFFINE)


@pytest.fixture
def dock(shared_viewer, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_hfo.contacts_form.drafts_folder", lambda: tmp_path)
    dock = napari_hfo.dock_of(shared_viewer)
    dock.scene.set_radiological(False)
    return dock


def show(dock, events=None, **sources):
    dock.show_case(Case(events or with_counts([9, 0, 0, 0], NAMES), **sources))
    settle()


def caption(dock):
    return dock.viewer.canvas.overlays.text.text


def click(widget, position=None):
    from qtpy.QtCore import QPoint, Qt
    from qtpy.QtTest import QTest

    QTest.mouseClick(widget, Qt.LeftButton, pos=position or QPoint())


def screenshot(dock):
    return dock.viewer.screenshot(flash=False)[..., :3].astype(int)


def orange(pixels, strength=15):
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return (red > green + strength) & (green > blue + 15)


def test_images_show_without_contacts_and_check_works_or_says_what_it_lacks(dock):
    def grey_in_the_middle():
        pixels = screenshot(dock)
        return pixels[pixels.shape[0] // 2 + 60, pixels.shape[1] // 2].min() > 60

    dock.scene.check_registration(True)
    show(dock, mri=MRI, ct=CT)
    assert grey_in_the_middle() and orange(screenshot(dock)).any()
    assert dock.scene.layers["CT"].opacity == 1 and "Contacts" not in dock.viewer.layers
    assert "no coordinates" in caption(dock) and "Colour" not in caption(dock)
    dock.scene.look("3D")
    assert "Check needs a slice" in caption(dock) and dock.scene.layers["Brain surface"].visible
    show(dock, mri=MRI)
    assert grey_in_the_middle() and "Check needs a CT" in caption(dock)
    show(dock)
    assert "Check needs an MRI and a CT" in caption(dock) and dock.scene.layers["Contacts"].visible
    dock.scene.check_registration(False)
    assert "Check" not in caption(dock)


def test_radiological_slices_are_mirrored_with_their_letters_clicks_and_brush(dock):
    from qtpy.QtCore import QPoint

    viewer = dock.viewer
    click(dock.view_bar.radiological)
    show(dock, mri=MRI, electrodes=CONTACTS)
    assert dock.scene.radiological and dock.view_bar.radiological.isChecked()
    canvas = viewer.window._qt_viewer.canvas.native
    ring = QPoint(*middle(orange(screenshot(dock), 100)).astype(int).tolist())
    assert ring.x() > canvas.width() / 2 and "right is on the left" in caption(dock)

    dock.contact = None
    click(canvas, ring)
    assert dock.contact == "HL1"
    mask = dock.scene.layers["Resection mask"]
    viewer.layers.selection.active = mask
    mask.mode = "paint"
    click(canvas, ring)
    painted = apply_affine(AFFINE, np.argwhere(dock.case.mask.data)).mean(axis=0)
    np.testing.assert_allclose(painted, SHAFT[0], atol=1)
    mask.mode = "pan_zoom"

    click(dock.planes_button)
    settle()
    planes = dock.planes_button.opened
    assert "Radiological" in planes.heading.text()
    for name in ("Axial", "Coronal"):
        view = planes.views[name]
        assert view.texts["R"].centre[0] < 0 < view.texts["L"].centre[0]
        assert view.position_of(SHAFT[0]).x() > view.width() / 2
    assert planes.views["Sagittal"].texts["A"].centre[0] > 0
    planes.close()

    for view in ("Axial", "Coronal"):
        dock.scene.look(view)
        assert letter(viewer, "R")[0] < letter(viewer, "L")[0]
    dock.scene.look("Sagittal")
    assert "not mirrored" in caption(dock) and letter(viewer, "P")[0] < letter(viewer, "A")[0]
    dock.scene.look("3D")
    viewer.scene.camera.set_view_direction((-0.8, 0.3, 0.5), (0, 1, 0))
    dock.scene.fit()
    before = [letter(viewer, side) for side in "LRAP"]
    dock.scene.look("Axial")
    viewer.dims.ndisplay = 3  # napari's own button
    dock.scene.fit()
    after = [letter(viewer, side) for side in "LRAP"]
    assert after[0][0] < after[1][0] and "Seen from above" in caption(dock)
    np.testing.assert_allclose(np.diff(after, axis=0), np.diff(before, axis=0), atol=3)
    dock.scene.look("Axial")
    click(dock.view_bar.radiological)
    assert "Radiological" not in caption(dock) and letter(viewer, "L")[0] < letter(viewer, "R")[0]


def test_the_letters_stay_in_sight_and_each_layer_is_cut_once_when_the_slice_moves(dock):
    show(dock, mri=MRI)
    cuts = []
    for name in ("MRI", "Sides"):
        dock.scene.layers[name].events.set_data.connect(lambda event: cuts.append(event.source))

    def yellow():
        red, green, blue = np.moveaxis(screenshot(dock), -1, 0)
        return np.sum((red > blue + 100) & (green > blue + 100))

    before = yellow()
    dock.scene.move_to(np.array([12.0, 3, -9]))
    assert len(cuts) == 2 and yellow() == before > 0
    dock.viewer.dims.set_point(0, -5)
    assert yellow() == before


def test_a_template_is_named_wherever_it_shows(dock):
    case = Case(mri=MRI, electrodes=CONTACTS)
    case.template = "MNI152 template"
    dock.show_case(case)
    click(dock.planes_button)
    settle()
    planes = dock.planes_button.opened
    for text in (caption(dock), planes.heading.text(), dock.contacts.status.text()):
        assert case.template in text
    assert case.template in dock.viewer.layers and "MRI" not in dock.viewer.layers
    assert not dock.contacts.isEnabled()
    planes.close()


def test_a_shaft_is_placed_by_clicks_in_the_turned_metal(dock):
    from qtpy.QtCore import QPoint, Qt
    from qtpy.QtTest import QTest

    show(dock, ct=CT)
    form = dock.contacts
    dock.tabs.setCurrentWidget(form)
    click(form.show_metal)
    settle()
    view = form.projection.view

    def colour_at(place):
        return view.grab().toImage().pixelColor(view.position_of(place).toPoint())

    assert view.plane.letters["left"] == "L"
    assert view.position_of(SHAFT[-1]).x() < view.position_of(SHAFT[0]).x()
    for key in [Qt.Key_Right] * 30 + [Qt.Key_Down] * 4:
        QTest.keyClick(view, key)
    assert view.plane.letters["left"].startswith("R")
    assert colour_at(SHAFT[1]).red() > 120 > colour_at(SHAFT[1] + [0, 0, 3]).red()
    QTest.mousePress(view, Qt.LeftButton, pos=QPoint(300, 300))
    QTest.mouseMove(view, QPoint(375, 300))
    QTest.mouseRelease(view, Qt.LeftButton, pos=QPoint(375, 300))
    assert view.plane.letters["left"] == "R" and "Click contact 1" in form.status.text()
    click(view, view.position_of(SHAFT[1] + [0, 0, 6]).toPoint())
    assert "No metal" in form.projection.status.text()
    for end in SHAFT[[0, -1]]:
        click(view, view.position_of(end).toPoint())
    click(form.place)
    np.testing.assert_allclose(form.editor.table[XYZ].to_numpy(float), SHAFT, atol=0.3)
    assert colour_at(SHAFT[1] + 1.4 * view.plane.up).blue() > 100  # its ring
    dock.set_blinded(True)
    assert form.projection is None
    dock.set_blinded(False)
    form.contacts.setCurrentRow(1)
    show(dock, mri=MRI)  # another case, which lacks the chosen contact
    assert not form.contacts.count() and not form.show_metal.isEnabled()


def test_the_canvas_is_painted_again_only_for_a_change_that_shows(dock):
    show(dock, with_counts([900, 500, 0, 0], NAMES), electrodes=CONTACTS)
    settle()
    paints = []
    draws = dock.viewer.window._qt_viewer.canvas.events.draw
    count = draws.connect(lambda event: paints.append(event))
    picture = dock.case.picture()
    layer = dock.scene.layers["Contacts"]

    def paints_for(share):
        rates = picture.contacts["rate"] * [1, share, 1, 1]
        changed = replace(picture, contacts=picture.contacts.assign(rate=rates))
        paints.clear()
        dock.scene.update(changed, "rate", dock.scene.caption)
        dock.scene.go_to(["HL1"])
        settle()
        assert layer.features["rate"].tolist() == rates.tolist()
        return len(paints)

    before = layer.face_color.copy()
    assert paints_for(0.996) == 0
    assert paints_for(0.992) > 0  # small changes add up
    assert (layer.face_color != before).any(axis=1).tolist() == [False, True, False, False]
    draws.disconnect(count)
