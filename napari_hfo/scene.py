"""A case in a viewer: its layers, the planes, and the letters that name the sides."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mne_hfo_plugin.workflows.case import Case, Picture

from . import layers
from .layers import BRAIN, CONTACTS, CT, MASK, MRI, NAMES, OVERLAYS, SHAFTS, SIDES
from .line_of_sight import behind_other_hemisphere, facing_axis, viewpoint

#: The order of the axes (S, A, R) in each view.
VIEWS = {"Axial": (0, 1, 2), "Coronal": (1, 0, 2), "Sagittal": (2, 0, 1), "3D": (0, 1, 2)}
_SLAB = 3.0  # mm on each side of a slice within which contacts are drawn
_MARGIN = 0.1  # of the canvas, left free for the letters of the sides
_MASK_STRIDE = 3  # voxels; enough to find the middle of a resection


class Scene:
    """Keeps a viewer's layers in step with a case."""

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.case, self.caption = viewer, Case(), ""
        self.layers: dict[str, Any] = {}
        self._box, self._sides = np.zeros((2, 3)), np.zeros(0)
        self._shown: Any = None
        self._sizes = np.zeros(0)
        self._chosen = np.zeros(0, bool)
        #: The contacts that the other hemisphere covers in 3D.
        self._hidden = np.zeros(0, bool)
        self._mask_hidden = False
        self.blinded = False
        self._fitted_zoom = 1.0
        #: Layers of dropped files, which stay until the case that holds them is shown.
        self.stand_ins: list[Any] = []
        viewer.dims.events.ndisplay.connect(self._on_dimensions)
        for event in (viewer.dims.events.point, viewer.dims.events.order):
            event.connect(self._mark_sides)
        viewer.scene.camera.events.angles.connect(self._on_turn)
        viewer.canvas.events.size.connect(self._on_resize)

    def show(self, case: Case) -> None:
        """Replace our layers with those of a case."""
        made = [layers.create(*data) for data in layers.case_layers(case)]
        old = [*self.layers.values(), *self.stand_ins]
        self.layers, self.stand_ins, self.case = {}, [], case
        self._chosen = np.zeros(len(case.places), bool)
        self._hidden = np.zeros(len(case.places), bool)
        self._mask_hidden = False
        for layer in old:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
        if not made:
            return
        corners = np.vstack([layer.extent.world for layer in made])
        self._box = np.array([np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)])
        if not (case.mri or case.ct) or case.schematic:
            self._box += [[-15], [15]]
        if not (case.schematic and len(case.places)):
            made.append(layers.create(*layers.side_marks()))
        self.layers, self._shown, self._sides = (
            {layer.name: layer for layer in made},
            None,
            np.zeros(0),
        )
        self._mark_sides()
        for layer in made:
            self.viewer.add_layer(layer)
        if CONTACTS in self.layers:
            self._sizes = self.layers[CONTACTS].size.copy()
            self.layers[CONTACTS].face_colorbar.visible = case.findings is not None
            self.viewer.layers.selection.active = self.layers[CONTACTS]
        self.viewer.dims.axis_labels = ("S", "A", "R")
        self.viewer.dims.margin_left = self.viewer.dims.margin_right = (_SLAB,) * 3
        self.viewer.dims.point = tuple(self._box.mean(axis=0))
        self.look("Axial")

    def update(self, picture: Picture, column: str, caption: str) -> None:
        """Recolour the contacts by a column of the picture, and redraw the overlays."""
        self.caption, table, before = caption, picture.contacts, self._shown
        self._shown = table.assign(shown=table[column])

        def changed(name: str) -> bool:  # napari takes some 10 ms for each thing that is set
            return before is None or not before[name].equals(self._shown[name])

        if CONTACTS in self.layers:
            if changed("shown"):
                style = layers.contact_style(picture, column)
                self._sizes = style["size"]
                style["size"] = self._sizes * ~self._hidden
                for name, value in style.items():
                    setattr(self.layers[CONTACTS], name, value)
                self.layers[CONTACTS].refresh_colors()
            self._draw_overlays(filter(changed, OVERLAYS))
        self._mark_sides()

    def look(self, view: str) -> None:
        """Show the ``Axial``, ``Coronal`` or ``Sagittal`` plane, or ``3D``."""
        self.viewer.dims.ndisplay = 3 if view == "3D" else 2
        if self.viewer.dims.ndim == 3:
            self.viewer.dims.order = VIEWS[view]
        self._on_dimensions()
        self.fit()

    def fit(self) -> None:
        """Zoom to show everything."""
        self.viewer.reset_view(margin=_MARGIN)
        self._fitted_zoom = self.viewer.scene.camera.zoom

    def go_to(self, contacts: Iterable[str]) -> None:
        """Move the slices to some contacts, and name and select them."""
        places = self.case.places
        chosen = places.index.isin(list(contacts))
        if chosen.any() and CONTACTS in self.layers:
            dims = (
                self.viewer.dims
            )  # on a slider's step, or the slider would move it and slice again
            steps = zip(layers.world(places[chosen])[0], dims.range[-3:], strict=True)
            dims.point = (
                *dims.point[:-3],
                *(r.start + round((p - r.start) / r.step) * r.step for p, r in steps),
            )
            self._chosen = chosen
            self._draw_chosen()

    def check_registration(self, on: bool) -> None:
        """Show only the CT's bone, bright, over the MRI: it should fill the skull's dark band."""
        for name, layer in self.layers.items():
            layer.visible = name in (MRI, CT, SIDES) or not on
        if CT in self.layers:
            self.layers[CT].opacity = 1.0 if on else 0.45
        if on and self.viewer.dims.ndisplay == 3:
            self.look("Axial")
        self._on_dimensions()

    def set_blinded(self, on: bool) -> None:
        """Hide every layer and the caption from a blinded rater, or show them again."""
        self.blinded = on
        for layer in self.layers.values():
            layer.visible = not on
        self._on_dimensions()

    def _draw_overlays(self, flags: Iterable[str]) -> None:
        table = self.case.picture().contacts if self._shown is None else self._shown
        for flag in flags:
            places = layers.world(table[table[flag] & ~self._hidden])
            layer = self.layers[OVERLAYS[flag][0]]
            if not np.array_equal(places, layer.data):
                layer.data = places

    def _draw_chosen(self) -> None:
        chosen = self._chosen & ~self._hidden
        names = layers.name_features(self.case, self.case.places.index[chosen][:1])
        self.layers[NAMES].features = {"label": np.where(self._hidden, "", names["label"]).tolist()}
        self.layers[CONTACTS].selected_data = set(np.flatnonzero(chosen).tolist())

    def _on_resize(self, event: Any = None) -> None:
        """Grow and shrink the image with the canvas, keeping what the user zoomed in on."""
        if not self.layers or min(self.viewer.canvas.size) <= 0:
            return
        camera = self.viewer.scene.camera
        center = camera.center
        magnification = camera.zoom / self._fitted_zoom
        self.viewer.fit_to_view(margin=_MARGIN)
        self._fitted_zoom = camera.zoom
        camera.center = center
        camera.zoom = self._fitted_zoom * magnification

    def _towards_camera(self) -> np.ndarray:
        return -np.array(self.viewer.scene.camera.view_direction)

    def _covered(self, points: np.ndarray) -> np.ndarray:
        """Say which points the other hemisphere hides from the camera."""
        if self.viewer.dims.ndisplay == 2 or BRAIN not in self.layers:
            return np.zeros(len(points), bool)
        vertices = self.layers[BRAIN].vertices
        return behind_other_hemisphere(points, vertices, self.case.midline, self._towards_camera())

    def _on_turn(self, event: Any = None) -> None:
        """Hide the marks that would seem to lie on the wrong hemisphere."""
        if CONTACTS in self.layers:
            hidden = self._covered(layers.world(self.case.places))
            if not np.array_equal(hidden, self._hidden):
                self._hidden = hidden
                self.layers[CONTACTS].size = self._sizes * ~hidden
                self._draw_overlays(OVERLAYS)
                self._draw_chosen()
                if SHAFTS in self.layers:
                    names = self.case.places.index[hidden]
                    self.layers[SHAFTS].data = layers.shaft_steps(self.case, names)
        if MASK in self.layers:
            self._hide_covered_mask(self.layers[MASK])
        self._mark_sides()

    def _hide_covered_mask(self, mask: Any) -> None:
        coarse = mask.data[::_MASK_STRIDE, ::_MASK_STRIDE, ::_MASK_STRIDE]
        places = np.argwhere(coarse) * _MASK_STRIDE * mask.scale + mask.translate
        hidden = len(places) > 0 and bool(self._covered(np.median(places, axis=0)[None])[0])
        if hidden != self._mask_hidden:
            self._mask_hidden = hidden
            mask.opacity = 0.0 if hidden else layers.MASK_OPACITY

    def _describe_3d(self) -> str:
        """Say where the camera is, and what it cannot see from there."""
        lines = [f"Seen from {viewpoint(self._towards_camera())}"]
        if self._hidden.any():
            lines.append(f"Far side hidden: {self._hidden.sum()} of {len(self._hidden)} contacts")
        if self._mask_hidden:
            lines.append("Far side hidden: resection mask")
        return "\n".join(lines)

    def _on_dimensions(self, event: Any = None) -> None:
        dims = self.viewer.dims
        if not self.layers or dims.ndim != 3:
            return
        solid = dims.ndisplay == 3
        if solid:  # a rolled order would mirror the brain
            dims.order = VIEWS["3D"]
        for name in self.layers.keys() - {MASK}:  # napari resets this with each change of view
            self.layers[name].editable = False
        self.viewer.scene.camera.orientation = ("towards", "up", "right")
        for name, visible in {
            MRI: not solid,
            CT: not (solid and BRAIN in self.layers),
            BRAIN: solid,
        }.items():
            if name in self.layers:
                self.layers[name].visible = visible
        if self.blinded:
            for layer in self.layers.values():
                layer.visible = False
        self._on_turn()

    def _mark_sides(self, event: Any = None) -> None:
        """Put the letters in the world, not on the screen, so that no camera makes them wrong."""
        dims, where = (
            self.viewer.dims,
            "Diagram: the contacts have no coordinates" if self.layers else "",
        )
        if SIDES in self.layers:
            points = np.repeat(self._box.mean(axis=0)[None], 6, axis=0)
            for axis, size in enumerate(np.ptp(self._box, axis=0)):
                points[2 * axis : 2 * axis + 2, axis] = self._box[:, axis] + [
                    -0.02 * size,
                    0.02 * size,
                ]
            shown, where = np.ones(6, bool), ""
            if dims.ndim == 3 and dims.ndisplay == 2:
                axis = dims.order[0]
                points[:, axis], shown[2 * axis : 2 * axis + 2] = (
                    np.clip(dims.point[axis], *self._box[:, axis]),
                    False,
                )
                where = f"{'SAR'[axis]} = {dims.point[axis]:.0f} mm"
                if axis == 2:
                    left = dims.point[2] < self.case.midline
                    side = "L, the left" if left else "R, the right"
                    where = f"{side} side: x = {dims.point[2]:.0f} mm"
            elif dims.ndim == 3:
                # The two letters on the line of sight would be printed over each other.
                axis = facing_axis(self._towards_camera())
                shown[2 * axis : 2 * axis + 2] = False
                where = self._describe_3d()
            if not np.array_equal(points, self._sides):
                self.layers[SIDES].data = self._sides = points
            letters = np.where(shown, list("ISPALR"), "").tolist()
            if letters != self.layers[SIDES].features["letter"].tolist():
                self.layers[SIDES].features = {"letter": letters}
        overlay = self.viewer.canvas.overlays.text
        overlay.text = "\n".join(filter(None, [self.caption, where]))
        if self.blinded:
            overlay.text = "Blinded: the images are hidden"
        overlay.visible, overlay.color, overlay.font_size, overlay.position = (
            True,
            "white",
            9,
            "top_left",
        )
