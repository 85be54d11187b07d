"""A result with its review, as the viewer holds it. No Qt."""

from pathlib import Path

import pandas as pd

from ..clinical.focality import FOCAL_LEVEL, equal_rates_p
from ..clinical.rates import component_kinds, eligible_channels, interval_counts, rates_of
from ..core.events import HFOEvents
from ..core.events.counting import counted_rows, cross_of
from ..core.events.kinds import CROSS, FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE, SPIKE_KINDS
from ..io.outputs.reviews import REJECTED, Review


class ReviewedResult:
    """A result with its review, whose rates follow each decision without a pass over all events."""

    def __init__(self, events: HFOEvents, folder: Path | None = None) -> None:
        self.events, self.folder, self.review = events, folder, Review(events, folder)
        self.table = events.to_data_frame()
        self.rows = self.table.groupby("channel").indices
        self.kinds = list(filter(events.covers, (FRANDR, RIPPLE, FAST_RIPPLE, HFO, *SPIKE_KINDS)))
        self._everyone = events.with_patient(None)  # excluded channels are shown too
        self._counts = {kind: interval_counts(self._everyone, kind) for kind in self.kinds}
        self._rates: dict[str, pd.DataFrame] = {}

    def rates(self, kind: str) -> pd.DataFrame:
        """Return the reviewed `interval_rates` of all channels."""
        if kind not in self._rates:
            _, seconds = self._counts[kind]
            counts = self._reviewed_counts(kind).loc[seconds.index]
            self._rates[kind] = rates_of(counts, seconds).dropna(how="all")
        return self._rates[kind]

    def focal(self, kind: str) -> bool:
        """Say whether any channel stands out after the review, as `Area.focal` does."""
        _, seconds = self._counts[kind]
        counts = [self._reviewed_counts(part) for part in component_kinds(kind)]
        return equal_rates_p(counts, seconds[eligible_channels(self.events)]) < FOCAL_LEVEL

    def _reviewed_counts(self, kind: str) -> pd.DataFrame:
        """Return the detector's counts, corrected for the rows that the review changed."""
        if kind == CROSS:
            return cross_of(self._reviewed_counts(SPIKE), self._reviewed_counts(HFO))
        counts, _ = self._counts[kind]
        if kind == SPIKE:  # only HFOs are reviewed
            return counts
        decided = self.review.decided()
        before = counted_rows(self.table.loc[decided.index], self.events.spikes, kind)
        now = counted_rows(decided[decided["review"] != REJECTED], self.events.spikes, kind)
        for sign, rows, others in [(-1, before, now), (1, now, before)]:
            changed = rows.drop(others.index, errors="ignore")
            if len(changed):
                change, _ = interval_counts(self._everyone.with_table(changed), kind)
                counts = counts + sign * change
        return counts

    def decide(self, row: int, verdict: str) -> None:
        """Record and save a verdict; see `Review.decide`."""
        self.review.decide(row, verdict)
        self._rates.clear()

    def undo(self) -> int | None:
        """Take back the last verdict, and return its row."""
        self._rates.clear()
        return self.review.undo()
