"""The spectra of short events, which give them a peak frequency and a kind."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .compiled import FloatArray, IntArray, vector_kernel
from .spans import Spans

_STEP = 5.0  # Hz
_FLANK = 0.010  # s of taper added on each side of an event
_LONGEST = 0.25  # s around its peak that stand for a longer event
_EDGE = 10.0  # Hz over which a short event's spectrum shows the filter's flank
#: With fewer, the background is so noisy that a shift of the signal changes events' kinds.
_BACKGROUND_WINDOWS = 499


@lru_cache(maxsize=64)
def frequency_grid(low: float, high: float) -> FloatArray:
    """Return evenly spaced frequencies from `low` to `high`, about 5 Hz apart."""
    return np.linspace(low, high, max(3, round((high - low) / _STEP) + 1))


def event_spectra(x: FloatArray, spans: Spans, freqs: FloatArray) -> FloatArray:
    """Return the power density of a band-passed signal in each span, as (spans, freqs)."""
    stride = max(1, int(spans.sfreq / (4 * freqs[-1])))  # nothing lies above the band
    flank, longest = spans.samples(_FLANK), spans.samples(_LONGEST)
    turns = 2 * np.pi * freqs * stride / spans.sfreq
    return _spectra(x, spans.start, spans.stop, 2 * np.cos(turns), stride, flank, longest)


def background_spectrum(x: FloatArray, within: Spans, freqs: FloatArray) -> FloatArray:
    """Return the typical power density, from the median of windows spread over the spans."""
    places = np.linspace(0, within.lengths.sum(), _BACKGROUND_WINDOWS, endpoint=False)
    start = within.position(places.astype(np.int64))
    ends = within.stop[np.searchsorted(within.stop, start, side="right")]
    stop = np.minimum(start + within.samples(0.04), ends)
    spectra = event_spectra(x, Spans(start, stop, within.sfreq), freqs)
    median = np.sort(spectra, axis=0)[_BACKGROUND_WINDOWS // 2]
    return median / np.log(2)  # the mean of an exponential distribution


def only_falls(
    x: FloatArray, spans: Spans, within: Spans, low: float, high: float
) -> NDArray[np.bool_]:
    """Say of each span whether its spectrum falls all through the band, as a spike's does.

    A rise counts if it doubles the power, reaches a thirtieth of the highest, and is more than
    the background in `within` could add.
    """
    freqs = frequency_grid(low + _EDGE, high)
    amplitudes = np.sqrt(event_spectra(x, spans, freqs))
    lowest = np.minimum.accumulate(amplitudes, axis=1)
    noise = np.sqrt(background_spectrum(x, within, freqs))
    rises = (amplitudes > np.sqrt(2) * lowest) & (amplitudes > lowest + 3 * noise)
    return ~(rises & (amplitudes > amplitudes.max(axis=1, keepdims=True) / np.sqrt(30))).any(axis=1)


def peak_frequencies(spectra: FloatArray, freqs: FloatArray, peaks: IntArray) -> FloatArray:
    """Refine each row's peak, given as an index, by a parabola through its neighbours."""
    rows, middle = np.arange(len(spectra)), np.clip(peaks, 1, len(freqs) - 2)
    left, centre, right = (spectra[rows, middle + step] for step in (-1, 0, 1))
    curve = left - 2 * centre + right
    shift = np.divide(left - right, 2 * curve, out=np.zeros(len(rows)), where=curve < 0)
    return (
        freqs[peaks] + np.where(middle == peaks, np.clip(shift, -0.5, 0.5), 0) * np.diff(freqs)[0]
    )


@vector_kernel
def _spectra(
    x: FloatArray,
    starts: IntArray,
    stops: IntArray,
    coefficients: FloatArray,
    stride: int,
    flank: int,
    longest: int,
) -> FloatArray:
    """Run Goertzel's recurrence at every frequency over each tapered span."""
    out = np.empty((len(starts), len(coefficients)))
    now, before = np.empty(len(coefficients)), np.empty(len(coefficients))
    for k in range(len(starts)):
        start, stop = starts[k], stops[k]
        if stop - start > longest:
            peak = start
            for i in range(start, stop):
                if abs(x[i]) > abs(x[peak]):
                    peak = i
            start = min(max(start, peak - longest // 2), stop - longest)
            stop = start + longest
        now[:], before[:], weight = 0.0, 0.0, 0.0
        for i in range(max(start - flank, 0), min(stop + flank, len(x)), stride):
            outside = max(start - i, i - stop + 1, 0)
            taper = np.cos(np.pi / 2 * outside / (flank + 1)) ** 2 if outside else 1.0
            weight += taper * taper
            value = taper * x[i]
            for j in range(len(coefficients)):
                now[j], before[j] = value + coefficients[j] * now[j] - before[j], now[j]
        for j in range(len(coefficients)):
            out[k, j] = (
                now[j] ** 2 + before[j] ** 2 - coefficients[j] * now[j] * before[j]
            ) / weight
    return out
