"""Step 1: divide the signal's spectrum by that of its own background.

With X the signal's Fourier transform, S the background's smooth power spectrum, and L the power of
narrow lines such as mains, the whitened signal is

    Y(f) = X(f) * taper(f) / sqrt(S(f)) / (1 + L(f) / S(f)).

Background then has a power density of 1 at every frequency that the recording carries.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...dsp.compiled import ComplexArray, FloatArray, IntArray, vector_kernel
from ...dsp.padding import continued
from ...dsp.spans import Spans

#: Hz. The whitened signal is resampled to about this rate, whatever the recording's.
RATE = 2000.0
#: Hz. Nothing above is looked at. It leaves room to see the upper side of a 500 Hz island.
HIGHEST_FREQUENCY = 760.0

#: Seconds of predicted signal on each side of a stretch, so that its ends do not ring.
_PADDING = 0.5
#: Seconds in a segment of the background's spectrum. With an event a second, half have none.
_SEGMENT = 0.5
#: The share of segments, the quietest at each frequency, that count as background.
_QUIET_SHARE = 0.6
#: Hz. A running median this wide passes over a line, which fills 8 Hz of a segment's spectrum.
_MEDIAN_WIDTH = 30.0
#: The SD of the smoothing across frequencies, as a share of the frequency. A gain that is not
#: smooth gives each large spike echoes.
_SMOOTHING = 0.06
#: Above this frequency in Hz, a steep fall is the amplifier's low-pass filter and not the brain's.
_FILTERS_FROM = 200.0
#: There, S is taken to fall no faster than 1/f to this power, so that emptiness is not amplified.
_STEEPEST_SLOPE = 6.0
#: Power this far below the largest is float32's rounding error.
_ROUNDING = 1e-14
#: Hz. Slow waves are faded out below this frequency, where the segments are too short for them.
_SLOW_WAVES = 8.0
#: The top of the spectrum is faded out over this share of it.
_FADED_SHARE = 0.06

#: Hz. The width of a notch. A narrow one takes almost nothing out of an event, so it cannot ring.
_LINE_WIDTH = 0.25
#: Hz. A line's height is measured against the median of a band this wide.
_LINE_SURROUNDINGS = 8.0
#: A line is this many times the power around it, which noise seldom is.
_LINE_HEIGHT = 2.0
#: A steady line is up to this many times denser in a notch than in a segment's wider bins.
_LINE_CONCENTRATION = 16.0


@dataclass(frozen=True)
class Whitened:
    """One epoch of one channel, whitened. Its times are seconds in a layout with padding.

    Attributes
    ----------
    spectrum : complex array
        Y, at multiples of 1 / `duration` Hz. Its plain inverse sum has a power density of 1.
    duration : float
        The seconds of the layout.
    stretches : array, shape (n, 2)
        The start and stop times of real signal in the layout.
    freqs : array
        The frequencies of `density` and `fill`.
    density : array
        S, in V²/Hz.
    fill : array
        The whitened background's power density: 1, or less where the recording is empty.
    source : Spans
        The stretches in the epoch's samples.
    """

    spectrum: ComplexArray
    duration: float
    stretches: FloatArray
    freqs: FloatArray
    density: FloatArray
    fill: FloatArray
    source: Spans

    def resampled(self) -> tuple[FloatArray, float]:
        """Return the whitened signal, and its exact rate, which is close to `RATE`."""
        length = fft.next_fast_len(round(self.duration * RATE), real=True)
        return fft.irfft(self.spectrum, length, norm="forward"), length / self.duration

    def bin_of(self, freqs: FloatArray) -> IntArray:
        """Return the index of the nearest of `self.freqs` to each frequency."""
        return np.minimum(freqs / self.freqs[1] + 0.5, len(self.freqs) - 1).astype(np.int64)

    def stretch_at(self, times: FloatArray) -> IntArray:
        """Return the number of the stretch that each time is in, or is nearest to."""
        return np.searchsorted(self.stretches[:-1, 1] + _PADDING, times)

    def to_samples(self, times: FloatArray, stretch: IntArray) -> IntArray:
        """Return the epoch's samples at these times, each kept inside its `stretch`."""
        elapsed = np.rint((times - self.stretches[stretch, 0]) * self.source.sfreq)
        inside = np.clip(elapsed, 0, self.source.lengths[stretch]).astype(np.int64)
        return self.source.start[stretch] + inside

    def band_rms(self, low: float, high: float) -> float:
        """Return the background's usual RMS in a band, in volts, without lines."""
        inside = (self.freqs >= low) & (self.freqs < high)
        return float(np.sqrt(np.sum((self.density * self.fill)[inside]) * self.freqs[1]))


def whiten(x: FloatArray, within: Spans) -> Whitened:
    """Whiten the stretches `within` of a signal in volts."""
    sfreq = within.sfreq
    slopes, placed = _padded_differences(x, within)
    duration = len(slopes) / sfreq
    top = min(sfreq / 2, HIGHEST_FREQUENCY)

    freqs, quiet_power = _quiet_spectrum(slopes, placed, top)
    differencing = _differencing_gain(freqs, sfreq)
    measured = quiet_power / differencing**2
    without_lines = ndimage.median_filter(measured, _odd(_MEDIAN_WIDTH / freqs[1]), mode="nearest")
    floored = _floored(freqs, without_lines)
    smoother = _smoother(len(freqs))
    density = np.exp(smoother @ np.log(floored))
    taper = _taper(freqs, top)
    fill = (smoother @ (without_lines / floored)) * taper**2

    spectrum = fft.rfft(slopes)[: int(top * duration)]
    # One-sided densities: these factors give the inverse transform a density of 1.
    gain = taper / np.sqrt(density) / differencing / len(slopes)
    _scale(spectrum.view(np.float32), duration * freqs[1], gain)
    steady_excess = np.maximum(measured / floored - _LINE_HEIGHT, 0)
    _remove_lines(spectrum, duration, freqs, steady_excess)

    # A difference lies half a sample after the first of its two samples.
    stretches = (placed.bounds - 0.5) / sfreq
    return Whitened(spectrum, duration, stretches, freqs, density, fill, within)


def _padded_differences(x: FloatArray, within: Spans) -> tuple[FloatArray, Spans]:
    """Lay the stretches' first differences end to end, with padding, and say where they lie.

    Differences have no offset to jump between stretches, and fit float32 better than slow waves.
    """
    padding = round(_PADDING * within.sfreq)
    ends = np.cumsum(within.lengths + 2 * padding)
    slopes = np.zeros(fft.next_fast_len(int(ends[-1]), real=True), np.float32)
    for (start, stop), end in zip(within.bounds, ends, strict=True):
        padded = continued(x[start:stop], padding, padding, within.sfreq)
        np.subtract(padded[1:], padded[:-1], out=slopes[end - len(padded) : end - 1])
    return slopes, Spans(ends - padding - within.lengths, ends - padding, within.sfreq)


def _differencing_gain(freqs: FloatArray, sfreq: float) -> FloatArray:
    """Return the gain of a first difference. At 0 Hz, where it is 0, the next bin's stands in."""
    return 2 * np.sin(np.pi * np.maximum(freqs, freqs[1]) / sfreq)


def _quiet_spectrum(x: FloatArray, within: Spans, top: float) -> tuple[FloatArray, FloatArray]:
    """Return frequencies, and Welch's power density from the quieter segments at each."""
    length = min(fft.next_fast_len(round(_SEGMENT * within.sfreq)), int(within.lengths.max()))
    starts = within.pieces(length, length // 2).start
    window = _hann(length)
    freqs = fft.rfftfreq(length, 1 / within.sfreq)
    freqs = freqs[freqs <= top]
    segments = sliding_window_view(x, length)[starts]
    segments *= window
    magnitudes = np.abs(fft.rfft(segments)[:, : len(freqs)]).T.copy()
    magnitudes.sort(axis=1)
    quiet = magnitudes[:, : int(np.ceil(_QUIET_SHARE * len(starts)))]
    power = np.einsum("ij,ij->i", quiet, quiet).astype(float) / quiet.shape[1]
    # Noise's power is exponentially distributed. This is the mean of its smallest k values of n.
    ranked = np.cumsum(1 / np.arange(len(starts), 0, -1))
    power /= ranked[: quiet.shape[1]].mean()
    power *= 2 / (within.sfreq * float(window @ window))
    return freqs, power + _ROUNDING * power.max() + np.finfo(np.float32).tiny


def _floored(freqs: FloatArray, density: FloatArray) -> FloatArray:
    """Raise the density wherever a low-pass filter makes it fall too steeply."""
    high = freqs >= _FILTERS_FROM
    tilt = freqs[high] ** _STEEPEST_SLOPE
    floored = density.copy()
    floored[high] = np.maximum.accumulate(density[high] * tilt) / tilt
    return floored


def _taper(freqs: FloatArray, top: float) -> FloatArray:
    """Return smooth edges for the spectrum, which keep a transient short."""
    rise = freqs**2 / (freqs**2 + _SLOW_WAVES**2)
    fall = np.clip((top - freqs) / (_FADED_SHARE * top), 0, 1)
    return rise * np.sin(np.pi / 2 * fall)


@vector_kernel
def _scale(parts: FloatArray, spacing: float, gain: FloatArray) -> None:
    """Multiply a spectrum, whose real and imaginary parts alternate, by a gain.

    The gain is given at every `spacing` bins, and is linear between them.
    """
    for knot in range(len(gain)):
        first = int(np.ceil(knot * spacing))
        after = int(np.ceil((knot + 1) * spacing))
        between = parts[2 * first : 2 * after]
        slope = np.float32((gain[min(knot + 1, len(gain) - 1)] - gain[knot]) / spacing)
        start = np.float32(gain[knot] + slope * (first - knot * spacing))
        for i in range(len(between)):
            between[i] *= start + slope * np.float32(i // 2)


def _remove_lines(
    spectrum: ComplexArray, duration: float, freqs: FloatArray, steady_excess: FloatArray
) -> None:
    """Notch the narrow peaks that the quiet segments have too.

    Events that repeat regularly also make narrow peaks, but not in the quiet segments.
    """
    group = max(round(_LINE_WIDTH * duration), 1)
    groups = spectrum[: len(spectrum) // group * group].reshape(-1, group)
    parts = groups.view(np.float32)
    power = np.einsum("ij,ij->i", parts, parts) * (2 * duration / group)
    spacing = group / duration
    around = ndimage.median_filter(power, _odd(_LINE_SURROUNDINGS / spacing), mode="nearest")
    narrow = np.maximum(power - _LINE_HEIGHT * around, 0)
    centres = (np.arange(len(power)) + 0.5) * spacing
    steady = _LINE_CONCENTRATION * np.interp(centres, freqs, steady_excess)
    lines = np.minimum(narrow, steady)
    notched = np.flatnonzero(lines)
    groups[notched] /= 1 + lines[notched, None]


def _odd(count: float) -> int:
    return 2 * round(count / 2) + 1


@lru_cache(maxsize=8)
def _hann(length: int) -> FloatArray:
    return np.hanning(length + 1)[:-1].astype(np.float32)


@lru_cache(maxsize=8)
def _smoother(count: int) -> FloatArray:
    """Return the matrix that averages each of `count` bins with its neighbours."""
    bins = np.arange(count)[:, None]
    widths = 1 + _SMOOTHING * bins
    weights = np.exp(-0.5 * ((bins.T - bins) / widths) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
