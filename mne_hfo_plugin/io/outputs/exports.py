"""Events in the forms that other programs read."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import HFOError, ReadError
from ...core.events import HFOEvents
from ...core.events.coverage import Coverage
from ...core.events.files import coverage_from_version_1
from ...core.events.table import RecordingName, check_rows, empty_table, spike_table
from ...core.json_files import parse_json
from ...core.writing.atomic import staged
from ...former_paths import keep_former_name
from .anywave_export import export_anywave

_WORKBOOK_VERSION = 3
#: The rows of Excel's sheet, less the header.
_MOST_ROWS = 1_048_575
#: The characters that are put in one cell, of the 32,767 that Excel allows.
_CELL_LENGTH = 30_000
#: The control characters, other than tab and newline, which are replaced by spaces in a workbook.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f]")
#: The item of the sheet About that only a cohort's workbook has: the number of its patients.
_PATIENTS = "Patients"

#: A workbook's tables, by their titles.
Sheets = dict[str, pd.DataFrame]
export_events: Callable[..., Path]  # for type checkers
keep_former_name(__name__, "export_events", home="workflows.exports")


def export_recording(
    events: HFOEvents, path: Path, recording: RecordingName | None, overwrite: bool
) -> Path:
    """Write one recording's events, in the form that the end of the path chooses."""
    suffix = path.suffix.lower()
    if suffix == ".tsv":
        one_recording = _with_bids_columns(events, events.one_recording(recording))
        return one_recording.save(path, overwrite=overwrite)
    if suffix in (".mrk", ".ades"):
        export_anywave(events, events.one_recording(recording), path, overwrite)
        return path
    if not path.name.endswith(("-annot.fif", "_annot.fif")):
        raise HFOError(
            f"Cannot export to {path}: it must end in .xlsx, .tsv, .mrk, .ades or -annot.fif."
        )
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        events.to_annotations(recording).save(scratch / path.name, verbose=False)
    return path


def _with_bids_columns(events: HFOEvents, name: RecordingName) -> HFOEvents:
    """Return one recording's events, with the columns ``trial_type`` and ``sample``."""
    parts = events.parts()
    for part in ("table", "rejected", "spikes"):
        rows = parts[part]
        parts[part] = rows[rows["recording"] == name]
    coverage = events.coverage[name]
    table = parts["table"].assign(trial_type=parts["table"]["kind"])
    if coverage.sfreq:
        table["sample"] = (table["onset"] * coverage.sfreq).round().astype(int)
    parts.update(table=table, coverage={name: coverage})
    return HFOEvents(**parts)


def write_workbook(sheets: Sheets, path: Path, overwrite: bool) -> Path:
    """Write each table as a sheet, in which text stays text."""
    from openpyxl import Workbook

    longest = max(map(len, sheets.values()))
    if longest > _MOST_ROWS:
        raise HFOError(
            f"A sheet holds {_MOST_ROWS:,} rows, not {longest:,}. Export each recording as .tsv."
        )
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        book = Workbook(write_only=True)
        for title, table in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"  # the header stays in sight
            for row in (table.columns, *table.astype(object).itertuples(index=False)):
                sheet.append([_cell(sheet, value) for value in row])
        book.save(scratch / path.name)
    return path


def about_patient(events: HFOEvents) -> pd.DataFrame:
    """Describe a patient's workbook. What was analysed is JSON, cut into pieces that fit a cell."""
    items = {"Detector": json.dumps(events.detector)}
    analysed = json.dumps({str(name): item.to_dict() for name, item in events.coverage.items()})
    for number, start in enumerate(range(0, len(analysed), _CELL_LENGTH), 1):
        items[f"Analysed {number}"] = analysed[start : start + _CELL_LENGTH]
    return _about_sheet([events], items)


def about_cohort(cohort: Mapping[str, HFOEvents]) -> pd.DataFrame:
    """Describe a cohort's workbook, given each patient's events by their name."""
    items: dict[str, Any] = {_PATIENTS: len(cohort)}
    for name, events in cohort.items():
        items[f"Detector of {name}"] = json.dumps(events.detector)
    return _about_sheet(cohort.values(), items)


def _about_sheet(cohort: Iterable[HFOEvents], items: Mapping[str, Any]) -> pd.DataFrame:
    about = {
        "Note": "Research software, not a medical device.",
        "Units": "Seconds from the recording's first sample, hertz, volts; rates are per minute.",
        "Simulated": any(events.patient and events.patient.simulated for events in cohort),
        "FormatVersion": _WORKBOOK_VERSION,
        **items,
    }
    return pd.DataFrame(about.items(), columns=["item", "value"])


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return "n/a" if pd.isna(value) else value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _CONTROL_CHARACTER.sub(" ", value))
    cell.data_type = "s"  # a string, or =A1 would be a formula
    return cell


def workbook_analysis(path: Path) -> HFOEvents | None:
    """Return what was analysed and the spikes, but no HFO, if `export_events` wrote the file."""
    coverage = workbook_coverage(path)
    if coverage is None:
        return None
    has_spikes = any(item.finds_spikes for item in coverage.values())
    spikes = _read_spikes(path, coverage) if has_spikes else None
    return HFOEvents(empty_table(), coverage, spikes=spikes)


def workbook_coverage(path: Path) -> dict[RecordingName, Coverage] | None:
    """Return what was analysed, if `export_events` wrote this workbook."""
    about = {str(row[0]): row[-1] for row in _sheet_values(path, "About")}
    if "FormatVersion" not in about:
        return None
    version = about["FormatVersion"]
    if version not in range(1, _WORKBOOK_VERSION + 1):
        raise ReadError(f"{path} has format version {version}. Upgrade mne-hfo-plugin.")
    if _PATIENTS in about:
        raise ReadError(
            f"{path} holds a cohort, whose patients must not be pooled. Read each patient's own "
            "results, or open its sheets with pandas.read_excel."
        )
    try:
        text = "".join(value for item, value in about.items() if item.startswith("Analysed"))
        stated = parse_json(text)
        if version == 1:
            stated = {name: coverage_from_version_1(item) for name, item in stated.items()}
        return {name: Coverage.from_dict(item) for name, item in stated.items()}
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"The sheet About of {path} was changed ({error!r}). Restore it."
        ) from error


def _sheet_values(path: Path, title: str) -> list[tuple[Any, ...]]:
    """Return the rows of a sheet; none if the workbook lacks it."""
    from openpyxl import load_workbook

    with path.open("rb") as file:  # given a path, openpyxl would keep the file open
        book = load_workbook(file, read_only=True)
        return list(book[title].values) if title in book else []


def _read_spikes(path: Path, coverage: dict[RecordingName, Coverage]) -> pd.DataFrame:
    cells = _sheet_values(path, "Spikes")
    try:
        header, *rows = cells
        table = pd.DataFrame(rows, columns=header).dropna(how="all")
        measures = ["amplitude", "confidence"]
        table[measures] = table[measures].mask(table[measures] == "n/a")
        table = table.astype(spike_table(None).dtypes)
        check_rows(table, coverage)
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"The sheet Spikes of {path} was removed or changed ({error}). Restore it."
        ) from error
    return table
