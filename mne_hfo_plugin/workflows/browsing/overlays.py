"""What is drawn over the signal: events, spikes, the time read and the time not analysed."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...core import intervals
from ...core.events.table import RecordingName
from ...core.events.time_index import TimeIndex
from ...core.intervals import Intervals
from ...dsp.compiled import IntArray
from ...io.outputs.reviews import UNREVIEWED
from ..reviewed_result import ReviewedResult
from .pages import PageRequest

#: The most bins in which a night's detections are counted: a few pixels each on a screen.
_MOST_BINS = 400
_NO_TIME = np.zeros((0, 2))


@dataclass(frozen=True)
class PageEvent:
    """An event as a reader is shown it. Its `kind` is None where that must be hidden."""

    row: int
    channel: str
    start: float
    stop: float
    kind: str | None
    verdict: str
    added: bool


@dataclass(frozen=True)
class Overlay:
    """A page's events, and for each channel the times of `spikes`, `read` and `not_analysed`."""

    events: list[PageEvent]
    spikes: dict[str, Intervals]
    read: dict[str, Intervals]
    not_analysed: dict[str, Intervals]


@dataclass(frozen=True)
class Night:
    """A whole recording, as seen from one channel.

    `counts` and `all_counts` are the detections in equal bins, on that channel and on all. They
    are None where they must be hidden.
    """

    duration: float
    counts: IntArray | None
    all_counts: IntArray | None
    read: Intervals
    not_analysed: Intervals


class Overlays:
    """Gives the overlays of one result, each without a pass over all its events."""

    def __init__(self, findings: ReviewedResult) -> None:
        self.findings = findings
        self._spikes = TimeIndex(findings.events.spikes)
        self._onsets = findings.table["onset"].to_numpy(float)
        self._all_counts: dict[RecordingName, IntArray] = {}
        self.update()

    def update(self) -> None:
        """Take in the stretches that have been read since."""
        stretches = self.findings.read_stretches()
        bounds = stretches[["start", "stop"]].to_numpy(float)
        places = stretches.groupby(["recording", "channel"]).indices
        self._read = {place: bounds[rows] for place, rows in places.items()}

    def of_page(
        self, request: PageRequest, *, blinded: bool, detections: bool, own: Collection[int] = ()
    ) -> Overlay:
        """Return a page's overlay.

        Blinded, it has no spikes and none of the detector's kinds. Without `detections`, it has
        only the rater's marks. The detections in `own` were marked unseen, and pass for such marks.
        """
        recording = request.recording
        times = (request.start, request.stop)
        rows = self.findings.rows_between(recording, request.channels, *times)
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
        return Overlay(
            events=events,
            spikes={name: self._spike_times(recording, name, *times) for name in with_spikes},
            read={name: self._read_times(recording, name, *times) for name in request.channels},
            not_analysed={
                name: self._not_analysed(recording, name, *times) for name in request.channels
            },
        )

    def of_night(self, recording: RecordingName, channel: str | None, *, density: bool) -> Night:
        """Return a recording's overview. Without a channel, it has only the density of all."""
        duration = self.findings.events.coverage[recording].duration
        all_counts = None
        if density:
            if recording not in self._all_counts:
                self._all_counts[recording] = self._counts(recording, slice(None))
            all_counts = self._all_counts[recording]
        if channel is None:
            return Night(duration, None, all_counts, _NO_TIME, _NO_TIME)
        rows = self.findings.rows.get(channel, np.zeros(0, int))
        return Night(
            duration=duration,
            counts=self._counts(recording, rows) if density else None,
            all_counts=all_counts,
            read=self._read_times(recording, channel, 0.0, duration),
            not_analysed=self._not_analysed(recording, channel, 0.0, duration),
        )

    def _counts(self, recording: RecordingName, rows: IntArray | slice) -> IntArray:
        duration = self.findings.events.coverage[recording].duration
        in_recording = (self.findings.table["recording"].iloc[rows] == recording).to_numpy(bool)
        bins = min(_MOST_BINS, max(int(duration), 1))  # none is shorter than a second
        return np.histogram(self._onsets[rows][in_recording], bins, (0.0, duration))[0]

    def _spike_times(
        self, recording: RecordingName, channel: str, start: float, stop: float
    ) -> Intervals:
        rows = self._spikes.between(recording, channel, start, stop)
        onsets = self._spikes.onsets[rows]
        return np.column_stack([onsets, onsets + self._spikes.durations[rows]])

    def _read_times(
        self, recording: RecordingName, channel: str, start: float, stop: float
    ) -> Intervals:
        """Return the time that counts as read, which is only what was analysed."""
        if (recording, channel) not in self._read:
            return _NO_TIME
        read = intervals.clip(self._read[recording, channel], start, stop)
        return intervals.intersect(read, self.findings.events.coverage[recording].spans[channel])

    def _not_analysed(
        self, recording: RecordingName, channel: str, start: float, stop: float
    ) -> Intervals:
        spans = self.findings.events.coverage[recording].spans[channel]
        analysed = intervals.clip(spans, start, stop)
        if analysed.tolist() == [[start, stop]]:  # the usual case, and far quicker
            return _NO_TIME
        return intervals.subtract(np.array([[start, stop]]), analysed)
