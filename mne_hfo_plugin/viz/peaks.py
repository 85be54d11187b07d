"""The peaks of an event, from which four of its features are computed."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from ..core.checks import check_band, check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.units import MICROVOLTS_PER_VOLT, MILLISECONDS_PER_SECOND
from ..dsp.descriptors import band_pass_each
from ..features.events import MARGIN
from ..features.windows import event_windows
from .style import AREA, INK, canvas, plain, tidy

_LOWEST_BAND_EDGE = 30  # Hz


@fill_doc
def plot_peaks(
    events: HFOEvents,
    row: int,
    *,
    band: tuple[float, float] = (80.0, 500.0),
    min_distance: float | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot a filtered event with its local maxima.

    The figure follows Figs 23 and 24 of [1]_.

    Parameters
    ----------
    events : HFOEvents
        A detector's result.
    row : int
        The event's place in the table, from 0.
    band : (float, float)
        The passband in Hz, as in ``EventFeatures``, whose ``n_peaks`` counts these maxima.
    min_distance : float or None
        If given, the highest maxima that are at least this many seconds apart are ringed.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.EventFeatures : The features that are computed from these maxima.
    plot_event : The event with the signal around it.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> fig = hfo.viz.plot_peaks(events, 0, min_distance=0.01)
    >>> [text.get_text() for text in fig.legends[0].get_texts()]
    ['Maxima: ...', 'At least 10 ms apart: ...']
    """
    check_number("row", row, at_least=0, at_most=len(events) - 1, whole=True)
    check_band("band", band, lowest=_LOWEST_BAND_EDGE)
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
    trace = filtered[margin:-margin] * MICROVOLTS_PER_VOLT
    milliseconds = MILLISECONDS_PER_SECOND * np.arange(len(trace)) / window.sfreq

    fig = canvas(fig, width=6.5, height=3.2)
    ax = tidy(fig.subplots())
    ax.plot(milliseconds, trace, color=INK, linewidth=0.9)
    peaks, _ = find_peaks(trace)
    ax.plot(milliseconds[peaks], trace[peaks], ".", color=AREA, label=f"Maxima: {len(peaks)}")
    if min_distance is not None:
        apart, _ = find_peaks(trace, distance=math.ceil(min_distance * window.sfreq))
        label = f"At least {MILLISECONDS_PER_SECOND * min_distance:g} ms apart: {len(apart)}"
        rings = {"color": AREA, "markersize": 10, "markerfacecolor": "none"}
        ax.plot(milliseconds[apart], trace[apart], "o", label=label, **rings)
    ax.set_xlabel(f"Milliseconds from {table['onset'].item():.3f} s")
    ax.set_ylabel(f"{plain(table['channel'].item())}, {low:g}-{high:g} Hz, µV")
    fig.legend(frameon=False, loc="outside lower center", ncols=2)
    return fig
