"""Cutting a recording into the epochs that have their own thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core import intervals
from ...core.intervals import Intervals

#: An epoch with less than this share of usable samples has no statistics of its own.
SHORT_SHARE = 0.25


@dataclass(frozen=True)
class EpochBounds:
    """The samples in which to detect, and those among them that set the thresholds."""

    start: int
    stop: int
    reference_start: int
    reference_stop: int


@dataclass(frozen=True)
class Window:
    """The samples that are read and filtered together, with each detector's epochs in them."""

    start: int
    stop: int
    epochs: tuple[tuple[EpochBounds, ...], ...]


def plan_epochs(usable: Intervals, length: float) -> list[EpochBounds]:
    """Cut usable samples into epochs of `length` samples, counted from the recording's first.

    The grid is fixed, so that a gap changes no threshold outside its own epoch. Short epochs
    that follow each other are pooled; what stays short borrows its neighbour's statistics.
    """
    if not len(usable):
        return []
    end = int(usable[-1, 1])
    grid = np.rint(np.arange(0, end, length))
    edges = np.union1d(grid, [end]).astype(np.int64).tolist()
    usable_counts = np.diff(intervals.length_before(usable, edges))
    enough = SHORT_SHARE * length

    epochs: list[EpochBounds] = []
    pool_start = 0  # where the short epochs begin that belong to no planned epoch yet
    pooled = 0.0  # their usable samples
    for (start, stop), count in zip(pairwise(edges), usable_counts, strict=True):
        if not pooled:
            pool_start = start
        if count >= enough:
            # A pool that is still short joins the epoch before it, or this one if there is none.
            if pooled and epochs:
                epochs[-1] = replace(epochs[-1], stop=start)
                pool_start = start
            epochs.append(EpochBounds(pool_start, stop, start, stop))
            pooled = 0
        elif pooled + count >= enough:
            epochs.append(EpochBounds(pool_start, stop, pool_start, stop))
            pooled = 0
        else:
            pooled += count
    if not epochs:
        return [EpochBounds(pool_start, end, pool_start, end)]
    if pooled:
        epochs[-1] = replace(epochs[-1], stop=end)
    return epochs


def plan_windows(plans: Sequence[Sequence[EpochBounds]]) -> list[Window]:
    """Group the epochs of several detectors into the shortest windows that cut none of them."""
    numbered = [(member, epoch) for member, plan in enumerate(plans) for epoch in plan]
    numbered.sort(key=lambda item: item[1].start)
    groups: list[list[tuple[int, EpochBounds]]] = []
    latest_stop = 0
    for member, epoch in numbered:
        if epoch.start >= latest_stop:
            groups.append([])
        groups[-1].append((member, epoch))
        latest_stop = max(latest_stop, epoch.stop)
    return [_window(group, len(plans)) for group in groups]


def _window(group: Sequence[tuple[int, EpochBounds]], n_members: int) -> Window:
    """Make the window that holds some epochs, each given with its detector's number."""
    by_member: list[list[EpochBounds]] = [[] for _ in range(n_members)]
    for member, epoch in group:
        by_member[member].append(epoch)
    return Window(
        start=min(epoch.start for _, epoch in group),
        stop=max(epoch.stop for _, epoch in group),
        epochs=tuple(tuple(epochs) for epochs in by_member),
    )
