import pickle

import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import mne_hfo_plugin as hfo
from tests.signals import marks, with_bursts

BASIC = ["onset", "duration", "channel", "kind"]


def rows(events):
    return events.to_data_frame()[BASIC].round(9).to_numpy().tolist()


def test_ripplelabs_one_based_samples_types_and_minutes(tmp_path):
    def channel(label, limits, types):
        info = {"str_ChLabel": label, "s_Sampling": 1000, "str_DetMethod": "STE"}
        return {"st_HFOInfo": info | {"m_EvtLims": limits, "v_EvType": types}}

    about = {
        "v_SampleRate": [1000] * 3,
        "v_Labels": np.array(["A1", "A2", "A3"], object),
        "s_Time": 2,
    }
    content = {
        "st_FileData": about,
        "A1": channel("A1", [[1001, 1050], [3001, 3020]], [3, 5]),
        "A2": channel("A2", [[1, 20]], [4]),
    }
    savemat(tmp_path / "a.rhfe", content, appendmat=False)
    events = hfo.read_events(tmp_path / "a.rhfe")
    assert rows(events) == [[1, 0.05, "A1", "ripple"], [0, 0.02, "A2", "fast_ripple"]]
    np.testing.assert_array_equal(events.rates()["hfo"], [0.5, 0.5, np.nan])
    searched = hfo.read_events(tmp_path / "a.rhfe", channels=["A1", "A2", "A3"])
    assert searched.rates()["hfo"].tolist() == [0.5, 0.5, 0]
    assert events.rejected["reason"].tolist() == ["spike"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_pyhfos_artifact_column_is_one_for_a_real_event(tmp_path, suffix):
    table = pd.DataFrame(
        {
            "channel_names": "A1",
            "starts": [0, 2000, 4000],
            "ends": [99, 2099, 4099],
            "artifact": [1, 0, -1],
            "spike": [1, 0, -1],
        }
    )
    path = tmp_path / f"a{suffix}"
    if suffix == ".csv":
        table.to_csv(path)
    else:
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"channel_names": ["A1"], "HFO": [1], "spkHFO": [1]}).to_excel(
                book, sheet_name="Channels"
            )
            table.rename(columns={"artifact": "HFO", "spike": "spkHFO"}).to_excel(
                book, sheet_name="Events"
            )
    with pytest.raises(hfo.HFOError, match="sfreq="):
        hfo.read_events(path)
    events = hfo.read_events(path, raw=with_bursts([], 30, channels=2))
    assert rows(events) == [[0, 0.05, "A1", "hfo"], [2, 0.05, "A1", "hfo"]]
    assert events.to_data_frame()["with_spike"].tolist() == [True, pd.NA]
    assert events.rates()["hfo"].tolist() == [4, 0]
    assert events.rates()["ripple"].isna().all()


def test_pyhfo_without_a_classifier_keeps_its_events(tmp_path):
    (tmp_path / "a.csv").write_text("channel_names,starts,ends,artifact\nA1,0,99,0\n")
    with pytest.warns(hfo.HFOWarning, match="no classifier"):
        assert len(hfo.read_events(tmp_path / "a.csv", sfreq=2000, seconds=9, channels=["A1"])) == 1


def test_a_pickle_is_never_opened(tmp_path):
    (tmp_path / "session.dat").write_bytes(pickle.dumps({"starts": [1]}))
    with pytest.raises(hfo.HFOError, match="pickle"):
        hfo.read_events(tmp_path / "session.dat")


def test_mne_hfos_table_has_no_rates_until_its_length_is_given(tmp_path):
    path = tmp_path / "sub-1_annotations.tsv"
    path.write_text(
        "onset\tduration\tlabel\tchannels\tsample\tsfreq\n1.5\t0.04\thfo\tA1\t3000\t2000\n"
    )
    with pytest.warns(hfo.HFOWarning):
        events = hfo.read_events(path)
    assert rows(events) == [[1.5, 0.04, "A1", "hfo"]]
    assert hfo.read_events(events.save(tmp_path / "saved")).rates().isna().all(axis=None)
    found = marks([(1.5, 0.04, "A1"), (50, 0.04, "A1")])
    assert hfo.metrics.detection_scores(events, found).loc["hfo", "fdr"] == 0.5
    with pytest.raises(hfo.HFOError, match="seconds="):
        hfo.HFOArea("hfo").predict(events)
    assert hfo.read_events(path, seconds=30, channels=["A1"]).rates()["hfo"].item() == 2


def test_zurichs_repeated_rows_count_once(data):
    events = hfo.read_events(data / "zurich-cohort" / "bids" / "sub-10")
    counts = pd.read_csv(data / "zurich-cohort" / "counts.tsv", sep="\t").query(
        "participant_id == 'sub-10'"
    )
    found = events.counts().rename(lambda name: int(name[-7:-5]), level="recording")
    expected = counts.set_index(["run", "channel"])[["ripple", "fast_ripple", "frandr"]]
    assert len(found) == len(expected)
    np.testing.assert_array_equal(found.loc[expected.index, expected.columns], expected)
    assert set(events.seconds) == set(counts["seconds"])


@pytest.fixture
def detected():
    raw = with_bursts([13, 16], 20, channels=3).crop(10)
    return raw, hfo.STEDetector().predict(hfo.BipolarMontage().transform(raw))


@pytest.mark.parametrize("name", ["a.xlsx", "sub-1_events.tsv"])
def test_tables_round_trip_events_and_rates(detected, tmp_path, name):
    events = detected[1]
    back = hfo.read_events(hfo.export_events(events, tmp_path / name))
    assert rows(back) == rows(events)
    pd.testing.assert_frame_equal(back.rates(), events.rates())
    with pytest.raises(FileExistsError):
        hfo.export_events(events, tmp_path / name)


@pytest.mark.parametrize("route", ["memory", "fif", "edf"])
def test_annotations_round_trip_the_channel(detected, tmp_path, route):
    raw, events = detected
    raw.set_annotations(events.to_annotations())
    notes = raw.annotations
    if route == "fif":
        notes = mne.read_annotations(hfo.export_events(events, tmp_path / "a-annot.fif"))
    if route == "edf":
        raw.export(tmp_path / "a.edf")
        raw = hfo.read_raw(tmp_path / "a.edf")
        notes = raw.annotations
    back = hfo.read_events(notes, raw=hfo.BipolarMontage().transform(raw))
    assert back.to_data_frame()["channel"].tolist() == ["A1-A2"] * 2
    np.testing.assert_allclose(back.to_data_frame()["onset"], [3, 6], atol=0.02)


def test_a_name_like_a_formula_stays_text_in_a_workbook(tmp_path):
    path = hfo.export_events(marks([(1, 0.1, "=A1")], ["=A1"]), tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(path)["Events"]["C2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")
    assert hfo.read_events(path).channels == ["=A1"]
