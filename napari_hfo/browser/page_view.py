"""Keeping the drawn page in step with the reader's position and settings."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtCore import QSignalBlocker, Qt, QTimer, Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QScrollBar, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.preprocessing.reopening import ChangedRecordingError, MovedRecordingError
from mne_hfo_plugin.viewing.browsing.overlays import night_without_events, page_without_events
from mne_hfo_plugin.viewing.browsing.pages import Page, PageRequest
from mne_hfo_plugin.viewing.browsing.position import MOST_BLINDED_CHANNELS, Position
from mne_hfo_plugin.viewing.browsing.scales import clock_offset, clock_text
from mne_hfo_plugin.viewing.browsing.session import AS_ANALYSED, Reviewing, Session
from mne_hfo_plugin.viewing.browsing.sources import RecordingFiles
from mne_hfo_plugin.viewing.browsing.tagging import Tag
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.workflows.moved_recordings import lost_recording_text

from . import style
from .arrangement import Display
from .canvas import PageCanvas
from .controls import Controls
from .loader import PageLoader
from .night_bar import NightBar

_READING = "Reading the signal…"
_NOTHING_OPEN = "No signal is open. On the page Detect, choose a recording and press Look."
_OTHER_MONTAGE = (
    "This is the montage “{}”, and not the signal that was analysed. Events are shown, marked and "
    "judged only in “as analysed”."
)
#: A page that takes longer than this many ms to come is waited for on a blank canvas.
_PATIENCE_MS = 500
_LOOKOUT_MS = 250  # how often to see whether a missing recording has been found


class PageView(QWidget):
    """The controls, the canvas and the overview. Change `session.position`, then call `read`."""

    #: The page or its overlay has changed.
    drawn = Signal()
    #: Another patient's recordings, or none, have been opened.
    opened = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.blinded = False
        self.controls = Controls()
        self.banner = QLabel(self, textFormat=Qt.PlainText, wordWrap=True, margin=3, visible=False)
        self.banner.setStyleSheet(f"background: {style.WARNING.name()}; color: white")
        self.canvas = PageCanvas()
        self.night = NightBar()
        self.scroll_bar = QScrollBar(Qt.Vertical, focusPolicy=Qt.NoFocus)
        self._loader = PageLoader(self)
        self._wanted: PageRequest | None = None
        self._fault: Exception | None = None
        self._overview_of: tuple[object, ...] = ()
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS, timeout=self._wait)
        self._lookout = QTimer(self, interval=_LOOKOUT_MS, timeout=self._look_for_recording)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.controls, 0, 0, 1, 2)
        grid.addWidget(self.banner, 1, 0, 1, 2)
        grid.addWidget(self.canvas, 2, 0)
        grid.addWidget(self.scroll_bar, 2, 1)
        grid.addWidget(self.night, 3, 0)
        grid.setRowStretch(2, 1)
        self._loader.loaded.connect(self._on_page)
        self._loader.failed.connect(self._on_fault)
        self.canvas.resized.connect(self.read)
        self.controls.display_changed.connect(self._on_display)

    @property
    def is_current(self) -> bool:
        """Whether the page that was last asked for is on the screen."""
        return self.canvas.is_seen and not self._loader.busy

    @property
    def shows_detections(self) -> bool:
        """Whether the detector's events are switched on."""
        return self.controls.detections.isChecked()

    @property
    def review(self) -> Reviewing | None:
        """The review, while its events' own signal is shown."""
        return self.session.shown_review if self.session else None

    @property
    def result(self) -> ReviewedResult | None:
        """The result that is open, in whichever montage; None during a first look."""
        return self.session.review.result if self.session and self.session.review else None

    def set_blinded(self, blinded: bool) -> None:
        """Hide, or bring back, what tells a channel's place. Then call `redraw` and `read`."""
        if blinded == self.blinded:
            return
        self.blinded = blinded
        if self.session is not None:
            self.session.position.set_blinded(blinded)
        if blinded:
            self.controls.tagging.setChecked(False)
            if self.result is not None and self.review is None:
                self.set_montage(AS_ANALYSED)
        self.scroll_bar.setVisible(not blinded)
        self.controls.limit_count(MOST_BLINDED_CHANNELS if blinded else None)
        self._offer_controls()

    def open(self, result: ReviewedResult | None) -> None:
        """Show a result. With another rater's review of the same one, the page stays."""
        before = self.result
        self.canvas.select(None)
        if self.session and result and before and before.events is result.events:
            self.session.review = Reviewing(result)
            return
        self._begin(partial(Session.of_result, result) if result else None, looking=False)

    def look(self, files: RecordingFiles, tags: Path) -> None:
        """Show recordings that have no events, with the tags in a file."""
        self._begin(partial(Session.of_recordings, files, tags), looking=True)
        self.read()

    def _begin(self, make: Callable[[float, int], Session] | None, *, looking: bool) -> None:
        controls = self.controls
        self.session = None
        self._clear(_READING if make else _NOTHING_OPEN)
        controls.suit(looking=looking)
        controls.unfit_gains(even_if_set_by_hand=True)
        try:
            if make is not None:
                self.session = make(controls.seconds.currentData(), controls.count.currentData())
                self.session.position.set_blinded(self.blinded)
        except (HFOError, OSError) as error:
            self._blank(self._fault_text(error))
        self._offer_controls()
        self.opened.emit()

    def set_montage(self, montage: str) -> None:
        """Show a montage, with the tags as they now are. After an error, the present one stays."""
        session = self.session
        if session is None:
            return
        is_another = montage != session.montage
        try:
            session.set_montage(montage)
        finally:
            self._offer_controls()
        self._loader.forget()
        self._wanted = None
        if is_another:
            self.canvas.select(None)
            self._clear(_READING)
        self.redraw()
        self.read(refit=is_another)

    def _offer_controls(self) -> None:
        session = self.session
        montages, montage = (session.montages, session.montage) if session else ([], "")
        self.controls.offer(montages, montage, events=self.review is not None, blinded=self.blinded)
        self.banner.setText(_OTHER_MONTAGE.format(montage))
        self.banner.setVisible(self.result is not None and self.review is None)

    def _display(self) -> Display:
        clock = clock_offset(self.session.position.coverage) if self.session else None
        return self.controls.display(self.blinded, clock)

    def _tags(self) -> list[Tag]:
        return [] if self.session is None or self.blinded else self.session.tags()

    def read(self, *, refit: bool = False) -> None:
        """Ask for the page at the position, unless that is the one drawn or on its way.

        With `refit`, a new page sets the gains, unless the reader has.
        """
        if self.session is None or not self.isVisible():
            return
        position = self.session.position
        columns = self.canvas.columns_for(len(position.shown), self._display().traces)
        request = position.request(columns, self.controls.filters())
        if request != self._wanted:
            if refit:
                self.controls.unfit_gains(even_if_set_by_hand=False)
            self._request(self.session, request)
        self._show_position(position)

    def _request(self, session: Session, request: PageRequest) -> None:
        if self._wanted is not None and self._wanted.recording != request.recording:
            self._clear(_READING)
        self._wanted = request
        if request.channels:
            self._loader.request(session.signal, request)
            if not self._patience.isActive():
                self._patience.start()
        else:
            self._clear("No channel of this recording was analysed.")

    def retry(self) -> None:
        """Read the page again if that failed: its recording may have been found since."""
        if self._fault is not None:
            self._wanted = None
            self.read()

    def redraw(self) -> None:
        """Draw the page again, after the review, the blinding or a setting has changed."""
        self._overview_of = ()
        if self.session is not None:
            self._show_position(self.session.position)
        if self.canvas.page is not None:
            self._draw(self.canvas.page)
        elif self._fault is not None:
            self._on_fault(self._fault)

    def fit_gains(self) -> None:
        """Fit the gains to the page."""
        self.controls.unfit_gains(even_if_set_by_hand=True)
        self.redraw()

    def _on_display(self) -> None:
        self.redraw()
        self.read()

    def _show_position(self, position: Position) -> None:
        """Bring the controls, the scroll bar and the overview to the position."""
        names = position.source.recordings
        self.controls.list_recordings(names, names.index(position.recording), self.blinded)
        self.controls.show_start(position.start, position.coverage.duration)
        with QSignalBlocker(self.scroll_bar):
            self.scroll_bar.setRange(0, len(position.channels) - len(position.shown))
            self.scroll_bar.setPageStep(len(position.shown))
            if position.shown:
                self.scroll_bar.setValue(position.channels.index(position.shown[0]))
        clock = clock_offset(position.coverage)
        duration = position.coverage.duration
        self.controls.show_clock(
            "" if clock is None else clock_text(position.start, clock, duration)
        )
        place = (position.recording, position.chosen)
        if place != self._overview_of:
            self._overview_of = place
            self._show_night(position)

    def _show_night(self, position: Position) -> None:
        tags = self._tags()
        self.controls.list_tags(tags)
        night = night_without_events(position.coverage, position.chosen, tags, blinded=self.blinded)
        if self.review is not None:
            density = self.shows_detections and not self.blinded
            place = (position.recording, position.chosen)
            night = self.review.overlays.of_night(night, *place, density=density)
        self.night.show_night(night, self._display().clock)

    def _on_page(self, page: Page) -> None:
        self._fault = None
        self._patience.stop()
        if self._loader.busy:
            self._patience.start()
        self._draw(page)

    def _draw(self, page: Page) -> None:
        session = self.session
        if session is None:
            return
        if page.request == self._wanted:
            self.controls.fit_gains(page)
        coverage = session.position.coverage
        overlay = page_without_events(coverage, page.request, self._tags(), blinded=self.blinded)
        if self.review is not None:
            overlay = self.review.overlays.of_page(
                overlay,
                page.request,
                blinded=self.blinded,
                detections=self.shows_detections,
                candidates=self.controls.candidates.isChecked(),
                own=self.review.marking.own,
            )
        self.canvas.show_page(page, overlay, self._display(), session.position.layout)
        self.night.show_page((page.request.start, page.request.stop))
        self.drawn.emit()

    def _on_fault(self, error: Exception) -> None:
        self._patience.stop()
        self._fault = error
        if isinstance(error, MovedRecordingError | ChangedRecordingError):
            self._lookout.start()
        self._blank(self._fault_text(error))

    def _fault_text(self, error: Exception) -> str:
        """Say why a page cannot be read. An error's own text may name a file or a channel."""
        link = self.session.position.coverage.link if self.session else None
        if lost := lost_recording_text(error, link, blinded=self.blinded):
            return f"{lost} Find it from the HFO panel, or drop it on that window."
        if self.blinded:
            return "The signal cannot be read. End the blinding to see why."
        return str(error)

    def _look_for_recording(self) -> None:
        """Read the page once the panel has found its recording, of which no signal tells."""
        opened = self.result.events.signals if self.result else {}
        if self.session is None or self._fault is None or self.session.position.recording in opened:
            self._lookout.stop()
            self.retry()

    def _wait(self) -> None:
        if self._loader.busy:
            self._blank(_READING)

    def _clear(self, message: str) -> None:
        """Drop the page that is drawn, and those on their way."""
        self._loader.forget()
        self._wanted = None
        self._fault = None
        self._overview_of = ()
        self.night.show_night(None)
        self.controls.list_recordings([], -1, self.blinded)
        self._blank(message)

    def _blank(self, message: str) -> None:
        self.canvas.show_message(message)
        self.night.show_page(None)
        self.drawn.emit()
