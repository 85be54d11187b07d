"""The 3D view and the planes as they are drawn, on a real brain and on the simulated head."""

from dataclasses import dataclass
from itertools import combinations

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import mne_hfo_plugin as hfo
import napari_hfo
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.viewing.case import Case
from tests.signals import with_counts
from tests.viewer.conftest import settle

ORANGE = [0xFF, 0x6F, 0x1F]
#: What one sees of a head from each side: its parts nearest, to the right, and at the top.
ANATOMY = {
    "left": "LPS",
    "right": "RAS",
    "above": "SRA",
    "below": "ILA",
    "front": "ALS",
    "back": "PRS",
}


@dataclass
class Shown:
    """A head whose one busy contact, `focus`, lies in the left temporal lobe and is resected."""

    viewer: object
    dock: object
    focus: str

    @property
    def scene(self):
        return self.dock.scene

    @property
    def caption(self):
        return self.viewer.canvas.overlays.text.text

    def pixels(self, *only):
        """Return the canvas, or only some of its layers."""
        layers = self.viewer.layers
        others = [layer for layer in layers if only and layer.visible and layer.name not in only]
        opacities = [layer.opacity for layer in others]
        for layer in others:
            layer.opacity = 0
        caption = self.viewer.canvas.overlays.text
        caption.visible = False
        image = self.viewer.screenshot(flash=False)[..., :3].astype(int)
        caption.visible = True
        for layer, opacity in zip(others, opacities, strict=True):
            layer.opacity = opacity
        if only:
            image[: len(image) // 3, -image.shape[1] // 6 :] = 0  # the colour bar
        return image


def real_head(folder, in_ras):
    images = {"mri": nib.load(folder / "brain.mgz"), "atlas": nib.load(folder / "aparc+aseg.mgz")}
    assert nib.aff2axcodes(images["mri"].affine) == ("L", "I", "A")
    contacts = hfo.read_electrodes(folder / "electrodes.tsv", image=images["mri"], frame="surface")
    if in_ras:
        images = {name: nib.as_closest_canonical(image) for name, image in images.items()}
    return images, contacts, "LAMY1"


def simulated_head():
    names = [f"{shaft}{n}" for shaft in ("HL", "AL", "HR") for n in range(1, 7)]
    head = simulate_head(names, voxel_size=2)
    return {"mri": head.brain, "ct": head.ct}, head.electrodes, "HL3"


def show(request, viewer, which):
    if which == "simulated":
        images, contacts, focus = simulated_head()
    else:
        folder = request.getfixturevalue("data") / "imaging/seeg-surface-ras"
        images, contacts, focus = real_head(folder, in_ras=which == "real RAS")
    counts = 30 * (contacts.index == focus)
    events = with_counts(counts, list(contacts.index), patient=hfo.Patient(resected=focus))
    napari_hfo.view(events, electrodes=contacts, viewer=viewer, **images)
    settle()
    return Shown(viewer, napari_hfo.dock_of(viewer), focus)


def ring(image):
    return np.argwhere(np.abs(image - ORANGE).max(axis=-1) < 30)


def green(image):
    return np.argwhere((image[..., 1] > image[..., 0] + 40) & (image[..., 1] > image[..., 2] + 10))


def grab(view):
    image = view.grab().toImage()
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    return rows[:, : image.width(), 2::-1].astype(int)


def click(view, place):
    from qtpy.QtCore import Qt
    from qtpy.QtTest import QTest

    QTest.mouseClick(view.viewport(), Qt.LeftButton, pos=view.position_of(place).toPoint())
    settle()


def open_planes(shown):
    from napari_hfo.planes import Planes

    planes = Planes(shown.dock)
    planes.show()
    shown.dock.choose_contact(shown.focus)
    settle()
    return planes


@pytest.mark.parametrize("head", ["real LIA", "real RAS", "simulated"], indirect=True)
class TestEveryHead:
    @pytest.fixture(scope="class")
    @staticmethod
    def head(request, shared_viewer):
        return show(request, shared_viewer, request.param)

    def test_each_standard_view_shows_the_near_side_unmirrored_and_fitted(self, head):
        head.scene.look("3D")
        brain = head.viewer.layers["Brain surface"]
        colours = brain.vertex_colors.copy()
        # Red on the superior half, green on the anterior half and blue on the right half.
        halves = brain.vertices > np.median(brain.vertices, axis=0)
        brain.vertex_colors = np.column_stack([0.3 + 0.7 * halves, colours[:, 3]])
        level = 255 * brain.opacity
        for side, letters in ANATOMY.items():
            head.scene.look_from(side)
            image = head.pixels("Brain surface")
            lit = np.argwhere(image.min(axis=-1) > 0.2 * level)
            seen = image[tuple(lit.T)]
            # One layer of faces and no more, or the far side would shine through.
            assert np.mean(seen.max(axis=1) < 1.1 * level) > 0.95
            assert 0.6 < np.max(np.ptp(lit, axis=0) / image.shape[:2]) < 0.98
            down, across = (lit - np.median(lit, axis=0)).T
            regions = (np.ones(len(lit), bool), across > 40, down < -40)
            for letter, region in zip(letters, regions, strict=True):
                channel, is_high = divmod("ISPALR".index(letter), 2)
                agrees = (seen[region, channel] > 0.65 * level) == bool(is_high)
                assert agrees.mean() > 0.85, (side, letter)
        brain.vertex_colors = colours

    def test_a_left_focus_is_seen_on_the_left_and_never_through_the_right(self, head):
        head.scene.look_from("above")
        image = head.pixels()
        assert ring(image)[:, 1].max() < image.shape[1] / 2
        head.scene.look_from("left")
        assert len(ring(head.pixels()))
        # Turned as the mouse turns it: the marks go at once, before the camera rests.
        head.viewer.scene.camera.set_view_direction((0.1, 0.2, -1), (1, 0, 0))
        assert not len(ring(head.pixels()))
        assert not len(green(head.pixels("Resection surface")))
        assert "Seen from the right" in head.caption and "the resection" in head.caption

    def test_the_planes_show_the_focus_under_the_crosshair_on_the_side_marked_l(self, head):
        planes = open_planes(head)
        for name, view in planes.views.items():
            crosshair = view.position_of(head.dock.case.places.loc[head.focus].to_numpy())
            lit = ring(grab(view))
            middle = (lit.min(axis=0) + lit.max(axis=0)) / 2
            np.testing.assert_allclose(middle, [crosshair.y(), crosshair.x()], atol=3)
            if name in ("Axial", "Coronal"):
                assert middle[1] < view.width() / 2
                assert view.texts["L"].centre[0] < 0 < view.texts["R"].centre[0]
        assert "Sagittal, left side" in planes.views["Sagittal"].texts
        shaft = head.focus.rstrip("13")
        assert {f"{shaft}{n}" for n in range(1, 7)} <= set(planes.views["Along"].texts)
        assert planes.width() <= 1366 and planes.height() <= 700
        planes.close()

    def test_names_are_drawn_apart(self, head):
        head.scene.look_from("front")
        head.viewer.scene.camera.set_view_direction((-0.1, -0.9, 0.3), (1, 0, 0))
        head.scene.settle()
        names = head.viewer.layers["Contact names"]
        features = names.features.copy()
        rows = np.flatnonzero(features["label"] != "")
        assert len(rows) >= 3
        boxes = []
        # Each picture holds three names: one in red, one in green and one in blue.
        for start in range(0, len(rows), 3):
            colours = np.full(len(features), "#00000000")
            three = rows[start : start + 3]
            colours[three] = ["#ff0000ff", "#00ff00ff", "#0000ffff"][: len(three)]
            names.features = features.assign(colour=colours)
            image = head.pixels("Contact names")
            for channel in range(len(three)):
                lit = np.argwhere(image[..., channel] > 60)
                boxes.append((lit.min(axis=0), lit.max(axis=0)))
        names.features = features
        for (low, high), (other_low, other_high) in combinations(boxes, 2):
            assert ((high < other_low) | (other_high < low)).any()


class TestControls:
    @pytest.fixture(scope="class")
    @staticmethod
    def head(request, shared_viewer):
        return show(request, shared_viewer, "simulated")

    def test_the_bar_shows_one_hemisphere_with_all_that_belongs_to_it(self, head):
        from napari_hfo.bars import ViewBar

        bar = ViewBar(head.dock)
        bar.buttons["3D"].click()
        assert bar.standard_view.currentText() == "Above"
        assert bar.minimumSizeHint().width() <= 400
        for side, hidden in (("right", 12), ("left", 6)):
            bar.hemisphere.activated.emit(bar.hemisphere.findData(side))
            assert f"{side.capitalize()} hemisphere only" in head.caption
            assert f"{hidden} of 18 contacts" in head.caption
            assert bool(len(ring(head.pixels()))) == (side == "left")
            assert bool(len(green(head.pixels("Resection surface")))) == (side == "left")
            lit = np.argwhere(head.pixels("Brain surface").min(axis=-1) > 10)
            assert np.ptp(lit[:, 1]) < 0.5 * np.ptp(lit[:, 0])  # 68 mm by 172
        bar.buttons["Axial"].click()
        assert (head.viewer.layers["Contacts"].size > 0).all() and "only" not in head.caption
        head.scene.show_hemisphere(None)

    def test_a_busy_contact_keeps_its_colour_inside_the_brain(self, head):
        head.scene.look_from("above")
        image = head.pixels()
        red, green_part, blue = image[tuple(np.rint(ring(image).mean(axis=0)).astype(int))]
        assert min(red, green_part) > 160 and blue < red - 90  # the yellow of the highest rate

    def test_the_resection_surface_follows_painting_and_undoing(self, head):
        mask = head.viewer.layers["Resection mask"]

        def on_the_right():
            head.scene.look("3D")
            image = head.pixels("Resection surface")
            head.scene.look("Axial")
            return (green(image)[:, 1] > image.shape[1] / 2).any()

        head.scene.look("Axial")
        mask.paint(mask.world_to_data((head.viewer.dims.point[0], -40, 40)), 1)
        assert on_the_right()
        mask.undo()
        assert not on_the_right()

    def test_the_planes_and_the_slices_move_together(self, head):
        from qtpy.QtCore import QPoint, QPointF, Qt
        from qtpy.QtGui import QWheelEvent
        from qtpy.QtWidgets import QApplication

        planes = open_planes(head)
        axial = planes.views["Axial"]
        place = np.array([40.0, -50, -16])
        click(axial, place)
        np.testing.assert_allclose(head.viewer.dims.point[::-1], place, atol=2)
        assert "Sagittal, right side" in planes.views["Sagittal"].texts
        notches = QPoint(0, 10 * 120)
        at = QPointF(9, 9)
        wheel = QWheelEvent(
            at, at, QPoint(), notches, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
        )
        QApplication.sendEvent(axial.viewport(), wheel)
        assert head.viewer.dims.point[0] == pytest.approx(-6, abs=1)
        head.viewer.dims.set_point(0, -16)
        settle()
        click(axial, head.dock.case.places.loc["HR4"].to_numpy())
        assert head.dock.contact == "HR4" and "Along HR" in planes.views["Along"].texts
        planes.close()

    def test_nothing_shows_a_blinded_rater_the_focus(self, head):
        planes = open_planes(head)

        def blind(on):
            head.dock.blinded = on
            head.scene.set_blinded(on)
            head.dock.blinding_changed.emit()

        blind(True)
        head.scene.look_from("left")
        head.viewer.layers["HFO area"].visible = True
        assert not any(layer.visible for layer in head.viewer.layers)
        assert head.caption.startswith("Blinded")
        assert not planes.heading.text()
        for view in planes.views.values():
            assert list(view.texts) == ["Blinded: the images are hidden."]
        blind(False)
        assert len(ring(head.pixels())) and len(ring(grab(planes.views["Axial"])))
        planes.close()

    def test_the_planes_explain_a_grid_a_single_contact_and_what_is_missing(self, head):
        planes = open_planes(head)
        places = {f"G{n + 1}": (-60, 10 * (n % 4), 10 * (n // 4)) for n in range(12)}
        contacts = pd.DataFrame(places | {"X1": (20, 0, 0)}, list("xyz")).T
        head.dock.show_case(Case(electrodes=contacts))
        head.dock.choose_contact("G6")
        settle()
        assert {"Face of G", *places} <= set(planes.views["Across"].texts)
        assert "no MRI" in planes.heading.text()
        head.dock.choose_contact("X1")
        settle()
        assert "single contact" in "".join(planes.views["Along"].texts)
        with pytest.raises(hfo.HFOError, match="no brain"):
            head.scene.show_hemisphere("left")
        head.dock.show_case(Case(with_counts([1, 2])))
        settle()
        assert "no coordinates" in "".join(planes.views["Axial"].texts)
        planes.close()
