"""Figures of how a search's thresholds do on data that it has not seen."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from .shares import draw_boxes
from .style import AREA, BAR, FAINT, INK, MUTED, ORANGE, PAGE_WIDTH, canvas, tidy

#: The p-value below which Park (2017) counts a repeat that is not significant as a trend.
TREND = 0.1
_BAR_WIDTH = 0.14  # in log Hz; bins are log(1.2) = 0.18 apart
_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500)  # Hz
TICK_REACH = 1.3  # a tick may lie this factor beyond the data
# These two are multiples of the number of repeats, which is the tallest that a bar can be.
_STAR_HEIGHT = 1.08
_AXIS_HEIGHT = 1.16


def frequency_ticks(axis: Any, low: float, high: float) -> None:
    """Label an axis of log frequencies in hertz."""
    lowest = low / TICK_REACH
    highest = high * TICK_REACH
    ticks: list[float] = [tick for tick in _TICKS if lowest <= tick <= highest]
    if len(ticks) < 2:  # one tick gives no scale
        ticks = sorted({low, high})
    axis.set_ticks(np.log(ticks), [f"{tick:.3g}" for tick in ticks])


def plot_validation(
    table: pd.DataFrame, alpha: float = 0.05, *, fig: Figure | None = None
) -> Figure:
    """Plot the table of `validate_search` as Figures 7 and 8 of Park (2017).

    Above are the held-out repeats with a p-value below `alpha`. Below is Dif-R, the difference
    between the two outcomes' resected percentages.
    """
    fig = canvas(fig, PAGE_WIDTH, height=5)
    top, bottom = map(tidy, fig.subplots(2, sharex=True))
    _draw_counts(top, table, alpha)
    repeats = pd.DataFrame(table.attrs.get("repeats", {"bin": [], "dif_r": []}))
    groups = [repeats.loc[repeats["bin"] == number, "dif_r"] for number in table["bin"]]
    draw_boxes(bottom, groups, np.log(table["frequency"].to_numpy()), _BAR_WIDTH)
    _draw_dif_r(bottom, table, "Training, mean", "Held out, mean")
    _legend_at_right(top)
    return fig


def plot_retest_search(table: pd.DataFrame) -> Figure:
    """Plot the table of `retest_search`."""
    fig = canvas(None, width=8.5, height=3.2)
    _draw_dif_r(tidy(fig.subplots()), table, "First recording", "Other recordings")
    return fig


def _draw_counts(ax: Any, table: pd.DataFrame, alpha: float) -> None:
    """Draw each bin's significant repeats, and star the bins that pass the permutation test."""
    x = np.log(table["frequency"])
    repeats = int(table["repeats"].iloc[0])
    ax.bar(x, table["significant"], _BAR_WIDTH, color=BAR, label=f"p < {alpha:g}")
    if "trend" in table:  # a table from an earlier version has none
        label = f"Trend: p < {TREND:g}"
        ax.bar(
            x, table["trend"], _BAR_WIDTH, bottom=table["significant"], color=ORANGE, label=label
        )
    limit = stats.binom.isf(alpha, repeats, alpha) + 0.5  # between two whole counts
    ax.axhline(limit, color=INK, linestyle="--", linewidth=0.8, label="Binomial limit (too lax)")
    passed = x[table["permutation_p"] <= alpha]
    verdict = "Reproducible by permutation"
    if passed.empty:
        verdict += ": not tested" if table["permutation_p"].isna().all() else ": none"
    heights = np.full(len(passed), _STAR_HEIGHT * repeats)
    ax.plot(passed, heights, "*", markersize=9, color=AREA, label=verdict)
    ax.set(ylabel=f"Held-out repeats, of {repeats}", ylim=(0, _AXIS_HEIGHT * repeats))
    ax.yaxis.get_major_locator().set_params(integer=True)


def _draw_dif_r(ax: Any, table: pd.DataFrame, train_label: str, test_label: str) -> None:
    """Draw each bin's Dif-R on the data that chose its thresholds, and on other data."""
    x = np.log(table["frequency"])
    ax.axhline(0, color=FAINT, zorder=0)
    ax.plot(x, table["train_dif_r"], ".:", color=MUTED, label=train_label)
    ax.plot(x, table["dif_r"], "o", markersize=4, color=AREA, label=test_label)
    ax.set(xlabel="Frequency (Hz)", ylabel="Dif-R (percentage points)")
    frequency_ticks(ax.xaxis, table["frequency"].min(), table["frequency"].max())
    _legend_at_right(ax)


def _legend_at_right(ax: Any) -> None:
    ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
