"""The time-frequency map of one channel over a page, in the range of an event's plot."""

from dataclasses import dataclass

import numpy as np

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray, IntArray
from ...dsp.padding import continued
from ...dsp.wavelets import scalogram
from ...viz.events import HIGHEST_FREQUENCY, LOWEST_FREQUENCY, TINY_AMPLITUDE

_FREQUENCIES = 48
#: Seconds added at the ends of a span: four time SDs of the slowest wavelet.
_PADDING = 4 / LOWEST_FREQUENCY
#: The most values transformed at once, which bounds the memory of a long page at a high rate.
_BATCH_VALUES = 1 << 20


@dataclass(frozen=True)
class Spectrogram:
    """The `decibels` over the background at `freqs` (rows) and in a page's columns.

    The columns cover the time from `start` to `stop`. Those without signal are NaN.
    """

    freqs: FloatArray
    decibels: FloatArray
    start: float
    stop: float


def map_frequencies(ceiling: float) -> FloatArray:
    """Return the map's frequencies up to a channel's `ceiling`; none if that is too low."""
    if ceiling <= LOWEST_FREQUENCY:
        return np.zeros(0)
    return np.geomspace(LOWEST_FREQUENCY, min(HIGHEST_FREQUENCY, ceiling), _FREQUENCIES)


def decibels_in_columns(
    samples: FloatArray, live: Intervals, sfreq: float, freqs: FloatArray, edges: IntArray
) -> FloatArray:
    """Return the highest power between each two `edges`, over the median of all live samples.

    Each live span is transformed by itself.
    """
    decibels = np.full((len(freqs), len(edges) - 1), np.nan, np.float32)
    if not len(intervals.clip(live, edges[0], edges[-1])):
        return decibels
    pad = round(_PADDING * sfreq)
    padded = [continued(samples[start:stop], pad, pad, sfreq) for start, stop in live]
    # The slowest changes of power need no more than a value for each cycle of the top frequency.
    stride = max(int(sfreq / HIGHEST_FREQUENCY), 1)
    batch = max(_BATCH_VALUES // len(samples), 1)
    for first in range(0, len(freqs), batch):
        rows = slice(first, first + batch)
        amplitude = np.full((len(freqs[rows]), len(samples)), np.nan, np.float32)
        for (start, stop), span in zip(live, padded, strict=True):
            amplitude[:, start:stop] = scalogram(span, sfreq, freqs[rows])[:, pad:-pad]
        amplitude += TINY_AMPLITUDE
        background = np.nanmedian(amplitude[:, ::stride], axis=1, keepdims=True)
        peaks = np.maximum.reduceat(amplitude[:, : edges[-1]], edges[:-1], axis=1)
        decibels[rows] = 20 * np.log10(peaks / background)
    return decibels
