"""A part of one recording as a unit of work, and the two ways to run many."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import Any

from ...core.errors import HFOError, HFOWarning, require
from ...core.feedback.notes import ignoring_warnings
from ...core.version import software_versions
from ...detectors.engine.planning import Window
from ...detectors.engine.scan import Scan, ScanResult
from ..analysis import Analysis

#: Gives each task back, in any order, with its result or its exception.
Runner = Callable[[Iterator["Task"]], Iterator[tuple["Task", ScanResult | BaseException]]]

#: The seconds to wait for a Dask scheduler's answer.
_CONNECTION_TIMEOUT = 15
#: The tasks that are submitted for each of the workers' threads, and how many more in all. They
#: keep the workers busy, without planning every recording at once.
_TASKS_PER_THREAD = 2
_SPARE_TASKS = 2

#: The recording that this process opened last, by its fingerprint.
_opened: dict[str, Scan] = {}
_opening = Lock()


@dataclass(frozen=True)
class Task:
    """Some windows of a recording. It holds a path and parameters, and no signal."""

    path: Path
    key: str
    number: int
    windows: tuple[Window, ...]
    analysis: Analysis
    methods: tuple[Any, ...]
    versions: dict[str, str]


def _scan_of(task: Task) -> Scan:
    """Open a recording once for all the tasks on it that come to this process in a row."""
    with _opening:
        if task.key not in _opened:
            if software_versions() != task.versions:
                raise HFOError(
                    f"A worker has other versions: {software_versions()}. Install the same."
                )
            # These warnings were shown when the recording was planned.
            with ignoring_warnings(HFOWarning):
                raw = task.analysis.prepare(task.analysis.open(task.path))
            _opened.clear()
            _opened[task.key] = Scan(task.methods, raw, task.analysis.detector.picks)
        return copy.copy(_opened[task.key])  # with a buffer of its own


def run_task(task: Task) -> ScanResult:
    """Do one task, in any process that sees the file."""
    detector = task.analysis.detector
    return _scan_of(task).run(task.windows, n_jobs=detector.n_jobs, buffer_mb=detector.buffer_mb)


def _run_here(tasks: Iterator[Task]) -> Iterator[tuple[Task, ScanResult | BaseException]]:
    for task in tasks:
        try:
            result: ScanResult | BaseException = run_task(task)
        except Exception as error:  # one recording's fault must not stop the others
            result = error
        yield task, result


@contextmanager
def runner(scheduler: str | None) -> Iterator[Runner]:
    """Yield what runs tasks: this process, or the Dask scheduler at an address."""
    if scheduler is None:
        try:
            yield _run_here
        finally:
            _opened.clear()
        return
    require("cluster", "distributed")
    from distributed import Client, as_completed

    try:
        client = Client(scheduler, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HFOError(f"No Dask scheduler answers at {scheduler}: {error}") from error

    def run_there(tasks: Iterator[Task]) -> Iterator[tuple[Task, ScanResult | BaseException]]:
        waiting = as_completed(loop=client.loop)
        running: dict[Any, Task] = {}
        while True:
            n_threads = sum(client.nthreads().values())
            room = _TASKS_PER_THREAD * n_threads + _SPARE_TASKS - len(running)
            for task in islice(tasks, max(room, 0)):
                future = client.submit(run_task, task, pure=False)
                running[future] = task
                waiting.add(future)
            if not running:
                return
            future = next(waiting)
            try:
                result = future.result()
            except Exception as error:
                result = error
            yield running.pop(future), result

    with client:
        yield run_there
