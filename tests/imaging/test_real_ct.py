"""Placing contacts on a real CT, against its blobs of metal. No person has labelled it."""

import nibabel as nib
import numpy as np
import pytest

from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging import place_contacts, snap_contact
from mne_hfo_plugin.imaging.volumes import is_ct, tissue_level
from tests.imaging import real_ct

XYZ = list("xyz")
SLIP = np.array([0.5, 1.0, -0.5])  # mm by which a click misses


@pytest.fixture(scope="module")
def real(data):
    return real_ct.read()


def place(ct, first, last, count):
    with noting_warnings() as notes:
        table = place_contacts("A", first + SLIP, last - SLIP, count, ct=ct)
    return table, " ".join(notes)


def shaft_near(shafts, tip):
    return min(shafts, key=lambda shaft: np.linalg.norm(shaft.first - tip))


def test_every_shaft_lies_on_its_blobs_at_the_makers_pitch(real):
    ct, shafts, blobs = real
    errors = []
    for shaft in shafts:
        table, notes = place(ct, shaft.first, shaft.last, shaft.count)
        places = table[XYZ].to_numpy()
        assert "Every contact" not in notes
        assert np.linalg.norm(places[0] - shaft.first) < real_ct.PITCH / 2
        gaps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        np.testing.assert_allclose(gaps, real_ct.PITCH, atol=0.1)
        errors += [*real_ct.errors_of(places, blobs)]
    assert len(shafts) == 16 and np.isfinite(errors).sum() > 100
    assert np.nanmedian(errors) < 0.3 and np.nanpercentile(errors, 95) < 0.7


def test_one_contact_snaps_to_its_blob(real):
    ct, shafts, blobs = real
    snapped = snap_contact(shaft_near(shafts, (-8, 17, 9)).first + SLIP, ct)
    assert real_ct.errors_of(snapped[None], blobs) < 0.4


@pytest.mark.parametrize(
    "tip, count", [((-11, 1, 14), 15), ((-18, -13, 46), 10)], ids=["in the bolt", "on bare wire"]
)
def test_a_hidden_last_contact_is_not_trusted_and_does_not_shift_the_numbers(real, tip, count):
    ct, shafts, _ = real
    shaft = shaft_near(shafts, tip)
    last = shaft.first + (shaft.last - shaft.first) * (count - 1) / (shaft.count - 1)
    with noting_warnings():
        table = place_contacts("A", shaft.first + SLIP, last + SLIP[[1, 2, 0]], count, ct=ct)
    assert np.linalg.norm(table[XYZ].iloc[0] - shaft.first) < 1
    assert table["placement"].iloc[-1] != "on metal"


def test_without_a_head_the_bolt_shows_that_the_ends_are_exchanged(real):
    ct, shafts, _ = real
    shaft = shaft_near(shafts, (-18, -13, 46))
    assert "a bolt" in place(ct, shaft.last, shaft.first, shaft.count)[1]


def test_metal_alone_is_a_ct_and_no_brain_or_atlas_is(real, data):
    assert is_ct(real[0]) and tissue_level(real[0]) == 0
    for name in ("aparc+aseg.mgz", "brain.mgz"):
        image = nib.load(data / "imaging/seeg-surface-ras" / name)
        assert not is_ct(nib.Nifti1Image(np.asanyarray(image.dataobj), image.affine))
