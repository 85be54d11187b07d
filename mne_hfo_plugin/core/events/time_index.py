"""Finding the events of a channel and a time without a pass over the whole table."""

import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..intervals import Intervals
from .table import RecordingName

Rows = NDArray[np.int64]
Seconds = NDArray[np.float64]

#: The seconds that an event without a length is given, so that it can overlap something.
_INSTANT = 1e-6


class _Channel(NamedTuple):
    """One channel's events in one recording, in the order of their onsets."""

    rows: Rows
    onsets: Seconds
    #: The latest end among each event and those before it. Unlike the ends, it never falls.
    latest_ends: Seconds


class TimeIndex:
    """The rows of an event table, sorted by time within each recording and channel."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.onsets = table["onset"].to_numpy(float)
        self.durations = table["duration"].to_numpy(float)
        self._ends = self.onsets + self.durations
        self._channels: dict[object, _Channel] = {}
        for place, members in table.groupby(["recording", "channel"]).indices.items():
            rows = members[np.argsort(self.onsets[members], kind="stable")]
            latest_ends = np.maximum.accumulate(self._ends[rows])
            self._channels[place] = _Channel(rows, self.onsets[rows], latest_ends)

    def between(self, recording: RecordingName, channel: str, start: float, stop: float) -> Rows:
        """Return the rows that reach into a span, in the order of their onsets."""
        events = self._channels.get((recording, channel))
        if events is None:
            return np.zeros(0, np.int64)
        first = events.latest_ends.searchsorted(start)
        last = events.onsets.searchsorted(stop)
        rows = events.rows[first:last]
        return rows[reaches_into(self.onsets[rows], self._ends[rows], start, stop)]

    def with_bounds(
        self, recording: RecordingName, channel: str, onset: float, duration: float
    ) -> list[int]:
        """Return the rows that have exactly this onset and duration."""
        rows = self.between(recording, channel, onset, np.nextafter(onset, np.inf))
        same = (self.onsets[rows] == onset) & (self.durations[rows] == duration)
        return list(rows[same].tolist())

    def checksum(self, rows: Rows) -> int:
        """Return a number that changes if these rows' onsets change, as in a new detection."""
        return zlib.crc32(self.onsets[rows].astype("<f8").tobytes())


def reaches_into(onsets: Any, ends: Any, start: float, stop: float) -> Any:
    """Say of each event whether it overlaps a span or, if it has no length, lies in it."""
    return (onsets < stop) & ((ends > start) | (onsets >= start))


def bounds_of(rows: pd.DataFrame) -> tuple[Seconds, Seconds]:
    """Return the starts and the stops of events."""
    starts = rows["onset"].to_numpy(float)
    return starts, starts + np.maximum(rows["duration"].to_numpy(float), _INSTANT)


def overlaps(spans: Intervals, starts: Seconds, stops: Seconds) -> NDArray[np.bool_]:
    """Say of each event whether any of it lies in a merged set of spans."""
    ended_before = np.searchsorted(spans[:, 1], starts, side="right")
    begun = np.searchsorted(spans[:, 0], stops, side="left")
    return begun > ended_before


def lies_within(spans: Intervals, starts: Seconds, stops: Seconds) -> NDArray[np.bool_]:
    """Say of each event whether all of it lies in one of a merged set of spans."""
    ended_before = np.searchsorted(spans[:, 1], stops, side="left")
    begun = np.searchsorted(spans[:, 0], starts, side="right")
    return begun > ended_before
