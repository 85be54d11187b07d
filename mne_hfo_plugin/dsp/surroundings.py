"""What lies around a finding, by which an island is told from part of something else."""

import numpy as np

from .atoms import REACH, Bank, dot_taps, fit_transient, power, ridge_time, subtract_transient
from .compiled import ComplexArray, FloatArray, kernel, vector_kernel

#: What a finding is: the first of its columns.
OSCILLATION, TRANSIENT, NOISE = 0.0, 1.0, 2.0
COLUMNS = (
    "what",
    "start",
    "stop",
    "frequency",
    "energy",
    "height",
    "rms",
    "noise",
    "floor",
    "dwarfing",
    "below",
)

HOP = 2.1  # cycles between the map's columns, at each scale
HIGH = 0.38  # cycles a sample: where muscle has power, and a ripple has none
LOWEST = 0.055  # cycles a sample below which an oscillation is only in the way
SIDE = 4 * REACH  # samples on each side that fits may touch


@vector_kernel
def copy_around(x: ComplexArray, time: int, out: ComplexArray) -> ComplexArray:
    """Copy into `out` the samples that fits at a time may touch."""
    source, target = x[time - SIDE : time + SIDE], out[time - SIDE : time + SIDE]
    for i in range(len(source)):
        target[i] = source[i]
    return out


@vector_kernel
def powers_at(
    x: ComplexArray, bank: Bank, frequency: float, first: int, last: int, hop: int
) -> FloatArray:
    """Return the power of the wavelet nearest to a frequency, from one sample to another."""
    k, taps, parts = 0, bank.taps, x.view(np.float32)
    for j in range(len(bank.freqs)):
        k = j if abs(bank.freqs[j] - frequency) < abs(bank.freqs[k] - frequency) else k
    out, half = np.empty((last - first) // hop + 1), bank.half[k]
    for i in range(len(out)):
        real, imag = dot_taps(taps, k, half, parts, first + i * hop)
        out[i] = real * real + imag * imag
    return out


@vector_kernel
def _mean(values: FloatArray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@vector_kernel
def typical(powers: FloatArray) -> float:
    """Return noise's mean power by way of the geometric mean, which an event hardly moves."""
    total = 0.0
    for value in powers:
        total += np.log(value + 1e-3)
    return np.exp(total / len(powers) + np.euler_gamma)


@vector_kernel
def _broad_noise(x: ComplexArray, broad: Bank, first: int, last: int, usual: float) -> float:
    """Return the power over all frequencies, unless the highest lack it, as in a ragged ripple."""
    total = 0.0
    for i in range(first, last):
        total += power(x[i])
    return min(
        total / (last - first) / usual, 1.5 * _mean(powers_at(x, broad, HIGH, first, last, 2))
    )


@kernel
def measure_surroundings(
    found: FloatArray, x: ComplexArray, rest: ComplexArray, narrow: Bank, broad: Bank, usual: float
) -> None:
    """Fill the last four `COLUMNS`, from the signal and the `rest` that the fits have left."""
    spare = np.empty(len(x), np.complex64)
    for row in found:
        first, last, frequency = int(row[1]), int(row[2]), row[3]
        row[7] = _broad_noise(rest, broad, first - 30, last + 30, usual)
        if row[0] == OSCILLATION and frequency > LOWEST:
            hop = round(HOP / frequency)
            before = typical(powers_at(x, narrow, frequency, first - 300, first - 2 * hop, hop))
            after = typical(powers_at(x, narrow, frequency, last + 2 * hop, last + 300, hop))
            row[8] = np.sqrt(before * after)
            for value in powers_at(x, narrow, frequency, first - 40, last + 40, hop // 2 + 1):
                row[9] = max(row[9], value)
            middle = (first + last) // 2
            time = ridge_time(x, broad, max(first - 20, middle - 60), min(last + 20, middle + 60))
            subtract_transient(
                copy_around(x, middle, spare), broad, fit_transient(x, x, broad, time)
            )
            own = _mean(powers_at(x, narrow, frequency, first, last, hop // 2 + 1))
            row[10] = (_mean(powers_at(spare, narrow, frequency / 1.7, first, last, hop)) - 1) / own
