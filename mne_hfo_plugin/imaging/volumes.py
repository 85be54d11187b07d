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
from ..dsp.array_types import FloatArray

SUFFIXES = (".nii", ".nii.gz", ".mgz", ".mgh")
_MOST_VOXELS = 2**29
_MM_PER_UNIT = {"meter": 1000.0, "micron": 0.001}
_SINGULAR = 1e-15  # an affine with a smaller determinant places nothing
_READING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    KeyError,
    zlib.error,
    nib.filebasedimages.ImageFileError,
    nib.spatialimages.HeaderDataError,
)
_SPARSE = np.s_[::3, ::3, ::3]  # enough voxels to judge an image's values
_CT_AIR = -500  # Hounsfield units; air lies below this, and no MRI does
_CT_TISSUE = -300.0  # Hounsfield units, between air and fat
_CT_METAL = 2000  # Hounsfield units; more than nearly all bone
_MOST_METAL = 0.01  # of a CT's voxels; a brain without its skull fills over 0.05 of an MRI
_MOST_LABELS = 50  # in a mask or a map of shafts that is as empty; blurred metal has more values
_MOSTLY_EMPTY = 0.75  # the share of zeros in a mask, an atlas or a skull-stripped image
_MRI_TISSUE = 0.1  # of an MRI's bright values; the noise in the air lies below
_FREESURFER_AXES = ("L", "I", "A")
_NEGLIGIBLE_TILT = 0.05  # mm, over the whole volume
_COARSEST_RESAMPLING = 1.5  # mm
_MOST_VOXELS_ACROSS = 384  # after resampling, which bounds the memory


def read_volume(source: Any) -> Any:
    """Read a 3D image into memory, with its affine in millimetres of scanner RAS.

    An image whose header does not say where left is, is refused.

    Parameters
    ----------
    source : path or nibabel image
        A NIfTI or MGZ file, or such an image.

    Returns
    -------
    nibabel.Nifti1Image
        The voxels and their affine, and nothing else of the header.

    See Also
    --------
    write_volume : Write an image.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2"], voxel_size=6)
    >>> path = hfo.imaging.write_volume(head.mri, "T1.nii.gz")
    >>> hfo.imaging.read_volume(path).shape
    (30, 36, 30)
    """
    name = "The image"
    try:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            if not Path(source).is_file():
                raise MissingFileError(f"{name} does not exist. Check the path.")
            source = nib.load(source)
        _check_is_one_volume(source, name)
        _check_orientation(source, name)
        data = np.asanyarray(source.dataobj).reshape(source.shape[:3])
    except HFOError:
        raise
    except _READING_ERRORS as error:
        raise ReadError(f"{name} is damaged, truncated or no volume: {error}") from error
    unit = source.header.get_xyzt_units()[0] if isinstance(source, nib.Nifti1Pair) else "mm"
    mm = _MM_PER_UNIT.get(unit, 1.0)
    return as_image(data, np.diag([mm, mm, mm, 1]) @ source.affine)


def _check_is_one_volume(image: Any, name: str) -> None:
    if not isinstance(image, nib.Nifti1Pair | nib.MGHImage):
        raise ReadError(f"{name} is not NIfTI or MGZ, but {type(image).__name__}. Convert it.")
    shape = tuple(map(int, image.shape))
    if len(shape) < 3 or np.prod(shape[3:]) != 1 or np.prod(shape) > _MOST_VOXELS:
        raise ReadError(f"{name} has the shape {shape}. Give one 3D volume, under 800³ voxels.")


def _check_orientation(image: Any, name: str) -> None:
    header = image.header
    is_nifti = isinstance(image, nib.Nifti1Pair)
    has_affine = image.affine is not None and abs(np.linalg.det(image.affine)) > _SINGULAR
    if not has_affine or (is_nifti and not (header["sform_code"] or header["qform_code"])):
        raise ReadError(
            f"{name} has no orientation in its header, so left and right are unknown. "
            "Convert it again from the scanner's files."
        )
    has_both = is_nifti and header["sform_code"] and header["qform_code"]
    if has_both and np.linalg.det(header.get_sform()) * np.linalg.det(header.get_qform()) < 0:
        raise ReadError(f"{name}: its sform and qform disagree on left and right. Mend one.")


def as_image(data: np.ndarray, affine: FloatArray) -> Any:
    """Return voxels as a NIfTI image in scanner RAS, with nothing else in its header."""
    data = data.astype(np.uint8 if data.dtype == bool else data.dtype.newbyteorder("="), copy=False)
    if data.dtype.kind == "f" and not np.isfinite(data).all():
        data = np.nan_to_num(data, posinf=0, neginf=0)
    image = nib.Nifti1Image(data, affine, dtype=data.dtype)
    image.header.set_xyzt_units("mm")
    return image


def write_volume(image: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write an image atomically, as NIfTI or MGZ.

    Parameters
    ----------
    image : nibabel image
        What to write.
    path : path
        A name that ends in ``.nii``, ``.nii.gz``, ``.mgz`` or ``.mgh``.
    overwrite : bool
        Whether to replace a file that exists.

    Returns
    -------
    Path
        The file.

    See Also
    --------
    read_volume : Read an image.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2"], voxel_size=6)
    >>> hfo.imaging.write_volume(head.ct, "ct.nii.gz").name
    'ct.nii.gz'
    """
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
    values = np.asanyarray(image.dataobj)[tuple(np.moveaxis(voxels, -1, 0))]
    return np.where(inside, values, outside)


def is_within(image: Any, points: FloatArray) -> np.ndarray:
    """Say which points lie in a volume's field of view."""
    return ~np.isnan(values_at(image, points, outside=np.nan))


def interpolate(image: Any, points: FloatArray, outside: float | None = None) -> FloatArray:
    """Interpolate an image at points in mm. Beyond it lies `outside`, or by default its edge."""
    voxels = apply_affine(np.linalg.inv(image.affine), points)
    return ndimage.map_coordinates(
        np.asanyarray(image.dataobj),
        np.moveaxis(voxels, -1, 0),
        output=float,
        order=1,
        mode="nearest" if outside is None else "constant",
        cval=outside or 0.0,
    )


def corners_of(image: Any) -> FloatArray:
    """Return the places of a volume's eight corner voxels."""
    return apply_affine(image.affine, list(product(*[(0, n - 1) for n in image.shape])))


def cropped(inside: np.ndarray, padding: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the box around the true voxels, with empty ones around it, and its first index."""
    filled = [np.flatnonzero(inside.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    if not len(filled[0]):
        return np.zeros((1, 1, 1), bool), np.zeros(3, int)
    box = tuple(slice(indices[0], indices[-1] + 1) for indices in filled)
    corner = np.array([indices[0] for indices in filled]) - padding
    return np.pad(inside[box], padding), corner


def is_ct(image: Any) -> bool:
    """Say whether an image is a CT: in Hounsfield units, or with nothing left but its metal."""
    return _holds_air(image) or _holds_only_metal(image)


def _holds_air(image: Any) -> bool:
    return bool(np.asanyarray(image.dataobj)[_SPARSE].min() < _CT_AIR)


def _holds_only_metal(image: Any) -> bool:
    values = np.asanyarray(image.dataobj)[_SPARSE]
    left = values[values > 0]
    if not 0 < len(left) < _MOST_METAL * values.size:
        return False
    return bool(left.max() > _CT_METAL and len(np.unique(left)) > _MOST_LABELS)


def tissue_level(image: Any) -> float:
    """Return the value above which a voxel is tissue: of a CT, an MRI, a mask or an atlas."""
    if _holds_air(image):
        return _CT_TISSUE
    values = np.asanyarray(image.dataobj)[_SPARSE]
    if np.mean(values == 0) > _MOSTLY_EMPTY:
        return 0.0
    return _MRI_TISSUE * float(np.percentile(values, 99))


def is_conformed(image: Any) -> bool:
    """Say whether an image is on a grid such as FreeSurfer makes: a cube, with its axes."""
    return nib.aff2axcodes(image.affine) == _FREESURFER_AXES and len(set(image.shape)) == 1


def surface_to_scanner(image: Any) -> FloatArray:
    """Return the transform from FreeSurfer's surface RAS, whose origin is the volume's centre."""
    centre = apply_affine(image.affine, np.array(image.shape) / 2)
    if nib.aff2axcodes(image.affine) != _FREESURFER_AXES:  # FreeSurfer would have resampled it
        return from_matvec(np.eye(3), centre)
    axes = image.affine[:3, :3] / voxel_sizes(image.affine)
    ras_to_lia = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])
    return from_matvec(axes @ ras_to_lia, centre)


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
    data = np.asanyarray(image.dataobj)
    affine = image.affine
    spacing = voxel_sizes(affine)
    tilt = np.abs(affine[:3, :3] - np.diag(spacing)).max() * max(data.shape)
    if tilt < _NEGLIGIBLE_TILT:
        return Upright(data, spacing, affine[:3, 3])
    corners = corners_of(image)
    extent = np.ptp(corners, axis=0)
    spacing = np.minimum(spacing, _COARSEST_RESAMPLING)
    spacing = np.maximum(spacing, extent / _MOST_VOXELS_ACROSS)
    grid = from_matvec(np.diag(spacing), corners.min(axis=0))
    shape = np.ceil(extent / spacing).astype(int) + 1
    source = data if labels else data.astype(np.float32)
    resampled = ndimage.affine_transform(
        source,
        np.linalg.solve(affine, grid),
        output_shape=tuple(shape),
        order=0 if labels else 1,
        cval=0 if labels else source.min(),
        mode="grid-constant",
    )
    return Upright(resampled, spacing, grid[:3, 3])
