"""One-to-one matching of two sets of intervals."""

import heapq

import numpy as np
from numpy.typing import NDArray

from .compiled import IntArray, kernel


def match_overlapping(start: IntArray, stop: IntArray, group: IntArray, side: IntArray) -> IntArray:
    """Pair as many overlapping intervals as possible, across two sides and within a group.

    The interval that ends first takes, of those that overlap it, the one that ends first. No
    other pairing has more pairs, and it takes O(n log n).

    Returns
    -------
    array
        The index of each interval's partner, or -1.
    """
    by_start, by_stop = np.lexsort((start, group)), np.lexsort((stop, group))
    return _match(start, stop, group, side, by_start, by_stop)


def overlapping_pairs(first: IntArray, second: IntArray) -> tuple[IntArray, IntArray]:
    """Return the rows of every pair that overlaps, from two (n, 3) arrays: start, stop, group."""
    both = np.concatenate([first, second])
    # Ranks in place of times, so that each group can have its own range without overflow.
    ranks = np.unique(both[:, :2], return_inverse=True)[1].reshape(-1, 2)
    start, stop = (ranks + both[:, 2:] * 2 * len(both)).T
    n = len(first)
    order = np.argsort(start[n:], kind="stable")
    low = np.searchsorted(np.maximum.accumulate(stop[n:][order]), start[:n], side="right")
    count = np.maximum(np.searchsorted(start[n:][order], stop[:n]) - low, 0)
    i = np.repeat(np.arange(n), count)
    j = order[np.arange(count.sum()) - np.repeat(np.cumsum(count) - count - low, count)]
    real = stop[n:][j] > start[i]
    return i[real], j[real]


def first_come(i: IntArray, j: IntArray, size: int) -> NDArray[np.bool_]:
    """Go through pairs of rows below `size`, and keep those of which neither row is taken yet."""
    keep = np.zeros(len(i), np.bool_)
    _keep_untaken(i, j, np.zeros((2, size), np.bool_), keep)
    return keep


@kernel
def _keep_untaken(
    i: IntArray, j: IntArray, taken: NDArray[np.bool_], keep: NDArray[np.bool_]
) -> None:
    for k in range(len(i)):
        if not (taken[0, i[k]] or taken[1, j[k]]):
            keep[k] = taken[0, i[k]] = taken[1, j[k]] = True


@kernel
def _match(
    start: IntArray,
    stop: IntArray,
    group: IntArray,
    side: IntArray,
    by_start: IntArray,
    by_stop: IntArray,
) -> IntArray:
    partner = np.full(len(start), -1, np.int64)
    closed = np.zeros(len(start), np.bool_)
    waiting = [[(np.int64(0), np.int64(0)) for _ in range(0)] for _ in range(2)]
    opened = 0
    for i in by_stop:
        while opened < len(start):
            j = by_start[opened]
            if group[j] > group[i] or (group[j] == group[i] and start[j] >= stop[i]):
                break
            heapq.heappush(waiting[side[j]], (stop[j], j))
            opened += 1
        others = waiting[1 - side[i]]
        while not closed[i] and others:
            j = heapq.heappop(others)[1]
            if not closed[j]:
                partner[i], partner[j], closed[i], closed[j] = j, i, True, True
        closed[i] = True
    return partner
