"""The figures of the papers' validations, which `protocols` draws from its tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ..dsp.array_types import FloatArray
from .cohort import draw_roc
from .style import AREA, BAR, FAINT, INK, MUTED, ORANGE, PAGE_WIDTH, canvas, plain, say, tidy

# Shares, which run from 0 to 1.
_HISTOGRAM_BINS = 20  # so that 0.5 and 0.95, the usual thresholds, are edges
_DOT_SPREAD = 0.15  # either side of a box's middle, where boxes are 1 apart

# A search's thresholds, on data that it has not seen.
#: The p-value below which Park (2017) counts a repeat that is not significant as a trend.
TREND = 0.1
_BAR_WIDTH = 0.14  # in log Hz; bins are log(1.2) = 0.18 apart
_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500)  # Hz
TICK_REACH = 1.3  # a tick may lie this factor beyond the data
# These two are multiples of the number of repeats, which is the tallest that a bar can be.
_STAR_HEIGHT = 1.08
_AXIS_HEIGHT = 1.16

# How well epileptogenic HFOs predict the outcome.
#: The label, the colour and the line width of the ROC curve of each set of events.
_CURVES = {"hfo": ("HFOs:", BAR, 3.5), "ehfo": ("eHFOs:", AREA, 1.5)}
_PANEL_WIDTH = 3.4  # inches
#: Each detector's points are moved right by this share of the largest size, so that none is hidden.
_DETECTOR_OFFSET = 0.02
_CHANCE_AUC = 0.5
# Each detector's numbers of patients have a line of their own above the AUCs, in their units.
_COUNT_HEIGHT = 1.04
_COUNT_SPACING = 0.06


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


def plot_ehfo_outcomes(table: pd.DataFrame) -> Figure:
    """Plot each detector's ROC curves, from the table of `ehfo_outcomes`."""
    detectors = table.groupby("detector", sort=False)
    fig = canvas(None, width=1 + _PANEL_WIDTH * len(detectors), height=3.9)
    axes = np.ravel(fig.subplots(1, len(detectors)))
    for ax, (name, rows) in zip(axes, detectors, strict=True):
        tidy(ax)
        for events, (label, colour, width) in _CURVES.items():
            scored = rows[rows["scored"] & (rows["events"] == events)]
            style = {"color": colour, "linewidth": width}
            draw_roc(ax, scored["seizure_free"], scored["resection_ratio"], label, **style)
        ax.set_title(_panel_title(name, rows), size=9)
    return fig


def _panel_title(detector: object, rows: pd.DataFrame) -> str:
    """Say how many patients were compared, and by how much the two AUCs differ."""
    comparison = rows.iloc[0]  # it is repeated in each of the detector's rows
    n_patients = len(rows) // len(_CURVES)
    title = f"{plain(detector)}: {comparison['n']} of {n_patients} patients"
    if np.isnan(comparison["p"]):
        return title
    difference = f"{comparison['difference']:.2f}"
    interval = f"{comparison['difference_low']:.2f} to {comparison['difference_high']:.2f}"
    return f"{title}\neHFOs less HFOs: {difference} ({interval}), p = {comparison['p']:.2g}"


def plot_training_sizes(table: pd.DataFrame) -> Figure:
    """Plot the AUCs of `auc_by_training_size`, with their intervals and numbers of patients."""
    fig = canvas(None, width=7, height=3.8)
    ax = tidy(fig.subplots())
    ax.axhline(_CHANCE_AUC, color=FAINT)
    detectors = table.groupby("detector", sort=False)
    for number, (name, rows) in enumerate(detectors):
        x = rows["size"] + number * _DETECTOR_OFFSET * table["size"].max()
        errors = [rows["auc"] - rows["auc_low"], rows["auc_high"] - rows["auc"]]
        bars = ax.errorbar(
            x, rows["auc"], errors, fmt="o-", markersize=4, elinewidth=0.8, label=plain(name)
        )
        colour = bars.lines[0].get_color()
        height = _COUNT_HEIGHT + number * _COUNT_SPACING
        for place, n_patients in zip(x, rows["n"], strict=True):
            ax.text(place, height, str(n_patients), size=7, ha="center", color=colour)
    ax.set_xticks(table["size"].unique())
    top = _COUNT_HEIGHT + len(detectors) * _COUNT_SPACING
    ax.set_yticks(np.linspace(0, 1, num=6))
    ax.set(xlabel="Events to learn from", ylabel="AUC and 95% interval", ylim=(0, top))
    ax.set_title("The numbers are the patients who have an eHFO", size=8)
    fig.legend(frameon=False, fontsize=8, loc="outside right center")
    return fig
