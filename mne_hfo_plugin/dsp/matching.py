"""One-to-one matching of two sets of intervals."""

import heapq

import numpy as np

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
