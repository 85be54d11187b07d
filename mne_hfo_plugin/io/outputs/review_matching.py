"""Recognising, in a new detection, the signal and the oscillations that a rater was shown."""

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.events import HFOEvents
from ...core.events.kinds import COUNTED, FAST_RIPPLE, HFO, RIPPLE
from ...core.events.table import RecordingName
from ...core.events.time_index import TimeIndex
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
