"""Figures of how well epileptogenic HFOs predict outcome."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .cohort import draw_roc
from .style import AREA, BAR, FAINT, canvas, plain, tidy

_CURVES = {"hfo": ("HFOs:", BAR, 3.5), "ehfo": ("eHFOs:", AREA, 1.5)}  # label, colour, line width
_DODGE = 0.02  # of the largest size, between two detectors' points


def plot_ehfo_outcomes(table: pd.DataFrame) -> Figure:
    """Plot each detector's ROC curves, from the table of `ehfo_outcomes`."""
    detectors = table.groupby("detector", sort=False)
    fig = canvas(None, 1 + 3.4 * len(detectors), 3.9)
    for ax, (name, rows) in zip(np.ravel(fig.subplots(1, len(detectors))), detectors, strict=True):
        for events, (label, colour, width) in _CURVES.items():
            own = rows[rows["scored"] & (rows["events"] == events)]
            style = {"color": colour, "linewidth": width}
            draw_roc(tidy(ax), own["seizure_free"], own["resection_ratio"], label, **style)
        test = rows.iloc[0]
        title = f"{plain(name)}: {test['n']} of {len(rows) // len(_CURVES)} patients"
        if not np.isnan(test["p"]):
            title += (
                f"\neHFOs less HFOs: {test['difference']:.2f} ({test['difference_low']:.2f} to "
                f"{test['difference_high']:.2f}), p = {test['p']:.2g}"
            )
        ax.set_title(title, size=9)
    return fig


def plot_training_sizes(table: pd.DataFrame) -> Figure:
    """Plot the AUCs of `auc_by_training_size`, with their intervals and numbers of patients."""
    fig = canvas(None, 7, 3.8)
    ax = tidy(fig.subplots())
    ax.axhline(0.5, color=FAINT)
    for number, (name, rows) in enumerate(table.groupby("detector", sort=False)):
        x = rows["size"] + number * _DODGE * table["size"].max()
        errors = [rows["auc"] - rows["auc_low"], rows["auc_high"] - rows["auc"]]
        line = ax.errorbar(
            x, rows["auc"], errors, fmt="o-", ms=4, elinewidth=0.8, label=plain(name)
        )
        for place, n in zip(x, rows["n"], strict=True):
            ax.text(place, 1.04, str(n), size=7, ha="center", color=line[0].get_color())
    ax.set_xticks(table["size"].unique())
    ax.set(xlabel="Events to learn from", ylabel="AUC and 95% interval", ylim=(0, 1.1))
    ax.set_title("The numbers are the patients who have an eHFO", size=8)
    fig.legend(frameon=False, fontsize=8, loc="outside right center")
    return fig
