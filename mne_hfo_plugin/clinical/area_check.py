"""How much of an area a rater has checked, and whether their random sample bears the area out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..io.reviewing.counts import Sampled, Tally
from ..io.reviewing.outcome import Checked
from .area import Area, HFOArea
from .rates import Counts, component_kinds

#: A channel's random sample casts no doubt with fewer verdicts, unless it has no more events.
#: Otherwise a first rejection would set the channel's rate to 0. The number is our own choice.
LEAST_SAMPLED = 5


@dataclass(frozen=True)
class AreaCheck:
    """What a review says of an area. It never changes the area.

    Attributes
    ----------
    tallies : dict
        The `Tally` of each of the area's channels, for the area's kind. A cross rate has two kinds.
    mostly_rejected : dict
        The counts of each of its channels on which most of a random sample was not confirmed.
    corrected : Area or None
        The area if each sampled channel's rate is corrected by its precision. None if that changes
        no rate.
    lost : tuple of str
        The channels that the corrected area lacks.
    unsampled_rivals : tuple of str
        The channels that only the corrected area has, and whose own rates are not corrected.
    loses_focus : bool
        Whether a channel stands out, but none would after the correction.
    """

    tallies: dict[str, dict[str, Tally]]
    mostly_rejected: dict[str, Sampled]
    corrected: Area | None = None
    lost: tuple[str, ...] = ()
    unsampled_rivals: tuple[str, ...] = ()
    loses_focus: bool = False

    @property
    def channels(self) -> list[str]:
        """The area's channels."""
        return list(next(iter(self.tallies.values())))

    @property
    def unchecked(self) -> list[str]:
        """The area's channels with detections of which none has a verdict. A mark is no check."""
        unchecked = []
        for name in self.channels:
            tallies = [own[name] for own in self.tallies.values()]
            has_verdict = any(tally.judged > tally.added for tally in tallies)
            if not has_verdict and any(tally.unjudged for tally in tallies):
                unchecked.append(name)
        return unchecked

    @property
    def undermined(self) -> list[str]:
        """The area's channels that a random sample speaks against."""
        doubted = {*self.mostly_rejected, *self.lost}
        return [name for name in self.channels if self.loses_focus or name in doubted]


def area_tallies(
    channels: Iterable[str], checked: Mapping[str, Checked], counts: Mapping[str, Counts]
) -> dict[str, dict[str, Tally]]:
    """Return `AreaCheck.tallies`. The `counts` give the events of a channel without a verdict."""
    names = list(channels)
    return {
        kind: {
            name: own.tallies.get(name) or Tally(unjudged=int(counts[kind].by_channel.get(name, 0)))
            for name in names
        }
        for kind, own in checked.items()
    }


def check_area(
    area: Area, settings: HFOArea, checked: Mapping[str, Checked], counts: Mapping[str, Counts]
) -> AreaCheck:
    """Set an area of reviewed events against what the review says of its `component_kinds`.

    The `counts` are of all reviewed events, whatever the area's query, as the verdicts are.
    """
    tallies = area_tallies(area.channels, checked, counts)
    sampled_by_kind = {kind: _large_enough(own.sampled) for kind, own in checked.items()}
    mostly_rejected = {
        name: own[name]
        for name in area.channels
        for own in sampled_by_kind.values()
        if name in own and 2 * own[name].confirmed < own[name].judged
    }
    reviewed = area.known_counts()
    channels = reviewed.seconds.columns
    kinds = component_kinds(area.kind)
    shares = np.ones((len(kinds), len(channels)))
    for share, kind in zip(shares, kinds, strict=True):
        for name, sampled in sampled_by_kind[kind].items():
            if name in channels:
                tally = checked[kind].tallies.get(name, Tally())
                share[channels.get_loc(name)] = _true_share(tally, sampled)
    if (shares == 1).all():
        return AreaCheck(tallies, mostly_rejected)

    numbers = [each.to_numpy() * own for each, own in zip(reviewed.components, shares, strict=True)]
    corrected = settings.from_counts(reviewed.with_numbers(numbers), area.kind)
    rivals = [name for name in corrected.channels if name not in area.channels]
    return AreaCheck(
        tallies,
        mostly_rejected,
        corrected,
        lost=tuple(name for name in area.channels if name not in corrected.channels),
        unsampled_rivals=tuple(
            name for name in rivals if not any(name in own for own in sampled_by_kind.values())
        ),
        loses_focus=bool(area.focal and not corrected.focal),
    )


def _large_enough(sampled: Mapping[str, Sampled]) -> dict[str, Sampled]:
    return {
        name: counts
        for name, counts in sampled.items()
        if counts.judged >= min(LEAST_SAMPLED, counts.detected)
    }


def _true_share(tally: Tally, sampled: Sampled) -> float:
    """Estimate the share of true events among those that count after the review.

    The true ones are the detections times their precision, and those that were added. They are no
    fewer than were accepted, and no more than were not rejected.
    """
    counted = tally.accepted + tally.unjudged
    true = sampled.detected * sampled.confirmed / sampled.judged + tally.added
    return min(max(true, tally.accepted), counted) / counted if counted else 1.0
