"""The peaks of an event, from which four of its features are computed."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from ..core.checks import check_band, check_number
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..dsp.descriptors import band_pass_each
from ..features.events import MARGIN
from ..features.windows import event_windows
from .style import AREA, INK, canvas, plain, tidy

_MICROVOLTS = 1e6  # in a volt


def plot_peaks(
    events: HFOEvents,
    row: int,
    *,
    band: tuple[float, float] = (80.0, 500.0),
    min_distance: float | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot a filtered event with its local maxima (Gallou 2021, Figs 23 and 24).

    Parameters
    ----------
    events : HFOEvents
        A detector's result.
    row : int
        The event's place in the table, from 0.
    band : (float, float)
        The passband in Hz, as in `features.EventFeatures`, whose ``n_peaks`` counts these maxima.
    min_distance : float or None
        If given, the highest maxima that are at least this many seconds apart are ringed.
    fig : Figure or None
        An empty figure to draw in.
    """
    check_number("row", row, at_least=0, at_most=len(events) - 1, whole=True)
    check_band("band", band, lowest=30)
    if min_distance is not None:
        check_number("min_distance", min_distance, above=0)
    table = events.to_data_frame().iloc[[row]]
    (window,) = event_windows(events, MARGIN, table=table)
    low, high = band
    if window.ceiling <= low:
        raise HFOError(f"The signal ends at {window.ceiling:g} Hz, below band={band}.")
    high = min(high, window.ceiling)
    filtered = band_pass_each(window.samples, window.edges, window.sfreq, low, high)
    margin = round(MARGIN * window.sfreq)
    trace = filtered[margin:-margin] * _MICROVOLTS
    milliseconds = 1000 * np.arange(len(trace)) / window.sfreq

    fig = canvas(fig, 6.5, 3.2)
    ax = tidy(fig.subplots())
    ax.plot(milliseconds, trace, color=INK, linewidth=0.9)
    peaks, _ = find_peaks(trace)
    ax.plot(milliseconds[peaks], trace[peaks], ".", color=AREA, label=f"Maxima: {len(peaks)}")
    if min_distance is not None:
        apart, _ = find_peaks(trace, distance=math.ceil(min_distance * window.sfreq))
        label = f"At least {1000 * min_distance:g} ms apart: {len(apart)}"
        ax.plot(milliseconds[apart], trace[apart], "o", color=AREA, ms=10, mfc="none", label=label)
    ax.set_xlabel(f"Milliseconds from {table['onset'].item():.3f} s")
    ax.set_ylabel(f"{plain(table['channel'].item())}, {low:g}-{high:g} Hz, µV")
    fig.legend(frameon=False, loc="outside lower center", ncols=2)
    return fig
