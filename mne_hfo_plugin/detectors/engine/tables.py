"""From a scan's detections, in samples, to rows of events."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.events.kinds import SPIKE
from ...core.events.table import empty_table, with_fast_ripple_columns
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray, IntArray
from .detections import Detections, select


def event_rows(
    found: Detections | None,
    analysed: Mapping[str, Intervals],
    sfreq: float,
    distinct: Sequence[str] = (),
) -> pd.DataFrame:
    """Return one row for each event, spike or rejected candidate, sorted by onset and channel.

    Detections that differ in a `distinct` column are different events even where they overlap.
    """
    if found is None:
        return with_fast_ripple_columns(empty_table("reason").drop(columns="recording"))
    found = _stitched(found, distinct)
    found = select(found, _in_analysed_time(found, analysed))
    start = found.pop("start")
    stop = found.pop("stop")
    channel_number = found.pop("channel")
    del found["epoch"]

    names = np.array(list(analysed), object)
    columns = {
        "onset": start / sfreq,
        "duration": (stop - start) / sfreq,
        "channel": names[channel_number],
        **_with_fast_ripples_in_seconds(found, sfreq),
    }
    alphabetical_rank = np.argsort(np.argsort(names))
    order = np.lexsort((alphabetical_rank[channel_number], start))
    table = pd.DataFrame({name: _column(values[order]) for name, values in columns.items()})
    return with_fast_ripple_columns(table)


def _column(values: np.ndarray) -> pd.Series:
    """Make a column, which is text if it holds objects, even when they are all None."""
    return pd.Series(values, dtype="str" if values.dtype == object else None)


def _with_fast_ripples_in_seconds(found: Detections, sfreq: float) -> Detections:
    """Replace the fast ripples' start and stop with their onset and duration, in the same place."""
    out = {}
    for name, values in found.items():
        if name == "fast_ripple_start":
            out["fast_ripple_onset"] = values / sfreq
        elif name == "fast_ripple_stop":
            out["fast_ripple_duration"] = (values - found["fast_ripple_start"]) / sfreq
        else:
            out[name] = values
    return out


def _stitched(found: Detections, distinct: Sequence[str]) -> Detections:
    """Count once an event on the border of two epochs, which both have seen."""
    reasons, _ = pd.factorize(found["reason"])
    is_spike = found["kind"] == SPIKE
    # Two rows can be the same event only if they agree in all of these.
    keys = [found["channel"], reasons, is_spike, *(found[name] for name in distinct)]
    order = np.lexsort([found["epoch"], found["start"], *keys])
    found = select(found, order)

    overlaps_previous = found["start"][1:] < found["stop"][:-1]
    repeats_previous = overlaps_previous & (np.diff(found["epoch"]) != 0)
    for key in keys:
        sorted_key = key[order]
        repeats_previous &= sorted_key[1:] == sorted_key[:-1]
    if not repeats_previous.any():
        return found

    first_rows = np.flatnonzero(np.r_[True, ~repeats_previous])
    stitched = select(found, first_rows)
    stitched["stop"] = np.maximum.reduceat(found["stop"], first_rows)
    if "fast_ripple_stop" in found:
        stitched["fast_ripple_stop"] = _fast_ripple_stops(found, first_rows)
    return stitched


def _fast_ripple_stops(found: Detections, first: IntArray) -> FloatArray:
    """Return where the fast ripple of each `first` row ends, as far as its repeats saw it go on."""
    start = found["fast_ripple_start"]
    stop = found["fast_ripple_stop"]
    rows_in_group = np.diff(first, append=len(stop))
    first_stop = np.repeat(stop[first], rows_in_group)
    continues = start < first_stop  # False where either row has no fast ripple
    return np.maximum.reduceat(np.where(continues, stop, first_stop), first)


def _in_analysed_time(found: Detections, analysed: Mapping[str, Intervals]) -> np.ndarray:
    """Mark the detections in analysed time: one detector of a union may have skipped an epoch."""
    keep = np.ones(len(found["start"]), bool)
    spans = list(analysed.values())
    rows_by_channel = pd.Series(found["channel"]).groupby(found["channel"]).indices
    for number, rows in rows_by_channel.items():
        analysed_by_start = intervals.length_before(spans[number], found["start"][rows])
        analysed_by_stop = intervals.length_before(spans[number], found["stop"][rows])
        keep[rows] = analysed_by_stop > analysed_by_start
    return keep
