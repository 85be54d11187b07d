"""What a review leaves: the tables with its verdicts, the truth, and its step in the history."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.errors import warn
from ...core.events import HFOEvents
from ...core.events.counting import counted_rows
from ...core.events.kinds import COUNTED, FAST_RIPPLE, HFO, SPIKE, SPIKE_RIPPLE
from ...core.events.table import (
    FAST_RIPPLE_COLUMNS,
    RecordingName,
    stack_rows,
    with_fast_ripple_columns,
)
from ...core.events.time_index import bounds_of, overlaps
from ...core.intervals import Intervals
from ...core.units import SECONDS_PER_MINUTE
from .counts import Sampled, Tally
from .files import REJECTED, UNREVIEWED, Action
from .state import ReviewState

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


#: Times in each recording and channel.
Times = dict[tuple[RecordingName, str], Intervals]

_NO_TIME = np.zeros((0, 2))


def times_of(rows: pd.DataFrame) -> Times:
    """Return the time that some events take up."""
    bounds = np.column_stack(bounds_of(rows))
    places = rows.groupby(["recording", "channel"]).indices
    return {place: intervals.merge(bounds[members]) for place, members in places.items()}


def read_times(events: HFOEvents, stretches: pd.DataFrame) -> Times:
    """Return the analysed time within the stretches that were read."""
    times = {}
    for (recording, channel), rows in stretches.groupby(["recording", "channel"]):
        read = intervals.merge(rows[["start", "stop"]].to_numpy(float))
        analysed = events.coverage[recording].spans[channel]
        times[recording, channel] = intervals.intersect(read, analysed)
    return times


def overlapping(rows: pd.DataFrame, times: Times) -> np.ndarray:
    """Say of each event whether any of it lies in these times."""
    starts, stops = bounds_of(rows)
    found = np.zeros(len(rows), bool)
    for place, members in rows.groupby(["recording", "channel"]).indices.items():
        spans = times.get(place, _NO_TIME)
        found[members] = overlaps(spans, starts[members], stops[members])
    return found


def where_read(marks: HFOEvents, stretches: pd.DataFrame, unjudged: pd.DataFrame) -> HFOEvents:
    """Return the marks with only the time that was read, less that of unjudged detections."""
    read = read_times(marks, stretches)
    unjudged = unjudged[overlapping(unjudged, read)]
    if len(unjudged):
        warn(
            f"{unjudged.index.nunique()} detections in the stretches that were read have no "
            "verdict, so their time is left out of the marks. Judge them to have it counted."
        )
    table = marks.to_data_frame()
    table = table[overlapping(table, read)]
    unknown = times_of(unjudged)
    marked = times_of(table)
    known: Times = {}
    for (recording, channel), spans in read.items():
        spans = intervals.subtract(spans, unknown.get((recording, channel), _NO_TIME))
        # A mark that crosses the edge of a stretch is known whole.
        spans = intervals.merge(np.vstack([spans, marked.get((recording, channel), _NO_TIME)]))
        analysed = marks.coverage[recording].spans[channel]
        known[recording, channel] = intervals.intersect(spans, analysed)

    coverage = {}
    for name, item in marks.coverage.items():
        spans_of = {channel: known.get((name, channel), _NO_TIME) for channel in item.spans}
        unread = {channel: "not read" for channel in item.spans if (name, channel) not in known}
        skipped = {**unread, **item.skipped}
        coverage[name] = replace(item, spans=spans_of, skipped=skipped, timed=True, excerpts=True)
    parts = marks.parts()
    parts.update(table=table, coverage=coverage)
    for part in ("spikes", "rejected"):
        parts[part] = parts[part][overlapping(parts[part], read)]
    return HFOEvents(**parts, signals=marks.signals)


#: The kinds of rate whose events a rater judges.
REVIEWED_KINDS = (*COUNTED, SPIKE_RIPPLE, SPIKE)
STEP_NAME = "review"
#: A step in which all of these are 0 or missing is that of an empty review.
_WORK_DONE = ("events", "moved", "spikes_accepted", "spikes_rejected", "candidates")

Step = Mapping[str, Any]


class Checked(NamedTuple):
    """What a review says of one kind's events, on each channel of which it says anything."""

    tallies: dict[str, Tally]
    sampled: dict[str, Sampled]


def review_step(
    events: HFOEvents, state: ReviewState, actions: list[Action], rater: str | None
) -> dict[str, Any]:
    """Return the history's step for a review.

    Its ``parameters`` count the ``events`` with a verdict, the detections that are ``accepted``,
    ``rejected`` and ``unjudged``, and the events ``added`` and ``moved``. Where there are any, they
    count the rejected ``candidates`` that were judged, those of them ``rescued``, the verdicts on
    spikes, and the verdicts that have ``followed`` their events to a new detection.

    Its ``samples`` hold the counts from which each channel's precision follows, and its ``tallies``
    each kind's `Tally` by channel. Release 0.2 wrote no tallies, and 0.1 only ``events``.
    """
    revisions = state.revisions.values()
    judged = [event for event in revisions if event.review != UNREVIEWED]
    detections = [event for event in judged if not event.added]
    added = [event for event in judged if event.added and event.review != REJECTED]
    rejected = sum(event.review == REJECTED for event in detections)
    parameters = {
        "events": len(judged),
        "rater": rater,
        "accepted": len(detections) - rejected,
        "rejected": rejected,
        "unjudged": len(events) - len(detections),
        "added": len(added),
        "moved": sum(event.moved for event in revisions),
        "blinded": _blinding(state, actions),
    }
    if followed := sum(event.followed for event in (*judged, *state.spike_verdicts.values())):
        parameters["followed"] = followed
    dismissed = state.dismissed - state.rescued.keys()
    if candidates := len(dismissed) + sum(event.rescued for event in judged):
        parameters["candidates"] = candidates
        parameters["rescued"] = sum(event.rescued for event in added)
    if state.spike_verdicts:
        parameters |= _spike_numbers(state)
    checked = checked_in(state, filter(events.covers, REVIEWED_KINDS))
    return {
        "name": STEP_NAME,
        "parameters": parameters,
        "samples": [
            _saved_sample(state, kind, each.sampled)
            for kind, each in checked.items()
            if each.sampled
        ],
        "tallies": {
            kind: {channel: tally._asdict() for channel, tally in each.tallies.items()}
            for kind, each in checked.items()
            if each.tallies
        },
    }


def _spike_numbers(state: ReviewState) -> dict[str, int]:
    judged = len(state.spike_verdicts)
    rejected = len(state.rejected_spikes())
    return {
        "spikes_accepted": judged - rejected,
        "spikes_rejected": rejected,
        "spikes_unjudged": len(state.spikes.table) - judged,
    }


def _blinding(state: ReviewState, actions: list[Action]) -> str:
    """Say whether the rater was blinded when judging, marking and moving: yes, no or partly."""
    on_events = [action for action, row in zip(actions, state.rows, strict=True) if row is not None]
    blinded = [action["blinded"] for action in on_events]
    if not any(blinded):
        return "no"
    return "yes" if all(blinded) else "partly"


def _saved_sample(state: ReviewState, kind: str, sampled: dict[str, Sampled]) -> dict[str, Any]:
    """Return a kind's counts with the detector's rates, whether or not it was ``drawn`` for it."""
    rates = detected_totals(state.events, kind)["rate"]
    channels = [
        {
            "channel": channel,
            **counts._asdict(),
            "rate": None if pd.isna(rates[channel]) else float(rates[channel]),
        }
        for channel, counts in sorted(sampled.items())
    ]
    return {"kind": kind, "drawn": kind in state.samples, "channels": channels}


def detected_totals(events: HFOEvents, kind: str) -> pd.DataFrame:
    """Return the number ``detected`` on each channel, and its ``rate`` over all recordings."""
    counts = events.counts(kind)[kind]
    seconds = events.seconds.where(counts.notna()).groupby("channel").sum(min_count=1)
    detected = counted_rows(events.to_data_frame(), events.spikes, kind)["channel"].value_counts()
    totals = pd.DataFrame(index=pd.Index(events.channels, name="channel"))
    totals["detected"] = detected.reindex(totals.index, fill_value=0)
    totals["rate"] = SECONDS_PER_MINUTE * counts.groupby("channel").sum(min_count=1) / seconds
    return totals


def is_empty_review(step: Step) -> bool:
    """Say whether a review's step records that nothing was done."""
    return not any(map(step["parameters"].get, _WORK_DONE))


def review_steps(events: HFOEvents) -> list[Step]:
    """Return the reviews in the history, but for any in which nothing was done."""
    steps: list[Step] = [step for step in events.history if step.get("name") == STEP_NAME]
    return [step for step in steps if not is_empty_review(step)]


def checked_in(state: ReviewState, kinds: Iterable[str]) -> dict[str, Checked]:
    """Return what a review that is under way says of some kinds."""
    return {kind: Checked(state.tallies(kind), state.sampled(kind)) for kind in kinds}


def checked_before(events: HFOEvents, kinds: Iterable[str]) -> dict[str, Checked] | None:
    """Return what the events' last review says of some kinds; None if they have had none."""
    steps = review_steps(events)
    if not steps:
        return None
    step = steps[-1]
    samples = {sample["kind"]: sample["channels"] for sample in step.get("samples", [])}
    checked = {}
    for kind in kinds:
        if "tallies" in step:
            saved = step["tallies"].get(kind, {})
            tallies = {channel: Tally(**counts) for channel, counts in saved.items()}
        else:
            tallies = _tallies_from_tables(events, kind)
        sampled = {
            counts["channel"]: Sampled(counts["detected"], counts["judged"], counts["confirmed"])
            for counts in samples.get(kind, [])
        }
        checked[kind] = Checked(tallies, sampled)
    return checked


def _tallies_from_tables(events: HFOEvents, kind: str) -> dict[str, Tally]:
    """Count the verdicts in events that an earlier release saved. Nobody could judge spikes."""
    table = events.to_data_frame()
    rejected = events.rejected
    if kind == SPIKE or "review" not in table:
        return {}
    kept = counted_rows(table, events.spikes, kind)
    is_unjudged = kept["review"] == UNREVIEWED
    rows = {
        "accepted": kept[~is_unjudged],
        "rejected": counted_rows(rejected[rejected["reason"] == STEP_NAME], events.spikes, kind),
        "unjudged": kept[is_unjudged],
    }
    counts = {outcome: own["channel"].value_counts() for outcome, own in rows.items()}
    return {
        channel: Tally(**{outcome: int(own.get(channel, 0)) for outcome, own in counts.items()})
        for channel in events.channels
    }
