"""A template brain is used only when its frame is stated, and the two frames stay apart."""

import json

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.imaging.anatomy import read_anatomy, read_implantation
from mne_hfo_plugin.imaging.templates import template_of
from mne_hfo_plugin.imaging.volumes import values_at
from mne_hfo_plugin.io.clinical_tables.electrode_tables import read_coordinates, table_beside
from mne_hfo_plugin.simulation.head import simulate_electrodes
from mne_hfo_plugin.viz.cohort_map import cohort_map
from mne_hfo_plugin.workflows import results
from tests.signals import with_counts

NAMES = ["HL1", "HL2", "HL3"]
PLACES = pd.DataFrame({"x": [-22.0, -27, -32], "y": -20.0, "z": -16.0}, NAMES)
#: The worked example of FreeSurfer's wiki, CoordinateSystems: one point in MNI305 and in MNI152.
IN_MNI305 = (10, -20, 35)
IN_MNI152 = (10.695, -18.409, 36.137)

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")


def write_table(folder, space=None, system=None, places=PLACES):
    prefix = "sub-01_" + (f"space-{space}_" if space else "")
    places.to_csv(folder / f"{prefix}electrodes.tsv", sep="\t", index_label="name")
    if system:
        sidecar = json.dumps({"iEEGCoordinateSystem": system})
        (folder / f"{prefix}coordsystem.json").write_text(sidecar)
    return folder / f"{prefix}electrodes.tsv"


def on(frame, places=PLACES):
    table = places.copy()
    table.attrs = {"frame": "template", "template": frame}
    return table


def block(code):
    """Return a mask around HL1 and HL2, whose header gives its frame this code."""
    image = nib.Nifti1Image(np.ones((10, 9, 9), "u1"), from_matvec(np.eye(3), [-29, -24, -20]))
    image.set_sform(image.affine, code)
    return image


@pytest.mark.parametrize(
    "space, system, expected",
    [
        (None, "MNI152NLin2009cAsym", "mni152"),
        ("MNI152Lin", None, "mni152"),
        ("MNI", "MNI152NLin6Sym", "mni152"),
        ("fsaverage", "MNI305", "fsaverage"),
        (None, None, None),
        ("MNI", None, None),
        ("Talairach", "Talairach", None),
        ("ACPC", "ACPC", None),
        (None, "MNIColin27", None),
        (None, "fsaverageSym", None),
        ("MNI152Lin", "Other", None),
        ("MNI152Lin", "fsaverage", None),
    ],
)
def test_a_template_is_the_one_that_is_stated(tmp_path, space, system, expected):
    table = write_table(tmp_path, space, system)
    assert template_of(hfo.read_electrodes(table)) is template_of(expected)
    assert (read_implantation(None, table) is None) == (expected is None)


def test_a_montage_in_mni_tal_is_on_fsaverage():
    places = dict(zip(NAMES, PLACES.to_numpy() / 1000, strict=True))
    contacts = hfo.read_electrodes(mne.channels.make_dig_montage(places, coord_frame="mni_tal"))
    assert template_of(contacts).frame == "fsaverage"
    np.testing.assert_allclose(contacts, PLACES)


def test_overruling_a_stated_frame_is_said_and_moves_nothing(tmp_path):
    with pytest.warns(hfo.HFOWarning, match="states the frame fsaverage, but is read as mni152"):
        contacts = hfo.read_electrodes(write_table(tmp_path, "fsaverage"), frame="mni152")
    assert template_of(contacts).frame == "mni152"
    np.testing.assert_array_equal(contacts, PLACES)


def test_the_image_of_fsaverage_is_moved_by_freesurfers_matrix():
    fsaverage = template_of("fsaverage")
    np.testing.assert_allclose(apply_affine(fsaverage.to_mni152, IN_MNI305), IN_MNI152, atol=0.01)
    moved, original = (
        apply_affine(image.affine, ndimage.center_of_mass(np.asanyarray(image.dataobj)))
        for image in (fsaverage.mri, template_of("mni152").mri)
    )
    np.testing.assert_allclose(apply_affine(fsaverage.to_mni152, moved), original, atol=0.2)
    assert np.linalg.norm(moved - original) > 1.5
    assert "FreeSurfer's matrix" in fsaverage.caution
    assert (fsaverage.distance_outside(fsaverage.surface.vertices) < 3).mean() > 0.99


@pytest.mark.parametrize("frame", ["mni152", "fsaverage"])
def test_real_contacts_lie_in_the_template_on_the_side_of_their_names(data, frame):
    tables = sorted((data / "clinical-tables" / "ds004100").rglob("*_electrodes.tsv"))
    assert len(tables) == 2
    for table in tables:
        with pytest.warns(hfo.HFOWarning, match="declares the unit 'm'.*only in mm"):
            contacts = hfo.read_electrodes(table).dropna()
        assert template_of(contacts).frame == "fsaverage"
        assert ((contacts["x"] < 0) == contacts.index.str.startswith("L")).all()
        outside = template_of(frame).distance_outside(contacts.to_numpy())
        is_deep = contacts.index.str.extract(r"(\d+)$")[0].astype(int) <= 4
        assert outside[is_deep].max() < 2 and (outside < 10).mean() > 0.85


def test_real_contacts_in_their_own_frames_get_no_template_though_they_would_fit(data):
    for name in ("ds003848", "ds004473"):
        tables = list((data / "clinical-tables" / name).rglob("*_electrodes.tsv"))
        assert tables and all(read_implantation(None, table) is None for table in tables)


def test_contacts_far_from_their_template_are_warned_of_and_stop_no_analysis():
    with pytest.warns(hfo.HFOWarning, match="not drawn on their template"):
        assert read_implantation(None, on("mni152", PLACES + 300)) is None
    with pytest.warns(hfo.HFOWarning, match="1 of 3 contacts lie over 10 mm outside"):
        anatomy = read_anatomy(None, on("mni152", PLACES.assign(x=[-22, -27, -95])))
    assert "1 of 3 contacts lie over 10 mm outside" in anatomy.caution


def test_a_patients_own_images_and_a_template_do_not_meet_silently():
    for name in ("resection", "atlas"):
        with pytest.raises(hfo.HFOError, match="may be the patient's own"):
            read_anatomy(None, on("mni152"), **{name: block("scanner")})
    with pytest.raises(hfo.HFOError, match="may be the patient's own"):
        read_anatomy(None, on("fsaverage"), resection=block("mni"))
    anatomy = read_anatomy(None, on("mni152"), resection=block("mni"))
    assert anatomy.labelled(with_counts([9, 0, 0], NAMES)).patient.resected == {"HL1", "HL2"}

    own = hfo.simulation.simulate_head(NAMES, voxel_size=6).brain
    with pytest.warns(hfo.HFOWarning, match="The image must be that template"):
        anatomy = read_anatomy(own, on("mni152"))
    assert anatomy.template is None and "in a template's frame" in anatomy.caution
    with pytest.raises(hfo.HFOError, match="needs an MRI"):
        read_anatomy(None, PLACES)


def test_the_templates_table_is_taken_only_on_request(tmp_path):
    own = write_table(tmp_path, "ACPC")
    standard = write_table(tmp_path, "MNI152Lin")
    recording = tmp_path / "sub-01_task-rest_ieeg.edf"
    assert table_beside(recording) == table_beside(recording, ["fsaverage"]) == own
    assert table_beside(recording, ["mni152"]) == standard


@pytest.mark.parametrize("space, frame", [("fsaverage", None), (None, "mni152")])
def test_a_result_keeps_the_templates_frame(tmp_path, monkeypatch, space, frame):
    drawn = []
    monkeypatch.setattr(results, "report_figure", lambda _, anatomy, __: drawn.append(anatomy))
    monkeypatch.setattr(results, "report_page", lambda *_: "")
    table = read_coordinates(write_table(tmp_path, space, places=PLACES / 1000))
    anatomy = frame and read_anatomy(None, table, frame=frame)
    events = with_counts([9, 0, 0], NAMES)
    results.write_results(events, tmp_path / "out", coordinates=table, anatomy=anatomy)
    with noting_warnings() as notes:
        saved = hfo.read_electrodes(tmp_path / "out" / "electrodes.tsv")
    assert template_of(saved) is drawn[0].template is template_of(space or frame)
    assert not notes
    np.testing.assert_allclose(saved, PLACES)


def test_the_cohorts_map_accounts_for_every_patient(tmp_path):
    counts = {"mni": 30, "fs": 30, "own": 30, "none": 30, "lost": 30, "empty": 0}
    cohort = [
        with_counts([count, 0, 0], NAMES, patient=hfo.Patient(id=id))
        for id, count in counts.items()
    ]
    marks = pd.DataFrame({"onset": [1.0], "duration": 0.05, "channel": "HL1"})
    unsorted = hfo.HFOEvents.from_data_frame(marks, channels=NAMES, seconds=60)
    cohort.append(unsorted.with_patient(hfo.Patient(id="unsorted")))
    at_example = pd.DataFrame([IN_MNI305], ["HL1"], list("xyz"), float)
    electrodes = {
        "mni": on("mni152"),
        "fs": on("fsaverage", at_example),
        "own": PLACES,
        "lost": on("mni152", PLACES[1:]),
        "empty": on("mni152"),
        "unsorted": on("mni152"),
    }
    first, second = cohort_map(hfo.outcome_table(cohort), cohort, electrodes).areas
    np.testing.assert_array_equal(first.places, PLACES[:1])
    np.testing.assert_allclose(second.places, [IN_MNI152], atol=0.01)

    path = hfo.write_cohort_report(cohort, tmp_path / "cohort.html", electrodes=electrodes)
    page = path.read_text("utf-8")
    for text in [
        "2 of 7 patients are shown",
        "frame (2): own, none.",
        "has a place (1): lost.",
        "an empty area (1): empty.",
        "not analysed (1): unsorted.",
        "matrix (1): fs.",
    ]:
        assert text in page


def test_simulated_shafts_lie_in_the_template_and_hl_in_its_hippocampus():
    shafts = [f"{letter}{side}" for letter in "ABCDEFGHIJKMNOPQSTUV" for side in "LR"]
    contacts = simulate_electrodes(f"{shaft}{n}" for shaft in shafts for n in range(1, 9))
    template = template_of(contacts)
    assert template.distance_outside(contacts.to_numpy()).max() < 5
    assert not contacts.duplicated().any()
    assert ((contacts["x"] < 0) == (contacts.index.str[1] == "L")).all()
    assert simulate_electrodes(["LA1", "LB1"])["x"].max() < 0

    from nilearn.datasets import load_mni152_gm_template

    focus = contacts.loc[["HL2", "HL3"]].to_numpy()
    assert values_at(load_mni152_gm_template(), focus).min() > 0.5
    body_of_hippocampus = (-28, -20, -15)  # read off the template's coronal slice
    assert np.linalg.norm(focus - body_of_hippocampus, axis=1).max() < 6


@pytest.mark.parametrize(("right", "left"), [("RPAR", "LPAR"), ("A", "A'"), ("HR", "HL")])
def test_a_simulated_shaft_lies_on_the_side_that_its_name_states(right, left):
    contacts = simulate_electrodes(f"{shaft}{n}" for shaft in (right, left) for n in (1, 2))
    assert contacts.loc[f"{left}1", "x"] < 0 < contacts.loc[f"{right}1", "x"]
