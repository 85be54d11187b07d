"""A page's axes and gains. Its clock gives no date, since that could identify the patient."""

import math
import re

import numpy as np

from ...core.errors import HFOError
from ...core.events.coverage import Coverage
from ...core.events.kinds import FAST_RIPPLE, RIPPLE
from ...core.periods.clock import SECONDS_PER_DAY, seconds_since_midnight, time_to_the_second
from ...io.parsing.clock_times import parse_clock_time
from .pages import RAW, Page

#: The gains on offer, in microvolts from one channel's baseline to the next.
GAINS = tuple(digit * 10**power for power in range(5) for digit in (1, 2, 5))
#: A row's height in median absolute values of its trace. A band has more room than the raw trace,
#: because an HFO stands further above its background.
_ROW_IN_MEDIANS = {RAW: 6.0, RIPPLE: 14.0, FAST_RIPPLE: 14.0}
#: The steps of a time axis above ten seconds: they divide minutes and hours.
_LONG_STEPS = (20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


def round_up(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is `least` or more."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(digit * unit for digit in (1, 2, 5, 10) if digit * unit >= least * (1 - 1e-9))


def time_ticks(start: float, stop: float, most: float) -> list[tuple[float, str]]:
    """Return round times between two others, about `most` at most, each with its text."""
    least_step = (stop - start) / max(most, 1)
    step = round_up(least_step)
    if step > 10:
        step = next((long for long in _LONG_STEPS if long >= least_step), step)
    decimals = max(-math.floor(math.log10(step)), 0)
    first = math.ceil(round(start / step, 6))
    last = math.floor(round(stop / step, 6))
    return [(n * step, f"{n * step:.{decimals}f}") for n in range(first, last + 1)]


def elapsed(seconds: float) -> str:
    """Write a time from the start as hours, minutes and seconds."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}"


def fitting_gain(page: Page, trace: str) -> int | None:
    """Return the one of `GAINS` that suits a page's traces; None if they have no signal.

    It keeps the backgrounds apart, and the chosen channel's peak within a row of its baseline.
    """
    sizes = np.nan_to_num(np.abs(page.traces[trace]))
    if not sizes.any():
        return None
    volts = _ROW_IN_MEDIANS[trace] * np.median(sizes[sizes > 0])
    if page.request.chosen in page.request.channels:
        volts = max(volts, sizes[page.request.channels.index(page.request.chosen)].max())
    return next((gain for gain in GAINS if gain >= 1e6 * volts), GAINS[-1])


_DAY = re.compile(r"\s*day\s*(\d+),?\s+", re.IGNORECASE)


def clock_offset(coverage: Coverage) -> float | None:
    """Return the seconds from midnight to a recording's first sample, if it has a clock."""
    return None if coverage.start is None else seconds_since_midnight(coverage.start)


def clock_text(time: float, offset: float, duration: float) -> str:
    """Write a recording's time by the clock, with its day if that time of day comes twice."""
    seconds = math.floor(round(offset + time, 3))
    day = f"day {seconds // SECONDS_PER_DAY + 1:.0f}, " if duration > SECONDS_PER_DAY else ""
    return day + time_to_the_second(seconds)


def clock_ticks(start: float, stop: float, most: float, offset: float) -> list[tuple[float, str]]:
    """Return `time_ticks` at round times of the clock."""
    ticks = []
    for seconds, text in time_ticks(offset + start, offset + stop, most):
        whole, point, decimals = text.partition(".")
        ticks.append((seconds - offset, time_to_the_second(int(whole)) + point + decimals))
    return ticks


def time_of_clock(text: str, offset: float, duration: float, near: float) -> float:
    """Return the recording's time at a typed time of day: on its day, or else `near` a time."""
    day = _DAY.match(text)
    typed = parse_clock_time(text[day.end() :] if day else text)
    if typed is None or typed.dates or typed.zone is not None or typed.seconds >= SECONDS_PER_DAY:
        raise HFOError("Type a time of day, such as 23:15, 23:15:30 or day 2, 03:00.")
    days = [int(day[1]) - 1] if day else range(int((offset + duration) // SECONDS_PER_DAY) + 1)
    times = [number * SECONDS_PER_DAY + typed.seconds - offset for number in days]
    inside = [max(time, 0.0) for time in times if -1 < time <= duration]  # seconds are typed whole
    if not inside:
        first, last = (clock_text(time, offset, duration) for time in (0.0, duration))
        raise HFOError(f"This recording runs from {first} to {last}.")
    return min(inside, key=lambda time: abs(time - near))
