"""A random sample of one kind's events, with the verdicts that were given in it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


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
