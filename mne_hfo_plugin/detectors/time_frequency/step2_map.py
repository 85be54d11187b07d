"""Step 2: a wavelet map of the whitened signal, in units of the background at that moment.

A row at frequency f is the power of the signal through a Morlet wavelet, whose gain at frequency v
is exp(-(v - f)² / (2 s²)), with s = f / (2π cycles). Each row is then divided by its level: the
mean m over the seconds around, in which a power P has the weight (1 - P / (k m))², or none above
k m. Events therefore do not raise the level, however large or frequent they are.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ...dsp.array_types import ComplexArray, FloatArray, IntArray
from ...dsp.compiled import vector_kernel
from .step1_whitening import Whitened

#: A wavelet's time SD in cycles. The long one fits an HFO of about seven cycles, and parts it from
#: its harmonics. The short one follows a spike.
LONG_CYCLES = 1.4
SHORT_CYCLES = 0.5

#: Rows an octave. Neighbours are about one SD of the long wavelet apart, so no peak is lost.
ROWS_PER_OCTAVE = 5
#: Hz. The 18 rows of long wavelets, from 56 to 591 Hz, enclose the widest band, 60 to 550 Hz.
OSCILLATION_FREQS = 56.0 * 2 ** (np.arange(18) / ROWS_PER_OCTAVE)
#: Hz. Two more rows, of short wavelets, cover the frequencies of spikes and sharp waves. That makes
#: twenty, and the FFT takes rows four at a time.
SPIKE_FREQS = np.array([22.0, 55.0])

#: Hz. The map's sampling rate, which is about the inverse of the shortest wavelet's time SD.
_MAP_RATE = 320.0
#: Columns of the map that share a level: 0.4 s, and a size that SIMD takes without a remainder.
_BLOCK = 128
#: Blocks on each side that count towards a level, with falling weights: in effect, 5 s in all.
_LEVEL_REACH = 9
#: Those weights: a parabola that reaches zero one block beyond the reach.
_BLOCK_WEIGHTS = 1 - np.linspace(-1, 1, 2 * _LEVEL_REACH + 3, dtype=np.float32)[1:-1] ** 2
#: The k above. Noise exceeds this many times its mean power for 0.25% of the time.
_OUTLIER = 6.0
#: The weighted mean of noise's power over its true mean, for that k: ∫P w e^-P dP / ∫w e^-P dP.
_WEIGHTED_MEAN = 0.6907
#: Each pass can double a level that starts at 1, so these follow a rise of 18 dB.
_LEVEL_PASSES = 6
#: The lowest level, which keeps a noiseless signal finite.
_LOWEST_LEVEL = 1e-3
#: Columns on each side of a value between columns that Lanczos's interpolation reads.
_INTERPOLATION_REACH = 5
#: Those columns, counted from the middle one.
_TAPS = np.arange(-_INTERPOLATION_REACH, _INTERPOLATION_REACH + 1)
#: The sine and the cosine of the angle of Lanczos's window at each of them.
_TAP_SINES = np.sin(np.pi * _TAPS / _INTERPOLATION_REACH)
_TAP_COSINES = np.cos(np.pi * _TAPS / _INTERPOLATION_REACH)
#: Columns. At a shorter distance, Lanczos's weight is 1 to twelve digits, and its formula is 0 / 0.
_ON_COLUMN = 1e-6
#: The least positive float32, which keeps a divisor from being zero.
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True)
class Map:
    """Power over the background's, for `OSCILLATION_FREQS` and then `SPIKE_FREQS`.

    Attributes
    ----------
    power : array, shape (rows, columns)
        Its mean is 1 on background, and it is 0 in the padding.
    rate : float
        Columns a second.
    levels : array, shape (rows, blocks)
        What the power was divided by: the background there, over the epoch's usual one.
    outputs : complex array, shape (rows, columns)
        The wavelets' outputs, from which the power was made.
    turned_back : complex array, shape (rows, taps)
        What undoes the turning of each row's output, from a column to each of the `_TAPS`.
    """

    power: FloatArray
    rate: float
    levels: FloatArray
    outputs: ComplexArray
    turned_back: ComplexArray

    def power_near(self, rows: IntArray, columns: IntArray, offsets: FloatArray) -> FloatArray:
        """Return the power at `offsets` of up to one column from each of the `columns`.

        `rows` and `offsets` have several values for each column, along their last axis. The result
        is shaped (columns, offsets, rows). The outputs are interpolated, because the power changes
        too fast between columns for that.
        """
        weights = np.empty((*offsets.shape, len(_TAPS)))
        _fill_lanczos_weights(offsets.ravel(), weights.reshape(-1, len(_TAPS)))
        out = np.empty((*offsets.shape, rows.shape[1]))
        _fill_power_near(self.outputs, self.power, self.turned_back, rows, columns, weights, out)
        return out

    def levels_at(self, times: FloatArray, freqs: FloatArray) -> FloatArray:
        """Return the level at each time, for that time's row of frequencies."""
        blocks = times * (self.rate / _BLOCK) - 0.5
        rows = ROWS_PER_OCTAVE * np.log2(freqs / OSCILLATION_FREQS[0])
        out = np.empty(freqs.shape, np.float32)
        _interpolate(self.levels[: len(OSCILLATION_FREQS)], rows, blocks, out)
        return out


def wavelet_map(signal: Whitened) -> Map:
    """Return the map of a whitened signal."""
    fewest_blocks = int(np.ceil(signal.duration * _MAP_RATE / _BLOCK))
    blocks = fft.next_fast_len(fewest_blocks, real=True)
    columns = blocks * _BLOCK
    rate = columns / signal.duration
    first_bins, gains, turned_back = _wavelet_rows(signal.duration, columns)
    spectra = np.empty(gains.shape, np.complex64)
    _fill_spectra(signal.spectrum.view(np.float32), first_bins, gains, spectra.view(np.float32))
    rows = fft.ifft(spectra, norm="forward", overwrite_x=True)

    present = np.zeros(columns, np.float32)  # 1 in real signal, and 0 in the padding
    for start, stop in np.ceil(signal.spans * rate).astype(int):
        present[start:stop] = 1
    power = np.empty(gains.shape, np.float32)
    _fill_power(rows.view(np.float32), present, power)

    # The share of each row's band that the recording does not carry.
    missing_share = 1 - _row_weights(len(signal.freqs), signal.bin_width) @ signal.fill
    levels = np.ones((len(power), blocks), np.float32)
    sums = np.zeros((2, blocks + 2 * _LEVEL_REACH), np.float32)
    _divide_by_levels(power, present, missing_share.astype(np.float32), levels, sums)
    return Map(power, rate, levels, rows, turned_back)


def _centres_and_widths() -> tuple[FloatArray, FloatArray]:
    """Return each row's frequency and its SD, as columns, in Hz."""
    centres = np.r_[OSCILLATION_FREQS, SPIKE_FREQS]
    cycles = np.repeat([LONG_CYCLES, SHORT_CYCLES], [len(OSCILLATION_FREQS), len(SPIKE_FREQS)])
    return centres[:, None], (centres / (2 * np.pi * cycles))[:, None]


@lru_cache(maxsize=4)
def _wavelet_rows(duration: float, columns: int) -> tuple[IntArray, FloatArray, ComplexArray]:
    """Return each row's first bin, its gain on the `columns` bins from there, and `turned_back`.

    Moving a band down to 0 Hz changes no magnitude, and lets a short inverse transform hold it.
    """
    centres, widths = _centres_and_widths()
    first_bins = np.maximum(np.rint(centres * duration) - columns // 2, 0).astype(np.int64)
    freqs = (first_bins + np.arange(columns)) / duration
    gains = np.exp(-0.5 * ((freqs - centres) / widths) ** 2)
    # Whitened background then has a mean power of 1 in every row.
    gains *= np.sqrt(2 * duration / np.sum(gains**2, axis=1, keepdims=True))
    gains[gains < np.finfo(np.float32).eps * gains.max()] = 0  # denormal numbers are slow
    cycles_a_column = (centres * duration - first_bins) / columns
    turned_back = np.exp(-2j * np.pi * cycles_a_column * _TAPS)
    return first_bins.ravel(), gains.astype(np.float32), turned_back


@lru_cache(maxsize=8)
def _row_weights(count: int, spacing: float) -> FloatArray:
    """Return the share of each row's power that comes from each of `count` frequencies."""
    centres, widths = _centres_and_widths()
    offsets = (np.arange(count) * spacing - centres) / widths
    return np.exp(-(offsets**2)) * spacing / (widths * np.sqrt(np.pi))


@vector_kernel
def _fill_spectra(
    parts: FloatArray, first_bins: IntArray, gains: FloatArray, out: FloatArray
) -> None:
    """Multiply each row's band by its gains. Real and imaginary parts alternate."""
    for row in range(len(gains)):
        band = parts[2 * first_bins[row] :]
        gain = gains[row]
        target = out[row]
        count = min(len(band) // 2, len(gain))
        for i in range(count):
            target[2 * i] = band[2 * i] * gain[i]
            target[2 * i + 1] = band[2 * i + 1] * gain[i]
        beyond = target[2 * count :]
        for i in range(len(beyond)):
            beyond[i] = 0


@vector_kernel
def _fill_power(parts: FloatArray, present: FloatArray, power: FloatArray) -> None:
    """Square the magnitudes of rows whose real and imaginary parts alternate."""
    for row in range(len(parts)):
        source = parts[row]
        target = power[row]
        for i in range(len(target)):
            real = source[2 * i]
            imaginary = source[2 * i + 1]
            target[i] = (real * real + imaginary * imaginary) * present[i]


@vector_kernel
def _divide_by_levels(
    power: FloatArray,
    present: FloatArray,
    missing_share: FloatArray,
    levels: FloatArray,
    sums: FloatArray,
) -> None:
    """Refine the `levels`, and divide each row by its own. `sums` is room to work in.

    The share of a row that the recording does not carry counts as if it held background.
    """
    weighted = sums[0]
    weights = sums[1]
    zero = np.float32(0)
    one = np.float32(1)
    for row in range(len(power)):
        level = levels[row]
        for _ in range(_LEVEL_PASSES):
            # Sum each block's power, with less weight the nearer it is to the limit.
            for block in range(len(level)):
                values = power[row][block * _BLOCK :]
                counted = present[block * _BLOCK :]
                inverse_limit = one / (np.float32(_OUTLIER) * level[block])
                total = zero
                total_weight = zero
                for i in range(_BLOCK):
                    below_limit = one - values[i] * inverse_limit
                    weight = below_limit * below_limit * counted[i] if below_limit > zero else zero
                    total += weight * values[i]
                    total_weight += weight
                weighted[block + _LEVEL_REACH] = total
                weights[block + _LEVEL_REACH] = total_weight
            # Each block's next level is the mean over the blocks around it.
            for block in range(len(level)):
                total = zero
                total_weight = zero
                for i in range(len(_BLOCK_WEIGHTS)):
                    total += _BLOCK_WEIGHTS[i] * weighted[block + i]
                    total_weight += _BLOCK_WEIGHTS[i] * weights[block + i]
                if total_weight > 0:
                    mean = total / total_weight / _WEIGHTED_MEAN + missing_share[row]
                    level[block] = mean if mean > _LOWEST_LEVEL else _LOWEST_LEVEL
                else:  # everything nearby is above the limit
                    level[block] *= _OUTLIER
        for block in range(len(level)):
            values = power[row][block * _BLOCK :]
            # Divide by a level that changes smoothly: a step would move a peak that lies on it.
            start = 2 / (level[max(block - 1, 0)] + level[block])
            end = 2 / (level[min(block + 1, len(level) - 1)] + level[block])
            slope = np.float32((end - start) / _BLOCK)
            first_factor = np.float32(start + slope / 2)
            for i in range(_BLOCK):
                values[i] *= first_factor + slope * np.float32(i)


@vector_kernel
def _interpolate(table: FloatArray, rows: FloatArray, columns: FloatArray, out: FloatArray) -> None:
    """Read a table between its entries, at several `rows` for each of the `columns`."""
    last_row = table.shape[0] - 1
    last_column = table.shape[1] - 1
    for i in range(len(columns)):
        column = min(max(columns[i], 0.0), float(last_column))
        left = int(column)
        right = min(left + 1, last_column)
        for j in range(rows.shape[1]):
            row = min(max(rows[i, j], 0.0), float(last_row))
            low = int(row)
            high = min(low + 1, last_row)
            lower = table[low, left] + (column - left) * (table[low, right] - table[low, left])
            upper = table[high, left] + (column - left) * (table[high, right] - table[high, left])
            out[i, j] = lower + (row - low) * (upper - lower)


@vector_kernel
def _fill_lanczos_weights(offsets: FloatArray, weights: FloatArray) -> None:
    """Weigh the `_TAPS` for each offset by sinc(d) sinc(d / reach), with d their distance from it.

    The sines at all taps follow from those at the offset, by the rule for a difference of angles.
    """
    for i in range(len(offsets)):
        angle = math.pi * offsets[i]
        sine = math.sin(angle + math.pi * _INTERPOLATION_REACH)
        window_sine = math.sin(angle / _INTERPOLATION_REACH)
        window_cosine = math.cos(angle / _INTERPOLATION_REACH)
        for tap in range(len(_TAPS)):
            distance = abs(offsets[i] - _TAPS[tap])
            window = window_sine * _TAP_COSINES[tap] - window_cosine * _TAP_SINES[tap]
            weight = _INTERPOLATION_REACH * sine * window / (math.pi * distance) ** 2
            if distance < _ON_COLUMN:
                weight = 1.0
            weights[i, tap] = weight if distance < _INTERPOLATION_REACH else 0.0
            sine = -sine  # the next tap is half a cycle on


@vector_kernel
def _fill_power_near(
    outputs: ComplexArray,
    power: FloatArray,
    turned_back: ComplexArray,
    rows: IntArray,
    columns: IntArray,
    weights: FloatArray,
    out: FloatArray,
) -> None:
    """Square the weighted means of the outputs around each column, and divide by the level."""
    n_columns, n_offsets, n_rows = out.shape
    for i in range(n_columns):
        column = columns[i]
        for j in range(n_rows):
            row = rows[i, j]
            # The level hardly changes within a column, so it is taken from the column itself.
            own = outputs[row, column]
            inverse_level = power[row, column] / (own.real * own.real + own.imag * own.imag + _TINY)
            nearby = outputs[row, column - _INTERPOLATION_REACH :]
            for offset in range(n_offsets):
                real = imaginary = total_weight = 0.0
                for tap in range(len(_TAPS)):
                    value = nearby[tap] * turned_back[row, tap]
                    weight = weights[i, offset, tap]
                    real += weight * value.real
                    imaginary += weight * value.imag
                    total_weight += weight
                real /= total_weight
                imaginary /= total_weight
                out[i, offset, j] = (real * real + imaginary * imaginary) * inverse_level
