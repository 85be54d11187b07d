"""What lies over a page and over the overview: events, tags, and the time that is left out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core import intervals
from ...core.events.coverage import Coverage
from ...core.events.table import RecordingName
from ...core.intervals import Intervals
from ...core.periods.episodes import EPISODES
from ...dsp.array_types import IntArray
from ...io.parsing.header import BAD_GAP
from ...io.reviewing.review import UNREVIEWED
from ...io.signals.periods import LEFT_OUT
from ..reviewed_result import ReviewedResult
from .pages import PageRequest
from .tagging import Tag

NO_TIME = np.zeros((0, 2))
_GAP = LEFT_OUT[BAD_GAP]
_ROUNDING = 0.002  # seconds; less is only the rounding of times to samples


class NamedSpan(NamedTuple):
    """A span of time in seconds, and what to write on it."""

    start: float
    stop: float
    text: str


def not_analysed(coverage: Coverage, channel: str | None, start: float, stop: float) -> Intervals:
    """Return a channel's time that is left out; without one, what is left out of all."""
    if channel is None:
        distinct = {spans.tobytes(): spans for spans in coverage.spans.values()}
        spans = intervals.merge(np.concatenate([NO_TIME, *distinct.values()]))
    else:
        spans = coverage.spans[channel]
    analysed = intervals.clip(spans, start, stop)
    if analysed.tolist() == [[start, stop]]:  # the usual case, and far quicker
        return NO_TIME
    return intervals.subtract(np.array([[start, stop]]), analysed)


def reasons_for(coverage: Coverage, channel: str | None, left_out: Intervals) -> list[NamedSpan]:
    """Share out a channel's `not_analysed` time, each part to its first reason."""
    if not len(left_out):
        return []
    if channel is not None and channel in coverage.skipped and not len(coverage.spans[channel]):
        return [NamedSpan(start, stop, coverage.skipped[channel]) for start, stop in left_out]
    causes = {
        name: coverage.periods.get(name, NO_TIME) for name in (_GAP, *EPISODES, *LEFT_OUT.values())
    }
    for reason, by_channel in coverage.screened.items():
        own = by_channel.values() if channel is None else [by_channel.get(channel, NO_TIME)]
        spans = np.concatenate([causes.get(reason, NO_TIME), *own])
        causes[reason] = intervals.merge(spans)
    named = []
    for reason, spans in causes.items():
        named += [
            NamedSpan(start, stop, reason) for start, stop in intervals.intersect(left_out, spans)
        ]
        left_out = intervals.subtract(left_out, spans)
    named += [NamedSpan(start, stop, "marked BAD, or unusable") for start, stop in left_out]
    return sorted(span for span in named if span.stop - span.start > _ROUNDING)


#: The most bins in which a night's detections are counted: a few pixels each on a screen.
_MOST_BINS = 400


@dataclass(frozen=True)
class PageEvent:
    """A box: a `row` of the review. Its `kind` is None where that must be hidden.

    A rejected candidate has the detector's `reason`.
    """

    row: int
    channel: str
    start: float
    stop: float
    kind: str | None
    verdict: str
    added: bool
    reason: str = ""


@dataclass(frozen=True)
class Overlay:
    """What lies over a page.

    Attributes
    ----------
    events, candidates : list of PageEvent
        The events, and the candidates that the detector rejected.
    spikes, read, not_analysed, reasons : dict
        For each channel, those times, and why it was not analysed.
    tags : list of Tag
        The recording's tags.
    """

    events: list[PageEvent] = field(default_factory=list)
    candidates: list[PageEvent] = field(default_factory=list)
    spikes: dict[str, Intervals] = field(default_factory=dict)
    read: dict[str, Intervals] = field(default_factory=dict)
    not_analysed: dict[str, Intervals] = field(default_factory=dict)
    reasons: dict[str, list[NamedSpan]] = field(default_factory=dict)
    tags: Sequence[Tag] = ()

    @property
    def boxes(self) -> list[PageEvent]:
        """All that can be selected, in the order of time."""
        return sorted([*self.events, *self.candidates], key=lambda box: box.start)


@dataclass(frozen=True)
class Night:
    """A whole recording, as seen from one channel.

    `counts` and `all_counts` are the detections in equal bins, on that channel and on all. They
    are None where they must be hidden, and where there are no events.
    """

    duration: float
    not_analysed: Intervals
    reasons: list[NamedSpan]
    tags: Sequence[Tag]
    has_events: bool = False
    counts: IntArray | None = None
    all_counts: IntArray | None = None
    read: Intervals = field(default_factory=NO_TIME.copy)


def page_without_events(
    coverage: Coverage, request: PageRequest, tags: Sequence[Tag], *, blinded: bool
) -> Overlay:
    """Return a page's tags and the time that is left out. Blinded, it does not say why."""
    stop = min(request.stop, coverage.duration)
    channels = [name for name in request.channels if name in coverage.spans]
    left_out = {name: not_analysed(coverage, name, request.start, stop) for name in channels}
    if blinded:
        return Overlay(not_analysed=left_out)
    reasons = {name: reasons_for(coverage, name, spans) for name, spans in left_out.items()}
    return Overlay(not_analysed=left_out, reasons=reasons, tags=tags)


def night_without_events(
    coverage: Coverage, channel: str | None, tags: Sequence[Tag], *, blinded: bool
) -> Night:
    """Return a recording's overview as `page_without_events` gives a page."""
    left_out = not_analysed(coverage, channel, 0.0, coverage.duration)
    if blinded:
        return Night(coverage.duration, left_out, [], ())
    return Night(coverage.duration, left_out, reasons_for(coverage, channel, left_out), tags)


class Overlays:
    """Gives the overlays of one result, each without a pass over all its events."""

    def __init__(self, result: ReviewedResult) -> None:
        self.result = result
        self._onsets = result.table["onset"].to_numpy(float)
        self._all_counts: dict[RecordingName, IntArray] = {}
        self.update()

    def update(self) -> None:
        """Take in the stretches that have been read since."""
        stretches = self.result.read_stretches()
        bounds = stretches[["start", "stop"]].to_numpy(float)
        places = stretches.groupby(["recording", "channel"]).indices
        self._read = {place: bounds[rows] for place, rows in places.items()}

    def of_page(
        self,
        plain: Overlay,
        request: PageRequest,
        *,
        blinded: bool,
        detections: bool,
        candidates: bool = False,
        own: Collection[int] = (),
    ) -> Overlay:
        """Add the events to a `plain` overlay, and on request the rejected `candidates`.

        Blinded, it has no spikes, no candidates and none of the detector's kinds. Without
        `detections`, it has only the rater's marks. The detections in `own` were marked unseen,
        and pass for such marks.
        """
        recording = request.recording
        times = (request.start, request.stop)
        rows = self.result.rows_between(recording, request.channels, *times)
        events = []
        for row in rows.itertuples():
            is_own = row.Index in own and row.review != UNREVIEWED
            added = bool(row.added or (is_own and not detections))
            if detections or added:
                kind = row.kind if added or not blinded else None
                stop = row.onset + row.duration
                events.append(
                    PageEvent(row.Index, row.channel, row.onset, stop, kind, row.review, added)
                )
        with_spikes = request.channels if detections and not blinded else ()
        return replace(
            plain,
            events=events,
            candidates=self._candidates(request) if candidates and with_spikes else [],
            spikes={name: self._spike_times(recording, name, *times) for name in with_spikes},
            read={name: self._read_times(recording, name, *times) for name in request.channels},
        )

    def of_night(
        self, plain: Night, recording: RecordingName, channel: str | None, *, density: bool
    ) -> Night:
        """Add the events to a `plain` overview. Without a channel, only the density of all."""
        night = replace(plain, has_events=True)
        if density:
            if recording not in self._all_counts:
                self._all_counts[recording] = self._counts(recording, slice(None))
            night = replace(night, all_counts=self._all_counts[recording])
        if channel is None:
            return night
        rows = self.result.rows.get(channel, np.zeros(0, int))
        return replace(
            night,
            counts=self._counts(recording, rows) if density else None,
            read=self._read_times(recording, channel, 0.0, night.duration),
        )

    def _candidates(self, request: PageRequest) -> list[PageEvent]:
        """Return the candidates' boxes. One that was rescued has become an event."""
        state = self.result.review.state
        listed = state.candidates
        boxes = []
        for name in request.channels:
            positions = listed.index.between(request.recording, name, request.start, request.stop)
            for row in (listed.first + positions).tolist():
                if row not in state.rescued:
                    start = listed.cell(row, "onset")
                    stop = start + listed.cell(row, "duration")
                    verdict = state.verdict_on(row)
                    reason = str(listed.cell(row, "reason"))
                    boxes.append(PageEvent(row, name, start, stop, None, verdict, False, reason))
        return boxes

    def _counts(self, recording: RecordingName, rows: IntArray | slice) -> IntArray:
        duration = self.result.events.coverage[recording].duration
        in_recording = (self.result.table["recording"].iloc[rows] == recording).to_numpy(bool)
        bins = min(_MOST_BINS, max(int(duration), 1))  # none is shorter than a second
        return np.histogram(self._onsets[rows][in_recording], bins, (0.0, duration))[0]

    def _spike_times(
        self, recording: RecordingName, channel: str, start: float, stop: float
    ) -> Intervals:
        state = self.result.review.state
        index = state.spikes.index
        positions = index.between(recording, channel, start, stop)
        positions = positions[~np.isin(state.spikes.first + positions, state.rejected_spikes())]
        onsets = index.onsets[positions]
        return np.column_stack([onsets, onsets + index.durations[positions]])

    def _read_times(
        self, recording: RecordingName, channel: str, start: float, stop: float
    ) -> Intervals:
        """Return the time that counts as read, which is only what was analysed."""
        if (recording, channel) not in self._read:
            return NO_TIME
        read = intervals.clip(self._read[recording, channel], start, stop)
        return intervals.intersect(read, self.result.events.coverage[recording].spans[channel])
