"""Synthetic CTs of one depth electrode, made from its physical parts.

Nothing here is shared with the code that places contacts. Metal is a cloud of points on hollow
cylinders, which is blurred by the scanner, averaged over each voxel, made noisy and clipped.
"""

from dataclasses import dataclass

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

VOXELS = [(0.45, 0.45, 0.625), (0.5, 0.5, 1.0), (0.6, 0.6, 1.25), (0.9, 0.9, 1.0)]
CONTACT_LENGTH = 2.0  # mm
CONTACT_RADIUS = 0.4  # mm
STEP = 0.05  # mm between the points of a shaft's axis


@dataclass
class Implant:
    ct: nib.Nifti1Image
    contacts: np.ndarray
    first: np.ndarray  # the clicks
    last: np.ndarray


def unit(vector):
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


def bent_axis(rng, length, sagitta):
    """Return points from 30 mm before the tip to 30 mm past the end, and their distances."""
    distances = np.arange(-30, length + 30, STEP)
    share = np.clip(distances / length, 0, 1)
    if rng.random() < 0.5:  # an arc that also twists out of its plane
        angles = np.column_stack([share, 0.25 * np.sin(2 * np.pi * share) * rng.uniform(-1, 1)])
    else:  # straight, but for a bend about 10 mm long
        knee = ndtr((distances - rng.uniform(0.3, 0.7) * length) / 3)
        angles = np.column_stack([knee / 2, np.zeros_like(knee)])
    angles = angles * 8 * sagitta / length  # which gives about that sagitta
    tangents = np.column_stack([np.cos(angles[:, 0]), np.sin(angles[:, 0]), angles[:, 1]])
    points = np.cumsum(unit(tangents), axis=0) * STEP
    return Rotation.random(rng=rng).apply(points) + rng.uniform(-40, 40, 3), distances


def tube(centre, direction, length, radius):
    """Return points on a hollow cylinder."""
    side = unit(np.cross(direction, [0.3, 0.5, 0.8]))
    angles = np.linspace(0, 2 * np.pi, max(6, int(12 * radius)), endpoint=False)[:, None]
    ring = radius * (np.cos(angles) * side + np.sin(angles) * np.cross(direction, side))
    n_rings = int(length / 0.4)
    along = ((np.arange(n_rings) + 0.5) / n_rings - 0.5) * length
    return (centre + along[:, None, None] * direction + ring).reshape(-1, 3)


def add_metal(data, affine, blur, points, mass):
    """Spread a mass, in Hounsfield units times mm³, over the voxels around some points."""
    sizes = nib.affines.voxel_sizes(affine)
    voxels = apply_affine(np.linalg.inv(affine), points)
    reach = 4 * blur / sizes + 1
    low = np.clip(voxels.min(axis=0) - reach, 0, data.shape).astype(int)
    high = np.clip(voxels.max(axis=0) + reach + 1, 0, data.shape).astype(int)
    if (high <= low).any():
        return
    shares = []
    for axis in range(3):
        edges = np.arange(low[axis], high[axis] + 1) - 0.5
        shares.append(np.diff(ndtr((edges - voxels[:, [axis]]) * sizes[axis] / blur), axis=1))
    spread = np.einsum("pi,pj,pk->ijk", *shares, optimize=True)
    data[tuple(map(slice, low, high))] += spread * mass / len(points) / sizes.prod()


def implant(
    seed, *, pitch=None, gaps=None, missing=(), blur=None, clearance=None, voxel=None, angle=None
):
    """Return a CT of a bent shaft with a skull, a bolt and a second shaft, and two poor clicks.

    `blur` is the scanner's standard deviation in mm. `clearance` is the mm from the last contact
    to the bolt, which hides that contact if it is negative. `angle` is the second shaft's, in
    degrees. Whatever is not given is drawn at random.
    """
    rng = np.random.default_rng(seed)
    pitch = pitch or rng.choice([3.5, 3.5, 3.5, 5.0, 7.0])
    count = int(rng.integers(8, 19) if pitch == 3.5 else rng.integers(6, 11))
    blur = blur or rng.uniform(0.45, 0.9)
    clearance = rng.uniform(2, 8) if clearance is None else clearance
    along = np.cumsum([0, *(gaps or [pitch] * (count - 1))])
    along = along + rng.uniform(-0.15, 0.15, len(along))  # no electrode is made exactly
    length = along[-1]
    axis, distances = bent_axis(rng, length, min(rng.uniform(1, 6), length / 10))

    def point(distance):
        return axis[np.searchsorted(distances, distance)]

    def tangent(distance):
        return unit(point(distance + 0.5) - point(distance - 0.5))

    contacts = point(along)
    sizes = np.array(voxel or VOXELS[rng.integers(len(VOXELS))])
    tilt = Rotation.from_rotvec(rng.uniform(-0.3, 0.3, 3)).as_matrix() * rng.choice([-1, 1], 3)
    turned = np.vstack([contacts, point(length + 10)]) @ tilt
    corner = turned.min(axis=0) - 12
    shape = np.ceil((turned.max(axis=0) + 12 - corner) / sizes).astype(int)
    affine = from_matvec(tilt * sizes, tilt @ corner)

    # A skull 7 mm thick, which the shaft crosses at a slant, with scalp and then air outside.
    normal = unit(tangent(length) + 0.5 * unit(rng.normal(size=3)))
    inner_table = point(length + clearance - rng.uniform(0, 2))
    slopes = normal @ affine[:3, :3]
    height = sum(s * i for s, i in zip(slopes, np.indices(shape, sparse=True), strict=True))
    height = (height + normal @ (affine[:3, 3] - inner_table)).astype(np.float32)
    bone = rng.uniform(1000, 1800)
    data = np.interp(height, [-1, 1, 6, 8, 12, 14], [35, bone, bone, 40, 40, -1000])

    mass = rng.uniform(25_000, 60_000)
    for number, distance in enumerate(along, 1):
        if number not in missing:
            ring = tube(point(distance), tangent(distance), CONTACT_LENGTH, CONTACT_RADIUS)
            add_metal(data, affine, blur, ring, mass * rng.uniform(0.85, 1.15))
    wires = point(np.arange(0, length + 20, 0.4))
    add_metal(data, affine, blur, wires, 0.03 * mass * (length + 20))
    bolt = tube(point(length + clearance + 9), tangent(length), 18, 1.6)
    add_metal(data, affine, blur, bolt, 18 * 70_000)

    # A straight shaft that passes 3 to 6 mm from the axis.
    passing = rng.uniform(0, length)
    away = unit(np.cross(tangent(passing), rng.normal(size=3)))
    angle = np.radians(angle or rng.uniform(15, 90))
    heading = np.cos(angle) * tangent(passing) + np.sin(angle) * np.cross(away, tangent(passing))
    others = point(passing) + away * rng.uniform(3, 6) + np.outer(np.arange(-6, 7) * 3.5, heading)
    while np.linalg.norm(others[:, None] - axis[::10], axis=-1).min() < 3:  # as the axis bends
        others += 0.5 * away
    for centre in others:
        add_metal(data, affine, blur, tube(centre, heading, CONTACT_LENGTH, CONTACT_RADIUS), mass)

    # Streaks run within the slices, and are strongest in those that hold much metal.
    streaks = ndimage.gaussian_filter1d(rng.standard_normal(shape, np.float32), 6, axis=0)
    metal_in_slice = np.clip(data - 2000, 0, None).sum(axis=(0, 1))
    data += 120 * streaks / streaks.std() * np.sqrt(metal_in_slice / metal_in_slice.max())
    data += rng.uniform(15, 50) * rng.standard_normal(shape, np.float32)
    data = np.clip(data, -1024, 3071 if rng.random() < 0.75 else 30_000)

    clicks = contacts[[0, -1]] + unit(rng.normal(size=(2, 3))) * rng.uniform(1, 2, (2, 1))
    return Implant(nib.Nifti1Image(data.astype(np.int16), affine), contacts, *clicks)
