"""Rates by channel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..clinical.channel_table import clinical_marks
from ..clinical.findings import count_all, rates_by_kind
from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE_KINDS
from .style import (
    AREA,
    BAR,
    FAINT,
    MARKS,
    MUTED,
    PAGE_WIDTH,
    area_channels,
    area_name,
    canvas,
    plain,
    say,
    tidy,
    title,
)

_CHANNELS_PER_ROW = 70  # as many names as can be read across a page
_MIN_PLACES = 12  # a row has room for at least this many bars, so that a few do not grow wide
_BAR_WIDTH = 0.8  # of a channel's place
_RATE_STEPS = 3  # at most, between the ticks of a panel
_HEADROOM = 1.08  # the top of an axis, as a multiple of the highest rate

# Heights in inches.
_PANEL_HEIGHT = 1.0  # of one kind's bars
_MARK_HEIGHT = 0.18  # of one line of marks
_MARKS_MARGIN = 0.05
_NAMES_HEIGHT = 0.9  # of the channels' names and the margins


def mean_rates(events: HFOEvents) -> pd.DataFrame:
    """Return each channel's mean rate over intervals, for the kinds that were analysed."""
    return rates_by_kind(count_all(events))


def channel_rows(channels: Sequence[str]) -> list[list[str]]:
    """Split channels evenly into as few rows as can be read across a page."""
    n_rows = math.ceil(len(channels) / _CHANNELS_PER_ROW)
    size = math.ceil(len(channels) / n_rows)
    return [list(channels[first : first + size]) for first in range(0, len(channels), size)]


@fill_doc
def plot_rates(
    events: HFOEvents,
    area: Sequence[str] | None = None,
    *,
    channels: Sequence[str] | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot each kind's rate by channel, with the HFO area, SOZ and resection marked below.

    Spikes, spike ripples and the cross rate are shown if the detector looked for spikes.

    Parameters
    ----------
    events : HFOEvents
        One patient's events. The SOZ and resection come from its ``patient``.
    area : list of str or None
        The channels of the HFO area.
    channels : list of str or None
        The channels to show, on the scale of all. By default all, in rows of up to 70.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_timeline : The rates over time.
    plot_histogram : The rates against the threshold of the HFO area.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> fig = hfo.viz.plot_rates(patient.true_events, area=["HL2"])
    >>> [label.get_text() for label in fig.axes[-1].get_xticklabels()]
    ['HL1', 'HL2', 'HL3', 'HL4']
    """
    return draw_rates(events, mean_rates(events), area, channels=channels, fig=fig)


def draw_rates(
    events: HFOEvents,
    rates: pd.DataFrame,
    area: Sequence[str] | None,
    area_kind: str = HFO,
    *,
    channels: Sequence[str] | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Draw `plot_rates`' figure of rates that are known already."""
    area = None if area is None else area_channels(area)
    marks = _marks_to_show(events, area)
    kinds = _kinds_to_show(rates)
    rows = channel_rows(events.channels if channels is None else channels)
    n_places = max(len(rows[0]), _MIN_PLACES)
    marks_height = _MARKS_MARGIN + _MARK_HEIGHT * len(marks.columns)
    heights = [_PANEL_HEIGHT] * len(kinds) + [marks_height]
    fig = canvas(fig, PAGE_WIDTH, len(rows) * (sum(heights) + _NAMES_HEIGHT))
    subfigures = np.ravel(fig.subfigures(len(rows)))
    for subfigure, names in zip(subfigures, rows, strict=True):
        *panels, marks_ax = subfigure.subplots(len(heights), height_ratios=heights)
        in_area = np.isin(names, area or [])
        for ax, kind in zip(panels, kinds, strict=True):
            _draw_bars(tidy(ax), rates.get(kind), names, in_area)
            ax.set_ylabel(f"{title(kind)}\nper min", size=8)
        draw_marks(marks_ax, marks.loc[names], area_kind)
        _name_channels(marks_ax, names, in_area)
        for ax in (*panels, marks_ax):  # a shared axis would give each panel a tick a channel
            ax.set_xlim(left=-0.8, right=n_places - 0.2)
        subfigure.align_ylabels()
    return fig


def _marks_to_show(events: HFOEvents, area: Sequence[str] | None) -> pd.DataFrame:
    """Return the clinical marks that are known, with ``excluded`` only if a channel is."""
    marks = clinical_marks(events, area)
    known = [name for name in marks if marks[name].notna().any()]
    if not marks["excluded"].any():
        known.remove("excluded")
    return marks[known]


def _kinds_to_show(rates: pd.DataFrame) -> list[str]:
    """Return the kinds that get a panel. If one band was analysed, the other gets one too."""
    has_bands = RIPPLE in rates or FAST_RIPPLE in rates
    hfo_kinds = [RIPPLE, FAST_RIPPLE, FRANDR] if has_bands else [HFO]
    return hfo_kinds + [kind for kind in SPIKE_KINDS if kind in rates]


def _name_channels(ax: Any, names: list[str], in_area: Any) -> None:
    """Write the channels' names along the x axis, and highlight the area's."""
    ax.set_xticks(range(len(names)), [plain(name) for name in names], rotation=90)
    for label, highlighted in zip(ax.get_xticklabels(), in_area, strict=True):
        if highlighted:
            label.set(color=AREA, weight="bold")
        else:
            label.set(color="black", weight="normal")


def _draw_bars(ax: Any, rates: pd.Series | None, names: list[str], in_area: Any) -> None:
    """Draw the rates of some channels on the scale of all. None is a kind not analysed."""
    ax.set_xticks([])
    if rates is None:
        say(ax, "not analysed")
        ax.set_yticks([])
        return
    values = rates[names].to_numpy()
    colours = np.where(in_area, AREA, BAR)
    ax.bar(range(len(names)), np.nan_to_num(values), color=colours, width=_BAR_WIDTH)
    ax.yaxis.set_major_locator(MaxNLocator(_RATE_STEPS, steps=[1, 2, 5]))
    has_events = rates.max() > 0
    ax.set_ylim(0, _HEADROOM * rates.max() if has_events else 1)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    for place in np.flatnonzero(np.isnan(values)):
        _mark_not_analysed(ax, int(place))
    if not has_events and rates.notna().any():
        say(ax, "no events")


def _mark_not_analysed(ax: Any, place: int) -> None:
    """Shade a channel's place, so that its missing bar is not read as a rate of zero."""
    half_width = 0.45
    ax.axvspan(place - half_width, place + half_width, color=FAINT, linewidth=0)
    ax.text(
        x=place,
        y=0.04,  # of the axes' height
        s="not analysed",
        rotation=90,
        ha="center",
        size=6,
        color=MUTED,
        transform=ax.get_xaxis_transform(),
    )


def draw_marks(ax: Any, marks: pd.DataFrame, area_kind: str = HFO) -> None:
    """Draw a row of symbols for each column of `clinical_marks`."""
    labels = []
    for y, name in enumerate(marks):
        label, colour, symbol = MARKS[name]
        labels.append(area_name(area_kind) if name == "hfo_area" else label)
        x = np.flatnonzero(marks[name].fillna(False))
        ax.axhline(y, color=FAINT, linewidth=0.6, zorder=0)
        ax.scatter(x, np.full(len(x), y), s=24, color=colour, marker=symbol)
        if name == "resected":  # a blank would read as spared
            for unknown in np.flatnonzero(marks[name].isna()):
                ax.text(unknown, y, "?", size=7, color=colour, ha="center", va="center")
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(bottom=max(len(labels), 1) - 0.4, top=-0.6)  # the first mark is at the top
    ax.spines[:].set_visible(False)
    ax.tick_params(labelsize=7, length=0)
