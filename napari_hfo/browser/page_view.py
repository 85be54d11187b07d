"""Keeping the drawn page in step with the reader's position and settings."""

from pathlib import PureWindowsPath

from qtpy.QtCore import QSignalBlocker, Qt, QTimer, Signal
from qtpy.QtWidgets import QGridLayout, QScrollBar, QWidget

from mne_hfo_plugin.core.layout import layout_of_events
from mne_hfo_plugin.preprocessing.reopening import ChangedRecordingError, MovedRecordingError
from mne_hfo_plugin.workflows.browsing.marking import Marking
from mne_hfo_plugin.workflows.browsing.overlays import Overlays
from mne_hfo_plugin.workflows.browsing.pages import Page, PageRequest
from mne_hfo_plugin.workflows.browsing.position import MOST_BLINDED_CHANNELS, Position
from mne_hfo_plugin.workflows.reviewed_result import ReviewedResult

from .canvas import PageCanvas
from .controls import Controls
from .loader import PageLoader
from .night_bar import NightBar

_READING = "Reading the signal…"
_NO_EVENTS = "There are no events yet. Run a detector, or open a result."
#: A page that takes longer than this many ms to come is waited for on a blank canvas.
_PATIENCE_MS = 500
_LOOKOUT_MS = 250  # how often to see whether a missing recording has been found


class Session:
    """What the browser holds of one rater's review of one result."""

    def __init__(self, findings: ReviewedResult, position: Position) -> None:
        self.findings = findings
        self.position = position
        self.overlays = Overlays(findings)
        self.marking = Marking(findings)


class PageView(QWidget):
    """The controls, the canvas and the overview. Change `session.position`, then call `read`."""

    #: The page or its overlay has changed.
    drawn = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.blinded = False
        self.controls = Controls()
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
        grid.addWidget(self.canvas, 1, 0)
        grid.addWidget(self.scroll_bar, 1, 1)
        grid.addWidget(self.night, 2, 0)
        grid.setRowStretch(1, 1)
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

    def set_blinded(self, blinded: bool) -> None:
        """Hide, or bring back, what tells a channel's place. Then call `redraw` and `read`."""
        if blinded == self.blinded:
            return
        self.blinded = blinded
        if self.session is not None:
            self.session.position.set_blinded(blinded)
        self.scroll_bar.setVisible(not blinded)
        self.controls.limit_count(MOST_BLINDED_CHANNELS if blinded else None)

    def open(self, findings: ReviewedResult | None) -> None:
        """Show a result. With another rater's review of the same one, the page stays."""
        before = self.session
        self.canvas.select(None)
        if findings is not None and before and before.findings.events is findings.events:
            self.session = Session(findings, before.position)
            return
        self.session = None
        if findings is not None:
            layout = layout_of_events(findings.events)
            seconds = self.controls.seconds.currentData()
            count = self.controls.count.currentData()
            self.session = Session(findings, Position(findings.events, layout, seconds, count))
            self.session.position.set_blinded(self.blinded)
        self.controls.unfit_gains(even_if_set_by_hand=True)
        self._clear(_READING if findings else _NO_EVENTS)

    def read(self, *, refit: bool = False) -> None:
        """Ask for the page at the position, unless that is the one drawn or on its way.

        With `refit`, a new page sets the gains, unless the reader has.
        """
        if self.session is None or not self.isVisible():
            return
        position = self.session.position
        traces = self.controls.display(self.blinded).traces
        request = position.request(self.canvas.columns_for(len(position.shown), traces))
        if request != self._wanted:
            if refit:
                self.controls.unfit_gains(even_if_set_by_hand=False)
            self._request(position, request)
        self._show_position(position)

    def _request(self, position: Position, request: PageRequest) -> None:
        if self._wanted is not None and self._wanted.recording != request.recording:
            self._clear(_READING)
        self._wanted = request
        if request.channels:
            self._loader.request(position.events, request)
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
        names = position.events.recordings
        self.controls.list_recordings(names, names.index(position.recording), self.blinded)
        self.controls.show_start(position.start, position.coverage.duration)
        with QSignalBlocker(self.scroll_bar):
            self.scroll_bar.setRange(0, len(position.channels) - len(position.shown))
            self.scroll_bar.setPageStep(len(position.shown))
            if position.shown:
                self.scroll_bar.setValue(position.channels.index(position.shown[0]))
        place = (position.recording, position.chosen)
        if self.session is not None and place != self._overview_of:
            self._overview_of = place
            density = self.shows_detections and not self.blinded
            self.night.show_night(self.session.overlays.of_night(*place, density=density))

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
        overlay = session.overlays.of_page(
            page.request,
            blinded=self.blinded,
            detections=self.shows_detections,
            own=session.marking.own,
        )
        display = self.controls.display(self.blinded)
        self.canvas.show_page(page, overlay, display, session.position.layout)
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
        if link and isinstance(error, MovedRecordingError | ChangedRecordingError):
            what = "has moved" if isinstance(error, MovedRecordingError) else "has changed"
            file_name = PureWindowsPath(link["path"]).name  # this splits every system's paths
            subject = "The recording" if self.blinded else file_name
            return f"{subject} {what}. Find it from the HFO panel, or drop it on that window."
        if self.blinded:
            return "The signal cannot be read. End the blinding to see why."
        return str(error)

    def _look_for_recording(self) -> None:
        """Read the page once the panel has found its recording, of which no signal tells."""
        position = self.session.position if self.session else None
        if position is None or self._fault is None or position.recording in position.events.signals:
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
