"""The onset and the duration of each row of a hypnogram."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....core.errors import ReadError, warn
from ....core.periods.clock import NOON, SECONDS_PER_DAY, seconds_since_midnight
from ....core.periods.stages import EPOCH
from ...parsing.clock_times import ClockTime
from ..column_units import SAMPLES, stated_scale
from ..tables import Table, key
from . import clocks
from .clocks import ClockColumn, Seconds, Timeline
from .columns import UNITS, role_of, warn_of_unused
from .readings import Reading, question

#: MATLAB's numbers of the days from the year 1916 to 2108.
_DATE_NUMBERS = (700_000, 770_000)
_LONGEST_STAY = 100  # days
#: Clock times are rounded to this many seconds, and no epoch of a table with onsets is shorter.
_RESOLUTION = 1.0
#: No time of a stay is further from its start, in seconds. It keeps sums of times finite.
_FURTHEST = 1e12
#: The ends of headers such as ``start_epoch``, which number something and state no length of time.
_COUNTERS = ("epoch", "index", "idx")
_CLOCK_WORDS = ("clock", "ofday")


@dataclass(frozen=True)
class RowTimes:
    """Finds the times of a table's rows, in seconds from the recording's first sample."""

    table: Table
    timeline: Timeline
    reading: Reading
    _parsed: dict[str, list[ClockTime | None] | None] = field(default_factory=dict, init=False)

    def onsets_and_durations(self) -> tuple[Seconds, Seconds]:
        """Return both. A duration of 0 lasts until the next row."""
        table = self.table
        if "onset" in table:
            onsets = self._moments("onset")
            self._check_steps(onsets)
            durations = self._durations(onsets)
        else:
            onsets, durations = self._without_onsets()
        wrong = np.isnan(onsets) | (durations < 0)
        if wrong.any():
            raise ReadError(
                f"{table.path}, line {table.cells.index[wrong][0]}: the stage has no start, or "
                "ends before it. Correct its times."
            )
        self._warn_of_unused()
        return onsets, durations

    def has_date_numbers(self, name: str) -> bool:
        """Recognise MATLAB's dates, which as seconds would be over a week in, and too close."""
        if name not in self.table or self._clock_cells(name):
            return False
        days = self.table.numbers(name)
        is_in_range = _DATE_NUMBERS[0] < days.min() <= days.max() < _DATE_NUMBERS[1]
        return is_in_range and days.max() - days.min() < _LONGEST_STAY and bool((days % 1).any())

    def check_against(self, header: str, onsets: Seconds) -> None:
        """Warn if a second column of onsets cannot be read, or says otherwise."""
        other = replace(self, table=replace(self.table, headers={"onset": header}))
        try:
            errors = other._differences_from(onsets)
        except ReadError:
            warn_of_unused(self.table.path, [header])
            return
        differs = np.abs(errors) > _RESOLUTION
        if differs.any():
            warn(
                f"{self.table.path}, line {self.table.cells.index[differs][0]}: the column "
                f"{header!r} disagrees with {self.table.headers['onset']!r}, which is used. "
                "Delete the one that is wrong."
            )

    def _clock_cells(self, name: str) -> list[ClockTime | None] | None:
        if name not in self._parsed:
            self._parsed[name] = clocks.clock_cells(self.table, name)
        return self._parsed[name]

    def _differences_from(self, onsets: Seconds) -> Seconds:
        cells = self._clock_cells("onset")
        if cells is None:
            return self._moments("onset") - onsets
        as_elapsed = clocks.seconds_shown(cells) - onsets
        if self.timeline.start is None or np.nanmax(np.abs(as_elapsed), initial=0) <= _RESOLUTION:
            return as_elapsed
        as_clock = as_elapsed - seconds_since_midnight(self.timeline.start)
        return (as_clock + NOON) % SECONDS_PER_DAY - NOON

    def _moments(self, name: str) -> Seconds:
        if cells := self._clock_cells(name):
            return ClockColumn(self.table, name, cells, self.timeline, self.reading).seconds()
        if self.has_date_numbers(name):
            days = self.table.numbers(name).to_numpy()
            return clocks.from_date_numbers(self.table, name, days, self.timeline)
        seconds = self._amounts(name)
        if name == "onset" and self._scale(name) == EPOCH and not (seconds == 0).any():
            warn(
                f"{self.table.path}: the column {self.table.headers[name]!r} is taken to count "
                "epochs from 0. If it counts from 1, name it 'epoch'."
            )
        return seconds

    def _amounts(self, name: str) -> Seconds:
        """Return a column of lengths of time, in the unit of its header."""
        if cells := self._clock_cells(name):
            return clocks.as_elapsed(self.table, name, cells)
        self._check_numbers_are_clear(name)
        scale = self._scale(name)
        if scale == SAMPLES:
            scale = 1 / self.timeline.sfreq
        return self._numbers(name) * (scale or 1.0)

    def _check_numbers_are_clear(self, name: str) -> None:
        """Refuse numbers whose header could mean something other than a time since the start."""
        if name not in ("onset", "stop"):
            return
        header = key(self.table.headers[name])
        line = self.table.cells.index[0]
        if header.endswith(_COUNTERS):
            cause = (
                "may count epochs or samples, from 0 or from 1. Name its unit, as in "
                "'onset (epochs)' or 'onset (samples)', and count from 0"
            )
            raise self.table.error(line, name, cause)
        if any(word in header for word in _CLOCK_WORDS) and self.reading.times != "elapsed":
            raise self.table.error(line, name, "holds numbers. Write clock times as 23:05:30")

    def _numbers(self, name: str) -> Seconds:
        numbers = self.table.numbers(name)
        for line in numbers.index[numbers.abs() > _FURTHEST]:
            raise self.table.error(line, name, "holds a time that is too large. Correct it")
        return numbers.to_numpy()

    def _scale(self, name: str) -> float | None:
        """Return the unit that a column's header states. Clock times and dates are in seconds."""
        if name == "count":
            return EPOCH
        if self._clock_cells(name) or self.has_date_numbers(name):
            return UNITS["s"]
        header = self.table.headers[name]
        _, bare_name = role_of(header) or (name, key(header))
        return stated_scale(self.table.path, header, bare_name, UNITS)

    def _check_steps(self, onsets: Seconds) -> None:
        """Refuse onsets that cannot be seconds: minutes, a spreadsheet's days, or a constant."""
        steps = np.abs(np.diff(onsets[~np.isnan(onsets)]))
        if not len(steps):
            return
        line = self.table.cells.index[0]
        if not steps.any():
            if len(steps) == 1 and self._length_column():  # a row, and one that corrects it
                return
            raise self.table.error(line, "onset", "gives every stage one time. Give each its own")
        usual = np.median(steps[steps > 0])
        is_per_sample = np.isclose(usual, 1 / self.timeline.sfreq)
        if usual < _RESOLUTION and not is_per_sample and self._scale("onset") is None:
            cause = "advances by less than a second. Name its unit, as in 'onset (min)'"
            raise self.table.error(line, "onset", cause)

    def _length_column(self) -> str | None:
        return next((name for name in ("duration", "count", "stop") if name in self.table), None)

    def _durations(self, onsets: Seconds) -> Seconds:
        name = self._length_column()
        if name is None:
            return np.zeros(len(onsets))
        durations = self._until_stops(onsets) if name == "stop" else self._amounts(name)
        durations = np.nan_to_num(durations)
        if self._scale(name) is None and self._scale("onset") not in (None, UNITS["s"]):
            meets_next = np.abs((onsets + durations)[:-1] - onsets[1:]) <= _RESOLUTION
            if not meets_next.any():
                cause = "states no unit, unlike the onsets. Name it, as in 'duration (s)'"
                raise self.table.error(self.table.cells.index[0], name, cause)
        if name != "stop" and "stop" in self.table:
            errors = np.abs(self._until_stops(onsets) - durations)
            if (errors > _RESOLUTION).any():
                warn_of_unused(self.table.path, [self.table.headers["stop"]])
        return durations

    def _until_stops(self, onsets: Seconds) -> Seconds:
        starts = self._clock_cells("onset")
        stops = self._clock_cells("stop")
        if not (starts and stops) or any(cell.dates for cell in stops if cell):
            return self._moments("stop") - onsets
        lengths = clocks.seconds_shown(stops) - clocks.seconds_shown(starts)
        return np.where(lengths < -NOON, lengths + SECONDS_PER_DAY, lengths)

    def _without_onsets(self) -> tuple[Seconds, Seconds]:
        """Lay the rows end to end."""
        name = self._length_column()
        if name is None:
            return self._epochs()
        if name == "stop":
            if "offset" in key(self.table.headers[name]):
                cause = "may hold starts or ends. Name it 'onset' or 'end'"
                raise self.table.error(self.table.cells.index[0], name, cause)
            return self._up_to(self._moments(name), name)
        amounts = self._amounts(name)
        for line in self.table.cells.index[~(amounts > 0)]:
            raise self.table.error(line, name, "holds no length. Give one, or add an 'onset'")
        if name == "duration" and self._are_ends(amounts):
            return self._up_to(amounts, name)
        if "epoch" in self.table and np.ptp(amounts) == 0:
            return self._epoch_numbers() * amounts, amounts
        if "epoch" in self.table and (np.diff(self._epoch_numbers()) != 1).any():
            return self._epoch_numbers() * EPOCH, amounts
        return np.cumsum(amounts) - amounts, amounts

    def _up_to(self, ends: Seconds, name: str) -> tuple[Seconds, Seconds]:
        onsets = np.r_[0.0, ends[:-1]]
        for line in self.table.cells.index[~(ends > onsets)]:
            raise self.table.error(line, name, "holds no end after the last one. Add an 'onset'")
        return onsets, ends - onsets

    def _are_ends(self, amounts: Seconds) -> bool:
        """Tell lengths from the ends that Visbrain calls durations."""
        if self.reading.durations:
            return self.reading.durations == "ends"
        if len(amounts) == 1 or (np.diff(amounts) <= 0).any():
            return False
        ends_fill = abs(amounts[-1] - self.timeline.duration) < EPOCH
        lengths_fill = abs(amounts.sum() - self.timeline.duration) < EPOCH
        if ends_fill != lengths_fill:
            return bool(ends_fill)
        meanings = {
            "lengths": "each is its stage's length",
            "ends": "each is the time at which its stage ends, as in Visbrain",
        }
        raise question(self.table.path, "the durations rise from row to row", meanings)

    def _epoch_numbers(self) -> Seconds:
        if "epoch" not in self.table:
            return np.arange(len(self.table.cells), dtype=float)
        numbers = self._numbers("epoch")
        first = np.nanmin(numbers, initial=np.inf)
        if first not in (0, 1):
            cause = "starts at neither 0 nor 1. Add a column 'onset'"
            raise self.table.error(self.table.cells.index[0], "epoch", cause)
        is_plural = key(self.table.headers["epoch"]) == "epochs"
        if len(np.unique(numbers)) < len(numbers) or (is_plural and (np.diff(numbers) < 0).any()):
            cause = "does not number the epochs. If it counts them, name it 'duration (epochs)'"
            raise self.table.error(self.table.cells.index[0], "epoch", cause)
        return numbers - first

    def _epochs(self) -> tuple[Seconds, Seconds]:
        """Return the times of the rows of a table that has none."""
        numbers = self._epoch_numbers()
        count = np.nanmax(numbers) + 1
        duration = self.timeline.duration
        # YASA can also give a stage for each second, or for each sample.
        for length in (EPOCH, 1.0, 1 / self.timeline.sfreq):
            if abs(count * length - duration) <= length:
                return numbers * length, np.full(len(numbers), length)
        if count * EPOCH < duration:
            warn(
                f"{self.table.path} has {count:g} epochs, which at 30 s each cover "
                f"{count * EPOCH:g} s of the recording's {duration:g} s. The rest is unscored. "
                "Give it a column 'onset' if its epochs have another length."
            )
        return numbers * EPOCH, np.full(len(numbers), EPOCH)

    def _warn_of_unused(self) -> None:
        """Name the dates, or the several files, of a table whose times do not follow the clock."""
        table = self.table
        if self.has_date_numbers("onset") or ("onset" in table and self._clock_cells("onset")):
            return
        varying = [name for name in ("date", "file") if name in table and table[name].nunique() > 1]
        warn_of_unused(table.path, [table.headers[name] for name in varying])
