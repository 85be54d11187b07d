"""A patient's recordings on one axis of time: that of the clock, or else end to end."""

import math
import shlex
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import datetime, time
from itertools import accumulate, pairwise
from typing import Any, Self

from ..units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE

SECONDS_PER_DAY = 24 * SECONDS_PER_HOUR
#: A night runs from noon to noon, so that no sleep is cut in two.
NOON = SECONDS_PER_DAY / 2
#: Consecutive files may overlap a little, and headers round their times. Files that overlap by
#: over this share of the shorter one have dates that were made up, as in anonymising.
_MOST_OVERLAP = 0.5

#: A recording's start, if it has one, and its length in seconds.
Extent = tuple[datetime | None, float]


@dataclass(frozen=True)
class Clock:
    """Where each recording lies in a stay.

    Attributes
    ----------
    offsets : dict
        The seconds at which each recording starts: from the midnight before the first one if the
        clock is known, and else from the start of the first, with the recordings end to end.
    is_known : bool
        Whether every recording has a start that can be believed.
    """

    offsets: dict[Hashable, float]
    is_known: bool

    @classmethod
    def of(cls, extents: Mapping[Any, Extent]) -> Self:
        """Place recordings, given each one's start and length."""
        starts = {name: start for name, (start, _) in extents.items() if start is not None}
        lengths = {name: seconds for name, (_, seconds) in extents.items()}
        if starts and len(starts) == len(extents):
            midnight = datetime.combine(min(starts.values()).date(), time())
            offsets = {name: (start - midnight).total_seconds() for name, start in starts.items()}
            if not _overlap(offsets, lengths):
                return cls(offsets, is_known=True)
        end_to_end = accumulate(lengths.values(), initial=0.0)
        return cls(dict(zip(lengths, end_to_end, strict=False)), is_known=False)

    def text(self, recording: Hashable, start: float, stop: float) -> str:
        """Say when a span of a recording was, so that a reader can find it."""
        text = f"{start:.0f}-{stop:.0f} s"
        if len(self.offsets) > 1:
            text += f" of {recording}"
        if self.is_known:
            text += f" ({day_and_time(self.offsets[recording] + start)})"
        return text

    def period(self, recording: Hashable, start: float, stop: float) -> str:
        """Write a span of a recording as ``--exclude`` takes it, widened to whole seconds."""
        seconds = f"{math.floor(start)}-{math.ceil(stop)}"
        return shlex.quote(f"{recording}:{seconds}") if len(self.offsets) > 1 else seconds


def _overlap(offsets: Mapping[Hashable, float], lengths: Mapping[Hashable, float]) -> bool:
    for first, second in pairwise(sorted(offsets, key=offsets.__getitem__)):
        shared = offsets[first] + lengths[first] - offsets[second]
        if shared > _MOST_OVERLAP * min(lengths[first], lengths[second]):
            return True
    return False


def night_of(seconds: float) -> int:
    """Return the day on whose noon the night around a time begins. The first day is 1."""
    return int((seconds + NOON) // SECONDS_PER_DAY)


def time_of_day(seconds: float) -> str:
    """Write the clock's hours and minutes, given the seconds since a midnight."""
    hours, rest = divmod(round(seconds) % SECONDS_PER_DAY, SECONDS_PER_HOUR)
    return f"{hours:02.0f}:{rest // SECONDS_PER_MINUTE:02.0f}"


def time_to_the_second(seconds: float) -> str:
    """Write the clock's hours, minutes and seconds, given the seconds since a midnight."""
    return f"{time_of_day(seconds)}:{round(seconds) % SECONDS_PER_MINUTE:02d}"


def seconds_since_midnight(moment: datetime) -> float:
    """Return a moment's time of day."""
    return (moment - datetime.combine(moment.date(), time())).total_seconds()


def day_and_time(seconds: float) -> str:
    """Write a time of the stay without its date, which could identify the patient."""
    return f"day {round(seconds) // SECONDS_PER_DAY + 1:.0f}, {time_of_day(seconds)}"
