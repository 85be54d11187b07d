"""The small table in which the user corrects how channel names are read."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...core.docs import fill_doc
from ...core.errors import ParameterError, ReadError, suggest
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.layout import Correction, Corrections, Layout, PatientCorrection
from .patient_ids import PATIENT_HEADERS, matching_ids, path_for, subject_of
from .tables import key, read_table

_COLUMNS = {
    "name": ("name", "shaft", "channel", "channels", "contact", "contacts", "electrode", "group"),
    "role": ("role", "type", "kind"),
    "row_length": ("rowlength", "columns", "contactsperrow"),
    "read_as": ("readas", "rename", "means"),
    "patient": PATIENT_HEADERS,
}
_ROLES = {
    **dict.fromkeys(("shaft", "depth", "strip", "contact", "seeg", "ecog", "brain"), "shaft"),
    **dict.fromkeys(("pair", "pairs", "bipolar"), "pair"),
    **dict.fromkeys(("auxiliary", "aux", "misc", "ecg", "ekg", "emg", "eog"), "auxiliary"),
    "grid": "grid",
    "scalp": "scalp",
}
_NEEDS = "a column name, and one of role, row_length and read_as"


@fill_doc
@obeys_verbose
def read_layout(
    path: str | os.PathLike[str], *, patient: str | None = None, verbose: Verbose = None
) -> Corrections:
    r"""Read the table that corrects how channel names are understood.

    Parameters
    ----------
    path : path
        A CSV, TSV or XLSX table. Its column ``name`` holds a shaft, a channel or a range. ``role``
        is shaft, grid, pair, scalp or auxiliary. ``row_length`` is the contacts in a grid's row,
        and ``read_as`` the shaft or contact that a misspelt one stands for. A row with a
        ``participant_id`` holds for that patient alone, and replaces everyone's row of that name.
    patient : str or None
        Whose rows to keep. By default all are kept, and a recording's BIDS name chooses later.
    %(verbose)s

    Returns
    -------
    tuple
        The corrections, for ``read_raw(layout=)`` or `Layout.of`.

    See Also
    --------
    Layout : How a patient's channel names are read.
    read_raw : Open a recording with these corrections.

    Examples
    --------
    Beside ``Cz``, the names ``C3`` and ``C4`` are taken for scalp positions until a table says
    that ``C`` is a shaft.

    >>> import mne_hfo_plugin as hfo
    >>> from pathlib import Path
    >>> names = ["C3", "C4", "Cz"]
    >>> hfo.Layout.of(names).role("C3")
    'scalp'
    >>> _ = Path("layout.csv").write_text("name,role\nC,shaft\n")
    >>> hfo.Layout.of(names, hfo.read_layout("layout.csv")).role("C3")
    'contact'
    """
    table = read_table(path, _COLUMNS, _NEEDS)
    if "name" not in table or not set(table.headers) - {"name", "patient"}:
        raise ReadError(f"{table.path} is no layout table. It needs {_NEEDS}.")
    names = table["name"]
    texts = {column: table[column] for column in table.headers}
    roles = texts.get("role", {})
    meanings = texts.get("read_as", {})
    lengths = table.numbers("row_length") if "row_length" in table else {}
    owners = texts.get("patient", {})
    corrections: dict[tuple[str, str], Correction] = {}
    for line, name in names.items():
        role = roles.get(line, "")
        length = float(lengths.get(line, np.nan))
        if not name:
            raise table.error(line, "name", "is empty. Name a shaft or a channel")
        if role and key(role) not in _ROLES:
            allowed = "Use shaft, grid, pair, scalp or auxiliary"
            raise table.error(line, "role", f"holds {role!r}.{suggest(role, _ROLES)} {allowed}")
        if not (np.isnan(length) or length.is_integer()):
            raise table.error(line, "row_length", f"holds {length:g}, not a whole number")
        row_length = None if np.isnan(length) else int(length)
        try:
            item = Correction(name, _ROLES.get(key(role)), row_length, meanings.get(line) or None)
        except ParameterError as error:
            raise ReadError(f"{table.path}, line {line}: {error}") from None
        owner = owners.get(line, "")
        if owner:
            item = PatientCorrection(**asdict(item), participant_id=owner)
        first_of_name = corrections.setdefault((owner, name), item)
        if item != first_of_name:
            raise table.error(line, "name", f"repeats {name} with other values. Keep one row")
    if not corrections:
        raise ReadError(f"{table.path} has no rows. Add one for each name to correct.")
    return _of_patient(tuple(corrections.values()), patient)


def layout_patients(corrections: Corrections) -> list[str]:
    """Return the patients who have rows of their own."""
    own_rows = [item for item in corrections if isinstance(item, PatientCorrection)]
    return list(dict.fromkeys(item.participant_id for item in own_rows))


def _of_patient(corrections: Corrections, patient: str | None) -> Corrections:
    """Return everyone's rows and a patient's own. Without a patient, all rows stay as they are."""
    if patient is None or not layout_patients(corrections):
        return corrections
    ids = matching_ids(patient, layout_patients(corrections))
    by_name = {item.name: item for item in corrections if not isinstance(item, PatientCorrection)}
    for item in corrections:
        if isinstance(item, PatientCorrection) and item.participant_id in ids:
            by_name[item.name] = item.for_its_patient()
    return tuple(by_name.values())


def corrections_for(layout: Any, recording: Path | None, patient: str | None = None) -> Corrections:
    """Return the corrections for one recording, whose patient is by default in its BIDS name."""
    patient = patient or (subject_of(recording) if recording else None)
    if isinstance(layout, str | os.PathLike):
        layout = path_for(layout, recording, patient)
    return _of_patient(as_corrections(layout), patient)


def as_corrections(layout: Any) -> Corrections:
    """Return corrections from a table's path, a `Layout`, saved values or `read_layout`."""
    if layout is None:
        return ()
    if isinstance(layout, str | os.PathLike):
        return read_layout(layout)
    if isinstance(layout, Layout):
        return layout.corrections
    try:
        items = [_from_saved(item) if isinstance(item, Mapping) else item for item in layout]
    except TypeError:
        items = [layout]
    if not all(isinstance(item, Correction) for item in items):
        raise ParameterError(f"layout must be a path, or what read_layout gives; got {layout!r}.")
    return tuple(items)


def _from_saved(values: Mapping[str, Any]) -> Correction:
    return PatientCorrection(**values) if "participant_id" in values else Correction(**values)
