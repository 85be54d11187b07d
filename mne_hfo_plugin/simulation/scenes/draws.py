"""Random draws, for ranges that are named where they are used."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...dsp.array_types import FloatArray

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
    """Return the ratio of amplitudes that a number of decibels stands for."""
    return float(10 ** (decibels / 20))


def coloured_noise(rng: Generator, density: FloatArray, length: int, rate: float) -> FloatArray:
    """Return Gaussian noise whose power density, at the frequencies of its rfft, is `density`."""
    white = rng.standard_normal(2 * len(density), np.float32).view(np.complex64)
    # A bin's mean power must be density * rate * length / 2, and that of `white` is 2.
    amplitudes = np.sqrt(density * rate * length / 4).astype(np.float32)
    return fft.irfft(white * amplitudes, length)


def wander(rng: Generator, length: int, step: float) -> FloatArray:
    """Return a smooth curve with an SD of about 1, which takes a new value every `step` samples."""
    spacing = max(round(step), 1)
    # Two more pieces than fit whole: one for the remainder, and one for the random start.
    n_pieces = length // spacing + 2
    knots = rng.standard_normal(n_pieces + 1, np.float32)
    position = np.arange(spacing, dtype=np.float32) / spacing
    smoothstep = position * position * (3 - 2 * position)  # from 0 to 1, and level at both ends
    pieces = knots[:-1, None] + np.diff(knots)[:, None] * smoothstep
    start = rng.integers(spacing)
    return pieces.ravel()[start : start + length]


def gains_of(decibels: FloatArray) -> FloatArray:
    """Return the ratio of amplitudes for each of an array of decibels, keeping float32 as it is."""
    return np.exp(decibels * np.float32(np.log(10) / 20))
