"""The curve by which a threshold is chosen."""

import pandas as pd
from matplotlib.figure import Figure

from .style import KIND_COLOURS, canvas, tidy, title


def plot_sweep(sweep: pd.DataFrame, *, fig: Figure | None = None) -> Figure:
    """Plot sensitivity against false-discovery rate for each kind, from `threshold_sweep`."""
    fig = canvas(fig, 5.5, 4.8)
    ax = tidy(fig.subplots(), 9)
    for kind, rows in sweep.groupby("kind", sort=False):
        best, colour = rows[rows["best"]].iloc[0], KIND_COLOURS[kind]
        label = f"{title(kind)}: best at {best['threshold']:g}"
        ax.plot(rows["fdr"], rows["sensitivity"], ".-", color=colour, label=label)
        ax.plot(
            best["fdr"], best["sensitivity"], "o", markersize=11, color=colour, fillstyle="none"
        )
    ax.set(xlabel="False-discovery rate", ylabel="Sensitivity", xlim=(-0.03, 1), ylim=(0, 1.03))
    if len(sweep):
        ax.legend(frameon=False, loc="lower right", title="Threshold")
    return fig
