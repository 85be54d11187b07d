"""The shortcuts behind the MNI and morphology detectors, against the long way round."""

import numpy as np
import pytest
from scipy import signal, stats

from mne_hfo_plugin.dsp import entropy, gamma
from mne_hfo_plugin.dsp.spans import Spans
from mne_hfo_plugin.dsp.spectral_slope import spectral_slope
from tests.signals import add_burst, noise


@pytest.mark.parametrize("sfreq", [2000, 8000])
@pytest.mark.parametrize("low", [80, 250])
def test_stockwell_entropy_is_that_of_every_hertz(sfreq, low):
    x = noise(3, sfreq)[0, sfreq : 2 * sfreq]
    add_burst(x, sfreq, 0.5, 300)
    t = np.arange(-0.06 * sfreq, 0.06 * sfreq + 1) / sfreq
    power = [
        abs(signal.fftconvolve(x, f * np.exp(-0.5 * (t * f) ** 2 + 2j * np.pi * f * t), "same"))
        ** 2
        for f in range(low + 1, 501)
    ]
    expected = stats.entropy(power) / np.log(500 - low)
    found = entropy.stockwell_entropy(x[None].astype("f4"), sfreq, low, 500)[0]
    error = abs(found - expected)[sfreq // 10 : -sfreq // 10]
    assert error.mean() < (3e-4 if sfreq == 2000 else 3e-3)  # beside a threshold of 0.9


def test_wavelet_entropy_is_that_of_the_transformed_autocorrelation():
    x = np.diff(noise(1)[0, :251]).astype("f4")
    lags = np.correlate(x.astype(float), x.astype(float), "full")
    t = np.arange(-400, 401) / 2000
    power = []
    for f in range(80, 501, 5):
        wavelet = np.exp(-0.5 * (t * f / 3) ** 2 + 2j * np.pi * f * t)
        power.append(np.sum(abs(np.convolve(lags, wavelet / np.linalg.norm(wavelet))) ** 2) * f)
    found = entropy.wavelet_entropy(x, np.array([0]), 250, 2000.0, 80.0, 500.0)
    assert found[0] == pytest.approx(stats.entropy(power), abs=0.01)
    assert entropy.noise_entropy(250, 2000.0, 80.0, 500.0) == pytest.approx(4.12, abs=0.04)


def test_window_levels_follow_scipys_fit():
    x = np.random.default_rng(0).gamma(3, 1e-6, 6000).astype("f4")
    starts = np.array([0, 500, 4000])
    for start, level in zip(
        starts, gamma.window_levels(x, starts, starts + 2000, 0.99), strict=True
    ):
        part = x[start : start + 2000].astype(float)
        assert level == part[stats.gamma.cdf(part, *stats.gamma.fit(part, floc=0)) <= 0.99].max()


def test_peeling_follows_its_definition():
    x = np.random.default_rng(1).gamma(4, 1e-6, 20_000).astype("f4")
    left = x.astype(float)
    expected = None
    fit = stats.gamma.fit(left, floc=0)
    while True:
        level = left[stats.gamma.cdf(left, *fit) <= 0.95].max()
        if (left > level).sum() <= 20:
            break
        expected = level
        left[left >= level] = 0
        fit = left.mean() ** 2 / left.var(), 0, left.var() / left.mean()
    assert gamma.peeled_level(x, 0.95, 20) == expected


def test_peeling_by_runs_ignores_scattered_large_values():
    x = np.random.default_rng(1).gamma(4, 1e-6, 20_000).astype("f4")
    assert gamma.peeled_level_by_runs(x, 0.95, 20) == x.max()
    x[100:130] = 3e-5
    assert gamma.peeled_level_by_runs(x, 0.95, 20) == pytest.approx(np.quantile(x, 0.95), rel=0.05)


def test_a_random_walk_has_a_slope_of_minus_one():
    x = np.cumsum(np.random.default_rng(0).standard_normal(400_000))
    whole = Spans.of(np.array([0, len(x)]), 8000.0)
    assert spectral_slope(x, whole, 80, 500) == pytest.approx(-1, abs=0.03)
