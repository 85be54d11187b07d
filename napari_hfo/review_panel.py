"""Stepping through a queue of events, and judging them by key."""

from collections.abc import Iterable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QSize, Qt, QTimer, Signal
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.viewing.review_queues import Queue, channel_queue
from mne_hfo_plugin.viewing.reviewed_result import ReviewedResult
from mne_hfo_plugin.workflows.moved_recordings import lost_recording_text

from .event_plot import EventCanvas, EventReader
from .keys import VERDICT_KEYS
from .widgets import GAP

_NAVIGATION = (Qt.Key_Left, Qt.Key_Right, Qt.Key_U)
_TOOLTIPS = {
    **{key: item.tip for key, item in VERDICT_KEYS.items()},
    Qt.Key_Left: "The previous event",
    Qt.Key_Right: "The next event",
    Qt.Key_U: "Take back the last action",
}
_POLL_MS = 15  # between looks at the thread that reads the signal
_LONGEST_WAIT = 0.1  # s for which the window waits for the signal, before it goes on without
#: Keys that are pressed during the drawing wait in Qt's queue, and are refused in this time.
_SETTLING_MS = 30
#: If none of these has changed, the event that is drawn is still as the review has it.
_SHOWN_COLUMNS = ["recording", "channel", "onset", "duration", "kind", "review"]


class ReviewPanel(QWidget):
    """One event at a time. Its signal is read in a thread."""

    #: A verdict was given, or an action was undone.
    decided = Signal()
    #: The channel of the event that is about to be shown.
    moved = Signal(str)
    #: The row of the event that is shown, whenever that becomes another.
    row_shown = Signal(int)
    #: The drawing of the queue's sample was undone, so another queue is needed.
    queue_lost = Signal()
    recording_wanted = Signal()
    polarity_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.result: ReviewedResult | None = None
        self.queue = Queue()
        self.position = 0
        self.blinded = False
        #: The polarity of this plot and of the signal browser. See `set_negative_up`.
        self.negative_up = True
        #: An event from outside the queue that is shown in place of the one at `position`.
        self._detour: int | None = None
        self._seeking = False
        self._shown: pd.Series | None = None
        self._reader = EventReader()
        self._reading: tuple[Future[Any], Any] | None = None
        self._drawn = False
        self._drawn_blinded = False
        self._fault = ""
        self._timer = QTimer(self, interval=_POLL_MS, timeout=self._draw)
        self._settling = QTimer(
            self, singleShot=True, interval=_SETTLING_MS, timeout=self._on_drawn
        )
        self.canvas = EventCanvas()
        self.canvas.setFocusProxy(self)
        self.find_recording = QPushButton("Find the recording…", focusPolicy=Qt.NoFocus)
        self.find_recording.clicked.connect(lambda: self.recording_wanted.emit())
        self.status = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        #: The button's text and the action of each key.
        self.commands = {
            key: (item.text, partial(self.decide, item.verdict))
            for key, item in VERDICT_KEYS.items()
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
        column.setSpacing(GAP)
        #: The row above the plot. The choice of a queue goes at its start.
        self.header = self._buttons(_NAVIGATION)
        column.addLayout(self.header)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.status)
        column.addLayout(self._buttons(VERDICT_KEYS))
        QVBoxLayout(self.canvas).addWidget(self.find_recording, alignment=Qt.AlignCenter)

    def _buttons(self, keys: Iterable[int]) -> QHBoxLayout:
        row = QHBoxLayout()
        for key in keys:
            text, action = self.commands[key]
            button = QPushButton(text, focusPolicy=Qt.NoFocus, toolTip=_TOOLTIPS[key])
            button.clicked.connect(lambda _=False, action=action: action())
            row.addWidget(button)
        return row

    def minimumSizeHint(self) -> QSize:
        """Count every line of a wrapped status, which a splitter would lay over the plot."""
        least = super().minimumSizeHint()
        height = self.layout().minimumHeightForWidth(max(self.width(), least.width()))
        return QSize(least.width(), max(height, least.height()))

    @property
    def rows(self) -> np.ndarray:
        """The rows of the queue's events."""
        return self.queue.rows

    @property
    def row(self) -> int | None:
        """The row of the event that is shown, or None."""
        if self._detour is not None:
            return self._detour
        return int(self.rows[self.position]) if len(self.rows) else None

    @property
    def loading(self) -> bool:
        """Whether the event's signal is still being read or drawn."""
        return self._reading is not None or self._settling.isActive()

    def set_negative_up(self, negative_up: bool) -> None:
        """Draw negative voltages upwards, as clinicians do, or downwards."""
        if negative_up != self.negative_up:
            self.negative_up = negative_up
            self._show()
            self.polarity_changed.emit()

    def open(self, result: ReviewedResult | None, channel: str | None) -> None:
        """Queue all of a channel's events."""
        if result is None or channel is None:
            self.show_queue(result, Queue(if_empty="Click a contact or a channel."))
        else:
            self.show_queue(result, channel_queue(result, [channel], None))

    def show_queue(self, result: ReviewedResult | None, queue: Queue) -> None:
        """Show a queue's first event that is still to be judged."""
        self.result = result
        self.queue = queue
        self.position = queue.start(result) if result else 0
        self._detour = None
        if not self._seeking:
            self._show()

    def update_queue(self, queue: Queue | None = None) -> None:
        """Follow changes made to the review elsewhere, and stay on the event if it still exists."""
        if self.result is None:
            return
        review = self.result.review
        if (
            self.queue.sample
            and not np.isin(self.rows, review.sample(self.queue.sample).index).all()
        ):
            self.queue_lost.emit()
            return
        row = self.row
        length = len(self.rows)
        queue = self.queue if queue is None else queue
        self.queue = replace(queue, rows=queue.rows[queue.rows < self.result.row_count])
        self.position = max(min(self.position, self.queue.furthest(self.result)), 0)
        self._detour = None
        if row is not None and review.has_row(row):
            self._go_to(self.result, row)
        if self.row is None or not self._is_current():
            self._show()
        elif len(self.rows) != length and self._shown is not None and not self._fault:
            self.status.setText(self._describe(self.result, self._shown))

    def show_row(self, row: int) -> None:
        """Go to an event, whether or not it is in the queue."""
        if self.result is None:
            return
        channel = self.result.review.event(row)["channel"]
        self._seeking = True  # the channel's queue may be opened, and its first event is not wanted
        try:
            self.moved.emit(channel)
        finally:
            self._seeking = False
        self._go_to(self.result, int(row))
        self._show()

    def sample_awaiting(self, row: int) -> str | None:
        """Return the kind of the queue's sample, if a row is shown as its next event to judge."""
        if self.result is None or self._detour is not None or row != self.row:
            return None
        is_judged = self.queue.judged(self.result)[self.position]
        return None if is_judged else self.queue.sample

    def _go_to(self, result: ReviewedResult, row: int) -> None:
        allowed = self.rows[: self.queue.furthest(result) + 1]
        if row in allowed:
            self.position = int(np.flatnonzero(allowed == row)[0])
            self._detour = None
        else:
            self._detour = row

    def step(self, count: int) -> None:
        """Move to a later or an earlier event. From outside the queue, go back to it."""
        if self.result is None or self.row is None:
            return
        if self._detour is None:
            furthest = self.queue.furthest(self.result)
            if self.position == furthest < len(self.rows) - 1 and count > 0:
                self.status.setText("Judge this event first: a sample with skips is not random.")
                return
            self.position = int(np.clip(self.position + count, 0, furthest))
        elif count and len(self.rows):
            self._detour = None
        self._show()

    def decide(self, verdict: str) -> None:
        """Save a verdict on the event that is drawn, and move on if it is in the queue."""
        if not self._is_current():
            self.update_queue()
        if self.loading:  # nobody can judge what they have not seen
            self.status.setText("Not recorded: the event was not drawn yet. Press the key again.")
        elif self._fault:
            self.status.setText(f"Not recorded. {self._fault}")
        elif self.result and self._drawn and self.row is not None:
            in_queue = self._detour is None
            try:
                self.result.decide(
                    self.row, verdict, sample=self.queue.sample if in_queue else None
                )
            except (HFOError, OSError) as error:
                self.status.setText(f"Not saved: {self.reason_of(error)}")
                return
            self.step(1 if in_queue else 0)
            self.decided.emit()

    def undo(self) -> None:
        """Take back the last action, and show its event if it has one."""
        if self.result is None:
            return
        try:
            row = self.result.undo()
        except (HFOError, OSError) as error:
            self.status.setText(f"Not undone: {self.reason_of(error)}")
            return
        if row is not None and self.result.review.has_row(row):
            self.show_row(row)
        else:
            self.update_queue()
        self.decided.emit()

    def reason_of(self, error: Exception) -> str:
        """Return an error's message, unless the rater is blinded: it may name a file or channel."""
        return (
            "An error occurred. Untick Blind and try again to read it."
            if self.blinded
            else str(error)
        )

    def _is_current(self) -> bool:
        """Say whether the event on show is the queue's, and is still as the review has it."""
        row = self.row
        if self.result is None or row is None or self._shown is None:
            return row is None and self._shown is None
        if row != self._shown.name or not self.result.review.has_row(row):
            return False
        now = self.result.review.event(row)
        return all(now[name] == self._shown[name] for name in _SHOWN_COLUMNS)

    def _show(self) -> None:
        self._reading = None
        self._settling.stop()
        self._drawn = False
        self._fault = ""
        self.find_recording.hide()
        row = self.row
        if self.result is None or row is None or not self.result.review.has_row(row):
            self._shown = None
            self.status.setText(self.queue.if_empty)
            self.canvas.show_nothing()
            return
        if self.blinded != self._drawn_blinded:
            self.canvas.show_nothing()  # the last title must not stay while the signal is read
        is_another = self._shown is None or self._shown.name != row
        event = self.result.review.event(row)
        self._shown = event
        self.status.setText(self._describe(self.result, event))
        view = self._reader.read(self.result.events, event)
        self._reading = view, event
        self._timer.start()
        # The event is painted before anything else hears of it, since all else paints slowly.
        wait([view], _LONGEST_WAIT)
        self._draw()
        self.moved.emit(event["channel"])
        if is_another and row == self.row:
            self.row_shown.emit(row)

    def _describe(self, result: ReviewedResult, event: pd.Series) -> str:
        place = f"{self.position + 1} of {len(self.rows)}"
        if self._detour is not None:
            place = "Outside the queue"
        if not self.blinded:
            place += f", in {event['recording']}"
        added = "added, " if event.name >= len(result.table) else ""
        sentences = [f"{place}: {added}{event['review']}."]
        if self.queue.sample and self.queue.judged(result).all():
            sentences.append("The sample is finished.")
        if event.name in self.queue.remarks and not self.blinded:
            sentences.append(self.queue.remarks[event.name])
        if not result.folder:
            sentences.append("Not saved: these events have no folder.")
        return " ".join(sentences)

    def _draw(self) -> None:
        if self._reading and not self._reading[0].done():
            return
        self._timer.stop()
        if self._reading:
            future, event = self._reading
            self._reading = None
            try:
                view = future.result()
            except (HFOError, OSError) as error:
                self._show_fault(error, event["recording"])
                return
            except Exception:
                self.canvas.show_nothing()  # or the last event would stand for this one
                raise
            self.canvas.show_event(view, event, blinded=self.blinded, negative_up=self.negative_up)
            self._drawn_blinded = self.blinded
            self._settling.start()

    def _on_drawn(self) -> None:
        """Take verdicts from now on, and read the next event while the rater looks at this one."""
        self._drawn = True
        ahead = self.position + (self._detour is None)
        if self.result is not None and ahead < len(self.rows):
            row = int(self.rows[ahead])
            if self.result.review.has_row(row):
                self._reader.read(self.result.events, self.result.review.event(row))

    def _show_fault(self, error: Exception, recording: Any) -> None:
        link = self.result.events.coverage[recording].link if self.result else None
        self._fault = self.reason_of(error)
        if lost := lost_recording_text(error, link, blinded=self.blinded):
            self._fault = f"{lost} Find the recording, or drop it on the window."
        self.status.setText(self._fault)
        self.find_recording.setVisible(link is not None)
        self.canvas.show_nothing()
