"""Telling from an image of the head whether a shaft's two ends were exchanged.

A shaft comes in through the skull, so its line leaves the head soon after its outer end, and goes
on through the head beyond its tip. The distance to the nearest surface would not do: a tip often
lies near the midline or the skull base.
"""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from ..core.errors import warn
from ..dsp.array_types import FloatArray
from .volumes import tissue_level, values_at

_REACH = 250.0  # mm that a line is followed; longer than a head
_STEP = 1.0  # mm
_BESIDE = 6.0  # mm from the line, which clears a bolt and a cable that stick out of the scalp
_RAYS = 8  # around the line
#: Beyond the last contact there must be this many times as much head as beyond the first, and this
#: many mm more, for the difference to be clear.
_CLEAR_RATIO = 2.0
_CLEAR_DIFFERENCE = 20.0
#: Degrees. A line that leaves downward passes the skull base, and one that leaves forward without
#: rising passes the face. A shaft comes in through neither, so an end near them is a tip.
_STEEPEST_FALL = 25.0
_FACE_HALF_WIDTH = 45.0
_FACE_TOP = 10.0


def warn_of_exchanged_ends(
    names: list[str], first: FloatArray, last: FloatArray, head: Any
) -> None:
    """Warn if a CT or an MRI clearly shows the first of a shaft's contacts to be the outermost."""
    if looks_exchanged(first, last, head):
        warn(
            f"The ends may be exchanged: {names[0]} lies toward the skull, and {names[-1]} deep. "
            "That would mirror every rate along the shaft. Place it again with the deepest contact "
            "as contact 1, unless your centre numbers contacts from the outside."
        )


def looks_exchanged(first: FloatArray, last: FloatArray, head: Any) -> bool:
    """Say whether the shaft clearly enters the head at ``first``. Both are in mm of scanner RAS."""
    outward = (first - last) / np.linalg.norm(first - last)
    if not _can_be_entry(outward):
        return False
    level = tissue_level(head)
    beyond_first, is_cut_off = _head_beyond(first, outward, head, level)
    if is_cut_off:
        return False
    beyond_last, _ = _head_beyond(last, -outward, head, level)
    return beyond_last > max(_CLEAR_RATIO * beyond_first, beyond_first + _CLEAR_DIFFERENCE)


def _can_be_entry(outward: FloatArray) -> bool:
    """Say whether a shaft can leave the head in a direction."""
    right, anterior, superior = outward
    rise = np.degrees(np.arctan2(superior, np.hypot(right, anterior)))
    turn_from_front = abs(np.degrees(np.arctan2(right, anterior)))
    through_face = turn_from_front < _FACE_HALF_WIDTH and rise < _FACE_TOP
    return bool(rise > -_STEEPEST_FALL and not through_face)


def _head_beyond(
    end: FloatArray, direction: FloatArray, head: Any, level: float
) -> tuple[float, bool]:
    """Return the mm from an end to the last tissue, and whether the image stops in that tissue.

    The last tissue counts, since a sinus or the gap between the hemispheres is not the surface.
    """
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    across = null_space(direction[None]).T
    starts = end + _BESIDE * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    distances = np.arange(0, _REACH, _STEP)
    values = values_at(head, starts[:, None] + distances[:, None] * direction, outside=np.nan)
    last_tissue = np.where(values > level, distances, 0).max(axis=1)
    last_seen = np.where(np.isfinite(values), distances, 0).max(axis=1)
    return float(np.median(last_tissue)), bool(np.median(last_seen - last_tissue) == 0)
