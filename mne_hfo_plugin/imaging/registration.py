"""Bringing a CT, and the contacts found on it, onto an MRI."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, from_matvec, voxel_sizes
from scipy import ndimage

from ..core.errors import HFOError, MissingFileError, ReadError, require
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.compiled import FloatArray
from .volumes import as_image, read_volume, tissue_level, upright


@obeys_verbose
def register_ct(
    ct: Any,
    mri: Any,
    *,
    verbose: Verbose = None,
) -> FloatArray:
    """Register a CT rigidly to an MRI of the whole head, by mutual information.

    It runs MNE's and dipy's registration at 4 mm and then 2 mm, in about a minute. Look at the
    result: no figure can vouch for it.

    Parameters
    ----------
    ct, mri : path or nibabel image
        The two images.
    verbose : bool, str, int or None
        How much is said, as in MNE.

    Returns
    -------
    array
        The 4×4 transform from the CT's scanner RAS to the MRI's, in mm.
    """
    require("napari", "dipy")
    images, mri_to_ct = [_prepared(read_volume(image)) for image in (ct, mri)], None
    passes = [(4.0, "rigids", None), (2.0, ("rigid",), {"rigid": (0, 30, 15)})]
    with progress("Registering", len(passes)) as advance, _quiet_dipy():
        for zoom, pipeline, niter in passes:
            mri_to_ct, _ = mne.transforms.compute_volume_registration(
                *(_blurred(image, zoom) for image in images),
                pipeline,
                zoom,
                niter,
                starting_affine=mri_to_ct,
                verbose=False,
            )
            advance(1)
    return np.linalg.inv(np.asarray(mri_to_ct))


@contextmanager
def _quiet_dipy() -> Iterator[None]:
    """Keep dipy from printing each step, which MNE's `verbose` does not reach."""

    def matters(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO

    logging.getLogger("dipy").addFilter(matters)
    try:
        yield
    finally:
        logging.getLogger("dipy").removeFilter(matters)


def _prepared(image: Any) -> Any:
    """Crop to the head, put air at zero, and cap metal, which would crowd tissue into one bin."""
    volume = upright(image)
    head = volume.data > tissue_level(image)
    if not head.any() or volume.data.min() == volume.data.max():
        raise HFOError("Cannot register an image that is empty.")
    box = [
        slice(max(part.start - 6, 0), part.stop + 6)
        for part in ndimage.find_objects(head.view(np.uint8))[0]
    ]
    data = volume.data[tuple(box)].astype(np.float32)
    low = max(float(data.min()), -1000.0)
    data = np.clip(data, low, np.percentile(volume.data[head], 99.5)) - low
    origin = volume.origin + volume.spacing * [part.start for part in box]
    return as_image(data, from_matvec(np.diag(volume.spacing), origin))


def _blurred(image: Any, zoom: float) -> Any:
    """Smooth before MNE's resampling, which would alias."""
    sigmas = np.sqrt(np.maximum((zoom / voxel_sizes(image.affine)) ** 2 - 1, 0)) / 2.35
    return as_image(ndimage.gaussian_filter(np.asanyarray(image.dataobj), sigmas), image.affine)


def read_transform(source: Any) -> FloatArray:
    """Return a rigid 4×4 transform between scanner RAS frames, in mm, from an array or a file.

    The file holds the 16 numbers as text, or is a ``.npy``. FSL's and ITK's matrices are in other
    frames: convert them first.
    """
    name = "The transform"
    try:
        if isinstance(source, str | os.PathLike):
            name, path = os.fspath(source), Path(source)
            if not path.is_file():
                raise MissingFileError(f"{name} does not exist. Check the path.")
            if path.suffix.lower() == ".mat":
                raise ReadError(f"{name} looks like FSL's or ITK's. Convert it to scanner RAS.")
            source = (
                np.load(path, allow_pickle=False)
                if path.suffix == ".npy"
                else np.loadtxt(path.read_text("utf-8-sig").replace(",", " ").splitlines())
            )
        matrix = np.asarray(source, float)
    except HFOError:
        raise
    except (ValueError, TypeError, EOFError) as error:
        raise ReadError(f"{name} must be four rows of four numbers: {error}") from error
    if (
        matrix.shape != (4, 4)
        or not np.isfinite(matrix).all()
        or not np.allclose(matrix[3], [0, 0, 0, 1], atol=1e-4)
    ):
        raise HFOError(f"{name} must be four rows of four numbers, the last being 0 0 0 1.")
    rotation = matrix[:3, :3]
    if np.linalg.det(rotation) < 0 or not np.allclose(rotation @ rotation.T, np.eye(3), atol=0.05):
        raise HFOError(f"{name} mirrors or scales the head. Give a rigid one, from RAS to RAS.")
    return matrix


def apply_transform(electrodes: pd.DataFrame, transform: Any) -> pd.DataFrame:
    """Carry contacts from the CT to the MRI, by `register_ct`'s transform or the user's."""
    moved = electrodes.copy()
    moved[list("xyz")] = apply_affine(read_transform(transform), electrodes[list("xyz")].to_numpy())
    return moved


def move_volume(image: Any, transform: Any) -> Any:
    """Return a CT placed in the MRI's frame. Only its affine changes."""
    image = read_volume(image)
    return as_image(np.asanyarray(image.dataobj), read_transform(transform) @ image.affine)
