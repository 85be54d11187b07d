"""NIfTI and MGZ volumes, and the same on a grid whose axes are those of the head."""

import os
import zlib
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec, voxel_sizes
from scipy import ndimage

from ..core.errors import HFOError, MissingFileError, ReadError
from ..core.writing.atomic import staged
from ..dsp.compiled import FloatArray

SUFFIXES = (".nii", ".nii.gz", ".mgz", ".mgh")
_MOST_VOXELS = 2**29
_UNITS = {"meter": 1000.0, "micron": 0.001}


def read_volume(source: Any) -> Any:
    """Return a 3D nibabel image in memory, from a NIfTI or MGZ path or from an image.

    One whose header does not say where left is, is refused.
    """
    name = "The image"
    try:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            if not Path(source).is_file():
                raise MissingFileError(f"{name} does not exist. Check the path.")
            source = nib.load(source)
        if not isinstance(source, nib.Nifti1Pair | nib.MGHImage):
            raise ReadError(f"{name} is not NIfTI or MGZ, but {type(source).__name__}. Convert it.")
        shape, header = tuple(map(int, source.shape)), source.header
        if len(shape) < 3 or np.prod(shape[3:]) != 1 or np.prod(shape) > _MOST_VOXELS:
            raise ReadError(f"{name} has the shape {shape}. Give one 3D volume, under 800³ voxels.")
        nifti = isinstance(source, nib.Nifti1Pair)
        placed = source.affine is not None and abs(np.linalg.det(source.affine)) > 1e-15
        if not placed or (nifti and not (header["sform_code"] or header["qform_code"])):
            raise ReadError(
                f"{name} has no orientation in its header, so left and right are unknown. "
                "Convert it again from the scanner's files."
            )
        if (
            nifti
            and header["sform_code"]
            and header["qform_code"]
            and np.linalg.det(header.get_sform()) * np.linalg.det(header.get_qform()) < 0
        ):
            raise ReadError(f"{name}: its sform and qform disagree on left and right. Mend one.")
        data = np.asanyarray(source.dataobj).reshape(shape[:3])
    except HFOError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        TypeError,
        KeyError,
        zlib.error,
        nib.filebasedimages.ImageFileError,
        nib.spatialimages.HeaderDataError,
    ) as error:
        raise ReadError(f"{name} is damaged, truncated or no volume: {error}") from error
    mm = _UNITS.get(header.get_xyzt_units()[0], 1.0) if nifti else 1.0
    return as_image(data, np.diag([mm, mm, mm, 1]) @ source.affine)


def as_image(data: np.ndarray, affine: FloatArray) -> Any:
    """Return voxels as a NIfTI image in scanner RAS, with nothing else in its header."""
    data = data.astype(np.uint8 if data.dtype == bool else data.dtype.newbyteorder("="), copy=False)
    if data.dtype.kind == "f" and not np.isfinite(data).all():
        data = np.nan_to_num(data, posinf=0, neginf=0)
    image = nib.Nifti1Image(data, affine, dtype=data.dtype)
    image.header.set_xyzt_units("mm")
    return image


def write_volume(image: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write an image atomically, as NIfTI or MGZ."""
    path = Path(path)
    if not path.name.lower().endswith(SUFFIXES):
        raise HFOError(f"Cannot write {path}: a volume's name ends in .nii, .nii.gz or .mgz.")
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        nib.save(image, scratch / path.name)
    return path


def values_at(image: Any, points: FloatArray, outside: float = 0) -> np.ndarray:
    """Return the nearest voxel's value at each point, or `outside` beyond the volume."""
    voxels = np.rint(apply_affine(np.linalg.inv(image.affine), points))
    inside = ((voxels >= 0) & (voxels < image.shape)).all(axis=-1)
    voxels = np.where(inside[..., None], voxels, 0).astype(int)
    return np.where(
        inside, np.asanyarray(image.dataobj)[tuple(np.moveaxis(voxels, -1, 0))], outside
    )


def tissue_level(image: Any) -> float:
    """Return the value above which a voxel is tissue: of a CT, an MRI, a mask or an atlas."""
    sample = np.asanyarray(image.dataobj)[::3, ::3, ::3]
    if sample.min() < -500:
        return -300.0
    return 0.0 if np.mean(sample == 0) > 0.75 else 0.1 * float(np.percentile(sample, 99))


def surface_to_scanner(image: Any) -> FloatArray:
    """Return the transform from FreeSurfer's surface RAS, whose origin is the volume's centre."""
    centre = apply_affine(image.affine, np.array(image.shape) / 2)
    if nib.aff2axcodes(image.affine) != ("L", "I", "A"):  # FreeSurfer would have resampled it
        return from_matvec(np.eye(3), centre)
    axes = image.affine[:3, :3] / voxel_sizes(image.affine)
    return from_matvec(axes @ np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]]), centre)


@dataclass(frozen=True)
class Upright:
    """Voxels whose axes run to the right, anterior and superior, with their spacing and origin."""

    data: np.ndarray
    spacing: FloatArray
    origin: FloatArray

    @property
    def image(self) -> Any:
        """The same as a nibabel image, which shares the voxels."""
        return as_image(self.data, from_matvec(np.diag(self.spacing), self.origin))


def upright(image: Any, *, labels: bool = False) -> Upright:
    """Reorient a volume, and resample it if it is oblique: by nearest neighbour for `labels`."""
    image = nib.as_closest_canonical(image)
    data, affine, spacing = np.asanyarray(image.dataobj), image.affine, voxel_sizes(image.affine)
    if np.abs(affine[:3, :3] - np.diag(spacing)).max() * max(data.shape) < 0.05:  # mm
        return Upright(data, spacing, affine[:3, 3])
    corners = apply_affine(affine, list(product(*[(0, n - 1) for n in data.shape])))
    spacing = np.maximum(np.minimum(spacing, 1.5), np.ptp(corners, axis=0) / 384)
    grid = from_matvec(np.diag(spacing), corners.min(axis=0))
    shape = np.ceil(np.ptp(corners, axis=0) / spacing).astype(int) + 1
    source = data if labels else data.astype(np.float32)
    resampled = ndimage.affine_transform(
        source,
        np.linalg.solve(affine, grid),
        output_shape=tuple(shape),
        order=int(not labels),
        cval=0 if labels else source.min(),
        mode="grid-constant",
    )
    return Upright(resampled, spacing, grid[:3, 3])
