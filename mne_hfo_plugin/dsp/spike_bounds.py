"""Where a spike's main wave begins and ends.

A spike fades into the background, so its feet cannot be read off the trace, but its flanks can.
Each flank is followed from the apex to half its height, and the foot is taken to lie twice as far
out. That is exact for a triangle, and a Gaussian has fallen to a sixteenth there.
"""

from functools import lru_cache

import numpy as np

from .array_types import FloatArray, IntArray
from .compiled import kernel
from .spans import Spans

#: Seconds on each side of its apex that a spike may last: a sharp wave lasts up to 200 ms.
_LONGEST_FLANK = 0.1
#: Seconds by which the apex may be off the time that was given for it.
_APEX_ERROR = 0.015
#: Seconds. The apex is what stands out most from the signal this long before and after it, so that
#: the slope of a slow wave does not count.
_APEX_SURROUNDINGS = 0.025
#: Seconds, the SD of the smoothing. It leaves a fifth of a ripple at 140 Hz, whose troughs would
#: otherwise end a flank early. It makes a spike of 20 ms about 2 ms longer.
_SMOOTHING = 0.002
#: The smoothing's Gaussian is cut off after this many SDs, where it is under 0.04% of its peak.
_SMOOTHING_REACH = 4.0


def spike_bounds(x: FloatArray, near: IntArray, within: Spans) -> Spans:
    """Return the bounds of the spikes whose apexes are `near` these samples.

    `within` has a span for each spike, outside which nothing is read.
    """
    flank = within.samples(_LONGEST_FLANK)
    apex_error = within.samples(_APEX_ERROR)
    reach = flank + apex_error
    bell = _gaussian(_SMOOTHING * within.sfreq)
    # The smoothing sees a mirror image beyond the ends of each wave.
    offsets = _mirrored_offsets(reach, len(bell) // 2)
    waves = np.zeros((len(near), 2 * reach + 1))
    _fill_smoothed(x, near, within.start, within.stop, offsets, bell, np.empty(len(offsets)), waves)

    lag = within.samples(_APEX_SURROUNDINGS)
    shift, before, after = np.empty((3, len(near)), np.int64)
    _measure_flanks(waves, apex_error, lag, flank, shift, before, after)
    apex = np.minimum(np.maximum(near + shift, within.start), within.stop - 1)
    start = np.maximum(apex - before, within.start)
    stop = np.minimum(apex + after + 1, within.stop)
    return Spans(start, stop, within.sfreq)


@lru_cache(maxsize=8)
def _gaussian(sd: float) -> FloatArray:
    """Return weights with a sum of 1, for an SD in samples."""
    radius = int(_SMOOTHING_REACH * sd + 0.5)
    bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sd) ** 2)
    return bell / bell.sum()


@lru_cache(maxsize=8)
def _mirrored_offsets(reach: int, margin: int) -> IntArray:
    """Count from `-reach` to `reach`, with a mirror image of `margin` numbers on each side."""
    return np.pad(np.arange(-reach, reach + 1), margin, mode="symmetric")


@kernel
def _fill_smoothed(
    x: FloatArray,
    near: IntArray,
    starts: IntArray,
    stops: IntArray,
    offsets: IntArray,
    bell: FloatArray,
    samples: FloatArray,
    waves: FloatArray,
) -> None:
    """Add the smoothed signal around each spike to its row of `waves`. `samples` is for work."""
    for spike in range(len(near)):
        first = starts[spike]
        last = stops[spike] - 1
        for i in range(len(offsets)):
            samples[i] = x[min(max(near[spike] + offsets[i], first), last)]
        wave = waves[spike]
        for tap in range(len(bell)):
            weight = bell[tap]
            shifted = samples[tap:]
            for i in range(len(wave)):
                wave[i] += weight * shifted[i]


@kernel
def _measure_flanks(
    waves: FloatArray,
    apex_error: int,
    lag: int,
    flank: int,
    shift: IntArray,
    before: IntArray,
    after: IntArray,
) -> None:
    """Find each apex's `shift` from its wave's middle, and the lengths of its two flanks."""
    middle = waves.shape[1] // 2
    for spike in range(len(waves)):
        wave = waves[spike]
        apex = middle - apex_error
        largest = 0.0
        for i in range(middle - apex_error, middle + apex_error + 1):
            excess = wave[i] - (wave[i - lag] + wave[i + lag]) / 2
            if abs(excess) > abs(largest):
                apex = i
                largest = excess
        shift[spike] = apex - middle

        upright = (largest > 0) - (largest < 0)
        for outwards, lengths in ((-1, before), (1, after)):
            top = lowest = upright * wave[apex]
            for distance in range(flank + 1):
                lowest = min(lowest, upright * wave[apex + outwards * distance])
            half_height = (top + lowest) / 2
            first_below = 0
            while upright * wave[apex + outwards * first_below] > half_height:
                first_below += 1
            # The crossing lies half a sample before that one, on average.
            lengths[spike] = min(max(2 * first_below - 1, 1), flank)
