"""What recording does to a signal: mains, filters, sampling and rounding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, signal

from ...core.events.kinds import BANDS, RIPPLE
from ...dsp.array_types import FloatArray
from .draws import Chance, Generator, LogUniform, Uniform, from_decibels, wander
from .shapes import mains_wave
from .tissue import Tissue

#: Hz. Sampling rates, the more common ones more than once.
RATES = (
    500,
    512,
    1000,
    1024,
    1024,
    1024,
    2000,
    2000,
    2000,
    2000,
    2048,
    2048,
    2500,
    4096,
    5000,
    8000,
)
#: Hz. Signals are drawn at this rate or more, so that a spike's tip exists before it is filtered.
_FINE_RATE = 4000

#: Most recordings have only the filter that sampling needs, at a share of the rate.
_ANTI_ALIAS = Uniform(0.26, 0.49)
#: Others have a lower one, or were recorded at a lower rate and resampled.
_HAS_LOWER_CUTOFF = Chance(0.35)
_LOWER_CUTOFF = LogUniform(250.0, 700.0)  # Hz
#: An analogue filter has a few poles and delays the signal. A digital one rings, because its gain
#: falls to zero within a narrow band, which is called its cliff here.
_IS_ANALOGUE = Chance(0.5)
_POLES = (1, 9)  # the upper bound is never drawn
_CLIFF_WIDTH = LogUniform(0.02, 0.2)  # of the cutoff
#: dB under the background's density at the cutoff: the converter's noise, added after the filter.
_CONVERTER_NOISE = Uniform(-50.0, -10.0)

_HAS_MAINS = Chance(0.6)
_MAINS_FREQUENCIES = (50.0, 60.0)  # Hz
_MAINS_ERROR = Uniform(-0.05, 0.05)  # Hz
_MAINS_WANDER = Uniform(0.0, 0.02)  # Hz, its SD
_MAINS_LEVEL = Uniform(0.0, 32.0)  # dB over the background's RMS among the ripples
_MAINS_FALL = Uniform(0.7, 3.0)  # harmonics fall as their order to this power
_EVEN_HARMONICS = Uniform(0.0, 0.7)  # times the odd ones
_MAINS_MODULATION = LogUniform(0.005, 0.3)  # the SD of its amplitude, as a share
_MAINS_PACE = LogUniform(0.5, 10.0)  # s between changes
_HIGHEST_HARMONIC = 800.0  # Hz
#: Some users notch the mains and its harmonics first, which makes each spike ring.
_IS_NOTCHED = Chance(0.08)
_NOTCH_WIDTH = LogUniform(0.5, 3.0)  # Hz


@dataclass(frozen=True)
class Amplifier:
    """A sampling rate and a low-pass filter, in Hz. Without `poles`, the filter is digital."""

    sfreq: float
    cutoff: float
    poles: int | None

    @classmethod
    def draw(cls, rng: Generator, sfreq: float | None, lowpass: float | None) -> Self:
        """Draw whatever is not given."""
        sfreq = float(sfreq or rng.choice(RATES))
        cutoff = sfreq * _ANTI_ALIAS(rng)
        if _HAS_LOWER_CUTOFF(rng):
            cutoff = min(cutoff, _LOWER_CUTOFF(rng))
        poles = int(rng.integers(*_POLES)) if _IS_ANALOGUE(rng) else None
        return cls(sfreq, lowpass or cutoff, poles)

    @property
    def oversampling(self) -> int:
        """The number of fine samples to each recorded one."""
        return int(np.ceil(_FINE_RATE / self.sfreq))

    def response(self, freqs: FloatArray, cliff_width: float) -> np.ndarray:
        """Return the filter's complex gain, without the delay that it gives to slow waves."""
        if self.poles is None:
            fall = np.clip((freqs / self.cutoff - 1) / cliff_width + 0.5, 0, 1)
            return np.cos(np.pi / 2 * fall) ** 2
        numerator, denominator = signal.butter(self.poles, 1.0, analog=True)
        relative = freqs / self.cutoff
        _, gain = signal.freqs(numerator, denominator, relative)
        # A Butterworth filter's delay at 0 Hz is its denominator's coefficient of the first power.
        delay = denominator[-2]  # in radians of the cutoff
        return gain * np.exp(1j * delay * relative)

    def record(self, rng: Generator, fine: FloatArray, tissue: Tissue) -> FloatArray:
        """Return the samples that are saved of a signal at the fine rate."""
        mains = float(rng.choice(_MAINS_FREQUENCIES))
        if _HAS_MAINS(rng):
            fine = fine + _mains(rng, mains, tissue)
        # The transform joins the two ends, so they are brought to the same value first.
        fine = fine - np.linspace(fine[0], fine[-1], len(fine))
        freqs = fft.rfftfreq(len(fine), 1 / tissue.rate)
        spectrum = fft.rfft(fine) * self.response(freqs, _CLIFF_WIDTH(rng))
        if _IS_NOTCHED(rng):
            spectrum *= _notch_gains(freqs, mains, _NOTCH_WIDTH(rng))
        # What the filter leaves above half the rate is aliased, as it is in a real amplifier.
        samples = fft.irfft(spectrum, len(fine))[:: self.oversampling]
        density = float(tissue.density_at(np.array(self.cutoff)))
        noise = np.sqrt(density * self.sfreq / 2) * from_decibels(_CONVERTER_NOISE(rng))
        return samples + noise * rng.standard_normal(len(samples))


def _notch_gains(freqs: FloatArray, mains: float, width: float) -> FloatArray:
    """Return the gain of a notch at each harmonic of the mains, run forwards and backwards."""
    from_nearest_harmonic = (freqs + mains / 2) % mains - mains / 2
    one_way = 1j * from_nearest_harmonic / (1j * from_nearest_harmonic + width / 2)
    return np.where(freqs > mains / 2, np.abs(one_way) ** 2, 1)  # there is no notch at 0 Hz


def _mains(rng: Generator, nominal: float, tissue: Tissue) -> FloatArray:
    """Return mains noise with its harmonics, whose frequency and amplitude wander."""
    length = len(tissue.samples)
    orders = np.arange(1, int(_HIGHEST_HARMONIC / nominal) + 1)[:, None]
    heights = rng.random(orders.shape) * orders ** -_MAINS_FALL(rng)
    heights[1::2] *= _EVEN_HARMONICS(rng)
    phases = rng.random(orders.shape)  # in cycles

    pace = _MAINS_PACE(rng) * tissue.rate
    frequency = nominal + _MAINS_ERROR(rng) + _MAINS_WANDER(rng) * wander(rng, length, pace)
    cycles = np.cumsum(frequency, dtype=float) / tissue.rate
    amplitude = tissue.rms(*BANDS[RIPPLE]) * from_decibels(_MAINS_LEVEL(rng))
    modulation = 1 + _MAINS_MODULATION(rng) * wander(rng, length, pace)
    return amplitude * modulation * mains_wave(heights, phases, cycles)
