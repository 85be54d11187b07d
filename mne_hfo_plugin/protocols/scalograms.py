"""How sets of events look on average, and where two sets differ."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..clinical.rates import check_events
from ..core.errors import HFOError, warn
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray, IntArray
from ..features.images import HIGHEST, LOWEST, centred_windows, image_frequencies, scalograms
from ..viz.style import INK, canvas, plain, say
from .patient_tests import holm, patient_key
from .result import Result, finished

TEST_BANDS = ((10, 30), (30, 80), (80, 250), (250, 500))
_MIDDLE = 0.1  # s around the event over which a band's level is taken
_FLOOR = 1e-4  # µV, far below any amplifier's noise, so that a flat signal has a logarithm
_OUTLINED_P = 0.001  # the level of Monsoor et al. (2023) for a pixel
_HALF_WIDTH = 500  # ms


class Scalograms(NamedTuple):
    """The mean and SD of ``n`` events' maps in dB over 1 µV, and the mean of each of ``units``."""

    mean: FloatArray
    sd: FloatArray
    n: int
    units: dict[Hashable, FloatArray]


class _Test(NamedTuple):
    """A one-tailed test of each column, over ``n`` units."""

    difference: FloatArray
    t: FloatArray
    p: FloatArray
    n: int
    paired: bool


def _decibel_maps(events: HFOEvents, size: int) -> Iterator[tuple[IntArray, FloatArray]]:
    for rows, windows in centred_windows(events, 1.0):
        yield rows, 20 * np.log10(scalograms(windows, size) + _FLOOR)


def summed_scalograms(events: Any, size: int, unit: str = "patient") -> Scalograms:
    """Average the scalograms of the second around events: all, and by patient or channel."""
    sums: dict[Hashable, Any] = defaultdict(float)
    counts: dict[Hashable, int] = defaultdict(int)
    squares = np.zeros((size, size))
    for sample in map(check_events, as_samples(events)):
        channels = sample.to_data_frame()["channel"].to_numpy()
        for rows, maps in _decibel_maps(sample, size):
            squares += np.square(maps).sum(axis=0, dtype=float)
            for channel in set(channels[rows]):
                own = maps[channels[rows] == channel]
                key = (patient_key(sample), channel if unit == "channel" else None)
                sums[key] += own.sum(axis=0, dtype=float)
                counts[key] += len(own)
    n = sum(counts.values())
    if n < 2:
        raise HFOError(f"A mean scalogram needs two events or more; got {n}.")
    total = np.sum(list(sums.values()), axis=0)
    variance = np.maximum(squares - total**2 / n, 0) / (n - 1)
    return Scalograms(total / n, np.sqrt(variance), n, {k: sums[k] / counts[k] for k in sums})


def _times(size: int) -> FloatArray:
    return np.arange(size) / size - 0.5


def _band_levels(mean: FloatArray) -> FloatArray:
    freqs = image_frequencies(len(mean))
    middle = mean[:, np.abs(_times(len(mean))) <= _MIDDLE / 2]
    return np.array([middle[(freqs >= low) & (freqs <= high)].mean() for low, high in TEST_BANDS])


def compare_units(first: dict[Hashable, FloatArray], second: dict[Hashable, FloatArray]) -> _Test:
    """Test whether the first values are higher, with each patient or channel counting once.

    Units in both sets get a paired t-test, and units in one get Welch's. Where there are both
    kinds, the test with more units on its smaller side is used, and the other units are left out.
    """
    shared = [key for key in first if key in second]
    only_first = [first[key] for key in first if key not in second]
    only_second = [second[key] for key in second if key not in first]
    paired = len(shared) >= min(len(only_first), len(only_second))
    a = np.array([first[key] for key in shared] if paired else only_first)
    b = np.array([second[key] for key in shared] if paired else only_second)
    n = len(a) if paired else len(a) + len(b)
    if min(len(a), len(b)) < 2:
        means = [np.mean(list(units.values()), axis=0) for units in (first, second)]
        unknown = np.full_like(means[0], np.nan)
        return _Test(means[0] - means[1], unknown, unknown, n, paired)
    if paired:
        test = stats.ttest_rel(a, b, alternative="greater")
    else:
        test = stats.ttest_ind(a, b, equal_var=False, alternative="greater")
    return _Test(a.mean(axis=0) - b.mean(axis=0), test.statistic, test.pvalue, n, paired)


def _pixels(**maps: FloatArray) -> pd.DataFrame:
    size = len(next(iter(maps.values())))
    axes = [image_frequencies(size), _times(size)]
    index = pd.MultiIndex.from_product(axes, names=["frequency", "time"])
    columns = {name: values.ravel() for name, values in maps.items()}
    return pd.DataFrame(columns, index).reset_index()


def _draw(ax: Any, values: FloatArray, title: str, unit: str, **style: Any) -> None:
    extent = (-_HALF_WIDTH, _HALF_WIDTH, LOWEST, HIGHEST)
    image = ax.imshow(values, origin="lower", aspect="auto", extent=extent, **style)
    ax.set(xlabel="ms from the event's middle", ylabel="Hz")
    ax.set_title(plain(title), size=9)
    ax.figure.colorbar(image, ax=ax, label=unit)


def _draw_means(axes: Sequence[Any], sets: Sequence[Scalograms], titles: Sequence[str]) -> None:
    """Draw mean maps over their background, on one scale."""
    images = [maps.mean - np.median(maps.mean, axis=1, keepdims=True) for maps in sets]
    for ax, image, title in zip(axes, images, titles, strict=True):
        unit = "dB over each row's median"
        _draw(ax, image, title, unit, cmap="magma", vmin=0, vmax=np.max(images))


def _draw_test(ax: Any, pixels: _Test, title: str) -> None:
    if not np.isfinite(pixels.t).any():
        ax.set_axis_off()
        say(ax, "no test is possible")
        return
    reach = np.abs(pixels.t[np.isfinite(pixels.t)]).max()
    title += f"\noutlined: p < {_OUTLINED_P:g}, uncorrected"
    _draw(ax, pixels.t, title, "t", cmap="RdBu_r", vmin=-reach, vmax=reach)
    outlined = pixels.p < _OUTLINED_P
    if outlined.any() and not outlined.all():
        extent = ax.images[0].get_extent()
        ax.contour(outlined, [0.5], origin="lower", extent=extent, colors=INK, linewidths=0.5)


def mean_scalogram(events: Any, *, size: int = 112) -> Result:
    """Return the mean scalogram of events, or of a list of patients' events.

    The table has the ``mean`` and ``sd``, in dB over 1 µV, at each ``frequency`` and ``time``.
    """
    maps = summed_scalograms(events, size)
    fig = canvas(None, 5, 3.6)
    _draw_means([fig.subplots()], [maps], [f"{maps.n} events"])
    return finished(_pixels(mean=maps.mean, sd=maps.sd), fig, "Mean scalogram", as_samples(events))


def compare_scalograms(
    first: Any, second: Any, *, names: tuple[str, str] = ("First", "Second"), size: int = 112
) -> Result:
    """Test where the first set of events has more power than the second, by one-tailed t-tests.

    These are Figures 3 and 5 of Monsoor et al. (2023). A patient's events resemble each other, so
    each patient counts once, by their mean map. The test is paired where the sets share their
    patients, and Welch's where they do not. If each set is of one patient, each channel counts
    once, and the result holds for those patients alone.

    Parameters
    ----------
    first, second : HFOEvents, or lists of them
        The two sets, whose signal must be at hand.
    names : pair of str
        What the figure calls them.
    size : int
        The pixels along each side of a map.

    Returns
    -------
    Result
        A row for each ``band`` (10-30, 30-80, 80-250 and 250-500 Hz, over the middle 0.1 s), with
        the ``difference`` in dB, ``t``, ``p``, and ``p_adjusted`` for the four bands by Holm's
        method. ``unit``, ``n`` and ``paired`` say what was tested. ``table.attrs["t_map"]`` has
        ``difference``, ``t`` and ``p`` for each pixel. The figure shows both means and that map.

    See Also
    --------
    mean_scalogram : One set alone.
    """
    sides = [[check_events(events) for events in as_samples(side)] for side in (first, second)]
    several = any(len(set(map(patient_key, side))) > 1 for side in sides)
    unit = "patient" if several else "channel"
    sets = [summed_scalograms(side, size, unit) for side in sides]
    levels = [{key: _band_levels(mean) for key, mean in maps.units.items()} for maps in sets]
    bands = compare_units(*levels)
    pixels = compare_units(*(maps.units for maps in sets))
    if np.isnan(bands.p).all():
        warn(f"There is no p-value: it needs events of two {unit}s or more in each set.")
    table = pd.DataFrame(
        {
            "band": [f"{low}-{high} Hz" for low, high in TEST_BANDS],
            "difference": bands.difference,
            "t": bands.t,
            "p": bands.p,
            "p_adjusted": holm(bands.p),
            "unit": unit,
            "n": bands.n,
            "paired": bands.paired,
        }
    )
    t_map = _pixels(difference=pixels.difference, t=pixels.t, p=pixels.p)
    table.attrs["t_map"] = t_map.to_dict("list")
    fig = canvas(None, 11, 3.5)
    *axes, last = fig.subplots(1, 3)
    titles = [f"{name}: {maps.n} events" for name, maps in zip(names, sets, strict=True)]
    _draw_means(axes, sets, titles)
    _draw_test(last, pixels, f"{names[0]} less {names[1]}, {bands.n} {unit}s")
    return finished(table, fig, "Mean scalograms", [*sides[0], *sides[1]])
