"""Placing a hypnogram's clock times in a recording: time of day or time elapsed, and which day."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ....core.errors import warn
from ....core.periods.clock import SECONDS_PER_DAY, seconds_since_midnight
from ....core.periods.stages import EPOCH
from ....core.units import SECONDS_PER_HOUR
from ...parsing.clock_times import ClockTime, parse_clock_time, parse_dates
from ..tables import Table
from .readings import Reading, how_to_say, question

Seconds = NDArray[np.float64]

_SAYS_CLOCK = re.compile(r"clock|of.?day|wall|local|abs|uhr", re.IGNORECASE)
_SAYS_ELAPSED = re.compile(r"elapsed|rel|(from|since|after).*(start|onset)", re.IGNORECASE)
#: A step past midnight is shorter than this. One of 12 h shows a clock that has lost AM and PM.
_LONGEST_STEP = 11 * SECONDS_PER_HOUR
#: Time elapsed usually begins below this, and few nights are scored from just after midnight.
_EARLY = SECONDS_PER_HOUR
#: MATLAB counts days from the year 0, and Python from the year 1.
_MATLAB_EXTRA_DAYS = 366


class _Fit(IntEnum):
    OUTSIDE = 0
    PARTLY = 1
    WHOLLY = 2


@dataclass(frozen=True)
class Timeline:
    """A recording's start on the clock, its length, its rate and its time zone, where known."""

    start: datetime | None
    duration: float
    sfreq: float
    utc_offset: timedelta | None = None

    def fit(self, onsets: Seconds) -> _Fit:
        """Say how far rows lie within the recording. Scoring may overhang it by an epoch."""
        first, last = np.nanmin(onsets), np.nanmax(onsets)
        if first >= self.duration or last <= -EPOCH:
            return _Fit.OUTSIDE
        return _Fit.WHOLLY if first >= -EPOCH and last <= self.duration + EPOCH else _Fit.PARTLY


def clock_cells(table: Table, name: str) -> list[ClockTime | None] | None:
    """Return a column's clock times, with None for an empty cell; or None if it has numbers."""
    texts = table[name]
    filled = texts[texts != ""]
    if filled.empty or not (":" in filled.iloc[0] or parse_clock_time(filled.iloc[0])):
        return None
    parsed = {text: parse_clock_time(text) for text in filled.unique()}
    for text, cell in parsed.items():
        if cell is None:
            cause = f"holds {text!r}, which is no time. Write it as 23:05:30, or in seconds"
            raise table.error((texts == text).idxmax(), name, cause)
    return [parsed.get(text) for text in texts]


def seconds_shown(cells: list[ClockTime | None]) -> Seconds:
    """Return the time that each cell shows, without its date."""
    return np.array([cell.seconds if cell else np.nan for cell in cells])


def as_elapsed(table: Table, name: str, cells: list[ClockTime | None]) -> Seconds:
    """Read clock times as lengths of time."""
    if any(cell.is_of_day or not cell.has_seconds for cell in cells if cell):
        cause = "holds times that are no hours, minutes and seconds elapsed. Write them as 00:05:30"
        raise table.error(table.cells.index[0], name, cause)
    return seconds_shown(cells)


def from_date_numbers(table: Table, name: str, days: Seconds, timeline: Timeline) -> Seconds:
    """Convert MATLAB's dates, which count days. Their decimals seldom hit a whole second."""
    start = _start(table, name, timeline)
    since_day = (days - start.toordinal() - _MATLAB_EXTRA_DAYS) * SECONDS_PER_DAY
    return since_day.round() - seconds_since_midnight(start)


@dataclass(frozen=True)
class ClockColumn:
    """A column of clock times, and what is needed to place them."""

    table: Table
    name: str
    cells: list[ClockTime | None]
    timeline: Timeline
    reading: Reading

    def seconds(self) -> Seconds:
        """Return the times in seconds from the recording's first sample."""
        filled = [cell for cell in self.cells if cell]
        if any(cell.dates for cell in filled):
            return self._dated([cell.dates if cell else () for cell in self.cells])
        header = self.table.headers[self.name]
        if self.reading.times == "elapsed":
            return self._elapsed()
        if self.reading.times is None and _SAYS_ELAPSED.search(header):
            return self._elapsed()
        if "date" in self.table:
            return self._dated(self._dates_beside())
        is_stated = self.reading.times or self.reading.day or _SAYS_CLOCK.search(header)
        if is_stated or any(cell.is_of_day for cell in filled):
            return self._on_its_day()
        if any(cell.seconds >= SECONDS_PER_DAY for cell in filled):
            return self._elapsed()
        return self._clock_or_elapsed()

    def _elapsed(self) -> Seconds:
        return as_elapsed(self.table, self.name, self.cells)

    def _clock_or_elapsed(self) -> Seconds:
        """Read times that do not say what they count from, and ask if that is open."""
        shown = seconds_shown(self.cells)
        steps = np.diff(shown[~np.isnan(shown)])
        if (steps < _LONGEST_STEP - SECONDS_PER_DAY).any():  # they pass midnight
            return self._on_its_day()
        start = self.timeline.start
        if start is not None and not seconds_since_midnight(start):  # the two readings agree
            return self._on_its_day() if np.nanmin(shown) else self._elapsed()
        is_early = np.nanmin(shown) < _EARLY
        elapsed = self.timeline.fit(shown)
        clock = max(map(self.timeline.fit, self._by_day().values())) if start else _Fit.OUTSIDE
        if is_early and elapsed > clock and (start or not np.nanmin(shown)):
            if clock:
                self._warn_of_choice("time elapsed", "clock", "the time of day")
            return self._elapsed()
        if clock > elapsed or not elapsed or (clock == elapsed and not is_early):
            if elapsed == _Fit.WHOLLY or (elapsed and is_early):
                self._warn_of_choice("the time of day", "elapsed", "time elapsed")
            return self._on_its_day()
        began = f"began at {start:%H:%M:%S}" if start else "has no clock time"
        raise question(
            self.table.path,
            f"the column {self.table.headers[self.name]!r} can be read in two ways, for a "
            f"recording that {began}",
            {
                "clock": "it holds the time of day",
                "elapsed": "it holds the time elapsed since the first sample",
            },
        )

    def _warn_of_choice(self, chosen: str, other_word: str, other: str) -> None:
        warn(
            f"{self.table.path}: the column {self.table.headers[self.name]!r} is read as {chosen}. "
            f"If it holds {other}, give {how_to_say(other_word)}."
        )

    def _by_day(self) -> dict[str, Seconds]:
        """Return the times if they begin on each day of the recording, or on the day before."""
        start = seconds_since_midnight(_start(self.table, self.name, self.timeline))
        times = self._past_midnights(start) - start
        n_days = math.ceil((start + self.timeline.duration) / SECONDS_PER_DAY)
        return {f"day{day}": times + (day - 1) * SECONDS_PER_DAY for day in range(n_days + 1)}

    def _past_midnights(self, start: float) -> Seconds:
        """Return the seconds since the midnight before the first row."""
        shown = self._on_recordings_clock()
        is_filled = ~np.isnan(shown)
        steps = np.diff(shown[is_filled], prepend=shown[is_filled][0])
        goes_back = (steps < 0) & (steps + SECONDS_PER_DAY > _LONGEST_STEP)
        if not goes_back.any():
            shown[is_filled] += SECONDS_PER_DAY * np.cumsum(steps < 0)
            return shown
        # Rows in any order have one place each in a recording of less than a day.
        line = self.table.cells.index[is_filled][goes_back][0]
        since_start = (shown - start) % SECONDS_PER_DAY
        if not np.nanmax(since_start) <= self.timeline.duration < SECONDS_PER_DAY:
            cause = "goes back in time. Sort the rows, and give AM and PM or each row's date"
            raise self.table.error(line, self.name, cause)
        if (np.diff(since_start[is_filled]) < 0).any():
            warn(f"{self.table.path}, line {line}: the times go back. Check for a change of clock.")
        return since_start + start

    def _on_its_day(self) -> Seconds:
        """Return the times on the day on which they fit the recording best."""
        days = self._by_day()
        if self.reading.day in days:
            return days[str(self.reading.day)]
        best = max(map(self.timeline.fit, days.values()))
        fitting = {day: times for day, times in days.items() if self.timeline.fit(times) == best}
        if not best:  # the first row's stage may still last into the recording
            return min(days.values(), key=lambda times: abs(np.nanmax(times)))
        if len(fitting) == 1 and self.reading.day is None:
            return next(iter(fitting.values()))
        meanings = {
            day: f"they begin {np.nanmin(times) / SECONDS_PER_HOUR:.1f} h into the recording"
            for day, times in fitting.items()
        }
        raise question(self.table.path, "the day of the clock times is open", meanings)

    def _dates_beside(self) -> list[tuple[date, ...]]:
        dates = {}
        texts = self.table["date"]
        for text in texts.unique():
            with_time = parse_clock_time(text)  # a workbook's date has a time of 00:00:00
            dates[text] = with_time.dates if with_time else parse_dates(text)
            if text and not dates[text]:
                cause = "holds no date. Write it as 2024-01-31"
                raise self.table.error((texts == text).idxmax(), "date", cause)
        return [dates[text] for text in texts]

    def _dated(self, dates: list[tuple[date, ...]]) -> Seconds:
        """Place times with dates. A row without one has that of the row above."""
        start = _start(self.table, self.name, self.timeline)
        if not dates[0]:
            raise self.table.error(self.table.cells.index[0], self.name, "has no date. Give one")
        shown = self._on_recordings_clock()
        days = np.zeros(len(shown))
        stated = None
        for row, meanings in enumerate(dates):
            if meanings and meanings != stated:
                # The readings of 01/02 are a month apart, so only one can be the recording's.
                days[row] = min(((day - start.date()).days for day in meanings), key=abs)
                stated = meanings
            else:  # some programs give the night's first date throughout
                passes_midnight = shown[row] - shown[row - 1] < _LONGEST_STEP - SECONDS_PER_DAY
                days[row] = days[row - 1] + passes_midnight
        return days * SECONDS_PER_DAY + shown - seconds_since_midnight(start)

    def _on_recordings_clock(self) -> Seconds:
        """Return the times on the recording's clock, which does not change with summer time."""
        zones = [cell.zone if cell else None for cell in self.cells]
        first = next((zone for zone in zones if zone is not None), None)
        offset = self.timeline.utc_offset
        if doubt := self._doubt_on_zones(first, any(zones)):
            warn(f"{self.table.path}: {doubt}")
        own = first if offset is None else offset.total_seconds()
        changes = [0.0 if zone is None or own is None else zone - own for zone in zones]
        return seconds_shown(self.cells) - changes

    def _doubt_on_zones(self, first: float | None, has_local_zone: bool) -> str | None:
        """Say why the table's clock may not be the recording's, given its first stated zone."""
        offset = self.timeline.utc_offset
        # MNE's dates hold the recording's own clock, and yet are printed with +00:00.
        says_utc = self.table[self.name].str.contains(r"(?i)(?:z|utc)$").any()
        if offset is None and (has_local_zone or says_utc):
            return (
                "the times state a zone, and the recording's clock has none. They are taken as "
                "written, so check that the recording's clock showed the same."
            )
        if offset and first is not None and not (has_local_zone or says_utc):
            return "the times end in +00:00, and are taken for UTC. If they are local, delete that."
        if offset == timedelta(0) and first is None:
            return (
                "the recording states its start in UTC only, so these times are taken for UTC too. "
                "If they are local, add their zone, as in 23:00:00+01:00."
            )
        return None


def _start(table: Table, name: str, timeline: Timeline) -> datetime:
    if timeline.start is None:
        raise table.error(
            table.cells.index[0],
            name,
            "holds clock times, but the recording has no date. Give seconds from its start",
        )
    return timeline.start
