"""Cutting a recording into the epochs that have their own thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    edges = np.unique(np.r_[np.rint(np.arange(0, end, length)), end]).astype(np.int64).tolist()
    amounts = np.diff(intervals.length_before(usable, edges))
    epochs: list[EpochBounds] = []
    pool_start, pooled = 0, 0.0
    for start, stop, amount in zip(edges[:-1], edges[1:], amounts, strict=True):
        if not pooled:
            pool_start = start
        if amount >= SHORT_SHARE * length:
            if pooled and epochs:
                epochs[-1], pool_start = replace(epochs[-1], stop=start), start
            epochs.append(EpochBounds(pool_start, stop, start, stop))
            pooled = 0
        elif (pooled := pooled + amount) >= SHORT_SHARE * length:
            epochs.append(EpochBounds(pool_start, stop, pool_start, stop))
            pooled = 0
    if pooled and epochs:
        epochs[-1] = replace(epochs[-1], stop=end)
    return epochs or [EpochBounds(pool_start, end, pool_start, end)]


def plan_windows(plans: Sequence[Sequence[EpochBounds]]) -> list[Window]:
    """Group the epochs of several detectors into the shortest windows that cut none of them."""
    groups: list[list[tuple[int, EpochBounds]]] = []
    reach = 0
    everything = [(member, epoch) for member, plan in enumerate(plans) for epoch in plan]
    for member, epoch in sorted(everything, key=lambda item: item[1].start):
        if epoch.start >= reach:
            groups.append([])
        groups[-1].append((member, epoch))
        reach = max(reach, epoch.stop)
    return [
        Window(
            group[0][1].start,
            max(epoch.stop for _, epoch in group),
            tuple(tuple(e for m, e in group if m == member) for member in range(len(plans))),
        )
        for group in groups
    ]
