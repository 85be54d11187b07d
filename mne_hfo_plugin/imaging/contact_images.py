"""Which image a table of contacts belongs to, as recorded in the sidecars that we write.

Contacts in the MRI's frame and contacts in the CT's look alike. Without this record, a table that
was already carried to the MRI could be transformed again, and be centimetres off without a sign.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..core.checks import check_option
from ..core.choices import FSAVERAGE, MNI152
from ..core.errors import HFOError
from ..io.clinical_tables.electrode_tables import Coordinates
from ..io.clinical_tables.spaces import HEAD_TEMPLATE, SYSTEM, template_named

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


def scanner_sidecar(image: str | None, space: str = "ScanRAS") -> dict[str, str]:
    """Return the ``coordsystem.json`` of contacts in mm of the scanner RAS of an image."""
    if image is not None:
        check_option("image", image, IMAGES)
    return {"iEEGCoordinateSystem": space, "iEEGCoordinateUnits": "mm", _FIELD: image or _UNKNOWN}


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
