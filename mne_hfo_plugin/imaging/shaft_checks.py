"""Warnings that a shaft lies on another side than its name states, or has its ends exchanged."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from ..core.channels.labels import layout_with
from ..core.errors import listing, warn
from ..core.layout import Layout
from ..dsp.array_types import FloatArray
from .electrodes import shafts_of
from .hemispheres import HEMISPHERES, Midplane
from .volumes import tissue_level, values_at

# The side.
_LETTERS = {"L": "left", "R": "right"}
_FIRST = 0
_LAST = -1
_PRIMES = set("'’′`´")
#: Orbital, grid, frontal, strip, parietal and pole. They state a side only beside their twin.
_WORDS_WITHOUT_A_SIDE = {"OR", "GR", "FR", "STR", "PAR", "POL"}
_PAST_MIDPLANE = 5.0  # mm; the plane is an estimate, and a strip may lie between the hemispheres
_PAST_ORIGIN = 15.0  # mm; a head lies only roughly in the middle of the scanner

# The ends.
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


def warn_of_wrong_sides(
    places: pd.DataFrame, midplane: Midplane | None, layout: Layout | None = None
) -> None:
    """Warn of shafts whose middle lies clearly on the other side than their names state.

    ``places`` has ``x``, ``y`` and ``z`` in mm of RAS. Without a ``midplane``, x = 0 stands in
    for it. The recording's ``layout`` adds the names of the shafts that have no place.
    """
    layout = layout_with(places.index, layout)
    points = places[list("xyz")].astype(float).dropna()
    shafts = shafts_of(points.index, layout)
    stated = stated_sides({*layout.shafts, *shafts})
    margin = _PAST_ORIGIN if midplane is None else _PAST_MIDPLANE
    named = [shaft for shaft in shafts if shaft in stated]
    wrong: dict[str, list[str]] = {side: [] for side in HEMISPHERES}
    for shaft in named:
        offset = (midplane or Midplane()).offset(points.loc[shafts[shaft]].to_numpy()).mean()
        if HEMISPHERES[stated[shaft]] * offset < -margin:
            wrong[stated[shaft]].append(shaft)
    faults = [
        f"Named for the {side} but lying on the {other}: {listing(wrong[side])}."
        for side, other in (("left", "right"), ("right", "left"))
        if wrong[side]
    ]
    if not faults:
        return
    advice = "Check the names, the places, and whether left and right are exchanged in the files."
    doubt = ["No brain shows the midline, so it is taken to be x = 0."] if midplane is None else []
    warn(" ".join([*faults, advice, *doubt]))


def stated_sides(shafts: Iterable[str]) -> dict[str, str]:
    """Return ``left`` or ``right`` for those of a patient's shafts whose names state a side.

    One name seldom tells: ``RL`` is a left shaft beside ``QL`` and ``SL``, and a right one beside
    ``RA`` and ``LA``. So a patient's names are read together.
    """
    letters = {shaft: re.sub("[^A-Z]", "", shaft.upper()) for shaft in shafts}
    by_letter = _sides_by_letter(set(letters.values()))
    sides = {shaft: by_letter[name] for shaft, name in letters.items() if name in by_letter}
    primed = {shaft for shaft in letters if _PRIMES & set(shaft)}
    # Where every name has its letter, a prime only tells two shafts of one side apart.
    if primed and (len(sides) < len(letters) or len(letters) == 1):
        sides = {shaft: "left" if shaft in primed else "right" for shaft in letters}
    for shaft, name in letters.items():
        for side in HEMISPHERES:
            if side.upper() in name:
                sides[shaft] = side
    return sides


def _sides_by_letter(names: set[str]) -> dict[str, str]:
    """Read the L or R at that end of the names where more of them have one."""
    readings = [_read_at(end, names) for end in (_FIRST, _LAST)]

    def strength(reading: dict[str, str]) -> tuple[int, int]:
        return len(reading), len(set(reading.values()))  # LPAR and RPAR differ at their start

    weaker, stronger = sorted(readings, key=strength)
    sides = weaker | stronger
    if strength(weaker) == strength(stronger):
        return {name: side for name, side in sides.items() if weaker.get(name, side) == side}
    return sides


def _read_at(end: int, names: set[str]) -> dict[str, str]:
    """Return the sides by the letter at one end: of twins, and of all if most names have one."""
    sides = {name: _LETTERS[name[end]] for name in names if name[1:] and name[end] in _LETTERS}
    twins = {name for name in sides if _twin(name, end) in names}
    plain = sides.keys() - (_WORDS_WITHOUT_A_SIDE - twins)
    return {name: sides[name] for name in (plain if 2 * len(plain) > len(names) else twins)}


def _twin(name: str, end: int) -> str:
    """Return the name of the same shaft on the other side."""
    letters = list(name)
    letters[end] = "R" if name[end] == "L" else "L"
    return "".join(letters)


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
    """Say whether the shaft clearly enters the head at ``first``. Both are in mm of scanner RAS.

    A shaft comes in through the skull, so its line leaves the head soon after its outer end, and
    goes on through the head beyond its tip. The distance to the nearest surface would not do: a tip
    often lies near the midline or the skull base.
    """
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
