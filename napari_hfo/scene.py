"""A case in a viewer: which layers show, from where, and what the caption says of it."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QObject, QTimer, Signal

from mne_hfo_plugin.core.checks import check_option
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.imaging.hemispheres import HEMISPHERES
from mne_hfo_plugin.imaging.slices import SLAB, head_box
from mne_hfo_plugin.viewing.case import Case, Picture
from mne_hfo_plugin.viz.name_places import Box

from . import layers, palette, scene_caption, side_letters
from .brain_view import BrainView
from .camera import STANDARD_VIEWS, Framing, Screen, head_axes, screen_of
from .contact_marks import ContactMarks
from .contact_names import ContactNames
from .layers import BRAIN, CONTACTS, CT, MASK, MRI, NAME_LINES, RESECTION, SIDES

#: The order of the axes (S, A, R) in each view.
VIEWS = {"Axial": (0, 1, 2), "Coronal": (1, 0, 2), "Sagittal": (2, 0, 1), "3D": (0, 1, 2)}
_UNMIRRORED = ("towards", "up", "right")  # the camera's orientation; napari's default mirrors
_MIRRORED = ("towards", "up", "left")
_DIAGRAM_MARGIN = 12.0  # mm around a diagram, for its names
_REST = 200  # ms without a move of the camera, after which the names are placed again
_SAME_DIRECTION = np.cos(np.radians(1))
_COLOUR_BAR_SIZE = np.array([80, 190])  # pixels, with its numbers


class Scene(QObject):
    """Keeps a viewer's layers in step with a case."""

    #: Sent after a change of the case, the plane, the camera's direction, the hemisphere or
    #: the convention.
    view_changed = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer = viewer
        self.case = Case()
        self.caption = ""
        self.blinded = False
        self.layers: dict[str, Any] = {}
        #: Layers of dropped files, which stay until the case that holds them is shown.
        self.stand_ins: list[Any] = []
        self._radiological = False
        self._checking_registration = False
        self._ct_is_bright = False
        self._suppressed: set[str] = set()  # layers that the view or the blinding hides
        self._framing = Framing(viewer)
        self._brain = BrainView(self.case, {})
        self._marks: ContactMarks | None = None
        self._names: ContactNames | None = None
        self._box = np.zeros((2, 3))  # around the head in a slice
        self._letters = side_letters.Letters(viewer, self._box, self.case.midplane)
        self._rest = QTimer(self, singleShot=True, interval=_REST, timeout=self.settle)

        camera = viewer.scene.camera
        viewer.dims.events.ndisplay.connect(self._on_dimensions)
        viewer.dims.events.order.connect(self._on_plane)
        viewer.dims.events.point.connect(self._on_slice)
        camera.events.orientation.connect(self._orient)
        camera.events.angles.connect(self._on_turn)
        camera.events.zoom.connect(self._on_zoom)
        camera.events.center.connect(self._settle_later)
        viewer.layers.events.removed.connect(self._on_removed)

    # What is shown

    def show(self, case: Case) -> None:
        """Replace our layers with those of a case."""
        made = [layers.create(*data) for data in layers.case_layers(case)]
        self._clear()
        self.case = case
        case.radiological |= self._radiological  # a reader's habit outlasts the patient
        self._radiological = case.radiological
        self._brain = BrainView(case, {})
        if not made:
            self._write_caption()
            self.view_changed.emit()
            return
        self._box = self._slice_box(made)
        self._letters = side_letters.Letters(self.viewer, self._box, case.midplane)
        if not layers.shows_diagram(case):
            made.append(self._letters.layer)
        for layer in made:
            self.viewer.add_layer(layer)
        self._adopt({layer.name: layer for layer in made})
        dims = self.viewer.dims
        dims.axis_labels = ("S", "A", "R")
        dims.margin_left = (SLAB,) * 3
        dims.margin_right = (SLAB,) * 3
        self.move_to(self._box.mean(axis=0))
        has_slices = self.layers.keys() & {MRI, CT, MASK, CONTACTS}
        self.look("Axial" if has_slices else "3D")

    def update(self, picture: Picture, column: str, caption: str) -> None:
        """Recolour the contacts by a column of the picture, and redraw the overlays."""
        self.caption = caption
        if self._marks is not None:
            self._marks.update(picture, column)
        self._write_caption()

    @property
    def contacts(self) -> pd.DataFrame | None:
        """The contacts as they are drawn: those of the picture, coloured by ``shown``."""
        return None if self._marks is None else self._marks.table

    def check_registration(self, on: bool) -> None:
        """Show only the CT's bone, bright, over the MRI: it should fill the skull's dark band."""
        self._checking_registration = on
        if on and self._in_3d and not scene_caption.check_obstacle(self.case, in_3d=False):
            self.look("Axial")
        self._show_layers(self._in_3d)
        self._write_caption()

    def set_blinded(self, on: bool) -> None:
        """Hide every layer and the caption from a blinded rater, or show them again.

        Meanwhile the slices do not follow the chosen contact: their sliders would give it away.
        """
        self.blinded = on
        self._show_layers(self._in_3d)
        if self._marks is not None:
            self.go_to(self.case.places.index[self._marks.chosen])
        self._write_caption()

    # From where

    @property
    def view(self) -> str:
        """The present one of `VIEWS`."""
        if self.viewer.dims.ndisplay == 3:
            return "3D"
        across = self.viewer.dims.order[0]
        return next((name for name, order in VIEWS.items() if order[0] == across), "Axial")

    @property
    def standard_view(self) -> str | None:
        """Which of `STANDARD_VIEWS` the camera has, if any."""
        if not (self.layers and self._in_3d):
            return None
        towards_camera = head_axes(self.case.midplane) @ screen_of(self.viewer).towards_camera
        for name, (direction, _) in STANDARD_VIEWS.items():
            if towards_camera @ direction > _SAME_DIRECTION:
                return name
        return None

    @property
    def hemisphere(self) -> str | None:
        """The hemisphere that the 3D view shows: ``left``, ``right``, or None for both."""
        return self._brain.hemisphere

    @property
    def radiological(self) -> bool:
        """Whether axial and coronal slices have the patient's right on the screen's left."""
        return self._radiological

    def set_radiological(self, on: bool) -> None:
        """Choose the radiological convention, or the patient's left on the left. 3D is the same."""
        self._radiological = bool(on)
        self.case.radiological = self._radiological
        self._orient()
        self.settle()

    def look(self, view: str) -> None:
        """Show the ``Axial``, ``Coronal`` or ``Sagittal`` plane, or ``3D`` from above."""
        check_option("view", view, VIEWS)
        if view == "3D":
            self.look_from("above")
            return
        self._set_dimensions(view)
        self.fit()

    def look_from(self, side: str) -> None:
        """Show 3D from the ``left``, ``right``, ``above``, ``below``, ``front`` or ``back``."""
        check_option("side", side, STANDARD_VIEWS)
        self._set_dimensions("3D")
        towards_camera, up = np.array(STANDARD_VIEWS[side]) @ head_axes(self.case.midplane)
        self.viewer.scene.camera.set_view_direction(tuple(-towards_camera), tuple(up))
        self.fit()

    def show_hemisphere(self, side: str | None) -> None:
        """Show only the ``left`` or the ``right`` hemisphere in 3D, or both for None."""
        if side is not None:
            check_option("side", side, HEMISPHERES)
        if BRAIN not in self.layers:
            if side is not None:
                raise HFOError("There is no brain to divide. Give an MRI, an atlas or a surface.")
            return
        self._brain.show_hemisphere(side)
        self._place_letters_in_3d()
        if self._in_3d:
            self.fit()
        else:
            self.look_from(side or "above")

    def fit(self) -> None:
        """Zoom to show the head, without turning it."""
        if not self._active:
            self.viewer.fit_to_view()
            return
        points = self._points_in_3d() if self._in_3d else _corners(self._box)
        if SIDES in self.layers:
            points = np.vstack([points, self._letters.in_sight(screen_of(self.viewer))])
        self._framing.fit(points)
        self.settle()

    def go_to(self, contacts: Iterable[str], through: str | None = None) -> None:
        """Name and select some contacts. The slices go `through` one, by default the first."""
        chosen = self.case.places.index.isin(list(contacts))
        if self._marks is None or not chosen.any():
            return
        if not self.blinded:
            row = chosen.argmax() if through is None else self.case.places.index.get_loc(through)
            self.move_to(self._marks.points[row])
        self._marks.choose(chosen)
        self._write_caption()
        self._settle_later()

    def move_to(self, point: np.ndarray) -> None:
        """Move the three slices to a place, given as (S, A, R) in mm."""
        dims = self.viewer.dims
        if dims.ndim < 3:
            return
        on_steps = []  # of the sliders, or they would move the point and slice again
        for place, (start, _, step) in zip(point, dims.range[-3:], strict=True):
            on_steps.append(start + round((place - start) / step) * step)
        if self._active and tuple(on_steps) != dims.point:
            self._letters.go_ahead(on_steps[dims.order[0]])
        dims.point = (*dims.point[:-3], *on_steps)

    def settle(self) -> None:
        """Do at once what otherwise waits until the camera rests, such as placing the names."""
        if self._active:
            screen = screen_of(self.viewer)
            self._hide_far_side(screen, at_rest=True)
            self._letters.draw(screen)
            self._write_caption()
            self._place_names(screen)
        self._rest.stop()
        self.view_changed.emit()

    # Taking a case's layers in

    def _clear(self) -> None:
        old = [*self.layers.values(), *self.stand_ins]
        self.layers = {}
        self.stand_ins = []
        self._marks = None
        self._names = None
        self._ct_is_bright = False
        self._suppressed = set()
        with self.viewer.layers.batched_update():
            for layer in old:
                if layer in self.viewer.layers:
                    self.viewer.layers.remove(layer)

    def _slice_box(self, made: list[Any]) -> np.ndarray:
        contacts = layers.world(layers.as_drawn(self.case).places)
        if layers.shows_diagram(self.case):
            return _box_around(contacts, _DIAGRAM_MARGIN)
        if volume := self.case.mri or self.case.ct:
            return _box_around(np.vstack([head_box(volume)[:, ::-1], contacts]))
        if self.case.surface is not None:
            return _box_around(np.vstack([self.case.surface.vertices[:, ::-1], contacts]))
        return _box_around(np.vstack([layer.extent.world for layer in made]))

    def _adopt(self, made: dict[str, Any]) -> None:
        self.layers = made
        self._suppressed = {name for name, layer in made.items() if not layer.visible}
        self._brain = BrainView(self.case, made)
        for layer in made.values():
            layer.events.visible.connect(self._stay_blinded)
        if template := self.case.template:
            for name in made.keys() & {MRI, BRAIN}:
                made[name].name = template if name == MRI else f"{template}, surface"
        if CONTACTS in made:
            self._marks = ContactMarks(self.case, made)
            made[CONTACTS].face_colorbar.visible = self.case.result is not None
            self.viewer.layers.selection.active = made[CONTACTS]
            if NAME_LINES in made:
                self._names = ContactNames(self.case, made, self._marks)
        if MASK in made:
            events = made[MASK].events
            # Undoing a stroke has no event of its own, but slices the layer again.
            for event in (events.paint, events.labels_update, events.set_data, events.data):
                event.connect(self._on_mask)

    # Which layers show

    @property
    def _active(self) -> bool:
        return bool(self.layers) and self.viewer.dims.ndim == 3

    @property
    def _in_3d(self) -> bool:
        return self.viewer.dims.ndisplay == 3

    def _set_dimensions(self, view: str) -> None:
        dims = self.viewer.dims
        point = dims.point
        # First, or napari would prepare volumes and surfaces only to have them hidden.
        self._show_layers(in_3d=view == "3D", only_hide=True)
        dims.ndisplay = 3 if view == "3D" else 2
        if dims.ndim == 3:
            dims.order = VIEWS[view]
        dims.point = point  # napari moves the slice to the camera's centre when it leaves 3D
        self._on_dimensions()

    def _orient(self, event: Any = None) -> None:
        """Let the convention alone decide what is mirrored, whatever napari's own menu says."""
        camera = self.viewer.scene.camera
        wanted = _MIRRORED if self._mirrored else _UNMIRRORED
        if self._active and camera.orientation != wanted:
            camera.orientation = wanted
            if self._in_3d:  # the canvas keeps the turn that the angles meant in the mirror
                camera.events.angles(value=camera.angles)

    @property
    def _mirrored(self) -> bool:
        sides_run_across = SIDES in self.layers and self.viewer.dims.order[-1] == 2
        return self._radiological and sides_run_across and not self._in_3d

    def _is_checking(self, in_3d: bool) -> bool:
        """Say whether only the images show. Without any, or in 3D, that would leave nothing."""
        return self._checking_registration and not in_3d and bool(self.layers.keys() & {MRI, CT})

    def _unwanted_layers(self, in_3d: bool) -> set[str]:
        names = set(self.layers)
        if self.blinded:
            return names
        if not in_3d:
            unwanted = {BRAIN, RESECTION}
        elif BRAIN in names:
            unwanted = {MRI, CT, MASK}
        else:
            unwanted = {MRI, MASK}
        if MASK in names and self.layers[MASK] not in self.viewer.layers:
            unwanted.add(RESECTION)
        if self._is_checking(in_3d):
            unwanted |= names - {MRI, CT, SIDES}
        return unwanted & names

    def _show_layers(self, in_3d: bool, only_hide: bool = False) -> None:
        """Hide the layers that do not belong to the view, and show again those that we hid."""
        unwanted = self._unwanted_layers(in_3d)
        is_bright = self._is_checking(in_3d) or MRI not in self.layers
        if CT in self.layers and is_bright != self._ct_is_bright:
            self._ct_is_bright = is_bright
            self.layers[CT].opacity = 1.0 if is_bright else palette.CT_OPACITY
        for name in unwanted:
            if self.layers[name].visible:
                self._suppressed.add(name)
                self.layers[name].visible = False
        if not only_hide:
            for name in self._suppressed - unwanted:
                self.layers[name].visible = True
            self._suppressed &= unwanted

    def _stay_blinded(self, event: Any) -> None:
        if self.blinded and event.source.visible:
            self._show_layers(self._in_3d)

    def _hide_far_side(self, screen: Screen, at_rest: bool) -> None:
        """Hide at once what would seem to lie in the wrong hemisphere. Showing again can wait."""
        if self._in_3d:
            self._brain.draw_resection(screen)
        if self._marks is None:
            return
        hidden = np.zeros(len(self._marks.points), bool)
        if self._in_3d:
            hidden = self._brain.left_out | self._brain.covered(self._marks.points, screen)
        self._marks.hide(hidden if at_rest else hidden | self._marks.hidden)

    # napari's events

    def _on_dimensions(self, event: Any = None) -> None:
        if not self._active:
            return
        if self._in_3d:
            self._brain.prepare()
            self._place_letters_in_3d()
            self.viewer.dims.order = VIEWS["3D"]  # a rolled order would mirror the brain
        self._orient()
        self._show_layers(self._in_3d)
        for name in self.layers.keys() - {MASK}:  # napari resets this with each change of view
            self.layers[name].editable = False
        if self._marks is not None:
            self._marks.use_depth(self._in_3d)
        self._on_turn(at_rest=True)

    def _on_plane(self, event: Any) -> None:
        if self._active and self._in_3d:
            self.viewer.dims.order = VIEWS["3D"]
        self._orient()
        self._on_turn()

    def _on_turn(self, event: Any = None, at_rest: bool = False) -> None:
        if self._active:
            screen = screen_of(self.viewer)
            self._hide_far_side(screen, at_rest)
            self._letters.draw(screen)
            self._write_caption()
            self._on_zoom()

    def _on_slice(self, event: Any) -> None:
        if self._active and not self._in_3d:
            self._letters.draw(screen_of(self.viewer))
            self._write_caption()
            self._settle_later()

    def _on_zoom(self, event: Any = None) -> None:
        if self._names is not None:
            self._names.withdraw()
        self._settle_later()

    def _on_mask(self, event: Any) -> None:
        self._brain.forget_resection()
        if self._in_3d:
            self._settle_later()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.layers.get(MASK):
            self._show_layers(self._in_3d, only_hide=True)

    def _settle_later(self, event: Any = None) -> None:
        self._rest.start()

    # Letters, names and the caption

    def _points_in_3d(self) -> np.ndarray:
        points = self._brain.points
        return points if BRAIN in self.layers and len(points) else _corners(self._box)

    def _place_letters_in_3d(self) -> None:
        self._letters.surround(self._points_in_3d())

    def _place_names(self, screen: Screen) -> None:
        if self._names is None or self._marks is None:
            return
        drawn = ~self._marks.hidden
        if not self._in_3d:
            off_slice = (self._marks.points - self.viewer.dims.point) @ screen.towards_camera
            drawn = np.abs(off_slice) <= SLAB
        taken = [*self._letters.boxes(screen), scene_caption.box(self.viewer, screen)]
        taken.append(Box((screen.size - _COLOUR_BAR_SIZE) / 2, _COLOUR_BAR_SIZE))
        self._names.place(screen, drawn, taken)

    def _write_caption(self) -> None:
        lines = [scene_caption.BLINDED] if self.blinded else self._caption_lines()
        scene_caption.write(self.viewer, lines)

    def _caption_lines(self) -> list[str]:
        case = self.case
        lines = [scene_caption.template_text(case), self.caption]
        if self._active and self._marks is None and len(case.places):
            lines[-1] = scene_caption.NO_PLACES  # so nothing has the colours that it explains
        if self._checking_registration:
            lines.append(scene_caption.check_obstacle(case, self._in_3d))
        if not self._active:
            return lines
        if SIDES not in self.layers:
            return [*lines, scene_caption.DIAGRAM]
        if self._in_3d:
            hidden = np.zeros(0, bool) if self._marks is None else self._marks.hidden
            lines += scene_caption.lines_in_3d(case, screen_of(self.viewer), self._brain, hidden)
        else:
            axis = self.viewer.dims.order[0]
            lines.append(scene_caption.slice_text(case, axis, self.viewer.dims.point[axis]))
        if self._radiological:
            lines.append(scene_caption.MIRRORED if self._mirrored else scene_caption.NOT_MIRRORED)
        return lines


def _box_around(points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    return np.array([np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin])


def _corners(box: np.ndarray) -> np.ndarray:
    return np.array(list(product(*box.T)))
