"""Real files, against the readers of MNE, neo and pymatreader."""

import mne
import neo.rawio
import numpy as np
import pymatreader
import pytest

from mne_hfo_plugin.core.errors import HFOWarning, ReadError
from mne_hfo_plugin.io.signals.recordings import read_raw

from .checks import assert_volts, notes, read, read_quietly


@pytest.mark.parametrize(
    "name",
    [
        "clinical-edf/sample_ecog.edf",
        "clinical-edf/sample_seeg.edf",
        "ripplelab/real_1024.edf",
        "ripplelab/real_2000.edf",
        "zurich-50s/AHR3-4.edf",
        "zurich-excerpt/sub-01/ieeg/sub-01_task-interictalsleep_run-01_ieeg.vhdr",
        "formats/test_nicolet_raw.data",
    ],
)
def test_volts_and_annotations_are_those_of_mne(data, name):
    options = {"ch_type": "eeg"} if name.endswith(".data") else {}
    raw, reference = read(data / name), mne.io.read_raw(data / name, verbose="error", **options)
    assert raw.ch_names == reference.ch_names
    assert (raw.n_times, raw.info["sfreq"]) == (reference.n_times, reference.info["sfreq"])
    assert notes(raw) == notes(reference)
    start = max(raw.n_times - 30000, 0)
    assert_volts(raw.get_data(start=start), reference.get_data(start=start))


@pytest.mark.parametrize(
    ("name", "reader", "volts"),
    [
        ("File_micromed_1.TRC", neo.rawio.MicromedRawIO, 1e-6),
        ("File_spike2_1.smr", neo.rawio.Spike2RawIO, 1),
        ("sampledata.rhd", neo.rawio.IntanRawIO, 1e-6),
    ],
)
def test_volts_are_those_of_neo(data, name, reader, volts):
    raw, reference = read_quietly(data / "formats" / name), reader(str(data / "formats" / name))
    reference.parse_header()
    stored = reference.get_analogsignal_chunk(stream_index=0)
    expected = reference.rescale_signal_raw_to_float(stored, "float64", stream_index=0).T * volts
    assert raw.ch_names == list(reference.header["signal_channels"]["name"][: len(expected)])
    assert raw.info["sfreq"] == pytest.approx(reference.get_signal_sampling_rate(0))
    assert_volts(raw.get_data(), expected)
    onsets = [
        reference.rescale_event_timestamp(reference.get_event_timestamps(0, 0, n)[0], "float64", n)
        for n in range(reference.event_channels_count())
    ]
    onsets = np.sort(np.concatenate([[], *onsets])) - reference.get_signal_t_start(0, 0, 0)
    inside = onsets[(onsets >= 0) & (onsets <= raw.duration)]
    np.testing.assert_allclose(raw.annotations.onset, inside, atol=1e-6)


def test_intans_slower_inputs_can_be_chosen(data):
    path = data / "formats/sampledata.rhd"
    raw, reference = read_quietly(path, sfreq=5000), neo.rawio.IntanRawIO(path)
    reference.parse_header()
    stored = reference.get_analogsignal_chunk(stream_index=1)
    assert_volts(raw.get_data(), reference.rescale_signal_raw_to_float(stored, "float64", 1).T)
    assert set(raw.get_channel_types()) == {"misc"}


def test_ripplelabs_file_is_in_microvolts(data):
    path = data / "ripplelab/TestFile_01.mat"
    raw, expected = read(path), pymatreader.read_mat(path)["Data"].T.astype(float) * 1e-6
    assert (raw.ch_names, raw.info["sfreq"], raw.preload) == (["S1", "S2", "S3"], 1024, False)
    assert_volts(raw.get_data([2, 0], 300000), expected[[2, 0], 300000:])


def test_a_truncated_hdf5_file_says_how_much_is_there(data, tmp_path):
    (tmp_path / "a.mat").write_bytes((data / "ripplelab/TestFile_01.mat").read_bytes()[:50000])
    with pytest.raises(ReadError, match="truncated: it has 50000 of"):
        read_raw(tmp_path / "a.mat")


def test_discontinuous_edf_records_lie_at_their_true_times(data):
    path = data / "formats/edfPlusD.edf"
    raw, joined = read(path), mne.io.read_raw_edf(path, verbose="error").get_data()
    expected = np.zeros((11, 20, 200))
    expected[:, [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]] = joined.reshape(11, 11, 200)
    assert_volts(raw.get_data(), expected.reshape(11, -1))
    assert raw.duration == 20
    assert raw.get_data(reject_by_annotation="omit").shape[1] == 11 * 200
    gaps = [note[:2] for note in notes(raw) if note[2] == "BAD_ACQ_SKIP"]
    assert gaps == [(1, 1), (3, 1), (10, 2), (13, 2), (16, 3)]


def test_a_repeated_label_does_not_look_like_a_pair(data):
    path = data / "formats/duplicate_channel_labels.edf"
    with pytest.warns(HFOWarning, match="F1-Ref#2"):
        raw = read_raw(path)
    assert raw.ch_names == ["EEG F1-Ref", "EEG F2-Ref", "EEG F1-Ref#2"]
    assert_volts(raw.get_data(), mne.io.read_raw_edf(path, verbose="error").get_data())


@pytest.mark.parametrize(("sfreq", "label"), [(100, "3Hz +5/-5 V"), (12.8, "0.2Hz Blk 1/0uV")])
def test_each_rate_of_a_mixed_file_is_read_as_it_is(data, sfreq, label):
    path = data / "formats/test_uneven_samp.edf"
    raw = read_quietly(path, sfreq=sfreq)
    assert (raw.ch_names, raw.info["sfreq"]) == ([label], sfreq)
    alone = mne.io.read_raw_edf(path, include=[label], verbose="error")
    assert_volts(raw.get_data(), alone.get_data())


def test_a_hospital_exports_dc_and_ekg_channels_are_recognised(data):
    raw = read(data / "clinical-edf/sample_seeg.edf")
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    assert (kinds["L'1"], kinds["DC01"], kinds["EKG1"]) == ("eeg", "misc", "ecg")
    assert list(kinds.values()).count("eeg") == 88


def test_a_bids_data_set_of_one_recording_opens_with_its_types(data):
    assert read(data / "zurich-excerpt").get_channel_types() == ["ecog"] * 50
