"""EEGLAB's ``boundary`` events, which mark where signal was cut out or recordings were joined.

Such an event's duration is that of the signal that was removed, so it covers none that remains.
"""

import math

#: MNE's two annotations at a join: epochs avoid the first, and filters stop at the second.
JOIN_TEXTS = ("BAD boundary", "EDGE boundary")


def is_eeglab_boundary(text: str) -> bool:
    """Say whether an annotation is a boundary, which is -99 where event types are numbers."""
    return text.removeprefix("Comment/").strip().casefold() in ("boundary", "-99", "-99.0")


def eeglab_join(position: float) -> int:
    """Return the first sample after a boundary, given its position in samples from 0."""
    # It lies half a sample before that one, or on it. A quarter more allows for rounded times.
    return math.floor(position + 0.75)
