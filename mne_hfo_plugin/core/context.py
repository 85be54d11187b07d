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
    n_pairs = sum(len(layout.contacts(channel)) == 2 for channel in channels)
    return {
        "montage": ["bipolar" if n_pairs > len(channels) / 2 else "referential"],
        "sampling rate": [f"{sfreq / 1000:.2g} kHz" for sfreq in sfreqs if sfreq],
    }


def pooled(contexts: Iterable[Context]) -> Context:
    """Return all that any of several contexts holds."""
    found: Context = {}
    for context in contexts:
        for name, values in context.items():
            found[name] = sorted({*found.get(name, ()), *values})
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
    return pooled(_context_of_patient(events) for events in cohort)


def _context_of_patient(events: HFOEvents) -> Context:
    sfreqs = [coverage.sfreq for coverage in events.coverage.values()]
    context = describe_signals(events.channels, sfreqs, layout_of_events(events))
    context["detector"] = [name_with_revision(events.detector)] if events.detector else []
    return context


def in_context(events: HFOEvents, learned: Mapping[str, list[str]]) -> HFOEvents:
    """Return the events, having warned of whatever the model did not meet in training."""
    for name, values in context_of([events]).items():
        known = learned.get(name, [])
        new = [value for value in values if value not in known]
        if known and new:
            warn(f"The model learned with the {name} {listing(known)}, not {listing(new)}.")
    return events
