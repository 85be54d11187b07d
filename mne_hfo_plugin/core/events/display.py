"""How events show themselves in a terminal and in a notebook."""

from html import escape

import numpy as np

from ..errors import listing
from ..feedback.notes import ignoring_warnings
from ..units import SECONDS_PER_MINUTE, three_digits
from .kinds import HFO, KINDS, LABELS, SPIKE
from .readable import ReadableEvents

#: The channels whose rates a notebook shows: enough to see whether one stands out.
_BUSIEST = 5


def summary(events: ReadableEvents) -> dict[str, str]:
    """Return the main facts, each under its heading."""
    sizes = events.to_data_frame()["kind"].value_counts()
    kinds = ", ".join(f"{sizes[kind]} {LABELS[kind]}" for kind in KINDS if kind in sizes)
    seconds = sum(max(item.seconds(), default=0) for item in events.coverage.values())
    minutes = seconds / SECONDS_PER_MINUTE
    time = "unknown time" if np.isnan(minutes) else f"{three_digits(minutes)} min"
    facts = {"Events": f"{len(events)} events" + (f" ({kinds})" if kinds else "")}
    if events.covers(SPIKE):
        facts["Spikes"] = _counted(len(events.spikes), "spike")
    facts["Channels"] = _counted(len(events.channels), "channel")
    facts["Analysed"] = f"{time} in {_counted(len(events.coverage), 'recording')}"
    if events.detector:
        facts["Detector"] = events.detector["name"]
    return facts


def summary_html(events: ReadableEvents) -> str:
    """Return the `summary` as a table, with the busiest channels and those left out."""
    facts = summary(events)
    counts = events.counts(HFO)[HFO].dropna()
    minutes = events.seconds.loc[counts.index] / SECONDS_PER_MINUTE
    rates = counts.groupby("channel").sum() / minutes.groupby("channel").sum()
    busiest = rates[rates > 0].nlargest(_BUSIEST)
    if len(busiest):
        facts["Most HFOs per min"] = listing(f"{name}: {x:.3g}" for name, x in busiest.items())
    if len(events.skipped):
        facts["Left out or skipped"] = listing(events.skipped["channel"].unique())
    if events.history:
        facts["Then"] = listing(step.get("name", "a step") for step in events.history)
    cell = 'style="text-align: left; padding-right: 1em"'
    rows = "".join(
        f"<tr><th {cell}>{heading}</th><td {cell}>{escape(str(text))}</td></tr>"
        for heading, text in facts.items()
    )
    return f'<table class="table"><tr><th {cell} colspan="2">HFOEvents</th></tr>{rows}</table>'


def show_figures() -> None:
    """Show pyplot's figures. Where there is no screen, do nothing."""
    from matplotlib import pyplot

    with ignoring_warnings(message=".*non-interactive"):
        pyplot.show()


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
