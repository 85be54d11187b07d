"""The faster of two oscillations that share a span."""

import numpy as np
from scipy import fft

from .array_types import FloatArray
from .spans import Spans

#: Seconds read on each side of a span, so that the transform's wrapping around stays outside it.
_FLANK = 0.05
#: The gain rises from 0 to 1 over this part of the way from the slow frequency to the fast one.
#: The rest is left to the two oscillations, whose spectra are wide because they are short.
_RISE = (0.3, 0.7)
#: An oscillation ends where its envelope falls below this share of its peak. At a lower one,
#: background would prolong a weak oscillation.
_EDGE_SHARE = 0.3


def faster_parts(
    x: FloatArray, spans: Spans, slow: FloatArray, fast: FloatArray
) -> tuple[Spans, FloatArray]:
    """Return the bounds and the peak of the faster oscillation in each span.

    `x` is band-passed, and each span holds oscillations at its `slow` and `fast` frequency in Hz.
    """
    bounds = spans.bounds
    peaks = np.empty(len(spans))
    flank = spans.samples(_FLANK)
    for i, (start, stop) in enumerate(spans.bounds):
        first = max(start - flank, 0)
        analytic = _analytic_above(x[first : stop + flank], spans.sfreq, slow[i], fast[i])
        inside = analytic[start - first : stop - first]
        run_start, run_stop = _run_around_peak(np.abs(inside))
        bounds[i] = (start + run_start, start + run_stop)
        peaks[i] = np.abs(inside.real).max()
    return Spans.of(bounds, spans.sfreq), peaks


def _analytic_above(x: FloatArray, sfreq: float, slow: float, fast: float) -> np.ndarray:
    """Return the analytic signal of what lies at `fast` Hz and above, without that at `slow`."""
    length = fft.next_fast_len(len(x))
    position = (fft.fftfreq(length, 1 / sfreq) - slow) / (fast - slow)  # 0 at slow, 1 at fast
    gain = np.sin(np.interp(position, _RISE, (0, np.pi / 2))) ** 2
    return fft.ifft(2 * gain * fft.fft(x, length))


def _run_around_peak(envelope: FloatArray) -> tuple[int, int]:
    """Return the start and the stop of the high samples on both sides of the envelope's peak."""
    peak = envelope.argmax()
    low = np.flatnonzero(envelope < _EDGE_SHARE * envelope[peak])
    last_low_before = low[low < peak].max(initial=-1)
    first_low_after = low[low > peak].min(initial=len(envelope))
    return last_low_before + 1, first_low_after
