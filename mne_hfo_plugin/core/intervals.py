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
    reach = np.maximum.accumulate(pairs[:, 1])
    opens = np.r_[True, pairs[1:, 0] > reach[:-1]]
    return np.column_stack([pairs[opens, 0], reach[np.r_[opens[1:], True]]])


def intersect(a: Intervals, b: Intervals) -> Intervals:
    """Return what lies in both of two merged sets."""
    first = np.searchsorted(b[:, 1], a[:, 0], side="right")
    count = np.maximum(np.searchsorted(b[:, 0], a[:, 1], side="left") - first, 0)
    in_a = np.repeat(np.arange(len(a)), count)
    in_b = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count - first, count)
    return np.column_stack([np.maximum(a[in_a, 0], b[in_b, 0]), np.minimum(a[in_a, 1], b[in_b, 1])])


def subtract(a: Intervals, b: Intervals) -> Intervals:
    """Return what lies in the merged set `a` but not in the merged set `b`."""
    if not len(a) or not len(b):
        return a
    edges = np.r_[min(a[0, 0], b[0, 0]), b.ravel(), max(a[-1, 1], b[-1, 1])]
    return intersect(a, merge(edges))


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
    reached = np.cumsum(intervals[:, 1] - intervals[:, 0])
    steps = np.column_stack([np.r_[0, reached[:-1]], reached])
    return np.interp(np.asarray(times, float), intervals.ravel(), steps.ravel())
