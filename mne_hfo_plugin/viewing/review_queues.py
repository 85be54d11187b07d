"""Which events a rater is shown, and in what order. No Qt."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..core.errors import HFOError
from ..core.events.kinds import HFO, LABELS, SPIKE, SPIKE_RIPPLE
from ..io.reviewing.counts import kinds_counting
from ..io.reviewing.review import KIND_VERDICTS, REJECTED, REVIEWED_KINDS
from ..metrics.raters import COMPARED, name_of, rater_disagreements
from .reviewed_result import ReviewedResult

_NO_SEARCH_FOR_SPIKES = "Spikes were not looked for. Choose another kind."


@dataclass(frozen=True)
class Queue:
    """Events in the order in which they are to be judged.

    Attributes
    ----------
    rows : array of int
        The events, as `Review` numbers them.
    if_empty : str
        What to tell the rater if there are none.
    sample : str or None
        The kind of the random sample that these are, if they are one.
    remarks : dict
        What to say beside some of the rows.
    """

    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    if_empty: str = ""
    sample: str | None = None
    remarks: dict[int, str] = field(default_factory=dict)

    def judged(self, result: ReviewedResult) -> np.ndarray:
        """Say of each row whether it is done. In a sample, only a verdict in its turn counts."""
        state = result.review.state
        if self.sample is None:
            return np.isin(self.rows, state.judged_rows())
        sample = state.samples.get(self.sample)
        return np.isin(self.rows, [] if sample is None else list(sample.judged))

    def start(self, result: ReviewedResult) -> int:
        """Return the position of the first event that is not done, or 0 if all are."""
        return int(self.judged(result).argmin()) if len(self.rows) else 0

    def furthest(self, result: ReviewedResult) -> int:
        """Return the last position that may be shown. No event of a sample may be skipped."""
        if self.sample is None or self.judged(result).all():
            return len(self.rows) - 1
        return self.start(result)


def kind_for_area(result: ReviewedResult, area_kind: str) -> str | None:
    """Return the kind to queue for an area: its own, or every kind if it has no events to judge."""
    if area_kind not in REVIEWED_KINDS or not result.has_detections(area_kind):
        return None
    return area_kind


def channel_queue(result: ReviewedResult, channels: Sequence[str], kind: str | None) -> Queue:
    """Queue some channels' spikes, or their HFOs of a kind or of every kind, channel by channel."""
    place = channels[0] if len(channels) == 1 else "The area"
    if kind == SPIKE and not result.events.covers(SPIKE):
        return Queue(if_empty=_NO_SEARCH_FOR_SPIKES)
    if kind == SPIKE:
        spikes = result.review.state.spikes
        rows = spikes.first + _joined(map(spikes.on, channels))
        return Queue(rows, f"{place} has no spikes. Choose All kinds for its HFOs.")
    rows = _joined(map(result.rows_on, channels))
    if kind is None or not len(rows):
        return Queue(rows, f"{place} has no events.")
    advice = f"{place} has no {LABELS[kind]}s. Choose All kinds for its other events."
    return Queue(_of_kind(result, rows, kind), advice)


def candidate_queue(result: ReviewedResult, first: Sequence[str]) -> Queue:
    """Queue the rejected candidates with their reasons, beginning with those of some channels."""
    candidates = result.review.state.candidates
    positions = _joined(map(candidates.on, dict.fromkeys([*first, *result.events.channels])))
    rows = candidates.first + positions
    if not len(rows):
        return Queue(if_empty="This result has no rejected candidates.")
    reasons = candidates.table["reason"].to_numpy(object)[positions]
    cases = list(zip(reasons, np.isin(candidates.kinds[positions], KIND_VERDICTS), strict=True))
    texts = {
        (reason, has_band): f"Left out as: {reason}. {'A' if has_band else '1, 2 or 3'} rescues it."
        for reason, has_band in set(cases)
    }
    remarks = {row: texts[case] for row, case in zip(rows.tolist(), cases, strict=True)}
    return Queue(rows, remarks=remarks)


def confidence_queue(result: ReviewedResult, kind: str | None, *, least_first: bool) -> Queue:
    """Queue all channels' detections by the detector's confidence. Those without one come last."""
    if kind == SPIKE and not result.events.covers(SPIKE):
        return Queue(if_empty=_NO_SEARCH_FOR_SPIKES)
    listed = result.review.state.listed(kind or HFO)
    table = listed.table
    if len(table) and ("confidence" not in table or table["confidence"].isna().all()):
        return Queue(if_empty="This detector gives no confidence. Choose another queue.")
    positions = table.index.to_numpy()
    if kind != SPIKE:
        positions = _of_kind(result, positions, kind)
    if not len(positions):
        return Queue(if_empty="There are no events of this kind.")
    ordered = table["confidence"].loc[positions].sort_values(ascending=least_first, kind="stable")
    return Queue(listed.first + ordered.index.to_numpy())


def shuffled_queue(result: ReviewedResult, seed: int = 0) -> Queue:
    """Queue every detection in an order that says nothing of its channel, kind or confidence."""
    rows = np.random.default_rng(seed).permutation(len(result.table))
    return Queue(rows, "There are no events.")


def sample_queue(
    result: ReviewedResult, channels: Sequence[str], kind: str | None, size: int
) -> Queue:
    """Draw `size` events from each channel, unless the review has them already, and queue them."""
    kind = kind or HFO
    if not len(channels):
        return Queue(if_empty="The area has no events.")
    sample = result.review.draw_sample(kind, list(channels), size)
    # An earlier draw may have been larger. Its first events on each channel are a sample too.
    is_wanted = sample["channel"].isin(channels) & (sample.groupby("channel").cumcount() < size)
    rows = sample.index[is_wanted].to_numpy()
    return Queue(rows, "There are no events to draw from.", sample=kind)


def disagreement_queue(result: ReviewedResult, kind: str | None) -> Queue:
    """Queue the events on which any two raters differ, each with what the others said.

    An event that only another rater added has no row in this review, so it is counted in a remark.
    """
    own, *others = result.reviews()
    if not others:
        raise HFOError("No other rater has reviewed these events. Type another name under Rater.")
    differing = rater_disagreements([own, *others], kind=kind if kind in COMPARED else HFO)
    elsewhere = differing["added"] & (differing["yes"] != name_of(own))
    count = len(differing[elsewhere].drop_duplicates(["yes", "row"]))
    note = f"Disputed marks that others added are not queued ({count})." if count else ""
    rows = pd.unique(differing.loc[~elsewhere, "row"])
    said: dict[int, list[str]] = {row: [] for row in rows.tolist()}
    for other in others:
        decided = other.decided_spikes() if kind == SPIKE else other.decided()
        decided = decided[decided.index.isin(rows) & (decided.index < len(result.table))]
        for row, verdict, their_kind in decided[["review", "kind"]].itertuples():
            answer = REJECTED if verdict == REJECTED else LABELS[their_kind]
            said[row].append(f"{name_of(other)}: {answer}.")
    remarks = {row: " ".join([*answers, note]).strip() for row, answers in said.items()}
    return Queue(rows, f"The raters agree on every event here. {note}".strip(), remarks=remarks)


def _of_kind(result: ReviewedResult, rows: np.ndarray, kind: str | None) -> np.ndarray:
    """Keep the rows that the detector or the rater gave this kind."""
    if kind is None:
        return rows
    state = result.review.state
    is_detected = rows < len(result.table)
    by_detector = np.zeros(len(rows), bool)
    by_detector[is_detected] = state.counted(kind)[rows[is_detected]]
    by_rater = [
        row
        for row, event in state.revisions.items()
        if kind
        in kinds_counting(event.kind, on_spike=kind == SPIKE_RIPPLE and state.is_on_spike(row))
    ]
    return rows[by_detector | np.isin(rows, by_rater)]


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, int), *parts])
