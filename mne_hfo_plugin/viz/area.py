"""How one patient's area stands out, and how stable it is."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..clinical.area import Area, HFOArea
from ..clinical.rates import interval_rates
from ..clinical.reproducibility import CHANCE_PERCENTILE, convergence_of, retest_cosines
from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR
from ..core.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from ..dsp.array_types import FloatArray
from .style import (
    AREA,
    BAR,
    FAINT,
    GREY,
    INK,
    MUTED,
    PAGE_WIDTH,
    area_channels,
    area_name,
    canvas,
    plain,
    say,
    tidy,
    title,
)

_SCORE_BINS = 50
_COSINE_BINS = 40
#: The histogram's axis is linear up to this many channels and logarithmic above. On a linear axis
#: a bar of one channel would vanish beside a bar of a hundred.
_LINEAR_COUNTS = 3
_COUNT_TICKS = (0, 1, 3, 10, 30, 100, 300)

#: The timeline takes the first of these steps, in seconds, that gives at most `_MAX_STEPS` cells.
_SHORT_STEPS = (5, 10, 30, 60)
_MAX_STEPS = 60
_LONG_STEP = 300  # s, if none of them does
_LONGEST_IN_MINUTES = 3 * SECONDS_PER_HOUR  # a longer timeline is labelled in hours
_CHANNELS_PER_PANEL = 64  # as many names as can be read down a page
_MAX_PANELS = 4  # side by side; with still more channels, the names get smaller
_CHANNEL_HEIGHT = 0.115  # inches
_TIMELINE_MARGINS = 1.1  # inches, above and below together
_CHANNEL_FONT_SIZE = 6.5  # points
_COLOUR_BAR_ROWS = 30  # the colour bar is at most as tall as this many channels
_MAX_DIVIDED_RECORDINGS = 40  # with more, no line is drawn between recordings


def score_label(kind: str, rule: str) -> str:
    """Return an axis label that says what the area's rule scores channels by."""
    if rule == "vote":
        return "Share of intervals at the top"
    average = "mean" if rule == "percentile" else "median"
    return f"{title(kind)} per min, {average} of intervals"


@fill_doc
def plot_histogram(
    events: HFOEvents, area: HFOArea | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the histogram of channels' rates, with the threshold of the area's rule.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    area : HFOArea or None
        How to find the HFO area. By default ``HFOArea()``.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_rates : The rate of each channel, by its name.
    mne_hfo_plugin.HFOArea : The rules and their thresholds.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> fig = hfo.viz.plot_histogram(patient.true_events, hfo.HFOArea("ripple"))
    >>> fig.axes[0].get_xlabel()
    'Ripple per min, mean of intervals'
    """
    area = HFOArea() if area is None else area
    return draw_histogram(area.explain(events), area.rule, fig=fig)


def draw_histogram(found: Area, rule: str, *, fig: Figure | None = None) -> Figure:
    """Draw `plot_histogram`'s figure of an area that is known already."""
    fig = canvas(fig, PAGE_WIDTH, height=2.4)
    ax = tidy(fig.subplots())
    ax.set(xlabel=score_label(found.kind, rule), ylabel="Channels")
    if np.isnan(found.threshold):
        say(ax, "no marker leads" if found.scores.any() else "no channel scores above zero")
        return fig

    scores = found.scores.dropna()
    in_area = scores.index.isin(found.channels)
    edges = np.linspace(0, max(scores.max(), found.threshold), _SCORE_BINS + 1)
    others, _ = np.histogram(scores[~in_area], edges)
    everyone, _ = np.histogram(scores, edges)
    ax.stairs(others, edges, fill=True, color=BAR, label="Other channels")
    ax.stairs(everyone, edges, baseline=others, fill=True, color=AREA, label=area_name(found.kind))
    label = f"Threshold, {found.threshold:.3g}"
    ax.axvline(found.threshold, color=INK, linestyle="--", label=label)
    ax.set_yscale("symlog", linthresh=_LINEAR_COUNTS)
    _, top = ax.get_ylim()
    ticks = [count for count in _COUNT_TICKS if count <= top]
    ax.set_yticks(ticks, [str(count) for count in ticks])
    fig.legend(frameon=False, fontsize=8, loc="outside right upper")
    return fig


@fill_doc
def plot_timeline(
    events: HFOEvents,
    kind: str = FRANDR,
    area: list[str] | None = None,
    *,
    fig: Figure | None = None,
) -> Figure:
    """Plot each channel's rate over time.

    The recordings are laid end to end. Time that was not analysed is grey.

    Parameters
    ----------
    events : HFOEvents
        One patient's events.
    kind : str
        Which rate to show, such as ``"ripple"``, ``"fast_ripple"`` or ``"frandr"``.
    area : list of str or None
        The channels of the HFO area, whose names are highlighted.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    plot_retest : How alike the intervals of time are.
    mne_hfo_plugin.clinical.interval_rates : The numbers that are drawn.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> fig = hfo.viz.plot_timeline(patient.true_events, "ripple", area=["HL2"])
    >>> [label.get_text() for label in fig.axes[0].get_yticklabels()]
    ['HL1', 'HL2', 'HL3', 'HL4']
    """
    durations = [coverage.duration for coverage in events.coverage.values()]
    with_excluded_channels = events.with_patient(None)
    rates = interval_rates(with_excluded_channels, kind, step=_timeline_step(durations))
    edges, joins = _end_to_end(events, rates)
    in_hours = sum(durations) > _LONGEST_IN_MINUTES
    unit = "h" if in_hours else "min"
    seconds_per_unit = SECONDS_PER_HOUR if in_hours else SECONDS_PER_MINUTE

    channels = rates.columns.tolist()
    n_panels = min(math.ceil(len(channels) / _CHANNELS_PER_PANEL), _MAX_PANELS)
    n_rows = math.ceil(len(channels) / n_panels)
    height = _TIMELINE_MARGINS + _CHANNEL_HEIGHT * min(n_rows, _CHANNELS_PER_PANEL)
    fig = canvas(fig, PAGE_WIDTH, height)
    axes = np.ravel(fig.subplots(1, n_panels))
    colours = colormaps["Blues"].with_extremes(bad=GREY)
    top_rate = np.fmax(rates.max(axis=None), 1)  # so that there is a scale without events
    for first, ax in zip(range(0, len(channels), n_rows), axes, strict=False):
        names = channels[first : first + n_rows]
        mesh = ax.pcolormesh(
            edges / seconds_per_unit,
            np.arange(len(names) + 1),
            rates[names].T,
            cmap=colours,
            vmin=0,
            vmax=top_rate,
        )
        _name_rows(ax, names, n_rows, area_channels(area))
        ax.set_xlabel(f"Time ({unit})", size=8)
        if len(joins) < _MAX_DIVIDED_RECORDINGS:
            for join in joins:
                ax.axvline(join / seconds_per_unit, color=MUTED, linewidth=0.4)
    bar_height = min(_COLOUR_BAR_ROWS / n_rows, 1)
    bar = fig.colorbar(mesh, ax=axes, fraction=0.03, pad=0.01, shrink=bar_height)
    bar.set_label(f"{title(kind)} per min", size=8)
    bar.ax.tick_params(labelsize=7)
    return fig


def _timeline_step(durations: list[float]) -> float:
    """Return the seconds in one cell of the timeline of recordings with these durations."""
    fitting = [step for step in _SHORT_STEPS if sum(durations) / step <= _MAX_STEPS]
    step = fitting[0] if fitting else _LONG_STEP
    return min(step, max(durations))


def _end_to_end(events: HFOEvents, rates: pd.DataFrame) -> tuple[FloatArray, list[float]]:
    """Return the edges of the intervals and the joins between recordings, in seconds."""
    offsets = {}
    total = 0.0
    for recording in rates.index.unique("recording"):
        offsets[recording] = total
        total += events.coverage[recording].duration
    starts = [offsets[recording] + start for recording, start in rates.index]
    joins = list(offsets.values())[1:]
    return np.array([*starts, total]), joins


def _name_rows(ax: Any, names: list[str], n_rows: int, area: list[str]) -> None:
    """Name the channels down a panel that has room for `n_rows`, and highlight the area's."""
    middles = np.arange(len(names)) + 0.5
    ax.set_yticks(middles, [plain(name) for name in names])
    font_scale = min(_CHANNELS_PER_PANEL / n_rows, 1)
    ax.tick_params(labelsize=_CHANNEL_FONT_SIZE * font_scale, length=0)
    ax.set_ylim(n_rows, 0)
    for label, name in zip(ax.get_yticklabels(), names, strict=True):
        if name in area:
            label.set(color=AREA, weight="bold")


@fill_doc
def plot_retest(
    events: HFOEvents, area: HFOArea | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot how alike a patient's intervals of time are, and how soon the area settles.

    The left panel has the cosines between the rates of every two intervals, as recorded and with
    the channels shuffled. The right panel has the overlap of areas found from more and more time.

    Parameters
    ----------
    events : HFOEvents
        One patient's events, from two intervals or more.
    area : HFOArea or None
        How to find the HFO area. By default ``HFOArea()``.
    %(fig)s

    Returns
    -------
    Figure
        The figure.

    See Also
    --------
    mne_hfo_plugin.test_retest : The left panel as one number.
    mne_hfo_plugin.area_convergence : The right panel as a table.

    Examples
    --------
    In each of four intervals of 5 min, A1 has three times the rate of A2.

    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> pattern = ["A1", "A1", "A1", "A2"]
    >>> marks = pd.DataFrame({"onset": range(0, 1200, 75), "duration": 0.1, "channel": 4 * pattern})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["A1", "A2"], seconds=1200)
    >>> fig = hfo.viz.plot_retest(events, hfo.HFOArea("hfo"))
    >>> [ax.get_ylabel() for ax in fig.axes]
    ['Share of pairs', 'Overlap of areas (Dice)']
    """
    area = HFOArea() if area is None else area
    return draw_retest(area.explain(events), area, fig=fig)


def draw_retest(found: Area, settings: HFOArea, *, fig: Figure | None = None) -> Figure:
    """Draw `plot_retest`'s figure of an area that is known already."""
    fig = canvas(fig, PAGE_WIDTH, height=2.8)
    left, right = map(tidy, fig.subplots(1, 2))
    left.set(xlabel="Cosine between two intervals' rates", ylabel="Share of pairs", xlim=(0, 1))
    right.set(xlabel="Minutes", ylabel="Overlap of areas (Dice)", ylim=(-0.03, 1.05))
    recorded, shuffled = retest_cosines(found.known_counts().rates)
    if not len(recorded):
        for ax in (left, right):
            say(ax, "needs events, and two intervals or more")
        return fig

    _draw_cosines(left, shuffled, FAINT, "Channels shuffled")
    _draw_cosines(left, recorded, AREA, "As recorded")
    chance = np.percentile(shuffled, CHANCE_PERCENTILE)
    left.axvline(chance, color=INK, linestyle="--", label=f"{CHANCE_PERCENTILE}th percentile")
    _draw_convergence(right, convergence_of(found, settings))
    for ax in (left, right):
        ax.legend(frameon=False, fontsize=8)
    return fig


def _draw_cosines(ax: Any, cosines: FloatArray, colour: str, label: str) -> None:
    """Draw a histogram whose bars add up to 1."""
    ax.hist(
        cosines.clip(0, 1),
        np.linspace(0, 1, _COSINE_BINS + 1),
        weights=np.full(len(cosines), 1 / len(cosines)),
        histtype="stepfilled",
        color=colour,
        edgecolor=MUTED,
        linewidth=0.3,
        alpha=0.85,
        label=label,
    )


def _draw_convergence(ax: Any, table: pd.DataFrame) -> None:
    """Draw the table of `area_convergence`."""
    minutes = table["minutes"]
    label = "Two separate sets of that length"
    ax.plot(minutes, table["between_halves"], "o-", markersize=4, color=AREA, label=label)
    label = "The first so many, with the final area"
    ax.plot(minutes, table["with_final"], ".:", color=MUTED, label=label)
