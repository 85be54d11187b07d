"""A still map of the contacts, which needs no Qt."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.rates import interval_rates
from ..core.channels.labels import ChannelContacts
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR
from ..core.patient import Patient
from ..imaging.electrodes import contact_channels, shafts_of
from .style import BAR, INK, MARKS, MUTED, canvas, plain, title

#: Each view's axes across and up, and the letters at its left and right.
_VIEWS = {
    "From above": ("x", "y", "LR"),
    "From behind": ("x", "z", "LR"),
    "From the right": ("y", "z", "PA"),
}
_OUTLINES = {"resected": ("s", 210), "soz": ("D", 130), "hfo_area": ("o", 120)}


def plot_electrodes(
    events: HFOEvents,
    electrodes: pd.DataFrame,
    area: Sequence[str] = (),
    *,
    kind: str = FRANDR,
    fig: Figure | None = None,
) -> Figure:
    """Plot contacts in three projections, by their channels' highest rate.

    Parameters
    ----------
    events : HFOEvents
        One patient's events. The SOZ and resection come from its ``patient``.
    electrodes : DataFrame
        As `read_electrodes` gives it.
    area : list of str
        The channels of the HFO area.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to show.
    fig : Figure or None
        An empty figure to draw in.
    """
    places, patient = electrodes.dropna(subset=list("xyz")), events.patient or Patient()
    layout = ChannelContacts.of_events(events).layout
    links = contact_channels(places.index, events.channels, layout)
    known = ChannelContacts(places.index, layout)
    rates = (
        links.where(links).astype(float) * interval_rates(events.with_patient(None), kind).mean()
    ).max(axis=1)
    marked = {
        name: list(known.channels_with(getattr(patient, name))) for name in ("soz", "resected")
    }
    marked["hfo_area"] = places.index[links[list(area)].any(axis=1)].tolist()
    top, fig = rates.max() if rates.max() > 0 else 1, canvas(fig, 9.5, 3.9)
    axes, reach = (
        fig.subplots(1, 3),
        0.58 * np.ptp(places[list("xyz")].to_numpy(), axis=0).max() + 8,
    )
    middle, order = (places.max() + places.min()) / 2, rates.dropna().sort_values().index
    for ax, (view, (across, up, letters)) in zip(axes, _VIEWS.items(), strict=True):
        for shaft, names in shafts_of(places.index, layout).items():
            ax.plot(
                *places.loc[names, [across, up]].T.to_numpy(), color=BAR, linewidth=0.6, zorder=0
            )
            if view == "From above":
                ax.annotate(
                    plain(shaft),
                    places.loc[names[-1], [across, up]],
                    (0, 5),
                    textcoords="offset points",
                    size=7,
                    ha="center",
                )
        ax.scatter(
            *places.loc[rates.isna(), [across, up]].T.to_numpy(),
            14,
            MUTED,
            "x",
            lw=0.8,
            label="Not analysed" if rates.isna().any() else None,
        )
        dots = ax.scatter(
            *places.loc[order, [across, up]].T.to_numpy(),
            12 + 50 * rates[order] / top,
            rates[order],
            vmin=0,
            vmax=top,
            ec=INK,
            lw=0.3,
        )
        for name, (marker, size) in _OUTLINES.items():
            if marked[name]:
                label, colour, _ = MARKS[name]
                ax.scatter(
                    *places.loc[marked[name], [across, up]].T.to_numpy(),
                    size,
                    "none",
                    marker,
                    ec=colour,
                    lw=1.2,
                    label=label,
                )
        ax.set(
            xlim=middle[across] + np.array([-reach, reach]),
            ylim=middle[up] + np.array([-reach, reach]),
            aspect=1,
        )
        ax.set_title(view, size=9)
        ax.tick_params(labelsize=7)
        for x, letter in zip((0.04, 0.96), letters, strict=True):
            ax.text(x, 0.04, letter, transform=ax.transAxes, ha="center", weight="bold")
    axes[0].set_ylabel("mm", size=8)
    fig.colorbar(dots, ax=axes, shrink=0.6, pad=0.01).set_label(f"{title(kind)} per min", size=8)
    if (entries := axes[0].get_legend_handles_labels())[0]:
        fig.legend(*entries, loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return fig
