import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin import Layout
from mne_hfo_plugin.core.layout import Correction

CAP = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]


def run(form, first, last):
    return [form.format(number) for number in range(first, last + 1)]


DEPTH = run("HL{}", 1, 4)


@pytest.mark.parametrize(
    ("names", "beside", "role"),
    [
        (run("RAF1-{}", 1, 6), run("RAF2-{}", 1, 6), "contact"),
        (run("D3-{}", 0, 7), [], "contact"),
        (["AHR1-2", "AHR2-3", "AHR3-4"], run("RAF1-{}", 1, 6), "pair"),
        (["01-02", "02-03", "09-10"], [], "pair"),
        (["A2-1", "A3-2", "A4-3"], [], "pair"),
        (["G1-2", "G1-9", "G2-3", "G2-10"], [], "pair"),
        (["A1-2", "A1-3", "A2-3"], [], "pair"),
        (["A0-1", "A1-2"], [], "pair"),
        (["LA1_2", "LA2_3", "LB1_LB2"], [], "pair"),
        (["C3-C4"], ["HL1-HL2"], "pair"),
        (["B3-1"], ["B2", "B3-0", "B4"], "repeat"),
        (["EEG B3-Ref-1"], ["EEG B3-Ref-0"], "repeat"),
        (run("T{}", 2, 10), ["Cz"], "contact"),
        (run("T{}", 1, 8), CAP, "contact"),
        (run("F{}", 3, 6), DEPTH, "contact"),
        (["C03", "C04"], DEPTH, "contact"),
        (run("C{:02d}", 1, 8), ["C3", "C4", "Cz"], "contact"),
        (["C3", "C4"], [*run("C{:02d}", 1, 8), "Cz"], "scalp"),
        (["C3", "C4"], DEPTH, "scalp"),
        (["F7", "F8", "FP1", "FP2"], DEPTH, "scalp"),
        (run("T{}", 1, 6), CAP + DEPTH, "scalp"),
        (["Fp1-F7", "F7-T3", "Fz-Cz", "C3-Cz"], DEPTH, "scalp"),
        (run("SPO{}", 1, 8), ["SpO2"], "contact"),
        (["SpO2"], run("SPO{}", 1, 8), "auxiliary"),
        (["POL $A1", "POL $A2"], run("POL A{}", 1, 4), "auxiliary"),
        (["$RG11"], ["RG10", "RG12"], "contact"),
    ],
)
def test_neighbours_say_what_a_name_is(names, beside, role):
    layout = Layout.of([*beside, *names])
    assert {name: layout.role(name) for name in names} == dict.fromkeys(names, role)


@pytest.mark.parametrize(
    ("names", "named"),
    [
        (run("DC{}", 1, 6), "DC1-6"),
        ([*run("T{}", 2, 10), "Cz"], "T2-10"),
        (["A1", "A2", "Cz", *DEPTH], "A1-2"),
        (["B3-0", "B3-1"], "B3-0, B3-1"),
        (run("G{}", 1, 64), "likely a grid"),
        (run("K1-{}", 2, 6), "could be pairs"),
    ],
)
def test_a_doubtful_name_is_warned_of(names, named):
    (warning,) = Layout.of(names).warnings
    assert named in warning


def test_plain_names_give_no_warning():
    assert not Layout.of([*run("HL{}", 1, 18), *CAP, "ECG1", "ECG2", "ECG3"]).warnings


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(["RAF{}-", "LA_{}_", "D{}_"]),
    st.integers(1, 12),
    st.integers(3, 14),
    st.randoms(),
)
def test_shafts_that_end_in_a_number_keep_their_contacts_and_ranges(form, shaft, size, random):
    first = run(form.format(shaft) + "{}", 1, size)
    names = first + run(form.format(shaft + 1) + "{}", 1, size)
    random.shuffle(names)
    layout = Layout.from_dict(json.loads(json.dumps(Layout.of(names).to_dict())))
    assert [len(contacts) for contacts in layout.shafts.values()] == [size, size]
    assert layout.resolve(first) == set(first)
    assert layout.resolve(f"{first[0]}-3") == set(first[:3])
    assert layout.resolve(f"{first[0]} to {first[-1]}") == set(first)
    assert list(map(str, layout.contacts(f"{first[0]}-{first[1]}"))) == first[:2]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.text("ACTz0123-_ $#", max_size=7), max_size=8))
def test_any_names_have_a_layout(names):
    assert Layout.of(names).to_data_frame()["count"].sum() <= len(set(names))


def test_case_tells_shafts_apart_only_within_one_recording():
    assert list(Layout.of(["A1", "a1"]).shafts) == ["A", "a"]
    assert list(Layout([["A1"], ["a1"]]).shafts) == ["A"]


def test_a_table_corrects_the_layout(tmp_path):
    path = tmp_path / "layout.csv"
    path.write_text(
        "Name;Role;Row length;Read as\nDC;depth;;\nDC6;aux;;\nG;;8;\nX1-2;scalp;;\n"
        "LASMI;;;LSMAI\nK;pair;;\nZZ;shaft;;\n"
    )
    names = [*run("DC{}", 1, 6), *run("G{}", 1, 64), "X1", "X2", "LSMAI1", "LASMI2"]
    layout = Layout.of([*names, *run("K1-{}", 2, 4)], hfo.read_layout(path))
    sizes = {shaft: len(contacts) for shaft, contacts in layout.shafts.items()}
    assert sizes == {"DC": 5, "G": 64, "LSMAI": 2, "K": 4}
    assert layout.grids == {"G": 8}
    (warning,) = layout.warnings
    assert "'ZZ'" in warning


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("G,gird,8", "Did you mean 'grid'"),
        ("G,grid,", "needs a row_length"),
        ("G,grid,7.5", "whole number"),
        ("G,scalp,8", "must be grid"),
        ("G,shaft,\nG,scalp,", "line 3.*repeats G"),
        (",shaft,", "is empty"),
        ("", "no rows"),
    ],
)
def test_a_senseless_table_is_refused(tmp_path, rows, cause):
    path = tmp_path / "layout.csv"
    path.write_text(f"name,role,row_length\n{rows}\n")
    with pytest.raises(hfo.HFOError, match=cause):
        hfo.read_layout(path)


def test_a_correction_undoes_a_supposed_repeat_and_one_that_matches_nothing_is_named():
    corrections = (Correction("B3", "shaft"), Correction("LHX", read_as="HL"))
    layout = Layout.of(["B3-0", "B3-1", *DEPTH], corrections)
    assert list(layout.shafts) == ["B3", "HL"]
    (warning,) = layout.warnings
    assert "'LHX'" in warning


def test_real_scalp_channels_beside_depth_shafts_are_found(data):
    path = min((data / "clinical-tables/ds004100/sub-HUP060").rglob("*channels.tsv"))
    layout = Layout.of(pd.read_csv(path, sep="\t")["name"])
    scalp = {name for name in layout.names if layout.role(name) == "scalp"}
    assert scalp == {*map(str.upper, CAP), "T3", "T4", "T5", "T6"}
