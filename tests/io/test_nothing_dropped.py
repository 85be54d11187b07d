"""In any format, a filter, a note or a time zone is either understood or named."""

import json
from datetime import UTC, datetime

import mne
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.io.parsing.cutoffs import of_text
from mne_hfo_plugin.io.signals.periods import start_of
from mne_hfo_plugin.io.signals.selection import usable_samples
from mne_hfo_plugin.io.signals.time_zones import clock_remark

from . import writers as write
from .checks import notes, read, read_quietly


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("Low-pass filter at 200 Hz", (None, 200)),
        ("High-pass 4-pole Bessel filter at 500 Hz", (500, None)),
        ("4th order Butterworth lowpass, cutoff 0.2 kHz, 24 dB/octave", (None, 200)),
        ("Lowpass Butterworth order 4 at 150Hz", (None, 150)),
        ("0.1Hz highpass 200Hz lowpass", (0.1, 200)),
        ("notch filtered, 200 Hz low-pass", (None, 200)),
        ("anti-aliasing low-pass at 1,000 Hz with 60 Hz notch", (None, 1000)),
        ("Band-pass between 0.5 and 200 Hz; notch at 60, 120 and 180 Hz", (0.5, 200)),
        ("bandpass [0.5, 200]", (0.5, 200)),
        ("0.1 Hz to 3 kHz, bandstop 58-62 Hz", (0.1, 3000)),
        ("low cutoff 1 Hz, high cutoff 300 Hz; downsampled to 1000 Hz", (1, 300)),
        ("HP:DC; LP:410 N:50Hz", (None, 410)),
        ("HP0,5Hz LP300Hz", (0.5, 300)),
        ("HP:NaN Hz LP:NaN Hz", (None, None)),
        ("HP:-1.000 LP:-1.000", (None, None)),
        ("LP:104Hz HP:0.16Hz GAIN:1000", (0.16, 104)),
        ("DC-200 Hz", (None, 200)),
        ("no low-pass filter", (None, None)),
        ("none", (None, None)),
        ("", (None, None)),
    ],
)
def test_a_description_of_filters_gives_their_band(text, band):
    assert of_text(text) == (band, True)


@pytest.mark.parametrize(
    "text", ["low-pass filtered", "filtered at 200 Hz", "LFP", "bandpass, notch 60 Hz"]
)
def test_a_description_without_a_clear_band_is_not_understood(text):
    assert not of_text(text).is_understood


def test_an_unclear_filter_is_named_in_a_header_and_in_a_sidecar(tmp_path):
    filters = ["cut at 70 Hz", "Jane Doe"]
    path = write.edf(tmp_path / "sub-01_ieeg.edf", write.noise(2, 8000), filters=filters)
    fields = {"HardwareFilters": {"Bessel": {"f0": 300}}, "SoftwareFilters": "low-pass at 400 Hz"}
    path.with_suffix(".json").write_text(json.dumps(fields))
    with pytest.warns(hfo.HFOWarning, match="HardwareFilters.*cut at 70 Hz") as said:
        assert hfo.read_raw(path).info["lowpass"] == 400
    assert "Jane" not in str(said[0].message)
    read(path, lowpass=300)


def anywave(folder, *markers, names=("QA1", "QA2", "QA3", "ECG")):
    path = folder / "w.ades"
    path.write_text("#ADES header file\nsamplingRate = 1000\n" + "\n".join(names))
    write.noise(len(names), 10_000).T.astype("<f4").tofile(folder / "w.dat")
    lines = [f"{text}\t-1\t2\t3\t{channel}\n" for text, channel in markers]
    (folder / "w.mrk").write_text("".join(lines))
    return path


@pytest.mark.parametrize("channel", ["QA1-QA2", "qa1-2", "ZZ1-ZZ2", "ECG"])
def test_a_seizure_is_excluded_whatever_channel_it_is_marked_on(tmp_path, channel):
    raw = read(anywave(tmp_path, ("Seizure", channel)))
    pairs = hfo.BipolarMontage().fit_transform(raw)
    for recording in (raw, pairs):
        selected = hfo.PeriodSelector(exclude="seizure").fit_transform(recording)
        assert usable_samples(selected).common.tolist() == [[0, 2000], [5000, 10_000]]


def test_a_bad_span_applies_to_the_contacts_of_its_pair_and_never_to_all(tmp_path):
    path = anywave(tmp_path, ("BAD_pop", "QA1-QA2"), ("BAD_far", "ZZ1-ZZ2"))
    with pytest.warns(hfo.HFOWarning, match=r"Bad spans.*\(ZZ1-ZZ2\)"):
        assert notes(hfo.read_raw(path)) == [(2, 3, "BAD_pop", "QA1", "QA2")]


def test_a_bad_span_on_a_contact_applies_to_its_recorded_pairs(tmp_path):
    path = anywave(tmp_path, ("BAD", "QA3"), names=("QA1-QA2", "QA2-QA3", "QA3-QA4"))
    assert notes(read(path)) == [(2, 3, "BAD", "QA2-QA3", "QA3-QA4")]


def test_a_bad_row_of_a_bids_table_may_name_a_pair(tmp_path):
    path = write.edf(tmp_path / "sub-01_ieeg.edf", write.noise(3, 8000))
    rows = "onset\tduration\ttrial_type\tchannel\n1\t1\tBAD\tLA1-LA2\n"
    (tmp_path / "sub-01_events.tsv").write_text(rows)
    assert notes(read(path)) == [(1, 1, "BAD", "LA1", "LA2")]


def test_the_mark_of_an_hfo_stays_on_its_pair(tmp_path):
    pairs = hfo.BipolarMontage().fit_transform(read(anywave(tmp_path, ("Ripple", "QA1-QA2"))))
    assert notes(pairs) == [(2, 3, "Ripple", "QA1-QA2")]


def test_an_offset_in_fif_is_applied_once(tmp_path):
    info = mne.Info({**mne.create_info(["QA1", "QA2"], 1000, "seeg"), "utc_offset": "-05:00"})
    stored = mne.io.RawArray(write.noise(2, 2000) * 1e-6, info, verbose=False)
    stored.set_meas_date(datetime(2020, 1, 2, 4, tzinfo=UTC))
    local = datetime(2020, 1, 1, 23)
    assert start_of(stored) == start_of(hfo.BipolarMontage().fit_transform(stored)) == local
    stored.save(tmp_path / "a_raw.fif", verbose=False)
    read(tmp_path / "a_raw.fif").save(tmp_path / "b_raw.fif", verbose=False)
    assert start_of(read(tmp_path / "b_raw.fif")) == local


@pytest.mark.parametrize(
    ("created", "hour", "said"), [(b"02:53:05", 2, "UTC+02:00"), (b"02:31:00", 0, "in UTC")]
)
def test_neuralynx_takes_its_time_zone_from_the_files_creation(tmp_path, created, hour, said):
    path = write.ncs(tmp_path / "QA1.ncs", write.noise(1, 1024))  # starts at 00:53:20 UTC
    path.write_bytes(path.read_bytes().replace(b"00:53:20", created))
    raw = read(path)
    assert start_of(raw) == datetime(2020, 1, 26, hour, 53, 20)
    assert said in clock_remark(raw)


def test_blackrock_says_that_its_clock_is_utc(tmp_path):
    path = write.blackrock(tmp_path / "a.ns3", {0: write.noise(2, 2000)})
    assert "in UTC" in clock_remark(read_quietly(path))
