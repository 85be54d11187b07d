"""The kind of data that a model learned from, so that another kind is noticed."""

from collections.abc import Iterable, Mapping
from typing import Any

from .channels.labels import layout_with
from .errors import listing, warn
from .events.container import HFOEvents
from .layout import Layout, layout_of_events

Context = dict[str, list[str]]


def describe_signals(
    channels: list[str], sfreqs: Iterable[float | None], layout: Layout | None = None
) -> Context:
    """Return the montage, as the channels' names show it, and the sampling rates."""
    layout = layout_with(channels, layout)
    pairs = sum(len(layout.contacts(channel)) == 2 for channel in channels)
    return {
        "montage": ["bipolar" if 2 * pairs > len(channels) else "referential"],
        "sampling rate": [f"{sfreq / 1000:.2g} kHz" for sfreq in sfreqs if sfreq],
    }


def pooled(contexts: Iterable[Context]) -> Context:
    """Return all that any of several contexts holds."""
    found: Context = {}
    for context in contexts:
        found |= {name: sorted({*found.get(name, ()), *values}) for name, values in context.items()}
    return found


def name_with_revision(step: Mapping[str, Any]) -> str:
    """Return a described estimator's name, with any revision of its own or of a union's members.

    A first revision has the bare name, under which all models of release 0.1 know their detector.
    """
    if "revision" in step:
        return f"{step['name']} (revision {step['revision']})"
    members = step.get("parameters", {}).get("detectors") or ()
    revised = [name_with_revision(member) for _, member in members if "revision" in member]
    return f"{step['name']} with {' and '.join(revised)}" if revised else step["name"]


def context_of(cohort: Iterable[HFOEvents]) -> Context:
    """Return the detectors, montages and sampling rates behind some patients' events."""
    return pooled(
        describe_signals(
            events.channels,
            (item.sfreq for item in events.coverage.values()),
            layout_of_events(events),
        )
        | {"detector": [name_with_revision(events.detector)] if events.detector else []}
        for events in cohort
    )


def in_context(events: HFOEvents, learned: Mapping[str, list[str]]) -> HFOEvents:
    """Return the events, having warned of whatever the model did not meet in training."""
    for name, values in context_of([events]).items():
        if learned.get(name) and (new := [value for value in values if value not in learned[name]]):
            warn(f"The model learned with the {name} {listing(learned[name])}, not {listing(new)}.")
    return events
