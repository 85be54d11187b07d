"""The conference figure: rates, HFO area, SOZ and resection on the MRI or a template."""

import os
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..clinical.area import HFOArea
from ..clinical.findings import Findings, findings_of
from ..core.channels.names import abbreviate_contacts
from ..core.checks import check_flag
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, FRANDR, HFO, LABELS
from ..core.patient import Patient
from ..core.writing.atomic import staged
from ..imaging.anatomy import Anatomy, read_anatomy
from ..imaging.slices import SLAB
from . import findings_wording as wording
from .anatomy_panels import RESECTION_FILL, VIEWS, Panels, row_of_axes
from .anatomy_text import mask_text, regions_text
from .brain_views import View
from .contact_marks import ContactMarks, check_has_rate, contact_marks
from .html import FILE_DPI
from .html import png_of as png_of  # programs import it from here too
from .review_wording import review_line
from .style import AREA, INK, MARKS, MUTED, area_channels, area_name, canvas, plain, the_area, title

_SLICES = (
    View("Axial", across=0, up=1),
    View("Coronal", across=0, up=2),
    View("Sagittal", across=1, up=2),
)
_WIDTH = 13.0  # inches
_TEXT_BOTTOM = 7.85  # inches; the figure grows upwards from here with the lines of its findings
_HEADING_HEIGHT = 0.85  # inches
_LEFT = 0.25  # inches, of all text
_RIGHT = 12.75
#: Parts of the figure as left, bottom, width and height, in inches.
_VIEW_ROW = (0.2, 4.45, 12.6, 3.1)
_SLICE_ROW = (0.2, 0.75, 10.4, 3.35)
_COLOUR_BAR = (10.95, 3.5, 1.75, 0.16)
_LEGEND_CORNER = (10.85, 3.0)
_FINDINGS_LINE = 0.16  # inches from one line of the findings to the next
_FINDINGS_CHARACTERS = {"normal": 180, "bold": 160}  # in such a line
_NOTE_CHARACTERS = 205  # in a line of the footnote
_SUMMARY_CHARACTERS = 125  # in the line under the heading
_RADIOLOGICAL_CORNER = (10.85, 0.78)
_RADIOLOGICAL = "Radiological slices: the\npatient's left is on the\nright in this row only."
_OUTLINE_NOTES = {
    "given": "",
    "estimated": "The brain's outline is estimated from the whole head.",
    "head": "The outline is the head's, since the brain could not be found.",
}


@fill_doc
def plot_anatomy(
    events: HFOEvents,
    mri: Any = None,
    electrodes: Any = None,
    area: Sequence[str] | HFOArea | None = None,
    *,
    kind: str = FRANDR,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    resection_margin: float | None = None,
    radiological: bool = False,
    fig: Figure | None = None,
) -> Figure:
    """Plot the contacts on the patient's brain or a template, for a surgical conference.

    The upper row has four views of the brain. A view from the side holds only the contacts of that
    hemisphere. The lower row has three slices through the HFO area's busiest contact. The
    patient's left is on the left wherever both sides show, as in the viewer.

    Parameters
    ----------
    events : HFOEvents
        One patient's events. The SOZ and the resected contacts come from its ``patient``.
    mri : path, nibabel image or None
        A T1 image, of the whole head or skull-stripped. Without one, the contacts must be stated
        to be in the frame of MNI152 or fsaverage, and are drawn on that template.
    electrodes : DataFrame, path or montage
        The contacts, from `mne_hfo_plugin.read_electrodes` or as that function takes them.
    area : list of str, HFOArea or None
        The channels of the HFO area, or the rule that finds them. By default ``HFOArea(kind)``.
    kind : {"frandr", "auto", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to show; ``auto`` is the leading marker's. If ``area`` is a rule, its kind is
        shown.
    resection : path, nibabel image or None
        A mask on the MRI. If the patient has no resected contacts, the mask gives them.
    atlas : path, nibabel image or None
        A volume that is non-zero on the brain, such as ``aparc+aseg.mgz``. It gives a cleaner
        outline than an image of the whole head does. If it is FreeSurfer's, regions are named.
    frame : {"scanner", "surface", "voxel", "mni152", "fsaverage"} or None
        The frame of ``electrodes``, if they do not state it.
    resection_margin : float or None
        The mm from the mask up to which a contact counts as resected. By default 0.
    radiological : bool
        Whether the axial and the coronal slice have the patient's left on the right.
    %(fig)s

    Returns
    -------
    Figure
        Its ``savefig`` writes a PNG or a PDF.

    See Also
    --------
    plot_electrodes : The contacts alone, without an image.
    write_report : A report, which has this figure if it is given an MRI.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> head = hfo.simulation.simulate_head(["HL1", "HL2", "HL3"], voxel_size=6)
    >>> marks = pd.DataFrame({"onset": [1.0, 2.0], "duration": 0.05, "channel": "HL2"})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["HL1", "HL2", "HL3"], seconds=60)
    >>> fig = hfo.viz.plot_anatomy(events, head.brain, head.electrodes, ["HL2"], kind="hfo")
    >>> fig.axes[0].get_title()
    'Left hemisphere, from the left'
    """
    area = HFOArea(kind) if area is None else area
    kind = area.kind if isinstance(area, HFOArea) else kind
    check_has_rate(events, HFO if kind == AUTO else kind)
    anatomy = read_anatomy(
        mri, electrodes, resection=resection, atlas=atlas, frame=frame, margin=resection_margin
    )
    return draw_anatomy(events, anatomy, area, kind, fig, radiological=radiological)


def draw_anatomy(
    events: HFOEvents,
    anatomy: Anatomy,
    area: Sequence[str] | HFOArea | Findings,
    kind: str = FRANDR,
    fig: Figure | None = None,
    *,
    radiological: bool = False,
) -> Figure:
    """Draw `plot_anatomy`'s figure of images that have been read.

    The contacts of channels that a rater's random sample undermines get a dashed ring.
    """
    check_flag("radiological", radiological)
    events = anatomy.labelled(events)
    is_drawn_by_rule = isinstance(area, HFOArea | Findings)
    if isinstance(area, HFOArea | Findings):
        findings = findings_of(events, area)
        channels = list(findings.channels or [])
        doubted = findings.undermined
    else:
        findings = findings_of(events, HFOArea(kind))
        channels = area_channels(area)
        doubted = []
    kind = findings.kind
    check_has_rate(events, kind)
    marks = contact_marks(events, anatomy.electrodes, channels, kind, findings.rates[kind], doubted)
    if marks.unplaced:
        warn(f"No contact of {listing(marks.unplaced)} has a place, so the figure lacks them.")
    patient = events.patient or Patient()

    paragraphs = [
        (_method_text(findings, patient, is_drawn_by_rule=is_drawn_by_rule), "normal"),
        (anatomy.caution, "bold"),
        *(_findings_paragraphs(findings) if is_drawn_by_rule else []),
        (regions_text(channels, anatomy.regions, findings.layout), "normal"),
        (mask_text(patient), "normal"),
        (review_line(events, findings if is_drawn_by_rule else channels), "normal"),
    ]
    lines = _wrapped(paragraphs)
    text_top = _TEXT_BOTTOM + _FINDINGS_LINE * len(lines)
    fig = canvas(fig, _WIDTH, text_top + _HEADING_HEIGHT, fixed=True)
    contact, why_there = _slice_contact(marks, events, anatomy)
    _draw_panels(fig, Panels(anatomy, marks), contact, radiological=radiological)
    _draw_key(fig, marks, patient, has_mask=anatomy.mask is not None)
    _write_heading(fig, anatomy, patient, kind, channels)
    for number, (line, weight) in enumerate(lines):
        place = (_LEFT, text_top - _FINDINGS_LINE * number)
        _write(fig, place, line, size=9, weight=weight, color=INK)
    slices = f"The slices go through {contact}, {why_there}."
    _write_footnote(fig, anatomy, marks, channels, slices)
    if radiological:
        _write(fig, _RADIOLOGICAL_CORNER, _RADIOLOGICAL, size=9, weight="bold", color=INK)
    return fig


def anatomy_figure(
    events: HFOEvents,
    anatomy: Anatomy,
    area: HFOArea | Findings,
    *,
    radiological: bool = False,
) -> Figure:
    """Draw the figure for a file: without pyplot, and without the user's style."""
    with matplotlib.style.context("default"):
        return draw_anatomy(events, anatomy, area, fig=Figure(), radiological=radiological)


def check_figure_name(path: Path) -> None:
    """Raise `HFOError` unless `save_figure` can write a file of this name."""
    if path.suffix.lower() not in (".png", ".pdf"):
        raise HFOError(f"Cannot write {path}: the figure's name ends in .png or .pdf.")


def save_figure(fig: Figure, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a figure atomically, as PNG or PDF."""
    path = Path(path)
    check_figure_name(path)
    with (
        staged(path.parent, [path.name], overwrite=overwrite) as scratch,
        matplotlib.style.context("default"),
    ):
        fig.savefig(scratch / path.name, dpi=FILE_DPI)
    return path


def _slice_contact(marks: ContactMarks, events: HFOEvents, anatomy: Anatomy) -> tuple[str, str]:
    """Choose the contact that the slices go through, and say why."""
    rates = marks.table["rate"]
    in_area = rates[marks.table["hfo_area"]].dropna()
    if len(in_area):
        return str(in_area.idxmax()), f"which has the highest rate in {the_area(marks.kind)}"
    if rates.max() > 0:
        return str(rates.idxmax()), "which has the highest rate of the contacts shown"
    if events.covers(HFO):
        rates = contact_marks(events, anatomy.electrodes, [], HFO).table["rate"]
    # Analysed contacts come before the others.
    busiest_first = rates.sort_values(ascending=False, kind="stable").index
    in_soz = busiest_first[marks.table.loc[busiest_first, "soz"].to_numpy(bool)]
    if len(in_soz):
        return str(in_soz[0]), "in the SOZ, since no contact has events of this kind"
    if rates.max() > 0:
        return str(busiest_first[0]), "which has the highest rate of HFOs of any kind"
    return str(busiest_first[0]), "though no contact has events"


def _draw_panels(fig: Figure, panels: Panels, contact: str, *, radiological: bool) -> None:
    sizes = [panels.view_size(view) for view in VIEWS]
    for view, (ax, size) in zip(VIEWS, row_of_axes(fig, _VIEW_ROW, sizes), strict=True):
        panels.draw_view(ax, view, size)
    slices = [replace(view, reversed=radiological and view.across == 0) for view in _SLICES]
    sizes = [panels.slice_size(view) for view in slices]
    for view, (ax, size) in zip(slices, row_of_axes(fig, _SLICE_ROW, sizes), strict=True):
        panels.draw_slice(ax, view, size, contact)


def _draw_key(fig: Figure, marks: ContactMarks, patient: Patient, *, has_mask: bool) -> None:
    ax = fig.add_axes(np.array(_COLOUR_BAR) / np.tile(fig.get_size_inches(), 2))
    fig.colorbar(marks.colours, cax=ax, orientation="horizontal")
    ax.set_title(f"{title(marks.kind)} per min", size=10, color=INK)
    ax.tick_params(labelsize=9)
    by_mask = patient.mask is not None and patient.mask.decides
    entries = marks.legend_entries("Resected, by mask" if by_mask else "Resected")
    if has_mask:
        entries.append(Patch(fc=RESECTION_FILL, ec=MARKS["resected"][1], label="Resection mask"))
    if entries:
        corner = tuple(_LEGEND_CORNER / fig.get_size_inches())
        look = {"frameon": False, "fontsize": 10, "labelspacing": 0.8, "labelcolor": INK}
        fig.legend(handles=entries, loc="upper left", bbox_to_anchor=corner, **look)


def _write_heading(
    fig: Figure, anatomy: Anatomy, patient: Patient, kind: str, channels: list[str]
) -> None:
    top = fig.get_size_inches()[1]
    first, second = top - 0.33, top - 0.6  # the baselines, in inches
    brain = "anatomy" if anatomy.template is None else anatomy.template.label
    heading = f"{title(kind)} rate on the {brain}"
    if patient.id:
        heading += f": {patient.id}"
    _write(fig, (_LEFT, first), heading, size=15, weight="bold", color=INK)
    parts = [f"{area_name(kind)}: {listing(channels) or 'empty'}"]
    for label, contacts in {"SOZ": patient.soz, "Resected": patient.resected}.items():
        if contacts:
            parts.append(f"{label}: {abbreviate_contacts(contacts)}")
    summary = textwrap.shorten(". ".join(parts), _SUMMARY_CHARACTERS, placeholder=" …")
    _write(fig, (_LEFT, second), summary, size=10.5, color=INK)
    disclaimer = "Research software, not a medical device"
    _write(fig, (_RIGHT, first), disclaimer, size=9.5, ha="right", color=MUTED)
    if patient.simulated:
        _write(fig, (_RIGHT, second), "Simulated", size=13, weight="bold", ha="right", color=AREA)


def _method_text(findings: Findings, patient: Patient, *, is_drawn_by_rule: bool) -> str:
    """Name the pseudonym, the marker, the rule, the minutes analysed and the ratio."""
    settings = findings.settings
    rule = settings.rule if is_drawn_by_rule else "none, since the area was given"
    facts = {"Patient": patient.id or "no pseudonym", "Marker": LABELS[findings.kind], "Rule": rule}
    if findings.area is not None:
        facts["Analysed"] = f"{findings.area.minutes:,.1f} min"
    if is_drawn_by_rule and not np.isnan(ratio := replace(findings, patient=patient).ratio):
        facts["Resection ratio"] = f"{ratio:.2f}"
    return " ".join(f"{name}: {fact}." for name, fact in facts.items())


def _findings_paragraphs(findings: Findings) -> list[tuple[str, str]]:
    """Say why the marker leads, what its area rests on, and the others; each with its weight."""
    basis = wording.basis_text(findings)
    sentences = [f"The area rests on {basis}."] if basis else []
    sentences += wording.explanation_lines(findings)
    return [
        (wording.caution_text(findings), "bold"),
        (" ".join(sentences), "normal"),
        (wording.markers_text(findings), "normal"),
    ]


def _wrapped(paragraphs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Break paragraphs into lines, each of which keeps its weight."""
    return [
        (line, weight)
        for text, weight in paragraphs
        for part in text.splitlines()
        for line in textwrap.wrap(part, _FINDINGS_CHARACTERS[weight])
    ]


def _write_footnote(
    fig: Figure, anatomy: Anatomy, marks: ContactMarks, channels: list[str], slices: str
) -> None:
    frame = "scanner" if anatomy.template is None else "the template's"
    sentences = [
        "Each contact has the highest rate of its channels.",
        "In the views, contacts show through the brain, so their depth cannot be seen.",
        "A view from the side holds only that side of the estimated midline.",
        slices,
        f"They show the contacts within {SLAB:g} mm, in {frame} coordinates.",
        _OUTLINE_NOTES[anatomy.brain.source],
    ]
    if marks.unplaced:
        sentences.append(f"Not shown, for want of coordinates: {listing(marks.unplaced, 5)}.")
    if lost := [channel for channel in channels if channel in marks.unplaced]:
        sentences.append(f"Of {the_area(marks.kind)}, the figure lacks {listing(lost, 5)}.")
    note = textwrap.fill(" ".join(filter(None, sentences)), _NOTE_CHARACTERS)
    _write(fig, (_LEFT, 0.64), note, size=8, va="top", color=MUTED)


def _write(fig: Figure, inches: tuple[float, float], text: str, **look: Any) -> None:
    fig.text(*inches / fig.get_size_inches(), plain(text), **look)
