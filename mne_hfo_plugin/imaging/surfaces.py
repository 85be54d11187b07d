"""Brain surfaces: FreeSurfer's, or the outline of a volume."""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage

from ..core.errors import MissingFileError, ReadError, require
from ..dsp.compiled import FloatArray, IntArray
from .volumes import read_volume, surface_to_scanner, tissue_level


class Surface(NamedTuple):
    """Vertices in mm of scanner RAS, and triangles."""

    vertices: FloatArray
    faces: IntArray


def read_surface(*paths: str | os.PathLike[str], image: Any = None) -> Surface:
    """Read FreeSurfer surfaces, such as ``lh.pial`` and ``rh.pial``, as one, in scanner RAS.

    The way out of surface RAS comes from `image`, the subject's MRI, or else from each file.
    """
    vertices, faces = np.zeros((0, 3)), np.zeros((0, 3), int)
    for path in paths:
        if not Path(path).is_file():
            raise MissingFileError(f"{path} does not exist. Check the path.")
        try:
            with warnings.catch_warnings(action="ignore"):  # of a missing footer
                points, triangles, footer = nib.freesurfer.read_geometry(path, read_metadata=True)
        except (ValueError, IndexError, OSError) as error:
            raise ReadError(f"{path} is no FreeSurfer surface: {error}") from error
        if image is None and "cras" not in footer:
            raise ReadError(f"{path} does not say where it lies in the scanner. Give image=.")
        if list(footer.get("head", ())) != [2, 1, 20]:  # which marks scanner RAS already
            points = (
                points + footer["cras"]
                if image is None
                else apply_affine(surface_to_scanner(read_volume(image)), points)
            )
        vertices, faces = (
            np.vstack([vertices, points]),
            np.vstack([faces, triangles + len(vertices)]),
        )
    return Surface(vertices, faces)


def outline(image: Any) -> Surface | None:
    """Return a volume's outer surface: the brain's if it is skull-stripped, else the head's."""
    require("napari", "skimage")
    from skimage.measure import marching_cubes

    step = np.maximum(np.rint(1.4 / voxel_sizes(image.affine)), 1).astype(int)
    coarse = np.asanyarray(image.dataobj)[:: step[0], :: step[1], :: step[2]]
    solid = ndimage.binary_fill_holes(np.pad(coarse > tissue_level(image), 2))
    smooth = ndimage.gaussian_filter(solid.astype(np.float32), 0.9)
    if smooth.max() <= 0.5:
        return None
    voxels, faces, _, _ = marching_cubes(smooth, 0.5)
    outward = (
        faces[:, ::-1] if np.linalg.det(image.affine) > 0 else faces
    )  # as FreeSurfer winds them
    return Surface(apply_affine(image.affine, (voxels - 2) * step), outward)
