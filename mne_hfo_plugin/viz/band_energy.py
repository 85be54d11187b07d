"""A span of signal in the bands of the multiband RMS detector."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.docs import fill_doc
from ..core.units import MICROVOLTS_PER_VOLT
from ..detectors.band_energy import band_energy
from ..detectors.multiband_rms import GAMMA, MultibandRMSDetector
from .style import AREA, INK, KIND_COLOURS, MUTED, canvas, plain, tidy, title

_ROW_HEIGHT = 1.6  # inches


@fill_doc
def plot_band_energy(
    raw: mne.io.BaseRaw,
    channel: str,
    tmin: float,
    tmax: float,
    *,
    detector: MultibandRMSDetector | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot a signal, its gamma, ripple and fast ripple bands, and each one's RMS and threshold.

    The figure follows Figs 2 to 4 of [1]_. The thresholds are the detector's own, from the whole
    epoch, so the channel is read whole. Shading marks where an RMS is above its threshold.

    Parameters
    ----------
    raw : Raw
        The recording, in the montage that the detector is given.
    channel : str
        The channel's name.
    tmin, tmax : float
        The seconds to show, from the recording's first sample.
    detector : MultibandRMSDetector or None
        The detector whose bands and thresholds are shown. By default the paper's.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.MultibandRMSDetector : The detector that the figure explains.
    plot_event : One event of any detector.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> fig = hfo.viz.plot_band_energy(patient.recordings[0], "HL2", tmin=4, tmax=5)
    >>> len(fig.axes)  # the signal, and two panels for each of three bands
    7
    """
    detector = MultibandRMSDetector() if detector is None else detector
    bands = band_energy(detector, raw, channel, tmin, tmax).groupby("band", sort=False)
    n_rows = len(bands) + 1
    fig = canvas(fig, width=8, height=_ROW_HEIGHT * n_rows)
    grid = fig.add_gridspec(n_rows, 2)
    top = tidy(fig.add_subplot(grid[0, :]))
    for row, (band, samples) in enumerate(bands, start=1):
        samples = samples.sort_values("time")
        time = _broken_at_gaps(samples["time"], raw.info["sfreq"])
        microvolts = samples[["signal", "filtered", "rms", "level"]] * MICROVOLTS_PER_VOLT
        if band == GAMMA:  # every band's rows hold the same signal, so it is drawn once
            top.plot(time, microvolts["signal"], color=INK, linewidth=0.8)
        colour = KIND_COLOURS.get(band, MUTED)
        label = "Gamma" if band == GAMMA else title(band)
        left = tidy(fig.add_subplot(grid[row, 0], sharex=top))
        left.plot(time, microvolts["filtered"], color=colour, linewidth=0.8)
        left.set_ylabel(f"{label}, µV", size=8)
        right = tidy(fig.add_subplot(grid[row, 1], sharex=top))
        _draw_rms(right, time, microvolts["rms"], microvolts["level"], colour)
    top.set_ylabel(f"{plain(channel)}, µV", size=8)
    for ax in (left, right):  # those of the last row
        ax.set_xlabel("Seconds", size=8)
    top.ticklabel_format(axis="x", useOffset=False)
    top.locator_params(axis="x", nbins=5)
    return fig


def _broken_at_gaps(times: pd.Series, sfreq: float) -> pd.Series:
    """Make the first time after each gap NaN, so that no line is drawn across the gap."""
    samples_since_last = np.diff(times, prepend=np.nan) * sfreq
    return times.mask(samples_since_last.round() > 1)


def _draw_rms(ax: Any, time: pd.Series, rms: pd.Series, threshold: pd.Series, colour: str) -> None:
    ax.plot(time, rms, color=colour, linewidth=0.8)
    ax.plot(time, threshold, "--", color=AREA, linewidth=0.8)
    ax.fill_between(time, threshold, rms, where=rms > threshold, color=AREA, alpha=0.3)
    ax.set_ylabel("RMS and threshold, µV", size=8)
