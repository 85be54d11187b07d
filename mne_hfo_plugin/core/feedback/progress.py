"""Progress of long work: a bar on the terminal, or calls to whoever is listening."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .verbosity import logger

Listener = Callable[[str, float], None]

#: Work that ends within this many seconds draws no bar.
_QUIET_SECONDS = 3.0
#: The least seconds between two drawings of a bar. A log keeps every one of them.
_TERMINAL_INTERVAL = 0.2
_LOG_INTERVAL = 10.0

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)
_always_drawn: ContextVar[bool] = ContextVar("progress_always_drawn", default=False)


@contextmanager
def listen(listener: Listener) -> Iterator[None]:
    """Send progress in this thread to ``listener(label, share_done)``, and draw no bar.

    An exception raised by the listener stops the work, which is how to cancel it.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each amount of work done.

    Short work shows nothing, and nor does any work at a log level above ``INFO``. A listener is
    told at every level.
    """
    listener = _listener.get()
    done = 0.0

    def tell_listener(amount: float) -> None:
        nonlocal done
        done += amount
        if listener is not None:
            listener(label, min(done / total, 1.0))

    if listener is not None or not (_always_drawn.get() or logger.isEnabledFor(logging.INFO)):
        yield tell_listener
        return

    from tqdm import tqdm

    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    with tqdm(
        desc=label,
        total=total,
        delay=_QUIET_SECONDS,
        mininterval=_TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        leave=False,
    ) as bar:
        yield bar.update


@contextmanager
def always_draw_progress() -> Iterator[None]:
    """Draw the bars of this thread at any log level."""
    token = _always_drawn.set(True)
    try:
        yield
    finally:
        _always_drawn.reset(token)
