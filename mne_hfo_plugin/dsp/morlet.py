"""Decimated Morlet magnitudes, and the runs in them between two levels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft

from .compiled import FloatArray, IntArray, kernel
from .padding import continued

CYCLES = 3.0  # the wavelet's time SD
#: The wavelet's reach in frequency, as a share of its own: three SDs.
WIDTH = 3 / (2 * np.pi * CYCLES)


def magnitudes(
    x: FloatArray, sfreq: float, freqs: Sequence[float]
) -> Iterator[tuple[FloatArray, float]]:
    """Yield each frequency's amplitude, about twice in each time SD, and its step in samples."""
    pad = int(max(4 * CYCLES / min(freqs), 0.5) * sfreq)
    padded = continued(x, pad, pad, sfreq).astype(np.float32)
    padded -= np.linspace(padded[0], padded[-1], len(padded), dtype=np.float32)
    size = fft.next_fast_len(len(padded), real=True)
    spectrum = fft.rfft(np.roll(np.pad(padded, (0, size - len(padded))), -pad))
    for frequency in freqs:
        centre = frequency * size / sfreq
        count = fft.next_fast_len(int(2 / CYCLES * centre) + 1)
        first = round(centre) - count // 2
        part = spectrum[first : first + count]
        offsets = (
            np.arange(first, first + len(part), dtype=np.float32) / np.float32(centre) - 1
        ) * np.float32(np.pi * CYCLES)
        amplitude = np.abs(fft.ifft(part * np.exp(-2 * offsets**2), count)) * np.float32(
            2 * count / size
        )
        yield amplitude[: int((len(x) - 1) * count / size) + 1], size / count


@kernel
def _crossing(outer: float, inner: float, low: float, high: float) -> float:
    """Return how far from a sample inside the levels, towards one outside, the level is met."""
    return ((low if outer <= low else high) - inner) / (outer - inner)


@kernel
def next_run(x: FloatArray, i: int, low: float, high: float) -> tuple[int, int, float, float]:
    """Return the next run strictly between two levels: its samples, its lead and its length."""
    while i < len(x) and not low < x[i] < high:
        i += 1
    j = i
    while j < len(x) and low < x[j] < high:
        j += 1
    before = _crossing(x[i - 1], x[i], low, high) if 0 < i < j else 0.0
    after = _crossing(x[j], x[j - 1], low, high) if j < len(x) else 0.0
    return i, j, before, j - 1 - i + before + after


@kernel
def runs_between(
    x: FloatArray, first: int, last: int, low: float, high: float, least: float
) -> FloatArray:
    """Return the start, length and peak of the runs of `least` steps that begin in a range."""
    found, j = [0.0 for _ in range(0)], 0
    while j < len(x):
        i, j, before, length = next_run(x, j, low, high)
        if first <= i < min(last, j) and length >= least:
            found.extend([i - before, length, float(x[i:j].max())])
    return np.array(found).reshape(-1, 3)


@kernel
def excursions(
    x: FloatArray, first: int, last: int, floor: float
) -> tuple[FloatArray, np.ndarray, FloatArray]:
    """Keep the runs above `floor`, each with a sample on each side.

    Return the kept samples; each run's bounds in them and its shifted range; and its peak.
    """
    kept, rows, peaks = (
        np.empty(2 * len(x) + 2, np.float32),
        [0 for _ in range(0)],
        [0.0 for _ in range(0)],
    )
    j = used = 0
    while j < len(x):
        i, j, _, _ = next_run(x, j, floor, np.inf)
        if i < j and i < last and j > first:
            a, b = max(i - 1, 0), min(j + 1, len(x))
            for k in range(b - a):
                kept[used + k] = x[a + k]
            rows.extend([used, used + b - a, first - a, last - a])
            peaks.append(float(x[i:j].max()))
            used += b - a
    return kept[:used].copy(), np.array(rows, np.int32).reshape(-1, 4), np.array(peaks, np.float32)


@kernel
def count_each(
    index: tuple[Any, ...], low: FloatArray, high: FloatArray, seconds: FloatArray, out: IntArray
) -> None:
    """Add to each row of `out` one candidate's runs on each channel.

    The excursions are sorted by falling peak, so each is read once, by the candidates below it.
    """
    x, rows, peaks, steps, channels = index
    order = np.argsort(low)
    for k in range(len(peaks)):
        if peaks[k] <= low[order[0]]:
            break
        part, first, last = x[rows[k, 0] : rows[k, 1]], rows[k, 2], rows[k, 3]
        for n in order:
            if peaks[k] <= low[n]:
                break
            if seconds[n] > (len(part) + 1) * steps[k]:
                continue
            least, start, count = seconds[n] / steps[k], -1, 0
            for i in range(len(part) + 1):
                inside = i < len(part) and low[n] < part[i] < high[n]
                if inside and start < 0:
                    start = i
                elif start >= 0 and not inside:
                    # The ends add under two steps, so most runs need no interpolation.
                    if first <= start < last and i - start + 1 >= least:
                        sure = i - start - 1 >= least
                        count += sure or next_run(part, start, low[n], high[n])[3] >= least
                    start = -1
            out[n, channels[k]] += count
