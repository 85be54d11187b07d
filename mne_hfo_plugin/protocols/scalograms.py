"""How sets of events look on average, and where two sets differ."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..dsp.compiled import FloatArray
from ..features.images import HIGHEST, LOWEST, centred_windows, image_frequencies, scalograms
from ..viz.style import canvas, plain
from .result import Result, finished

TEST_BANDS = ((10, 30), (30, 80), (80, 250), (250, 500))
_MIDDLE = 0.1  # s around the event over which a band's level is taken


class Scalograms(NamedTuple):
    """The mean and SD of ``n`` events' maps in dB over 1 µV, and each one's band ``levels``."""

    mean: FloatArray
    sd: FloatArray
    n: int
    levels: FloatArray


def summed_scalograms(events: Any, size: int) -> Scalograms:
    """Gather the scalograms of the second around events, without keeping them."""
    freqs, middle = image_frequencies(size), np.abs(np.arange(size) / size - 0.5) <= _MIDDLE / 2
    sums, levels = np.zeros((2, size, size)), []
    for sample in as_samples(events):
        for _, windows in centred_windows(sample, 1.0):
            maps = 20 * np.log10(scalograms(windows, size) + 1e-4)
            sums += [maps.sum(axis=0, dtype=float), np.square(maps).sum(axis=0, dtype=float)]
            bands = [
                maps[:, (freqs >= low) & (freqs <= high)][..., middle] for low, high in TEST_BANDS
            ]
            levels.append(np.column_stack([band.mean(axis=(1, 2)) for band in bands]))
    if (n := sum(map(len, levels))) < 2:
        raise HFOError(f"A mean scalogram needs two events or more; got {n}.")
    variance = np.maximum(sums[1] - sums[0] ** 2 / n, 0) / (n - 1)
    return Scalograms(sums[0] / n, np.sqrt(variance), n, np.concatenate(levels))


def _pixels(**maps: FloatArray) -> pd.DataFrame:
    size = len(next(iter(maps.values())))
    axes = [image_frequencies(size), np.arange(size) / size - 0.5]
    index = pd.MultiIndex.from_product(axes, names=["frequency", "time"])
    return pd.DataFrame(
        {name: values.ravel() for name, values in maps.items()}, index
    ).reset_index()


def _draw(ax: Any, values: FloatArray, title: str, unit: str, **style: Any) -> None:
    image = ax.imshow(
        values, origin="lower", aspect="auto", extent=(-500, 500, LOWEST, HIGHEST), **style
    )
    ax.set(xlabel="ms from the event's middle", ylabel="Hz")
    ax.set_title(plain(title), size=9)
    ax.figure.colorbar(image, ax=ax, label=unit)


def _over_background(mean: FloatArray) -> FloatArray:
    return mean - np.median(mean, axis=1, keepdims=True)


def mean_scalogram(events: Any, *, size: int = 112) -> Result:
    """Return the mean scalogram of events, or of a list of patients' events.

    The table has the ``mean`` and ``sd``, in dB over 1 µV, at each ``frequency`` and ``time``.
    """
    maps, fig = summed_scalograms(events, size), canvas(None, 5, 3.6)
    _draw(
        fig.subplots(),
        _over_background(maps.mean),
        f"{maps.n} events",
        "dB over each row's median",
        cmap="magma",
    )
    return finished(_pixels(mean=maps.mean, sd=maps.sd), fig, "Mean scalogram", as_samples(events))


def compare_scalograms(
    first: Any, second: Any, *, names: tuple[str, str] = ("First", "Second"), size: int = 112
) -> Result:
    """Test where the first set of events has more power than the second, by one-tailed Welch tests.

    Events count as independent, which those of one channel are not, and no p-value is corrected
    for the number of tests: they describe, and prove little.

    Returns
    -------
    Result
        A row for each ``band`` (10-30, 30-80, 80-250 and 250-500 Hz, over the middle 0.1 s), with
        the ``difference`` in dB, ``t`` and ``p``. ``table.attrs["t_map"]`` has the same columns
        for each pixel. The figure shows both means and that map.
    """
    a, b = (summed_scalograms(events, size) for events in (first, second))
    bands = stats.ttest_ind(a.levels, b.levels, equal_var=False, alternative="greater")
    pixels = stats.ttest_ind_from_stats(*a[:3], *b[:3], equal_var=False, alternative="greater")
    table = pd.DataFrame(
        {
            "band": [f"{low}-{high} Hz" for low, high in TEST_BANDS],
            "difference": a.levels.mean(axis=0) - b.levels.mean(axis=0),
            "t": bands.statistic,
            "p": bands.pvalue,
        }
    )
    table.attrs["t_map"] = _pixels(
        difference=a.mean - b.mean, t=pixels.statistic, p=pixels.pvalue
    ).to_dict("list")
    fig = canvas(None, 11, 3.4)
    *means, last = fig.subplots(1, 3)
    top = max(_over_background(maps.mean).max() for maps in (a, b))
    for ax, maps, name in zip(means, (a, b), names, strict=True):
        _draw(
            ax,
            _over_background(maps.mean),
            f"{name}: {maps.n} events",
            "dB over each row's median",
            cmap="magma",
            vmin=0,
            vmax=top,
        )
    reach = np.nanmax(np.abs(pixels.statistic))
    _draw(
        last,
        pixels.statistic,
        f"{names[0]} less {names[1]}",
        "t",
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
    )
    return finished(table, fig, "Mean scalograms", [*as_samples(first), *as_samples(second)])
