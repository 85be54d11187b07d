"""What a review changes in each kind's counts, and what its random samples hold."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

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


@dataclass
class Sample:
    """The rows of one kind drawn from each channel, in order, and those judged in their turn."""

    seed: int
    drawn: dict[str, list[int]] = field(default_factory=dict)
    #: The kinds that each row counted as after its verdict in the sample. A verdict from elsewhere
    #: does not change them: the events that get a second look are not a random choice.
    judged: dict[int, frozenset[str]] = field(default_factory=dict)
    _order: pd.DataFrame | None = None

    def widen(self, drawn: dict[str, list[int]]) -> None:
        """Take a further draw. A channel's rows begin with those that it had."""
        self.drawn |= drawn
        self._order = None

    def skipped(self, channel: str, row: int) -> list[int]:
        """Return the rows that were drawn from a channel before this one, and are not judged."""
        drawn = self.drawn[channel]
        return [other for other in drawn[: drawn.index(row)] if other not in self.judged]

    def is_turn_of(self, channel: str, row: int) -> bool:
        """Say whether a row was drawn, and all before it on its channel are judged."""
        return row in self.drawn.get(channel, []) and not self.skipped(channel, row)

    def verdicts_by_channel(self) -> dict[str, dict[int, frozenset[str]]]:
        """Return `judged` for each channel that has a verdict."""
        return {
            channel: {row: self.judged[row] for row in rows if row in self.judged}
            for channel, rows in self.drawn.items()
            if rows and rows[0] in self.judged
        }

    def table(self) -> pd.DataFrame:
        """Return the table of `Review.sample`."""
        if self._order is None:
            self._order = self._in_order()
        return self._order.assign(judged=np.isin(self._order.index, list(self.judged)))

    def _in_order(self) -> pd.DataFrame:
        entries = [
            (row, channel, turn)
            for channel, rows in self.drawn.items()
            for turn, row in enumerate(rows)
        ]
        table = pd.DataFrame(entries, columns=["row", "channel", "turn"])
        table = table.astype({"row": int}).set_index("row")
        # A fixed order of the channels would tell a blinded rater which one is shown.
        shuffled = table.sort_index().sample(frac=1, random_state=np.random.default_rng(self.seed))
        return shuffled.sort_values("turn", kind="stable").drop(columns="turn")
