"""The signal around events, read in one pass through each recording."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelContacts, layout_with
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..core.intervals import Intervals
from ..dsp.array_types import FloatArray, IntArray
from ..dsp.compiled import kernel
from ..preprocessing.reopening import open_signal

#: Windows that start within one block of so many seconds are read from the recording together.
_BLOCK_SECONDS = 10.0
#: A new read begins after about so many seconds without a window, which need not be read.
_GAP_SECONDS = 1.0
#: The samples in a batch of windows, roughly (8 MB).
_BATCH_VALUES = 1 << 20
#: A filter's edge may lie at this share of half the sampling rate, at most.
_NYQUIST_SHARE = 0.99


@dataclass(frozen=True)
class Windows:
    """The signal around a batch of events from one recording."""

    #: The label of each window's row in the table of events.
    rows: IntArray
    #: The windows end to end, in volts.
    samples: FloatArray
    #: Window ``n`` is ``samples[edges[n] : edges[n + 1]]``.
    edges: IntArray
    sfreq: float
    #: Hz. The highest frequency that the recording carries.
    ceiling: float


class _Places(NamedTuple):
    """Where windows lie in a recording. Each field has one number for each window."""

    #: The channel's row in the recording.
    channel: IntArray
    #: The window's samples, which may reach into a gap or beyond the recording.
    start: IntArray
    stop: IntArray
    #: The part of those that was analysed, and is read.
    read_start: IntArray
    read_stop: IntArray

    def take(self, which: slice) -> "_Places":
        return _Places(*(field[which] for field in self))


def event_windows(
    events: HFOEvents, margin: float, *, centred: bool = False, table: pd.DataFrame | None = None
) -> Iterator[Windows]:
    """Yield the signal around events, in batches.

    Where a window reaches a gap or a recording's end, the signal is mirrored through that point.

    Parameters
    ----------
    events : HFOEvents
        The events, whose signal must be at hand or where `open_signal` finds it.
    margin : float
        The seconds to read before and after each event.
    centred : bool
        Whether to count the margins from the event's middle, so that all windows are equally long.
    table : DataFrame or None
        Other rows to read than the events' own.
    """
    if table is None:
        table = events.to_data_frame()
    with progress("Reading events", len(table)) as advance:
        for name, unsorted_rows in table.groupby("recording", sort=False):
            rows = unsorted_rows.sort_values("onset", kind="stable")
            raw = open_signal(events, name)
            sfreq = raw.info["sfreq"]
            ceiling = min(_NYQUIST_SHARE * sfreq / 2, raw.info["lowpass"])

            start, stop = _window_bounds(rows, sfreq, margin, centred)
            first, end = _analysed_spans(rows, events.coverage[name].spans, sfreq, raw.n_times)
            places = _Places(
                channel=_channel_rows(events, rows["channel"], raw.ch_names),
                start=start,
                stop=stop,
                read_start=np.clip(start, first, end - 1),
                read_stop=np.clip(stop, first + 1, end),
            )
            batch_numbers = np.cumsum(stop - start) // _BATCH_VALUES
            for batch in _equal_runs(batch_numbers):
                samples, edges = _read_windows(raw, places.take(batch), margin)
                labels = rows.index.to_numpy()[batch]
                yield Windows(labels, samples, edges, sfreq, ceiling)
                advance(len(labels))


def _window_bounds(
    rows: pd.DataFrame, sfreq: float, margin: float, centred: bool
) -> tuple[IntArray, IntArray]:
    """Return the first sample of each row's window, and the one after its last."""
    onset = rows["onset"].to_numpy()
    duration = rows["duration"].to_numpy()
    if centred:
        first = np.rint((onset + duration / 2) * sfreq).astype(np.int64)
        stop = first
    else:
        first = np.rint(onset * sfreq).astype(np.int64)
        length = np.rint(duration * sfreq).astype(np.int64)
        stop = first + np.maximum(length, 1)
    margin_samples = round(margin * sfreq)
    return first - margin_samples, stop + margin_samples


def _analysed_spans(
    rows: pd.DataFrame, spans: Mapping[str, Intervals], sfreq: float, n_times: int
) -> tuple[IntArray, IntArray]:
    """Return the first and the stop sample of the analysed span in which each event lies."""
    first = np.zeros(len(rows), np.int64)
    stop = np.full(len(rows), n_times, np.int64)
    middles = (rows["onset"] + rows["duration"] / 2).to_numpy()
    for channel, positions in rows.groupby("channel").indices.items():
        analysed = spans[channel]
        if len(analysed):
            last_begun = np.searchsorted(analysed[:, 0], middles[positions], side="right") - 1
            bounds = np.rint(analysed[np.maximum(last_begun, 0)] * sfreq)
            first[positions] = bounds[:, 0]
            stop[positions] = bounds[:, 1]
    return first.clip(0, n_times - 1), stop.clip(1, n_times)


def _channel_rows(events: HFOEvents, channels: pd.Series, names: list[str]) -> IntArray:
    """Return the place of each of `channels` among a signal's `names`, however they are spelt."""
    places = pd.Index(names).get_indexer(channels)
    if (places >= 0).all():
        return places
    layout = layout_with(names, ChannelContacts.of_events(events).layout)
    place_of_key = {layout.key(name): place for place, name in enumerate(names)}
    for channel in channels.unique():
        if layout.key(channel) not in place_of_key:
            raise HFOError(f"The signal has no channel {channel!r}. Give it the events' montage.")
    return np.array([place_of_key[layout.key(channel)] for channel in channels])


def _equal_runs(numbers: IntArray) -> list[slice]:
    """Return a slice for each run of equal numbers."""
    changes = np.flatnonzero(np.diff(numbers)) + 1
    bounds = [0, *changes.tolist(), len(numbers)]
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def _read_windows(
    raw: mne.io.BaseRaw, places: _Places, margin: float
) -> tuple[FloatArray, IntArray]:
    """Return windows end to end, and their edges. Those that lie close together share one read."""
    sfreq = raw.info["sfreq"]
    edges = np.append(0, np.cumsum(places.stop - places.start))
    samples = np.empty(edges[-1])

    follows_gap = np.diff(places.start, prepend=0) > (_GAP_SECONDS + 2 * margin) * sfreq
    block_numbers = places.start // round(_BLOCK_SECONDS * sfreq)
    read_numbers = np.cumsum(follows_gap) + block_numbers
    for run in _equal_runs(read_numbers):
        group = places.take(run)
        picks, data_rows = np.unique(group.channel, return_inverse=True)
        data_start = group.read_start.min()
        data = raw.get_data(picks, data_start, group.read_stop.max())
        _copy_windows(
            data,
            data_rows,
            group.start - data_start,
            group.read_start - data_start,
            group.read_stop - data_start,
            samples,
            edges[run.start : run.stop + 1],
        )
    return samples, edges


@kernel
def _copy_windows(
    data: FloatArray,
    data_rows: IntArray,
    start: IntArray,
    read_start: IntArray,
    read_stop: IntArray,
    out: FloatArray,
    edges: IntArray,
) -> None:
    """Copy each window from `data` to its `edges` in `out`, with zeros for missing samples.

    Beyond the samples that may be read, the signal is reflected through the first or the last of
    them, in both time and voltage. That continues its value and its slope, so no filter rings.
    """
    for window in range(len(data_rows)):
        row = data[data_rows[window]]
        first = read_start[window]
        last = read_stop[window] - 1
        for offset in range(edges[window + 1] - edges[window]):
            sample = start[window] + offset
            if sample < first:
                value = 2 * row[first] - row[min(2 * first - sample, last)]
            elif sample > last:
                value = 2 * row[last] - row[max(2 * last - sample, first)]
            else:
                value = row[sample]
            out[edges[window] + offset] = value if np.isfinite(value) else 0.0
