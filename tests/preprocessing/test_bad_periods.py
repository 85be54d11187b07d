"""Faults that last part of the time are left out, and disease is not."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import mne_hfo_plugin as hfo
from benchmarks import screening
from mne_hfo_plugin.core.events.coverage import Coverage
from mne_hfo_plugin.io.signals.lazy import LazyRaw
from mne_hfo_plugin.workflows import Analysis

SECONDS = 40
START, STOP = 10.37, 30.37  # off the grid of blocks
#: The seconds that a fault may cost beyond its own: two blocks at each end.
SLACK = 1.0


@pytest.fixture(scope="module")
def intact():
    patient = hfo.simulate_patient(shafts={"A": 5}, soz="A2", duration=SECONDS, random_state=0)
    return patient.recordings[0]


def with_fault(raw, label, rows=(2,), start=START, stop=STOP):
    data = raw.get_data()
    during = (raw.times >= start) & (raw.times < stop)
    where = np.ix_(rows, during)
    data[where] = screening.FAULTS[label][0](data[where], raw.times[during])
    return mne.io.RawArray(data, raw.info, verbose=False)


def detect(raw, *steps, **options):
    detector = hfo.STEDetector(**options)
    with pytest.warns(hfo.HFOWarning, match="not analysed"):
        return detector.predict(make_pipeline(hfo.BadPeriodFinder(), *steps).transform(raw))


def lost(events):
    return (SECONDS - events.seconds.droplevel("recording")).to_dict()


@pytest.mark.parametrize(
    ("label", "reason"),
    [
        ("Flat", "flat"),
        ("Only mains", "no brain signal"),
        ("Only 0.3 µV of noise", "no brain signal"),
        ("50 µV of noise added", "noisy"),
        ("Saturation", "saturated"),
        ("Pulses of 1 mV at 1 Hz", "stimulation"),
        ("Pulses of 1 mV at 50 Hz", "stimulation"),
    ],
)
def test_a_fault_costs_the_pairs_of_its_contact_its_own_time(intact, label, reason):
    with pytest.warns(hfo.HFOWarning, match=rf"{reason} at [\d.]+-[\d.]+ s, on A2-A3, A3-A4"):
        events = Analysis(hfo.STEDetector()).run(hfo.Patient([with_fault(intact, label)]))
    expected = {"A1-A2": 0, "A2-A3": STOP - START, "A3-A4": STOP - START, "A4-A5": 0}
    assert lost(events) == pytest.approx(expected, abs=SLACK)
    assert events.skipped["reason"].str.contains(reason).all()
    table = events.to_data_frame().query("channel in ['A2-A3', 'A3-A4']")
    assert not table["onset"].between(START, STOP - 1).any()


@pytest.mark.parametrize("label", ["Flat", "Only mains", "Only 0.3 µV of noise"])
def test_a_head_box_that_is_mostly_unplugged_costs_no_contact(intact, label):
    raw = with_fault(intact, label, rows=range(5), start=1.1, stop=SECONDS - 1.5)
    with pytest.warns(hfo.HFOWarning, match="on all channels"):
        events = Analysis(hfo.STEDetector()).run(hfo.Patient([raw]))
    assert events.seconds.tolist() == pytest.approx([2.6] * 4, abs=SLACK)


@pytest.mark.parametrize("label", [label for label in screening.FAULTS if "No fault" in label])
def test_rhythmic_spikes_and_a_change_of_amplitude_are_no_fault(intact, label):
    assert hfo.BadPeriodFinder().find(with_fault(intact, label, rows=range(5))).empty


@pytest.mark.parametrize("name", screening.RECORDINGS)
def test_each_real_channel_keeps_its_time(data, name):
    raw = hfo.read_raw(data / name)
    by_channel = hfo.BadPeriodFinder().find(raw).groupby("channel")["duration"].sum()
    assert (by_channel < 0.03 * raw.duration).all()


def test_a_high_passed_recording_is_not_taken_for_an_amplifiers_noise(intact):
    assert hfo.BadPeriodFinder().find(intact.copy().load_data().filter(80, None)).empty


def test_an_annotated_gap_is_not_widened(intact):
    raw = with_fault(intact, "Flat")
    raw.annotations.append(START, STOP - START, "BAD_gap")
    assert hfo.BadPeriodFinder().find(raw).empty


@pytest.mark.parametrize(
    ("steps", "affected"),
    [
        ([hfo.LaplacianReference()], {"A2", "A3", "A4"}),
        ([hfo.AverageReference()], {"A3"}),
        ([hfo.AverageReference(contacts="A3-4")], {"A1", "A2", "A3", "A4", "A5"}),
        ([hfo.BipolarMontage(), hfo.LineNoiseFilter(50)], {"A2-A3", "A3-A4"}),
    ],
)
def test_a_channel_is_bad_while_anything_that_goes_into_it_is(intact, steps, affected):
    events = detect(with_fault(intact, "50 µV of noise added"), *steps)
    assert {name for name, seconds in lost(events).items() if seconds} == affected


def test_an_average_does_not_carry_a_noisy_contact_to_the_others(intact):
    raw = with_fault(intact, "50 µV of noise added")
    referred = make_pipeline(hfo.BadPeriodFinder(), hfo.AverageReference()).transform(raw)
    expected = intact.get_data("A1") - intact.get_data(["A1", "A2", "A4", "A5"]).mean(axis=0)
    np.testing.assert_allclose(referred.get_data("A1"), expected, atol=1e-12)


def test_bad_periods_follow_a_crop_a_renaming_and_a_pickle(intact):
    screened = hfo.BadPeriodFinder().transform(with_fault(intact, "50 µV of noise added"))
    changed = pickle.loads(pickle.dumps(screened)).crop(5).rename_channels({"A3": "B1"})
    with pytest.warns(hfo.HFOWarning, match="noisy"):
        (coverage,) = hfo.STEDetector().predict(changed.load_data()).coverage.values()
    np.testing.assert_allclose(coverage.screened["noisy"]["B1"], [[START - 5, STOP - 5]], atol=0.5)


def test_threads_buffers_and_epochs_change_no_verdict(intact):
    raw = with_fault(intact, "Pulses of 1 mV at 1 Hz")
    whole = hfo.BadPeriodFinder().find(raw).iloc[0]
    plain = detect(raw, hfo.BipolarMontage(), epoch=7)
    pieces = detect(raw, hfo.BipolarMontage(), epoch=7, n_jobs=2, buffer_mb=0.01)
    pd.testing.assert_frame_equal(plain.to_data_frame(), pieces.to_data_frame())
    assert lost(plain) == lost(pieces)
    assert lost(plain)["A2-A3"] == whole["duration"]


class Counted:
    def __init__(self, data):
        self.data = data
        self.count = 0

    def read(self, channels, start, out):
        out[:] = self.data[channels, start : start + out.shape[1]]
        self.count += out.size


def test_screening_costs_no_second_reading(intact):
    counts = {}
    for choice in ("none", "auto"):
        source = Counted(np.tile(intact.get_data(), 3))
        raw = LazyRaw(intact.info, source, source.data.shape[1])
        Analysis(hfo.STEDetector(epoch=60), bad_periods=choice).run(hfo.Patient([raw]))
        counts[choice] = source.count
    assert counts["auto"] - counts["none"] < 0.1 * source.data.size


def test_a_saved_result_keeps_its_bad_periods_and_its_signal(intact, tmp_path):
    with_fault(intact, "Flat").save(tmp_path / "night_raw.fif")
    saved = detect(tmp_path / "night_raw.fif", hfo.BipolarMontage()).save(tmp_path / "out")
    events = hfo.read_events(saved)
    assert hfo.open_signal(events).ch_names == events.channels
    (coverage,) = events.crop(0, 20).pick(["A1-A2", "A2-A3"]).coverage.values()
    assert list(coverage.screened["flat"]) == ["A2-A3"]
    np.testing.assert_allclose(coverage.screened["flat"]["A2-A3"], [[START, 20]], atol=0.5)
    older = {key: value for key, value in coverage.to_dict().items() if key != "Screened"}
    assert Coverage.from_dict(older).screened == {}
