"""The picture by which a proposal of sleep is checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, MultipleLocator

from ..core.intervals import Intervals
from ..core.periods.clock import Clock, day_and_time
from ..core.periods.stages import EPOCH, PROPOSED_NREM, PROPOSED_OTHER, STAGE_LABELS, UNSCORED
from ..core.units import SECONDS_PER_HOUR
from ..preprocessing.sleep_states import Proposal
from .style import BAR, BLUE, FAINT, GREY, INK, MUTED, ORANGE, PAGE_WIDTH, VERMILION, canvas, tidy

_TITLE = "Likely NREM sleep: a proposal, tested on simulated nights only"
#: The label and the colour of each proposed stage.
_PROPOSED = {
    PROPOSED_NREM: ("Likely NREM", BLUE),
    PROPOSED_OTHER: ("Other (not always wake)", GREY),
    UNSCORED: ("Not judged", ORANGE),
}
_HEIGHT = 5.0  # inches
_RATIO_ROWS = 9  # the height of the ratio's panel, in rows of stages
_BAR_HEIGHT = 0.8  # rows
#: The hours between ticks, which fall on the same times each day, and the most ticks that fit.
_TICK_HOURS = (0.5, 1, 2, 3, 6, 12, 24, 48, 96)
_MOST_TICKS = 14


def sleep_figure(
    proposals: Sequence[Proposal], scored: Sequence[Mapping[str, Intervals]] = ()
) -> Figure:
    """Draw the ratio and the proposed stages of each recording, and any stages that were scored."""
    clock = Clock.of({place: (item.start, item.duration) for place, item in enumerate(proposals)})
    starts = [clock.offsets[place] for place in range(len(proposals))]
    scored_stages = [name for name in STAGE_LABELS if any(name in own for own in scored)]
    labels = [label for label, _ in _PROPOSED.values()]
    labels += [f"Scored: {STAGE_LABELS[name]}" for name in scored_stages]
    fig = canvas(Figure(), PAGE_WIDTH, _HEIGHT)
    top, bottom = fig.subplots(2, sharex=True, height_ratios=[_RATIO_ROWS, len(labels)])
    fig.suptitle(_TITLE, size=11)
    _draw_ratio(tidy(top), proposals, starts)

    def draw(row: int, start: float, spans: Any, colour: str) -> None:
        bars = [((start + a) / SECONDS_PER_HOUR, (b - a) / SECONDS_PER_HOUR) for a, b in spans]
        bottom.broken_barh(bars, (row - _BAR_HEIGHT / 2, _BAR_HEIGHT), facecolor=colour)

    for start, proposal in zip(starts, proposals, strict=True):
        for row, (stage, (_, colour)) in enumerate(_PROPOSED.items()):
            runs = [run for run in proposal.hypnogram if run.text == stage]
            draw(row, start, [(run.onset, run.onset + run.duration) for run in runs], colour)
    for start, own in zip(starts, scored, strict=False):
        for row, stage in enumerate(scored_stages, len(_PROPOSED)):
            draw(row, start, own.get(stage, ()), INK)
    bottom.set_yticks(range(len(labels)), labels)
    bottom.set_ylim(len(labels) - 0.5, -0.5)
    _label_time(tidy(bottom), clock.is_known)
    return fig


def _draw_ratio(ax: Any, proposals: Sequence[Proposal], starts: Sequence[float]) -> None:
    for start, proposal in zip(starts, proposals, strict=True):
        hours = (start + (np.arange(len(proposal.ratio)) + 0.5) * EPOCH) / SECONDS_PER_HOUR
        edge = ax.axvline(start / SECONDS_PER_HOUR, color=FAINT, zorder=0)
        (points,) = ax.plot(hours, proposal.ratio, ".", color=BAR, markersize=2)
        (line,) = ax.plot(hours, proposal.smoothed, color=INK, linewidth=1)
    cut = ax.axhline(proposals[0].cut, color=VERMILION, linestyle="--", linewidth=1)
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", left=False, labelleft=False)
    ax.set_ylabel("Alpha power / delta power", size=9)
    ax.margins(x=0.005)
    ax.legend(
        [points, line, cut, edge],
        ["Each 30 s", "Running median", "Cut", "Start of a recording"],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        fontsize=8,
        labelcolor=MUTED,
    )


def _label_time(ax: Any, has_clock: bool) -> None:
    """Label the hours by the clock, if it is known. The date is left out, as it may identify."""
    if not has_clock:
        ax.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS))
        ax.set_xlabel("Hours of recording, in the order given", size=9)
        return

    def clock(hours: float, _: Any) -> str:
        return day_and_time(hours * SECONDS_PER_HOUR).replace(", ", "\n")

    span = np.ptp(ax.get_xlim())
    step = next((hours for hours in _TICK_HOURS if span / hours <= _MOST_TICKS), span)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(clock)
    ax.set_xlabel("Clock time", size=9)
