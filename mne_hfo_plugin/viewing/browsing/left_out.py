"""The time of a channel that is not analysed, and why."""

from typing import NamedTuple

import numpy as np

from ...core import intervals
from ...core.events.coverage import Coverage
from ...core.intervals import Intervals
from ...core.periods.episodes import EPISODES
from ...io.signals.periods import LEFT_OUT

NO_TIME = np.zeros((0, 2))
_GAP = LEFT_OUT["BAD_ACQ_SKIP"]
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
