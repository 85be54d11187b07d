"""The stay at a glance: the rates by clock time, with sleep, seizures and the time left out."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ..clinical.findings import Findings
from ..clinical.nights import name_of
from ..clinical.rates import WHOLE
from ..core import intervals
from ..core.events import HFOEvents
from ..core.events.stay import recordings_of_stay
from ..core.intervals import Intervals
from ..core.periods.clock import NOON, SECONDS_PER_DAY, night_of, time_of_day
from ..core.periods.episodes import SEIZURE, STIMULATION
from ..core.periods.stages import PROPOSED_NREM, PROPOSED_OTHER, STAGE_LABELS
from ..core.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from .periods import analysed_time, left_out_by_reason, screened_time
from .style import (
    AREA,
    BAR,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PAGE_WIDTH,
    PURPLE,
    area_name,
    canvas,
    plain,
    tidy,
    title,
)

#: The bands under the rates, from the top.
_SLEEP = "Sleep"
_EPISODES = "Seizures, bursts"
_LEFT_OUT = "Left out"
_SOME_LEFT_OUT = "On some channels"
_STAGE_COLOURS = {
    "wake": "#F0E442",
    "n1": "#B3DDF5",
    "n2": "#56B4E9",
    "n3": BLUE,
    "rem": GREEN,
    "nrem": "#2B93CE",
    "sleep": BAR,
    PROPOSED_NREM: "#5E60CE",
    PROPOSED_OTHER: "#EFE6D5",
}
_EPISODE_COLOURS = {SEIZURE: "#B00020", STIMULATION: PURPLE}
_REASON_COLOURS = (GREY, "#7B8794", ORANGE, "#8C6D31", INK, "#D9B3E6", "#6A3D9A", "#A6761D")
_BURST = "Burst"
#: The seconds between the axis's marks: the first of these that gives at most `_MOST_TICKS`.
_TICK_STEPS = tuple(SECONDS_PER_MINUTE * minutes for minutes in (1, 2, 5, 15, 30, 60, 120, 720))
_MOST_TICKS = 12

# Sizes in inches.
_RATES_HEIGHT = 0.85
_BAND_HEIGHT = 0.16
_ROW_GAP = 0.45  # room for one row's times and the next one's title
_LEFT_MARGIN = 1.15
_RIGHT_MARGIN = 0.25
_KEY_LINE = 0.19
_KEY_COLUMNS = 4

#: For each band, the spans of each thing that it shows, in seconds of the stay.
_Bands = dict[str, dict[str, Intervals]]


def is_worth_drawing(events: HFOEvents) -> bool:
    """Say whether there is more to see than one short recording in which nothing happened."""
    recordings = list(recordings_of_stay(events).values())
    is_eventful = any(item.periods or item.screened or item.duration > WHOLE for item in recordings)
    return len(recordings) > 1 or is_eventful


def draw_stay(events: HFOEvents, findings: Findings, *, fig: Figure | None = None) -> Figure:
    """Draw a row for each night; without a clock, one row with the recordings end to end."""
    clock = findings.clock
    recordings = recordings_of_stay(events)
    recorded = intervals.merge(
        [
            (clock.offsets[name], clock.offsets[name] + item.duration)
            for name, item in recordings.items()
        ]
    )
    rows = _rows(recorded, findings)
    # All rows have one axis, as wide as is needed for the hours at which anything was recorded.
    shown = np.concatenate([spans - origin for origin, spans in rows.values()])
    limits = (shown.min(), shown.max())
    bands = _bands(events, findings)
    colours = _colours(bands)
    lines = _rate_lines(events, findings)

    key = [Line2D([], [], color=colour, label=name) for name, (_, colour) in lines.items()]
    key += [Patch(color=colour, label=plain(name)) for name, colour in colours.items()]
    key_height = _KEY_LINE * (np.ceil(len(key) / _KEY_COLUMNS) + 1)
    row_height = _RATES_HEIGHT + _BAND_HEIGHT * len(bands)
    height = len(rows) * (row_height + _ROW_GAP) + key_height + _ROW_GAP
    fig = canvas(fig, PAGE_WIDTH, height, fixed=True)
    top_rate = max([1.0, *(np.nanmax(steps[1], initial=0) for steps, _ in lines.values())])
    for number, (name, (origin, _)) in enumerate(rows.items()):
        top = height - _ROW_GAP - number * (row_height + _ROW_GAP)
        ax = _axes(fig, top, row_height)
        for (times, rates), colour in lines.values():
            ax.plot(times - origin, rates, color=colour, linewidth=1)
        _draw_bands(ax, bands, colours, origin, top_rate)
        _draw_time_axis(ax, limits, clock.is_known)
        ax.set_title(
            f"{name}{': ' if name else ''}{title(findings.kind)} per min", size=8, loc="left"
        )
    fig.legend(handles=key, loc="lower center", ncols=_KEY_COLUMNS, frameon=False, fontsize=8)
    return fig


def _rows(recorded: Intervals, findings: Findings) -> dict[str, tuple[float, Intervals]]:
    """Return by each row's name the second at which its axis is 0, and its recorded time."""
    if not findings.clock.is_known:
        return {"": (0.0, recorded)}
    nights = {
        night for start, stop in recorded for night in range(night_of(start), night_of(stop) + 1)
    }
    rows: dict[str, tuple[float, Intervals]] = {}
    for night in sorted(nights):
        midnight = night * SECONDS_PER_DAY
        spans = intervals.clip(recorded, midnight - NOON, midnight + NOON)
        if len(spans):
            rows[name_of(night, findings.clock)] = (midnight, spans)
    return rows


def _bands(events: HFOEvents, findings: Findings) -> _Bands:
    """Return the bands that have anything to show."""
    found: dict[tuple[str, str], list[Intervals]] = defaultdict(list)
    for name, coverage in recordings_of_stay(events).items():
        own = {}
        for period, spans in coverage.periods.items():
            if period in STAGE_LABELS:
                own[_SLEEP, STAGE_LABELS[period]] = spans
            elif period in _EPISODE_COLOURS:
                own[_EPISODES, f"Marked {period}"] = spans
        left_out = left_out_by_reason(coverage)
        own |= {(_LEFT_OUT, reason): spans for reason, spans in left_out.items()}
        for reason, spans in screened_time(coverage).items():
            own[_SOME_LEFT_OUT, reason] = intervals.subtract(spans, left_out[reason])
        for place, spans in own.items():
            if len(spans):
                found[place].append(spans + findings.clock.offsets[name])
    for burst in findings.bursts:
        span = np.array([[burst.start, burst.stop]])
        found[_EPISODES, _BURST].append(span + findings.clock.offsets[burst.recording])
    bands: _Bands = {band: {} for band in (_SLEEP, _EPISODES, _LEFT_OUT, _SOME_LEFT_OUT)}
    for (band, label), parts in found.items():
        bands[band][label] = intervals.merge(np.concatenate(parts))
    return {band: shown for band, shown in bands.items() if shown}


def _colours(bands: _Bands) -> dict[str, str]:
    """Return the colour of each thing that is shown. A reason has one colour in both its bands."""
    fixed = {STAGE_LABELS[stage]: colour for stage, colour in _STAGE_COLOURS.items()}
    fixed |= {f"Marked {name}": colour for name, colour in _EPISODE_COLOURS.items()}
    fixed[_BURST] = AREA
    spare = cycle(_REASON_COLOURS)
    labels = dict.fromkeys(label for shown in bands.values() for label in shown)
    return {label: fixed.get(label) or next(spare) for label in labels}


def _rate_lines(events: HFOEvents, findings: Findings) -> dict[str, tuple[np.ndarray, str]]:
    """Return by each line's name its times and rates, a step for each interval, and its colour."""
    if findings.area is None:
        return {}
    counts = findings.area.known_counts()
    rates = counts.rates.reindex(counts.seconds.index)
    starts = rates.index.to_frame(index=False)
    ends = starts["recording"].map({name: item.duration for name, item in events.coverage.items()})
    stops = starts.groupby("recording")["start"].shift(-1).fillna(ends)
    analysed = {name: analysed_time(item) for name, item in events.coverage.items()}
    # An interval is level over its analysed pieces, and a NaN parts each piece from the next.
    pieces = [
        intervals.clip(analysed[name], start, stop) + findings.clock.offsets[name]
        for (name, start), stop in zip(rates.index, stops, strict=True)
    ]
    spans = np.concatenate(pieces)
    times = np.column_stack([spans, np.full(len(spans), np.nan)]).ravel()
    points = [3 * len(own) for own in pieces]

    def steps(values: pd.Series) -> np.ndarray:
        return np.array([times, values.to_numpy(float).repeat(points)])

    channels = findings.area.channels
    others = steps(rates.drop(columns=channels).max(axis=1))
    lines = {"Highest other channel" if channels else "Highest channel": (others, BAR)}
    if channels:
        lines[area_name(findings.kind)] = (steps(rates[channels].mean(axis=1)), AREA)
    return lines


def _axes(fig: Figure, top: float, height: float) -> Any:
    """Add a row's axes, whose `top` and `height` are in inches."""
    page_width, page_height = fig.get_size_inches()
    width = page_width - _LEFT_MARGIN - _RIGHT_MARGIN
    box = (_LEFT_MARGIN / page_width, (top - height) / page_height)
    return tidy(fig.add_axes((*box, width / page_width, height / page_height)), size=7)


def _draw_bands(
    ax: Any, bands: _Bands, colours: dict[str, str], origin: float, top_rate: float
) -> None:
    """Draw the bands below the rate of 0, and label the vertical axis."""
    band = top_rate * _BAND_HEIGHT / _RATES_HEIGHT  # in the units of the rates
    middles = -band * (np.arange(len(bands)) + 1)
    for middle, shown in zip(middles, bands.values(), strict=True):
        for label, spans in shown.items():
            bars = np.column_stack([spans[:, 0] - origin, spans[:, 1] - spans[:, 0]])
            # The outline keeps a few seconds visible in a whole day.
            ax.broken_barh(bars, (middle - 0.4 * band, 0.8 * band), color=colours[label], lw=0.6)
    ax.set_yticks([top_rate, 0, *middles], [f"{top_rate:.3g}", "0", *bands])
    ax.set_ylim(-band * (len(bands) + 0.5), top_rate + band / 4)


def _draw_time_axis(ax: Any, limits: tuple[float, float], has_clock: bool) -> None:
    length = limits[1] - limits[0]
    step = next((step for step in _TICK_STEPS if length / step <= _MOST_TICKS), SECONDS_PER_DAY)

    def label(seconds: float, _: object) -> str:
        if has_clock:
            return time_of_day(seconds)
        if step < SECONDS_PER_HOUR:
            return f"{seconds / SECONDS_PER_MINUTE:g} min"
        return f"{seconds / SECONDS_PER_HOUR:g} h"

    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlim(limits)
