"""Moving measures of a band's energy, and the statistics that set thresholds on them."""

import numpy as np

from .array_types import FloatArray, IntArray
from .compiled import kernel, vector_kernel
from .spans import Spans

#: Samples. Over a single one, an RMS would fall to zero in every half-wave.
_SHORTEST_WINDOW = 3


def odd_window(seconds: float, sfreq: float) -> int:
    """Round a window to samples, plus one if that is even, so that it has a centre.

    It has three samples at least.
    """
    samples = int(seconds * sfreq + 0.5)
    if samples % 2 == 0:
        samples += 1
    return max(samples, _SHORTEST_WINDOW)


def moving_rms(x: FloatArray, seconds: float, sfreq: float) -> FloatArray:
    """Return the RMS over a centred window, taking the signal as zero beyond its ends."""
    return _moving_mean(x, odd_window(seconds, sfreq), squared=True)


def moving_mean(x: FloatArray, seconds: float, sfreq: float) -> FloatArray:
    """Return the mean absolute value over a centred window."""
    return _moving_mean(x, odd_window(seconds, sfreq), squared=False)


def mean_plus_sd(x: FloatArray, factor: float, within: Spans) -> float:
    """Return the mean plus `factor` standard deviations of the absolute values in the spans."""
    count = within.lengths.sum()
    total, squares = _sums(x, within.start, within.stop)
    variance = max(squares - total**2 / count, 0) / max(count - 1, 1)
    return float(total / count + factor * np.sqrt(variance))


@vector_kernel
def span_energies(x: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    """Return the sum of squares in each span."""
    out = np.empty(len(starts), np.float32)
    for k in range(len(starts)):
        total = 0.0
        for i in range(starts[k], stops[k]):
            total += np.float64(x[i]) ** 2
        out[k] = total
    return out


@kernel
def _term(value: float, squared: bool) -> float:
    return np.float64(value) ** 2 if squared else abs(np.float64(value))


@kernel
def _moving_mean(x: FloatArray, window: int, squared: bool) -> FloatArray:
    """Return the moving RMS if `squared`, and otherwise the moving mean of absolute values."""
    n = len(x)
    half = window // 2
    scale = 1 / window
    out = np.empty(n, np.float32)
    total = 0.0
    for i in range(min(half, n)):
        total += _term(x[i], squared)
    for i in range(n):
        entering = _term(x[i + half], squared) if i + half < n else 0.0
        leaving = _term(x[i - half - 1], squared) if i > half else 0.0
        total += entering - leaving
        out[i] = max(total, 0.0) * scale  # rounding can leave the running sum below zero
    if squared:
        for i in range(n):
            out[i] = np.sqrt(out[i])
    return out


@vector_kernel
def _sums(x: FloatArray, starts: IntArray, stops: IntArray) -> tuple[float, float]:
    """Return the sum of the absolute values in the spans, and the sum of their squares."""
    total = squares = 0.0
    for k in range(len(starts)):
        part = x[starts[k] : stops[k]]
        for i in range(len(part)):
            value = abs(np.float64(part[i]))
            total += value
            squares += value * value
    return total, squares
