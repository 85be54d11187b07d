"""How contacts are marked in every map of them: by rate, HFO area, SOZ and resection."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ..clinical.rates import Counts, check_events
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_option
from ..core.errors import HFOError, listing, suggest
from ..core.events import HFOEvents
from ..core.events.kinds import HFO, LABELS, RATE_KINDS, SPIKE_KINDS
from ..core.patient import Patient
from ..imaging.anatomy import placed_contacts
from ..imaging.electrodes import contact_channels, shafts_of
from .style import INK, MARKS, area_channels, area_name

#: Each outline's marker, width and line width, in points. The HFO area's ring goes around the rest.
_OUTLINES = {"resected": ("s", 7.0, 1.0), "soz": ("D", 7.2, 1.1), "hfo_area": ("o", 13.5, 1.5)}
_DOUBT_DASHES = (0, (1.6, 1.2))  # in line widths
_DOT_WIDTHS = (3.3, 5.2)  # points, at a rate of zero and at the highest rate
_CROSS_WIDTH = 3.6  # points
_LONGEST_STEP = 2.0  # times the usual one; a longer step goes to the next row of a grid


@dataclass(frozen=True)
class ContactMarks:
    """What is shown of each contact that has a place."""

    #: ``x``, ``y``, ``z``, ``rate`` (NaN if not analysed), ``hfo_area``, ``doubted``, ``soz`` and
    #: ``resected``.
    table: pd.DataFrame
    #: The contacts of each shaft, in order.
    shafts: dict[str, list[str]]
    #: The channels of which no contact has a place.
    unplaced: list[str]
    #: The kind of the rates and of the area.
    kind: str = HFO

    @property
    def colours(self) -> ScalarMappable:
        """The colour of each rate."""
        highest = self.table["rate"].max()
        return ScalarMappable(Normalize(0, highest if highest > 0 else 1), "viridis")

    def draw(self, ax: Any, points: pd.DataFrame, *, scale: float = 1.0) -> None:
        """Mark some contacts. ``points`` holds each one's place across and up."""
        table = self.table.loc[points.index]
        rim = [withStroke(linewidth=2.0 * scale, foreground="white")]
        ax.add_collection(LineCollection(self._steps(points), color=INK, linewidth=0.7, zorder=2))
        for name, mark, is_marked in _outlined(table):
            marker, width, line_width = _OUTLINES[mark]
            ax.scatter(
                *points[is_marked].to_numpy().T,
                s=(width * scale) ** 2,
                marker=marker,
                facecolor="none",
                edgecolor=MARKS[mark][1],
                linestyle=[_DOUBT_DASHES] if name == "doubted" else "solid",
                linewidth=line_width * scale,
                zorder=3.5 if name == "soz" else 3,  # above the rings of its neighbours
                gid=name,
            )
        ax.scatter(
            *points[table["rate"].isna()].to_numpy().T,
            s=(_CROSS_WIDTH * scale) ** 2,
            marker="x",
            color=INK,
            linewidth=0.8 * scale,
            path_effects=rim,
            zorder=4,
            gid="not_analysed",
        )
        rates = table["rate"].dropna().sort_values()  # the highest is drawn last
        widths = np.interp(rates, [0, self.colours.norm.vmax], _DOT_WIDTHS)
        ax.scatter(
            *points.loc[rates.index].to_numpy().T,
            s=(widths * scale) ** 2,
            facecolor=self.colours.to_rgba(rates.to_numpy()),
            edgecolor=np.where(rates > self.colours.norm.vmax / 2, INK, "white").tolist(),
            linewidth=0.4,
            zorder=5,
            gid="rate",
        )

    def shaft_ends(self, points: pd.DataFrame) -> dict[str, np.ndarray]:
        """Return the place of each shaft's last contact among these points."""
        ends = {}
        for shaft, names in self.shafts.items():
            if shown := [name for name in names if name in points.index]:
                ends[shaft] = points.loc[shown[-1]].to_numpy()
        return ends

    def legend_entries(self, resected_label: str = MARKS["resected"][0]) -> list[Any]:
        """Return an entry for each mark that some contact has."""
        labels = {
            "resected": resected_label,
            "hfo_area": area_name(self.kind),
            "doubted": "Doubted on review",
        }
        entries: list[Any] = []
        for name, mark, is_marked in reversed(_outlined(self.table)):
            if is_marked.any():
                marker, width, line_width = _OUTLINES[mark]
                label, colour, _ = MARKS[mark]
                if name == "doubted":  # a line's marker cannot be dashed, so this is a glyph
                    marker, line_width = "$\N{DOTTED CIRCLE}$", line_width / 2
                look = {"marker": marker, "ms": width, "mew": line_width, "mec": colour}
                label = labels.get(name, label)
                entries.append(Line2D([], [], ls="", mfc="none", label=label, **look))
        if self.table["rate"].isna().any():
            entries.append(Line2D([], [], ls="", marker="x", ms=5, mec=INK, label="Not analysed"))
        return entries

    def _steps(self, points: pd.DataFrame) -> list[np.ndarray]:
        """Return the lines between neighbouring contacts that are both shown."""
        lines = []
        for names in self.shafts.values():
            steps = np.diff(self.table.loc[names, list("xyz")].to_numpy(), axis=0)
            lengths = np.linalg.norm(steps, axis=1)
            for number, length in enumerate(lengths):
                pair = names[number : number + 2]
                shown = all(name in points.index for name in pair)
                if shown and length <= _LONGEST_STEP * np.median(lengths):
                    lines.append(points.loc[pair].to_numpy())
        return lines


def _outlined(table: pd.DataFrame) -> list[tuple[str, str, pd.Series]]:
    """Return each outline's name, the mark whose look it has, and which contacts get it."""
    return [
        ("resected", "resected", table["resected"]),
        ("soz", "soz", table["soz"]),
        ("doubted", "hfo_area", table["doubted"]),
        ("hfo_area", "hfo_area", table["hfo_area"] & ~table["doubted"]),
    ]


def contact_marks(
    events: HFOEvents,
    electrodes: pd.DataFrame,
    area: Sequence[str],
    kind: str,
    rates: pd.Series | None = None,
    doubted: Collection[str] = (),
) -> ContactMarks:
    """Give each contact the highest rate of its channels, and the marks that it has.

    The channels' `rates` are counted from the events, unless they are given. The contacts of
    `doubted` channels get a dashed ring, in place of the area's.
    """
    if rates is None:
        check_has_rate(events, kind)
        rates = Counts.of(events.with_patient(None), kind).mean_rates
    table = placed_contacts(electrodes)
    area = area_channels(area)
    if unknown := [channel for channel in area if channel not in events.channels]:
        raise HFOError(
            f"The area holds {listing(unknown)}, which the events have no channel of."
            f"{suggest(str(unknown[0]), events.channels)}"
        )
    layout = ChannelContacts.of_events(events).layout
    links = contact_channels(table.index, events.channels, layout)
    table["rate"] = (links.where(links).astype(float) * rates).max(axis=1)
    table["hfo_area"] = links[area].any(axis=1)
    table["doubted"] = links.loc[:, links.columns.isin(doubted)].any(axis=1)
    patient = events.patient or Patient()
    contacts = ChannelContacts(table.index, layout)
    for name in ("soz", "resected"):
        table[name] = table.index.isin(contacts.channels_with(getattr(patient, name)))
    unplaced = links.columns[~links.any()].tolist()
    return ContactMarks(table, shafts_of(table.index, layout), unplaced, kind)


def check_has_rate(events: HFOEvents, kind: str) -> None:
    """Raise `HFOError` if the events have no rate of this kind, and name the kinds they have."""
    check_option("kind", kind, RATE_KINDS)
    if check_events(events).covers(kind):
        return
    known = [other for other in RATE_KINDS if events.covers(other)]
    if kind in SPIKE_KINDS:
        cause = "spikes were not looked for"
    elif known == [HFO]:
        cause = "their detector or their table does not tell ripples from fast ripples"
    else:
        cause = "its band was not analysed"
    remedy = " or ".join(f"kind={other!r}" for other in known) or "events that have a rate"
    raise HFOError(f"These events have no {LABELS[kind]} rate, because {cause}. Give {remedy}.")
