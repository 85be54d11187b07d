"""A recording's times of day. No date is ever given, since it could identify the patient."""

import math
import re

from ...core.errors import HFOError
from ...core.events.coverage import Coverage
from ...core.periods.clock import SECONDS_PER_DAY, seconds_since_midnight, time_to_the_second
from ...io.parsing.clock_times import parse_clock_time
from .scales import time_ticks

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
