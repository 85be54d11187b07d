"""Figures of how well epileptogenic HFOs predict outcome."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .cohort import draw_roc
from .style import AREA, BAR, FAINT, canvas, plain, tidy

#: The label, the colour and the line width of the ROC curve of each set of events.
_CURVES = {"hfo": ("HFOs:", BAR, 3.5), "ehfo": ("eHFOs:", AREA, 1.5)}
_PANEL_WIDTH = 3.4  # inches
#: Each detector's points are moved right by this share of the largest size, so that none is hidden.
_DETECTOR_OFFSET = 0.02
_CHANCE_AUC = 0.5
# Each detector's numbers of patients have a line of their own above the AUCs, in their units.
_COUNT_HEIGHT = 1.04
_COUNT_SPACING = 0.06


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
