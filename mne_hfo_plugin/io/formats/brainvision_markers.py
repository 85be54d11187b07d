"""BrainVision's ``.vmrk`` file, which holds the annotations and the start of each segment."""

import math
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..parsing.faults import damaged
from ..parsing.files import read_sections, settings
from ..parsing.header import Note, Runs
from ..parsing.timeline import chain, true_time

_NEW_SEGMENT = "New Segment"


class Marker(NamedTuple):
    """One line of the file."""

    kind: str
    text: str
    sample: int  # counted from 0
    n_samples: int
    channel: int  # counted from 1, with 0 for all
    date: str


def cells_of(entry: str, count: int) -> list[str]:
    r"""Return the first `count` cells of an entry, in which ``\1`` stands for a comma."""
    cells = entry.split(",") + [""] * count
    return [cell.replace(r"\1", ",") for cell in cells[:count]]


def read_markers(path: Path) -> list[Marker]:
    """Read a marker file."""
    markers = []
    for key, entry in settings(read_sections(path).get("marker infos", [])).items():
        kind, text, position, size, channel, date = cells_of(entry, 6)
        try:
            sample = int(position) - 1
            markers.append(Marker(kind, text, sample, int(size or 0), int(channel or 0), date))
        except ValueError:
            number = key.removeprefix("mk")[:10]  # a damaged line may be of any length
            raise damaged(path, f"marker {number} has no valid position") from None
    return markers


def place_segments(
    path: Path, markers: list[Marker], n_samples: int, sfreq: float
) -> tuple[Runs, list[Note], datetime | None]:
    """Return where the segments lie, the joins of those without a date, and the first date."""
    dates: dict[int, datetime | None] = {0: None}
    for marker in markers:
        if marker.kind == _NEW_SEGMENT and marker.sample < n_samples:
            dates[max(marker.sample, 0)] = _date(marker.date)
    start = dates[0]
    firsts = sorted(dates)
    times = [
        (date - start).total_seconds() if date and start else math.nan
        for date in map(dates.get, firsts)
    ]
    runs, joins = chain(path, times, np.diff([*firsts, n_samples]), sfreq)
    return runs, joins, start


def as_notes(markers: list[Marker], runs: Runs, sfreq: float, labels: list[str]) -> list[Note]:
    """Return the markers that start no segment, at their true times."""
    notes = []
    for marker in markers:
        if marker.kind != _NEW_SEGMENT:
            onset = true_time(runs, marker.sample, sfreq)
            channels = (labels[marker.channel - 1],) if 0 < marker.channel <= len(labels) else ()
            notes.append(Note(onset, marker.n_samples / sfreq, _description(marker), channels))
    return notes


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None


def _description(marker: Marker) -> str:
    """Name a marker as MNE does, but so that a bad span starts with BAD."""
    if marker.kind == "Bad Interval":
        return f"BAD_{marker.text or 'interval'}"
    if marker.kind == "Comment" and marker.text.upper().startswith("BAD"):
        return marker.text
    return f"{marker.kind}/{marker.text}"
