"""Short bursts of mains, which are told from oscillations by their comb of harmonics."""

import numpy as np
from scipy import fft

from .array_types import FloatArray, IntArray
from .compiled import vector_kernel
from .signal_quality import MAINS_FREQUENCIES

#: Seconds. It holds whole cycles of either mains, so each harmonic falls on one of its bins.
_WINDOW = 0.1
#: Seconds from an event to the middles of the windows in which a burst is looked for.
_OFFSETS = np.linspace(-0.06, 0.06, 9)
#: The same for the windows that show what is steady on the channel. They lie beyond a burst.
_FLANKS = np.array([-0.9, -0.7, -0.5, 0.5, 0.7, 0.9])
#: Hz. No higher harmonic is looked at.
_HIGHEST_HARMONIC = 600
#: The bins that lie between the harmonics, counted from one of them.
_BETWEEN = (-3, -2, 2, 3)
#: A line has this many times the power between the harmonics, on the flanks and in the background.
#: A burst has three such lines, or two clear ones.
_LINE_CONTRAST = 8.0
_FEWEST_LINES = 3
_CLEAR_CONTRAST = 25.0
_FEWEST_CLEAR_LINES = 2
#: Lines as sharp as this fill the window, which a fast ripple does not. Any two of them will do.
_SHARP_CONTRAST = 150.0
#: The spectrum is taken only where the signal correlates this well with itself a cycle later.
_LEAST_CORRELATION = 0.1


def in_mains_burst(whitened: FloatArray, sfreq: float, places: IntArray) -> np.ndarray:
    """Mark the places in a burst of mains, in a signal whose background's power density is 1."""
    correlations = np.empty((len(MAINS_FREQUENCIES), len(places)))
    cycles = np.array([round(sfreq / mains) for mains in MAINS_FREQUENCIES])
    _correlate(whitened, places, round(_WINDOW * sfreq), cycles, correlations)
    is_burst = np.zeros(len(places), bool)
    for mains, repeats in zip(MAINS_FREQUENCIES, correlations > _LEAST_CORRELATION, strict=True):
        if repeats.any():
            is_burst[repeats] |= _has_comb(whitened, sfreq, places[repeats], mains)
    return is_burst


@vector_kernel
def _correlate(
    x: FloatArray, places: IntArray, reach: int, lags: IntArray, out: FloatArray
) -> None:
    """Write how well the signal around each place correlates with itself at one lag and at two.

    Of the two, the second counts double, and the lower is taken. A short ripple fails the second.
    """
    for column in range(len(places)):
        around = x[max(places[column] - reach, 0) : places[column] + reach]
        energy = _product(around, 0)
        for row in range(len(lags)):
            once = _product(around, lags[row])
            twice = _product(around, 2 * lags[row])
            out[row, column] = min(once, 2 * twice) / energy


@vector_kernel
def _product(x: FloatArray, lag: int) -> float:
    total = 0.0
    for i in range(len(x) - lag):
        total += x[i] * x[i + lag]
    return total


def _has_comb(whitened: FloatArray, sfreq: float, places: IntArray, mains: int) -> np.ndarray:
    """Mark the places near which several harmonics of the mains stand out together."""
    orders = np.arange(1, _HIGHEST_HARMONIC // mains + 1)
    bins = orders * round(mains * _WINDOW)
    near = _densities(whitened, sfreq, places, _OFFSETS)
    lines = near[..., bins]
    between = sum(near[..., bins + step] for step in _BETWEEN) / len(_BETWEEN)
    sharpness = lines / np.maximum(between, 1)
    if (sharpness > _LINE_CONTRAST).sum(axis=-1).max() < _FEWEST_CLEAR_LINES:
        return np.zeros(len(places), bool)

    flanks = _densities(whitened, sfreq, places, _FLANKS)[..., bins]
    steady = np.sort(flanks, axis=1)[:, [len(_FLANKS) // 2]]
    contrast = np.minimum(sharpness, lines / np.maximum(steady, 1))
    is_clear = contrast > _CLEAR_CONTRAST
    has_lines = _is_comb(contrast > _LINE_CONTRAST, orders, _FEWEST_LINES)
    has_clear_lines = _is_comb(is_clear, orders, _FEWEST_CLEAR_LINES)
    # Lines that are all the harmonics of one ripple have its order as their common divisor.
    sharp_orders = (is_clear & (sharpness > _SHARP_CONTRAST)) * orders
    has_sharp_lines = np.gcd.reduce(sharp_orders[..., 1:], axis=-1) == 1
    return (has_lines | has_clear_lines | has_sharp_lines).any(axis=1)


def _densities(x: FloatArray, sfreq: float, places: IntArray, offsets: FloatArray) -> FloatArray:
    """Return the power density by place, by offset in seconds, and by frequency."""
    length = round(_WINDOW * sfreq)
    starts = places[:, None] + (offsets * sfreq).astype(np.int64) - length // 2
    windows = x.take(starts[..., None] + np.arange(length), mode="clip")
    return np.abs(fft.rfft(windows)) ** 2 * (2 / (length * sfreq))


def _is_comb(is_line: np.ndarray, orders: IntArray, fewest: int) -> np.ndarray:
    """Say where there are enough lines, and no ripple with a fast ripple could have made them.

    Whichever line is the fast ripple's, the others must have no fundamental but the mains.
    """
    lines = (is_line * orders)[..., None, :]
    without_each = lines * (orders != orders[1:, None])
    fundamentals = np.gcd.reduce(without_each, axis=-1)
    return (is_line.sum(axis=-1) >= fewest) & (fundamentals == 1).all(axis=-1)
