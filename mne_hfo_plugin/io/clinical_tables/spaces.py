"""Which template, if any, a table of coordinates is stated to be in. It is never guessed."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.choices import FSAVERAGE, MNI152
from ...core.errors import warn
from .tables import MISSING, key

SYSTEM = "iEEGCoordinateSystem"
#: Our addition to the ``coordsystem.json`` of a simulated head, whose scanner RAS is a template's.
HEAD_TEMPLATE = "iEEGCoordinateTemplate"
#: BIDS' names for each template. ``MNI`` alone is used for both, and so names neither.
_NAMES = {
    MNI152: re.compile(r"(?:mni|icbm)152.*"),
    FSAVERAGE: re.compile(r"fsaverage[3-7]?|mni305"),
}
_STANDARD_SPACES = ("mni", "fsaverage", "icbm", "talairach", "ixi")
_SPACE_ENTITY = re.compile(r"(?:^|_)space-([^_.]+)")


def template_named(space: str) -> str | None:
    """Return ``mni152`` or ``fsaverage`` for the name of a space, or None if it is neither."""
    return next((name for name, names in _NAMES.items() if names.fullmatch(key(space))), None)


def is_standard_space(space: str) -> bool:
    """Say whether a space is not the patient's own, be there a template to draw it on or not."""
    return space.lower().startswith(_STANDARD_SPACES)


def space_in_name(table: Path) -> str:
    """Return the ``space-`` entity of a file's name; nothing if it has none."""
    entity = _SPACE_ENTITY.search(table.name)
    return entity[1] if entity else ""


def with_space_of_name(sidecar: Mapping[str, Any], table: Path) -> dict[str, Any]:
    """Return a sidecar with the standard space that the table's name states, if it states none.

    If the two disagree on the template, neither is believed.
    """
    named = space_in_name(table)
    stated = str(sidecar.get(SYSTEM) or "")
    if stated.casefold() in MISSING:
        return {**sidecar, SYSTEM: named} if is_standard_space(named) else dict(sidecar)
    if key(named) in ("", "mni") or template_named(named) == template_named(stated):
        return dict(sidecar)
    warn(
        f"{table} is named space-{named}, but its coordsystem.json says {stated}. No template is "
        "used for it unless you give the frame (--frame)."
    )
    return {**sidecar, SYSTEM: "Other"} if template_named(stated) else dict(sidecar)
