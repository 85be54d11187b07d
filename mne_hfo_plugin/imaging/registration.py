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

from ..core.docs import fill_doc
from ..core.errors import HFOError, MissingFileError, ReadError, require
from ..core.feedback.progress import progress
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.array_types import FloatArray
from .volumes import as_image, read_volume, tissue_level, upright

#: The voxel size in mm, MNE's pipeline and its iterations, for the coarse pass and the fine one.
_PASSES = ((4.0, "rigids", None), (2.0, ("rigid",), {"rigid": (0, 30, 15)}))
_BORDER = 6  # voxels that are kept around the head
_AIR = -1000.0  # Hounsfield units; scanners fill their corners with lower values
_BRIGHTEST_TISSUE = 99.5  # the percentile of the head's values above which lies metal
_FWHM_PER_SD = 2.35  # of a Gaussian
_LAST_ROW_TOLERANCE = 1e-4
_RIGID_TOLERANCE = 0.05  # in each entry of the rotation times its transpose


@fill_doc
@obeys_verbose
def register_ct(ct: Any, mri: Any, *, verbose: Verbose = None) -> FloatArray:
    r"""Register a CT rigidly to an MRI of the whole head, by mutual information.

    It runs MNE's and dipy's registration at 4 mm and then 2 mm, in about a minute. Coarser
    images keep their own voxel size. Look at the result: no figure can vouch for it.

    Parameters
    ----------
    ct, mri : path or nibabel image
        The two images.
    %(verbose)s

    Returns
    -------
    array
        The 4×4 transform from the CT's scanner RAS to the MRI's, in mm.

    See Also
    --------
    mne_hfo_plugin.imaging.apply_transform : Carry contacts from the CT to the MRI.
    mne_hfo_plugin.imaging.move_volume : Carry the CT itself.

    Notes
    -----
    The rotation and translation maximise

    .. math:: \sum_{a, b} p(a, b) \log \frac{p(a, b)}{p(a) \, p(b)},

    where :math:`p(a, b)` is the share of voxels with the value :math:`a` in the MRI and :math:`b`
    in the moved CT.

    Examples
    --------
    A coarse, simulated CT is moved 20 mm to the right. The transform takes it back, to within
    half of a 6 mm voxel.

    >>> import mne_hfo_plugin as hfo
    >>> import numpy as np
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2"], voxel_size=6)
    >>> shift = np.eye(4)
    >>> shift[0, 3] = 20
    >>> ct = hfo.imaging.move_volume(head.ct, shift)
    >>> to_mri = hfo.register_ct(ct, head.mri)
    >>> np.allclose(to_mri[:3, 3], [-20, 0, 0], atol=3)
    True
    """
    require("napari", "dipy")
    ct = _prepared(read_volume(ct))
    mri = _prepared(read_volume(mri))
    finest_voxel = float(min(*voxel_sizes(ct.affine), *voxel_sizes(mri.affine)))
    mri_to_ct = None
    with progress("Registering", len(_PASSES)) as advance, _quiet_dipy():
        for voxel_size, pipeline, niter in _PASSES:
            zoom = max(voxel_size, finest_voxel)  # upsampling both images would be slow
            mri_to_ct, _ = mne.transforms.compute_volume_registration(
                _blurred(ct, zoom),
                _blurred(mri, zoom),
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
    (extent,) = ndimage.find_objects(head.view(np.uint8))
    box = [slice(max(part.start - _BORDER, 0), part.stop + _BORDER) for part in extent]
    data = volume.data[tuple(box)].astype(np.float32)
    low = max(float(data.min()), _AIR)
    high = np.percentile(volume.data[head], _BRIGHTEST_TISSUE)
    data = np.clip(data, low, high) - low
    origin = volume.origin + volume.spacing * [part.start for part in box]
    return as_image(data, from_matvec(np.diag(volume.spacing), origin))


def _blurred(image: Any, zoom: float) -> Any:
    """Smooth before MNE's resampling, which would alias."""
    coarsening = zoom / voxel_sizes(image.affine)
    sigmas = np.sqrt(np.maximum(coarsening**2 - 1, 0)) / _FWHM_PER_SD
    return as_image(ndimage.gaussian_filter(np.asanyarray(image.dataobj), sigmas), image.affine)


def read_transform(source: Any) -> FloatArray:
    """Read and check a rigid transform between two scanner RAS frames.

    FSL's and ITK's matrices are in other frames: convert them first.

    Parameters
    ----------
    source : path or array
        Four rows of four numbers, in mm: as an array, a text file or a ``.npy`` file.

    Returns
    -------
    array
        The 4×4 transform.

    See Also
    --------
    register_ct : Find the transform from a CT to an MRI.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import numpy as np
    >>> to_mri = np.eye(4)
    >>> to_mri[0, 3] = 5  # mm to the right
    >>> np.savetxt("ct-to-mri.txt", to_mri)
    >>> hfo.imaging.read_transform("ct-to-mri.txt")[0].tolist()
    [1.0, 0.0, 0.0, 5.0]
    """
    name = "The transform"
    try:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            source = _read_numbers(name)
        matrix = np.asarray(source, float)
    except HFOError:
        raise
    except (ValueError, TypeError, EOFError) as error:
        raise ReadError(f"{name} must be four rows of four numbers: {error}") from error
    is_matrix = matrix.shape == (4, 4) and np.isfinite(matrix).all()
    if not (is_matrix and np.allclose(matrix[3], [0, 0, 0, 1], atol=_LAST_ROW_TOLERANCE)):
        raise HFOError(f"{name} must be four rows of four numbers, the last being 0 0 0 1.")
    rotation = matrix[:3, :3]
    keeps_lengths = np.allclose(rotation @ rotation.T, np.eye(3), atol=_RIGID_TOLERANCE)
    if np.linalg.det(rotation) < 0 or not keeps_lengths:
        raise HFOError(f"{name} mirrors or scales the head. Give a rigid one, from RAS to RAS.")
    return matrix


def _read_numbers(name: str) -> np.ndarray:
    path = Path(name)
    if not path.is_file():
        raise MissingFileError(f"{name} does not exist. Check the path.")
    if path.suffix.lower() == ".mat":
        raise ReadError(f"{name} looks like FSL's or ITK's. Convert it to scanner RAS.")
    if path.suffix == ".npy":
        return np.load(path, allow_pickle=False)
    return np.loadtxt(path.read_text("utf-8-sig").replace(",", " ").splitlines())


def apply_transform(electrodes: pd.DataFrame, transform: Any) -> pd.DataFrame:
    """Carry contacts from the CT to the MRI.

    Parameters
    ----------
    electrodes : DataFrame
        The contacts, in the CT's scanner RAS.
    transform : path or array
        What `register_ct` gives, or `read_transform` takes.

    Returns
    -------
    DataFrame
        A copy, in the MRI's scanner RAS.

    See Also
    --------
    move_volume : Carry the CT itself.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import numpy as np
    >>> to_mri = np.eye(4)
    >>> to_mri[0, 3] = 5  # mm to the right
    >>> contacts = hfo.imaging.place_contacts("HL", (-18, 12, -16), (-23, 12, -16), 2)
    >>> hfo.imaging.apply_transform(contacts, to_mri)["x"].tolist()
    [-13.0, -18.0]
    """
    moved = electrodes.copy()
    moved.attrs.pop("image", None)  # they no longer belong to the image that they were saved on
    moved[list("xyz")] = apply_affine(read_transform(transform), electrodes[list("xyz")].to_numpy())
    return moved


def move_volume(image: Any, transform: Any) -> Any:
    """Place a CT in the MRI's frame. Only its affine changes.

    Parameters
    ----------
    image : path or nibabel image
        The CT.
    transform : path or array
        What `register_ct` gives, or `read_transform` takes.

    Returns
    -------
    nibabel.Nifti1Image
        The same voxels, in the MRI's scanner RAS.

    See Also
    --------
    apply_transform : Carry contacts from the CT to the MRI.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import numpy as np
    >>> to_mri = np.eye(4)
    >>> to_mri[0, 3] = 5  # mm to the right
    >>> ct = hfo.simulation.simulate_head(["HL1", "HL2"], voxel_size=6).ct
    >>> (hfo.imaging.move_volume(ct, to_mri).affine - ct.affine)[:3, 3].tolist()
    [5.0, 0.0, 0.0]
    """
    image = read_volume(image)
    return as_image(np.asanyarray(image.dataobj), read_transform(transform) @ image.affine)
