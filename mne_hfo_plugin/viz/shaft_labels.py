"""Names beside points, placed so that none covers another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..dsp.compiled import FloatArray
from .style import INK, plain

_POINTS_PER_INCH = 72
_PADDING = 2.5  # points around a name
_MARK_RADIUS = 5.0  # points around a contact that a name should leave free
_DISTANCES = np.arange(5.0, 130.0, 4.0)  # points from a name's edge to its contact
_ANGLES = np.radians(np.arange(0, 360, 15))
#: Costs of a place, in points of distance that would be as bad.
_COVERING_A_MARK = 60.0
_CROSSING_A_NAME = 40.0
_CROSSING_A_MARK = 6.0  # for each one
_POINTING_INWARD = 5.0
_FORBIDDEN = 1e6


def label_points(
    ax: Any, anchors: Mapping[str, FloatArray], marks: FloatArray, size: float = 8.0
) -> None:
    """Write each name near its anchor, with a line to it. The axes must have their final size.

    No name covers another, or any text that is already there. Names keep clear of the ``marks``
    where there is room. Anchors and marks are in data coordinates.
    """
    ax.apply_aspect()
    to_points = _POINTS_PER_INCH / ax.figure.dpi
    frame = ax.bbox.get_points() * to_points
    marks = ax.transData.transform(marks) * to_points
    taken = [text.get_window_extent().get_points() * to_points for text in ax.texts]
    for name, anchor in anchors.items():
        start = ax.transData.transform(anchor) * to_points
        width, _, _ = text_to_path.get_text_width_height_descent(
            name, FontProperties(size=size), ismath=False
        )
        half_size = np.array([width, size]) / 2 + _PADDING
        centre = _best_place(start, half_size, frame, marks, taken)
        taken.append(np.array([centre - half_size, centre + half_size]))
        ax.annotate(
            plain(name),
            anchor,
            centre - start,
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


def _best_place(
    start: FloatArray,
    half_size: FloatArray,
    frame: FloatArray,
    marks: FloatArray,
    taken: list[FloatArray],
) -> FloatArray:
    """Return the centre of the cheapest place on rings around a point. All lengths are points."""
    distances, angles = (grid.ravel() for grid in np.meshgrid(_DISTANCES, _ANGLES))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    centres = start + directions * (distances[:, None] + half_size)
    lows = centres - half_size
    highs = centres + half_size

    outward = start - frame.mean(axis=0)
    outward /= max(float(np.linalg.norm(outward)), 1.0)
    costs = distances - _POINTING_INWARD * directions @ outward
    costs += _FORBIDDEN * ((lows < frame[0]) | (highs > frame[1])).any(axis=1)
    covered = (np.abs(centres[:, None] - marks) < half_size + _MARK_RADIUS).all(axis=2)
    costs += _COVERING_A_MARK * covered.any(axis=1)
    leaders = start + np.linspace(0, 1, 12)[:, None, None] * (centres - start)
    near_leader = np.linalg.norm(leaders[:, :, None] - marks, axis=-1) < _MARK_RADIUS / 2
    costs += _CROSSING_A_MARK * near_leader.any(axis=0).sum(axis=1)
    for low, high in taken:
        costs += 2 * _FORBIDDEN * ((lows < high) & (highs > low)).all(axis=1)
        costs += _CROSSING_A_NAME * ((leaders > low) & (leaders < high)).all(axis=2).any(axis=0)
    return centres[costs.argmin()]
