"""The numbers that describe one short, band-passed event. All are defined for any length."""

import numpy as np
from scipy import signal

from .compiled import FloatArray, IntArray, kernel, vector_kernel

_TINY = 1e-30


def band_pass_each(
    x: FloatArray, edges: IntArray, sfreq: float, low: float, high: float
) -> FloatArray:
    """Run a fourth-order Butterworth filter forwards and backwards over each window of `x`."""
    return _filter_each(x, edges, signal.butter(4, [low, high], "bandpass", fs=sfreq, output="sos"))


@vector_kernel
def _filter_each(x: FloatArray, edges: IntArray, sos: FloatArray) -> FloatArray:
    out = np.empty(len(x))
    for k in range(len(edges) - 1):
        source, target = x[edges[k] : edges[k + 1]], out[edges[k] : edges[k + 1]]
        for i in range(len(source)):
            target[i] = source[i] - source[0]
        for direction in (1, -1):
            part, state = target[::direction], np.zeros((4, 2))
            for i in range(len(part)):
                value = part[i]
                for s in range(4):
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
        out[k, 0] = np.sqrt(_variance(event) * len(event) / max(len(event) - 1, 1))
        out[k, 1] = _squares(event) / sfreq
    return out


@kernel
def describe_each(
    x: FloatArray, edges: IntArray, margin: int, sfreq: float, higuchi_kmax: int
) -> FloatArray:
    """Return the 24 columns of `EventFeatures` for each window, whose event lies inside margins."""
    out = np.zeros((len(edges) - 1, 24))
    for k in range(len(out)):
        first, last, row, flank = edges[k] + margin, edges[k + 1] - margin, out[k], margin // 2
        event, n = x[first:last], last - first
        ordered, energy = np.sort(event), _squares(event)
        around = (_squares(x[first - flank : first]) + _squares(x[last : last + flank])) / flank / 2
        row[0], row[1], row[2], row[3] = (
            n / sfreq,
            ordered[-1] - ordered[0],
            ordered[-1],
            ordered[0],
        )
        row[4], row[5], row[9], row[10], row[12] = _spectral(event, sfreq)
        row[6] = np.sqrt(_variance(event) * n / max(n - 1, 1))
        row[7], row[8] = 10 * np.log10((energy / n + _TINY) / (around + _TINY)), energy / sfreq
        for value in event:
            row[11] += np.log((1e6 * value) ** 2 + 1e-12)
        row[13], row[14] = _kurtosis_and_skewness(event)
        slope = np.diff(event)
        row[15] = np.sqrt(_variance(slope) / (_variance(event) + _TINY))
        row[16] = np.sqrt(_variance(np.diff(slope)) / (_variance(slope) + _TINY)) / (
            row[15] + _TINY
        )
        row[17] = _higuchi(event, higuchi_kmax)
        row[18] = _hurst(event)
        row[19] = _quantile(ordered, 0.75) - _quantile(ordered, 0.25)
        row[20], row[21], width, row[23] = _peaks(event)
        row[22] = width / sfreq
    return out


@vector_kernel
def _squares(x: FloatArray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * x[i]
    return total


@kernel
def _variance(x: FloatArray) -> float:
    return float(x.var()) if len(x) else 0.0


@kernel
def _quantile(ordered: FloatArray, share: float) -> float:
    place = share * (len(ordered) - 1)
    below = int(place)
    return ordered[below] + (place - below) * (
        ordered[min(below + 1, len(ordered) - 1)] - ordered[below]
    )


@vector_kernel
def _spectral(x: FloatArray, sfreq: float) -> tuple[float, float, float, float, float]:
    """Return the periodogram's mean and median frequency, mean density, and two entropies."""
    n, mean = len(x), x.mean()
    count = n // 2 + 1
    twice_cos, now, before = np.empty(count), np.zeros(count), np.zeros(count)
    for j in range(count):
        twice_cos[j] = 2 * np.cos(2 * np.pi * j / n)
    for i in range(n):  # Goertzel's recurrence, for the lengths are all different
        value = x[i] - mean
        for j in range(count):
            now[j], before[j] = value + twice_cos[j] * now[j] - before[j], now[j]
    total = 0.0
    for j in range(count):
        power = max(now[j] ** 2 + before[j] ** 2 - twice_cos[j] * now[j] * before[j], 0.0)
        now[j] = power * (1 if 2 * j == n else 2) / (sfreq * n)
        total += now[j]
    if total == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    centre = median = reached = squares = shannon = 0.0
    for j in range(count):
        share, frequency = now[j] / total, j * sfreq / n
        median = frequency if reached < 0.5 else median
        centre, reached, squares = centre + share * frequency, reached + share, squares + share**2
        shannon -= share * np.log2(share + _TINY)
    return centre, median, total / count, -np.log2(squares), shannon


@kernel
def _kurtosis_and_skewness(x: FloatArray) -> tuple[float, float]:
    n, mean, variance = len(x), x.mean(), _variance(x)
    if n < 4 or variance == 0:
        return 3.0, 0.0
    third = fourth = 0.0
    for value in x:
        third, fourth = third + (value - mean) ** 3, fourth + (value - mean) ** 4
    excess = (n - 1) * ((n + 1) * fourth / n / variance**2 - 3 * (n - 1)) / (n - 2) / (n - 3)
    return excess + 3, np.sqrt(n * (n - 1)) / (n - 2) * third / n / variance**1.5


@kernel
def _higuchi(x: FloatArray, kmax: int) -> float:
    n = len(x)
    steps = min(kmax, n // 2)  # a larger scale would leave a curve of one point
    if steps < 2:
        return 1.0
    sx = sy = sxx = sxy = 0.0
    for k in range(1, steps + 1):
        length = 0.0
        for m in range(k):
            path = 0.0
            for i in range(m + k, n, k):
                path += abs(x[i] - x[i - k])
            length += path * (n - 1) / ((n - 1 - m) // k) / k**3
        if length == 0:
            return 1.0
        across, up = -np.log(k), np.log(length)
        sx, sy, sxx, sxy = sx + across, sy + up, sxx + across**2, sxy + across * up
    return (steps * sxy - sx * sy) / (steps * sxx - sx**2)


@kernel
def _hurst(x: FloatArray) -> float:
    mean, variance, walk, lowest, highest = x.mean(), _variance(x), 0.0, 0.0, 0.0
    if len(x) < 3 or variance == 0:
        return 0.5
    for value in x:
        walk += value - mean
        lowest, highest = min(lowest, walk), max(highest, walk)
    return np.log((highest - lowest) / np.sqrt(variance)) / np.log(len(x))


@kernel
def _peaks(x: FloatArray) -> tuple[float, float, float, float]:
    """Return the number of local maxima, and their mean prominence, width at half of it, height."""
    count = prominences = widths = heights = 0.0
    for i in range(1, len(x) - 1):
        if not x[i - 1] < x[i] > x[i + 1]:
            continue
        base = -np.inf
        for step in (-1, 1):
            j, lowest = i, x[i]
            while 0 <= j < len(x) and x[j] <= x[i]:
                j, lowest = j + step, min(lowest, x[j])
            base = max(base, lowest)
        half = (x[i] + base) / 2
        for step in (-1, 1):
            j = i + step
            while x[j] > half:
                j += step
            widths += abs(j - i) - (half - x[j]) / (x[j - step] - x[j])
        count, prominences, heights = count + 1, prominences + x[i] - base, heights + x[i]
    each = 1 / max(count, 1)
    return count, prominences * each, widths * each, heights * each
