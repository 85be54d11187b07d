"""Slow work in a thread, with its progress, its warnings and a way to cancel it."""

import gc
from collections.abc import Callable
from concurrent.futures import Future
from threading import main_thread
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.feedback.notes import noting_warnings
from mne_hfo_plugin.core.feedback.progress import listen

from .threads import POOL

_POLL_INTERVAL = 50  # ms between two updates of the bar
_PERCENT = 100


class Cancelled(Exception):
    """The user pressed Cancel."""


class JobBar(QWidget):
    """A progress bar with a Cancel button. It runs one job at a time, and shows only meanwhile.

    Parameters
    ----------
    say : callable
        It is called with the lines to show the user: a job's warnings, or why it has no result.
    """

    def __init__(self, say: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._say = say
        # The running job, and the function that is to get its result.
        self._job: tuple[Future[Any], Callable[[Any], None]] | None = None
        # Both threads use these two. Only the window's thread touches the widgets.
        self._share = 0.0
        self._cancelled = False

        self.bar = QProgressBar()
        self.cancel = QPushButton("Cancel")
        self.cancel.clicked.connect(self.stop)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.bar)
        row.addWidget(self.cancel)
        self._timer = QTimer(self, interval=_POLL_INTERVAL, timeout=self._poll)
        self.hide()

    @property
    def busy(self) -> bool:
        """Whether a job is running."""
        return self._job is not None

    def start(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """Run `work` in the job's thread, and give its result to `done` in the window's thread."""
        if self.busy:
            self._say(["Wait for the running job, or cancel it."])
            return
        self._share = 0.0
        self._cancelled = False
        # Collect now, because Qt's and OpenGL's objects must not be freed by the job's thread.
        gc.collect()
        future = POOL.submit(self._run, work)
        self._job = (future, done)
        self._say([])
        self.show()
        self._timer.start()

    def stop(self) -> None:
        """Cancel the job at its next report of progress."""
        self._cancelled = True

    def _run(self, work: Callable[[], Any]) -> tuple[Any, list[str]]:
        """Return the result of `work`, and the text of its warnings."""
        with listen(self._on_progress), noting_warnings() as notes:
            return work(), notes

    def _on_progress(self, label: str, share: float) -> None:
        """Note the job's progress, or end the job. This runs in the job's thread."""
        # Python waits for this thread at exit, so a closed window must end the job too.
        if self._cancelled or not main_thread().is_alive():
            raise Cancelled
        self._share = share

    def _poll(self) -> None:
        """Update the bar, and finish the job if its work is done."""
        self._show_progress()
        if self._job is None:
            return
        future, done = self._job
        if future.done():
            self._finish(future, done)

    def _show_progress(self) -> None:
        # With a maximum of 0, Qt shows a moving bar that has no percentage and no text.
        self.bar.setRange(0, _PERCENT if self._share else 0)
        self.bar.setValue(round(_PERCENT * self._share))

    def _finish(self, future: Future[Any], done: Callable[[Any], None]) -> None:
        """Hide the bar, and hand on the job's result or say why it has none."""
        self._job = None
        self._timer.stop()
        self.hide()
        try:
            result, notes = future.result()
        except Cancelled:
            self._say(["Cancelled. Nothing was written."])
        except (HFOError, OSError) as error:
            self._say([str(error)])
        else:
            self._say(notes)
            done(result)
