"""The letters that name the sides. They lie in the world, so no camera can make them wrong."""

from typing import Any

import numpy as np

from mne_hfo_plugin.imaging.hemispheres import Midplane
from mne_hfo_plugin.viz.name_places import Box

from . import layers
from .camera import Screen, facing_axis, head_axes
from .contact_names import text_size
from .layers import LETTER_POINTS, LETTERS

_CLEARANCE = 9.0  # mm between what is shown and a letter


class Letters:
    """Keeps the letters around a box in the slice that is shown, or around the brain in 3D."""

    def __init__(self, viewer: Any, box: np.ndarray, midplane: Midplane) -> None:
        self._dims = viewer.dims
        self._head_axes = head_axes(midplane)
        self._around_box = _places_around(box, np.eye(3))
        self._in_3d = self._around_box
        self.layer = layers.create(*layers.side_marks(self._around_box.copy()))

    def surround(self, points: np.ndarray) -> None:
        """Put the letters of the 3D view around some points."""
        self._in_3d = _places_around(points, self._head_axes)

    def in_sight(self, screen: Screen) -> np.ndarray:
        """Return the places of the letters that are shown."""
        places, shown = self._arranged(screen)
        return places[shown]

    def boxes(self, screen: Screen) -> list[Box]:
        """Return the parts of the canvas that the letters take."""
        size = text_size("R", LETTER_POINTS)
        return [Box(centre, size) for centre in screen.pixels(self.in_sight(screen))]

    def go_ahead(self, place: float) -> None:
        """Move the letters into the slice that napari is about to cut, which will draw them.

        Moving them afterwards costs a second cut, and new ranges for the sliders.
        """
        if self._dims.ndisplay == 2:
            self.layer.data[:, self._dims.order[0]] = place

    def draw(self, screen: Screen) -> None:
        """Bring the layer up to date."""
        places, shown = self._arranged(screen)
        if not np.array_equal(places, self.layer.data):
            self.layer.data = places.copy()
        letters = np.where(shown, list(LETTERS), "").tolist()
        if letters != self.layer.features["letter"].tolist():
            self.layer.features = {"letter": letters}

    def _arranged(self, screen: Screen) -> tuple[np.ndarray, np.ndarray]:
        """Return all places, and which show: the two on the line of sight would coincide."""
        if self._dims.ndisplay == 3:
            places = self._in_3d
            axis = facing_axis(self._head_axes @ screen.towards_camera)
        else:
            places = self._around_box.copy()
            axis = self._dims.order[0]
            places[:, axis] = self._dims.point[axis]
        return places, np.arange(len(LETTERS)) // 2 != axis


def _places_around(points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return where `LETTERS` go: just beyond some points, at both ends of each of the `axes`."""
    along = points @ axes.T
    low = along.min(axis=0) - _CLEARANCE
    high = along.max(axis=0) + _CLEARANCE
    places = np.tile((low + high) / 2, (len(LETTERS), 1))
    for axis in range(3):
        places[2 * axis, axis] = low[axis]
        places[2 * axis + 1, axis] = high[axis]
    return places @ axes
