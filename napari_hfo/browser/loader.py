"""Reading pages in a thread."""

from concurrent.futures import Future

from qtpy.QtCore import QObject, QTimer, Signal

from mne_hfo_plugin.core.errors import HFOError
from mne_hfo_plugin.viewing.browsing import sources
from mne_hfo_plugin.viewing.browsing.pages import Page, PageReader, PageRequest

from ..threads import POOL

_POLL_MS = 2  # how often to look for the thread's result; small beside the time of a page


class PageLoader(QObject):
    """Reads one page at a time. Of the requests that come meanwhile, only the last is read.

    A page that was overtaken is still delivered, so that a held key shows the signal going by.
    """

    loaded = Signal(object)
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._reading: Future[Page] | None = None
        self._waiting: tuple[sources.Signal, PageRequest] | None = None
        self._reader: PageReader | None = None
        self._timer = QTimer(self, interval=_POLL_MS, timeout=self._poll)

    @property
    def busy(self) -> bool:
        """Whether a page is still to come."""
        return self._reading is not None

    def request(self, signal: sources.Signal, request: PageRequest) -> None:
        """Ask for a page of a signal."""
        self._waiting = (signal, request)
        if self._reading is None:
            self._start_waiting()

    def forget(self) -> None:
        """Deliver none of the pages that were asked for so far."""
        if self._reading is not None:
            self._reading.cancel()
        self._reading = None
        self._waiting = None
        self._timer.stop()

    def _start_waiting(self) -> None:
        if self._waiting is None:
            self.forget()
            return
        self._reading = POOL.submit(self._read, *self._waiting)
        self._waiting = None
        self._timer.start()

    def _read(self, signal: sources.Signal, request: PageRequest) -> Page:
        raw = signal.open(request.recording)
        reader = self._reader
        if reader is None or reader.raw is not raw:
            spans = signal.coverage[request.recording].spans
            usable = [name for name in raw.ch_names if len(spans.get(name, ()))]
            reader = PageReader(raw, usable)
            self._reader = reader
        return reader.read(request)

    def _poll(self) -> None:
        finished = self._reading
        if finished is None or not finished.done():
            return
        self._start_waiting()
        error = finished.exception()
        if error is None:
            self.loaded.emit(finished.result())
            return
        self.failed.emit(error)  # for any error, or the last page would stand for this one
        if not isinstance(error, HFOError | OSError):
            raise error
