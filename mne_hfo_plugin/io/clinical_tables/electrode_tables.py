"""The coordinates in a table of contacts. `imaging` gives them their frame."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...core.channels.labels import layout_with
from ...core.channels.names import bare_name
from ...core.errors import ReadError, listing, warn
from ...core.json_files import read_json
from ...core.layout import Layout
from ...core.writing.tsv import write_tsv
from ..opening.sidecars import ELECTRODES, inherited
from ..opening.sidecars import shares_entities as shares_entities  # here in version 0.2
from .contact_rows import NUMBER_HEADERS, SHAFT_HEADERS, contact_names, without_summaries
from .orientations import DIRECTIONS, RAS, axes_of, to_ras, turned_sidecar
from .slicer_points import SlicerPoints, read_slicer_points
from .spaces import (
    HEAD_TEMPLATE,
    SYSTEM,
    is_standard_space,
    space_in_name,
    template_named,
    with_space_of_name,
)
from .tables import Table, read_table


def _spellings(axis: str) -> tuple[str, ...]:
    """Return the headers of one axis, such as ``x``, ``R``, ``Coord_x`` and ``x_LPS``."""
    words = ("coord", "coords", "coordinate", "coordinates", "pos", "position", "loc", "ras", "lps")
    names = [axis, *DIRECTIONS[axis]]
    names += [name for word in words for name in (word + axis, axis + word)]
    return tuple(name + unit for name in names for unit in ("", "mm", "m"))


_ALIASES = {
    "name": (
        "name",
        "contact",
        "contactname",
        "label",
        "channel",
        "chname",
        "electrode",
        "electrodename",
        *NUMBER_HEADERS,
    ),
    "shaft": SHAFT_HEADERS,
    **{axis: _spellings(axis) for axis in "xyz"},
}
_NEEDS = "the columns name, x, y and z"
#: Slicer's points are in the scanner's frame of the image on which they were placed.
_SLICER_SYSTEM = {"iEEGCoordinateSystem": "ScanRAS", "iEEGCoordinateUnits": "mm"}
#: The millimetres in each unit.
_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}

# A unit fits a table if it puts the largest coordinate, and the distance between neighbours on a
# shaft, within these limits in mm. If none does, the largest coordinate alone decides, with a
# higher least value.
_LEAST_REACH = 3
_LEAST_REACH_ALONE = 10
_GREATEST_REACH = 600
_LEAST_SPACING = 1.2
_GREATEST_SPACING = 25


@dataclass(frozen=True)
class Coordinates:
    """A table's ``x``, ``y`` and ``z`` by contact, and its BIDS ``coordsystem.json``.

    The axes run to the right, anterior and superior, in the table's own unit and from its origin.
    A contact whose place is missing, or all zeros, is NaN.
    """

    path: Path
    points: pd.DataFrame
    system: dict[str, Any]

    @property
    def space(self) -> str:
        """The name of the coordinate system that is stated; nothing if none is."""
        return str(self.system.get(SYSTEM) or "")

    @property
    def template(self) -> str | None:
        """``mni152`` or ``fsaverage``, if the points are stated to be in its frame."""
        return template_named(str(self.system.get(HEAD_TEMPLATE) or self.space))

    def unit(self, *, quiet: bool = False) -> float:
        """Return the millimetres in the table's unit, judged by the size of a head."""
        declared = _MM.get(str(self.system.get("iEEGCoordinateUnits", "")).lower())
        reach = np.abs(self.points).max(axis=None)
        if not np.isfinite(reach):
            return 1.0
        fits = _fitting_units(reach, contact_spacing(self.points))
        if not fits:
            raise ReadError(f"{self.path}: coordinates up to {reach:g} fit no head in mm, cm or m.")
        if declared and declared not in fits and not quiet:
            used = next(name for name, mm in _MM.items() if mm == fits[0])
            warn(
                f"{self.path} declares the unit {self.system['iEEGCoordinateUnits']!r}, but its "
                f"values (up to {reach:.3g}) fit a head only in {used}, which is used."
            )
        return declared if declared in fits else fits[0]

    def in_mm(self) -> pd.DataFrame:
        """Return the points in mm, whatever their frame's origin."""
        return self.points * self.unit(quiet=True)

    def place(self, info: mne.Info, layout: Layout | None = None) -> None:
        """Note the places in a recording's header, in no stated frame: they show a grid's rows."""
        layout = layout_with(self.points.index, layout_with(info["ch_names"], layout))
        places = {layout.key(str(name)): mm for name, mm in self.in_mm().dropna().iterrows()}
        for channel in info["chs"]:
            mm = places.get(layout.key(channel["ch_name"]))
            if mm is not None:
                channel["loc"][:3] = mm.to_numpy() / _MM["m"]
                channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_UNKNOWN

    def write(self, folder: Path) -> None:
        """Write ``electrodes.tsv`` and ``coordsystem.json``, which read back as these."""
        write_tsv(self.points.rename_axis("name").reset_index(), folder / "electrodes.tsv")
        kept = {name: value for name, value in self.system.items() if name.startswith("iEEG")}
        (folder / "coordsystem.json").write_text(json.dumps(kept, indent=1), "utf-8", newline="\n")


def _fitting_units(reach: float, spacing: float) -> list[float]:
    """Return the mm in each unit that suits the largest coordinate and the contacts' spacing."""
    fits = []
    for mm in _MM.values():
        fits_a_head = _LEAST_REACH <= reach * mm <= _GREATEST_REACH
        fits_a_shaft = np.isnan(spacing) or _LEAST_SPACING <= spacing * mm <= _GREATEST_SPACING
        if fits_a_head and fits_a_shaft:
            fits.append(mm)
    return fits or [
        mm for mm in _MM.values() if _LEAST_REACH_ALONE <= reach * mm <= _GREATEST_REACH
    ]


def contact_spacing(points: pd.DataFrame) -> float:
    """Return the median distance between neighbours on a shaft; NaN if there are none."""
    layout = layout_with(points.index)
    known = points.dropna()
    places = {}
    for name, place in zip(known.index, known.to_numpy(), strict=True):
        contacts = layout.contacts(name)
        if contacts:
            places[contacts[0].shaft, contacts[0].number] = place
    steps = []
    for (shaft, number), place in places.items():
        if (shaft, number + 1) in places:
            steps.append(np.linalg.norm(place - places[shaft, number + 1]))
    return float(np.median(steps)) if steps else np.nan


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Return the plain spelling of each contact of a set: ``EEG LG 10-Ref`` becomes ``LG10``."""
    layout = layout_with(names)
    plain = {}
    for name in layout.names:
        contacts = layout.contacts(name)
        plain[name] = str(contacts[0]) if len(contacts) == 1 else bare_name(name)
    return plain


def read_contact_table(path: Path) -> Table:
    """Read the cells of a table with the columns name, x, y and z, or of Slicer's points."""
    table = without_summaries(
        read_slicer_points(path) or read_table(path, _ALIASES, _NEEDS), "name"
    )
    missing = [name for name in ("name", "x", "y", "z") if name not in table]
    if missing:
        raise ReadError(f"{path} has no column {listing(missing)}. It needs {_NEEDS}.")
    if table.cells.empty:
        raise ReadError(f"{path} has a header, but no contacts.")
    return table


def read_coordinates(path: Path) -> Coordinates:
    """Read the contacts' places, and turn their axes to RAS if the file says that they are not."""
    table = read_contact_table(path)
    points = pd.DataFrame({axis: table.numbers(axis) for axis in "xyz"})
    if "defined" in table.cells:  # Slicer's CSV gives numbers even for a point without a place
        points = points.where(table.cells["defined"] != "0", axis=0)
    system = _coordinate_system(path)
    has_slicers_axes = isinstance(table, SlicerPoints) and "x" not in table.cells
    axes = axes_of(table, {} if has_slicers_axes else system)
    if axes != RAS:
        points[:] = to_ras(points.to_numpy(), axes)
        system = turned_sidecar(system)
    if has_slicers_axes:
        system = _SLICER_SYSTEM | turned_sidecar(system)
    system = with_space_of_name(system, path)
    written = contact_names(table, "name")
    names = written.map(plain_names(written))

    is_named = names != ""
    is_complete = points.notna().all(axis=1)
    nameless = names.index[is_complete & ~is_named]
    if len(nameless):
        raise table.error(nameless[0], "name", "is empty. Name the contact")
    is_placed = is_complete & points.any(axis=1)  # some data sets write 0, 0, 0 for unknown
    points = points.where(is_placed, axis=0).assign(contact=names)
    points = points[is_named].drop_duplicates()
    repeated = points.index[points["contact"].duplicated()]
    if len(repeated):
        line = repeated[0]
        raise table.error(line, "name", f"gives {names[line]!r} a second place. Keep one")
    return Coordinates(path, points.set_index("contact"), system)


def _coordinate_system(table: Path) -> dict[str, Any]:
    """Return what the ``coordsystem.json`` that is named after a table holds, if there is one."""
    entities, found, _ = table.name.rpartition("electrodes")
    prefix = entities if found else f"{table.stem}_"
    sidecar = table.with_name(f"{prefix}coordsystem.json")
    if not sidecar.is_file():
        return {}
    try:
        return dict(read_json(sidecar))
    except (ValueError, TypeError) as error:
        raise ReadError(f"{sidecar} is damaged: {error}.") from error


def table_beside(recording: Path, templates: Sequence[str] = ()) -> Path | None:
    """Return a recording's ``electrodes.tsv``: named after it, or inherited as in BIDS.

    Of several, one in the frame of these `templates` comes first, and then one in the patient's.
    """
    fitting = list(inherited(recording, ELECTRODES))
    on_template = [path for path in fitting if template_named(space_in_name(path)) in templates]
    in_own_space = [path for path in fitting if not is_standard_space(space_in_name(path))]
    return next(iter(on_template or in_own_space or fitting), None)


def coordinates_beside(recording: Path, templates: Sequence[str] = ()) -> Coordinates | None:
    """Read a recording's `table_beside`, or warn if that cannot be used."""
    best = table_beside(recording, templates)
    if best is None:
        return None
    try:
        coordinates = read_coordinates(best)
        coordinates.unit(quiet=True)  # raises if they fit no head
    except ReadError as error:
        warn(f"The contacts' coordinates are not used. {error}")
        return None
    return coordinates
