"""The rows of grids and strips that a BIDS data set states, such as ``G[4x8]``."""

import re
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError, warn
from ...core.layout import CONTACT, Correction, Layout
from ...core.layout.distances import positions_in, spacing
from ..clinical_tables.contact_rows import contact_names
from ..clinical_tables.electrode_tables import read_contact_table, table_beside
from .sidecars import json_fields

#: An electrode's rows, and the contacts in each.
Size = tuple[int, int]

_SIZE = re.compile(r"([1-9][0-9]{0,2}) ?[x×] ?([1-9][0-9]{0,2})(?![0-9])", re.IGNORECASE)
# ``G[4x8]``, ``G (4x8)``, ``G: 4x8 grid`` or ``G 4x8``.
_NAMED_SIZE = re.compile(rf"(?<![\w'])([\w']+)[ \[(:=]{{1,4}}{_SIZE.pattern}", re.IGNORECASE)


def with_stated_rows(layout: Layout, path: Path, info: mne.Info) -> Layout:
    """Return a recording's layout with the rows that its sidecars state. The user's rows stay."""
    corrected = {layout.shaft(name) for name in layout.names if layout.is_corrected(name)}
    sizes: dict[str, set[Size]] = defaultdict(set)
    for shaft, size in _in_sidecar(path, layout) + _in_electrodes_table(path, layout):
        if shaft and shaft in layout.shafts and shaft not in corrected:  # some are not recorded
            sizes[shaft].add(size)
    stated = []
    for shaft, given in sizes.items():
        length = _row_length(path, shaft, given, layout, info)
        if length > 1:
            stated.append(Correction(shaft, "grid", length))
    if not stated:
        return layout
    return Layout(layout.recordings, (*stated, *layout.corrections), layout.types)


def _in_sidecar(path: Path, layout: Layout) -> list[tuple[str | None, Size]]:
    """Return the shafts and sizes in ``iEEGElectrodeGroups``."""
    fields, _ = json_fields(path)  # one that cannot be read has been warned of, for its filters
    found = _NAMED_SIZE.findall(str(fields.get("iEEGElectrodeGroups", "")))
    return [(layout.find_shaft(name), (int(rows), int(row))) for name, rows, row in found]


def _in_electrodes_table(path: Path, layout: Layout) -> list[tuple[str | None, Size]]:
    """Return the shafts and sizes in the column ``dimension`` of ``electrodes.tsv``."""
    file = table_beside(path)
    if file is None:
        return []
    try:
        table = read_contact_table(file)
        names = contact_names(table, "name")
    except ReadError:  # which has been warned of, for its coordinates
        return []
    sizes = []
    for name, text in zip(names, table.cells.get("dimension", []), strict=False):
        if size := _SIZE.search(text):
            sizes.append((layout.shaft(name), (int(size[1]), int(size[2]))))
    return sizes


def _row_length(path: Path, shaft: str, sizes: set[Size], layout: Layout, info: mne.Info) -> int:
    """Return the contacts in a row of one electrode, or 0 if the stated size cannot be right."""
    n_rows, length = min(sizes)
    last = layout.shafts[shaft][-1]
    if len({frozenset(size) for size in sizes}) > 1 or last.number > n_rows * length:
        said = " and ".join(f"{rows}x{row}" for rows, row in sorted(sizes))
        warn(
            f"The sidecars of {path} give {shaft} the size {said}, which does not fit its contacts "
            f"up to {last} and is not used. Correct them, or give --grid or --layout."
        )
        return 0
    if n_rows <= length or length == 1:
        return max(n_rows, length)
    # People write 8x4 for rows of 4, and also for rows of 8.
    # Contacts that are one row apart lie side by side.
    places = _places_on(shaft, layout, info)
    spacings = {candidate: spacing(places, candidate) for candidate in (length, n_rows)}
    if np.isfinite(list(spacings.values())).all():
        return min(spacings, key=spacings.__getitem__)
    warn(
        f"The sidecars of {path} give {shaft} the size {n_rows}x{length}, which is read as rows of "
        f"{length}. If they have {n_rows} contacts, give --grid {shaft}={n_rows}."
    )
    return length


def _places_on(shaft: str, layout: Layout, info: mne.Info) -> dict[int, NDArray[np.float64]]:
    """Return the coordinates of a shaft's contacts, by number."""
    return {
        layout.contacts(name)[0].number: position
        for name, position in positions_in(info).items()
        if layout.shaft(name) == shaft and layout.role(name) == CONTACT
    }
