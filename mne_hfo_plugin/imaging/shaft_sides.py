"""The sides that shafts' names state, and a warning for a shaft that lies on the other one.

One name seldom tells: ``RL`` is a left shaft beside ``QL`` and ``SL``, and a right one beside
``RA`` and ``LA``. So a patient's names are read together.
"""

import re
from collections.abc import Iterable

import pandas as pd

from ..core.channels.labels import layout_with
from ..core.errors import listing, warn
from ..core.layout import Layout
from .electrodes import shafts_of
from .hemispheres import HEMISPHERES, Midplane

_LETTERS = {"L": "left", "R": "right"}
_FIRST = 0
_LAST = -1
_PRIMES = set("'’′`´")
#: Orbital, grid, frontal, strip, parietal and pole. They state a side only beside their twin.
_WORDS_WITHOUT_A_SIDE = {"OR", "GR", "FR", "STR", "PAR", "POL"}
_PAST_MIDPLANE = 5.0  # mm; the plane is an estimate, and a strip may lie between the hemispheres
_PAST_ORIGIN = 15.0  # mm; a head lies only roughly in the middle of the scanner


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
    """Return ``left`` or ``right`` for those of a patient's shafts whose names state a side."""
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
    weaker, stronger = sorted(readings, key=len)
    sides = weaker | stronger
    if len(weaker) == len(stronger):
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
