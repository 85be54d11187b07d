"""Saving contacts as BIDS asks, with a record in the sidecar of the image that they belong to.

Contacts in the MRI's frame and contacts in the CT's look alike. Without that record, a table that
was already carried to the MRI could be transformed again, and be centimetres off without a sign.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.channels.labels import layout_with
from ..core.checks import check_option
from ..core.choices import FSAVERAGE, MNI152
from ..core.errors import HFOError, listing, warn
from ..core.writing.atomic import check_writable, staged
from ..core.writing.tsv import write_tsv
from ..io.clinical_tables.contact_rows import contact_names
from ..io.clinical_tables.electrode_tables import Coordinates, read_contact_table, read_coordinates
from ..io.clinical_tables.orientations import system_columns
from ..io.clinical_tables.spaces import HEAD_TEMPLATE, SYSTEM, space_in_name, template_named

IMAGES = ("mri", "ct")
UNMOVED_CT_CONTACTS = (
    "The contacts were saved in the CT's frame, and are laid on the MRI as they are. Unless the "
    "CT lay on the MRI already, register it in the viewer and save the contacts again."
)
#: Our addition to ``coordsystem.json``. A table that has it is certainly in scanner RAS.
_FIELD = "iEEGCoordinateImage"
_UNKNOWN = "n/a"
#: What we call a template that the user named. BIDS' names for MNI152 would claim a variant.
_TEMPLATE_SPACES = {MNI152: "MNI152", FSAVERAGE: "fsaverage"}

_ENDING = "electrodes.tsv"
#: BIDS's names for the scanner RAS of the patient's own MRI. The second is an aligned MRI's.
_SPACES = ("ScanRAS", "ACPC")
_REQUIRED = ["name", "x", "y", "z", "size"]
_DECIMALS = 4  # of a mm; far finer than any image
_DESCRIPTION = "Scanner RAS of the patient's image: x to the right, y to the front, z up."
_PLACEMENT = (
    "The column 'placement' says how mne-hfo-plugin placed each contact. Its snapping to a CT's "
    "metal was tried only on synthetic CTs."
)


def write_electrodes(
    electrodes: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    image: str | None = None,
    source: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write contacts as a BIDS ``electrodes.tsv``, with its ``coordsystem.json`` beside it.

    Both files are written, or neither. `read_electrodes` and MNE-BIDS read the same places back.
    Every column is written, and a contact without a place gets ``n/a``.

    Parameters
    ----------
    electrodes : DataFrame
        ``x``, ``y`` and ``z`` in mm of scanner RAS, indexed by contact, as `read_electrodes` and
        `place_contacts` give them.
    path : path
        A name that ends in ``electrodes.tsv``, such as ``sub-01_space-ScanRAS_electrodes.tsv``.
    image : {"mri", "ct"} or None
        The image whose scanner RAS this is. It is recorded in the sidecar, so that the viewer moves
        contacts on the CT with it, and refuses to move those that are on the MRI already. By
        default it is the image that `read_electrodes` found recorded, if any.
    source : path or None
        The table that the contacts were read from. Its other columns, its rows and its spelling of
        the names are kept. Its coordinates are not used, since they may be in another frame. By
        default it is the file that is replaced, if there is one.
    overwrite : bool
        Whether to replace files that exist.

    Returns
    -------
    Path
        The table.

    See Also
    --------
    read_electrodes : Read the contacts.
    place_contacts : Place a shaft's contacts.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> contacts = hfo.imaging.place_contacts("HL", (-18, 12, -16), (-33, 12, -16), 4)
    >>> path = hfo.imaging.write_electrodes(contacts, "sub-01_electrodes.tsv")
    >>> hfo.read_electrodes(path).loc["HL2"].tolist()
    [-23.0, 12.0, -16.0]
    """
    path = Path(path)
    space = _space_of(path)
    names = [sidecar_of(path).name, path.name]
    check_writable(path.parent, names, overwrite=overwrite)
    table = _checked(electrodes)
    if source is None and path.is_file():
        source = path
    sidecar: dict[str, Any] = {}
    if source is not None:
        table = _joined(table, _other_columns(Path(source)), Path(source))
        earlier = read_coordinates(Path(source)).system
        if earlier.get(SYSTEM) == space:  # else it describes another frame
            sidecar = dict(earlier)
    sidecar.pop(HEAD_TEMPLATE, None)  # these contacts may be another head's
    sidecar |= scanner_sidecar(image or electrodes.attrs.get("image"), space)
    sidecar.setdefault("iEEGCoordinateSystemDescription", _DESCRIPTION)
    if "placement" in table:
        said = str(sidecar.get("iEEGCoordinateProcessingDescription", "")).removesuffix(_PLACEMENT)
        sidecar["iEEGCoordinateProcessingDescription"] = f"{said.strip()} {_PLACEMENT}".strip()

    columns = _REQUIRED + [column for column in table if column not in _REQUIRED]
    with staged(path.parent, names, overwrite=overwrite) as scratch:
        write_tsv(table.reindex(columns=columns), scratch / path.name)
        (scratch / names[0]).write_text(json.dumps(sidecar, indent=1), encoding="utf-8")
    return path


def sidecar_of(path: Path) -> Path:
    """Return the ``coordsystem.json`` that belongs to an ``electrodes.tsv``."""
    return path.with_name(path.name.removesuffix(_ENDING) + "coordsystem.json")


def _space_of(path: Path) -> str:
    if not path.name.endswith(_ENDING):
        raise HFOError(f"Cannot write {path}: the name of a BIDS table ends in {_ENDING}.")
    space = space_in_name(path) or _SPACES[0]
    if space not in _SPACES:
        raise HFOError(
            f"Cannot write {path}: its name says space-{space}, but the contacts are in "
            "scanner RAS. Name it space-ScanRAS."
        )
    return space


def _checked(electrodes: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of the contacts with their names in a column."""
    if not isinstance(electrodes, pd.DataFrame) or not set("xyz") <= set(electrodes.columns):
        raise HFOError("The contacts must be a table of x, y and z, as read_electrodes gives it.")
    if (frame := electrodes.attrs.get("frame")) in ("schematic", "template"):
        raise HFOError(
            f"These are {frame} places, not the patient's scanner RAS. Place them first."
        )
    if electrodes.empty or not all(isinstance(name, str) and name for name in electrodes.index):
        raise HFOError("The table needs at least one contact, and their names as its index.")
    try:
        places = electrodes[list("xyz")].astype(float).round(_DECIMALS)
    except (TypeError, ValueError) as error:
        raise HFOError(f"x, y and z must be numbers, in mm: {error}") from error
    if places.abs().eq(float("inf")).any(axis=None):
        raise HFOError("A coordinate is infinite. Give NaN for a contact without a place.")
    key = layout_with(electrodes.index).key
    repeated = pd.Series([key(name) for name in electrodes.index]).duplicated().to_numpy()
    if repeated.any():
        raise HFOError(f"The contacts {listing(electrodes.index[repeated])} occur twice. Keep one.")
    table = electrodes.assign(name=electrodes.index)
    table[list("xyz")] = places.where(places.notna().all(axis=1), axis=0)
    return table.reset_index(drop=True)


def _other_columns(source: Path) -> pd.DataFrame:
    """Return a table's ``name`` as it is spelled, and every column but its coordinates."""
    table = read_contact_table(source)
    used = [table.headers[column] for column in ("name", *"xyz")]
    others = table.cells.drop(columns=used + system_columns(table)).apply(_as_values)
    others["name"] = contact_names(table, "name")
    return others[others["name"] != ""]


def _as_values(cells: pd.Series) -> pd.Series:
    """Return cells as the values that `write_tsv` writes in the same way again."""
    values = cells.mask(cells.isin(["", "n/a"])).str.replace(r"^'(?=[-=+@'])", "", regex=True)
    numbers = pd.to_numeric(values, errors="coerce")
    # As text, a negative number would be taken for a formula, and get an apostrophe.
    if numbers.count() == values.count() and (numbers < 0).any():
        return numbers.convert_dtypes()
    return values


def _joined(table: pd.DataFrame, earlier: pd.DataFrame, source: Path) -> pd.DataFrame:
    """Lay the contacts over the rows of an earlier table, which keep their order."""
    key = layout_with([*earlier["name"], *table["name"]]).key
    rows: dict[Any, dict[Any, Any]] = {key(row["name"]): row for row in earlier.to_dict("records")}
    for row in table.to_dict("records"):
        kept = rows.setdefault(key(row["name"]), {"name": row["name"]})
        for column, value in row.items():
            if column != "name" and (column not in kept or pd.notna(value)):
                kept[column] = value

    given = {key(name) for name in table["name"]}
    had_places = read_coordinates(source).points.dropna().index
    if lost := [name for name in had_places if key(name) not in given]:
        warn(
            f"{listing(lost)} of {source} are not among the contacts given, "
            "so they are written without a place."
        )
    return pd.DataFrame(rows.values())


def scanner_sidecar(image: str | None, space: str = "ScanRAS") -> dict[str, str]:
    """Return the ``coordsystem.json`` of contacts in mm of the scanner RAS of an image."""
    if image is not None:
        check_option("image", image, IMAGES)
    return {SYSTEM: space, "iEEGCoordinateUnits": "mm", _FIELD: image or _UNKNOWN}


def settled_sidecar(
    electrodes: pd.DataFrame, stated: Mapping[str, Any], image: str | None
) -> dict[str, Any]:
    """Return the ``coordsystem.json`` of contacts as they were read, so that none need guess again.

    `stated` is their first sidecar, and `image` the one that they were laid on, if any.
    """
    template = electrodes.attrs.get("template")
    if electrodes.attrs.get("frame") != "template":
        sidecar = scanner_sidecar(electrodes.attrs.get("image", image))
        return sidecar | ({HEAD_TEMPLATE: template} if template else {})
    if template is not None and template != template_named(str(stated.get(SYSTEM))):
        stated = {SYSTEM: _TEMPLATE_SPACES[template]}
    return {**stated, "iEEGCoordinateUnits": "mm"}


def has_record(sidecar: Mapping[str, Any]) -> bool:
    """Say whether we wrote a sidecar, and so know its table's frame."""
    return _FIELD in sidecar


def recorded_image(sidecar: Mapping[str, Any]) -> str | None:
    """Return ``mri`` or ``ct``, or None if a sidecar does not say."""
    image = sidecar.get(_FIELD)
    return image if image in IMAGES else None


def check_frame(table: Coordinates, frame: str | None) -> None:
    """Refuse to convert a table that we saved after converting it."""
    if has_record(table.system) and frame not in (None, "scanner", table.template):
        raise HFOError(
            f"{table.path} was saved in scanner RAS, so frame={frame!r} would shift its contacts. "
            "Leave out the frame (--frame), or give the original table (--electrodes)."
        )


def image_to_use(recorded: str | None, stated: str | None, *, has_transform: bool) -> str | None:
    """Return the image that contacts belong to, or None if neither the table nor the user says."""
    if (recorded, stated) == ("mri", "ct"):
        raise HFOError(
            "These contacts were saved in the MRI's frame, so moving them with the CT would "
            "shift them. Leave out electrodes_on='ct' (--electrodes-on), or give the table "
            "that was made on the CT (--electrodes)."
        )
    if (recorded, stated) == ("ct", "mri") and has_transform:
        raise HFOError(
            "These contacts were saved in the CT's frame, so they must move with it. "
            "Leave out electrodes_on='mri' (--electrodes-on)."
        )
    return stated or recorded
