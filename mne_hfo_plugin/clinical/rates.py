"""Rates by channel in each interval of time, from which areas are drawn."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_number, check_option
from ..core.errors import HFOError
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows, cross_of
from ..core.events.coverage import Coverage
from ..core.events.kinds import CROSS, FRANDR, HFO, LABELS, RATE_KINDS, SPIKE, SPIKE_KINDS
from ..core.units import SECONDS_PER_MINUTE

#: A recording of up to this many seconds is one interval.
WHOLE = 900.0
#: The seconds in each interval of a longer one.
INTERVAL = 300.0
#: With less than this share of the usual time, one event more or less would swing a rate.
LEAST_SHARE = 0.25
#: An interval within this factor of the usual length weighs as a usual one. The published areas
#: take a plain mean over such intervals, and a finer weight would change one of Zurich's.
_NEARLY_USUAL = 1.5


def check_events(events: Any) -> HFOEvents:
    """Return `events`, or say that a detector must come first."""
    if not isinstance(events, HFOEvents):
        raise HFOError(
            f"Expected HFOEvents; got {type(events).__name__}. Run a detector first, or put one "
            "before this step in the pipeline."
        )
    return events


def as_cohort(X: Any) -> list[HFOEvents]:
    """Return the events of each element of `X`, which may be one bare element."""
    return [check_events(events) for events in as_elements(X)]


def eligible_channels(events: HFOEvents) -> list[str]:
    """Return the channels without any contact that the patient's labels exclude."""
    if not (events.patient and events.patient.excluded):
        return events.channels
    excluded = ChannelContacts.of_events(events).channels_with(events.patient.excluded)
    return [channel for channel in events.channels if channel not in excluded]


class _AnalysedTime:
    """What follows from the analysed time alone. Counts that a review changes go on sharing it."""

    def __init__(self, seconds: pd.DataFrame) -> None:
        self.seconds = seconds
        self._parts: dict[Hashable, tuple[np.ndarray, np.ndarray, _AnalysedTime]] = {}

    @cached_property
    def rated(self) -> tuple[np.ndarray, pd.DataFrame]:
        """Which intervals have any rate, and the seconds behind each of their rates."""
        usable = _usable_seconds(self.seconds)
        has_rate = usable.notna().any(axis=1).to_numpy()
        table = usable.to_numpy(float)[has_rate]
        return has_rate, pd.DataFrame(table, usable.index[has_rate], usable.columns, copy=False)

    @cached_property
    def weights(self) -> np.ndarray:
        """The `interval_weights` of those seconds."""
        return interval_weights(self.rated[1].to_numpy())

    @cached_property
    def by_channel(self) -> pd.Series:
        """Each channel's analysed seconds."""
        return self.seconds.sum()

    def part(
        self, intervals: tuple[Any, ...] | None, channels: tuple[str, ...] | None
    ) -> "tuple[np.ndarray, np.ndarray, _AnalysedTime]":
        """Return the places of some intervals and channels, and their time. None is all."""
        if (intervals, channels) not in self._parts:
            whole = self.seconds
            seconds = whole if intervals is None else whole.loc[list(intervals)]
            seconds = seconds if channels is None else seconds[list(channels)]
            rows = whole.index.get_indexer(seconds.index)
            columns = whole.columns.get_indexer(seconds.columns)
            self._parts[intervals, channels] = rows, columns, _AnalysedTime(seconds)
        return self._parts[intervals, channels]


@dataclass(frozen=True)
class Counts:
    """One kind's events and analysed time, with a row for each interval and a column a channel.

    Attributes
    ----------
    components : list of DataFrame
        The numbers of each of the kind's `component_kinds`.
    seconds : DataFrame
        The analysed time.
    """

    components: list[pd.DataFrame]
    seconds: pd.DataFrame

    @classmethod
    def of(cls, events: HFOEvents, kind: str, step: float | None = None) -> Self:
        """Count the events of a kind, on the channels that have no excluded contact."""
        _check_covered(events, kind)
        tables = [_count_by_interval(events, each, step) for each in component_kinds(kind)]
        _, seconds = tables[0]
        for counts, _ in tables[1:]:  # a recording may have been searched for only one of them
            seconds = seconds[seconds.index.isin(counts.index)]
        return cls([counts.loc[seconds.index] for counts, _ in tables], seconds)

    @cached_property
    def _time(self) -> _AnalysedTime:
        return _AnalysedTime(self.seconds)

    def _in_time(self, time: _AnalysedTime, numbers: Sequence[np.ndarray]) -> Self:
        seconds = time.seconds
        tables = [
            pd.DataFrame(each, seconds.index, seconds.columns, copy=False) for each in numbers
        ]
        counts = type(self)(tables, seconds)
        vars(counts)["_time"] = time  # as `cached_property` would
        return counts

    def with_numbers(self, numbers: Sequence[np.ndarray]) -> Self:
        """Return other numbers of events in the same time, an array for each component."""
        return self._in_time(self._time, numbers)

    def _part(self, intervals: tuple[Any, ...] | None, channels: tuple[str, ...] | None) -> Self:
        rows, columns, time = self._time.part(intervals, channels)
        return self._in_time(time, [each.to_numpy()[rows][:, columns] for each in self.components])

    def on(self, channels: Sequence[str]) -> Self:
        """Return the counts of some channels."""
        return self._part(None, tuple(channels))

    def during(self, intervals: Sequence[tuple[Any, float]]) -> Self:
        """Return the counts of some intervals, each given by its recording and its start."""
        return self._part(tuple(intervals), None)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The table of `interval_rates`."""
        has_rate, seconds = self._time.rated
        counts = combined([each.to_numpy() for each in self.components])
        rates = np.multiply(
            SECONDS_PER_MINUTE, counts if has_rate.all() else counts[has_rate], dtype=float
        )
        rates /= seconds.to_numpy()
        return pd.DataFrame(rates, seconds.index, seconds.columns, copy=False)

    @property
    def rated_seconds(self) -> pd.DataFrame:
        """The analysed time behind each of the `rates`; NaN where there is no rate."""
        return self._time.rated[1]

    @property
    def weights(self) -> np.ndarray:
        """The `interval_weights` of the `rates`."""
        return self._time.weights

    @property
    def seconds_by_channel(self) -> pd.Series:
        """Each channel's analysed time."""
        return self._time.by_channel

    @cached_property
    def mean_rates(self) -> pd.Series:
        """Each channel's mean rate over the intervals, by their `interval_weights`."""
        means = weighted_mean(self.rates.to_numpy(), self.weights)
        return pd.Series(means, self.rates.columns)

    @cached_property
    def totals(self) -> list[np.ndarray]:
        """Each channel's number of events, for each component."""
        return [counts.to_numpy().sum(axis=0) for counts in self.components]

    @cached_property
    def by_channel(self) -> pd.Series:
        """Each channel's number of events, as in `HFOEvents.counts`."""
        return pd.Series(combined(self.totals), self.seconds.columns)


def interval_weights(seconds: np.ndarray) -> np.ndarray:
    """Return the weight of each interval: its analysed time, in usual intervals. NaN gives 0."""
    share = np.fmax(seconds, 0) / INTERVAL
    is_nearly_usual = (share >= 1 / _NEARLY_USUAL) & (share <= _NEARLY_USUAL)
    return np.where(is_nearly_usual, 1.0, share)


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each column's weighted mean. A NaN must have no weight; a column of them gives NaN."""
    weighted = values * weights
    weighted[np.isnan(values)] = 0
    with np.errstate(invalid="ignore"):
        return weighted.sum(axis=0) / weights.sum(axis=0)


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
    if step:
        return rates_of(*interval_counts(events, kind, step))
    return Counts.of(events, kind).rates


def rates_of(counts: pd.DataFrame, seconds: pd.DataFrame) -> pd.DataFrame:
    """Return the rates per minute of `interval_counts`, NaN where too little was analysed."""
    return SECONDS_PER_MINUTE * counts / _usable_seconds(seconds)


def _usable_seconds(seconds: pd.DataFrame) -> pd.DataFrame:
    """Return the analysed seconds, with NaN where they are too few for a rate."""
    analysed = seconds > 0
    least_seconds = LEAST_SHARE * seconds.max(axis=1)
    long_enough = analysed & seconds.ge(least_seconds, axis=0)
    # A channel that is short of time in every interval keeps them all, or it would have no rate.
    always_short = ~long_enough.any()
    usable = analysed & (long_enough | always_short)
    return seconds.where(usable)


def interval_counts(
    events: HFOEvents, kind: str = FRANDR, step: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the numbers of events and the seconds analysed, laid out as `interval_rates`."""
    counts = Counts.of(events, kind, step)
    return combined(counts.components), counts.seconds


def component_kinds(kind: str) -> tuple[str, ...]:
    """Return the kinds that are counted for a rate. A cross rate is made of two counts."""
    return (SPIKE, HFO) if kind == CROSS else (kind,)


def combined(components: Sequence[Any] | np.ndarray) -> Any:
    """Return a kind's values from those of its `component_kinds`: the only one, or their cross."""
    if len(components) == 1:
        return components[0]
    spikes, hfos = components
    return cross_of(spikes, hfos)


def _check_covered(events: HFOEvents, kind: str) -> None:
    check_option("kind", kind, RATE_KINDS)
    if not check_events(events).covers(kind):
        raise HFOError(f"No {LABELS[kind]} rate is known: {why_unknown(events, kind)}")


def why_unknown(events: HFOEvents, kind: str) -> str:
    """Say why a kind has no rate, and what to do about it."""
    if kind in SPIKE_KINDS and not events.covers(SPIKE):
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
        cuts = np.arange(step, coverage.duration - LEAST_SHARE * step, step)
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
        if min(since_kept_edge, until_end) >= LEAST_SHARE * INTERVAL:
            kept.append(edge)
    return [*kept, last]
