"""A running median that other threads need not wait for."""

import numpy as np

from .array_types import FloatArray
from .compiled import kernel


def running_median(x: FloatArray, length: int) -> FloatArray:
    """Return the median of the odd `length` values around each. The ends are repeated outwards."""
    medians = np.empty(len(x))
    _fill_medians(x.astype(float), np.full(length, x[0], float), medians)
    return medians.astype(x.dtype)


@kernel
def _fill_medians(x: FloatArray, window: FloatArray, medians: FloatArray) -> None:
    """Move a sorted `window` along `x`, from before its start, where it holds the first value."""
    half = len(window) // 2
    for middle in range(-half, len(x)):
        leaving = x[max(middle - half - 1, 0)]
        entering = x[min(middle + half, len(x) - 1)]
        # The leaving value frees its place, which then moves to where the entering one belongs.
        free = 0
        for i in range(len(window) - 1):
            free += window[i] < leaving
        while free > 0 and window[free - 1] > entering:
            window[free] = window[free - 1]
            free -= 1
        while free < len(window) - 1 and window[free + 1] < entering:
            window[free] = window[free + 1]
            free += 1
        window[free] = entering
        if middle >= 0:
            medians[middle] = window[half]
