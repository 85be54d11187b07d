"""Which contacts are neighbours."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..core.layout import SCALP, Layout
from ..core.errors import ParameterError, suggest
from ..core.names import Contact, is_repeat, parse_channels

#: A step between contacts this many times the shaft's usual one ends a row of a grid.
_ROW_END = 2.0


def find_pairs(
    labels: Sequence[str],
    grids: Mapping[str, int] | None = None,
    positions: Mapping[str, ArrayLike] | None = None,
) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """Pair each contact with the next on its shaft.

    Parameters
    ----------
    labels : list of str
        The brain channels of a recording, in any order.
    grids : dict or None
        The contacts in a row, for each shaft that is a grid.
    positions : dict or None
        The coordinates of the labels that have them, in any unit.

    Returns
    -------
    channels : dict
        The two labels of each pair, such as ``A1-A2``; one label, if it is a pair already.
    left_out : dict
        Why each other label is in no pair.
    """
    shafts: dict[str, dict[Contact, str]] = defaultdict(dict)
    channels: dict[str, tuple[str, ...]] = {}
    layout = Layout.of(labels)
    reasons = {label: 'a scalp position' for label in labels if layout.role(label) == SCALP}
    parsed = parse_channels(labels)
    for label in sorted(labels, key=lambda label: ("$" in label, label)):
        contacts = parsed[label]
        if label in reasons:
            continue
        if len(contacts) == 2:
            channels[label] = (label,)
        elif not contacts:
            reasons[label] = "a repeated label" if is_repeat(label) else "no contact number"
        elif contacts[0] in shafts[contacts[0].shaft]:
            reasons[label] = f"the same contact as {shafts[contacts[0].shaft][contacts[0]]}"
        else:
            shafts[contacts[0].shaft][contacts[0]] = label
    for shaft in set(grids or {}) - set(shafts):
        raise ParameterError(f"grids names {shaft!r}, which is no shaft.{suggest(shaft, shafts)}")
    existing = {parsed[label] for label in channels}
    for shaft, members in shafts.items():
        for a, b in _neighbours(members, (grids or {}).get(shaft), positions or {}):
            if (a, b) not in existing:
                channels[f"{a}-{b}"] = (members[a], members[b])
    place = {label: number for number, label in enumerate(labels)}
    shaft_place = {shaft: min(map(place.__getitem__, of.values())) for shaft, of in shafts.items()}

    def order(item: tuple[str, tuple[str, ...]]) -> tuple[int, int]:
        first = parsed[item[1][0]][0]
        return (
            (shaft_place[first.shaft], first.number) if len(item[1]) == 2 else (place[item[0]], 0)
        )

    used = {label for pair in channels.values() for label in pair}
    left_out = {
        label: f"in no bipolar pair: {reasons.get(label, 'no neighbouring contact')}"
        for label in labels
        if label not in used
    }
    return dict(sorted(channels.items(), key=order)), left_out


def _neighbours(
    members: Mapping[Contact, str], row: int | None, positions: Mapping[str, ArrayLike]
) -> list[tuple[Contact, Contact]]:
    pairs = [(a, b) for a, b in pairwise(sorted(members)) if b.number == a.number + 1]
    if row is not None:
        from_zero = min(members).number == 0
        return [(a, b) for a, b in pairs if (a.number + from_zero) % row]
    steps = {
        (a, b): np.linalg.norm(np.subtract(positions[members[a]], positions[members[b]]))
        for a, b in pairs
        if members[a] in positions and members[b] in positions
    }
    usual = np.median(list(steps.values())) if len(steps) >= 3 else 0
    return [pair for pair in pairs if not (usual and steps.get(pair, 0) > _ROW_END * usual)]
