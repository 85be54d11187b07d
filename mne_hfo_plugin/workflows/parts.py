"""Searching a long recording a part at a time, so that an interrupted search can go on."""

import shutil
import zipfile
from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import starmap
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..core.version import software_versions
from ..core.writing.atomic import staged, writing
from ..detectors.base import Search, run_scan
from ..detectors.engine.planning import Window
from ..detectors.engine.scan import Scan, ScanResult
from ..io.signals.signal_link import provenance_of
from .inputs import fingerprint, recording_states

#: The least seconds of a recording in one part. An interrupted run loses the unfinished ones.
_PART_SECONDS = 300.0
#: One patient's parts share this name, so that those of a renamed file are cleared away too.
_ALL_RECORDINGS = "search"


def parts_of(scan: Scan) -> list[tuple[Window, ...]]:
    """Group a recording's windows into parts."""
    least_samples = _PART_SECONDS * scan.sfreq
    groups: list[list[Window]] = []
    for window in scan.windows:
        if not groups or window.start - groups[-1][0].start >= least_samples:
            groups.append([])
        groups[-1].append(window)
    return [tuple(group) for group in groups]


class SavedParts:
    """A folder that keeps what each part gave, by its recording's name, key and number."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _folder_of(self, name: str) -> Path:
        return self.folder / f"{name}.parts"

    def part_path(self, name: str, key: str, number: int) -> Path:
        """Return the file of one part."""
        return self._folder_of(name) / f"{key}-{number}.npz"

    def save_part(self, name: str, key: str, number: int, result: ScanResult) -> None:
        """Keep what one part of a recording gave."""
        arrays: dict[str, Any] = {"methods": len(result.found)}
        for method, found in enumerate(result.found):
            for column, values in (found or {}).items():
                arrays[f"found/{method}/{column}"] = _without_objects(values)
        for (channel, reason), spans in result.lost.items():
            arrays[f"lost/{channel}/{reason}"] = spans
        path = self.part_path(name, key, number)
        with writing(path), staged(path.parent, [path.name], overwrite=True) as scratch:
            np.savez(scratch / path.name, **arrays)

    def load_part(self, name: str, key: str, number: int) -> ScanResult | None:
        """Return what `save_part` kept; None if it is missing or damaged."""
        try:
            with np.load(self.part_path(name, key, number), allow_pickle=False) as file:
                arrays = dict(file)
            result = ScanResult([None] * int(arrays.pop("methods")))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        for label, values in arrays.items():
            if label.startswith("lost/"):
                _, channel, reason = label.split("/", maxsplit=2)
                result.lost[int(channel), reason] = values
            else:
                _, method, column = label.split("/", maxsplit=2)
                columns = result.found[int(method)] or {}
                result.found[int(method)] = columns | {column: _with_objects(values)}
        return result

    def drop_parts(self, name: str, but: Collection[Path] = ()) -> None:
        """Remove the parts that are kept under a name, `but` for some files."""
        folder = self._folder_of(name)
        if not but:
            shutil.rmtree(folder, ignore_errors=True)
        for path in set(folder.glob("*")).difference(but):
            with suppress(OSError):  # Windows keeps a file that is held open
                if path.is_dir():  # what a killed run left half-written
                    shutil.rmtree(path)
                else:
                    path.unlink()


def _without_objects(values: np.ndarray) -> np.ndarray:
    """Turn a column of text and None into NumPy's strings, which are saved without a pickle."""
    if values.dtype != object:
        return values
    return np.where(pd.isna(values), "", values).astype(str)


def _with_objects(values: np.ndarray) -> np.ndarray:
    """Undo `_without_objects`. Equal words share one object, which saves memory."""
    if not np.issubdtype(values.dtype, np.str_):
        return values
    codes, words = pd.factorize(values)
    objects = np.array([str(word) or None for word in words], dtype=object)
    return objects[codes]


def search_in_parts(
    search: Search, folder: Path, reopen: Callable[[Path], mne.io.BaseRaw]
) -> HFOEvents:
    """Run a search, keep its parts in a folder, and take over those that an earlier run kept.

    `reopen` opens a recording's file as the analysis did, which shows the files that it is read
    from. Nothing is kept of a search that is one part long.
    """
    detector = search.detector
    saved = SavedParts(folder)
    used: set[Path] = set()

    def result_of(name: str, scan: Scan) -> ScanResult:
        parts = parts_of(scan)
        provenance = provenance_of(scan.raw)
        if provenance is None or len(parts) == len(search.scans) == 1:
            return run_scan(detector, name, scan)
        files = recording_states(Path(provenance["path"]), reopen)
        key = fingerprint(
            detector.description(), software_versions(), provenance, _searched(scan), files
        )
        results = []
        with progress(name, len(scan.windows)) as advance:
            for number, windows in enumerate(parts):
                result = saved.load_part(_ALL_RECORDINGS, key, number)
                if result is None:
                    result = scan.run(
                        windows,
                        n_jobs=detector.n_jobs,
                        buffer_mb=detector.buffer_mb,
                        advance=advance,
                    )
                    saved.save_part(_ALL_RECORDINGS, key, number, result)
                else:
                    advance(len(windows))
                used.add(saved.part_path(_ALL_RECORDINGS, key, number))
                results.append(result)
        return ScanResult.join(results, len(scan.methods))

    events = search.events(starmap(result_of, search.scans.items()))
    saved.drop_parts(_ALL_RECORDINGS, but=used)
    with suppress(OSError):  # it stays if it holds anything
        folder.rmdir()
    return events


def _searched(scan: Scan) -> list[Any]:
    """Return the channels and the samples that a scan searches, as plain values."""
    bad = {name: spans.tolist() for name, spans in scan.usable.bad.items()}
    return [scan.channels, scan.usable.common.tolist(), bad]
