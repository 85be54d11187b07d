"""Pairing detections with marks."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..core import intervals
from ..core.channels.picks import spelled_as
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events.annotations import rows_of
from ..core.events.kinds import COUNTED, HFO
from ..core.events.table import RecordingName
from ..core.events.time_index import bounds_of, lies_within, overlaps
from ..core.intervals import Intervals
from ..core.layout import Layout, layout_of_events
from ..dsp.array_types import IntArray
from ..dsp.matching import match_overlapping

#: Times are compared as whole ticks, so that events which only touch never overlap by rounding.
_TICKS_PER_SECOND = 1e7
#: The group of an event that lies outside what both sides searched.
_NOT_COMPARED = -1
#: A recording and a channel.
_Place = tuple[Any, Any]
_NO_COMMON_TIME = (
    "The marks and the detections share no time on any channel, so they are not compared. "
    "Search the time that was marked."
)
_NOTHING_READ = (
    "No stretch that the rater read lies in the channels and times that were searched, so "
    "the marks are not compared. Search where the rater read."
)


class NothingSharedError(HFOError):
    """The marks and the detections have no recording or no channel in common."""


@dataclass(frozen=True)
class Comparison:
    """Two sets of events on common ground: the channels and times that both searched.

    Each table keeps its row numbers, and has a column ``group`` for the recording and channel.
    `kinds` are those that both searched for, so there are none if they share no time.
    """

    marks: pd.DataFrame
    detections: pd.DataFrame
    kinds: tuple[str, ...]
    seconds: float

    def of_kind(self, kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the marks and the detections that a rate of this kind counts."""
        marks = self.marks[self.marks["kind"].isin(COUNTED[kind])]
        detections = self.detections[self.detections["kind"].isin(COUNTED[kind])]
        return marks, detections


class _Side:
    """The marks or the detections, while their rows are given their groups."""

    def __init__(self, events: HFOEvents) -> None:
        self.events = events
        self._table = events.to_data_frame()
        self._rows = self._table.groupby(["recording", "channel"]).indices
        self._starts, self._stops = bounds_of(self._table)
        self._groups = np.full(len(self._table), _NOT_COMPARED)

    def rows_in(self, place: _Place, spans: Intervals) -> IntArray:
        """Return a channel's rows that overlap some spans."""
        rows = self._rows.get(place, np.zeros(0, int))
        return np.asarray(rows[overlaps(spans, self._starts[rows], self._stops[rows])])

    def without_unknown(self, rows: IntArray, other: "_Side", place: _Place) -> IntArray:
        """Drop the rows that the other side's excerpts neither confirm nor wholly cover.

        Such an event may be real, and unmarked because its main part was not read or not judged.
        """
        recording, channel = place
        coverage = other.events.coverage[recording]
        if not coverage.excerpts:
            return rows
        marked = other._rows.get(place, np.zeros(0, int))
        marks = intervals.merge(np.column_stack([other._starts[marked], other._stops[marked]]))
        starts = self._starts[rows]
        stops = self._stops[rows]
        covered = lies_within(coverage.spans[channel], starts, stops)
        return rows[covered | overlaps(marks, starts, stops)]

    def assign(self, rows: IntArray, group: int) -> None:
        """Put rows in a group."""
        self._groups[rows] = group

    def compared(self) -> pd.DataFrame:
        """Return the rows that have a group."""
        return self._table.assign(group=self._groups)[self._groups != _NOT_COMPARED]


def compare(marks: HFOEvents | mne.Annotations, detections: HFOEvents) -> Comparison:
    """Line up recordings and channels, and drop what only one side searched."""
    if not isinstance(detections, HFOEvents):
        raise HFOError(f"Detections must be HFOEvents; got {type(detections).__name__}.")
    marks = _as_events(marks, detections)
    marked = _Side(marks)
    detected = _Side(detections)
    seconds = 0.0
    group = 0
    covered = []
    for names in _paired_recordings(marks, detections):
        covered += [marks.coverage[names[0]], detections.coverage[names[1]]]
        for channels, spans in _paired_channels((marks, detections), names):
            of_marks, of_detections = zip(names, channels, strict=True)
            rows = marked.rows_in(of_marks, spans)
            marked.assign(marked.without_unknown(rows, detected, of_detections), group)
            rows = detected.rows_in(of_detections, spans)
            detected.assign(detected.without_unknown(rows, marked, of_marks), group)
            seconds += float(intervals.length(spans))
            group += 1
    kinds = tuple(kind for kind in COUNTED if all(item.covers(kind) for item in covered))
    if seconds == 0:
        kinds = ()
        warn(_NOTHING_READ if any(item.excerpts for item in covered) else _NO_COMMON_TIME)
    return Comparison(marked.compared(), detected.compared(), kinds, seconds)


def in_ticks(table: pd.DataFrame) -> IntArray:
    """Return the start, stop and ``group`` of each row, as whole numbers in three columns."""
    start = np.rint(table["onset"].to_numpy() * _TICKS_PER_SECOND)
    stop = np.rint((table["onset"] + table["duration"]).to_numpy() * _TICKS_PER_SECOND)
    return np.column_stack([start, np.maximum(stop, start + 1), table["group"]]).astype(np.int64)


def pair_rows(first: pd.DataFrame, second: pd.DataFrame) -> tuple[IntArray, IntArray]:
    """Return the positions of the rows of two tables of a `Comparison` that pair one to one."""
    start, stop, group = np.concatenate([in_ticks(first), in_ticks(second)]).T.copy()
    side = np.repeat(np.array([0, 1], np.int64), [len(first), len(second)])
    partner = match_overlapping(start, stop, group, side)[: len(first)]
    matched = np.flatnonzero(partner >= 0)
    return matched, partner[matched] - len(first)


def match_events(marks: HFOEvents | mne.Annotations, detections: HFOEvents) -> pd.DataFrame:
    """Pair marks with the detections that overlap them on their channel, one to one.

    As many pairs are formed as can be. Only channels and times that both sides searched count.

    Parameters
    ----------
    marks : HFOEvents or mne.Annotations
        The truth.
    detections : HFOEvents
        A detector's result on the same recordings, in the same montage.

    Returns
    -------
    DataFrame
        One row a pair: the row numbers ``mark`` and ``detection`` in each side's
        ``to_data_frame()``, and the detection's ``onset_error`` in seconds.

    See Also
    --------
    detection_scores : Count the pairs, kind by kind.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> def events_at(*onsets):
    ...     table = {"onset": onsets, "duration": 0.5, "channel": "A1"}
    ...     return hfo.HFOEvents.from_data_frame(table, channels=["A1"], seconds=60)
    >>> hfo.metrics.match_events(events_at(1, 5), events_at(5.25, 9))
       mark  detection  onset_error
    0     1          0         0.25
    """
    first, second = compare(marks, detections).of_kind(HFO)
    in_first, in_second = pair_rows(first, second)
    error = second["onset"].to_numpy()[in_second] - first["onset"].to_numpy()[in_first]
    return pd.DataFrame(
        {"mark": first.index[in_first], "detection": second.index[in_second], "onset_error": error}
    )


def _as_events(marks: Any, detections: HFOEvents) -> HFOEvents:
    if isinstance(marks, HFOEvents):
        return marks
    if not isinstance(marks, mne.Annotations):
        raise HFOError(f"Marks must be HFOEvents or mne.Annotations; got {type(marks).__name__}.")
    if len(detections.recordings) > 1:
        raise HFOError(
            "Annotations mark one recording. For a patient with several, give HFOEvents."
        )
    name = detections.recordings[0]
    layout = layout_of_events(detections)
    signal = detections.signals.get(name)
    rows = rows_of(marks, detections.channels, layout, signal)
    if signal is None and marks.orig_time is not None:  # dated marks count from the acquisition
        rows["onset"] -= detections.coverage[name].known_first_time() or 0.0
    marked = list(rows["channel"].unique())
    spellings = spelled_as(
        marked, detections.channels, lambda: Layout.joined([layout, Layout.of(marked)])
    )
    if marked and not spellings:
        raise _no_common_channel(marked, detections.channels)
    rows["channel"] = rows["channel"].replace(spellings)
    others = [channel for channel in marked if channel not in spellings]
    return HFOEvents.from_data_frame(
        rows, channels=detections.channels + others, seconds=detections.coverage[name].duration
    )


def _paired_recordings(
    marks: HFOEvents, detections: HFOEvents
) -> list[tuple[RecordingName, RecordingName]]:
    if len(marks.recordings) == len(detections.recordings) == 1:
        return [(marks.recordings[0], detections.recordings[0])]
    common = [name for name in marks.recordings if name in detections.coverage]
    if not common:
        raise NothingSharedError(
            f"The marks are in recordings {listing(marks.recordings)}, and the detections in "
            f"{listing(detections.recordings)}. Give the marks the same recording names."
        )
    return [(name, name) for name in common]


def _paired_channels(
    sides: tuple[HFOEvents, HFOEvents], names: tuple[RecordingName, RecordingName]
) -> list[tuple[tuple[str, str], Intervals]]:
    first, second = (side.coverage[name].spans for side, name in zip(sides, names, strict=True))
    spellings = spelled_as(
        first, list(second), lambda: Layout.joined(map(layout_of_events, reversed(sides)))
    )
    # Each channel is compared once, and by preference with its own spelling.
    partners: dict[str, str] = {}
    for marked, searched in spellings.items():
        if searched not in partners or marked == searched:
            partners[searched] = marked
    pairs = [(marked, searched) for searched, marked in partners.items()]
    if not pairs:
        raise _no_common_channel(list(first), list(second))
    timed = [side.coverage[name].timed for side, name in zip(sides, names, strict=True)]
    return [
        ((marked, searched), _common_time(first[marked], second[searched], *timed))
        for marked, searched in pairs
    ]


def _common_time(
    first: Intervals, second: Intervals, first_is_timed: bool, second_is_timed: bool
) -> Intervals:
    """Return the time that both searched. A side that does not say is taken to cover the other."""
    if (first_is_timed and second_is_timed) or not len(first) or not len(second):
        return intervals.intersect(first, second)
    if first_is_timed:
        return first
    if second_is_timed:
        return second
    return intervals.merge([*first, *second])


def _no_common_channel(marked: list[str], searched: list[str]) -> HFOError:
    return NothingSharedError(
        f"The marks (on {listing(marked, 3)}) and the detections (on {listing(searched, 3)}) "
        "have no channel in common. Use the same montage for both."
    )
