"""Placing contacts on synthetic CTs, and saving them. benchmarks/placement.py has many more CTs."""

import json
import warnings

import mne
import mne_bids
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_hfo_plugin as hfo
from mne_hfo_plugin.imaging import place_contacts, snap_contact, write_electrodes
from tests.imaging.implants import implant

XYZ = list("xyz")


@pytest.fixture(scope="module")
def shaft():
    return implant(500, pitch=3.5)


def errors(placed, truth):
    return np.linalg.norm(placed[XYZ].to_numpy() - truth, axis=1)


@pytest.mark.filterwarnings("error::mne_hfo_plugin.HFOWarning")
@pytest.mark.parametrize(
    "seed, options",
    [
        (501, {"pitch": 3.5, "blur": 1.0}),
        (502, {"pitch": 7.0, "angle": 4}),
        (503, {"gaps": [3] + [6] * 7}),
    ],
)
def test_contacts_of_a_bent_shaft_are_within_a_millimetre(seed, options):
    truth = implant(seed, **options)
    ends = ("A", truth.first, truth.last, len(truth.contacts))
    gaps = options.get("gaps")
    assert errors(place_contacts(*ends, ct=truth.ct, gaps=gaps), truth.contacts).max() < 1
    assert errors(place_contacts(*ends, gaps=gaps), truth.contacts).max() > 1


def test_a_contact_without_metal_is_named():
    truth = implant(504, pitch=5.0, missing=[3], angle=90)
    with pytest.warns(hfo.HFOWarning, match="No metal was found for A3\\."):
        placed = place_contacts("A", truth.first, truth.last, len(truth.contacts), ct=truth.ct)
    assert placed.index[placed["placement"] != "on metal"].tolist() == ["A3"]


@pytest.mark.parametrize("miscount", [-3, -1, 1, 4])
def test_a_wrong_count_is_said_and_vouches_for_no_misplaced_contact(shaft, miscount):
    count = len(shaft.contacts) + miscount
    with pytest.warns(hfo.HFOWarning, match="the count|bolt"):
        placed = place_contacts("A", shaft.first, shaft.last, count, ct=shaft.ct)
    rows = np.flatnonzero(placed["placement"] == "on metal")
    assert (errors(placed.iloc[rows], shaft.contacts[rows]) < 1).all()


def test_a_tip_clicked_on_the_second_contact_is_doubted(shaft):
    with pytest.warns(hfo.HFOWarning, match="Every contact of A is doubtful"):
        place_contacts("A", shaft.contacts[1], shaft.last, len(shaft.contacts) - 1, ct=shaft.ct)


def test_an_image_without_metal_leaves_a_straight_line_and_says_so():
    noise = np.random.default_rng(0).normal(35, 30, (50, 30, 30))
    ct = nib.Nifti1Image(noise, np.eye(4))
    with pytest.warns(hfo.HFOWarning, match="No metal was found for A1, A2, A3"):
        placed = place_contacts("A", (10, 15, 15), (20, 15, 15), 3, ct=ct)
    assert placed[XYZ].to_numpy().tolist() == [[10, 15, 15], [15, 15, 15], [20, 15, 15]]
    with pytest.raises(hfo.HFOError, match="No contact stands out"):
        snap_contact((10, 15, 15), ct)


def test_one_contact_is_snapped(shaft):
    for contact in shaft.contacts[:3]:
        assert np.linalg.norm(snap_contact(contact + 0.6, shaft.ct) - contact) < 1


@pytest.mark.parametrize(
    "change, message",
    [
        ({"shaft": " "}, "must be a name"),
        ({"count": 1}, "at least 2"),
        ({"first": (0, 0)}, "three numbers"),
        ({"last": (0.02, 0, 0)}, "does not suit 4 contacts"),
        ({"gaps": [1, 2]}, "3 gaps"),
        ({"ct": nib.Nifti1Image(np.zeros((5, 5, 5)), np.eye(4))}, "A4 lies outside the CT"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"shaft": "A", "first": (0, 0, 0), "last": (15, 0, 0), "count": 4}
    with pytest.raises(hfo.HFOError, match=message):
        place_contacts(**arguments | change)


@settings(max_examples=10)
@given(
    st.sampled_from(["HL", "L'", "RAF1"]), st.tuples(*[st.floats(20, 90)] * 3), st.integers(2, 12)
)
def test_written_contacts_are_read_back(tmp_path_factory, name, first, count):
    placed = place_contacts(name, first, np.subtract(first, (3.5 * count, 0, 0)), count)
    path = write_electrodes(placed, tmp_path_factory.mktemp("bids") / "electrodes.tsv")
    with warnings.catch_warnings(action="error"):
        read = hfo.read_electrodes(path)
    pd.testing.assert_frame_equal(read, placed[XYZ], atol=1e-4)


def test_mne_bids_reads_the_same_places(tmp_path):
    placed = place_contacts("HL", (-18, 12, -16), (-28, 14, -10), 3).reindex(["HL1", "HL3", "HR1"])
    info = mne.create_info(list(placed.index), 1000.0, "seeg")
    raw = mne.io.RawArray(np.zeros((3, 1000)), info)
    path = mne_bids.BIDSPath("01", task="sleep", root=tmp_path, datatype="ieeg")
    mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    for stale in [*path.directory.glob("*electrodes*"), *path.directory.glob("*coordsystem*")]:
        stale.unlink()
    write_electrodes(placed, path.directory / "sub-01_space-ScanRAS_electrodes.tsv")
    read = mne_bids.read_raw_bids(path, verbose="error").get_montage().get_positions()["ch_pos"]
    np.testing.assert_allclose(1000 * np.array(list(read.values())), placed[XYZ], atol=1e-3)


def test_other_columns_spellings_and_contacts_without_a_place_are_kept(tmp_path):
    path = tmp_path / "sub-01_electrodes.tsv"
    path.write_text(
        "name\tx\ty\tz\tsize\tcode\toffset\tnote\n"
        "HL 1\t-0.018\t0.012\t0.01\t5\t007\t-1.5\t'=x\n"
        "HL 2\t-0.023\t0.012\t0.01\t5\t008\t2.5\tn/a\n"
        "HR 1\tn/a\tn/a\tn/a\t2\t009\tn/a\tcut\n"
    )
    contacts = hfo.read_electrodes(path, frame="scanner").dropna()
    contacts.loc["HL2", "x"] = -24
    with pytest.raises(hfo.HFOError, match="exists"):
        write_electrodes(contacts, path)
    write_electrodes(contacts, path, overwrite=True)
    assert path.read_text(encoding="utf-8").splitlines() == [
        "name\tx\ty\tz\tsize\tcode\toffset\tnote",
        "HL 1\t-18.0\t12.0\t10.0\t5\t007\t-1.5\t'=x",
        "HL 2\t-24.0\t12.0\t10.0\t5\t008\t2.5\tn/a",
        "HR 1\tn/a\tn/a\tn/a\t2\t009\tn/a\tcut",
    ]
    sidecar = json.loads((tmp_path / "sub-01_coordsystem.json").read_text(encoding="utf-8"))
    assert (sidecar["iEEGCoordinateSystem"], sidecar["iEEGCoordinateUnits"]) == ("ScanRAS", "mm")
    with pytest.warns(hfo.HFOWarning, match="HL2 of .* without a place"):
        write_electrodes(contacts[:1], path, overwrite=True)


@pytest.mark.parametrize(
    "table, name, message",
    [
        (hfo.imaging.schematic_layout(["A1", "A2"]), "electrodes.tsv", "schematic"),
        (pd.DataFrame(1.0, ["A1", "A01"], XYZ), "electrodes.tsv", "twice"),
        (pd.DataFrame(1.0, ["A1"], XYZ), "contacts.tsv", "ends in electrodes.tsv"),
        (pd.DataFrame(1.0, ["A1"], XYZ), "sub-1_space-MNI305_electrodes.tsv", "space-ScanRAS"),
    ],
)
def test_what_would_mislead_is_not_written(tmp_path, table, name, message):
    with pytest.raises(hfo.HFOError, match=message):
        write_electrodes(table, tmp_path / name)
    assert list(tmp_path.iterdir()) == []
