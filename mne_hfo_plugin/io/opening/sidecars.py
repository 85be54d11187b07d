"""Finding and reading sidecars: the files that BIDS keeps beside a recording, or above it."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.errors import ReadError, listing
from ...core.json_files import parse_json
from ..clinical_tables.patient_ids import subject_of
from ..parsing.files import read_text, stem_of

DESCRIPTION = "dataset_description.json"  # at the root of a data set
ELECTRODES = "electrodes.tsv"
_DEEPEST = 4  # folders: the root, the subject, the session and the data type


def find_table(path: Path, suffix: str) -> Path | None:
    """Return the nearest table of a kind, such as ``channels``, that applies to a recording."""
    return next(inherited(path, f"{suffix}.tsv"), None)


def inherited(path: Path, ending: str) -> Iterator[Path]:
    """Yield the files whose entities a recording shares, as BIDS inherits them.

    The nearest come first, and of those in one folder the one with the most entities.
    """
    for folder in _folders_up_to_root(path):
        fitting = [
            file
            for file in sorted(folder.glob(f"*{ending}"))
            if file.name.rpartition("_")[2] == ending and shares_entities(file, path)
            if _entities(file) or _is_bare_sidecar(file)
        ]
        fitting.sort(key=lambda file: (len(_entities(file)), _entities(file)), reverse=True)
        yield from fitting


def shares_entities(table: Path, recording: Path) -> bool:
    """Say whether a recording's name has every entity that chooses a sidecar's recordings."""
    return set(_entities(table)) <= set(stem_of(recording).split("_"))


def _entities(sidecar: Path) -> list[str]:
    """Return the entities that choose a sidecar's recordings. Contacts lie in every ``space``."""
    *entities, ending = sidecar.name.split("_")
    return [name for name in entities if not (ending == ELECTRODES and name.startswith("space-"))]


def json_fields(path: Path) -> tuple[dict[str, Any], list[Path]]:
    """Return the fields of a recording's ``.json`` sidecars, and those that cannot be read."""
    fields: dict[str, Any] = {}
    unreadable = []
    datatype = "eeg" if "_eeg." in path.name else "ieeg"
    for sidecar in reversed(list(inherited(path, f"{datatype}.json"))):  # the nearest decides
        try:
            fields.update(parse_json(read_text(sidecar)))
        except (OSError, ValueError, TypeError):
            unreadable.append(sidecar)
    return fields, unreadable


def _folders_up_to_root(path: Path) -> tuple[Path, ...]:
    """Return the folders up to the root of a file's data set, or outside one only its own."""
    folders = path.parents[:_DEEPEST]
    for count, folder in enumerate(folders, 1):
        if (folder / DESCRIPTION).is_file():
            return tuple(folders[:count])
    # As for `read_cohort`, a data set without a description is known by its patients' folders.
    for count, folder in enumerate(folders, 1):
        if folder.name == subject_of(path):
            return tuple(path.parents[: count + 1])
    return (path.parent,)


def _is_bare_sidecar(table: Path) -> bool:
    """Say whether a file without entities in its name is a sidecar."""
    if table.suffix == ".json":
        return table.with_name(DESCRIPTION).is_file()
    # Results are also called channels.tsv and events.tsv, and may be saved beside a recording.
    if table.name != "channels.tsv":
        return False
    columns = set(read_text(table).partition("\n")[0].lower().split())
    return {"name", "type"} <= columns and "recording" not in columns


def read_rows(table: Path, required: list[str]) -> list[dict[str, str]]:
    """Return each row's cells by their column's name in lower case."""
    try:
        lines = [line for line in read_text(table).splitlines() if line.strip()]
    except (OSError, UnicodeError):
        raise faulty_table(table, "it cannot be opened as text") from None
    cells = [
        [cell.strip().strip('"') for cell in row]
        for row in csv.reader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    ]
    columns = [cell.lower() for cell in cells[0]] if cells else []
    if not set(required) <= set(columns):
        raise faulty_table(
            table, f"it needs tab-separated columns that include {listing(required)}"
        )
    for number, row in enumerate(cells[1:], 1):
        if any(row[len(columns) :]):
            raise faulty_table(table, f"row {number} has more cells than there are columns")
    return [dict(zip(columns, row, strict=False)) for row in cells[1:]]


def event_type(row: dict[str, str]) -> str:
    """Return what a row of ``events.tsv`` is: its ``trial_type``, or else its ``value``."""
    return row.get("trial_type", "").replace("n/a", "") or row.get("value", "").replace("n/a", "")


def event_span(table: Path, row: dict[str, str], text: str) -> tuple[float, float]:
    """Return the onset and the duration of a row of ``events.tsv``, which errors call `text`."""
    try:
        onset = float(row.get("onset", ""))
        duration = float(row.get("duration", "").replace("n/a", "") or 0)
    except ValueError:
        onset = duration = math.nan
    if not (math.isfinite(onset) and duration >= 0):
        raise faulty_table(table, f"a {text} row has no valid onset and duration in seconds")
    return onset, duration


def faulty_table(table: Path, cause: str) -> ReadError:
    """Return the error for a table that contradicts BIDS."""
    return ReadError(f"Cannot use {table}: {cause}. Correct the table, or move it away.")
