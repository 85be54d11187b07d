import datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from tests.signals import with_bursts

CONTACTS = [
    ["Contact", "SOZ", "Resected", "Eloquent", "Remark"],
    ["AR1", "yes", "1.0", "", "très actif"],
    ["AR2", "no", "1.0", "", ""],
    ["HL1-3", "", "0.0", "x", ""],
]
EXPECTED = ({"AR1"}, {"AR1", "AR2"}, {"HL1", "HL2", "HL3"})


def sets(patient):
    return patient.soz, patient.resected, patient.excluded


@pytest.fixture
def typed(tmp_path):
    def write(text):
        (tmp_path / "labels.csv").write_text(text)
        return tmp_path / "labels.csv"

    return write


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Contacts of March, second implantation\n\n", "sep=;\n"]),
    upper=st.booleans(),
    pad=st.sampled_from(["", " ", "\xa0"]),
)
def test_every_way_of_saving_gives_the_same_labels(
    tmp_path_factory, encoding, separator, newline, title, upper, pad
):
    text = newline.join(separator.join(pad + cell + pad for cell in row) for row in CONTACTS)
    text = text.upper() if upper else text
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(
        (title + (text if separator == "," else text.replace(".", ","))).encode(encoding)
    )
    assert sets(hfo.read_labels(path)) == EXPECTED


@given(st.text('contact,soz;\t"\nA1-2 yes\x00', max_size=60))
def test_any_text_gives_labels_or_a_clear_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("contact,soz\n" + text)
    try:
        assert all(isinstance(name, str) for name in hfo.read_labels(path).soz)
    except hfo.HFOError as error:
        assert "any.csv" in str(error)


def test_a_workbook_with_a_title_reads_the_same_until_excel_makes_a_date(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Patient 7"], [], *CONTACTS]:
        book.active.append(row)
    book.create_sheet("Notes").append(["nothing here"])
    book.save(tmp_path / "a.xlsx")
    assert sets(hfo.read_labels(tmp_path / "a.xlsx")) == EXPECTED
    book.active["A4"] = datetime.date(2026, 3, 1)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(hfo.HFOError, match=r"line 4.*date"):
        hfo.read_labels(tmp_path / "a.xlsx")


def test_a_row_for_each_patient_lists_ranges_and_leaves_the_unknown_unknown(typed):
    path = typed('Patient;Name;SOZ;Resection;ILAE\np1;Doe;AR1-2;"AR1-3; HL2";1,0\np2;Roe;;n/a;\n')
    first, second = hfo.read_cohort(path)
    assert (first.id, first.resected, first.ilae) == ("p1", {"AR1", "AR2", "AR3", "HL2"}, 1)
    assert (second.soz, second.seizure_free) == (set(), None)
    assert hfo.read_labels(path, patient="P1").soz == {"AR1", "AR2"}


def test_a_dash_is_a_range_among_contacts_and_a_pair_among_channels(typed):
    assert len(hfo.read_labels(typed("contacts,soz\nAR1-4,yes")).soz) == 4
    with pytest.warns(hfo.HFOWarning, match="read as a pair"):
        assert hfo.read_labels(typed("channel,soz\nAR1-4,yes")).soz == {"AR1", "AR4"}
    assert hfo.read_labels(typed("electrode,contact,soz\nAR,1,no\n,2,yes")).soz == {"AR2"}


@pytest.mark.parametrize(
    ("column", "cell", "free"),
    [
        ("outcome", "F", False),
        ("outcome", "S", True),
        ("outcome", "NR", None),
        ("outcome", "Engel IIa", False),
        ("engel", "1B", True),
        ("ilae_score", "-1.0", None),
        ("ILAE class", "2", False),
        ("Seizure free?", "yes", True),
    ],
)
def test_outcomes_in_each_scale(typed, column, cell, free):
    assert hfo.read_labels(typed(f"id,{column}\np1,{cell}")).seizure_free is free


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2", "no header"),
        ("contact,colour\nA1,red", "needs"),
        ("contact,soz\nA1,maybe", "line 2.*'maybe'"),
        ("contact,soz\nA1,yes\nA1,no", "both yes and no"),
        ("contact,soz,SOZ\nA1,yes,no", "Keep one"),
        ("id,soz\np1,A1,A2", "more cells"),
        ("id,outcome\np1,1\np2,0", "no clear outcome"),
        ("id,ilae\np1,7", "no clear outcome"),
        ("id,soz\np1,A1\np1,A2", "repeats"),
        ("id,soz\np1,A1\np2,A2", "Say which"),
        ("id,soz\np1,A4-1", "lower to a higher"),
        ("id,resected\np1,left temporal", "no numbered contact"),
    ],
)
def test_what_is_ambiguous_is_named(typed, text, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        hfo.read_labels(typed(text))


@pytest.mark.parametrize("cells", ["F,1,,", "S,,IV,", ",2,IV,", ",4,I,", "S,,,no"])
def test_contradictory_outcomes_are_unknown(typed, cells):
    with pytest.warns(hfo.HFOWarning, match="contradicts"):
        assert (
            hfo.read_labels(typed(f"id,outcome,ilae,engel,seizure free\np1,{cells}")).seizure_free
            is None
        )


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("contact,soz\nA1,yes\nA2,?", "whether A2 are soz"),
        ("id,soz,engle\n01,A1,IA", "Did you mean 'engel'"),
    ],
)
def test_what_would_be_lost_is_warned_of(typed, text, doubt):
    with pytest.warns(hfo.HFOWarning, match=doubt):
        assert hfo.read_labels(typed(text), patient="1").soz == {"A1"}


def test_a_label_that_matches_no_contact_stops_the_run_with_a_suggestion():
    with pytest.raises(hfo.HFOError, match=r"SOZ contacts AA2 .* Did you mean 'A2'"):
        hfo.STEDetector().predict(hfo.Patient(with_bursts([], 5, channels=2), soz="AA2"))


def marked(folder, pattern, column, yes):
    """The contacts that any table marks, read with pandas alone."""
    names = set()
    for path in folder.rglob(pattern):
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
        for name in table["name"][table[column].str.contains(yes)] if column in table else ():
            names |= set(name.removesuffix("-AV").replace(" ", "").split("-"))
    return names


@pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
@pytest.mark.parametrize(
    ("dataset", "table", "soz", "resected", "outcomes"),
    [
        (
            "ds004100",
            "channels",
            ("status_description", "soz"),
            ("status_description", "resect"),
            {"HUP060": False, "HUP064": True},
        ),
        ("ds003876", "channels", ("soz", "yes"), ("rz", "yes"), {"NIH1": True, "NIH10": False}),
        (
            "ds005398",
            "channels",
            ("soz", "1"),
            ("resection", "1"),
            {"Detroit001": True, "Detroit003": False},
        ),
        ("ds003844", "electrodes", ("soz", "yes"), ("resected", "yes"), {"RESP0059": None}),
        ("ds003848", "electrodes", ("soz", "yes"), ("resected", "yes"), {"RESP0521": None}),
        ("ds003029", "channels", ("soz", "yes"), ("rz", "yes"), {"jh101": False, "jh102": None}),
        ("ds004944", "channels", ("soz", "yes"), ("rz", "yes"), {"01": True}),
        ("ds004473", "channels", ("soz", "yes"), ("rz", "yes"), {"1": None}),
    ],
)
def test_openneuro_tables_give_their_contacts_and_outcomes(
    data, dataset, table, soz, resected, outcomes
):
    root = data / "clinical-tables" / dataset
    cohort = {patient.id: patient for patient in hfo.read_cohort(root)}
    assert {id: cohort[f"sub-{id}"].seizure_free for id in outcomes} == outcomes
    for folder in root.glob("sub-*"):
        expected = [marked(folder, f"*_{table}.tsv", *column) for column in (soz, resected)]
        for patient in (cohort[folder.name], hfo.read_labels(folder)):
            assert [patient.soz, patient.resected] == expected
            assert patient.recordings == []


def test_an_outcome_column_is_ilae_where_its_sidecar_says_so(data):
    assert {p.ilae for p in hfo.read_cohort(data / "clinical-tables" / "ds004944")} == {1, 3, 5}


def test_a_grid_that_moved_between_sessions_is_warned_of(data):
    folder = data / "clinical-tables" / "ds003844" / "sub-RESP0059"
    with pytest.warns(hfo.HFOWarning, match="session="):
        pooled = hfo.read_labels(folder)
    assert hfo.read_labels(folder, session="SITUATION1B").resected < pooled.resected


def test_a_cohort_has_its_recordings(data):
    (patient,) = hfo.read_cohort(data / "zurich-excerpt", participants=["01"])
    assert [path.suffix for path in patient.recordings] == [".vhdr"]


@pytest.mark.parametrize("again", ["p1", "sub-P1"])
def test_a_patient_is_one_in_every_spelling(typed, again):
    with pytest.raises(hfo.HFOError, match="repeats 'P1'"):
        hfo.read_cohort(typed(f"participant_id,soz\nP1,AR1\n{again},HL2\n"))
    (patient,) = hfo.read_cohort(typed(f"participant_id,contact,soz\nP1,AR1,1\n{again},HL2,1\n"))
    assert (patient.id, patient.soz) == ("P1", {"AR1", "HL2"})


def test_a_sessions_folder_gives_that_sessions_labels(tmp_path):
    for session, contact in {"ses-1": "AR1", "ses-2": "HL2"}.items():
        folder = tmp_path / "sub-01" / session / "ieeg"
        folder.mkdir(parents=True)
        (folder / f"sub-01_{session}_electrodes.tsv").write_text(f"name\tsoz\n{contact}\tyes\n")
    assert hfo.read_labels(folder).soz == hfo.read_labels(folder.parent).soz == {"HL2"}
    assert hfo.read_labels(tmp_path / "sub-01").soz == {"AR1", "HL2"}


def test_an_outcome_with_a_question_mark_is_not_taken_for_certain(typed):
    with pytest.raises(hfo.HFOError, match="no clear outcome"):
        hfo.read_labels(typed("participant_id,outcome\n01,seizure-free?\n"))
