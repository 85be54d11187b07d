"""How one patient's area stands out, and how stable it is."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..clinical.area import HFOArea
from ..clinical.rates import interval_rates
from ..clinical.reproducibility import CHANCE_PERCENTILE, area_convergence, retest_cosines
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR
from .style import AREA, BAR, FAINT, INK, MUTED, canvas, plain, say, tidy, title

_NAMED = 64  # channels whose names can be read down a page


def score_label(area: HFOArea) -> str:
    """Say what a rule's score is."""
    if area.rule == "vote":
        return "Share of intervals at the top"
    average = "mean" if area.rule == "percentile" else "median"
    return f"{title(area.kind)} per min, {average} of intervals"


def plot_histogram(
    events: HFOEvents, area: HFOArea | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the histogram of channels' rates, with the threshold of the area's rule."""
    area = HFOArea() if area is None else area
    found, fig = area.explain(events), canvas(fig, 9.5, 2.4)
    ax, scores = tidy(fig.subplots()), found.scores.dropna()
    ax.set(xlabel=score_label(area), ylabel="Channels")
    if np.isnan(found.threshold):
        say(ax, "no channel scores above zero")
        return fig
    inside = scores.index.isin(found.channels)
    bins = np.linspace(0, max(scores.max(), found.threshold), 51)
    ax.hist(
        [scores[~inside], scores[inside]],
        bins,
        stacked=True,
        color=[BAR, AREA],
        label=["Other channels", "HFO area"],
    )
    ax.axvline(
        found.threshold, color=INK, linestyle="--", label=f"Threshold, {found.threshold:.3g}"
    )
    ax.set_yscale("symlog", linthresh=3)  # or one channel would vanish beside a hundred
    ticks = [n for n in (0, 1, 3, 10, 30, 100, 300) if n <= ax.get_ylim()[1]]
    ax.set_yticks(ticks, list(map(str, ticks)))
    fig.legend(frameon=False, fontsize=8, loc="outside right upper")
    return fig


def plot_timeline(
    events: HFOEvents,
    kind: str = FRANDR,
    area: list[str] | None = None,
    *,
    fig: Figure | None = None,
) -> Figure:
    """Plot each channel's rate over time, the recordings end to end. Grey was not analysed."""
    longest = max(item.duration for item in events.coverage.values())
    total = sum(item.duration for item in events.coverage.values())
    step = min(next((s for s in (5, 10, 30, 60) if total / s <= 60), 300), longest)
    rates = interval_rates(events.with_patient(None), kind, step=step)
    names, unit = rates.columns.tolist(), "h" if total > 10_800 else "min"
    columns = min(-(-len(names) // _NAMED), 4)
    rows = -(-len(names) // columns)
    fig = canvas(fig, 9.5, 1.1 + 0.115 * min(rows, _NAMED))
    lengths = {name: events.coverage[name].duration for name in rates.index.unique("recording")}
    offsets = dict(zip(lengths, np.cumsum([0, *lengths.values()]), strict=False))
    edges = np.array(
        [*(offsets[name] + start for name, start in rates.index), sum(lengths.values())]
    )
    scale, colours = 3600 if unit == "h" else 60, colormaps["Blues"].with_extremes(bad="#B8BEC6")
    axes = np.ravel(fig.subplots(1, columns))
    for first, ax in zip(range(0, len(names), rows), axes, strict=False):
        part = names[first : first + rows]
        mesh = ax.pcolormesh(
            edges / scale,
            np.arange(len(part) + 1),
            rates[part].T,
            cmap=colours,
            vmin=0,
            vmax=np.fmax(rates.max(axis=None), 1),
        )
        ax.set_yticks(np.arange(len(part)) + 0.5, list(map(plain, part)))
        ax.tick_params(labelsize=6.5 * min(_NAMED / rows, 1), length=0)
        ax.set_ylim(rows, 0)
        ax.set_xlabel(f"Time ({unit})", size=8)
        for label, name in zip(ax.get_yticklabels(), part, strict=True):
            if name in (area or ()):
                label.set(color=AREA, weight="bold")
        for offset in list(offsets.values())[1:] if len(offsets) <= 40 else ():
            ax.axvline(offset / scale, color=MUTED, linewidth=0.4)
    bar = fig.colorbar(mesh, ax=axes, fraction=0.03, pad=0.01, shrink=min(30 / rows, 1))
    bar.set_label(f"{title(kind)} per min", size=8)
    bar.ax.tick_params(labelsize=7)
    return fig


def plot_retest(
    events: HFOEvents, area: HFOArea | None = None, *, fig: Figure | None = None
) -> Figure:
    """Plot the cosines behind `test_retest`, and beside them `area_convergence`."""
    area, fig = HFOArea() if area is None else area, canvas(fig, 9.5, 2.8)
    left, right = map(tidy, fig.subplots(1, 2))
    left.set(xlabel="Cosine between two intervals' rates", ylabel="Share of pairs", xlim=(0, 1))
    right.set(xlabel="Minutes", ylabel="Overlap of areas (Dice)", ylim=(-0.03, 1.05))
    real, shuffled = retest_cosines(area.counted(events), area.kind)
    if not len(real):
        for ax in (left, right):
            say(ax, "needs events, and two intervals or more")
        return fig
    for values, colour, label in [
        (shuffled, FAINT, "Channels shuffled"),
        (real, AREA, "As recorded"),
    ]:
        weights = np.full(len(values), 1 / len(values))
        left.hist(
            values.clip(0, 1),
            np.linspace(0, 1, 41),
            weights=weights,
            color=colour,
            ec=MUTED,
            lw=0.3,
            alpha=0.85,
            label=label,
        )
    left.axvline(
        np.percentile(shuffled, CHANCE_PERCENTILE),
        color=INK,
        linestyle="--",
        label=f"{CHANCE_PERCENTILE}th percentile",
    )
    steps = area_convergence(events, area)
    right.plot(
        steps["minutes"],
        steps["between_halves"],
        "o-",
        ms=4,
        color=AREA,
        label="Two separate sets of that length",
    )
    right.plot(
        steps["minutes"],
        steps["with_final"],
        ".:",
        color=MUTED,
        label="The first so many, with the final area",
    )
    for ax in (left, right):
        ax.legend(frameon=False, fontsize=8)
    return fig
