"""A window of linked planes through the chosen contact: three standard, and three of its shaft."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from mne_hfo_plugin.imaging.slices import (
    SLAB,
    STANDARD_PLANES,
    Plane,
    electrode_axis,
    head_box,
    planes_around,
)
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz.style import area_name

from . import layers, palette, scene_caption
from .panel import Panel
from .plane_image import Volumes
from .plane_view import Content, PlaneView
from .widgets import GAP

#: The views of the lower row: two planes that contain the shaft, and one across it.
OBLIQUE_VIEWS = ("Along", "Along, turned", "Across")
_SIZE = (1180, 690)  # pixels; with its frame and a task bar it fits a screen of 1366 by 768
_HEAD_MARGIN = 18.0  # mm around the head, for the title and the letters
_SHAFT_MARGIN = 22.0  # mm around a shaft
_LEAST_FIELD = 80.0  # mm
_WHEEL_STEP = 1.0  # mm for each notch
_ZOOM_STEP = 1.25  # for each notch
_MOST_ZOOM = 6.0
_OFF_SHAFT = 1.0  # mm from the chosen contact, beyond which a plane's title gives the distance
_MRI_GAIN = 1.25  # names have a dark ground here, so the MRI can be brighter than in the main view
_HINT = "Wheel: move. Ctrl+wheel: zoom."


class Planes(QWidget):
    """Six planes that meet at one cursor, which follows the panel's contact and napari's slices."""

    def __init__(self, panel: Panel) -> None:
        # As a child of the panel it takes napari's theme, and closes with the viewer.
        super().__init__(panel if isinstance(panel, QWidget) else None, Qt.Window)
        self.setWindowTitle("Planes through the contact")
        self._panel = panel
        #: Where the planes meet, in mm of scanner RAS.
        self.cursor_place = np.zeros(3)
        self._contact: str | None = None
        self._radiological = panel.scene.radiological
        self._zoom = 1.0
        self._zoomed_on = np.zeros(3)
        self._head = np.zeros((2, 3))
        self._volumes = Volumes()
        self._redraw = QTimer(self, singleShot=True, interval=0, timeout=self._draw)

        self.views = {name: PlaneView() for name in (*STANDARD_PLANES, *OBLIQUE_VIEWS)}
        self.heading = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.key = QLabel()
        self.legend = QLabel(textFormat=Qt.PlainText)
        self.show_ct = QCheckBox("CT", checked=True)
        self.show_mask = QCheckBox("Resection mask", checked=True)
        self.show_contacts = QCheckBox("Contacts", checked=True)
        self._lay_out()

        for view in self.views.values():
            view.place_clicked.connect(self.move_to)
            view.contact_clicked.connect(self._panel.choose_contact)
            view.scrolled.connect(partial(self._scroll, view))
            view.zoomed.connect(self._zoom_by)
        for box in (self.show_ct, self.show_mask, self.show_contacts):
            box.toggled.connect(self._draw_soon)
        panel.case_shown.connect(self._on_case)
        panel.choice_changed.connect(self._on_choice)
        panel.refreshed.connect(self._draw_soon)
        panel.blinding_changed.connect(self._on_blinding)
        panel.scene.view_changed.connect(self._on_view)
        panel.viewer.dims.events.point.connect(self._on_slice)
        self._on_case()

    def move_to(self, place: np.ndarray) -> None:
        """Move the planes, and napari's slices, to a place in mm of scanner RAS."""
        self.cursor_place = np.clip(place, *self._head)
        self._panel.scene.move_to(self.cursor_place[::-1])
        self._draw_soon()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._draw()

    @property
    def _case(self) -> Case:
        return layers.as_drawn(self._panel.case)

    def _lay_out(self) -> None:
        top = QHBoxLayout()
        top.addWidget(self.heading, 1)
        for box in (self.show_ct, self.show_mask, self.show_contacts):
            top.addWidget(box)
        grid = QGridLayout()
        grid.setSpacing(GAP)
        for number, view in enumerate(self.views.values()):
            view.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)  # all get the same size
            grid.addWidget(view, *divmod(number, len(STANDARD_PLANES)))
        bottom = QHBoxLayout()
        bottom.setSpacing(4 * GAP)
        bottom.addWidget(self.key)
        bottom.addWidget(self.legend, 1)
        bottom.addWidget(QLabel(_HINT))
        for label in (self.heading, self.legend):  # a long text must not widen the window
            label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        column = QVBoxLayout(self)
        column.setContentsMargins(GAP, GAP, GAP, GAP)
        column.setSpacing(GAP)
        column.addLayout(top)
        column.addLayout(grid, 1)
        column.addLayout(bottom)
        self.resize(*_SIZE)

    # What the panel, napari and the user do

    def _on_case(self) -> None:
        case = self._case
        volumes = Volumes(mri=case.mri, ct=case.ct)
        if case.mri is not None:
            black, white = palette.mri_limits(case.mri)
            volumes = replace(volumes, mri_limits=(black, black + (white - black) / _MRI_GAIN))
        if case.ct is not None:
            volumes = replace(volumes, ct_limits=palette.ct_limits(case.ct))
        self._volumes = volumes
        self.show_ct.setEnabled(case.ct is not None)
        self.show_mask.setEnabled(case.mask is not None)

        points = case.places.to_numpy(float)
        if volume := case.mri or case.ct:
            points = np.vstack([points, head_box(volume)])
        if not len(points):
            points = np.zeros((1, 3))
        self._head = np.array([points.min(axis=0), points.max(axis=0)])
        self._head += [[-_HEAD_MARGIN], [_HEAD_MARGIN]]
        self.cursor_place = self._head.mean(axis=0)
        self._zoom = 1.0
        self._on_choice()

    def _on_choice(self) -> None:
        places = self._case.places
        self._contact = self._panel.contact if self._panel.contact in places.index else None
        if self._contact is not None:
            self.cursor_place = places.loc[self._contact].to_numpy(float)
            self._zoomed_on = self.cursor_place
        self._draw_soon()

    def _on_blinding(self) -> None:
        self._on_choice()
        self._draw()

    def _on_view(self) -> None:
        if self._radiological != self._panel.scene.radiological:
            self._radiological = self._panel.scene.radiological
            self._draw_soon()

    def _in_convention(self, plane: Plane) -> Plane:
        """Return a plane as it is shown, or the plane that a shown one came from."""
        return plane.radiological() if self._radiological else plane

    def _on_slice(self, event: Any) -> None:
        """Follow napari's sliders, unless they have only gone to the step nearest to the cursor."""
        dims = self._panel.viewer.dims
        if dims.ndim != 3:
            return
        place = np.array(dims.point[::-1])
        steps = np.array([axis.step for axis in dims.range[::-1]])
        moved = np.abs(place - self.cursor_place) > steps / 2 + 1e-6
        if moved.any():
            self.cursor_place = np.where(moved, place, self.cursor_place)
            self._draw_soon()

    def _scroll(self, view: PlaneView, notches: float) -> None:
        if view.content is not None:
            normal = self._in_convention(view.content.plane).normal
            self.move_to(self.cursor_place + notches * _WHEEL_STEP * normal)

    def _zoom_by(self, notches: float) -> None:
        self._zoom = float(np.clip(self._zoom * _ZOOM_STEP**notches, 1, _MOST_ZOOM))
        self._zoomed_on = self.cursor_place
        self._draw_soon()

    # Drawing

    def _draw_soon(self, *_: Any) -> None:
        """Draw once for all the changes that one action makes."""
        self._redraw.start()

    def _draw(self) -> None:
        if not self.isVisible():
            return
        obstacle = self._obstacle()
        if obstacle:
            self.heading.clear()
            self.legend.clear()
            for view in self.views.values():
                view.show_message(obstacle)
            return
        contacts = self._contacts()
        self._write_heading(contacts)
        if not self.show_contacts.isChecked():
            contacts = contacts.iloc[:0]
        for name, plane in STANDARD_PLANES.items():
            centred = replace(plane, origin=self._head.mean(axis=0))
            field = np.ptp(centred.project(self._head), axis=0)
            named = self._one_name_a_shaft(plane.through(self.cursor_place))
            with_names = contacts.assign(named=contacts.index.isin(named))
            self._show(name, self._standard_title(name), centred, field, with_names)
        self._draw_obliques(contacts)

    def _obstacle(self) -> str:
        """Return why no plane can be shown, or nothing."""
        case = self._case
        if self._panel.blinded:
            return "Blinded: the images are hidden."
        if layers.shows_diagram(case):
            return "The contacts have no coordinates.\nLoad them under Images."
        if case.places.empty and not (case.mri or case.ct):
            return "There is nothing to show yet.\nLoad an MRI and contacts under Images."
        return ""

    def _contacts(self) -> pd.DataFrame:
        contacts = self._panel.scene.contacts
        if contacts is None:
            return pd.DataFrame()
        return contacts.assign(colour=layers.contact_colours(self._case))

    def _one_name_a_shaft(self, plane: Plane) -> list[str]:
        """Return the chosen contact, and of each other shaft the contact nearest to a plane."""
        case = self._case
        distances = pd.Series(np.abs(plane.height(case.places.to_numpy(float))), case.places.index)
        return [
            self._contact if self._contact in names else distances[names].idxmin()
            for names in case.shafts.values()
        ]

    def _write_heading(self, contacts: pd.DataFrame) -> None:
        case = self._case
        parts = []
        if template := scene_caption.template_text(case):
            parts.append(f"{template}.")
        if self._radiological:
            parts.append(f"{scene_caption.MIRRORED}.")
        if self._contact is not None:
            region = "" if case.regions is None else f" ({case.regions[self._contact]})"
            parts.append(f"Chosen contact: {self._contact}{region}.")
        x, y, z = self.cursor_place
        parts.append(f"Cursor: x = {x:.1f}, y = {y:.1f}, z = {z:.1f} mm.")
        if case.mri is None:
            parts.append("There is no MRI: load one under Images.")
        self.heading.setText("  ".join(parts))
        caption = self._panel.scene.caption
        if contacts.empty:
            caption = ""
        elif caption:
            top = palette.top_of_scale(contacts["shown"])
            caption += f", from 0 (purple) to {top:.3g} (yellow)"
        self.legend.setText(caption)
        self.key.setText(palette.legend_of_marks(area_name(self._panel.area_kind)))

    def _standard_title(self, name: str) -> str:
        case = self._case
        if name != "Sagittal" or case.surface is None:
            return name
        side = "left" if case.midplane.offset(self.cursor_place) < 0 else "right"
        return f"Sagittal, {side} side"

    def _draw_obliques(self, contacts: pd.DataFrame) -> None:
        case = self._case
        if self._contact is None:
            advice = "Choose a contact" if len(case.places) else "Load or place contacts"
            self._excuse_obliques(f"{advice} to see a shaft.")
            return
        names = next(names for names in case.shafts.values() if self._contact in names)
        points = case.places.loc[names].to_numpy(float)
        chosen = points[names.index(self._contact)]
        found = electrode_axis(points, chosen)
        if found is None:
            self._excuse_obliques(f"{self._contact} is a single contact,\nso it has no direction.")
            return
        axis, is_sheet = found
        shaft = names[0].rstrip("0123456789 ")
        if is_sheet:
            titles = (f"Across {shaft}", f"Across {shaft}, turned by 90°", f"Face of {shaft}")
        else:
            titles = (f"Along {shaft}", f"Along {shaft}, turned by 90°", f"Across {shaft}")
        contacts = contacts.assign(named=contacts.index.isin(names))
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        planes = planes_around(axis, middle)
        for name, title, plane in zip(OBLIQUE_VIEWS, titles, planes, strict=True):
            reach = np.abs(plane.project(points)).max(axis=0)
            field = np.maximum(2 * (reach + _SHAFT_MARGIN), _LEAST_FIELD)
            distance = abs(plane.through(chosen).height(self.cursor_place))
            if distance > _OFF_SHAFT:
                title += f", {distance:.0f} mm from {self._contact}"
            elif name != "Across" and not is_sheet:
                # A bent shaft leaves the plane, and its missing contacts must not pass unnoticed.
                off_plane = np.abs(plane.through(chosen).height(points)) > SLAB
                if off_plane.any():
                    title += f" ({off_plane.sum()} of {len(names)} off the plane)"
            self._show(name, title, plane, field, contacts)

    def _excuse_obliques(self, reason: str) -> None:
        for name in OBLIQUE_VIEWS:
            self.views[name].show_message(reason)

    def _show(
        self, name: str, title: str, plane: Plane, field: np.ndarray, contacts: pd.DataFrame
    ) -> None:
        """Show, in one view, the parallel to a plane that runs through the cursor."""
        if self._zoom > 1:
            plane = replace(plane, origin=self._zoomed_on)
        volumes = replace(
            self._volumes,
            ct=self._volumes.ct if self.show_ct.isChecked() else None,
            mask=self._mask() if self.show_mask.isChecked() else None,
        )
        content = Content(
            title=title,
            plane=self._in_convention(plane.through(self.cursor_place)),
            field=field / self._zoom,
            cursor=self.cursor_place,
            volumes=volumes,
            contacts=contacts,
            chosen=self._contact,
        )
        self.views[name].show_content(content)

    def _mask(self) -> Any:
        """Return the case's mask, unless the user has deleted its layer."""
        layer = self._panel.scene.layers.get(layers.MASK)
        return self._case.mask if layer in list(self._panel.viewer.layers) else None
