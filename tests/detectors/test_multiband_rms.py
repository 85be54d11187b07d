import numpy as np

import mne_hfo_plugin as hfo
from tests.signals import add_burst, found_near, make_raw, noise

SPIKES = [10, 40, 70]
RIDING = [25, 55]


def spiky():
    x = noise(90)[0]
    t = np.arange(180_000) / 2000
    for time in SPIKES + RIDING:
        x += 1.5e-4 * np.exp(-np.abs(t - time - 0.03) / 0.004)
    for time in RIDING:
        add_burst(x, 2000, time, 150, amplitude=6e-5)
    return make_raw(x)


def test_spike_rejection_drops_filtered_spikes_and_keeps_the_hfos_on_spikes():
    raw = spiky()
    lenient = {"min_peaks": 3, "threshold": 4}
    everything = hfo.MultibandRMSDetector(reject_spikes=False, **lenient).predict(raw)
    assert found_near(everything, SPIKES + RIDING).all()
    events = hfo.MultibandRMSDetector(**lenient).predict(raw)
    assert found_near(events, RIDING).all()
    assert not found_near(events, SPIKES).any()
    assert set(events.rejected.query("reason == 'spike'")["onset"].round()) >= set(SPIKES)


def test_the_papers_rule_rejects_a_ripple_that_gamma_encloses():
    x = noise(90)[0]
    for time, gamma_onset in [(10, 9.93), (40, 40.03)]:  # around the ripple, and starting inside it
        add_burst(x, 2000, time, 150)
        add_burst(x, 2000, gamma_onset, 55, duration=0.2, amplitude=6e-5)
    events = hfo.MultibandRMSDetector(spike_rule="paper").predict(make_raw(x))
    assert found_near(events, [10, 40]).tolist() == [False, True]
    assert events.rejected["onset"].round().tolist() == [10]
