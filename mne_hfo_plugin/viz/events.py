"""Single events: the signal, its bands and its time-frequency map."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from ..core import intervals
from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..core.events.kinds import BANDS, FAST_RIPPLE, FRANDR, KINDS, RIPPLE
from ..core.units import MICROVOLTS_PER_VOLT, MILLISECONDS_PER_SECOND
from ..dsp.array_types import FloatArray
from ..dsp.blocks import band_pass
from ..dsp.padding import continued
from ..dsp.responses import EquirippleBandPass
from ..dsp.wavelets import scalogram
from ..preprocessing.reopening import open_signal
from .style import AREA, INK, KIND_COLOURS, PAGE_WIDTH, canvas, plain, say, tidy, title

_CONTEXT = 1.0  # s read on each side, for the filters and the map's background
_WIDTH_PER_DURATION = 1.5  # a view is at least this many times as long as its event
_MAX_WIDTH = 10.0  # s
_SHARE_OF_NYQUIST = 0.99  # the highest frequency that is shown
_MIN_BANDWIDTH = 40  # Hz; a band is left out unless the recording carries more of it than this

#: The most steps between an axis's ticks. Ticks take most of the drawing's time.
_VOLTAGE_STEPS = 3
_TIME_STEPS = 5

# The bands' lanes.
_BAND_LETTERS = {RIPPLE: "R", FAST_RIPPLE: "FR"}
_ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 6, 8, 10)
_LEAST_REACH_IN_MEDIANS = 9  # six standard deviations of noise, so that mere noise stays small
_LEAST_REACH = 0.1  # µV, for a flat signal

# The time-frequency map.
LOWEST_FREQUENCY = 40  # Hz
HIGHEST_FREQUENCY = 600  # Hz
_N_FREQUENCIES = 56
_FREQUENCY_TICKS = (40, 80, 150, 250, 500)  # Hz
_PADDING = 0.1  # s added at each end, to take the wavelets' edge effects
TINY_AMPLITUDE = 1e-15  # V, added so that a flat signal has a logarithm
_MIN_COLOUR_RANGE = 18.0  # dB, so that a map of mere background stays dark

# The gallery.
_EVENT_WIDTH = PAGE_WIDTH / 4  # inches
_EVENT_HEIGHT = 3.2  # inches
_LEFT_MARGIN = 0.26  # as a share of an event's width
_VERTICAL_MARGIN = 0.125  # as a share of an event's height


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
    raw = open_signal(events, event["recording"])
    sfreq = raw.info["sfreq"]
    width = min(max(width, _WIDTH_PER_DURATION * event["duration"]), _MAX_WIDTH)
    span = _span_to_read(events, event, width)
    start, stop = np.rint(span * sfreq).astype(int)
    channel_index = raw.ch_names.index(event["channel"])
    signal = np.nan_to_num(raw.get_data([channel_index], start, stop)[0])
    times = (start + np.arange(len(signal))) / sfreq - event["onset"]
    shown = np.abs(times - event["duration"] / 2) <= width / 2

    ceiling = _SHARE_OF_NYQUIST * sfreq / 2
    bands = {}
    for kind, (low, high) in BANDS.items():
        if low + _MIN_BANDWIDTH < ceiling:
            response = EquirippleBandPass(sfreq, low, min(high, ceiling))
            bands[kind] = band_pass(signal, response)[shown]
    freqs = np.geomspace(LOWEST_FREQUENCY, min(HIGHEST_FREQUENCY, ceiling), _N_FREQUENCIES)
    pad = round(_PADDING * sfreq)
    padded = continued(signal, pad, pad, sfreq)
    amplitude = scalogram(padded, sfreq, freqs)[:, pad:-pad]
    return EventView(
        times=times[shown],
        signal=signal[shown] - np.median(signal[shown]),
        bands=bands,
        freqs=freqs,
        decibels=decibels_over_median(amplitude)[:, shown],
    )


def _span_to_read(events: HFOEvents, event: Mapping[str, Any], width: float) -> FloatArray:
    """Return the start and stop of the view with its context, within one analysed span."""
    middle = event["onset"] + event["duration"] / 2
    analysed = events.coverage[event["recording"]].spans[event["channel"]]
    nearby = intervals.clip(analysed, middle - width / 2 - _CONTEXT, middle + width / 2 + _CONTEXT)
    starts, stops = nearby.T
    distances = np.abs(np.clip(middle, starts, stops) - middle)
    return nearby[distances.argmin()]


def decibels_over_median(amplitude: FloatArray) -> FloatArray:
    """Express each row of a time-frequency map in dB over that row's median."""
    amplitude = amplitude + TINY_AMPLITUDE
    return 20 * np.log10(amplitude / np.median(amplitude, axis=1, keepdims=True))


def draw_event(
    axes: Sequence[Any], view: EventView, event: Mapping[str, Any], *, negative_up: bool = False
) -> None:
    """Draw the signal, its bands and the map in three axes."""
    signal_ax, bands_ax, map_ax = axes
    milliseconds = MILLISECONDS_PER_SECOND * view.times
    upwards = -1 if negative_up else 1
    _draw_signal(signal_ax, milliseconds, MICROVOLTS_PER_VOLT * view.signal, negative_up)
    _draw_bands(bands_ax, milliseconds, view.bands, upwards)
    _draw_map(map_ax, view, milliseconds)

    event_end = MILLISECONDS_PER_SECOND * event["duration"]
    for ax in (signal_ax, bands_ax):
        ax.axvspan(0, event_end, color=AREA, alpha=0.13, linewidth=0)
        ax.set_xticks([])
    if _has_timed_fast_ripple(event):
        start = MILLISECONDS_PER_SECOND * (event["fast_ripple_onset"] - event["onset"])
        stop = start + MILLISECONDS_PER_SECOND * event["fast_ripple_duration"]
        bands_ax.axvspan(start, stop, ymax=0.05, color=KIND_COLOURS[FAST_RIPPLE], linewidth=0)
    for ax in axes:
        tidy(ax, size=7).set_xlim(milliseconds[0], milliseconds[-1])
    map_ax.xaxis.set_major_locator(MaxNLocator(_TIME_STEPS, steps=[1, 2, 5]))
    # A title with a stated height spares matplotlib the measuring of every tick.
    signal_ax.set_title(plain(_event_title(event)), size=8, y=1)


def _draw_signal(ax: Any, milliseconds: FloatArray, signal: FloatArray, negative_up: bool) -> None:
    ax.plot(milliseconds, signal, color=INK, linewidth=0.6)
    ax.yaxis.set_major_locator(MaxNLocator(_VOLTAGE_STEPS, steps=[1, 2, 5]))
    ax.yaxis.set_inverted(negative_up)


def _draw_bands(
    ax: Any, milliseconds: FloatArray, bands: Mapping[str, FloatArray], upwards: int
) -> None:
    """Give each band a lane with its own scale: a fast ripple is a tenth of a ripple's size."""
    scales = []
    for lane, (kind, band) in enumerate(bands.items()):
        microvolts = MICROVOLTS_PER_VOLT * band
        reach = _reach_of_lane(microvolts)
        into_lane = Affine2D().scale(1, upwards / (2 * reach)).translate(0, -lane)
        look = {"color": KIND_COLOURS[kind], "linewidth": 0.6}
        ax.add_artist(Line2D(milliseconds, microvolts, transform=into_lane + ax.transData, **look))
        scales.append(f"{_BAND_LETTERS[kind]} ±{reach:g}")
    ax.set_ylim(0.5 - max(len(bands), 1), 0.5)
    ax.set_yticks(-np.arange(len(bands)), scales)


def _reach_of_lane(microvolts: FloatArray) -> float:
    """Return the microvolts from a lane's middle to its edge, rounded up to a short number."""
    size = np.abs(microvolts)
    reach = max(size.max(), _LEAST_REACH_IN_MEDIANS * np.median(size), _LEAST_REACH)
    power_of_ten = 10.0 ** math.floor(math.log10(reach))
    return power_of_ten * next(step for step in _ROUND_NUMBERS if step * power_of_ten >= reach)


def _draw_map(ax: Any, view: EventView, milliseconds: FloatArray) -> None:
    """Draw the time-frequency map, on an axis whose values are log frequencies."""
    bottom, top = np.log(view.freqs[[0, -1]])
    ax.imshow(
        view.decibels,
        origin="lower",
        aspect="auto",
        extent=(milliseconds[0], milliseconds[-1], bottom, top),
        cmap="magma",
        vmin=0,
        vmax=max(_MIN_COLOUR_RANGE, float(view.decibels.max())),
    )
    ticks = [frequency for frequency in _FREQUENCY_TICKS if frequency <= view.freqs[-1]]
    ax.set_yticks(np.log(ticks), [str(frequency) for frequency in ticks])


def _has_timed_fast_ripple(event: Mapping[str, Any]) -> bool:
    """Say whether the event is an FRandR whose fast ripple has an onset of its own."""
    return event["kind"] == FRANDR and pd.notna(event.get("fast_ripple_onset"))


def _event_title(event: Mapping[str, Any]) -> str:
    """Say in two lines where the event is and what it is."""
    reason = event.get("reason")
    what = f"Rejected: {reason}" if isinstance(reason, str) else title(event["kind"])
    if not isinstance(reason, str) and pd.notna(flag := event.get("with_spike")) and flag:
        what += " on a spike"
    if np.isfinite(event["peak_frequency"]):
        what += f", {event['peak_frequency']:.0f} Hz"
        if _has_timed_fast_ripple(event) and pd.notna(event.get("fast_ripple_frequency")):
            what += f" and {event['fast_ripple_frequency']:.0f} Hz"
    return f"{event['channel']} at {event['onset']:.3f} s\n{what}"


def label_event(axes: Sequence[Any]) -> None:
    """Name the three axes of `draw_event`."""
    for ax, text in zip(axes, ("Raw (µV)", "Filtered (µV)", "Hz"), strict=True):
        ax.set_ylabel(text, size=8)


@fill_doc
def plot_event(events: HFOEvents, row: int, *, fig: Figure | None = None) -> Figure:
    """Plot one event: raw, filtered (ripples blue, fast ripples orange) and as a map.

    Each band has a lane of its own, whose label gives the microvolts from its middle to its edge.

    Parameters
    ----------
    events : HFOEvents
        A detector's result.
    row : int
        The event's row in ``events.to_data_frame()``, from 0.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_gallery : Several events in one figure.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> fig = hfo.viz.plot_event(events, 0)
    >>> [ax.get_ylabel() for ax in fig.axes]
    ['Raw (µV)', 'Filtered (µV)', 'Hz']
    """
    event = events.to_data_frame().iloc[row]
    fig = canvas(fig, width=5, height=4.5)
    axes = fig.subplots(3)
    draw_event(axes, event_view(events, event), event)
    label_event(axes)
    axes[-1].set_xlabel("ms from onset", size=8)
    return fig


def sample_events(table: pd.DataFrame, count: int, seed: int = 0) -> pd.DataFrame:
    """Choose events at random, with as nearly equal numbers of each kind as there can be."""
    shuffled = table.sample(frac=1, random_state=seed)
    # The first of every kind is taken, then the second of every kind, and so on.
    place_in_kind = shuffled.groupby("kind").cumcount().to_numpy()
    chosen = shuffled.iloc[np.argsort(place_in_kind, kind="stable")[:count]]
    return chosen.sort_values("kind", key=lambda kinds: kinds.map(KINDS.index), kind="stable")


@fill_doc
def plot_gallery(
    events: HFOEvents,
    rows: pd.DataFrame | None = None,
    *,
    count: int = 8,
    columns: int = 4,
    fig: Figure | None = None,
) -> Figure:
    """Plot several events, each raw, filtered and as a time-frequency map.

    Parameters
    ----------
    events : HFOEvents
        A detector's result. Its recordings must be at hand.
    rows : DataFrame or None
        The events to show, such as part of ``events.rejected``. By default a seeded random sample.
    count : int
        The size of that sample.
    columns : int
        The events in a row of the figure.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_event : One event, larger.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.TimeFrequencyDetector().predict(patient)
    >>> fig = hfo.viz.plot_gallery(events, count=2, columns=2)
    >>> len(fig.axes)  # three for each event
    6
    """
    rows = sample_events(events.to_data_frame(), count) if rows is None else rows
    if rows.empty:
        fig = canvas(fig, PAGE_WIDTH, height=1)
        ax = fig.subplots()
        say(ax, "no events")
        ax.set_axis_off()
        return fig
    lines = math.ceil(len(rows) / columns)
    fig = canvas(fig, _EVENT_WIDTH * columns, _EVENT_HEIGHT * lines, fixed=True)
    grid = fig.add_gridspec(
        lines,
        columns,
        left=_LEFT_MARGIN / columns,
        right=0.99,
        top=1 - _VERTICAL_MARGIN / lines,
        bottom=_VERTICAL_MARGIN / lines,
        wspace=0.24,
        hspace=0.36,
    )
    for number, event in enumerate(rows.to_dict("records")):
        axes = grid[number].subgridspec(3, 1, hspace=0.12).subplots()
        draw_event(axes, event_view(events, event), event)
        starts_a_line = number % columns == 0
        if starts_a_line:
            label_event(axes)
        ends_a_column = number >= len(rows) - columns
        if ends_a_column:
            axes[-1].set_xlabel("ms from onset", size=8)
    return fig
