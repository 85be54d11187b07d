"""Events in the forms that other programs read."""

import json
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import HFOError, ReadError
from ...core.events import HFOEvents
from ...core.events.coverage import Coverage
from ...core.events.kinds import RATE_KINDS, SPIKE
from ...core.events.migrations import coverage_from_version_1
from ...core.events.table import RecordingName, check_rows, empty_table, spike_table
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.writing.atomic import staged
from .anywave_export import export_anywave

_WORKBOOK_VERSION = 2
_MOST_ROWS = 1_048_575
_CELL = 30_000  # characters, of Excel's 32,767


@obeys_verbose
def export_events(
    events: HFOEvents,
    path: str | os.PathLike[str],
    *,
    recording: RecordingName | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Path:
    """Write events for another program. Each form keeps the channel, and `read_events` reads it.

    Parameters
    ----------
    events : HFOEvents
        The events.
    path : path
        Its end chooses the form. ``.xlsx``: a workbook of events, spikes and rates, in which all
        text stays text. ``.tsv``: one recording's BIDS events table and sidecar, with
        ``trial_type``. ``-annot.fif``: one recording's HFOs, for `mne.read_annotations`.
        ``.mrk``: one recording's HFOs as AnyWave's markers. ``.ades``: those markers with the
        signal that was analysed.
    recording : str or None
        The recording, for the forms that hold one, if there are several.
    overwrite : bool
        Whether to replace files that exist.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".tsv":
        return _bids_table(events, events.one_recording(recording)).save(path, overwrite=overwrite)
    if suffix in (".mrk", ".ades"):
        export_anywave(events, events.one_recording(recording), path, overwrite)
        return path
    if suffix != ".xlsx" and not path.name.endswith(("-annot.fif", "_annot.fif")):
        raise HFOError(
            f"Cannot export to {path}: it must end in .xlsx, .tsv, .mrk, .ades or -annot.fif."
        )
    with staged(path.parent, [path.name], overwrite=overwrite) as scratch:
        if suffix == ".xlsx":
            _write_workbook(events, scratch / path.name)
        else:
            events.to_annotations(recording).save(scratch / path.name, verbose=False)
    return path


def _bids_table(events: HFOEvents, name: RecordingName) -> HFOEvents:
    parts, coverage = events.parts(), events.coverage[name]
    rows = parts["table"][parts["table"]["recording"] == name]
    rows = rows.assign(trial_type=rows["kind"])
    if coverage.sfreq:
        rows["sample"] = (rows["onset"] * coverage.sfreq).round().astype(int)
    rejected = parts["rejected"][parts["rejected"]["recording"] == name]
    spikes = parts["spikes"][parts["spikes"]["recording"] == name]
    parts.update(table=rows, coverage={name: coverage}, rejected=rejected, spikes=spikes)
    return HFOEvents(**parts)


def _write_workbook(events: HFOEvents, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    longest = max(len(events), len(events.spikes))
    if longest > _MOST_ROWS:
        raise HFOError(f"A sheet holds {_MOST_ROWS:,} rows, not {longest:,}. Export as .tsv.")
    analysed = json.dumps({str(name): item.to_dict() for name, item in events.coverage.items()})
    about = {
        "Note": "Research software, not a medical device.",
        "Units": "Seconds from the recording's first sample, hertz, volts; rates are per minute.",
        "Simulated": bool(events.patient and events.patient.simulated),
        "FormatVersion": _WORKBOOK_VERSION,
        "Detector": json.dumps(events.detector),
        **{
            f"Analysed {n // _CELL + 1}": analysed[n : n + _CELL]
            for n in range(0, len(analysed), _CELL)
        },
    }
    kinds = RATE_KINDS if events.covers(SPIKE) else None
    sheets = {
        "Events": events.to_data_frame(),
        **({"Spikes": events.spikes} if events.covers(SPIKE) else {}),
        "Rates": events.rates(kinds).assign(seconds=events.seconds).reset_index(),
        "About": pd.DataFrame(about.items(), columns=["item", "value"]),
    }
    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return "n/a" if pd.isna(value) else value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b-\x1f]", " ", value))
        text.data_type = "s"  # or =A1 would be a formula
        return text

    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.astype(object).itertuples(index=False)):
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def workbook_analysis(path: Path) -> HFOEvents | None:
    """Return what was analysed and the spikes, but no HFO, if `export_events` wrote the file."""
    from openpyxl import load_workbook

    with path.open("rb") as file:
        book = load_workbook(file, read_only=True)
        about = {str(row[0]): row[-1] for row in book["About"].values} if "About" in book else {}
        spike_cells = list(book["Spikes"].values) if "Spikes" in book else []
    if "FormatVersion" not in about:
        return None
    if about["FormatVersion"] not in (1, _WORKBOOK_VERSION):
        raise ReadError(
            f"{path} has format version {about['FormatVersion']}. Upgrade mne-hfo-plugin."
        )
    try:
        text = "".join(value for item, value in about.items() if item.startswith("Analysed"))
        stated = json.loads(text)
        if about["FormatVersion"] == 1:
            stated = {name: coverage_from_version_1(item) for name, item in stated.items()}
        coverage = {name: Coverage.from_dict(item) for name, item in stated.items()}
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"The sheet About of {path} was changed ({error!r}). Restore it."
        ) from error
    if not any(item.finds_spikes for item in coverage.values()):
        return HFOEvents(empty_table(), coverage)
    return HFOEvents(empty_table(), coverage, spikes=_spikes_of(spike_cells, coverage, path))


def _spikes_of(
    cells: list[tuple[Any, ...]], coverage: dict[RecordingName, Coverage], path: Path
) -> pd.DataFrame:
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
