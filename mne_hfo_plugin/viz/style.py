"""Colours and figure handling that all plots share."""

from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, LABELS, RIPPLE, SPIKE

BAR = "#7C93AB"  # bars and points that are not singled out
INK = "#1F2933"  # signals and thresholds
MUTED = "#616E7C"  # remarks and lines of reference
GREY = "#B8BEC6"  # what was not analysed or not chosen
FAINT = "#E4E7EB"  # grids and backgrounds

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
VERMILION = "#D55E00"

#: The label, the colour and the matplotlib marker of each clinical mark.
MARKS = {
    "hfo_area": ("HFO area", VERMILION, "o"),
    "soz": ("SOZ", BLUE, "^"),
    "resected": ("Resected", GREEN, "s"),
    "excluded": ("Excluded", MUTED, "x"),
}
AREA = VERMILION  # the HFO area, and whatever else a figure singles out
RESECTED = GREEN
#: The label, the colour and the matplotlib marker of each value of ``seizure_free``.
OUTCOMES = {
    True: ("Seizure-free", RESECTED, "o"),
    False: ("Recurrence", AREA, "X"),
    None: ("Outcome unknown", BLUE, "s"),
}
KIND_COLOURS = {HFO: INK, RIPPLE: BLUE, FAST_RIPPLE: ORANGE, FRANDR: PURPLE}

PAGE_WIDTH = 9.5  # inches, of a figure that fills the width of a report
_NO_LAYOUT: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}


def canvas(fig: Any, width: float, height: float, *, fixed: bool = False) -> Figure:
    """Size the figure to draw in, in inches. Without one, make one that pyplot can show.

    A `fixed` figure places its own axes. That spares a layout engine, which draws it all twice.
    """
    if fig is None:
        from matplotlib import pyplot

        fig = pyplot.figure()
    fig.set_size_inches(width, height)
    # The engine "none" would leave a placeholder, for which each saving still draws twice.
    with matplotlib.rc_context(_NO_LAYOUT):
        fig.set_layout_engine(None if fixed else "constrained")
    return fig


def tidy(ax: Any, size: float = 8) -> Any:
    """Drop the box around axes, and set the size of their tick labels."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=size, length=2)
    return ax


def plain(text: object) -> str:
    """Keep matplotlib from reading a name such as ``$A1-$A2`` as mathematics."""
    return str(text).replace("$", r"\$")


def title(kind: str) -> str:
    """Return a kind's label with a capital first letter."""
    label = LABELS[kind]
    return label[0].upper() + label[1:]


def area_channels(area: Iterable[str] | None) -> list[str]:
    """Return the channels of an area that was given as their names, as one name, or not at all."""
    if area is None:
        return []
    return [area] if isinstance(area, str) else list(area)


def area_name(kind: str) -> str:
    """Return what the area of a kind is called. That of spikes is never called the HFO area."""
    return "Spike area" if kind == SPIKE else "HFO area"


def the_area(kind: str) -> str:
    """Return the `area_name` for the middle of a sentence."""
    return "the spike area" if kind == SPIKE else "the HFO area"


def say(ax: Any, text: str) -> None:
    """Write in the middle of axes why they are empty."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color=MUTED, size=9, transform=ax.transAxes)
