"""The folder that ``hfo detect`` writes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import channel_table
from ..clinical.cohort import default_kind
from ..clinical.findings import Findings, findings_of
from ..clinical.rates import why_unknown
from ..core.choices import RESECTION_MARGIN, TEMPLATE_FRAMES
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events import files as event_files
from ..core.events.kinds import AUTO, FRANDR, LABELS
from ..core.feedback.notes import noting_warnings
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..core.writing.atomic import check_writable
from ..core.writing.tsv import write_tsv
from ..imaging.anatomy import Anatomy, Implantation, read_implantation
from ..imaging.bids_electrodes import settled_sidecar
from ..imaging.electrodes import contact_channels
from ..imaging.masks import channel_regions
from ..io.clinical_tables.electrode_tables import Coordinates, coordinates_beside
from ..io.signals.raw_layouts import layout_of
from ..viz import findings_wording as wording
from ..viz.anatomy import save_figure
from ..viz.anatomy_text import mask_text, regions_text, resection_text
from ..viz.html import png_of
from ..viz.report import report_figure, report_page
from .account import describe_account
from .analysis import Analysis
from .folders import in_order_of_time
from .saved_case import VOLUMES, SavedCase
from .saved_reviews import reviews_sentence, staged_result

#: The sidecar comes last, so its presence shows that the others are whole.
FILES = ("channels.tsv", "report.html", *event_files.file_names(Path("events.tsv")))
#: The hidden folder from which an interrupted or repeated search goes on.
_PARTS = ".parts"
_PNG = "anatomy.png"
_PDF = "anatomy.pdf"
#: The conference figure, which is written if there is an MRI or a template.
FIGURES = (_PNG, _PDF)
CONTACTS = "electrodes.tsv"
_CONTACT_FILES = ("coordsystem.json", CONTACTS)
#: The sidecar's entry with the digest of the contacts' table, if that was written with the result.
_COPIED_CONTACTS = "ElectrodesSHA256"


def _default_area(events: HFOEvents) -> HFOArea:
    kind = default_kind([events])
    if kind != FRANDR:
        warn(f"There is no FRandR rate, so the HFO area is drawn from the {LABELS[kind]} rate.")
    return HFOArea(kind)


def map_places(coordinates: Coordinates | None) -> pd.DataFrame | None:
    """Return the contacts' places for a map, unless they may be voxels, whose sides are unknown."""
    if coordinates is None or not (coordinates.points < 0).any(axis=None):
        return None
    return coordinates.in_mm()


@fill_doc
@obeys_verbose
def write_results(
    events: HFOEvents,
    out: str | os.PathLike[str],
    *,
    area: HFOArea | Findings | None = None,
    notes: Sequence[str] = (),
    coordinates: Coordinates | None = None,
    anatomy: Implantation | None = None,
    analysis: Analysis | None = None,
    sources: Mapping[str, Any] | None = None,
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
        ``hfo detect`` gives ``HFOArea("auto")``.
    notes : list of str
        Cautions to show in the report.
    coordinates : Coordinates or None
        The contacts' places. With them the report has a map, and ``electrodes.tsv`` is written for
        the viewer. If they are stated to be in a template's frame, they are drawn on it.
    anatomy : Anatomy or None
        What ``mne_hfo_plugin.imaging.anatomy.read_anatomy`` gives. With it the report has the
        conference figure, which is also written as ``anatomy.png`` and ``anatomy.pdf``. Its mask
        gives the resected contacts, if the patient has none.
    analysis : Analysis or None
        What found the events. It is saved with them, so that ``--like`` can repeat it.
    sources : dict or None
        The paths of the patient's labels and images, by the command's names, to be saved too.
    overwrite : bool
        Whether to replace earlier results.
    %(verbose)s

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
    if anatomy is None:
        with noting_warnings() as doubts:
            anatomy = read_implantation(None, coordinates)
        notes = list(dict.fromkeys([*notes, *doubts]))
    findings = findings_of(events, _default_area(events) if area is None else area)
    if anatomy is not None and anatomy.mask is not None:
        events = anatomy.labelled(events)
        findings = replace(findings, patient=events.patient or findings.patient)
    if findings.area is None:
        reason = why_unknown(events, findings.kind)
        warn(f"There is no HFO area. No {LABELS[findings.kind]} rate is known: {reason}")
    names = _file_names(out, coordinates)
    account = describe_account(analysis, findings.settings, sources, notes)
    with staged_result(events, out, names, overwrite=overwrite) as scratch:
        copied = None
        if coordinates is not None and CONTACTS in names:
            if anatomy is not None:  # the frame is settled now, and the viewer need not guess it
                image = "mri" if isinstance(anatomy, Anatomy) else None
                sidecar = settled_sidecar(anatomy.electrodes, coordinates.system, image)
                coordinates = Coordinates(coordinates.path, anatomy.electrodes, sidecar)
            coordinates.write(scratch)
            copied = event_files.digest(scratch / CONTACTS)
        entries: dict[str, Any] = {"Account": account, _COPIED_CONTACTS: copied}
        event_files.write(scratch / "events.tsv", **events.parts(), **entries)
        regions = None
        if anatomy is not None and anatomy.regions is not None:
            regions = channel_regions(anatomy.regions, events.channels, findings.layout)
        channels = channel_table(events, findings.hfo_area, findings.spike_area, regions)
        write_tsv(channels, scratch / "channels.tsv")
        figure = report_figure(events, anatomy, findings)
        png = None
        if figure is not None:
            png = png_of(figure)
            (scratch / _PNG).write_bytes(png)
            save_figure(figure, scratch / _PDF)
        page = report_page(events, findings, notes, map_places(coordinates), png, anatomy)
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return findings.hfo_area


def _file_names(out: Path, coordinates: Coordinates | None) -> tuple[str, ...]:
    """Return the files of a result. What an earlier run wrote goes, even if nothing replaces it."""
    if coordinates is None:
        has_contacts = _holds_copied_contacts(out)
    else:
        has_contacts = coordinates.path.parent.resolve() != out.resolve()
    return (*(_CONTACT_FILES if has_contacts else ()), *FIGURES, *FILES)


def _holds_copied_contacts(out: Path) -> bool:
    """Say whether a folder's table of contacts is an earlier run's copy, and not the user's own."""
    try:
        sidecar = event_files.read_sidecar(out / "events.tsv") or {}
        return sidecar.get(_COPIED_CONTACTS) == event_files.digest(out / CONTACTS)
    except (HFOError, OSError):
        return False


def _coordinates_of(patient: Patient, analysis: Analysis, frame: str | None) -> Coordinates | None:
    """Return the coordinates that were given, or else those beside the first recording.

    Of several tables there, that of the `frame` is taken, or else that of the patient's own.
    """
    if analysis.coordinates is not None:
        return analysis.coordinates
    recording = patient.recordings[0]
    if not isinstance(recording, str | os.PathLike):
        return None
    return coordinates_beside(Path(recording), [frame] if frame else [])


def _check_contacts_are_recorded(
    anatomy: Implantation, patient: Patient, analysis: Analysis
) -> None:
    raw = analysis.read(patient.recordings[0], patient.id)
    placed = anatomy.electrodes.dropna().index
    if not contact_channels(placed, raw.ch_names, layout_of(raw)).any(axis=None):
        raise HFOError(
            f"None of the contacts {listing(placed, 3)} is in the recording, which has "
            f"{listing(raw.ch_names, 3)}. Give this patient's table of contacts."
        )


def _absolute(source: Any) -> Path | None:
    """Return a file's path from any folder; None for what is no file."""
    return Path(source).absolute() if isinstance(source, str | os.PathLike) else None


def detect_and_write(
    patient: Patient,
    out: Path,
    analysis: Analysis,
    *,
    area: HFOArea | None = None,
    kind: str | None = None,
    rule: str = "percentile",
    query: str | None = None,
    labels: str | Path | None = None,
    mri: Any = None,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    resection_margin: float | None = None,
    in_order: bool = True,
    overwrite: bool = False,
) -> str:
    """Run the main job for one patient, and return a few lines that say what came of it.

    The settings and the images are checked first, so that a fault in them wastes no detection.
    `labels` is the file that the patient's labels were read from. Recordings that are not
    `in_order`, as those of a folder, are put in their order of time. Without resected labels,
    the contacts within `resection_margin` mm of the mask `resection` are the resected ones.
    `kind`, `rule` and `query` stand for an `area`, as they did in release 0.2.
    """
    area = HFOArea(kind or AUTO, rule, query=query) if area is None else area
    area.check_parameters()
    analysis.check_parameters()
    paths = {"labels": labels, "mri": mri, "resection": resection, "atlas": atlas}
    sources: dict[str, Any] = {name: _absolute(value) for name, value in paths.items()}
    sources |= {"frame": frame, "patient": patient.id}
    if resection is not None and resection_margin is None:
        resection_margin = RESECTION_MARGIN
    sources["resection_margin"] = resection_margin
    sources["recordings"] = list(filter(None, map(_absolute, patient.recordings)))
    check_writable(out, _file_names(out, analysis.coordinates), overwrite=overwrite)
    if reviews := reviews_sentence(out):
        warn(f"{reviews} It will be replaced, and verdicts follow the events that are still found.")
    with noting_warnings() as notes:
        if not in_order and len(patient.recordings) > 1:
            read = partial(analysis.read, patient=patient.id)
            patient = patient.with_recordings(in_order_of_time(patient.recordings, read))
        places = analysis.coordinates
        anatomy = None
        options: dict[str, Any] = {"resection": resection, "atlas": atlas, "frame": frame}
        if any(value is not None for value in (mri, resection_margin, *options.values())):
            places = _coordinates_of(patient, analysis, frame)
            anatomy = read_implantation(mri, places, **options, margin=resection_margin)
        if anatomy is not None:
            _check_contacts_are_recorded(anatomy, patient, analysis)
        events = analysis.run(patient, keep=out / _PARTS)
        if anatomy is not None:
            events = anatomy.labelled(events)
        findings = findings_of(events, area)
        link = next(iter(events.coverage.values())).link
        if places is None and link:
            places = coordinates_beside(Path(link["path"]), TEMPLATE_FRAMES)
        write_results(
            events,
            out,
            area=findings,
            notes=notes,
            coordinates=places,
            anatomy=anatomy,
            analysis=analysis,
            sources=sources,
            overwrite=overwrite,
        )
    images = {name: sources[name] for name in VOLUMES if sources.get(name)}
    if images:
        SavedCase(out, events).link_images(images, findings.patient.mask)
    summary = _summary(events, findings, anatomy) + f"\nReport: {out / 'report.html'}"
    if (out / _PNG).exists():
        summary += f"\nFigure: {out / _PNG} and {_PDF}"
    return summary


def _summary(events: HFOEvents, findings: Findings, anatomy: Implantation | None = None) -> str:
    """Return what the command says: the area first, then the markers and what was analysed."""
    lines = wording.summary_lines(findings)
    if other := wording.kind_to_try(findings):
        lines.append(f"There are {LABELS[other]} events. For their area, give --kind {other}.")
    if anatomy and (regions := regions_text(findings.channels, anatomy.regions, findings.layout)):
        lines.append(f"Regions: {regions}.")
    if mask := mask_text(findings.patient):
        lines += [f"Resection: {resection_text(findings)}.", mask]
    scores = events.channel_scores
    if "positive" in scores:
        positive = scores.index[scores["positive"] == 1]
        lines.append(f"Positive channels: {', '.join(positive) or 'none'}")
    extent = repr(events).removeprefix("<HFOEvents | ").removesuffix(">")
    return "\n".join([*lines, *wording.marker_lines(findings), extent])
