"""Progress of long work: a bar on the terminal, or calls to whoever is listening."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)
_QUIET_SECONDS = 3.0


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
    """Yield a function to call with each amount of work done. Short work shows nothing."""
    listener = _listener.get()
    if listener is None:
        from tqdm import tqdm

        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        with tqdm(
            desc=label,
            total=total,
            delay=_QUIET_SECONDS,
            mininterval=0.2 if on_terminal else 10,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            leave=False,
        ) as bar:
            yield bar.update
        return
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        listener(label, min(done / total, 1.0))

    yield advance
