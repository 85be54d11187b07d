"""Findings that follow a review, at a cost that does not grow with the number of events."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..clinical.area import HFOArea
from ..clinical.bursts import Burst, Scored, channel_burst, clearest, without_burst
from ..clinical.findings import (
    Findings,
    count_all,
    findings_from,
    resting_on_bursts,
    with_bursts,
    with_check,
    with_counts,
)
from ..clinical.rates import Counts, component_kinds
from ..core.events import HFOEvents
from ..core.events.kinds import CROSS, HFO
from ..core.events.table import RecordingName
from ..core.patient import Patient
from ..io.reviewing.counts import Change
from ..io.reviewing.outcome import checked_before, checked_in
from ..io.reviewing.review import Review

#: The sets of bursts whose remaining counts are kept. An area rests on three bursts at most.
_KEPT_REMAINDERS = 6


class _Remainder:
    """The reviewed events outside some bursts, of which there are usually none."""

    def __init__(
        self,
        review: Review,
        events: HFOEvents,
        detected: dict[str, Counts],
        bursts: Sequence[Burst],
    ) -> None:
        self.events = events
        self._state = review.state
        self._detected = detected
        self._bursts = bursts
        self._counts = detected
        self._changes: list[Change] = []
        self._n_applied = 0
        self._searched: dict[tuple[str, str], Scored | None] = {}
        self._intervals: dict[str, dict[RecordingName, tuple[int, np.ndarray]]] = {}

    def counts(self) -> dict[str, Counts]:
        """Return `count_all` of these events. A kind that has not changed keeps its object."""
        changes = self._state.counts.changes
        if changes is not self._changes:  # the actions were replayed, as after an undo
            self._changes = changes
            self._n_applied = 0
            self._searched = {}
            self._counts = self._detected
        if len(changes) > self._n_applied:
            self._apply_new_changes()
        return self._counts

    def _apply_new_changes(self) -> None:
        start = self._counts
        numbers = {kind: start[kind].components[0].to_numpy() for kind in start if kind != CROSS}
        fresh = [change for change in self._changes[self._n_applied :] if change.kind in numbers]
        self._n_applied = len(self._changes)
        changed = {change.kind for change in fresh}
        for kind in changed:
            numbers[kind] = numbers[kind].copy()  # earlier findings keep their own
        for change in fresh:
            self._searched.pop((change.kind, change.channel), None)
            if cell := self._cell_of(change):
                numbers[change.kind][cell] += change.sign
        counts = dict(self._counts)
        for kind, before in self._counts.items():
            parts = component_kinds(kind)
            if changed.intersection(parts):
                own = [self._in_intervals(numbers[part], part, kind) for part in parts]
                counts[kind] = before.with_numbers(own)
        self._counts = counts

    def _in_intervals(self, numbers: np.ndarray, part: str, kind: str) -> np.ndarray:
        """Keep the intervals of a cross rate: a recording may be searched for one part only."""
        intervals, wanted = (self._detected[name].seconds.index for name in (part, kind))
        return numbers if len(intervals) == len(wanted) else numbers[intervals.get_indexer(wanted)]

    def _cell_of(self, change: Change) -> tuple[int, int] | None:
        """Return the interval and the channel in which an event counts, if it does."""
        seconds = self._detected[change.kind].seconds
        if change.kind not in self._intervals:
            starts = seconds.index.get_level_values("start").to_numpy()
            rows = seconds.groupby(level="recording", sort=False).indices
            self._intervals[change.kind] = {
                name: (own[0], starts[own[1:]]) for name, own in rows.items()
            }
        intervals = self._intervals[change.kind].get(change.recording)
        if intervals is None or self._is_left_out(change.recording, np.array(change.onset)):
            return None
        first, later_starts = intervals
        row = first + int(later_starts.searchsorted(change.onset, side="right"))
        return row, seconds.columns.get_loc(change.channel)

    def _is_left_out(self, recording: RecordingName, onsets: np.ndarray) -> np.ndarray:
        inside = np.zeros(onsets.shape, bool)
        for burst in self._bursts:
            if burst.recording == recording:
                inside |= (burst.start <= onsets) & (onsets <= burst.stop)
        return inside

    def busiest_burst(self, kind: str, channels: Sequence[str]) -> Burst | None:
        """Return what `bursts.busiest_burst` would. Only a channel that has changed is searched."""
        self.counts()
        kind = HFO if kind == CROSS else kind
        for channel in channels:
            if (kind, channel) not in self._searched:
                bounds = {}
                for name, own in self._state.bounds_on(channel, kind).items():
                    bounds[name] = own[~self._is_left_out(name, own[:, 0])]
                seconds = self._detected[kind].seconds_by_channel[channel]
                burst = channel_burst(channel, bounds, seconds)
                self._searched[kind, channel] = burst
        return clearest(self._searched[kind, channel] for channel in sorted(channels))


class RunningFindings:
    """What `findings_of` gives for ``review.applied()``, without applying the review."""

    def __init__(self, review: Review, detected: dict[str, Counts]) -> None:
        self._review = review
        self._whole = _Remainder(review, review.events, detected, ())
        self._without = lru_cache(_KEPT_REMAINDERS)(self._new_remainder)
        self._asked: Any = None
        self._moment: Any = None
        #: The last findings of what was asked, and the last that left out each set of bursts.
        self._latest: Findings | None = None
        self._plain: dict[tuple[Burst, ...], Findings] = {}

    def _new_remainder(self, bursts: tuple[Burst, ...]) -> _Remainder:
        if not bursts:
            return self._whole
        events = without_burst(self._without(bursts[:-1]).events, bursts[-1])
        return _Remainder(self._review, events, count_all(events), bursts)

    def counts(self) -> dict[str, Counts]:
        """Return `count_all` of the reviewed events."""
        return self._whole.counts()

    def findings(self, area: HFOArea, patient: Patient | None) -> Findings:
        """Return the findings. They are the same object until something changes."""
        state = self._review.state
        patient = patient or self._review.events.patient or Patient()
        asked = (area.get_params(), patient.to_dict())
        moment = (state.counts, len(state.fits))  # each replay makes new counts
        if asked != self._asked:
            self._plain = {}
        elif moment == self._moment and self._latest is not None:
            return self._latest
        found = self._queried(area, patient) if area.query else self._unqueried(area, patient)
        kinds = component_kinds(found.kind) if found.channels else ()
        has_begun = any(row is not None for row in state.rows)
        # Events that were saved as reviewed keep that review's check until a new one begins.
        checked = checked_in(state, kinds) if has_begun else checked_before(state.events, kinds)
        if checked:
            found = with_check(found, checked, self.counts())
        self._asked = asked
        self._moment = moment
        self._latest = found
        return found

    def _queried(self, area: HFOArea, patient: Patient) -> Findings:
        """Count all events again, since a query may name any column, those of the review too."""
        counted = area.counted(self._review.applied())
        return with_bursts(findings_from(count_all(counted), area, counted, patient), counted)

    def _unqueried(self, area: HFOArea, patient: Patient) -> Findings:
        earlier = self._plain
        self._plain = {}

        def findings_without(bursts: tuple[Burst, ...]) -> Findings:
            counts = self._without(bursts).counts()
            if like := earlier.get(bursts) or self._plain.get(()):
                self._plain[bursts] = with_counts(like, counts)
            else:
                settings = area.with_kind(area.kind)  # a copy, for the caller may change its own
                self._plain[bursts] = findings_from(counts, settings, self._review.events, patient)
            return self._plain[bursts]

        found = findings_without(())

        def next_burst(bursts: tuple[Burst, ...]) -> Burst | None:
            return self._without(bursts).busiest_burst(found.kind, found.channels or [])

        return resting_on_bursts(found, next_burst, findings_without)
