"""All patients' areas on one template brain, and an account of those that are not on it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from nibabel.affines import apply_affine

from ..core.choices import FSAVERAGE, MNI152
from ..core.errors import listing
from ..core.events import HFOEvents
from ..core.layout import layout_of_events
from ..imaging.electrodes import contact_channels
from ..imaging.templates import TEMPLATES, template_of
from .anatomy_panels import VIEWS, draw_brain, frame_panel, row_of_axes, write_side
from .name_places import label_points
from .style import INK, MUTED, OUTCOMES, canvas

_SIZE = (12.0, 4.2)  # inches
_VIEW_ROW = (0.1, 0.5, 11.8, 3.1)  # left, bottom, width and height, in inches
_MARGIN = 13.0  # mm around the brain, for names and letters
_MOST_NAMES = 12  # patients in a view; more names would hide the marks
_XYZ = list("xyz")
_NOT_ANALYSED = "Not shown, since this marker was not analysed"
_EMPTY = "Analysed, but with an empty area"
_NO_TEMPLATE = "Not shown, for want of coordinates in a template's frame"
_NO_PLACE = "Not shown, since no contact of the area has a place"
_PARTLY = "Shown without the area's channels that have no place"
_MOVED = "Moved from fsaverage (MNI305) to MNI152 by FreeSurfer's matrix"


@dataclass(frozen=True)
class PlacedArea:
    """One patient's area, as the middle of each channel's contacts in mm of MNI152."""

    patient: str
    places: pd.DataFrame
    seizure_free: bool | None
    focal: bool


@dataclass(frozen=True)
class CohortMap:
    """The areas that can be drawn, and the patients of whom something must be said, by remark."""

    areas: list[PlacedArea]
    remarks: dict[str, list[str]]


def cohort_map(
    table: pd.DataFrame, cohort: Sequence[HFOEvents], electrodes: Mapping[str, pd.DataFrame]
) -> CohortMap:
    """Place the areas of an `outcome_table`, whose rows are the `cohort`'s patients in order."""
    areas = []
    remarks = defaultdict(list)
    known = table.astype(object).where(table.notna(), None)
    for (name, row), events in zip(known.iterrows(), cohort, strict=True):
        patient = str(name)
        channels = row["hfo_area"]
        if not channels:
            remarks[_NOT_ANALYSED if channels is None else _EMPTY].append(patient)
            continue
        template = template_of(electrodes.get(patient))
        if template is None:
            remarks[_NO_TEMPLATE].append(patient)
            continue
        places = _channel_places(template.in_mni152(electrodes[patient]), channels, events)
        if places.empty:
            remarks[_NO_PLACE].append(patient)
            continue
        if lost := [channel for channel in channels if channel not in places.index]:
            remarks[_PARTLY].append(f"{patient} ({listing(lost, 3)})")
        if template.frame == FSAVERAGE:
            remarks[_MOVED].append(patient)
        areas.append(PlacedArea(patient, places, row["seizure_free"], bool(row["focal"])))
    return CohortMap(areas, dict(remarks))


def _channel_places(contacts: pd.DataFrame, channels: list[str], events: HFOEvents) -> pd.DataFrame:
    contacts = contacts.dropna()
    links = contact_channels(contacts.index, channels, layout_of_events(events))
    middles = {name: contacts[own].mean() for name, own in links.items() if own.any()}
    return pd.DataFrame(middles, _XYZ).T


def draw_cohort_map(areas: Sequence[PlacedArea], *, fig: Figure | None = None) -> Figure:
    """Draw the areas on four views of MNI152, by outcome. One that is not focal is hollow."""
    template = TEMPLATES[MNI152]
    brain = template.shape
    fig = canvas(fig, *_SIZE, fixed=True)
    straight = [apply_affine(brain.from_scanner, area.places.to_numpy()) for area in areas]
    corners = np.vstack([brain.box, *straight])
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    sizes = [np.ptp(corners, axis=0)[view.plane] + 2 * _MARGIN for view in VIEWS]
    for view, (ax, size) in zip(VIEWS, row_of_axes(fig, _VIEW_ROW, sizes), strict=True):
        draw_brain(ax, brain, view)
        shown = {}
        for area, points in zip(areas, straight, strict=True):
            is_shown = view.side * area.places["x"].to_numpy() >= 0
            if is_shown.any():
                shown[area.patient] = points[is_shown][:, view.plane]
                _draw_area(ax, area, shown[area.patient])
        frame_panel(ax, view, centre[view.plane], size, INK)
        if view.side:
            write_side(ax, view.side, INK)
        if 0 < len(shown) <= _MOST_NAMES:
            anchors = {patient: points[0] for patient, points in shown.items()}
            label_points(ax, anchors, np.vstack(list(shown.values())))
    heading = f"{template.label}: no patient's own brain, so places are approximate"
    fig.text(0.01, 0.975, heading, size=11, weight="bold", va="top", color=INK)
    entries = _legend_entries(areas)
    fig.legend(handles=entries, loc="lower center", ncols=len(entries), frameon=False)
    return fig


def _draw_area(ax: Any, area: PlacedArea, points: np.ndarray) -> None:
    _, colour, marker = OUTCOMES[area.seizure_free]
    face, edge = (colour, "white") if area.focal else ("none", colour)
    look = {"marker": marker, "facecolor": face, "edgecolor": edge, "linewidth": 0.9}
    ax.scatter(*points.T, s=60, zorder=3, gid=area.patient, **look)


def _legend_entries(areas: Sequence[PlacedArea]) -> list[Line2D]:
    outcomes = {area.seizure_free for area in areas}
    entries = [
        Line2D([], [], ls="", marker=marker, color=colour, label=label)
        for outcome, (label, colour, marker) in OUTCOMES.items()
        if outcome in outcomes
    ]
    if not all(area.focal for area in areas):
        hollow = {"marker": "o", "mfc": "none", "mec": MUTED}
        entries.append(Line2D([], [], ls="", label="Hollow: not focal, may be chance", **hollow))
    return entries
