"""What a user's path stands for: results, a recording, or the folder of one patient's stay."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import mne

from ..core.errors import HFOError, HFOWarning, listing, warn
from ..core.feedback.notes import ignoring_warnings
from ..core.periods.clock import Clock
from ..io.clinical_tables.patient_ids import subject_of
from ..io.opening.catalogue import locate, recordings_in
from ..io.signals.periods import start_of
from ..io.signals.raw_layouts import layout_of
from ..io.signals.recordings import is_recording


def recordings_under(path: Path, out: Path) -> list[Path]:
    """Return the recordings in a folder, but none among the results. A file stands for itself."""
    if not path.is_dir():
        return [path]
    results = out.resolve()
    is_inside = results != path.resolve() and results.is_relative_to(path.resolve())
    found = [
        recording
        for recording in recordings_in(path)
        if not (is_inside and recording.resolve().is_relative_to(results))
    ]
    subjects = sorted(set(filter(None, map(subject_of, found))))
    if len(subjects) > 1:
        raise HFOError(
            f"{path} holds the patients {listing(subjects)}. Give one patient's folder, or use "
            "hfo bids."
        )
    return found or [path]  # whose opening says what the folder holds instead


def in_order_of_time(paths: Sequence[Path], read: Callable[[Path], mne.io.BaseRaw]) -> list[Path]:
    """Return one patient's files by their starts, or by their names if those cannot be believed."""
    extents = {}
    contacts = {}
    for path in sorted(paths, key=_natural_order):
        with ignoring_warnings(HFOWarning):  # they are given when it is opened for the analysis
            raw = read(path)
        extents[path] = (start_of(raw), raw.duration)
        layout = layout_of(raw)
        contacts[path] = {end for name in raw.ch_names for end in layout.key(name)}
    for first, second in combinations(extents, 2):
        if (
            first.with_suffix("") == second.with_suffix("")
            and extents[first][1] == extents[second][1]
        ):
            raise HFOError(
                f"{first.name} and {second.name} are one recording in two formats, whose events "
                "would count twice. Name the files to analyse."
            )
        if contacts[first].isdisjoint(contacts[second]):
            raise HFOError(
                f"{first.name} and {second.name} share no channel, so they may not be one "
                "patient's. Name the files to analyse."
            )
    clock = Clock.of(extents)
    if not clock.is_known:
        warn(
            "The files have no dates, or their times overlap, so they are taken in the order of "
            "their names. If one repeats the time of another, its events count twice."
        )
    return sorted(extents, key=clock.offsets.__getitem__)


def _natural_order(path: Path) -> list[tuple[int, str]]:
    """Return a key by which ``part9`` comes before ``part10``."""
    parts = re.split(r"(\d+)", str(path))
    return [(int(part), "") if part.isdecimal() else (0, part) for part in parts]


def is_results(path: Path) -> bool:
    """Say whether a path is a folder of results, or a table of events with its sidecar."""
    if path.is_dir():
        return (path / "events.json").is_file()
    return "events" in path.name and path.with_name(f"{path.stem}.json").is_file()


def recording_of(path: Path) -> Path | None:
    """Return the recording that a path is, or is a part of, as a ``.vmrk`` is of its ``.vhdr``."""
    if is_recording(path):
        return path
    if path.is_file():
        with suppress(HFOError):
            main_file, _ = locate(path)
            return main_file if is_recording(main_file) else None
    return None
