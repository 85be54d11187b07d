"""Maximum-intensity projections of three blocks of metal whose places are known."""

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import from_matvec
from scipy.spatial.transform import Rotation

from mne_hfo_plugin import HFOError
from mne_hfo_plugin.imaging import projection
from mne_hfo_plugin.imaging.projection import BrightVoxels
from mne_hfo_plugin.imaging.slices import STANDARD_PLANES, Plane

AFFINE = from_matvec(np.diag([-0.5, 0.5, 1.0]), [10, -10, -10])  # x runs to the left
BRIGHT = np.array([-5.0, 5, 4])
DIM = np.array([-5.0, -5, 4])


def ct():
    data = np.full((40, 40, 20), -1000.0)
    data[29:32, 29:32, 13:16] = 3000
    data[29:32, 9:12, 13:16] = 1500
    data[9:12, 9:12, 3:6] = 1500
    return nib.Nifti1Image(data, AFFINE)


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_the_brightest_metal_is_drawn_and_clicked_where_it_lies_from_any_side(turn):
    voxels = BrightVoxels(ct())
    plane = Plane(voxels.centre, *Rotation.from_rotvec(turn).as_matrix()[:2])
    image = voxels.image(plane)
    down, across = (np.argwhere(image > 128).mean(axis=0) + 0.5 - len(image) / 2) * voxels.pixel
    np.testing.assert_allclose([across, -down], plane.project(BRIGHT), atol=voxels.pixel)
    assert np.linalg.norm(voxels.brightest_behind(plane, plane.project(BRIGHT)) - BRIGHT) < 1.2


def test_a_click_passes_through_dimmer_metal_and_finds_nothing_in_air():
    voxels = BrightVoxels(ct())
    coronal = STANDARD_PLANES["Coronal"]
    assert np.linalg.norm(voxels.brightest_behind(coronal, coronal.project(DIM)) - BRIGHT) < 1
    assert voxels.brightest_behind(coronal, np.zeros(2)) is None


def test_only_the_brightest_are_kept_and_a_ct_without_metal_is_refused(monkeypatch):
    monkeypatch.setattr(projection, "_MOST_POINTS", 54)
    np.testing.assert_allclose(BrightVoxels(ct()).points.mean(axis=0), BRIGHT)
    with pytest.raises(HFOError, match="no metal"):
        BrightVoxels(nib.Nifti1Image(np.zeros((4, 4, 4)), AFFINE))
