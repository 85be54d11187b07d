"""Background activity and mains noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.events.kinds import BANDS
from ..dsp.array_types import FloatArray
from .recipe import Recipe, draw
from .scenes.shapes import bell, mains_wave

# Each pair below is the (low, high) of a uniform draw.
_RMS = (30e-6, 80e-6)  # V
#: Hz. The spectrum is flat below this knee, and falls as a power of the frequency above it.
_KNEE = (2, 8)
#: Hz. The corner of the high-pass filter that takes out the slowest waves.
_HIGH_PASS = 0.5
#: One slow rhythm, such as theta or alpha, puts a bump on the spectrum.
_SLOW_RHYTHM_FREQUENCY = (5, 14)  # Hz
_SLOW_RHYTHM_POWER = (0, 3)  # times the power around it
_SLOW_RHYTHM_WIDTH = 1.5  # Hz, its SD
#: A burst at one of the recipe's rhythms is scaled to the background in a band around it, whose
#: width is this share of its frequency.
_RHYTHM_BANDWIDTH = 0.2

#: The background's level drifts as the sum of a few slow sines.
_DRIFT_SINES = 4
_DRIFT_PERIODS = (20, 300)  # s, drawn on a log scale
_DRIFT_STEP = 0.1  # s between the points at which it is computed

_MAINS_ERROR = (-0.05, 0.05)  # Hz from the nominal frequency
_HIGHEST_HARMONIC = 600  # Hz
_HARMONIC_HEIGHT = (0.2, 1)  # of the fundamental's, before it is divided by the order
_EVEN_HARMONICS = 0.3  # times the odd ones


@dataclass(frozen=True)
class Background:
    """One contact's background. Each RMS is in volts, and holds where `level` is 1."""

    #: The signal in volts.
    samples: FloatArray
    #: Its amplitude at each sample, over the usual one.
    level: FloatArray
    #: The RMS of the brain's activity at all frequencies.
    rms: float
    #: The RMS in each band of HFOs.
    band_rms: dict[str, float]
    #: The RMS within 10% of each of the recipe's rhythms.
    rhythm_rms: dict[float, float]


def background(rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> Background:
    """Return `n` samples of 1/f noise with a slow rhythm, a white floor and a drifting level."""
    length = fft.next_fast_len(n, real=True)
    freqs = fft.rfftfreq(length, 1 / sfreq)
    bin_width = sfreq / length

    rms = rng.uniform(*_RMS)
    shape = _spectrum_shape(rng, freqs, recipe)
    brain_density = shape * rms**2 / (shape.sum() * bin_width)
    density = brain_density + draw(rng, recipe.noise_floor) ** 2

    white = rng.standard_normal(2 * len(freqs)).view(complex)
    # A bin's mean power must be density * sfreq * length / 2, and that of `white` is 2.
    spectrum = white * np.sqrt(density * sfreq * length / 4)
    steady = fft.irfft(spectrum, length)[:n]
    decibels = draw(rng, recipe.level_change) * _drift(rng, n, sfreq)
    level = 10 ** (decibels / 20)

    band_rms = {}
    for kind, (low, high) in BANDS.items():
        in_band = (freqs >= low) & (freqs < high)
        band_rms[kind] = float(np.sqrt(density[in_band].sum() * bin_width))
    rhythm_rms = {}
    for frequency in np.ravel(recipe.rhythms).tolist():
        power = np.interp(frequency, freqs, density) * _RHYTHM_BANDWIDTH * frequency
        rhythm_rms[frequency] = float(np.sqrt(power))
    return Background(steady * level, level, rms, band_rms, rhythm_rms)


def _spectrum_shape(rng: np.random.Generator, freqs: FloatArray, recipe: Recipe) -> FloatArray:
    """Return the power density of the brain's activity, on an arbitrary scale."""
    knee = rng.uniform(*_KNEE)
    rhythm_frequency = rng.uniform(*_SLOW_RHYTHM_FREQUENCY)
    exponent = draw(rng, recipe.exponent)
    rhythm_power = rng.uniform(*_SLOW_RHYTHM_POWER)

    high_pass = freqs**2 / (freqs**2 + _HIGH_PASS**2)
    aperiodic = high_pass / (1 + (freqs / knee) ** exponent)
    return aperiodic * (1 + rhythm_power * bell(freqs - rhythm_frequency, _SLOW_RHYTHM_WIDTH))


def _drift(rng: np.random.Generator, n: int, sfreq: float) -> FloatArray:
    """Return `n` samples of a smooth curve whose variance is 1 in the long run."""
    coarse_times = np.arange(0, n / sfreq + 2 * _DRIFT_STEP, _DRIFT_STEP)
    shortest, longest = _DRIFT_PERIODS
    periods = np.exp(rng.uniform(np.log(shortest), np.log(longest), (_DRIFT_SINES, 1)))
    phases = rng.random((_DRIFT_SINES, 1))  # in cycles
    sines = np.sin(2 * np.pi * (coarse_times / periods + phases))
    curve = sines.sum(axis=0) / np.sqrt(_DRIFT_SINES / 2)  # each sine has a variance of 1/2
    return np.interp(np.arange(n) / sfreq, coarse_times, curve)


def mains(rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> FloatArray:
    """Return `n` samples of mains noise, slightly off its nominal frequency, with harmonics."""
    amplitude = draw(rng, recipe.line_amplitude)
    if not amplitude:
        return np.zeros(n)
    frequency = recipe.line_freq + rng.uniform(*_MAINS_ERROR)
    highest = min(_HIGHEST_HARMONIC, sfreq / 2 - 1)
    orders = np.arange(1, int(highest / frequency) + 1)[:, None]
    parity_gains = np.where(orders % 2 == 1, 1, _EVEN_HARMONICS)
    heights = rng.uniform(*_HARMONIC_HEIGHT, orders.shape) * parity_gains / orders
    heights[0] = 1
    phases = rng.random(orders.shape)  # in cycles
    return amplitude * mains_wave(heights, phases, np.arange(n) * frequency / sfreq)
