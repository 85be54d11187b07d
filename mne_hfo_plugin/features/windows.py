"""The signal around events, read in one pass through each recording."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.channels.labels import ChannelContacts, layout_with
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..core.intervals import Intervals
from ..dsp.compiled import FloatArray, IntArray, kernel
from ..preprocessing.reopening import open_signal

_BLOCK = 10.0  # s read at a time, at most
_SKIP = 1.0  # s without events that are not worth reading through
_BATCH_VALUES = 1 << 20


@dataclass(frozen=True)
class Windows:
    """The windows of some rows, end to end in `samples`, the nth from ``edges[n]``. In volts."""

    rows: IntArray
    samples: FloatArray
    edges: IntArray
    sfreq: float
    ceiling: float


def event_windows(
    events: HFOEvents, margin: float, *, centred: bool = False, table: pd.DataFrame | None = None
) -> Iterator[Windows]:
    """Yield batches of windows: each event with `margin` seconds on each side, or of its middle.

    Where a window reaches a gap or a recording's end, the signal is mirrored through that point.
    A `table` gives other rows to read than the events' own.
    """
    table = events.to_data_frame() if table is None else table
    with progress("Reading events", len(table)) as advance:
        for name, rows in table.groupby("recording", sort=False):
            raw = open_signal(events, name)
            sfreq, rows = raw.info["sfreq"], rows.sort_values("onset", kind="stable")
            onset, duration = rows["onset"].to_numpy(), rows["duration"].to_numpy()
            first = np.rint((onset + centred * duration / 2) * sfreq).astype(np.int64)
            length = np.maximum(np.rint(duration * sfreq), 1).astype(np.int64) * (not centred)
            start, stop = first - round(margin * sfreq), first + length + round(margin * sfreq)
            low, high = _limits(rows, events.coverage[name].spans, sfreq, raw.n_times)
            channels = pd.Index(raw.ch_names).get_indexer(rows["channel"])
            channels = (
                channels
                if (channels >= 0).all()
                else _respelled(events, rows["channel"], raw.ch_names)
            )
            ceiling = min(0.99 * sfreq / 2, raw.info["lowpass"])
            begin, end = np.clip(start, low, high - 1), np.clip(stop, low + 1, high)
            for batch in _runs(np.cumsum(stop - start) // _BATCH_VALUES):
                edges = np.r_[0, np.cumsum((stop - start)[batch])]
                samples = np.empty(edges[-1])
                pauses = np.cumsum(np.diff(start[batch], prepend=0) > (_SKIP + 2 * margin) * sfreq)
                for part in _runs(pauses + start[batch] // round(_BLOCK * sfreq)):
                    i = batch[part]
                    picks, which = np.unique(channels[i], return_inverse=True)
                    at = begin[i].min()
                    data = raw.get_data(picks, at, end[i].max())
                    _cut(
                        data,
                        which,
                        start[i] - at,
                        begin[i] - at,
                        end[i] - at,
                        samples,
                        edges[part[0] : part[-1] + 2],
                    )
                yield Windows(rows.index.to_numpy()[batch], samples, edges, sfreq, ceiling)
                advance(len(batch))


def _runs(labels: IntArray) -> list[IntArray]:
    return np.split(np.arange(len(labels)), np.flatnonzero(np.diff(labels)) + 1)


def _respelled(events: HFOEvents, channels: pd.Series, names: list[str]) -> IntArray:
    key = layout_with(names, ChannelContacts.of_events(events).layout).key
    numbers = {key(name): number for number, name in enumerate(names)}
    for channel in channels.unique():
        if key(channel) not in numbers:
            raise HFOError(f"The signal has no channel {channel!r}. Give it the events' montage.")
    return np.array([numbers[key(channel)] for channel in channels])


def _limits(
    rows: pd.DataFrame, spans: Mapping[str, Intervals], sfreq: float, n_times: int
) -> IntArray:
    """Return the first and the stop sample of the analysed stretch in which each event lies."""
    limits = np.tile([[0], [n_times]], len(rows))
    middles = (rows["onset"] + rows["duration"] / 2).to_numpy()
    for channel, i in rows.groupby("channel").indices.items():
        if len(own := spans[channel]):
            which = np.searchsorted(own[:, 0], middles[i], side="right") - 1
            limits[:, i] = np.rint(own[np.maximum(which, 0)].T * sfreq)
    return limits.clip([[0], [1]], [[n_times - 1], [n_times]])


@kernel
def _cut(
    data: FloatArray,
    which: IntArray,
    start: IntArray,
    begin: IntArray,
    end: IntArray,
    out: FloatArray,
    edges: IntArray,
) -> None:
    for k in range(len(which)):
        row, first, last = data[which[k]], begin[k], end[k] - 1
        for i in range(edges[k + 1] - edges[k]):
            at = start[k] + i
            if at < first:
                value = 2 * row[first] - row[min(2 * first - at, last)]
            elif at > last:
                value = 2 * row[last] - row[max(2 * last - at, first)]
            else:
                value = row[at]
            out[edges[k] + i] = value if np.isfinite(value) else 0.0
