import mne
import numpy as np
import pytest

from mne_hfo_plugin.core.errors import HFOWarning, ReadError
from mne_hfo_plugin.io.signals.recordings import read_raw

from . import writers as write
from .checks import assert_volts, notes, read, with_gap

VALUES = write.noise(2, 2048)


@pytest.mark.parametrize("inverted", [False, True])
def test_volts_and_polarity_are_those_of_mne(tmp_path, inverted):
    raw = read(write.ncs(tmp_path / "LA1.ncs", VALUES[0], inverted=inverted))
    assert_volts(raw.get_data()[0], VALUES[0] * (-1e-7 if inverted else 1e-7))
    assert_volts(raw.get_data(), mne.io.read_raw_neuralynx(tmp_path, verbose="error").get_data())
    assert raw.info["lowpass"] == 500


def test_a_gap_in_some_channels_names_them(tmp_path):
    write.ncs(tmp_path / "LA2.ncs", VALUES[0], starts=[0, 512, 3024, 3536])
    write.ncs(tmp_path / "LA10.ncs", VALUES[1, 512:], starts=[512, 3024, 3536])
    write.nev(tmp_path / "Events.nev", [(-9_000_000, "Starting Recording"), (1_600_000, "seizure")])
    raw = read(tmp_path)
    assert raw.ch_names == ["LA2", "LA10"]
    assert notes(raw) == [
        (0, 0.256, "BAD_ACQ_SKIP", "LA10"),
        (0.512, 1, "BAD_ACQ_SKIP"),
        (1.6, 0, "seizure"),
    ]
    expected = with_gap(VALUES, 1024, 2000) * 1e-7
    expected[1, :512] = 0
    assert_volts(raw.get_data(), expected)


def test_jitter_under_a_sample_is_no_gap(tmp_path):
    starts = np.arange(200) * 512 + np.r_[0, np.random.default_rng(0).uniform(-0.9, 0.9, 199)]
    raw = read(write.ncs(tmp_path / "LA1.ncs", write.noise(1, 200 * 512), starts=starts))
    assert (raw.n_times, raw.info["sfreq"], notes(raw)) == (200 * 512, 2000, [])


def test_one_lost_sample_at_32_khz_is_a_gap(tmp_path):
    path = write.ncs(tmp_path / "LA1.ncs", VALUES[0], sfreq=32000, starts=[0, 512, 1025, 1537])
    raw = read(path)
    assert_volts(raw.get_data()[0], with_gap(VALUES[0], 1024, 1) * 1e-7)
    assert raw.get_data(reject_by_annotation="omit").shape == (1, 2048)


@pytest.mark.parametrize("true_rate", [1999.8, 2003.2, 2048])
def test_a_clock_that_is_off_its_nominal_rate_shifts_no_time(tmp_path, true_rate):
    starts = np.arange(200) * 512 * 2000 / true_rate
    raw = read(write.ncs(tmp_path / "LA1.ncs", write.noise(1, 200 * 512), starts=starts))
    assert notes(raw) == []
    assert raw.duration == pytest.approx(200 * 512 / true_rate, abs=1e-5)


def test_only_the_valid_samples_of_a_record_are_read(tmp_path):
    path = tmp_path / "LA1.ncs"
    raw = read(write.ncs(path, VALUES[0], starts=[0, 100, 612, 1124], valid=[100, 512, 12, 512]))
    expected = np.r_[VALUES[0, :100], VALUES[0, 512:1036], np.zeros(500), VALUES[0, 1536:]]
    assert_volts(raw.get_data()[0], expected * 1e-7)
    assert notes(raw) == [(0.312, 0.25, "BAD_ACQ_SKIP")]


def test_overlapping_records_shift_no_later_sample(tmp_path):
    with pytest.warns(HFOWarning, match="overlap by 12 samples"):
        raw = read_raw(write.ncs(tmp_path / "LA1.ncs", VALUES[0], starts=[0, 500, 1012, 1524]))
    assert_volts(raw.get_data()[0], np.delete(VALUES[0], range(500, 512)) * 1e-7)


def test_a_channel_goes_on_in_its_numbered_file(tmp_path):
    write.ncs(tmp_path / "LA1.ncs", VALUES[0, :1024])
    write.ncs(tmp_path / "LA1_0001.ncs", VALUES[0, 1024:], starts=[2000, 2512], label="LA1")
    assert_volts(read(tmp_path).get_data(), with_gap(VALUES[:1], 1024, 976) * 1e-7)


def test_odd_files_and_other_rates_are_named(tmp_path):
    for label, values in zip(["LA1", "LA2"], VALUES, strict=True):
        write.ncs(tmp_path / f"{label}.ncs", values)
    write.ncs(tmp_path / "micro1.ncs", VALUES[0], sfreq=32000)
    write.ncs(tmp_path / "unused.ncs", [])
    (tmp_path / "junk.ncs").write_bytes(bytes(20000))
    with pytest.warns(HFOWarning) as caught:
        raw = read_raw(tmp_path)
    assert raw.ch_names == ["LA1", "LA2"]
    assert set(raw.left_out) == {"micro1", "unused.ncs", "junk.ncs"}
    assert all(name in "".join(str(w.message) for w in caught) for name in raw.left_out)


def test_a_time_stamp_years_ahead_is_refused(tmp_path):
    with pytest.raises(ReadError, match=r"LA1\.ncs is damaged.*over a year"):
        read_raw(write.ncs(tmp_path / "LA1.ncs", VALUES[0], starts=[0, 512, 1024, 2e11]))
