"""Colours and figure handling that all plots share."""

from typing import Any

from matplotlib.figure import Figure

from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, LABELS, RIPPLE

# Okabe and Ito's colours, which colour-blind readers can tell apart. Marks differ in shape too.
BAR, INK, MUTED, FAINT = "#7C93AB", "#1F2933", "#616E7C", "#E4E7EB"
MARKS = {
    "hfo_area": ("HFO area", "#D55E00", "o"),
    "soz": ("SOZ", "#0072B2", "^"),
    "resected": ("Resected", "#009E73", "s"),
    "excluded": ("Excluded", MUTED, "x"),
}
AREA = MARKS["hfo_area"][1]
KIND_COLOURS = {HFO: INK, RIPPLE: "#0072B2", FAST_RIPPLE: "#E69F00", FRANDR: "#CC79A7"}


def canvas(fig: Any, width: float, height: float) -> Figure:
    """Size the figure to draw in, in inches. Without one, make one that pyplot can show."""
    if fig is None:
        from matplotlib import pyplot

        fig = pyplot.figure()
    fig.set_size_inches(width, height)
    fig.set_layout_engine("constrained")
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
    """Return a kind's name to start a line with."""
    label = LABELS[kind]
    return label[0].upper() + label[1:]


def say(ax: Any, text: str) -> None:
    """Write in the middle of axes why they are empty."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color=MUTED, size=9, transform=ax.transAxes)
