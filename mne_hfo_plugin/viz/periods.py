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
from ..core.intervals import Intervals
from ..core.periods.episodes import EPISODES
from ..core.periods.stages import STAGE_LABELS, UNSCORED

_KINDS = (HFO, RIPPLE, FAST_RIPPLE, FRANDR, SPIKE)
_NO_TIME = np.empty((0, 2))
_ROUNDING = 0.01  # s; less is only the rounding of times to samples
#: Why time was not analysed, by its period's name. The first that applies is given.
_REASONS = {"gap": "A gap in the recording", "not included": "Not included", "excluded": "Excluded"}
_OTHER_REASON = "Marked BAD, cropped, or unusable on every channel"


def stage_rates(events: HFOEvents, channels: Sequence[str] | None = None) -> pd.DataFrame:
    """Return each analysed stage's ``seconds``, and each kind's events per minute on a channel.

    An event belongs to the stage in which it begins. `channels` limits the mean to some. The table
    is empty if no stage was scored.
    """
    if not any(set(STAGE_LABELS) & set(item.periods) for item in events.coverage.values()):
        return pd.DataFrame()
    table = events.to_data_frame()
    kinds = list(filter(events.covers, _KINDS))
    rows = {kind: counted_rows(table, events.spikes, kind) for kind in kinds}
    stages = [*STAGE_LABELS, UNSCORED]
    seconds = pd.Series(0.0, stages)
    counts = pd.DataFrame(0.0, stages, kinds)
    minutes = pd.DataFrame(0.0, stages, kinds)
    for name, coverage in events.coverage.items():
        chosen = [item for item in coverage.spans if channels is None or item in channels]
        onsets = {
            kind: own.loc[(own["recording"] == name) & own["channel"].isin(chosen), "onset"]
            for kind, own in rows.items()
            if coverage.covers(kind)
        }
        for stage, spans in _stages(coverage).items():
            lengths = [
                intervals.length(intervals.intersect(coverage.spans[channel], spans))
                for channel in chosen
            ]
            seconds[stage] += max(lengths, default=0.0)
            for kind, times in onsets.items():
                inside = np.searchsorted(spans.ravel(), times, side="right") % 2
                counts.loc[stage, kind] += inside.sum()
                minutes.loc[stage, kind] += sum(lengths) / 60
    rates = counts / minutes.where(minutes > 0)
    rates.insert(0, "seconds", seconds)
    return rates[seconds > _ROUNDING].rename(index=STAGE_LABELS | {UNSCORED: "Not scored"})


def _stages(coverage: Coverage) -> dict[str, Intervals]:
    stages = {name: spans for name, spans in coverage.periods.items() if name in STAGE_LABELS}
    scored = intervals.merge(np.concatenate([_NO_TIME, *stages.values()]))
    return stages | {UNSCORED: intervals.subtract(np.array([[0, coverage.duration]]), scored)}


def time_left_out(events: HFOEvents) -> list[dict[str, Any]]:
    """Return a row for each recording and reason for which time was analysed on no channel."""
    rows = []
    for name, coverage in events.coverage.items():
        if not coverage.timed:
            continue
        rest = intervals.subtract(np.array([[0, coverage.duration]]), _analysed(coverage))
        reasons = {
            reason: coverage.periods.get(period, _NO_TIME) for period, reason in _REASONS.items()
        }
        for reason, spans in (reasons | {_OTHER_REASON: rest}).items():
            lost = _beyond_rounding(intervals.intersect(rest, spans))
            rest = intervals.subtract(rest, spans)
            if len(lost):
                rows.append(
                    {
                        "recording": name,
                        "reason": reason,
                        "seconds": intervals.length(lost),
                        "times": listing((f"{a:g}-{b:g}" for a, b in lost.round(1)), 6),
                        "holds": _held(coverage, lost),
                    }
                )
    return rows


def episodes_analysed(events: HFOEvents) -> dict[str, float]:
    """Return the seconds of seizures and of stimulation that were analysed, if there are any."""
    seconds = dict.fromkeys(EPISODES, 0.0)
    for coverage in events.coverage.values():
        for kind in set(EPISODES) & set(coverage.periods):
            both = intervals.intersect(_analysed(coverage), coverage.periods[kind])
            seconds[kind] += intervals.length(_beyond_rounding(both))
    return {kind: value for kind, value in seconds.items() if value}


def _analysed(coverage: Coverage) -> Intervals:
    return intervals.merge(np.concatenate([_NO_TIME, *coverage.spans.values()]))


def _beyond_rounding(spans: Intervals) -> Intervals:
    return spans[spans[:, 1] - spans[:, 0] > _ROUNDING]


def _held(coverage: Coverage, spans: Intervals) -> list[str]:
    """Name the stages and episodes that lie in some time."""
    labels = STAGE_LABELS | {kind: kind for kind in EPISODES}
    return [
        label
        for name, label in labels.items()
        if len(_beyond_rounding(intervals.intersect(spans, coverage.periods.get(name, _NO_TIME))))
    ]
