"""What a reader's gestures on a page do to the review. Each returns a sentence about it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from ...core import intervals
from ...core.errors import HFOError
from ...core.events.kinds import BANDS, LABELS, RIPPLE
from ...io.reviewing.review import KIND_VERDICTS, REJECTED, SPIKE, UNREVIEWED
from ..reviewed_result import ReviewedResult
from .pages import RAW, TIME_DECIMALS, Page

_UNDONE = {
    "decide": "a verdict",
    "dismiss": "a verdict",
    "mark": "a mark",
    "move": "a change of bounds",
    "read": "a page read whole",
    "sample": "the draw of a sample",
}
_ROUNDING = 10.0**-TIME_DECIMALS  # seconds


class Marking:
    """One rater's changes from the browser. What cannot be done raises `HFOError`.

    Attributes
    ----------
    own : set of int
        The detections that the rater marked while they were hidden.
    """

    def __init__(self, result: ReviewedResult) -> None:
        self.result = result
        self.own: set[int] = set()
        #: For a gesture that took several actions: the number of actions after it, and before.
        self._joined: dict[int, int] = {}

    def add(
        self, page: Page, trace: str, channel: str, start: float, stop: float, *, unseen: bool
    ) -> tuple[int, str]:
        """Mark an event in the band of a trace, and return its row. On the raw one it is a ripple.

        If the detections are `unseen` and one lies there, that one takes the mark's bounds and
        kind. A second event in its place would be counted twice.
        """
        kind = RIPPLE if trace == RAW else trace
        if kind not in page.bands[channel]:
            raise HFOError(f"This channel does not carry the {LABELS[kind]} band.")
        _check_signal(page, channel, start, stop)
        recording = page.request.recording
        there = self.result.rows_between(recording, [channel], start, stop)
        hidden = there[~there["added"] & ~there.index.isin(self.own)] if unseen else there[:0]
        if (there.drop(hidden.index)["review"] != REJECTED).any():
            raise HFOError("An event is there already. Drag its edge, or click it and press 3.")
        if len(hidden):
            row = int(hidden.index[0])
            with self._one_gesture():
                self.result.move(row, start, stop - start)
                self.result.decide(row, kind)
            self.own.add(row)
        else:
            row = self.result.mark(recording, channel, start, stop - start, kind)
        length = _milliseconds(start, stop)
        return row, f"Added a {LABELS[kind]} of {length}. The keys 1, 2 and 3 change its kind."

    def move(self, page: Page, row: int, channel: str, start: float, stop: float) -> str:
        """Give an event new bounds."""
        _check_signal(page, channel, max(start, page.request.start), min(stop, page.request.stop))
        self.result.move(row, start, stop - start)
        return f"The event now starts at {start:.3f} s and lasts {_milliseconds(start, stop)}."

    def decide(self, row: int, verdict: str) -> str:
        """Record a verdict."""
        self.result.decide(row, verdict)
        if verdict in KIND_VERDICTS:
            return f"Accepted as {LABELS[verdict]}."
        return "Accepted, on a spike." if verdict == SPIKE else f"{verdict.capitalize()}."

    def read_whole(self, page: Page) -> str:
        """Record as read the channels and times of a page that show signal in every band."""
        request = page.request
        analysed = self.result.events.coverage[request.recording].spans
        carried = page.bandwidth.carried(BANDS).keys()
        stretches: dict[tuple[float, float], list[str]] = defaultdict(list)
        for channel in request.channels:
            if not carried or page.bands[channel].keys() != carried:
                continue
            for start, stop in intervals.merge(page.live[channel]).tolist():
                if len(intervals.clip(analysed[channel], start, stop)):
                    stretches[start, stop].append(channel)
        if not stretches:
            raise HFOError("This page has no analysed signal.")
        waiting: set[int] = set()
        with self._one_gesture():
            for (start, stop), channels in stretches.items():
                self.result.mark_read(request.recording, channels, start, stop)
                rows = self.result.rows_between(request.recording, channels, start, stop)
                waiting.update(rows.index[rows["review"] == UNREVIEWED])
        count = len(set().union(*stretches.values()))
        on = "1 channel" if count == 1 else f"{count} channels"
        times = f"{min(stretches)[0]:.3f} s to {max(stop for _, stop in stretches):.3f} s"
        return f"Read whole: {on}, {times}. {lacking_verdicts(len(waiting))}"

    def undo(self) -> tuple[int | None, str]:
        """Take back the last gesture or action, and return its row as `Review.undo` does."""
        actions = self.result.review.actions()["action"]
        if actions.empty:
            raise HFOError("There is nothing to undo.")
        before = self._joined.pop(len(actions), len(actions) - 1)
        row = None
        for _ in range(len(actions) - before):
            row = self.result.undo()
        what = _UNDONE[actions.iloc[-1]]
        if row is not None and len(actions) - before > 1:
            self.own.discard(row)
            what = _UNDONE["mark"]
        return row, f"Took back {what}."

    def forget_undone(self) -> None:
        """Forget the gestures that were undone elsewhere, in part or whole."""
        if self._joined:
            count = len(self.result.review.actions())
            self._joined = {end: begin for end, begin in self._joined.items() if end <= count}

    @contextmanager
    def _one_gesture(self) -> Iterator[None]:
        """Let one undo take back all actions that are recorded in this block."""
        before = len(self.result.review.actions())
        yield
        after = len(self.result.review.actions())
        if after > before + 1:
            self._joined[after] = before


def lacking_verdicts(count: int) -> str:
    """Say how many detections on a page have no verdict."""
    if count == 0:
        return "No detection on this page lacks a verdict."
    if count == 1:
        return "1 detection on this page still lacks a verdict."
    return f"{count} detections on this page still lack a verdict."


def _check_signal(page: Page, channel: str, start: float, stop: float) -> None:
    drawn = intervals.length(intervals.clip(page.live[channel], start, stop))
    if drawn < stop - start - _ROUNDING:
        raise HFOError("A part of that time has no signal.")


def _milliseconds(start: float, stop: float) -> str:
    return f"{1e3 * (stop - start):.0f} ms"
