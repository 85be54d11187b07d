"""The picture of a plane through a case's volumes: the MRI, with the CT and the mask over it."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import to_rgb

from mne_hfo_plugin.imaging.slices import Plane, sample
from mne_hfo_plugin.imaging.volumes import Upright

from . import palette

_CT_COLOUR = np.array([1.0, 0.6, 0.15])
_MOST_SAMPLES = 400  # along a side; the screen smooths the picture to its own pixels
_FINEST_SAMPLE = 0.3  # mm; finer than any voxel


@dataclass(frozen=True)
class Volumes:
    """The volumes to draw. The limits are the values of no and of full brightness."""

    mri: Upright | None = None
    mri_limits: tuple[float, float] = (0, 1)
    ct: Upright | None = None
    ct_limits: tuple[float, float] = (0, 1)
    mask: Upright | None = None


def plane_image(volumes: Volumes, plane: Plane, size: np.ndarray) -> np.ndarray:
    """Return RGB bytes, bottom row first, of so many mm across and up around a plane's origin."""
    step = max(size.max() / _MOST_SAMPLES, _FINEST_SAMPLE)
    counts = np.maximum(np.rint(size / step).astype(int), 1)
    across, up = (
        ((np.arange(count) + 0.5) / count - 0.5) * length
        for count, length in zip(counts, size, strict=True)
    )
    points = plane.place(np.stack(np.meshgrid(across, up), axis=-1))

    image = np.zeros((len(up), len(across), 3), np.float32)
    if volumes.mri is not None:
        image += _brightness(volumes.mri, volumes.mri_limits, points)
    if volumes.ct is not None:
        image += _brightness(volumes.ct, volumes.ct_limits, points) * _CT_COLOUR
    if volumes.mask is not None:
        *_, colour = palette.OVERLAYS["resected"]
        inside = sample(volumes.mask, points, labels=True) > 0
        image[inside] += palette.MASK_OPACITY * (to_rgb(colour) - image[inside])
    return (255 * image.clip(0, 1)).astype(np.uint8)


def _brightness(volume: Upright, limits: tuple[float, float], points: np.ndarray) -> np.ndarray:
    low, high = limits
    shares = np.nan_to_num((sample(volume, points) - low) / (high - low))
    return shares.clip(0, 1)[..., None]
