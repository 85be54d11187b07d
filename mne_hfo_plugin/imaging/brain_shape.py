"""The shape of the brain in an MRI. It is good enough for drawing only."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from nibabel.affines import apply_affine, from_matvec, voxel_sizes
from scipy import ndimage

from ..core.errors import HFOError, warn
from ..dsp.array_types import FloatArray
from .hemispheres import Midplane, midplane_of
from .volumes import as_image, corners_of, tissue_level

_COARSE = 2.0  # mm; the voxels in which the brain is looked for
_FINEST = 1.0  # mm; the voxels in which it is drawn
_BORDER = 4.0  # mm of empty space around it
_BRAIN_LITRES = (0.5, 2.2)  # from a small child's brain to a large adult's; a head holds more
_LITRE = 1e6  # mm³
_CENTRE_DEPTH = 75.0  # mm from the top of the scalp to about the middle of the brain
_CENTRE_RADIUS = 45.0  # mm; a ball there holds only brain
_WHITE_PERCENTILE = 80  # of the brain's values, which white matter has in a T1 image
#: Shares of white matter's value in a T1 image. Fluid and bone are darker, and fat is brighter.
_GREY_AND_WHITE = (0.55, 1.35)
_SURFACE_SHARE = 0.55  # of white matter's value; between fluid and grey matter
_BRIDGE_RADIUS = 5.0  # mm; anything thinner, which may join the brain to the scalp, is cut
_GYRUS_RADIUS = 2.5  # mm; what is this thick and joined to the rest is taken back,
_GYRUS_LENGTH = 20.0  # mm, up to this far, as the temporal poles need
_REGROWTH = 4.5  # mm by which all is grown again, to take in the cortex


@dataclass(frozen=True)
class BrainShape:
    """A brain on a grid that is turned so that the midline is the plane x = 0."""

    #: Voxels that run to the right, anterior and superior. The surface is where they cross zero,
    #: and they are positive inside.
    inside: np.ndarray
    #: The size of a voxel, and the place of the first one, in mm.
    spacing: float
    origin: FloatArray
    #: The plane between the hemispheres, in scanner RAS.
    midplane: Midplane
    #: ``given`` by an atlas or a skull-stripped image, ``estimated`` from a whole head, or
    #: ``head`` if only the head's outline could be found.
    source: str

    @property
    def from_scanner(self) -> FloatArray:
        """The rigid transform from scanner RAS to the straightened frame."""
        return self.midplane.straightening

    @property
    def box(self) -> FloatArray:
        """The places of the first and the last voxel, in the straightened frame."""
        last = self.origin + self.spacing * (np.array(self.inside.shape) - 1)
        return np.array([self.origin, last])

    def resample(self, image: Any, order: int = 1) -> np.ndarray:
        """Return another image of the same head on this grid."""
        grid = from_matvec(np.eye(3) * self.spacing, self.origin)
        to_scanner = np.linalg.inv(self.from_scanner) @ grid
        return _resample(image.dataobj, image.affine, to_scanner, self.inside.shape, order)


def find_brain(mri: Any, atlas: Any = None) -> BrainShape:
    """Find the brain in a T1 image. An atlas, if there is one, is non-zero on the brain."""
    values, coarse_grid = _coarse_copy(mri)
    tissue = values > tissue_level(mri)
    if not tissue.any() or np.ptp(np.asanyarray(mri.dataobj)) == 0:
        raise HFOError("The MRI is empty. Give the patient's T1 image.")

    if atlas is None:
        region, source = _brain_region(values, tissue)
    else:
        source = "given"
        labelled = np.asanyarray(atlas.dataobj) > 0
        region = tissue & (_resample(labelled, atlas.affine, coarse_grid, values.shape) > 0.5)
        if not region.any():
            raise HFOError("The atlas does not lie on the MRI. Give one that was made from it.")
    if source == "head":
        warn(
            "The brain could not be told from the rest of the head, so the head is drawn. "
            "Give a T1 image, or an atlas (--atlas)."
        )

    midplane = midplane_of(mri if atlas is None else atlas)
    from_scanner = midplane.straightening
    spacing = float(np.clip(voxel_sizes(mri.affine).min(), _FINEST, _COARSE))
    places = apply_affine(from_scanner @ coarse_grid, np.argwhere(region))
    grid, shape = _grid_around(places, spacing)
    to_scanner = np.linalg.inv(from_scanner) @ grid
    if atlas is not None:
        within = _resample(labelled, atlas.affine, to_scanner, shape)
    else:
        grown = ndimage.binary_dilation(region) if source == "given" else region
        within = _resample(grown, coarse_grid, to_scanner, shape)
    inside = within - 0.5
    if source != "head":
        white = np.percentile(values[region], _WHITE_PERCENTILE)
        brightness = _resample(mri.dataobj, mri.affine, to_scanner, shape) / np.float32(white)
        inside = np.minimum(inside, brightness - _SURFACE_SHARE)
    return BrainShape(inside, spacing, grid[:3, 3], midplane, source)


def without_skull(mri: Any) -> Any:
    """Return a mask of the brain in a whole head; else, or if none is found, the image itself."""
    values, grid = _coarse_copy(mri)
    region, source = _brain_region(values, values > tissue_level(mri))
    if source != "estimated":
        return mri
    white = np.percentile(values[region], _WHITE_PERCENTILE)
    brain = region & (values > _SURFACE_SHARE * white)
    return as_image(brain.astype(np.uint8), grid)


def _brain_region(values: np.ndarray, tissue: np.ndarray) -> tuple[np.ndarray, str]:
    """Return the brain's voxels in a coarse copy, and the `BrainShape.source` of that region."""
    least, most = _BRAIN_LITRES
    if _litres(tissue) <= most:
        return tissue, "given"
    region = _strip_skull(values, tissue)
    if least <= _litres(region) <= most:
        return region, "estimated"
    return ndimage.binary_fill_holes(tissue), "head"


def _coarse_copy(mri: Any) -> tuple[np.ndarray, FloatArray]:
    """Return an image's values on the grid in which the brain is looked for, and that grid."""
    grid, shape = _grid_around(corners_of(mri), _COARSE)
    return _resample(mri.dataobj, mri.affine, grid, shape), grid


def _grid_around(points: FloatArray, spacing: float) -> tuple[FloatArray, tuple[int, ...]]:
    """Return the affine and the shape of an axis-aligned grid that holds some points."""
    shape = np.ceil((np.ptp(points, axis=0) + 2 * _BORDER) / spacing).astype(int) + 1
    return from_matvec(np.eye(3) * spacing, points.min(axis=0) - _BORDER), tuple(shape)


def _resample(
    data: Any, affine: FloatArray, grid: FloatArray, shape: tuple[int, ...], order: int = 1
) -> np.ndarray:
    return ndimage.affine_transform(
        np.asarray(data, np.float32), np.linalg.solve(affine, grid), output_shape=shape, order=order
    )


def _litres(region: np.ndarray) -> float:
    return np.count_nonzero(region) * _COARSE**3 / _LITRE


def _strip_skull(values: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return the largest thick body that is as bright as grey or white matter."""
    voxels = np.argwhere(head)
    top = np.percentile(voxels[:, 2], 99.9)
    height = top - _CENTRE_DEPTH / _COARSE
    centre = [*voxels[voxels[:, 2] >= height, :2].mean(axis=0), height]
    central = voxels[np.linalg.norm(voxels - centre, axis=1) * _COARSE < _CENTRE_RADIUS]
    if not len(central):
        return np.zeros_like(head)
    white = np.percentile(values[tuple(central.T)], _WHITE_PERCENTILE)
    matter = (values > _GREY_AND_WHITE[0] * white) & (values < _GREY_AND_WHITE[1] * white)
    thickness = ndimage.distance_transform_edt(matter, _COARSE)
    bodies, _ = ndimage.label(thickness > _BRIDGE_RADIUS)
    sizes = np.bincount(bodies.ravel())[1:]
    if not len(sizes):
        return np.zeros_like(head)
    # The two hemispheres may have come apart, so every large body that reaches the centre counts.
    large = np.flatnonzero(sizes > sizes.max() / 2) + 1
    core = np.isin(bodies, np.intersect1d(large, bodies[tuple(central.T)]))
    if not core.any():
        return core
    steps = round(_GYRUS_LENGTH / _COARSE)
    core = ndimage.binary_dilation(core, iterations=steps, mask=thickness > _GYRUS_RADIUS)
    return ndimage.binary_fill_holes(ndimage.distance_transform_edt(~core, _COARSE) <= _REGROWTH)
