"""The order of channels on a page, and which of them lie next to one another."""

import math
from collections.abc import Sequence

from ...core.layout import Layout


def in_shaft_order(channels: Sequence[str], layout: Layout) -> list[str]:
    """Sort channels by contact within each shaft. Shafts keep their order; the rest come last."""
    shafts: dict[str, list[str]] = {}
    others = []
    for channel in channels:
        shaft = layout.shaft(channel)
        if shaft is None:
            others.append(channel)
        else:
            shafts.setdefault(shaft, []).append(channel)
    on_shafts = [name for members in shafts.values() for name in sorted(members, key=layout.key)]
    return on_shafts + others


def neighbours(channels: Sequence[str], chosen: str, count: int, layout: Layout) -> list[str]:
    """Return the `count` channels nearest to the chosen one, which is among them.

    Those of its own shaft or grid come before any other. `channels` must be `in_shaft_order`, and
    the result is too.
    """
    shaft = layout.shaft(chosen)
    position = channels.index(chosen)

    def distance(index: int) -> tuple[float, int]:
        name = channels[index]
        rows_away = abs(index - position)
        if shaft is None or layout.shaft(name) != shaft:
            return math.inf, rows_away
        return math.dist(_place(name, layout), _place(chosen, layout)), rows_away

    nearest = sorted(range(len(channels)), key=distance)[:count]
    return [channels[index] for index in sorted(nearest)]


def _place(channel: str, layout: Layout) -> tuple[float, float]:
    """Return a channel's row and column on its electrode, in contact spacings."""
    contacts = layout.contacts(channel)
    shaft = contacts[0].shaft
    numbers = [contact.number for contact in contacts if contact.shaft == shaft]
    row_length = layout.grids.get(shaft)
    places = [divmod(number - 1, row_length) if row_length else (0, number) for number in numbers]
    rows, columns = zip(*places, strict=True)
    return sum(rows) / len(rows), sum(columns) / len(columns)
