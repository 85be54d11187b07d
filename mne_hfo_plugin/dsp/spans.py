"""Runs of samples, and the rules by which detectors keep, drop and join them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .array_types import FloatArray, IntArray
from .compiled import kernel

#: Samples that are tested at once, by SIMD, and skipped if none of them crosses the level.
_CHUNK = 64
#: Room is set aside for an edge in so many samples. A signal with more is scanned a second time.
_SAMPLES_PER_EDGE = 4


@dataclass(frozen=True)
class Spans:
    """Sorted runs of samples that do not overlap. A `stop` is one past the run's last sample."""

    start: IntArray
    stop: IntArray
    sfreq: float

    @classmethod
    def of(cls, bounds: NDArray[Any], sfreq: float) -> Self:
        """Make spans from an (n, 2) array."""
        start, stop = np.array(np.reshape(bounds, (-1, 2)).T, np.int64, order="C")
        return cls(start, stop, sfreq)

    @property
    def bounds(self) -> IntArray:
        """The spans as an (n, 2) array."""
        return np.column_stack([self.start, self.stop])

    @property
    def lengths(self) -> IntArray:
        """The number of samples in each span."""
        return self.stop - self.start

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(self.start[which], self.stop[which], self.sfreq)

    def samples(self, seconds: float) -> int:
        """Round a time to samples, halves upwards as MATLAB does."""
        return int(seconds * self.sfreq + 0.5)

    def longer_than(self, seconds: float) -> Self:
        """Keep the spans with more samples than `seconds` rounds to."""
        return self[self.lengths > self.samples(seconds)]

    def at_least(self, seconds: float) -> Self:
        """Keep the spans with at least as many samples as `seconds` rounds to."""
        return self[self.lengths >= self.samples(seconds)]

    def joined(self, seconds: float) -> Self:
        """Join neighbours whose nearest samples are less than `seconds` apart."""
        if not len(self):
            return self
        gaps = self.start[1:] - (self.stop[:-1] - 1)
        # Entry i says whether span i stays apart from the one before it.
        apart = np.ones(len(self) + 1, bool)
        apart[1:-1] = gaps >= seconds * self.sfreq
        return replace(self, start=self.start[apart[:-1]], stop=self.stop[apart[1:]])

    def with_peaks(self, x: FloatArray, count: int, level: float) -> Self:
        """Keep the spans that hold `count` local maxima of the rectified signal above `level`."""
        peaks = np.zeros(len(self), np.int64)
        _count_peaks(x, self.start, self.stop, float(level), peaks)
        return self[peaks >= count]

    def overlapping(self, other: "Spans") -> tuple[IntArray, IntArray]:
        """Return, for each span, the range of indices of the other spans that overlap it."""
        first = np.searchsorted(other.stop, self.start, side="right")
        after_last = np.searchsorted(other.start, self.stop, side="left")
        return first, np.maximum(after_last, first)

    def overlaps(self, other: "Spans") -> NDArray[np.bool_]:
        """Say of each span whether any of the other spans overlaps it."""
        first, after_last = self.overlapping(other)
        return after_last > first

    def peak(self, x: FloatArray) -> FloatArray:
        """Return the largest absolute value in each span."""
        peaks = np.zeros(len(self))
        _find_largest(x, self.start, self.stop, peaks)
        return peaks

    def pieces(self, length: int, hop: int | None = None) -> Self:
        """Cut each span into whole pieces of `length` samples, which start `hop` apart."""
        hop = length if hop is None else hop
        starts = [np.arange(start, stop - length + 1, hop) for start, stop in self.bounds]
        start = np.concatenate([self.start[:0], *starts])
        return replace(self, start=start, stop=start + length)

    def position(self, counts: IntArray) -> IntArray:
        """Return where the samples with these numbers in `take`'s result came from."""
        taken_by_end = np.cumsum(self.lengths)
        span = np.minimum(np.searchsorted(taken_by_end, counts, side="right"), len(self) - 1)
        return self.stop[span] - (taken_by_end[span] - counts)

    def with_half_waves(self, x: FloatArray, count: int, level: float) -> Self:
        """Keep the spans with `count` half-waves in a row whose peaks are beyond `level`."""
        longest = np.zeros(len(self), np.int64)
        _count_half_waves(x, self.start, self.stop, float(level), longest)
        return self[longest >= count]

    def take(self, x: FloatArray) -> FloatArray:
        """Return the samples inside the spans, end to end."""
        if len(self) == 1:
            return x[self.start[0] : self.stop[0]]
        return np.concatenate([x[:0], *(x[start:stop] for start, stop in self.bounds)])


def runs_above(x: FloatArray, level: float, within: Spans, *, inclusive: bool = False) -> Spans:
    """Return the maximal runs above `level`, or at or above it, inside the given spans."""
    # The kernel tests `x > limit` in float32, so take the limit for which that gives the answer.
    limit = np.float32(level)
    if limit > level or (inclusive and limit == level):
        limit = np.nextafter(limit, np.float32(-np.inf))
    edges = np.empty(len(x) // _SAMPLES_PER_EDGE, np.int64)
    count = _find_edges(x, limit, within.start, within.stop, edges)
    if count > len(edges):
        edges = np.empty(count, np.int64)
        _find_edges(x, limit, within.start, within.stop, edges)
    return Spans.of(edges[:count], within.sfreq)


@kernel
def _find_edges(
    x: FloatArray, level: np.float32, starts: IntArray, stops: IntArray, edges: IntArray
) -> int:
    """Write each run's start and stop into `edges`, as far as they fit, and count them all."""
    count = 0
    for k in range(len(starts)):
        part = x[starts[k] : stops[k]]
        inside = False
        for first in range(0, len(part), _CHUNK):
            chunk = part[first : first + _CHUNK]
            above = 0
            for i in range(len(chunk)):
                above += chunk[i] > level
            above_if_unchanged = len(chunk) if inside else 0
            if above == above_if_unchanged:
                continue
            for i in range(len(chunk)):
                if (chunk[i] > level) != inside:
                    inside = not inside
                    if count < len(edges):
                        edges[count] = starts[k] + first + i
                    count += 1
        if inside:
            if count < len(edges):
                edges[count] = stops[k]
            count += 1
    return count


@kernel
def _count_peaks(
    x: FloatArray, starts: IntArray, stops: IntArray, level: float, counts: IntArray
) -> None:
    for k in range(len(starts)):
        count = 0
        for i in range(starts[k] + 1, stops[k] - 1):
            value = abs(x[i])
            count += value > level and value > abs(x[i - 1]) and value >= abs(x[i + 1])
        counts[k] = count


@kernel
def _find_largest(x: FloatArray, starts: IntArray, stops: IntArray, peaks: FloatArray) -> None:
    for k in range(len(starts)):
        part = x[starts[k] : stops[k]]
        largest = 0.0
        for i in range(len(part)):
            if abs(part[i]) > largest:
                largest = abs(part[i])
        peaks[k] = largest


@kernel
def _count_half_waves(
    x: FloatArray, starts: IntArray, stops: IntArray, level: float, longest: IntArray
) -> None:
    """Write into `longest` each span's longest train of half-waves that exceed the level."""
    for k in range(len(starts)):
        in_a_row = 0
        reached = False  # whether the present half-wave has exceeded the level
        for i in range(starts[k], stops[k]):
            crosses_zero = i > starts[k] and (x[i] > 0) != (x[i - 1] > 0)
            if crosses_zero:
                if not reached:
                    in_a_row = 0
                reached = False
            if not reached and abs(x[i]) > level:
                in_a_row += 1
                reached = True
                if in_a_row > longest[k]:
                    longest[k] = in_a_row
