"""Arithmetic on sets of half-open intervals, held as sorted (n, 2) arrays of start and stop."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Intervals = NDArray[Any]


def merge(intervals: ArrayLike) -> Intervals:
    """Sort intervals, drop the empty ones and join those that touch or overlap."""
    pairs = np.asarray(intervals).reshape(-1, 2)
    pairs = pairs[pairs[:, 1] > pairs[:, 0]]
    if not len(pairs):
        return pairs
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    starts = pairs[:, 0]
    latest_stops = np.maximum.accumulate(pairs[:, 1])
    gap_follows = starts[1:] > latest_stops[:-1]
    is_first = np.r_[True, gap_follows]
    is_last = np.r_[gap_follows, True]
    return np.column_stack([starts[is_first], latest_stops[is_last]])


def intersect(a: Intervals, b: Intervals) -> Intervals:
    """Return what lies in both of two merged sets."""
    # Each interval of `a` overlaps the consecutive intervals b[first:after_last].
    first = np.searchsorted(b[:, 1], a[:, 0], side="right")
    after_last = np.searchsorted(b[:, 0], a[:, 1], side="left")
    counts = np.maximum(after_last - first, 0)
    # Each overlap gives one row of the result, from one row of `a` and one of `b`.
    row_of_a = np.repeat(np.arange(len(a)), counts)
    earlier_overlaps = np.cumsum(counts) - counts
    place_in_run = np.arange(counts.sum()) - earlier_overlaps[row_of_a]
    row_of_b = first[row_of_a] + place_in_run
    starts = np.maximum(a[row_of_a, 0], b[row_of_b, 0])
    stops = np.minimum(a[row_of_a, 1], b[row_of_b, 1])
    return np.column_stack([starts, stops])


def subtract(a: Intervals, b: Intervals) -> Intervals:
    """Return what lies in the merged set `a` but not in the merged set `b`."""
    if not len(a) or not len(b):
        return a
    earliest = min(a[0, 0], b[0, 0])
    latest = max(a[-1, 1], b[-1, 1])
    # Taken two at a time, these edges bound the gaps before, between and after those of `b`.
    gaps_of_b = merge(np.r_[earliest, b.ravel(), latest])
    return intersect(a, gaps_of_b)


def clip(intervals: Intervals, start: float, stop: float) -> Intervals:
    """Return the part of a merged set between `start` and `stop`."""
    first = np.searchsorted(intervals[:, 1], start, side="right")
    last = np.searchsorted(intervals[:, 0], stop, side="left")
    return np.clip(intervals[first:last], start, stop) if stop > start else intervals[:0]


def length(intervals: Intervals) -> Any:
    """Return the total length of a merged set."""
    return (intervals[:, 1] - intervals[:, 0]).sum()


def length_before(intervals: Intervals, times: ArrayLike) -> NDArray[np.float64]:
    """Return how much of a merged set lies before each of `times`."""
    if not len(intervals):
        return np.zeros(np.shape(times))
    before_stops = np.cumsum(intervals[:, 1] - intervals[:, 0])
    before_starts = np.r_[0, before_stops[:-1]]
    before_edges = np.column_stack([before_starts, before_stops])
    return np.interp(np.asarray(times, float), intervals.ravel(), before_edges.ravel())
