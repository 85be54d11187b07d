"""The patient report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..clinical.area import HFOArea
from ..core.errors import HFOError
from ..core.estimators import describe
from ..core.events import HFOEvents
from ..core.kinds import BANDS, KINDS, LABELS
from .events import plot_gallery
from .html import image, render, write_page
from .rates import channel_rows, plot_rates


def write_report(
    events: HFOEvents,
    path: str | os.PathLike[str],
    *,
    area: HFOArea | None = None,
    notes: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """Write one patient's report, as an HTML file that needs no network.

    Parameters
    ----------
    events : HFOEvents
        The patient's events.
    path : path
        The file to write.
    area : HFOArea or None
        How to find the HFO area. By default ``HFOArea()``.
    notes : list of str
        Cautions to show below the summary.
    overwrite : bool
        Whether to replace a file that exists.
    """
    return write_page(report_page(events, area, notes), path, overwrite=overwrite)


def report_page(events: HFOEvents, area: HFOArea | None = None, notes: Sequence[str] = ()) -> str:
    """Return the page that `write_report` writes."""
    area = HFOArea() if area is None else area
    analysed = any(item.covers(area.kind) for item in events.coverage.values())
    channels = area.predict(events) if analysed else None
    patient = events.patient
    gallery, no_gallery = None, "There are no events."
    try:
        gallery = image(plot_gallery, events) if len(events) else None
    except HFOError as error:
        no_gallery = f"The signal is not at hand. {error}"
    return render(
        "patient.html",
        heading="HFO report" + (f": {patient.id}" if patient and patient.id else ""),
        simulated=bool(patient and patient.simulated),
        summary=_summary(events, area, channels),
        notes=notes,
        rate_figures=[
            image(plot_rates, events, channels, channels=row)
            for row in channel_rows(events.channels)
        ],
        gallery=gallery,
        no_gallery=no_gallery,
        recordings=_recordings(events),
        skipped=events.skipped.groupby("reason")["channel"].unique().to_dict(),
        steps=[_step(step) for step in _steps(events, area)],
        versions=events.versions,
    )


def _summary(events: HFOEvents, area: HFOArea, channels: list[str] | None) -> dict[str, str]:
    kind = LABELS[area.kind]
    if channels is None:
        found = f"Unknown: the {kind} band was not analysed"
    else:
        found = ", ".join(channels) or f"Empty: there are no {kind} events"
    sizes = events.to_data_frame()["kind"].value_counts()
    kinds = ", ".join(f"{sizes[kind]:,} {LABELS[kind]}" for kind in KINDS if kind in sizes)
    analysed = events.seconds[events.seconds > 0].index.unique("channel")
    return {
        "HFO area": found,
        "Defined by": f"{kind} rate, {area.rule} rule",
        "Events": f"{len(events):,} on {len(analysed)} channels" + (f" ({kinds})" if kinds else ""),
    }


def _recordings(events: HFOEvents) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "duration": item.duration,
            "analysed": max(item.seconds()),
            "sfreq": f"{item.sfreq:g}" if item.sfreq else "n/a",
            "bands": "; ".join(
                f"{LABELS[kind]} {item.bands[kind][0]:.4g}-{item.bands[kind][1]:.4g} Hz"
                if kind in item.bands
                else f"{LABELS[kind]} not analysed"
                for kind in {**BANDS, **item.bands}
            ),
        }
        for name, item in events.coverage.items()
    ]


def _steps(events: HFOEvents, area: HFOArea) -> list[Mapping[str, Any]]:
    link = next((item.link for item in events.coverage.values() if item.link), None)
    detector = [events.detector] if events.detector else []
    return [*(link["steps"] if link else []), *detector, *events.history, describe(area)]


def _step(step: Mapping[str, Any]) -> dict[str, str]:
    given = {name: value for name, value in step["parameters"].items() if value is not None}
    text = ", ".join(f"{name} = {value}" for name, value in given.items())
    return {"name": step["name"], "parameters": text or "defaults"}
