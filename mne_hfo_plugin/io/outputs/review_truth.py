"""Limiting a review's marks to the channels and times that were read whole."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.errors import warn
from ...core.events import HFOEvents
from ...core.events.table import RecordingName
from ...core.events.time_index import bounds_of, overlaps
from ...core.intervals import Intervals

#: Times in each recording and channel.
Times = dict[tuple[RecordingName, str], Intervals]

_NO_TIME = np.zeros((0, 2))


def times_of(rows: pd.DataFrame) -> Times:
    """Return the time that some events take up."""
    bounds = np.column_stack(bounds_of(rows))
    places = rows.groupby(["recording", "channel"]).indices
    return {place: intervals.merge(bounds[members]) for place, members in places.items()}


def read_times(events: HFOEvents, stretches: pd.DataFrame) -> Times:
    """Return the analysed time within the stretches that were read."""
    times = {}
    for (recording, channel), rows in stretches.groupby(["recording", "channel"]):
        read = intervals.merge(rows[["start", "stop"]].to_numpy(float))
        analysed = events.coverage[recording].spans[channel]
        times[recording, channel] = intervals.intersect(read, analysed)
    return times


def overlapping(rows: pd.DataFrame, times: Times) -> np.ndarray:
    """Say of each event whether any of it lies in these times."""
    starts, stops = bounds_of(rows)
    found = np.zeros(len(rows), bool)
    for place, members in rows.groupby(["recording", "channel"]).indices.items():
        spans = times.get(place, _NO_TIME)
        found[members] = overlaps(spans, starts[members], stops[members])
    return found


def where_read(marks: HFOEvents, stretches: pd.DataFrame, unjudged: pd.DataFrame) -> HFOEvents:
    """Return the marks with only the time that was read, less that of unjudged detections."""
    read = read_times(marks, stretches)
    unjudged = unjudged[overlapping(unjudged, read)]
    if len(unjudged):
        warn(
            f"{unjudged.index.nunique()} detections in the stretches that were read have no "
            "verdict, so their time is left out of the marks. Judge them to have it counted."
        )
    table = marks.to_data_frame()
    table = table[overlapping(table, read)]
    unknown = times_of(unjudged)
    marked = times_of(table)
    known: Times = {}
    for (recording, channel), spans in read.items():
        spans = intervals.subtract(spans, unknown.get((recording, channel), _NO_TIME))
        # A mark that crosses the edge of a stretch is known whole.
        spans = intervals.merge(np.vstack([spans, marked.get((recording, channel), _NO_TIME)]))
        analysed = marks.coverage[recording].spans[channel]
        known[recording, channel] = intervals.intersect(spans, analysed)

    coverage = {}
    for name, item in marks.coverage.items():
        spans_of = {channel: known.get((name, channel), _NO_TIME) for channel in item.spans}
        unread = {channel: "not read" for channel in item.spans if (name, channel) not in known}
        skipped = {**unread, **item.skipped}
        coverage[name] = replace(item, spans=spans_of, skipped=skipped, timed=True, excerpts=True)
    parts = marks.parts()
    parts.update(table=table, coverage=coverage)
    for part in ("spikes", "rejected"):
        parts[part] = parts[part][overlapping(parts[part], read)]
    return HFOEvents(**parts, signals=marks.signals)
