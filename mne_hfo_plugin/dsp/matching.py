"""One-to-one matching of two sets of intervals."""

import heapq

import numpy as np
from numpy.typing import NDArray

from .array_types import IntArray
from .compiled import kernel


def match_overlapping(start: IntArray, stop: IntArray, group: IntArray, side: IntArray) -> IntArray:
    """Pair as many overlapping intervals as possible, across two sides and within a group.

    The interval that ends first takes, of those that overlap it, the one that ends first. No
    other pairing has more pairs, and it takes O(n log n).

    Returns
    -------
    array
        The index of each interval's partner, or -1.
    """
    by_start = np.lexsort((start, group))
    by_stop = np.lexsort((stop, group))
    return _match(start, stop, group, side, by_start, by_stop)


def overlapping_pairs(first: IntArray, second: IntArray) -> tuple[IntArray, IntArray]:
    """Return the rows of every pair that overlaps, from two (n, 3) arrays: start, stop, group."""
    bounds = _groups_end_to_end(np.concatenate([first, second]))
    first_start, first_stop = bounds[: len(first)].T
    second_start, second_stop = bounds[len(first) :].T

    # Sorted by their starts, the rows of `second` that may overlap a row of `first` form a range:
    # from the earliest that stops after its start, to the last that starts before its stop.
    order = np.argsort(second_start, kind="stable")
    latest_stop = np.maximum.accumulate(second_stop[order])
    range_start = np.searchsorted(latest_stop, first_start, side="right")
    range_stop = np.searchsorted(second_start[order], first_stop)
    counts = np.maximum(range_stop - range_start, 0)

    first_rows = np.repeat(np.arange(len(first)), counts)
    pairs_before = np.cumsum(counts) - counts
    place_in_range = np.arange(len(first_rows)) - pairs_before[first_rows]
    second_rows = order[range_start[first_rows] + place_in_range]

    # A short interval that lies inside a long one is in the range, but may have ended already.
    overlaps = second_stop[second_rows] > first_start[first_rows]
    return first_rows[overlaps], second_rows[overlaps]


def _groups_end_to_end(rows: IntArray) -> IntArray:
    """Return starts and stops on one axis, on which each group has a range of its own."""
    _, ranks = np.unique(rows[:, :2], return_inverse=True)  # times themselves could overflow
    group = rows[:, 2:]
    return ranks.reshape(-1, 2) + group * ranks.size


def first_come(i: IntArray, j: IntArray, size: int) -> NDArray[np.bool_]:
    """Go through pairs of rows below `size`, and keep those of which neither row is taken yet."""
    keep = np.zeros(len(i), np.bool_)
    taken = np.zeros((2, size), np.bool_)  # the rows of `i`, and those of `j`
    _keep_untaken(i, j, taken, keep)
    return keep


@kernel
def _keep_untaken(
    i: IntArray, j: IntArray, taken: NDArray[np.bool_], keep: NDArray[np.bool_]
) -> None:
    for pair in range(len(i)):
        if not (taken[0, i[pair]] or taken[1, j[pair]]):
            keep[pair] = True
            taken[0, i[pair]] = True
            taken[1, j[pair]] = True


@kernel
def _match(
    start: IntArray,
    stop: IntArray,
    group: IntArray,
    side: IntArray,
    by_start: IntArray,
    by_stop: IntArray,
) -> IntArray:
    """Go through the intervals as they end, and give each a partner among those begun."""
    partner = np.full(len(start), -1, np.int64)
    is_settled = np.zeros(len(start), np.bool_)  # it has a partner, or has ended
    # For each side, a heap of the (stop, number) of the intervals that have begun. The heaps start
    # empty, and the comprehension only tells numba their type.
    begun = [[(np.int64(0), np.int64(0)) for _ in range(0)] for _ in range(2)]
    n_begun = 0
    for ending in by_stop:
        while n_begun < len(start):
            new = by_start[n_begun]
            if group[new] > group[ending]:
                break
            if group[new] == group[ending] and start[new] >= stop[ending]:
                break
            heapq.heappush(begun[side[new]], (stop[new], new))
            n_begun += 1
        other_side = begun[1 - side[ending]]
        while not is_settled[ending] and other_side:
            _, other = heapq.heappop(other_side)
            if not is_settled[other]:
                partner[ending] = other
                partner[other] = ending
                is_settled[ending] = True
                is_settled[other] = True
        is_settled[ending] = True
    return partner
