"""The rows that a rater is shown, and how one that was seen is found again in a later result.

Detections count from 0, and the events that a rater adds follow them without end. So spikes and
rejected candidates lie below 0. They lie so far below that none is taken for a place from the end
of a table, and still fit the 32 bits of a Qt signal.
"""

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.events import HFOEvents
from ...core.events.kinds import COUNTED, FAST_RIPPLE, HFO, RIPPLE, SPIKE
from ...core.events.table import RecordingName
from ...core.events.time_index import Rows, TimeIndex
from ..signals.signal_link import same_probe

#: Two events are one oscillation if they share more than this part of the shorter. Neighbours
#: share only their edges.
_LEAST_SHARE_OF_SHORTER = 0.5
#: A verdict needs this part of the longer too. Detectors differ severalfold in the length that
#: they give an oscillation, but a glimpse of a long event is no verdict on it.
_LEAST_SHARE_OF_LONGER = 0.2
#: Seconds by which the start and the length of one recording may differ, to allow for rounding.
_CLOCK_ROUNDING = 1e-3
#: The steps that give another signal under the same channel names.
_REFERENCES = ("AverageReference", "LaplacianReference")
_KINDS_OF_ONE_BAND = ({*COUNTED[RIPPLE], HFO}, {*COUNTED[FAST_RIPPLE], HFO})


class Seen(NamedTuple):
    """An event as a rater was shown it, or marked it."""

    recording: RecordingName
    channel: str
    onset: float
    duration: float
    kind: str


def signal_of(events: HFOEvents, recording: RecordingName) -> dict[str, Any]:
    """Return, as JSON values, what a result knows of the signal in which it was found."""
    coverage = events.coverage[recording]
    link = coverage.link or {}
    steps = {step.get("name") for step in (*link.get("steps", ()), *events.history)}
    signal = {
        "clock": [float(coverage.known_first_time() or 0), float(coverage.duration)],
        "references": [name for name in _REFERENCES if name in steps],
    }
    if not link:
        return signal
    return signal | {
        "file": _checksum(link["path"]),
        "probe": list(link["probe"]),
        "probed": _checksum([link["probe_channel"], link["options"], link["steps"]]),
    }


def _checksum(values: Any) -> int:
    return zlib.crc32(json.dumps(values, sort_keys=True, default=str).encode())


def is_same_signal(then: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """Say whether two of `signal_of` are of one recording in one montage, as far as is known."""
    if then == now:
        return True
    same_clock = np.allclose(then["clock"], now["clock"], rtol=0, atol=_CLOCK_ROUNDING)
    if not same_clock or then["references"] != now["references"]:
        return False
    if "probe" not in then or "probe" not in now or same_probe(then["probe"], now["probe"]):
        return True
    # Values from another channel, or after another filter, cannot be compared. The path decides.
    return bool(then["probed"] != now["probed"] and then["file"] == now["file"])


def _share_a_band(first: str, second: str) -> bool:
    return first == second or any({first, second} <= kinds for kinds in _KINDS_OF_ONE_BAND)


def is_same_time(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Say whether two events, each an onset and a duration, are one oscillation in time."""
    return _shared_part(first, second, min) > _LEAST_SHARE_OF_SHORTER


def _shared_part(first: tuple[float, float], second: tuple[float, float], which: Any) -> float:
    """Return the part of the shorter (`min`) or the longer (`max`) event that both take up."""
    shared = min(sum(first), sum(second)) - max(first[0], second[0])
    length = which(first[1], second[1])
    return float(shared / length) if length else 1.0


class Pairing(NamedTuple):
    """Events that were seen, paired one to one with the rows of a table."""

    #: The event that each row is, bounds and kind alike.
    exact: dict[int, Seen]
    #: The row that each other event has become.
    followed: dict[Seen, int]
    #: How many events would have each row.
    claims: Counter[int | None]


class Matcher:
    """Finds the detections that are the same oscillation as an event that was seen."""

    def __init__(self, index: TimeIndex, kinds: NDArray[np.object_]) -> None:
        self._index = index
        self._kinds = kinds

    def exact(self, seen: Seen) -> list[int]:
        """Return the rows with the same bounds and kind."""
        rows = self._index.with_bounds(seen.recording, seen.channel, seen.onset, seen.duration)
        return [row for row in rows if self._kinds[row] == seen.kind]

    def overlapping(self, seen: Seen) -> list[int]:
        """Return the rows of its band that are the same oscillation, the closest first."""
        stop = seen.onset + seen.duration
        rows = [
            row
            for row in self._index.between(seen.recording, seen.channel, seen.onset, stop).tolist()
            if _share_a_band(seen.kind, self._kinds[row])
            and self._share(seen, row, min) > _LEAST_SHARE_OF_SHORTER
        ]
        rows.sort(key=lambda row: (self._kinds[row] != seen.kind, -self._share(seen, row, max)))
        return list(dict.fromkeys([*self.exact(seen), *rows]))

    def successor(self, seen: Seen) -> int | None:
        """Return the row that a verdict on an earlier detection would be about, if any."""
        alike = (
            row
            for row in self.overlapping(seen)
            if self._share(seen, row, max) >= _LEAST_SHARE_OF_LONGER
        )
        return next(alike, None)

    def pair(self, events: Iterable[Seen], claimed: Iterable[int] = ()) -> Pairing:
        """Let each event claim the one row that is closest to it, beside those `claimed` by others.

        An exact match keeps its row, and a row that several others claim goes to none of them.
        """
        distinct = dict.fromkeys(events)
        exact = {row: seen for seen in distinct for row in self.exact(seen)}
        successors = {seen: self.successor(seen) for seen in distinct.keys() - set(exact.values())}
        claims = Counter([*exact, *successors.values(), *claimed])
        followed = {
            seen: row for seen, row in successors.items() if row is not None and claims[row] == 1
        }
        return Pairing(exact, followed, claims)

    def _share(self, seen: Seen, row: int, which: Any) -> float:
        bounds = (self._index.onsets[row], self._index.durations[row])
        return _shared_part((seen.onset, seen.duration), bounds, which)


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
