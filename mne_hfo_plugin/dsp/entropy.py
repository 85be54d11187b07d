"""How noise-like a signal's spectrum is, by which two detectors find their baseline."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .array_types import FloatArray, IntArray

#: Keeps ratios and logarithms finite for a flat signal.
_TINY = np.float32(1e-30)
#: Powers of a signal in volts would be too small for float32.
_MICROVOLTS_PER_VOLT = np.float32(1e6)

#: Hz between the Stockwell frequencies that are computed. Each stands for the 1 Hz steps around it.
_STOCKWELL_STEP = 10.0
#: Times a cycle of the highest frequency at which the Stockwell power is computed.
_TIMES_PER_CYCLE = 4
#: A signal is left at its own rate up to this many samples a cycle of the highest frequency, or of
#: `_TOP_OF_FAST_RIPPLES` Hz. That includes the common rate of 2048 Hz.
_MOST_SAMPLES_PER_CYCLE = 4.2
_TOP_OF_FAST_RIPPLES = 500.0

#: The Gabor wavelets' spacing in Hz, and their time SD in cycles.
_GABOR_STEP = 5.0
_GABOR_CYCLES = 3
#: The spectrum is used up to this many times the highest wavelet's frequency: over four SDs more.
_GABOR_REACH = 1.25
#: Hz. Lets the last wavelet lie on the band's upper edge in spite of rounding.
_EDGE_TOLERANCE = 1e-6
#: Samples that are transformed in one call, and the fewest segments, which SIMD takes at once.
_BATCH_VALUES = 1 << 18
_SMALLEST_BATCH = 4
#: The segments of noise over which the reference entropy is the median.
_NOISE_SEGMENTS = 100

#: Products that are denormal numbers are slow. So smaller gains than the first two count as zero,
#: and the third is added to each fourth power of a spectrum.
_NEGLIGIBLE_GAIN = 1e-7
_NEGLIGIBLE_SQUARED_GAIN = 1e-12
_LEAST_FOURTH_POWER = np.float32(1e-24)


def _entropy(power: FloatArray, axis: int) -> FloatArray:
    """Return the Shannon entropy, in nats, of the shares of the power along an axis."""
    shares = power / (power.sum(axis, keepdims=True) + _TINY)
    return -(shares * np.log(shares + _TINY)).sum(axis)


def stockwell_entropy(rows: FloatArray, sfreq: float, low: float, high: float) -> FloatArray:
    """Return each sample's entropy over 1 Hz steps of the Stockwell power, as a share of its most.

    Each row is transformed alone, with a time SD of 1/f. That blurs the power over 13 Hz or more,
    so one frequency stands for ten, and times are computed at no more than about 2 kHz.
    """
    n_samples = rows.shape[1]
    n_times = n_samples
    if sfreq > _MOST_SAMPLES_PER_CYCLE * max(high, _TOP_OF_FAST_RIPPLES):
        n_times = fft.next_fast_len(int(_TIMES_PER_CYCLE * high * n_samples / sfreq))

    n_freqs = max(round((high - low) / _STOCKWELL_STEP), 2)
    step = (high - low) / n_freqs
    # Each centre is the middle of a group of the frequencies low + 1, low + 2, ..., high.
    centres = low + 0.5 + step * (np.arange(n_freqs)[:, None] + 0.5)
    freqs = fft.rfftfreq(n_samples, 1 / sfreq)[:n_times]
    gains = np.exp(-2 * (np.pi * (freqs / centres - 1)) ** 2)
    gains = np.where(gains > _NEGLIGIBLE_GAIN, gains, 0).astype(np.float32)

    # Without the line that joins its ends, a row has no step where the transform wraps it around.
    trends = np.linspace(rows[:, 0], rows[:, -1], n_samples, axis=1)
    spectra = fft.rfft((rows - trends) * _MICROVOLTS_PER_VOLT)[:, :n_times].astype(np.complex64)
    entropy = np.empty((len(rows), n_times), np.float32)
    for row, spectrum in enumerate(spectra):
        power = np.abs(fft.ifft(spectrum * gains, n_times)) ** 2
        entropy[row] = _entropy(power, axis=0)

    # Spreading each power evenly over `step` frequencies adds log(step) to the entropy.
    shares = (entropy + np.float32(np.log(step))) / np.float32(np.log(high - low))
    if n_times == n_samples:
        return shares
    nearest_time = (np.arange(n_samples) * n_times + n_samples // 2) // n_samples
    return np.take(shares, nearest_time, axis=1, mode="clip")


def wavelet_entropy(
    x: FloatArray, starts: IntArray, length: int, sfreq: float, low: float, high: float
) -> FloatArray:
    """Return the entropy over frequency of the Gabor power of each segment's autocorrelation.

    By Parseval's theorem, that power is the spectrum's fourth power times the squared kernels.
    """
    n_fft, kernels = _gabor_kernels(length, sfreq, low, high)
    segments = sliding_window_view(x, length)
    largest = max(x.max(), -x.min())
    scale = np.float32(1 / (largest + _TINY))  # volts to the fourth power would underflow
    batch_size = max(_BATCH_VALUES // n_fft, _SMALLEST_BATCH)
    entropy = np.empty(len(starts), np.float32)
    for first in range(0, len(starts), batch_size):
        batch = slice(first, first + batch_size)
        spectra = fft.rfft(segments[starts[batch]] * scale, n_fft)[:, : len(kernels)]
        fourth_power = np.square(np.square(np.abs(spectra)))
        gabor_power = (fourth_power + _LEAST_FOURTH_POWER) @ kernels
        entropy[batch] = _entropy(gabor_power, axis=1)
    return entropy


@lru_cache(maxsize=16)
def noise_entropy(length: int, sfreq: float, low: float, high: float) -> float:
    """Return the median `wavelet_entropy` of 100 seeded segments of uniform noise."""
    noise = np.random.default_rng(0).random(_NOISE_SEGMENTS * length, np.float32)
    starts = np.arange(_NOISE_SEGMENTS) * length
    entropies = wavelet_entropy(noise, starts, length, sfreq, low, high)
    return float(np.median(entropies))


@lru_cache(maxsize=16)
def _gabor_kernels(length: int, sfreq: float, low: float, high: float) -> tuple[int, FloatArray]:
    """Return the FFT's length, and the wavelets' squared gains as (frequencies, wavelets)."""
    n_fft = fft.next_fast_len(2 * length - 1, real=True)  # room for the full autocorrelation
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    freqs = freqs[freqs < _GABOR_REACH * high]
    centres = np.arange(low, high + _EDGE_TOLERANCE, _GABOR_STEP)
    time_sd = _GABOR_CYCLES / centres
    squared = np.exp(-((2 * np.pi * time_sd * (freqs[:, None] - centres)) ** 2))
    # All wavelets have the same norm, and each one's power is divided by its time SD.
    squared /= squared.sum(axis=0) * time_sd
    return n_fft, np.where(squared > _NEGLIGIBLE_SQUARED_GAIN, squared, 0).astype(np.float32)
