"""Volumes for tests, made with nibabel and scipy alone."""

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage
from scipy.spatial.transform import Rotation

LIA = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
AXES = {
    "RAS": np.eye(3),
    "LIA": LIA,
    "oblique": Rotation.from_euler("xyz", [12, -9, 20], degrees=True).as_matrix() @ LIA,
}


def with_marker(axes, centre, radius=4.0, background=0.0):
    """Return a volume of 2 mm voxels that is 1 in a ball around a point of scanner RAS."""
    affine = from_matvec(2 * AXES[axes], [3, -2, 4] - 2 * AXES[axes] @ np.full(3, 40))
    places = apply_affine(affine, np.moveaxis(np.indices((80, 80, 80)), 0, -1))
    data = background * (np.linalg.norm(places, axis=-1) < 62)
    data[np.linalg.norm(places - centre, axis=-1) <= radius] = 1
    return nib.Nifti1Image(data.astype("f4"), affine)


def synthetic_ct(t1, seed, voxel=(1.3, 1.3, 2.0), degrees=15, mm=30):
    """Return a CT of the same head somewhere else, with contacts, and where they are on each."""
    rng, data = np.random.default_rng(seed), np.asarray(t1.dataobj, "f4")
    head = ndimage.binary_closing(data > 25, iterations=4)
    head = np.stack([ndimage.binary_fill_holes(plane) for plane in head.swapaxes(0, 1)], 1)
    depth = ndimage.distance_transform_edt(head)
    units = np.where(head, 25 + data / 8, -1000) + 1300 * ((depth > 4) & (depth < 14) & (data < 40))
    voxels = rng.choice(np.argwhere(depth > 25), 40)
    metal = np.zeros(data.shape, bool)
    metal[tuple(voxels.T)] = True
    units[ndimage.binary_dilation(metal, iterations=2)] = 9000
    turn, shift = (v / np.linalg.norm(v) for v in rng.standard_normal((2, 3)))
    mri_to_ct = from_matvec(
        Rotation.from_rotvec(degrees * turn, degrees=True).as_matrix(), mm * shift
    )
    shape = np.rint(270 / np.array(voxel)).astype(int)
    middle = apply_affine(mri_to_ct @ t1.affine, np.array(data.shape) / 2)
    axes = np.diag(voxel) * [-1, -1, 1]
    affine = from_matvec(axes, middle - axes @ shape / 2)
    ct = ndimage.affine_transform(
        units,
        np.linalg.solve(mri_to_ct @ t1.affine, affine),
        output_shape=tuple(shape),
        order=1,
        cval=-1000,
    )
    on_mri = apply_affine(t1.affine, voxels)
    ct = nib.Nifti1Image((ct + rng.normal(0, 8, shape)).astype("i2"), affine)
    return ct, apply_affine(mri_to_ct, on_mri), on_mri
