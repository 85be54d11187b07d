"""Sides, marks and controls as they are drawn, on a ball with three contacts."""

from itertools import combinations

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from tests.signals import with_counts
from tests.viewer.conftest import settle

REGIONS = ["Left-Cerebral-White-Matter", "ctx-rh-superiortemporal", "Left-Hippocampus"]


@pytest.fixture(scope="module")
def window(shared_viewer):
    viewer = shared_viewer
    ball = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0) < 17
    affine = nib.affines.from_matvec(4 * np.eye(3), [-78] * 3)
    events = with_counts([9, 0, 0], patient=hfo.Patient(soz="A1", resected="A1"))
    contacts = pd.DataFrame({"x": [40, -30, -40], "y": [0, 30, 30], "z": -20}, events.channels)
    mri = nib.Nifti1Image(ball.astype(np.float32), affine)
    napari_hfo.view(events, mri=mri, electrodes=contacts, viewer=viewer)
    settle()
    return viewer


def look_from(viewer, towards_camera, up=(1, 0, 0)):
    """Directions are (S, A, R)."""
    if viewer.dims.ndisplay == 2:
        napari_hfo.dock_of(viewer).scene.look("3D")
    viewer.scene.camera.set_view_direction(-np.array(towards_camera, float), up)
    napari_hfo.dock_of(viewer).scene.settle()


def pixels(viewer):
    return viewer.screenshot(flash=False)[..., :3].astype(int)


def ring(viewer):
    return np.abs(pixels(viewer) - [0xFF, 0x6F, 0x1F]).max(axis=-1) < 30


def test_a_right_ring_is_not_drawn_on_the_left_hemisphere(window):
    look_from(window, (0, 0, -1))
    assert not ring(window).any()
    assert "Seen from the left" in window.canvas.overlays.text.text
    assert "1 of 3 contacts" in window.canvas.overlays.text.text
    look_from(window, (0, 0, 1))
    assert ring(window).any()
    look_from(window, (1, 0, 0), up=(0, 1, 0))
    from_above = ring(window)
    assert np.argwhere(from_above)[:, 1].min() > from_above.shape[1] / 2


def test_a_slice_shows_what_was_hidden_in_3d(window):
    look_from(window, (0, 0, -1))
    scene = napari_hfo.dock_of(window).scene
    scene.look("Axial")
    scene.go_to(["A1"])
    assert ring(window).any()
    assert (window.layers["Contacts"].size > 0).all()


def test_the_letters_are_apart_from_every_direction(window):
    look_from(window, (0, 0, -1))
    sides = window.layers["Sides"]
    for direction in [(0, 0, 1), (0, 1, 1), *np.random.default_rng(0).normal(size=(4, 3))]:
        unit = direction / np.linalg.norm(direction)
        window.scene.camera.set_view_direction(unit, (1, 0, 0))
        places = sides.data[sides.features["letter"] != ""]
        assert len(places) == 4
        for first, second in combinations(places, 2):
            assert np.linalg.norm(np.cross(first - second, unit)) > 30  # mm on the screen


def test_the_ring_goes_around_the_other_marks(window):
    scene = napari_hfo.dock_of(window).scene
    scene.look("Axial")
    scene.go_to(["A1"])
    window.scene.camera.center = (0, 0, 40)
    window.scene.camera.zoom = 20
    lit = np.argwhere(ring(window))
    centre = lit.mean(axis=0)
    inner_radius = np.linalg.norm(lit - centre, axis=1).min()
    for colour in ([0x56, 0xB4, 0xE9], [0x1F, 0xD1, 0xA0]):
        mark = np.argwhere(np.abs(pixels(window) - colour).max(axis=-1) < 10)
        mark = mark[np.linalg.norm(mark - centre, axis=1) < 2 * inner_radius]
        assert np.linalg.norm(mark - centre, axis=1).max() < inner_radius


@pytest.mark.parametrize("view", ["Axial", "3D"])
def test_the_image_grows_with_the_window(window, view):
    scene = napari_hfo.dock_of(window).scene
    window.window.resize(1366, 768)
    settle()
    scene.look(view)
    small = window.scene.camera.zoom
    window.window.resize(1900, 1050)
    settle()
    grown = window.scene.camera.zoom
    scene.fit()
    assert grown > 1.2 * small
    assert grown == pytest.approx(window.scene.camera.zoom, rel=0.02)


def test_keys_do_not_change_the_contacts(window):
    from qtpy.QtCore import Qt
    from qtpy.QtTest import QTest

    contacts = window.layers["Contacts"]
    window.layers.selection.active = contacts
    for view in ("3D", "Axial"):
        napari_hfo.dock_of(window).scene.look(view)
        contacts.selected_data = {0}
        canvas = window.window._qt_viewer.canvas.native
        for key in (Qt.Key_C, Qt.Key_V):
            QTest.keyClick(canvas, key, Qt.ControlModifier)
        for key in (Qt.Key_Delete, Qt.Key_Backspace, Qt.Key_P):
            QTest.keyClick(canvas, key)
        contacts.remove_selected()
        window.layers.remove_selected()
        assert len(window.layers["Contacts"].data) == 3
        assert contacts.mode == "pan_zoom"
    assert window.layers["Resection mask"].editable


def test_regions_are_shown_whole(window):
    table = napari_hfo.dock_of(window).table
    table.fill(pd.DataFrame({"rate": 1.0, "soz": True, "region": REGIONS}, ["A1", "A2", "A3"]))
    settle()
    assert table.columnWidth(3) >= table.sizeHintForColumn(3)
    assert table.horizontalScrollBar().maximum() == 0
