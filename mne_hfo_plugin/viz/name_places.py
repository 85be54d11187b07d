"""Where names go, in the viewer and in figures, so that none covers another.

All lengths are in a screen's pixels, unless they are said to be points.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..dsp.array_types import FloatArray
from .style import INK, plain

_DISTANCES = np.array([10, 20, 32, 46, 62, 80, 105, 135, 170])  # from the contact to its name
_ANGLES = np.radians(np.arange(0, 360, 15))
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAP = 2  # between two names
_CONTACT_RADIUS = 7  # of a dot, when a whole brain is in view
# What a fault of a place costs, as the pixels of extra distance that are accepted to avoid it.
_COST_OF_COVERING_A_CONTACT = 80
_COST_OF_POINTING_INWARD = 40
_COST_OF_CROSSING_A_NAME = 100
_LINE_SHARES = np.linspace(0, 1, 12)[:, None, None]  # where a line is checked for such crossings

_POINTS_PER_INCH = 72
_PIXELS_PER_INCH = 96  # of the screen whose pixels `place_names` counts in
_PIXELS_PER_POINT = _PIXELS_PER_INCH / _POINTS_PER_INCH
_PADDING = 2.0  # points around a name


@dataclass(frozen=True)
class Box:
    """A rectangle on the screen."""

    centre: np.ndarray
    size: np.ndarray


@dataclass(frozen=True)
class Name:
    """A name to be placed: its contact, its width and height, and the side it would rather be."""

    anchor: np.ndarray
    size: np.ndarray
    outward: np.ndarray


def place_names(
    names: Sequence[Name],
    contacts: np.ndarray,
    canvas: Box,
    taken: Sequence[Box] = (),
    clearance: float = _CONTACT_RADIUS,
) -> list[Box | None]:
    """Return a box for each name: on the canvas, and clear of the others and of those `taken`.

    Where there is room, a name also keeps a `clearance` from the contacts. Earlier names get the
    better places, and one for which there is no room at all gets None.
    """
    occupied = list(taken)
    boxes = []
    for name in names:
        box = _best_place(name, contacts, canvas, occupied, clearance)
        boxes.append(box)
        if box is not None:
            occupied.append(box)
    return boxes


def nearest_edge(box: Box, point: np.ndarray) -> np.ndarray:
    """Return where a line from a point meets a box soonest."""
    return np.clip(point, box.centre - box.size / 2, box.centre + box.size / 2)


def _best_place(
    name: Name, contacts: np.ndarray, canvas: Box, occupied: list[Box], clearance: float
) -> Box | None:
    if (np.abs(name.anchor - canvas.centre) > canvas.size / 2).any():
        return None
    distances = np.repeat(_DISTANCES, len(_DIRECTIONS))
    directions = np.tile(_DIRECTIONS, (len(_DISTANCES), 1))
    line_ends = name.anchor + distances[:, None] * directions
    to_centre = directions / np.abs(directions).max(axis=1, keepdims=True) * name.size / 2
    centres = line_ends + to_centre

    free = (np.abs(centres - canvas.centre) <= (canvas.size - name.size) / 2).all(axis=1)
    costs = distances.astype(float)
    lines = name.anchor + _LINE_SHARES * (line_ends - name.anchor)
    for box in occupied:
        free &= ~_within(centres - box.centre, (box.size + name.size) / 2 + _GAP)
        costs += _COST_OF_CROSSING_A_NAME * _within(lines - box.centre, box.size / 2).any(axis=0)
    if not free.any():
        return None

    covered = _within(centres[:, None] - contacts, name.size / 2 + clearance)
    costs += _COST_OF_COVERING_A_CONTACT * np.sqrt(covered.sum(axis=1))
    length = np.linalg.norm(name.outward)
    if length > 0:
        costs += _COST_OF_POINTING_INWARD * (1 - directions @ name.outward / length) / 2
    return Box(centres[np.where(free, costs, np.inf).argmin()], name.size)


def _within(offsets: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return (np.abs(offsets[..., 0]) < reach[0]) & (np.abs(offsets[..., 1]) < reach[1])


def label_points(
    ax: Any, anchors: Mapping[str, FloatArray], marks: FloatArray, size: float = 8.0
) -> None:
    """Write each name near its anchor, with a line to it. The axes must have their final size.

    No name covers another, or any text that is already there. Names keep clear of the ``marks``
    where there is room. Anchors and marks are in data coordinates.
    """
    ax.apply_aspect()
    to_pixels = _PIXELS_PER_INCH / ax.figure.dpi
    panel = _box_of(ax.bbox, to_pixels)
    contacts = ax.transData.transform(marks) * to_pixels
    taken = [_box_of(text.get_window_extent(), to_pixels) for text in ax.texts]
    for name, anchor in anchors.items():
        start = ax.transData.transform(anchor) * to_pixels
        wanted = Name(start, _size_in_pixels(name, size), outward=start - panel.centre)
        (box,) = place_names([wanted], contacts, panel, taken)
        if box is None:  # a figure cannot be zoomed, so a name that finds no room is still written
            (box,) = place_names([wanted], contacts, _box_of(ax.figure.bbox, to_pixels), taken)
        box = box or Box(start, wanted.size)
        taken.append(box)
        ax.annotate(
            plain(name),
            anchor,
            (box.centre - start) / _PIXELS_PER_POINT,
            textcoords="offset points",
            size=size,
            color=INK,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.92},
            arrowprops={"arrowstyle": "-", "color": INK, "lw": 0.5, "shrinkA": 0, "shrinkB": 2},
            zorder=6,
            gid="name",
        )


def _box_of(bbox: Any, scale: float) -> Box:
    return Box(bbox.get_points().mean(axis=0) * scale, bbox.size * scale)


def _size_in_pixels(name: str, points: float) -> FloatArray:
    font = FontProperties(size=points)
    width, _, _ = text_to_path.get_text_width_height_descent(name, font, ismath=False)
    return (np.array([width, points]) + 2 * _PADDING) * _PIXELS_PER_POINT
