"""The events, the spikes and the rejected candidates as a review leaves them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...core.events import HFOEvents
from ...core.events.kinds import FAST_RIPPLE, HFO
from ...core.events.table import FAST_RIPPLE_COLUMNS, stack_rows, with_fast_ripple_columns
from .review_files import REJECTED, UNREVIEWED
from .review_state import ReviewState

#: The ``reason`` under which a spike that the rater rejected is kept.
_REJECTED_SPIKE = "false spike, by the review"


def one_event(state: ReviewState, row: int) -> pd.Series:
    """Return one row as it now stands; see `Review.event`."""
    event = state.event_of(row)
    if (
        event
        and row in state.revisions
        and (event.added or event.moved or event.kind != state.kinds[row])
    ):
        return revised_rows(state, [row]).loc[row]  # its measures change too
    listed = next(
        each for each in (state.detections, state.spikes, state.candidates) if each.has(row)
    )
    cells = listed.cells(row) | {"review": state.verdict_on(row)}
    if event:
        cells |= {name: getattr(event, name) for name in ("onset", "duration", "kind")}
    if row in state.rescued and cells["review"] != REJECTED:
        cells["reason"] = None
    if state.detections.has(row) and state.is_on_spike(row) != listed.is_on_spike(row):
        cells["with_spike"] = state.is_on_spike(row)
    return pd.Series(cells, name=row, dtype=object)


def judged_spikes(state: ReviewState) -> pd.DataFrame:
    """Return the spikes that have a verdict; see `Review.decided_spikes`."""
    rows = np.array(list(state.spike_verdicts), int)
    verdicts = pd.array([spike.review for spike in state.spike_verdicts.values()], "str")
    return state.spikes.table.iloc[rows - state.spikes.first].set_axis(rows).assign(review=verdicts)


def labelled_events(state: ReviewState, revised: pd.DataFrame, step: dict[str, Any]) -> HFOEvents:
    """Return all events with their verdicts; see `Review.labelled`."""
    table = state.table.assign(review=UNREVIEWED)
    beside_judged_spikes = filter(
        state.detections.has, state.counts.standings.keys() - state.revisions
    )
    _correct_with_spike(state, table, beside_judged_spikes)
    if len(revised):
        untouched = table.drop(revised.index, errors="ignore")
        order = np.argsort(np.concatenate([untouched.index, revised.index]))
        table = stack_rows([untouched, revised]).iloc[order]
    if state.marked_rows:
        table["added"] = np.arange(len(table)) >= len(state.table)
    events = state.events.with_table(table, step=step)
    if not state.rescued and not state.rejected_spikes():
        return events
    return HFOEvents(**events.parts() | _spikes_and_rejected(state), signals=events.signals)


def _spikes_and_rejected(state: ReviewState) -> dict[str, pd.DataFrame]:
    """Take the rescued out of the rejected candidates, and put the rejected spikes in."""
    spikes = state.spikes.table
    false = [row - state.spikes.first for row in state.rejected_spikes()]
    rejected = state.candidates.table.drop([row - state.candidates.first for row in state.rescued])
    if false:
        false_spikes = spikes.iloc[false].assign(kind=HFO, reason=_REJECTED_SPIKE)
        rejected = stack_rows([part for part in (rejected, false_spikes) if len(part)])
    return {"spikes": spikes.drop(false), "rejected": rejected}


def revised_rows(state: ReviewState, chosen: list[int]) -> pd.DataFrame:
    """Return some of the revised events with all of the table's columns, and ``review``."""
    detected = [row for row in chosen if state.detections.has(row)]
    added = [row for row in chosen if not state.detections.has(row)]
    rows = state.table.loc[detected]
    if added:
        rows = stack_rows([rows, _blank_rows(state, added)]).set_axis([*detected, *added])
    events = [state.revisions[row] for row in rows.index]
    rows = rows.assign(
        onset=np.array([event.onset for event in events], float),
        duration=np.array([event.duration for event in events], float),
        kind=pd.array([event.kind for event in events], "str"),
        review=pd.array([event.review for event in events], "str"),
    )
    _correct_with_spike(state, rows, rows.index)
    has_new_bounds = np.array([event.moved or event.added for event in events], bool)
    if has_new_bounds.any():
        rows = _following_bounds(state, rows, has_new_bounds)
    return with_fast_ripple_columns(rows)[rows.columns]


def _correct_with_spike(state: ReviewState, table: pd.DataFrame, rows: Iterable[int]) -> None:
    """Change ``with_spike`` in those of some rows where the review has. The unknown stay so."""
    if "with_spike" not in table:
        return
    for row in rows:
        as_detected = state.detections.has(row) and state.detections.is_on_spike(row)
        if state.is_on_spike(row) != as_detected:
            table.loc[row, "with_spike"] = not as_detected


def _blank_rows(state: ReviewState, added: list[int]) -> pd.DataFrame:
    """Return rows for added events, which have none of the detector's measures."""
    events = [state.revisions[row] for row in added]
    known = {
        "recording": [event.recording for event in events],
        "channel": [event.channel for event in events],
        "with_spike": False,
    }
    return pd.DataFrame({name: known[name] for name in known if name in state.table})


def _following_bounds(state: ReviewState, rows: pd.DataFrame, changed: np.ndarray) -> pd.DataFrame:
    """Correct the columns that repeat an event's bounds, or lie within them."""
    if "sample" in rows:
        sfreqs = {name: item.sfreq or np.nan for name, item in state.events.coverage.items()}
        samples = (rows["onset"] * rows["recording"].map(sfreqs)).round()
        rows["sample"] = rows["sample"].mask(changed, samples)
        if rows["sample"].notna().all():
            rows["sample"] = rows["sample"].astype(state.table["sample"].dtype)
    bounds = ["fast_ripple_onset", "fast_ripple_duration"]
    if set(bounds) <= set(rows.columns):
        start = rows["fast_ripple_onset"]
        stop = start + rows["fast_ripple_duration"]
        cut_off = (stop <= rows["onset"]) | (start >= rows["onset"] + rows["duration"])
        measures = rows.columns.intersection(list(FAST_RIPPLE_COLUMNS))
        rows.loc[changed & cut_off, measures] = np.nan
        # A lone fast ripple's bounds are then filled in from its row's.
        rows.loc[changed & (rows["kind"] == FAST_RIPPLE), bounds] = np.nan
    return rows
