"""From the arguments on time to a `PeriodSelector`."""

import re
from argparse import Namespace
from collections.abc import Sequence

from ..core.periods.episodes import EPISODES
from ..core.periods.stages import parse_stage
from ..preprocessing.periods import Period, PeriodSelector

_RANGE = re.compile(r"(\d+(?:\.\d+)?)\s*[-–:,]\s*(\d+(?:\.\d+)?)")


def selector_from(args: Namespace) -> PeriodSelector | None:
    """Return the checked selector, or None if no argument asks for one."""
    if not (args.include or args.exclude or args.margin or args.hypnogram):
        return None
    return PeriodSelector(
        _periods(args.include),
        _periods(args.exclude),
        margin=args.margin,
        hypnogram=args.hypnogram and args.hypnogram.expanduser().absolute(),
    ).fit([])


def _periods(words: Sequence[str] | None) -> list[Period] | None:
    if words is None:
        return None
    return [_period(part) for word in words for part in _split(word)]


def _split(word: str) -> list[str]:
    """Split ``n2,n3`` at its commas, but not an annotation's description that has one."""
    parts = [part.strip() for part in word.split(",")]
    known = (
        parse_stage(part, expected=True) or part.casefold() in EPISODES or _RANGE.fullmatch(part)
        for part in parts
    )
    return parts if all(known) else [word]


def _period(word: str) -> Period:
    times = _RANGE.fullmatch(word)
    return (float(times[1]), float(times[2])) if times else word
