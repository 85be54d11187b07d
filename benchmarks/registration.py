"""Contact errors after registering synthetic CTs, made from a real T1, back to it."""

import argparse
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine

import mne_hfo_plugin as hfo
from tests.imaging.volumes import synthetic_ct

from .recordings import DATA

T1 = DATA / "imaging" / "ecog" / "T1.mgz"
VOXELS = [(1.3, 1.3, 2.0), (0.7, 0.7, 1.25), (1.0, 1.0, 3.0), (2.0, 2.0, 2.0)]  # mm


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("t1", type=Path, nargs="?", default=T1)
    t1 = nib.load(parser.parse_args().t1)
    print("| CT voxels (mm) | Mean error (mm) | Largest |\n|---|--:|--:|")
    for seed, voxel in enumerate(VOXELS, start=1):
        ct, on_ct, on_mri = synthetic_ct(t1, seed, voxel)
        ct_to_mri = hfo.register_ct(ct, t1)
        errors = np.linalg.norm(apply_affine(ct_to_mri, on_ct) - on_mri, axis=1)
        size = "×".join(map(str, voxel))
        print(f"| {size} | {errors.mean():.2f} | {errors.max():.2f} |", flush=True)


if __name__ == "__main__":
    main()
