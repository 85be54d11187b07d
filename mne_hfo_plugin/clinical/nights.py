"""The area of each night, in which a focus that moves can be seen."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from ..core.periods.clock import Clock, night_of
from .area import Area, HFOArea
from .focality import FOCAL_LEVEL

#: A channel is quiet under this share of the top rate. Neighbours with like rates often change
#: places at the top by chance, which is no move.
_QUIET_SHARE = 0.5


class Night(NamedTuple):
    """The area from the intervals of one night, or of one recording if the clock is unknown."""

    name: str
    area: Area


def nightly_areas(whole: Area, settings: HFOArea, clock: Clock) -> list[Night]:
    """Draw the area of each night in the way that the `whole` stay's was drawn."""
    counts = whole.known_counts()
    intervals: dict[Hashable, list[tuple[Hashable, float]]] = {}
    for recording, start in counts.rates.index:
        night = night_of(clock.offsets[recording] + start) if clock.is_known else recording
        intervals.setdefault(night, []).append((recording, start))
    in_order = sorted(intervals, key=lambda night: clock.offsets[intervals[night][0][0]])
    if len(in_order) == 1 and whole.channels:  # the night is the whole stay
        return [Night(name_of(in_order[0], clock), replace(whole, focal_level=FOCAL_LEVEL))]
    own_kind = settings.with_kind(whole.kind)
    return [
        Night(
            name_of(night, clock), own_kind.from_counts(counts.during(intervals[night]), whole.kind)
        )
        for night in in_order
    ]


def name_of(night: Hashable, clock: Clock) -> str:
    """Return what a reader calls a night, or the recording that stands in for one."""
    if not clock.is_known:
        return str(night)
    return f"Night {night}" if night else "First morning"


def focus_moves(nights: list[Night]) -> bool:
    """Say whether two nights each have a firm area, and the one's is quiet in the other."""
    areas = [night.area for night in nights if night.area.can_lead]
    return any(
        _is_quiet_in(first, second) and _is_quiet_in(second, first)
        for first, second in combinations(areas, 2)
    )


def _is_quiet_in(area: Area, other: Area) -> bool:
    """Say whether an area's channels were analysed in another night, and had low rates there."""
    return bool(other.rates[area.channels].max() < _QUIET_SHARE * other.rates.max())
