"""The curve by which a threshold is chosen."""

import pandas as pd
from matplotlib.figure import Figure

from ..core.docs import fill_doc
from .style import KIND_COLOURS, canvas, tidy, title


@fill_doc
def plot_sweep(sweep: pd.DataFrame, *, fig: Figure | None = None) -> Figure:
    """Plot sensitivity against false-discovery rate, with a point for each threshold.

    Each kind of event has a curve, on which its best threshold is ringed.

    Parameters
    ----------
    sweep : DataFrame
        The result of ``threshold_sweep``.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.detectors.threshold_sweep : Make the table, and choose the best threshold.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> detector = hfo.MultibandRMSDetector()
    >>> sweep = hfo.detectors.threshold_sweep(detector, patient, patient.true_events, [1, 3, 5])
    >>> fig = hfo.viz.plot_sweep(sweep)
    >>> fig.axes[0].get_legend().get_texts()[0].get_text()
    '...: best at ...'
    """
    fig = canvas(fig, width=5.5, height=4.8)
    ax = tidy(fig.subplots(), size=9)
    for kind, rows in sweep.dropna(subset="sensitivity").groupby("kind", sort=False):
        best = rows[rows["best"]].iloc[0]
        colour = KIND_COLOURS[kind]
        label = f"{title(kind)}: best at {best['threshold']:g}"
        ax.plot(rows["fdr"], rows["sensitivity"], ".-", color=colour, label=label)
        ring = {"markersize": 11, "color": colour, "fillstyle": "none"}
        ax.plot(best["fdr"], best["sensitivity"], "o", **ring)
    ax.set(xlabel="False-discovery rate", ylabel="Sensitivity", xlim=(-0.03, 1), ylim=(0, 1.03))
    if sweep["best"].any():
        ax.legend(frameon=False, loc="lower right", title="Threshold")
    return fig
