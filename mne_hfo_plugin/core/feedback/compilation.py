"""Noticing when numba compiles one of this package's kernels. Importing this loads no numba."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, Protocol

_PACKAGE = __name__.partition(".")[0]


class Watcher(Protocol):
    """What is told of compilation. It is called in the thread that compiles, and must not raise."""

    def compilation_started(self, saved: bool) -> None:
        """Take note that a kernel is being compiled, and whether it is `saved` for later runs."""

    def compilation_ended(self) -> None:
        """Take note that the kernel is ready, or has failed to compile."""


_watchers: list[Watcher] = []
_lock = Lock()


@contextmanager
def watch_compilation(watcher: Watcher) -> Iterator[None]:
    """Tell `watcher` of each kernel that any thread compiles, but not of cached ones."""
    with _lock:
        _subscribe_to_numba()
        _watchers.append(watcher)
    try:
        yield
    finally:
        with _lock:
            _watchers.remove(watcher)


@cache
def _subscribe_to_numba() -> None:
    """Subscribe once and for good: numba's list of listeners is not safe to shorten in threads."""
    from numba.core import event

    class Relay(event.Listener):
        """Passes on the outermost compilation only, as a kernel compiles those that it calls.

        Numba compiles in one thread at a time, so the attributes need no lock.
        """

        def __init__(self) -> None:
            self._outermost: Any = None
            self._told: list[Watcher] = []

        def on_start(self, compilation: Any) -> None:
            kernel = compilation.data["dispatcher"]
            package = str(kernel.py_func.__module__).partition(".")[0]
            if self._outermost is not None or package != _PACKAGE:
                return
            self._outermost = compilation.data
            self._told = _watchers.copy()
            for watcher in self._told:
                watcher.compilation_started(saved=kernel.stats.cache_path is not None)

        def on_end(self, compilation: Any) -> None:
            if compilation.data is not self._outermost:
                return
            self._outermost = None
            remaining = [watcher for watcher in self._told if watcher in _watchers]
            self._told = []
            for watcher in remaining:
                watcher.compilation_ended()

    event.register("numba:compile", Relay())
