import numpy as np
import pytest
from scipy import signal

import mne_hfo_plugin as hfo
from mne_hfo_plugin.simulation import simulate_scene
from mne_hfo_plugin.simulation.scenes.events import SHAPES


def test_a_seed_gives_one_scene():
    first, again, other = (simulate_scene(duration=5, random_state=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.samples, again.samples)
    assert not np.array_equal(first.samples, other.samples)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_can_be_recorded_at_the_lowest_and_at_a_high_rate(shape):
    for sfreq in (500, 10_000):
        scene = simulate_scene(duration=4, sfreq=sfreq, shapes=[shape], random_state=0)
        assert np.isfinite(scene.samples).all()
        assert set(scene.events["shape"]) == {shape}
        assert not (scene.truth["frequency"] > 1.3 * sfreq / 2).any()


def test_the_truth_gives_each_oscillation_s_frequency_and_size():
    scene = simulate_scene(sfreq=4000, lowpass=1500, shapes=["fast ripple"], snr=50, random_state=0)
    sos = signal.butter(2, 80, "highpass", fs=4000, output="sos")
    x = signal.sosfiltfilt(sos, scene.samples)
    for row in scene.truth.itertuples():
        wave = x[round(row.onset * 4000) :][: round(row.duration * 4000)]
        freqs, power = signal.periodogram(wave, 4000, nfft=4000)
        assert freqs[power.argmax()] == pytest.approx(row.frequency, rel=0.05)
        assert wave.std() == pytest.approx(row.rms, rel=0.1)
        assert abs(wave).max() == pytest.approx(row.amplitude, rel=0.15)


def test_an_unknown_shape_is_named_beside_the_known_ones():
    with pytest.raises(hfo.HFOError, match="rough spike"):
        simulate_scene(shapes=["rugh spike"])
