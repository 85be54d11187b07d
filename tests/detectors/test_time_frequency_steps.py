"""The default detector's steps against their formulas, and its weights against their script."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from mne_hfo_plugin.detectors import time_frequency
from mne_hfo_plugin.detectors.time_frequency.detector import find_candidates
from mne_hfo_plugin.detectors.time_frequency.step1_whitening import whiten
from mne_hfo_plugin.detectors.time_frequency.step2_map import LONG_CYCLES, wavelet_map
from mne_hfo_plugin.dsp.spans import Spans
from tests.signals import add_burst, noise

WEIGHTS = Path(time_frequency.__file__).with_name("weights.npz")


def whole(x, sfreq=2000.0):
    return x.astype(np.float32), Spans.of(np.array([[0, len(x)]]), sfreq)


@pytest.mark.parametrize("sfreq", [1024, 2000, 5000])
def test_whitened_background_has_a_density_of_one_and_no_mains(sfreq):
    x = noise(60, sfreq)[0]
    x += 2e-5 * np.sin(2 * np.pi * 150.03 * np.arange(len(x)) / sfreq)
    whitened = whiten(*whole(x, sfreq))
    y, rate = whitened.resampled()
    freqs, density = signal.welch(y[4000:-8000], rate, nperseg=200)
    np.testing.assert_allclose(
        density[(freqs >= 50) & (freqs <= 450) & (abs(freqs - 150) > 5)], 1, rtol=0.2
    )
    assert density[15] < 1  # at 150 Hz, the notch takes a little background with the line
    assert whitened.band_rms(250, 450) == pytest.approx(np.sqrt(1e-10 / 562.5 + 4e-13), rel=0.05)


def test_an_event_each_second_does_not_raise_the_level():
    x = noise(60)[0]
    for onset in range(60):
        add_burst(x, 2000, onset, 140, 0.1)
    wavelets = wavelet_map(whiten(*whole(x)))
    seconds = np.arange(wavelets.power.shape[1]) / wavelets.rate - 0.5
    between = (seconds > 1) & (seconds < 59) & (abs(seconds % 1 - 0.55) < 0.3)
    np.testing.assert_allclose(wavelets.power[:18, between].mean(axis=1), 1, rtol=0.15)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(85, 450), st.floats(4, 6))
def test_a_gaussian_burst_peaks_at_its_time_frequency_and_height(frequency, time):
    t = np.arange(20_000) / 2000 - time
    width = LONG_CYCLES / frequency
    x = 1e-7 * np.random.default_rng(0).standard_normal(len(t))
    x += 1e-5 * np.exp(-0.5 * (t / width) ** 2) * np.cos(2 * np.pi * frequency * t)
    found = find_candidates(*whole(x), (80, 500), 1000)
    peaks = found.oscillations[[found.oscillations.power.argmax()]]
    assert peaks.time[0] - found.signal.spans[0, 0] == pytest.approx(time, abs=2e-4)
    assert peaks.frequency[0] == pytest.approx(frequency, rel=0.03)
    # Two Gaussians of one width overlap by 1/√2.
    assert found.describer.steady_amplitude(peaks)[0] == pytest.approx(1e-5 / 2**0.5, rel=0.12)


def test_the_script_makes_the_same_small_file_of_plain_arrays_each_time(tmp_path):
    made = []
    # The second run has one core, and so starts no workers, each of which loads every library.
    for name, cores in {"first.npz": "2", "second.npz": "1"}.items():
        command = ["-m", "scripts.train_detector", "--scenes", "30", "--passes", "12"]
        subprocess.run(
            [sys.executable, *command, "--out", tmp_path / name],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"LOKY_MAX_CPU_COUNT": cores},
            check=True,
            capture_output=True,
        )
        made.append(dict(np.load(tmp_path / name, allow_pickle=False)))
    np.testing.assert_equal(*made)
    shipped = np.load(WEIGHTS, allow_pickle=False)
    assert {name: shipped[name].shape for name in shipped} == {
        name: array.shape for name, array in made[0].items()
    }
    assert WEIGHTS.stat().st_size < 1e6


def test_detecting_loads_no_torch():
    code = (
        "import sys, mne_hfo_plugin as hfo;"
        "hfo.TimeFrequencyDetector().predict(hfo.simulation.simulate_scene(sfreq=2000).to_raw());"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
