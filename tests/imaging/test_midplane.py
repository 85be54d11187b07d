"""The viewer and the figure part the hemispheres by one plane and one rule."""

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation

import mne_hfo_plugin as hfo
from mne_hfo_plugin.imaging.brain_shape import find_brain
from mne_hfo_plugin.imaging.hemispheres import Midplane, contact_sides
from mne_hfo_plugin.viewing.case import Case


def test_the_viewer_and_the_figure_find_the_same_plane_in_a_tilted_brain():
    tilt = from_matvec(Rotation.from_euler("z", 12, degrees=True).as_matrix(), [30, 0, 0])
    brain = hfo.simulation.simulate_head(["HL1"], voxel_size=6).brain
    mri = hfo.imaging.move_volume(brain, tilt)
    on_midline = apply_affine(tilt, [(0, 60, 0), (0, -60, 0), (0, 0, 40)])
    in_viewer = Case(mri=mri).midplane.offset(on_midline)
    in_figure = apply_affine(find_brain(mri).from_scanner, on_midline)[:, 0]
    np.testing.assert_allclose(in_viewer, in_figure, atol=1e-9)
    assert np.abs(in_viewer).max() < 2


def test_a_contact_on_the_midline_goes_with_its_shaft():
    places = pd.DataFrame({"x": [5.0, 1, -9, -14], "y": 0, "z": 0}, ["A1", "A2", "A3", "A4"])
    sides = contact_sides(places, {"A": list(places.index)}, Midplane())
    assert sides.tolist() == [1, -1, -1, -1]
