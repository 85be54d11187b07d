"""From time stamps to true positions on the time axis, and back to the stored samples."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import warn
from ...core.periods.clock import SECONDS_PER_DAY
from .faults import damaged
from .header import BAD_JOIN, Note, Runs, Store

#: A time stamp that is off by fewer samples than this shows no gap. It is just under one, since a
#: stamp in whole µs shortens a sample at 32 kHz by up to 3%.
JITTER = 0.95
#: A first sample later than this (s; 116 days) is on a clock that does not start with the file.
LATEST_ORIGIN = 1e7
_LONGEST_GAP = 365 * SECONDS_PER_DAY
_FEWEST_STEPS = 10  # between blocks, from which to measure a clock's rate


def unbroken(n_samples: int) -> Runs:
    """Return the runs of a recording without gaps."""
    return np.array([[0, 0, n_samples]], np.int64)


def clock_ratio(times: ArrayLike, counts: ArrayLike, sfreq: float, slack: float = 0.0) -> float:
    """Return the rate that the blocks' time stamps show, as a multiple of the nominal one.

    It is exactly 1 unless the nominal rate would drift from the stamps by more than jitter can
    explain. Blocks that all start late by more than `slack` of their length have gaps between.
    """
    counts = np.broadcast_to(counts, np.shape(times))[:-1]
    late = np.diff(times) * sfreq - counts  # samples by which each block follows the one before
    if len(late) < _FEWEST_STEPS:
        return 1.0
    usual = np.median(late)
    if abs(usual) >= max(JITTER, slack * float(np.median(counts))):
        return 1.0
    is_steady = np.abs(late - usual) < JITTER
    drift = late[is_steady].sum()
    total = counts[is_steady].sum()
    # Within a span without gaps the jitter cancels, but for up to a sample at either end.
    n_spans = 1 + np.sum(~is_steady)
    return float(total / (total + drift)) if abs(drift) > 2 * n_spans else 1.0


def place(
    path: Path | str,
    times: ArrayLike,
    counts: ArrayLike,
    sfreq: float,
    stored: ArrayLike | None = None,
) -> Runs:
    """Put blocks of `counts` samples at `times` (s from sample 0), joining those that touch.

    `stored` gives each block's first sample in the store, if they do not lie end to end there.
    """
    seconds = np.asarray(times, float)
    sizes = np.broadcast_to(np.asarray(counts, np.int64), seconds.shape)
    before = np.cumsum(sizes) - sizes
    first = before if stored is None else np.asarray(stored, np.int64)
    gaps = np.diff(seconds, prepend=0) - np.r_[0, sizes[:-1]] / sfreq
    if not np.all(np.abs(gaps) < _LONGEST_GAP):
        raise damaged(path, "its time stamps imply a gap of over a year")
    starts = before + _without_jitter(seconds * sfreq - before)
    if np.any(np.diff(starts) <= 0):
        raise damaged(path, "its time stamps run backwards, so the order of its samples is unknown")
    kept = np.minimum(sizes, np.r_[np.diff(starts), sizes[-1]])
    if overlap := int((sizes - kept).sum()):
        warn(
            f"{path}: by their time stamps, blocks overlap by {overlap} samples in all. The "
            "earlier block is cut short each time, so that later samples keep their true times."
        )
    goes_on = (np.diff(starts) == kept[:-1]) & (np.diff(first) == kept[:-1])
    opening = np.flatnonzero(np.r_[True, ~goes_on])  # the first block of each run
    return np.column_stack([starts[opening], first[opening], np.add.reduceat(kept, opening)])


def _without_jitter(missing: NDArray[np.float64]) -> NDArray[np.int64]:
    """Round the samples that are missing before each block, ignoring changes by less than one."""
    steps = np.zeros(len(missing), np.int64)
    current = steps[0] = round(missing[0])
    for block in np.flatnonzero(np.abs(np.diff(missing)) >= JITTER) + 1:
        if abs(missing[block] - current) >= JITTER:
            steps[block] = round(missing[block]) - current
            current += steps[block]
    return np.cumsum(steps)


def true_time(runs: Runs, stored: float, sfreq: float) -> float:
    """Return the time (s) of a position that is counted in stored samples."""
    run = max(int(np.searchsorted(runs[:, 1], stored, side="right")) - 1, 0)
    start, first, _ = runs[run]
    return float(start + stored - first) / sfreq


def true_span(runs: Runs, first: float, count: float, sfreq: float) -> tuple[float, float]:
    """Return the onset and the duration (s) of `count` stored samples, with any gaps among them."""
    gaps = np.diff(runs[:, 0] - runs[:, 1])  # the samples that are missing before each later run
    is_inside = (first < runs[1:, 1]) & (runs[1:, 1] < first + count)
    return true_time(runs, first, sfreq), (count + int(gaps[is_inside].sum())) / sfreq


def chain(
    path: Path, stated: Sequence[float], counts: ArrayLike, sfreq: float, resolution: float = 0.0
) -> tuple[Runs, list[Note]]:
    """Place segments by a wall clock of some `resolution` (s), which may be reset or absent (NaN).

    A segment without a usable time follows the one before it, and the join is marked as in MNE.
    """
    sizes = np.asarray(counts)
    tolerance = max(resolution, JITTER / sfreq)
    clock_at_zero = stated[0]
    times = [0.0]
    joins = []
    for clock, size_before in zip(stated[1:], sizes, strict=False):
        end = times[-1] + size_before / sfreq
        time = clock - clock_at_zero
        is_usable = time > end - tolerance  # false for NaN too
        if not is_usable:
            joins.append(Note(end, 0.0, BAD_JOIN))
            if math.isfinite(clock):
                clock_at_zero = clock - end
        times.append(time if time >= end + tolerance else end)
    if joins:
        warn(
            f"{path} gives no usable start time for {len(joins)} of its segments. They follow "
            f"without a gap, so times after {joins[0].onset:g} s may differ from the clock's."
        )
    return place(path, times, sizes, sfreq), joins


class TimedSource:
    """A `SampleSource` that calibrates a store's samples and puts zeros in the gaps.

    Channels with the same gaps share one of the `timelines`, and are read together.
    """

    def __init__(
        self,
        store: Store,
        channels: Sequence[int],
        runs: Sequence[Runs],
        gains: ArrayLike,
        offsets: ArrayLike,
    ) -> None:
        self.store = store
        self.channels = np.asarray(channels, np.intp)
        self.gains = np.asarray(gains, float)[:, None]
        self.offsets = np.asarray(offsets, float)[:, None]
        keys = [table.tobytes() for table in runs]
        distinct = dict(zip(keys, runs, strict=True))
        self.timelines = [np.asfortranarray(table) for table in distinct.values()]
        numbers = {key: number for number, key in enumerate(distinct)}
        self.timeline_of = np.array([numbers[key] for key in keys])

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        if not len(channels):
            return
        timelines = self.timeline_of[channels]
        for rows in split_at(np.diff(timelines) != 0):
            self._fill(self.timelines[timelines[rows.start]], channels[rows], start, out[rows])

    def _fill(
        self, runs: Runs, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]
    ) -> None:
        stop = start + out.shape[1]
        first_inside, first_after = np.searchsorted(runs[:, 0], [start, stop])
        nearby = runs[max(first_inside - 1, 0) : first_after]
        gains = self.gains[channels]
        offsets = self.offsets[channels]
        done = 0
        for run_start, first_stored, count in nearby.tolist():
            low = max(run_start, start)
            high = min(run_start + count, stop)
            if low >= high:
                continue
            out[:, done : low - start] = 0
            done = high - start
            part = out[:, low - start : done]
            self.store.read(self.channels[channels], first_stored + low - run_start, part)
            part *= gains
            if offsets.any():
                part += offsets
        out[:, done:] = 0


def pieces(
    sizes: ArrayLike, first: int, count: int, longest: int
) -> Iterator[tuple[int, int, slice]]:
    """Cut a read from segments of some `sizes`, which lie end to end, into pieces within one.

    Each is its segment, its first sample in that segment, and its place among the `count` samples.
    """
    edges = np.r_[0, np.cumsum(sizes)]
    done = 0
    while done < count:
        segment = int(np.searchsorted(edges, first + done, side="right")) - 1
        stop = min(count, done + longest, int(edges[segment + 1]) - first)
        yield segment, first + done - int(edges[segment]), slice(done, stop)
        done = stop


def split_at(breaks: NDArray[np.bool_]) -> list[slice]:
    """Cut a sequence into slices, given for each pair of neighbours whether they part."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return list(map(slice, edges[:-1], edges[1:]))


stretches = split_at  # its name in version 0.2
