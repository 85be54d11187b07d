"""Pairing detections with marks."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..core import intervals
from ..core.channels.spellings import spelled_as
from ..core.errors import HFOError, listing
from ..core.events import HFOEvents
from ..core.events.annotations import rows_of
from ..core.events.kinds import COUNTED, HFO
from ..core.events.table import RecordingName
from ..core.intervals import Intervals
from ..core.layout import Layout, layout_of_events
from ..dsp.compiled import IntArray
from ..dsp.matching import match_overlapping

_TICKS = 1e7  # a second; whole ticks keep events that only touch from overlapping by rounding


@dataclass(frozen=True)
class Comparison:
    """Two sets of events on common ground: the channels and times that both searched.

    Each table keeps its row numbers, and has a column ``group`` for the recording and channel.
    """

    marks: pd.DataFrame
    detections: pd.DataFrame
    kinds: tuple[str, ...]
    seconds: float

    def of_kind(self, kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the marks and the detections that a rate of this kind counts."""
        marks, detections = (
            t[t["kind"].isin(COUNTED[kind])] for t in (self.marks, self.detections)
        )
        return marks, detections


def compare(marks: HFOEvents | mne.Annotations, detections: HFOEvents) -> Comparison:
    """Line up recordings and channels, and drop what only one side searched."""
    if not isinstance(detections, HFOEvents):
        raise HFOError(f"Detections must be HFOEvents; got {type(detections).__name__}.")
    marks = _as_events(marks, detections)
    sides = (marks, detections)
    tables = [events.to_data_frame() for events in sides]
    members = [table.groupby(["recording", "channel"]).indices for table in tables]
    groups = [np.full(len(table), -1) for table in tables]
    onsets = [table["onset"].to_numpy() for table in tables]
    ends = [(table["onset"] + table["duration"].clip(1e-6)).to_numpy() for table in tables]
    recordings, seconds, number = _paired_recordings(marks, detections), 0.0, 0
    for names in recordings:
        for channels, spans in _paired_channels(sides, names):
            seconds += float(intervals.length(spans))
            for side in (0, 1):
                rows = members[side].get((names[side], channels[side]), np.zeros(0, int))
                before = intervals.length_before(spans, onsets[side][rows])
                groups[side][rows[intervals.length_before(spans, ends[side][rows]) > before]] = (
                    number
                )
            number += 1
    first, second = (
        table.assign(group=group)[group >= 0] for table, group in zip(tables, groups, strict=True)
    )
    covered = [side.coverage[pair[i]] for pair in recordings for i, side in enumerate(sides)]
    kinds = tuple(kind for kind in COUNTED if all(item.covers(kind) for item in covered))
    return Comparison(first, second, kinds, seconds)


def in_ticks(table: pd.DataFrame) -> IntArray:
    """Return the start, stop and ``group`` of each row, as whole numbers in three columns."""
    start = np.rint(table["onset"].to_numpy() * _TICKS)
    stop = np.maximum(np.rint((table["onset"] + table["duration"]).to_numpy() * _TICKS), start + 1)
    return np.column_stack([start, stop, table["group"]]).astype(np.int64)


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

    Returns
    -------
    DataFrame
        One row a pair: the row numbers ``mark`` and ``detection`` in each side's
        `HFOEvents.to_data_frame`, and the detection's ``onset_error`` in seconds.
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
        raise HFOError(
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
    if not all(timed):  # what does not say how long it searched is taken to cover the other
        pairs = [(a, b) for a, b in pairs if len(first[a]) and len(second[b])]
        return [
            (
                (a, b),
                first[a]
                if timed[0]
                else second[b]
                if timed[1]
                else intervals.merge([*first[a], *second[b]]),
            )
            for a, b in pairs
        ]
    return [((a, b), intervals.intersect(first[a], second[b])) for a, b in pairs]


def _no_common_channel(marked: list[str], searched: list[str]) -> HFOError:
    return HFOError(
        f"The marks (on {listing(marked, 3)}) and the detections (on {listing(searched, 3)}) "
        "have no channel in common. Use the same montage for both."
    )
