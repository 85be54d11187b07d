"""The caption in the corner of napari's canvas: what is shown, from where, and what is not."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mne_hfo_plugin.viewing.case import Case
from mne_hfo_plugin.viz.name_places import Box

from .brain_view import BrainView
from .camera import Screen, head_axes, viewpoint
from .contact_names import text_size

BLINDED = "Blinded: the images are hidden"
DIAGRAM = "Diagram: the contacts have no coordinates"
NO_PLACES = "The contacts have no coordinates: load or place them"
MIRRORED = "Radiological: the patient's right is on the left"
NOT_MIRRORED = "Radiological slices; this view is not mirrored"
_POINTS = 9
_INSET = 20  # pixels; no less than napari leaves around an overlay


def write(viewer: Any, lines: Iterable[str]) -> None:
    """Show the lines that are not empty. napari paints again only if they have changed."""
    overlay = viewer.canvas.overlays.text
    overlay.text = "\n".join(filter(None, lines))
    if not overlay.visible:
        overlay.update({"color": "white", "font_size": _POINTS, "position": "top_left"})
        overlay.visible = True


def box(viewer: Any, screen: Screen) -> Box:
    """Return the part of the canvas that the caption takes."""
    size = text_size(viewer.canvas.overlays.text.text, _POINTS) + _INSET
    return Box((screen.size - size) / 2 * [-1, 1], size)


def template_text(case: Case) -> str:
    """Say that the brain is a template, if it is one."""
    template = case.template
    return f"{template}: not this patient's brain" if template else ""


def slice_text(case: Case, axis: int, place: float) -> str:
    """Say where a slice across one of napari's axes lies."""
    if axis != 2:
        return f"{'SA'[axis]} = {round(place)} mm"
    if case.ct is not None and case.surface is None:  # a CT's origin need not be on the midline
        return f"x = {round(place)} mm"
    side = "L, the left" if place < case.midline else "R, the right"
    return f"{side} side: x = {round(place)} mm"


def lines_in_3d(case: Case, screen: Screen, brain: BrainView, hidden: np.ndarray) -> list[str]:
    """Say where the camera is, and what it cannot see from there, such as `hidden` contacts."""
    lines = [f"Seen from {viewpoint(head_axes(case.midplane) @ screen.towards_camera)}"]
    if brain.hemisphere is not None:
        lines.append(f"{brain.hemisphere.capitalize()} hemisphere only")
    if hidden.any():
        count = f"{hidden.sum()} of {len(hidden)} contacts"
        lines.append(f"{'Other' if brain.hemisphere else 'Far'} side hidden: {count}")
    if brain.hidden_pieces.any():
        which = "the" if brain.hidden_pieces.all() else "part of the"
        lines.append(f"Far side hidden: {which} resection")
    return lines


def check_obstacle(case: Case, in_3d: bool) -> str:
    """Return why the CT's registration cannot be checked, or nothing."""
    lacking = [name for name, volume in (("an MRI", case.mri), ("a CT", case.ct)) if not volume]
    if lacking:
        return f"Check needs {' and '.join(lacking)}: see Images"
    return "Check needs a slice" if in_3d else ""
