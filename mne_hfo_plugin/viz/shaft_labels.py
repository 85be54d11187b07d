"""Names beside points, placed so that none covers another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..dsp.array_types import FloatArray
from .name_places import Box, Name, place_names
from .style import INK, plain

_POINTS_PER_INCH = 72
_PIXELS_PER_INCH = 96  # of the screen whose pixels `place_names` counts in
_PIXELS_PER_POINT = _PIXELS_PER_INCH / _POINTS_PER_INCH
_PADDING = 2.0  # points around a name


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
