"""Contacts that are being placed: their layer, and the offer of those left unsaved earlier."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QStandardPaths
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from mne_hfo_plugin.imaging.contact_row import DOUBTFUL, NO_METAL
from mne_hfo_plugin.viewing.contact_drafts import Draft

from .layers import Points
from .projection_view import Mark

DRAFT = "Placed contacts"
DOUBTS = (DOUBTFUL, NO_METAL)
DOUBT_COLOUR = "#F0E442"
_COLOUR = "#FF66FF"  # which no other layer has
_LOADED_COLOUR = "#56B4E9"
_END_COLOUR = "#00FFFF"  # white would be lost on the metal
_RING = 2.6  # mm; it goes around a contact, and leaves the metal to be seen
_RING_WIDTH = 0.12  # of the ring's size
_NAME_OFFSET = (-4, -4, 0)  # mm along S, A and R, so that a name is beside its ring in each plane


class DraftLayer:
    """Keeps one points layer in the viewer while there is something to mark."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._layer: Any = None
        #: The layers that were selected before the clicks were taken.
        self._selected: list[Any] | None = None
        viewer.dims.events.ndisplay.connect(self._hide_in_3d)

    def show(
        self, contacts: pd.DataFrame, ends: Mapping[str, np.ndarray], *, visible: bool
    ) -> None:
        """Ring the contacts, and cross the ends. Each shaft's first contact is named."""
        layers = self._viewer.layers
        selected = [layer for layer in layers.selection if layer is not self._layer]
        if self._layer is not None and self._layer in layers:
            layers.remove(self._layer)
        self._layer = None
        if visible and (len(contacts) or ends):
            self._layer = self._viewer.add_layer(_layer_of(marks_of(contacts, ends)))
        self._hide_in_3d()
        self._select(selected)

    def take_clicks(self, on: bool) -> None:
        """Keep clicks from the selected layer, which would paint a mask or choose a contact."""
        if on and self._selected is None:
            self._selected = list(self._viewer.layers.selection)
            self._select([])
        elif not on and self._selected is not None:
            self._select(self._selected)
            self._selected = None

    def _hide_in_3d(self, event: Any = None) -> None:
        """Show the marks only on slices: in 3D, one on the far side would seem to be near."""
        if self._layer is not None:
            self._layer.visible = self._viewer.dims.ndisplay == 2

    def _select(self, layers: list[Any]) -> None:
        self._viewer.layers.selection.clear()
        self._viewer.layers.selection.update(
            layer for layer in layers if layer in self._viewer.layers
        )


def marks_of(contacts: pd.DataFrame, ends: Mapping[str, np.ndarray]) -> list[Mark]:
    """Return a ring for each contact, named if it is a shaft's first, and a cross for each end."""
    placements = contacts["placement"]
    cases = [placements.isna(), placements.isin(DOUBTS)]
    colours = np.select(cases, [_LOADED_COLOUR, DOUBT_COLOUR], _COLOUR).tolist()
    is_first = contacts.index.astype(str).str.contains(r"(?<![0-9])0*1$")
    labels = np.where(is_first, contacts.index, "").tolist()
    rings = map(Mark, contacts[list("xyz")].to_numpy(float), colours, labels)
    return [*rings, *(Mark(place, _END_COLOUR, name, True) for name, place in ends.items())]


def _layer_of(marks: list[Mark]) -> Points:
    return Points(
        np.array([mark.place[::-1] for mark in marks]),
        name=DRAFT,
        axis_labels=("S", "A", "R"),
        size=_RING,
        symbol=["cross" if mark.is_cross else "disc" for mark in marks],
        face_color="transparent",
        border_color=[mark.colour for mark in marks],
        border_width=_RING_WIDTH,
        features={"label": [mark.label for mark in marks]},
        text={
            "string": "{label}",
            "color": _COLOUR,
            "size": 9,
            "translation": _NAME_OFFSET,
            "blending": "translucent_no_depth",
        },
        blending="translucent_no_depth",
        projection_mode="all",
    )


def drafts_folder() -> Path:
    """Return the folder of unsaved contacts, among the user's own application data."""
    data = QStandardPaths.writableLocation(QStandardPaths.GenericDataLocation)
    return Path(data) / "mne-hfo-plugin" / "contact-drafts"


class DraftOffer(QWidget):
    """Two buttons for an earlier `draft`. It shows only while there is one."""

    def __init__(self) -> None:
        super().__init__()
        self.draft: Draft | None = None
        self.restore = QPushButton("Restore")
        self.discard = QPushButton("Discard")
        self._text = QLabel(wordWrap=True)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._text, 1)
        row.addWidget(self.restore)
        row.addWidget(self.discard)

    def offer(self, draft: Draft | None) -> None:
        """Show a draft, or nothing."""
        self.draft = draft
        if draft is not None:
            self._text.setText(f"Unsaved contacts of {draft.written:%Y-%m-%d %H:%M}")
        self.setVisible(draft is not None)
