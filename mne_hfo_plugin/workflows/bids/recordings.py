"""From each recording of a data set to its events, a part at a time."""

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import HFOError, listing
from ...core.events import files as event_files
from ...core.feedback.notes import noting_warnings
from ...core.feedback.progress import progress
from ...core.patient import Patient
from ...core.version import software_versions
from ...core.writing.atomic import writing
from ...detectors.base import Search, plan_search
from ...detectors.engine.scan import ScanResult
from ...io.outputs.exports import export_recording
from ...io.signals.bids_names import events_name, recordings_among
from ...preprocessing.periods import NothingSelectedError, PeriodSelector, is_auto
from ..account import describe_analysis
from ..analysis import Analysis
from ..inputs import fingerprint, own_files, recording_states
from ..parts import parts_of
from .ledger import Ledger
from .marking import unmark
from .tasks import Runner, Task

#: The errors of a full disk, a full quota and a file that is too large, which stop the whole run.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def settings_of(analysis: Analysis) -> dict[str, Any]:
    """Return all that decides a recording's events, but for the recording."""
    settings = describe_analysis(analysis)
    del settings["models"]  # they apply to each patient's summary
    return settings | {"versions": software_versions()}


def _without_judging(analysis: Analysis) -> Analysis:
    """Return an analysis that opens the same files, but does not read a run to propose sleep."""
    if analysis.periods is not None and is_auto(analysis.periods.hypnogram):
        return replace(analysis, periods=PeriodSelector())
    return analysis


def _obstacle(path: Path) -> str | None:
    """Say what keeps a run from being analysed, as far as its files' names show."""
    files = own_files(path)
    if len(recordings_among(files)) > 1:
        return "The data set holds this recording in two formats. Keep one."
    if path.is_dir():
        files += sorted(path.rglob("*"))
    links = [file.name for file in files if file.is_symlink() and not file.exists()]
    if links:
        return (
            f"The data set has only a link in place of {listing(links, most=3)}; fetch the "
            "content, as with `datalad get`."
        )
    return None


@dataclass
class Recording:
    """One recording during a run. In the end it is `done`, or has an `error`.

    Attributes
    ----------
    path, table : Path
        The recording, and where its events are saved.
    key : str
        The fingerprint of its files and of the settings.
    error : str or None
        Why it could not be analysed.
    done, reused : bool
        Whether its events are up to date, and whether they were so before this run.
    unselected : bool
        Whether its error is that it holds none of the chosen time.
    notes : list of str
        The warnings about it.
    search : Search or None
        Its search, while that is under way.
    parts : list
        What each part gave; None for one that is still to do.
    """

    path: Path
    table: Path
    key: str = ""
    error: str | None = None
    done: bool = False
    reused: bool = False
    unselected: bool = False
    notes: list[str] = field(default_factory=list)
    search: Search | None = None
    parts: list[ScanResult | None] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, root: Path, out: Path) -> "Recording":
        """Name a recording's output, in the same place and with the same entities."""
        table = out / path.parent.relative_to(root) / events_name(path)
        return cls(path, table, error=_obstacle(path))

    @property
    def is_pending(self) -> bool:
        """Whether it is still to be analysed."""
        return not self.done and self.error is None

    def check(self, ledger: Ledger, analysis: Analysis) -> None:
        """Work out the key from what is read now, and find out whether the events are current."""
        if self.error is not None:
            return
        with self.attempt():
            files = recording_states(self.path, _without_judging(analysis).open)
            self.key = fingerprint(settings_of(analysis), files)
            entry = ledger.entry(self.table.stem)
            if entry.get("Key") == self.key:
                self.notes = entry["Notes"]
                self.done = True
                self.reused = True
                ledger.drop_parts(self.table.stem)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Gather warnings, and let nothing but a full disk stop the other recordings."""
        try:
            with noting_warnings() as notes:
                yield
            self.notes += [note for note in notes if note not in self.notes]
        except Exception as error:
            self.error = explain(error)
            self.unselected = isinstance(error, NothingSelectedError)
            self.release()

    def release(self) -> None:
        """Let go of the open recording and of its parts' results."""
        self.search = None
        self.parts = []


def is_out_of_room(error: BaseException) -> bool:
    """Say whether an error means that no more can be written."""
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def explain(error: BaseException) -> str:
    """Say what went wrong with one recording or patient; raise what is wrong for all."""
    if is_out_of_room(error):
        raise error
    if isinstance(error, HFOError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def detect_all(
    recordings: Sequence[Recording],
    ledger: Ledger,
    analysis: Analysis,
    run: Runner,
    after_each: Callable[[], None],
) -> None:
    """Analyse the checked recordings that are pending, and call `after_each` that is saved."""
    analysis = replace(analysis, models=())  # they apply to each patient's summary
    by_path = {item.path: item for item in recordings}

    def finish(item: Recording) -> None:
        _finish(item, ledger, analysis)
        if item.done and not item.reused:
            after_each()

    def tasks() -> Iterator[Task]:
        """Plan each recording only when the runner asks for more work."""
        for item in recordings:
            todo: list[Task] = []
            if item.is_pending:
                with item.attempt():
                    todo = _plan(item, ledger, analysis)
            finish(item)
            share_to_do = len(todo) / max(len(item.parts), 1)
            advance(1 - share_to_do)
            for task in todo:
                if item.error is None:  # an earlier part may have failed meanwhile
                    yield task

    with progress("Recordings", len(recordings)) as advance:
        for task, result in run(tasks()):
            item = by_path[task.path]
            if item.error is not None:
                continue
            advance(1 / len(item.parts))
            with item.attempt():
                if isinstance(result, BaseException):
                    raise result
                ledger.save_part(item.table.stem, item.key, task.number, result)
                item.parts[task.number] = result
            finish(item)


def _plan(item: Recording, ledger: Ledger, analysis: Analysis) -> list[Task]:
    """Take over what an earlier run did of a recording, and return the tasks that are left."""
    if analysis.periods is not None:  # proposed stages go to the tasks, which need not judge again
        (periods,) = analysis.periods._for_each([analysis.read(item.path)])
        analysis = replace(analysis, periods=periods)
    item.search = plan_search(analysis.detector, analysis.prepare(analysis.open(item.path)))
    (scan,) = item.search.scans.values()
    methods = tuple(scan.methods)
    versions = software_versions()
    tasks = []
    for number, windows in enumerate(parts_of(scan)):
        saved = ledger.load_part(item.table.stem, item.key, number)
        item.parts.append(saved)
        if saved is None:
            tasks.append(Task(item.path, item.key, number, windows, analysis, methods, versions))
    return tasks


def _finish(item: Recording, ledger: Ledger, analysis: Analysis) -> None:
    """Write a recording's events, if all its parts are there."""
    search = item.search
    if search is None or any(part is None for part in item.parts):
        return
    with item.attempt():
        (scan,) = search.scans.values()
        result = ScanResult.join(list(filter(None, item.parts)), len(scan.methods))
        item.release()
        events = analysis.finish(search.events([result]), Patient())
        with writing(item.table):
            export_recording(events.with_patient(None), item.table, None, overwrite=True)
        item.done = True
    if item.done:
        files = [item.table.with_name(name) for name in event_files.file_names(item.table)]
        ledger.record(
            item.table.stem, item.key, files, Notes=item.notes, MadeWith=settings_of(analysis)
        )
        unmark(item.table)
        ledger.drop_parts(item.table.stem)
