"""What is drawn, measured on the canvas."""

import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from tests.imaging.volumes import AXES, with_marker
from tests.signals import with_counts
from tests.viewer.conftest import settle

LEFT = np.array([-30.0, 14, 22])


@pytest.fixture
def viewer(shared_viewer):
    return shared_viewer


def drawn(viewer, name):
    """Return how bright one layer alone makes each pixel."""
    for layer in viewer.layers:
        wanted = layer.name == name
        if layer.visible != wanted:  # napari redoes its scene even if nothing changes
            layer.visible = wanted
    viewer.canvas.overlays.text.visible = False
    return viewer.screenshot(flash=False)[..., :3].max(axis=-1).astype(float)


def middle(pixels):
    lit = np.argwhere(pixels > 0.5 * pixels.max())
    return (lit.min(axis=0) + lit.max(axis=0))[::-1] / 2  # across, down


def letter(viewer, which):
    sides = viewer.layers["Sides"]
    letters = sides.features["letter"].tolist()
    assert which in letters
    sides.features = {"letter": [text * (text == which) for text in letters]}
    place = middle(drawn(viewer, "Sides"))
    sides.features = {"letter": letters}
    return place


@pytest.mark.parametrize("axes", AXES)
def test_a_left_marker_is_at_its_contact_and_on_the_side_marked_l(viewer, axes):
    contacts = pd.DataFrame([LEFT], ["A1"], list("xyz"))
    napari_hfo.view(mri=with_marker(axes, LEFT, 6, 0.2), electrodes=contacts, viewer=viewer)
    dock = napari_hfo.dock_of(viewer)
    settle()
    dock.scene.go_to(["A1"])
    viewer.layers["Contacts"].face_color = "white"
    viewer.layers["MRI"].contrast_limits = (0.2, 1)
    for view in ("Axial", "Coronal", "Sagittal", "3D"):
        dock.scene.look(view)
        caption = viewer.canvas.overlays.text.text
        marker, contact = (middle(drawn(viewer, name)) for name in ("MRI", "Contacts"))
        assert np.linalg.norm(marker - contact) < 1.5 * viewer.scene.camera.zoom  # mm
        if view == "Sagittal":
            assert "L, the left side" in caption
            assert abs(marker[0] - letter(viewer, "A")[0]) < abs(marker[0] - letter(viewer, "P")[0])
        else:
            left, right = letter(viewer, "L")[0], letter(viewer, "R")[0]
            assert left < marker[0] < (left + right) / 2
        up, down = "AP" if view in ("Axial", "3D") else "SI"
        top, bottom = letter(viewer, up)[1], letter(viewer, down)[1]
        assert top < marker[1] < (top + bottom) / 2


def test_3d_is_not_mirrored_when_entered_by_naparis_own_button(viewer):
    napari_hfo.view(mri=with_marker("LIA", LEFT, 6, 0.2), viewer=viewer)
    napari_hfo.dock_of(viewer).scene.look("Coronal")
    viewer.dims.ndisplay = 3
    assert viewer.dims.order == (0, 1, 2) and viewer.scene.camera.orientation == (
        "towards",
        "up",
        "right",
    )


@pytest.mark.parametrize("view", ["Axial", "3D"])
def test_each_overlay_marks_only_its_own_contacts(viewer, view):
    events = with_counts([9, 0, 0], patient=hfo.Patient(soz="A2", resected="A3"))
    contacts = pd.DataFrame({"x": [-40, 0, 40], "y": 0, "z": 0}, events.channels)
    napari_hfo.view(events, electrodes=contacts, viewer=viewer)
    settle()
    napari_hfo.dock_of(viewer).scene.look(view)
    across = [middle(drawn(viewer, name))[0] for name in ("HFO area", "SOZ", "Resected")]
    lit = np.flatnonzero(drawn(viewer, "Shafts").max(axis=0) > 100)
    np.testing.assert_allclose(across, np.linspace(lit[0], lit[-1], 3), atol=3)
