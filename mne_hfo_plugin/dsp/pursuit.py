"""Explaining the peaks of a wavelet map, largest first, as oscillations, transients or noise."""

import numpy as np

from .atoms import (
    FREQUENCY,
    SCRATCH,
    START,
    STOP,
    TAPER,
    Bank,
    Transient,
    banks,
    dot_taps,
    fit,
    fit_transient,
    no_transient,
    oscillation,
    refine,
    ridge_time,
    subtract_oscillation,
    subtract_transient,
)
from .compiled import ComplexArray, FloatArray, IntArray, kernel, vector_kernel
from .surroundings import (
    COLUMNS,
    HIGH,
    HOP,
    LOWEST,
    NOISE,
    OSCILLATION,
    SIDE,
    TRANSIENT,
    copy_around,
    measure_surroundings,
    powers_at,
    typical,
)
from .whitening import Whitened, passband

#: Beside an oscillation there are few places to look, so this share of the energy is enough.
COMPANION = 0.7
_MAP_SHARE = 0.55  # of an oscillation's energy that the nearest wavelet is sure to see
_MARGIN = 9.0  # by which an oscillation's log-likelihood must beat a transient's
_SPIKE = 22.0  # the energy of a blunt spike, which the map does not see
_LEFT = 0.15  # of the map's power that must be left for a second look
_NEAR = 40  # samples on each side of a peak that are explained with it


def pursue(signal: Whitened, energy: float) -> dict[str, FloatArray]:
    """Find the oscillations with this much energy, the transients, and bursts of broad noise.

    Returns
    -------
    dict
        Columns: ``what``; ``start`` and ``stop`` in samples; ``frequency`` in Hz; ``energy``;
        an oscillation's ``height`` and ``rms``; the broad ``noise`` left around it, and the
        ``floor`` at its own frequency, 1 being usual; the map's highest power at that frequency
        close by, ``dwarfing``; and the power ``below`` it that no transient explains, over its own.
    """
    narrow, broad = banks(signal.top)
    x = np.pad(signal.samples, SIDE)
    times, powers = _peaks(x, narrow, 0, HOP, _MAP_SHARE * energy)
    usual = float(np.mean(passband(np.arange(signal.within.sfreq), signal.top) ** 2))
    rest = x.copy()
    found = _explain(rest, x, times[np.argsort(-powers, kind="stable")], narrow, broad, energy)
    measure_surroundings(found, x, rest, narrow, broad, usual)
    columns = dict(zip(COLUMNS, found.T, strict=True))
    return columns | {
        "start": columns["start"] - SIDE,
        "stop": columns["stop"] - SIDE,
        "frequency": columns["frequency"] * signal.within.sfreq,
    }


@vector_kernel
def _peaks(
    x: ComplexArray, bank: Bank, first: int, cycles: float, least: float
) -> tuple[IntArray, FloatArray]:
    """Return the time and power of each maximum along time, looking once in so many `cycles`."""
    times, powers = [0 for _ in range(0)], [0.0 for _ in range(0)]
    taps, parts = bank.taps, x.view(np.float32)
    for k in range(first, len(bank.half)):
        hop, half, before, now = round(cycles / bank.freqs[k]), bank.half[k], 0.0, 0.0
        for time in range(SIDE, len(x) - SIDE, hop):
            real, imag = dot_taps(taps, k, half, parts, time)
            after = real * real + imag * imag
            if now > least and now >= before and now > after:
                times.append(time - hop)
                powers.append(now)
            before, now = now, after
    return np.array(times), np.array(powers)


@vector_kernel
def _strongest(
    x: ComplexArray, whole: ComplexArray, time: int, narrow: Bank, shape: ComplexArray, share: float
) -> tuple[FloatArray, float]:
    """Return a first guess at the strongest oscillation near a time, and the map's power there.

    Where less than `share` of the `whole` signal's power is left, the rest is an error of the fits.
    """
    most, where, frequency = -1.0, time, 0.1
    taps, parts, before = narrow.taps, x.view(np.float32), whole.view(np.float32)
    for k in range(len(narrow.half)):
        hop, half = round(HOP / narrow.freqs[k]), narrow.half[k]
        for t in range(time - _NEAR // hop * hop, time + _NEAR + 1, hop):
            real, imag = dot_taps(taps, k, half, parts, t)
            value = real * real + imag * imag
            if value > most:
                real, imag = dot_taps(taps, k, half, before, t)
                if value >= share * (real * real + imag * imag):
                    most, where, frequency = value, t, narrow.freqs[k]
    best, guess, nothing = -1.0, oscillation(float(where), frequency, 4.0), no_transient()
    for cycles in (4.0, 8.0, 15.0):
        wave = oscillation(float(where), frequency, cycles)
        energy = fit(x, wave, narrow, nothing, shape)[0]
        if energy > best:
            best, guess = energy, wave
    return guess, most


@vector_kernel
def _contest(
    x: ComplexArray,
    time: int,
    wave: FloatArray,
    height: complex,
    rival: Transient,
    broad: Bank,
    shape: ComplexArray,
    spare: ComplexArray,
) -> tuple[float, complex, float, Transient]:
    """Fit an oscillation and a transient together.

    Return the oscillation's energy and height, the log-likelihood by which the two beat
    transients alone, and the transient.
    """
    energy, beside = 0.0, no_transient()
    for turn in range(2):
        subtract_oscillation(copy_around(x, time, spare), wave, height, shape)
        at = beside.time if turn else ridge_time(spare, broad, time - _NEAR - 15, time + _NEAR + 15)
        if fit_transient(spare, spare, broad, at).evidence < 6:
            beside = no_transient()
            energy, height = refine(x, wave, broad, beside, shape, 3, 2, 3)
            break
        beside = fit_transient(x, spare, broad, at)
        energy, height = refine(x, wave, broad, beside, shape, 3, turn, 2 + turn)
        if not 0 < energy + beside.evidence - rival.evidence < 4 * _MARGIN:  # settled already
            break
    lead = energy + beside.evidence - rival.evidence
    if lead < _MARGIN:
        return energy, height, lead, beside
    # Nor may it be a second transient.
    middle, quarter = int((wave[START] + wave[STOP]) / 2), int((wave[STOP] - wave[START]) / 4) + 1
    subtract_oscillation(copy_around(x, time, spare), wave, height, shape)
    if beside.evidence > 0:
        subtract_transient(spare, broad, fit_transient(spare, spare, broad, beside.time))
    subtract_oscillation(spare, wave, -height, shape)
    second = fit_transient(
        spare, spare, broad, ridge_time(spare, broad, middle - quarter, middle + quarter)
    )
    alone = fit(spare, wave, broad, no_transient(), shape)[0]
    return energy, height, min(lead, alone - second.evidence), beside


@kernel
def _note(
    found: list[float],
    what: float,
    start: float,
    stop: float,
    frequency: float,
    energy: float,
    height: float,
    rms: float,
) -> None:
    for value in (what, start, stop, frequency, energy, height, rms, 0.0, 0.0, 0.0, 0.0):
        found.append(value)


@kernel
def _explain(
    x: ComplexArray, whole: ComplexArray, times: IntArray, narrow: Bank, broad: Bank, least: float
) -> FloatArray:
    found = [0.0 for _ in range(0)]
    shape, spare = np.empty(SCRATCH, np.complex64), np.zeros(len(x), np.complex64)
    done = np.zeros(len(x), np.bool_)
    for time in times:
        if done[time]:
            continue
        for i in range(time - _NEAR + 8, time + _NEAR - 7):
            done[i] = True
        needed = least
        for _ in range(5):
            wave, peak = _strongest(x, whole, time, narrow, shape, _LEFT)
            if peak < _MAP_SHARE * needed:
                break
            energy, height = refine(x, wave, broad, no_transient(), shape, 3, 0, 3)
            if energy < needed:
                break
            middle = int((wave[START] + wave[STOP]) / 2)
            subtract_oscillation(copy_around(x, time, spare), wave, height, shape)
            noise = typical(powers_at(spare, broad, HIGH, middle - 50, middle + 50, 2))
            if noise > 3 and energy < needed * noise:
                _note(found, NOISE, float(time - _NEAR), float(time + _NEAR), 0.0, energy, 0.0, 0.0)
                break
            rival = fit_transient(x, x, broad, ridge_time(x, broad, middle - 20, middle + 20))
            lead, beside = energy - rival.evidence, no_transient()
            # With no larger transient near, a clear lead needs no contest; nor does a lost cause.
            if (
                wave[FREQUENCY] > LOWEST
                and 0.4 * rival.evidence < energy < 1.25 * rival.evidence + 2 * _MARGIN
            ):
                energy, height, lead, beside = _contest(
                    x, time, wave, height, rival, broad, shape, spare
                )
            if energy < needed or lead < _MARGIN:  # look again, beneath the transient
                subtract_transient(copy_around(x, time, spare), broad, rival)
                wave, peak = _strongest(spare, whole, time, narrow, shape, _LEFT / 4)
                energy, lead = 0.0, 0.0
                if peak > 0.35 * needed and wave[FREQUENCY] > LOWEST:
                    height = refine(x, wave, broad, rival, shape, 3, 0, 2)[1]
                    energy, height, lead, beside = _contest(
                        x, time, wave, height, rival, broad, shape, spare
                    )
            if energy >= needed and lead >= _MARGIN:
                if wave[FREQUENCY] > LOWEST:
                    height = refine(x, wave, broad, beside, shape, 5, 1, 4)[1]
                subtract_oscillation(x, wave, height, shape)
                rms = abs(height) * np.sqrt((1 - 0.629 * wave[TAPER]) / 2)
                _note(
                    found,
                    OSCILLATION,
                    wave[START],
                    wave[STOP],
                    wave[FREQUENCY],
                    energy,
                    abs(height),
                    rms,
                )
                needed = COMPANION * least
            else:
                subtract_transient(x, broad, rival)
                _note(
                    found,
                    TRANSIENT,
                    rival.time - 1.0,
                    rival.time + 1.0,
                    0.0,
                    rival.evidence,
                    0.0,
                    0.0,
                )
                if rival.evidence <= 1:
                    break
    blunt, powers = _peaks(x, broad, len(broad.half) - 4, 0.3, _SPIKE)
    for i in range(len(blunt)):
        _note(found, TRANSIENT, blunt[i] - 1.0, blunt[i] + 1.0, 0.0, powers[i], 0.0, 0.0)
    return np.array(found).reshape(-1, len(COLUMNS))
