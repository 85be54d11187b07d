"""No rate is given for what a filter removed, on one channel or on all."""

import numpy as np
import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.detectors.engine import scan
from mne_hfo_plugin.detectors.engine.reading import read_spans
from mne_hfo_plugin.workflows.overview import describe_recording
from tests.io import writers as write
from tests.signals import add_burst, add_spike, noise

pytestmark = pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")

SPIKE_KINDS = ["spike", "spike_ripple", "cross"]


def recording(path, filters):
    """Write 8 s with a ripple on a spike on the first channel."""
    data = noise(8, channels=len(filters))
    add_spike(data[0], 2000, 4)
    add_burst(data[0], 2000, 3.97, 140, amplitude=30e-6)
    return write.edf(path, np.rint(data * 1e7), n_records=8, filters=filters)


def without_rates(events):
    rates = events.rates().droplevel("recording")
    assert (rates.isna().any(axis=1) == rates.isna().all(axis=1)).all()
    return list(rates.index[rates["hfo"].isna()])


@pytest.mark.parametrize(
    ("own", "lost"), [("LP:200Hz", "the fast ripple band"), ("HP:250Hz", "the ripple band")]
)
@pytest.mark.parametrize(
    ("montage", "expected"),
    [
        ("none", ["LA2"]),
        ("average", ["LA2"]),
        ("laplacian", ["LA2"]),
        ("bipolar", ["LA1-LA2", "LA2-LA3"]),
    ],
)
def test_a_channel_that_cannot_carry_a_band_is_skipped(tmp_path, own, lost, montage, expected):
    path = recording(tmp_path / "a.edf", ["", own, "", ""])
    analysis = hfo.workflows.Analysis(hfo.STEDetector(), montage, line_noise=True)
    events = analysis.run(hfo.Patient(recordings=[path]))
    assert without_rates(events) == expected
    assert len(events.skipped) == len(expected)
    assert events.skipped["reason"].str.contains(lost).all()


def test_a_channel_that_is_skipped_for_its_filters_is_not_read(tmp_path, monkeypatch):
    raw = hfo.read_raw(recording(tmp_path / "a.edf", ["", "LP:200Hz", ""]))
    channels_read = set()

    def read_and_note(raw, picks, *others):
        channels_read.update(raw.ch_names[pick] for pick in picks)
        read_spans(raw, picks, *others)

    monkeypatch.setattr(scan, "read_spans", read_and_note)
    assert without_rates(hfo.STEDetector().predict(raw)) == ["LA2"]
    assert channels_read == {"LA1", "LA3"}


def test_a_tables_filter_follows_its_channel_through_a_renaming(tmp_path):
    folder = tmp_path / "sub-01" / "ieeg"
    folder.mkdir(parents=True)
    path = recording(folder / "sub-01_task-a_ieeg.edf", [""] * 3)
    rows = "name\tlow_cutoff\thigh_cutoff\nLA1\t1\t900\nLA2\t1\t900\nLA3\t1\t150\n"
    (folder / "sub-01_task-a_channels.tsv").write_text(rows)
    raw = hfo.read_raw(path).rename_channels({"LA3": "B7"}).pick(["LA2", "B7"])
    assert without_rates(hfo.STEDetector().predict(raw)) == ["B7"]


def test_a_channel_is_analysed_in_a_band_that_it_carries(tmp_path):
    path = recording(tmp_path / "a.edf", ["", "LP:260Hz", ""])
    assert hfo.STEDetector(band=(80, 250)).predict(path).rates()["ripple"].notna().all()
    assert not without_rates(hfo.STEDetector().predict(hfo.read_raw(path, lowpass=900)))


def test_a_channel_without_spikes_frequencies_is_skipped_only_if_spikes_are_counted(tmp_path):
    path = recording(tmp_path / "a.edf", ["", "HP:53Hz", ""])
    assert without_rates(hfo.TimeFrequencyDetector().predict(path)) == ["LA2"]
    assert not without_rates(hfo.STEDetector().predict(path))


@pytest.mark.parametrize("in_union", [False, True])
def test_spikes_have_no_rate_under_a_high_pass_that_removes_them(tmp_path, in_union):
    wide = recording(tmp_path / "wide.edf", ["HP:16Hz"])
    narrow = recording(tmp_path / "narrow.edf", ["HP:53Hz"])
    detector = hfo.TimeFrequencyDetector()
    if in_union:
        detector = hfo.UnionDetector([detector, "ste"])
    with pytest.warns(hfo.HFOWarning, match="53 Hz removes the frequencies of spikes"):
        events = detector.predict(hfo.Patient(recordings=[wide, narrow]))
    events.save(tmp_path / "events.tsv")
    for found in (events, hfo.read_events(tmp_path / "events.tsv")):
        rates = found.rates([*SPIKE_KINDS, "ripple"]).droplevel("channel")
        assert rates.loc["wide", "spike"] == 60 / 8
        assert rates.loc["narrow", SPIKE_KINDS].isna().all()
        assert rates.loc["narrow", "ripple"] == 60 / 8
        assert list(found.spikes["recording"]) == ["wide"]
        assert list(found.query("with_spike").to_data_frame()["recording"]) == ["wide"]
    hfo.workflows.write_results(detector.predict(narrow), tmp_path / "results")


def test_info_lists_such_a_channel_as_left_out(tmp_path):
    text = describe_recording(recording(tmp_path / "a.edf", ["", "", "LP:200Hz"]))
    assert "To analyse (1)    LA1-LA2\n" in text
    assert "LA2-LA3: its filters pass only 0-200 Hz" in text
