"""What a rater's actions, taken in order, make of a detector's events."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.events import HFOEvents
from ...core.events.counting import counted_rows
from ...core.events.kinds import HFO
from ...core.events.table import RecordingName
from ...core.events.time_index import reaches_into
from .counts import RunningCounts, Sample, Sampled, Standing, Tally, kinds_counting
from .files import ACCEPTED, KIND_VERDICTS, REJECTED, SPIKE, UNREVIEWED, Action
from .rows import Listed, Seen, is_same_signal, is_same_time, listed_tables, signal_of

#: An HFO rides only on a spike that comes within these seconds of it, as in the default detector.
SPIKE_REACH = 0.035
#: Seconds by which a mark may pass the edge of the analysed time, to allow for rounding.
_ROUNDING = 1e-6
#: An action has one of these unless it was saved in format 1 or 2. It then needs exact bounds.
_DESCRIBED = {"signal", "populations"}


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
    #: Whether the rater first acted on it as an earlier detection gave it, or missed it.
    followed: bool = False
    #: Whether it was added from among the rejected candidates.
    rescued: bool = False
    #: Whether it was a candidate that the detector found to ride on a spike.
    with_spike: bool = False


def is_analysed(events: HFOEvents, recording: Any, channel: str, start: float, stop: float) -> bool:
    """Say whether the whole of a stretch was analysed on a channel."""
    if recording not in events.coverage or channel not in events.coverage[recording].spans:
        return False
    inside = intervals.clip(events.coverage[recording].spans[channel], start, stop)
    return len(inside) > 0 and bool(intervals.length(inside) >= stop - start - _ROUNDING)


def _seen(action: Action) -> Seen:
    """Return the detection that a verdict or a move names."""
    place = (action["recording"], action["channel"])
    return Seen(*place, action["onset"], action["duration"], action["detected_as"])


def _bounds_given(action: Action) -> tuple[float, float]:
    """Return the onset and the duration that a mark or a move gives its event."""
    if action["action"] == "move":
        return action["new_onset"], action["new_duration"]
    return action["onset"], action["duration"]


def _shown(action: Action, channel: str) -> list[Seen]:
    """Return the detections that the rater had in sight when marking or reading."""
    return [Seen(action["recording"], channel, *event) for event in action["shown"][channel]]


class ReviewState:
    """The revised events, the stretches read and the samples drawn, after some actions."""

    def __init__(self, events: HFOEvents) -> None:
        self.events = events
        self.detections, self.spikes, self.candidates = listed_tables(events)
        self.table = self.detections.table
        self.index = self.detections.index
        self.kinds = self.detections.kinds
        self._matcher = self.detections.matcher
        self._signals = {name: signal_of(events, name) for name in events.coverage}
        self._counted: dict[str, np.ndarray] = {}
        self._detected: dict[tuple[str, str], int] = {}
        self.replay([])

    def restore(self, actions: list[Action]) -> list[Action]:
        """Replay saved actions, and return them with those of older formats `described`."""
        self.replay(actions)
        completed = [
            self.described(action, row) if fits and not action.keys() & _DESCRIBED else action
            for action, fits, row in zip(actions, self.fits, self.rows, strict=True)
        ]
        if completed != actions:
            self.replay(completed)
        return completed

    def described(self, action: Action, row: int | None) -> Action:
        """Return an action on these events, with what it needs to be applied to a new detection."""
        if action["action"] == "sample":
            kind = action["kind"]
            populations = {name: self._population(name, kind) for name in action["drawn"]}
            return action | {"populations": populations}
        recording = action["recording"]
        action = action | {"signal": self._signals[recording]}
        if action["action"] == "read":
            stretch = (action["start"], action["stop"])
            shown = {}
            analysed = {}
            for channel in action["checksums"]:
                rows = self.index.between(recording, channel, *stretch).tolist()
                # A detection that found a mark is not needed: the mark outlasts it.
                shown[channel] = self._as_seen([n for n in rows if n not in self._found.values()])
                analysed[channel] = self._analysed(recording, channel, *stretch).tolist()
            return action | {"shown": shown, "analysed": analysed}
        if action["action"] == "dismiss" or "detected_as" in action:
            return action
        if "mark" not in action:
            return action | {"detected_as": self.kinds[row]}
        if action["mark"] in self._found:  # this must not part the mark from its detection
            return action | {"found": True}
        if action["action"] == "decide":
            return action
        onset, duration = _bounds_given(action)
        beneath = self.index.between(recording, action["channel"], onset, onset + duration)
        return action | {"shown": {action["channel"]: self._as_seen(beneath.tolist())}}

    def _as_seen(self, rows: list[int]) -> list[list[Any]]:
        """Return the onset, duration and kind under which each detection is named in the file."""
        described = []
        for row in rows:
            if seen := self._followed_from.get(row):
                described.append([seen.onset, seen.duration, seen.kind])
            else:
                bounds = (float(self.index.onsets[row]), float(self.index.durations[row]))
                described.append([*bounds, self.kinds[row]])
        return described

    def _analysed(self, recording: Any, channel: str, start: float, stop: float) -> np.ndarray:
        return intervals.clip(self.events.coverage[recording].spans[channel], start, stop)

    def listed(self, kind: str) -> Listed:
        """Return the table that holds the detector's events of a kind."""
        return self.spikes if kind == SPIKE else self.detections

    def counted(self, kind: str) -> np.ndarray:
        """Say of each position in a kind's table whether the detector counts it as that kind."""
        if kind not in self._counted:
            positions = counted_rows(self.table, self.spikes.table, kind).index
            self._counted[kind] = np.zeros(len(self.listed(kind).table), bool)
            self._counted[kind][positions] = True
        return self._counted[kind]

    def _population(self, channel: str, kind: str) -> int:
        """Return the checksum of the detections from which a channel's sample is drawn."""
        listed = self.listed(kind)
        positions = listed.on(channel)
        return listed.index.checksum(positions[self.counted(kind)[positions]])

    def replay(self, actions: list[Action]) -> None:
        """Start again from the detector's events, and apply these actions."""
        self.revisions: dict[int, Revision] = {}
        self._revisions_by_place: dict[tuple[RecordingName, str], dict[int, Revision]] = {}
        #: The row of each added event, by its number in the file. They follow the detector's rows.
        self.marked_rows: dict[int, int] = {}
        self.spike_verdicts: dict[int, Revision] = {}
        #: The row of the event that each rescued candidate has become.
        self.rescued: dict[int, int] = {}
        #: The candidates that the rater has rejected too.
        self.dismissed: set[int] = set()
        self.counts = RunningCounts()
        self.stretches: list[tuple[RecordingName, str, float, float]] = []
        self.samples: dict[str, Sample] = {}
        #: For each action, whether it fits these events, and the row that it is about, if any.
        self.fits: list[bool] = []
        self.rows: list[int | None] = []
        self._follow([action for action in actions if self._is_on_this_signal(action)])
        for action in actions:
            self.apply(action)

    def _is_on_this_signal(self, action: Action) -> bool:
        if "signal" not in action:
            return True
        now = self._signals.get(action["recording"])
        return now is not None and is_same_signal(action["signal"], now)

    def _follow(self, actions: list[Action]) -> None:
        """Pair the judged detections, spikes and marks with those of this result, one to one."""
        named = [action for action in actions if "detected_as" in action]
        on_spikes = [_seen(action) for action in named if action["detected_as"] == SPIKE]
        self._followed_spikes = self.spikes.matcher.pair(on_spikes).followed if on_spikes else {}
        on_detections = [action for action in named if action["detected_as"] != SPIKE]
        verdicts = {_seen(each): each["verdict"] for each in on_detections if "verdict" in each}
        self._rejected = {seen for seen, verdict in verdicts.items() if verdict == REJECTED}
        #: The detection that has found each mark, whether or not it goes to that mark.
        self._finders = self._finders_of_marks(actions)
        pairing = self._matcher.pair(map(_seen, on_detections), self._finders.values())
        self._exact = pairing.exact
        self._followed = pairing.followed
        self._followed_from = {row: seen for seen, row in self._followed.items()}
        self._found = {mark: row for mark, row in self._finders.items() if pairing.claims[row] == 1}

    def _finders_of_marks(self, actions: list[Action]) -> dict[int, int]:
        """Return the new detection on each mark, where the rater last put that mark."""
        kinds = {}
        placings = {}
        for action in actions:
            if action["action"] == "mark":
                kinds[action["mark"]] = action["kind"]
            if action.get("mark") not in kinds or action.get("found"):
                continue
            if "shown" in action:
                placings[action["mark"]] = action
            if action.get("verdict") in KIND_VERDICTS:
                kinds[action["mark"]] = action["verdict"]
        finders = {}
        for mark, action in placings.items():
            channel = action["channel"]
            # The rater saw these beside the mark, and so meant it as another event.
            known = {n for seen in _shown(action, channel) for n in self._matcher.overlapping(seen)}
            marked = Seen(action["recording"], channel, *_bounds_given(action), kinds[mark])
            if rows := [row for row in self._matcher.overlapping(marked) if row not in known]:
                finders[mark] = rows[0]
        return finders

    def apply(self, action: Action) -> None:
        """Apply one more action. One that fits no event, as after a new detection, does nothing."""
        row = None
        if not self._is_on_this_signal(action):
            fits = False
        elif action["action"] == "read":
            fits = self._read(action)
        elif action["action"] == "sample":
            fits = self._sample(action)
        else:
            row = self._act_on_event(action)
            fits = row is not None
        self.fits.append(fits)
        self.rows.append(row)

    def _act_on_event(self, action: Action) -> int | None:
        """Apply an action on one event, and return that event's row if it has one."""
        if action["action"] == "dismiss":
            return self._dismiss(action)
        if action.get("detected_as") == SPIKE:
            row = self._judge_spike(action)
        else:
            row = self._mark(action) if action["action"] == "mark" else self._revise(action)
        if row is not None:
            self._recount(row, action["recording"], action["channel"])
            self._count_in_samples(action, row)
        return row

    def checksum(self, recording: RecordingName, channel: str, start: float, stop: float) -> int:
        """Return the checksum of the detections that a rater is shown in a stretch."""
        return self.index.checksum(self.index.between(recording, channel, start, stop))

    def _mark(self, action: Action) -> int | None:
        place = (action["recording"], action["channel"])
        stretch = (action["onset"], action["onset"] + action["duration"])
        review = SPIKE if action.get("verdict") == SPIKE else ACCEPTED
        if action["mark"] in self._found:
            row = self._found[action["mark"]]
            event = self._revision_of(row, *place)
            event.review = review
            event.followed = True
            if action["kind"] != HFO:
                event.kind = action["kind"]
            return row
        if action["mark"] in self._finders:
            return None  # it must not count twice
        if not is_analysed(self.events, *place, *stretch):
            return None
        if "signal" not in action and self.checksum(*place, *stretch) != action["checksum"]:
            return None  # a new detection may have found it
        row = len(self.table) + len(self.marked_rows)
        self.marked_rows[action["mark"]] = row
        bounds = (action["onset"], action["duration"])
        event = Revision(*place, *bounds, action["kind"], review, added=True)
        self._keep(row, event)
        if "rejected_as" in action:
            event.rescued = True
            event.with_spike = bool(action.get("with_spike"))
            if (candidate := self._candidate_of(action)) is not None:
                self.rescued[candidate] = row
        return row

    def _dismiss(self, action: Action) -> int | None:
        row = self._candidate_of(action)
        if row is not None:
            self.dismissed.add(row)
        return row

    def _candidate_of(self, action: Action) -> int | None:
        """Return the candidate that lies where an action's did, and has the same reason."""
        candidates = self.candidates
        named = (action["recording"], action["channel"], action["onset"], action["duration"])
        exact = candidates.index.with_bounds(*named)
        for position in (*exact, *candidates.matcher.overlapping(Seen(*named, HFO))):
            row = candidates.first + position
            if str(candidates.cell(row, "reason")) == action["rejected_as"]:
                return row
        return None

    def _judge_spike(self, action: Action) -> int | None:
        seen = _seen(action)
        followed = seen in self._followed_spikes
        positions = [self._followed_spikes[seen]] if followed else self.spikes.matcher.exact(seen)
        rows = [self.spikes.first + position for position in positions]
        if not rows or action["action"] != "decide":
            return None
        row = int(action["row"]) if action.get("row") in rows else rows[-1]
        spike = Revision(**self.spikes.name_of(row), kind=SPIKE, followed=followed)
        spike.review = action["verdict"]
        self.spike_verdicts[row] = spike
        place = (spike.recording, spike.channel)
        near = (spike.onset - SPIKE_REACH, spike.onset + spike.duration + SPIKE_REACH)
        added = [n for n, event in self._revisions_by_place.get(place, {}).items() if event.added]
        for rider in (*self.index.between(*place, *near).tolist(), *added):
            self._recount(rider, *place)
        return row

    def rejected_spikes(self) -> list[int]:
        """Return the rows of the spikes that the rater rejected."""
        return [row for row, spike in self.spike_verdicts.items() if spike.review == REJECTED]

    def is_on_spike(self, row: int) -> bool:
        """Say whether an HFO rides on a spike: by its verdict, or on one that is not rejected."""
        event = self.revisions.get(row)
        if event is not None and event.review == SPIKE:
            return True
        if event is not None and event.added:
            return event.with_spike and not self._has_lost_its_spike(vars(event))
        if not self.detections.is_on_spike(row):
            return False
        return not (self.spike_verdicts and self._has_lost_its_spike(self.detections.name_of(row)))

    def _has_lost_its_spike(self, event: dict[str, Any]) -> bool:
        near = (event["onset"] - SPIKE_REACH, event["onset"] + event["duration"] + SPIKE_REACH)
        positions = self.spikes.index.between(event["recording"], event["channel"], *near)
        spikes = [self.spike_verdicts.get(row) for row in (self.spikes.first + positions).tolist()]
        return bool(spikes) and all(spike and spike.review == REJECTED for spike in spikes)

    def _recount(self, row: int, recording: RecordingName, channel: str) -> None:
        """Bring the counts up to date with one event."""
        event = self.spike_verdicts.get(row) or self.revisions.get(row)
        if event is not None and event.added:
            detected = Standing(recording, channel, event.onset, event.duration, frozenset())
        else:
            listed = self.spikes if self.spikes.has(row) else self.detections
            position = row - listed.first
            kinds = kinds_counting(listed.kinds[position], on_spike=listed.is_on_spike(row))
            onset = float(listed.index.onsets[position])
            duration = float(listed.index.durations[position])
            detected = Standing(recording, channel, onset, duration, kinds)
        on_spike = not self.spikes.has(row) and self.is_on_spike(row)
        if event is None:  # only its spike was judged
            now = detected._replace(kinds=kinds_counting(self.kinds[row], on_spike=on_spike))
        else:
            is_rejected = event.review == REJECTED
            kinds = frozenset() if is_rejected else kinds_counting(event.kind, on_spike=on_spike)
            is_judged = event.review != UNREVIEWED
            now = Standing(recording, channel, event.onset, event.duration, kinds, is_judged)
        self.counts.update(row, detected, now)

    def _count_in_samples(self, action: Action, row: int) -> None:
        for kind, sample in self.samples.items():
            # A verdict from the sample of another detection may be on any event, in any order.
            is_own = action.get("sample") == kind and sample.is_turn_of(action["channel"], row)
            if is_own or (action.get("corrects_samples") and row in sample.judged):
                sample.judged[row] = self.counts.standings[row].kinds

    def event_of(self, row: int) -> Revision | None:
        """Return what the rater made of a detection, a mark, a spike or a rescued candidate."""
        return self.spike_verdicts.get(row) or self.revisions.get(self.rescued.get(row, row))

    def verdict_on(self, row: int) -> str:
        """Return the ``review`` of any row."""
        if event := self.event_of(row):
            return event.review
        return REJECTED if row in self.dismissed else UNREVIEWED

    def judged_rows(self) -> list[int]:
        """Return the rows of all events, spikes and candidates that have a verdict."""
        events = [row for row, event in self.revisions.items() if event.review != UNREVIEWED]
        return [*events, *self.spike_verdicts, *self.rescued, *self.dismissed]

    def counted_at(self, recording: RecordingName, channel: str, *bounds: float) -> str | None:
        """Return the kind of an HFO that counts at an onset and a duration, if one does."""
        onset, duration = bounds
        there = self.rows_between(recording, [channel], onset, onset + duration)
        for event in there[there["review"] != REJECTED].itertuples():
            is_hfo = HFO in kinds_counting(event.kind, on_spike=False)
            if is_hfo and is_same_time((onset, duration), (event.onset, event.duration)):
                return str(event.kind)
        return None

    def bounds_on(self, channel: str, kind: str) -> dict[RecordingName, np.ndarray]:
        """Return the onset and the duration of a channel's events that now count as a kind."""
        listed = self.listed(kind)
        standings = {
            row: now for row, now in self.counts.standings.items() if now.channel == channel
        }
        bounds = {}
        for name in self.events.coverage:
            positions = listed.index.between(name, channel, 0, np.inf)
            is_touched = np.isin(listed.first + positions, list(standings))
            kept = positions[self.counted(kind)[positions] & ~is_touched]
            untouched = np.column_stack([listed.index.onsets[kept], listed.index.durations[kept]])
            touched = [
                (now.onset, now.duration)
                for now in standings.values()
                if now.recording == name and kind in now.kinds
            ]
            bounds[name] = np.vstack([untouched, np.reshape(touched, (-1, 2))])
        return bounds

    def tallies(self, kind: str) -> dict[str, Tally]:
        """Return the tally of each channel that has a verdict on a kind."""
        return {
            channel: tally._replace(
                unjudged=self._number_detected(kind, channel) + tally.added - tally.judged
            )
            for channel, tally in self.counts.tallies(kind).items()
        }

    def sampled(self, kind: str) -> dict[str, Sampled]:
        """Return each channel's counts in a kind's sample, or else in the sample of all HFOs."""
        # Each channel uses one sample only, so that no event is counted twice.
        verdicts: dict[str, dict[int, frozenset[str]]] = {}
        for drawn in [SPIKE] if kind == SPIKE else dict.fromkeys([HFO, kind]):
            if drawn in self.samples:
                verdicts |= self.samples[drawn].verdicts_by_channel()
        first = self.listed(kind).first
        sampled = {}
        for channel, own in verdicts.items():
            counted = self.counted(kind)
            answers = [kind in kinds for row, kinds in own.items() if counted[row - first]]
            if answers:
                detected = self._number_detected(kind, channel)
                sampled[channel] = Sampled(detected, len(answers), sum(answers))
        return sampled

    def _number_detected(self, kind: str, channel: str) -> int:
        if (kind, channel) not in self._detected:
            positions = self.listed(kind).on(channel)
            self._detected[kind, channel] = int(self.counted(kind)[positions].sum())
        return self._detected[kind, channel]

    def _keep(self, row: int, event: Revision) -> None:
        self.revisions[row] = event
        self._revisions_by_place.setdefault((event.recording, event.channel), {})[row] = event

    def _revision_of(self, row: int, recording: RecordingName, channel: str) -> Revision:
        if row not in self.revisions:
            bounds = (float(self.index.onsets[row]), float(self.index.durations[row]))
            followed = row in self._followed_from
            event = Revision(recording, channel, *bounds, self.kinds[row], followed=followed)
            self._keep(row, event)
        return self.revisions[row]

    def _revise(self, action: Action) -> int | None:
        row = self._row_of(action)
        if row is None:
            return None
        place = (action["recording"], action["channel"])
        if action["action"] == "move":
            onset, duration = _bounds_given(action)
            if not is_analysed(self.events, *place, onset, onset + duration):
                return None
        event = self._revision_of(row, *place)
        if action["action"] == "move":
            event.onset = action["new_onset"]
            event.duration = action["new_duration"]
            event.moved = True
        elif action["verdict"] in KIND_VERDICTS:
            event.kind = action["verdict"]
            event.review = SPIKE if event.review == SPIKE else ACCEPTED
        else:
            event.review = action["verdict"]
        return row

    def _row_of(self, action: Action) -> int | None:
        if "mark" in action:
            return self._found.get(action["mark"], self.marked_rows.get(action["mark"]))
        if "detected_as" not in action:
            rows = self.index.with_bounds(
                action["recording"], action["channel"], action["onset"], action["duration"]
            )
        elif _seen(action) in self._followed:
            return self._followed[_seen(action)]
        else:
            rows = self._matcher.exact(_seen(action))
        if action.get("row") in rows:  # this tells apart two detections with the same bounds
            return int(action["row"])
        return rows[-1] if rows else None

    def _read(self, action: Action) -> bool:
        """Keep a stretch on the channels where the review still holds the whole truth of it."""
        recording = action["recording"]
        coverage = self.events.coverage.get(recording)
        whole = [
            channel
            for channel in action["checksums"]
            if coverage is not None
            and channel in coverage.spans
            and self._is_whole_truth(action, channel)
        ]
        self.stretches += [(recording, name, action["start"], action["stop"]) for name in whole]
        return len(whole) == len(action["checksums"])

    def _is_whole_truth(self, action: Action, channel: str) -> bool:
        """Say whether no true event can be missing from a stretch that was read.

        A rater marks only what the detector missed, and only in analysed time. So every detection
        that was not rejected must still be there, and no more time may be analysed than was.
        """
        stretch = (action["recording"], channel, action["start"], action["stop"])
        if "signal" not in action:
            return bool(self.checksum(*stretch) == action["checksums"][channel])
        read = np.array(action["analysed"][channel], float).reshape(-1, 2)
        if intervals.length(intervals.subtract(self._analysed(*stretch), read)) > _ROUNDING:
            return False
        shown = set(_shown(action, channel))
        return all(self._is_still_detected(seen, shown) for seen in shown - self._rejected)

    def _is_still_detected(self, seen: Seen, shown: set[Seen]) -> bool:
        """Say whether a detection lies on an event, without the verdict of another one shown."""
        owners = (
            self._exact.get(row) or self._followed_from.get(row)
            for row in self._matcher.overlapping(seen)
        )
        return any(owner == seen or owner not in shown for owner in owners)

    def _sample(self, action: Action) -> bool:
        """Keep a sample on the channels that have the detections from which it was drawn."""
        kind = action["kind"]
        populations = action.get("populations")
        listed = self.listed(kind)
        drawn = {}
        for channel, places in action["drawn"].items():
            positions = listed.on(channel)
            same_onsets = listed.index.checksum(positions) == action["checksums"][channel]
            same_kinds = not populations or populations[channel] == self._population(channel, kind)
            if same_onsets and same_kinds:
                drawn[channel] = (listed.first + positions[places]).tolist()
        if drawn:
            if kind not in self.samples or self.samples[kind].seed != action["seed"]:
                self.samples[kind] = Sample(action["seed"])
            self.samples[kind].widen(drawn)
        return len(drawn) == len(action["drawn"])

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
