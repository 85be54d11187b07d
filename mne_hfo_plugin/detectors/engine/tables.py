"""From a scan's detections, in samples, to rows of events."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.events.kinds import SPIKE
from ...core.events.table import empty_table, with_fast_ripple_columns
from ...core.intervals import Intervals
from ...dsp.compiled import FloatArray, IntArray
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
    found = dict(_stitched(found, distinct))
    found = select(found, _inside(found, analysed))
    start, stop, number = found.pop("start"), found.pop("stop"), found.pop("channel")
    del found["epoch"]
    found = _with_fast_ripples_in_seconds(found, sfreq)
    names = np.array(list(analysed), object)
    columns = {"onset": start / sfreq, "duration": (stop - start) / sfreq, "channel": names[number]}
    order = np.lexsort((np.argsort(np.argsort(names))[number], start))
    table = pd.DataFrame(
        {
            name: pd.Series(values[order], dtype="str" if values.dtype == object else None)
            for name, values in (columns | found).items()
        }
    )
    return with_fast_ripple_columns(table)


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
    keys = [found["channel"], reasons, found["kind"] == SPIKE, *(found[name] for name in distinct)]
    order = np.lexsort([found["epoch"], found["start"], *keys])
    found = select(found, order)
    repeat = (found["start"][1:] < found["stop"][:-1]) & (np.diff(found["epoch"]) != 0)
    for key in keys:
        repeat &= key[order][1:] == key[order][:-1]
    if not repeat.any():
        return found
    first = np.flatnonzero(np.r_[True, ~repeat])
    stitched = select(found, first) | {"stop": np.maximum.reduceat(found["stop"], first)}
    if "fast_ripple_stop" in found:
        stitched["fast_ripple_stop"] = _fast_ripple_stops(found, first)
    return stitched


def _fast_ripple_stops(found: Detections, first: IntArray) -> FloatArray:
    """Return where the fast ripple of each `first` row ends, as far as its repeats saw it go on."""
    start, stop = found["fast_ripple_start"], found["fast_ripple_stop"]
    rows_in_group = np.diff(first, append=len(stop))
    first_stop = np.repeat(stop[first], rows_in_group)
    continues = start < first_stop  # False where either row has no fast ripple
    return np.maximum.reduceat(np.where(continues, stop, first_stop), first)


def _inside(found: Detections, analysed: Mapping[str, Intervals]) -> np.ndarray:
    """Mark the detections in analysed time: one detector of a union may have skipped an epoch."""
    keep = np.ones(len(found["start"]), bool)
    spans = list(analysed.values())
    for number, rows in (
        pd.DataFrame({"channel": found["channel"]}).groupby("channel").indices.items()
    ):
        before, after = (
            intervals.length_before(spans[number], found[edge][rows]) for edge in ("start", "stop")
        )
        keep[rows] = after > before
    return keep
