"""What a rater's actions, taken in order, make of a detector's events."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.events import HFOEvents
from ...core.events.kinds import FAST_RIPPLE
from ...core.events.table import (
    FAST_RIPPLE_COLUMNS,
    RecordingName,
    stack_rows,
    with_fast_ripple_columns,
)
from ...core.events.time_index import Rows, TimeIndex, reaches_into
from .review_files import ACCEPTED, KIND_VERDICTS, SPIKE, UNREVIEWED, Action

#: Seconds by which a mark may pass the edge of the analysed time, to allow for rounding.
_ROUNDING = 1e-6


@dataclass
class Revision:
    """An event that the rater judged, moved or added, as it now stands."""

    recording: RecordingName
    channel: str
    onset: float
    duration: float
    kind: str
    review: str = UNREVIEWED
    added: bool = False
    moved: bool = False


@dataclass
class Sample:
    """The rows of one kind drawn from each channel, in order, and those judged in their turn."""

    seed: int
    drawn: dict[str, list[int]] = field(default_factory=dict)
    judged: set[int] = field(default_factory=set)


def is_analysed(events: HFOEvents, recording: Any, channel: str, start: float, stop: float) -> bool:
    """Say whether the whole of a stretch was analysed on a channel."""
    if recording not in events.coverage or channel not in events.coverage[recording].spans:
        return False
    inside = intervals.clip(events.coverage[recording].spans[channel], start, stop)
    return len(inside) > 0 and bool(intervals.length(inside) >= stop - start - _ROUNDING)


class ReviewState:
    """The revised events, the stretches read and the samples drawn, after some actions."""

    def __init__(self, events: HFOEvents) -> None:
        self._events = events
        self.table = events.to_data_frame()
        self.index = TimeIndex(self.table)
        self.kinds = self.table["kind"].to_numpy(object)
        self.replay([])

    def replay(self, actions: list[Action]) -> None:
        """Start again from the detector's events, and apply these actions."""
        self.revisions: dict[int, Revision] = {}
        self._revisions_by_place: dict[tuple[RecordingName, str], dict[int, Revision]] = {}
        #: The row of each added event, by its number in the file. They follow the detector's rows.
        self.marked_rows: dict[int, int] = {}
        self.stretches: list[tuple[RecordingName, str, float, float]] = []
        self.samples: dict[str, Sample] = {}
        #: For each action, whether it fits these events, and the row that it is about, if any.
        self.fits: list[bool] = []
        self.rows: list[int | None] = []
        for action in actions:
            self.apply(action)

    def apply(self, action: Action) -> None:
        """Apply one more action. One that fits no event, as after a new detection, does nothing."""
        row = None
        if action["action"] == "read":
            fits = self._read(action)
        elif action["action"] == "sample":
            fits = self._sample(action)
        else:
            row = self._mark(action) if action["action"] == "mark" else self._revise(action)
            fits = row is not None
        self.fits.append(fits)
        self.rows.append(row)

    def checksum(self, recording: RecordingName, channel: str, start: float, stop: float) -> int:
        """Return the checksum of the detections that a rater is shown in a stretch."""
        return self.index.checksum(self.index.between(recording, channel, start, stop))

    def detections_on(self, channel: str) -> Rows:
        """Return a channel's detections in all recordings, in the order of time."""
        parts = [self.index.between(name, channel, 0, np.inf) for name in self._events.coverage]
        return np.concatenate(parts)

    def _mark(self, action: Action) -> int | None:
        place = (action["recording"], action["channel"])
        stretch = (action["onset"], action["onset"] + action["duration"])
        if not is_analysed(self._events, *place, *stretch):
            return None
        if self.checksum(*place, *stretch) != action["checksum"]:
            return None  # a new detection has found it, and it must not count twice
        row = len(self.table) + len(self.marked_rows)
        self.marked_rows[action["mark"]] = row
        bounds = (action["onset"], action["duration"])
        self._keep(row, Revision(*place, *bounds, action["kind"], ACCEPTED, added=True))
        return row

    def _keep(self, row: int, event: Revision) -> None:
        self.revisions[row] = event
        self._revisions_by_place.setdefault((event.recording, event.channel), {})[row] = event

    def _revise(self, action: Action) -> int | None:
        row = self._row_of(action)
        if row is None:
            return None
        if row not in self.revisions:
            bounds = (action["onset"], action["duration"])
            place = (action["recording"], action["channel"])
            self._keep(row, Revision(*place, *bounds, self.kinds[row]))
        event = self.revisions[row]
        if action["action"] == "move":
            event.onset = action["new_onset"]
            event.duration = action["new_duration"]
            event.moved = True
        elif action["verdict"] in KIND_VERDICTS:
            event.kind = action["verdict"]
            event.review = SPIKE if event.review == SPIKE else ACCEPTED
        else:
            event.review = action["verdict"]
        if action.get("sample") in self.samples:
            self.samples[action["sample"]].judged.add(row)
        return row

    def _row_of(self, action: Action) -> int | None:
        if "mark" in action:
            return self.marked_rows.get(action["mark"])
        rows = self.index.with_bounds(
            action["recording"], action["channel"], action["onset"], action["duration"]
        )
        if action.get("row") in rows:  # this tells apart two detections with the same bounds
            return int(action["row"])
        return rows[-1] if rows else None

    def _read(self, action: Action) -> bool:
        """Keep a stretch only if it holds the detections that the rater saw.

        A rater marks only what the detector missed, so with other detections the marks would not
        be the whole truth.
        """
        recording = action["recording"]
        stretch = (action["start"], action["stop"])
        coverage = self._events.coverage.get(recording)
        unchanged = [
            channel
            for channel, checksum in action["checksums"].items()
            if coverage is not None
            and channel in coverage.spans
            and self.checksum(recording, channel, *stretch) == checksum
        ]
        self.stretches += [(recording, channel, *stretch) for channel in unchanged]
        return len(unchanged) == len(action["checksums"])

    def _sample(self, action: Action) -> bool:
        drawn = {}
        for channel, positions in action["drawn"].items():
            rows = self.detections_on(channel)
            if self.index.checksum(rows) != action["checksums"][channel]:
                return False
            drawn[channel] = rows[positions].tolist()
        kind = action["kind"]
        if kind not in self.samples or self.samples[kind].seed != action["seed"]:
            self.samples[kind] = Sample(action["seed"])
        self.samples[kind].drawn |= drawn
        return True

    def sample_rows(self, kind: str) -> pd.DataFrame:
        """Return a kind's sample; see `Review.sample`."""
        sample = self.samples.get(kind, Sample(seed=0))
        entries = [
            (row, channel, row in sample.judged, turn)
            for channel, rows in sample.drawn.items()
            for turn, row in enumerate(rows)
        ]
        table = pd.DataFrame(entries, columns=["row", "channel", "judged", "turn"])
        table = table.astype({"row": int, "judged": bool}).set_index("row")
        # A fixed order of the channels would tell a blinded rater which one is shown.
        shuffled = table.sort_index().sample(
            frac=1, random_state=np.random.default_rng(sample.seed)
        )
        return shuffled.sort_values("turn", kind="stable").drop(columns="turn")

    def rows_between(
        self, recording: RecordingName, channels: list[str], start: float, stop: float
    ) -> pd.DataFrame:
        """Return the events in a stretch; see `Review.rows_between`."""
        onsets = self.index.onsets
        durations = self.index.durations
        found = []
        for channel in channels:
            for row in self.index.between(recording, channel, start, stop).tolist():
                if row not in self.revisions:
                    kind = self.kinds[row]
                    found.append((onsets[row], row, channel, durations[row], kind, UNREVIEWED))
            for row, event in self._revisions_by_place.get((recording, channel), {}).items():
                if reaches_into(event.onset, event.onset + event.duration, start, stop):
                    found.append(
                        (event.onset, row, channel, event.duration, event.kind, event.review)
                    )
        names = ("onset", "row", "channel", "duration", "kind", "review")
        cells = np.array(sorted(found), object).reshape(-1, len(names))
        values = dict(zip(names, cells.T, strict=True))
        rows = values["row"].astype(int)
        columns = {
            "channel": pd.array(values["channel"], "str"),
            "onset": values["onset"].astype(float),
            "duration": values["duration"].astype(float),
            "kind": pd.array(values["kind"], "str"),
            "review": pd.array(values["review"], "str"),
            "added": rows >= len(self.table),
        }
        return pd.DataFrame(columns, rows, copy=False)

    def revised_rows(self) -> pd.DataFrame:
        """Return the revised events with all of the table's columns, and ``review``."""
        detected = [row for row, event in self.revisions.items() if not event.added]
        added = list(self.marked_rows.values())
        rows = self.table.loc[detected]
        if added:
            rows = stack_rows([rows, self._blank_rows(added)]).set_axis([*detected, *added])
        events = [self.revisions[row] for row in rows.index]
        rows = rows.assign(
            onset=np.array([event.onset for event in events], float),
            duration=np.array([event.duration for event in events], float),
            kind=pd.array([event.kind for event in events], "str"),
            review=pd.array([event.review for event in events], "str"),
        )
        if "with_spike" in rows:
            rows.loc[rows["review"] == SPIKE, "with_spike"] = True
        has_new_bounds = np.array([event.moved or event.added for event in events], bool)
        if has_new_bounds.any():
            rows = self._following_bounds(rows, has_new_bounds)
        return with_fast_ripple_columns(rows)[rows.columns]

    def _blank_rows(self, added: list[int]) -> pd.DataFrame:
        """Return rows for added events, which have none of the detector's measures."""
        events = [self.revisions[row] for row in added]
        known = {
            "recording": [event.recording for event in events],
            "channel": [event.channel for event in events],
            "with_spike": False,
        }
        return pd.DataFrame({name: known[name] for name in known if name in self.table})

    def _following_bounds(self, rows: pd.DataFrame, changed: np.ndarray) -> pd.DataFrame:
        """Correct the columns that repeat an event's bounds, or lie within them."""
        if "sample" in rows:
            sfreqs = {name: item.sfreq or np.nan for name, item in self._events.coverage.items()}
            samples = (rows["onset"] * rows["recording"].map(sfreqs)).round()
            rows["sample"] = rows["sample"].mask(changed, samples)
            if rows["sample"].notna().all():
                rows["sample"] = rows["sample"].astype(self.table["sample"].dtype)
        bounds = ["fast_ripple_onset", "fast_ripple_duration"]
        if set(bounds) <= set(rows.columns):
            start = rows["fast_ripple_onset"]
            stop = start + rows["fast_ripple_duration"]
            cut_off = (stop <= rows["onset"]) | (start >= rows["onset"] + rows["duration"])
            measures = rows.columns.intersection(list(FAST_RIPPLE_COLUMNS))
            rows.loc[changed & cut_off, measures] = np.nan
            # A lone fast ripple's bounds are then filled in from its row's.
            rows.loc[changed & (rows["kind"] == FAST_RIPPLE), bounds] = np.nan
        return rows
