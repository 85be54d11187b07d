"""Flat cuts through volumes: the three standard planes, and those that follow an electrode.

Places are in mm of scanner RAS. Every plane is shown as nearly as it can be like a standard one,
so the head stays upright. Axial and coronal planes have the patient's left on the left, and
sagittal ones have the face on the right. `Plane.radiological` gives the other convention.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..dsp.array_types import FloatArray
from .volumes import Upright, tissue_level

#: A slice shows the contacts within this many mm on each side.
SLAB = 3.0
#: The letters at the low and the high end of x, y and z.
AXIS_LETTERS = ("LR", "PA", "IS")
_SECOND_LETTER = np.sin(np.radians(22.5))  # a direction that leans this far is named by two letters
_BOX_STRIDE = 3  # voxels; enough to find the outline of a head
_LEAST_LENGTH = 0.5  # mm; contacts that spread less than this show no direction
_SHEET_WIDTH = 2.0  # mm, as a root mean square; a shaft bends less, and two rows spread more
_NEIGHBOURS = 9  # a contact of a grid and the eight around it


@dataclass(frozen=True)
class Plane:
    """A plane through `origin`, with the unit directions that are `right` and `up` on a screen."""

    origin: FloatArray
    right: FloatArray
    up: FloatArray

    @property
    def normal(self) -> FloatArray:
        """The unit direction out of the screen."""
        return np.cross(self.right, self.up)

    @property
    def letters(self) -> dict[str, str]:
        """The patient's sides at the ``left``, ``right``, ``bottom`` and ``top`` of the screen."""
        edges = {"left": -self.right, "right": self.right, "bottom": -self.up, "top": self.up}
        return {edge: direction_letters(direction) for edge, direction in edges.items()}

    def radiological(self) -> "Plane":
        """Return the plane seen from its other side, unless it is nearest to a sagittal one."""
        is_sagittal = np.abs(self.normal).argmax() == 0
        return self if is_sagittal else replace(self, right=-self.right)

    def through(self, point: FloatArray) -> "Plane":
        """Return the parallel plane through a point. What is seen does not shift sideways."""
        return replace(self, origin=self.origin + self.height(point) * self.normal)

    def height(self, points: FloatArray) -> FloatArray:
        """Return how far each point lies in front of the plane; negative behind it."""
        return (points - self.origin) @ self.normal

    def project(self, points: FloatArray) -> FloatArray:
        """Return how far each point lies to the right of the origin, and above it."""
        return (points - self.origin) @ np.array([self.right, self.up]).T

    def place(self, projected: FloatArray) -> FloatArray:
        """Return the points of the plane that lie so far to the right of the origin, and above."""
        return self.origin + projected @ np.array([self.right, self.up])


_RIGHT, _ANTERIOR, _SUPERIOR = np.eye(3)
#: Through the scanner's origin.
STANDARD_PLANES = {
    "Axial": Plane(np.zeros(3), _RIGHT, _ANTERIOR),
    "Coronal": Plane(np.zeros(3), _RIGHT, _SUPERIOR),
    "Sagittal": Plane(np.zeros(3), _ANTERIOR, _SUPERIOR),
}


def direction_letters(direction: FloatArray) -> str:
    """Name a unit direction: ``L`` for left, or ``LA`` for left and clearly anterior as well."""
    axes = [
        axis for axis in np.argsort(-np.abs(direction)) if abs(direction[axis]) > _SECOND_LETTER
    ]
    return "".join(AXIS_LETTERS[axis][int(direction[axis] > 0)] for axis in axes)


def plane_across(normal: FloatArray, origin: FloatArray) -> Plane:
    """Return the plane at right angles to a direction, turned like the nearest standard plane."""
    normal = _unit(normal)
    nearest = max(STANDARD_PLANES.values(), key=lambda plane: abs(plane.normal @ normal))
    if nearest.normal @ normal < 0:
        normal = -normal
    right = _unit(nearest.right - (nearest.right @ normal) * normal)
    return Plane(origin, right, np.cross(normal, right))


def planes_around(axis: FloatArray, origin: FloatArray) -> tuple[Plane, Plane, Plane]:
    """Return two planes that contain an axis, at right angles to each other, and one across it."""
    axis = _unit(axis)
    # The first is as nearly axial as it can be, unless the axis itself runs up and down.
    towards = _ANTERIOR if np.abs(axis).argmax() == 2 else _SUPERIOR
    first_normal = towards - (towards @ axis) * axis
    second_normal = np.cross(axis, first_normal)
    return (
        plane_across(first_normal, origin),
        plane_across(second_normal, origin),
        plane_across(axis, origin),
    )


def electrode_axis(contacts: FloatArray, at: FloatArray) -> tuple[FloatArray, bool] | None:
    """Return an electrode's unit axis and whether it is a sheet, or None for a single contact.

    A shaft's axis is the line that fits its contacts best. Contacts that leave that line, as those
    of a grid or a curved strip do, form a sheet. Its axis is its normal around the place `at`.
    """
    directions, spreads = _principal_axes(contacts)
    if spreads[0] < _LEAST_LENGTH:
        return None
    if spreads[1] < _SHEET_WIDTH:
        return directions[0], False
    nearest = np.argsort(np.linalg.norm(contacts - at, axis=1))[:_NEIGHBOURS]
    local_directions, local_spreads = _principal_axes(contacts[nearest])
    if local_spreads[1] < _SHEET_WIDTH:
        return directions[2], True
    return local_directions[2], True


def sample(volume: Upright, points: FloatArray, *, labels: bool = False) -> FloatArray:
    """Return a volume's values at points, and NaN outside it. `labels` are not interpolated."""
    voxels = np.moveaxis((points - volume.origin) / volume.spacing, -1, 0)
    order = 0 if labels else 1
    values = ndimage.map_coordinates(volume.data, voxels, np.float32, order, mode="nearest")
    for along_axis, length in zip(voxels, volume.data.shape, strict=True):
        values[(along_axis < -0.5) | (along_axis > length - 0.5)] = np.nan
    return values


def head_box(volume: Upright) -> FloatArray:
    """Return the lowest and the highest corner of the tissue in a volume, or else of all of it."""
    coarse = volume.data[::_BOX_STRIDE, ::_BOX_STRIDE, ::_BOX_STRIDE]
    tissue = np.argwhere(coarse > tissue_level(volume.image)) * _BOX_STRIDE
    if not len(tissue):
        tissue = np.array([np.zeros(3), np.array(volume.data.shape) - 1])
    return volume.origin + volume.spacing * np.array([tissue.min(axis=0), tissue.max(axis=0)])


def _unit(vector: FloatArray) -> FloatArray:
    return vector / np.linalg.norm(vector)


def _principal_axes(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return three directions as rows, widest first, and the points' spread along each."""
    centred = points - points.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred / len(points))
    return directions.T[::-1], np.sqrt(variances.clip(0))[::-1]
