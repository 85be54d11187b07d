"""Letting gestures and keys change the review, but only on what the reader can see."""

from collections.abc import Callable

from qtpy.QtCore import QObject

from mne_hfo_plugin.core.errors import HFOError, ReadError
from mne_hfo_plugin.core.events.kinds import BANDS, LABELS, RIPPLE
from mne_hfo_plugin.viewing.browsing.marking import Marking
from mne_hfo_plugin.viewing.browsing.overlays import PageEvent
from mne_hfo_plugin.viewing.browsing.pages import Page

from .canvas import PageCanvas
from .footer import Footer
from .link import PanelLink
from .page_view import PageView

_HIDDEN_REASON = "The review's file cannot be written. End the blinding and try again to see why."
_OTHER_MONTAGE = "Events are marked and judged only in the montage “as analysed”."
_NO_EVENTS = "There are no events yet. Press T to tag time, or run a detection."

#: Changes the review, and returns the row to select and a sentence for the reader.
Change = Callable[[Marking, Page], tuple[int | None, str]]


class Editing(QObject):
    """Marks, moves, verdicts, pages read and undo. Each says in the footer what came of it."""

    def __init__(self, view: PageView, link: PanelLink, footer: Footer) -> None:
        super().__init__(view)
        self._view = view
        self._canvas = view.canvas
        self._link = link
        self._footer = footer

    def add(self, trace: str, channel: str, start: float, stop: float) -> None:
        """Mark a missed event."""

        def change(marking: Marking, page: Page) -> tuple[int | None, str]:
            check_can_judge(self._canvas)
            unseen = not self._view.shows_detections
            return marking.add(page, trace, channel, start, stop, unseen=unseen)

        self._apply(change)

    def move(self, event: PageEvent, start: float, stop: float) -> None:
        """Give an event new bounds."""

        def change(marking: Marking, page: Page) -> tuple[int | None, str]:
            check_can_judge(self._canvas)
            return event.row, marking.move(page, event.row, event.channel, start, stop)

        self._apply(change)

    def decide(self, verdict: str) -> None:
        """Judge the selected event. If the panel's sample waits for it, it counts there."""
        event = self._canvas.selected_event()
        sample = None if event is None else self._link.sample_awaiting(event.row)

        def change(marking: Marking, page: Page) -> tuple[int | None, str]:
            if event is None:
                raise HFOError("No event on this page is selected. Click one, or press N.")
            check_can_judge(self._canvas)
            if sample is None:
                return event.row, marking.decide(event.row, verdict)
            marking.result.decide(event.row, verdict, sample=sample)
            return event.row, "The verdict counts in the sample."

        if self._apply(change) and sample is not None:
            self._link.continue_sample()

    def read_whole(self) -> None:
        """Record that the page was read whole."""

        def change(marking: Marking, page: Page) -> tuple[int | None, str]:
            check_can_read(self._canvas, page)
            return None, marking.read_whole(page)

        self._apply(change)

    def undo(self) -> None:
        """Take back the last change, and show its event."""
        review = self._view.review
        if review is None:
            return
        try:
            row, text = review.marking.undo()
        except (HFOError, OSError) as error:
            self._refuse("Not undone.", error)
            return
        if row is not None and not review.result.review.has_row(row):
            row = None  # it was a mark
        if row is not None and all(event.row != row for event in self._canvas.drawn_events()):
            self._link.reveal(row)
        self._link.report_change(row)
        self._footer.say(text)

    def _apply(self, change: Change) -> bool:
        """Make a change, and return whether it was recorded."""
        review = self._view.review
        page = self._canvas.page
        try:
            if page is None:
                raise HFOError("No signal is drawn.")
            if review is None:
                raise HFOError(_OTHER_MONTAGE if self._view.result else _NO_EVENTS)
            if not self._view.is_current:
                raise HFOError("The page was not drawn yet. Do it again.")
            row, text = change(review.marking, page)
        except (HFOError, OSError) as error:
            self._refuse("Not recorded.", error)
            return False
        self._link.report_change(row)
        unsaved = "" if review.result.folder else " Not saved: these events have no folder."
        self._footer.say(text + unsaved)
        return True

    def _refuse(self, outcome: str, error: Exception) -> None:
        may_name_files = isinstance(error, ReadError | OSError)
        reason = _HIDDEN_REASON if may_name_files and self._view.blinded else str(error)
        self._footer.say(f"{outcome} {reason}", refusal=True)


#: Pixels a second at which a cycle of the slowest ripple takes two pixels.
_LEAST_TO_JUDGE = 2 * BANDS[RIPPLE][0]
#: Pixels a second at which a cycle of the fastest ripple takes two pixels.
_LEAST_TO_READ = 2 * BANDS[RIPPLE][1]
#: Pixels for each channel, at which every row still has its name beside it.
_LEAST_ROW_TO_READ = 12


def check_can_judge(canvas: PageCanvas) -> None:
    """Raise `HFOError` if the page is too long for a single event to be seen."""
    _check_time_base(canvas, _LEAST_TO_JUDGE)


def check_can_read(canvas: PageCanvas, page: Page) -> None:
    """Raise `HFOError` unless every HFO on the page could have been seen."""
    for band in BANDS:
        if page.carries(band) and band not in canvas.display.traces:
            raise HFOError(f"The {LABELS[band]} traces are switched off. Switch them on.")
    _check_time_base(canvas, _LEAST_TO_READ)
    if canvas.drawn_panes[0].row_height < _LEAST_ROW_TO_READ:
        raise HFOError("The traces are too small to see HFOs. Show fewer channels.")


def _check_time_base(canvas: PageCanvas, least: float) -> None:
    if not canvas.drawn_panes:
        raise HFOError("No trace is drawn. Switch on the raw one.")
    pane = canvas.drawn_panes[0]
    if pane.pixels_per_second < least:
        longest = int(100 * pane.rect.width() / least) / 100
        raise HFOError(f"The page is too long to see HFOs. Choose one of {longest:g} s or less.")
