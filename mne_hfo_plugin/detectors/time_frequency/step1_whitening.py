"""Step 1: divide the signal's spectrum by that of its own background.

With X the signal's Fourier transform, S the background's smooth power spectrum, and L the power of
narrow lines such as mains, the whitened signal is

    Y(f) = X(f) * taper(f) / sqrt(S(f)) / (1 + L(f) / S(f)).

Background then has a power density of 1 at every frequency that the recording carries.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ...dsp.array_types import ComplexArray, FloatArray, IntArray
from ...dsp.compiled import vector_kernel
from ...dsp.long_fft import long_irfft
from ...dsp.padding import continued
from ...dsp.running_median import running_median
from ...dsp.spans import Spans

#: Hz. The whitened signal is resampled to about this rate, whatever the recording's.
RATE = 2000.0
#: Hz. Nothing above is looked at. It leaves room to see the power fall above a 500 Hz event.
HIGHEST_FREQUENCY = 760.0

#: Seconds of predicted signal on each side of a span, so that its ends do not ring.
_PADDING = 0.5
#: Seconds in a segment of the background's spectrum. With one event a second, half the
#: segments are still free of events.
_SEGMENT = 0.5
#: The share of segments, the quietest at each frequency, that count as background.
_QUIET_SHARE = 0.6
#: Hz. A running median this wide passes over a line, which fills 8 Hz of a segment's spectrum.
_MEDIAN_WIDTH = 30.0
#: The SD of the smoothing across frequencies, as a share of the frequency. A gain that is not
#: smooth would make each large spike ring.
_SMOOTHING = 0.06
#: Above this frequency in Hz, a steep fall is the amplifier's low-pass filter and not the brain's.
_FILTERS_FROM = 200.0
#: There, S is taken to fall no faster than 1/f to this power. Whitening would otherwise amplify
#: the frequencies that the filter has removed.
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
    """One epoch of one channel, whitened. Its times count the padding around each span.

    Attributes
    ----------
    spectrum : complex array
        Y, at multiples of 1 / `duration` Hz. Its plain inverse sum has a power density of 1.
    duration : float
        The seconds of all the spans and their padding.
    spans : array, shape (n, 2)
        The start and stop times of each span of real signal.
    freqs : array
        The frequencies of `density` and `fill`.
    density : array
        S, in V²/Hz.
    fill : array
        The whitened background's power density. It is 1 at the frequencies that the recording
        carries, and falls towards 0 at those that a low-pass filter has removed.
    source : Spans
        The spans in the epoch's samples.
    """

    spectrum: ComplexArray
    duration: float
    spans: FloatArray
    freqs: FloatArray
    density: FloatArray
    fill: FloatArray
    source: Spans

    @property
    def bin_width(self) -> float:
        """The Hz from one of `freqs` to the next."""
        return float(self.freqs[1])

    def resampled(self) -> tuple[FloatArray, float]:
        """Return the whitened signal, and its exact rate, which is close to `RATE`."""
        length = fft.next_fast_len(round(self.duration * RATE), real=True)
        return long_irfft(self.spectrum, length), length / self.duration

    def bin_of(self, freqs: FloatArray) -> IntArray:
        """Return the index of the nearest of `self.freqs` to each frequency."""
        return np.minimum(freqs / self.freqs[1] + 0.5, len(self.freqs) - 1).astype(np.int64)

    def span_at(self, times: FloatArray) -> IntArray:
        """Return the number of the span that each time is in, or is nearest to."""
        return np.searchsorted(self.spans[:-1, 1] + _PADDING, times)

    def to_samples(self, times: FloatArray, span: IntArray) -> IntArray:
        """Return the epoch's samples at these times, each kept inside its `span`."""
        elapsed = np.rint((times - self.spans[span, 0]) * self.source.sfreq)
        inside = np.minimum(np.maximum(elapsed, 0), self.source.lengths[span])
        return self.source.start[span] + inside.astype(np.int64)

    def band_rms(self, low: float, high: float) -> float:
        """Return the background's usual RMS in a band, in volts, without lines."""
        inside = (self.freqs >= low) & (self.freqs < high)
        carried_density = self.density * self.fill
        return float(np.sqrt(carried_density[inside].sum() * self.bin_width))

    # Their released names.
    stretches = property(lambda self: self.spans)
    stretch_at = span_at


def whiten(x: FloatArray, within: Spans) -> Whitened:
    """Whiten the spans `within` of a signal in volts."""
    sfreq = within.sfreq
    differences, placed = _padded_differences(x, within)
    duration = len(differences) / sfreq
    top = min(sfreq / 2, HIGHEST_FREQUENCY)

    # S: the quiet segments' density, without lines, floored above a low-pass filter, and smoothed.
    freqs, quiet_power = _quiet_spectrum(differences, placed, top)
    bin_width = freqs[1]
    differencing = _differencing_gain(freqs, sfreq)
    measured = quiet_power / differencing**2
    median_bins = _centred_length(_MEDIAN_WIDTH / bin_width)
    without_lines = running_median(measured, median_bins)
    floored = _floored(freqs, without_lines)
    smoother = _smoother(len(freqs))
    density = np.exp(smoother @ np.log(floored))
    taper = _taper(freqs, top)
    fill = (smoother @ (without_lines / floored)) * taper**2

    # Y: the gain also undoes the differencing, and gives the inverse sum a one-sided density of 1.
    spectrum = fft.rfft(differences)[: int(top * duration)]
    gain = taper / np.sqrt(density) / differencing / len(differences)
    _scale(spectrum.view(np.float32), duration * bin_width, gain)
    steady_excess = np.maximum(measured / floored - _LINE_HEIGHT, 0)
    _remove_lines(spectrum, duration, freqs, steady_excess)

    # A difference lies half a sample after the first of its two samples.
    spans = (placed.bounds - 0.5) / sfreq
    return Whitened(spectrum, duration, spans, freqs, density, fill, within)


def _padded_differences(x: FloatArray, within: Spans) -> tuple[FloatArray, Spans]:
    """Lay the spans' first differences end to end, with padding, and say where they lie.

    Differences have no offset to jump between spans, and fit float32 better than slow waves.
    """
    padding = round(_PADDING * within.sfreq)
    ends = np.cumsum(within.lengths + 2 * padding)
    differences = np.zeros(fft.next_fast_len(int(ends[-1]), real=True), np.float32)
    for (start, stop), end in zip(within.bounds, ends, strict=True):
        padded = continued(x[start:stop], padding, padding, within.sfreq)
        np.subtract(padded[1:], padded[:-1], out=differences[end - len(padded) : end - 1])
    return differences, Spans(ends - padding - within.lengths, ends - padding, within.sfreq)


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
    segments = np.empty((len(starts), length), np.float32)
    _fill_segments(x, starts, window, segments)
    spectra = fft.rfft(segments)[:, : len(freqs)]
    magnitudes = np.abs(spectra).T.copy()  # a row for each frequency, which is quicker to sort
    magnitudes.sort(axis=1)
    n_quiet = int(np.ceil(_QUIET_SHARE * len(starts)))
    quiet = magnitudes[:, :n_quiet]
    power = _squares_of_rows(quiet).astype(float) / n_quiet

    # The quiet segments have less than the mean power. For noise, whose power is exponentially
    # distributed, the k-th smallest of n values is expected at 1/n + ... + 1/(n - k + 1) times it.
    expected_by_rank = np.cumsum(1 / np.arange(len(starts), 0, -1))
    power /= expected_by_rank[:n_quiet].mean()
    power *= 2 / (within.sfreq * float(window @ window))  # to a one-sided density
    return freqs, power + _ROUNDING * power.max() + np.finfo(np.float32).tiny


@vector_kernel
def _fill_segments(x: FloatArray, starts: IntArray, window: FloatArray, out: FloatArray) -> None:
    """Copy a segment from each of the `starts`, multiplied by the window."""
    for segment in range(len(starts)):
        samples = x[starts[segment] :]
        for i in range(len(window)):
            out[segment, i] = samples[i] * window[i]


def _squares_of_rows(x: FloatArray) -> FloatArray:
    """Return each row's sum of squares, without making an array of the squares."""
    return np.einsum("ij,ij->i", x, x)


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
    for point in range(len(gain)):
        first = int(np.ceil(point * spacing))
        after = int(np.ceil((point + 1) * spacing))
        between = parts[2 * first : 2 * after]
        slope = np.float32((gain[min(point + 1, len(gain) - 1)] - gain[point]) / spacing)
        start = np.float32(gain[point] + slope * (first - point * spacing))
        for i in range(len(between)):
            between[i] *= start + slope * np.float32(i // 2)


def _remove_lines(
    spectrum: ComplexArray, duration: float, freqs: FloatArray, steady_excess: FloatArray
) -> None:
    """Notch the narrow peaks that the quiet segments have too.

    Events that repeat regularly also make narrow peaks, but not in the quiet segments.
    """
    # Bins are taken in groups as wide as a notch. `groups` is a view, so it changes the spectrum.
    group_size = max(round(_LINE_WIDTH * duration), 1)
    n_groups = len(spectrum) // group_size
    groups = spectrum[: n_groups * group_size].reshape(-1, group_size)
    group_width = group_size / duration  # Hz
    power = _squares_of_rows(groups.view(np.float32)) * (2 * duration / group_size)

    median_groups = _centred_length(_LINE_SURROUNDINGS / group_width)
    around = running_median(power, median_groups)
    narrow = np.maximum(power - _LINE_HEIGHT * around, 0)
    centres = (np.arange(n_groups) + 0.5) * group_width
    steady = _LINE_CONCENTRATION * np.interp(centres, freqs, steady_excess)
    lines = np.minimum(narrow, steady)  # L / S
    notched = np.flatnonzero(lines)
    groups[notched] /= 1 + lines[notched, None]


def _centred_length(count: float) -> int:
    """Return the odd length of a window that has half of `count` on each side of its middle."""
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
