"""A stretch of signal in the bands of the multiband RMS detector."""

import mne
import numpy as np
from matplotlib.figure import Figure

from ..detectors.band_energy import band_energy
from ..detectors.multiband_rms import GAMMA, MultibandRMSDetector
from .style import AREA, INK, KIND_COLOURS, MUTED, canvas, plain, tidy, title

_MICROVOLTS = 1e6  # in a volt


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

    This is Figs 2 to 4 of Farahmand et al. (2019). The thresholds are the detector's own, from the
    whole epoch, so the channel is read whole. Shading marks where an RMS is above its threshold.

    Parameters
    ----------
    raw : Raw
        The recording, in the montage that the detector is given.
    channel : str
        The channel's name.
    tmin, tmax : float
        The seconds to show, from the recording's first sample.
    detector : MultibandRMSDetector or None
        By default the paper's.
    fig : Figure or None
        An empty figure to draw in.
    """
    detector = MultibandRMSDetector() if detector is None else detector
    bands = band_energy(detector, raw, channel, tmin, tmax).groupby("band", sort=False)
    fig = canvas(fig, 8, 1.6 * (len(bands) + 1))
    grid = fig.add_gridspec(len(bands) + 1, 2)
    top = tidy(fig.add_subplot(grid[0, :]))
    for row, (name, rows) in enumerate(bands, 1):
        rows = rows.sort_values("time")
        steps = np.diff(rows["time"], prepend=np.nan) * raw.info["sfreq"]
        time = rows["time"].mask(steps.round() > 1)  # no line is drawn across a gap
        volts = rows[["signal", "filtered", "rms", "level"]] * _MICROVOLTS
        if name == GAMMA:
            top.plot(time, volts["signal"], color=INK, linewidth=0.8)
        colour = KIND_COLOURS.get(name, MUTED)
        left = tidy(fig.add_subplot(grid[row, 0], sharex=top))
        left.plot(time, volts["filtered"], color=colour, linewidth=0.8)
        left.set_ylabel(f"{'Gamma' if name == GAMMA else title(name)}, µV", size=8)
        right = tidy(fig.add_subplot(grid[row, 1], sharex=top))
        right.plot(time, volts["rms"], color=colour, linewidth=0.8)
        right.plot(time, volts["level"], "--", color=AREA, linewidth=0.8)
        above = volts["rms"] > volts["level"]
        right.fill_between(time, volts["level"], volts["rms"], above, color=AREA, alpha=0.3)
        right.set_ylabel("RMS and threshold, µV", size=8)
    top.set_ylabel(f"{plain(channel)}, µV", size=8)
    for ax in (left, right):
        ax.set_xlabel("Seconds", size=8)
    top.ticklabel_format(axis="x", useOffset=False)
    top.locator_params(axis="x", nbins=5)
    return fig
