"""Box plots and histograms of values from 0 to 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..dsp.array_types import FloatArray
from .style import AREA, BAR, INK, MUTED, plain, say, tidy

_HISTOGRAM_BINS = 20  # so that 0.5 and 0.95, the usual thresholds, are edges
_DOT_SPREAD = 0.15  # either side of a box's middle, where boxes are 1 apart


def draw_boxes(ax: Any, groups: Sequence[Any], places: Any, width: float, **style: Any) -> None:
    """Draw each group's median and quartiles, with whiskers to 1.5 interquartile ranges."""
    ax.boxplot(
        [pd.Series(values, dtype=float).dropna() for values in groups],
        positions=places,
        widths=width,
        manage_ticks=False,
        medianprops={"color": AREA, "linewidth": 1.5},
        boxprops={"color": INK},
        flierprops={"markersize": 3, "markeredgecolor": MUTED},
        **style,
    )


def draw_shares(ax: Any, shares: pd.DataFrame, title: str) -> None:
    """Draw a box for each column of shares, and a dot for each patient's row."""
    places = np.arange(shares.shape[1])
    tidy(ax).set(ylabel="Share", ylim=(-0.04, 1.04), xlim=(-0.5, len(places) - 0.5))
    ax.set_xticks(places, [plain(name) for name in shares.columns])
    ax.set_title(plain(title), size=9)
    if shares.isna().all(axis=None):
        say(ax, "not labelled")
        return
    draw_boxes(ax, list(shares.to_numpy().T), places, width=0.5, showfliers=False)
    offsets = np.linspace(-_DOT_SPREAD, _DOT_SPREAD, len(shares))
    ax.scatter(places + offsets[:, None], shares.to_numpy(), s=12, c=BAR)


def draw_histogram(ax: Any, values: FloatArray, label: str, title: str = "") -> pd.DataFrame:
    """Draw a histogram, and return each bar's ``low`` and ``high`` edges and its ``events``."""
    edges = np.arange(_HISTOGRAM_BINS + 1) / _HISTOGRAM_BINS
    counts, _ = np.histogram(values, edges)
    tidy(ax).stairs(counts, edges, fill=True, color=BAR)
    ax.set(xlabel=label, ylabel="Events")
    ax.set_title(plain(title), size=9)
    return pd.DataFrame({"low": edges[:-1], "high": edges[1:], "events": counts})
