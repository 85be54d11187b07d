"""BrainVision: a ``.vhdr`` header, a data file and markers.

MNE joins paused segments end to end, ignores the byte order, and drops a marker's channel.
"""

import math
import re
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from ...core.errors import MissingFileError, ReadError, warn
from ..adapters import mne_readers
from ..parsing.cutoffs import Passband, narrowest
from ..parsing.faults import REMEDY, damaged, unsupported
from ..parsing.files import companion, find_beside, read_sections, settings
from ..parsing.frames import FrameStore, RowStore, count_frames
from ..parsing.header import Channel, Header, Note, Runs, Store, one_timeline, unique_labels
from ..parsing.timeline import chain, true_span

_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_CUTOFFS = r"\s+(?P<highpass>\S+)\s+(?P<lowpass>\S+)"
_SOFTWARE_ROW = re.compile(rf"(?P<number>\d+){_CUTOFFS}")
# In the amplifier's table, the cutoffs follow a name, an input and a resolution such as 0.1 µV.
_AMPLIFIER_ROW = re.compile(rf"(?P<number>\d+).*\s[\d.]+\s*\S*V{_CUTOFFS}")

_NEW_SEGMENT = "New Segment"


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header and the markers of a BrainVision recording."""
    sections = read_sections(path)
    common = settings(sections.get("common infos", []))
    binary = settings(sections.get("binary infos", []))
    for key in ("DataFile", "NumberOfChannels", "SamplingInterval"):
        if key.lower() not in common:
            raise ReadError(f"{path} is not a whole BrainVision header: it has no {key}. {REMEDY}")
    data = _linked(path, common["datafile"]) or companion(path, common["datafile"])
    if common.get("dataformat", "").upper() == "ASCII":
        return mne_readers.read(path, allow_truncated)
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise unsupported(path, "it holds spectra rather than signals")
    if binary.get("binaryformat", "").upper() not in _DTYPES:
        raise unsupported(path, "its BinaryFormat is missing or unknown")
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = np.dtype(order + _DTYPES[binary["binaryformat"].upper()])
    interval = float(common["samplinginterval"])  # µs
    if not 0 < interval < math.inf:
        raise damaged(path, "its SamplingInterval is not a positive number")
    sfreq = 1e6 / interval
    channels = _channels(path, sections, int(common["numberofchannels"]), sfreq)

    position = int(binary.get("dataoffset", 0))
    claimed = int(common.get("datapoints", 0))
    frame_bytes = len(channels) * dtype.itemsize
    n_samples = count_frames(data, position, frame_bytes, sfreq, claimed, allow_truncated)
    store: Store = FrameStore(data, dtype, len(channels), [position])
    if common.get("dataorientation", "").upper() == "VECTORIZED":
        if data.stat().st_size - position != (claimed or n_samples) * frame_bytes:
            raise damaged(data, "it is truncated or too long, so its channels cannot be told apart")
        store = RowStore(data, dtype, n_samples, position)

    markers = []
    if name := common.get("markerfile"):
        markers = read_markers(_linked(path, name) or companion(path, name))
    runs, joins, start = place_segments(path, markers, n_samples, sfreq)
    labels = unique_labels([channel.label for channel in channels])
    notes = joins + as_notes(markers, runs, sfreq, labels)
    return Header(channels, one_timeline(store, runs, sfreq, notes=notes, start=start))


def _linked(path: Path, name: str) -> Path | None:
    """Find a file that the header names, which after renaming has the header's own stem."""
    name = name.replace("$b", path.stem)  # the format's placeholder for the header's stem
    named = find_beside(path, name)
    namesake = find_beside(path, path.stem + Path(name).suffix)
    if named and namesake and named != namesake:
        warn(
            f"{path} names another {named.suffix} file than {namesake.name}, and that other one "
            "is read. If the files were copied or renamed, correct the header."
        )
    if found := named or namesake:
        return found if found.stat().st_size else None
    for link in (path.parent / PureWindowsPath(name).name, path.with_suffix(Path(name).suffix)):
        if link.is_symlink():
            raise MissingFileError(
                f"Cannot read {path}: its {link.suffix} file is a link; fetch its target."
            )
    return None


def _channels(
    path: Path, sections: dict[str, list[str]], n_channels: int, sfreq: float
) -> list[Channel]:
    described = settings(sections.get("channel infos", []))
    entries = [described.get(f"ch{number + 1}", "") for number in range(len(described))]
    if len(entries) != n_channels or not entries or not all(entries):
        raise damaged(path, f"it claims {n_channels} channels, but describes {len(entries)}")
    bands = _passbands(sections.get("comment", []))
    channels = []
    for number, entry in enumerate(entries, 1):
        label, _reference, resolution, unit = map(str.strip, cells_of(entry, 4))
        band = narrowest(bands.get(number, []))
        channels.append(
            Channel(
                label,
                sfreq,
                unit or "µV",  # as the format defines a blank unit
                float(resolution or 1),
                kind="misc" if unit == "n/a" else None,  # writers' unit for what is no voltage
                highpass=band.highpass,
                lowpass=band.lowpass,
            )
        )
    return channels


def _passbands(comment: list[str]) -> dict[int, list[Passband]]:
    """Read Recorder's tables of amplifier and software filters, by channel number."""
    bands: dict[int, list[Passband]] = {}
    heading = ""
    for line in comment:
        if line.startswith("#"):
            heading = line
        row = (_AMPLIFIER_ROW if "Name" in heading else _SOFTWARE_ROW).match(line)
        if not row or "High Cutoff [Hz]" not in heading:
            continue
        highpass = _cutoff(row["highpass"])
        if highpass and "Low Cutoff [s]" in heading:  # a time constant
            highpass = 1 / (2 * math.pi * highpass)
        bands.setdefault(int(row["number"]), []).append(Passband(highpass, _cutoff(row["lowpass"])))
    return bands


def _cutoff(cell: str) -> float | None:
    """Return a cell's number, or None for a word such as DC or Off."""
    return float(cell) if re.fullmatch(r"\d+\.?\d*", cell) else None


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
            span = true_span(runs, marker.sample, marker.n_samples, sfreq)
            channels = (labels[marker.channel - 1],) if 0 < marker.channel <= len(labels) else ()
            notes.append(Note(*span, _description(marker), channels))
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
