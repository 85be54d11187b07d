"""Whitening a signal against its own robust, slowly varying background spectrum."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from .compiled import ComplexArray, FloatArray, IntArray, vector_kernel
from .padding import continued
from .spans import Spans

#: The analytic signal's samples a second, to within a few percent, whatever the recording's.
RATE = 1000.0
_TOP = 750.0  # Hz
_PAD = 0.5  # s on each side of a stretch
_CROSSOVERS = (60.0, 160.0, 320.0)  # Hz between the bands whose levels are followed apart
_LEVEL_BLOCK, _LEVEL_REACH = 100, 25  # samples in a block, and blocks on each side
_SHORT = 128  # samples in a segment so short that most hold no event


@dataclass(frozen=True)
class Whitened:
    """An analytic signal whose background has unit power in any filter of unit norm.

    Attributes
    ----------
    samples : array
        The signal, which is zero outside `within` and for half a second at each end.
    within, source : Spans
        The stretches, in these samples and in the original ones.
    shifts : array
        Where each stretch of `source` lay in the padded original, less where it lies in `source`.
    top : float
        The frequency at which `passband` has fallen to zero.
    freqs, gain : array
        The factor from volts to these samples, at the background's usual level.
    levels : array
        The background's amplitude over the usual, for each band and block.
    """

    samples: ComplexArray
    within: Spans
    source: Spans
    shifts: IntArray
    top: float
    freqs: FloatArray
    gain: FloatArray
    levels: FloatArray

    def to_source(self, start: FloatArray, stop: FloatArray) -> Spans:
        """Return the original samples between two times, cut to the stretch of their middle."""
        which = np.maximum(np.searchsorted(self.within.start, (start + stop) / 2 + 200) - 1, 0)
        edges = np.rint(np.array([start, stop]) * self.source.sfreq / self.within.sfreq)
        edges = np.clip(
            edges - self.shifts[which], self.source.start[which], self.source.stop[which]
        )
        return Spans.of(edges.T, self.source.sfreq)

    def level(self, times: FloatArray, freqs: FloatArray) -> FloatArray:
        """Return the background's amplitude over the usual, at these samples and hertz."""
        blocks = np.clip(times // _LEVEL_BLOCK, 0, self.levels.shape[1] - 1).astype(int)
        return 1 / (_band_shares(freqs) / self.levels[:, blocks]).sum(axis=0)

    def volts(self, times: FloatArray, freqs: FloatArray) -> FloatArray:
        """Return the amplitude in volts of a sine that has amplitude 1 here."""
        gain = np.interp(freqs, self.freqs, self.gain * passband(self.freqs, self.top))
        return self.level(times, freqs) / gain

    def band_rms(self, low: float, high: float) -> float:
        """Return the background's usual RMS in a band, in volts, without mains lines."""
        inside = (self.freqs >= low) & (self.freqs < min(high, self.top))
        return float(
            np.sqrt(np.sum(self.gain[inside] ** -2.0) * self.freqs[1] / 2 / self.within.sfreq)
        )


def passband(freqs: FloatArray, top: float) -> FloatArray:
    """Return the smooth edges of the whitened spectrum, which keep a transient short."""
    fall = np.clip((top - freqs) / max(top - 560, 0.12 * top), 0, 1)
    return fall * fall * (3 - 2 * fall) * freqs**2 / (freqs**2 + 64)


def whiten(x: FloatArray, within: Spans, ceiling: float) -> Whitened:
    """Whiten the stretches `within`, up to 750 Hz or as far as `ceiling` and the signal reach."""
    sfreq = within.sfreq
    padded, shifts = _padded(x, within)
    placed = Spans.of(within.bounds + shifts[:, None], sfreq)
    size = fft.next_fast_len(round(len(padded) * RATE / sfreq), real=True)
    rate = sfreq * size / len(padded)
    inside = Spans.of(np.rint(placed.bounds * rate / sfreq), rate)
    freqs, smooth, lines = _long_spectrum(padded, placed)
    top = _usable_top(freqs, smooth, min(ceiling, _TOP))
    spectrum = fft.rfft(padded)[: int(top * len(padded) / sfreq)]
    step = sfreq / len(padded)
    gain = smooth**-0.5
    _scale(spectrum, step / freqs[1], gain / np.sqrt(lines))
    rough = fft.ifft(spectrum, size)
    coarse, rest = _short_spectrum(rough, inside, top)
    if (lines > 1).any():
        # A notch takes its part out of each large event too, and would ring with it.
        taken = fft.fft(_outstanding(rough, float(np.median(rest))), overwrite_x=True)[
            : len(spectrum)
        ]
        _scale(taken, step / freqs[1], 1 - lines**-0.5)
        spectrum += taken
    _scale(spectrum, step / coarse[1], rest**-0.5)
    gain *= np.interp(freqs, coarse, rest**-0.5) * len(padded) / size / 2
    weights, squares = _band_weights(len(spectrum), step, top)
    bands = fft.ifft(spectrum * weights, size, overwrite_x=True)
    samples, levels = _levelled(bands, squares / size, inside.start, inside.stop)
    return Whitened(samples, inside, within, shifts, top, freqs, gain, levels)


def _padded(x: FloatArray, within: Spans) -> tuple[FloatArray, IntArray]:
    """Lay the stretches end to end, each continued on both sides and brought to zero there."""
    pad = round(_PAD * within.sfreq)
    ends = np.cumsum(within.lengths + 2 * pad)
    out = np.zeros(fft.next_fast_len(int(ends[-1]), real=True), np.float32)
    for (start, stop), end in zip(within.bounds, ends, strict=True):
        target = out[end - (stop - start) - 2 * pad : end]
        target[:] = continued(x[start:stop], pad, pad, within.sfreq)
        target -= np.linspace(target[0], target[-1], len(target), dtype=np.float32)
    return out, ends - pad - within.stop


def _long_spectrum(x: FloatArray, within: Spans) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return frequencies, the median spectrum without its lines, and the lines' height over it."""
    length = min(round(within.sfreq), int(within.lengths.max()))
    starts = within.pieces(length, max(length // 2, within.lengths.sum() // 36)).start
    freqs = fft.rfftfreq(length, 1 / within.sfreq)
    freqs = freqs[freqs <= _TOP + 20]
    segments = sliding_window_view(x, length)[starts]
    segments -= segments.mean(axis=1, keepdims=True)
    spectra = fft.rfft(segments * np.hanning(length).astype(np.float32))[:, : len(freqs)]
    power = np.sort(np.abs(spectra.T), axis=1)[:, len(starts) // 2].astype(float) ** 2
    power += 1e-14 * power.max() + 1e-40  # below that, there is only rounding
    smooth = ndimage.gaussian_filter1d(ndimage.median_filter(np.log(power), 25, mode="nearest"), 3)
    height = power / np.exp(smooth)
    peaks = (height > 1.5 + 8 / np.sqrt(len(starts))) & (freqs > 40)
    flanked = ndimage.binary_propagation(peaks, mask=height > 1.5)
    # A line between two bins must be as low as one on a bin.
    return freqs, np.exp(smooth), ndimage.maximum_filter1d(np.where(flanked, height, 1), 3)


def _usable_top(freqs: FloatArray, power: FloatArray, ceiling: float) -> float:
    """Stop below a steep low-pass that the header hides, at which every transient would ring."""
    cliff = (freqs > 200) & (np.interp(1.1 * freqs, freqs, power) < 0.03 * power)
    top = min(1.08 * freqs[cliff.argmax()], ceiling) if cliff.any() else ceiling
    return float(top // 5 * 5)


def _short_spectrum(y: ComplexArray, within: Spans, top: float) -> tuple[FloatArray, FloatArray]:
    """Return the mean spectrum of the short segments without an event, which bias a long one."""
    length = min(_SHORT, int(within.lengths.max()))
    starts = within.pieces(
        length, length if within.lengths.sum() > 30 * RATE else length // 2
    ).start
    window = np.hanning(length + 2)[1:-1].astype(np.float32)
    freqs = np.arange(length) * within.sfreq / length
    freqs = freqs[freqs < top - freqs[1]]
    power = np.abs(fft.fft(sliding_window_view(y, length)[starts] * window)[:, : len(freqs)]) ** 2
    power /= np.sum(window**2)
    typical = np.median(power[:: len(power) // 100 + 1], axis=0) / np.log(2)
    typical = ndimage.gaussian_filter1d(typical, 1.0, mode="nearest") + 1e-30
    relative = power / typical
    largest = relative[:, 3:].max(axis=1) / (np.sort(relative, axis=1)[:, len(freqs) // 2] + 1e-30)
    loudness = relative.mean(axis=1)
    quiet = (largest < 15) & (loudness < 2.5 * np.median(loudness))
    mean = power[quiet].mean(axis=0) if 4 * quiet.sum() > len(quiet) else typical
    width = min(1.0 * np.sqrt(600 / len(starts)), 4.0)
    return freqs, ndimage.gaussian_filter1d(mean, width, mode="nearest") + 1e-30


def _band_shares(freqs: FloatArray) -> FloatArray:
    above = [1 / (1 + (crossover / (freqs + 1e-3)) ** 6) for crossover in _CROSSOVERS]
    return -np.diff([np.ones_like(freqs), *above, np.zeros_like(freqs)], axis=0)


@lru_cache(maxsize=8)
def _band_weights(count: int, step: float, top: float) -> tuple[FloatArray, FloatArray]:
    freqs = np.arange(count) * step
    weights = _band_shares(freqs) * passband(freqs, top)
    return np.where(weights > 1e-7, weights, 0).astype(np.float32), np.square(weights).sum(axis=1)


@vector_kernel
def _scale(spectrum: ComplexArray, step: float, gain: FloatArray) -> None:
    """Multiply by a gain that is given on a coarser grid, `step` of whose bins make one here."""
    for k in range(len(gain)):
        first = int(np.ceil(k / step))
        part = spectrum[
            first : int(np.ceil((k + 1) / step)) if k + 1 < len(gain) else len(spectrum)
        ]
        slope = gain[min(k + 1, len(gain) - 1)] - gain[k]
        level, rise = np.float32(gain[k] + slope * (first * step - k)), np.float32(slope * step)
        for i in range(len(part)):
            factor = level + rise * np.float32(i)
            part[i] = complex(part[i].real * factor, part[i].imag * factor)


@vector_kernel
def _outstanding(y: ComplexArray, usual: float) -> ComplexArray:
    """Keep the signal where it is well above its usual power, with soft edges."""
    out, before = np.zeros_like(y), 0.0
    for i in range(16, len(y) - 24, 8):
        local = _power(y[i - 4 : i + 20])
        weight = max(1 - 2.5 * usual / local, 0.0) if local > 0 else 0.0
        if weight or before:
            for j in range(8):
                out[i + j] = y[i + j] * (before + (weight - before) * j / 8)
        before = weight
    return out


@vector_kernel
def _levelled(
    bands: ComplexArray, expected: FloatArray, starts: IntArray, stops: IntArray
) -> tuple[ComplexArray, FloatArray]:
    """Divide each band by its level over the seconds around, events left out, and add them up."""
    blocks = bands.shape[1] // _LEVEL_BLOCK
    out, levels = np.zeros(bands.shape[1], np.complex64), np.ones((len(bands), blocks))
    for b in range(len(bands)):
        power, count = np.zeros(blocks), np.zeros(blocks)
        parts, total = bands[b].view(np.float32), out.view(np.float32)
        for k in range(len(starts)):
            for block in range(starts[k] // _LEVEL_BLOCK, stops[k] // _LEVEL_BLOCK + 1):
                first = block * _LEVEL_BLOCK
                part = bands[b, max(first, starts[k]) : min(first + _LEVEL_BLOCK, stops[k])]
                power[block], count[block] = _power(part), len(part)
        for block in range(blocks):
            level = _trimmed_mean(power, count, block - _LEVEL_REACH, block + _LEVEL_REACH + 1)
            if level > 0 and expected[b] > 0:
                levels[b, block] = np.sqrt(level / expected[b])
        for k in range(len(starts)):
            for block in range(starts[k] // _LEVEL_BLOCK, stops[k] // _LEVEL_BLOCK + 1):
                first, scale = block * _LEVEL_BLOCK, np.float32(1 / levels[b, block])
                low, high = 2 * max(first, starts[k]), 2 * min(first + _LEVEL_BLOCK, stops[k])
                source, target = parts[low:high], total[low:high]
                for i in range(len(source)):
                    target[i] += source[i] * scale
    return out, levels


@vector_kernel
def _power(x: ComplexArray) -> float:
    total = np.float32(0)
    for i in range(len(x)):
        total += x[i].real * x[i].real + x[i].imag * x[i].imag
    return float(total) / max(len(x), 1)


@vector_kernel
def _trimmed_mean(values: FloatArray, weights: FloatArray, first: int, last: int) -> float:
    values, weights, mean = values[max(first, 0) : last], weights[max(first, 0) : last], 1e30
    for _ in range(4):
        limit, total, weight = 2.2 * mean, 0.0, 0.0
        for i in range(len(values)):
            counted = weights[i] * (values[i] <= limit)
            total, weight = total + counted * values[i], weight + counted
        mean = total / weight if weight else 0.0
        if 2.2 * mean == limit:
            break
    return mean
