"""A simulated head, with the contacts of a simulated patient."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, from_matvec
from scipy import fft

from ..core.patient import Patient
from ..dsp.compiled import FloatArray
from ..imaging.electrodes import shafts_of
from ..imaging.masks import mask_from_contacts
from ..imaging.volumes import as_image
from ..io.signals.samples import open_recordings

_ORIGIN = np.array([-84.0, -102.0, -72.0])
_SPACING = 5.0  # mm between contacts


@dataclass(frozen=True)
class SimulatedHead:
    """An ``mri``, its skull-stripped ``brain``, a ``ct`` in register, a ``mask``, the contacts."""

    mri: Any
    brain: Any
    ct: Any
    mask: Any
    electrodes: pd.DataFrame


def simulate_electrodes(contacts: Iterable[str]) -> pd.DataFrame:
    """Place shafts that enter from the side, contact 1 deepest. Those ending in L lie left."""
    places, used = {}, Counter[int]()
    for shaft, names in shafts_of(contacts).items():
        side = {"L": -1, "R": 1}.get(shaft[-1:].upper()) or min((-1, 1), key=used.__getitem__)
        level, row = divmod(used[side], 4)
        used[side] += 1
        step = min(_SPACING, 42 / len(names))
        for n, name in enumerate(names):
            fan = (0.18, -0.1, -0.3, 0.3)[row] * n * step
            places[name] = (side * (18 + n * step), (12, -20, -42, 36)[row] + fan, -16 + 13 * level)
    table = pd.DataFrame(places.values(), pd.Index(places, name="contact"), list("xyz"), float)
    table.attrs["frame"] = "scanner"
    return table


def simulate_head(
    patient: Patient | Iterable[str], *, voxel_size: float = 1.0, random_state: int | None = 0
) -> SimulatedHead:
    """Simulate the images of a patient of `simulate_patient`. The anatomy is a sketch.

    Parameters
    ----------
    patient : Patient or list of str
        The patient, or just the contacts' names.
    voxel_size : float
        In mm.
    random_state : int or None
        The seed of the folds and the noise.
    """
    names = (
        next(iter(open_recordings(patient).values())).ch_names
        if isinstance(patient, Patient)
        else patient
    )
    electrodes, rng = simulate_electrodes(names), np.random.default_rng(random_state)
    shape = np.rint(np.array([168, 204, 150]) / voxel_size).astype(int)
    affine = from_matvec(np.eye(3) * voxel_size, _ORIGIN)
    x, y, z = (
        axis.astype(np.float32) * voxel_size + np.float32(o)
        for axis, o in zip(np.indices(shape, sparse=True), _ORIGIN, strict=True)
    )
    radius = np.sqrt((x / (1 - y / 900) / 68) ** 2 + (y / 86) ** 2 + (z / 62) ** 2)
    depth = (1 - radius) * 68  # mm below the brain's surface
    cortex = np.minimum(
        depth, np.abs(x) - 0.5 + _bump(x, y, z, (0, -4, 2), (60, 34, 18)).clip(0) * 14
    )
    grooves = _grooves(rng, shape, voxel_size) + np.maximum(cortex - 15, 0) * 0.7
    inside = np.minimum(cortex, grooves - 0.4)
    tissue = 18 + 52 * _ramp(inside) + 40 * _ramp((inside - 2.8) / 1.6)
    tissue -= (tissue - 82) * _ramp(6 * _bump(np.abs(x), y, z, (24, -6, -15), (11, 27, 9)))
    tissue -= (tissue - 18) * _ramp(
        8 * _bump(np.abs(x) - y**2 / 130, y, z, (6, -4, 8), (5, 34, 11))
    )
    skull, scalp = _ramp(-depth - 2) * _ramp(depth + 7), _ramp(-depth - 7) * _ramp(depth + 12)
    brain = tissue * _ramp(depth + 2)
    mri = (brain + 14 * skull + 95 * scalp) * (1 + 0.025 * rng.standard_normal(shape, np.float32))
    ct = -1000 + 1035 * _ramp(depth + 12) + 1200 * skull + 0.08 * brain
    for place in apply_affine(np.linalg.inv(affine), electrodes.to_numpy()):
        near = tuple(slice(max(round(p) - 3, 0), round(p) + 4) for p in place)
        distance = (
            np.sqrt(sum((axis - p) ** 2 for axis, p in zip(np.ogrid[near], place, strict=True)))
            * voxel_size
        )
        ct[near] += 3000 * np.exp(-((distance / 1.4) ** 4))
    images = [
        as_image(data.astype(np.int16), affine) for data in (mri, tissue * (inside > 1.3), ct)
    ]
    resected = patient.resected if isinstance(patient, Patient) else ()
    mask = mask_from_contacts(electrodes, resected, images[0], radius=11)
    return SimulatedHead(images[0], images[1], images[2], mask, electrodes)


def _ramp(values: FloatArray) -> FloatArray:
    return np.clip(values + 0.5, 0, 1)


def _bump(
    x: FloatArray, y: FloatArray, z: FloatArray, centre: tuple[int, ...], size: tuple[int, ...]
) -> FloatArray:
    """Return 1 at an ellipsoid's centre, 0 on its surface, and a little less outside."""
    squares = sum(((axis - c) / s) ** 2 for axis, c, s in zip((x, y, z), centre, size, strict=True))
    return np.maximum(1 - np.sqrt(squares), np.float32(-0.1))


def _grooves(rng: np.random.Generator, shape: np.ndarray, voxel_size: float) -> FloatArray:
    """Return roughly the mm to the nearest sulcus: a zero of noise that has one wavelength."""
    freqs = np.ix_(
        *(np.fft.fftfreq(n, voxel_size) for n in shape[:2]), np.fft.rfftfreq(shape[2], voxel_size)
    )
    ring = np.exp(-(((np.sqrt(sum(f**2 for f in freqs)) * 27 - 1) / 0.2) ** 2)).astype(np.float32)
    field = fft.irfftn(fft.rfftn(rng.standard_normal(shape, np.float32)) * ring, shape.tolist())
    return np.abs(field) / field.std() * 4.6
