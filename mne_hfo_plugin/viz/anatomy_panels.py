"""The panels of the conference figure: views of the brain, and slices of the MRI."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from nibabel.affines import apply_affine

from ..dsp.array_types import FloatArray
from ..imaging.anatomy import Anatomy
from ..imaging.brain_shape import BrainShape
from ..imaging.hemispheres import HEMISPHERES, contact_sides
from ..imaging.slices import SLAB
from ..imaging.volumes import interpolate
from .brain_views import View, rays, shaded_view
from .contact_marks import ContactMarks
from .name_places import label_points
from .style import INK, MARKS

#: The patient's left is on the picture's left wherever both sides show, as in the viewer.
VIEWS = (
    View("Left hemisphere, from the left", across=1, up=2, reversed=True, side=-1),
    View("From above", across=0, up=1),
    View("From behind", across=0, up=2),
    View("Right hemisphere, from the right", across=1, up=2, side=1),
)
_GAP = 0.06  # inches between panels
RESECTION_FILL = to_rgba(MARKS["resected"][1], 0.25)
_VIEW_MARGIN = 13.0  # mm around the brain, for names and letters
_SLICE_MARGIN = 12.0  # mm
_SLICE_PIXEL = 0.5  # mm
_SLICE_MARKS = 1.15  # the slices are larger than the views, and so are their marks
_SCALE_BAR = 20  # mm
_WHITE_MATTER_PERCENTILE = 90  # of the brain's values
_WHITE_MATTER_GREY = 0.78  # short of white, so that the marks stand out
_MOST_NAMES = 8  # from behind, where the shafts lie over each other
#: Where the letters of the left, right, bottom and top stand, as shares of a panel.
_LETTER_PLACES = ((0.03, 0.5), (0.97, 0.5), (0.5, 0.035), (0.5, 0.96))
_SIDE_NAMES = {sign: name for name, sign in HEMISPHERES.items()}


class Panels:
    """Draws one patient's views and slices. All views share a scale, and so do all slices."""

    def __init__(self, anatomy: Anatomy, marks: ContactMarks) -> None:
        self._anatomy = anatomy
        self._marks = marks
        brain = anatomy.brain
        self._places = marks.table[list("xyz")]
        straight = apply_affine(brain.from_scanner, self._places.to_numpy())
        self._straight_places = pd.DataFrame(straight, self._places.index, list("xyz"))
        #: Each contact's hemisphere: -1 for the left, and 1 for the right.
        self.sides = contact_sides(self._places, marks.shafts, brain.midplane)
        #: The lowest and highest x, y and z of brain and contacts, in the straightened frame.
        self._view_box = _box_around(brain.box, straight)
        some_voxels = np.argwhere(brain.inside[::2, ::2, ::2] > 0) * 2
        some_places = brain.origin + brain.spacing * some_voxels
        in_scanner = apply_affine(np.linalg.inv(brain.from_scanner), some_places)
        self._slice_box = _box_around(in_scanner, self._places.to_numpy())
        brain_values = interpolate(anatomy.mri, in_scanner)
        self._white = np.percentile(brain_values, _WHITE_MATTER_PERCENTILE) / _WHITE_MATTER_GREY
        self._mask = None if anatomy.mask is None else brain.resample(anatomy.mask)

    def view_size(self, view: View) -> FloatArray:
        """Return the width and height, in mm, that a view needs."""
        return np.ptp(self._view_box, axis=0)[view.plane] + 2 * _VIEW_MARGIN

    def slice_size(self, view: View) -> FloatArray:
        """Return the width and height, in mm, that a slice needs."""
        return np.ptp(self._slice_box, axis=0)[view.plane] + 2 * _SLICE_MARGIN

    def draw_view(self, ax: Any, view: View, size: FloatArray) -> None:
        """Draw the brain with its contacts showing through. ``size`` is the panel's, in mm."""
        brain = self._anatomy.brain
        plane = view.plane
        extent = draw_brain(ax, brain, view)
        if self._mask is not None:
            shadow = rays(self._mask, brain, view, empty=0).max(axis=2)
            _outline_resection(ax, shadow, extent)
        shown = self.sides == view.side if view.side else self.sides != 0
        points = self._straight_places.loc[shown].iloc[:, plane]
        self._marks.draw(ax, points)
        frame_panel(ax, view, self._view_box.mean(axis=0)[plane], size, INK)
        if view.side:
            write_side(ax, view.side, INK, "No contacts on this side" if points.empty else "")
        ends = self._marks.shaft_ends(points)
        is_from_behind = view.depth == 1
        if is_from_behind and len(ends) > _MOST_NAMES:
            ends = {shaft: end for shaft, end in ends.items() if self._is_marked(shaft)}
        label_points(ax, ends, points.to_numpy())

    def _is_marked(self, shaft: str) -> bool:
        contacts = self._marks.table.loc[self._marks.shafts[shaft]]
        return bool(contacts[["hfo_area", "soz", "resected"]].any(axis=None))

    def draw_slice(self, ax: Any, view: View, size: FloatArray, contact: str) -> None:
        """Draw the plane of the scanner that goes through a contact."""
        plane = view.plane
        level = self._places.loc[contact].iloc[view.depth]
        centre = self._slice_box.mean(axis=0)[plane]
        extent = np.array([centre - size / 2, centre + size / 2]).T.ravel()
        pixels = _pixel_places(view, extent, level)
        values = interpolate(self._anatomy.mri, pixels, outside=0)
        ax.imshow(values, "gray", vmin=0, vmax=self._white, origin="lower", extent=extent)
        if self._anatomy.mask is not None:
            _outline_resection(ax, interpolate(self._anatomy.mask, pixels, outside=0), extent)

        near = (self._places.iloc[:, view.depth] - level).abs() <= SLAB
        title = f"{view.title}, {'xyz'[view.depth]} = {round(level)} mm"
        is_sagittal = view.depth == 0
        if is_sagittal:
            near &= self.sides == self.sides[contact]
            title += f" ({_SIDE_NAMES[self.sides[contact]]})"
        elif view.reversed:
            title += " (radiological)"
        points = self._places.loc[near].iloc[:, plane]
        self._marks.draw(ax, points, scale=_SLICE_MARKS)
        frame_panel(ax, view, centre, size, "white")
        ax.set_title(title.replace("-", "−"), size=10, color=INK, pad=3)
        if is_sagittal:
            write_side(ax, self.sides[contact], "white")
        label_points(ax, self._marks.shaft_ends(points), points.to_numpy())


def draw_brain(ax: Any, brain: BrainShape, view: View) -> FloatArray:
    """Draw a view of the brain under its title, and return the picture's extent."""
    edges = brain.box[:, view.plane] + np.array([[-0.5], [0.5]]) * brain.spacing
    extent = edges.T.ravel()
    ax.imshow(shaded_view(brain, view), origin="lower", extent=extent, interpolation="bicubic")
    ax.set_title(view.title, size=10, color=INK, pad=3)
    ax.set_axis_off()
    return extent


def row_of_axes(
    fig: Figure, row: tuple[float, ...], sizes: list[FloatArray]
) -> Iterator[tuple[Any, FloatArray]]:
    """Fill a row with panels at one scale. Yield each with its width and height in mm.

    The `row` is its left, bottom, width and height in inches.
    """
    left, bottom, width, height = row
    widths, heights = np.array(sizes).T
    room = width - _GAP * (len(sizes) - 1)
    inches_per_mm = min(room / widths.sum(), height / heights.max())
    for share in widths / widths.sum():
        inches = np.array([share * room, height])
        ax = fig.add_axes(np.array([left, bottom, *inches]) / np.tile(fig.get_size_inches(), 2))
        yield ax, inches / inches_per_mm
        left += inches[0] + _GAP


def _box_around(*groups: FloatArray) -> FloatArray:
    points = np.vstack(groups)
    return np.array([points.min(axis=0), points.max(axis=0)])


def _pixel_places(view: View, extent: FloatArray, level: float) -> FloatArray:
    """Return the centre of each pixel of a slice, as up by across by x, y and z."""
    centres = []
    for low, high in extent.reshape(2, 2):
        edges = np.linspace(low, high, round((high - low) / _SLICE_PIXEL) + 1)
        centres.append((edges[:-1] + edges[1:]) / 2)
    across, up = np.meshgrid(*centres)
    places = np.full((*across.shape, 3), level)
    places[..., view.across] = across
    places[..., view.up] = up
    return places


def _outline_resection(ax: Any, mask: np.ndarray, extent: FloatArray) -> None:
    if mask.max() > 0.5:
        where = {"origin": "lower", "extent": extent, "zorder": 1}
        ax.contourf(mask, [0.5, np.inf], colors=[RESECTION_FILL], **where).set_gid("mask")
        ax.contour(mask, [0.5], colors=[MARKS["resected"][1]], linewidths=0.9, **where)


def frame_panel(ax: Any, view: View, centre: FloatArray, size: FloatArray, colour: str) -> None:
    """Set a panel's limits, and give it the letters of its sides and a scale bar."""
    low = centre - size / 2
    high = centre + size / 2
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], aspect=1)
    ax.xaxis.set_inverted(view.reversed)
    rim = [withStroke(linewidth=2.5, foreground="black")] if colour == "white" else []
    text = {"transform": ax.transAxes, "color": colour, "ha": "center", "path_effects": rim}
    for place, letter in zip(_LETTER_PLACES, view.letters, strict=True):
        weight = "bold" if letter in "LR" else "normal"
        ax.text(*place, letter, size=11, weight=weight, va="center", gid="letter", **text)
    bar = np.array([0.95 - _SCALE_BAR / size[0], 0.95])
    line = {"color": colour, "linewidth": 2, "solid_capstyle": "butt", "gid": "scale"}
    ax.plot(bar, [0.025, 0.025], transform=ax.transAxes, **line)
    ax.text(bar.mean(), 0.04, f"{_SCALE_BAR} mm", size=7, va="bottom", **text)


def write_side(ax: Any, side: int, colour: str, remark: str = "") -> None:
    """Name the hemisphere of a panel that has no left and right of its own."""
    letter = _SIDE_NAMES[side][0].upper()
    text = {"transform": ax.transAxes, "color": colour}
    ax.text(0.03, 0.97, letter, size=16, weight="bold", va="top", gid="side", **text)
    if remark:
        ax.text(0.5, 0.09, remark, size=8, ha="center", **text)
