"""Gabor wavelet maps of short windows."""

import numpy as np
from scipy import fft

from .array_types import FloatArray


def scalogram(x: FloatArray, sfreq: float, freqs: FloatArray, cycles: float = 1.0) -> FloatArray:
    """Return the amplitude at each frequency and time, along new last axes (freqs, times).

    The wavelet's time SD is `cycles` periods. A steady sine of amplitude 1 gives 1. The first and
    last three SDs are edge effects.
    """
    n_times = x.shape[-1]
    n_fft = fft.next_fast_len(n_times)
    # Without the line that joins its ends, a window has no step where the transform wraps it.
    trend = np.linspace(x[..., 0], x[..., -1], n_times, axis=-1)
    spectrum = fft.fft((x - trend).astype(np.float32), n_fft)
    offsets = fft.fftfreq(n_fft, 1 / sfreq) / freqs[:, None] - 1
    gains = 2 * np.exp(-2 * (np.pi * cycles * offsets) ** 2).astype(np.float32)
    analytic = fft.ifft(spectrum[..., None, :] * gains)
    return np.abs(analytic[..., :n_times])
