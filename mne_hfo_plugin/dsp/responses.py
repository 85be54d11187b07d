"""Band-pass filters as zero-phase frequency responses, to be applied by FFT."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.polynomial import chebyshev
from scipy import signal

from .compiled import FloatArray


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

    MARGIN: ClassVar[float] = 15.0  # the impulse response is down to 1e-5 of its peak

    @property
    def margin(self) -> float:
        return self.MARGIN

    def gain(self, freqs: FloatArray) -> FloatArray:
        stop = [self.low - 0.5, self.high + 0.5]
        order, edges = signal.cheb2ord(
            [self.low, self.high], stop, 0.5, self.attenuation, fs=self.sfreq
        )
        a, b = np.tan(np.pi * edges / self.sfreq)
        w = np.tan(np.pi * freqs / self.sfreq)
        with np.errstate(divide="ignore", over="ignore"):
            u = np.abs(w * (b - a) / (w * w - a * b))
            polynomial = np.where(
                u > 1,
                np.cosh(order * np.arccosh(np.maximum(u, 1))),
                np.cos(order * np.arccos(np.minimum(u, 1))),
            )
            return 1 / (1 + (10 ** (self.attenuation / 10) - 1) / polynomial**2)


@dataclass(frozen=True)
class TiltedBandPass(ChebyshevBandPass):
    """RIPPLELAB's filter, with a gain that rises as the frequency to the power `tilt`."""

    tilt: float = 0.0

    def gain(self, freqs: FloatArray) -> FloatArray:
        return super().gain(freqs) * (np.clip(freqs, self.low, self.high) / self.low) ** self.tilt


@dataclass(frozen=True)
class ButterworthBandPass(BandPass):
    """A Butterworth filter, run forwards and backwards."""

    order: int = 4

    def gain(self, freqs: FloatArray) -> FloatArray:
        edges = [self.low, self.high]
        sections = signal.butter(self.order, edges, "bandpass", fs=self.sfreq, output="sos")
        return np.abs(signal.freqz_sos(sections, freqs, fs=self.sfreq)[1]) ** 2


@dataclass(frozen=True)
class EquirippleBandPass(BandPass):
    """An equiripple FIR filter with 10 Hz transitions and a 60 dB stopband, run `passes` times."""

    passes: int = 1

    def gain(self, freqs: FloatArray) -> FloatArray:
        # The design gets no better, and stops converging, with the taps that a high rate needs.
        rate = self.sfreq / max(1, int(self.sfreq // max(2000, 4 * self.high)))
        taps = _equiripple_taps(rate, self.low, self.high)
        gain = np.zeros(len(freqs))
        inside = freqs <= rate / 2
        gain[inside] = _zero_phase_gain(taps, freqs[inside] / rate)
        # 60 dB would still let through a microvolt of each millivolt of offset or slow wave.
        rise = np.clip(freqs / (self.low - _TRANSITION) * 2 - 1, 0, 1)
        return gain**self.passes * np.sin(np.pi / 2 * rise) ** 2


_TRANSITION = 10.0  # Hz
_STOPBAND = 1e-3
_PASSBAND_RIPPLE = 0.01


def _zero_phase_gain(taps: FloatArray, cycles_per_sample: FloatArray) -> FloatArray:
    half = taps[len(taps) // 2 :]
    return chebyshev.chebval(np.cos(2 * np.pi * cycles_per_sample), np.r_[half[0], 2 * half[1:]])


@lru_cache(maxsize=64)
def _equiripple_taps(rate: float, low: float, high: float) -> FloatArray:
    nyquist, top = rate / 2, high + _TRANSITION
    two_sided = top < nyquist - 1
    edges = [0, low - _TRANSITION, low, *([high, top] if two_sided else []), nyquist]
    wanted = [0, 1, 0][: len(edges) // 2]
    weights = [1 / (_PASSBAND_RIPPLE if gain else _STOPBAND) for gain in wanted]
    grid = np.linspace(0, nyquist, 4096)
    stopped = (grid <= edges[1]) | ((grid >= top) & two_sided)
    passed = (grid >= low) & (grid <= high)
    for seconds in np.arange(0.26, 0.5, 0.02):
        try:
            taps = signal.remez(int(seconds * rate) | 1, edges, wanted, weight=weights, fs=rate)
        except ValueError:  # no convergence at this length
            continue
        gain = np.abs(_zero_phase_gain(taps, grid / rate))
        flat = (
            gain.max() <= 1 + 2 * _PASSBAND_RIPPLE
            and gain[passed].min() >= 1 - 2 * _PASSBAND_RIPPLE
        )
        if flat and gain[stopped].max() <= _STOPBAND:
            return taps
    # A Kaiser window meets the same limits with a longer filter, and always exists.
    length, beta = signal.kaiserord(66, _TRANSITION / nyquist)
    cutoffs = [low - _TRANSITION / 2, high + _TRANSITION / 2][: 1 + two_sided]
    return signal.firwin(length | 1, cutoffs, window=("kaiser", beta), pass_zero=False, fs=rate)
