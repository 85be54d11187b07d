"""Signs that contacts were placed under the wrong name."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..core.errors import listing, warn
from ..imaging.hemispheres import Midplane

_COINCIDING = 2.0  # mm; a contact is about this long, and a click may be this far off
_FAR = 10.0  # mm; about two gaps between contacts, which is more than a correction
_ON_MIDPLANE = 2.0  # mm; the plane is an estimate, so a nearer place has no sure side


def coinciding_pairs(
    table: pd.DataFrame, shafts: Mapping[str, Sequence[str]]
) -> list[tuple[str, str]]:
    """Return the contacts of two shafts that lie on each other, if one has a ``placement``."""
    places = _places(table)
    shaft_of = {name: shaft for shaft, names in shafts.items() for name in names}
    is_placed = table["placement"].notna()
    pairs = []
    for rows in sorted(KDTree(places.to_numpy()).query_pairs(_COINCIDING)):
        one, other = places.index[list(rows)]
        if shaft_of[one] != shaft_of[other] and (is_placed[one] or is_placed[other]):
            pairs.append((one, other))
    return pairs


def warn_of_coinciding(pairs: Sequence[tuple[str, str]]) -> None:
    """Name the contacts that lie on each other, if there are any."""
    if pairs:
        named = listing(f"{one} and {other}" for one, other in pairs)
        warn(
            f"Contacts of two shafts lie within {_COINCIDING:g} mm of each other, and are "
            f"doubtful: {named}. Check the shaft's name, and undo or place it again."
        )


def warn_of_leap(
    name: str, before: pd.DataFrame, after: pd.DataFrame, midplane: Midplane | None
) -> None:
    """Warn if a shaft or a contact is now far from its earlier place, or across the midplane."""
    earlier = _places(before)
    both = earlier.index.intersection(after.index)
    if both.empty:
        return
    old = earlier.loc[both].to_numpy()
    new = _places(after).loc[both].to_numpy()
    distance = np.linalg.norm(new - old, axis=1).mean()
    change_of_side = ""
    if midplane is not None:
        old_offset = midplane.offset(old).mean()
        new_offset = midplane.offset(new).mean()
        are_sure = min(abs(old_offset), abs(new_offset)) > _ON_MIDPLANE
        if are_sure and old_offset * new_offset < 0:
            sides = "left to the right" if old_offset < 0 else "right to the left"
            change_of_side = f", from the {sides} hemisphere"
    if change_of_side or distance > _FAR:
        warn(
            f"{name} had a place, and has moved by {distance:.0f} mm{change_of_side}. "
            "If you did not mean that, undo it."
        )


def _places(table: pd.DataFrame) -> pd.DataFrame:
    return table[list("xyz")].astype(float).dropna()
