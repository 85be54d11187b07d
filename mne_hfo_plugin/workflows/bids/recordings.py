"""From each recording of a data set to its events, a stretch at a time."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import joblib

from ...core.errors import HFOError, listing
from ...core.estimators import describe
from ...core.events import files as event_files
from ...core.feedback.progress import progress
from ...core.patient import Patient
from ...core.system_files import is_system_file
from ...core.version import software_versions
from ...detectors.engine.planning import Window
from ...detectors.engine.scan import Findings, Scan
from ...io.outputs.exports import export_events
from ...io.signals.bids_names import events_name, recordings_among
from ...io.signals.samples import open_recordings
from ...preprocessing.periods import NothingSelectedError
from ..analysis import Analysis, noting_warnings
from .ledger import Ledger, digest, fingerprint, writing
from .tasks import Runner, Task

_STRETCH = 300.0  # s in a task, at least
_SIGNAL_FILE = 1 << 20  # bytes from which a file is known by its size and date, not its content
_INHERITED = ("channels.tsv", "events.tsv", "electrodes.tsv", "eeg.json")


def settings_of(analysis: Analysis) -> dict[str, Any]:
    """Return all that decides a recording's events, but for the recording."""
    settings = {
        name: describe(value)
        for name, value in vars(analysis).items()
        if name not in ("models", "coordinates")
    }
    places = analysis.coordinates and analysis.coordinates.points.to_csv(lineterminator="\n")
    return settings | {
        "detector": analysis.detector._description(),  # with the revisions of a union's members
        "coordinates": places and fingerprint(places),
        "versions": software_versions(),
    }


def _inputs(path: Path, root: Path) -> dict[str, Any]:
    """Describe a recording's own files, and the tables and sidecars that it may inherit."""
    stem = path.name.partition(".")[0]
    files = [file for item in path.parent.glob(f"{stem}.*") for file in (item, *item.rglob("*"))]
    for folder in path.parents[: path.parents.index(root) + 1]:
        files += [
            table
            for table in folder.iterdir()
            if table.name.endswith(_INHERITED)
            and {part for part in table.stem.split("_")[:-1] if not part.startswith("space-")}
            <= set(stem.split("_"))
        ]
    stats = {file: file.stat() for file in files if file.is_file() and not is_system_file(file)}
    return {
        str(file): (stat.st_size, stat.st_mtime_ns)
        if stat.st_size >= _SIGNAL_FILE
        else digest(file)
        for file, stat in stats.items()
    }


def _hypnogram(analysis: Analysis, path: Path) -> str | None:
    """Return a digest of the stages that are given for a recording."""
    hypnogram = analysis.periods and analysis.periods._hypnogram_for(path.name)
    if isinstance(hypnogram, str | os.PathLike):
        return digest(Path(hypnogram).expanduser())
    return None if hypnogram is None else joblib.hash(hypnogram)


def _obstacle(path: Path) -> str | None:
    """Say what keeps a run from being analysed, as far as its files' names show."""
    files = sorted(path.parent.glob(f"{path.name.partition('.')[0]}.*"))
    if len(recordings_among(files)) > 1:
        return "The data set holds this recording in two formats. Keep one."
    if path.is_dir():
        files += sorted(path.rglob("*"))
    if links := [file.name for file in files if file.is_symlink() and not file.exists()]:
        return (
            f"The data set has only a link in place of {listing(links, 3)}; fetch the content, as "
            "with `datalad get`."
        )
    return None


@dataclass
class Recording:
    """One recording on its way. In the end it has an `error`, or its events are in `table`.

    One that is `unselected` holds none of the chosen time, as its `error` says.
    """

    path: Path
    table: Path
    key: str = ""
    error: str | None = None
    done: bool = False
    reused: bool = False
    unselected: bool = False
    notes: list[str] = field(default_factory=list)
    scan: Scan | None = None
    parts: list[Findings | None] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, root: Path, out: Path) -> "Recording":
        """Name a recording's output, in the same place and with the same entities."""
        table = out / path.parent.relative_to(root) / events_name(path)
        return cls(path, table, error=_obstacle(path))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Gather warnings, and let nothing but a full disk stop the other recordings."""
        try:
            with noting_warnings() as notes:
                yield
            self.notes += [note for note in notes if note not in self.notes]
        except Exception as error:
            self.error, self.scan, self.parts = explain(error), None, []
            self.unselected = isinstance(error, NothingSelectedError)


def explain(error: BaseException) -> str:
    """Say what went wrong with one recording or patient; raise what is wrong for all."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise error
    return (
        str(error) if isinstance(error, HFOError | OSError) else f"{type(error).__name__}: {error}"
    )


def _stretches(scan: Scan) -> list[tuple[Window, ...]]:
    groups: list[tuple[Window, ...]] = []
    for window in scan.windows:
        if groups and window.start - groups[-1][0].start < _STRETCH * scan.sfreq:
            groups[-1] += (window,)
        else:
            groups.append((window,))
    return groups


def detect_all(
    recordings: Sequence[Recording], root: Path, ledger: Ledger, analysis: Analysis, run: Runner
) -> None:
    """Bring every recording's events up to date."""
    analysis = replace(analysis, models=())
    settings, by_path = settings_of(analysis), {item.path: item for item in recordings}

    def plan(item: Recording) -> list[Task]:
        item.key = fingerprint(settings, _inputs(item.path, root), _hypnogram(analysis, item.path))
        if (entry := ledger.entry(item.table.stem)).get("Key") == item.key:
            item.done, item.reused, item.notes = True, True, entry["Notes"]
            ledger.drop_parts(item.table.stem)
            return []
        ((name, raw),) = open_recordings(analysis.prepare(analysis.open(item.path))).items()
        item.scan = scan = analysis.detector._plan(name, raw)
        stretches = _stretches(scan)
        item.parts = [ledger.load_part(item.table.stem, item.key, n) for n in range(len(stretches))]
        return [
            Task(
                item.path, item.key, n, windows, analysis, tuple(scan.methods), software_versions()
            )
            for n, windows in enumerate(stretches)
            if item.parts[n] is None
        ]

    def tasks() -> Iterator[Task]:
        for item in recordings:
            todo: list[Task] = []
            if item.error is None:
                with item.attempt():
                    todo = plan(item)
            _finish(item, ledger, analysis)
            advance(1 - len(todo) / max(len(item.parts), 1))
            yield from (task for task in todo if item.error is None)

    with progress("Recordings", len(recordings)) as advance:
        for task, result in run(tasks()):
            if (item := by_path[task.path]).error is None:
                advance(1 / len(item.parts))
                with item.attempt():
                    if isinstance(result, BaseException):
                        raise result
                    ledger.save_part(item.table.stem, item.key, task.number, result)
                    item.parts[task.number] = result
                _finish(item, ledger, analysis)


def _finish(item: Recording, ledger: Ledger, analysis: Analysis) -> None:
    """Write a recording's events, if all its stretches are there."""
    if (scan := item.scan) is None or any(part is None for part in item.parts):
        return
    detector, raws = analysis.detector, open_recordings(scan.raw)
    with item.attempt():
        findings = Findings.join(list(filter(None, item.parts)), len(scan.methods))
        item.scan, item.parts, (name,) = None, [], raws
        rows, coverage = detector._tabulate(name, scan, findings)
        events = analysis.finish(
            detector._events({name: (detector._combine(rows), coverage)}, raws, None), Patient()
        )
        with writing(item.table):
            export_events(events.with_patient(None), item.table, overwrite=True)
        item.done = True
    if item.done:
        files = [item.table.with_name(name) for name in event_files.file_names(item.table)]
        ledger.record(
            item.table.stem, item.key, files, Notes=item.notes, MadeWith=settings_of(analysis)
        )
        ledger.drop_parts(item.table.stem)
