"""Recordings that come from EEGLAB or MNE, and that go on to MNE and MNE-BIDS."""

import edfio
import mne
import mne_bids
import numpy as np
import pytest
import scipy.io

import mne_hfo_plugin as hfo
from mne_hfo_plugin.io.signals.selection import usable_samples
from tests.signals import noise, with_bursts

from . import writers as write
from .checks import assert_volts, read


def eeglab(path, microvolts, latency, duration):
    events = np.array(
        [("boundary", latency, duration), ("note", 100.0, 0.0)],
        [("type", object), ("latency", object), ("duration", object)],
    )
    fields = {"nbchan": 1, "pnts": microvolts.shape[1], "trials": 1, "srate": 2000.0, "xmin": 0.0}
    fields["chanlocs"] = np.array([("A1",)], [("labels", object)])
    scipy.io.savemat(path, {**fields, "data": microvolts, "event": events})
    return path


@pytest.mark.filterwarnings("ignore:.*(boundary|annotation)")
@pytest.mark.parametrize("opener", [hfo.read_raw, mne.io.read_raw_eeglab])
@pytest.mark.parametrize(
    ("before", "latency", "removed"),
    [(20000, 20000.5, 6000.0), (20001, 20001.5, np.nan), (20001, 20002.0, 90000.0)],
)
def test_an_eeglab_boundary_is_a_join_that_costs_no_signal(
    tmp_path, opener, before, latency, removed
):
    microvolts = noise(20, 2000, 1, 0) * 1e6
    microvolts[:, before:] += 3000
    raw = opener(eeglab(tmp_path / "a.set", microvolts, latency, removed))
    assert usable_samples(raw).common.tolist() == [[0, before], [before, 40000]]
    onsets = hfo.STEDetector().predict(raw).to_data_frame()["onset"]
    assert not onsets.between(9.5, 10.5).any()


@pytest.mark.parametrize("unit", ["uV", "mV", ""])
def test_an_edf_trigger_keeps_its_codes(tmp_path, unit):
    codes = np.repeat([0.0, 5, 0, 13, 0, 200, 0, 0], 250)
    brain = noise(2, 1000, 1, 0)[0] * 1e6
    signals = [
        edfio.EdfSignal(brain, 1000, label="A1", physical_dimension="uV"),
        edfio.EdfSignal(codes, 1000, label="Trigger", physical_dimension=unit),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    raw = read(tmp_path / "a.edf")
    np.testing.assert_array_equal(raw.get_data("Trigger")[0], codes)
    assert mne.find_events(raw)[:, 2].tolist() == [5, 13, 200]


@pytest.mark.filterwarnings("ignore:Saving raw file with complex")
def test_complex_values_are_refused(tmp_path):
    raw = with_bursts([1], seconds=4, channels=2).apply_hilbert()
    raw.save(tmp_path / "a_raw.fif")
    for recording in (raw, tmp_path / "a_raw.fif", mne.io.read_raw(tmp_path / "a_raw.fif")):
        for step in (hfo.STEDetector(), hfo.BipolarMontage()):
            with pytest.raises(hfo.HFOError, match="complex values"):
                step.transform(recording)


@pytest.mark.parametrize("name", ["night.edf", "night.EDF", "night.vhdr"])
@pytest.mark.parametrize("datatype", ["eeg", "ieeg"])
def test_mne_bids_writes_what_we_read(tmp_path, name, datatype):
    values = write.noise(2, 4000)
    writer = write.brainvision if name.endswith(".vhdr") else write.edf
    raw = read(writer(tmp_path / name, values))
    if datatype == "ieeg":
        raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    target = mne_bids.BIDSPath("01", task="a", datatype=datatype, root=tmp_path / "bids")
    written = mne_bids.write_raw_bids(raw, target, verbose="error")
    assert_volts(read(written).get_data(), values * 1e-7)
    assert_volts(mne_bids.read_raw_bids(written, verbose="error").get_data(), values * 1e-7)
    table = written.copy().update(suffix="channels", extension=".tsv").fpath
    assert table.read_text("utf-8").count("\tµV\t") == 2


def test_mne_bids_does_not_copy_the_file_in_place_of_a_montage(tmp_path):
    pairs = hfo.BipolarMontage().transform(write.edf(tmp_path / "a.edf", write.noise(3, 4000)))
    target = mne_bids.BIDSPath("01", task="a", datatype="eeg", root=tmp_path / "bids")
    with pytest.raises(hfo.HFOError, match="allow_preload=True"):
        mne_bids.write_raw_bids(pairs, target, verbose="error")


def test_mne_exports_what_we_read_at_its_true_size(tmp_path):
    values = write.noise(3, 4000)
    source = write.edf(
        tmp_path / "a.edf",
        values,
        labels=["LA1", "ECG", "DC01"],
        units=["mV"] * 3,
        physical=("-3.2768", "3.2767"),
    )
    read(source).export(tmp_path / "b.edf", physical_range="channelwise", verbose="error")
    exported = mne.io.read_raw_edf(tmp_path / "b.edf", verbose="error")
    np.testing.assert_allclose(exported.get_data(), values * 1e-7, atol=1e-8)
