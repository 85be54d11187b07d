"""How noise-like a signal's spectrum is, by which two detectors find their baseline."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .compiled import FloatArray, IntArray

_TINY = np.float32(1e-30)
_BATCH_VALUES = 1 << 18
_STOCKWELL_STEP = 10.0  # Hz
_GABOR_STEP = 5.0  # Hz


def _entropy(power: FloatArray, axis: int) -> FloatArray:
    shares = power / (power.sum(axis, keepdims=True) + _TINY)
    return -(shares * np.log(shares + _TINY)).sum(axis)


def stockwell_entropy(rows: FloatArray, sfreq: float, low: float, high: float) -> FloatArray:
    """Return each sample's entropy over 1 Hz steps of the Stockwell power, as a share of its most.

    Each row is transformed alone, with a time SD of 1/f. That blurs the power over 13 Hz or more,
    so one frequency stands for ten, and times are computed at no more than about 2 kHz.
    """
    n, count = rows.shape[1], max(round((high - low) / _STOCKWELL_STEP), 2)
    step = (high - low) / count
    centres = low + 0.5 + step * (np.arange(count)[:, None] + 0.5)
    size = n if sfreq <= 4.2 * max(high, 500) else fft.next_fast_len(int(4 * high * n / sfreq))
    freqs = fft.rfftfreq(n, 1 / sfreq)[:size]
    kernels = np.exp(-2 * (np.pi * (freqs / centres - 1)) ** 2)
    kernels = np.where(kernels > 1e-7, kernels, 0).astype(np.float32)
    spectra = fft.rfft((rows - np.linspace(rows[:, 0], rows[:, -1], n, axis=1)) * np.float32(1e6))
    out = np.empty((len(rows), size), np.float32)
    for spectrum, target in zip(spectra[:, :size].astype(np.complex64), out, strict=True):
        target[:] = _entropy(np.abs(fft.ifft(spectrum * kernels, size)) ** 2, 0)
    out = (out + np.float32(np.log(step))) / np.float32(np.log(high - low))
    return out if size == n else np.take(out, (np.arange(n) * size + n // 2) // n, 1, mode="clip")


def wavelet_entropy(
    x: FloatArray, starts: IntArray, length: int, sfreq: float, low: float, high: float
) -> FloatArray:
    """Return the entropy over frequency of the Gabor power of each segment's autocorrelation.

    By Parseval's theorem, that power is the spectrum's fourth power times the squared kernels.
    """
    size, kernels = _gabor_kernels(length, sfreq, low, high)
    segments, out = sliding_window_view(x, length), np.empty(len(starts), np.float32)
    scale = np.float32(1 / (max(x.max(), -x.min()) + _TINY))  # volts to the fourth would underflow
    batch = max(_BATCH_VALUES // size, 4)
    for first in range(0, len(starts), batch):
        spectra = fft.rfft(segments[starts[first : first + batch]] * scale, size)
        power = np.square(np.square(np.abs(spectra[:, : len(kernels)])))
        out[first : first + batch] = _entropy((power + np.float32(1e-24)) @ kernels, 1)
    return out


@lru_cache(maxsize=16)
def noise_entropy(length: int, sfreq: float, low: float, high: float) -> float:
    """Return the median `wavelet_entropy` of 100 seeded segments of uniform noise."""
    noise = np.random.default_rng(0).random(100 * length, np.float32)
    return float(
        np.median(wavelet_entropy(noise, np.arange(100) * length, length, sfreq, low, high))
    )


@lru_cache(maxsize=16)
def _gabor_kernels(length: int, sfreq: float, low: float, high: float) -> tuple[int, FloatArray]:
    size = fft.next_fast_len(2 * length - 1, real=True)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    centres = np.arange(low, high + 1e-6, _GABOR_STEP)
    sd = 3 / centres
    squared = np.exp(-((2 * np.pi * sd * (freqs[freqs < 1.25 * high, None] - centres)) ** 2))
    squared /= squared.sum(axis=0) * sd
    return size, np.where(squared > 1e-12, squared, 0).astype(np.float32)
