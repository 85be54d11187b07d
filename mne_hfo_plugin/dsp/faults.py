"""Samples that hold no signal: missing, flat or clipped."""

import numpy as np

from .compiled import FloatArray, IntArray, kernel

#: A value that stays the same for this many seconds is a dropout.
FLAT_SECONDS = 0.1
#: A signal that rests on its extremes for more than this share of the time is clipped.
CLIPPED_SHARE = 0.01


def find_faults(x: FloatArray, sfreq: float) -> tuple[IntArray, IntArray, int]:
    """Return the (n, 2) spans that are not finite, those that are flat, and the clipped count.

    A sample is clipped if it is one of three or more in a row at the highest or lowest value.
    """
    found, clipped = _scan(x, max(3, min(round(FLAT_SECONDS * sfreq), len(x))))
    found = found.reshape(-1, 3)
    return found[found[:, 2] == 0, :2], found[found[:, 2] == 1, :2], clipped


@kernel
def _scan(x: FloatArray, flat: int) -> tuple[IntArray, int]:
    found = [0 for _ in range(0)]  # typed for numba
    top, bottom, at_top, at_bottom = -np.inf, np.inf, 0, 0
    i, n = 0, len(x)
    while i < n:
        if i + 66 <= n:
            a, b, c, suspect = x[i : i + 64], x[i + 1 : i + 65], x[i + 2 : i + 66], 0
            for j in range(64):  # vectorised: most chunks hold nothing of note
                suspect += ((a[j] == b[j]) & (b[j] == c[j])) | (a[j] - a[j] != 0)
            if not suspect:
                i += 64
                continue
        chunk_end = min(i + 64, n)
        while i < chunk_end:
            value, end = x[i], i + 1
            if not np.isfinite(value):
                while end < n and not np.isfinite(x[end]):
                    end += 1
                found.extend([i, end, 0])
            else:
                while end < n and x[end] == value:
                    end += 1
                if end - i >= flat:
                    found.extend([i, end, 1])
                elif end - i >= 3:
                    if value >= top:
                        top, at_top = value, end - i + at_top * (value == top)
                    if value <= bottom:
                        bottom, at_bottom = value, end - i + at_bottom * (value == bottom)
            i = end
    if at_top:
        higher = lower = 0
        for i in range(n):
            higher += x[i] > top
            lower += x[i] < bottom
        at_top, at_bottom = at_top * (higher == 0), at_bottom * (lower == 0 and bottom < top)
    return np.array(found, np.int64), at_top + at_bottom
