"""Step 3: the peaks of the map. Each is a candidate for an oscillation or for a transient."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.array_types import FloatArray, IntArray
from ...dsp.compiled import kernel
from .step2_map import OSCILLATION_FREQS, ROWS_PER_OCTAVE, Map

#: A peak between the map's rows and columns is up to this many times the nearest value.
_GRID_LOSS = 1.5
#: A fast ripple just above a larger ripple is no peak, but a shoulder on the ripple's flank. So
#: from the row at 257 Hz up, peaks are also sought with each row raised over the last by this
#: ratio.
_SHOULDER_RATIO = 2.5
_FIRST_SHOULDER_ROW = 11
#: Columns between the three times from which a peak's exact time is found.
_FINE_STEP = 0.5
#: An oscillation whose frequency glides has a peak in several rows. Of peaks within so many cycles
#: of each other, and within this ratio of frequency, only the largest is kept.
_DUPLICATE_CYCLES = 1.5
_DUPLICATE_RATIO = 1.3
#: The least sum of the power in the two rows for spikes and of the mean power of the other rows.
#: On background that sum is 3. Simulated white noise reaches this about three times a minute.
_LEAST_TRANSIENT_POWER = 10.0
#: Seconds. Peaks that are closer belong to one transient, as the lobes of a spike do.
_TRANSIENT_SPACING = 0.08
#: The three places through which a parabola is laid, counted from the middle one.
_STEPS = np.arange(-1, 2)
#: A parabola bends down by at least this much, so that it has a top.
_LEAST_BEND = np.finfo(float).eps


@dataclass(frozen=True)
class Peaks:
    """Each peak's time in seconds, its frequency in Hz, and its power over the background's."""

    time: FloatArray
    frequency: FloatArray
    power: FloatArray

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: np.ndarray) -> "Peaks":
        return Peaks(self.time[which], self.frequency[which], self.power[which])


def oscillation_peaks(wavelets: Map, least_power: float, *, legacy: bool) -> Peaks:
    """Return each row's peaks in time that are above the neighbouring rows, and `least_power`.

    The peaks are sorted by frequency. With `legacy`, they are those of release 0.2, which placed
    them from the map's columns alone, and let a duplicate remove further peaks.
    """
    power = wavelets.power[: len(OSCILLATION_FREQS)]
    # No two neighbouring columns are both peaks.
    rows, columns = np.empty((2, power.size // 2), np.int64)
    count = _find_rough_peaks(power, least_power / _GRID_LOSS, rows, columns)
    peaks = _refined_peaks(wavelets, rows[:count], columns[:count], least_power, legacy)
    peaks = _without_duplicates(peaks, legacy)
    # In this order, step 4 finds most of each peak's wavelets in the processor's cache.
    return peaks[np.argsort(peaks.frequency, kind="stable")]


def _refined_peaks(
    wavelets: Map, rows: IntArray, columns: IntArray, least_power: float, legacy: bool
) -> Peaks:
    """Place rough peaks between the map's columns and rows, and keep those that are true peaks.

    Parabolas through the logarithms do that, first in time and then in frequency. They are exact
    for a Gaussian peak. A real one is lopsided, so its time is found again from closer values.
    Where the columns fall would otherwise change its confidence by about 0.01.
    """
    # The nine values around each peak, shaped (peaks, 3 times, 3 rows).
    three_rows = rows[:, None] + _STEPS
    around = wavelets.power[three_rows[:, None], columns[:, None, None] + _STEPS[:, None]]
    time_shift, tops = _top_in_time(around)
    if not legacy:
        offsets = time_shift[:, None] + _FINE_STEP * _STEPS
        fine_shift, tops = _top_in_time(wavelets.power_near(three_rows, columns, offsets))
        time_shift += _FINE_STEP * fine_shift

    row_shift, height = np.empty((2, len(rows)))
    _fill_tops_in_frequency(tops, rows, row_shift, height)
    kept = np.flatnonzero(height >= np.log1p(least_power))
    return Peaks(
        time=(columns[kept] + time_shift[kept]) / wavelets.rate,
        frequency=OSCILLATION_FREQS[rows[kept]] * 2 ** (row_shift[kept] / ROWS_PER_OCTAVE),
        power=np.expm1(height[kept]),
    )


def _top_in_time(around: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the steps to the top of the middle row, and the log power of all three rows there."""
    shifts = np.empty(len(around))
    tops = np.empty((len(around), len(_STEPS)))
    _fill_tops_in_time(around.astype(float, copy=False), shifts, tops)
    return shifts, tops


def _without_duplicates(peaks: Peaks, legacy: bool) -> Peaks:
    peaks = peaks[np.argsort(peaks.time, kind="stable")]
    is_kept = np.ones(len(peaks), bool)
    largest_first = np.argsort(-peaks.power, kind="stable")
    turns = np.argsort(largest_first)
    longest_gap = _DUPLICATE_CYCLES / peaks.frequency.min(initial=np.inf)
    _unmark_duplicates(
        peaks.time, peaks.frequency, largest_first, turns, longest_gap, legacy, is_kept
    )
    return peaks[is_kept]


def transient_peaks(wavelets: Map, frequency: float) -> Peaks:
    """Return the peaks in time of broadband power. All are given the same `frequency`."""
    rows = len(OSCILLATION_FREQS)
    weights = np.ones(len(wavelets.power), np.float32)
    weights[:rows] /= rows
    power = weights @ wavelets.power
    reach = round(_TRANSIENT_SPACING * wavelets.rate)
    columns, heights = np.empty((2, len(power)))
    count = _find_largest_nearby(power, _LEAST_TRANSIENT_POWER, reach, columns, heights)
    return Peaks(
        time=columns[:count] / wavelets.rate,
        frequency=np.full(count, frequency),
        power=np.expm1(heights[:count]),
    )


@kernel
def _log(power: float) -> float:
    """Return the logarithm. The added 1 is the background's power, and keeps the padding finite."""
    return math.log(power + 1)


@kernel
def _vertex(before: float, centre: float, after: float) -> tuple[float, float]:
    """Return how far a parabola's top lies from the middle of three points, and how far above."""
    curvature = min(before - 2 * centre + after, -_LEAST_BEND)
    shift = (before - after) / (2 * curvature)
    return shift, (after - before) * shift / 4


@kernel
def _find_rough_peaks(power: FloatArray, least: float, rows: IntArray, columns: IntArray) -> int:
    """List and count each row's peaks in time, unless a neighbouring row is clearly higher."""
    count = 0
    for row in range(1, len(power) - 1):
        values = power[row]
        allowance = _SHOULDER_RATIO if row >= _FIRST_SHOULDER_ROW else 1.0
        for i in range(1, len(values) - 1):
            value = values[i]
            if value >= least and value > values[i - 1] and value >= values[i + 1]:
                neighbour = max(power[row - 1, i] / allowance, power[row + 1, i])
                if value * _GRID_LOSS > neighbour:
                    rows[count] = row
                    columns[count] = i
                    count += 1
    return count


@kernel
def _fill_tops_in_time(around: FloatArray, shifts: FloatArray, tops: FloatArray) -> None:
    """Follow each row's parabola in time to where the middle row has its top."""
    for peak in range(len(around)):
        shift = 0.0
        for row in (1, 0, 2):  # the middle row sets the time, and so comes first
            before = _log(around[peak, 0, row])
            centre = _log(around[peak, 1, row])
            after = _log(around[peak, 2, row])
            if row == 1:
                shift, _ = _vertex(before, centre, after)
                # At the end of a span, the power may go on rising.
                shift = min(max(shift, -1.0), 1.0)
            slope = (after - before) / 2
            curvature = (after + before) / 2 - centre
            tops[peak, row] = centre + slope * shift + curvature * (shift * shift)
        shifts[peak] = shift


@kernel
def _fill_tops_in_frequency(
    tops: FloatArray, rows: IntArray, shifts: FloatArray, heights: FloatArray
) -> None:
    """Find each peak's shift in rows, and its log power, which is NaN if it is no true peak."""
    for peak in range(len(tops)):
        below = tops[peak, 0]
        own = tops[peak, 1]
        above = tops[peak, 2]
        is_shoulder = own <= below and rows[peak] >= _FIRST_SHOULDER_ROW
        if is_shoulder:
            below -= math.log(_SHOULDER_RATIO)
            above += math.log(_SHOULDER_RATIO)
        shifts[peak], rise = _vertex(below, own, above)
        height = own if is_shoulder else own + rise
        heights[peak] = height if own > below and own >= above else math.nan


@kernel
def _find_largest_nearby(
    power: FloatArray, least: float, reach: int, columns: FloatArray, heights: FloatArray
) -> int:
    """List and count the peaks above `least` that nothing within `reach` columns exceeds.

    Each is placed between the columns, and its height is its log power.
    """
    count = 0
    for i in range(reach, len(power) - reach):
        if not power[i] > least:
            continue
        for distance in range(1, reach + 1):
            if power[i - distance] >= power[i] or power[i + distance] > power[i]:
                break
        else:
            before = _log(np.float64(power[i - 1]))
            centre = _log(np.float64(power[i]))
            after = _log(np.float64(power[i + 1]))
            shift, rise = _vertex(before, centre, after)
            columns[count] = i + shift
            heights[count] = centre + rise
            count += 1
    return count


@kernel
def _unmark_duplicates(
    time: FloatArray,
    frequency: FloatArray,
    largest_first: IntArray,
    turns: IntArray,
    longest_gap: float,
    legacy: bool,
    is_kept: np.ndarray,
) -> None:
    """Unmark the smaller peaks that are close to a kept one. The peaks are sorted by time.

    `turns` has each peak's place in `largest_first`.

    A peak that is itself a duplicate removes no other. If it did, a chain of them could lead from
    a spike's crest to the ripple that follows it, and only the crest would be judged.
    """
    for peak in largest_first:
        if not (is_kept[peak] or legacy):
            continue
        first = peak
        while first > 0 and time[first - 1] >= time[peak] - longest_gap:
            first -= 1
        for other in range(first, len(time)):
            if time[other] > time[peak] + longest_gap:
                break
            cycles_apart = abs(time[other] - time[peak]) * frequency[min(peak, other)]
            is_in_tune = (
                1 / _DUPLICATE_RATIO < frequency[other] / frequency[peak] < _DUPLICATE_RATIO
            )
            if cycles_apart <= _DUPLICATE_CYCLES and is_in_tune and turns[other] > turns[peak]:
                is_kept[other] = False
