"""Rates by channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.channel_table import clinical_marks
from ..clinical.rates import interval_rates
from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, RATE_KINDS, RIPPLE, SPIKE_KINDS
from .style import AREA, BAR, FAINT, MARKS, MUTED, canvas, plain, say, tidy, title

_ROW = 70  # channels whose names can be read across a page


def mean_rates(events: HFOEvents) -> pd.DataFrame:
    """Return each channel's mean rate over intervals, for the kinds that were analysed."""
    everything = events.with_patient(None)  # excluded channels are shown too
    kinds = filter(events.covers, RATE_KINDS)
    rates = {kind: interval_rates(everything, kind).mean() for kind in kinds}
    return pd.DataFrame(rates, pd.Index(events.channels, name="channel"))


def channel_rows(channels: Sequence[str]) -> list[list[str]]:
    """Split channels evenly into as few rows as can be read across a page."""
    count = -(-len(channels) // _ROW)
    size = -(-len(channels) // count)
    return [list(channels[first : first + size]) for first in range(0, len(channels), size)]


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
    fig : Figure or None
        An empty figure to draw in.
    """
    rates, marks = mean_rates(events), clinical_marks(events, area)
    marks = marks[[name for name in marks if marks[name].notna().any()]]
    marks = marks if marks["excluded"].any() else marks.drop(columns="excluded")
    kinds = [RIPPLE, FAST_RIPPLE, FRANDR] if {RIPPLE, FAST_RIPPLE} & set(rates) else [HFO]
    kinds += [kind for kind in SPIKE_KINDS if kind in rates]
    rows = channel_rows(events.channels if channels is None else channels)
    heights = [1.0] * len(kinds) + [0.05 + 0.18 * len(marks.columns)]
    fig = canvas(fig, 9.5, len(rows) * (sum(heights) + 0.9))
    for block, names in zip(np.ravel(fig.subfigures(len(rows))), rows, strict=True):
        *panels, strip = block.subplots(len(heights), sharex=True, height_ratios=heights)
        in_area = np.isin(names, [] if area is None else list(area))
        for ax, kind in zip(panels, kinds, strict=True):
            _bars(tidy(ax), rates.get(kind), names, in_area)
            ax.set_ylabel(f"{title(kind)}\nper min", size=8)
        draw_marks(strip, marks.loc[names])
        strip.set_xticks(range(len(names)), list(map(plain, names)), rotation=90)
        strip.set_xlim(-0.8, max(len(rows[0]), 12) - 0.2)
        for label, chosen in zip(strip.get_xticklabels(), in_area, strict=True):
            label.set(color=AREA if chosen else "black", weight="bold" if chosen else "normal")
        block.align_ylabels()
    return fig


def _bars(ax: Any, rates: pd.Series | None, names: list[str], in_area: Any) -> None:
    ax.tick_params(axis="x", length=0)
    if rates is None:
        say(ax, "not analysed")
        ax.set_yticks([])
        return
    values = rates[names].to_numpy()
    ax.bar(range(len(names)), np.nan_to_num(values), color=np.where(in_area, AREA, BAR), width=0.8)
    ax.set_ylim(0, 1.08 * rates.max() if rates.max() > 0 else 1)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    for x in np.flatnonzero(np.isnan(values)):
        ax.axvspan(x - 0.45, x + 0.45, color=FAINT, linewidth=0)
        where = ax.get_xaxis_transform()
        ax.text(
            x, 0.04, "not analysed", rotation=90, ha="center", size=6, color=MUTED, transform=where
        )
    if not rates.max() > 0 and rates.notna().any():
        say(ax, "no events")


def draw_marks(ax: Any, marks: pd.DataFrame) -> None:
    """Draw a row of symbols for each column of `clinical_marks`."""
    for y, name in enumerate(marks):
        _, colour, symbol = MARKS[name]
        x = np.flatnonzero(marks[name].fillna(False))
        ax.axhline(y, color=FAINT, linewidth=0.6, zorder=0)
        ax.scatter(x, np.full(len(x), y), s=24, color=colour, marker=symbol)
    ax.set_yticks(range(len(marks.columns)), [MARKS[name][0] for name in marks])
    ax.set_ylim(max(len(marks.columns), 1) - 0.4, -0.6)
    ax.spines[:].set_visible(False)
    ax.tick_params(labelsize=7, length=0)
