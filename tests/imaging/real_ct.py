"""The shafts and the blobs of metal in a real CT, found without the code that places contacts.

Nobody has labelled this CT. Its blobs lie 3.5 mm apart, as the contacts of the commonest depth
electrodes do, so each shaft is taken to be the longest of those that fits in front of its bolt.
"""

from dataclasses import dataclass

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine
from scipy import ndimage

from tests.conftest import DATA

PATH = DATA / "imaging/ct-metal/ct.nii.gz"
PITCH = 3.5  # mm
COUNTS = (5, 8, 10, 12, 15, 18)
_HALF_CONTACT = 1.0  # mm
_METAL = 1500  # Hounsfield units
_BLOB = 1800  # at this level most contacts are apart
_BLOB_VOXELS = (5, 35)  # a contact fills about 15
_BOLT_WINDOW = (5, 5, 3)  # voxels; only a bolt fills it with metal
_BOLT = 2000  # the mean in that window
_BOLT_RADIUS = 5.0  # mm from a bolt's centre, within which nothing is a contact
_BOLT_AND_BONE = 8.0  # mm from its centre, within which no contact can be seen
_BOLT_REACH = 12.0  # mm from its centre; up to here a shaft may be bare wire
_ON_AXIS = 1.6  # mm
_BREAK = 4.0  # mm without metal, at which a shaft has ended


@dataclass(frozen=True)
class Shaft:
    """The first and the last contact, to about a millimetre, and how many there are."""

    first: np.ndarray
    last: np.ndarray
    count: int


def read():
    """Return the image, its shafts, and the centroids of the blobs that are single contacts."""
    image = nib.load(PATH)
    image = nib.Nifti1Image(np.asanyarray(image.dataobj), image.affine)
    (box,) = ndimage.find_objects((image.dataobj > _METAL).astype(np.uint8))
    part = image.slicer[box]
    metal = apply_affine(part.affine, np.argwhere(part.dataobj > _METAL))
    means = ndimage.uniform_filter(part.dataobj, _BOLT_WINDOW, mode="constant")
    bolts = _centroids(nib.Nifti1Image(means, part.affine), _BOLT, _BLOB_VOXELS[0], np.inf)
    shafts = []
    for shaft in (_shaft_from(bolt, metal) for bolt in bolts):
        # A bolt may fall into two blobs.
        if all(np.linalg.norm(shaft.first - known.first) > PITCH for known in shafts):
            shafts.append(shaft)
    return image, shafts, _centroids(part, _BLOB, *_BLOB_VOXELS)


def errors_of(places, blobs):
    """Return each place's distance to its blob, or NaN if it has merged with its neighbours."""
    distances = np.linalg.norm(places[:, None] - blobs, axis=-1).min(axis=1)
    return np.where(distances < PITCH / 2, distances, np.nan)


def _centroids(image, level, least, most):
    labels, _ = ndimage.label(image.dataobj > level)
    voxels = np.argwhere(labels)
    blob = labels[tuple(voxels.T)] - 1
    sizes = np.bincount(blob)
    centres = np.column_stack([np.bincount(blob, axis) / sizes for axis in voxels.T])
    return apply_affine(image.affine, centres[(sizes >= least) & (sizes <= most)])


def _shaft_from(bolt, metal):
    """Follow the ray from a bolt that meets the most metal before a break."""
    steps = metal - bolt
    distances = np.linalg.norm(steps, axis=1)
    steps, distances = steps[distances > _BOLT_RADIUS], distances[distances > _BOLT_RADIUS]

    def unbroken(ray):
        along = steps @ ray
        (rows,) = np.nonzero((along > 0) & (distances**2 - along**2 < _ON_AXIS**2))
        rows = rows[np.argsort(along[rows])]
        reached = np.maximum(along[rows], _BOLT_REACH)
        return steps[rows[np.cumsum(np.diff(reached, prepend=_BOLT_REACH) > _BREAK) == 0]]

    rays = (steps / distances[:, None])[::10]
    points, ray = max(((unbroken(ray), ray) for ray in rays), key=lambda pair: len(pair[0]))
    along = points @ ray

    def centre_at(distance):
        near = points[np.abs(along - distance) < PITCH].mean(axis=0)
        return bolt + near + (distance - near @ ray) * ray

    tip = along.max() - _HALF_CONTACT
    count = max(count for count in COUNTS if (count - 1) * PITCH < tip - _BOLT_AND_BONE)
    return Shaft(centre_at(tip), centre_at(tip - (count - 1) * PITCH), count)
