"""Samples that hold no signal: missing, flat or clipped."""

import numpy as np

from .array_types import FloatArray, IntArray
from .compiled import kernel

#: A value that stays the same for this many seconds is a dropout.
FLAT_SECONDS = 0.1
#: A signal that rests on its extremes for more than this share of the time is clipped.
CLIPPED_SHARE = 0.01

#: The fewest equal samples in a row that count as clipped or flat. Two occur at any rounded peak.
_LEAST_RUN = 3
#: Samples that are tested at once, by SIMD, and skipped if none starts a run or is missing.
_CHUNK = 64
#: Rows set aside for the faults. A signal with more is scanned a second time.
_USUAL_FAULTS = 256


def find_faults(x: FloatArray, sfreq: float) -> tuple[IntArray, IntArray, int]:
    """Return the (n, 2) spans that are not finite, those that are flat, and the clipped count.

    A sample is clipped if it is one of three or more in a row at the highest or lowest value.
    """
    flat_length = max(_LEAST_RUN, min(round(FLAT_SECONDS * sfreq), len(x)))
    spans = np.empty((_USUAL_FAULTS, 2), np.int64)
    count, top, at_top, bottom, at_bottom = _scan(x, flat_length, spans)
    if count > len(spans):
        spans = np.empty((count, 2), np.int64)
        _scan(x, flat_length, spans)
    spans = spans[:count]
    is_flat = np.isfinite(x[spans[:, 0]])

    clipped = 0
    if at_top:
        highest = np.fmax.reduce(x)  # fmax and fmin pass over NaN
        lowest = np.fmin.reduce(x)
        if top == highest:
            clipped += at_top
        if bottom == lowest and lowest < highest:
            clipped += at_bottom
    return spans[~is_flat], spans[is_flat], clipped


@kernel
def _scan(x: FloatArray, flat_length: int, spans: IntArray) -> tuple[int, float, int, float, int]:
    """Write the missing and the flat spans into `spans`, as far as they fit.

    Return how many there are. Then, of the runs too short to be flat, return the highest value
    and the number of their samples at it, and the same for the lowest.
    """
    count = 0
    top = -np.inf
    at_top = 0
    bottom = np.inf
    at_bottom = 0
    start = 0
    while start < len(x):
        chunk = x[start : start + _CHUNK + _LEAST_RUN - 1]
        chunk_end = start + _CHUNK
        if len(chunk) == _CHUNK + _LEAST_RUN - 1:
            suspects = 0
            for i in range(_CHUNK):
                repeated = (chunk[i] == chunk[i + 1]) & (chunk[i + 1] == chunk[i + 2])
                not_finite = chunk[i] - chunk[i] != 0  # the difference is NaN for NaN and infinity
                suspects += repeated | not_finite
            if suspects == 0:
                start = chunk_end
                continue
        else:
            chunk_end = len(x)
        while start < chunk_end:
            value = x[start]
            stop = start + 1
            missing = not np.isfinite(value)
            if missing:
                while stop < len(x) and not np.isfinite(x[stop]):
                    stop += 1
            else:
                while stop < len(x) and x[stop] == value:
                    stop += 1
            length = stop - start
            if missing or length >= flat_length:
                if count < len(spans):
                    spans[count, 0] = start
                    spans[count, 1] = stop
                count += 1
            elif length >= _LEAST_RUN:
                if value > top:
                    top = value
                    at_top = 0
                if value == top:
                    at_top += length
                if value < bottom:
                    bottom = value
                    at_bottom = 0
                if value == bottom:
                    at_bottom += length
            start = stop
    return count, top, at_top, bottom, at_bottom
