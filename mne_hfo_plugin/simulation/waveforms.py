"""The shapes of oscillations, spikes and artefacts."""

import numpy as np
from scipy import fft, ndimage, signal

from ..dsp.array_types import FloatArray
from .scenes.shapes import bell

#: The seconds from the start of a `spike` to its peak.
SPIKE_PEAK = 0.15
#: The seconds of a whole `spike`, with its slow wave.
SPIKE_LENGTH = 0.55

_FEWEST_SAMPLES = 3  # of an oscillation

# Each pair below is the (low, high) of a uniform draw.
_SPIKE_SHAPES = ("cusp", "bell", "biphasic")
_CUSP_RISE = (0.004, 0.015)  # s, its time constant
_CUSP_FALL = (1, 2)  # times its rise
#: The SD of each shape's peak, or of the blur that rounds a cusp, as a multiple of `tip`.
_CUSP_BLUR = 0.5
_BELL_WIDTH = 1.5
_FIRST_PHASE_WIDTH = 2
_SECOND_PHASE_WIDTH = 3
_SECOND_PHASE_DELAY = 1.5  # of its own SDs
_SECOND_PHASE_HEIGHT = 0.5  # of the first phase's
_SLOW_WAVE_HEIGHT = (0.1, 0.5)  # of the spike's
_SLOW_WAVE_DELAY = 0.14  # s after the spike's peak
_SLOW_WAVE_WIDTH = 0.06  # s, its SD
_SPIKE_TAPER = 0.3  # the share of the whole waveform that fades in and out

_POP_LENGTH = 0.4  # s
_POP_DECAY = (0.005, 0.1)  # s, its time constant

_MUSCLE_LENGTH = (0.1, 1.0)  # s
_MUSCLE_LOWER_CORNER = (30, 80)  # Hz
_MUSCLE_UPPER_CORNER = (200, 500)  # Hz
_MUSCLE_UPPER_EXPONENT = 4  # power falls as 1/f to this power above the upper corner
_MUSCLE_TAPER = 0.5  # the share that fades in and out


def oscillation(
    sfreq: float, frequency: float, cycles: float, taper: float, chirp: float, phase: float
) -> FloatArray:
    """Return a tapered burst of unit RMS whose frequency changes by the share `chirp`."""
    length = max(round(cycles / frequency * sfreq), _FEWEST_SAMPLES)
    frequencies = frequency * (1 + chirp * np.linspace(-0.5, 0.5, length))
    wave = np.sin(phase + 2 * np.pi * np.cumsum(frequencies) / sfreq)
    wave *= signal.windows.tukey(length + 2, taper)[1:-1]  # without the zeros at its ends
    return wave / np.sqrt(np.mean(wave**2))


def spike(rng: np.random.Generator, sfreq: float, tip: float) -> FloatArray:
    """Return an interictal spike of unit height with its slow wave; `tip` rounds its peak."""
    times = np.arange(round(SPIKE_LENGTH * sfreq)) / sfreq - SPIKE_PEAK
    # Only a cusp uses these two. Drawing them later would change what every seed gives.
    rise = rng.uniform(*_CUSP_RISE)
    fall = rise * rng.uniform(*_CUSP_FALL)
    shape = _SPIKE_SHAPES[rng.integers(len(_SPIKE_SHAPES))]
    if shape == "cusp":
        time_constants = np.where(times < 0, rise, fall)
        cusp = np.exp(-np.abs(times) / time_constants)
        wave = ndimage.gaussian_filter1d(cusp, tip * sfreq * _CUSP_BLUR)
    elif shape == "bell":
        wave = bell(times, _BELL_WIDTH * tip)
    else:
        first_phase = bell(times, _FIRST_PHASE_WIDTH * tip)
        second_phase = bell(times / (_SECOND_PHASE_WIDTH * tip) - _SECOND_PHASE_DELAY, width=1)
        wave = first_phase - _SECOND_PHASE_HEIGHT * second_phase
    slow_wave = rng.uniform(*_SLOW_WAVE_HEIGHT) * bell(times - _SLOW_WAVE_DELAY, _SLOW_WAVE_WIDTH)
    return (wave / wave.max() - slow_wave) * signal.windows.tukey(len(times), _SPIKE_TAPER)


def pop(rng: np.random.Generator, sfreq: float) -> FloatArray:
    """Return an electrode pop: a step of unit height that decays."""
    times = np.arange(round(_POP_LENGTH * sfreq)) / sfreq
    decay = np.exp(-times / rng.uniform(*_POP_DECAY))
    fade_out = np.cos(np.pi / 2 * times / _POP_LENGTH) ** 2
    return decay * fade_out


def muscle(rng: np.random.Generator, sfreq: float) -> FloatArray:
    """Return a burst of broadband noise of unit RMS."""
    length = round(rng.uniform(*_MUSCLE_LENGTH) * sfreq)
    lower_corner = rng.uniform(*_MUSCLE_LOWER_CORNER)
    upper_corner = rng.uniform(*_MUSCLE_UPPER_CORNER)
    freqs = fft.rfftfreq(length, 1 / sfreq)
    high_pass = freqs**2 / (freqs**2 + lower_corner**2)
    gains = high_pass / np.sqrt(1 + (freqs / upper_corner) ** _MUSCLE_UPPER_EXPONENT)
    white = fft.rfft(rng.standard_normal(length))
    wave = fft.irfft(white * gains, length) * signal.windows.tukey(length, _MUSCLE_TAPER)
    return wave / wave.std()
