"""The default detector, on signals made here rather than by the simulator that it was tuned on."""

import numpy as np
import pytest
from scipy import signal

import mne_hfo_plugin as hfo
from mne_hfo_plugin.metrics import detection_scores
from tests.signals import add_burst, found_near, make_raw, marks, middles, noise, with_bursts

T = np.arange(120_000) / 2000


def band_rms(x, low, high):
    power = signal.periodogram(x, 2000, "hann")
    return np.sqrt(power[1][(power[0] >= low) & (power[0] < high)].sum() * power[0][1])


def spike(at, sd, height=300e-6):
    return height * np.exp(-0.5 * ((T - at) / sd) ** 2)


def detect(x, **parameters):
    return hfo.TimeFrequencyDetector(**parameters).predict(make_raw(x))


@pytest.mark.parametrize(("snr", "least"), [(5, 0.85), (10, 0.94), (15, 0.96)])
def test_weak_hfos_are_found_and_measured_among_spikes_and_mains(snr, least):
    rng = np.random.default_rng(snr)
    data = noise(60, channels=3, seed=snr)
    rows = []
    for channel, x in enumerate(data):
        levels = band_rms(x, 80, 250), band_rms(x, 250, 500)
        x += 20e-6 * np.sin(2 * np.pi * 60.02 * T) + 5e-6 * np.sin(2 * np.pi * 180.06 * T)
        for onset in np.arange(1, 59, 2) + channel / 4:
            fast = rng.integers(2)
            f = rng.uniform(270, 480) if fast else rng.uniform(90, 230)
            n = round(rng.uniform(6, 15) / f * 2000)
            wave = np.hanning(n) * np.sin(2 * np.pi * f * T[:n] + rng.uniform(0, 6))
            x[round(onset * 2000) :][:n] += wave / wave.std() * levels[fast] * 10 ** (snr / 20)
            x += spike(onset + 1, rng.uniform(0.001, 0.01))
            rows.append((onset, n / 2000, f"A{channel + 1}", ["ripple", "fast_ripple"][fast]))
    events = detect(data)
    truth = marks(rows, ["A1", "A2", "A3"])
    scores = detection_scores(truth, events)
    # At 5 dB most fast ripples are too faint to see, and are rejected as such.
    assert scores.loc["ripple" if snr == 5 else "hfo", "f1"] >= least
    assert scores.loc["hfo", "fdr"] <= 0.05
    assert scores.loc[["ripple", "fast_ripple"], "fdr"].max() <= 0.05
    assert hfo.metrics.match_events(truth, events)["onset_error"].abs().median() < 0.005
    measured = events.query("kind == 'ripple'") if snr == 5 else events
    assert measured.to_data_frame()["snr"].median() == pytest.approx(snr, abs=1)


def test_background_whose_level_drifts_gives_almost_nothing():
    data = noise(60, channels=30) * 10 ** (0.3 * np.sin(2 * np.pi * T / 40))
    assert len(detect(data)) / 30 < 0.2


def test_spikes_and_artefacts_are_kept_apart_with_their_reasons():
    x = noise(60)[0] + spike(10, 0.002) + spike(20, 0.004)
    add_burst(x, 2000, 19.97, 160)
    x += np.where(T >= 30, 3e-4 * np.exp(-abs(T - 30) / 0.05), 0)
    x[80_000] += 2e-4
    x[100_000:101_000] += 1e-5 * np.random.default_rng(0).standard_normal(1000)
    add_burst(x, 2000, 55, 160)
    events = detect(x)
    np.testing.assert_allclose(middles(events), [20, 55.03], atol=0.01)
    assert events.to_data_frame()["with_spike"].tolist() == [True, False]
    reasons = events.rejected.set_index(events.rejected["onset"].round())["reason"]
    assert reasons.to_dict() == {
        10: "spike",
        30: "pop or glitch",
        40: "pop or glitch",
        50: "muscle",
    }


def test_an_oscillation_on_most_channels_is_an_artefact_and_one_on_three_is_not():
    data = noise(20, channels=8)
    for number, x in enumerate(data):
        add_burst(x, 2000, 5, 140)
        if number < 3:
            add_burst(x, 2000, 10, 140)
    events = detect(data)
    assert found_near(events, [5, 10]).tolist() == [False, True]
    assert events.rejected["reason"].tolist() == ["common artefact"] * 8
    assert found_near(detect(data, common_share=None), [5, 10]).all()


def test_gamma_is_no_ripple():
    assert not len(detect(with_bursts([5, 15], frequency=65).get_data()))


def test_a_low_pass_that_the_header_hides_does_not_make_glitches_ring():
    x = noise(60)[0]
    x[5000::5000] += 3e-4
    x = signal.sosfiltfilt(signal.cheby1(10, 0.1, 420, fs=2000, output="sos"), x)
    assert len(detect(x + 1e-9 * np.random.default_rng(1).standard_normal(len(x)))) <= 1


@pytest.mark.parametrize("seconds", [0.6, 1, 3])
def test_a_very_short_recording_is_analysed(seconds):
    assert found_near(detect(with_bursts([0.3], seconds).get_data()), [0.3]).all()


def test_a_noiseless_signal_gives_finite_values():
    x = 1e-4 * np.sin(2 * np.pi * 7 * T)
    add_burst(x, 2000, 5, 140)
    events = detect(x)
    assert found_near(events, [5]).all()
    assert np.isfinite(events.to_data_frame()[["snr", "amplitude", "peak_frequency"]]).all(
        axis=None
    )


def test_an_frandr_has_the_measures_of_both_its_parts():
    x = noise(30)[0]
    add_burst(x, 2000, 10, 120, 0.1, 20e-6)
    add_burst(x, 2000, 10.05, 410, 0.02, 8e-6)
    (event,) = detect(x).to_data_frame().itertuples()
    assert event.kind == "frandr"
    assert (event.onset, event.duration) == pytest.approx((10, 0.1), abs=0.015)
    assert event.fast_ripple_onset == pytest.approx(10.05, abs=0.004)
    assert event.fast_ripple_duration == pytest.approx(0.02, abs=0.005)
    assert event.peak_frequency == pytest.approx(120, rel=0.03)
    assert event.fast_ripple_frequency == pytest.approx(410, rel=0.03)
    assert event.amplitude == pytest.approx(20e-6, rel=0.2)
    assert event.fast_ripple_amplitude == pytest.approx(8e-6, rel=0.2)


def test_a_faint_fast_ripple_is_rejected_as_such_and_a_lower_threshold_counts_it():
    x = noise(60)[0]
    onsets = np.arange(1, 59, 2)
    for onset in onsets:
        add_burst(x, 2000, onset, 350, 0.04, 1.5e-6)
    usual = detect(x)
    faint = usual.rejected.query("reason == 'faint fast ripple'")
    assert len(faint) > len(usual)
    assert found_near(detect(x, threshold=2.5), faint["onset"] - 0.01).all()


def test_a_higher_threshold_finds_fewer():
    x = noise(60)[0]
    for onset in range(1, 59):
        add_burst(x, 2000, onset, 140, amplitude=0.6e-6 + onset * 0.05e-6)
    counts = [len(detect(x, threshold=threshold)) for threshold in (2.5, 4.1, 6, 9)]
    assert (np.diff(counts) < 0).all()


def test_the_band_limits_the_events():
    x = noise(30)[0]
    for onset, frequency in [(5, 68), (10, 140), (15, 350), (20, 535)]:
        add_burst(x, 2000, onset, frequency, 10 / frequency)
    for band, onsets in {(60, 550): [5, 10, 15, 20], (80, 250): [10], (250, 500): [15]}.items():
        assert middles(detect(x, band=band)).round().tolist() == onsets


def test_an_oscillation_of_seconds_is_no_hfo():
    x = noise(30)[0]
    add_burst(x, 2000, 10, 140, 1.6, 5e-6)
    events = detect(x)
    assert not len(events)
    assert events.rejected["reason"].tolist() == ["sustained"]


@pytest.mark.filterwarnings("ignore::mne_hfo_plugin.HFOWarning")
def test_confidence_is_the_share_of_events_that_are_true_in_simulation():
    confidence = []
    true = []
    for seed in range(60):
        scene = hfo.simulation.simulate_scene(random_state=seed)
        planted = scene.truth.query("what == 'oscillation'")
        table = hfo.TimeFrequencyDetector().predict(scene.to_raw()).to_data_frame()
        for event in table.query("confidence < 0.97").itertuples():
            begun = planted["onset"] < event.onset + event.duration
            true.append((begun & (planted["onset"] + planted["duration"] > event.onset)).any())
            confidence.append(event.confidence)
    assert len(true) > 100
    assert np.mean(true) == pytest.approx(np.mean(confidence), abs=0.08)
