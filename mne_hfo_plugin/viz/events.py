"""Single events: the signal, its bands and its time-frequency map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core import intervals
from ..core.events import HFOEvents
from ..core.events.kinds import BANDS, FAST_RIPPLE, FRANDR, KINDS
from ..dsp.blocks import band_pass
from ..dsp.compiled import FloatArray
from ..dsp.padding import continued
from ..dsp.responses import EquirippleBandPass
from ..dsp.wavelets import scalogram
from ..preprocessing.reopening import open_signal
from .style import AREA, INK, KIND_COLOURS, canvas, plain, say, tidy, title

_CONTEXT = 1.0  # s read on each side, for the filters and the map's background


@dataclass(frozen=True)
class EventView:
    """What is shown of one event. Times are seconds from its onset, and signals are volts.

    `decibels` is the power at `freqs` and `times`, over its median in the seconds around.
    """

    times: FloatArray
    signal: FloatArray
    bands: dict[str, FloatArray]
    freqs: FloatArray
    decibels: FloatArray


def event_view(events: HFOEvents, event: Mapping[str, Any], width: float = 0.4) -> EventView:
    """Read `width` seconds around an event, or more for a long one, never across a gap."""
    raw, coverage = open_signal(events, event["recording"]), events.coverage[event["recording"]]
    sfreq, middle = raw.info["sfreq"], event["onset"] + event["duration"] / 2
    half = min(max(width, 1.5 * event["duration"]), 10.0) / 2
    near = intervals.clip(
        coverage.spans[event["channel"]], middle - half - _CONTEXT, middle + half + _CONTEXT
    )
    span = near[np.abs(np.clip(middle, *near.T) - middle).argmin()]
    start, stop = np.rint(span * sfreq).astype(int)
    x = np.nan_to_num(raw.get_data([raw.ch_names.index(event["channel"])], start, stop)[0])
    times = (start + np.arange(len(x))) / sfreq - event["onset"]
    shown = np.abs(times - event["duration"] / 2) <= half
    ceiling = 0.99 * sfreq / 2
    bands = {
        kind: band_pass(x, EquirippleBandPass(sfreq, low, min(high, ceiling)))[shown]
        for kind, (low, high) in BANDS.items()
        if low + 40 < ceiling
    }
    freqs = np.geomspace(40, min(600, ceiling), 56)
    pad = round(0.1 * sfreq)
    amplitude = scalogram(continued(x, pad, pad, sfreq), sfreq, freqs)[:, pad:-pad] + 1e-15
    decibels = 20 * np.log10(amplitude[:, shown] / np.median(amplitude, axis=1, keepdims=True))
    return EventView(times[shown], x[shown] - np.median(x[shown]), bands, freqs, decibels)


def draw_event(axes: Sequence[Any], view: EventView, event: Mapping[str, Any]) -> None:
    """Draw the signal, its bands and the map in three axes."""
    top, middle, bottom = axes
    ms = 1e3 * view.times
    top.plot(ms, 1e6 * view.signal, color=INK, linewidth=0.6)
    for kind, band in view.bands.items():
        middle.plot(ms, 1e6 * band, color=KIND_COLOURS[kind], linewidth=0.6)
    top_of_scale = max(18.0, float(view.decibels.max()))
    bottom.imshow(
        view.decibels,
        origin="lower",
        aspect="auto",
        extent=(ms[0], ms[-1], *np.log(view.freqs[[0, -1]])),
        cmap="magma",
        vmin=0,
        vmax=top_of_scale,
    )
    ticks = [f for f in (40, 80, 150, 250, 500) if f <= view.freqs[-1]]
    bottom.set_yticks(np.log(ticks), list(map(str, ticks)))
    for ax in (top, middle):
        ax.axvspan(0, 1e3 * event["duration"], color=AREA, alpha=0.13, linewidth=0)
        ax.tick_params(labelbottom=False)
    in_frandr = event["kind"] == FRANDR and pd.notna(event.get("fast_ripple_onset"))
    if in_frandr:
        start = 1e3 * (event["fast_ripple_onset"] - event["onset"])
        stop = start + 1e3 * event["fast_ripple_duration"]
        middle.axvspan(start, stop, ymax=0.05, color=KIND_COLOURS[FAST_RIPPLE], linewidth=0)
    for ax in axes:
        tidy(ax, 7).set_xlim(ms[0], ms[-1])
    reason = event.get("reason")
    what = f"Rejected: {reason}" if isinstance(reason, str) else title(event["kind"])
    if np.isfinite(event["peak_frequency"]):
        what += f", {event['peak_frequency']:.0f} Hz"
        if in_frandr and pd.notna(event.get("fast_ripple_frequency")):
            what += f" and {event['fast_ripple_frequency']:.0f} Hz"
    top.set_title(plain(f"{event['channel']} at {event['onset']:.3f} s\n{what}"), size=8)


def label_event(axes: Sequence[Any]) -> None:
    """Name the three axes of `draw_event`."""
    for ax, text in zip(axes, ("Raw (µV)", "Filtered (µV)", "Hz"), strict=True):
        ax.set_ylabel(text, size=8)


def plot_event(events: HFOEvents, row: int, *, fig: Figure | None = None) -> Figure:
    """Plot one event: raw, filtered (ripples blue, fast ripples orange) and as a map.

    Parameters
    ----------
    events : HFOEvents
        A detector's result.
    row : int
        The event's row in `HFOEvents.to_data_frame`.
    fig : Figure or None
        An empty figure to draw in.
    """
    event = events.to_data_frame().iloc[row]
    fig = canvas(fig, 5, 4.5)
    axes = fig.subplots(3)
    draw_event(axes, event_view(events, event), event)
    label_event(axes)
    axes[-1].set_xlabel("ms from onset", size=8)
    return fig


def sample_events(table: pd.DataFrame, count: int, seed: int = 0) -> pd.DataFrame:
    """Draw events at random, the kinds taking turns, so that the sample flatters no detector."""
    shuffled = table.sample(frac=1, random_state=seed)
    turn = shuffled.groupby("kind").cumcount().to_numpy()
    chosen = shuffled.iloc[np.argsort(turn, kind="stable")[:count]]
    return chosen.sort_values("kind", key=lambda kinds: kinds.map(KINDS.index), kind="stable")


def plot_gallery(
    events: HFOEvents,
    rows: pd.DataFrame | None = None,
    *,
    count: int = 8,
    columns: int = 4,
    fig: Figure | None = None,
) -> Figure:
    """Plot several events as `plot_event` does.

    Parameters
    ----------
    events : HFOEvents
        A detector's result, which leads to the signal.
    rows : DataFrame or None
        The events to show, such as part of ``events.rejected``. By default a seeded random sample.
    count : int
        The size of that sample.
    columns : int
        The events in a row of the figure.
    fig : Figure or None
        An empty figure to draw in.
    """
    rows = sample_events(events.to_data_frame(), count) if rows is None else rows
    if rows.empty:
        fig = canvas(fig, 9.5, 1)
        say(ax := fig.subplots(), "no events")
        ax.set_axis_off()
        return fig
    lines = -(-len(rows) // columns)
    fig = canvas(fig, 9.5 * columns / 4, 3.2 * lines)
    # Fixed margins: a layout engine would take seconds over this many axes.
    fig.set_layout_engine("none")
    outer = fig.add_gridspec(
        lines,
        columns,
        left=0.26 / columns,
        right=0.99,
        top=1 - 0.125 / lines,
        bottom=0.125 / lines,
        wspace=0.24,
        hspace=0.36,
    )
    for number, event in enumerate(rows.to_dict("records")):
        axes = outer[number].subgridspec(3, 1, hspace=0.12).subplots()
        draw_event(axes, event_view(events, event), event)
        if number % columns == 0:
            label_event(axes)
        if number >= len(rows) - columns:
            axes[-1].set_xlabel("ms from onset", size=8)
    return fig
