"""The rate and the gaps of a signal that has a time stamp for every sample."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .faults import damaged
from .header import Doubt, Runs
from .timeline import place

_AT_ONCE = 2**20  # stamps; 8 MB
_LATE = 0.5  # sampling periods by which a stamp follows a gap: halfway to one missing sample
_RATE_DIGITS = 9  # which leaves out the rounding errors of double precision
_ROUNDINGS = (1e-3, 1e-4)  # s; finer ones make no false gap below 5 kHz
_OFF_GRID = 1e-3  # of a rounding step, which double precision stays within
_UNEVEN_SHARE = 0.01  # of the steps; fewer uneven ones are missing samples rather than rounding


class Timing(NamedTuple):
    """The rate, the time of the first sample, and the spans without a gap."""

    sfreq: float
    origin: float
    runs: Runs
    doubts: list[Doubt]


def timing_of(path: Path, stamps: Any) -> Timing:
    """Read two or more stamps in seconds, from an array that may be on disk."""
    opening = np.asarray(stamps[:_AT_ONCE], float)
    firsts = _firsts_of_runs(path, stamps, opening)
    counts = np.diff([*firsts, len(stamps)])
    begins = np.asarray(stamps[firsts], float)
    ends = np.asarray(stamps[(firsts + counts - 1).tolist()], float)

    longest = int(np.argmax(counts))
    stride = 1 + int(counts[longest]) // _AT_ONCE
    run = slice(firsts[longest], firsts[longest] + int(counts[longest]), stride)
    times = np.asarray(stamps[run], float)
    samples = stride * np.arange(len(times))
    rounding = float(np.max(_rounding(times, opening)))
    if rounding:
        measured = 1 / np.polyfit(samples, times - times[0], 1)[0]
        sfreq = _roundest(measured, measured * rounding / (times[-1] - times[0]))
    else:
        sfreq = float(f"{(counts - 1).sum() / (ends - begins).sum():.{_RATE_DIGITS}g}")

    doubts = []
    error = float(np.abs(times - times[0] - samples / sfreq).max())
    if error > rounding + 1 / sfreq:
        effect = f"samples are put at an even {sfreq:g} Hz, up to {error:.2g} s from their stamps"
        doubts.append(Doubt("Uneven time stamps", (), effect))
    return Timing(sfreq, float(begins[0]), place(path, begins - begins[0], counts, sfreq), doubts)


def _firsts_of_runs(path: Path, stamps: Any, opening: NDArray[np.float64]) -> list[int]:
    """Return the first sample, and each that is later than the rounding of its stamp explains."""
    steps = np.diff(opening)
    usual = np.median(steps)
    is_even = steps <= usual + np.maximum(_LATE * usual, (1 + _LATE) * _rounding(opening, opening))
    period = steps[is_even].mean() if is_even.any() else np.nan
    firsts = [0]
    for start in range(0, len(stamps) - 1, _AT_ONCE):
        times = np.asarray(stamps[start : start + _AT_ONCE + 1], float)
        steps = np.diff(times)
        rounding = _rounding(times, opening)
        may_repeat = rounding > _LATE * period
        if not (period > 0 and np.all((steps > 0) | (may_repeat & (steps == 0)))):
            raise damaged(path, "its time stamps do not rise, so the order of samples is unknown")
        is_late = steps > period + np.maximum(_LATE * period, rounding)
        firsts += (start + 1 + np.flatnonzero(is_late)).tolist()
    return firsts


def _rounding(times: NDArray[np.float64], opening: NDArray[np.float64]) -> Any:
    """Return the seconds by which rounding can change each step between `times`.

    The values decide and not their type, since writers widen single precision to double.
    """
    single = np.abs(times).astype(np.float32)
    if np.array_equal(single, np.abs(times)):
        return np.spacing(np.maximum(single[:-1], single[1:])).astype(float)
    for unit in _ROUNDINGS:
        ticks = opening / unit
        if np.all(np.abs(ticks - np.rint(ticks)) < _OFF_GRID):
            steps = np.diff(np.rint(ticks))
            is_off_by_one = np.abs(steps - np.quantile(steps, 0.5, method="lower")) == 1
            return unit if is_off_by_one.mean() > _UNEVEN_SHARE else 0.0
    return 0.0


def _roundest(value: float, tolerance: float) -> float:
    """Return the number with the fewest decimals that lies within `tolerance` of `value`."""
    candidates = (round(float(value), decimals) for decimals in range(_RATE_DIGITS))
    return next((near for near in candidates if abs(near - value) <= tolerance), float(value))
