"""How sets of events look on average, and where two sets differ.

A *scalogram* is a map of wavelet magnitude over frequency and time. A *unit* is what counts once
in a test: a patient, or a channel if each set has only one patient.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ..clinical.rates import as_cohort
from ..core.docs import fill_doc
from ..core.errors import HFOError, warn
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.identity import patient_key
from ..core.units import MILLISECONDS_PER_SECOND
from ..dsp.array_types import FloatArray, IntArray
from ..features.images import HIGHEST, LOWEST, centred_windows, image_frequencies, scalograms
from ..viz.style import INK, canvas, plain, say
from .patient_tests import holm
from .result import Result, finished

#: The bands that Monsoor et al. (2023) test, in hertz.
TEST_BANDS = ((10, 30), (30, 80), (80, 250), (250, 500))
#: The seconds of signal in a scalogram, centred on the event.
_WINDOW = 1.0
#: The seconds around the event's middle over which a band's level is taken.
_MIDDLE = 0.1
#: The µV that are added to each magnitude, so that a flat signal has a logarithm. This is far below
#: any amplifier's noise.
_FLOOR = 1e-4
#: The level at which Monsoor et al. (2023) call a pixel significant.
_OUTLINED_P = 0.001


class Scalograms(NamedTuple):
    """The mean and SD of ``n`` events' maps in dB over 1 µV, and the mean of each of ``units``."""

    mean: FloatArray
    sd: FloatArray
    n: int
    units: dict[Hashable, FloatArray]


class _Test(NamedTuple):
    """A one-tailed test of each band or pixel, over ``n`` units."""

    difference: FloatArray
    t: FloatArray
    p: FloatArray
    n: int
    paired: bool


@fill_doc
def mean_scalogram(events: Any, *, size: int = 112) -> Result:
    """Return the mean time-frequency map of the second around each event.

    The maps are the Gabor scalograms of Monsoor et al. [1]_, from 10 to 500 Hz. They are averaged
    in decibels.

    Parameters
    ----------
    events : HFOEvents or list of HFOEvents
        The events of one patient or of several, whose signal must be at hand.
    size : int
        The number of pixels along each side of the map.

    Returns
    -------
    Result
        The table has the ``mean`` and ``sd``, in dB over 1 µV, at each ``frequency`` in hertz and
        ``time`` in seconds from the event's middle.

    See Also
    --------
    compare_scalograms : Test where two sets of events differ.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    In the ripple band, the map is highest at the events' middle.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> table, figure = hfo.protocols.mean_scalogram(patient.true_events, size=32)
    >>> ripple_band = table.query("80 < frequency < 250")
    >>> print(abs(ripple_band.groupby("time")["mean"].mean().idxmax()) < 0.05)
    True
    """
    maps = summed_scalograms(events, size)
    table = _pixel_table(mean=maps.mean, sd=maps.sd)
    fig = canvas(None, width=5, height=3.6)
    _draw_means([fig.subplots()], [maps], [f"{maps.n} events"])
    return finished(table, fig, "Mean scalogram", as_elements(events))


@fill_doc
def compare_scalograms(
    first: Any, second: Any, *, names: tuple[str, str] = ("First", "Second"), size: int = 112
) -> Result:
    r"""Test where the first set of events has more power than the second, by one-tailed t-tests.

    These are Figures 3 and 5 of Monsoor et al. [1]_. A patient's events resemble each other, so
    each patient counts once, by their mean map. If each set is of one patient, each channel counts
    once, and the result holds for those patients alone.

    Parameters
    ----------
    first, second : HFOEvents, or lists of them
        The two sets, whose signal must be at hand.
    names : pair of str
        What the figure calls them.
    size : int
        The number of pixels along each side of a map.

    Returns
    -------
    Result
        The table has a row for each ``band`` (10-30, 30-80, 80-250 and 250-500 Hz, over the middle
        0.1 s), with the ``difference`` in dB, ``t``, ``p``, and ``p_adjusted`` for the four bands
        by Holm's method. ``unit``, ``n`` and ``paired`` say what was tested.

        ``table.attrs["t_map"]`` has ``difference``, ``t`` and ``p`` for each pixel. The figure
        shows both means and that map.

    See Also
    --------
    mean_scalogram : One set alone.

    Notes
    -----
    Where the sets share their patients, the test is paired. With the mean :math:`\bar d` and the
    SD :math:`s_d` of :math:`n` patients' differences,

    .. math:: t = \frac{\bar d}{s_d / \sqrt{n}}.

    Where the sets have different patients, the test is Welch's. Where they share only some, the
    test with more patients on its smaller side is used, and the other patients are left out.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(3, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> with_fast_ripple = [events.query("kind != 'ripple'") for events in cohort]
    >>> without = [events.query("kind == 'ripple'") for events in cohort]
    >>> table, figure = hfo.protocols.compare_scalograms(with_fast_ripple, without, size=32)
    >>> table.nlargest(1, "difference")[["band", "unit", "n", "paired"]]
             band     unit  n  paired
    3  250-500 Hz  patient  3    True
    """
    first_cohort = as_cohort(first)
    second_cohort = as_cohort(second)
    several_patients = _n_patients(first_cohort) > 1 or _n_patients(second_cohort) > 1
    unit = "patient" if several_patients else "channel"
    first_maps = summed_scalograms(first_cohort, size, unit)
    second_maps = summed_scalograms(second_cohort, size, unit)

    bands = compare_units(_band_levels_by_unit(first_maps), _band_levels_by_unit(second_maps))
    pixels = compare_units(first_maps.units, second_maps.units)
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
    t_map = _pixel_table(difference=pixels.difference, t=pixels.t, p=pixels.p)
    table.attrs["t_map"] = t_map.to_dict("list")
    fig = _plot_comparison([first_maps, second_maps], pixels, names, unit)
    return finished(table, fig, "Mean scalograms", first_cohort + second_cohort)


def _n_patients(cohort: Sequence[HFOEvents]) -> int:
    return len({patient_key(events) for events in cohort})


def summed_scalograms(events: Any, size: int, unit: str = "patient") -> Scalograms:
    """Average the scalograms of events: all together, and for each patient or channel."""
    sums: dict[Hashable, Any] = defaultdict(float)
    counts: dict[Hashable, int] = defaultdict(int)
    sum_of_squares = np.zeros((size, size))
    for element in as_cohort(events):
        channels = element.to_data_frame()["channel"].to_numpy()
        for rows, maps in _decibel_maps(element, size):
            sum_of_squares += np.square(maps).sum(axis=0, dtype=float)
            for channel in sorted(set(channels[rows])):
                of_channel = maps[channels[rows] == channel]
                key = (patient_key(element), channel if unit == "channel" else None)
                sums[key] += of_channel.sum(axis=0, dtype=float)
                counts[key] += len(of_channel)

    n = sum(counts.values())
    if n < 2:
        raise HFOError(f"A mean scalogram needs two events or more; got {n}.")
    total = np.sum(list(sums.values()), axis=0)
    squared_deviations = np.maximum(sum_of_squares - total**2 / n, 0)  # rounding can go below 0
    return Scalograms(
        mean=total / n,
        sd=np.sqrt(squared_deviations / (n - 1)),
        n=n,
        units={key: sums[key] / counts[key] for key in sums},
    )


def _decibel_maps(events: HFOEvents, size: int) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield the events in batches: their rows, and their scalograms in dB over 1 µV."""
    for rows, windows in centred_windows(events, _WINDOW):
        magnitudes = scalograms(windows, size) + _FLOOR
        yield rows, 20 * np.log10(magnitudes)


def _times(size: int) -> FloatArray:
    """Return the time of each column of a map, in seconds from the event's middle."""
    return _WINDOW * np.arange(size) / size - _WINDOW / 2


def _band_levels_by_unit(maps: Scalograms) -> dict[Hashable, FloatArray]:
    """Return each unit's mean level in each of the `TEST_BANDS`, around the event's middle."""
    size = len(maps.mean)
    frequencies = image_frequencies(size)
    in_middle = np.abs(_times(size)) <= _MIDDLE / 2
    in_bands = [(frequencies >= low) & (frequencies <= high) for low, high in TEST_BANDS]
    levels = {}
    for key, mean_map in maps.units.items():
        middle = mean_map[:, in_middle]
        levels[key] = np.array([middle[in_band].mean() for in_band in in_bands])
    return levels


def compare_units(first: dict[Hashable, FloatArray], second: dict[Hashable, FloatArray]) -> _Test:
    """Test whether the first values are higher, with each patient or channel counting once.

    Units in both sets get a paired t-test, and units in one get Welch's. Where there are both
    kinds, the test with more units on its smaller side is used, and the other units are left out.
    """
    shared = [key for key in first if key in second]
    only_first = [key for key in first if key not in second]
    only_second = [key for key in second if key not in first]
    paired = len(shared) >= min(len(only_first), len(only_second))
    if paired:
        first_values = np.array([first[key] for key in shared])
        second_values = np.array([second[key] for key in shared])
        n_units = len(shared)
    else:
        first_values = np.array([first[key] for key in only_first])
        second_values = np.array([second[key] for key in only_second])
        n_units = len(only_first) + len(only_second)

    if min(len(first_values), len(second_values)) < 2:
        difference = _mean_of_units(first) - _mean_of_units(second)
        untested = np.full_like(difference, np.nan)
        return _Test(difference, t=untested, p=untested, n=n_units, paired=paired)
    if paired:
        test = stats.ttest_rel(first_values, second_values, alternative="greater")
    else:
        test = stats.ttest_ind(first_values, second_values, equal_var=False, alternative="greater")
    difference = first_values.mean(axis=0) - second_values.mean(axis=0)
    return _Test(difference, t=test.statistic, p=test.pvalue, n=n_units, paired=paired)


def _mean_of_units(units: dict[Hashable, FloatArray]) -> FloatArray:
    return np.mean(list(units.values()), axis=0)


def _pixel_table(**maps: FloatArray) -> pd.DataFrame:
    """Return a row for each ``frequency`` and ``time``, and a column for each map."""
    any_map, *_ = maps.values()
    size = len(any_map)
    axes = [image_frequencies(size), _times(size)]
    index = pd.MultiIndex.from_product(axes, names=["frequency", "time"])
    columns = {name: values.ravel() for name, values in maps.items()}
    return pd.DataFrame(columns, index=index).reset_index()


def _plot_comparison(
    sets: Sequence[Scalograms], pixels: _Test, names: tuple[str, str], unit: str
) -> Figure:
    fig = canvas(None, width=11, height=3.5)
    *mean_axes, test_ax = fig.subplots(1, len(sets) + 1)
    titles = [f"{name}: {maps.n} events" for name, maps in zip(names, sets, strict=True)]
    _draw_means(mean_axes, sets, titles)
    _draw_test(test_ax, pixels, f"{names[0]} less {names[1]}, {pixels.n} {unit}s")
    return fig


def _draw_means(axes: Sequence[Any], sets: Sequence[Scalograms], titles: Sequence[str]) -> None:
    """Draw mean maps on one scale, each relative to its median over time."""
    images = [maps.mean - np.median(maps.mean, axis=1, keepdims=True) for maps in sets]
    scale_label = "dB over each row's median"
    for ax, image, title in zip(axes, images, titles, strict=True):
        _draw_map(ax, image, title, scale_label, cmap="magma", vmin=0, vmax=np.max(images))


def _draw_test(ax: Any, pixels: _Test, title: str) -> None:
    finite_t = pixels.t[np.isfinite(pixels.t)]
    if not finite_t.size:
        ax.set_axis_off()
        say(ax, "no test is possible")
        return
    largest_t = np.abs(finite_t).max()
    title += f"\noutlined: p < {_OUTLINED_P:g}, uncorrected"
    _draw_map(ax, pixels.t, title, "t", cmap="RdBu_r", vmin=-largest_t, vmax=largest_t)
    outlined = pixels.p < _OUTLINED_P
    if outlined.any() and not outlined.all():
        extent = ax.images[0].get_extent()
        # The outline runs halfway between False and True.
        ax.contour(
            outlined, levels=[0.5], origin="lower", extent=extent, colors=INK, linewidths=0.5
        )


def _draw_map(ax: Any, values: FloatArray, title: str, scale_label: str, **style: Any) -> None:
    half_window_ms = MILLISECONDS_PER_SECOND * _WINDOW / 2
    extent = (-half_window_ms, half_window_ms, LOWEST, HIGHEST)
    image = ax.imshow(values, origin="lower", aspect="auto", extent=extent, **style)
    ax.set(xlabel="ms from the event's middle", ylabel="Hz")
    ax.set_title(plain(title), size=9)
    ax.figure.colorbar(image, ax=ax, label=scale_label)
