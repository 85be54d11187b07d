"""Rates by channel in each interval of time, from which areas are drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_number, check_option
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows, cross_of
from ..core.events.coverage import Coverage
from ..core.events.kinds import CROSS, FRANDR, HFO, LABELS, RATE_KINDS, SPIKE, SPIKE_KINDS
from ..core.units import SECONDS_PER_MINUTE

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
    excluded = ChannelContacts.of_events(events).channels_with(events.patient.excluded)
    return [channel for channel in events.channels if channel not in excluded]


def interval_rates(
    events: HFOEvents, kind: str = FRANDR, *, step: float | None = None
) -> pd.DataFrame:
    """Return each channel's events per minute in each interval of time.

    A recording of up to 15 min is one interval. A longer one is cut every 5 min, and a piece with
    under 75 s of analysed time joins its neighbour. Channels with an excluded contact are dropped.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        Which rate, as in `HFOEvents.rates`. ``cross`` is taken within each interval.
    step : float or None
        Cut every so many seconds instead, and keep the pieces that were not analysed.

    Returns
    -------
    DataFrame
        A column for each channel, and a row for each interval, indexed by its ``recording`` and
        its ``start`` in seconds. A rate is NaN where the channel was not analysed. It is also NaN
        where the channel had under a quarter of the interval's analysed time, unless the channel
        never has more.

    See Also
    --------
    mne_hfo_plugin.HFOArea : The channels whose rates stand out.
    mne_hfo_plugin.test_retest : Whether the intervals agree.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [10, 20, 70], "duration": 0.05, "channel": "A1"})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=120)
    >>> hfo.clinical.interval_rates(events, "hfo", step=60)["A1"].tolist()
    [2.0, 1.0]
    """
    if step is not None:
        check_number("step", step, at_least=0)
    counts, seconds = interval_counts(events, kind, step)
    rates = rates_of(counts, seconds)
    return rates if step else rates.dropna(how="all")


def rates_of(counts: pd.DataFrame, seconds: pd.DataFrame) -> pd.DataFrame:
    """Return the rates per minute of `interval_counts`, NaN where too little was analysed."""
    analysed = seconds > 0
    least_seconds = _LEAST_SHARE * seconds.max(axis=1)
    long_enough = analysed & seconds.ge(least_seconds, axis=0)
    # A channel that is short of time in every interval keeps them all, or it would have no rate.
    always_short = ~long_enough.any()
    usable = analysed & (long_enough | always_short)
    return SECONDS_PER_MINUTE * counts / seconds.where(usable)


def interval_counts(
    events: HFOEvents, kind: str = FRANDR, step: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the numbers of events and the seconds analysed, laid out as `interval_rates`."""
    check_option("kind", kind, RATE_KINDS)
    check_events(events)
    if not events.covers(kind):
        raise HFOError(f"No {LABELS[kind]} rate is known: {_why_unknown(events, kind)}")
    if kind != CROSS:
        return _count_by_interval(events, kind, step)
    spikes, seconds = interval_counts(events, SPIKE, step)
    hfos, _ = interval_counts(events, HFO, step)
    in_both = spikes.index.intersection(hfos.index)
    return cross_of(spikes.loc[in_both], hfos.loc[in_both]), seconds.loc[in_both]


def component_kinds(kind: str) -> tuple[str, ...]:
    """Return the kinds that are counted for a rate. A cross rate is made of two counts."""
    return (SPIKE, HFO) if kind == CROSS else (kind,)


def component_counts(events: HFOEvents, kind: str) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the `interval_counts` of each of a kind's `component_kinds`, and the seconds."""
    counts, seconds = interval_counts(events, kind)
    if kind != CROSS:
        return [counts], seconds
    components = []
    for component in component_kinds(kind):
        own_counts, _ = interval_counts(events, component)
        components.append(own_counts.loc[seconds.index])
    return components, seconds


def combined(components: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """Return a kind's values from those of its `component_kinds`: the only one, or their cross."""
    if len(components) == 1:
        return components[0]
    spikes, hfos = components
    return cross_of(spikes, hfos)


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


def _count_by_interval(
    events: HFOEvents, kind: str, step: float | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the `interval_counts` of a kind whose events are rows, which all but ``cross`` are."""
    table = counted_rows(events.to_data_frame(), events.spikes, kind)
    channels = pd.Index(events.channels, name="channel")
    rows_by_recording = table.groupby("recording").indices
    onsets = table["onset"].to_numpy()
    event_columns = channels.get_indexer(table["channel"])

    interval_names = []
    counts = []
    seconds = []
    for recording, coverage in events.coverage.items():
        if not coverage.covers(kind):
            continue
        if not coverage.timed:
            raise HFOError(
                f"Recording {recording!r} has no rates. Read its events with raw= or seconds=."
            )
        edges, analysed_seconds = intervals_of(coverage, step)
        starts = edges[:-1]
        interval_names += [(recording, float(start)) for start in starts]

        rows = rows_by_recording.get(recording, np.zeros(0, int))
        event_intervals = np.searchsorted(starts[1:], onsets[rows], side="right")
        own_counts = np.zeros((len(starts), len(channels)), np.int64)
        np.add.at(own_counts, (event_intervals, event_columns[rows]), 1)
        counts.append(own_counts)

        own_seconds = np.zeros(own_counts.shape)
        own_seconds[:, channels.get_indexer(list(coverage.spans))] = analysed_seconds
        seconds.append(own_seconds)

    index = pd.MultiIndex.from_tuples(interval_names, names=["recording", "start"])
    count_table = pd.DataFrame(np.concatenate(counts), index=index, columns=channels)
    seconds_table = pd.DataFrame(np.concatenate(seconds), index=index, columns=channels)
    eligible = eligible_channels(events)
    return count_table[eligible], seconds_table[eligible]


def intervals_of(coverage: Coverage, step: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of a recording's intervals, and each channel's analysed seconds in them.

    The edges are in seconds. The analysed seconds have the shape (intervals, channels).
    """
    if step:
        # A last piece of under a quarter of a step stays with the one before it.
        cuts = np.arange(step, coverage.duration - _LEAST_SHARE * step, step)
    elif coverage.duration > WHOLE:
        cuts = np.arange(INTERVAL, coverage.duration, INTERVAL)
    else:
        cuts = np.zeros(0)
    edges = np.concatenate([[0], cuts, [coverage.duration]])

    # Each channel's analysed seconds before each edge, with shape (channels, edges).
    seconds_before = np.array(
        [intervals.length_before(spans, edges) for spans in coverage.spans.values()]
    )
    if not step:
        kept = _edges_with_enough_between(seconds_before.max(axis=0))
        edges = edges[kept]
        seconds_before = seconds_before[:, kept]
    return edges, np.diff(seconds_before).T


def _edges_with_enough_between(seconds_before: np.ndarray) -> list[int]:
    """Return the places of the edges to keep, so that no interval has too little analysed time."""
    last = len(seconds_before) - 1
    kept = [0]
    for edge in range(1, last):
        since_kept_edge = seconds_before[edge] - seconds_before[kept[-1]]
        until_end = seconds_before[last] - seconds_before[edge]
        if min(since_kept_edge, until_end) >= _LEAST_SHARE * INTERVAL:
            kept.append(edge)
    return [*kept, last]
