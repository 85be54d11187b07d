"""The kind to suggest when the area's own kind has no events."""

from collections.abc import Callable

from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, HFO, RIPPLE

#: In the order in which ``hfo detect`` falls back on them when there is no FRandR rate.
_SUGGESTED = (RIPPLE, FAST_RIPPLE, HFO)


def kind_to_try(kind: str, has_events: Callable[[str], bool]) -> str | None:
    """Return a kind that has events. None if `kind` itself has some, or if no kind has."""
    return None if has_events(kind) else next(filter(has_events, _SUGGESTED), None)


def kind_to_try_in(events: HFOEvents, kind: str) -> str | None:
    """Return `kind_to_try` for some events."""

    def has_events(name: str) -> bool:
        return events.covers(name) and bool((events.rates([name]) > 0).any(axis=None))

    return kind_to_try(kind, has_events)
