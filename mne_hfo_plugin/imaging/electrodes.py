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
from ..core.errors import HFOError, listing, warn
from ..core.layout import Layout
from ..dsp.compiled import FloatArray
from ..io.clinical_tables.electrode_tables import Coordinates, plain_names, read_coordinates
from .volumes import read_volume, surface_to_scanner, tissue_level, values_at

FRAMES = {"scanner": "scanner RAS", "surface": "FreeSurfer's surface RAS", "voxel": "voxel indices"}
_SYSTEMS = {
    "scanras": "scanner",
    "acpc": "scanner",
    "pixels": "voxel",
    "voxel": "voxel",
    "surfaceras": "surface",
}
_MNE_FRAMES = {"ras": "ScanRAS", "mri": "SurfaceRAS", "mri_voxel": "voxel", "mni_tal": "MNI305"}
_TEMPLATES = ("mni", "fsaverage", "icbm", "talairach", "ixi")
_CLEARLY = 0.1  # more of the contacts in tissue
_LEEWAY = 8.0  # mm outside the tissue, where a grid or an outer contact may lie


def read_electrodes(path: Any, *, image: Any = None, frame: str | None = None) -> pd.DataFrame:
    """Read contacts' coordinates, and bring them into millimetres of scanner RAS.

    The unit is checked against the size of a head. With an `image`, the frame is checked against
    its tissue, which a skull-stripped image does best. Whatever had to be guessed is warned of.

    Parameters
    ----------
    path : path, mne.channels.DigMontage, Raw or Info
        A BIDS ``electrodes.tsv``, any table with name, x, y and z (or R, A and S), or a montage.
    image : path, nibabel image or None
        The MRI or CT that the coordinates belong to. The frames ``surface`` and ``voxel`` need it.
    frame : {"scanner", "surface", "voxel"} or None
        Scanner RAS, FreeSurfer's surface RAS, or zero-based voxel indices. By default what the
        montage or the ``coordsystem.json`` says.

    Returns
    -------
    DataFrame
        ``x`` (right), ``y`` (anterior) and ``z`` (superior), indexed by contact; NaN for a contact
        without a place. ``attrs["frame"]`` is ``scanner``, ``template`` or ``unknown``.
    """
    if frame is not None:
        check_option("frame", frame, FRAMES)
    found = (
        _of_montage(path, frame)
        if isinstance(path, mne.channels.DigMontage | mne.Info | mne.io.BaseRaw)
        else read_coordinates(Path(path))
    )
    system = str(found.system.get("iEEGCoordinateSystem", "")).lower()
    template = frame is None and system.startswith(_TEMPLATES)
    frame, table = frame or _SYSTEMS.get(system), found.points.copy()
    table.attrs["frame"] = (
        "template" if template else "scanner" if frame or image is not None else "unknown"
    )
    if table.isna().all(axis=None):
        warn(f"{found.path} holds no coordinates, so contacts can be drawn only as a diagram.")
        return table
    if frame in ("surface", "voxel") and image is None:
        raise HFOError(f"{found.path} is in {FRAMES[frame]}, which needs the MRI: give image=.")
    values, mm = table.to_numpy(), 1.0 if frame == "voxel" else found.unit()
    if image is None:
        if not (frame or template):
            warn(f"{found.path} does not state its frame, so scanner RAS is assumed. Give frame=.")
        return table * mm
    if template:
        warn(f"{found.path} is in the template space {system}. The image must be that template.")
    volume = read_volume(image)
    readings = {
        "scanner": values * mm,
        "surface": apply_affine(surface_to_scanner(volume), values * mm),
        "voxel": apply_affine(volume.affine, values),
    }
    table[:] = readings[_checked_frame(found, readings, "scanner" if template else frame, volume)]
    return table


def _checked_frame(
    found: Coordinates, readings: dict[str, FloatArray], frame: str | None, volume: Any
) -> str:
    known, level = found.points.notna().all(axis=1).to_numpy(), tissue_level(volume)
    if (found.points < 0).any(axis=None) and frame != "voxel":
        readings = {name: points for name, points in readings.items() if name != "voxel"}

    def in_tissue(points: FloatArray) -> np.ndarray:
        return values_at(volume, points, outside=level) > level

    shares = {name: in_tissue(points[known]).mean() for name, points in readings.items()}
    best = max(shares, key=shares.__getitem__)
    evidence = ", ".join(f"{share:.0%} as {FRAMES[name]}" for name, share in shares.items())
    if frame is None:
        frame = best if shares[best] > shares["scanner"] + 0.02 else "scanner"
        warn(
            f"{found.path} does not state its frame. Contacts in tissue: {evidence}. "
            f"It is read as {FRAMES[frame]}; confirm that with frame={frame!r} (--frame)."
        )
    elif shares[best] > shares[frame] + _CLEARLY:
        warn(
            f"{found.path} is probably not in {FRAMES[frame]}. Contacts in tissue: {evidence}. "
            f"Try frame={best!r} (--frame)."
        )
        return frame
    around = readings[frame][known, None] + _LEEWAY * np.vstack(
        [np.zeros(3), np.eye(3), -np.eye(3)]
    )
    outside = ~in_tissue(around).any(axis=1)
    if outside.mean() > 0.2:
        warn(
            f"{found.path}: {listing(found.points.index[known][outside], 5)} lie outside the head. "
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
    points = points.where(points.fillna(0).any(axis=1), axis=0)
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

    `layout` says how the names are read. By default they are resolved among themselves.
    """
    known = ChannelContacts(channels, layout)
    lines = [
        names[i : i + 16]
        for names in shafts_of(known.contacts, known.layout).values()
        for i in range(0, len(names), 16)
    ]
    places = {
        name: (10.0 * column + 190 * (row // 20), -14.0 * (row % 20), 0.0)
        for row, names in enumerate(lines)
        for column, name in enumerate(names)
    }
    table = pd.DataFrame(places.values(), pd.Index(places, name="contact"), list("xyz"))
    table.attrs["frame"] = "schematic"
    return table


def contact_channels(
    contacts: Iterable[str], channels: list[str], layout: Layout | None = None
) -> pd.DataFrame:
    """Return, as contacts by channels, whether each contact is part of each channel."""
    index = pd.Index(list(contacts), name="contact")
    key = layout_with(index, layout_with(channels, layout)).key
    ends = [set(key(channel)) for channel in channels]
    rows = [[own <= others for others in ends] for own in (set(key(name)) for name in index)]
    return pd.DataFrame(rows, index, channels, dtype=bool)
