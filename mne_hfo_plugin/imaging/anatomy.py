"""One patient's MRI, contacts and resection, read and checked for a figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from ..core.errors import HFOError, warn
from .brain_shape import BrainShape, find_brain
from .contact_images import UNMOVED_CT_CONTACTS
from .electrodes import read_electrodes
from .volumes import as_image, is_ct, read_volume, values_at


@dataclass(frozen=True)
class Anatomy:
    """Images and contacts in the MRI's scanner RAS."""

    mri: Any
    brain: BrainShape
    electrodes: pd.DataFrame
    #: The resection as zeros and ones, or None.
    mask: Any


def read_anatomy(
    mri: Any, electrodes: Any, *, resection: Any = None, atlas: Any = None, frame: str | None = None
) -> Anatomy:
    """Read what `plot_anatomy` draws, and raise now if it cannot be drawn."""
    if electrodes is None:
        raise HFOError(
            "The figure of the anatomy needs the contacts' coordinates. "
            "Give their table (--electrodes, or electrodes= in Python)."
        )
    mri = read_volume(mri)
    if is_ct(mri):
        raise HFOError("The MRI has the values of a CT, which shows no brain. Give the T1 image.")
    atlas = None if atlas is None else read_volume(atlas)
    if not isinstance(electrodes, pd.DataFrame):
        # An atlas checks the frame best, but voxel indices are the MRI's.
        image = mri if atlas is None or frame == "voxel" else atlas
        electrodes = read_electrodes(electrodes, image=image, frame=frame)
    elif frame not in (None, "scanner"):
        raise HFOError("A DataFrame of contacts must be in scanner RAS. Use read_electrodes first.")
    if electrodes.attrs.get("frame") == "schematic":
        raise HFOError(
            "A diagram of the contacts cannot be laid on an MRI. Give their coordinates."
        )
    if electrodes.attrs.get("image") == "ct":
        warn(UNMOVED_CT_CONTACTS)
    places = placed_contacts(electrodes)
    if np.isnan(values_at(mri, places.to_numpy(), outside=np.nan)).all():
        raise HFOError("No contact lies within the MRI. Check their frame (--frame) and the image.")
    brain = find_brain(mri, atlas)
    return Anatomy(mri, brain, electrodes, None if resection is None else _mask(resection, mri))


def placed_contacts(electrodes: pd.DataFrame) -> pd.DataFrame:
    """Return ``x``, ``y`` and ``z`` of the contacts that have a place. There must be some."""
    if not isinstance(electrodes, pd.DataFrame) or not set("xyz") <= set(electrodes.columns):
        raise HFOError("The contacts must be a table of x, y and z, as read_electrodes gives it.")
    places = electrodes[list("xyz")].dropna().astype(float)
    if places.empty:
        raise HFOError("No contact has a place. Give a table that holds their coordinates.")
    return places


def _mask(resection: Any, mri: Any) -> Any:
    image = read_volume(resection)
    removed = np.asanyarray(image.dataobj) > 0.5
    if not removed.any():
        warn("The resection mask is empty, so it is not drawn.")
        return None
    centre = apply_affine(image.affine, np.argwhere(removed).mean(axis=0))
    if np.isnan(values_at(mri, centre[None], outside=np.nan)).all():
        raise HFOError("The resection mask lies outside the MRI. Give one that was drawn on it.")
    return as_image(removed, image.affine)
