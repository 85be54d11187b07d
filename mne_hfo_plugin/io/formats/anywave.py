"""AnyWave: an ``.ades`` header of text, a ``.dat`` file of frames, and ``.mrk`` markers."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from ...core.errors import HFOError, MissingFileError, ReadError, warn
from ..parsing.faults import damaged
from ..parsing.files import (
    companion,
    find_beside,
    number_or_nan,
    read_text,
    warn_of_guessed_encoding,
)
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Note, one_timeline
from ..parsing.timeline import unbroken

MARKER_TITLE = "// AnyWave Marker File"
SAMPLE_TYPE = "<f4"
#: AnyWave's names for MNE's channel types. Every other type is ``Other``.
TYPES = {
    "eeg": "EEG",
    "seeg": "SEEG",
    "ecog": "ECoG",
    "ecg": "ECG",
    "emg": "EMG",
    "stim": "Trigger",
}
_SETTINGS = ("samplingrate", "numberofsamples", "layouts", "date", "time")
_SAMPLE_BYTES = 4
_NO_VALUE = -1
_COLOUR = re.compile(r"#[0-9a-fA-F]{6,8}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")  # or a decimal comma: 1,500 could be either


def read(path: Path, allow_truncated: bool) -> Header:
    """Read an ADES header, with the markers and the list of bad channels beside it."""
    title, *lines = read_text(path).splitlines()
    if not title.upper().startswith("#ADES"):
        raise damaged(path, "it does not begin with #ADES")
    settings = {}
    units = {}
    entries = []
    for line in lines:
        name, _, value = (part.strip() for part in line.partition("="))
        if name.casefold() in _SETTINGS:
            settings[name.casefold()] = value
        elif name.casefold() == "unit":
            kind, _, unit = value.partition(",")
            units[kind.strip().casefold()] = unit.strip()
        elif name and not name.startswith("#"):
            entries.append((name, value.casefold() or "eeg"))
    sfreq = float(settings.get("samplingrate", 0))
    if not (sfreq > 0 and entries):
        raise damaged(path, "it needs a samplingRate and at least one channel")
    data = companion(path, f"{path.stem}.dat")
    claimed = int(float(settings.get("numberofsamples", 0))) or None
    frame_bytes = _SAMPLE_BYTES * len(entries)
    runs = unbroken(count_frames(data, 0, frame_bytes, sfreq, claimed, allow_truncated))
    if claimed and data.stat().st_size >= (claimed + 1) * frame_bytes:
        raise damaged(path, "its .dat file holds more samples or channels than it lists")
    bad = {line.strip() for file in _beside(path, ".bad") for line in read_text(file).splitlines()}
    notes = list(dict.fromkeys(_markers_beside(path).values()))
    channels = [_channel(name, kind, sfreq, units.get(kind), name in bad) for name, kind in entries]
    store = FrameStore(data, SAMPLE_TYPE, len(entries))
    return Header(channels, one_timeline(store, runs, sfreq, notes=notes))


def _channel(name: str, stated: str, sfreq: float, unit: str | None, bad: bool) -> Channel:
    kinds = {theirs.casefold(): ours for ours, theirs in TYPES.items()}
    kind = kinds.get(stated, "misc")
    usual_unit = "" if kind in ("misc", "stim") else "uV"
    # EEG is also what AnyWave calls a channel of no stated type, so there the name decides.
    return Channel(name, sfreq, unit or usual_unit, kind=None if kind == "eeg" else kind, bad=bad)


def _beside(path: Path, suffix: str) -> list[Path]:
    """Return the files such as ``night.mrk`` and ``night.ades.mrk`` that exist."""
    found = (find_beside(path, stem + suffix) for stem in (path.stem, path.name))
    return [file for file in found if file]


def _markers_beside(path: Path) -> dict[str, Note]:
    """Return the markers of both of a header's marker files, by their file and line."""
    markers: dict[str, Note] = {}
    for file in _beside(path, ".mrk"):
        known = set(markers.values())  # AnyWave copies one of the two files into the other
        new = {line: note for line, note in read_markers(file).items() if note not in known}
        markers |= {f"{line} of {file.name}": note for line, note in new.items()}
    return markers


def markers_of(path: Path) -> dict[str, Note]:
    """Return the markers of a marker file, or of an ``.ades`` recording, by where they stand."""
    if path.suffix.lower() != ".ades":
        return {str(line): note for line, note in read_markers(path).items()}
    files = _beside(path, ".mrk")
    if not files:
        raise MissingFileError(
            f"Cannot read the marks of {path}: {path.stem}.mrk is missing, and so is "
            f"{path.name}.mrk. Put one of them in the same folder."
        )
    markers = _markers_beside(path)
    if not set(markers.values()) <= set(read_markers(files[-1]).values()):
        warn(
            f"{files[0]} has markers that {files[-1].name} lacks, and those of both are read. "
            f"If they were deleted in AnyWave, read {files[-1].name} itself."
        )
    return markers


def read_markers(path: Path) -> dict[int, Note]:
    """Return markers by line: a label, a value, a start, and maybe a duration and channels."""
    notes = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        cells = [_unquoted(cell.strip()) for cell in line.split("\t")]
        if not any(cells) or cells[0].startswith("//"):
            continue
        label, _value, start, length, *rest = cells + [""] * 3
        onset = _seconds(start)
        duration = _seconds(length or "0")
        if not (math.isfinite(onset) and 0 <= duration < math.inf):
            raise ReadError(
                f"{path}, line {number}: an AnyWave marker needs a label, a value, a start and a "
                "duration in seconds such as 1.5, with tabs between them. Correct the line."
            )
        # Writers disagree on whether the colour or the channels come first.
        targets = ",".join(cell for cell in rest if not _COLOUR.fullmatch(cell))
        channels = tuple(name.strip() for name in targets.split(",") if name.strip())
        notes[number] = Note(onset, duration, label, channels)
    warn_of_guessed_encoding(path, (name for note in notes.values() for name in note.channels))
    return notes


def _unquoted(cell: str) -> str:
    """Remove the quotes that a spreadsheet puts around a cell such as ``LA1,LA2``."""
    is_quoted = len(cell) > 1 and cell.startswith('"') and cell.endswith('"')
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _seconds(cell: str) -> float:
    """Read a number that may have a decimal comma. Return NaN if it is none, or is ambiguous."""
    return math.nan if _THOUSANDS.fullmatch(cell) else number_or_nan(cell)


def write_markers(path: Path, notes: Iterable[Note]) -> None:
    """Write a marker file, with times to the nanosecond."""
    lines = [MARKER_TITLE]
    for note in notes:
        for name in note.channels:
            if re.search(r"[,\t\r\n]", name):
                raise HFOError(f"AnyWave would split the channel name {name!r}. Rename it.")
        label = " ".join(note.text.split())
        cells = [label, str(_NO_VALUE), f"{note.onset:.9f}", f"{note.duration:.9f}"]
        lines.append("\t".join([*cells, ",".join(note.channels)]).rstrip("\t"))
    path.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")
