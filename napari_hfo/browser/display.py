"""The reader's choices that change how a page is drawn, and not what is read."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Display:
    """The `traces` to draw, their `gains` in microvolts a row, the polarity and the blinding.

    With a `clock`, the seconds from midnight to the first sample, the axes give times of day.
    """

    traces: tuple[str, ...]
    gains: Mapping[str, float]
    negative_up: bool
    blinded: bool
    clock: float | None = None
