"""The layers that name the shafts and the chosen contact, clear of each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qtpy.QtGui import QFont, QFontMetricsF, QGuiApplication

from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz.name_places import Box, Name, nearest_edge, place_names

from .camera import Screen
from .contact_marks import ContactMarks
from .layers import NAME_LINES, NAME_POINTS, NAMES, OVERLAYS

_CANVAS_SCALE = 96 / 72  # text on napari's canvas is this much larger than in a Qt widget
_MEASURING_SIZE = 100  # points; at this size a font's widths are not rounded much
_PADDING = np.array([4, 0])  # pixels added to a text's width and height
_DOT_SIZE = 1.6  # pixels. A name's line is dotted, so that it is not taken for a shaft.
_DOT_SPACING = 3.5  # pixels
_LINE_OPACITY = 0.85
_CHOSEN_COLOUR = "white"


def text_size(text: str, points: float) -> np.ndarray:
    """Return the width and the height in pixels of a text on napari's canvas."""
    font = QFont(QGuiApplication.font())
    font.setPointSize(_MEASURING_SIZE)
    size = QFontMetricsF(font).size(0, text)
    scale = points * _CANVAS_SCALE / _MEASURING_SIZE
    return scale * np.array([size.width(), size.height()]) + _PADDING


class ContactNames:
    """Names the chosen contact, and on each shaft the last contact that is drawn."""

    def __init__(self, case: Case, made: dict[str, Any], marks: ContactMarks) -> None:
        self._names = made[NAMES]
        self._lines = made[NAME_LINES]
        self._marks = marks
        self._contacts = case.places.index
        self._shaft_rows = [self._contacts.get_indexer(names) for names in case.shafts.values()]
        self.withdraw()

    def withdraw(self) -> None:
        """Make the names transparent, while the view moves and their places do not hold."""
        if self._names.opacity > 0:
            self._names.opacity = 0
            self._lines.opacity = 0

    def place(self, screen: Screen, drawn: np.ndarray, taken: Sequence[Box]) -> None:
        """Show names for the contacts that are `drawn`, outside the boxes that are `taken`."""
        pixels = screen.pixels(self._marks.points)
        wanted = self._wanted(pixels, drawn)
        canvas = Box(np.zeros(2), screen.size)
        *_, ring_size, _ = OVERLAYS["hfo_area"]
        clearance = ring_size / 2 * screen.pixels_per_mm
        boxes = place_names(list(wanted.values()), pixels[drawn], canvas, taken, clearance)

        places = self._marks.points.copy()
        labels = [""] * len(places)
        dots = [np.zeros((0, 3))]
        for row, box in zip(wanted, boxes, strict=True):
            if box is not None:
                contact = self._marks.points[row]
                places[row] = contact + screen.steps(box.centre - pixels[row])
                labels[row] = self._contacts[row]
                line = nearest_edge(box, pixels[row]) - pixels[row]
                count = int(np.linalg.norm(line) / _DOT_SPACING) + 1
                dots.append(contact + screen.steps(np.linspace(line, 0, count, endpoint=False)))
        colours = np.where(self._marks.chosen, _CHOSEN_COLOUR, self._marks.colours)

        features = {"label": labels, "colour": colours.tolist()}

        if not np.array_equal(places, self._names.data):
            self._names.data = places
            self._lines.data = np.vstack(dots)
            self._lines.size = _DOT_SIZE / screen.pixels_per_mm
        if features != self._names.features.to_dict("list"):
            self._names.features = features
        if self._names.opacity == 0:
            self._names.opacity = 1
            self._lines.opacity = _LINE_OPACITY

    def _wanted(self, pixels: np.ndarray, drawn: np.ndarray) -> dict[int, Name]:
        """Return the names by their contact's row, the chosen one first."""
        outward = {row: np.zeros(2) for row in np.flatnonzero(self._marks.chosen & drawn)[:1]}
        for rows in self._shaft_rows:
            shown = rows[drawn[rows]]
            if len(shown):
                outward[shown[-1]] = pixels[rows[-1]] - pixels[rows[0]]
        return {
            row: Name(pixels[row], text_size(self._contacts[row], NAME_POINTS), direction)
            for row, direction in outward.items()
        }
