"""Surfaces: FreeSurfer's, the outline of a volume, and that of a mask."""

import os
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage

from ..core.errors import MissingFileError, ReadError, require
from ..core.feedback.notes import ignoring_warnings
from ..dsp.array_types import FloatArray
from .meshes import Surface as Surface
from .meshes import joined
from .volumes import Upright, cropped, read_volume, surface_to_scanner, tissue_level

_SCANNER_RAS_FOOTER = [2, 1]  # how FreeSurfer marks a surface that is in scanner RAS already
_OUTLINE_VOXEL = 1.4  # mm; a volume is thinned by the whole step that comes nearest to this
_POINTS_VOXEL = 2.5  # mm; likewise, for the points that show only its overall shape
_OUTLINE_BLUR = 0.9  # voxels; smooths the voxels' steps away
_MASK_BLUR = 0.8  # voxels; likewise
_PADDING = 2  # empty voxels on each side, so that a surface closes where it meets the volume's edge
_HALF = 0.5  # the level between outside (0) and inside (1)
_KEPT_APART = 0.05  # from that level; the blur may move no voxel of a mask across it


def read_surface(*paths: str | os.PathLike[str], image: Any = None) -> Surface:
    """Read FreeSurfer surfaces, such as ``lh.pial`` and ``rh.pial``, as one, in scanner RAS.

    Parameters
    ----------
    *paths : path
        The surfaces' files.
    image : path, nibabel image or None
        The subject's MRI, which says how FreeSurfer's surface RAS lies in the scanner. By default
        that is read from each file.

    Returns
    -------
    Surface
        A named tuple of ``vertices``, in mm of scanner RAS, and of triangular ``faces``.

    See Also
    --------
    read_volume : Read the MRI.
    read_electrodes : Bring contacts into the same frame.

    Examples
    --------
    The origin of surface RAS is the centre of the MRI, which here lies at 10 mm on each axis.

    >>> import mne_hfo_plugin as hfo
    >>> import nibabel as nib
    >>> import numpy as np
    >>> nib.freesurfer.write_geometry("lh.pial", np.eye(3), np.array([[0, 1, 2]]))
    >>> mri = nib.Nifti1Image(np.zeros((20, 20, 20), np.uint8), np.eye(4))
    >>> hfo.imaging.read_surface("lh.pial", image=mri).vertices[0].tolist()
    [11.0, 10.0, 10.0]
    """
    return joined(*(_read_one(path, image) for path in paths))


def _read_one(path: str | os.PathLike[str], image: Any) -> Surface:
    if not Path(path).is_file():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    try:
        with ignoring_warnings():  # of a missing footer
            vertices, faces, footer = nib.freesurfer.read_geometry(path, read_metadata=True)
    except (ValueError, IndexError, OSError) as error:
        raise ReadError(f"{path} is no FreeSurfer surface: {error}") from error
    if _is_in_scanner_ras(path, len(vertices), len(faces)):
        return Surface(vertices, faces)
    if image is None and "cras" not in footer:
        raise ReadError(f"{path} does not say where it lies in the scanner. Give image=.")
    if image is None:
        return Surface(vertices + footer["cras"], faces)
    return Surface(apply_affine(surface_to_scanner(read_volume(image)), vertices), faces)


def _is_in_scanner_ras(path: str | os.PathLike[str], n_vertices: int, n_faces: int) -> bool:
    """Read the start of a surface's footer, since nibabel drops one that says scanner RAS."""
    word = np.dtype(">i4")
    n_words = 2 + 3 * n_vertices + 3 * n_faces  # the two counts, the vertices and the faces
    with Path(path).open("rb") as file:
        file.readline()  # the magic number, and who made the file
        file.readline()  # an empty line
        start = np.fromfile(file, word, len(_SCANNER_RAS_FOOTER), offset=n_words * word.itemsize)
    return bool(start.tolist() == _SCANNER_RAS_FOOTER)


def outline(image: Any) -> Surface | None:
    """Return a volume's outer surface: the brain's if it is skull-stripped, else the head's."""
    return _level_surface(*_solid(image, _OUTLINE_VOXEL))


def outline_points(image: Any) -> FloatArray:
    """Return points on a coarse `outline`, in scanner RAS. This needs no scikit-image.

    There are none where the tissue ends only because the volume does, as at the neck.
    """
    solid, corner, affine = _solid(image, _POINTS_VOXEL)
    crossings = []
    for axis, step in enumerate(np.eye(3, dtype=int)):
        before = np.argwhere(np.diff(solid > _HALF, axis=axis))
        first = solid[tuple(before.T)]
        second = solid[tuple((before + step).T)]
        crossings.append(before + np.outer((_HALF - first) / (second - first), step))
    points = apply_affine(affine, np.vstack(crossings) + corner)
    voxels = apply_affine(np.linalg.inv(image.affine), points)
    last_voxel = np.array(image.shape) - 1
    coarse_voxel = voxel_sizes(affine) / voxel_sizes(image.affine)
    at_edge = (voxels < 0) | (voxels > last_voxel - last_voxel % np.rint(coarse_voxel))
    return points[~at_edge.any(axis=1)]


def _solid(image: Any, voxel_size: float) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """Return a volume's tissue thinned, cropped, filled and blurred, with its corner and affine."""
    step = np.maximum(np.rint(voxel_size / voxel_sizes(image.affine)), 1).astype(int)
    coarse = np.asanyarray(image.dataobj)[:: step[0], :: step[1], :: step[2]]
    tissue, corner = cropped(coarse > tissue_level(image), _PADDING)
    smooth = ndimage.gaussian_filter(_filled(tissue).astype(np.float32), _OUTLINE_BLUR)
    return smooth, corner, image.affine @ np.diag([*step, 1])


def _filled(padded: np.ndarray) -> np.ndarray:
    """Fill the holes of a volume whose border is empty. It is faster than ``binary_fill_holes``."""
    spaces, _ = ndimage.label(~padded)
    return spaces != spaces[0, 0, 0]


def mask_surface(mask: Upright) -> Surface | None:
    """Return the surface around a mask's voxels, or None if it has none.

    It is smoothed, but every voxel stays on its own side, so a stroke painted in one slice shows.
    """
    inside, corner = cropped(mask.data > 0, _PADDING)
    smooth = ndimage.gaussian_filter(inside.astype(np.float32), _MASK_BLUR)
    smooth[inside] = np.maximum(smooth[inside], _HALF + _KEPT_APART)
    smooth[~inside] = np.minimum(smooth[~inside], _HALF - _KEPT_APART)
    return _level_surface(smooth, corner, mask.image.affine)


def _level_surface(values: np.ndarray, corner: np.ndarray, affine: np.ndarray) -> Surface | None:
    """Return the surface at one half, wound as FreeSurfer winds its own."""
    if values.max() <= _HALF:
        return None
    require("napari", "skimage")
    from skimage.measure import marching_cubes

    voxels, faces, _, _ = marching_cubes(values, _HALF)
    if np.linalg.det(affine) > 0:
        faces = faces[:, ::-1]
    return Surface(apply_affine(affine, voxels + corner), faces)
