"""Meshes, hemispheres and slices, without a window."""

from collections import Counter

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel.affines import apply_affine
from scipy.spatial.transform import Rotation

from mne_hfo_plugin.imaging import slices
from mne_hfo_plugin.imaging.hemispheres import Midplane, find_midplane, hemisphere_of
from mne_hfo_plugin.imaging.meshes import Surface, decimate, edges_of, joined, outward_normals
from mne_hfo_plugin.imaging.surfaces import mask_surface, outline
from mne_hfo_plugin.imaging.volumes import Upright, upright
from tests.imaging.volumes import AXES, with_marker

RADIUS = 40
directions = st.tuples(*[st.floats(-1, 1)] * 3).map(np.array).filter(lambda v: v @ v > 0.01)


@pytest.fixture(scope="module")
def ball():
    return outline(with_marker("LIA", [0, 0, 0], RADIUS))


def volume_of(surface):
    return np.linalg.det(surface.vertices[surface.faces]).sum() / 6


def test_a_thinned_ball_keeps_its_shape(ball):
    coarse = decimate(ball, 2000)
    assert 1000 < len(coarse.faces) <= 2000 < len(ball.faces)
    np.testing.assert_allclose(np.linalg.norm(coarse.vertices, axis=1), RADIUS, atol=1)


def test_normals_point_outward_with_either_winding(ball):
    for faces in (ball.faces, ball.faces[:, ::-1]):
        normals = outward_normals(Surface(ball.vertices, faces))
        assert np.sum(normals * ball.vertices, axis=1).min() > 0.9 * RADIUS


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_a_hemisphere_is_half_of_the_ball_and_is_closed(ball, side, sign):
    half = hemisphere_of(ball, Midplane(), side)
    assert (sign * half.vertices[:, 0]).min() == pytest.approx(0, abs=1e-9)
    # Moved off the origin, an open cut would no longer give this volume.
    moved = Surface(half.vertices + np.array([200, 0, 0]), half.faces)
    assert volume_of(moved) == pytest.approx(2 / 3 * np.pi * RADIUS**3, rel=0.03)


def test_separate_hemispheres_are_kept_whole_where_they_cross_the_midplane(ball):
    shift = np.array([RADIUS - 2, 0, 0])
    left = Surface(ball.vertices - shift, ball.faces)
    both = joined(left, Surface(ball.vertices + shift, ball.faces))
    np.testing.assert_array_equal(hemisphere_of(both, Midplane(), "left").vertices, left.vertices)


def test_the_midplane_of_a_tilted_real_brain_parts_the_atlas(data):
    atlas = nib.load(data / "imaging/seeg-surface-ras/aparc+aseg.mgz")
    labels = np.asanyarray(atlas.dataobj)
    tilt = Rotation.from_euler("yz", [8, -12], degrees=True).as_matrix()
    affine = nib.affines.from_matvec(tilt, [25, 0, 0]) @ atlas.affine
    cortex = np.argwhere(labels >= 1000)
    is_right = labels[tuple(cortex.T)] >= 2000
    offsets = find_midplane(outline(nib.Nifti1Image(labels, affine))).offset(
        apply_affine(affine, cortex)
    )
    wrong = (offsets > 0) != is_right
    assert wrong.mean() < 0.01
    assert np.abs(offsets[wrong]).max() < 5


def test_a_single_painted_voxel_has_a_closed_surface_in_its_place():
    mask = Upright(np.zeros((9, 9, 9), np.uint8), np.array([1.0, 2, 3]), np.array([-20.0, 0, 5]))
    assert mask_surface(mask) is None
    mask.data[0, 4, 8] = 1
    surface = mask_surface(mask)
    np.testing.assert_allclose(surface.vertices.mean(axis=0), [-20, 8, 29], atol=0.01)
    assert set(Counter(map(frozenset, edges_of(surface.faces).tolist())).values()) == {2}


@given(directions)
def test_planes_follow_an_axis_and_keep_the_head_upright(axis):
    along, turned, across = planes = slices.planes_around(axis, np.zeros(3))
    assert along.height(axis) == pytest.approx(0, abs=1e-9)
    assert turned.height(axis) == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(across.project(axis), 0, atol=1e-9)
    for plane in planes:
        assert plane.right @ plane.up == pytest.approx(0, abs=1e-9)
        to_the_right, to_the_front, _ = plane.right
        assert max(to_the_right, to_the_front) > 0.7
        _, front_is_up, top_is_up = plane.up
        assert max(front_is_up, top_is_up) > 0.7


def test_an_oblique_plane_is_named_by_two_letters():
    along, _, _ = slices.planes_around(np.array([2.0, 0, 1]), np.zeros(3))
    assert along.letters == {"left": "LI", "right": "RS", "bottom": "P", "top": "A"}


@pytest.mark.parametrize("axes", AXES)
def test_an_oblique_slice_shows_a_marker_where_it_is(axes):
    marker = np.array([-30.0, 14, 22])
    volume = upright(with_marker(axes, marker, 6))
    plane = slices.plane_across(np.array([0.3, -0.5, 0.8]), np.zeros(3)).through(marker)
    grid = np.stack(np.meshgrid(np.arange(-60, 60), np.arange(-60, 60)), axis=-1)
    lit = slices.sample(volume, plane.place(grid)) > 0.5
    np.testing.assert_allclose(plane.place(grid[lit].mean(axis=0)), marker, atol=0.7)
    assert np.isnan(slices.sample(volume, np.array([[500.0, 0, 0]]))).all()


def test_a_shaft_a_grid_and_a_single_contact_are_told_apart():
    shaft = np.outer(np.arange(8), [3, 4, 0])
    axis, is_sheet = slices.electrode_axis(shaft, shaft[0])
    assert abs(axis @ [0.6, 0.8, 0]) == pytest.approx(1) and not is_sheet
    grid = np.array([(60, 10 * row, 10 * column) for row in range(2) for column in range(6)])
    axis, is_sheet = slices.electrode_axis(grid, grid[0])
    assert abs(axis[0]) == pytest.approx(1) and is_sheet
    assert slices.electrode_axis(shaft[:1], shaft[0]) is None
