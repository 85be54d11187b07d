"""What the events' history records of a review, so that a report needs only the events."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...core.events import HFOEvents
from ...core.events.counting import counted_rows
from ...core.events.kinds import COUNTED, SPIKE, SPIKE_RIPPLE
from ...core.units import SECONDS_PER_MINUTE
from .review_counts import Sampled, Tally
from .review_files import REJECTED, UNREVIEWED, Action
from .review_state import ReviewState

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
