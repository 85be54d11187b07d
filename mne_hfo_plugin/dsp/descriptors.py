"""The numbers that describe one short, band-passed event. All are defined for any length.

Windows of different lengths come end to end in one array `x`, with window k from ``edges[k]`` to
``edges[k + 1]``. A window is an event with `margin` samples on each side.
"""

import numpy as np
from scipy import signal

from .array_types import FloatArray, IntArray
from .compiled import kernel, vector_kernel

#: Keeps ratios and logarithms finite for a flat signal.
_TINY = 1e-30
#: The same for a squared sample in µV².
_TINY_SQUARE_MICROVOLTS = 1e-12
_MICROVOLTS_PER_VOLT = 1e6
#: The Butterworth filter's order, which for a band-pass is also its number of sections.
_FILTER_ORDER = 4
#: The values that `_describe` returns.
_N_DESCRIPTORS = 24

#: What an event gets that is flat, or too short for the estimate: the kurtosis of a normal
#: distribution, the dimension of a line, and the Hurst exponent of white noise.
_NORMAL_KURTOSIS = 3.0
_LINE_DIMENSION = 1.0
_NOISE_HURST = 0.5
#: The fewest samples for which these estimates are defined.
_FEWEST_FOR_KURTOSIS = 4
_FEWEST_FOR_HURST = 3


def band_pass_each(
    x: FloatArray, edges: IntArray, sfreq: float, low: float, high: float
) -> FloatArray:
    """Run a fourth-order Butterworth filter forwards and backwards over each window of `x`."""
    sections = signal.butter(_FILTER_ORDER, [low, high], "bandpass", fs=sfreq, output="sos")
    return _filter_each(x, edges, sections)


@vector_kernel
def _filter_each(x: FloatArray, edges: IntArray, sos: FloatArray) -> FloatArray:
    """Apply sections, each a row (b0, b1, b2, 1, a1, a2), in the transposed direct form II."""
    out = np.empty(len(x))
    for k in range(len(edges) - 1):
        source = x[edges[k] : edges[k + 1]]
        target = out[edges[k] : edges[k + 1]]
        for i in range(len(source)):
            target[i] = source[i] - source[0]  # an offset would enter the filter as a step
        for direction in (1, -1):
            part = target[::direction]
            state = np.zeros((_FILTER_ORDER, 2))
            for i in range(len(part)):
                value = part[i]
                for s in range(_FILTER_ORDER):
                    result = sos[s, 0] * value + state[s, 0]
                    state[s, 0] = sos[s, 1] * value - sos[s, 4] * result + state[s, 1]
                    state[s, 1] = sos[s, 2] * value - sos[s, 5] * result
                    value = result
                part[i] = value
    return out


@kernel
def sd_and_energy(x: FloatArray, edges: IntArray, margin: int, sfreq: float) -> FloatArray:
    """Return the SD and the energy of each window, less its margins."""
    out = np.empty((len(edges) - 1, 2))
    for k in range(len(out)):
        event = x[edges[k] + margin : edges[k + 1] - margin]
        out[k, 0] = _sample_sd(event)
        out[k, 1] = _sum_of_squares(event) / sfreq
    return out


@kernel
def describe_each(
    x: FloatArray, edges: IntArray, margin: int, sfreq: float, higuchi_kmax: int
) -> FloatArray:
    """Return the 24 columns of `EventFeatures` for each window, whose event lies inside margins."""
    out = np.zeros((len(edges) - 1, _N_DESCRIPTORS))
    flank = margin // 2  # the outer half of a margin is left to the filter's transient
    for k in range(len(out)):
        start = edges[k] + margin
        stop = edges[k + 1] - margin
        before = _sum_of_squares(x[start - flank : start])
        after = _sum_of_squares(x[stop : stop + flank])
        background_power = (before + after) / flank / 2
        values = _describe(x[start:stop], background_power, sfreq, higuchi_kmax)
        for column in range(_N_DESCRIPTORS):
            out[k, column] = values[column]
    return out


@kernel
def _describe(
    event: FloatArray, background_power: float, sfreq: float, higuchi_kmax: int
) -> tuple[float, ...]:
    """Return one event's descriptors, in the order of ``features.events.EVENT_FEATURES``."""
    ordered = np.sort(event)
    lowest = np.float64(ordered[0])
    highest = np.float64(ordered[-1])
    squares = _sum_of_squares(event)
    snr = 10 * np.log10((squares / len(event) + _TINY) / (background_power + _TINY))
    mean_frequency, median_frequency, density, renyi, shannon = _spectral(event, sfreq)
    kurtosis, skewness = _kurtosis_and_skewness(event)
    mobility = _hjorth_mobility(event)
    complexity = _hjorth_mobility(np.diff(event)) / (mobility + _TINY)
    interquartile_range = _quantile(ordered, 0.75) - _quantile(ordered, 0.25)
    n_peaks, peak_prominence, peak_width, peak_height = _peaks(event)
    return (
        len(event) / sfreq,
        highest - lowest,
        highest,
        lowest,
        mean_frequency,
        median_frequency,
        _sample_sd(event),
        snr,
        squares / sfreq,
        density,
        renyi,
        _log_energy_entropy(event),
        shannon,
        kurtosis,
        skewness,
        mobility,
        complexity,
        _higuchi(event, higuchi_kmax),
        _hurst(event),
        interquartile_range,
        n_peaks,
        peak_prominence,
        peak_width / sfreq,
        peak_height,
    )


@vector_kernel
def _sum_of_squares(x: FloatArray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * x[i]
    return total


@kernel
def _variance(x: FloatArray) -> float:
    return float(x.var()) if len(x) else 0.0


@kernel
def _sample_sd(x: FloatArray) -> float:
    return np.sqrt(_variance(x) * len(x) / max(len(x) - 1, 1))


@kernel
def _hjorth_mobility(x: FloatArray) -> float:
    return np.sqrt(_variance(np.diff(x)) / (_variance(x) + _TINY))


@kernel
def _log_energy_entropy(x: FloatArray) -> float:
    total = 0.0
    for value in x:
        total += np.log((_MICROVOLTS_PER_VOLT * value) ** 2 + _TINY_SQUARE_MICROVOLTS)
    return total


@kernel
def _quantile(ordered: FloatArray, share: float) -> float:
    """Interpolate linearly between the two nearest of the sorted values."""
    place = share * (len(ordered) - 1)
    below = int(place)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


@vector_kernel
def _spectral(x: FloatArray, sfreq: float) -> tuple[float, float, float, float, float]:
    """Return the periodogram's mean and median frequency, mean density, and two entropies.

    The entropies are Rényi's of order 2, and Shannon's. The periodogram comes from Goertzel's
    recurrence, which takes any length as it is.
    """
    n = len(x)
    mean = x.mean()
    n_bins = n // 2 + 1
    twice_cos = np.empty(n_bins)
    for j in range(n_bins):
        twice_cos[j] = 2 * np.cos(2 * np.pi * j / n)
    latest = np.zeros(n_bins)
    previous = np.zeros(n_bins)
    for i in range(n):
        value = x[i] - mean
        for j in range(n_bins):
            following = value + twice_cos[j] * latest[j] - previous[j]
            previous[j] = latest[j]
            latest[j] = following

    density = np.empty(n_bins)
    total = 0.0
    for j in range(n_bins):
        power = latest[j] ** 2 + previous[j] ** 2 - twice_cos[j] * latest[j] * previous[j]
        sides = 1 if 2 * j == n else 2  # other bins also stand for their negative frequency
        density[j] = max(power, 0.0) * sides / (sfreq * n)
        total += density[j]
    if total == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0

    mean_frequency = 0.0
    median_frequency = 0.0
    share_below = 0.0
    squared_shares = 0.0
    shannon = 0.0
    for j in range(n_bins):
        share = density[j] / total
        frequency = j * sfreq / n
        median_frequency = frequency if share_below < 0.5 else median_frequency
        mean_frequency += share * frequency
        share_below += share
        squared_shares += share**2
        shannon -= share * np.log2(share + _TINY)
    return mean_frequency, median_frequency, total / n_bins, -np.log2(squared_shares), shannon


@kernel
def _kurtosis_and_skewness(x: FloatArray) -> tuple[float, float]:
    """Return both with the usual correction for the bias of a small sample."""
    n = len(x)
    mean = x.mean()
    variance = _variance(x)
    if n < _FEWEST_FOR_KURTOSIS or variance == 0:
        return _NORMAL_KURTOSIS, 0.0
    third_powers = 0.0
    fourth_powers = 0.0
    for value in x:
        third_powers += (value - mean) ** 3
        fourth_powers += (value - mean) ** 4
    biased = (n + 1) * fourth_powers / n / variance**2
    excess_kurtosis = (n - 1) * (biased - 3 * (n - 1)) / (n - 2) / (n - 3)
    skewness = np.sqrt(n * (n - 1)) / (n - 2) * third_powers / n / variance**1.5
    return excess_kurtosis + _NORMAL_KURTOSIS, skewness


@kernel
def _higuchi(x: FloatArray, kmax: int) -> float:
    """Return the least-squares slope of the curve's log length against log(1 / scale)."""
    n_scales = min(kmax, len(x) // 2)  # a larger scale would leave a curve of one point
    if n_scales < 2:
        return _LINE_DIMENSION
    sum_u = sum_v = sum_uu = sum_uv = 0.0
    for scale in range(1, n_scales + 1):
        length = _curve_length(x, scale)
        if length == 0:
            return _LINE_DIMENSION
        u = -np.log(scale)
        v = np.log(length)
        sum_u += u
        sum_v += v
        sum_uu += u**2
        sum_uv += u * v
    return (n_scales * sum_uv - sum_u * sum_v) / (n_scales * sum_uu - sum_u**2)


@kernel
def _curve_length(x: FloatArray, scale: int) -> float:
    """Return Higuchi's mean length of the curves that take one sample in every `scale`."""
    n = len(x)
    length = 0.0
    for first in range(scale):
        path = 0.0
        for i in range(first + scale, n, scale):
            path += abs(x[i] - x[i - scale])
        n_steps = (n - 1 - first) // scale
        length += path * (n - 1) / n_steps / scale**3
    return length


@kernel
def _hurst(x: FloatArray) -> float:
    """Return log(R / S) / log(n), with R the range of the summed deviations and S their SD."""
    mean = x.mean()
    variance = _variance(x)
    if len(x) < _FEWEST_FOR_HURST or variance == 0:
        return _NOISE_HURST
    walk = lowest = highest = 0.0
    for value in x:
        walk += value - mean
        lowest = min(lowest, walk)
        highest = max(highest, walk)
    return np.log((highest - lowest) / np.sqrt(variance)) / np.log(len(x))


@kernel
def _peaks(x: FloatArray) -> tuple[float, float, float, float]:
    """Return the number of local maxima, and their mean prominence, width and height.

    A width is in samples, at half of the prominence.
    """
    count = prominences = widths = heights = 0.0
    for i in range(1, len(x) - 1):
        if x[i - 1] < x[i] > x[i + 1]:
            base = max(_lowest_beside(x, i, -1), _lowest_beside(x, i, 1))
            half_way = (x[i] + base) / 2
            count += 1
            prominences = prominences + x[i] - base
            widths += _distance_to_level(x, i, half_way, -1)
            widths += _distance_to_level(x, i, half_way, 1)
            heights += x[i]
    each = 1 / max(count, 1)
    return count, prominences * each, widths * each, heights * each


@kernel
def _lowest_beside(x: FloatArray, peak: int, direction: int) -> float:
    """Return the lowest value between a peak and the next higher sample in one direction."""
    lowest = x[peak]
    i = peak
    while 0 <= i < len(x) and x[i] <= x[peak]:
        lowest = min(lowest, x[i])
        i += direction
    return lowest


@kernel
def _distance_to_level(x: FloatArray, peak: int, level: float, direction: int) -> float:
    """Return the samples, with a fraction, from a peak to where the signal falls to `level`."""
    i = peak + direction
    while x[i] > level:
        i += direction
    overshoot = (level - x[i]) / (x[i - direction] - x[i])
    return abs(i - peak) - overshoot
