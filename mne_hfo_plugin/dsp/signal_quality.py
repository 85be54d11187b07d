"""Measures of a quarter of a second of one contact, by which its faults are told."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .array_types import FloatArray, IntArray
from .compiled import kernel, vector_kernel
from .faults import FLAT_SECONDS

#: The seconds in a block: short enough for tight bounds, long enough to tell mains from brain.
BLOCK_SECONDS = 0.25
MAINS_FREQUENCIES = (50, 60)  # Hz
#: Slow activity is sampled at two frequencies, which stand for a band of this many hertz.
SLOW_BANDWIDTH = 20.0
_SLOW_FREQUENCIES = (6, 16)  # Hz
#: Differences span this many seconds, so that they pass most at 500 Hz.
_LAG_SECONDS = 0.001
#: The order of the difference that gives the floor. It leaves a thousandth of the mains.
_ORDER = 4
#: The sum of the squares of that difference's weights: 1, 4, 6, 4 and 1.
_DIFFERENCE_POWER = 70.0
#: The floor is the median of this many parts of a block, of which an HFO reaches two at most.
_FLOOR_PARTS = 5
#: A pulse is over within this many lags of its steepest step.
_PULSE_LAGS = 2
#: An HFO goes on within this many seconds of its own, and pulses at 50 Hz are further apart.
_RINGING_SECONDS = 0.012
#: A saturated block rests on an extreme for this share of its samples, and for this many at least.
_SATURATED_SHARE = 0.02
_FEWEST_SATURATED = 6
#: It gets there by this many of its smallest steps at once, which a rounded peak does not.
_CORNER_STEPS = 6


class Quality(NamedTuple):
    """The measures of some blocks, in volts unless stated. They are NaN if a sample is missing."""

    #: The RMS of the slow activity, and of the mains.
    slow: FloatArray
    mains: FloatArray
    #: The RMS of white noise that would give the block's power at high frequencies.
    floor: FloatArray
    #: The largest absolute value, and the distance from the lowest value to the highest.
    level: FloatArray
    extent: FloatArray
    #: The largest change within a lag, and the sample of the block at which it ends.
    step: FloatArray
    step_place: FloatArray
    #: The largest change a few lags from that one, on its calmer side.
    ringing: FloatArray
    #: `STUCK_FLAT`, `STUCK_AT_EXTREME` or 0.
    stuck: FloatArray


N_MEASURES = len(Quality._fields)
STUCK_FLAT = 1
STUCK_AT_EXTREME = 2


class BlockGrid(NamedTuple):
    """The blocks of a recording, counted from its first sample."""

    sfreq: float
    n_times: int

    @property
    def length(self) -> int:
        """The samples from one block's start to the next."""
        return max(round(BLOCK_SECONDS * self.sfreq), 1)

    @property
    def lag(self) -> int:
        """The samples that a difference spans."""
        return max(round(_LAG_SECONDS * self.sfreq), 1)

    @property
    def reach(self) -> int:
        """The samples on each side of a step in which ringing is looked for."""
        return max(round(_RINGING_SECONDS * self.sfreq), _ORDER * self.lag)

    @property
    def width(self) -> int:
        """The samples that are measured. Some precede the block, so that a step is seen whole."""
        return self.length + 2 * self.reach + self.lag

    @property
    def n_blocks(self) -> int:
        """The number of blocks, of which the last may be short."""
        return -(-self.n_times // self.length) if self.n_times >= self.width else 0

    def covering(self, start: int, stop: int) -> range:
        """Return the blocks that hold any of the samples from `start` to `stop`."""
        return range(max(start // self.length, 0), min(-(-stop // self.length), self.n_blocks))

    def starts(self, blocks: range) -> IntArray:
        """Return the first sample that is measured for each block."""
        stops = (np.arange(blocks.start, blocks.stop, dtype=np.int64) + 1) * self.length
        return np.clip(stops, self.width, self.n_times) - self.width


def measure_blocks(data: FloatArray, starts: IntArray, grid: BlockGrid) -> FloatArray:
    """Return the `Quality` of blocks that begin at `starts`, as (measures, rows, blocks)."""
    out = np.empty((N_MEASURES, len(data), len(starts)), np.float32)
    _measure(
        np.ascontiguousarray(data, np.float64),
        starts,
        _waves(grid.sfreq, grid.width),
        grid.lag,
        grid.reach,
        max(round(FLAT_SECONDS * grid.sfreq), _FEWEST_SATURATED),
        np.empty(grid.width, np.float32),
        np.empty(_FLOOR_PARTS, np.float32),
        out,
    )
    return out


@lru_cache(maxsize=4)
def _waves(sfreq: float, width: int) -> FloatArray:
    """Return a tapered cosine and sine for each slow and mains frequency, scaled to give an RMS."""
    taper = np.hanning(width + 2)[1:-1] ** 2  # squared, so that strong mains does not leak
    frequencies = [*_SLOW_FREQUENCIES, *MAINS_FREQUENCIES]
    angles = 2 * np.pi * np.outer(frequencies, np.arange(width)) / sfreq
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, width) * taper
    waves -= waves.sum(axis=1, keepdims=True) * taper / taper.sum()  # an offset counts for nothing
    slow, mains = np.split(waves, 2)
    slow *= np.sqrt(SLOW_BANDWIDTH / (sfreq / 2) / np.square(slow).sum())
    mains *= np.sqrt(2) / taper.sum()
    return waves.astype(np.float32)


@kernel
def _measure(
    data: FloatArray,
    starts: IntArray,
    waves: FloatArray,
    lag: int,
    reach: int,
    flat_length: int,
    x: FloatArray,
    powers: FloatArray,
    out: FloatArray,
) -> None:
    """Fill `out`, with `x` and `powers` as room for one block."""
    least_saturated = max(_SATURATED_SHARE * len(x), _FEWEST_SATURATED)
    for row in range(len(data)):
        for block in range(len(starts)):
            samples = data[row, starts[block] : starts[block] + len(x)]
            first = samples[0]
            for i in range(len(x)):
                x[i] = samples[i] - first
            slow = _power(x, waves[0], waves[1], waves[2], waves[3])
            if not np.isfinite(slow):
                for measure in range(N_MEASURES):
                    out[measure, row, block] = np.nan
                continue
            lowest, highest = _extremes(x)
            later = x[reach + lag : len(x) - reach]
            step = _largest_step(later, x[reach:])
            place = reach + _place_of_step(later, x[reach:], step)
            repeats, at_extremes = _count_equal(x, lowest, highest)
            stuck = 0
            if repeats >= flat_length - 1 or at_extremes >= least_saturated:
                stuck = _how_stuck(x, lowest, highest, flat_length, least_saturated)
            out[0, row, block] = np.sqrt(slow)
            out[1, row, block] = np.sqrt(_power(x, waves[4], waves[5], waves[6], waves[7]))
            out[2, row, block] = _floor(x, lag, powers)
            out[3, row, block] = max(abs(first + lowest), abs(first + highest))
            out[4, row, block] = highest - lowest
            out[5, row, block] = step
            out[6, row, block] = lag + place
            out[7, row, block] = _ringing(x, lag, reach, place, step)
            out[8, row, block] = stuck


@vector_kernel
def _power(x: FloatArray, a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> float:
    """Return the sum of the squares of the products of `x` with four waves."""
    on_a = on_b = on_c = on_d = np.float32(0)
    for i in range(len(x)):
        on_a += x[i] * a[i]
        on_b += x[i] * b[i]
        on_c += x[i] * c[i]
        on_d += x[i] * d[i]
    return float(on_a) ** 2 + float(on_b) ** 2 + float(on_c) ** 2 + float(on_d) ** 2


@kernel
def _floor(x: FloatArray, lag: int, powers: FloatArray) -> float:
    """Return the median floor of a block's parts, with `powers` as room for them."""
    length = (len(x) - _ORDER * lag) // len(powers)
    for part in range(len(powers)):
        y = x[part * length :]
        power = _difference_power(y[:length], y[lag:], y[2 * lag :], y[3 * lag :], y[4 * lag :])
        place = part
        while place and powers[place - 1] > power:  # an insertion sort
            powers[place] = powers[place - 1]
            place -= 1
        powers[place] = power
    return float(np.sqrt(powers[len(powers) // 2] / (length * _DIFFERENCE_POWER)))


@vector_kernel
def _difference_power(
    a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray, e: FloatArray
) -> np.float32:
    """Sum the squared fourth difference of five views that are a lag apart, the shortest first."""
    total = np.float32(0)
    for i in range(len(a)):
        difference = a[i] + e[i] - np.float32(4) * (b[i] + d[i]) + np.float32(6) * c[i]
        total += difference * difference
    return total


@kernel
def _extremes(x: FloatArray) -> tuple[np.float32, np.float32]:
    """Return the lowest and the highest value of a block that holds a zero."""
    # Floats of one sign are in the order of their bits, and only integers' maxima use SIMD.
    above = np.int32(0)
    below = np.int32(0)
    for i in range(len(x)):
        above = max(above, np.float32(x[i]).view(np.int32))
        below = max(below, np.float32(-x[i]).view(np.int32))
    return -np.int32(below).view(np.float32), np.int32(above).view(np.float32)


@kernel
def _largest_step(later: FloatArray, earlier: FloatArray) -> np.float32:
    """Return the largest change from `earlier` to `later`, which may be shorter."""
    largest = np.int32(0)  # its bits, as in `_extremes`
    for i in range(len(later)):
        largest = max(largest, np.float32(abs(later[i] - earlier[i])).view(np.int32))
    return np.int32(largest).view(np.float32)


@kernel
def _ringing(x: FloatArray, lag: int, reach: int, place: int, step: np.float32) -> np.float32:
    """Return the largest change on the calmer side of a step, unless the other has a larger one."""
    near = _PULSE_LAGS * lag
    before = _largest_step(x[place - reach + lag : place - near + lag], x[place - reach :])
    after = _largest_step(
        x[place + near + lag + 1 : place + reach + lag + 1], x[place + near + 1 :]
    )
    return step if max(before, after) > step else min(before, after)


@kernel
def _place_of_step(later: FloatArray, earlier: FloatArray, step: np.float32) -> int:
    """Return the last place at which the change is `step`."""
    place = np.int32(0)
    for i in range(len(later)):
        place = max(place, np.int32(i * (abs(later[i] - earlier[i]) == step)))
    return int(place)


@kernel
def _count_equal(x: FloatArray, lowest: np.float32, highest: np.float32) -> tuple[int, int]:
    """Count the samples that repeat the one before them, and those at an extreme."""
    later = x[1:]
    repeats = np.int32(0)
    at_extremes = np.int32(1)  # the first sample may be one
    for i in range(len(later)):
        repeats = np.int32(repeats + (later[i] == x[i]))
        at_extremes = np.int32(at_extremes + ((later[i] == lowest) | (later[i] == highest)))
    return int(repeats), int(at_extremes)


@kernel
def _how_stuck(
    x: FloatArray, lowest: np.float32, highest: np.float32, flat_length: int, least_saturated: float
) -> int:
    """Say whether a block has a flat run, or is cut off at an extreme."""
    run = 1
    resting = 0
    smallest_step = np.inf
    entry = 0.0  # the step by which the present run began
    corner = 0.0
    for i in range(1, len(x)):
        if x[i] != x[i - 1]:
            run = 1
            entry = abs(x[i] - x[i - 1])
            smallest_step = min(smallest_step, entry)
            continue
        run += 1
        if run >= flat_length:
            return STUCK_FLAT
        if x[i] == lowest or x[i] == highest:
            resting += 1
            corner = max(corner, entry)
    is_cut_off = resting >= least_saturated and corner >= _CORNER_STEPS * smallest_step
    return STUCK_AT_EXTREME if is_cut_off else 0
