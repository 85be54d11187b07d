"""The two-way link between the browser and the HFO panel."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from qtpy.QtCore import QObject

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.events import HFOEvents

from ..panel import Panel
from .page_view import PageView


class PanelLink(QObject):
    """Follows the panel's case, channel, event and blinding, and tells it of the reader's own."""

    def __init__(self, panel: Panel, view: PageView) -> None:
        super().__init__(view)
        self._panel = panel
        self._view = view
        self._is_leading = False
        panel.case_shown.connect(self._follow_review)
        panel.refreshed.connect(self._follow_review)
        panel.blinding_changed.connect(self._follow_review)
        panel.choice_changed.connect(self._follow_channel)
        panel.review.row_shown.connect(self._follow_row)
        #: The events that the panel had when it was last heard from.
        self._events: HFOEvents | None = None
        view.controls.set_negative_up(panel.review.negative_up)
        view.controls.polarity_changed.connect(panel.review.set_negative_up)
        panel.review.polarity_changed.connect(self._follow_polarity)
        self.show_result()

    def show_result(self) -> None:
        """Show the panel's result, at its channel and event, in place of anything else."""
        self._view.open(self._panel.case.result)
        self._follow_review()
        self._follow_channel()
        if self._panel.review.row is not None:
            self._follow_row(self._panel.review.row)

    def choose(self, channel: str) -> None:
        """Choose a channel here, and in the panel if it is one of the result's. The time stays."""
        self._view.canvas.select(None)
        self._choose_here(channel)
        if self._view.review is not None:
            with self._leading():
                self._panel.choose(channel)

    def select(self, row: int) -> None:
        """Select an event on the page, and show it in the review."""
        review = self._view.review
        if review is None:
            return
        row = review.result.review.state.rescued.get(row, row)
        channel = review.result.review.event(row)["channel"]
        self._view.canvas.select(row)
        self._choose_here(channel)
        with self._leading():
            if self._is_hidden(row):
                self._panel.choose(channel)
            else:
                self._panel.review.show_row(row)

    def report_change(self, row: int | None) -> None:
        """Have the panel show the review as it now is, at an event if the change concerns one."""
        if row is not None:
            self.select(row)
        with self._leading():
            self._panel.refresh()

    def sample_awaiting(self, row: int) -> str | None:
        """Return the kind of the panel's sample, if a row is its next event to judge."""
        return self._panel.review.sample_awaiting(row)

    def continue_sample(self) -> None:
        """Go to the sample's next event, in the panel and here."""
        self._panel.review.step(1)

    def reveal(self, row: int) -> None:
        """Bring an event onto the page and select it, unless it is a hidden detection."""
        session = self._view.session
        result = self._view.result
        if not (session and result and result.review.has_row(row)) or self._is_hidden(row):
            return
        event = result.review.event(row)
        stop = event["onset"] + event["duration"]
        with suppress(HFOError, OSError):  # another montage cannot be made of every recording
            session.reveal(event["recording"], event["channel"], event["onset"], stop)
        if result.review.state.candidates.has(row) and not self._view.blinded:
            self._view.controls.candidates.setChecked(True)
        self._view.canvas.select(result.review.state.rescued.get(row, row))
        self._view.read(refit=True)
        self._view.drawn.emit()

    def _is_hidden(self, row: int) -> bool:
        result = self._view.result
        is_detection = result is not None and row < len(result.table)
        return is_detection and not self._view.shows_detections

    def _choose_here(self, channel: str) -> None:
        if self._view.session is not None:
            position = self._view.session.position
            if channel in position.shown:
                position.chosen = channel
            else:
                position.choose(channel)
            self._view.read()

    @contextmanager
    def _leading(self) -> Iterator[None]:
        """Keep the page still while the panel answers what the browser itself asked for."""
        was_leading = self._is_leading
        self._is_leading = True
        try:
            yield
        finally:
            self._is_leading = was_leading

    def _take_result(self) -> None:
        """Notice another result, or another rater's review. Any signal may be the first news.

        A first look at a recording goes on until there are new events, or the rater is blinded.
        """
        view = self._view
        result = self._panel.case.result
        events = None if result is None else result.events
        has_new_events = events is not None and events is not self._events
        self._events = events
        if view.session is not None and view.result is None:
            is_outdated = has_new_events or self._panel.blinded
        else:
            is_outdated = result is not view.result
        if is_outdated:
            view.open(result)

    def _follow_review(self) -> None:
        view = self._view
        view.set_blinded(self._panel.blinded)
        self._take_result()
        review = view.session.review if view.session else None
        if review is not None:
            review.overlays.update()
            review.marking.forget_undone()
            selected = view.canvas.selected
            if selected is not None and not review.result.review.has_row(selected):
                view.canvas.select(None)
        view.redraw()
        view.retry()
        view.read()

    def _follow_polarity(self) -> None:
        self._view.controls.set_negative_up(self._panel.review.negative_up)

    def _follow_channel(self) -> None:
        self._take_result()
        session = self._view.session
        channel = self._panel.channel
        if self._is_leading or session is None or session.review is None or channel is None:
            return
        session.choose(channel)
        self._view.read(refit=True)

    def _follow_row(self, row: int) -> None:
        self._take_result()
        if not self._is_leading:
            self.reveal(row)
