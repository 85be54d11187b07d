"""The default detector's three cuts of confidence, and the bounds of its spikes."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.estimators import describe
from mne_hfo_plugin.detectors.time_frequency.step3_candidates import Peaks, _without_duplicates
from mne_hfo_plugin.dsp.spans import Spans
from mne_hfo_plugin.dsp.spike_bounds import spike_bounds
from mne_hfo_plugin.viz.methods import methods_text
from tests.signals import add_burst, found_near, make_raw, marks, noise

T = np.arange(40_000) / 2000
ON_SPIKE = 4.97
OFF_SPIKE = 10.0


def triangle(apex, rise, fall, height=300e-6):
    return np.interp(T, [apex - rise, apex, apex + fall], [0, height, 0])


def spike(apex, sd):
    return 300e-6 * np.exp(-0.5 * ((T - apex) / sd) ** 2)


@pytest.fixture(scope="module")
def raw():
    """A ripple on a spike, a ripple alone, and a spike alone."""
    x = noise(20)[0] + spike(5, 0.004) + spike(15, 0.004)
    add_burst(x, 2000, ON_SPIKE, 160)
    add_burst(x, 2000, OFF_SPIKE, 160)
    return make_raw(x)


@pytest.mark.parametrize(
    ("cuts", "found"),
    [
        ({}, [True, True]),
        ({"confidence": 1}, [True, False]),
        ({"confidence_on_spike": 1}, [False, True]),
    ],
)
def test_each_cut_holds_in_its_own_place(raw, cuts, found):
    events = hfo.TimeFrequencyDetector(**cuts).predict(raw)
    assert found_near(events, [ON_SPIKE, OFF_SPIKE]).tolist() == found


def test_a_doubtful_spike_lowers_the_cut_but_is_no_spike_and_makes_no_spike_ripple(raw):
    kinds = ["ripple", "spike", "spike_ripple"]
    counted = hfo.TimeFrequencyDetector(confidence=1).predict(raw)
    doubtful = hfo.TimeFrequencyDetector(confidence=1, spike_confidence=1).predict(raw)
    assert counted.counts(kinds).sum().tolist() == [1, 2, 1]
    assert doubtful.counts(kinds).sum().tolist() == [1, 0, 0]
    assert doubtful.rejected["reason"].tolist() == ["doubtful spike"] * 2


def test_a_doubtful_spike_on_every_channel_is_no_common_artefact():
    data = noise(20, channels=4) + spike(5, 0.004)
    add_burst(data[0], 2000, ON_SPIKE, 160)
    events = hfo.TimeFrequencyDetector(spike_confidence=1).predict(make_raw(data))
    assert found_near(events, [ON_SPIKE]).all()


@pytest.mark.parametrize("name", ["confidence", "confidence_on_spike"])
def test_a_grid_search_finds_the_cut_that_fits_the_marks(raw, name):
    truth = marks([(ON_SPIKE, 0.06, "A1", "ripple"), (OFF_SPIKE, 0.06, "A1", "ripple")], ["A1"], 20)
    search = GridSearchCV(hfo.TimeFrequencyDetector(), {name: [1, 0.5]}, cv=2)
    assert search.fit([raw] * 2, [truth] * 2).best_params_ == {name: 0.5}


def test_a_grid_search_finds_the_cut_of_spikes_by_the_marked_spike_ripples(raw):
    truth = marks([(ON_SPIKE, 0.06, "A1", "ripple")], ["A1"], 20)

    def spike_ripple_f1(detector, X, y):
        found = [events.query("with_spike") for events in detector.predict(X)]
        return hfo.metrics.detection_scores(y, found).loc["hfo", "f1"]

    grid = {"spike_confidence": [1, 0.5]}
    search = GridSearchCV(hfo.TimeFrequencyDetector(), grid, cv=2, scoring=spike_ripple_f1)
    assert search.fit([raw] * 2, [truth] * 2).best_params_ == {"spike_confidence": 0.5}


@pytest.mark.parametrize("name", ["confidence", "confidence_on_spike", "spike_confidence"])
def test_a_cut_is_a_probability_and_is_named_in_the_methods(name):
    with pytest.raises(hfo.HFOError, match=f"{name} must be a number, at least 0 and at most 1"):
        hfo.TimeFrequencyDetector(**{name: 50}).check_parameters()
    assert "0.4321" in methods_text([describe(hfo.TimeFrequencyDetector(**{name: 0.4321}))])[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_spike_has_its_own_bounds(sign):
    x = noise(20)[0] + sign * (triangle(5, 0.01, 0.02) + triangle(15, 0.02, 0.06, 600e-6))
    spikes = hfo.TimeFrequencyDetector(spike_confidence=0).predict(make_raw(x)).spikes
    np.testing.assert_allclose(spikes["onset"], [4.99, 14.98], atol=0.005)
    np.testing.assert_allclose(spikes["duration"], [0.03, 0.08], rtol=0.2)


def test_a_spikes_bounds_stay_inside_its_span():
    x = triangle(5, 0.04, 0.04)
    x[:9960] = np.nan
    bounds = spike_bounds(x, np.array([10_000]), Spans.of(np.array([[9960, 40_000]]), 2000))
    assert bounds.start[0] == pytest.approx(9960, abs=4) and bounds.start[0] >= 9960
    assert bounds.stop[0] == pytest.approx(10_080, abs=8)


def test_a_duplicate_peak_removes_no_further_one():
    # Each is within 1.5 cycles of the next, but the first and the last are 2.4 cycles apart.
    peaks = Peaks(np.array([1, 1.012, 1.024]), np.array([100.0, 95, 90]), np.array([30.0, 20, 10]))
    assert _without_duplicates(peaks, legacy=False).power.tolist() == [30, 10]
    assert _without_duplicates(peaks, legacy=True).power.tolist() == [30]
