"""Where the contacts are, with their frame and unit tracked."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from ..core.channels.labels import ChannelContacts, layout_with
from ..core.checks import check_option
from ..core.choices import FRAMES, TEMPLATE_FRAMES
from ..core.errors import HFOError, listing, warn
from ..core.layout import Layout
from ..dsp.array_types import FloatArray
from ..io.clinical_tables.electrode_tables import Coordinates, plain_names, read_coordinates
from ..io.clinical_tables.spaces import is_standard_space
from .bids_electrodes import check_frame, has_record, recorded_image
from .volumes import is_conformed, read_volume, surface_to_scanner, tissue_level, values_at

_FRAME_NAMES = {
    "scanner": "scanner RAS",
    "surface": "FreeSurfer's surface RAS",
    "voxel": "voxel indices",
}
_SYSTEMS = {
    "scanras": "scanner",
    "acpc": "scanner",
    "pixels": "voxel",
    "voxel": "voxel",
    "surfaceras": "surface",
}
_MNE_FRAMES = {"ras": "ScanRAS", "mri": "SurfaceRAS", "mri_voxel": "voxel", "mni_tal": "MNI305"}
#: By how much more of the contacts another frame must put in tissue, to be warned of if a frame is
#: stated, and to be chosen over scanner RAS if none is.
_CLEARLY_MORE = 0.1
_SLIGHTLY_MORE = 0.02
_LEEWAY = 8.0  # mm outside the tissue, where a grid or an outer contact may lie
MOST_OUTSIDE = 0.2  # the share of contacts that may lie further out without a warning
#: A diagram's contacts in a row, and its rows in a column.
_DIAGRAM_ROW = 16
_DIAGRAM_COLUMN = 20
#: A diagram's distances, in mm: between contacts, between rows and between columns.
_CONTACT_STEP = 10.0
_ROW_STEP = 14.0
_COLUMN_STEP = 190.0


def read_electrodes(path: Any, *, image: Any = None, frame: str | None = None) -> pd.DataFrame:
    """Read contacts' coordinates, and bring them into millimetres of scanner RAS.

    The unit is checked against the size of a head. With an ``image``, the frame is checked against
    its tissue, which a skull-stripped image does best. Whatever had to be guessed is warned of.

    Parameters
    ----------
    path : path, mne.channels.DigMontage, Raw or Info
        A BIDS ``electrodes.tsv``, any table with name, x, y and z, Slicer's ``.fcsv`` or
        ``.mrk.json``, or a montage. Axes that are stated to be LPS are converted.
    image : path, nibabel image or None
        The MRI or CT that the coordinates belong to. The frames ``surface`` and ``voxel`` need it.
    frame : {"scanner", "surface", "voxel", "mni152", "fsaverage"} or None
        Scanner RAS, FreeSurfer's surface RAS, zero-based voxel indices, or a template's frame, in
        which the contacts then stay. By default what the montage, the ``coordsystem.json`` or the
        ``space-`` in the file's name says.

    Returns
    -------
    DataFrame
        ``x`` (right), ``y`` (anterior) and ``z`` (superior), indexed by contact; NaN for a contact
        without a place. ``attrs["frame"]`` is ``scanner``, ``template`` or ``unknown``.
        ``attrs["template"]`` is ``mni152`` or ``fsaverage`` if they are in that template's frame.
        ``attrs["image"]`` is ``mri`` or ``ct`` if that was recorded when the table was saved.

    See Also
    --------
    mne_hfo_plugin.imaging.write_electrodes : Write contacts as BIDS asks.
    mne_hfo_plugin.imaging.place_contacts : Place contacts that have no coordinates yet.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> import pandas as pd
    >>> table = pd.DataFrame({"name": ["HL 1", "HL 2"], "x": [-18, -23], "y": 12, "z": -16})
    >>> table.to_csv("contacts.csv", index=False)
    >>> hfo.read_electrodes("contacts.csv", frame="scanner")["x"].to_dict()
    {'HL1': -18.0, 'HL2': -23.0}
    """
    if frame is not None:
        check_option("frame", frame, FRAMES)
    found = as_coordinates(path, frame)
    check_frame(found, frame)
    table = found.points.copy()
    table.attrs = _frame_attributes(str(found.path), found.space, found.template, frame)
    template = table.attrs.get("frame") == "template"
    frame = frame or _stated_frame(found)
    saved_on = recorded_image(found.system)
    if saved_on is not None:
        table.attrs["image"] = saved_on
    if not template:
        table.attrs["frame"] = "scanner" if frame or image is not None else "unknown"
    if table.isna().all(axis=None):
        warn(f"{found.path} holds no coordinates, so contacts can be drawn only as a diagram.")
        return table
    if frame in ("surface", "voxel") and image is None:
        raise HFOError(
            f"{found.path} is in {_FRAME_NAMES[frame]}, which needs the MRI: give image= (--mri)."
        )
    mm = 1.0 if frame == "voxel" else found.unit()
    if image is None:
        if not (frame or template):
            warn(f"{found.path} does not state its frame, so scanner RAS is assumed. Give frame=.")
        return table * mm
    if template:
        warn_of_own_image(str(found.path), table.attrs.get("template", found.space))
    volume = read_volume(image)
    values = table.to_numpy()
    readings = {
        "scanner": values * mm,
        "surface": apply_affine(surface_to_scanner(volume), values * mm),
        "voxel": apply_affine(volume.affine, values),
    }
    is_as_it_is = template or frame in TEMPLATE_FRAMES
    frame = _checked_frame(found, readings, "scanner" if is_as_it_is else frame, volume)
    table[:] = readings[frame]
    return table


def _stated_frame(found: Coordinates) -> str | None:
    return _SYSTEMS.get(found.space.lower())


def image_of_frame(source: Any, frame: str | None, mri: Any, atlas: Any) -> Any:
    """Return which of a patient's images `read_electrodes` should be given. Either may be None.

    An atlas shows best whether contacts lie in tissue. But voxel indices are the MRI's, and so is
    the origin of surface RAS, unless the atlas is on FreeSurfer's own grid.
    """
    if mri is None or atlas is None:
        return atlas if mri is None else mri
    frame = frame or _stated_frame(as_coordinates(source))
    needs_mri = frame == "voxel" or (frame == "surface" and not is_conformed(atlas))
    return mri if needs_mri else atlas


def in_frame(electrodes: pd.DataFrame, frame: str | None) -> pd.DataFrame:
    """Return a table of contacts in mm, marked as being in the frame that the user says."""
    if frame is None:
        return electrodes
    check_option("frame", frame, FRAMES)
    if frame not in ("scanner", *TEMPLATE_FRAMES):
        raise HFOError("A DataFrame of contacts must be in scanner RAS. Use read_electrodes first.")
    template = electrodes.attrs.get("template")
    stated = electrodes.attrs.get("frame", "unknown")
    space = {"template": template or "a template", "unknown": ""}.get(stated, stated)
    table = electrodes.copy()
    table.attrs.pop("template", None)
    is_standard = stated == "template"
    said = _frame_attributes("The table", space, template, frame, is_standard=is_standard)
    table.attrs |= {"frame": "scanner"} | said
    return table


def _frame_attributes(
    name: str, space: str, template: str | None, frame: str | None, *, is_standard: bool = False
) -> dict[str, str]:
    """Return what a table's ``attrs`` say of templates. A `frame` overrules the stated `space`."""
    is_standard = is_standard or is_standard_space(space)
    is_overruled = frame not in (None, template) and (is_standard or frame in TEMPLATE_FRAMES)
    if is_overruled and space:
        warn(f"{name} states the frame {space}, but is read as {frame}, as asked. It is not moved.")
    if is_overruled:
        return {"frame": "template", "template": frame} if frame in TEMPLATE_FRAMES else {}
    attributes = {"frame": "template"} if is_standard else {}
    return attributes | ({"template": template} if template else {})


def warn_of_own_image(name: str, space: str) -> None:
    """Warn that contacts in a template's frame are laid on an image which the user gave."""
    warn(
        f"{name} is in the template space {space}. The image must be that template. For the "
        "patient's own MRI, give contacts in its frame (--electrodes)."
    )


def as_coordinates(source: Any, frame: str | None = None) -> Coordinates:
    """Return the coordinates of a file or a montage, as they are stated."""
    if isinstance(source, Coordinates):
        return source
    if isinstance(source, mne.channels.DigMontage | mne.Info | mne.io.BaseRaw):
        return _of_montage(source, frame)
    return read_coordinates(Path(source))


def _checked_frame(
    found: Coordinates, readings: dict[str, FloatArray], frame: str | None, volume: Any
) -> str:
    """Return the frame to use, and warn if another one puts more of the contacts in tissue."""
    placed = found.points.notna().all(axis=1).to_numpy()
    level = tissue_level(volume)
    if (found.points < 0).any(axis=None) and frame != "voxel":
        readings = {name: points for name, points in readings.items() if name != "voxel"}

    def in_tissue(points: FloatArray) -> np.ndarray:
        return values_at(volume, points, outside=level) > level

    shares = {name: in_tissue(points[placed]).mean() for name, points in readings.items()}
    best = max(shares, key=shares.__getitem__)
    evidence = ", ".join(f"{share:.0%} as {_FRAME_NAMES[name]}" for name, share in shares.items())
    if frame is None:
        frame = best if shares[best] > shares["scanner"] + _SLIGHTLY_MORE else "scanner"
        warn(
            f"{found.path} does not state its frame. Contacts in tissue: {evidence}. "
            f"It is read as {_FRAME_NAMES[frame]}; confirm that with frame={frame!r} (--frame)."
        )
    elif shares[best] > shares[frame] + _CLEARLY_MORE and not has_record(found.system):
        warn(
            f"{found.path} is probably not in {_FRAME_NAMES[frame]}. "
            f"Contacts in tissue: {evidence}. Try frame={best!r} (--frame)."
        )
        return frame
    steps = _LEEWAY * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    outside = ~in_tissue(readings[frame][placed, None] + steps).any(axis=1)
    if outside.mean() > MOST_OUTSIDE:
        names = found.points.index[placed][outside]
        warn(
            f"{found.path}: {listing(names, 5)} lie outside the head. "
            "The coordinates may belong to another image (the CT, a template), or be LPS, not RAS."
        )
    return frame


def _of_montage(source: Any, frame: str | None) -> Coordinates:
    montage = source if isinstance(source, mne.channels.DigMontage) else source.get_montage()
    if montage is None:
        raise HFOError("The recording has no montage. Read the table of contacts instead.")
    positions = montage.get_positions()
    system = _MNE_FRAMES.get(positions["coord_frame"], "")
    if positions["coord_frame"] == "head" and frame is None:
        raise HFOError(
            "The montage is in MNE's head frame, which no image shares. Apply the head-to-MRI "
            "transform to it; or, if it is only labelled so, give its true frame=."
        )
    points = pd.DataFrame(positions["ch_pos"], list("xyz")).T
    points = points.rename(plain_names(points.index)).rename_axis("contact")
    has_place = points.fillna(0).any(axis=1)  # MNE writes zeros for a missing one
    points = points.where(has_place, axis=0)
    return Coordinates(
        Path("The montage"), points, {"iEEGCoordinateSystem": system, "iEEGCoordinateUnits": "m"}
    )


def shafts_of(contacts: Iterable[str], layout: Layout | None = None) -> dict[str, list[str]]:
    """Group contacts by shaft, each in the order of its numbers."""
    contacts = list(contacts)
    key = layout_with(contacts, layout).key
    shafts = defaultdict(list)
    for name in sorted(contacts, key=key):
        shaft, number = key(name)[0]
        shafts[shaft if number >= 0 else name].append(name)
    return dict(shafts)


def schematic_layout(channels: Iterable[str], layout: Layout | None = None) -> pd.DataFrame:
    """Lay out the contacts of some channels as a diagram, a shaft to a row. It has no sides.

    Parameters
    ----------
    channels : list of str
        The channels' names.
    layout : Layout or None
        How the names are read. By default they are resolved among themselves.

    Returns
    -------
    DataFrame
        ``x``, ``y`` and ``z`` in the diagram, indexed by contact. ``attrs["frame"]`` is
        ``schematic``.

    See Also
    --------
    read_electrodes : Read the contacts' true places.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> hfo.imaging.schematic_layout(["HL1-HL2", "HL2-HL3"])["x"].to_dict()
    {'HL1': 0.0, 'HL2': 10.0, 'HL3': 20.0}
    """
    known = ChannelContacts(channels, layout)
    lines = [
        names[start : start + _DIAGRAM_ROW]
        for names in shafts_of(known.contacts, known.layout).values()
        for start in range(0, len(names), _DIAGRAM_ROW)
    ]
    places = {}
    for line, names in enumerate(lines):
        column, row = divmod(line, _DIAGRAM_COLUMN)
        for position, name in enumerate(names):
            places[name] = (_COLUMN_STEP * column + _CONTACT_STEP * position, -_ROW_STEP * row, 0.0)
    table = pd.DataFrame(places.values(), pd.Index(places, name="contact"), list("xyz"))
    table.attrs["frame"] = "schematic"
    return table


def contact_channels(
    contacts: Iterable[str], channels: list[str], layout: Layout | None = None
) -> pd.DataFrame:
    """Return, as contacts by channels, whether each contact is part of each channel."""
    index = pd.Index(list(contacts), name="contact")
    key = layout_with(index, layout_with(channels, layout)).key
    channel_ends = [set(key(channel)) for channel in channels]
    rows = []
    for contact in index:
        own = set(key(contact))
        rows.append([own <= ends for ends in channel_ends])
    return pd.DataFrame(rows, index, channels, dtype=bool)
