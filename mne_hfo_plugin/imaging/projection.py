"""Maximum-intensity projections of a CT from any side. Places are in mm of scanner RAS."""

from itertools import product
from typing import Any

import numpy as np
from nibabel.affines import apply_affine, voxel_sizes

from ..core.errors import HFOError
from ..dsp.array_types import FloatArray
from .contact_row import LEAST_METAL
from .slices import Plane
from .volumes import interpolate

_MOST_POINTS = 200_000  # each turn projects them all; the metal of 16 shafts takes a quarter
_MOST_PARTS = 4  # into which a thick slice is divided
_PIXEL_SHARE = 1.1  # of the distance between points; smaller pixels would be left empty
_NEARLY_ALL = 95  # per cent; a filling in a tooth must not make the shafts small
_MARGIN = 20.0  # mm
_CLICK_REACH = 1.0  # mm from the line of sight; about a contact's radius, with its blur


class BrightVoxels:
    """The brightest voxels of a CT: its metal, and as much dense bone as can be turned quickly."""

    def __init__(self, ct: Any) -> None:
        sizes = voxel_sizes(ct.affine)
        parts = np.minimum(np.rint(sizes / sizes.min()), _MOST_PARTS).astype(int)
        within_voxel = np.array(list(product(*[(np.arange(n) + 0.5) / n - 0.5 for n in parts])))
        voxels = _brightest(np.asanyarray(ct.dataobj), _MOST_POINTS // len(within_voxel))
        self.points = apply_affine(ct.affine, (voxels[:, None] + within_voxel).reshape(-1, 3))
        self.values = interpolate(ct, self.points)
        #: The width of a pixel of a projection, in mm.
        self.pixel = _PIXEL_SHARE * float((sizes / parts).max())
        self.centre = self.points.mean(axis=0)
        distances = np.linalg.norm(self.points - self.centre, axis=1)
        self._furthest = distances.max()
        #: The mm around the `centre` that hold nearly all points.
        self.radius = float(np.percentile(distances, _NEARLY_ALL)) + _MARGIN
        # Squared, so that contacts stand apart from the blur between them.
        shares = (self.values / self.values.max()).clip(0) ** 2
        self._greys = np.rint(255 * shares).astype(np.uint8)

    def image(self, plane: Plane) -> np.ndarray:
        """Return a square of grey bytes, top row first, whose middle shows the `centre`."""
        half = int(np.ceil(self._furthest / self.pixel)) + 1
        axes = np.array([-plane.up, plane.right]) / self.pixel
        rows, columns = (axes @ self.points.T + (half - axes @ self.centre)[:, None]).astype(int)
        greys = np.zeros((2 * half) ** 2, np.uint8)
        np.maximum.at(greys, rows * 2 * half + columns, self._greys)
        return greys.reshape(2 * half, 2 * half)

    def brightest_behind(self, plane: Plane, projected: FloatArray) -> FloatArray | None:
        """Return the brightest place on the line of sight through a place of a plane, if any."""
        distances = np.linalg.norm(plane.project(self.points) - projected, axis=1)
        near = np.flatnonzero(distances <= max(_CLICK_REACH, self.pixel))
        if not len(near):
            return None
        near = near[np.argsort(distances[near])]  # metal often saturates, and the nearest then wins
        return self.points[near[self.values[near].argmax()]]


def _brightest(data: np.ndarray, most: int) -> np.ndarray:
    """Return the indices of at most so many voxels that are brighter than soft tissue."""
    voxels = np.argwhere(data > LEAST_METAL)
    if not len(voxels):
        raise HFOError(
            f"The CT shows no metal: no value exceeds {LEAST_METAL:g}. Give it in Hounsfield units."
        )
    if len(voxels) > most:
        voxels = voxels[np.argpartition(data[tuple(voxels.T)], -most)[-most:]]
    return voxels
