"""Waveforms of about unit size: oscillations, spikes, artefacts and mains noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal, special

from ...dsp.array_types import FloatArray
from .draws import Chance, Generator, LogUniform, Uniform, coloured_noise, sign, wander

_TAPER = Uniform(0.25, 1.15)  # the share that rises and falls; 1 or more is a Hann window
_IS_CHIRPED = Chance(0.4)
_CHIRP = Uniform(-0.3, 0.3)  # the change of frequency from start to end, as a share of it
_PERIOD_JITTER = Uniform(0.03, 0.18)  # the SD from cycle to cycle, as a share
_HEIGHT_JITTER = Uniform(0.05, 0.4)  # the same

#: A distorted oscillation has either a few harmonics, or the shape of a train of pulses.
_IS_PULSE_TRAIN = Chance(0.3)
_PULSE_SHARPNESS = Uniform(0.3, 2.5)  # the concentration of a von Mises pulse
_HARMONIC_HEIGHTS = (LogUniform(0.04, 0.55), LogUniform(0.01, 0.25), LogUniform(0.003, 0.1))
#: A harmonic grows as this power of the envelope: 1 keeps the waveform, 2 is a quadratic response.
_HARMONIC_GROWTH = Uniform(0.7, 2.3)

#: A spike's waveform spans this many seconds on each side of its main peak.
SPIKE_REACH = 0.4
_LOBE_WIDTH = LogUniform(0.0009, 0.025)  # s, the SD of the main lobe's steeper side
_LOBE_ASYMMETRY = LogUniform(1.0, 3.0)  # the other side is so many times as wide
#: A side falls as exp(-|t| to this power): 1 is a cusp and 2 a bell. Half are exactly one of those.
_LOBE_POINTEDNESS = Uniform(0.5, 2.5)
_TIP = LogUniform(0.0002, 0.004)  # s, the SD of the blur that rounds a cusp
_NEXT_LOBE_WIDTH = LogUniform(0.6, 2.2)  # times that of the last
_NEXT_LOBE_DISTANCE = Uniform(0.7, 2.2)  # times the sum of both widths
_NEXT_LOBE_HEIGHT = Uniform(0.15, 1.0)  # of the main one's
_LOBES_ALTERNATE = Chance(0.85)
#: A notch is a small, narrow lobe on a spike's flank.
_HAS_NOTCH = Chance(0.25)
_NOTCH_WIDTH = LogUniform(0.1, 0.5)  # of the main lobe's
_NOTCH_HEIGHT = LogUniform(0.02, 0.3)  # of the main lobe's
_NOTCH_PLACE = Uniform(-2.5, 2.5)  # widths of the main lobe from its peak
_NARROWEST = 0.0006  # s, the least SD of a further lobe or a notch
_BLUR_REACH = 6  # SDs
_SLOW_WAVE_HEIGHT = Uniform(0.0, 0.8)  # of the spike's
_SLOW_WAVE_DELAY = Uniform(0.07, 0.18)  # s
_SLOW_WAVE_WIDTH = 0.42  # of its delay

_POP_DECAY = LogUniform(0.001, 0.3)  # s
_POP_LENGTH = 5  # decay times
_STEP_COUNTS = (2, 13)  # the upper bound is never drawn
_STEP_SPACING = Uniform(0.0015, 0.012)  # s
_STEPS_ARE_REGULAR = Chance(0.35)
_STEPS_ARE_PULSES = Chance(0.15)
_STEP_HEIGHTS_VARY = Chance(0.3)
_STEP_HEIGHT = Uniform(0.3, 1.0)
_STEPS_ARE_CENTRED = Chance(0.35)

_MUSCLE_LOWER_CORNER = LogUniform(25.0, 400.0)  # Hz
_MUSCLE_UPPER_CORNER = LogUniform(180.0, 900.0)  # Hz
_MUSCLE_UPPER_EXPONENT = 4  # power falls as 1/f to this power above the upper corner
#: Near a few motor units, muscle activity is a train of single potentials, and not steady noise.
_MUSCLE_CRACKLES = Chance(0.35)
_MOTOR_UNIT_RATE = LogUniform(30.0, 500.0)  # potentials a second

_POINTS_IN_A_CYCLE = 1024  # of the mains


@dataclass(frozen=True)
class Oscillation:
    """A burst whose `fundamental` has an RMS of 1. Its `harmonics` are zero if it is a sine."""

    fundamental: FloatArray
    harmonics: FloatArray
    frequency: float
    envelope: FloatArray


def oscillation(
    rng: Generator, rate: float, frequency: float, cycles: float, *, ragged: bool, distorted: bool
) -> Oscillation:
    """Return a tapered burst. A ragged one has another period and height in each cycle."""
    length = round(cycles / frequency * rate)
    envelope = signal.windows.tukey(length + 2, _TAPER(rng))[1:-1]
    chirp = _CHIRP(rng) if _IS_CHIRPED(rng) else 0.0
    frequencies = frequency * (1 + chirp * np.linspace(-0.5, 0.5, length))
    if ragged:
        period = rate / frequency
        frequencies *= np.exp(_PERIOD_JITTER(rng) * wander(rng, length, period))
        envelope = envelope * np.exp(_HEIGHT_JITTER(rng) * wander(rng, length, period))
    phase = 2 * np.pi * (rng.random() + np.cumsum(frequencies) / rate)
    scale = np.sqrt(2 / np.mean(envelope**2))
    harmonics = _harmonics(rng, phase, envelope) if distorted else np.zeros(length)
    return Oscillation(
        fundamental=scale * envelope * np.cos(phase),
        harmonics=scale * harmonics,
        frequency=float(np.average(frequencies, weights=envelope**2)),
        envelope=scale * envelope,
    )


def _harmonics(rng: Generator, phase: FloatArray, envelope: FloatArray) -> FloatArray:
    """Return what distortion adds to an oscillation, locked to its phase."""
    if _IS_PULSE_TRAIN(rng):
        sharpness = _PULSE_SHARPNESS(rng)
        pulses = np.exp(sharpness * np.cos(phase))
        # The Fourier series of a von Mises pulse has Bessel functions as its terms.
        mean = special.i0(sharpness)
        fundamental_height = 2 * special.i1(sharpness)
        return envelope * ((pulses - mean) / fundamental_height - np.cos(phase))
    growth = (envelope / envelope.max()) ** max(_HARMONIC_GROWTH(rng), 1) * envelope.max()
    total = np.zeros(len(phase))
    for order, height in enumerate(_HARMONIC_HEIGHTS, start=2):
        total += height(rng) * np.cos(order * phase + 2 * np.pi * rng.random())
    return growth * total


def spike(rng: Generator, rate: float, lobes: int) -> tuple[FloatArray, float]:
    """Return a spike with its slow wave, and the SD in seconds of its main lobe.

    The main peak is in the middle, with a height of 1.
    """
    reach = round(SPIKE_REACH * rate)
    times = np.arange(-reach, reach + 1) / rate
    main_width = _LOBE_WIDTH(rng)
    wave = _lobe(rng, times, main_width)
    # The outermost lobe so far on each side: its time, its width and its sign.
    outermost = {-1: (0.0, main_width, 1), 1: (0.0, main_width, 1)}
    for _ in range(lobes - 1):
        side = sign(rng)
        last_time, last_width, last_sign = outermost[side]
        width = max(last_width * _NEXT_LOBE_WIDTH(rng), _NARROWEST)
        time = last_time + side * _NEXT_LOBE_DISTANCE(rng) * (width + last_width)
        polarity = -last_sign if _LOBES_ALTERNATE(rng) else last_sign
        wave += polarity * _NEXT_LOBE_HEIGHT(rng) * _lobe(rng, times - time, width)
        outermost[side] = (time, width, polarity)
    if _HAS_NOTCH(rng):
        width = max(main_width * _NOTCH_WIDTH(rng), _NARROWEST)
        notch = _lobe(rng, times - main_width * _NOTCH_PLACE(rng), width)
        wave += sign(rng) * _NOTCH_HEIGHT(rng) * notch
    blur = min(_TIP(rng), main_width / 2)
    wave = ndimage.gaussian_filter1d(wave, blur * rate, truncate=_BLUR_REACH)
    wave /= np.abs(wave).max()
    delay = _SLOW_WAVE_DELAY(rng)
    wave -= _SLOW_WAVE_HEIGHT(rng) * bell(times - delay, _SLOW_WAVE_WIDTH * delay)
    return wave * signal.windows.tukey(len(wave)), main_width


def _lobe(rng: Generator, times: FloatArray, width: float) -> FloatArray:
    """Return one peak of height 1 at the time 0. A side drawn at random has the given `width`."""
    widths = np.where(sign(rng) * times < 0, width, width * _LOBE_ASYMMETRY(rng))
    pointedness = min(max(_LOBE_POINTEDNESS(rng), 1.0), 2.0)
    return np.exp(-((np.abs(times) / widths) ** pointedness) / pointedness)


def bell(times: FloatArray, width: float) -> FloatArray:
    """Return a Gaussian of height 1 around the time 0, with the SD `width`."""
    return np.exp(-0.5 * (times / width) ** 2)


def mains_wave(heights: FloatArray, phases: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return a sum of harmonics after so many `cycles` of its fundamental.

    `heights` and `phases`, in cycles, are columns with a row for each harmonic. One cycle is
    computed, and each sample is looked up in it.
    """
    orders = np.arange(1, len(heights) + 1)[:, None]
    positions = np.linspace(0, 1, _POINTS_IN_A_CYCLE + 1)
    harmonics = heights * np.sin(2 * np.pi * (orders * positions + phases))
    return np.interp(cycles - np.floor(cycles), positions, harmonics.sum(axis=0))


def pop(rng: Generator, rate: float) -> FloatArray:
    """Return a step of height 1 that decays to nothing."""
    decays = np.linspace(0, _POP_LENGTH, round(_POP_LENGTH * _POP_DECAY(rng) * rate))
    return np.exp(-decays) * np.cos(np.pi / 2 * decays / _POP_LENGTH) ** 2


def switching(rng: Generator, rate: float) -> FloatArray:
    """Return a few steps up and down, or pulses, such as a relay or a loose contact gives."""
    count = int(rng.integers(*_STEP_COUNTS))
    spacings = np.array([_STEP_SPACING(rng) for _ in range(count)])
    if _STEPS_ARE_REGULAR(rng):
        spacings[:] = spacings[0]
    lengths = np.rint(spacings * rate).astype(int)
    heights = (np.arange(1, count + 1) % 2).astype(float)
    if _STEPS_ARE_CENTRED(rng):
        heights -= 0.5
    if _STEP_HEIGHTS_VARY(rng):
        heights *= [_STEP_HEIGHT(rng) for _ in range(count)]
    wave = np.repeat(heights, lengths)
    return np.diff(wave, prepend=0, append=0) if _STEPS_ARE_PULSES(rng) else wave


def muscle(rng: Generator, rate: float, seconds: float) -> FloatArray:
    """Return a burst of broadband noise with an RMS of 1."""
    length = fft.next_fast_len(round(seconds * rate), real=True)
    freqs = fft.rfftfreq(length, 1 / rate)
    rise = freqs**2 / (freqs**2 + _MUSCLE_LOWER_CORNER(rng) ** 2)
    density = rise**2 / (1 + (freqs / _MUSCLE_UPPER_CORNER(rng)) ** _MUSCLE_UPPER_EXPONENT)
    if _MUSCLE_CRACKLES(rng):
        count = 1 + rng.poisson(_MOTOR_UNIT_RATE(rng) * seconds)
        potentials = np.zeros(length)
        potentials[rng.integers(length, size=count)] = rng.standard_normal(count)
        wave = fft.irfft(fft.rfft(potentials) * np.sqrt(density), length)
    else:
        wave = coloured_noise(rng, density, length, rate)
    wave = wave * signal.windows.tukey(length, rng.random())
    return wave / wave.std()
