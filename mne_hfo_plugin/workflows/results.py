"""The folder that ``hfo detect`` writes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import channel_table
from ..clinical.focality import not_focal_text
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events import files as event_files
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, LABELS, RIPPLE
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..core.writing.atomic import check_writable, staged
from ..core.writing.tsv import write_tsv
from ..imaging.anatomy import Anatomy, read_anatomy
from ..imaging.contact_images import scanner_sidecar
from ..imaging.electrodes import contact_channels
from ..io.clinical_tables.electrode_tables import Coordinates, coordinates_beside
from ..io.signals.raw_layouts import layout_of
from ..viz.anatomy import png_of, save_figure
from ..viz.other_kind import kind_to_try_in
from ..viz.report import check_needs_mri, report_figure, report_page
from .analysis import Analysis, noting_warnings
from .recorded_area import record_area

#: The sidecar comes last, so its presence shows that the others are whole.
FILES = ("channels.tsv", "report.html", *event_files.file_names(Path("events.tsv")))
_PNG = "anatomy.png"
_PDF = "anatomy.pdf"
#: The conference figure, which is written if there is an MRI.
FIGURES = (_PNG, _PDF)
_CONTACT_FILES = ("coordsystem.json", "electrodes.tsv")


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
    anatomy: Anatomy | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> list[str] | None:
    """Write ``events.tsv`` with its sidecar, ``channels.tsv`` and ``report.html``: all or none.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    out : path
        The folder to write in.
    area : HFOArea or None
        How to find the HFO area. By default from the FRandR rate, or the nearest kind analysed.
    notes : list of str
        Cautions to show in the report.
    coordinates : Coordinates or None
        The contacts' places. With them the report has a map, and ``electrodes.tsv`` is written for
        the viewer.
    anatomy : Anatomy or None
        What ``mne_hfo_plugin.imaging.anatomy.read_anatomy`` gives. With it the report has the
        conference figure, which is also written as ``anatomy.png`` and ``anatomy.pdf``.
    overwrite : bool
        Whether to replace earlier results.
    verbose : bool, str, int or None
        How much is said, as in MNE.

    Returns
    -------
    list of str or None
        The HFO area; None if its kind was not analysed.

    See Also
    --------
    mne_hfo_plugin.write_report : Write the report alone.
    mne_hfo_plugin.read_events : Read the events back.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": range(1, 21), "duration": 0.05, "channel": "HL2"})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["HL1", "HL2", "HL3"], seconds=60)
    >>> hfo.workflows.write_results(events, "results", area=hfo.HFOArea("hfo"))
    ['HL2']
    """
    out = Path(out)
    area = area_for(events) if area is None else area
    channels = area_channels(events, area)
    names = _file_names(out, coordinates)
    with staged(out, names, overwrite=overwrite) as scratch:
        if coordinates is not None and _CONTACT_FILES[0] in names:
            if anatomy is not None:  # the frame is settled now, and the viewer need not guess it
                sidecar = scanner_sidecar(anatomy.electrodes.attrs.get("image", "mri"))
                coordinates = Coordinates(coordinates.path, anatomy.electrodes, sidecar)
            coordinates.write(scratch)
        event_files.write(scratch / "events.tsv", **events.parts())
        record_area(scratch / "events.tsv", area)
        write_tsv(channel_table(events, channels), scratch / "channels.tsv")
        figure = None if anatomy is None else report_figure(events, anatomy, area)
        png = None
        if figure is not None:
            png = png_of(figure)
            (scratch / _PNG).write_bytes(png)
            save_figure(figure, scratch / _PDF)
        page = report_page(events, area, notes, map_places(coordinates), png)
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return channels


def _file_names(out: Path, coordinates: Coordinates | None) -> tuple[str, ...]:
    """Return the files of a result. An earlier run's figures go even if there are no new ones."""
    is_elsewhere = coordinates is not None and coordinates.path.parent.resolve() != out.resolve()
    return (*(_CONTACT_FILES if is_elsewhere else ()), *FIGURES, *FILES)


def _coordinates_of(patient: Patient, analysis: Analysis) -> Coordinates | None:
    """Return the coordinates that were given, or else those beside the first recording."""
    if analysis.coordinates is not None:
        return analysis.coordinates
    recording = patient.recordings[0]
    return coordinates_beside(Path(recording)) if isinstance(recording, str | os.PathLike) else None


def _check_contacts_are_recorded(anatomy: Anatomy, patient: Patient, analysis: Analysis) -> None:
    raw = analysis.open(patient.recordings[0])
    placed = anatomy.electrodes.dropna().index
    if not contact_channels(placed, raw.ch_names, layout_of(raw)).any(axis=None):
        raise HFOError(
            f"None of the contacts {listing(placed, 3)} is in the recording, which has "
            f"{listing(raw.ch_names, 3)}. Give this patient's table of contacts."
        )


def _why_empty(events: HFOEvents, area: HFOArea) -> str:
    if (area.counted(events).rates([area.kind]) > 0).any(axis=None):
        return "empty, since no channel passes the rule's threshold"
    among = "" if area.query is None else " among the events that match the query"
    why = f"empty, since the {LABELS[area.kind]} rate is 0 on every analysed channel{among}"
    if other := kind_to_try_in(area.counted(events), area.kind):
        why += (
            f"\nThere are {LABELS[other]} events. For their area, give --kind {other}, or choose "
            "that kind in the viewer's Area box."
        )
    return why


def detect_and_write(
    patient: Patient,
    out: Path,
    analysis: Analysis,
    *,
    kind: str | None = None,
    rule: str = "percentile",
    query: str | None = None,
    mri: Any = None,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    overwrite: bool = False,
) -> str:
    """Run the main job for one patient, and return a few lines that say what came of it.

    The images are read and checked first, so that a fault in them wastes no detection.
    """
    check_writable(out, _file_names(out, analysis.coordinates), overwrite=overwrite)
    check_needs_mri(mri, resection=resection, atlas=atlas, frame=frame)
    with noting_warnings() as notes:
        places = analysis.coordinates
        anatomy = None
        if mri is not None:
            places = _coordinates_of(patient, analysis)
            anatomy = read_anatomy(mri, places, resection=resection, atlas=atlas, frame=frame)
            _check_contacts_are_recorded(anatomy, patient, analysis)
        events = analysis.run(patient)
        area = area_for(events, kind, rule, query)
        link = next(iter(events.coverage.values())).link
        if places is None and link:
            places = coordinates_beside(Path(link["path"]))
        channels = write_results(
            events,
            out,
            area=area,
            notes=notes,
            coordinates=places,
            anatomy=anatomy,
            overwrite=overwrite,
        )
    summary = _summary(events, area, channels) + f"\nReport: {out / 'report.html'}"
    if (out / _PNG).exists():
        summary += f"\nFigure: {out / _PNG} and {_PDF}"
    return summary


def _summary(events: HFOEvents, area: HFOArea, channels: list[str] | None) -> str:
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
        f"HFO area ({LABELS[area.kind]}, {area.rule} rule): {found}"
    )
