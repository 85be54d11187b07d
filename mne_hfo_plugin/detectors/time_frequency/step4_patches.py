"""Step 4: describe each candidate by a patch of the map around it.

A patch is laid out in the candidate's own units: cycles before and after it, and octaves above and
below it. An oscillation then looks the same at every frequency, and a harmonic always has its
fundamental in the same row. The values are computed from the whitened signal at the candidate's
exact time, so they do not depend on where the map's columns fall.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...dsp.array_types import ComplexArray, FloatArray, IntArray
from ...dsp.compiled import kernel, vector_kernel
from .step1_whitening import HIGHEST_FREQUENCY, RATE, Whitened
from .step2_map import LONG_CYCLES, SHORT_CYCLES, Map
from .step3_candidates import Peaks


@dataclass(frozen=True)
class Grid:
    """Where a patch is sampled: its columns in cycles, and its rows in octaves."""

    cycles: FloatArray
    long_octaves: FloatArray
    short_octaves: FloatArray


def _both_sides(*cycles: float) -> FloatArray:
    """Return columns at the candidate, and at so many cycles before and after it."""
    return np.r_[-np.flip(cycles), 0, cycles]


#: Columns are dense within an HFO's length, and sparse where they only show what surrounds it.
#: The first three long rows are at a quarter, a third and a half of the candidate's frequency.
OSCILLATION_GRID = Grid(
    cycles=_both_sides(0.6, 1.2, 2, 3, 4.2, 5.6, 7.5, 10, 15, 24),
    long_octaves=np.array([-2, -np.log2(3), -1, -0.7, -0.45, -0.2, 0, 0.2, 0.45, 0.75, 1.1]),
    short_octaves=np.array([-1.5, -0.75, 0, 0.6, 1.2]),
)
#: Hz. A transient has no frequency of its own. In cycles of this one, its columns span ±0.2 s, and
#: its rows reach from 14 to 630 Hz.
TRANSIENT_FREQUENCY = 80.0
TRANSIENT_GRID = Grid(
    cycles=_both_sides(0.5, 1.1, 2, 3.2, 5, 9, 16),
    long_octaves=np.array([-1.0, 0, 1]),
    short_octaves=np.array([-2.5, -1.75, -1, -0.25, 0.5, 1.25, 2, 2.6, 3]),
)
#: Seconds on each side of a transient over which its height is measured: a spike lasts up to 70 ms.
TRANSIENT_REACH = 0.035

#: A candidate is tested as each of these harmonics, whose fundamentals are the first long rows.
_HARMONIC_ORDERS = (4, 3, 2)
#: Cycles on each side over which a harmonic's phase is compared with its fundamental's.
_LOCKING_REACH = 7.5
_LOCKING_COLUMNS = np.flatnonzero(np.abs(OSCILLATION_GRID.cycles) <= _LOCKING_REACH)
#: The lag is compared across this many pairs of columns, which a fast ripple still spans.
_LAG_PAIRS = 3
#: Power under this share of the candidate's is too small to matter, and counts as this.
_DYNAMIC_RANGE = 1e-4
#: A higher power counts as this one, since it makes a peak no more certain.
_HIGHEST_POWER = 1e5
#: A neighbour's amplitude counts as at most this many times the candidate's.
_HIGHEST_ENVELOPE = 2
#: The background's slope enters as ratios of density, which are limited to e to this power.
_STEEPEST_TILT = 8.0
#: Hz. A spike's height is compared with the background's RMS in this band.
_SPIKE_BAND = (10.0, 80.0)
#: Seconds. An electrical artefact makes most of its height within this time, and a spike does not.
_JUMP = 0.0005
#: The least positive number, which keeps a divisor from being zero.
_TINY = np.finfo(float).tiny

#: Wavelets are made in advance, this many to an octave, and a row takes the nearest.
_WAVELETS_PER_OCTAVE = 128
#: Cycles a sample of the lowest wavelet: 12 Hz, which is under every grid's lowest row.
_LOWEST_WAVELET = 12.0 / RATE
#: A wavelet is cut off after this many SDs, where it has fallen by 40 dB.
_WAVELET_REACH = 3.0
#: Wavelets are padded with zeros to a multiple of this many samples, which SIMD takes at once.
_TAPS_AT_ONCE = 32
#: Columns that share each pass over a wavelet. Their fourteen sums fit the processor's registers.
_COLUMNS_AT_ONCE = 7
#: Seconds of zeros around the signal, more than any patch reaches.
_MARGIN = 0.7


class Describer:
    """Makes the networks' inputs for the candidates of one epoch of one channel."""

    def __init__(self, signal: Whitened, wavelets: Map) -> None:
        self._signal = signal
        self._map = wavelets
        samples, self._rate = signal.resampled()
        self._margin = round(_MARGIN * self._rate)
        zeros = np.zeros(self._margin, np.float32)
        self._samples = np.concatenate([zeros, samples, zeros])

    def whitened(self) -> tuple[FloatArray, float]:
        """Return the whitened signal and its rate, which need not be computed again."""
        return self._samples[self._margin : -self._margin], self._rate

    def oscillations(self, peaks: Peaks) -> FloatArray:
        """Return a row of inputs for each candidate oscillation."""
        grid = OSCILLATION_GRID
        outputs, power = self._patch(peaks, grid)
        own_row = np.flatnonzero(grid.long_octaves == 0)[0]
        envelope = np.sqrt(power[:, own_row] / peaks.power[:, None])
        return _side_by_side(
            _relative_log(power, peaks.power),
            np.minimum(envelope, _HIGHEST_ENVELOPE),
            _phase_locking(outputs, own_row),
            self._context(peaks, grid.long_octaves),
        )

    def transients(self, peaks: Peaks, heights: FloatArray, jumps: FloatArray) -> FloatArray:
        """Return a row of inputs for each candidate transient, given its `raw_shape`."""
        _, power = self._patch(peaks, TRANSIENT_GRID)
        prominence = np.log1p(heights / self._signal.band_rms(*_SPIKE_BAND))
        return _side_by_side(
            _relative_log(power, peaks.power),
            self._context(peaks, TRANSIENT_GRID.short_octaves),
            np.minimum(prominence, np.log(_HIGHEST_POWER) / 2),
            jumps,
        )

    def level(self, peaks: Peaks) -> FloatArray:
        """Return the background's power at each peak, over its usual power at that frequency."""
        return self._map.levels_at(peaks.time, peaks.frequency[:, None])[:, 0]

    def steady_amplitude(self, peaks: Peaks, level: FloatArray | None = None) -> FloatArray:
        """Return the amplitude in volts of the steady sine that would give each peak its power.

        A caller that has the peaks' `level` already may give it.
        """
        if level is None:
            level = self.level(peaks)
        density = self._signal.density[self._signal.bin_of(peaks.frequency)]
        # The Hz of a flat band that would pass as much noise as the long wavelet does.
        bandwidth = np.sqrt(np.pi) * peaks.frequency / (2 * np.pi * LONG_CYCLES)
        return np.sqrt(2 * peaks.power * level * density * bandwidth)

    def _patch(self, peaks: Peaks, grid: Grid) -> tuple[ComplexArray, FloatArray]:
        """Return the wavelets' outputs and their power, each shaped (peaks, rows, columns)."""
        octaves = np.concatenate([grid.long_octaves, grid.short_octaves])
        freqs = peaks.frequency[:, None] * 2**octaves
        times = peaks.time[:, None] + grid.cycles / peaks.frequency[:, None]
        places = np.rint(times * self._rate).astype(np.int64) + self._margin

        taps, bounds = _wavelet_table()
        n_long = (len(bounds) - 1) // 2  # the table has as many short wavelets after them
        steps = np.rint(_WAVELETS_PER_OCTAVE * np.log2(freqs / self._rate / _LOWEST_WAVELET))
        numbers = np.clip(steps, 0, n_long - 1).astype(np.int64)
        numbers[:, len(grid.long_octaves) :] += n_long

        # Noise with a density of 1 has a variance of half the rate.
        scale = 2 / self._rate / self._map.levels_at(peaks.time, freqs)
        outputs = np.empty((*freqs.shape, len(grid.cycles)), np.complex64)
        _convolve_at(self._samples, places, numbers, taps, bounds, outputs)
        power = np.empty(outputs.shape, np.float32)
        _fill_power(outputs, scale, power)
        return outputs, power

    def _context(self, peaks: Peaks, octaves: FloatArray) -> FloatArray:
        """Return what whitening hides: the background's slope, and where the recording ends."""
        signal = self._signal
        freqs = peaks.frequency[:, None] * 2**octaves
        bins = signal.bin_of(freqs)
        own_bins = signal.bin_of(peaks.frequency)
        log_density = np.log(signal.density)
        tilt = log_density[bins] - log_density[own_bins, None]
        fill = np.where(freqs > signal.freqs[-1], 0, signal.fill[bins])
        power = np.minimum(peaks.power, _HIGHEST_POWER)
        return np.column_stack(
            [
                np.clip(tilt, -_STEEPEST_TILT, _STEEPEST_TILT) * fill,
                fill,
                np.log(peaks.frequency),
                np.log(power),
                power**-0.5,  # this differs more between weak peaks than the logarithm does
            ]
        )


def raw_shape(x: FloatArray, signal: Whitened, peaks: Peaks) -> tuple[FloatArray, FloatArray]:
    """Return each transient's height in volts, and its largest jump as a share of that height."""
    sfreq = signal.source.sfreq
    span = signal.span_at(peaks.time)
    middles = signal.to_samples(peaks.time, span)
    within = signal.source[span]
    reach = round(TRANSIENT_REACH * sfreq)
    lag = max(round(_JUMP * sfreq), 1)
    heights, jumps = np.empty((2, len(peaks)))
    _fill_shapes(x, middles, within.start, within.stop, reach, lag, heights, jumps)
    return heights, jumps / np.maximum(heights, _TINY)


@kernel
def _fill_shapes(
    x: FloatArray,
    middles: IntArray,
    starts: IntArray,
    stops: IntArray,
    reach: int,
    lag: int,
    heights: FloatArray,
    jumps: FloatArray,
) -> None:
    """Find the range around each of the `middles`, and the largest change over `lag` samples."""
    for peak in range(len(middles)):
        first = max(middles[peak] - reach, starts[peak])
        last = min(middles[peak] + reach, stops[peak] - 1)
        highest = lowest = x[first]
        for i in range(first, last + 1):
            highest = max(highest, x[i])
            lowest = min(lowest, x[i])
        heights[peak] = highest - lowest
        jump = 0.0
        for i in range(middles[peak] - reach, middles[peak] + reach + 1 - lag):
            earlier = x[min(max(i, first), last)]
            later = x[min(max(i + lag, first), last)]
            jump = max(jump, abs(later - earlier))
        jumps[peak] = jump


def _relative_log(power: FloatArray, peak: FloatArray) -> FloatArray:
    """Return log((P + 1) / peak). The 1 is the background's power, below which detail is noise."""
    inverse = (1 / peak).astype(np.float32)[:, None, None]
    relative = power + 1
    relative *= inverse
    relative.clip(_DYNAMIC_RANGE, 1 / _DYNAMIC_RANGE, out=relative)
    return np.log(relative, out=relative)


def _phase_locking(outputs: ComplexArray, own_row: int) -> FloatArray:
    """Return how well each candidate's phase is locked to a fundamental's, for each order.

    With W the candidate's row and F the row at 1/n of its frequency, the lag is arg W - n arg F,
    which is constant for a harmonic. The first value is |Σ |W| |F| exp(i lag)| / Σ |W| |F|. The
    others are the cosines of the lag's change between columns on opposite sides of the candidate.
    """
    out = np.empty((len(outputs), len(_HARMONIC_ORDERS), 1 + _LAG_PAIRS), np.float32)
    lags = np.empty(len(_LOCKING_COLUMNS), complex)
    _fill_locking(outputs, own_row, lags, out)
    return out


@kernel
def _fill_locking(outputs: ComplexArray, own_row: int, lags: ComplexArray, out: FloatArray) -> None:
    """Compute `_phase_locking`. `lags` is room for each column's exp(i lag)."""
    middle = len(lags) // 2
    for peak in range(len(out)):
        for row in range(len(_HARMONIC_ORDERS)):
            total = 0j
            total_weight = _TINY
            for i in range(len(lags)):
                own = np.complex128(outputs[peak, own_row, _LOCKING_COLUMNS[i]])
                fundamental = np.complex128(outputs[peak, row, _LOCKING_COLUMNS[i]])
                lag = own
                for _ in range(_HARMONIC_ORDERS[row]):
                    lag *= fundamental.conjugate()
                lags[i] = lag * (1 / (math.sqrt(_squared(lag)) + _TINY))
                weight = math.sqrt(_squared(own) * _squared(fundamental))
                total += weight * lags[i]
                total_weight += weight
            out[peak, row, 0] = math.sqrt(_squared(total)) / total_weight
            for apart in range(1, _LAG_PAIRS + 1):
                change = lags[middle + apart] * lags[middle - apart].conjugate()
                out[peak, row, apart] = change.real


@kernel
def _squared(value: complex) -> float:
    """Return the square of a magnitude."""
    return value.real * value.real + value.imag * value.imag


def _side_by_side(*parts: FloatArray) -> FloatArray:
    """Flatten what each part has for each candidate, and join it all in one row a candidate."""
    flat = [part.reshape(len(part), math.prod(part.shape[1:])) for part in parts]
    return np.concatenate(flat, axis=1, dtype=np.float32)


@cache
def _wavelet_table() -> tuple[FloatArray, IntArray]:
    """Return the long and then the short wavelets end to end, and the bounds between them.

    The first row of taps is the real part. Each wavelet has an energy of 1, and its middle is at
    half its length. The highest lies above all that the whitened signal holds.
    """
    # In cycles a sample: half-way from the highest frequency to the Nyquist frequency.
    highest = (HIGHEST_FREQUENCY + RATE / 2) / 2 / RATE
    count = int(_WAVELETS_PER_OCTAVE * np.log2(highest / _LOWEST_WAVELET))
    freqs = _LOWEST_WAVELET * 2 ** (np.arange(count) / _WAVELETS_PER_OCTAVE)
    wavelets = [_wavelet(frequency, LONG_CYCLES) for frequency in freqs]
    wavelets += [_wavelet(frequency, SHORT_CYCLES) for frequency in freqs]
    joined = np.concatenate(wavelets)
    bounds = np.cumsum([0, *map(len, wavelets)])
    return np.array([joined.real, joined.imag], np.float32), bounds


def _wavelet(frequency: float, cycles: float) -> ComplexArray:
    """Return a Morlet wavelet with an energy of 1, for a frequency in cycles a sample."""
    time_sd = cycles / frequency
    length = _TAPS_AT_ONCE * int(np.ceil(2 * _WAVELET_REACH * time_sd / _TAPS_AT_ONCE))
    offsets = np.arange(length) - length // 2
    # The bell is lowered so that it ends at zero, and not with a step.
    bell = np.exp(-0.5 * (offsets / time_sd) ** 2) - np.exp(-0.5 * _WAVELET_REACH**2)
    wavelet = np.maximum(bell, 0) * np.exp(-2j * np.pi * frequency * offsets)
    return wavelet / np.linalg.norm(wavelet)


@vector_kernel
def _convolve_at(
    samples: FloatArray,
    places: IntArray,
    numbers: IntArray,
    taps: FloatArray,
    bounds: IntArray,
    outputs: ComplexArray,
) -> None:
    """Apply each peak's wavelets, by their `numbers`, at each of its `places`.

    Seven places share each pass over a wavelet. The last seven may overlap those before them.
    """
    n_peaks, n_rows, n_columns = outputs.shape
    for peak in range(n_peaks):
        for row in range(n_rows):
            number = numbers[peak, row]
            cosines = taps[0, bounds[number] : bounds[number + 1]]
            sines = taps[1, bounds[number] : bounds[number + 1]]
            half = len(cosines) // 2
            for group in range(0, n_columns, _COLUMNS_AT_ONCE):
                column = min(group, n_columns - _COLUMNS_AT_ONCE)
                at = places[peak, column:]
                sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = sum_6 = np.complex64(0)
                for i in range(len(cosines)):
                    tap = (cosines[i], sines[i])
                    sum_0 += _product(tap, samples, at[0] - half + i)
                    sum_1 += _product(tap, samples, at[1] - half + i)
                    sum_2 += _product(tap, samples, at[2] - half + i)
                    sum_3 += _product(tap, samples, at[3] - half + i)
                    sum_4 += _product(tap, samples, at[4] - half + i)
                    sum_5 += _product(tap, samples, at[5] - half + i)
                    sum_6 += _product(tap, samples, at[6] - half + i)
                sums = (sum_0, sum_1, sum_2, sum_3, sum_4, sum_5, sum_6)
                for i in range(_COLUMNS_AT_ONCE):
                    outputs[peak, row, column + i] = sums[i]


@vector_kernel
def _product(tap: tuple[float, float], samples: FloatArray, place: int) -> np.complex64:
    """Multiply a sample by a tap's real and imaginary parts."""
    sample = samples[np.uint64(place)]  # a test for a negative index would prevent SIMD
    return np.complex64(complex(tap[0] * sample, tap[1] * sample))


@kernel
def _fill_power(outputs: ComplexArray, scale: FloatArray, out: FloatArray) -> None:
    """Square the magnitudes of each peak's patch, and multiply each row by its `scale`."""
    n_peaks, n_rows, n_columns = out.shape
    for peak in range(n_peaks):
        for row in range(n_rows):
            for column in range(n_columns):
                out[peak, row, column] = _squared(outputs[peak, row, column]) * scale[peak, row]
