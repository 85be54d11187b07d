"""The report's tables of time: rates by sleep stage, and what was left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.errors import listing
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows
from ..core.events.coverage import Coverage
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE
from ..core.events.stay import recordings_of_stay
from ..core.intervals import Intervals
from ..core.periods.episodes import EPISODES
from ..core.periods.stages import STAGE_LABELS, UNSCORED
from ..core.units import SECONDS_PER_MINUTE

_KINDS = (HFO, RIPPLE, FAST_RIPPLE, FRANDR, SPIKE)
_NO_TIME = np.empty((0, 2))
ROUNDING = 0.01  # s; less is only the rounding of times to samples
#: Why time was not analysed, by its period's name. The first that applies is given.
_REASONS = {"gap": "A gap in the recording", "not included": "Not included", "excluded": "Excluded"}
_OTHER_REASON = "Marked BAD, cropped, or unusable on every channel"
_NOTHING_CHOSEN = "No chosen time in the file"
_MAX_LISTED_SPANS = 6


def stage_rates(events: HFOEvents, channels: Sequence[str] | None = None) -> pd.DataFrame:
    """Return each analysed stage's ``seconds``, and each kind's events per minute on a channel.

    An event belongs to the stage in which it begins. `channels` limits the mean to some. The table
    is empty if no stage was scored.
    """
    periods = {period for coverage in events.coverage.values() for period in coverage.periods}
    if periods.isdisjoint(STAGE_LABELS):
        return pd.DataFrame()
    table = events.to_data_frame()
    kinds = [kind for kind in _KINDS if events.covers(kind)]
    rows_by_kind = {kind: counted_rows(table, events.spikes, kind) for kind in kinds}
    stages = [*STAGE_LABELS, UNSCORED]
    seconds = pd.Series(0.0, stages)
    counts = pd.DataFrame(0.0, stages, kinds)
    minutes = pd.DataFrame(0.0, stages, kinds)
    for name, coverage in events.coverage.items():
        chosen = [channel for channel in coverage.spans if channels is None or channel in channels]
        onsets = {}
        for kind, rows in rows_by_kind.items():
            if coverage.covers(kind):
                is_chosen = (rows["recording"] == name) & rows["channel"].isin(chosen)
                onsets[kind] = rows.loc[is_chosen, "onset"]
        for stage, spans in _stages(coverage).items():
            lengths = [
                intervals.length(intervals.intersect(coverage.spans[channel], spans))
                for channel in chosen
            ]
            seconds[stage] += max(lengths, default=0.0)
            for kind, times in onsets.items():
                counts.loc[stage, kind] += _count_inside(times, spans)
                minutes.loc[stage, kind] += sum(lengths) / SECONDS_PER_MINUTE
    rates = counts / minutes.where(minutes > 0)
    rates.insert(0, "seconds", seconds)
    return rates[seconds > ROUNDING].rename(index=STAGE_LABELS | {UNSCORED: "Not scored"})


def _count_inside(times: pd.Series, spans: Intervals) -> int:
    """Count the times that lie in sorted spans that do not overlap."""
    # Starts and stops alternate, so a time inside a span has passed an odd number of edges.
    edges_passed = np.searchsorted(spans.ravel(), times, side="right")
    return int(np.sum(edges_passed % 2))


def _stages(coverage: Coverage) -> dict[str, Intervals]:
    """Return the spans of each sleep stage, and those that have none."""
    stages = {name: spans for name, spans in coverage.periods.items() if name in STAGE_LABELS}
    scored = intervals.merge(np.concatenate([_NO_TIME, *stages.values()]))
    return stages | {UNSCORED: intervals.subtract(_whole(coverage), scored)}


def time_left_out(events: HFOEvents) -> list[dict[str, Any]]:
    """Return a row for each recording and reason for which time was analysed on no channel."""
    rows = []
    for name, coverage in recordings_of_stay(events).items():
        if not coverage.timed:
            continue
        for reason, spans in left_out_by_reason(coverage).items():
            if not len(spans):
                continue
            row = {"recording": name, "reason": reason, **_length_and_times(spans)}
            rows.append(row | {"holds": _periods_within(coverage, spans)})
    return rows


def left_out_by_reason(coverage: Coverage) -> dict[str, Intervals]:
    """Share out the time that was analysed on no channel, each part to its first reason."""
    unexplained = intervals.subtract(_whole(coverage), analysed_time(coverage))
    if not coverage.spans:
        return {_NOTHING_CHOSEN: unexplained}
    causes = {reason: coverage.periods.get(period, _NO_TIME) for period, reason in _REASONS.items()}
    left_out = {}
    for reason, spans in (causes | screened_time(coverage)).items():
        left_out[reason] = _beyond_rounding(intervals.intersect(unexplained, spans))
        unexplained = intervals.subtract(unexplained, spans)
    left_out[_OTHER_REASON] = _beyond_rounding(unexplained)
    return left_out


def screened_time(coverage: Coverage) -> dict[str, Intervals]:
    """Return the time that the screening left out on any channel, by its reason."""
    return {
        reason[0].upper() + reason[1:]: intervals.merge(np.concatenate(list(by_channel.values())))
        for reason, by_channel in coverage.screened.items()
    }


def screened_rows(events: HFOEvents) -> list[dict[str, Any]]:
    """Return a row for each recording and reason of the screening, with the channels it hit."""
    rows = []
    for name, coverage in events.coverage.items():
        times = screened_time(coverage)
        for (reason, spans), channels in zip(
            times.items(), coverage.screened.values(), strict=True
        ):
            is_on_all = len(channels) == len(coverage.spans)
            row = {"recording": name, "reason": reason, **_length_and_times(spans)}
            rows.append(row | {"channels": "all" if is_on_all else listing(channels)})
    return rows


def _length_and_times(spans: Intervals) -> dict[str, Any]:
    times = [f"{start:.12g}-{stop:.12g}" for start, stop in spans.round(1)]
    return {"seconds": intervals.length(spans), "times": listing(times, _MAX_LISTED_SPANS)}


def episodes_analysed(events: HFOEvents) -> dict[str, float]:
    """Return the seconds of seizures and of stimulation that were analysed, if there are any."""
    seconds = dict.fromkeys(EPISODES, 0.0)
    for coverage in events.coverage.values():
        for kind in set(EPISODES) & set(coverage.periods):
            both = intervals.intersect(analysed_time(coverage), coverage.periods[kind])
            seconds[kind] += intervals.length(_beyond_rounding(both))
    return {kind: value for kind, value in seconds.items() if value}


def _whole(coverage: Coverage) -> Intervals:
    return np.array([[0, coverage.duration]])


def analysed_time(coverage: Coverage) -> Intervals:
    """Return the time that was analysed on any channel."""
    return intervals.merge(np.concatenate([_NO_TIME, *coverage.spans.values()]))


def _beyond_rounding(spans: Intervals) -> Intervals:
    """Drop the spans that are so short that only rounding made them."""
    return spans[spans[:, 1] - spans[:, 0] > ROUNDING]


def _periods_within(coverage: Coverage, spans: Intervals) -> list[str]:
    """Name the stages and episodes that overlap some spans."""
    labels = STAGE_LABELS | {kind: kind for kind in EPISODES}
    found = []
    for name, label in labels.items():
        overlap = intervals.intersect(spans, coverage.periods.get(name, _NO_TIME))
        if len(_beyond_rounding(overlap)):
            found.append(label)
    return found
