"""A map of the contacts alone, for a patient without an MRI."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR
from .brain_views import View
from .contact_marks import ContactMarks, contact_marks
from .name_places import label_points
from .style import PAGE_WIDTH, canvas, title

_VIEWS = (
    View("From above", across=0, up=1),
    View("From behind", across=0, up=2),
    View("From the right, both hemispheres", across=1, up=2),
)
_DIAGRAM = View("A diagram, which shows no sides or places", across=0, up=1)
_ROOM = 1.16  # times the contacts' extent, and
_MARGIN = 8.0  # mm more on each side, which leaves room for names


@fill_doc
def plot_electrodes(
    events: HFOEvents,
    electrodes: pd.DataFrame,
    area: Sequence[str] = (),
    *,
    kind: str = FRANDR,
    fig: Figure | None = None,
) -> Figure:
    """Plot contacts in three projections, by their channels' highest rate.

    Each projection holds the contacts of both hemispheres. A `schematic_layout` has no sides, and
    is drawn once.

    Parameters
    ----------
    events : HFOEvents
        One patient's events. The SOZ and resection come from its ``patient``.
    electrodes : DataFrame
        As `mne_hfo_plugin.read_electrodes` gives it.
    area : list of str
        The channels of the HFO area.
    kind : {"frandr", "ripple", "fast_ripple", "hfo", "spike", "spike_ripple", "cross"}
        The rate to show. Events that are not sorted into kinds have only ``"hfo"``.
    %(fig)s

    Returns
    -------
    Figure
        The three projections, with a colour bar and a legend.

    See Also
    --------
    plot_anatomy : The same marks on the patient's MRI.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> contacts = hfo.imaging.place_contacts("HL", (-18, 12, -16), (-28, 12, -16), 3)
    >>> marks = pd.DataFrame({"onset": [1.0, 2.0], "duration": 0.05, "channel": "HL2"})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["HL1", "HL2", "HL3"], seconds=60)
    >>> fig = hfo.viz.plot_electrodes(events, contacts, ["HL2"], kind="hfo")
    >>> fig.axes[0].get_title()
    'From above'
    """
    return draw_electrodes(contact_marks(events, electrodes, area, kind), fig=fig)


def draw_electrodes(marks: ContactMarks, *, fig: Figure | None = None) -> Figure:
    """Draw `plot_electrodes`' figure of marks that are known already."""
    places = marks.table[list("xyz")]
    if places.attrs.get("frame") == "schematic":
        fig = canvas(fig, width=6.5, height=6)
        axes = [fig.subplots()]
        _draw_view(axes[0], marks, _DIAGRAM)
        axes[0].set_axis_off()
    else:
        fig = canvas(fig, PAGE_WIDTH, height=3.9)
        axes = list(fig.subplots(1, len(_VIEWS)))
        for ax, view in zip(axes, _VIEWS, strict=True):
            _draw_view(ax, marks, view)
            for x, letter in zip((0.04, 0.96), view.letters[:2], strict=True):
                ax.text(x, 0.04, letter, transform=ax.transAxes, ha="center", weight="bold")
        axes[0].set_ylabel("mm", size=8)
    colour_bar = fig.colorbar(marks.colours, ax=axes, shrink=0.6, pad=0.01)
    colour_bar.set_label(f"{title(marks.kind)} per min", size=8)
    if entries := marks.legend_entries():
        fig.legend(handles=entries, loc="outside lower center", ncols=4, frameon=False, fontsize=8)

    fig.draw_without_rendering()  # names are placed by the panels' final size
    fig.set_layout_engine("none")
    from_above = places[["x", "y"]]
    label_points(axes[0], marks.shaft_ends(from_above), from_above.to_numpy(), size=7)
    return fig


def _draw_view(ax: Any, marks: ContactMarks, view: View) -> None:
    """Draw the contacts in a square, at the scale that all views share."""
    places = marks.table[list("xyz")]
    across, up = ((places.max() + places.min()) / 2).iloc[view.plane]
    reach = _ROOM * np.ptp(places.to_numpy(), axis=0).max() / 2 + _MARGIN
    marks.draw(ax, places.iloc[:, view.plane])
    ax.set(xlim=(across - reach, across + reach), ylim=(up - reach, up + reach), aspect=1)
    ax.set_title(view.title, size=9)
    ax.tick_params(labelsize=7)
