"""A simulated head around the MNI152 template brain, with the contacts of a simulated patient."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage

from ..core.checks import check_number
from ..core.choices import MNI152
from ..core.patient import Patient
from ..dsp.array_types import FloatArray
from ..imaging.electrodes import shafts_of
from ..imaging.hemispheres import HEMISPHERES
from ..imaging.masks import mask_from_contacts
from ..imaging.shaft_checks import stated_sides
from ..imaging.templates import TEMPLATES, TISSUE_LEVEL
from ..imaging.volumes import as_image
from ..io.signals.recordings import open_recordings

# The brain is the template's. The rest is a sketch, and no measurement. Lengths are mm of MNI152.
_ORIGIN = np.array([-90.0, -126.0, -78.0])
_FIELD_OF_VIEW = np.array([180, 216, 180])
_SKULL_VOXEL = 3.0  # the skull is smooth, so it is shaped on a coarse grid
_SKULL_BRIDGING = 45.0  # it follows no hollow of the brain that is tighter than this radius
#: How far outside the brain the skull begins, the scalp begins, and the air begins.
_SKULL_START = 2
_SCALP_START = 7
_AIR_START = 12
#: Values in the MRI, on the template's scale.
_FLUID = 15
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
#: Where the shafts of the right side aim, as x, y and z of contact 1.
_AMYGDALA = (18, -4, -20)
_HIPPOCAMPUS = (22, -20, -16)
_TARGETS_BY_INITIAL = {"A": _AMYGDALA, "H": _HIPPOCAMPUS}
_OTHER_TARGETS = (
    (24, -36, -4),  # the tail of the hippocampus
    (8, 36, -12),  # orbitofrontal
    (8, 28, 24),  # anterior cingulate
    (8, -8, 40),  # middle cingulate
    (8, -46, 28),  # posterior cingulate
    (8, -76, 6),  # occipital
    (20, 4, 8),  # through the insula
    (8, 10, 50),  # supplementary motor
    (8, -60, 46),  # precuneus
    (18, -54, -6),  # lingual
)
#: Once each target has a shaft, the next round of them lies this much further back and down.
_NEXT_ROUND = np.array([0, -5, -3])
_ROUNDS = 5  # more would leave the brain, so they begin again
_FORWARD_SLOPE = 0.1  # mm for each mm outwards; real shafts are seldom square to the scanner
_SIDES = {"L": -1, "R": 1}
_RESECTION_RADIUS = 11


@dataclass(frozen=True)
class SimulatedHead:
    """An ``mri``, its skull-stripped ``brain``, a ``ct`` in register, a ``mask``, the contacts."""

    mri: Any
    brain: Any
    ct: Any
    mask: Any
    electrodes: pd.DataFrame


class _Tissues(NamedTuple):
    """A head's voxels, without noise and without contacts."""

    mri: np.ndarray
    brain: np.ndarray
    ct: np.ndarray


def simulate_electrodes(contacts: Iterable[str]) -> pd.DataFrame:
    """Place shafts that enter from the side, contact 1 deepest, where their names suggest."""
    places = {}
    tips: dict[int, list[tuple[int, ...]]] = {side: [] for side in _SIDES.values()}
    shafts = shafts_of(contacts)
    stated = stated_sides(shafts)
    for shaft, names in shafts.items():
        side, initial = _side_and_initial(shaft)
        if shaft in stated:  # the names as a set tell more than one letter does
            side = HEMISPHERES[stated[shaft]]
        side = side or min(tips, key=lambda other: len(tips[other]))
        tip = _free_target(initial, tips[side])
        tips[side].append(tip)
        step = min(_CONTACT_SPACING, _LONGEST_SHAFT / len(names))
        for n, name in enumerate(names):
            x, y, z = tip
            places[name] = (side * (x + n * step), y + _FORWARD_SLOPE * n * step, z)
    table = pd.DataFrame(places.values(), pd.Index(places, name="contact"), list("xyz"), float)
    table.attrs = {"frame": "scanner", "template": MNI152}
    return table


def _side_and_initial(shaft: str) -> tuple[int | None, str]:
    """Read a name such as ``HL`` or ``LH`` as its side, if it has one, and its target's letter."""
    name = shaft.upper()
    if name[-1:] not in _SIDES and name[:1] in _SIDES:
        return _SIDES[name[0]], name[1:2]
    return _SIDES.get(name[-1:]), name[:1]


def _free_target(initial: str, taken: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Return the target of a shaft's initial, or else the next of the others."""
    named = _TARGETS_BY_INITIAL.get(initial)
    if named is not None and named not in taken:
        return named
    others = sum(tip not in _TARGETS_BY_INITIAL.values() for tip in taken)
    rounds, number = divmod(others, len(_OTHER_TARGETS))
    return tuple(_OTHER_TARGETS[number] + rounds % _ROUNDS * _NEXT_ROUND)


def simulate_head(
    patient: Patient | Iterable[str], *, voxel_size: float = 1.0, random_state: int | None = 0
) -> SimulatedHead:
    """Simulate the images of a patient of `simulate_patient`.

    The brain is the MNI152 template, in its own coordinates. The skull and the CT are a sketch.

    Parameters
    ----------
    patient : Patient or list of str
        The patient, or just the contacts' names. A shaft lies on the side that its name states,
        by an L, an R or a prime. ``HL`` aims at the left hippocampus, and ``AL`` at the amygdala.
    voxel_size : float
        In mm.
    random_state : int or None
        The seed of the MRI's noise.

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
    (30, 36, 30)
    >>> head.electrodes["x"].to_dict()
    {'HL1': -22.0, 'HL2': -27.0, 'HR1': 22.0}
    """
    check_number("voxel_size", voxel_size, above=0)
    if isinstance(patient, Patient):
        first_recording = next(iter(open_recordings(patient).values()))
        electrodes = simulate_electrodes(first_recording.ch_names)
    else:
        electrodes = simulate_electrodes(patient)
    tissues = _tissues(float(voxel_size))
    affine = from_matvec(np.eye(3) * voxel_size, _ORIGIN)
    noise = np.random.default_rng(random_state).standard_normal(tissues.mri.shape, np.float32)
    mri = tissues.mri * (1 + _NOISE * noise)
    ct = tissues.ct.astype(np.float32)
    for centre in apply_affine(np.linalg.inv(affine), electrodes.to_numpy()):
        _add_contact(ct, centre, voxel_size)

    images = [as_image(data.astype(np.int16), affine) for data in (mri, tissues.brain, ct)]
    resected = patient.resected if isinstance(patient, Patient) else ()
    mask = mask_from_contacts(electrodes, resected, images[0], radius=_RESECTION_RADIUS)
    return SimulatedHead(images[0], images[1], images[2], mask, electrodes)


@lru_cache(maxsize=4)  # at 1 mm each takes 42 MB
def _tissues(voxel_size: float) -> _Tissues:
    template = TEMPLATES[MNI152].mri
    brain = _on_grid(template.dataobj, template.affine, voxel_size, beyond=0)
    outside = _on_grid(*_distance_from_brain(), voxel_size, beyond=2 * _AIR_START)
    within_skull = _ramp(_SKULL_START - outside)
    within_scalp = _ramp(_SCALP_START - outside)
    within_head = _ramp(_AIR_START - outside)
    skull = within_scalp - within_skull
    scalp = within_head - within_scalp

    contents = np.maximum(brain, _FLUID) * within_skull
    mri = contents + _BONE * skull + _SCALP * scalp
    soft_tissue = (_CT_SOFT_TISSUE - _CT_AIR) * within_head
    ct = _CT_AIR + soft_tissue + _CT_BONE * skull + _CT_PER_MRI * contents
    stripped = brain * (brain > TISSUE_LEVEL)  # without fluid, which opens the sulci
    return _Tissues(*(values.astype(np.int16) for values in (mri, stripped, ct)))


@cache
def _distance_from_brain() -> tuple[np.ndarray, FloatArray]:
    """Return the mm outside a smooth wrapping of the brain, negative in it, and their affine."""
    template = TEMPLATES[MNI152].mri
    room = round(_SKULL_BRIDGING / _SKULL_VOXEL) + 1  # voxels, so that the wrapping is not cut off
    brain = np.pad(_on_grid(template.dataobj, template.affine, _SKULL_VOXEL, beyond=0) > 0, room)
    wrapped = ndimage.distance_transform_edt(~brain, _SKULL_VOXEL) <= _SKULL_BRIDGING
    depth = ndimage.distance_transform_edt(wrapped, _SKULL_VOXEL)
    distance = ndimage.gaussian_filter(_SKULL_BRIDGING - depth, sigma=1)
    return distance, from_matvec(np.eye(3) * _SKULL_VOXEL, _ORIGIN - room * _SKULL_VOXEL)


def _on_grid(values: Any, affine: FloatArray, voxel_size: float, beyond: float) -> np.ndarray:
    """Resample an upright volume to the head's field of view."""
    to_voxels = np.linalg.solve(affine, from_matvec(np.eye(3) * voxel_size, _ORIGIN))
    return ndimage.affine_transform(
        np.asarray(values, np.float32),
        np.diag(to_voxels)[:3],
        to_voxels[:3, 3],
        output_shape=tuple(np.rint(_FIELD_OF_VIEW / voxel_size).astype(int)),
        order=1,
        cval=beyond,
    )


def _add_contact(ct: FloatArray, centre: FloatArray, voxel_size: float) -> None:
    """Add a ball of metal around a place that is given in voxels."""
    reach = 3  # voxels
    nearest = np.rint(centre).astype(int)
    first, stop = np.clip([nearest - reach, nearest + reach + 1], 0, ct.shape)
    near = tuple(map(slice, first, stop))
    squares = sum((axis - c) ** 2 for axis, c in zip(np.ogrid[near], centre, strict=True))
    distance = np.sqrt(squares) * voxel_size
    ct[near] += _CT_METAL * np.exp(-((distance / _CONTACT_RADIUS) ** 4))


def _ramp(values: FloatArray) -> FloatArray:
    """Return a step from 0 to 1 at zero, softened over one unit."""
    return np.clip(values + 0.5, 0, 1)
