"""One patient's events, or a cohort's, in the forms that other programs read."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..clinical.area import HFOArea
from ..clinical.channel_table import clinical_marks
from ..clinical.findings import Findings, findings_of
from ..clinical.rates import check_events
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.events import HFOEvents
from ..core.events.files import file_names, table_path
from ..core.events.kinds import RATE_KINDS, SPIKE
from ..core.events.table import RecordingName
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.identity import distinct_patients, patient_names
from ..io.outputs.exports import (
    Sheets,
    about_cohort,
    about_patient,
    export_recording,
    write_workbook,
)
from ..io.outputs.results import OUTDATED, is_outdated, read_events
from ..preprocessing.reopening import open_signal
from ..viz.findings_wording import MARKER_HEADERS, marker_rows, summary_lines
from ..viz.periods import stage_rates
from .account import SavedAccount
from .bids.marking import summarised_ids, summary_table
from .saved_reviews import has_review, reviewed, reviews_sentence

AreaChoice = HFOArea | Findings | None

_WORKBOOK = ".xlsx"
#: The sheets before About, in their order.
_TITLES = ("Events", "Spikes", "Rates", "Rates by stage", "Findings", "Markers")
_TIME_UNKNOWN = "There are no findings, since the time that was searched is unknown."


@fill_doc
@obeys_verbose
def export_events(
    events: HFOEvents | Iterable[HFOEvents],
    path: str | os.PathLike[str],
    *,
    area: AreaChoice | Sequence[AreaChoice] = None,
    recording: str | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Path:
    """Write events for another program. Each form keeps the channel.

    `read_events` reads every export but a cohort's workbook.

    Parameters
    ----------
    events : HFOEvents or list of HFOEvents
        One patient's events, or those of each patient of a cohort. A cohort is written as one
        workbook, whose tables begin with the column ``patient``.
    path : path
        Its end chooses the form. ``.xlsx``: a workbook of events, spikes, rates, rates by sleep
        stage and findings, in which all text stays text. ``.tsv``: one recording's BIDS events
        table and sidecar, with ``trial_type``. ``-annot.fif``: one recording's HFOs, for
        `mne.read_annotations`. ``.mrk``: one recording's HFOs as AnyWave's markers. ``.ades``:
        those markers with the signal that was analysed.
    area : HFOArea, list or None
        How a workbook's HFO area is drawn; by default, from the leading marker. For a cohort, give
        one for all patients, or a list with one for each.
    recording : str or None
        The recording, for the forms that hold one, if there are several.
    overwrite : bool
        Whether to replace files that exist.
    %(verbose)s

    Returns
    -------
    Path
        The file that was written; of several, the one that `read_events` or AnyWave opens.

    See Also
    --------
    read_events : Read an export, or another tool's events.
    HFOEvents : Its method ``save`` keeps all that is known of the events.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> marks = pd.DataFrame({"onset": [1.5, 7.2], "duration": 0.04, "channel": ["HL1", "HL2"]})
    >>> events = hfo.HFOEvents.from_data_frame(marks, channels=["HL1", "HL2"], seconds=60)
    >>> path = hfo.export_events(events, "sub-01_task-sleep_events.tsv")
    >>> hfo.read_events(path).to_data_frame()["channel"].tolist()
    ['HL1', 'HL2']
    """
    path = Path(path)
    is_workbook = path.suffix.lower() == _WORKBOOK
    if isinstance(events, Iterable):
        cohort = list(distinct_patients(map(check_events, events)))
        if not is_workbook:
            raise _needs_workbook(path)
        return write_workbook(_cohort_sheets(cohort, area), path, overwrite)
    events = check_events(events)
    if not is_workbook:
        return export_recording(events, path, recording, overwrite)
    return write_workbook(_sheets_of_one(events, area), path, overwrite)


def export_results(
    results: Path, path: Path, *, rater: str | None, recording: str | None, overwrite: bool
) -> Path:
    """Export a saved result, or all of a BIDS derivative, with the areas of their reports."""
    is_derivative = not table_path(results).is_file() and bool(summarised_ids(results))
    tables = _current_summaries(results) if is_derivative else [table_path(results)]
    sources = tables if is_derivative else [results]
    cohort = list(map(read_events, sources))
    if rater is not None and not any(has_review(table, rater) for table in tables):
        reviewed(cohort[0], tables[0], rater)  # which says who has reviewed instead
    for place, table in enumerate(tables):
        if rater is not None and has_review(table, rater):
            cohort[place] = reviewed(cohort[place], table, rater)
        elif rater is not None:
            warn(f"{rater} has no review of {table.parent}, whose events count as detected.")
        elif reviews := reviews_sentence(table):
            warn(f"{reviews} No review is applied to this export. Choose one with --rater.")
    accounts = list(map(SavedAccount, tables))
    areas = [account.area() for account in accounts]
    warnings = [account.warnings() for account in accounts]
    if is_derivative and path.suffix.lower() == _WORKBOOK:
        sheets = _cohort_sheets(list(distinct_patients(cohort)), areas, warnings)
        return write_workbook(sheets, path, overwrite)
    if len(cohort) > 1:
        raise _needs_workbook(path)
    check_not_the_result(path, tables[0])
    return export_patient(cohort[0], path, areas[0], warnings[0], recording, overwrite=overwrite)


def export_patient(
    events: HFOEvents,
    path: Path,
    area: AreaChoice,
    warnings: Sequence[str],
    recording: RecordingName | None,
    *,
    overwrite: bool,
) -> Path:
    """Export one patient as the command and the viewer do, with the analysis' warnings."""
    if not holds_one_recording(path):
        return write_workbook(_sheets_of_one(events, area, warnings), path, overwrite)
    if path.suffix.lower() == ".ades":
        open_signal(events, recording)  # this form holds the signal too
    return export_recording(events, path, recording, overwrite)


def holds_one_recording(path: Path) -> bool:
    """Say whether the form that a path chooses has room for only one recording."""
    return path.suffix.lower() != _WORKBOOK


def check_not_the_result(path: Path, results: Path) -> None:
    """Refuse to export reviewed events over the detector's, which the reviews are about."""
    table = table_path(results)
    if path.exists() and any(
        own.exists() and path.samefile(own) for own in map(table.with_name, file_names(table))
    ):
        raise HFOError(f"{path} is the detector's own result, which must stay. Type another name.")


def _needs_workbook(path: Path) -> HFOError:
    return HFOError(
        f"A cohort is exported as one workbook, so {path} must end in {_WORKBOOK}. "
        "For another form, export each patient alone."
    )


def _current_summaries(derivative: Path) -> list[Path]:
    """Return the table of each patient whose summary is current, and name the others."""
    tables = {id: summary_table(derivative, id) for id in summarised_ids(derivative)}
    outdated = [id for id, table in tables.items() if is_outdated(table)]
    if len(outdated) == len(tables):
        raise HFOError(f"Every summary in {derivative} is {OUTDATED}. Run hfo bids again.")
    if outdated:
        warn(f"These patients are {OUTDATED}, and left out: {listing(outdated)}.")
    return [table for id, table in tables.items() if id not in outdated]


def _cohort_sheets(
    cohort: list[HFOEvents],
    area: AreaChoice | Sequence[AreaChoice],
    warnings: Sequence[Sequence[str]] | None = None,
) -> Sheets:
    """Stack the patients' sheets, under a first column that says whose each row is."""
    if not cohort:
        raise HFOError("To export a cohort, give the events of one patient or more.")
    names = patient_names(cohort)
    areas = list(area) if isinstance(area, list | tuple) else [area] * len(cohort)
    if isinstance(area, Findings) or len(areas) != len(cohort):
        raise ParameterError(
            f"area must be one HFOArea, or a list with one for each of the {len(cohort)} patients."
        )
    own_sheets = map(_patient_sheets, cohort, areas, warnings or [()] * len(cohort))
    by_patient = dict(zip(names, own_sheets, strict=True))
    sheets = {}
    for title in _TITLES:
        tables = {name: own[title] for name, own in by_patient.items() if title in own}
        if tables:
            sheets[title] = _stacked(tables, "patient")
    return sheets | {"About": about_cohort(dict(zip(names, cohort, strict=True)))}


def _sheets_of_one(events: HFOEvents, area: object, warnings: Sequence[str] = ()) -> Sheets:
    """Return the whole workbook of one patient."""
    return _patient_sheets(events, area, warnings) | {"About": about_patient(events)}


def _patient_sheets(events: HFOEvents, area: object, warnings: Sequence[str] = ()) -> Sheets:
    """Return those of the sheets in `_TITLES` that apply to a patient."""
    if not isinstance(area, AreaChoice):
        raise ParameterError(f"area must be an HFOArea, such as HFOArea('ripple'); got {area!r}.")
    is_timed = all(coverage.timed for coverage in events.coverage.values())
    findings = findings_of(events, area) if is_timed else None
    sheets = {"Events": events.to_data_frame()}
    if events.covers(SPIKE):
        sheets["Spikes"] = events.spikes
    sheets["Rates"] = _rates(events, findings)
    if not stage_rates(events).empty:
        sheets["Rates by stage"] = _rates_by_stage(events)
    if findings is None:
        return sheets | {"Findings": pd.DataFrame({"finding": [_TIME_UNKNOWN]})}
    lines = [*summary_lines(findings), *(f"Warning: {text}" for text in warnings)]
    sheets["Findings"] = pd.DataFrame({"finding": lines})
    markers = pd.DataFrame(marker_rows(findings), columns=list(MARKER_HEADERS))
    sheets["Markers"] = markers.rename(columns=MARKER_HEADERS)
    return sheets


def _rates(events: HFOEvents, findings: Findings | None) -> pd.DataFrame:
    """Return the rates of each recording and channel, and whether it lies in the areas."""
    rates = events.rates(RATE_KINDS if events.covers(SPIKE) else None)
    rates = rates.assign(seconds=events.seconds).reset_index()
    for name in ("hfo_area", "spike_area"):
        channels = None if findings is None else getattr(findings, name)
        is_inside = clinical_marks(events, channels)["hfo_area"]
        rates = rates.join(is_inside.rename(name), on="channel")
    return rates


def _rates_by_stage(events: HFOEvents) -> pd.DataFrame:
    """Return the seconds and the rates of each channel in each stage in which it was analysed."""
    tables = {
        channel: stage_rates(events, [channel]).reset_index(names="stage")
        for channel in events.channels
    }
    return _stacked(tables, "channel")


def _stacked(tables: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Put tables one below another, with their keys in a new first column."""
    return pd.concat(tables, names=[column]).reset_index(column, allow_duplicates=True)
