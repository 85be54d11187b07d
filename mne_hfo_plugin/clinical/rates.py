"""Rates by channel in each interval, from which areas are drawn."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_option
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows, cross_of
from ..core.events.coverage import Coverage
from ..core.events.kinds import CROSS, FRANDR, HFO, LABELS, RATE_KINDS, SPIKE, SPIKE_KINDS

#: A recording of up to this many seconds is one interval.
WHOLE = 900.0
#: The seconds in each interval of a longer one.
INTERVAL = 300.0
#: With less than this share of the usual time, one event more or less would swing a mean of rates.
_LEAST_SHARE = 0.25


def check_events(events: Any) -> HFOEvents:
    """Return `events`, or say that a detector must come first."""
    if not isinstance(events, HFOEvents):
        raise HFOError(
            f"Expected HFOEvents; got {type(events).__name__}. Run a detector first, or put one "
            "before this step in the pipeline."
        )
    return events


def eligible_channels(events: HFOEvents) -> list[str]:
    """Return the channels without any contact that the patient's labels exclude."""
    if not (events.patient and events.patient.excluded):
        return events.channels
    dropped = ChannelContacts.of_events(events).channels_with(events.patient.excluded)
    return [channel for channel in events.channels if channel not in dropped]


def interval_counts(
    events: HFOEvents, kind: str = FRANDR, step: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the numbers of events and the seconds analysed, laid out as `interval_rates`."""
    check_option("kind", kind, RATE_KINDS)
    if not check_events(events).covers(kind):
        raise HFOError(f"No {LABELS[kind]} rate is known: {_why_unknown(events, kind)}")
    if kind == CROSS:
        spikes, seconds = interval_counts(events, SPIKE, step)
        hfos, _ = interval_counts(events, HFO, step)
        both = spikes.index.intersection(hfos.index)
        return cross_of(spikes.loc[both], hfos.loc[both]), seconds.loc[both]
    return _rows_by_interval(events, kind, step)


def component_kinds(kind: str) -> tuple[str, ...]:
    """Return the kinds that are counted for a rate. A cross rate is made of two counts."""
    return (SPIKE, HFO) if kind == CROSS else (kind,)


def component_counts(events: HFOEvents, kind: str) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the `interval_counts` of each of a kind's `component_kinds`, and the seconds."""
    counts, seconds = interval_counts(events, kind)
    if kind != CROSS:
        return [counts], seconds
    parts = [interval_counts(events, part)[0] for part in component_kinds(kind)]
    return [part.loc[seconds.index] for part in parts], seconds


def lacks_spikes(events: HFOEvents, kind: str) -> bool:
    """Say whether a kind has no rate because spikes were not looked for."""
    return kind in SPIKE_KINDS and not events.covers(SPIKE)


def _why_unknown(events: HFOEvents, kind: str) -> str:
    if lacks_spikes(events, kind):
        return (
            "spikes were not looked for. Detect with TimeFrequencyDetector (--detector tf), "
            "in a recording whose high-pass leaves their frequencies, "
            "or choose another kind, such as 'ripple' or 'hfo'."
        )
    return (
        "the band was not analysed, or the marks have no kinds. "
        "Choose another kind, such as 'ripple' or 'hfo'."
    )


def _rows_by_interval(
    events: HFOEvents, kind: str, step: float | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = counted_rows(events.to_data_frame(), events.spikes, kind)
    channels = pd.Index(events.channels, name="channel")
    by_recording = table.groupby("recording").indices
    onsets, columns = table["onset"].to_numpy(), channels.get_indexer(table["channel"])
    labels, counts, seconds = [], [], []
    for name, coverage in events.coverage.items():
        if not coverage.covers(kind):
            continue
        if not coverage.timed:
            raise HFOError(
                f"Recording {name!r} has no rates. Read its events with raw= or seconds=."
            )
        edges, analysed = intervals_of(coverage, step)
        rows = by_recording.get(name, np.zeros(0, int))
        shape = (len(edges) - 1, len(channels))
        which = np.searchsorted(edges[1:-1], onsets[rows], side="right")
        cells = which * shape[1] + columns[rows]
        counts.append(np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape))
        seconds.append(np.zeros(shape))
        seconds[-1][:, channels.get_indexer(list(coverage.spans))] = analysed
        labels += [(name, float(start)) for start in edges[:-1]]
    index, keep = (
        pd.MultiIndex.from_tuples(labels, names=["recording", "start"]),
        eligible_channels(events),
    )
    return (
        pd.DataFrame(np.concatenate(counts), index, channels)[keep],
        pd.DataFrame(np.concatenate(seconds), index, channels)[keep],
    )


def interval_rates(
    events: HFOEvents, kind: str = FRANDR, *, step: float | None = None
) -> pd.DataFrame:
    """Return events per minute, with a row for each interval and a column for each channel.

    A recording of up to 15 min is one interval. A longer one is cut every 5 min, and a piece with
    under 75 s of analysed time joins its neighbour. Channels with an excluded contact are dropped.
    A channel is NaN where it was not analysed, or for under a quarter of the interval when it has
    fuller ones.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        Which rate, as in `HFOEvents.rates`. ``cross`` is taken within each interval.
    step : float or None
        Cut every so many seconds instead, and keep the pieces that were not analysed.
    """
    rates = rates_of(*interval_counts(events, kind, step))
    return rates if step else rates.dropna(how="all")


def rates_of(counts: pd.DataFrame, seconds: pd.DataFrame) -> pd.DataFrame:
    """Return the rates of `interval_counts`, NaN where too little was analysed."""
    enough = seconds.ge(_LEAST_SHARE * seconds.max(axis=1), axis=0) & (seconds > 0)
    return 60 * counts / seconds.where((enough | ~enough.any()) & (seconds > 0))


def intervals_of(coverage: Coverage, step: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of a recording's intervals, and each channel's seconds in them."""
    length = step or (INTERVAL if coverage.duration > WHOLE else WHOLE)
    edges = np.r_[
        0,
        np.arange(length, coverage.duration - _LEAST_SHARE * (step or 0), length),
        coverage.duration,
    ]
    before = np.array([intervals.length_before(spans, edges) for spans in coverage.spans.values()])
    fullest, kept = before.max(axis=0), [0]
    for i in range(1, len(edges) - 1):
        shortest = min(fullest[i] - fullest[kept[-1]], fullest[-1] - fullest[i])
        if step or shortest >= _LEAST_SHARE * INTERVAL:
            kept.append(i)
    kept.append(len(edges) - 1)
    return edges[kept], np.diff(before[:, kept]).T
