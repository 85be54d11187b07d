"""Stepping through a channel's events, and judging them by key."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QEvent, Qt, QTimer, Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.viz.events import draw_event, event_view, label_event
from mne_hfo_plugin.workflows.case import Findings

_VERDICTS = {
    Qt.Key_A: ("Accept (A)", "accepted"),
    Qt.Key_R: ("Reject (R)", "rejected"),
    Qt.Key_S: ("On a spike (S)", "spike"),
    Qt.Key_1: ("Ripple (1)", "ripple"),
    Qt.Key_2: ("Fast ripple (2)", "fast_ripple"),
    Qt.Key_3: ("FRandR (3)", "frandr"),
}


class ReviewPanel(QWidget):
    """One event at a time. Its signal is read in a thread."""

    decided = Signal()
    moved = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.findings: Findings | None = None
        self.rows, self.position = np.zeros(0, int), 0
        self._pool = ThreadPoolExecutor(1, "hfo-event")
        self._reading: tuple[Future[Any], Any] | None = None
        self._timer = QTimer(self, interval=15, timeout=self._draw)
        self.canvas = FigureCanvasQTAgg(Figure(figsize=(3.5, 3)))
        self.canvas.setMinimumHeight(230)
        self.canvas.setFocusProxy(self)
        self._axes = self.canvas.figure.subplots(
            3, gridspec_kw={"left": 0.15, "right": 0.98, "top": 0.88, "bottom": 0.12}
        )
        self.status = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        self._actions = {
            key: (text, partial(self.decide, verdict)) for key, (text, verdict) in _VERDICTS.items()
        }
        self._actions |= {
            Qt.Key_Left: ("Previous (←)", partial(self.step, -1)),
            Qt.Key_Right: ("Next (→)", partial(self.step, 1)),
            Qt.Key_U: ("Undo (U)", self.undo),
        }
        column, buttons = QVBoxLayout(self), QGridLayout()
        column.setContentsMargins(0, 0, 0, 0)
        for number, (text, action) in enumerate(self._actions.values()):
            button = QPushButton(text, focusPolicy=Qt.NoFocus)
            button.clicked.connect(lambda _=False, action=action: action())
            buttons.addWidget(button, *divmod(number, 3))
        column.addWidget(self.canvas, 1)
        column.addWidget(self.status)
        column.addLayout(buttons)
        self.setFocusPolicy(Qt.StrongFocus)
        self.open(None, None)

    def open(self, findings: Findings | None, channel: str | None) -> None:
        """Show a channel's first event that has no verdict."""
        self.findings = findings
        self.rows = findings.rows.get(channel, np.zeros(0, int)) if findings else np.zeros(0, int)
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
        elif self.findings and len(self.rows):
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
        if self.findings and row is not None:
            channel = self.findings.table.at[row, "channel"]
            self.decided.emit()
            self.moved.emit(channel)
            self.rows = self.findings.rows[channel]
            self.position = int(np.searchsorted(self.rows, row))
            self._show()

    @property
    def loading(self) -> bool:
        """Whether the event's signal is still being read."""
        return self._reading is not None

    def _show(self, if_none: str = "") -> None:
        if self._reading:
            self._reading[0].cancel()
        self._reading = None
        if not (self.findings and len(self.rows)):
            self.status.setText(if_none)
            self._blank()
            return
        row, decided = self.rows[self.position], self.findings.review.decided()
        event = (decided if row in decided.index else self.findings.table).loc[row]
        saved = "" if self.findings.folder else " Not saved: these events have no folder."
        place = f"{self.position + 1} of {len(self.rows)}, in {event['recording']}"
        self.status.setText(f"{place}: {event.get('review', 'unreviewed')}.{saved}")
        self._reading = self._pool.submit(event_view, self.findings.events, event), event
        self._timer.start()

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
                self.status.setText(str(error))
                self._blank()
                return
            for ax in self._axes:
                for artist in (*ax.lines, *ax.images, *ax.patches):  # far quicker than clear()
                    artist.remove()
                ax.set_visible(True)
                ax.relim()
            draw_event(self._axes, view, event)
            label_event(self._axes)
            self._axes[-1].set_xlabel("ms from onset", size=8, labelpad=1)
            self.canvas.draw_idle()

    def event(self, event: Any) -> bool:
        """Take our keys before napari's own shortcuts do."""
        if event.type() in (QEvent.ShortcutOverride, QEvent.KeyPress):
            control = event.modifiers() & Qt.ControlModifier
            key = {Qt.Key_Z: Qt.Key_U}.get(event.key()) if control else event.key()
            if key in self._actions:
                event.accept()
                if event.type() == QEvent.KeyPress:
                    self._actions[key][1]()
                return True
        return super().event(event)
