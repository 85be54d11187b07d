"""The folder that ``hfo detect`` writes."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import channel_table
from ..clinical.focality import not_focal_text
from ..core.errors import HFOError, warn
from ..core.events import HFOEvents
from ..core.events import files as event_files
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, LABELS, RIPPLE
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..core.writing.atomic import check_writable, staged
from ..core.writing.tsv import write_tsv
from ..io.clinical_tables.electrode_tables import Coordinates, coordinates_beside
from ..viz.report import report_page
from .analysis import Analysis, noting_warnings

#: The sidecar comes last, so its presence shows that the others are whole.
FILES = ("channels.tsv", "report.html", *event_files.file_names(Path("events.tsv")))


def area_for(
    events: HFOEvents, kind: str | None = None, rule: str = "percentile", query: str | None = None
) -> HFOArea:
    """Return the area's estimator. By default for FRandR, or the nearest kind analysed."""
    if kind is None:
        kinds = (FRANDR, RIPPLE, FAST_RIPPLE, HFO)
        covered = list(filter(events.covers, kinds))
        kind = (covered or kinds)[0]
        if kind != FRANDR:
            warn(f"There is no FRandR rate, so the HFO area is drawn from the {LABELS[kind]} rate.")
    return HFOArea(kind, rule, query=query)


def area_channels(events: HFOEvents, area: HFOArea) -> list[str] | None:
    """Return the area's channels, or None with a warning if its kind was not analysed."""
    area.counted(events)  # a bad parameter or query is an error
    try:
        return area.predict(events)
    except HFOError as error:
        warn(f"There is no HFO area. {error}")
        return None


def map_places(coordinates: Coordinates | None) -> pd.DataFrame | None:
    """Return the contacts' places for a map, unless they may be voxels, whose sides are unknown."""
    if coordinates is None or not (coordinates.points < 0).any(axis=None):
        return None
    return coordinates.in_mm()


@obeys_verbose
def write_results(
    events: HFOEvents,
    out: str | os.PathLike[str],
    *,
    area: HFOArea | None = None,
    notes: Sequence[str] = (),
    coordinates: Coordinates | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> list[str] | None:
    """Write ``events.tsv`` with its sidecar, ``channels.tsv`` and ``report.html``: all or none.

    With `coordinates`, the report has a map, and ``electrodes.tsv`` is written for the viewer.

    Returns
    -------
    list of str or None
        The HFO area; None if its kind was not analysed.
    """
    area = area_for(events) if area is None else area
    channels = area_channels(events, area)
    copy = coordinates is not None and coordinates.path.parent.resolve() != Path(out).resolve()
    names = (*(("coordsystem.json", "electrodes.tsv") if copy else ()), *FILES)
    with staged(Path(out), names, overwrite=overwrite) as scratch:
        if coordinates and copy:
            coordinates.write(scratch)
        event_files.write(scratch / "events.tsv", **events.parts())
        write_tsv(channel_table(events, channels), scratch / "channels.tsv")
        page = report_page(events, area, notes, map_places(coordinates))
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return channels


def _why_empty(events: HFOEvents, area: HFOArea) -> str:
    if (area.counted(events).rates([area.kind]) > 0).any(axis=None):
        return "empty, since no channel passes the rule's threshold"
    among = "" if area.query is None else " among the events that match the query"
    return f"empty, since the {LABELS[area.kind]} rate is 0 on every analysed channel{among}"


def detect_and_write(
    patient: Patient,
    out: Path,
    analysis: Analysis,
    *,
    kind: str | None = None,
    rule: str = "percentile",
    query: str | None = None,
    overwrite: bool = False,
) -> str:
    """Run the main job for one patient, and return a few lines that say what came of it."""
    check_writable(out, FILES, overwrite=overwrite)
    with noting_warnings() as notes:
        events = analysis.run(patient)
        area = area_for(events, kind, rule, query)
        link = next(iter(events.coverage.values())).link
        places = analysis.coordinates or (coordinates_beside(Path(link["path"])) if link else None)
        channels = write_results(
            events, out, area=area, notes=notes, coordinates=places, overwrite=overwrite
        )
    found = "unknown" if channels is None else ", ".join(channels) or _why_empty(events, area)
    scores = events.channel_scores
    positive = scores.index[scores["positive"] == 1] if "positive" in scores else None
    if positive is not None:
        found += f"\nPositive channels: {', '.join(positive) or 'none'}"
    caution = ""
    if channels is not None and not area.explain(events).focal:
        caution = not_focal_text(area.kind, bool(channels)) + "\n"
    return (
        f"{caution}{repr(events).removeprefix('<HFOEvents | ').removesuffix('>')}\n"
        f"HFO area ({LABELS[area.kind]}, {area.rule} rule): {found}\n"
        f"Report: {out / 'report.html'}"
    )
