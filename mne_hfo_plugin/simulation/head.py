"""A simulated head, with the contacts of a simulated patient."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, from_matvec
from scipy import fft

from ..core.checks import check_number
from ..core.patient import Patient
from ..dsp.compiled import FloatArray
from ..imaging.electrodes import shafts_of
from ..imaging.masks import mask_from_contacts
from ..imaging.volumes import as_image
from ..io.signals.samples import open_recordings

# The numbers here make a sketch that looks like a head. None is a measurement. Lengths are mm.
_ORIGIN = np.array([-84.0, -102.0, -72.0])
_FIELD_OF_VIEW = np.array([168, 204, 150])
_BRAIN_RADII = (68, 86, 62)
_TAPER = 900  # the length over which the brain would narrow to a point at the front
#: Ellipsoids, as their centre and radii. The last two are mirrored on each side.
_BRIDGE_BETWEEN_HEMISPHERES = ((0, -4, 2), (60, 34, 18))
_HIPPOCAMPUS = ((24, -6, -15), (11, 27, 9))
_VENTRICLE = ((6, -4, 8), (5, 34, 11))
_VENTRICLE_CURVE = 130  # a ventricle bends outward by y squared over this
_CORTEX_THICKNESS = 2.8
_SULCUS_DEPTH = 15
_FOLD_WAVELENGTH = 27
#: How far outside the brain the skull begins, the scalp begins, and the air begins.
_SKULL_START = 2
_SCALP_START = 7
_AIR_START = 12
#: Values in the MRI.
_FLUID = 18
_GREY = 70
_WHITE = 110
_DEEP_GREY = 82
_BONE = 14
_SCALP = 95
_NOISE = 0.025  # of each value
#: Values in the CT, in Hounsfield units. Bone and metal are added to the soft tissue.
_CT_AIR = -1000
_CT_SOFT_TISSUE = 35
_CT_BONE = 1200
_CT_METAL = 3000
_CT_PER_MRI = 0.08  # the brain shows faintly

_CONTACT_RADIUS = 1.4  # as it blooms in the CT
_CONTACT_SPACING = 5.0
_LONGEST_SHAFT = 42
_TIP_TO_MIDLINE = 18
#: For each of the four shafts on a level, its tip's y, and how far it runs forward for each mm out.
_SHAFTS_OF_A_LEVEL = ((12, 0.18), (-20, -0.1), (-42, -0.3), (36, 0.3))
_LOWEST_LEVEL = -16
_LEVEL_STEP = 13
_RESECTION_RADIUS = 11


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
    places = {}
    shafts_on_side = Counter[int]()
    for shaft, names in shafts_of(contacts).items():
        emptier_side = min((-1, 1), key=shafts_on_side.__getitem__)
        side = {"L": -1, "R": 1}.get(shaft[-1:].upper(), emptier_side)
        level, row = divmod(shafts_on_side[side], len(_SHAFTS_OF_A_LEVEL))
        shafts_on_side[side] += 1
        tip_y, slope = _SHAFTS_OF_A_LEVEL[row]
        step = min(_CONTACT_SPACING, _LONGEST_SHAFT / len(names))
        for n, name in enumerate(names):
            x = side * (_TIP_TO_MIDLINE + n * step)
            places[name] = (x, tip_y + slope * n * step, _LOWEST_LEVEL + _LEVEL_STEP * level)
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
        The patient, or just the contacts' names. A shaft whose name ends in L lies on the left,
        and one whose name ends in R on the right.
    voxel_size : float
        In mm.
    random_state : int or None
        The seed of the folds and the noise.

    Returns
    -------
    SimulatedHead
        It has the nibabel images ``mri``, ``brain`` (skull-stripped), ``ct`` and ``mask`` (around
        the resected contacts), and the table ``electrodes``. All are in one scanner RAS.

    See Also
    --------
    simulate_patient : Simulate the recordings.
    mne_hfo_plugin.viz.plot_anatomy : Draw rates on the head.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2", "HR1"], voxel_size=6)
    >>> head.mri.shape
    (28, 34, 25)
    >>> head.electrodes["x"].to_dict()
    {'HL1': -18.0, 'HL2': -23.0, 'HR1': 18.0}
    """
    check_number("voxel_size", voxel_size, above=0)
    if isinstance(patient, Patient):
        first_recording = next(iter(open_recordings(patient).values()))
        electrodes = simulate_electrodes(first_recording.ch_names)
    else:
        electrodes = simulate_electrodes(patient)
    rng = np.random.default_rng(random_state)
    shape = np.rint(_FIELD_OF_VIEW / voxel_size).astype(int)
    affine = from_matvec(np.eye(3) * voxel_size, _ORIGIN)
    x, y, z = (
        indices.astype(np.float32) * voxel_size + np.float32(start)
        for indices, start in zip(np.indices(shape, sparse=True), _ORIGIN, strict=True)
    )

    depth = _depth_in_brain(x, y, z)
    under_cortex = _depth_under_cortex(x, y, z, depth, _grooves(rng, shape, voxel_size))
    tissue = _brain_values(x, y, z, under_cortex)
    brain = tissue * _ramp(depth + _SKULL_START)
    skull = _ramp(-depth - _SKULL_START) * _ramp(depth + _SCALP_START)
    scalp = _ramp(-depth - _SCALP_START) * _ramp(depth + _AIR_START)
    noise = 1 + _NOISE * rng.standard_normal(shape, np.float32)
    mri = (brain + _BONE * skull + _SCALP * scalp) * noise
    stripped = tissue * (under_cortex > 1.3)  # a little inside, which opens the sulci

    soft_tissue = (_CT_SOFT_TISSUE - _CT_AIR) * _ramp(depth + _AIR_START)
    ct = _CT_AIR + soft_tissue + _CT_BONE * skull + _CT_PER_MRI * brain
    for centre in apply_affine(np.linalg.inv(affine), electrodes.to_numpy()):
        _add_contact(ct, centre, voxel_size)

    images = [as_image(data.astype(np.int16), affine) for data in (mri, stripped, ct)]
    resected = patient.resected if isinstance(patient, Patient) else ()
    mask = mask_from_contacts(electrodes, resected, images[0], radius=_RESECTION_RADIUS)
    return SimulatedHead(images[0], images[1], images[2], mask, electrodes)


def _depth_in_brain(x: FloatArray, y: FloatArray, z: FloatArray) -> FloatArray:
    """Return roughly the mm below the smooth outline of the brain, which is egg-shaped."""
    width, length, height = _BRAIN_RADII
    radius = np.sqrt((x / (1 - y / _TAPER) / width) ** 2 + (y / length) ** 2 + (z / height) ** 2)
    return (1 - radius) * width


def _depth_under_cortex(
    x: FloatArray, y: FloatArray, z: FloatArray, depth: FloatArray, grooves: FloatArray
) -> FloatArray:
    """Return roughly the mm to fluid: outside, between the hemispheres, or in a sulcus."""
    bridge = _bump(x, y, z, *_BRIDGE_BETWEEN_HEMISPHERES).clip(0) * 14  # mm at its centre
    to_fissure = np.abs(x) - 0.5 + bridge  # the fissure is 1 mm wide
    unfolded = np.minimum(depth, to_fissure)
    to_sulcus = grooves + np.maximum(unfolded - _SULCUS_DEPTH, 0) * 0.7  # sulci close gradually
    return np.minimum(unfolded, to_sulcus - 0.4)  # a sulcus is 0.8 mm wide


def _brain_values(
    x: FloatArray, y: FloatArray, z: FloatArray, under_cortex: FloatArray
) -> FloatArray:
    """Return the MRI's values of fluid, grey and white matter. Factors set each edge's width."""
    white = _ramp((under_cortex - _CORTEX_THICKNESS) / 1.6)
    hippocampi = _ramp(6 * _bump(np.abs(x), y, z, *_HIPPOCAMPUS))
    ventricles = _ramp(8 * _bump(np.abs(x) - y**2 / _VENTRICLE_CURVE, y, z, *_VENTRICLE))
    values = _FLUID + (_GREY - _FLUID) * _ramp(under_cortex) + (_WHITE - _GREY) * white
    values -= (values - _DEEP_GREY) * hippocampi
    values -= (values - _FLUID) * ventricles
    return values


def _add_contact(ct: FloatArray, centre: FloatArray, voxel_size: float) -> None:
    """Add a ball of metal around a place that is given in voxels."""
    reach = 3  # voxels
    near = tuple(slice(max(round(c) - reach, 0), round(c) + reach + 1) for c in centre)
    squares = sum((axis - c) ** 2 for axis, c in zip(np.ogrid[near], centre, strict=True))
    distance = np.sqrt(squares) * voxel_size
    ct[near] += _CT_METAL * np.exp(-((distance / _CONTACT_RADIUS) ** 4))


def _ramp(values: FloatArray) -> FloatArray:
    """Return a step from 0 to 1 at zero, softened over one unit."""
    return np.clip(values + 0.5, 0, 1)


def _bump(
    x: FloatArray, y: FloatArray, z: FloatArray, centre: tuple[int, ...], size: tuple[int, ...]
) -> FloatArray:
    """Return 1 at an ellipsoid's centre, 0 on its surface, and a little less outside."""
    squares = sum(((axis - c) / s) ** 2 for axis, c, s in zip((x, y, z), centre, size, strict=True))
    return np.maximum(1 - np.sqrt(squares), np.float32(-0.1))


def _grooves(rng: np.random.Generator, shape: np.ndarray, voxel_size: float) -> FloatArray:
    """Return roughly the mm to the nearest sulcus: a zero of noise that has one wavelength."""
    axes = [np.fft.fftfreq(n, voxel_size) for n in shape[:2]]
    axes.append(np.fft.rfftfreq(shape[2], voxel_size))
    frequency = np.sqrt(sum(axis**2 for axis in np.ix_(*axes)))
    bandwidth = 0.2  # of the folds' frequency
    band = np.exp(-(((frequency * _FOLD_WAVELENGTH - 1) / bandwidth) ** 2)).astype(np.float32)
    noise = rng.standard_normal(shape, np.float32)
    field = fft.irfftn(fft.rfftn(noise) * band, shape.tolist())
    mm_per_deviation = 4.6  # about the wavelength over 2π
    return np.abs(field) / field.std() * mm_per_deviation
