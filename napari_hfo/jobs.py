"""Slow work in a thread, with its progress, its warnings and a way to cancel it."""

import gc
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from threading import main_thread
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.core.feedback.progress import COMPILING, listen
from mne_hfo_plugin.workflows.analysis import noting_warnings


class Cancelled(Exception):
    """The user pressed Cancel."""


class JobBar(QWidget):
    """Runs one job at a time. It is visible while one runs."""

    def __init__(self, say: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._say, self._pool = say, ThreadPoolExecutor(1, "hfo-job")
        self._job: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._share, self._cancelled = 0.0, False
        self._compiling = False
        self.bar, self.cancel = QProgressBar(), QPushButton("Cancel")
        self.cancel.clicked.connect(self.stop)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.bar)
        row.addWidget(self.cancel)
        self._timer = QTimer(self, interval=50, timeout=self._poll)
        self.hide()

    @property
    def busy(self) -> bool:
        """Whether a job is running."""
        return self._job is not None

    def start(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """Run `work` in the thread, and give its result to `done` in the window's."""
        if self.busy:
            self._say(["Wait for the running job, or cancel it."])
            return
        self._share, self._cancelled = 0.0, False
        self._compiling = False
        gc.collect()  # here, for Qt's and OpenGL's objects must not be freed by the other thread
        self._job = self._pool.submit(self._run, work), done
        self._say([])
        self.show()
        self._timer.start()

    def stop(self) -> None:
        """Cancel the job at its next report of progress."""
        self._cancelled = True

    def _run(self, work: Callable[[], Any]) -> tuple[Any, list[str]]:
        with listen(self._hear), noting_warnings() as notes:
            return work(), notes

    def _hear(self, label: str, share: float) -> None:
        # Python waits for this thread at exit, so a closed window must end the job too.
        if self._cancelled or not main_thread().is_alive():
            raise Cancelled
        self._share = share
        self._compiling = label == COMPILING

    def _poll(self) -> None:
        self.bar.setRange(0, 100 if self._share or self._compiling else 0)
        self.bar.setFormat("Compiling…" if self._compiling else "%p%")
        self.bar.setValue(round(100 * self._share))
        if self._job is None or not self._job[0].done():
            return
        (future, done), self._job = self._job, None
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
