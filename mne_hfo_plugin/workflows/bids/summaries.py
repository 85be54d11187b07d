"""Each patient's summary: which of their runs are chosen for it, and their pooling."""

import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...clinical.area import HFOArea
from ...core.channels.labels import check_labels
from ...core.choices import TEMPLATE_FRAMES
from ...core.errors import HFOError, HFOWarning, listing, suggest, warn
from ...core.estimators import describe
from ...core.events import HFOEvents
from ...core.feedback.notes import ignoring_warnings, noting_warnings
from ...core.layout import layout_of_events
from ...core.patient import Patient
from ...core.periods.episodes import EPISODES, episode_of_task, task_of
from ...core.writing.atomic import writing
from ...io.clinical_tables.electrode_tables import Coordinates, coordinates_beside
from ...io.outputs.pooling import pool
from ...io.outputs.results import read_events
from ..account import describe_account
from ..analysis import Analysis
from ..inputs import fingerprint, states, traced
from ..results import FILES, write_results
from .ledger import Ledger
from .marking import summary_table, unmark
from .recordings import Recording, settings_of


def task_labels(task: str | Iterable[str] | None) -> list[str]:
    """Return the tasks that were asked for, without ``task-`` and in lower case."""
    given = [task] if isinstance(task, str) else task or []
    return sorted({label.casefold().removeprefix("task-") for label in given})


def with_tasks(cohort: Sequence[Patient], tasks: Collection[str]) -> list[Patient]:
    """Return the patients who have runs of these tasks, with those runs alone."""
    known = {task_of(path.name) for patient in cohort for path in patient.recordings} - {""}
    for task in tasks:
        if task not in map(str.casefold, known):
            raise HFOError(
                f"No recording of these patients has the task {task!r}. Their tasks are: "
                f"{listing(sorted(known)) or 'none'}.{suggest(task, known)}"
            )
    narrowed = [with_runs_of(patient, tasks) for patient in cohort]
    without = [patient.id for patient in narrowed if not patient.recordings]
    if without:
        warn(f"Left out, with no run of the task {listing(tasks)}: {listing(without)}.")
    return [patient for patient in narrowed if patient.recordings]


def with_runs_of(patient: Patient, tasks: Collection[str]) -> Patient:
    """Return a patient with the runs of these tasks alone."""
    runs = [path for path in patient.recordings if task_of(path.name).casefold() in tasks]
    return patient.with_recordings(runs)


def for_summary(
    patient: Patient, items: Sequence[Recording], included: Collection[object]
) -> list[Recording]:
    """Return the runs to pool: the interictal ones if there are any, with a warning of the rest.

    Runs of a kind that is among the `included` periods were asked for, and stay.
    """
    unwanted = set(EPISODES) - set(included)
    left_out = [item for item in items if episode_of_task(task_of(item.path.name)) in unwanted]
    if not left_out:
        return list(items)
    if len(left_out) == len(items):
        warn(
            f"{patient.id} has only ictal or stimulation runs, so the summary is made of them and "
            "its rates may not be interictal."
        )
        return list(items)
    warn(
        f"{patient.id}: ictal and stimulation runs are left out of the summary: "
        f"{listing(item.path.name for item in left_out)}. Choose the runs yourself with --task."
    )
    return [item for item in items if item not in left_out]


@dataclass(frozen=True)
class Settings:
    """What the summaries of one run have in common.

    Attributes
    ----------
    analysis : Analysis
        How events are found, and the models to apply to them. Its paths are absolute.
    area : HFOArea
        How the HFO area is drawn.
    tasks : list of str
        The BIDS tasks that were asked for, if any.
    labels : Path or None
        The user's table of labels. Those are checked against the channels, whereas the data set's
        own tables are lists of its channels.
    """

    analysis: Analysis
    area: HFOArea
    tasks: list[str]
    labels: Path | None

    @cached_property
    def key(self) -> str:
        """The fingerprint of the settings, and of the models' files."""
        account = describe_account(self.analysis, self.area, {"labels": self.labels})
        # A network's file is read outside Python, where `traced` does not see it.
        files = [Path(model) for model in self.analysis.models if isinstance(model, os.PathLike)]
        return fingerprint(account, states(files), self.tasks)

    @cached_property
    def description(self) -> dict[str, Any]:
        """The settings as plain values, for the data set's description."""
        area = describe(self.area.get_params())
        return settings_of(self.analysis) | {"area": area, "tasks": self.tasks}


@dataclass
class Summary:
    """One patient during a run.

    Attributes
    ----------
    patient : Patient
        The labels, and the paths of the recordings.
    runs, pooled : list of Recording
        Those recordings, and the ones among them that belong in the summary.
    notes : list of str
        The warnings about the patient.
    ledger : Ledger
        That of the derivative.
    settings : Settings
        Those of the run.
    current_key : str or None
        The fingerprint of the summary on disk, once that is known to be current.
    """

    patient: Patient
    runs: list[Recording]
    pooled: list[Recording]
    notes: list[str]
    ledger: Ledger
    settings: Settings
    current_key: str | None = None

    @property
    def id(self) -> str:
        """The patient's id."""
        return str(self.patient.id)

    @property
    def table(self) -> Path:
        """The summary's table of events."""
        return summary_table(self.ledger.out, self.id)

    @property
    def done(self) -> list[Recording]:
        """The recordings that are pooled and up to date."""
        return [item for item in self.pooled if item.done]

    @property
    def has_work(self) -> bool:
        """Whether a recording is still to be analysed, or the summary to be written."""
        is_unwritten = bool(self.done) and self.current_key is None
        return is_unwritten or any(item.is_pending for item in self.runs)

    def current_tables(self) -> list[Path]:
        """Return the tables of the recordings and of the summary that are known to be current."""
        tables = [item.table for item in self.runs if item.done]
        return [*tables, self.table] if self.current_key else tables

    def check_runs(self) -> None:
        """Find out which recordings' events are current."""
        for item in self.runs:
            item.check(self.ledger, self.settings.analysis)

    def keep_earlier_failures(self) -> None:
        """For a patient who is not analysed now, take it that what failed would fail again."""
        errors = self.ledger.entry(self.id).get("Errors", {})
        for item in self.pooled:
            if item.is_pending:
                item.error = errors.get(item.key)

    def check(self) -> None:
        """Find out whether the summary on disk is current."""
        self.current_key = None
        if not self.done or any(item.is_pending for item in self.pooled):
            return
        with suppress(Exception):  # `update` meets the same fault, as this patient's failure
            key = self._key()
            if self.ledger.entry(self.id).get("Key") == key:
                self.current_key = key

    def update(self) -> None:
        """Write what ``hfo detect`` would, unless that is there or no recording is done."""
        self.check()
        if self.done and self.current_key is None:
            self._write()
        if self.current_key is not None:
            unmark(self.table)

    def _all_notes(self) -> list[str]:
        notes = [*self.notes, *(note for item in self.done for note in item.notes)]
        failed = [item for item in self.pooled if item.error]
        return notes + [f"{item.path.name} is left out: {item.error}" for item in failed]

    def _coordinates(self) -> Coordinates | None:
        given = self.settings.analysis.coordinates
        return given or coordinates_beside(self.done[0].path, TEMPLATE_FRAMES)

    def _key(self) -> str:
        with ignoring_warnings(HFOWarning):  # they are given when the summary is written
            _, files = traced(self._coordinates)
        keys = [item.key for item in self.done]
        labels = self.patient.to_dict()
        return fingerprint(self.settings.key, keys, labels, self._all_notes(), states(files))

    def _write(self) -> None:
        settings = self.settings
        folder = self.table.parent
        key = self._key()
        sources = {"labels": settings.labels, "patient": self.id}
        with noting_warnings() as later_notes:
            events = pool([read_events(item.table) for item in self.done])
            if settings.labels is not None:
                check_labels(self.patient, _recorded_names(events), layout_of_events(events))
            events = settings.analysis.finish(events, self.patient)
            coordinates = self._coordinates()
            with writing(folder):
                write_results(
                    events,
                    folder,
                    area=settings.area,
                    notes=list(dict.fromkeys(self._all_notes() + later_notes)),
                    coordinates=coordinates,
                    analysis=settings.analysis,
                    sources=sources | {"recordings": [item.path for item in self.done]},
                    overwrite=True,
                )
        errors = {item.key: item.error for item in self.pooled if item.key and item.error}
        files = [folder / name for name in FILES]
        self.ledger.record(self.id, key, files, Errors=errors, MadeWith=settings.description)
        self.current_key = key


def _recorded_names(events: HFOEvents) -> list[str]:
    """Return the channels that were analysed or skipped, and those that they were made from."""
    names = [*events.channels, *events.skipped["channel"]]
    for coverage in events.coverage.values():
        for origins in coverage.origins.values():
            names += origins
    return names
