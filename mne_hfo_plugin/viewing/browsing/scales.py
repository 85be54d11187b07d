"""Round numbers for a page's axes, and the gain that suits a signal."""

import math

import numpy as np

from ...core.events.kinds import FAST_RIPPLE, RIPPLE
from .pages import RAW, Page

#: The gains on offer, in microvolts from one channel's baseline to the next.
GAINS = tuple(digit * 10**power for power in range(5) for digit in (1, 2, 5))
#: A row's height in median absolute values of its trace. A band has more room than the raw trace,
#: because an HFO stands further above its background.
_ROW_IN_MEDIANS = {RAW: 6.0, RIPPLE: 14.0, FAST_RIPPLE: 14.0}
#: The steps of a time axis above ten seconds: they divide minutes and hours.
_LONG_STEPS = (20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


def round_up(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is `least` or more."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(digit * unit for digit in (1, 2, 5, 10) if digit * unit >= least * (1 - 1e-9))


def time_ticks(start: float, stop: float, most: float) -> list[tuple[float, str]]:
    """Return round times between two others, about `most` at most, each with its text."""
    least_step = (stop - start) / max(most, 1)
    step = round_up(least_step)
    if step > 10:
        step = next((long for long in _LONG_STEPS if long >= least_step), step)
    decimals = max(-math.floor(math.log10(step)), 0)
    first = math.ceil(round(start / step, 6))
    last = math.floor(round(stop / step, 6))
    return [(n * step, f"{n * step:.{decimals}f}") for n in range(first, last + 1)]


def elapsed(seconds: float) -> str:
    """Write a time from the start as hours, minutes and seconds."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}"


def fitting_gain(page: Page, trace: str) -> int | None:
    """Return the one of `GAINS` that suits a page's traces; None if they have no signal.

    It keeps the backgrounds apart, and the chosen channel's peak within a row of its baseline.
    """
    sizes = np.nan_to_num(np.abs(page.traces[trace]))
    if not sizes.any():
        return None
    volts = _ROW_IN_MEDIANS[trace] * np.median(sizes[sizes > 0])
    if page.request.chosen in page.request.channels:
        volts = max(volts, sizes[page.request.channels.index(page.request.chosen)].max())
    return next((gain for gain in GAINS if gain >= 1e6 * volts), GAINS[-1])
