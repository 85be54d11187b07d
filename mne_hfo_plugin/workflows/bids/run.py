"""The job of ``hfo bids``."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import mne
from sklearn.base import clone

from ...clinical.area import HFOArea
from ...core.docs import fill_doc
from ...core.errors import (
    HFOError,
    HFOWarning,
    MissingFileError,
    ParameterError,
    ReadError,
    listing,
    warn,
)
from ...core.events.kinds import AUTO
from ...core.feedback.notes import ignoring_warnings, noting_warnings
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.patient import Patient
from ...core.system_files import is_system_file
from ...core.writing.atomic import check_writable
from ...io.clinical_tables.cohorts import participant_ids, read_cohort
from ...io.clinical_tables.patient_ids import matching_ids
from ...io.reviewing.files import check_rater
from ..account import with_absolute_paths
from ..analysis import Analysis
from .cohort import Cohort
from .description import DESCRIPTION, NAME, describe
from .ledger import FOLDER, Ledger
from .marking import COHORT_TABLE, mark_all_but, show_marks, summarised_ids
from .recordings import Recording, detect_all, explain, is_out_of_room
from .summaries import Settings, Summary, for_summary, task_labels, with_runs_of, with_tasks
from .tasks import runner


@dataclass(frozen=True)
class BIDSRun:
    """What one call of `run_bids` did.

    Attributes
    ----------
    analysed, unchanged : int
        How many recordings were analysed, and how many were up to date already.
    failed : dict
        The reason for each recording or patient that failed.
    caution : str or None
        A sentence that names the patients in whom the cohort's marker is not focal, if any.
    """

    analysed: int
    unchanged: int
    failed: dict[str, str]
    caution: str | None = None


@fill_doc
@obeys_verbose
def run_bids(
    bids_root: str | os.PathLike[str],
    out: str | os.PathLike[str],
    analysis: Analysis | None = None,
    *,
    participants: Iterable[str] | None = None,
    session: str | None = None,
    task: str | Iterable[str] | None = None,
    labels: str | os.PathLike[str] | None = None,
    area: HFOArea | None = None,
    kind: str | None = None,
    rule: str | None = None,
    query: str | None = None,
    rater: str | None = None,
    scheduler: str | None = None,
    verbose: Verbose = None,
) -> BIDSRun:
    """Bring a derivative data set up to date with every recording of a BIDS data set.

    It resumes where it stopped, and replaces only those of its own results whose inputs or settings
    have changed. A recording or patient that fails is listed, and stops no other. An earlier result
    that is no longer current, and is not replaced, is marked as outdated.

    Parameters
    ----------
    bids_root : path
        The data set.
    out : path
        The folder for results: a new one, or that of an earlier run.
    analysis : Analysis or None
        How to read and detect. Its models are applied to each patient's summary.
    participants : list of str or None
        The patients to analyse, with or without ``sub-``. By default all.
    session : str or None
        The one session to analyse. By default all.
    task : str, list of str or None
        The tasks whose runs are analysed and pooled. By default every run is analysed, but ictal
        and stimulation runs stay out of the summary of a patient who has others.
    labels : path or None
        A table of labels and outcomes, whose entries replace those of the data set.
    area : HFOArea or None
        How the HFO area is drawn, in the summaries and in the cohort. By default
        ``HFOArea("auto")``, from each patient's leading marker.
    kind : str or None
        The kind of event that defines the HFO area, in place of that of `area`.
    rule : {"percentile", "vote", "kittler", "tukey"} or None
        The rule that chooses the area's channels, in place of that of `area`.
    query : str or None
        A condition that events must meet to count for the area, in place of that of `area`.
    rater : str or None
        Whose reviews of the summaries are applied to the cohort's files. By default nobody's.
    scheduler : str or None
        The address of a Dask scheduler, whose workers see the data set under the same path.
    %(verbose)s

    Returns
    -------
    BIDSRun
        Its ``analysed`` and ``unchanged`` count recordings, and ``failed`` gives the reason for
        each recording or patient that failed. ``caution`` names the patients in whom the cohort's
        marker is not focal, or is None.

    See Also
    --------
    mne_hfo_plugin.workflows.Analysis : How each recording is read and searched.
    mne_hfo_plugin.read_cohort : Read the patients of a data set, without analysing them.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from pathlib import Path
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> folder = Path("study/sub-01/ieeg")
    >>> folder.mkdir(parents=True)
    >>> patient.recordings[0].export(folder / "sub-01_task-sleep_ieeg.edf", verbose="error")
    >>> analysis = hfo.workflows.Analysis(hfo.STEDetector())
    >>> hfo.run_bids("study", "study/derivatives/hfo", analysis, verbose=False).analysed
    1

    A second run finds nothing to do.

    >>> again = hfo.run_bids("study", "study/derivatives/hfo", analysis, verbose=False)
    >>> again.analysed, again.unchanged
    (0, 1)
    """
    root = Path(bids_root).expanduser().resolve()
    out = Path(out).expanduser().resolve()
    analysis = with_absolute_paths(Analysis() if analysis is None else analysis)
    analysis.check_parameters()
    area = _checked_area(area, kind=kind, rule=rule, query=query)
    rater = check_rater(rater)
    if not root.is_dir():
        raise MissingFileError(f"{root} is no folder. Give the root of a BIDS data set.")
    _check_out(root, out)

    labels = Path(labels).expanduser().absolute() if labels else None
    settings = Settings(analysis, area, task_labels(task), labels)
    ledger = Ledger(out)
    patients, notes, failed = _read_patients(root, participants, session, labels)
    ids = participant_ids(root)
    _warn_of_strangers(analysis.layout_patients(), ids)
    chosen_ids = {*notes, *failed}
    if settings.tasks:
        patients = with_tasks(patients, settings.tasks)
    chosen = [_summary(patient, notes, root, ledger, settings) for patient in patients]
    recordings = [item for summary in chosen for item in summary.runs]
    nothing = ReadError(f"{root} holds no iEEG recording of these patients.")
    # If they have results and no session is mistyped, the recordings are gone: mark those first.
    were_deleted = session is None and not chosen_ids.isdisjoint(summarised_ids(out))
    if not (recordings or failed or were_deleted):
        raise nothing
    if analysis.periods is not None:
        analysis.periods._check_recordings(len(recordings))

    with runner(scheduler) as run, ledger.held(), _described(root, ledger, settings.description):
        other_ids = [id for id in ids if id not in chosen_ids and (out / id).is_dir()]
        others = _other_patients(root, other_ids, session, ledger, settings)
        for summary in chosen:
            summary.check_runs()
            summary.check()
        if analysis.tags is not None:
            analysis.tags.warn_of_misfits(_each_readable(recordings, analysis))

        def cohort(failures: dict[str, str]) -> Cohort:
            keys = {summary.id: summary.current_key for summary in (*chosen, *others)}
            current = {id: key for id in ids if (key := keys.get(id))}
            left_out = [id for id in summarised_ids(out) if id in other_ids and id not in current]
            return Cohort(ledger, area, rater, current, left_out, failures)

        # All is marked before anything is replaced, so the run may stop at any point.
        current = [table for summary in (*chosen, *others) for table in summary.current_tables()]
        if not any(summary.has_work for summary in chosen):
            with ignoring_warnings(HFOWarning):
                if cohort(failed | _failures(root, chosen)).is_current():
                    current.append(out / COHORT_TABLE)
        with _marked(current, out) as show:
            detect_all(recordings, ledger, analysis, run, after_each=show)
            show()
            failed |= _failures(root, chosen)
            for summary in chosen:
                try:
                    summary.update()
                except Exception as error:
                    failed[summary.id] = explain(error)
            caution = cohort(failed).update()

    if not (recordings or failed):
        raise nothing
    n_done = sum(item.done for item in recordings)
    n_reused = sum(item.reused for item in recordings)
    return BIDSRun(n_done - n_reused, n_reused, failed, caution)


def _checked_area(area: HFOArea | None, **changes: str | None) -> HFOArea:
    """Return the area with those of the `changes` that are given."""
    if not isinstance(area, HFOArea | None):
        raise ParameterError(f"area must be an HFOArea, such as HFOArea('ripple'); got {area!r}.")
    changed: HFOArea = HFOArea(AUTO) if area is None else clone(area)
    changed.set_params(**{name: value for name, value in changes.items() if value})
    changed.check_parameters()
    return changed


def _warn_of_strangers(layout_ids: list[str], ids: list[str]) -> None:
    used = {match for id in ids for match in matching_ids(id, layout_ids)}
    if strangers := [id for id in layout_ids if id not in used]:
        warn(
            f"The layout table has rows for {listing(strangers)}, which match no patient of the "
            "data set and are not used. Correct the ids."
        )


def _each_readable(recordings: list[Recording], analysis: Analysis) -> Iterator[mne.io.BaseRaw]:
    """Open, one at a time, the recordings that could be read when they were checked."""
    for item in recordings:
        if item.error is None or item.unselected:
            with ignoring_warnings(HFOWarning):  # they are given when it is analysed
                raw = analysis.read(item.path)
            yield raw


def _summary(
    patient: Patient, notes: dict[str, list[str]], root: Path, ledger: Ledger, settings: Settings
) -> Summary:
    """List a patient's runs, and choose those to pool."""
    runs = [Recording.of(path, root, ledger.out) for path in patient.recordings]
    periods = settings.analysis.periods
    included = periods._included() if periods else []
    with noting_warnings() as said:
        pooled = runs if settings.tasks else for_summary(patient, runs, included)
    return Summary(patient, runs, pooled, notes[str(patient.id)] + said, ledger, settings)


def _other_patients(
    root: Path, ids: list[str], session: str | None, ledger: Ledger, settings: Settings
) -> list[Summary]:
    """Check the results of patients whom the run did not choose, without a word or a detection."""
    if not ids:
        return []
    with ignoring_warnings(HFOWarning):
        patients, notes, _ = _read_patients(root, ids, session, settings.labels)
        if settings.tasks:
            patients = [with_runs_of(patient, settings.tasks) for patient in patients]
        others = [_summary(patient, notes, root, ledger, settings) for patient in patients]
    for summary in others:
        summary.check_runs()
        summary.keep_earlier_failures()
        summary.check()
    return others


def _read_patients(
    root: Path,
    participants: Iterable[str] | None,
    session: str | None,
    labels: str | os.PathLike[str] | None,
) -> tuple[list[Patient], dict[str, list[str]], dict[str, str]]:
    """Return the patients who can be read, the warnings about each, and why the others cannot."""
    if labels is not None:
        # A fault in this table stops the whole run, so it is read once for no patient.
        read_cohort(root, labels=labels, participants=[])
    # The warnings about participants.tsv may concern other patients, and go in no one's report.
    with noting_warnings() as general:
        ids = participant_ids(root, participants)
    cohort = []
    notes = {}
    failed = {}
    for id in ids:
        try:
            with noting_warnings() as said:
                cohort += read_cohort(root, labels=labels, participants=[id], session=session)
        except HFOError as error:
            failed[id] = str(error)
        else:
            notes[id] = [note for note in said if note not in general]
    return cohort, notes, failed


def _failures(root: Path, summaries: list[Summary]) -> dict[str, str]:
    """Return why runs failed. One with no chosen time fails only if its patient has no other."""
    failed = {}
    for summary in summaries:
        for item in summary.runs:
            if item.unselected and summary.done:
                warn(f"A recording is left out. {item.error}")
            elif item.error:
                failed[item.path.relative_to(root).as_posix()] = item.error
    return failed


def _check_out(root: Path, out: Path) -> None:
    """Raise `HFOError` unless the folder for results is new, empty or from an earlier run."""
    check_writable(out, [], overwrite=True)
    if out.is_relative_to(root):
        steps = out.relative_to(root).parts
        if not steps or steps[0].startswith("sub-"):
            raise HFOError(
                f"Results do not belong among the raw data. Try {root / 'derivatives' / 'hfo'}."
            )
    if not out.is_dir() or _is_from_earlier_run(out):
        return
    others = [
        path.name
        for path in out.iterdir()
        if not path.name.startswith(".") and not is_system_file(path)
    ]
    if others:
        raise HFOError(f"{out} holds other files ({listing(others, most=3)}). Choose a new folder.")


def _is_from_earlier_run(out: Path) -> bool:
    if (out / FOLDER).is_dir():
        return True
    description = out / DESCRIPTION
    return description.is_file() and NAME.encode() in description.read_bytes()


@contextmanager
def _marked(current: list[Path], out: Path) -> Iterator[Callable[[], None]]:
    """Mark all but the current tables, and yield what shows the marks in the reports, once.

    That waits until something has been saved, so that a full disk leaves the reports untouched.
    """
    mark_all_but(set(current), out)
    show = cache(partial(show_marks, out))
    try:
        yield show
    except BaseException as error:
        if not is_out_of_room(error):
            with suppress(OSError):  # the first error is the one to report
                show()
        raise


@contextmanager
def _described(root: Path, ledger: Ledger, settings: dict[str, Any]) -> Iterator[None]:
    """Leave the data set's description true to its results, however the run ends."""
    if not (ledger.out / DESCRIPTION).is_file():
        describe(root, ledger, settings)
    try:
        yield
    except BaseException:
        with suppress(OSError):  # on a full disk, the first error is the one to report
            describe(root, ledger, settings)
        raise
    describe(root, ledger, settings)
