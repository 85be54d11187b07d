"""Short spans that hold most of a channel's events, as a seizure or an artefact gives.

Interictal events are spread over time. `findings` asks whether an area survives without its bursts.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..core import intervals
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows
from ..core.events.kinds import CROSS, HFO
from ..core.events.table import RecordingName

#: The lengths in seconds that are tried: from a short seizure to a long one.
_LENGTHS = (10.0, 20.0, 40.0, 80.0, 160.0)
#: A burst takes up at most this share of a channel's time, so that enough is left to compare.
_MOST_SHARE = 0.5
#: A burst has this many times the rate of the remaining time. Interictal events cluster too, and
#: the first minutes of sleep may have three times the rate of the rest.
_LEAST_RATIO = 5.0
#: The chance of as busy a span anywhere, if the events came at a steady rate.
_LEVEL = 0.001


class Burst(NamedTuple):
    """A span of a recording, in seconds, and the channel's events in it."""

    recording: RecordingName
    start: float
    stop: float
    channel: str
    events: int


#: How clear a burst is, and the burst.
Scored = tuple[float, Burst]


def busiest_burst(events: HFOEvents, kind: str, channels: Sequence[str]) -> Burst | None:
    """Return the clearest burst of a kind's events on any of some channels, if there is one."""
    if not channels:  # as when the kind was not searched
        return None
    kind = HFO if kind == CROSS else kind
    rows = counted_rows(events.to_data_frame(), events.spikes, kind)
    # A recording in which the kind was not searched for is no quiet time.
    searched = [name for name, coverage in events.coverage.items() if coverage.covers(kind)]
    seconds = events.seconds.loc[searched].groupby("channel").sum()
    found = []
    for channel, own in rows[rows["channel"].isin(channels)].groupby("channel"):
        table = own[["onset", "duration"]].to_numpy(float)
        places = own.groupby("recording").indices
        bounds = {name: table[places[name]] for name in events.coverage if name in places}
        found.append(channel_burst(str(channel), bounds, seconds[channel]))
    return clearest(found)


def clearest(bursts: Iterable[Scored | None]) -> Burst | None:
    """Return the burst with the highest score, if there is any."""
    best = max(filter(None, bursts), key=lambda scored: scored[0], default=None)
    return None if best is None else best[1]


def channel_burst(
    channel: str, bounds: Mapping[RecordingName, np.ndarray], seconds: float
) -> Scored | None:
    """Return a channel's clearest burst, given each recording's rows of onset and duration."""
    in_order = {
        name: own[own[:, 0].argsort(kind="stable")] for name, own in bounds.items() if len(own)
    }
    n_events = sum(map(len, in_order.values()))
    candidates = []
    for length in _LENGTHS:
        if not n_events or length > _MOST_SHARE * seconds:
            break
        share = length / seconds
        spans = (_busiest_span(name, channel, own, length) for name, own in in_order.items())
        burst = max(spans, key=lambda span: span.events)
        n_outside = n_events - burst.events
        if burst.events / share < _LEAST_RATIO * n_outside / (1 - share):
            continue
        # The span could have begun at any event, and had any of the lengths.
        n_tries = n_events * len(_LENGTHS)
        if special.bdtrc(burst.events - 1, n_events, share) * n_tries < _LEVEL:
            candidates.append((_log_likelihood_ratio(burst.events, n_outside, share), burst))
    return max(candidates, key=lambda scored: scored[0], default=None)


def _busiest_span(
    recording: RecordingName, channel: str, bounds: np.ndarray, length: float
) -> Burst:
    """Return the most events that begin within some seconds, from the first to the last's end."""
    onsets = np.ascontiguousarray(bounds[:, 0])
    after_last = np.searchsorted(onsets, onsets + length)
    first = int((after_last - np.arange(len(onsets))).argmax())
    inside = bounds[first : after_last[first]]
    stop = inside.sum(axis=1).max()
    return Burst(recording, float(onsets[first]), float(stop), channel, len(inside))


def _log_likelihood_ratio(n_inside: int, n_outside: int, share: float) -> float:
    """Return how much better two rates fit than one. Unlike a p-value, it does not underflow."""
    total = n_inside + n_outside
    observed = [n_inside / total, n_outside / total]
    return float(total * special.rel_entr(observed, [share, 1 - share]).sum())


def without_burst(events: HFOEvents, burst: Burst) -> HFOEvents:
    """Return the events as if a burst's time had been left out on every channel."""

    def outside(rows: pd.DataFrame) -> pd.DataFrame:
        is_inside = rows["onset"].between(burst.start, burst.stop)
        return rows[~(is_inside & (rows["recording"] == burst.recording))]

    coverage = events.coverage[burst.recording]
    left_out = np.array([[burst.start, burst.stop]])
    spans = {name: intervals.subtract(times, left_out) for name, times in coverage.spans.items()}
    changed = {
        "table": outside(events.to_data_frame()),
        "spikes": outside(events.spikes),
        "coverage": events.coverage | {burst.recording: replace(coverage, spans=spans)},
    }
    return HFOEvents(**events.parts() | changed)
