"""A threshold for each band of the multiband RMS detector, and Farahmand's analyses."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.detectors.band_energy import band_energy

from ..signals import add_burst, add_spike, make_raw, marks, noise, with_counts

SFREQ = 2000.0
UNREACHED = 1000  # SDs
#: Marked ripples are large, with smaller unmarked ones beside them; marked fast ripples are small.
TRUTH = [(5, 0.06, "A1", "ripple"), (15, 0.06, "A1", "fast_ripple")]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def raw():
    data = noise(30)
    add_burst(data[0], SFREQ, 5, 140, amplitude=30e-6)
    add_burst(data[0], SFREQ, 10, 140, amplitude=14e-6)
    add_burst(data[0], SFREQ, 15, 350, amplitude=8e-6)
    add_burst(data[0], SFREQ, 20, 350, amplitude=16e-6)
    return make_raw(data)


def found(detector, raw):
    table = detector.predict(raw).to_data_frame()
    return dict(zip(table["onset"].round(), table["kind"], strict=True))


def test_a_bands_threshold_moves_that_band_alone(raw):
    ripples = {5: "ripple", 10: "ripple"}
    fast = {15: "fast_ripple", 20: "fast_ripple"}
    assert found(hfo.MultibandRMSDetector(), raw) == ripples | fast
    assert found(hfo.MultibandRMSDetector(ripple_threshold=UNREACHED), raw) == fast
    assert found(hfo.MultibandRMSDetector(fast_ripple_threshold=UNREACHED), raw) == ripples
    assert found(hfo.MultibandRMSDetector(UNREACHED, ripple_threshold=5), raw) == ripples


def test_only_the_thresholds_that_were_set_are_saved(raw):
    saved = hfo.MultibandRMSDetector(ripple_threshold=4).predict(raw).detector["parameters"]
    assert saved["ripple_threshold"] == 4
    assert "fast_ripple_threshold" not in saved


def test_tuning_apart_finds_what_no_common_threshold_does(raw):
    truth = marks([*TRUTH, (20, 0.06, "A1", "fast_ripple")], seconds=30)
    detector = hfo.MultibandRMSDetector()
    table, _ = hfo.protocols.tune_band_thresholds(detector, raw, truth, iter([5, 14]))
    assert table.attrs["best_params"] == {"ripple_threshold": 14, "fast_ripple_threshold": 5}
    tuned = detector.set_params(**table.attrs["best_params"])
    assert found(tuned, raw) == {5: "ripple", 15: "fast_ripple", 20: "fast_ripple"}


def test_a_band_without_marks_is_not_tuned(raw):
    with pytest.warns(UserWarning, match="fast_ripple_threshold is not tuned"):
        table, _ = hfo.protocols.tune_band_thresholds(
            hfo.MultibandRMSDetector(), raw, marks(TRUTH[:1], seconds=30), [5]
        )
    assert table.attrs["best_params"] == {"ripple_threshold": 5}


def test_a_sweep_of_the_common_threshold_moves_every_band(raw):
    detector = hfo.MultibandRMSDetector(ripple_threshold=5, fast_ripple_threshold=5)
    sweep = hfo.threshold_sweep(detector, raw, marks(TRUTH, seconds=30), [5, UNREACHED])
    assert sweep.query("kind == 'hfo'")["detections"].tolist() == [4, 0]


def test_rejection_takes_a_spike_from_the_false_discoveries():
    data = noise(30)
    add_burst(data[0], SFREQ, 5, 140, amplitude=30e-6)
    add_spike(data[0], SFREQ, 20, height=1e-3)
    detector = hfo.MultibandRMSDetector(min_peaks=2)
    truth = marks(TRUTH[:1], seconds=30)
    table, _ = hfo.protocols.spike_rejection_scores(detector, make_raw(data), truth)
    ripples = table.query("kind == 'ripple'").set_index("reject_spikes")
    assert ripples["fdr"].to_dict() == {False: 0.5, True: 0}
    assert ripples["sensitivity"].tolist() == [1, 1]


def test_band_energy_has_a_sines_rms_and_the_bands_own_level(raw):
    detector = hfo.MultibandRMSDetector(ripple_threshold=0, rms_window=0.01)
    ripple = band_energy(detector, raw, "A1", 0, 30).query("band == 'ripple'")
    assert ripple["time"].to_numpy() == pytest.approx(raw.times)
    burst = ripple.query("5.02 < time < 5.04")
    assert burst["rms"].mean() == pytest.approx(30e-6 / np.sqrt(2), rel=0.1)
    assert ripple["level"].iloc[0] == pytest.approx(ripple["rms"].mean(), rel=0.01)


def test_band_energy_keeps_true_times_across_epochs_and_bad_spans(raw):
    marked = raw.copy()
    marked.annotations.append(11, 2, "BAD_noise")
    rows = band_energy(hfo.MultibandRMSDetector(epoch=10), marked, "A1", 9, 16)
    fast = rows.query("band == 'fast_ripple'").set_index("time")
    assert fast.index.is_unique
    assert not ((fast.index > 11) & (fast.index < 13)).any()
    assert 15 < fast["rms"].idxmax() < 15.06
    assert len(hfo.viz.plot_band_energy(marked, "A1", 9, 16, fig=Figure()).axes) == 7


def test_each_kind_has_its_own_resection_ratio():
    counts = [50, 50, *[1] * 10]
    patient = hfo.Patient(id="x", resected="A2-5", ilae=3)
    events = with_counts(counts, kind="ripple", patient=patient)
    table, _ = hfo.protocols.resection_by_kind([events, with_counts(counts)], rule="tukey")
    ratios = table.set_index(["patient", "kind"])["resection_ratio"]
    assert ratios.dropna().to_dict() == {("x", "ripple"): 0.5}


def test_mistakes_are_named(raw):
    truth = marks(TRUTH, seconds=30)
    with pytest.raises(HFOError, match="fast_ripple_threshold"):
        hfo.MultibandRMSDetector(fast_ripple_threshold=-1).predict(raw)
    with pytest.raises(HFOError, match="parameter"):
        hfo.threshold_sweep(hfo.STEDetector(), raw, truth, parameter="ripple_threshold")
    with pytest.raises(HFOError, match="MultibandRMSDetector"):
        hfo.protocols.tune_band_thresholds(hfo.STEDetector(), raw, truth)
    with pytest.raises(HFOError, match="no channel 'B7'"):
        hfo.viz.plot_band_energy(raw, "B7", 1, 2)
    with pytest.raises(HFOError, match="from 40 to 41 s"):
        hfo.viz.plot_band_energy(raw, "A1", 40, 41)
