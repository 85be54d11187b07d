"""Contacts that we saved are never converted or transformed a second time."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import from_matvec

import mne_hfo_plugin as hfo
from mne_hfo_plugin.imaging import write_electrodes
from mne_hfo_plugin.imaging.anatomy import read_anatomy
from mne_hfo_plugin.io.clinical_tables.electrode_tables import read_coordinates
from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viewing.contact_editor import ContactEditor
from mne_hfo_plugin.workflows import results
from tests.signals import with_counts

NAMES = ["HL1", "HL2"]
ON_CT = pd.DataFrame([(-8.0, 4, 2), (-13, 4, 2)], NAMES, list("xyz"))
SHIFT = np.array([6.0, -4, 3])
TO_MRI = from_matvec(np.eye(3), SHIFT)
#: The volumes' centre, which is the origin of surface RAS.
CENTRE = np.array([4.0, 4, 4])
_AFFINE = from_matvec(4 * np.eye(3), CENTRE - 32)
_HEAD = np.pad(np.ones((14, 14, 14)), 1)
MRI = nib.Nifti1Image(100 * _HEAD, _AFFINE)
CT = nib.Nifti1Image(1030 * _HEAD - 1000, _AFFINE)
REGISTERED = {"mri": MRI, "ct": CT, "transform": TO_MRI}


def test_contacts_saved_after_a_registration_do_not_move_again(tmp_path):
    editor = ContactEditor(Case(electrodes=ON_CT, electrodes_on="ct", **REGISTERED))
    saved = editor.save(tmp_path / "electrodes.tsv")
    case = Case(electrodes=saved, **REGISTERED)
    np.testing.assert_allclose(case.places, ON_CT + SHIFT)
    in_use = editor.for_loading()[1]["electrodes"]
    for table in (saved, hfo.read_electrodes(saved), in_use):
        with pytest.raises(hfo.HFOError, match="saved in the MRI's frame"):
            case.load(electrodes=table, electrodes_on="ct")
    with pytest.raises(hfo.HFOError, match="saved in scanner RAS"):
        case.load(frame="surface")
    np.testing.assert_allclose(case.places, ON_CT + SHIFT)


def test_contacts_placed_on_a_ct_alone_move_with_it_later(tmp_path):
    editor = ContactEditor(Case(ct=CT))
    editor.place("HL", *ON_CT.to_numpy(), 2, snap=False)
    saved = editor.save(tmp_path / "electrodes.tsv")
    np.testing.assert_allclose(Case(electrodes=saved, **REGISTERED).places, ON_CT + SHIFT)
    with pytest.raises(hfo.HFOError, match="saved in the CT's frame"):
        Case(electrodes=saved, electrodes_on="mri", **REGISTERED)
    with pytest.warns(hfo.HFOWarning, match="laid on the MRI as they are"):
        Case(electrodes=saved, mri=MRI)


def test_what_was_said_of_one_table_does_not_pass_to_a_saved_one(tmp_path):
    saved = write_electrodes(ON_CT + SHIFT, tmp_path / "electrodes.tsv", image="mri")
    case = Case(electrodes=ON_CT, electrodes_on="ct", **REGISTERED)
    case.load(electrodes=saved)
    np.testing.assert_allclose(case.places, ON_CT + SHIFT)


def test_a_replaced_table_does_not_inherit_the_image(tmp_path):
    path = write_electrodes(ON_CT, tmp_path / "electrodes.tsv", image="ct")
    write_electrodes(ON_CT + SHIFT, path, overwrite=True)
    sidecar = json.loads((tmp_path / "coordsystem.json").read_text("utf-8"))
    assert sidecar["iEEGCoordinateImage"] == "n/a"


@pytest.mark.parametrize("with_mri", [True, False])
def test_the_copy_in_the_results_is_converted_once(tmp_path, monkeypatch, with_mri):
    monkeypatch.setattr(results, "report_figure", lambda *_: None)  # both are slow to draw
    monkeypatch.setattr(results, "report_page", lambda *_: "")
    ON_CT.to_csv(tmp_path / "surface.csv", index_label="name")
    table = read_coordinates(tmp_path / "surface.csv")
    anatomy = read_anatomy(MRI, table, frame="surface") if with_mri else None
    out = tmp_path / "results"
    events = with_counts([9, 0], NAMES)
    results.write_results(events, out, area=hfo.HFOArea("hfo"), coordinates=table, anatomy=anatomy)
    case = Case(out, frame=None if with_mri else "surface", **REGISTERED)
    np.testing.assert_allclose(case.places, ON_CT + CENTRE)
    if with_mri:
        for option in ({"frame": "surface"}, {"electrodes_on": "ct"}):
            with pytest.raises(hfo.HFOError, match="shift"):
                case.load(**option)


def test_contacts_that_are_read_and_saved_again_keep_their_image(tmp_path):
    first = write_electrodes(ON_CT, tmp_path / "a_electrodes.tsv", image="ct")
    second = write_electrodes(hfo.read_electrodes(first), tmp_path / "b_electrodes.tsv")
    np.testing.assert_allclose(Case(electrodes=second, **REGISTERED).places, ON_CT + SHIFT)


def test_a_surface_that_was_saved_in_scanner_ras_is_not_shifted_again(tmp_path):
    vertices = 10 * np.eye(3)
    path = tmp_path / "lh.pial"
    nib.freesurfer.write_geometry(path, vertices, np.array([[0, 1, 2]]))
    np.testing.assert_allclose(hfo.imaging.read_surface(path, image=MRI)[0], vertices + CENTRE)
    # FreeSurfer's tag 2 says whether the vertices are in "real RAS", and its tag 20 follows.
    path.write_bytes(path.read_bytes() + np.array([2, 1, 20], ">i4").tobytes())
    for image in (MRI, None):
        np.testing.assert_allclose(hfo.imaging.read_surface(path, image=image)[0], vertices)


@pytest.mark.parametrize(
    ("system", "points"), [("Pixels", (ON_CT - CENTRE + 32) / 4), ("SurfaceRAS", ON_CT - CENTRE)]
)
def test_an_atlas_on_another_grid_does_not_move_or_mirror_the_contacts(tmp_path, system, points):
    path = tmp_path / "electrodes.tsv"
    points.to_csv(path, sep="\t", index_label="name")
    (tmp_path / "coordsystem.json").write_text(json.dumps({"iEEGCoordinateSystem": system}))
    atlas = MRI.slicer[::-1, 2:]
    np.testing.assert_allclose(read_anatomy(MRI, path, atlas=atlas).electrodes, ON_CT)
    np.testing.assert_allclose(Case(mri=MRI, atlas=atlas, electrodes=path).places, ON_CT)
