"""The small table in which the user corrects how channel names are read."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import ParameterError, ReadError, suggest
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.layout import Correction, Corrections, Layout
from .tables import key, read_table

_COLUMNS = {
    "name": ("name", "shaft", "channel", "channels", "contact", "contacts", "electrode", "group"),
    "role": ("role", "type", "kind"),
    "row_length": ("rowlength", "columns", "contactsperrow"),
    "read_as": ("readas", "rename", "means"),
}
_ROLES = {
    **dict.fromkeys(("shaft", "depth", "strip", "contact", "seeg", "ecog", "brain"), "shaft"),
    **dict.fromkeys(("pair", "pairs", "bipolar"), "pair"),
    **dict.fromkeys(("auxiliary", "aux", "misc", "ecg", "ekg", "emg", "eog"), "auxiliary"),
    "grid": "grid",
    "scalp": "scalp",
}
_NEEDS = "a column name, and one of role, row_length and read_as"


@obeys_verbose
def read_layout(path: str | os.PathLike[str], *, verbose: Verbose = None) -> Corrections:
    r"""Read the table that corrects how channel names are understood.

    Parameters
    ----------
    path : path
        A CSV, TSV or XLSX table. Its column ``name`` holds a shaft, a channel or a range. ``role``
        is shaft, grid, pair, scalp or auxiliary. ``row_length`` is the contacts in a grid's row,
        and ``read_as`` the shaft or contact that a misspelt one stands for.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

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
    if "name" not in table or len(table.headers) < 2:
        raise ReadError(f"{table.path} is no layout table. It needs {_NEEDS}.")
    names = table["name"]
    texts = {column: table[column] for column in table.headers}
    roles = texts.get("role", {})
    meanings = texts.get("read_as", {})
    lengths = table.numbers("row_length") if "row_length" in table else {}
    corrections: dict[str, Correction] = {}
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
        first_of_name = corrections.setdefault(name, item)
        if item != first_of_name:
            raise table.error(line, "name", f"repeats {name} with other values. Keep one row")
    if not corrections:
        raise ReadError(f"{table.path} has no rows. Add one for each name to correct.")
    return tuple(corrections.values())


def as_corrections(layout: Any) -> Corrections:
    """Return corrections from a table's path, a `Layout`, saved values or `read_layout`."""
    if layout is None:
        return ()
    if isinstance(layout, str | os.PathLike):
        return read_layout(layout)
    if isinstance(layout, Layout):
        return layout.corrections
    try:
        items = [Correction(**item) if isinstance(item, Mapping) else item for item in layout]
    except TypeError:
        items = [layout]
    if not all(isinstance(item, Correction) for item in items):
        raise ParameterError(f"layout must be a path, or what read_layout gives; got {layout!r}.")
    return tuple(items)
