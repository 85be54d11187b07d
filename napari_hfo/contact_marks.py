"""The layers of the contacts, their shafts and their marks, as rates and the view change."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mne_hfo_plugin.viewing.case import Case, Picture
from mne_hfo_plugin.viz.style import area_name

from . import layers, palette
from .layers import CONTACTS, FLAT, OVERLAYS, SHAFTS, WITH_DEPTH

_COLOUR_STEP = 1 / 256  # of the scale; its colour map has no finer step
_SIZE_STEP = 0.05  # mm; a fifth of a pixel when the head fills the canvas


class ContactMarks:
    """Redraws only what has changed, since napari takes some 10 ms for each thing that is set."""

    def __init__(self, case: Case, made: dict[str, Any]) -> None:
        self._layers = made
        _, self._bead_ends = layers.shaft_beads(case)
        self._sizes = made[CONTACTS].size.copy()
        #: Each contact's place and its shaft's colour.
        self.points = layers.world(case.places)
        self.colours = layers.contact_colours(case).to_numpy()
        #: The picture's contacts, with the value that colours them as the column ``shown``.
        contacts = case.picture().contacts
        self.table: pd.DataFrame = contacts.assign(shown=contacts["rate"])
        self._painted = self.table["shown"]
        self.hidden = np.zeros(len(self.points), bool)
        self.chosen = np.zeros(len(self.points), bool)

    def update(self, picture: Picture, column: str) -> None:
        """Colour the contacts by a column of the picture, and redraw its marks."""
        before = self.table
        self.table = picture.contacts.assign(shown=picture.contacts[column])
        features = layers.contact_features(picture, column)
        for name in ("rate", "shown"):  # in place, since napari paints again for a new table
            self._layers[CONTACTS].features[name] = features[name]
        if _look_different(self._painted, self.table["shown"]):
            self._paint(self.table["shown"])
        self._draw_marks(flag for flag in OVERLAYS if not before[flag].equals(self.table[flag]))
        if picture.findings is not None:
            area_layer, *_ = OVERLAYS["hfo_area"]
            self._layers[area_layer].name = area_name(picture.findings.kind)

    def choose(self, chosen: np.ndarray) -> None:
        """Highlight some contacts."""
        self.chosen = chosen
        rows = set(np.flatnonzero(chosen & ~self.hidden).tolist())
        if rows != set(self._layers[CONTACTS].selected_data):
            self._layers[CONTACTS].selected_data = rows

    def hide(self, hidden: np.ndarray) -> None:
        """Hide some contacts with their marks and their part of a shaft, and show the others."""
        if np.array_equal(hidden, self.hidden):
            return
        self.hidden = hidden
        self._layers[CONTACTS].size = self._sizes * ~hidden
        self._draw_marks(OVERLAYS)
        self.choose(self.chosen)
        if SHAFTS in self._layers:
            self._layers[SHAFTS].size = layers.SHAFT_WIDTH * ~hidden[self._bead_ends].any(axis=1)

    def use_depth(self, on: bool) -> None:
        """Let nearer contacts cover further ones, as they must in 3D."""
        self._layers[CONTACTS].blending = WITH_DEPTH if on else FLAT

    def _paint(self, values: pd.Series) -> None:
        layer = self._layers[CONTACTS]
        before = layers.contact_style(self._painted)
        style = layers.contact_style(values)
        self._painted = values
        self._sizes = style["size"]
        for name, value in style.items():
            if not np.array_equal(value, before[name]):
                setattr(layer, name, value * ~self.hidden if name == "size" else value)
        layer.refresh_colors()

    def _draw_marks(self, flags: Iterable[str]) -> None:
        for flag in flags:
            name, *_ = OVERLAYS[flag]
            points = self.points[self.table[flag].to_numpy(bool) & ~self.hidden]
            if not np.array_equal(points, self._layers[name].data):
                self._layers[name].data = points


def _look_different(painted: pd.Series, values: pd.Series) -> bool:
    """Say whether an eye could tell the dots, or the colour bar, of two sets of values apart."""
    old_top = palette.top_of_scale(painted)
    top = palette.top_of_scale(values)
    colour_changes = (values.fillna(0) / top - painted.fillna(0) / old_top).abs()
    size_changes = np.abs(palette.dot_sizes(values) - palette.dot_sizes(painted))
    return bool(
        abs(top / old_top - 1) >= _COLOUR_STEP
        or colour_changes.max() >= _COLOUR_STEP
        or size_changes.max() >= _SIZE_STEP
        or (palette.not_analysed(values) != palette.not_analysed(painted)).any()
    )
