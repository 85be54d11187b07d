"""Progress of long work: a bar on the terminal, or calls to whoever is listening."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from threading import Lock

from .compilation import watch_compilation
from .verbosity import logger

Listener = Callable[[str, float], None]

#: The label that a listener is given while a kernel is being compiled.
COMPILING = "Compiling"

#: Work that ends within this many seconds draws no bar.
_QUIET_SECONDS = 3.0
#: The least seconds between two drawings of a bar. A log keeps every one of them.
_TERMINAL_INTERVAL = 0.2
_LOG_INTERVAL = 10.0

_reporter: ContextVar["_Reporter | None"] = ContextVar("progress_reporter", default=None)
_always_drawn: ContextVar[bool] = ContextVar("progress_always_drawn", default=False)


@contextmanager
def listen(listener: Listener) -> Iterator[None]:
    """Send progress in this thread to ``listener(label, share_done)``, and draw no bar.

    When a kernel starts to compile, the listener is given the label `COMPILING` with the latest
    share. When it is ready, the listener is given the work's label again, which is empty before
    any work. These two calls come from the thread that compiles, which may be another.

    An exception raised by the listener stops the work, which is how to cancel it. One raised
    during compilation does so at the work's next step.
    """
    reporter = _Reporter(listener)
    token = _reporter.set(reporter)
    try:
        with watch_compilation(reporter):
            yield
    finally:
        _reporter.reset(token)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each amount of work done.

    Short work shows nothing, unless a kernel has to be compiled for it. Nor does any work
    at a log level above ``INFO``. A listener is told at every level.
    """
    reporter = _reporter.get()
    if reporter is None and not (_always_drawn.get() or logger.isEnabledFor(logging.INFO)):
        yield lambda amount: None
        return
    if reporter is None:
        with closing(_Bar(label, total)) as bar, watch_compilation(bar):
            yield bar.advance
        return
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        reporter.report(label, min(done / total, 1.0))

    reporter.begin(label)
    yield advance


@contextmanager
def always_draw_progress() -> Iterator[None]:
    """Draw the bars of this thread at any log level."""
    token = _always_drawn.set(True)
    try:
        yield
    finally:
        _always_drawn.reset(token)


@contextmanager
def announce_compilation(prefix: str) -> Iterator[None]:
    """Write one line to standard error when the first kernel is compiled, if any is."""
    with watch_compilation(_Announcer(prefix)):
        yield


class _Reporter:
    """Tells a listener of progress and of compilation."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._label = ""
        self._share = 0.0
        self._compiling = False
        self._error: Exception | None = None

    def begin(self, label: str) -> None:
        self._label = label
        self._share = 0.0

    def report(self, label: str, share: float) -> None:
        if self._error is not None:
            error = self._error
            self._error = None
            raise error
        self._label = label
        self._share = share
        self._listener(COMPILING if self._compiling else label, share)

    def compilation_started(self, saved: bool) -> None:
        self._compiling = True
        self._tell_without_raising(COMPILING)

    def compilation_ended(self) -> None:
        self._compiling = False
        self._tell_without_raising(self._label)

    def _tell_without_raising(self, label: str) -> None:
        try:
            self._listener(label, self._share)
        except Exception as error:  # the thread that compiles may be doing someone else's work
            self._error = error


class _Bar:
    """A bar on standard error, whose clock stands still while a kernel is being compiled."""

    def __init__(self, label: str, total: float) -> None:
        from tqdm import tqdm

        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._bar = tqdm(
            desc=label,
            total=total,
            delay=_QUIET_SECONDS,
            mininterval=_TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            leave=False,
        )
        self._notice = f"{label}: compiling..."
        self._shows_notice = False
        self._compiling_since: float | None = None
        self._uncounted = 0.0
        self._lock = Lock()

    def advance(self, amount: float) -> None:
        with self._lock:
            self._uncounted += amount
            if self._compiling_since is not None:  # tqdm would time this step with the compilation
                return
            drawn = self._bar.update(self._uncounted)
            self._uncounted = 0.0
            if drawn:
                self._shows_notice = False

    def compilation_started(self, saved: bool) -> None:
        with self._lock:
            if self._bar.disable:
                return
            self._compiling_since = time.time()  # tqdm's clock
            if not self._shows_notice:
                self._show(self._notice)
                self._shows_notice = True

    def compilation_ended(self) -> None:
        with self._lock:
            if self._compiling_since is None:
                return
            seconds = time.time() - self._compiling_since
            self._compiling_since = None
            self._bar.start_t += seconds
            self._bar.last_print_t += seconds

    def close(self) -> None:
        with self._lock:
            if self._shows_notice:  # tqdm clears only what it drew itself
                self._bar.clear()
            self._bar.close()

    def _show(self, text: str) -> None:
        with self._bar.get_lock():
            self._bar.display(text)


class _Announcer:
    """Says once that kernels are being compiled."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._said = False

    def compilation_started(self, saved: bool) -> None:
        from tqdm import tqdm

        if self._said or sys.stderr is None:
            return
        self._said = True
        if saved:
            outlook = "Later runs reuse the result."
        else:
            outlook = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."
        tqdm.write(f"{self._prefix}compiling for this computer. {outlook}", file=sys.stderr)

    def compilation_ended(self) -> None:
        pass
