"""The letters that name the sides. They lie in the world, so no camera can make them wrong."""

from typing import Any

import numpy as np

from .layers import LETTERS

_CLEARANCE = 9.0  # mm between what is shown and a letter


def letter_places(points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return where `LETTERS` go: just beyond some points, at both ends of each of the `axes`."""
    along = points @ axes.T
    low = along.min(axis=0) - _CLEARANCE
    high = along.max(axis=0) + _CLEARANCE
    places = np.tile((low + high) / 2, (len(LETTERS), 1))
    for axis in range(3):
        places[2 * axis, axis] = low[axis]
        places[2 * axis + 1, axis] = high[axis]
    return places @ axes


def in_sight(facing_axis: int) -> np.ndarray:
    """Say which letters are shown. The two on the line of sight would cover each other."""
    return np.arange(len(LETTERS)) // 2 != facing_axis


def draw_letters(layer: Any, places: np.ndarray, facing_axis: int) -> None:
    """Bring the layer of the letters up to date."""
    if not np.array_equal(places, layer.data):
        layer.data = places
    letters = np.where(in_sight(facing_axis), list(LETTERS), "").tolist()
    if letters != layer.features["letter"].tolist():
        layer.features = {"letter": letters}
