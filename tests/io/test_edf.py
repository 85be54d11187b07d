import os
import tracemalloc
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest

from mne_hfo_plugin.core.errors import HFOWarning, MissingFileError, ParameterError, ReadError
from mne_hfo_plugin.io.signals.recordings import read_raw

from . import writers as write
from .checks import assert_volts, notes, read, with_gap

VALUES = write.noise(2, 4000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.edf"


def test_bdf_has_24_bits_as_in_mne(tmp_path):
    path = write.edf(tmp_path / "a.bdf", VALUES * 500, stamps=range(4), kind="BDF+C")
    assert_volts(read(path).get_data(), mne.io.read_raw_bdf(path).get_data())


def test_an_inverted_and_offset_range_is_read_as_edfio_reads_it(path):
    write.edf(path, VALUES, physical=("1000", "-3000"))
    assert_volts(read(path).get_data(), [s.data * 1e-6 for s in edfio.read_edf(path).signals])


@pytest.mark.parametrize("picks", [[5], [39, 0, 1], list(range(0, 40, 2)), list(range(39, -1, -1))])
def test_any_channels_of_wide_records_can_be_picked(path, picks):
    values = write.noise(40, 8000)
    raw = read(write.edf(path, values))
    assert_volts(raw.get_data(picks, 1500, 7001), values[picks, 1500:7001] * 1e-7)


def test_time_counts_from_the_first_record_and_notes_follow_it(path):
    stamps, note = [0.25, 1.25, 7.75, 8.75], "+8.25\x150.5\x14crise é\x14\0".encode()
    raw = read(write.edf(path, VALUES, stamps=stamps, kind="EDF+D", notes=note))
    assert notes(raw) == [(2, 5.5, "BAD_ACQ_SKIP"), (8, 0.5, "crise é")]
    assert raw.info["meas_date"] == datetime(2020, 2, 3, 10, 20, 30, 250000, UTC)
    assert_volts(raw.get_data(), with_gap(VALUES, 2000, 5500) * 1e-7)
    assert_volts(raw.get_data(start=3000, stop=4000), 0)


def test_gaps_in_a_file_that_claims_to_be_continuous_are_kept(path):
    with pytest.warns(HFOWarning, match="claims to be continuous"):
        raw = read_raw(write.edf(path, VALUES, stamps=[0, 1, 5, 6], kind="EDF+C"))
    assert notes(raw) == [(2, 3, "BAD_ACQ_SKIP")]


def test_a_continuous_file_with_useless_stamps_is_read_end_to_end(path):
    with pytest.warns(HFOWarning, match="time stamps are faulty"):
        assert read_raw(write.edf(path, VALUES, stamps=[0] * 4, kind="EDF+C")).duration == 4


@pytest.mark.parametrize(
    ("stamps", "cause"), [([0, 1, 2, 4e8], "over a year"), ([0, 5, 2, 6], "backwards")]
)
def test_absurd_time_stamps_are_refused(path, stamps, cause):
    with pytest.raises(ReadError, match=cause):
        read_raw(write.edf(path, VALUES, stamps=stamps, kind="EDF+D"))


def test_annotations_keep_their_channels_through_mnes_export(path):
    raw = mne.io.RawArray(VALUES * 1e-7, mne.create_info(["LA1", "LA2"], 1000.0, "seeg"))
    channels = [["LA2"], ["LA1", "LA2"], []]
    raw.set_annotations(mne.Annotations([1, 2, 3], 0.05, ["ripple", "BAD", "a"], ch_names=channels))
    raw.export(path)
    assert notes(read(path)) == notes(raw)


def test_a_faster_ecg_is_left_out_with_its_notes_and_resamples_nothing(path):
    signals = [VALUES[0], write.noise(1, 16000)[0], VALUES[1]]
    note = b"+1\x152\x14BAD@@ECG\x14\0"
    write.edf(path, signals, labels=["LA1", "ECG", "LA2"], stamps=range(4), notes=note)
    with pytest.warns(HFOWarning, match=r"leaving out ECG \(4000 Hz\)"):
        raw = read_raw(path)
    assert raw.left_out == {"ECG": "sampled at 4000 Hz, not 1000 Hz"}
    assert notes(raw) == []
    assert_volts(raw.get_data(), VALUES * 1e-7)
    with pytest.raises(ParameterError, match="1000, 4000 Hz; got 500"):
        read_raw(path, sfreq=500)


def test_brain_channels_choose_the_rate_even_when_outnumbered(path):
    write.edf(path, [*VALUES[:, :400], VALUES[0]], labels=["ECG1", "ECG2", "LA1"])
    with pytest.warns(HFOWarning, match="mixes"):
        assert read_raw(path).ch_names == ["LA1"]


def test_types_come_from_prefixes_names_and_units(path):
    labels = ["SEEG DC1", "ECoG G1", "EEG EKG1-Ref", "POL DC02", "ECG II", "Oxy1", "EEG LG 10-Ref"]
    units = ["uV"] * 5 + ["%", "uV"]
    raw = read(write.edf(path, write.noise(7, 400), labels=labels, units=units))
    assert raw.ch_names == labels
    assert raw.get_channel_types() == ["seeg", "ecog", "ecg", "misc", "ecg", "misc", "eeg"]


def test_the_low_pass_is_that_of_the_brain_channels(path):
    filters = ["HP:0.5Hz LP:0.3kHz N:50Hz", "HP:1Hz LP:35Hz"]
    write.edf(path, VALUES, labels=["LA1", "ECG"], filters=filters)
    assert (read(path).info["highpass"], read(path).info["lowpass"]) == (0.5, 300)
    raw = read(path, lowpass=200)
    assert (raw.info["lowpass"], raw.provenance["options"]) == (200, {"lowpass": 200})


def test_brain_channels_with_a_narrower_band_are_named(path):
    write.edf(path, write.noise(3, 4000), filters=["LP:300Hz", "LP:70Hz", "LP:300Hz"])
    with pytest.warns(HFOWarning, match=r"LA2 \(70 Hz\)"):
        assert read_raw(path).info["lowpass"] == 300


@pytest.mark.parametrize(
    "unit", [b"\xb5V", "µV".encode(), "μV".encode(), b"\x83\xcaV", b"\xe6V", b"UV", b"microV"]
)
def test_microvolts_are_recognised_in_any_encoding(path, unit):
    assert_volts(read(write.edf(path, VALUES, units=[unit] * 2)).get_data(), VALUES * 1e-7)


@pytest.mark.parametrize("units", [["", ""], ["uV", "?V"], ["uV", b"\x01\xff"], ["xx", "xx"]])
def test_a_missing_or_garbled_unit_is_named_with_its_remedy(path, units):
    with pytest.warns(HFOWarning, match="LA2 is missing or garbled.*unit=.*--unit"):
        raw = read_raw(write.edf(path, VALUES, units=units))
    assert_volts(raw.get_data(), VALUES * 1e-7)
    assert_volts(read(path, unit="µV").get_data(), VALUES * 1e-7)


@pytest.mark.parametrize(("unit", "word"), [("V", "large"), ("mV", "large"), ("nV", "small")])
def test_a_wrong_unit_is_noticed_and_can_be_set_for_the_brain_channels(path, unit, word):
    write.edf(path, VALUES, labels=["LA1", "ECG"], units=[unit, "mV"])
    with pytest.warns(
        HFOWarning, match=rf"implausibly {word} for brain signals, in LA1\. .*--unit"
    ):
        read_raw(path)
    assert_volts(read(path, unit="uV").get_data(), VALUES * [[1e-7], [1e-4]])


def test_contacts_exported_with_nihon_kohdens_dc_calibration_are_named(path):
    write.edf(
        path, VALUES, labels=["$RG11", "DC01"], units=["mV"] * 2, physical=(-12002.9, 12002.56)
    )
    with pytest.warns(HFOWarning, match=r"in \$RG11\. .*Nihon Kohden's DC"):
        read_raw(path)


def test_a_flat_channel_is_no_reason_to_doubt_the_unit(path):
    read(write.edf(path, [VALUES[0], np.full(4000, 77)]))


def test_channels_without_calibration_are_not_guessed_at(path):
    with pytest.raises(ReadError, match="LA1: its calibration is missing"):
        read_raw(write.edf(path, VALUES, physical=(0, 0)))


def test_a_header_that_claims_years_says_how_much_is_there(path):
    with pytest.raises(ReadError, match="truncated: it holds 4 s of the 99999999 s"):
        read_raw(write.edf(path, VALUES, claimed=99999999))


def test_a_recording_that_was_never_closed_is_read_whole(path):
    assert read(write.edf(path, VALUES, claimed=-1)).duration == 4


def test_records_beyond_those_claimed_are_reported(path):
    with pytest.warns(HFOWarning, match="holds 4 s, but its header claims 3 s"):
        read_raw(write.edf(path, VALUES, claimed=3))


def test_a_day_long_file_opens_and_reads_in_little_memory(path):
    write.edf(path, VALUES, claimed=86400)
    os.truncate(path, 768 + 86400 * 4000)
    tracemalloc.start()
    try:
        raw = read(path).copy()
        assert raw.get_data(start=86_399_000).shape == (2, 1000)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_file_that_shrinks_or_vanishes_after_opening_is_reported(path):
    raw = read(write.edf(path, VALUES))
    os.truncate(path, 5000)
    with pytest.raises(ReadError, match="truncated after"):
        raw.get_data()
    path.unlink()
    with pytest.raises(MissingFileError, match="moved or deleted"):
        raw.get_data()
