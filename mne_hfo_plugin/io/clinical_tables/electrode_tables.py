"""The coordinates in a table of contacts. `imaging` gives them their frame."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...core.channels.labels import layout_with
from ...core.channels.names import bare_name
from ...core.errors import ReadError, listing, warn
from ...core.layout import Layout
from ...core.writing.tsv import write_tsv
from .contact_rows import NUMBER_HEADERS, SHAFT_HEADERS, contact_names, without_summaries
from .tables import read_table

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
    **{
        axis: (axis, other, f"{axis}mm", f"{axis}m")
        for axis, other in zip("xyz", "ras", strict=True)
    },
}
_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}


@dataclass(frozen=True)
class Coordinates:
    """A table's ``x``, ``y`` and ``z`` by contact, as written, and its BIDS ``coordsystem.json``.

    A contact whose place is missing, or all zeros, is NaN.
    """

    path: Path
    points: pd.DataFrame
    system: dict[str, Any]

    def unit(self, *, quiet: bool = False) -> float:
        """Return the millimetres in the table's unit, judged by the size of a head."""
        declared = _MM.get(str(self.system.get("iEEGCoordinateUnits", "")).lower())
        reach, step = np.abs(self.points).max(axis=None), contact_spacing(self.points)
        if not np.isfinite(reach):
            return 1.0
        fits = [
            mm
            for mm in _MM.values()
            if 3 <= reach * mm <= 600 and not (step * mm > 25 or step * mm < 1.2)
        ]
        fits = fits or [mm for mm in _MM.values() if 10 <= reach * mm <= 600]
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
            if (mm := places.get(layout.key(channel["ch_name"]))) is not None:
                channel["loc"][:3] = mm.to_numpy() / 1000
                channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_UNKNOWN

    def write(self, folder: Path) -> None:
        """Write ``electrodes.tsv`` and ``coordsystem.json``, which read back as these."""
        write_tsv(self.points.rename_axis("name").reset_index(), folder / "electrodes.tsv")
        kept = {name: value for name, value in self.system.items() if name.startswith("iEEG")}
        (folder / "coordsystem.json").write_text(json.dumps(kept, indent=1), "utf-8", newline="\n")


def contact_spacing(points: pd.DataFrame) -> float:
    """Return the median distance between neighbours on a shaft; NaN if there are none."""
    layout = layout_with(points.index)
    places = {
        (contacts[0].shaft, contacts[0].number): place
        for name, place in zip(points.dropna().index, points.dropna().to_numpy(), strict=True)
        if (contacts := layout.contacts(name))
    }
    steps = [
        np.linalg.norm(place - places[shaft, n + 1])
        for (shaft, n), place in places.items()
        if (shaft, n + 1) in places
    ]
    return float(np.median(steps)) if steps else np.nan


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Return the plain spelling of each contact of a set: ``EEG LG 10-Ref`` becomes ``LG10``."""
    layout = layout_with(names)
    ends = {name: layout.contacts(name) for name in layout.names}
    return {name: str(ends[name][0]) if len(ends[name]) == 1 else bare_name(name) for name in ends}


def read_coordinates(path: Path) -> Coordinates:
    """Read a table with the columns name, x, y and z (or R, A and S)."""
    needs = "the columns name, x, y and z"
    table = without_summaries(read_table(path, _ALIASES, needs), "name")
    if missing := [name for name in ("name", "x", "y", "z") if name not in table]:
        raise ReadError(f"{path} has no column {listing(missing)}. It needs {needs}.")
    points = pd.DataFrame({axis: table.numbers(axis) for axis in "xyz"})
    written = contact_names(table, "name")
    names = written.map(plain_names(written))
    known = points.notna().all(axis=1)
    if table.cells.empty:
        raise ReadError(f"{path} has a header, but no contacts.")
    for line in names.index[(names == "") & known]:
        raise table.error(line, "name", "is empty. Name the contact")
    points = points.where(known & points.any(axis=1), axis=0).assign(contact=names)[names != ""]
    points = points.drop_duplicates()
    for line in points.index[points["contact"].duplicated()]:
        raise table.error(line, "name", f"gives {names[line]!r} a second place. Keep one")
    sidecar = path.with_name(path.name.rpartition("electrodes")[0] + "coordsystem.json")
    try:
        system = (
            dict(json.loads(sidecar.read_bytes()))
            if "electrodes" in path.name and sidecar.is_file()
            else {}
        )
    except (ValueError, TypeError) as error:
        raise ReadError(f"{sidecar} is damaged: {error}.") from error
    return Coordinates(path, points.set_index("contact"), system)


def coordinates_beside(recording: Path) -> Coordinates | None:
    """Read a recording's ``electrodes.tsv``: named after it, or sharing its BIDS entities."""
    stem = recording.name.partition(".")[0]
    fitting = [
        path
        for path in sorted(recording.parent.glob("*_electrodes.tsv"))
        if {part for part in path.name.split("_")[:-1] if not part.startswith("space-")}
        <= set(stem.split("_"))
        and not path.name.startswith("space-")
    ]
    # The patient's own space, before a template's.
    fitting.sort(key=lambda path: "MNI" in path.name or "fsaverage" in path.name)
    try:
        for found in map(read_coordinates, fitting):
            found.unit(quiet=True)
            return found
    except ReadError as error:
        warn(f"The contacts' coordinates are not used. {error}")
    return None
