"""Decimated Morlet magnitudes, and the runs in them between two levels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft

from .array_types import FloatArray, IntArray
from .compiled import kernel
from .padding import continued

#: The wavelet's time SD, in cycles.
CYCLES = 3.0
#: The wavelet's reach in frequency, as a share of its own: three SDs.
WIDTH = 3 / (2 * np.pi * CYCLES)

#: The signal is continued on each side for so many SDs of the longest wavelet, and for so many
#: seconds at least, so that the transform does not wrap one end around into the other.
_PADDING_SDS = 4
_LEAST_PADDING = 0.5
#: Amplitudes are computed this many times in each time SD.
_STEPS_PER_SD = 2


def magnitudes(
    x: FloatArray, sfreq: float, freqs: Sequence[float]
) -> Iterator[tuple[FloatArray, float]]:
    """Yield each frequency's amplitude, about twice in each time SD, and its step in samples."""
    padding = int(max(_PADDING_SDS * CYCLES / min(freqs), _LEAST_PADDING) * sfreq)
    padded = continued(x, padding, padding, sfreq).astype(np.float32)
    padded -= np.linspace(padded[0], padded[-1], len(padded), dtype=np.float32)
    n_fft = fft.next_fast_len(len(padded), real=True)
    padded = np.pad(padded, (0, n_fft - len(padded)))
    spectrum = fft.rfft(np.roll(padded, -padding))  # time 0 is the first sample of `x`

    for frequency in freqs:
        # A short inverse transform of the bins around the frequency gives decimated magnitudes.
        centre_bin = frequency * n_fft / sfreq
        n_steps = fft.next_fast_len(int(_STEPS_PER_SD / CYCLES * centre_bin) + 1)
        first_bin = round(centre_bin) - n_steps // 2
        band = spectrum[first_bin : first_bin + n_steps]
        bins = np.arange(first_bin, first_bin + len(band), dtype=np.float32)
        offsets = (bins / np.float32(centre_bin) - 1) * np.float32(np.pi * CYCLES)
        gains = np.exp(-2 * offsets**2)
        scale = np.float32(2 * n_steps / n_fft)  # a steady sine then gives its own amplitude
        amplitude = np.abs(fft.ifft(band * gains, n_steps)) * scale
        steps_in_signal = int((len(x) - 1) * n_steps / n_fft) + 1
        yield amplitude[:steps_in_signal], n_fft / n_steps


@kernel
def _crossing(outer: float, inner: float, low: float, high: float) -> float:
    """Return how far from a sample inside the levels, towards one outside, the level is met."""
    level = low if outer <= low else high
    return (level - inner) / (outer - inner)


@kernel
def next_run(x: FloatArray, i: int, low: float, high: float) -> tuple[int, int, float, float]:
    """Find the first run strictly between two levels, from sample `i` on.

    Return its start and stop, which are both ``len(x)`` if there is none; how far before its
    start the signal crosses a level; and its length from that crossing to the one at its end.
    """
    start = i
    while start < len(x) and not low < x[start] < high:
        start += 1
    stop = start
    while stop < len(x) and low < x[stop] < high:
        stop += 1
    before = _crossing(x[start - 1], x[start], low, high) if 0 < start < stop else 0.0
    after = _crossing(x[stop], x[stop - 1], low, high) if stop < len(x) else 0.0
    return start, stop, before, stop - 1 - start + before + after


@kernel
def runs_between(
    x: FloatArray, first: int, last: int, low: float, high: float, least: float
) -> FloatArray:
    """Return rows (start, length, peak) for the runs of at least `least` steps between two levels.

    Only runs that begin from step `first` and before step `last` count.
    """
    found = [0.0 for _ in range(0)]  # an empty list whose type numba can tell
    stop = 0
    while stop < len(x):
        start, stop, before, length = next_run(x, stop, low, high)
        if start < stop and first <= start < last and length >= least:
            found.extend([start - before, length, float(x[start:stop].max())])
    return np.array(found).reshape(-1, 3)


@kernel
def excursions(
    x: FloatArray, first: int, last: int, floor: float
) -> tuple[FloatArray, np.ndarray, FloatArray]:
    """Keep the runs above `floor` that reach into ``x[first:last]``, with a sample on each side.

    Return the kept samples, end to end; a row for each run; and each run's peak. A row holds the
    run's start and stop in the kept samples, and `first` and `last` counted from that start.
    """
    kept = np.empty(2 * len(x) + 2, np.float32)  # a sample between two runs is kept twice
    n_kept = 0
    rows = [0 for _ in range(0)]  # empty lists whose types numba can tell
    peaks = [0.0 for _ in range(0)]
    stop = 0
    while stop < len(x):
        start, stop, _, _ = next_run(x, stop, floor, np.inf)
        if start < stop and start < last and stop > first:
            wide_start = max(start - 1, 0)
            length = min(stop + 1, len(x)) - wide_start
            for i in range(length):
                kept[n_kept + i] = x[wide_start + i]
            rows.extend([n_kept, n_kept + length, first - wide_start, last - wide_start])
            peaks.append(float(x[start:stop].max()))
            n_kept += length
    table = np.array(rows, np.int32).reshape(-1, 4)
    return kept[:n_kept].copy(), table, np.array(peaks, np.float32)


@kernel
def count_each(
    index: tuple[Any, ...], low: FloatArray, high: FloatArray, seconds: FloatArray, out: IntArray
) -> None:
    """Add to `out`, shaped (candidates, channels), the runs that each candidate finds.

    A candidate is a `low` level, a `high` level and the `seconds` that a run must last. `index`
    holds the three results of `excursions`, then each excursion's step in seconds and its channel.
    The excursions are sorted by falling peak, so each is read only by the candidates below it.
    """
    samples, rows, peaks, steps, channels = index
    by_low_level = np.argsort(low)
    for k in range(len(peaks)):
        if peaks[k] <= low[by_low_level[0]]:
            break
        x = samples[rows[k, 0] : rows[k, 1]]
        first = rows[k, 2]
        last = rows[k, 3]
        for candidate in by_low_level:
            if peaks[k] <= low[candidate]:
                break
            if seconds[candidate] > (len(x) + 1) * steps[k]:  # longer than the whole excursion
                continue

            # Count what `runs_between` would return. A call for each excursion would be slower.
            least = seconds[candidate] / steps[k]
            low_level = low[candidate]
            high_level = high[candidate]
            count = 0
            start = -1  # outside a run
            for i in range(len(x) + 1):
                inside = i < len(x) and low_level < x[i] < high_level
                if inside and start < 0:
                    start = i
                elif start >= 0 and not inside:
                    # The crossings add under two steps, so most runs are decided without them.
                    whole_steps = i - start - 1
                    if first <= start < last and whole_steps + 2 >= least:
                        if whole_steps >= least:
                            count += 1
                        else:
                            _, _, _, length = next_run(x, start, low_level, high_level)
                            count += length >= least
                    start = -1
            out[candidate, channels[k]] += count
