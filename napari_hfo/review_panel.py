"""Stepping through a channel's events, and judging them by key."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QSize, Qt, QTimer, Signal
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.preprocessing.reopening import ChangedRecordingError, MovedRecordingError
from mne_hfo_plugin.viz.events import draw_event, event_view, label_event
from mne_hfo_plugin.workflows.reviewed_result import ReviewedResult

_VERDICTS = {
    Qt.Key_A: ("Accept (A)", "accepted"),
    Qt.Key_R: ("Reject (R)", "rejected"),
    Qt.Key_S: ("On a spike (S)", "spike"),
    Qt.Key_1: ("Ripple (1)", "ripple"),
    Qt.Key_2: ("Fast ripple (2)", "fast_ripple"),
    Qt.Key_3: ("FRandR (3)", "frandr"),
}
_BUTTON_ROWS = (
    (Qt.Key_A, Qt.Key_R, Qt.Key_S, Qt.Key_U),
    (Qt.Key_Left, Qt.Key_1, Qt.Key_2, Qt.Key_3, Qt.Key_Right),
)
# The plot's margins are in inches, for its text does not shrink with the panel.
_TOP_MARGIN = 0.36  # two lines of title
_BOTTOM_MARGIN = 0.34  # the ticks and the axis' name
_LEFT_MARGIN = 0.8  # ticks of five characters, and two lines of name
_RIGHT_MARGIN = 0.1
_LEAST_PLOT_HEIGHT = 220  # pixels at which the three axes' names just fit


class ReviewPanel(QWidget):
    """One event at a time. Its signal is read in a thread."""

    decided = Signal()
    moved = Signal(str)
    recording_wanted = Signal()
    row_shown = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.findings: ReviewedResult | None = None
        self.rows, self.position = np.zeros(0, int), 0
        self._pool = ThreadPoolExecutor(1, "hfo-event")
        self._reading: tuple[Future[Any], Any] | None = None
        self._drawn = False
        self._fault = ""
        self._announced: int | None = None
        self._timer = QTimer(self, interval=15, timeout=self._draw)
        # Keys pressed during the drawing wait in a queue. This lets them be refused first.
        self._settling = QTimer(self, singleShot=True, interval=30, timeout=self._on_drawn)
        self.canvas = FigureCanvasQTAgg(Figure(figsize=(3.5, 3)))
        self.canvas.setMinimumHeight(_LEAST_PLOT_HEIGHT)
        self.canvas.setFocusProxy(self)
        self._axes = self.canvas.figure.subplots(3)
        self.canvas.mpl_connect("resize_event", self._keep_margins)
        self.find_recording = QPushButton("Find the recording…", focusPolicy=Qt.NoFocus)
        self.find_recording.clicked.connect(lambda: self.recording_wanted.emit())
        self.status = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        #: The button's text and the action of each key.
        self.commands = {
            key: (text, partial(self.decide, verdict)) for key, (text, verdict) in _VERDICTS.items()
        }
        self.commands |= {
            Qt.Key_Left: ("←", partial(self.step, -1)),
            Qt.Key_Right: ("→", partial(self.step, 1)),
            Qt.Key_U: ("Undo (U)", self.undo),
        }
        self._lay_out()
        self.setFocusPolicy(Qt.StrongFocus)
        self.open(None, None)

    def _lay_out(self) -> None:
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.status)
        QVBoxLayout(self.canvas).addWidget(self.find_recording, alignment=Qt.AlignCenter)
        for keys in _BUTTON_ROWS:
            row = QHBoxLayout()
            column.addLayout(row)
            for key in keys:
                text, action = self.commands[key]
                button = QPushButton(text, focusPolicy=Qt.NoFocus)
                button.clicked.connect(lambda _=False, action=action: action())
                row.addWidget(button)

    def minimumSizeHint(self) -> QSize:
        """Count every line of a wrapped status, which a splitter would lay over the plot."""
        least = super().minimumSizeHint()
        height = self.layout().minimumHeightForWidth(max(self.width(), least.width()))
        return QSize(least.width(), max(height, least.height()))

    def _keep_margins(self, event: Any) -> None:
        figure = self.canvas.figure
        width, height = figure.get_size_inches()
        if width > _LEFT_MARGIN + _RIGHT_MARGIN and height > _TOP_MARGIN + _BOTTOM_MARGIN:
            figure.subplots_adjust(
                left=_LEFT_MARGIN / width,
                right=1 - _RIGHT_MARGIN / width,
                bottom=_BOTTOM_MARGIN / height,
                top=1 - _TOP_MARGIN / height,
            )

    def open(self, findings: ReviewedResult | None, channel: str | None) -> None:
        """Show a channel's first event that has no verdict."""
        self.findings = findings
        self.rows = findings.rows_on(channel) if findings else np.zeros(0, int)
        judged = np.isin(self.rows, findings.review.decided().index if findings else [])
        self.position = int(judged.argmin()) if len(judged) else 0
        self._show(f"{channel} has no events." if channel else "Click a contact or a channel.")

    def step(self, count: int) -> None:
        """Move to a later or an earlier event."""
        if len(self.rows):
            self.position = int(np.clip(self.position + count, 0, len(self.rows) - 1))
            self._show()

    def decide(self, verdict: str) -> None:
        """Save a verdict on the event that is drawn, and move on."""
        if self.loading:  # nobody can judge what they have not seen
            self.status.setText("Not recorded: the event was not drawn yet. Press the key again.")
        elif self._fault:
            self.status.setText(f"Not recorded. {self._fault}")
        elif self.findings and self._drawn:
            try:
                self.findings.decide(self.rows[self.position], verdict)
            except (HFOError, OSError) as error:
                self.status.setText(f"Not saved: {error}")
                return
            self.decided.emit()
            self.step(1)

    def undo(self) -> None:
        """Take back the last verdict, and show its event."""
        try:
            row = self.findings.undo() if self.findings else None
        except (HFOError, OSError) as error:
            self.status.setText(f"Not undone: {error}")
            return
        self.decided.emit()
        if self.findings and row is not None and self.findings.review.has_row(row):
            self.show_row(row)
        elif self.findings and self.row is not None and not self.findings.review.has_row(self.row):
            self.rows = self.rows[self.rows != self.row]
            self.position = max(self.position - 1, 0)
            self._show()

    def show_row(self, row: int) -> None:
        """Go to an event, whether or not it is in the queue."""
        if self.findings is None:
            return
        channel = self.findings.review.event(row)["channel"]
        self.moved.emit(channel)
        self.rows = self.findings.rows_on(channel)
        self.position = self.rows.tolist().index(row)
        self._show()

    @property
    def row(self) -> int | None:
        """The row of the event that is shown, or None."""
        return int(self.rows[self.position]) if len(self.rows) else None

    @property
    def loading(self) -> bool:
        """Whether the event's signal is still being read or drawn."""
        return self._reading is not None or self._settling.isActive()

    def _show(self, if_none: str = "") -> None:
        if self._reading:
            self._reading[0].cancel()
        self._reading = None
        self._settling.stop()
        self._drawn = False
        self._fault = ""
        self.find_recording.hide()
        if not (self.findings and len(self.rows)):
            self._announced = None
            self.status.setText(if_none)
            self._blank()
            return
        event = self.findings.review.event(self.rows[self.position])
        saved = "" if self.findings.folder else " Not saved: these events have no folder."
        place = f"{self.position + 1} of {len(self.rows)}, in {event['recording']}"
        self.status.setText(f"{place}: {event.get('review', 'unreviewed')}.{saved}")
        self._reading = self._pool.submit(event_view, self.findings.events, event), event
        self._timer.start()
        if self.row != self._announced:
            self._announced = self.row
            self.row_shown.emit(self.row)

    def _blank(self) -> None:
        for ax in self._axes:
            ax.set_visible(False)
        self.canvas.draw_idle()

    def _draw(self) -> None:
        if self._reading and not self._reading[0].done():
            return
        self._timer.stop()
        if self._reading:
            (future, event), self._reading = self._reading, None
            try:
                view = future.result()
            except (HFOError, OSError) as error:
                self._show_fault(error, event["recording"])
                return
            except Exception:
                self._blank()  # or the last event would stand for this one
                raise
            for ax in self._axes:
                for artist in (*ax.lines, *ax.images, *ax.patches):  # far quicker than clear()
                    artist.remove()
                ax.set_visible(True)
                ax.relim()
            draw_event(self._axes, view, event)
            label_event(self._axes)
            self._axes[-1].set_xlabel("ms from onset", size=8, labelpad=1)
            self._axes[0].set_ylabel("Raw\n(µV)")  # on one line, the two names would overlap
            self._axes[1].set_ylabel("Filtered\n(µV)")
            self.canvas.draw()
            self.canvas.repaint()
            self._settling.start()

    def _on_drawn(self) -> None:
        self._drawn = True

    def _show_fault(self, error: Exception, recording: Any) -> None:
        link = self.findings.events.coverage[recording].link if self.findings else None
        self._fault = str(error)
        if link and isinstance(error, MovedRecordingError | ChangedRecordingError):
            what = "has moved" if isinstance(error, MovedRecordingError) else "has changed"
            file_name = PureWindowsPath(link["path"]).name  # this splits every system's paths
            self._fault = f"{file_name} {what}. Find the recording, or drop it on the window."
        self.status.setText(self._fault)
        self.find_recording.setVisible(link is not None)
        self._blank()
