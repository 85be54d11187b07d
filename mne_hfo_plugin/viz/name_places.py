"""Where names go, so that none covers another. All lengths are in a screen's pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_DISTANCES = np.array([10, 20, 32, 46, 62, 80, 105, 135, 170])  # from the contact to its name
_ANGLES = np.radians(np.arange(0, 360, 15))
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAP = 2  # between two names
_CONTACT_RADIUS = 7  # of a dot, when a whole brain is in view
# What a fault of a place costs, as the pixels of extra distance that are accepted to avoid it.
_COST_OF_COVERING_A_CONTACT = 80
_COST_OF_POINTING_INWARD = 40
_COST_OF_CROSSING_A_NAME = 100
_LINE_SAMPLES = np.linspace(0, 1, 12)[:, None, None]  # where a line is checked for such crossings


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
    lines = name.anchor + _LINE_SAMPLES * (line_ends - name.anchor)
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
