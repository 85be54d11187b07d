"""The three tables that a rater is shown, under one numbering of rows.

Detections count from 0, and the events that a rater adds follow them without end. So spikes and
rejected candidates lie below 0. They lie so far below that none is taken for a place from the end
of a table, and still fit the 32 bits of a Qt signal.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.checks import check_number
from ...core.events import HFOEvents
from ...core.events.kinds import SPIKE
from ...core.events.time_index import Rows, TimeIndex
from .review_matching import Matcher

FIRST_SPIKE_ROW = -2_000_000_000
FIRST_CANDIDATE_ROW = -1_000_000_000


class Listed:
    """One of a result's tables. A *position* counts from its start, and a *row* from `first`."""

    def __init__(self, events: HFOEvents, table: pd.DataFrame, first: int) -> None:
        self.table = table
        self.first = first
        self._recordings = events.recordings

    @cached_property
    def index(self) -> TimeIndex:
        """The positions by channel and time."""
        return TimeIndex(self.table)

    @cached_property
    def kinds(self) -> NDArray[np.object_]:
        """The kind at each position."""
        return np.asarray(self.table["kind"].to_numpy(object))

    @cached_property
    def matcher(self) -> Matcher:
        """What finds the positions of an event that was seen in an earlier result."""
        return Matcher(self.index, self.kinds)

    def has(self, row: int) -> bool:
        """Say whether a row is one of this table's."""
        return self.first <= row < self.first + len(self.table)

    def row_at(self, position: int) -> int:
        """Return the row at a position."""
        check_number("position", position, at_least=0, at_most=len(self.table) - 1, whole=True)
        return self.first + int(position)

    def on(self, channel: str) -> Rows:
        """Return a channel's positions in all recordings, in the order of time."""
        parts = [self.index.between(name, channel, 0, np.inf) for name in self._recordings]
        return np.concatenate(parts)

    def cell(self, row: int, column: str) -> Any:
        """Return one value of a row, as a plain Python value."""
        value = self.table[column].array[row - self.first]
        return value.item() if isinstance(value, np.generic) else value

    def cells(self, row: int) -> dict[str, Any]:
        """Return all values of a row."""
        return dict(self.table.iloc[row - self.first].items())

    def name_of(self, row: int) -> dict[str, Any]:
        """Return the values by which a review's file names a row."""
        return {
            name: self.cell(row, name) for name in ("recording", "channel", "onset", "duration")
        }

    def is_on_spike(self, row: int) -> bool:
        """Say whether the detector found a row to ride on a spike."""
        flag = self.cell(row, "with_spike") if "with_spike" in self.table else False
        return bool(pd.notna(flag) and flag)


def listed_tables(events: HFOEvents) -> tuple[Listed, Listed, Listed]:
    """Return the detections, the spikes and the rejected candidates."""
    spikes = events.spikes.assign(kind=SPIKE, peak_frequency=np.nan)
    return (
        Listed(events, events.to_data_frame(), 0),
        Listed(events, spikes, FIRST_SPIKE_ROW),
        Listed(events, events.rejected, FIRST_CANDIDATE_ROW),
    )
