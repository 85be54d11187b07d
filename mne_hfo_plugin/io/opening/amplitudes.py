"""A glance at the samples, which catches a wrong unit or calibration."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ...core.errors import listing, warn
from ..parsing.header import Runs
from ..parsing.timeline import TimedSource

# Standard deviations, V. Brain signals have about 10-500 µV, so a factor of 1000 lands outside.
_SMALLEST = 0.3e-6
_LARGEST = 8e-3
_WINDOWS = 5  # of about a second, spread evenly over the stored samples
_SHORTEST_WINDOW = 16  # samples
_LONGEST_WINDOW = 4096  # samples
_NIHON_KOHDEN_DC_STEP = 366.3e-6  # V


def check_amplitudes(
    path: Path | str, source: TimedSource, brain: Mapping[int, str], sfreq: float
) -> None:
    """Warn of brain channels (names by row) that are far too large or small. Flat ones pass."""
    spreads = _spreads(source, list(brain), sfreq)
    implausible = {
        "large": [row for row, spread in spreads.items() if spread > _LARGEST],
        "small": [row for row, spread in spreads.items() if spread < _SMALLEST],
    }
    for word, rows in implausible.items():
        if not rows:
            continue
        remedy = "If the file's unit is wrong, give the true one, as in unit='uV' (--unit uV)."
        if len(rows) < len(spreads) / 2:
            remedy += " That sets every brain channel; if only these are wrong, leave them out."
        if any(math.isclose(source.gains[r, 0], _NIHON_KOHDEN_DC_STEP, rel_tol=1e-3) for r in rows):
            remedy += " They have the calibration of Nihon Kohden's DC inputs."
        typical = np.median([spreads[row] for row in rows]) * 1e6
        warn(
            f"{path}: amplitudes of about {typical:.3g} µV are implausibly {word} for brain "
            f"signals, in {listing(brain[row] for row in rows)}. {remedy}"
        )


def _spreads(source: TimedSource, rows: list[int], sfreq: float) -> dict[int, float]:
    """Return each row's median standard deviation over the windows in which it is not flat."""
    found: dict[int, list[float]] = {}
    for number, runs in enumerate(source.timelines):
        channels = np.array([row for row in rows if source.timeline_of[row] == number], np.intp)
        for start, length in _windows(runs, sfreq):
            window = np.empty((len(channels), length))
            with np.errstate(all="ignore"):
                source.read(channels, start, window)
                # Less the first sample, so that a constant gives exactly 0.
                spreads = (window - window[:, :1]).std(axis=1)
            for row, spread in zip(channels.tolist(), spreads.tolist(), strict=True):
                if spread > 0:
                    found.setdefault(row, []).append(spread)
    return {row: float(np.median(found[row])) for row in rows if row in found}


def _windows(runs: Runs, sfreq: float) -> Iterator[tuple[int, int]]:
    """Yield the first sample and the length of each window. None reaches into a gap."""
    usual_length = min(max(round(sfreq), _SHORTEST_WINDOW), _LONGEST_WINDOW)
    ends = np.cumsum(runs[:, 2])
    for sample in (np.arange(_WINDOWS) + 0.5) / _WINDOWS * ends[-1]:
        run = np.searchsorted(ends, sample, side="right")
        start, _, count = runs[run].tolist()
        length = min(usual_length, count)
        into_run = int(sample - ends[run] + count)
        yield start + min(into_run, count - length), length
