"""Random draws, for ranges that are named where they are used."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...dsp.compiled import FloatArray

Generator = np.random.Generator


@dataclass(frozen=True)
class Uniform:
    """A value that is equally likely anywhere between two bounds."""

    low: float
    high: float

    def __call__(self, rng: Generator) -> float:
        return self.low + (self.high - self.low) * rng.random()


@dataclass(frozen=True)
class LogUniform:
    """A value that is equally likely in each octave between two bounds."""

    low: float
    high: float

    def __call__(self, rng: Generator) -> float:
        return float(self.low * (self.high / self.low) ** rng.random())


@dataclass(frozen=True)
class Chance:
    """Something that happens with a probability."""

    probability: float

    def __call__(self, rng: Generator) -> bool:
        return rng.random() < self.probability


def sign(rng: Generator) -> int:
    """Return 1 or -1."""
    return 2 * int(rng.integers(2)) - 1


def from_decibels(decibels: float) -> float:
    """Return a ratio of amplitudes."""
    return float(10 ** (decibels / 20))


def coloured_noise(rng: Generator, density: FloatArray, length: int, rate: float) -> FloatArray:
    """Return Gaussian noise whose power density, at the frequencies of its rfft, is `density`."""
    white = rng.standard_normal(2 * len(density), np.float32).view(np.complex64)
    return fft.irfft(white * np.sqrt(density * rate * length / 4).astype(np.float32), length)


def wander(rng: Generator, length: int, step: float) -> FloatArray:
    """Return a smooth curve with an SD of about 1, which takes a new value every `step` samples."""
    samples = max(round(step), 1)
    knots = rng.standard_normal(length // samples + 3, np.float32)
    share = np.arange(samples, dtype=np.float32) / samples
    eased = share * share * (3 - 2 * share)
    curve = knots[:-1, None] + np.diff(knots)[:, None] * eased
    return curve.ravel()[rng.integers(samples) :][:length]


def gains_of(decibels: FloatArray) -> FloatArray:
    """Return ratios of amplitudes."""
    return np.exp(decibels * np.float32(np.log(10) / 20))
