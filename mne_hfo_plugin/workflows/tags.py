"""Tags: the bad channels, seizures and time that a user points out before a detection.

They are saved among the results, and `find_tags` finds them again from the recording's path.
"""

import glob
import hashlib
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np

from ..core import intervals
from ..core.errors import HFOError, MissingFileError, ReadError, listing, warn
from ..core.json_files import read_json
from ..core.writing.atomic import staged, write_file
from ..io.signals.recordings import recording_name
from ..preprocessing.tagging import RecordingTagger
from .inputs import fingerprint

FORMAT_VERSION = 1
#: The file's name in a folder of results.
TAGS_FILE = "tags.json"

SEIZURE = "seizure"
ANALYSE = "analyse"
LEAVE_OUT = "leave_out"
#: Each kind of tagged time, with its key in the file.
_TIME_KEYS = {SEIZURE: "Seizures", ANALYSE: "Analyse", LEAVE_OUT: "LeaveOut"}

# A recording is recognised by a few samples of every channel, at evenly spaced places.
_SIGNED_PLACES = 8
_SIGNED_SAMPLES = 32
_SIGNATURE_DIGITS = 24

Span = tuple[float, float]


def signature_of(raw: mne.io.BaseRaw) -> str:
    """Return what tells a recording from every other, whatever its file's name and its unit."""
    digest = hashlib.sha256(f"{raw.n_times} {float(raw.info['sfreq']):.6g}".encode())
    for start in np.linspace(0, raw.n_times - 1, _SIGNED_PLACES + 2)[1:-1].astype(int):
        samples = raw.get_data(start=start, stop=min(start + _SIGNED_SAMPLES, raw.n_times))
        rises = samples[:, 1:] > samples[:, :-1]
        digest.update(rises.tobytes())
    return digest.hexdigest()[:_SIGNATURE_DIGITS]


@dataclass(frozen=True)
class RecordingTags:
    """One recording's `bad` channels, and its `times` by kind, in seconds from its first sample."""

    name: str
    bad: tuple[str, ...] = ()
    times: Mapping[str, tuple[Span, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.bad) or any(self.times.values())

    def with_spans(self, kind: str, spans: Sequence[Sequence[float]]) -> Self:
        """Return the tags with these spans of one kind, of which those that touch are joined."""
        merged = intervals.merge(np.array(spans, float)).tolist()
        times = {**self.times, kind: tuple((start, stop) for start, stop in merged)}
        return replace(self, times={name: own for name, own in times.items() if own})

    def apply(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return the recording with these tags on it."""
        return RecordingTagger(self.bad, **self.times).transform(raw) if self else raw


@dataclass(frozen=True)
class Tags:
    """The tags in the file at `path`, by each recording's `signature_of`."""

    path: Path
    recordings: Mapping[str, RecordingTags] = field(default_factory=dict)

    def of(self, raw: mne.io.BaseRaw) -> RecordingTags:
        """Return a recording's own tags, which may be none."""
        return self.recordings.get(signature_of(raw), RecordingTags(recording_name(raw)))

    def warn_of_misfits(self, raws: Iterable[mne.io.BaseRaw]) -> None:
        """Name the tags that fit none of the recordings, and time that no tag limits."""
        names = {signature_of(raw): recording_name(raw) for raw in raws}
        if unused := [tags.name for key, tags in self.recordings.items() if key not in names]:
            warn(
                f"The tags of {listing(unused)} are not used: they were made on another signal "
                "than any that is analysed."
            )
        limited = {key for key, tags in self.recordings.items() if ANALYSE in tags.times}
        whole = [name for key, name in names.items() if key not in limited]
        if whole and len(whole) < len(names):
            warn(f"No time to analyse is tagged in {listing(whole)}, so no tag limits its time.")

    def to_dict(self) -> dict[str, Any]:
        """Return what the file holds."""
        entries = [
            {
                "Name": tags.name,
                "Signature": signature,
                "BadChannels": list(tags.bad),
                **{
                    key: [list(span) for span in tags.times.get(kind, ())]
                    for kind, key in _TIME_KEYS.items()
                },
            }
            for signature, tags in self.recordings.items()
            if tags
        ]
        return {"FormatVersion": FORMAT_VERSION, "Recordings": entries}

    @classmethod
    def from_dict(cls, path: Path, content: Any) -> Self:
        """Undo `to_dict`, and raise `ValueError` for anything that it does not give."""
        match content:
            case {"FormatVersion": version} if version != FORMAT_VERSION:
                raise ValueError(f"it has format version {version!r}; upgrade mne-hfo-plugin")
            case {"FormatVersion": _, "Recordings": list(entries)}:
                recordings = dict(map(_read_entry, entries))
                if len(recordings) < len(entries):
                    raise ValueError("it lists a recording twice")
                return cls(path, recordings)
        raise ValueError("it is no file of tags")

    def save(self) -> None:
        """Write the file, whole or not at all."""
        text = json.dumps(self.to_dict(), indent=1, ensure_ascii=False)
        write_file(self.path, text + "\n", overwrite=True)


def read_tags(path: str | os.PathLike[str]) -> Tags:
    """Read a file of tags, or that of a folder."""
    file = Path(path).expanduser().absolute()
    if file.is_dir():
        file /= TAGS_FILE
    if not file.exists():
        raise MissingFileError(f"The tags {file} do not exist. Check the path.")
    try:
        return Tags.from_dict(file, read_json(file))
    except ValueError as error:
        raise ReadError(f"Cannot read the tags {file}: {error}.") from error


def _read_entry(entry: Any) -> tuple[str, RecordingTags]:
    match entry:
        case {"Name": str(name), "Signature": str(signature), "BadChannels": list(bad)}:
            tags = RecordingTags(name, tuple(map(str, bad)))
            for kind, key in _TIME_KEYS.items():
                spans = entry.get(key)
                if not isinstance(spans, list) or not all(map(_is_span, spans)):
                    raise ValueError(f"{key} of {name} must list [start, stop] in seconds")
                tags = tags.with_spans(kind, spans)
            return signature, tags
    raise ValueError("a recording lacks its Name, Signature or BadChannels")


def _is_span(span: Any) -> bool:
    match span:
        case [int() | float() as start, int() | float() as stop]:
            return 0 <= start < stop < math.inf
    return False


def default_folder(recording: Path, detector: str) -> Path:
    """Return the folder beside a recording, or beside a folder of them, that the viewer writes."""
    return recording.with_name(f"{recording.stem}-hfo-{detector}")


def find_tags(recordings: Sequence[Path], pointers: Path | None = None) -> Path | None:
    """Return the newest file of tags that seems to be of these recordings, without opening them.

    It lies in a `default_folder`, or where `remember_tags` noted in the folder `pointers`.
    """
    found = [file for path in recordings for file in _beside(path.absolute())]
    if pointers is not None:
        for path in recordings:
            with suppress(OSError):
                found.append(Path(os.fsdecode(_pointer(path, pointers).read_bytes())))
    return max(filter(os.path.isfile, found), key=os.path.getmtime, default=None)


def remember_tags(recordings: Sequence[Path], file: Path, pointers: Path) -> None:
    """Note where some recordings' tags are, unless they are found without that."""
    if find_tags(recordings, pointers) == file:
        return
    notes = [_pointer(path, pointers).name for path in recordings]
    with staged(pointers, notes, overwrite=True) as scratch:
        for name in notes:
            (scratch / name).write_bytes(os.fsencode(file))


def _pointer(recording: Path, pointers: Path) -> Path:
    return pointers / fingerprint(recording.resolve())


def _beside(recording: Path) -> Iterator[Path]:
    """Yield the tags in a path's default folders, and those of its folder that name it."""
    yield from _in_default_folders(recording)
    for file in _in_default_folders(recording.parent):
        with suppress(HFOError, OSError):
            names = {tags.name for tags in read_tags(file).recordings.values()}
            if names & {recording.name, Path(recording.name.removesuffix(".gz")).stem}:
                yield file


def _in_default_folders(path: Path) -> list[Path]:
    return list(path.parent.glob(f"{glob.escape(path.stem)}-hfo-*/{TAGS_FILE}"))
