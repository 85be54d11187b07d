"""Gabor wavelet maps of short windows."""

import numpy as np
from scipy import fft

from .compiled import FloatArray


def scalogram(x: FloatArray, sfreq: float, freqs: FloatArray, cycles: float = 1.0) -> FloatArray:
    """Return the amplitude at each frequency and time, along new last axes (freqs, times).

    The wavelet's time SD is `cycles` periods. A steady sine of amplitude 1 gives 1. The first and
    last three SDs are edge effects.
    """
    n = x.shape[-1]
    size = fft.next_fast_len(n)
    level = np.linspace(x[..., 0], x[..., -1], n, axis=-1)
    spectrum = fft.fft((x - level).astype(np.float32), size)
    offsets = fft.fftfreq(size, 1 / sfreq) / freqs[:, None] - 1
    kernels = 2 * np.exp(-2 * (np.pi * cycles * offsets) ** 2).astype(np.float32)
    return np.abs(fft.ifft(spectrum[..., None, :] * kernels)[..., :n])
