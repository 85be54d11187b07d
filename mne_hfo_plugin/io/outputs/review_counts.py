"""What a review changes in the counts of each kind, kept up to date one event at a time."""

from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

from ...core.events.kinds import COUNTED, RIPPLE, SPIKE, SPIKE_RIPPLE
from ...core.events.table import RecordingName


class Standing(NamedTuple):
    """Where an event counts, and in the rates of which kinds."""

    recording: RecordingName
    channel: str
    onset: float
    duration: float
    kinds: frozenset[str]
    judged: bool = False


class Change(NamedTuple):
    """One event more or less in the count of a kind."""

    kind: str
    recording: RecordingName
    channel: str
    onset: float
    sign: int


class Tally(NamedTuple):
    """What a review made of one channel's events of one kind."""

    #: The events that count as the kind and have a verdict, the `added` among them.
    accepted: int = 0
    #: The detections of the kind that were rejected, or count as another kind now.
    rejected: int = 0
    #: The events that count as the kind only since the review.
    added: int = 0
    unjudged: int = 0

    @property
    def judged(self) -> int:
        """The events that the rater has checked."""
        return self.accepted + self.rejected

    @property
    def total(self) -> int:
        """The events that there were to check."""
        return self.judged + self.unjudged


class Sampled(NamedTuple):
    """One channel's detections of one kind, those judged in a sample, and those confirmed there."""

    detected: int
    judged: int
    confirmed: int


@cache
def kinds_counting(kind: str, *, on_spike: bool) -> frozenset[str]:
    """Return the kinds of rate that count an event, as `counted_rows` does for a table."""
    if kind == SPIKE:
        return frozenset([SPIKE])
    kinds = {name for name, members in COUNTED.items() if kind in members}
    return frozenset(kinds | {SPIKE_RIPPLE} if on_spike and RIPPLE in kinds else kinds)


class RunningCounts:
    """The difference between the detector's counts and the reviewed ones."""

    def __init__(self) -> None:
        #: All changes so far. It only grows, so a reader can go on from where it stopped.
        self.changes: list[Change] = []
        #: How each event stands that the review has touched.
        self.standings: dict[int, Standing] = {}
        self._tallies: dict[str, dict[str, Counter[str]]] = defaultdict(dict)

    def update(self, row: int, detected: Standing, now: Standing) -> None:
        """Take note of how an event now stands. An added one was `detected` as no kind."""
        before = self.standings.get(row, detected)
        self.standings[row] = now
        has_moved = (before.onset, before.duration) != (now.onset, now.duration)
        unchanged = frozenset() if has_moved else before.kinds & now.kinds
        for sign, standing in ((-1, before), (1, now)):
            place = (standing.recording, standing.channel, standing.onset)
            self.changes += [Change(kind, *place, sign) for kind in standing.kinds - unchanged]
            self._tally(detected, standing, sign)

    def _tally(self, detected: Standing, standing: Standing, sign: int) -> None:
        kinds_by_outcome = {
            "accepted": standing.kinds if standing.judged else frozenset(),
            "rejected": detected.kinds - standing.kinds,
            "added": standing.kinds - detected.kinds,
        }
        for outcome, kinds in kinds_by_outcome.items():
            for kind in kinds:
                self._tallies[kind].setdefault(standing.channel, Counter())[outcome] += sign

    def tallies(self, kind: str) -> dict[str, Tally]:
        """Return the tally of each channel that has a verdict on a kind, without ``unjudged``."""
        tallies = {name: Tally(**counts) for name, counts in self._tallies[kind].items()}
        return {name: tally for name, tally in tallies.items() if tally.judged}
