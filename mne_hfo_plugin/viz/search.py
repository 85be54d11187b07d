"""Figures of the search for thresholds, and of the activity that they find."""

import numpy as np
from matplotlib.figure import Figure

from ..clinical.search import OutcomeSearch
from ..core.errors import HFOError, suggest
from ..core.events import HFOEvents
from ..core.events.table import RecordingName
from ..dsp.padding import continued
from ..dsp.wavelets import scalogram
from ..preprocessing.reopening import open_signal
from .style import AREA, INK, canvas, plain, tidy
from .validation import frequency_ticks


def plot_thresholds(
    search: OutcomeSearch, bin: int | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the cloud of thresholds that a fitted search tested in one bin; by default its best."""
    detector, fig = search.detector_for(bin), canvas(fig, 9, 3.6)
    tested = search.tested_[search.tested_["bin"] == detector.bins()[0]]
    good = tested["allowed"] & (tested["p"] < search.alpha)
    pairs = [
        {"threshold": "Low threshold (RMS)", "high_threshold": "High threshold (RMS)"},
        {"min_duration": "Least duration (s)", "min_rate": "Least activities a minute"},
    ]
    for ax, pair in zip(map(tidy, fig.subplots(1, 2)), pairs, strict=True):
        across, up = pair
        for rows, colour, label in [
            (~good, "#B8BEC6", "Tested"),
            (good, AREA, "Significant in training"),
        ]:
            ax.scatter(tested.loc[rows, across], tested.loc[rows, up], 6, colour, label=label)
        ax.plot(
            getattr(detector, across), getattr(detector, up), "*", ms=14, color=INK, label="Chosen"
        )
        ax.set(xlabel=pair[across], ylabel=pair[up], yscale="log" if up == "min_rate" else "linear")
    fig.legend(
        *ax.get_legend_handles_labels(),
        frameon=False,
        loc="outside right center",
        fontsize=8,
        title=f"{tested['frequency'].iloc[0]:.3g} Hz",
    )
    if getattr(search, "simulated_", False):  # a saved search need not say
        fig.suptitle("Simulated patients", size=10)
    return fig


def plot_detections(
    events: HFOEvents,
    channel: str,
    start: float = 0.0,
    stop: float | None = None,
    *,
    recording: RecordingName | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot a channel's signal and spectrogram from `start` to `stop` s, with its events on it.

    By default it shows 10 s; at most 120 s.
    """
    name = events.one_recording(recording)
    raw = open_signal(events, name)
    sfreq, stop = raw.info["sfreq"], min(start + 10 if stop is None else stop, raw.duration)
    if channel not in raw.ch_names:
        raise HFOError(f"There is no channel {channel!r}.{suggest(channel, raw.ch_names)}")
    if not (start >= 0 and 0.1 <= stop - start <= 120):
        raise HFOError(
            f"Show 0.1 to 120 s of the recording's {raw.duration:g}; got {start}-{stop}."
        )
    x = np.nan_to_num(
        raw.get_data([raw.ch_names.index(channel)], round(start * sfreq), round(stop * sfreq))[0]
    )
    freqs, pad, step = (
        np.geomspace(1, min(700, 0.45 * sfreq), 110),
        round(sfreq),
        max(len(x) // 1500, 1),
    )
    padded = continued(x - x.mean(), pad, pad, sfreq)
    rows = (
        scalogram(padded, sfreq, np.array([f]), 2.0)[0, pad : pad + len(x) // step * step]
        for f in freqs
    )
    amplitude = np.array([row.reshape(-1, step).max(axis=1) for row in rows]) + 1e-15
    fig = canvas(fig, 9.5, 4.5)
    top, bottom = map(tidy, fig.subplots(2, sharex=True, height_ratios=[1, 3]))
    top.plot(start + np.arange(len(x)) / sfreq, 1e6 * x, color=INK, linewidth=0.5)
    top.set(
        ylabel="µV",
        title=plain(channel)
        + (" (simulated)" if events.patient and events.patient.simulated else ""),
    )
    decibels = 20 * np.log10(amplitude / np.median(amplitude, axis=1, keepdims=True))
    image = bottom.imshow(
        decibels,
        "magma",
        origin="lower",
        aspect="auto",
        extent=(start, stop, *np.log(freqs[[0, -1]])),
        vmin=0,
    )
    shown = events.to_data_frame().query(
        "recording == @name and channel == @channel and onset < @stop and onset + duration > @start"
    )
    bottom.set_title(f"{len(shown)} detections", size=9)
    height = np.log(shown["peak_frequency"].fillna(150))
    bottom.barh(height, shown["duration"], 0.36, shown["onset"], fill=False, edgecolor="#56E9E0")
    bottom.set(xlabel="Time (s)", ylabel="Hz", xlim=(start, stop), ylim=np.log(freqs[[0, -1]]))
    frequency_ticks(bottom.yaxis, 1, freqs[-1] / 1.3)
    fig.colorbar(image, ax=bottom, label="dB over each row's median", pad=0.01)
    return fig
