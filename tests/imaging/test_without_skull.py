"""The viewer draws the brain of a whole head, and not its scalp."""

import numpy as np

from mne_hfo_plugin.imaging.brain_shape import without_skull
from mne_hfo_plugin.imaging.surfaces import outline
from mne_hfo_plugin.simulation import simulate_head
from mne_hfo_plugin.viewing.case import Case


def test_the_surface_of_a_whole_head_is_that_of_its_brain():
    head = simulate_head(["HL1", "HL2"], voxel_size=2)
    drawn = Case(mri=head.mri).surface.vertices
    true = outline(head.brain).vertices
    np.testing.assert_allclose(drawn.min(axis=0), true.min(axis=0), atol=5)
    np.testing.assert_allclose(drawn.max(axis=0), true.max(axis=0), atol=5)
    assert without_skull(head.brain) is head.brain
