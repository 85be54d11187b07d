"""Explaining the peaks of a wavelet map, largest first, as oscillations, transients or noise."""

import numpy as np

from .atoms import (
    FREQUENCY, REACH, START, STOP, TAPER, Bank, Transient, banks, fit, fit_transient, no_transient, oscillation,
    power, project, refine, ridge_time, subtract_oscillation, subtract_transient,
)
from .compiled import ComplexArray, FloatArray, IntArray, kernel, vector_kernel
from .whitening import Whitened, passband

#: What a finding is: the first of its columns.
OSCILLATION, TRANSIENT, NOISE = np.arange(3)
COLUMNS = ("what", "start", "stop", "frequency", "energy", "height", "rms", "noise")

#: Beside an oscillation there are few places to look, so this share of the energy is enough.
COMPANION = 0.7
_MAP_SHARE = 0.55  # of an oscillation's energy that the nearest wavelet is sure to see
_MARGIN = 9.0  # by which an oscillation's log-likelihood must beat a transient's
_SPIKE = 22.0  # the energy of a blunt spike, which the map does not see
_NEAR = 40  # samples on each side of a peak that are explained with it
_SIDE = 5 * REACH  # samples on each side that fits may touch


def pursue(signal: Whitened, energy: float) -> dict[str, FloatArray]:
    """Find the oscillations with this much energy, the transients, and bursts of broad noise.

    Returns
    -------
    dict
        Columns: ``what``; ``start`` and ``stop`` in samples; ``frequency`` in Hz; ``energy``;
        an oscillation's ``height`` and ``rms``; and the ``noise`` left around it, 1 being usual.
    """
    narrow, broad = banks(signal.top)
    x = np.pad(signal.samples, _SIDE)
    times, powers = _map_peaks(x, narrow, _MAP_SHARE * energy)
    usual = float(np.mean(passband(np.arange(signal.within.sfreq), signal.top) ** 2))
    found = _explain(x, times[np.argsort(-powers, kind="stable")], narrow, broad, energy, usual)
    columns = dict(zip(COLUMNS, found.reshape(-1, len(COLUMNS)).T, strict=True))
    return columns | {
        "start": columns["start"] - _SIDE,
        "stop": columns["stop"] - _SIDE,
        "frequency": columns["frequency"] * signal.within.sfreq,
    }


@vector_kernel
def _hop(bank: Bank, k: int) -> int:
    return int(1.8 / bank.freqs[k])


@vector_kernel
def _map_peaks(x: ComplexArray, bank: Bank, least: float) -> tuple[IntArray, FloatArray]:
    """Return the time and power of the map's maxima along time, each scale at its own rate."""
    times, powers = [0 for _ in range(0)], [0.0 for _ in range(0)]
    for k in range(len(bank.half)):
        hop, before, now = _hop(bank, k), 0.0, 0.0
        for time in range(_SIDE, len(x) - _SIDE, hop):
            after = power(project(bank, k, x, time))
            if now > least and now >= before and now > after:
                times.append(time - hop)
                powers.append(now)
            before, now = now, after
    return np.array(times), np.array(powers)


@vector_kernel
def _strongest(
    x: ComplexArray, time: int, narrow: Bank, shape: ComplexArray
) -> tuple[FloatArray, float]:
    """Return a first guess at the strongest oscillation near a time, and the map's power there."""
    most, where, frequency = -1.0, time, 0.0
    for k in range(len(narrow.half)):
        hop = _hop(narrow, k)
        for t in range(time - _NEAR // hop * hop, time + _NEAR + 1, hop):
            value = power(project(narrow, k, x, t))
            if value > most:
                most, where, frequency = value, t, narrow.freqs[k]
    best, guess, nothing = -1.0, np.zeros(5), no_transient()
    for cycles in (4.0, 8.0, 15.0):
        wave = oscillation(float(where), frequency, cycles)
        energy = fit(x, wave, narrow, nothing, shape)[0]
        if energy > best:
            best, guess = energy, wave
    return guess, most


@vector_kernel
def _copy(x: ComplexArray, time: int, out: ComplexArray) -> ComplexArray:
    for i in range(time - _SIDE, time + _SIDE):
        out[i] = x[i]
    return out


@vector_kernel
def _contest(
    x: ComplexArray, time: int, wave: FloatArray, height: complex, rival: Transient, broad: Bank,
    shape: ComplexArray, spare: ComplexArray,
) -> tuple[float, complex, float, Transient]:
    """Fit an oscillation and a transient together.

    Return the oscillation's energy and height, the log-likelihood by which the two beat
    transients alone, and the transient.
    """
    energy, beside = 0.0, no_transient()
    for turn in range(2):
        subtract_oscillation(_copy(x, time, spare), wave, height, shape)
        at = beside.time if turn else ridge_time(spare, broad, time - _NEAR - 15, time + _NEAR + 15)
        if fit_transient(spare, spare, broad, at).evidence < 6:
            beside = no_transient()
            energy, height = refine(x, wave, broad, beside, shape, 3)
            break
        beside = fit_transient(x, spare, broad, at)
        energy, height = refine(x, wave, broad, beside, shape, 3)
    lead = energy + beside.evidence - rival.evidence
    # Nor may it be a second transient.
    middle, quarter = int((wave[START] + wave[STOP]) / 2), int((wave[STOP] - wave[START]) / 4) + 1
    subtract_oscillation(_copy(x, time, spare), wave, height, shape)
    if beside.evidence > 0:
        subtract_transient(spare, broad, fit_transient(spare, spare, broad, beside.time))
    subtract_oscillation(spare, wave, -height, shape)
    second = fit_transient(spare, spare, broad, ridge_time(spare, broad, middle - quarter, middle + quarter))
    alone = fit(spare, wave, broad, no_transient(), shape)[0]
    return energy, height, min(lead, alone - second.evidence), beside


@vector_kernel
def _typical_power(x: ComplexArray, first: int, last: int) -> float:
    """Return the power by the geometric mean, which a transient hardly moves."""
    total = 0.0
    for i in range(first, last):
        total += np.log(power(x[i]) + 1e-3)
    return np.exp(total / (last - first) + np.euler_gamma)


@vector_kernel
def _mean_power(x: ComplexArray, first: int, last: int) -> float:
    total = 0.0
    for i in range(first, last):
        total += power(x[i])
    return total / (last - first)


@kernel
def _note(
    found: list[float], what: int, start: float, stop: float, frequency: float, energy: float, height: float, rms: float
) -> None:
    for value in (float(what), start, stop, frequency, energy, height, rms, 0.0):
        found.append(value)


@kernel
def _explain(
    x: ComplexArray, times: IntArray, narrow: Bank, broad: Bank, least: float, usual: float
) -> FloatArray:
    found = [0.0 for _ in range(0)]
    shape, spare = np.empty(2 * REACH + 2, np.complex64), np.empty(len(x), np.complex64)
    done = np.zeros(len(x), np.bool_)
    for time in times:
        if done[time]:
            continue
        for i in range(time - _NEAR + 8, time + _NEAR - 7):
            done[i] = True
        needed = least
        for _ in range(7):
            wave, peak = _strongest(x, time, narrow, shape)
            if peak < _MAP_SHARE * needed:
                break
            energy, height = refine(x, wave, broad, no_transient(), shape, 3)
            if energy < needed:
                break
            middle = int((wave[START] + wave[STOP]) / 2)
            subtract_oscillation(_copy(x, time, spare), wave, height, shape)
            noise = _typical_power(spare, middle - 50, middle + 50) / usual
            if noise > 2.5 and energy < needed * noise:
                _note(found, NOISE, float(time - _NEAR), float(time + _NEAR), 0.0, energy, 0.0, 0.0)
                break
            rival = fit_transient(x, x, broad, ridge_time(x, broad, middle - 20, middle + 20))
            energy, height, lead, beside = _contest(x, time, wave, height, rival, broad, shape, spare)
            if energy < needed or lead < _MARGIN:  # look again, beneath the transient
                subtract_transient(_copy(x, time, spare), broad, rival)
                wave, peak = _strongest(spare, time, narrow, shape)
                energy, lead = 0.0, 0.0
                if peak > 0.35 * needed:
                    height = refine(x, wave, broad, rival, shape, 3)[1]
                    energy, height, lead, beside = _contest(x, time, wave, height, rival, broad, shape, spare)
            if energy >= needed and lead >= _MARGIN:
                height = refine(x, wave, broad, beside, shape, 5)[1]
                subtract_oscillation(x, wave, height, shape)
                rms = abs(height) * np.sqrt((1 - 0.629 * wave[TAPER]) / 2)
                _note(found, OSCILLATION, wave[START], wave[STOP], wave[FREQUENCY], energy, abs(height), rms)
                needed = COMPANION * least
            else:
                subtract_transient(x, broad, rival)
                _note(found, TRANSIENT, rival.time - 1.0, rival.time + 1.0, 0.0, rival.evidence, 0.0, 0.0)
                if rival.evidence <= 1:
                    break
    for k in range(len(broad.half) - 4, len(broad.half)):
        hop, before, now = int(0.15 / broad.freqs[k]), 0.0, 0.0
        for time in range(_SIDE, len(x) - _SIDE, hop):
            after = power(project(broad, k, x, time))
            if now > _SPIKE and now >= before and now > after:
                _note(found, TRANSIENT, time - hop - 1.0, time - hop + 1.0, 0.0, now, 0.0, 0.0)
            before, now = now, after
    for i in range(0, len(found), 8):
        found[i + 7] = _mean_power(x, int(found[i + 1]) - 30, int(found[i + 2]) + 30) / usual
    return np.array(found)
