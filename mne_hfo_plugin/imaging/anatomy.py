"""One patient's contacts, resection and atlas, with their MRI or a template: read and checked."""

import os
from dataclasses import dataclass
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from ..clinical.resection import with_mask
from ..core.checks import check_number
from ..core.choices import MNI152, TEMPLATE_FRAMES
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.patient import Patient
from .bids_electrodes import UNMOVED_CT_CONTACTS
from .brain_shape import BrainShape, find_brain
from .electrodes import (
    MOST_OUTSIDE,
    as_coordinates,
    image_of_frame,
    in_frame,
    read_electrodes,
    warn_of_own_image,
)
from .hemispheres import Midplane
from .masks import IN_MASK, named_regions, resected_contacts
from .shaft_checks import warn_of_wrong_sides
from .templates import Template, template_of
from .volumes import as_image, is_ct, is_within, read_volume

#: mm outside a template's brain, where a grid may lie, or a contact that was warped imperfectly.
NEAR_TEMPLATE = 10.0
_NIFTI_MNI152 = 4  # the code by which a NIfTI header says that its frame is MNI152
_GRID_TOLERANCE = 0.001  # mm; a header holds its affine in single precision
_NEEDS_COORDINATES = (
    "{} needs the contacts' coordinates. Give their table (--electrodes, or electrodes= in Python)."
)


@dataclass(frozen=True)
class Implantation:
    """Contacts in a settled frame, with what a mask and an atlas say of them."""

    electrodes: pd.DataFrame
    #: The resection as zeros and ones, or None.
    mask: Any
    #: The mm from the mask up to which a contact is resected, if the user gave them.
    margin: float | None
    #: Each contact's region, if there is an atlas that names them.
    regions: pd.Series | None

    def labelled(self, events: HFOEvents) -> HFOEvents:
        """Return the events with what the mask says of their patient's resection."""
        if self.mask is None:
            return events
        distances = resected_contacts(self.electrodes, self.mask)["distance"]
        patient = with_mask(events.patient or Patient(), distances, events, margin=self.margin)
        return events.with_patient(patient)


@dataclass(frozen=True)
class Anatomy(Implantation):
    """An implantation with the brain to draw it on, all in the frame of that image."""

    mri: Any
    brain: BrainShape
    #: The template that the image is, or that a simulated head is made from.
    template: Template | None = None
    #: What a reader must be told if the brain, or the contacts' frame, is not the patient's own.
    caution: str = ""


def read_implantation(
    mri: Any,
    electrodes: Any,
    *,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    margin: float | None = None,
) -> Implantation | None:
    """Return as much as the arguments allow: an `Anatomy` if there is an MRI or a template.

    What was asked for and cannot be done raises. With contacts alone, nothing is asked for: the
    result is their template's anatomy, or else None.
    """
    options: dict[str, Any] = {
        "resection": resection,
        "atlas": atlas,
        "frame": frame,
        "margin": margin,
    }
    asked = [name for name, value in options.items() if value is not None]
    if mri is not None:
        return read_anatomy(mri, electrodes, **options)
    _check_margin(margin, resection)
    if not asked:
        return None if electrodes is None else _on_stated_template(electrodes)
    if electrodes is None:
        raise HFOError(_NEEDS_COORDINATES.format(f"The {asked[0]}"))
    electrodes = _contacts(electrodes, frame)
    if template_of(electrodes) is not None:
        return read_anatomy(None, electrodes, resection=resection, atlas=atlas, margin=margin)
    is_on_mri = electrodes.attrs.get("frame") == "scanner" and electrodes.attrs.get("image") != "ct"
    if (resection is not None or atlas is not None) and not is_on_mri:
        raise HFOError(
            f"Without an MRI, the {asked[0]} is used only with contacts that are stated to be in "
            "its scanner RAS. Give the MRI (--mri), or say that they are (--frame scanner)."
        )
    regions = None if atlas is None else named_regions(electrodes, atlas)
    return Implantation(electrodes, _mask(resection), margin, regions)


def _on_stated_template(electrodes: Any) -> Anatomy | None:
    if isinstance(electrodes, pd.DataFrame):
        stated = points = electrodes
    else:
        stated = as_coordinates(electrodes)
        points = stated.points
    if template_of(stated) is None or points.isna().all(axis=None):
        return None
    try:
        return read_anatomy(None, stated)
    except HFOError as error:
        warn(f"The contacts are not drawn on their template. {error}")
        return None


def read_anatomy(
    mri: Any,
    electrodes: Any,
    *,
    resection: Any = None,
    atlas: Any = None,
    frame: str | None = None,
    margin: float | None = None,
) -> Anatomy:
    """Read what `plot_anatomy` draws, and raise now if it cannot be drawn.

    Without an `mri`, the contacts must be stated to be in a template's frame.
    """
    if electrodes is None:
        raise HFOError(_NEEDS_COORDINATES.format("The figure of the anatomy"))
    _check_margin(margin, resection)
    if mri is None:
        return _on_template(_contacts(electrodes, frame), resection, atlas, margin)
    mri = read_volume(mri)
    if is_ct(mri):
        raise HFOError("The MRI has the values of a CT, which shows no brain. Give the T1 image.")
    atlas = None if atlas is None else read_volume(atlas)
    electrodes = _contacts(electrodes, frame, mri, atlas)
    if electrodes.attrs.get("image") == "ct":
        warn(UNMOVED_CT_CONTACTS)
    places = placed_contacts(electrodes)
    if not is_within(mri, places.to_numpy()).any():
        raise HFOError("No contact lies within the MRI. Check their frame (--frame) and the image.")
    brain = find_brain(mri, atlas)
    warn_of_wrong_sides(places, brain.midplane)
    regions = None if atlas is None else named_regions(electrodes, atlas)
    template, caution = _origin_of_own_image(electrodes)
    mask = _mask(resection, mri)
    return Anatomy(electrodes, mask, margin, regions, mri, brain, template, caution)


def _origin_of_own_image(electrodes: pd.DataFrame) -> tuple[Template | None, str]:
    """Return the template and the caution of contacts that lie on an MRI which was given."""
    if electrodes.attrs.get("frame") == "template":
        return None, (
            "The contacts are in a template's frame, and are laid on the given MRI as they are. "
            "Their places are wrong unless that image is in the same frame."
        )
    if template := template_of(electrodes):
        return template, f"This head is simulated, from the {template.label}."
    return None, ""


def _on_template(
    electrodes: pd.DataFrame, resection: Any, atlas: Any, margin: float | None
) -> Anatomy:
    template = template_of(electrodes)
    if template is None:
        raise HFOError(
            "The figure of the anatomy needs an MRI (--mri), or contacts that are stated to be in "
            f"a template's frame (--frame {' or '.join(TEMPLATE_FRAMES)})."
        )
    doubt = check_on_template(template, electrodes, resection, atlas)
    warn_of_wrong_sides(electrodes, Midplane())
    regions = None if atlas is None else named_regions(electrodes, atlas)
    caution = f"{template.caution} {doubt}".strip()
    mri = template.mri
    mask = _mask(resection, mri)
    return Anatomy(electrodes, mask, margin, regions, mri, template.shape, template, caution)


def check_on_template(
    template: Template, electrodes: pd.DataFrame, resection: Any, atlas: Any
) -> str:
    """Raise if no contact lies near its template, or a mask or an atlas may be the patient's.

    If many contacts lie far outside, warn, and return that sentence.
    """
    doubt = ""
    places = placed_contacts(electrodes)
    is_far = ~(template.distance_outside(places.to_numpy()) <= NEAR_TEMPLATE)
    if is_far.all():
        raise HFOError(f"No contact lies near the {template.label}. Check their frame (--frame).")
    if is_far.mean() > MOST_OUTSIDE:
        doubt = (
            f"{is_far.sum()} of {len(places)} contacts lie over {NEAR_TEMPLATE:g} mm outside the "
            f"{template.label}: {listing(places.index[is_far], 5)}."
        )
        warn(f"{doubt} Check their frame (--frame).")
    if electrodes.attrs.get("frame") == "template":  # a simulated head's own images are in it
        for name, image in {"resection mask": resection, "atlas": atlas}.items():
            if image is not None and not _is_in_frame_of(template, image):
                raise HFOError(
                    f"The contacts are on the {template.label}, but the {name} does not state that "
                    "frame, and may be the patient's own. Give the MRI that it lies on (--mri), "
                    "with contacts in that image's frame (--electrodes)."
                )
    return doubt


def _is_in_frame_of(template: Template, source: Any) -> bool:
    """Say whether an image has the template's own grid, or its header names the template."""
    image = read_volume(source)
    has_affine = np.allclose(image.affine, template.mri.affine, atol=_GRID_TOLERANCE)
    if has_affine and image.shape == template.mri.shape:
        return True
    original = nib.load(source) if isinstance(source, str | os.PathLike) else source
    if template.frame != MNI152 or not isinstance(original, nib.Nifti1Pair):
        return False
    return bool((original.header["sform_code"] or original.header["qform_code"]) == _NIFTI_MNI152)


def _contacts(
    electrodes: Any, frame: str | None, mri: Any = None, atlas: Any = None
) -> pd.DataFrame:
    """Read the contacts, unless they are a table already."""
    if not isinstance(electrodes, pd.DataFrame):
        stated = as_coordinates(electrodes, frame)
        return read_electrodes(stated, image=image_of_frame(stated, frame, mri, atlas), frame=frame)
    if electrodes.attrs.get("frame") == "schematic":
        raise HFOError(
            "A diagram of the contacts cannot be laid on an MRI. Give their coordinates."
        )
    electrodes = in_frame(electrodes, frame)
    if mri is not None and electrodes.attrs.get("frame") == "template":
        warn_of_own_image("The table of contacts", electrodes.attrs.get("template", "of its file"))
    return electrodes


def placed_contacts(electrodes: pd.DataFrame) -> pd.DataFrame:
    """Return ``x``, ``y`` and ``z`` of the contacts that have a place. There must be some."""
    if not isinstance(electrodes, pd.DataFrame) or not set("xyz") <= set(electrodes.columns):
        raise HFOError("The contacts must be a table of x, y and z, as read_electrodes gives it.")
    places = electrodes[list("xyz")].dropna().astype(float)
    if places.empty:
        raise HFOError("No contact has a place. Give a table that holds their coordinates.")
    return places


def _check_margin(margin: float | None, resection: Any) -> None:
    if margin is None:
        return
    check_number("resection_margin", margin, at_least=0)
    if resection is None:
        raise HFOError("The resection's margin is a distance from its mask. Give --resection.")


def _mask(resection: Any, mri: Any = None) -> Any:
    if resection is None:
        return None
    image = read_volume(resection)
    removed = np.asanyarray(image.dataobj) > IN_MASK
    if not removed.any():
        warn("The resection mask is empty, so it is not used.")
        return None
    centre = apply_affine(image.affine, np.argwhere(removed).mean(axis=0))
    if mri is not None and not is_within(mri, centre):
        raise HFOError("The resection mask lies outside the MRI. Give one that was drawn on it.")
    return as_image(removed, image.affine)
