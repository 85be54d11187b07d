"""Labels reach the right channels, however they and the channels are written."""

import copy
import pickle
import warnings
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.clinical.channel_table import clinical_marks
from mne_hfo_plugin.core.channels.labels import check_labels
from mne_hfo_plugin.core.layout import Correction, Layout
from mne_hfo_plugin.imaging import schematic_layout
from mne_hfo_plugin.io.clinical_tables.electrode_tables import read_coordinates
from mne_hfo_plugin.viewing.case import Case

PAIRS = ["A1-A2", "A2-A3", "A3-A4"]
FIRST_SHAFT = [f"RAF1-{n}" for n in range(1, 7)]
TWO_SHAFTS = FIRST_SHAFT + [f"RAF2-{n}" for n in range(1, 7)]


@pytest.fixture
def typed(tmp_path):
    def write(text, name="labels.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def events_on(channels, patient, layout=None):
    """One FRandR on each channel, and a second on the first."""
    table = pd.DataFrame({"channel": [channels[0], *channels], "duration": 0.05, "kind": "frandr"})
    table["onset"] = np.arange(len(table), dtype=float)
    events = hfo.HFOEvents.from_data_frame(table, channels=channels, seconds=60, patient=patient)
    if layout is not None:
        for name, coverage in events.coverage.items():
            events.coverage[name] = replace(coverage, layout=layout.to_dict())
    return events


def marked(events, label="resected"):
    marks = clinical_marks(events)[label]
    return marks.index[marks].tolist()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    answers=st.lists(st.booleans(), min_size=3, max_size=8).filter(any),
    header=st.sampled_from(["name", "channel", "contact"]),
    spelling=st.sampled_from(["LH{}-LH{}", "LH{}-{}", "EEG lh0{}-lh0{}"]),
)
def test_a_label_given_to_a_pair_stays_that_pairs(tmp_path_factory, answers, header, spelling):
    folder = tmp_path_factory.mktemp("pairs")
    rows = [spelling.format(n, n + 1) + f",{yes:d}" * 3 for n, yes in enumerate(answers, 1)]
    (folder / "labels.csv").write_text("\n".join([f"{header},soz,resected,excluded", *rows]))
    channels = [f"LH{n}-LH{n + 1}" for n in range(1, len(answers) + 1)]
    events = events_on(channels, hfo.read_labels(folder / "labels.csv").with_recordings([]))
    saved = hfo.read_events(events.save(folder / "events.tsv"))
    expected = [name for name, yes in zip(channels, answers, strict=True) if yes]
    for label in ("soz", "resected", "excluded"):
        assert marked(events, label) == marked(saved, label) == expected


def test_every_use_of_a_pairs_label_agrees(typed):
    patient = hfo.read_labels(typed("name,soz,resected\nA1-A2,1,1\nA3-A4,1,1"))
    events = events_on(PAIRS, patient)
    assert hfo.resection_ratio(["A2-A3"], patient) == 0
    assert hfo.resection_ratio(PAIRS, patient, contacts="either") == pytest.approx(2 / 3)
    assert hfo.resection_ratio(events) == 3 / 4
    assert hfo.soz_overlap(["A2-A3"], events)["both"] == 0
    assert hfo.SOZClassifier()._positives(events, None) == {"A1-A2", "A3-A4"}
    assert Case(events).picture().channels["soz"].tolist() == [True, False, True]
    assert marked(events_on(["A1", "A4", "A5"], patient)) == ["A1", "A4"]
    again = hfo.Patient(resected=patient.resected)
    for other in (copy.deepcopy(patient), pickle.loads(pickle.dumps(patient)), again):
        assert marked(events_on(PAIRS, other)) == ["A1-A2", "A3-A4"]


def test_editing_the_contacts_overrides_the_pairs_that_it_touches(typed):
    patient = hfo.read_labels(typed("name,resected\nA1-A2,1\nA2-A3,0\nA3-A4,1\nA4-A5,0"))
    channels = [*PAIRS, "A4-A5"]
    patient.resected.add("A5")
    assert marked(events_on(channels, patient)) == ["A1-A2", "A3-A4", "A4-A5"]
    patient.resected.remove("A1")
    assert marked(events_on(channels, patient)) == ["A3-A4", "A4-A5"]
    patient.resected = {"A2", "A3"}
    assert marked(events_on(channels, patient)) == ["A2-A3"]


def test_the_pairs_of_a_public_data_set_keep_their_labels(data):
    folder = data / "clinical-tables" / "ds005398" / "sub-UCLA50"
    table = pd.read_csv(next(folder.rglob("*_channels.tsv")), sep="\t", index_col="name")
    events = events_on(table.index.tolist()[:50], hfo.read_labels(folder))
    for label, column in {"soz": "soz", "resected": "resection", "excluded": "bad"}.items():
        assert marked(events, label) == [name for name in events.channels if table[column][name]]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (FIRST_SHAFT, FIRST_SHAFT),
        ("RAF1-1 to RAF1-6", FIRST_SHAFT),
        ("RAF1-1..RAF1-6", FIRST_SHAFT),
        ("raf1-1-6", FIRST_SHAFT),
        ("RAF1-2", ["RAF1-2"]),
        ("RAF1-3, RAF2-1", ["RAF1-3", "RAF2-1"]),
    ],
)
def test_resecting_one_numbered_shaft_leaves_the_next_alone(labels, expected, tmp_path):
    patient = hfo.Patient(resected=labels)
    check_labels(patient, TWO_SHAFTS)
    events = events_on(TWO_SHAFTS, patient)
    assert marked(events) == marked(hfo.read_events(events.save(tmp_path))) == expected
    picture = Case(events).picture()
    assert picture.contacts.index[picture.contacts["resected"]].tolist() == expected


def test_numbered_shafts_in_a_table_and_as_pairs(typed):
    rows = [f"{name},{name in FIRST_SHAFT[:3]:d}" for name in TWO_SHAFTS]
    for header in ("name", "contact"):
        patient = hfo.read_labels(typed("\n".join([f"{header},resected", *rows])))
        assert patient.resected == set(FIRST_SHAFT[:3])
        assert hfo.resection_ratio(["RAF1-2", "RAF2-3"], patient) == 0.5
        pairs = ["RAF1-2-RAF1-3", "RAF1-3-RAF1-4", "RAF2-1-RAF2-2"]
        assert marked(events_on(pairs, patient)) == pairs[:1]
    assert schematic_layout(TWO_SHAFTS).groupby("y").size().tolist() == [6, 6]


def test_a_range_runs_along_a_shaft_whose_name_ends_in_a_number():
    channels = [f"LA_{shaft}_{n}" for shaft in (1, 2) for n in range(1, 5)]
    assert marked(events_on(channels, hfo.Patient(resected="LA_1_1-3"))) == channels[:3]


def test_a_backward_range_is_refused_once_it_is_known_to_be_no_contact():
    with pytest.raises(hfo.HFOError, match="lower to a higher"):
        check_labels(hfo.Patient(soz="AR4-1"), ["AR1", "AR2", "AR3", "AR4"])


def test_corrections_reach_labels_areas_and_the_viewer():
    channels = ["RHH1", "RH2", "LH1"]
    layout = Layout.of(channels, (Correction("RHH", read_as="RH"),))
    events = events_on(channels, hfo.Patient(resected="RH1"), layout)
    assert marked(events) == ["RHH1"]
    assert hfo.resection_ratio(hfo.HFOArea().predict(events), events.patient) == 1
    places = pd.DataFrame(np.eye(3) * 20, ["Rh01", "Rh02", "Lh01"], list("xyz"))
    picture = Case(events, electrodes=places).picture()
    assert picture.ratio == 1
    assert picture.contacts["rate"].tolist() == [2, 1, 1]


@pytest.mark.parametrize("row", ["Total,3", "TOTAL:,1", "Sum,2", "Total SOZ,1", "n,3", "Mean,0.5"])
def test_a_summary_row_is_no_contact(typed, row):
    assert hfo.read_labels(typed(f"contact,soz\nA1,1\nA2,0\n{row}")).soz == {"A1"}


def test_a_summary_row_is_no_patient_and_a_shaft_is_no_summary(typed):
    cohort = hfo.read_cohort(typed("patient,soz\nMax,A1\np2,B1\nTotal,2"))
    assert [patient.id for patient in cohort] == ["Max", "p2"]
    table = typed("electrode,contact,soz\nN,1,1\nSUM,1,1\nSUM,2,0\nTotal,3,2")
    assert hfo.read_labels(table).soz == {"N1", "SUM1"}
    table = typed("soz,contact,electrode\n1,1,LH\n1,2,Total\n1,2,Total")
    assert hfo.read_labels(table).soz == {"LH1"}


def test_a_column_of_zones_gives_the_soz(typed):
    text = "name\tseizure_zone\nA1\tSOZ\nA2\tIrritativeZone\nA3\tn/a\nA4\tNonSOZ\nA5\tSOZ, resected"
    with warnings.catch_warnings():
        warnings.simplefilter("error", hfo.HFOWarning)
        patient = hfo.read_labels(typed(text, "sub-1_electrodes.tsv"))
    assert (patient.soz, patient.resected) == ({"A1", "A5"}, {"A5"})


@pytest.mark.parametrize(
    ("column", "cell", "named"),
    [
        ("ictal_involvement", "yes", "ictal_involvement"),
        ("class", "SOZ", "class"),
        ("seizure_zone", "primary", "primary"),
    ],
)
def test_labels_that_are_not_understood_are_named(typed, column, cell, named):
    with pytest.warns(hfo.HFOWarning, match=f"'{named}'.* not understood"):
        patient = hfo.read_labels(typed(f"name\t{column}\nA1\t{cell}", "sub-1_electrodes.tsv"))
    assert not patient.soz


@pytest.mark.parametrize("header", ["Electrode,Contact", "Shaft,Contact No.", "Name,Number"])
def test_coordinates_join_a_shaft_and_a_number(typed, header):
    rows = "LH,1,-20,5,1\n,2,-25,5,1\nRH,1,20,5,1\nMean,,-8,5,1\nTotal,3,,,"
    points = read_coordinates(typed(f"{header},x,y,z\n{rows}")).points
    assert points["x"].to_dict() == {"LH1": -20, "LH2": -25, "RH1": 20}


def test_coordinates_find_their_channels_in_any_spelling(typed):
    rows = "RAF1,1,20,5,1\nRAF1,2,25,5,1\nRAF2,1,20,15,1\nRa,1,30,25,1"
    info = mne.create_info(["RAF2-1", "RAF1-1", "RAF1-2", "EEG RA01-Ref"], 2000, "seeg")
    read_coordinates(typed(f"electrode,contact,x,y,z\n{rows}")).place(info)
    places = [channel["loc"][:2] * 1000 for channel in info["chs"]]
    np.testing.assert_allclose(places, [[20, 15], [20, 5], [25, 5], [30, 25]])
