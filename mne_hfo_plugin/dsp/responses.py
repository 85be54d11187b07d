"""Band-pass filters as zero-phase frequency responses, to be applied by FFT."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.polynomial import chebyshev
from scipy import signal

from .array_types import FloatArray

#: RIPPLELAB's filter: the dB that it may lose in the passband, and the Hz from there to a stopband.
_CHEBYSHEV_LOSS = 0.5
_CHEBYSHEV_TRANSITION = 0.5

#: The equiripple filter: the Hz from its passband to a stopband, its largest gain in a stopband
#: (-60 dB), and the error of gain that it aims at in the passband. Twice that error is accepted.
_TRANSITION = 10.0
_STOPBAND_GAIN = 1e-3
_PASSBAND_RIPPLE = 0.01
#: The lengths in seconds that are tried for it, shortest first.
_FILTER_SECONDS = np.arange(0.26, 0.5, 0.02)
#: The frequencies at which a design is checked.
_CHECKED_FREQUENCIES = 4096
#: It is designed at a whole fraction of a high sampling rate, which is at least this many Hz, and
#: at least this many times its upper edge.
_LOWEST_DESIGN_RATE = 2000
_DESIGN_SAMPLES_PER_CYCLE = 4
#: Hz. With no room for so wide a stopband below the Nyquist frequency, it is a high-pass.
_NARROWEST_STOPBAND = 1
#: dB asked of a Kaiser window, whose formula is approximate, so that it reaches 60 dB.
_KAISER_ATTENUATION = 66


@dataclass(frozen=True)
class BandPass(ABC):
    """A filter that passes `low` to `high` Hz at a sampling rate. Equal ones share their output."""

    sfreq: float
    low: float
    high: float

    @property
    def margin(self) -> float:
        """The seconds after which the impulse response is negligible."""
        return 1.0

    @abstractmethod
    def gain(self, freqs: FloatArray) -> FloatArray:
        """Return the real gain at frequencies from 0 to Nyquist."""


@dataclass(frozen=True)
class ChebyshevBandPass(BandPass):
    """RIPPLELAB's filter: minimum-order Chebyshev II, run forwards and backwards.

    It loses 0.5 dB in the passband and 100 dB from 0.5 Hz outside it. That takes order 209 at
    2 kHz, where a cascade of sections is slow and SciPy's design overflows; the closed form of its
    response has neither problem.
    """

    attenuation: float = 100.0

    #: Seconds after which the impulse response is down to 1e-5 of its peak.
    MARGIN: ClassVar[float] = 15.0

    @property
    def margin(self) -> float:
        return self.MARGIN

    def gain(self, freqs: FloatArray) -> FloatArray:
        """Return 1 / (1 + (10^(attenuation / 10) - 1) / T(u)²), T being a Chebyshev polynomial."""
        passband = [self.low, self.high]
        stopband = [self.low - _CHEBYSHEV_TRANSITION, self.high + _CHEBYSHEV_TRANSITION]
        order, edges = signal.cheb2ord(
            passband, stopband, _CHEBYSHEV_LOSS, self.attenuation, fs=self.sfreq
        )
        # The bilinear transform maps each frequency to that of an analogue filter.
        lower, upper = np.tan(np.pi * edges / self.sfreq)
        warped = np.tan(np.pi * freqs / self.sfreq)
        with np.errstate(divide="ignore", over="ignore"):
            # u is above 1 between the edges, and below 1 in the stopbands.
            u = np.abs(warped * (upper - lower) / (warped * warped - lower * upper))
            polynomial = _chebyshev_polynomial(order, u)
            return 1 / (1 + (10 ** (self.attenuation / 10) - 1) / polynomial**2)


def _chebyshev_polynomial(order: int, u: FloatArray) -> FloatArray:
    """Return the polynomial of the first kind, for u ≥ 0."""
    above_one = np.cosh(order * np.arccosh(np.maximum(u, 1)))
    up_to_one = np.cos(order * np.arccos(np.minimum(u, 1)))
    return np.where(u > 1, above_one, up_to_one)


@dataclass(frozen=True)
class TiltedBandPass(ChebyshevBandPass):
    """RIPPLELAB's filter, with a gain that rises as the frequency to the power `tilt`."""

    tilt: float = 0.0

    def gain(self, freqs: FloatArray) -> FloatArray:
        relative_frequency = np.clip(freqs, self.low, self.high) / self.low
        return super().gain(freqs) * relative_frequency**self.tilt


@dataclass(frozen=True)
class ButterworthBandPass(BandPass):
    """A Butterworth filter, run forwards and backwards."""

    order: int = 4

    def gain(self, freqs: FloatArray) -> FloatArray:
        edges = [self.low, self.high]
        sections = signal.butter(self.order, edges, "bandpass", fs=self.sfreq, output="sos")
        _, response = signal.freqz_sos(sections, freqs, fs=self.sfreq)
        return np.abs(response) ** 2


@dataclass(frozen=True)
class EquirippleBandPass(BandPass):
    """An equiripple FIR filter with 10 Hz transitions and a 60 dB stopband, run `passes` times."""

    passes: int = 1

    def gain(self, freqs: FloatArray) -> FloatArray:
        # The design gets no better, and stops converging, with the taps that a high rate needs.
        least_rate = max(_LOWEST_DESIGN_RATE, _DESIGN_SAMPLES_PER_CYCLE * self.high)
        rate = self.sfreq / max(1, int(self.sfreq // least_rate))
        taps = _equiripple_taps(rate, self.low, self.high)
        gain = np.zeros(len(freqs))
        inside = freqs <= rate / 2
        gain[inside] = _zero_phase_gain(taps, freqs[inside] / rate)
        # 60 dB would still let through a microvolt of each millivolt of offset or slow wave. So
        # the gain is faded to zero, from the stopband's edge down to half of that frequency.
        rise = np.clip(freqs / (self.low - _TRANSITION) * 2 - 1, 0, 1)
        return gain**self.passes * np.sin(np.pi / 2 * rise) ** 2


def _zero_phase_gain(taps: FloatArray, cycles_per_sample: FloatArray) -> FloatArray:
    """Return the gain of symmetric taps. It is a sum of cosines, and so a Chebyshev series."""
    half = taps[len(taps) // 2 :]
    coefficients = np.r_[half[0], 2 * half[1:]]
    return chebyshev.chebval(np.cos(2 * np.pi * cycles_per_sample), coefficients)


@lru_cache(maxsize=64)
def _equiripple_taps(rate: float, low: float, high: float) -> FloatArray:
    """Return the shortest design that meets the limits."""
    edges = [0, low - _TRANSITION, low]
    gains = [0, 1]
    if _has_upper_stopband(rate, high):
        edges += [high, high + _TRANSITION]
        gains += [0]
    edges += [rate / 2]
    weights = [1 / (_PASSBAND_RIPPLE if gain else _STOPBAND_GAIN) for gain in gains]
    for seconds in _FILTER_SECONDS:
        try:
            taps = signal.remez(_odd(int(seconds * rate)), edges, gains, weight=weights, fs=rate)
        except ValueError:  # no convergence at this length
            continue
        if _meets_limits(taps, rate, low, high):
            return taps
    return _kaiser_taps(rate, low, high)


def _meets_limits(taps: FloatArray, rate: float, low: float, high: float) -> bool:
    freqs = np.linspace(0, rate / 2, _CHECKED_FREQUENCIES)
    gain = np.abs(_zero_phase_gain(taps, freqs / rate))
    in_passband = (freqs >= low) & (freqs <= high)
    in_stopband = freqs <= low - _TRANSITION
    if _has_upper_stopband(rate, high):
        in_stopband |= freqs >= high + _TRANSITION
    return bool(
        gain.max() <= 1 + 2 * _PASSBAND_RIPPLE
        and gain[in_passband].min() >= 1 - 2 * _PASSBAND_RIPPLE
        and gain[in_stopband].max() <= _STOPBAND_GAIN
    )


def _kaiser_taps(rate: float, low: float, high: float) -> FloatArray:
    """Return a windowed design, which meets the limits with a longer filter, and always exists."""
    length, beta = signal.kaiserord(_KAISER_ATTENUATION, _TRANSITION / (rate / 2))
    cutoffs = [low - _TRANSITION / 2]
    if _has_upper_stopband(rate, high):
        cutoffs.append(high + _TRANSITION / 2)
    return signal.firwin(_odd(length), cutoffs, window=("kaiser", beta), pass_zero=False, fs=rate)


def _has_upper_stopband(rate: float, high: float) -> bool:
    return high + _TRANSITION < rate / 2 - _NARROWEST_STOPBAND


def _odd(length: int) -> int:
    """Round up to an odd length, which gives a filter a middle tap."""
    return length if length % 2 else length + 1
