"""The shapes of oscillations, spikes and artefacts."""

import numpy as np
from scipy import fft, ndimage, signal

from ..dsp.compiled import FloatArray

#: The seconds from the start of a `spike` to its peak, and its whole length.
SPIKE_PEAK, SPIKE_LENGTH = 0.15, 0.55


def oscillation(
    sfreq: float, frequency: float, cycles: float, taper: float, chirp: float, phase: float
) -> FloatArray:
    """Return a tapered burst of unit RMS whose frequency changes by the share `chirp`."""
    n = max(round(cycles / frequency * sfreq), 3)
    frequencies = frequency * (1 + chirp * np.linspace(-0.5, 0.5, n))
    wave = np.sin(phase + 2 * np.pi * np.cumsum(frequencies) / sfreq)
    wave *= signal.windows.tukey(n + 2, taper)[1:-1]
    return wave / np.sqrt(np.mean(wave**2))


def spike(rng: np.random.Generator, sfreq: float, tip: float) -> FloatArray:
    """Return an interictal spike of unit height with its slow wave; `tip` rounds its peak."""
    t = np.arange(round(SPIKE_LENGTH * sfreq)) / sfreq - SPIKE_PEAK
    rise = rng.uniform(0.004, 0.015)
    fall = rise * rng.uniform(1, 2)
    shape = rng.integers(3)
    if shape == 0:  # a cusp on a wide base
        wave = ndimage.gaussian_filter1d(
            np.exp(-np.abs(t) / np.where(t < 0, rise, fall)), tip * sfreq / 2
        )
    elif shape == 1:  # a bell
        wave = np.exp(-0.5 * (t / (1.5 * tip)) ** 2)
    else:  # biphasic
        wave = np.exp(-0.5 * (t / (2 * tip)) ** 2) - 0.5 * np.exp(-0.5 * (t / (3 * tip) - 1.5) ** 2)
    slow = rng.uniform(0.1, 0.5) * np.exp(-0.5 * ((t - 0.14) / 0.06) ** 2)
    return (wave / wave.max() - slow) * signal.windows.tukey(len(t), 0.3)


def pop(rng: np.random.Generator, sfreq: float) -> FloatArray:
    """Return an electrode pop: a step of unit height that decays."""
    t = np.arange(round(0.4 * sfreq)) / sfreq
    return np.exp(-t / rng.uniform(0.005, 0.1)) * np.cos(np.pi / 2 * t / 0.4) ** 2


def muscle(rng: np.random.Generator, sfreq: float) -> FloatArray:
    """Return a burst of broadband noise of unit RMS, 0.1 to 1 s long."""
    n = round(rng.uniform(0.1, 1.0) * sfreq)
    freqs = fft.rfftfreq(n, 1 / sfreq)
    low, high = rng.uniform(30, 80), rng.uniform(200, 500)
    shape = freqs**2 / (freqs**2 + low**2) / np.sqrt(1 + (freqs / high) ** 4)
    wave = fft.irfft(fft.rfft(rng.standard_normal(n)) * shape, n) * signal.windows.tukey(n, 0.5)
    return wave / wave.std()
