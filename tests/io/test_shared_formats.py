"""The formats that laboratories share: NWB, MEF3, FieldTrip, AnyWave, HFOApp and matrices."""

import importlib.util
import pickle
import struct
import sys
from datetime import UTC, datetime

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

import mne_hfo_plugin as hfo
from mne_hfo_plugin.cli import main
from mne_hfo_plugin.core.errors import HFOError, HFOWarning, ReadError

from . import writers as write
from .checks import assert_volts

VALUES = np.random.default_rng(0).integers(-200, 200, (3, 4000))
NAMES = ["LA1", "LA2", "LB1"]
WITH_GAP = np.hstack([VALUES[:, :2000], np.zeros((3, 3000)), VALUES[:, 2000:]])
START = datetime(2020, 9, 13, 12, 26, 40, tzinfo=UTC)
START_UUTC = 1_600_000_000_000_000
SECRET = "s3cret-level-2"


def assert_holds(raw, volts):
    assert not raw.preload
    assert_volts(raw.get_data(), volts)
    copy = pickle.loads(pickle.dumps(raw))
    picks = [len(volts) - 1, 0] if len(volts) > 1 else [0]
    part = copy.get_data(picks, 1777, 3999)
    assert_volts(part, volts[picks, 1777:3999])


def notes(raw):
    marks = raw.annotations
    return list(zip(marks.onset.round(6), marks.duration.round(6), marks.description, strict=True))


def nwb(path, series, labelled=True):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("sleep", "one", START)
    file.subject = pynwb.file.Subject(subject_id="Jane Doe")
    group = file.create_electrode_group("LA", "depth", "brain", file.create_device("amplifier"))
    if labelled:
        file.add_electrode_column("label", "name")
        file.add_electrode_column("bad", "status")
    for name in ["unused", *reversed(NAMES)]:
        columns = {"label": name, "bad": name == "LB1"} if labelled else {}
        file.add_electrode(group=group, location="brain", **columns)
    for name, settings in series.items():
        region = file.create_electrode_table_region([3, 2, 1], "used")
        file.add_acquisition(
            pynwb.ecephys.ElectricalSeries(
                name=name, data=VALUES.T.astype("i2"), electrodes=region, **settings
            )
        )
    file.add_epoch(10.5, 11.0, ["N2"])
    file.add_invalid_time_interval(11.0, 11.25)
    with pynwb.NWBHDF5IO(path, "w") as out:
        out.write(file)
    return path


def test_nwb_gives_volts_names_and_intervals_on_the_series_clock(tmp_path):
    scales = {"conversion": 1e-6, "channel_conversion": [1.0, 2.0, 0.5], "offset": 1e-4}
    path = nwb(tmp_path / "a.nwb", {"ieeg": {"rate": 1000.0, "starting_time": 10.0, **scales}})
    raw = hfo.read_raw(tmp_path)
    assert_holds(raw, VALUES * [[1e-6], [2e-6], [0.5e-6]] + 1e-4)
    assert raw.ch_names == NAMES
    assert raw.info["bads"] == ["LB1"]
    assert raw.info["meas_date"] == START.replace(second=50)
    assert notes(raw) == [(0.5, 0.5, "N2"), (1.0, 0.25, "BAD_invalid_times")]
    assert b"Jane" not in pickle.dumps(raw)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(ReadError, match="is truncated"):
        hfo.read_raw(path)


def test_nwb_time_stamps_give_gaps_and_one_of_several_series_must_be_named(tmp_path):
    stamps = 10 + np.r_[0:2000, 5000:7000] / 1000
    series = {"a": {"timestamps": stamps, "conversion": 1e-6}, "b": {"rate": 500.0}}
    path = nwb(tmp_path / "a.nwb", series, labelled=False)
    with pytest.raises(ReadError, match=r"a, b.*series="):
        hfo.read_raw(path)
    raw = hfo.read_raw(path, series="a")
    assert_holds(raw, WITH_GAP * 1e-6)
    assert raw.info["sfreq"] == 1000
    assert (2.0, 3.0, "BAD_ACQ_SKIP") in notes(raw)
    assert raw.provenance["options"] == {"series": "a"}


def mef(path, password="", numbered=True, offset=0):
    sessions = pytest.importorskip("pymef.mef_session")
    keys = ("level-1" if password else "", password)
    session = sessions.MefSession(str(path), password, new_session=True, read_metadata=False)
    for index, name in enumerate(NAMES):
        for segment, seconds in enumerate([0, 5]):
            begin = START_UUTC + seconds * 10**6
            settings = {
                "sampling_frequency": 1000.0,
                "units_conversion_factor": 0.25,
                "units_description": "uV",
                "start_sample": 2000 * segment * numbered,
                "acquisition_channel_number": index,
                "high_frequency_filter_setting": 300.0,
            }
            clock = {"recording_time_offset": offset}
            session.write_mef_ts_segment_metadata(
                name, segment, *keys, begin, begin + 2 * 10**6, settings, clock
            )
            samples = VALUES[index, 2000 * segment :][:2000].astype("i4")
            session.write_mef_ts_segment_data(name, segment, *keys, 500, samples)
    record = {"type": "EDFA", "time": START_UUTC + 6 * 10**6, "text": "N2", "duration": 500_000}
    session.write_mef_records(*keys, START_UUTC, START_UUTC + 7 * 10**6, offset, [record])
    return path


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("offset", [0, START_UUTC - 10**7])
def test_mef_keeps_its_gap(tmp_path, numbered, offset):
    raw = hfo.read_raw(mef(tmp_path / "a.mefd", numbered=numbered, offset=offset))
    hfo.read_raw(mef(tmp_path / "other.mefd", offset=START_UUTC - 10**9))
    assert_holds(raw, WITH_GAP * 0.25e-6)
    assert raw.ch_names == NAMES
    assert raw.info["lowpass"] == 300
    assert raw.info["meas_date"] == START
    assert notes(raw) == [(2.0, 3.0, "BAD_ACQ_SKIP"), (6.0, 0.5, "N2")]


def test_mef_opens_among_the_files_that_macos_leaves_on_a_foreign_disk(tmp_path):
    path = mef(tmp_path / "a.mefd")
    for item in list(path.rglob("*")):
        item.with_name(f"._{item.name}").write_bytes(bytes(4096))
    assert_holds(hfo.read_raw(path), WITH_GAP * 0.25e-6)


def test_a_mef_password_is_needed_and_is_kept_nowhere(tmp_path, monkeypatch, capfd):
    path = mef(tmp_path / "a.mefd", SECRET)
    raw = hfo.read_raw(path, password=SECRET, verbose="debug")
    assert_holds(raw, WITH_GAP * 0.25e-6)
    assert SECRET.encode() not in pickle.dumps(raw)
    causes = {None: "needs a password", "guess": "wrong", "x" * 40: "wrong", "level-1": "level 2"}
    for password, cause in causes.items():
        with pytest.raises(ReadError, match=cause):
            hfo.read_raw(path, password=password)
    monkeypatch.setenv("HFO_MEF_PASSWORD", SECRET)
    out = tmp_path / "out"
    assert main(["detect", str(path), "--out", str(out), "--detector", "ste"]) == 0
    assert not any(SECRET.encode() in file.read_bytes() for file in out.rglob("*.*"))
    assert SECRET not in "".join(capfd.readouterr())
    assert main(["export", str(out), str(tmp_path / "b.ades")]) == 0
    assert_holds(hfo.read_raw(tmp_path / "b.ades"), (WITH_GAP[:1] - WITH_GAP[1:2]) * 0.25e-6)


@pytest.mark.parametrize("suffix", ["tdat", "tidx", "tmet"])
def test_a_cut_or_missing_mef_file_is_named(tmp_path, suffix):
    path = mef(tmp_path / "a.mefd")
    file = next(path.rglob(f"LA2-000001.{suffix}"))
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(ReadError, match=f"truncated: {file.name}"):
        hfo.read_raw(path)
    file.unlink()
    with pytest.raises(ReadError, match=f"{file.name} is missing"):
        hfo.read_raw(path)


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    for name in ("a.mefd", "a.mff"):
        (tmp_path / name).mkdir()
    (tmp_path / "a.nwb").write_text("x")
    for name, package in {"a.mefd": "pymef", "a.nwb": "pynwb", "a.mff": "mffpy"}.items():
        if importlib.util.find_spec(package):
            monkeypatch.setitem(sys.modules, package, None)
        with pytest.raises(HFOError, match=rf"{package}.*pip install"):
            hfo.read_raw(tmp_path / name)


def cell(*items):
    array = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array


def save_hdf5_mat(path, variables):
    """Write as MATLAB's -v7.3 does: axes reversed, text as numbers, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            kind = "struct"
            for key, item in value.items():
                put(node, key, item)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2"))
            kind = "char"
        elif np.asarray(value).dtype == object:
            pool = group.file.require_group("#refs#")
            node = group.create_dataset(name, value.T.shape, h5py.ref_dtype)
            kind = "cell"
            for index, item in np.ndenumerate(value.T):
                node[index] = put(pool, str(len(pool)), item).ref
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
            kind = "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


SAVERS = pytest.mark.parametrize("save", [scipy.io.savemat, save_hdf5_mat])


@SAVERS
def test_fieldtrip_trials_lie_at_their_samples_in_the_headers_units(tmp_path, save):
    data = {
        "label": cell(*NAMES).T,
        "trial": cell(VALUES[:, :2000] * 1e-3, VALUES[:, 2000:] * 1e-3),
        "time": cell(*[np.arange(2000) / 1000 - 0.5] * 2),
        "fsample": 2000.0,  # stale
        "sampleinfo": np.array([[101, 2100], [5101, 7100]]),
        "hdr": {"label": cell("X", *NAMES), "chanunit": cell("V", "mV", "mV", "mV")},
    }
    save(tmp_path / "a.mat", {"night": data})
    raw = hfo.read_raw(tmp_path)
    assert_holds(raw, WITH_GAP * 1e-6)
    assert raw.ch_names == NAMES
    assert notes(raw) == [(2.0, 3.0, "BAD_ACQ_SKIP")]
    del data["sampleinfo"]
    save(tmp_path / "a.mat", {"night": data})
    with pytest.warns(HFOWarning, match="no usable start time"):
        assert notes(hfo.read_raw(tmp_path)) == [(2.0, 0.0, "BAD boundary")]


@SAVERS
@pytest.mark.parametrize("values", [VALUES, VALUES.T])
def test_a_mat_matrix_is_read_either_way_round(tmp_path, save, values):
    path = tmp_path / "a.mat"
    save(path, {"x": values, "y": values * 2})
    with pytest.raises(ReadError, match="x, y"):
        hfo.read_raw(path, sfreq=1000, unit="uV")
    assert_holds(hfo.read_raw(path, sfreq=1000, unit="uV", series="y"), VALUES * 2e-6)
    save(path, {"mat": values, "srate": 2048.0, "labels": cell(*NAMES)})
    raw = hfo.read_raw(path, unit="uV")
    assert raw.info["sfreq"] == 2048
    assert raw.ch_names == NAMES


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("values", [VALUES, VALUES.T, VALUES[0], VALUES[:1].T])
def test_a_numpy_matrix_is_read_in_any_order(tmp_path, order, values):
    np.save(tmp_path / "a.npy", np.array(values, ">i2", order=order))
    raw = hfo.read_raw(tmp_path / "a.npy", sfreq=1000, unit="uV")
    assert_holds(raw, VALUES[: values.size // 4000] * 1e-6)


def test_a_matrix_needs_its_rate_and_unit_and_is_never_unpickled(tmp_path, capsys):
    path = tmp_path / "a.npy"
    np.save(path, VALUES)
    with pytest.raises(ReadError, match=r"sfreq=.*unit="):
        hfo.read_raw(path)
    assert main(["info", str(path), "--sfreq", "1000"]) == 2
    assert main(["info", str(path), "--sfreq", "1000", "--unit", "uV"]) == 0
    said = capsys.readouterr().out
    assert "unnamed (3)" in said
    assert ")-" not in said  # channels without names are not paired
    np.save(path, np.array([{}, {}]))
    with pytest.raises(ReadError, match="real numbers"):
        hfo.read_raw(path, sfreq=1000, unit="uV")


@pytest.mark.parametrize(
    "style",
    [
        {"index": False},
        {"index": False, "header": False},
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    ],
)
def test_a_csv_matrix_is_read_as_spreadsheets_save_it(tmp_path, style):
    pd.DataFrame(VALUES.T / 1000, columns=NAMES).to_csv(tmp_path / "a.csv", **style)
    raw = hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="mV")
    assert_holds(raw, VALUES * 1e-6)
    assert (raw.ch_names == NAMES) == style.get("header", True)


def test_a_csv_of_numbered_columns_may_have_a_row_for_each_channel(tmp_path):
    pd.DataFrame(VALUES).to_csv(tmp_path / "a.csv")
    assert_holds(hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV"), VALUES * 1e-6)


def test_empty_csv_rows_are_dropped_at_the_end_and_warned_of_within(tmp_path):
    (tmp_path / "a.csv").write_text("LA1,LA2\n10,20\n,\n30,50\n,\n,\n")
    with pytest.warns(HFOWarning, match="1 rows without a number"):
        assert hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV").n_times == 3


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nLA1;LA2\n-10,5;20\n30;50\n70;90\n",
        "\N{MINUS SIGN}10.5,20\n30,50\n70,90\n",
        "-10.5,20,\r30,50,\r70,90,\r",
        ",LA1,LA2\n0.000,-10.5,20\n0.001,30,50\n0.002,70,90\n",
    ],
    ids=["stated separator", "minus sign", "trailing separator", "unnamed times"],
)
def test_a_csv_matrix_keeps_its_values_in_other_spellings(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode())
    raw = hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV")
    np.testing.assert_allclose(raw.get_data() * 1e6, [[-10.5, 30, 70], [20, 50, 90]])


@pytest.mark.filterwarnings("ignore:.*rows without a number")
@pytest.mark.parametrize("text", ["n/a,20\n30,50\n70,90\n", "LA1\n\n30\n70\n"])
def test_a_missing_first_sample_of_a_csv_matrix_shifts_no_time(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    raw = hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV")
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, [np.nan, 30, 70])


@pytest.mark.parametrize(
    ("first_row", "said"), [("#DIV/0!,20", "no matrix of numbers"), ("Night 1,", "a title")]
)
def test_a_title_or_a_spoilt_sample_is_not_taken_for_names(tmp_path, first_row, said):
    (tmp_path / "a.csv").write_text(f"{first_row}\n30,50\n70,90\n")
    with pytest.raises(ReadError, match=said):
        hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV")


def test_hfoapps_spaced_pairs_find_their_channels(tmp_path):
    (tmp_path / "a.txt").write_text(HFOAPP.replace("LA1,", "a6 a1,").replace("LA2,", "a2 a1,"))
    info = mne.create_info(["A6-A1", "A2-A1", "A7-A1"], 1000, "seeg")
    raw = mne.io.RawArray(np.tile(VALUES, 15) * 1e-6, info, verbose=False)
    events = hfo.read_events(tmp_path / "a.txt", raw=raw)
    assert events.to_data_frame()["channel"].tolist() == ["A6-A1", "A2-A1"]


def test_a_csv_time_column_must_agree_with_the_rate(tmp_path):
    table = pd.DataFrame(VALUES.T, np.arange(4000) / 1000, NAMES)
    table.to_csv(tmp_path / "a.csv", index_label="Time (s)")
    assert hfo.read_raw(tmp_path / "a.csv", sfreq=1000, unit="uV").ch_names == NAMES
    with pytest.raises(ReadError, match="evenly at 1024 Hz"):
        hfo.read_raw(tmp_path / "a.csv", sfreq=1024, unit="uV")


MARKERS = (
    "// AnyWave Marker File \r\nRipple\t-1\t1.5\t0.05\tLA1,LA2,\t#ff0000\r\n"
    "Fast Ripple\t300\t2\t0\t#00ff00\tLA2\r\nSpike\t-1\t2.5\t0\tLA1\r\nlights off\t0\t3\r\n"
)


def test_anywave_gives_types_units_bad_channels_and_markers(tmp_path):
    path = tmp_path / "a.ades"
    path.write_text(
        "#ADES header file \nsamplingRate = 1000\nnumberOfSamples = 4000\nUnit = ECG, mV\n"
        "LA1 = SEEG\nLA2\nheart = ECG\n"
    )
    VALUES.T.astype("<f4").tofile(tmp_path / "a.dat")
    (tmp_path / "a.ades.bad").write_text("LA2\n")
    (tmp_path / "a.mrk").write_text(MARKERS)
    raw = hfo.read_raw(tmp_path / "a.dat")
    assert_holds(raw, VALUES * [[1e-6], [1e-6], [1e-3]])
    assert raw.get_channel_types() == ["seeg", "eeg", "ecg"]
    assert raw.info["bads"] == ["LA2"]
    assert list(raw.annotations.ch_names) == [("LA1", "LA2"), ("LA2",), ("LA1",), ()]
    events = hfo.read_events(tmp_path / "a.mrk", raw=raw)
    rows = events.to_data_frame()[["onset", "channel", "kind"]].to_numpy().tolist()
    assert sorted(rows) == [
        [1.5, "LA1", "ripple"],
        [1.5, "LA2", "ripple"],
        [2, "LA2", "fast_ripple"],
    ]
    assert len(events.rejected) == 1
    VALUES.T[:3000].astype("<f4").tofile(tmp_path / "a.dat")
    with pytest.raises(ReadError, match="3 s of the 4 s"):
        hfo.read_raw(path)


def marked(path):
    events = hfo.read_events(path, seconds=60, channels=[*NAMES, "Hé1"])
    return events.to_data_frame()[["onset", "duration", "channel"]].to_numpy().tolist()


def test_anywave_markers_are_read_after_a_spreadsheet_saved_them(tmp_path):
    text = '"// AnyWave Marker File"\t\t\t\t\nRipple\t-1\t1,5\t0,05\t"LA1,LA2,"\n\t\t\t\t\n'
    (tmp_path / "a.mrk").write_text(text, "utf-16")
    assert marked(tmp_path / "a.mrk") == [[1.5, 0.05, "LA1"], [1.5, 0.05, "LA2"]]


@pytest.mark.parametrize("line", ["Ripple\t-1\t1,500\t0\tLA1", "Ripple\t-1\t2\t0", "Ripple"])
def test_a_faulty_anywave_marker_is_named_by_its_line(tmp_path, line):
    (tmp_path / "a.mrk").write_text(f"// AnyWave Marker File\n\n{line}\n")
    with pytest.raises(ReadError, match="line 3:"):
        marked(tmp_path / "a.mrk")


def test_an_accent_in_an_unknown_encoding_is_warned_of(tmp_path):
    (tmp_path / "a.mrk").write_text("Ripple\t-1\t2\t0.05\tHé1\n", "cp1252")
    with pytest.warns(HFOWarning, match="not UTF-8, so 'Hé1' may be misread"):
        assert marked(tmp_path / "a.mrk") == [[2, 0.05, "Hé1"]]


@pytest.mark.parametrize("count", [0, 2])
def test_events_are_written_as_anywave_markers(tmp_path, count):
    raw = mne.io.RawArray(VALUES * 1e-6, mne.create_info(NAMES, 1000, "seeg"), verbose=False)
    lines = ["1.25,0.05,LA2,ripple\n", "3,0.02,LB1,frandr\n"][:count]
    (tmp_path / "a.csv").write_text("onset,duration,channel,kind\n" + "".join(lines))
    events = hfo.read_events(tmp_path / "a.csv", raw=raw)
    path = hfo.export_events(events, tmp_path / "a.mrk")
    expected = [
        "// AnyWave Marker File",
        "ripple\t-1\t1.250000000\t0.050000000\tLA2",
        "frandr\t-1\t3.000000000\t0.020000000\tLB1",
    ]
    assert path.read_text().splitlines() == expected[: count + 1]
    pd.testing.assert_frame_equal(hfo.read_events(path, raw=raw).rates(), events.rates())
    with pytest.raises(FileExistsError):
        hfo.export_events(events, tmp_path / "a.ades")
    hfo.export_events(events, tmp_path / "b.ades")
    frames = np.fromfile(tmp_path / "b.dat", "<f4").reshape(-1, 3)
    np.testing.assert_allclose(frames, VALUES.T, rtol=1e-6)
    assert len(hfo.read_events(tmp_path / "b.ades", raw=raw)) == count


HFOAPP = """File created by HFOApp. DO NOT EDIT.
Number of header lines:  11
Number of trials: 1
Data file: night.mat
Time: 2020-01-01 00:00:00 - 2020-01-01 00:01:00
Total number of channels: 2
Length of data: 60.0000 s
Sampling rate: 2000 Hz
Onset threshold: 3; Inclusion threshold: 5; Number of cycles: 3.
--------
Trial, Channel, EventLocation(sample),  EventType, AverageFreq(Hz), PeakZscore, NoCycles, BPFreq
    1,     LA1,        2001  2100,     ripple spike,    110.00,   9.53,   5.50,   80.0  250.0
    1,     LA2,        4001  4040,       fastripple,    300.00,   6.40,   6.00,  250.0  500.0
    1,     LA2,        8001  8200,            spike,     20.00,   6.40,   2.00,   80.0  250.0
"""


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_hfoapp_marks_are_read_after_an_editor_saved_them(tmp_path, encoding, newline):
    (tmp_path / "a.txt").write_text(HFOAPP, encoding, newline=newline)
    assert marked(tmp_path / "a.txt") == [[1, 0.05, "LA1"], [2, 0.02, "LA2"]]


def test_hfoapp_marks_count_samples_from_one(tmp_path):
    (tmp_path / "a.txt").write_text(HFOAPP)
    first = cell([2001, 2100], cell("ripple", "spike"), {"AvgFreq": 110.0})
    second = cell([4001, 4040], cell("fastripple"), {"AvgFreq": 300.0})
    third = cell([8001, 8200], cell("spike"), {"AvgFreq": 20.0})
    evs = np.empty(2, [("label", object), ("info", object)])
    evs[0] = ("LA1", first)
    evs[1] = ("LA2", np.vstack([second, third]))
    scipy.io.savemat(tmp_path / "a.mat", {"evs": evs, "nbtrls": 1})
    for name, options in {"a.txt": {}, "a.mat": {"sfreq": 2000, "seconds": 60}}.items():
        events = hfo.read_events(tmp_path / name, channels=NAMES, **options)
        table = events.to_data_frame()
        measures = table[["onset", "duration", "peak_frequency"]]
        np.testing.assert_allclose(measures, [[1, 0.05, 110], [2, 0.02, 300]])
        assert table["with_spike"].iloc[0]
        assert events.rates()["fast_ripple"].tolist() == [0, 1, 0]
        assert len(events.rejected) == 1
    (tmp_path / "a.txt").write_text(HFOAPP.replace("trials: 1", "trials: 3"))
    with pytest.raises(ReadError, match="3 trials"):
        hfo.read_events(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("files", "maker"),
    [(["a.eeg", "a.erd", "a.stc"], "Natus"), (["a.E"], "Nicolet"), (["a.ezdata"], "Cadwell")],
)
def test_a_closed_format_is_told_what_to_export(tmp_path, files, maker):
    for name in files:
        (tmp_path / name).write_bytes(bytes(400))
    for path in (tmp_path, tmp_path / files[0]):
        with pytest.raises(ReadError, match=rf"{maker}.*Export.*EDF"):
            hfo.read_raw(path)
    write.edf(tmp_path / "export.edf", VALUES)
    assert hfo.read_raw(tmp_path).filenames[0].name == "export.edf"


def test_a_mat_file_of_events_is_no_second_recording(tmp_path):
    write.ncs(tmp_path / "LA1.ncs", np.resize(VALUES[0], 4096))
    scipy.io.savemat(tmp_path / "Events.mat", {"TimeStamps": np.arange(9.0), "Header": {"a": 1}})
    assert hfo.read_raw(tmp_path).n_times == 4096


@pytest.mark.parametrize(
    ("version", "dtype", "bits", "full_range", "volts"),
    [(4, ">f4", 0, 0, 1e-6), (2, ">i2", 12, 2048, 0.5e-6)],
)
def test_egi_simple_binary_is_opened(tmp_path, version, dtype, bits, full_range, volts):
    fields = (version, 2020, 1, 2, 3, 4, 5, 0, 1000, 3, 1, bits, full_range, 4000, 0)
    header = struct.pack(">i6hi5hih", *fields)
    (tmp_path / "a.raw").write_bytes(header + VALUES.T.astype(dtype).tobytes())
    assert_holds(hfo.read_raw(tmp_path / "a.raw"), VALUES * volts)
