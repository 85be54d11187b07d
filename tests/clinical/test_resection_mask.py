"""A mask gives the resection when no labels do, and an atlas names the area's regions."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from nibabel.affines import from_matvec

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.channel_table import clinical_marks
from mne_hfo_plugin.clinical.resection import with_mask
from mne_hfo_plugin.imaging.masks import named_regions
from mne_hfo_plugin.io.clinical_tables.electrode_tables import read_coordinates
from mne_hfo_plugin.viz import report
from mne_hfo_plugin.viz.anatomy_text import mask_text
from mne_hfo_plugin.workflows import Analysis, results
from mne_hfo_plugin.workflows.account import SavedAccount
from tests.signals import with_counts

CONTACTS = [f"A{n}" for n in range(1, 6)]
PAIRS = [f"A{n}-A{n + 1}" for n in range(1, 5)]
#: A5 has no place. The mask ends at x = -27.5, so that A3 is 2.5 mm from it.
PLACES = pd.DataFrame({"x": [-20.0, -25, -30, -35], "y": 1.0, "z": 1.0}, CONTACTS[:4])
MASK = nib.Nifti1Image(np.ones((10, 3, 3), "u1"), from_matvec(np.eye(3), [-27, 0, 0]))
DISTANCES = pd.Series([0, 0, 2.5, 7.5], CONTACTS[:4])


def atlas():
    """Return the hippocampus on the mask, then the left white matter; and the right further up."""
    labels = np.full((24, 3, 6), 2, "i2")
    labels[13:, :, :3] = 17
    labels[:, :, 3:] = 41
    return nib.Nifti1Image(labels, from_matvec(np.eye(3), [-40, 0, 0]))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(report, "image", lambda *_, **__: "")


@given(st.lists(st.sampled_from([0, 3, np.nan]), min_size=5, max_size=5))
def test_a_pair_is_resected_spared_or_unknown_by_three_valued_logic(distances):
    events = with_counts([1] * 4, PAIRS)
    patient = with_mask(hfo.Patient(), pd.Series(distances, CONTACTS), events)
    inside = pd.array([None if np.isnan(mm) else mm == 0 for mm in distances], "boolean")
    expected = (inside[:-1] & inside[1:]).tolist() if inside.any() else [pd.NA] * 4
    assert clinical_marks(events.with_patient(patient))["resected"].tolist() == expected


def test_a_contact_without_a_place_is_not_counted_as_spared():
    events = with_counts([6, 0, 0, 2, 50], CONTACTS)
    patient = with_mask(hfo.Patient(), DISTANCES, events)
    assert hfo.resection_ratio(["A1", "A4"], patient) == 0.5
    assert np.isnan(hfo.resection_ratio(["A1", "A5"], patient))
    assert hfo.resection_ratio(events, patient) == 6 / 8
    assert "Without a place, so unknown: A5." in mask_text(patient)
    marks = hfo.viz.plot_rates(events.with_patient(patient), fig=Figure()).axes[-1]
    assert [(text.get_text(), text.get_position()[0]) for text in marks.texts] == [("?", 4)]


def test_labels_decide_unless_they_are_overruled_and_the_differences_are_named():
    events = with_counts([1] * 4, PAIRS)
    labelled = hfo.Patient(resected="A2-3, A5")
    patient = with_mask(labelled, DISTANCES, events)
    assert patient.resected == {"A2", "A3", "A5"} and labelled.mask is None
    assert "Labelled as resected, but not in the mask (0 mm): A3." in mask_text(patient)
    assert "Not labelled as resected, but in the mask (0 mm): A1." in mask_text(patient)

    overruled = with_mask(labelled, DISTANCES, events, margin=1, overrule=True)
    assert overruled.resected == {"A1", "A2", "A5"}
    assert with_mask(overruled, DISTANCES, events).mask == overruled.mask


def test_what_a_mask_gave_is_no_label_and_its_account_goes_when_it_is_edited():
    patient = with_mask(hfo.Patient(), DISTANCES)
    saved = hfo.Patient.from_dict(json.loads(json.dumps(patient.to_dict())))
    assert with_mask(saved, DISTANCES, margin=3).resected == {"A1", "A2", "A3"}
    saved.resected.add("A4")
    assert saved.mask is None


def test_a_mask_without_contacts_gives_no_ratio_of_zero():
    patient = with_mask(hfo.Patient(), DISTANCES + 40)
    assert np.isnan(hfo.resection_ratio(["A1"], patient))
    assert "No contact lies in the mask" in mask_text(patient)


def test_names_are_matched_in_any_spelling_and_only_recorded_contacts_count():
    events = with_counts([1, 1], ["EEG A01-Ref", "EEG A02-Ref"])
    patient = with_mask(hfo.Patient(), pd.Series([0, 9, 0], ["a1", "a2", "B1"]), events)
    assert clinical_marks(events.with_patient(patient))["resected"].tolist() == [True, False]
    assert len(patient.resected) == 1


def test_every_output_follows_the_mask_and_names_regions(tmp_path, monkeypatch, no_pictures):
    events = with_counts([0, 40, 0, 0], PAIRS)
    monkeypatch.setattr(Analysis, "run", lambda *_, **__: events)
    PLACES.to_csv(tmp_path / "contacts.csv", index_label="name")
    analysis = Analysis(coordinates=read_coordinates(tmp_path / "contacts.csv"))
    patient = hfo.simulate_patient(shafts={"A": 5}, soz="A2", duration=2, random_state=0)
    out = tmp_path / "out"
    images = {"resection": MASK, "atlas": atlas(), "frame": "scanner", "resection_margin": 3}
    said = results.detect_and_write(patient, out, analysis, **images)

    alone = hfo.write_report(events, tmp_path / "alone.html", electrodes=PLACES, **images)
    for text in (said, (out / "report.html").read_text("utf-8"), alone.read_text("utf-8")):
        assert "A1-3. Area channels in it: 1 of 1" in text
        assert "100%, without the unknown channels" in text
        assert "The mask gives the resection: the contacts within 3 mm of the mask" in text
        assert "A2-A3: Left-Hippocampus / Left-Cerebral-White-Matter" in text
    channels = pd.read_csv(out / "channels.tsv", sep="\t")
    assert channels["resected"].tolist() == [True, True, False, False]
    assert set(channels["resected_by"]) == {"mask, 3 mm"}
    assert channels["region"][0] == "Left-Hippocampus"
    assert channels["region"][3] == "Left-Cerebral-White-Matter / no place"
    saved = hfo.read_events(out).patient
    assert saved.resected == {"A1", "A2", "A3"} and saved.mask.unknown == ["A5"]
    assert SavedAccount(out).entries["Sources"]["resection_margin"] == 3


@pytest.mark.parametrize(
    "options, message",
    [
        ({"resection": MASK}, "--frame scanner"),
        ({"resection_margin": 2}, "Give --resection"),
        ({"resection": MASK, "frame": "scanner", "resection_margin": -1}, "resection_margin"),
    ],
)
def test_a_mask_that_cannot_be_used_safely_is_refused(tmp_path, options, message):
    events = with_counts([1] * 4, PAIRS)
    with pytest.raises(hfo.HFOError, match=message):
        hfo.write_report(events, tmp_path / "report.html", electrodes=PLACES, **options)


def test_only_an_atlas_in_freesurfers_numbers_names_regions(data):
    folder = data / "imaging" / "seeg-surface-ras"
    contacts = hfo.read_electrodes(
        folder / "electrodes.tsv", image=folder / "brain.mgz", frame="surface"
    )
    assert named_regions(contacts, folder / "aparc+aseg.mgz")["LAMY1"].startswith("Left")
    assert named_regions(contacts, folder / "brain.mgz") is None
