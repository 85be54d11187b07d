import json
import warnings

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine

import mne_hfo_plugin as hfo
from mne_hfo_plugin import imaging
from mne_hfo_plugin.imaging.volumes import upright
from mne_hfo_plugin.simulation import simulate_head
from tests.imaging.volumes import AXES, synthetic_ct, with_marker

PLACE = np.array([-30.0, 14, 22])


def table(*points):
    return pd.DataFrame(points, [f"A{n + 1}" for n in range(len(points))], list("xyz"), float)


@pytest.mark.parametrize("axes", AXES)
@pytest.mark.parametrize("labels", [False, True])
def test_an_upright_volume_keeps_a_marker_in_its_place(axes, labels):
    volume = upright(with_marker(axes, PLACE, 8), labels=labels)
    centre = np.argwhere(volume.data > 0.5).mean(axis=0) * volume.spacing + volume.origin
    np.testing.assert_allclose(centre, PLACE, atol=0.4)
    assert not labels or set(np.unique(volume.data)) == {0, 1}


def test_a_volume_without_sides_or_with_half_its_bytes_is_refused(tmp_path):
    nib.save(nib.Nifti1Image(np.ones((9, 9, 9), "f4"), None), tmp_path / "a.nii")
    with pytest.raises(hfo.HFOError, match="left and right"):
        imaging.read_volume(tmp_path / "a.nii")
    path = imaging.write_volume(with_marker("LIA", PLACE), tmp_path / "b.mgz")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(hfo.HFOError, match="truncated"):
        imaging.read_volume(path)


@pytest.mark.parametrize(
    ("folder", "brain", "right", "wrong"),
    [
        ("seeg-surface-ras", "brain.mgz", "surface", "scanner"),
        ("seeg-scanner-ras", "brainmask.nii.gz", "scanner", "surface"),
    ],
)
def test_real_contacts_lie_in_tissue_and_the_wrong_frame_is_warned_of(
    data, folder, brain, right, wrong
):
    folder = data / "imaging" / folder
    (path,), atlas = folder.glob("*electrodes.tsv"), folder / "aparc+aseg.mgz"
    for image in (folder / brain, atlas):
        with warnings.catch_warnings(action="error", category=hfo.HFOWarning):
            contacts = hfo.read_electrodes(path, image=image, frame=right)
        assert (imaging.atlas_labels(contacts, atlas) != "Unknown").mean() >= 0.85
        with pytest.warns(hfo.HFOWarning, match=f"Try frame='{right}'"):
            hfo.read_electrodes(path, image=image, frame=wrong)
        with pytest.warns(hfo.HFOWarning, match="does not state its frame"):
            pd.testing.assert_frame_equal(hfo.read_electrodes(path, image=image), contacts)


def test_a_declared_unit_that_fits_no_head_and_missing_coordinates_are_said(data):
    root = data / "clinical-tables"
    with pytest.warns(hfo.HFOWarning, match="only in mm"):
        contacts = hfo.read_electrodes(next((root / "ds004100").rglob("*060*electrodes.tsv")))
    assert 30 < contacts.abs().max(axis=None) < 120 and contacts.attrs["frame"] == "template"
    metres = hfo.read_electrodes(root / "ds004473/sub-1/ieeg/sub-1_space-ScanRAS_electrodes.tsv")
    assert metres.loc["LENT1", "x"] == pytest.approx(-22.869, abs=1e-3)
    for dataset in ("ds003844", "ds004944"):
        with pytest.warns(hfo.HFOWarning, match="no coordinates"):
            assert (
                hfo.read_electrodes(next((root / dataset).rglob("*electrodes.tsv")))
                .isna()
                .all(axis=None)
            )


def test_every_frame_and_source_gives_the_same_place(tmp_path):
    image = nib.MGHImage(np.ones((80, 80, 80), "f4"), with_marker("oblique", PLACE).affine)
    voxels = np.array([[30.0, 40, 50], [32, 40, 50]])
    scanner, surface = (
        apply_affine(m, voxels) for m in (image.affine, image.header.get_vox2ras_tkr())
    )
    for frame, points in {"scanner": scanner, "surface": surface, "voxel": voxels}.items():
        table(*points).to_csv(tmp_path / "a.csv", sep=";", decimal=",", index_label="Name")
        np.testing.assert_allclose(
            hfo.read_electrodes(tmp_path / "a.csv", image=image, frame=frame), scanner, atol=1e-3
        )
    places = dict(zip(["A1", "A2"], surface / 1000, strict=True))
    montage = mne.channels.make_dig_montage(places, coord_frame="mri")
    np.testing.assert_allclose(hfo.read_electrodes(montage, image=image), scanner, atol=1e-3)
    with pytest.raises(hfo.HFOError, match="image="):
        hfo.read_electrodes(montage)
    with pytest.raises(hfo.HFOError, match="head frame"):
        hfo.read_electrodes(mne.channels.make_dig_montage(places, coord_frame="head"))
    nib.freesurfer.write_geometry(tmp_path / "lh.pial", surface, np.array([[0, 1, 1]]))
    np.testing.assert_allclose(
        imaging.read_surface(tmp_path / "lh.pial", image=image).vertices, scanner, atol=1e-3
    )


def test_contacts_outside_the_head_are_named(tmp_path):
    table([0, 0, 10], [0, 0, 150], [0, 0, 155]).to_csv(
        tmp_path / "a_electrodes.tsv", sep="\t", index_label="name"
    )
    (tmp_path / "a_coordsystem.json").write_text(json.dumps({"iEEGCoordinateSystem": "ScanRAS"}))
    with pytest.warns(hfo.HFOWarning, match="A2, A3 lie outside"):
        hfo.read_electrodes(tmp_path / "a_electrodes.tsv", image=with_marker("RAS", PLACE, 4, 0.5))


@pytest.mark.parametrize("axes", AXES)
def test_distances_to_a_mask_are_in_mm_and_a_margin_widens_it(axes):
    contacts = table(PLACE, PLACE + np.array([14, 0, 0]), PLACE - [0, 0, 30], [np.nan] * 3)
    found = imaging.resected_contacts(contacts, with_marker(axes, PLACE, 10), margin=6)
    np.testing.assert_allclose(found["distance"], [0, 4, 20, np.nan], atol=1.3)
    assert found["resected"].tolist() == [True, True, False, pd.NA]


def test_a_thick_slice_ends_at_its_face():
    data = np.zeros((20, 20, 5), "u1")
    data[5:15, 5:15, 2] = 1  # z from 7.5 to 12.5 mm, x up to 7.25
    mask = nib.Nifti1Image(data, np.diag([0.5, 0.5, 5, 1]))
    found = imaging.resected_contacts(table([5, 5, 13], [10.25, 5, 16.5]), mask, margin=1)
    np.testing.assert_allclose(found["distance"], [0.5, 5])
    assert found["resected"].tolist() == [True, False]


def test_the_simulated_head_matches_its_patient():
    patient = hfo.simulate_patient(soz="HL2-3", duration=2, random_state=0)
    head = simulate_head(patient, voxel_size=1.5)
    assert head.electrodes.index.tolist() == sorted(patient.recordings[0].ch_names)
    assert ((head.electrodes["x"] < 0) == head.electrodes.index.str.contains("L")).all()
    assert (
        set(imaging.resected_contacts(head.electrodes, head.mask).query("resected").index)
        == patient.resected
    )
    voxels = np.rint(
        apply_affine(np.linalg.inv(head.ct.affine), head.electrodes.to_numpy())
    ).astype(int)
    assert head.ct.get_fdata()[tuple(voxels.T)].min() > 1500


def test_a_coarse_head_holds_contacts_near_its_edge():
    head = simulate_head([f"HR{number}" for number in range(1, 9)], voxel_size=10)
    assert head.ct.shape == (18, 22, 18)
    assert head.electrodes.loc["HR8", "x"] == 22 + 7 * 5


def test_a_transform_that_mirrors_is_refused(tmp_path):
    np.savetxt(tmp_path / "t.txt", np.diag([-1, 1, 1, 1]))
    with pytest.raises(hfo.HFOError, match="mirrors"):
        imaging.apply_transform(table(PLACE), tmp_path / "t.txt")


def test_registration_carries_contacts_to_within_a_millimetre(data):
    t1 = nib.load(data / "imaging" / "ecog" / "T1.mgz")
    ct, on_ct, on_mri = synthetic_ct(t1, 0)
    moved = imaging.apply_transform(table(*on_ct), hfo.register_ct(ct, t1))
    assert np.linalg.norm(moved - on_mri, axis=1).mean() < 1
