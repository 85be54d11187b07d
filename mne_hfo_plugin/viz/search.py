"""Figures by which thresholds are chosen, and of the activity that they find."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..clinical.search import OutcomeSearch
from ..core import intervals
from ..core.docs import fill_doc
from ..core.errors import HFOError, suggest
from ..core.events import HFOEvents
from ..core.events.table import RecordingName
from ..core.units import MICROVOLTS_PER_VOLT, three_digits
from ..dsp.array_types import FloatArray
from ..dsp.padding import continued
from ..dsp.wavelets import scalogram
from ..preprocessing.reopening import open_signal
from .events import decibels_over_median
from .periods import ROUNDING
from .style import AREA, GREY, INK, KIND_COLOURS, PAGE_WIDTH, canvas, plain, tidy, title
from .validation import TICK_REACH, frequency_ticks
from .validation import plot_validation as plot_validation  # programs import it from here too

_THRESHOLD_LABELS = {
    "threshold": "Low threshold (RMS)",
    "high_threshold": "High threshold (RMS)",
    "min_duration": "Least duration (s)",
    "min_rate": "Least activities a minute",
}

# How many seconds `plot_detections` shows.
_DEFAULT_SECONDS = 10
_MIN_SECONDS = 0.1
_MAX_SECONDS = 120

# Its spectrogram.
_LOWEST_FREQUENCY = 1  # Hz
_HIGHEST_FREQUENCY = 700  # Hz
_SHARE_OF_SFREQ = 0.45  # the highest frequency at low sampling rates
_N_FREQUENCIES = 110
_WAVELET_CYCLES = 2.0  # periods in the wavelet's SD
_PADDING = 1  # s added at each end, against the wavelets' edge effects
_MIN_COLUMNS = 1500  # samples are pooled into columns as long as this many remain

# The boxes around its events.
_BOX_COLOUR = "#56E9E0"
_BOX_HEIGHT = 0.36  # in log Hz
_DEFAULT_BOX_FREQUENCY = 150  # Hz, for an event that has no peak frequency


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


@fill_doc
def plot_thresholds(
    search: OutcomeSearch, bin: int | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the thresholds that a search tested in one frequency bin.

    Each point is one set of thresholds. Those that told the outcomes apart in training are
    coloured, and the chosen set has a star. The search is that of [1]_.

    Parameters
    ----------
    search : OutcomeSearch
        A fitted search.
    bin : int or None
        The bin's number, as in the index of ``search.thresholds_``. By default the best bin.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.OutcomeSearch : The search.
    plot_detections : The activity that a set of thresholds finds.

    References
    ----------
    .. [1] %(park_2017)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(
    ...     6, shafts={"A": 6}, sfreq=250, duration=20, rhythms=(30,), random_state=0
    ... )
    >>> detector = hfo.WaveclusterDetector(freqs=[30])
    >>> search = hfo.OutcomeSearch(detector, population=20, max_generations=2, random_state=0)
    >>> fig = hfo.viz.plot_thresholds(search.fit(patients))
    >>> [ax.get_xlabel() for ax in fig.axes]
    ['Low threshold (RMS)', 'Least duration (s)']
    """
    detector = search.detector_for(bin)
    tested = search.tested_[search.tested_["bin"] == detector.bins()[0]]
    significant = tested["allowed"] & (tested["p"] < search.alpha)
    fig = canvas(fig, width=9, height=3.6)
    left, right = map(tidy, fig.subplots(1, 2))
    for ax, x, y in [(left, "threshold", "high_threshold"), (right, "min_duration", "min_rate")]:
        ax.scatter(x, y, data=tested[~significant], s=6, c=GREY, label="Tested")
        ax.scatter(x, y, data=tested[significant], s=6, c=AREA, label="Significant in training")
        chosen = (getattr(detector, x), getattr(detector, y))
        ax.plot(*chosen, "*", markersize=14, color=INK, label="Chosen")
        ax.set(xlabel=_THRESHOLD_LABELS[x], ylabel=_THRESHOLD_LABELS[y])
    right.set_yscale("log")
    fig.legend(
        *right.get_legend_handles_labels(),
        frameon=False,
        loc="outside right center",
        fontsize=8,
        title=f"{tested['frequency'].iloc[0]:.3g} Hz",
    )
    if getattr(search, "simulated_", False):  # a saved search may lack the attribute
        fig.suptitle("Simulated patients", size=10)
    return fig


@fill_doc
def plot_detections(
    events: HFOEvents,
    channel: str,
    start: float = 0.0,
    stop: float | None = None,
    *,
    recording: RecordingName | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot a span of a channel's signal and its spectrogram, with a box around each event.

    The spectrogram's title says so if the span, or a part of it, was not analysed.

    Parameters
    ----------
    events : HFOEvents
        A detector's result. Its recordings must be at hand.
    channel : str
        The channel's name.
    start : float
        Where to start, in seconds from the recording's first sample.
    stop : float or None
        Where to stop, 0.1 to 120 s after ``start``. By default 10 s after it.
    recording : str or None
        The recording's name, if the events come from several.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_event : One event, in more detail.
    plot_thresholds : The thresholds that a search tested.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> fig = hfo.viz.plot_detections(events, "HL2", start=4, stop=6)
    >>> fig.axes[0].get_title()
    'HL2 (simulated)'
    """
    recording = events.one_recording(recording)
    raw = open_signal(events, recording)
    sfreq = raw.info["sfreq"]
    if stop is None:
        stop = start + _DEFAULT_SECONDS
    stop = min(stop, raw.duration)
    if channel not in raw.ch_names:
        raise HFOError(f"There is no channel {channel!r}.{suggest(channel, raw.ch_names)}")
    if not (start >= 0 and _MIN_SECONDS <= stop - start <= _MAX_SECONDS):
        raise HFOError(
            f"Show {_MIN_SECONDS} to {_MAX_SECONDS} s of the recording's {raw.duration:g}; "
            f"got {start}-{stop}."
        )
    data = raw.get_data([raw.ch_names.index(channel)], round(start * sfreq), round(stop * sfreq))
    signal = np.nan_to_num(data[0])
    highest = min(_HIGHEST_FREQUENCY, _SHARE_OF_SFREQ * sfreq)
    freqs = np.geomspace(_LOWEST_FREQUENCY, highest, _N_FREQUENCIES)
    decibels = decibels_over_median(_spectrogram(signal, sfreq, freqs))

    fig = canvas(fig, PAGE_WIDTH, height=4.5)
    top, bottom = map(tidy, fig.subplots(2, sharex=True, height_ratios=[1, 3]))
    times = start + np.arange(len(signal)) / sfreq
    top.plot(times, MICROVOLTS_PER_VOLT * signal, color=INK, linewidth=0.5)
    heading = plain(channel)
    if events.patient and events.patient.simulated:
        heading += " (simulated)"
    top.set(ylabel="µV", title=heading)

    log_limits = np.log(freqs[[0, -1]])
    extent = (start, stop, *log_limits)
    image = bottom.imshow(decibels, "magma", origin="lower", aspect="auto", extent=extent, vmin=0)
    table = events.to_data_frame()
    on_channel = (table["recording"] == recording) & (table["channel"] == channel)
    in_view = (table["onset"] < stop) & (table["onset"] + table["duration"] > start)
    shown = table[on_channel & in_view]
    _draw_event_boxes(bottom, shown)
    analysed = events.coverage[recording].spans.get(channel, np.empty((0, 2)))
    seconds_analysed = intervals.length(intervals.clip(analysed, start, stop))
    bottom.set_title(_count_text(len(shown), seconds_analysed, stop - start), size=9)
    bottom.set(xlabel="Time (s)", ylabel="Hz", xlim=(start, stop), ylim=log_limits)
    frequency_ticks(bottom.yaxis, _LOWEST_FREQUENCY, freqs[-1] / TICK_REACH)  # none above the map
    fig.colorbar(image, ax=bottom, label="dB over each row's median", pad=0.01)
    return fig


def _count_text(n_events: int, seconds_analysed: float, seconds_shown: float) -> str:
    """Say how many events there are, and in how much time unless all of it was analysed."""
    if seconds_analysed == 0:
        return "Not analysed"
    seconds_left_out = seconds_shown - seconds_analysed
    if seconds_left_out > ROUNDING:
        return f"{n_events} detections; {three_digits(seconds_left_out)} s not analysed"
    return f"{n_events} detections"


def _spectrogram(signal: FloatArray, sfreq: float, freqs: FloatArray) -> FloatArray:
    """Return the amplitude by frequency and time. A column has the maximum of its samples."""
    pad = round(_PADDING * sfreq)
    padded = continued(signal - signal.mean(), pad, pad, sfreq)
    samples_per_column = max(len(signal) // _MIN_COLUMNS, 1)
    n_columns = len(signal) // samples_per_column
    rows = []
    for frequency in freqs:  # one at a time, so that the map is never in memory at full size
        (amplitude,) = scalogram(padded, sfreq, np.array([frequency]), _WAVELET_CYCLES)
        amplitude = amplitude[pad : pad + n_columns * samples_per_column]
        rows.append(amplitude.reshape(n_columns, samples_per_column).max(axis=1))
    return np.array(rows)


def _draw_event_boxes(ax: Any, table: pd.DataFrame) -> None:
    frequencies = table["peak_frequency"].fillna(_DEFAULT_BOX_FREQUENCY)
    ax.barh(
        np.log(frequencies),
        width=table["duration"],
        height=_BOX_HEIGHT,
        left=table["onset"],
        fill=False,
        edgecolor=_BOX_COLOUR,
    )
