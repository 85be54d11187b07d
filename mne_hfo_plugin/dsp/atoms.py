"""The two shapes that explain an island of the wavelet map: an oscillation and a transient.

Times are samples of a whitened analytic signal, and frequencies are cycles a sample. Energies are
in units of the background's, so they are also log-likelihood ratios.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .compiled import ComplexArray, FloatArray, IntArray, vector_kernel
from .whitening import RATE, passband

#: The samples that a wavelet, or half an oscillation, may reach on each side.
REACH = 140
#: An oscillation's numbers: its ends, frequency, tapered share and change of frequency.
START, STOP, FREQUENCY, TAPER, CHIRP = range(5)
#: The room that `fit` needs for its work.
SCRATCH = 2 * REACH + 40
_LANES = 16  # a length that is a multiple of this leaves no tail to a slow scalar loop
_USUAL_TAPER = 0.7
_FEWEST_CYCLES = 3.4  # at that taper, as wide as four cycles under a Hann window


class Bank(NamedTuple):
    """Wavelets of unit norm, each centred in its row of `taps` and zero from its `half` on."""

    half: IntArray
    freqs: FloatArray
    gram: FloatArray
    taps: FloatArray  # for real and imaginary parts side by side, which is how SIMD takes them


class Transient(NamedTuple):
    """A fit of broad wavelets that share one time: a ridge across frequencies.

    Their sizes have a Gaussian prior whose variances follow the data. `posterior` turns the
    `projections` into the sizes, and `evidence` is the log-likelihood over that of background.
    """

    time: int
    projections: ComplexArray
    posterior: FloatArray
    evidence: float


def _bank(centres: FloatArray, spectra: FloatArray) -> Bank:
    rows = np.roll(fft.ifft(spectra), REACH, axis=1)[:, : 2 * REACH + 1]
    reach = np.abs(np.arange(-REACH, REACH + 1))
    half = (reach * (np.abs(rows) > 0.006 * np.abs(rows).max(axis=1, keepdims=True))).max(axis=1)
    half = np.minimum(half // 8 + 1, REACH // 8) * 8  # whole SIMD passes
    rows = rows * (reach < half[:, None])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    gram = (rows @ rows.conj().T).real.copy()
    taps = np.stack([rows, 1j * rows], axis=1).astype(np.complex64).view(np.float32)
    return Bank(half, centres / RATE, gram, taps)


@lru_cache(maxsize=32)
def banks(top: float) -> tuple[Bank, Bank]:
    """Return the map's wavelets (seven an octave, time SD 1.8 cycles), and the broad ones."""
    freqs = np.arange(1024) * RATE / 1024
    narrow = 50 * 2 ** np.arange(0, np.log2(min(0.98 * top, 540) / 50), 1 / 7)
    broad = top * 2 ** -np.arange(0, np.log2(top / 14), 1 / 2)
    octaves = np.log2((freqs + 1e-9) / broad[:, None])
    return (
        _bank(narrow, np.exp(-2 * (np.pi * 1.8 * (freqs / narrow[:, None] - 1)) ** 2)),
        _bank(broad, np.exp(-0.5 * (octaves / 0.6) ** 2) * passband(freqs, top)),
    )


@vector_kernel
def _inner(shape: FloatArray, parts: FloatArray, first: int, count: int) -> tuple[float, float]:
    """Return the projection on what `draw` wrote, the zeros that follow it included."""
    real = imag = np.float32(0)
    start, one = np.uint64(2 * first), np.uint64(1)
    for i in range(np.uint64(-(-count // _LANES) * _LANES)):
        at = i + i
        real += shape[at] * parts[start + at] + shape[at + one] * parts[start + at + one]
        imag += shape[at] * parts[start + at + one] - shape[at + one] * parts[start + at]
    return float(real), float(imag)


@vector_kernel
def _dot(
    taps: FloatArray, k: int, tap: int, parts: FloatArray, sample: int, count: int
) -> tuple[float, float]:
    real = imag = np.float32(0)
    # Unsigned indices need no check for wrapping, which would prevent SIMD.
    row, first, start = np.uint64(k), np.uint64(2 * tap), np.uint64(2 * sample)
    for i in range(np.uint64(2 * count)):
        real += taps[row, 0, first + i] * parts[start + i]
        imag += taps[row, 1, first + i] * parts[start + i]
    return float(real), float(imag)


@vector_kernel
def dot_taps(
    taps: FloatArray, k: int, half: int, parts: FloatArray, time: int
) -> tuple[float, float]:
    """Project on one wavelet at one time. `parts` are real and imaginary, side by side."""
    return _dot(taps, k, REACH - half, parts, time - half, 2 * half)


@vector_kernel
def power(value: complex) -> float:
    """Return a squared magnitude."""
    return value.real**2 + value.imag**2


@vector_kernel
def _phasor(cycles: np.float32) -> tuple[np.float32, np.float32]:
    """Return a phase's cosine and sine, to 1e-5, from the half angle's series, which SIMD takes."""
    one, half = np.float32(1), np.float32(np.pi) * (cycles - np.rint(cycles))
    square, cosine, sine = half * half, one, one
    for k in range(10, 0, -2):
        cosine = one - cosine * square * np.float32(1 / (k * (k - 1)))
        sine = one - sine * square * np.float32(1 / (k * (k + 1)))
    sine *= half
    return cosine * cosine - sine * sine, (sine + sine) * cosine


@vector_kernel
def draw(wave: FloatArray, out: ComplexArray) -> tuple[int, int, float]:
    """Write an oscillation of height 1 into `out`. Return its first sample, length and energy."""
    first, half = int(wave[START]) + 1, (wave[STOP] - wave[START]) / 2
    n, parts = int(wave[STOP]) + 1 - first, out.view(np.float32)
    offset, reach = np.float32(first - wave[START] - half), np.float32(half)
    slope, energy = np.float32(1 / (half * wave[TAPER])), np.float32(0)
    frequency, sweep = np.float32(wave[FREQUENCY]), np.float32(wave[CHIRP] / (4 * half))
    for i in range(np.uint32(-(-n // _LANES) * _LANES)):
        time = offset + np.float32(i)
        rise = min(max((reach - abs(time)) * slope, np.float32(0)), np.float32(1))
        height = rise * rise * (np.float32(3) - rise - rise)
        real, imag = _phasor(frequency * time * (np.float32(1) + sweep * time))
        parts[np.uint64(2) * i], parts[np.uint64(2) * i + np.uint64(1)] = (
            height * real,
            height * imag,
        )
        energy += height * height
    return first, n, float(energy)


@vector_kernel
def fit(
    x: ComplexArray, wave: FloatArray, bank: Bank, beside: Transient, shape: ComplexArray
) -> tuple[float, complex]:
    """Return the energy and height of an oscillation, beyond what a transient could explain."""
    first, n, energy = draw(wave, shape)
    parts = shape.view(np.float32)
    along = complex(*_inner(parts, x.view(np.float32), first, n))
    if beside.evidence > 0:
        time, projections, posterior, _ = beside
        halves, taps, count = bank.half, bank.taps, np.uint64(len(projections))
        real_at, imag_at = np.uint64(len(parts)) - count - count, np.uint64(len(parts)) - count
        for k in range(count):  # what the two share goes in the end of the scratch
            low, high = max(first, time - halves[k]), min(first + n, time + halves[k])
            parts[real_at + k] = parts[imag_at + k] = 0
            if high > low and posterior[k, k] > 0:
                parts[real_at + k], parts[imag_at + k] = _dot(
                    taps, k, low - time + REACH, parts, low - first, high - low
                )
        for k in range(count):
            if posterior[k, k]:
                real = imag = 0.0
                for j in range(count):
                    real += posterior[k, j] * parts[real_at + j]
                    imag += posterior[k, j] * parts[imag_at + j]
                along -= complex(real, -imag) * projections[k]
                energy -= real * parts[real_at + k] + imag * parts[imag_at + k]
    energy = max(energy, 1e-3)
    return power(along) / energy, along / energy


@vector_kernel
def oscillation(time: float, frequency: float, cycles: float) -> FloatArray:
    """Return the numbers of a steady oscillation."""
    wave, half = np.zeros(5), min(cycles / frequency / 2, REACH - 1)
    wave[START], wave[STOP], wave[FREQUENCY], wave[TAPER] = (
        time - half,
        time + half,
        frequency,
        _USUAL_TAPER,
    )
    return wave


@vector_kernel
def refine(
    x: ComplexArray,
    wave: FloatArray,
    bank: Bank,
    beside: Transient,
    shape: ComplexArray,
    free: int,
    coarsest: int,
    levels: int,
) -> tuple[float, complex]:
    """Move the first `free` numbers of an oscillation to a better fit, and return that.

    Steps are halved at each level, from `coarsest` up to `levels`.
    """
    best, height = fit(x, wave, bank, beside, shape)
    centre, before = (wave[START] + wave[STOP]) / 2, wave.copy()
    for level in range(coarsest, levels):
        for _ in range(6):
            moved = False
            for move in range(2 * free):
                which, length = move // 2, wave[STOP] - wave[START]
                step = 0.3 * (1 - 2 * (move % 2)) / 2**level
                for i in range(5):
                    before[i] = wave[i]
                wave[which] += step * (length, length, 1 / length, 1.0, 1.0)[which]
                if which == TAPER:  # at the same width, for the two go together
                    growth = length * ((2 - before[TAPER]) / (2 - wave[TAPER]) - 1) / 2
                    wave[START], wave[STOP] = wave[START] - growth, wave[STOP] + growth
                energy, size = (
                    fit(x, wave, bank, beside, shape) if _allowed(wave, centre) else (0.0, 0j)
                )
                if energy - _oddity(wave) > best - _oddity(before):
                    best, height, moved = energy, size, True
                else:
                    for i in range(5):
                        wave[i] = before[i]
            if not moved:
                break
    return best, height


@vector_kernel
def _allowed(wave: FloatArray, centre: float) -> bool:
    cycles = (wave[STOP] - wave[START]) * wave[FREQUENCY]
    return (
        centre - REACH < wave[START]
        and wave[STOP] < centre + REACH
        and cycles * (2 - wave[TAPER]) >= _FEWEST_CYCLES * (2 - _USUAL_TAPER)
        and 0.03 < wave[FREQUENCY] < 0.7
        and 0.15 <= wave[TAPER] <= 1.001
        and abs(wave[CHIRP]) <= 0.6
    )


@vector_kernel
def _oddity(wave: FloatArray) -> float:
    """Return a weak prior, which holds a faint event to the usual shape."""
    return 3 * (wave[TAPER] - 0.8) ** 2 + 10 * wave[CHIRP] ** 2


@vector_kernel
def no_transient() -> Transient:
    """Return the transient that explains nothing."""
    return Transient(0, np.zeros(0, np.complex128), np.zeros((0, 0)), 0.0)


@vector_kernel
def ridge_time(x: ComplexArray, bank: Bank, first: int, last: int) -> int:
    """Return the time between two samples at which the broad wavelets hold most energy."""
    total, taps, parts = np.zeros(last - first + 1), bank.taps, x.view(np.float32)
    for k in range(0, len(bank.half), 2):
        hop, half = max(int(0.15 / bank.freqs[k]), 1), bank.half[k]
        real, imag = dot_taps(taps, k, half, parts, first)
        # The root lets a sharp edge, which needs the exact time, outweigh a slow wave.
        now, weight = np.sqrt(4 + real * real + imag * imag), bank.freqs[k] ** 0.25
        for i in range(0, len(total), hop):
            real, imag = dot_taps(taps, k, half, parts, first + i + hop)
            then = np.sqrt(4 + real * real + imag * imag)
            for j in range(min(hop, len(total) - i)):
                total[i + j] += (now + (then - now) * j / hop) * weight
            now = then
    best = 0
    for i in range(len(total)):
        best = i if total[i] > total[best] else best
    return first + best


@vector_kernel
def fit_transient(x: ComplexArray, seen: ComplexArray, bank: Bank, time: int) -> Transient:
    """Fit a transient to `x`, with the variances that `seen` suggests."""
    n = len(bank.half)
    projections, spread = np.empty(n, np.complex128), np.empty(n)
    taps, parts, others = bank.taps, x.view(np.float32), seen.view(np.float32)
    for k in range(n):
        projections[k] = guide = complex(*dot_taps(taps, k, bank.half[k], parts, time))
        if seen is not x:
            guide = complex(*dot_taps(taps, k, bank.half[k], others, time))
        spread[k] = np.sqrt(max(power(guide) - 1.5, 0.0) / 2)
    posterior, cost = _posterior(bank.gram, spread)
    evidence = -cost
    for k in range(n):
        for j in range(n):
            evidence += posterior[k, j] * (projections[k].conjugate() * projections[j]).real
    return Transient(time, projections, posterior, evidence)


@vector_kernel
def _posterior(gram: FloatArray, spread: FloatArray) -> tuple[FloatArray, float]:
    """Return D inv(I + D G D) D and log det(I + D G D), by Gauss-Jordan elimination."""
    n, cost = len(spread), 0.0
    a = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            a[i, j] = spread[i] * gram[i, j] * spread[j] + (i == j)
    for k in range(n):
        pivot, a[k, k] = a[k, k], 1.0
        cost += np.log(pivot)
        for j in range(n):
            a[k, j] /= pivot
        for i in range(n):
            if i != k:
                factor, a[i, k] = a[i, k], 0.0
                for j in range(n):
                    a[i, j] -= factor * a[k, j]
    for i in range(n):
        for j in range(n):
            a[i, j] *= spread[i] * spread[j]
    return a, cost


@vector_kernel
def subtract_transient(x: ComplexArray, bank: Bank, transient: Transient) -> None:
    """Take a fitted transient out of `x`."""
    taps, parts = bank.taps, x.view(np.float32)
    for k in range(len(transient.projections)):
        size = 0j
        for j in range(len(transient.projections)):
            size += transient.posterior[k, j] * transient.projections[j]
        real, imag, half = np.float32(size.real), np.float32(size.imag), bank.half[k]
        row, first = np.uint64(k), np.uint64(2 * (REACH - half))
        start = np.uint64(2 * (transient.time - half))
        for i in range(np.uint64(4 * half)):
            parts[start + i] -= real * taps[row, 0, first + i] + imag * taps[row, 1, first + i]


@vector_kernel
def subtract_oscillation(
    x: ComplexArray, wave: FloatArray, height: complex, shape: ComplexArray
) -> None:
    """Take a fitted oscillation out of `x`."""
    first, n, _ = draw(wave, shape)
    for i in range(n):
        x[first + i] -= height * shape[i]
