"""Background activity and mains noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.events.kinds import BANDS
from ..dsp.compiled import FloatArray
from .recipe import Recipe, draw


@dataclass(frozen=True)
class Background:
    """One contact's background in volts, with its RMS in all and in each band at level 1."""

    samples: FloatArray
    level: FloatArray
    rms: float
    band_rms: dict[str, float]
    rhythm_rms: dict[float, float]  # within 10% of each of the recipe's rhythms


def background(rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> Background:
    """Return 1/f noise with a knee, a slow rhythm, a white floor and a drifting level."""
    size = fft.next_fast_len(n, real=True)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    rms, knee, rhythm = rng.uniform(30e-6, 80e-6), rng.uniform(2, 8), rng.uniform(5, 14)
    power = freqs**2 / (freqs**2 + 0.25) / (1 + (freqs / knee) ** draw(rng, recipe.exponent))
    power *= 1 + rng.uniform(0, 3) * np.exp(-0.5 * ((freqs - rhythm) / 1.5) ** 2)
    step = sfreq / size
    power = power * rms**2 / (power.sum() * step) + draw(rng, recipe.noise_floor) ** 2
    spectrum = rng.standard_normal(2 * len(freqs)).view(complex) * np.sqrt(power * sfreq * size / 4)
    level = 10 ** (draw(rng, recipe.level_change) * _drift(rng, n, sfreq) / 20)
    band_rms = {
        kind: float(np.sqrt(power[(freqs >= low) & (freqs < high)].sum() * step))
        for kind, (low, high) in BANDS.items()
    }
    near = {
        f: float(np.sqrt(np.interp(f, freqs, power) * 0.2 * f))
        for f in np.ravel(recipe.rhythms).tolist()
    }
    return Background(fft.irfft(spectrum, size)[:n] * level, level, rms, band_rms, near)


def _drift(rng: np.random.Generator, n: int, sfreq: float) -> FloatArray:
    """Return a smooth curve of unit variance, with periods from 20 s to 5 min."""
    seconds = np.arange(0, n / sfreq + 0.2, 0.1)
    periods = np.exp(rng.uniform(np.log(20), np.log(300), (4, 1)))
    curve = np.sin(2 * np.pi * (seconds / periods + rng.random((4, 1)))).sum(axis=0) / np.sqrt(2)
    return np.interp(np.arange(n) / sfreq, seconds, curve)


def mains(rng: np.random.Generator, n: int, sfreq: float, recipe: Recipe) -> FloatArray:
    """Return mains noise, slightly off its nominal frequency, with harmonics below 600 Hz."""
    amplitude = draw(rng, recipe.line_amplitude)
    if not amplitude:
        return np.zeros(n)
    frequency = recipe.line_freq + rng.uniform(-0.05, 0.05)
    orders = np.arange(1, int(min(600, sfreq / 2 - 1) / frequency) + 1)[:, None]
    weights = rng.uniform(0.2, 1, orders.shape) * np.where(orders % 2, 1, 0.3) / orders
    weights[0] = 1
    turn = np.linspace(0, 1, 1025)
    cycle = (weights * np.sin(2 * np.pi * (orders * turn + rng.random(orders.shape)))).sum(axis=0)
    return amplitude * np.interp(np.arange(n) * frequency / sfreq % 1, turn, cycle)
