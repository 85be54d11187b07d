"""A case in a viewer: its layers, the planes, and the letters that name the sides."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from napari.layers import Layer

from mne_hfo_plugin.workflows.case import Case, Picture

from . import layers
from .layers import BRAIN, CONTACTS, CT, MASK, MRI, NAMES, OVERLAYS, SIDES

#: The order of the axes (S, A, R) in each view.
VIEWS = {"Axial": (0, 1, 2), "Coronal": (1, 0, 2), "Sagittal": (2, 0, 1), "3D": (0, 1, 2)}
_SLAB = 3.0  # mm on each side of a slice within which contacts are drawn


class Scene:
    """Keeps a viewer's layers in step with a case."""

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.case, self.caption = viewer, Case(), ""
        self.layers: dict[str, Any] = {}
        self._box, self._sides = np.zeros((2, 3)), np.zeros(0)
        self._shown: Any = None
        #: Layers of dropped files, which stay until the case that holds them is shown.
        self.stand_ins: list[Any] = []
        viewer.dims.events.ndisplay.connect(self._on_dimensions)
        for event in (viewer.dims.events.point, viewer.dims.events.order):
            event.connect(self._mark_sides)

    def show(self, case: Case) -> None:
        """Replace our layers with those of a case."""
        made = [Layer.create(*data) for data in layers.case_layers(case)]
        old = [*self.layers.values(), *self.stand_ins]
        self.layers, self.stand_ins, self.case = {}, [], case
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
            made.append(Layer.create(*layers.side_marks()))
        self.layers, self._shown, self._sides = (
            {layer.name: layer for layer in made},
            None,
            np.zeros(0),
        )
        self._mark_sides()
        for layer in made:
            self.viewer.add_layer(layer)
        if CONTACTS in self.layers:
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
                for name, value in layers.contact_style(picture, column).items():
                    setattr(self.layers[CONTACTS], name, value)
                self.layers[CONTACTS].refresh_colors()
            for flag in filter(changed, OVERLAYS):
                self.layers[OVERLAYS[flag][0]].data = layers.world(table[table[flag]])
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
        self.viewer.reset_view(margin=0.1)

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
            self.layers[NAMES].features = layers.name_features(self.case, places.index[chosen][:1])
            self.layers[CONTACTS].selected_data = set(np.flatnonzero(chosen).tolist())

    def check_registration(self, on: bool) -> None:
        """Show only the CT's bone, bright, over the MRI: it should fill the skull's dark band."""
        for name, layer in self.layers.items():
            layer.visible = name in (MRI, CT, SIDES) or not on
        if CT in self.layers:
            self.layers[CT].opacity = 1.0 if on else 0.45
        if on and self.viewer.dims.ndisplay == 3:
            self.look("Axial")
        self._on_dimensions()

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
        self._mark_sides()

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
                shown[:2] = False
            if not np.array_equal(points, self._sides):
                self.layers[SIDES].data = self._sides = points
            letters = np.where(shown, list("ISPALR"), "").tolist()
            if letters != self.layers[SIDES].features["letter"].tolist():
                self.layers[SIDES].features = {"letter": letters}
        overlay = self.viewer.canvas.overlays.text
        overlay.text = "\n".join(filter(None, [self.caption, where]))
        overlay.visible, overlay.color, overlay.font_size, overlay.position = (
            True,
            "white",
            9,
            "top_left",
        )
