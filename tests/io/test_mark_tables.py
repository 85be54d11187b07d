import numpy as np
import pytest
from scipy.io import savemat

import mne_hfo_plugin as hfo
from tests.signals import make_raw, marks, noise

pytestmark = pytest.mark.filterwarnings("error::mne_hfo_plugin.core.errors.HFOWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "marks.csv").write_text(text, encoding="utf-8")
        known = {} if "raw" in options else {"seconds": 120, "channels": ["A1"]}
        return hfo.read_events(tmp_path / "marks.csv", **known | options)

    return read


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("onset (ms),duration (ms)", "90000,50"),
        ("Onset [msec],Duration [s]", "90000,0.05"),
        ("onset_ms,durationMs", "90000,50"),
        ("onset in milliseconds,duration/µs", "90000,50000"),
        ("Start (min),Dur (us)", "1.5,50000"),
        ("start_s,end_s", "90,90.05"),
        ("starts (ms),ends (ms)", "90000,90050"),
        ("Start time (h),Stop time (s)", "0.025,90.05"),
        ("onset (ms from the first sample),offset (ms)", "90000,90050"),
        ("onset (samples),duration_samples", "180000,100"),
        ("onset (s),duration", "90,0.05"),
    ],
)
def test_a_headers_unit_counts(read, header, values):
    table = read(f"{header},channel\n{values},A1\n", sfreq=2000).to_data_frame()
    np.testing.assert_allclose(table[["onset", "duration"]], [[90, 0.05]])


def test_measures_have_units_too(read):
    header = "onset,duration,channel,amplitude (µV),peak_frequency_kHz,fast_ripple_onset (ms)"
    row = read(f"{header}\n1,0.05,A1,12,0.3,1010\n").to_data_frame().iloc[0]
    measures = row[["amplitude", "peak_frequency", "fast_ripple_onset"]].tolist()
    assert measures == pytest.approx([12e-6, 300, 1.01])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("onset (ticks),duration", "not understood"),
        ("onset (10 ms),duration", "not understood"),
        ("onset (ms),duration", "states no unit"),
        ("onset (samples),duration (ms)", "sfreq="),
        ("start,end", "before the start"),
    ],
)
def test_doubtful_times_are_refused(read, header, cause):
    with pytest.raises(hfo.HFOError, match=cause):
        read(f"{header},channel\n90,50,A1\n")


@pytest.mark.parametrize("header", ["EventType", "event type", "Class", "label", "Befund"])
def test_spikes_and_artefacts_are_no_hfos(read, header):
    others = ["spike", "Artefact", "muscle artifact", "IED", "non-HFO", "false ripple", "noise"]
    labels = ["ripple", "Spike+FR", "sharp-wave ripple", *others]
    lines = [f"{n},0.05,A1,SEEG,{label}" for n, label in enumerate(labels)]
    events = read("\n".join([f"onset,duration,channel,type,{header}", *lines]))
    assert events.to_data_frame()["kind"].tolist() == ["ripple", "fast_ripple", "ripple"]
    assert events.rejected["reason"].tolist() == others
    assert events.rates()["hfo"].item() == 1.5


def test_a_remark_rejects_nothing_and_is_warned_of(read):
    with pytest.warns(hfo.HFOWarning, match="'comment'"):
        events = read("onset,duration,channel,comment\n1,0.05,A1,near a spike\n2,0.05,A1,\n")
    assert len(events) == 2


def test_a_data_frame_with_spikes_among_its_marks_is_warned_of():
    with pytest.warns(hfo.HFOWarning, match="EventType"):
        marks([(1, 0.05, "A1", "spike")], columns=("onset", "duration", "channel", "EventType"))


def test_marks_find_their_channels_by_the_layout(read):
    names = [f"EEG RAF{shaft}-{contact}" for shaft in (1, 2) for contact in (1, 2, 3)]
    raw = make_raw(noise(2, channels=6), names=names)
    events = read("onset,duration,channel\n1,0.05,raf1-02\n", raw=raw)
    assert events.counts()["hfo"].tolist() == [0, 1, 0, 0, 0, 0]
    theirs = marks([(1, 0.05, "Raf1-2")], ["Raf1-2"], seconds=2)
    assert len(hfo.metrics.match_events(theirs, events)) == 1


def test_pairs_that_zurich_did_not_mark_are_not_analysed(read):
    raw = hfo.BipolarMontage().transform(make_raw(noise(2, channels=3)))
    events = read("onset,duration,trial_type\n1,0.05,ripple_A1-2\n", raw=raw)
    np.testing.assert_array_equal(events.rates()["hfo"], [30, np.nan])


def test_ripplelabs_unsearched_channels_and_bands_have_no_rate(tmp_path):
    def channel(label, limits, types):
        info = {"str_ChLabel": label, "s_Sampling": 2000, "str_DetMethod": "STE"}
        return {
            "st_HFOInfo": info | {"m_EvtLims": limits, "v_EvType": types},
            "st_HFOSetting": {"s_FreqIni": 80, "s_FreqEnd": 250},
        }

    content = {
        "st_FileData": {"v_Labels": np.array(["A1", "A2", "A3"], object), "s_Time": 0.1},
        "A1": channel("A1", [[1, 50]], [3]),
        "A2": channel("A2", [], []),
    }
    savemat(tmp_path / "a.rhfe", content, appendmat=False)
    for raw in (None, make_raw(noise(6, channels=3))):
        rates = hfo.read_events(tmp_path / "a.rhfe", raw=raw).rates()
        np.testing.assert_allclose(rates["ripple"], [10, 0, np.nan])
        assert rates["fast_ripple"].isna().all()


@pytest.mark.parametrize(("band", "least_f1"), [((80, 500), 0.93), ((80, 506), 0.96)])
def test_line_length_agrees_with_ripplelabs_saved_result(data, band, least_f1):
    import pymatreader

    microvolts = pymatreader.read_mat(data / "ripplelab" / "TestFile_01.mat")["Data"]
    raw = make_raw(microvolts.T * 1e-6, 1024.0, ["S1", "S2", "S3"])
    theirs = hfo.read_events(data / "ripplelab" / "TestFile_01_SLL.rhfe")
    np.testing.assert_array_equal(theirs.counts()["hfo"], [77, np.nan, np.nan])
    ours = hfo.LineLengthDetector(band=band).predict(raw)
    assert hfo.metrics.detection_scores(theirs, ours).loc["hfo", "f1"] > least_f1


def test_with_spike_is_read_as_pandas_writes_a_column_with_blanks(tmp_path):
    rows = [f"{n},0.05,HL1,{flag}" for n, flag in enumerate(["1.0", "0.0", ""], 1)]
    (tmp_path / "marks.csv").write_text("\n".join(["onset,duration,channel,with_spike", *rows]))
    events = hfo.read_events(tmp_path / "marks.csv", seconds=10, channels=["HL1"])
    flags = events.to_data_frame()["with_spike"]
    assert flags.dropna().tolist() == [True, False]
