"""A result with its review, as the viewer holds it. No Qt."""

import copy
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.findings import Findings, count_all
from ..clinical.rates import Counts
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, FAST_RIPPLE, FRANDR, HFO, RIPPLE, SPIKE_KINDS
from ..core.events.table import RecordingName
from ..core.patient import Patient
from ..io.reviewing.files import rater_key, saved_raters
from ..io.reviewing.outcome import detected_totals
from ..io.reviewing.review import REVIEWED_KINDS, Review
from ..metrics.sampling import DEFAULT_LEVEL, estimates_from
from ..workflows.account import SavedAccount
from ..workflows.saved_reviews import raters_listed, saved_reviews
from .running_findings import RunningFindings


def _is_unchosen(area: HFOArea, kinds: list[str]) -> bool:
    """Say whether an area's settings are only the defaults for a result with these kinds."""
    is_default_kind = area.kind in (AUTO, FRANDR, *kinds[:1])
    return is_default_kind and area.get_params() == HFOArea(area.kind).get_params()


class ReviewedResult:
    """A result with its review, whose rates follow each decision without a pass over all events."""

    def __init__(
        self, events: HFOEvents, folder: Path | None = None, rater: str | None = None
    ) -> None:
        self.events = events
        self.folder = folder
        self.review = Review(events, folder, rater)
        self.table = events.to_data_frame()
        self.rows = self.table.groupby("channel").indices
        self.kinds = list(filter(events.covers, (FRANDR, RIPPLE, FAST_RIPPLE, HFO, *SPIKE_KINDS)))
        account = None if folder is None else SavedAccount(folder)
        #: How the area was drawn when the result was written, if it says.
        self.saved_area = None if account is None else account.area()
        #: What the analysis warned of.
        self.warnings = [] if account is None else account.warnings()
        self._detected = count_all(events)
        self._running = RunningFindings(self.review, self._detected)
        self._totals: dict[str, pd.DataFrame] = {}
        self._unsaved = {rater_key(rater): self.review}

    def first_area(self, present: HFOArea) -> HFOArea:
        """Return the area that the result was written with, unless another was chosen."""
        if self.saved_area is not None and _is_unchosen(present, self.kinds):
            return self.saved_area
        if self.kinds and present.kind not in (AUTO, *self.kinds):
            return present.with_kind(self.kinds[0])
        return present

    def area_to_open_with(self, present: HFOArea) -> HFOArea:
        """Return the leading marker's area, if one leads and nobody has chosen another."""
        if self.saved_area is not None or not _is_unchosen(present, self.kinds):
            return present
        auto = HFOArea(AUTO)
        return auto if self.findings(auto).channels else present

    def findings(self, area: HFOArea, patient: Patient | None = None) -> Findings:
        """Return the findings of the reviewed events, by default with the result's own labels."""
        return self._running.findings(area, patient)

    def for_rater(self, rater: str | None) -> Self:
        """Return the same result with another rater's review."""
        other = copy.copy(self)
        if self.folder is not None:
            other.review = Review(self.events, self.folder, rater)
        else:  # without a folder, each rater's work is kept here for their return
            fresh = Review(self.events, None, rater)
            other.review = self._unsaved.setdefault(rater_key(rater), fresh)
        other._running = RunningFindings(other.review, self._detected)
        return other

    def raters(self) -> dict[str | None, int | None]:
        """Return who has a review of this result, with how many actions; None if it is damaged."""
        if self.folder is not None:
            return saved_reviews(self.folder)
        reviews = self._unsaved.values()
        return {review.rater: len(review.state.fits) for review in reviews if review.state.fits}

    def raters_sentence(self) -> str:
        """Say whose reviews there are, and how to see one that is not shown. Empty if none."""
        raters = self.raters()
        if not raters:
            return ""
        is_shown = rater_key(self.review.rater) in map(rater_key, raters)
        advice = "" if is_shown else " None of these is shown: choose one beside Rater."
        return f"This result was reviewed by {raters_listed(raters)}.{advice}"

    def reviews(self) -> list[Review]:
        """Return this review, and then those that other raters have made of the same result."""
        if self.folder is None:
            others = list(self._unsaved.values())
            return [self.review, *(other for other in others if other is not self.review)]
        own = rater_key(self.review.rater)
        names = [name for name in saved_raters(self.folder) if name != own]
        return [self.review, *(Review(self.events, self.folder, name) for name in names)]

    def counts(self, area: HFOArea) -> dict[str, Counts]:
        """Return `count_all` of the reviewed events that count towards an area."""
        return self._running.counts() if area.query is None else dict(self.findings(area).counts)

    def rates(self, kind: str) -> pd.DataFrame:
        """Return the reviewed `interval_rates` of all channels."""
        return self._running.counts()[kind].rates

    def focal(self, kind: str) -> bool:
        """Say whether any channel stands out after the review, as `Area.focal` does."""
        area = self.findings(HFOArea(kind)).area
        return area is not None and bool(area.focal)

    def has_detections(self, kind: str) -> bool:
        """Say whether the detector found any event of a kind."""
        return kind in self._detected and bool(self._detected[kind].by_channel.any())

    def estimates(self, kind: str) -> pd.DataFrame | None:
        """Return `metrics.sample_precision`, or None if no sample of the kind has a verdict."""
        sampled = self.review.state.sampled(kind) if kind in REVIEWED_KINDS else {}
        if not sampled:
            return None
        if kind not in self._totals:
            self._totals[kind] = detected_totals(self.events, kind)
        return estimates_from(sampled, self._totals[kind], DEFAULT_LEVEL)

    @property
    def row_count(self) -> int:
        """The number of events, detected and added. Spikes and candidates have rows below 0."""
        return len(self.table) + len(self.review.state.marked_rows)

    def rows_on(self, channel: str | None) -> np.ndarray:
        """Return the rows of a channel's detected events, and then those of its added ones."""
        state = self.review.state
        added = [n for n in state.marked_rows.values() if state.revisions[n].channel == channel]
        return np.concatenate([self.rows.get(channel, np.zeros(0, int)), np.array(added, int)])

    def rows_between(
        self, recording: RecordingName | None, channels: Iterable[str], start: float, stop: float
    ) -> pd.DataFrame:
        """Return the events in a stretch as they now stand; see `Review.rows_between`."""
        return self.review.rows_between(recording, channels, start, stop)

    def read_stretches(self) -> pd.DataFrame:
        """Return the stretches that were read whole; see `Review.read_stretches`."""
        return self.review.read_stretches()

    def decide(self, row: int, verdict: str, *, sample: str | None = None) -> None:
        """Record and save a verdict; see `Review.decide`."""
        self.review.decide(row, verdict, sample=sample)

    def mark(
        self,
        recording: RecordingName | None,
        channel: str,
        onset: float,
        duration: float,
        kind: str,
    ) -> int:
        """Add a missed event, and return its row; see `Review.mark`."""
        return self.review.mark(recording, channel, onset, duration, kind)

    def move(self, row: int, onset: float, duration: float) -> None:
        """Change an event's bounds; see `Review.move`."""
        self.review.move(row, onset, duration)

    def mark_read(
        self, recording: RecordingName | None, channels: Iterable[str], start: float, stop: float
    ) -> None:
        """Record a stretch as read whole; see `Review.mark_read`."""
        self.review.mark_read(recording, channels, start, stop)

    def undo(self) -> int | None:
        """Take back the last action, and return its row; see `Review.undo`."""
        return self.review.undo()
