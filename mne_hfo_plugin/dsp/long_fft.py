"""The inverse Fourier transform of one long float32 signal, as four short ones.

SciPy transforms four signals in one SIMD pass, but a lone signal one number at a time. So a signal
of N = 4 M samples is made of four phases, of which phase r has the samples r, r + 4, r + 8 and so
on. One step of Cooley and Tukey's method gives their spectra F from the signal's spectrum X:

    F[r, k] = exp(2πi r k / N) Σ_q exp(2πi q r / 4) X[q M + k].
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from .array_types import ComplexArray, FloatArray

_PHASES = 4
#: The second exponential above, with a row for each r.
_QUARTER_TURNS = fft.ifft(np.eye(_PHASES), norm="forward").astype(np.complex64)


def long_irfft(spectrum: ComplexArray, length: int) -> FloatArray:
    """Return what ``scipy.fft.irfft(spectrum, length, norm="forward")`` does."""
    if length % _PHASES or len(spectrum) > length // 2:
        return fft.irfft(spectrum, length, norm="forward")
    quarter = length // _PHASES
    count = quarter // 2 + 1
    whole = np.zeros(length // 2 + 1, np.complex64)
    whole[: len(spectrum)] = spectrum

    # X[q M + k] for each q. Those above the Nyquist frequency follow from X[N - k] = conj(X[k]).
    quarters = np.empty((_PHASES, count), np.complex64)
    quarters[0] = whole[:count]
    quarters[1] = whole[quarter:][:count]
    np.conjugate(whole[2 * quarter :: -1][:count], out=quarters[2])
    np.conjugate(whole[quarter::-1][:count], out=quarters[3])

    phases = _QUARTER_TURNS @ quarters
    phases *= _twiddles(length)
    return fft.irfft(phases.T, quarter, axis=0, norm="forward").ravel()


@lru_cache(maxsize=8)
def _twiddles(length: int) -> ComplexArray:
    """Return the first exponential above, with a row for each r."""
    bins = np.arange(length // _PHASES // 2 + 1)
    return np.exp(2j * np.pi * np.outer(np.arange(_PHASES), bins) / length).astype(np.complex64)
