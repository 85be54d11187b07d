"""Shaded pictures of a brain, by casting parallel rays into its volume."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..dsp.array_types import FloatArray
from ..imaging.brain_shape import BrainShape
from ..imaging.slices import AXIS_LETTERS

_LIGHT = np.array([-0.35, 0.45, 0.82])  # from the upper left, and mostly from the viewer
_SMOOTHING = 0.7  # mm, against the steps of voxels
_FOLD_WIDTH = 4.0  # mm; a point that lies deeper than this neighbourhood is in a sulcus
_FOLD_DEPTH = 4.0  # mm, at which a sulcus is darkest
_UNDER_SURFACE = (2.0, 8.0)  # mm; fluid at this depth shows a sulcus that the meninges cover
_GREYS = (0.36, 0.99)  # light, so that the marks stand out


@dataclass(frozen=True)
class View:
    """A direction to look in. Axes are numbered 0 (right), 1 (anterior) and 2 (superior)."""

    title: str
    across: int
    up: int
    #: Whether the axis ``across`` runs from the picture's right to its left.
    reversed: bool = False
    #: The only hemisphere that is shown: -1 for the left, 1 for the right, or 0 for both.
    side: int = 0

    @property
    def plane(self) -> list[int]:
        """The axes across and up."""
        return [self.across, self.up]

    @property
    def depth(self) -> int:
        """The axis along the line of sight."""
        return 3 - self.across - self.up

    @property
    def camera_end(self) -> int:
        """1 if the camera is at the high end of the depth axis, and otherwise -1.

        It follows from the other two axes, so that no view can be a mirror image.
        """
        right = np.eye(3)[self.across] * (-1 if self.reversed else 1)
        return int(np.cross(right, np.eye(3)[self.up])[self.depth])

    @property
    def letters(self) -> str:
        """The letters at the picture's left, right, bottom and top."""
        across = AXIS_LETTERS[self.across]
        return (across[::-1] if self.reversed else across) + AXIS_LETTERS[self.up]


def rays(volume: np.ndarray, brain: BrainShape, view: View, empty: float) -> np.ndarray:
    """Return a volume as up, across and away from the camera, with a hidden hemisphere emptied."""
    if view.side:
        x = brain.origin[0] + brain.spacing * np.arange(len(volume))
        volume = np.where((view.side * x > 0)[:, None, None], volume, np.float32(empty))
    return volume.transpose(view.up, view.across, view.depth)[..., :: -view.camera_end]


def shaded_view(brain: BrainShape, view: View) -> FloatArray:
    """Return the brain's near surface as grey and opacity (RGBA), on the axes up and across."""
    inside = rays(brain.inside, brain, view, empty=-0.5)
    hit = inside.max(axis=2) > 0
    if not hit.any():
        return np.zeros((*hit.shape, 4))
    crossing = _first_crossing(inside)
    depth = crossing * brain.spacing
    nearest_hit = ndimage.distance_transform_edt(~hit, return_distances=False, return_indices=True)
    depth = ndimage.gaussian_filter(depth[tuple(nearest_hit)], _SMOOTHING / brain.spacing)

    slope_up, slope_across = np.gradient(depth, brain.spacing)
    slope_right = -slope_across if view.reversed else slope_across
    normals = np.stack([slope_right, slope_up, np.ones_like(depth)], axis=-1)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    lit = np.clip(normals @ _LIGHT, 0, 1)
    below_neighbours = depth - ndimage.gaussian_filter(depth, _FOLD_WIDTH / brain.spacing)
    in_fold = np.clip(below_neighbours / _FOLD_DEPTH, 0, 1)
    in_fold = np.maximum(in_fold, _covered_sulci(inside, crossing, hit, brain.spacing))
    light = (0.35 + 0.65 * lit) * (1 - 0.6 * in_fold)  # some light reaches every face and fold
    grey = np.interp(light, [0, 1], _GREYS)
    opacity = ndimage.gaussian_filter(hit.astype(float), _SMOOTHING / brain.spacing)
    return np.stack([grey, grey, grey, opacity], axis=-1).clip(0, 1)


def _covered_sulci(
    inside: np.ndarray, crossing: FloatArray, hit: np.ndarray, spacing: float
) -> FloatArray:
    """Return from 0 to 1 how dark the image is just under the surface, against the usual."""
    rows, columns = np.indices(crossing.shape)
    layers = [
        ndimage.map_coordinates(inside, [rows, columns, crossing + depth / spacing], order=1)
        for depth in np.linspace(*_UNDER_SURFACE, 7)
    ]
    brightness = np.mean(layers, axis=0)
    usual = max(np.percentile(brightness[hit], 70), np.finfo(np.float32).eps)
    return np.clip(1 - brightness / usual, 0, 1) * hit


def _first_crossing(inside: np.ndarray) -> FloatArray:
    """Return where each ray first rises above zero, in voxels and to a fraction of one."""
    first = np.maximum((inside > 0).argmax(axis=2), 1)[..., None]
    after = np.take_along_axis(inside, first, axis=2)[..., 0]
    before = np.take_along_axis(inside, first - 1, axis=2)[..., 0]
    rise = np.maximum(after - before, np.finfo(np.float32).eps)
    return first[..., 0] - np.clip(after / rise, 0, 1)
