"""Spikes, reasons and fast ripples' bounds on their way from an epoch to `HFOEvents`."""

import mne
import numpy as np
import pytest

import mne_hfo_plugin as hfo
from tests.detectors.scripted import Scripted
from tests.signals import add_burst, make_raw, noise

SPIKE = {"kind": "spike"}
FRANDR = {"kind": "frandr", "fast_ripple_start": 10.5, "fast_ripple_stop": 50.5, "with_spike": True}


def marked_at(*times):
    x = noise(30)[0]
    x[[round(2000 * time) for time in times]] = 2e-3
    return make_raw(x)


def test_overlapping_rows_on_an_epochs_border_are_each_counted_once():
    rejected = [{"reason": "too faint"}, {"reason": "muscle"}]
    events = Scripted([SPIKE, FRANDR, *rejected]).predict(marked_at(10))
    assert events.to_data_frame()["kind"].tolist() == ["frandr"]
    assert sorted(events.rejected["reason"]) == ["muscle", "too faint"]
    assert events.spikes.to_numpy().tolist() == [[9.97, 0.06, "A1", "recording", 1e-5, 0.75]]


def test_a_fast_ripples_bounds_are_seconds_of_the_recording_after_a_gap_too():
    raw = marked_at(3, 10, 17).set_annotations(mne.Annotations(12, 2, "BAD"))
    table = Scripted([FRANDR]).predict(raw).to_data_frame()
    np.testing.assert_allclose(table["fast_ripple_onset"], np.array([3, 10, 17]) + 10.5 / 2000)
    np.testing.assert_allclose(table["fast_ripple_duration"], 0.02)


def test_a_spike_that_the_review_gives_a_reason_is_no_spike():
    class Doubting(Scripted):
        def _review(self, rows, coverage):
            rows.loc[rows["onset"] > 5, "reason"] = "common artefact"
            return rows

    events = Doubting([SPIKE]).predict(marked_at(3, 8))
    assert len(events) == 0 and events.spikes["onset"].tolist() == [2.97]
    assert events.rejected[["kind", "reason"]].to_numpy().tolist() == [["hfo", "common artefact"]]


def test_a_detector_of_spikes_that_finds_none_gives_zero():
    rates = Scripted([SPIKE]).predict(marked_at()).rates(["spike", "spike_ripple", "cross"])
    assert rates.to_numpy().tolist() == [[0, 0, 0]]


def test_a_union_counts_each_spike_once_and_finds_other_detectors_ripples_on_them():
    x = noise(30)[0]
    for onset in (5, 15):
        add_burst(x, 2000, onset, 140, amplitude=3e-5)
    x += 1.1e-3 * np.exp(-0.5 * ((np.arange(len(x)) / 2000 - 5.03) / 0.02) ** 2)  # too slow for STE
    spotter = Scripted([SPIKE])
    alone = spotter.predict(make_raw(x))
    events = hfo.UnionDetector(["ste", ("a", spotter), ("b", spotter)]).predict(make_raw(x))
    assert len(events.spikes) == len(alone.spikes) > 0
    assert events.to_data_frame()["with_spike"].tolist() == [True, False]


@pytest.mark.parametrize(
    "name", ["ste", "hilbert", "sll", "mni", "rms", "frame", "morphology", "union"]
)
def test_published_detectors_measure_the_fast_ripple_of_an_frandr(name):
    x = noise(60)[0]
    add_burst(x, 2000, 10, 130, duration=0.1, amplitude=2.5e-5)
    add_burst(x, 2000, 10.055, 380, duration=0.025, amplitude=1.3e-5)
    add_burst(x, 2000, 25, 130, duration=0.1, amplitude=2.5e-5)
    add_burst(x, 2000, 40, 380, duration=0.04, amplitude=1.6e-5)
    table = hfo.detectors.make_detector(name).predict(make_raw(x)).to_data_frame()
    both, ripple, fast = (table.loc[(table["onset"] - t).abs().idxmin()] for t in (10, 25, 40))
    assert [both["kind"], ripple["kind"], fast["kind"]] == ["frandr", "ripple", "fast_ripple"]
    assert both["fast_ripple_onset"] == pytest.approx(10.055, abs=0.008)
    assert both["fast_ripple_duration"] == pytest.approx(0.025, abs=0.01)
    assert both["fast_ripple_frequency"] == pytest.approx(380, abs=10)
    assert both["fast_ripple_amplitude"] == pytest.approx(1.3e-5, rel=0.2)
    assert ripple.filter(like="fast_ripple_").isna().all()
    whole = fast[["onset", "duration", "peak_frequency", "amplitude"]]
    assert fast.filter(like="fast_ripple_").tolist() == whole.tolist()
