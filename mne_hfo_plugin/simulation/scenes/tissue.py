"""The background of one channel: the brain's activity and the electrode's noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from ...dsp.array_types import FloatArray
from .draws import (
    Chance,
    Generator,
    LogUniform,
    Uniform,
    coloured_noise,
    from_decibels,
    gains_of,
    wander,
)
from .shapes import bell

_RMS = LogUniform(15e-6, 200e-6)  # V
#: Power falls as 1/f to this power, above a knee.
_EXPONENT = Uniform(1.5, 4.5)
_KNEE = LogUniform(1.5, 12.0)  # Hz
#: Hz. Where the brain's power has fallen to that of the electrode's white noise.
_NOISE_FLOOR_FROM = LogUniform(90.0, 900.0)
_RHYTHM_FREQUENCY = Uniform(4.0, 25.0)  # Hz
_RHYTHM_POWER = Uniform(0.0, 4.0)  # times the power around it
_RHYTHM_WIDTH = 0.15  # of its frequency

#: Much real tissue has fast activity that comes and goes, and puts a shoulder on the spectrum.
#: Such a channel is called restless here.
_IS_RESTLESS = Chance(0.5)
_RESTLESS_LEVEL = Uniform(-10.0, 6.0)  # dB over the rest, at `_REFERENCE`
_RESTLESS_DEPTH = Uniform(2.0, 8.0)  # dB, the SD of its level
_RESTLESS_PACE = LogUniform(0.04, 0.5)  # s between changes of its level

#: Fast activity is flat between two corners, and falls steeply above the upper one.
_LOWER_CORNER = LogUniform(15.0, 70.0)  # Hz
_UPPER_CORNER = LogUniform(60.0, 190.0)  # Hz
_UPPER_EXPONENT = Uniform(3.5, 9.0)
_CORNER_CHANGE = LogUniform(0.75, 1.33)  # from one burst to the next
#: Hz. Levels of fast activity are given here, among the ripples.
_REFERENCE = 120.0

_DRIFT_DEPTH = Uniform(0.0, 4.0)  # dB, the SD of the slow changes of level
_DRIFT_PACE = LogUniform(4.0, 40.0)  # s
#: The level may also jump, as on waking or when a cable moves.
_JUMPS = Chance(0.1)
_JUMP = Uniform(-12.0, 12.0)  # dB


@dataclass(frozen=True)
class FastActivity:
    """The spectrum of the broadband activity that swells during spikes."""

    lower_corner: float
    upper_corner: float
    exponent: float

    @classmethod
    def draw(cls, rng: Generator) -> Self:
        """Draw the spectrum of one channel's fast activity."""
        return cls(_LOWER_CORNER(rng), _UPPER_CORNER(rng), _UPPER_EXPONENT(rng))

    def varied(self, rng: Generator) -> "FastActivity":
        """Return the spectrum of one burst, whose upper corner differs a little from this one's."""
        return FastActivity(
            self.lower_corner, self.upper_corner * _CORNER_CHANGE(rng), self.exponent
        )

    def shape(self, freqs: FloatArray) -> FloatArray:
        """Return its power density, which is 1 at the reference frequency."""
        with_reference = np.append(freqs, _REFERENCE)
        rise = with_reference**2 / (with_reference**2 + self.lower_corner**2)
        density = rise / (1 + (with_reference / self.upper_corner) ** self.exponent)
        return density[:-1] / density[-1]


@dataclass(frozen=True)
class Tissue:
    """A channel's background, with what is needed to scale events to it.

    Attributes
    ----------
    samples : array
        The background in volts, at `rate` Hz.
    level : array
        Its amplitude at each sample, over the usual one.
    density : array
        Its usual power density in V²/Hz, at each whole number of hertz.
    fast_activity : FastActivity
        What swells during its spikes.
    """

    samples: FloatArray
    rate: float
    level: FloatArray
    density: FloatArray
    fast_activity: FastActivity

    @property
    def reference_density(self) -> float:
        """The power density against which fast activity is measured."""
        return float(self.density[int(_REFERENCE)])

    def density_at(self, freqs: FloatArray) -> FloatArray:
        """Return the usual power density at any frequencies."""
        return np.interp(freqs, np.arange(len(self.density)), self.density)

    def rms(self, low: float, high: float) -> float:
        """Return the usual RMS in a band, in volts."""
        return float(np.sqrt(self.density[int(low) : int(high)].sum()))


def draw_tissue(rng: Generator, length: int, rate: float) -> Tissue:
    """Return `length` samples of a new channel's background."""
    hertz = np.arange(int(rate / 2) + 1, dtype=float)
    freqs = fft.rfftfreq(length, 1 / rate)
    density = _steady_density(rng, hertz)
    samples = coloured_noise(rng, np.interp(freqs, hertz, density), length, rate)

    fast_activity = FastActivity.draw(rng)
    if _IS_RESTLESS(rng):
        power = density[int(_REFERENCE)] * from_decibels(_RESTLESS_LEVEL(rng)) ** 2
        restless = power * fast_activity.shape(hertz)
        decibels = _RESTLESS_DEPTH(rng) * wander(rng, length, _RESTLESS_PACE(rng) * rate)
        noise = coloured_noise(rng, np.interp(freqs, hertz, restless), length, rate)
        samples += noise * gains_of(decibels)
        density = density + restless

    decibels = _DRIFT_DEPTH(rng) * wander(rng, length, _DRIFT_PACE(rng) * rate)
    if _JUMPS(rng):
        decibels[rng.integers(length) :] += _JUMP(rng)
    level = gains_of(decibels)
    return Tissue(samples * level, rate, level, density, fast_activity)


def _steady_density(rng: Generator, hertz: FloatArray) -> FloatArray:
    """Return 1/f noise with a knee, a slow rhythm and a white floor."""
    brain = 1 / (1 + (hertz / _KNEE(rng)) ** _EXPONENT(rng))
    brain[0] = 0
    floor = brain[int(_NOISE_FLOOR_FROM(rng))]
    offsets = (hertz / _RHYTHM_FREQUENCY(rng) - 1) / _RHYTHM_WIDTH
    brain *= 1 + _RHYTHM_POWER(rng) * bell(offsets, width=1)
    return (brain + floor) * _RMS(rng) ** 2 / brain.sum()
