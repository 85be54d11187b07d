"""The job of ``hfo bids``."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from ...clinical.area import HFOArea
from ...clinical.cohort import outcome_table
from ...clinical.focality import cohort_not_focal_text
from ...clinical.outcome import OutcomeClassifier
from ...core.channels.labels import check_labels
from ...core.errors import HFOError, MissingFileError, ReadError, listing, warn
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.layout import layout_of_events
from ...core.patient import Patient
from ...core.system_files import is_system_file
from ...core.writing.atomic import check_writable, staged
from ...core.writing.tsv import write_tsv
from ...io.clinical_tables.cohorts import participant_ids, read_cohort
from ...io.clinical_tables.electrode_tables import coordinates_beside
from ...io.outputs.results import read_events
from ...viz.cohort import cohort_page
from ...viz.methods import steps_of
from ..analysis import Analysis, noting_warnings
from ..results import FILES, area_for, write_results
from .description import DESCRIPTION, NAME, SUMMARY, describe
from .ledger import FOLDER, Ledger, fingerprint, write_text, writing
from .pooling import pool
from .recordings import Recording, detect_all, explain, settings_of
from .selection import for_summary, task_labels, with_tasks
from .tasks import runner

_OUTDATED = "OUTDATED.txt"


@dataclass(frozen=True)
class BIDSRun:
    """How many recordings were ``analysed`` and were ``unchanged``, and what ``failed`` and why.

    ``caution`` names the cohort's patients in whom no channel stands out, if there are any.
    """

    analysed: int
    unchanged: int
    failed: dict[str, str]
    caution: str | None = None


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
    kind: str | None = None,
    rule: str = "percentile",
    query: str | None = None,
    scheduler: str | None = None,
    verbose: Verbose = None,
) -> BIDSRun:
    """Bring a derivative data set up to date with every recording of a BIDS data set.

    It resumes where it stopped, and replaces only those of its own results whose inputs or settings
    have changed. A recording or patient that fails is listed, and stops no other.

    Parameters
    ----------
    bids_root, out : path
        The data set, and the folder for results: a new one, or one of an earlier run.
    analysis : Analysis or None
        How to read and detect. Its models are applied to each patient's summary.
    participants, session, labels
        As for `read_cohort`.
    task : str, list of str or None
        The tasks whose runs are analysed and pooled. By default every run is analysed, but ictal
        and stimulation runs stay out of the summary of a patient who has others.
    kind, rule, query
        As for `HFOArea`. By default FRandR, or the nearest kind that was analysed.
    scheduler : str or None
        The address of a Dask scheduler, whose workers see the data set under the same path.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
    """
    root, out = Path(bids_root).expanduser().resolve(), Path(out).expanduser().resolve()
    analysis, area = (
        Analysis() if analysis is None else analysis,
        {"kind": kind, "rule": rule, "query": query},
    )
    HFOArea(kind or "hfo", rule).fit([])
    analysis.detector.fit([])
    if not root.is_dir():
        raise MissingFileError(f"{root} is no folder. Give the root of a BIDS data set.")
    _check_out(root, out)
    if labels is not None:
        read_cohort(root, labels=labels, participants=[])  # a fault in it is everyone's
    cohort, notes, failed = [], {}, {}
    with noting_warnings() as general:  # on participants.tsv, and so on other patients too
        ids = participant_ids(root, participants)
    for id in ids:
        try:
            with noting_warnings() as notes[id]:
                cohort += read_cohort(root, labels=labels, participants=[id], session=session)
        except HFOError as error:
            failed[id] = str(error)
    if tasks := task_labels(task):
        cohort = with_tasks(cohort, tasks)
    own = {
        patient: [Recording.of(path, root, out) for path in patient.recordings]
        for patient in cohort
    }
    if not (recordings := [item for items in own.values() for item in items]) and not failed:
        raise ReadError(f"{root} holds no iEEG recording of these patients.")
    if analysis.periods is not None:
        analysis.periods.fit([])._check_recordings(len(recordings))
    included = analysis.periods._included() if analysis.periods else []
    pooled = {}
    for patient, items in own.items():
        with noting_warnings() as said:
            pooled[patient] = items if tasks else for_summary(patient, items, included)
        notes[str(patient.id)] += said
    ledger = Ledger(out)
    settings = fingerprint(settings_of(analysis), area, joblib.hash(list(analysis.models)), tasks)
    made_with = settings_of(analysis) | {"area": area, "tasks": tasks}
    with runner(scheduler) as run, ledger.held(), _described(root, ledger, made_with):
        detect_all(recordings, root, ledger, analysis, run)
        for patient, items in own.items():
            failed |= _failures(root, items, pooled[patient])
            try:
                _summarise(
                    patient,
                    pooled[patient],
                    ledger,
                    analysis,
                    area,
                    settings,
                    made_with,
                    [note for note in notes[str(patient.id)] if note not in general],
                    labels is not None,
                )
            except Exception as error:
                failed[str(patient.id)] = explain(error)
        broken = {name.split("/")[0] for name in failed if name.split("/")[0] == name}
        broken |= {
            str(p.id) for p, items in pooled.items() if items and not any(i.done for i in items)
        }
        caution = _cohort(
            [id for id in participant_ids(root) if id not in broken], ledger, area, settings, failed
        )
    reused = sum(item.reused for item in recordings)
    return BIDSRun(sum(item.done for item in recordings) - reused, reused, failed, caution)


def _failures(root: Path, items: list[Recording], pooled: list[Recording]) -> dict[str, str]:
    """Return why a patient's runs failed. One with no chosen time fails only if no other serves."""
    summarised = any(item.done for item in pooled)
    failed = {}
    for item in items:
        if item.unselected and summarised:
            warn(f"A recording is left out. {item.error}")
        elif item.error:
            failed[item.path.relative_to(root).as_posix()] = item.error
    return failed


def _check_out(root: Path, out: Path) -> None:
    check_writable(out, [], overwrite=True)
    if out == root or (
        out.is_relative_to(root) and out.relative_to(root).parts[0].startswith("sub-")
    ):
        raise HFOError(
            f"Results do not belong among the raw data. Try {root / 'derivatives' / 'hfo'}."
        )
    description = out / DESCRIPTION
    ours = (out / FOLDER).is_dir() or (
        description.is_file() and NAME.encode() in description.read_bytes()
    )
    if (
        not ours
        and out.is_dir()
        and (
            others := [p.name for p in out.iterdir() if p.name[0] != "." and not is_system_file(p)]
        )
    ):
        raise HFOError(f"{out} holds other files ({listing(others, 3)}). Choose a new folder.")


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


def _summarise(
    patient: Patient,
    items: list[Recording],
    ledger: Ledger,
    analysis: Analysis,
    area: dict[str, Any],
    settings: str,
    made_with: dict[str, Any],
    notes: list[str],
    typed: bool,
) -> None:
    """Write what ``hfo detect`` would for a patient, from their recordings' saved events."""
    good, folder = [item for item in items if item.done], ledger.out / str(patient.id) / SUMMARY
    notes = [*notes, *(note for item in good for note in item.notes)]
    notes += [f"{item.path.name} is left out: {item.error}" for item in items if item.error]
    key = fingerprint(settings, [item.key for item in good], patient.to_dict(), notes)
    if not good and items and folder.is_dir():
        write_text(folder / _OUTDATED, "These results are of an earlier run. See failures.tsv.\n")
    elif good:
        (folder / _OUTDATED).unlink(missing_ok=True)
    if not good or ledger.entry(str(patient.id)).get("Key") == key:
        return
    with noting_warnings() as later:
        events = pool([read_events(item.table) for item in good])
        if typed:  # those of the data set's own tables name its channels
            origins = [
                name
                for item in events.coverage.values()
                for pair in item.origins.values()
                for name in pair
            ]
            names = [*events.channels, *events.skipped["channel"], *origins]
            check_labels(patient, names, layout_of_events(events))
        events = analysis.finish(events, patient)
        chosen, places = (
            area_for(events, **area),
            analysis.coordinates or coordinates_beside(good[0].path),
        )
        with writing(folder):
            write_results(
                events,
                folder,
                area=chosen,
                notes=list(dict.fromkeys(notes + later)),
                coordinates=places,
                overwrite=True,
            )
    files = [folder / name for name in FILES]
    ledger.record(str(patient.id), key, files, Settings=settings, MadeWith=made_with)


def _cohort(
    ids: list[str], ledger: Ledger, area: dict[str, Any], settings: str, failed: dict[str, str]
) -> str | None:
    """Report on every patient analysed with these settings, and return the report's caution."""
    out, entries = ledger.out, {id: ledger.entry(id) for id in ids}
    others = [id for id in ids if entries[id].get("Settings", settings) != settings]
    apart = [f"The cohort leaves out {listing(others)}, analysed with other settings."] * bool(
        others
    )
    for note in apart:
        warn(note)
    ids = [id for id in ids if entries[id].get("Settings") == settings]
    key, names = (
        fingerprint([entries[id]["Key"] for id in ids], failed, apart),
        ["cohort.tsv", "cohort.html", "failures.tsv"],
    )
    if ledger.entry("cohort").get("Key") == key:
        return ledger.entry("cohort").get("Caution")
    caution = None
    written = names if ids else names[2:]
    with writing(out / written[0]), staged(out, written, overwrite=True) as scratch:
        if failed:
            write_tsv(
                pd.DataFrame(failed.items(), columns=["source", "reason"]), scratch / names[2]
            )
        if ids:
            first = read_events(out / ids[0] / SUMMARY)
            classifier = OutcomeClassifier(
                kind=area_for(first, **area).kind, rule=area["rule"], query=area["query"]
            )
            with noting_warnings() as notes:
                table = outcome_table((read_events(out / id / SUMMARY) for id in ids), classifier)
            caution = cohort_not_focal_text(table)
            notes += apart + [f"{source} failed: {reason}" for source, reason in failed.items()]
            (scratch / names[1]).write_text(
                cohort_page(table, classifier, steps_of(first), notes), "utf-8", newline="\n"
            )
            table["hfo_area"] = table["hfo_area"].map(", ".join, na_action="ignore")
            write_tsv(table.rename_axis("participant_id").reset_index(), scratch / names[0])
    ledger.record("cohort", key, [out / name for name in names], Caution=caution)
    return caution
