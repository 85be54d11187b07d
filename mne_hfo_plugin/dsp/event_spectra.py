"""The spectra of short events, which give them a peak frequency and a kind."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .array_types import FloatArray, IntArray
from .compiled import vector_kernel
from .spans import Spans

#: Hz between the frequencies of a spectrum.
_STEP = 5.0
#: A parabola needs three points.
_FEWEST_FREQUENCIES = 3
#: Seconds of taper that are added on each side of an event.
_FLANK = 0.010
#: Seconds around its peak that stand for a longer event.
_LONGEST = 0.25
#: Nothing lies above the band, so samples are skipped down to this many a cycle of its upper edge.
_SAMPLES_PER_CYCLE = 4

#: With fewer, the background is so noisy that a shift of the signal changes events' kinds.
_BACKGROUND_WINDOWS = 499
#: Seconds in each of those windows, which is about the length of an event.
_BACKGROUND_WINDOW = 0.04

#: Hz above the band's lower edge in which a short event's spectrum shows the filter's flank.
_FILTER_FLANK = 10.0
#: A spectrum rises where its power is this many times the lowest at any lower frequency, ...
_RISE_POWER_RATIO = 2
#: ... its amplitude exceeds that lowest by this many times the background's amplitude, ...
_RISE_OVER_BACKGROUND = 3
#: ... and the spectrum's highest power is under this many times as large.
_RISE_DYNAMIC_RANGE = 30


@lru_cache(maxsize=64)
def frequency_grid(low: float, high: float) -> FloatArray:
    """Return evenly spaced frequencies from `low` to `high`, about 5 Hz apart."""
    count = max(round((high - low) / _STEP) + 1, _FEWEST_FREQUENCIES)
    return np.linspace(low, high, count)


def event_spectra(x: FloatArray, spans: Spans, freqs: FloatArray) -> FloatArray:
    """Return the power density of a band-passed signal in each span, as (spans, freqs)."""
    stride = max(1, int(spans.sfreq / (_SAMPLES_PER_CYCLE * freqs[-1])))
    twice_cos = 2 * np.cos(2 * np.pi * freqs * stride / spans.sfreq)
    flank = spans.samples(_FLANK)
    longest = spans.samples(_LONGEST)
    return _spectra(x, spans.start, spans.stop, twice_cos, stride, flank, longest)


def background_spectrum(x: FloatArray, within: Spans, freqs: FloatArray) -> FloatArray:
    """Return the typical power density, from the median of windows spread over the spans."""
    places = np.linspace(0, within.lengths.sum(), _BACKGROUND_WINDOWS, endpoint=False)
    start = within.position(places.astype(np.int64))
    end_of_span = within.stop[np.searchsorted(within.stop, start, side="right")]
    stop = np.minimum(start + within.samples(_BACKGROUND_WINDOW), end_of_span)
    spectra = event_spectra(x, Spans(start, stop, within.sfreq), freqs)
    median = np.sort(spectra, axis=0)[_BACKGROUND_WINDOWS // 2]
    # The power of noise is exponentially distributed, so its median is log(2) times its mean.
    return median / np.log(2)


def only_falls(
    x: FloatArray, spans: Spans, within: Spans, low: float, high: float
) -> NDArray[np.bool_]:
    """Say of each span whether its spectrum falls all through the band, as a spike's does.

    A rise counts if it doubles the power, reaches a thirtieth of the highest, and is more than
    the background in `within` could add.
    """
    freqs = frequency_grid(low + _FILTER_FLANK, high)
    amplitudes = np.sqrt(event_spectra(x, spans, freqs))
    background = np.sqrt(background_spectrum(x, within, freqs))
    lowest_so_far = np.minimum.accumulate(amplitudes, axis=1)
    highest = amplitudes.max(axis=1, keepdims=True)
    rises = (
        (amplitudes > np.sqrt(_RISE_POWER_RATIO) * lowest_so_far)
        & (amplitudes > lowest_so_far + _RISE_OVER_BACKGROUND * background)
        & (amplitudes > highest / np.sqrt(_RISE_DYNAMIC_RANGE))
    )
    return ~rises.any(axis=1)


def peak_frequencies(spectra: FloatArray, freqs: FloatArray, peaks: IntArray) -> FloatArray:
    """Refine each row's peak, given as an index, by a parabola through its neighbours.

    A peak at either end of `freqs` stays where it is.
    """
    rows = np.arange(len(spectra))
    middle = np.clip(peaks, 1, len(freqs) - 2)
    left = spectra[rows, middle - 1]
    centre = spectra[rows, middle]
    right = spectra[rows, middle + 1]
    curvature = left - 2 * centre + right
    shift = np.divide(left - right, 2 * curvature, out=np.zeros(len(rows)), where=curvature < 0)
    shift = np.where(middle == peaks, np.clip(shift, -0.5, 0.5), 0)
    return freqs[peaks] + shift * (freqs[1] - freqs[0])


@vector_kernel
def _spectra(
    x: FloatArray,
    starts: IntArray,
    stops: IntArray,
    twice_cos: FloatArray,
    stride: int,
    flank: int,
    longest: int,
) -> FloatArray:
    """Run Goertzel's recurrence at every frequency over each tapered span."""
    n_freqs = len(twice_cos)
    out = np.empty((len(starts), n_freqs))
    latest = np.empty(n_freqs)
    previous = np.empty(n_freqs)
    for k in range(len(starts)):
        start = starts[k]
        stop = stops[k]
        if stop - start > longest:
            peak = start
            for i in range(start, stop):
                if abs(x[i]) > abs(x[peak]):
                    peak = i
            start = min(max(start, peak - longest // 2), stop - longest)
            stop = start + longest

        latest[:] = 0.0
        previous[:] = 0.0
        taper_energy = 0.0
        for i in range(max(start - flank, 0), min(stop + flank, len(x)), stride):
            outside = max(start - i, i - stop + 1, 0)  # samples from the span
            taper = np.cos(np.pi / 2 * outside / (flank + 1)) ** 2 if outside else 1.0
            taper_energy += taper * taper
            value = taper * x[i]
            for j in range(n_freqs):
                following = value + twice_cos[j] * latest[j] - previous[j]
                previous[j] = latest[j]
                latest[j] = following
        for j in range(n_freqs):
            power = latest[j] ** 2 + previous[j] ** 2 - twice_cos[j] * latest[j] * previous[j]
            out[k, j] = power / taper_energy
    return out
