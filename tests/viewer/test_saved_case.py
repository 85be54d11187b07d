"""The case that is saved beside a result, without a window."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import from_matvec

import mne_hfo_plugin as hfo
from mne_hfo_plugin.viewing.contact_editor import ContactEditor
from mne_hfo_plugin.workflows import Case, write_results
from tests.signals import with_bursts

SAMPLE = Path(__file__).parents[1] / "saved/v3/case"
GRID = from_matvec(4 * np.eye(3), [-80, -80, -80])
#: Along x, on voxels 10, 12 and 30.
CONTACTS = pd.DataFrame({"x": [-40.0, -32.0, 40.0], "y": 0.0, "z": 0.0}, ["A1", "A2", "A3"])
SHIFT = from_matvec(np.eye(3), [8, 0, 0])


def ball(path, level=100, air=0):
    radius = np.linalg.norm(np.indices((41, 41, 41)) - 20, axis=0)
    nib.save(nib.Nifti1Image(np.where(radius < 17, level, air).astype(np.int16), GRID), path)
    return path


def write_result(folder, patient="p1", kind="hfo", seconds=60):
    marks = pd.DataFrame({"onset": range(1, 21), "duration": 0.05, "channel": "A2"})
    events = hfo.HFOEvents.from_data_frame(
        marks.assign(kind="ripple"),
        channels=["A1", "A2", "A3"],
        seconds=seconds,
        patient=hfo.Patient(id=patient, resected="A3"),
    )
    write_results(events, folder, area=hfo.HFOArea(kind), overwrite=True)


def paint(case, voxel):
    data = np.zeros_like(case.mask.data)
    data[voxel, 20, 20] = 1
    case.keep_painted_mask(replace(case.mask, data=data))


@pytest.fixture
def study(tmp_path):
    """A folder with ``images`` and with ``out``, whose case has all its parts and choices."""
    study = tmp_path / "study"
    images = study / "images"
    images.mkdir(parents=True)
    write_result(study / "out")
    case = Case(
        study / "out",
        mri=ball(images / "T1.nii.gz"),
        ct=ball(images / "ct.nii.gz", 40, -1000),
        atlas=ball(images / "aseg.nii.gz", 17),
        electrodes=CONTACTS - [8, 0, 0],
        electrodes_on="ct",
        transform=SHIFT,
    )
    paint(case, 12)
    case.area = hfo.HFOArea("ripple", "tukey")
    case.margin = 1.5
    case.radiological = True
    case.save()
    return study


def assert_is_whole(case):
    np.testing.assert_allclose(case.places, CONTACTS)
    np.testing.assert_allclose(case.ct.origin, [-72, -80, -80])
    assert case.mri.data.max() == 100 and set(case.regions) == {"Left-Hippocampus"}
    assert np.argwhere(case.mask.data).tolist() == [[12, 20, 20]]
    assert case.patient.resected == {"A2"}
    assert (case.area.kind, case.area.rule) == ("ripple", "tukey")
    assert case.margin == 1.5 and case.radiological


def test_a_case_reopens_whole_after_the_study_or_the_results_alone_have_moved(study):
    moved = study.rename(study.with_name("archive"))
    assert_is_whole(Case(moved / "out"))
    moved.rename(study)
    assert_is_whole(Case((study / "out").rename(study.with_name("alone"))))


def test_the_sample_of_the_format_opens_whole(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    write_result(tmp_path / "out")
    assert_is_whole(Case(tmp_path / "out"))


def test_opening_alone_writes_nothing(tmp_path):
    write_result(tmp_path)
    case = Case(tmp_path)
    case.use_leading_area()
    case.save()
    assert not (tmp_path / "case").exists()


def test_a_namesake_is_not_taken_and_a_missing_image_is_not_forgotten(study):
    mri = study / "images/T1.nii.gz"
    original = mri.read_bytes()
    ball(mri, level=55)
    with pytest.warns(hfo.HFOWarning, match="MRI is not shown.*not the file that was saved"):
        case = Case(study / "out")
    assert case.mri is None
    case.save()
    mri.write_bytes(original)
    assert_is_whole(Case(study / "out"))


def test_contacts_on_a_missing_ct_are_not_laid_on_the_mri(study):
    (study / "images/ct.nii.gz").unlink()
    with pytest.warns(hfo.HFOWarning, match="CT is not shown.*missing"):
        assert Case(study / "out").schematic


def test_another_patients_result_neither_gets_the_case_nor_replaces_it(study):
    saved = (study / "out/case/case.json").read_bytes()
    write_result(study / "out", patient="p2")
    with pytest.warns(hfo.HFOWarning, match="another patient"):
        case = Case(study / "out")
    assert case.mri is None and case.mask is None
    case.margin = 3
    with pytest.raises(hfo.HFOError, match="another patient"):
        case.save()
    assert (study / "out/case/case.json").read_bytes() == saved


def test_a_new_detection_keeps_the_images_and_its_own_new_area(study):
    write_result(study / "out", kind="auto", seconds=90)
    case = Case(study / "out")
    assert case.area.kind == "auto" and case.patient.resected == {"A2"}


def test_a_painted_mask_outlives_the_one_that_replaces_it(study):
    (painted,) = (study / "out/case").glob("resection*")
    content = painted.read_bytes()
    case = Case(study / "out", resection=ball(study / "mask.nii.gz", 1))
    case.save()
    for voxel in (10, 30):
        paint(case, voxel)
        case.save()
    assert painted.read_bytes() == content
    assert len(list((study / "out/case").glob("resection*"))) == 2
    case = Case(study / "out")
    assert case.patient.resected == {"A3"}
    case.drop_mask()
    case.save()
    assert not Case(study / "out").has_mask


def test_a_mask_that_does_not_decide_is_kept_as_it_is(study):
    case = Case(study / "out")
    case.mask_decides = False
    case.save()
    case = Case(study / "out")
    assert case.patient.resected == {"A3"} and case.mask.data[12, 20, 20] == 1


def test_another_table_is_not_read_as_the_saved_one_was(study):
    Case(study / "out", electrodes=CONTACTS).save()
    np.testing.assert_allclose(Case(study / "out").places, CONTACTS)


def test_another_ct_under_the_saved_registration_gives_a_warning(study):
    with pytest.warns(hfo.HFOWarning, match="CT was replaced.*transform"):
        Case(study / "out", ct=ball(study / "other.nii.gz", 50, -1000))


def test_two_viewers_keep_each_others_changes(study):
    first, second = Case(study / "out"), Case(study / "out")
    paint(first, 10)
    first.save()
    second.margin = 2
    second.save()
    case = Case(study / "out")
    assert case.margin == 2 and case.patient.resected == {"A1"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"FormatVersion": 2}, "format version 2"),
        ({"Parts": 3}, "damaged"),
        ({"Parts": {"mri": {}}}, "damaged"),
        ({"Parts": {"transform": [1, 2]}}, "damaged"),
        ({"Choices": {"Margin": "wide"}}, "damaged"),
    ],
)
def test_a_damaged_case_does_not_keep_the_events_from_opening(study, change, cause):
    path = study / "out/case/case.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.warns(hfo.HFOWarning, match=cause):
        assert len(Case(study / "out").findings.events) == 20


def test_a_recordings_new_place_is_remembered(tmp_path):
    recording = tmp_path / "a_ieeg.fif"
    with_bursts([1, 2], 40).save(recording)
    hfo.STEDetector().predict(hfo.read_raw(recording)).save(tmp_path / "out")
    renamed = recording.rename(tmp_path / "b_ieeg.fif")
    Case(tmp_path / "out", recording=renamed).save()
    assert Case(tmp_path / "out").findings.events.signals


def test_the_viewer_opens_with_the_commands_images_and_its_resection(tmp_path):
    from mne_hfo_plugin.cli import main

    with_bursts([1, 2, 3], 40, channels=3).save(tmp_path / "a_ieeg.fif")
    CONTACTS.to_csv(tmp_path / "contacts.csv", index_label="name")
    (tmp_path / "labels.csv").write_text("participant_id,resected\np1,A3\n")
    mask = np.zeros((41, 41, 41), np.uint8)
    mask[10, 20, 20] = 1
    nib.save(nib.Nifti1Image(mask, GRID), tmp_path / "mask.nii.gz")
    files = {"electrodes": "contacts.csv", "labels": "labels.csv", "resection": "mask.nii.gz"}
    options = [f"--{name}={tmp_path / file}" for name, file in files.items()]
    options += ["--frame=scanner", "--detector=ste", f"--out={tmp_path / 'out'}"]
    assert main(["detect", str(tmp_path / "a_ieeg.fif"), *options]) == 0

    case = Case(tmp_path / "out")
    assert case.mask.data[10, 20, 20] == 1 and case.patient.resected == {"A3"}
    assert case.patient.mask.only_inside == {"A1"}
    case.mask_decides = True
    assert case.patient.resected == {"A1"}


def test_a_template_is_shown_only_when_asked_for_and_gives_way_to_the_patients_mri(tmp_path):
    write_result(tmp_path / "out")
    CONTACTS.to_csv(tmp_path / "contacts.csv", index_label="name")
    case = Case(tmp_path / "out", electrodes=tmp_path / "contacts.csv")
    assert case.template is None and case.mri is None
    case.load(frame="fsaverage")
    with pytest.raises(hfo.HFOError, match="may be the patient's own"):
        case.load(resection=ball(tmp_path / "mask.nii.gz", 1))
    paint(case, 10)
    case.save()

    case = Case(tmp_path / "out")
    assert case.template == "fsaverage template" and case.mask.data[10, 20, 20] == 1
    assert len(case.surface.vertices) == 2 * 10_242  # fsaverage5's two hemispheres
    np.testing.assert_allclose(case.places, CONTACTS)
    other = case.without_frame()
    other.drop_mask()
    other.load(electrodes=tmp_path / "contacts.csv")
    assert other.template is None and other.mri is None
    with pytest.warns(hfo.HFOWarning, match="template space"):
        case.load(mri=ball(tmp_path / "T1.nii.gz"))
    assert case.template is None and case.mri.data.shape == (41, 41, 41)


@pytest.mark.filterwarnings("ignore:.*template space")
def test_placed_contacts_do_not_reopen_in_the_frame_of_the_table_that_they_replaced(tmp_path):
    write_result(tmp_path / "out")
    case = Case(tmp_path / "out", mri=ball(tmp_path / "T1.nii.gz"), electrodes=CONTACTS)
    case.load(frame="mni152")
    case.save()
    case, sources = ContactEditor(case).for_loading()
    case.load(**sources)
    case.save()
    assert Case(tmp_path / "out").places.attrs["frame"] == "scanner"


def test_the_table_says_why_an_excluded_channel_is_not_in_the_area():
    marks = {"onset": range(1, 21), "duration": 0.05, "channel": "A2"}
    events = hfo.HFOEvents.from_data_frame(
        marks, channels=["A1", "A2", "A3"], seconds=60, patient=hfo.Patient(excluded="A2")
    )
    assert Case(events).picture().channels["excluded"].tolist() == [False, True, False]
