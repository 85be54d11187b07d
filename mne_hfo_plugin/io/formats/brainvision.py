"""BrainVision: a ``.vhdr`` header, a data file and markers.

MNE joins paused segments end to end, and fails on repeated labels and upper-case extensions.
"""

import math
import re
from datetime import datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from ...core.errors import MissingFileError, ReadError, warn
from ..adapters import mne_readers
from ..parsing.faults import REMEDY, damaged, unsupported
from ..parsing.files import companion, find_beside, read_sections, settings
from ..parsing.frames import FrameStore, RowStore, count_frames
from ..parsing.header import Channel, Header, Layout, Note, Runs, Store
from ..parsing.labels import unique_labels
from ..parsing.timeline import chain, true_time

_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header and the markers of a BrainVision recording."""
    sections = read_sections(path)
    common, binary, described = (
        settings(sections.get(f"{name} infos", [])) for name in ("common", "binary", "channel")
    )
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
    n_channels, interval = int(common["numberofchannels"]), float(common["samplinginterval"])
    if not 0 < interval < math.inf:
        raise damaged(path, "its SamplingInterval is not a positive number")
    entries = [described.get(f"ch{number + 1}", "") for number in range(len(described))]
    if len(entries) != n_channels or not entries or not all(entries):
        raise damaged(path, f"it claims {n_channels} channels, but describes {len(entries)}")
    sfreq, bands = 1e6 / interval, _bands(sections.get("comment", []))
    channels = [_channel(entry, sfreq, bands.get(n, (0, 0))) for n, entry in enumerate(entries, 1)]

    position, claimed = int(binary.get("dataoffset", 0)), int(common.get("datapoints", 0))
    vectorised = common.get("dataorientation", "").upper() == "VECTORIZED"
    frame = n_channels * dtype.itemsize
    n_samples = count_frames(data, position, frame, sfreq, claimed, allow_truncated)
    store: Store = FrameStore(data, dtype, n_channels, [position])
    if vectorised:
        if data.stat().st_size - position != (claimed or n_samples) * frame:
            raise damaged(data, "it is truncated or too long, so its channels cannot be told apart")
        store = RowStore(data, dtype, n_samples, position)

    labels = unique_labels([channel.label for channel in channels])
    markers = _markers(path, common.get("markerfile"))
    runs, notes, start = _segments(path, markers, n_samples, sfreq)
    for kind, text, sample, size, number, _ in markers:
        if kind != "New Segment":
            about = (labels[number - 1],) if 0 < number <= n_channels else ()
            notes.append(
                Note(true_time(runs, sample, sfreq), size / sfreq, _text(kind, text), about)
            )
    return Header(
        channels, lambda chosen: Layout(store, [runs] * len(chosen), sfreq, 0, notes, start)
    )


def _linked(path: Path, name: str) -> Path | None:
    """Find a file that the header names, which after renaming has the header's own stem."""
    name = name.replace("$b", path.stem)
    named, namesake = find_beside(path, name), find_beside(path, path.stem + Path(name).suffix)
    if named and namesake and named != namesake:
        warn(
            f"{path} names another {named.suffix} file than {namesake.name}, and that other one "
            "is read. If the files were copied or renamed, correct the header."
        )
    found = named or namesake
    for link in (path.parent / PureWindowsPath(name).name, path.with_suffix(Path(name).suffix)):
        if found is None and link.is_symlink():
            raise MissingFileError(
                f"Cannot read {path}: its {link.suffix} file is a link; fetch its target."
            )
    return found if found and found.stat().st_size else None


def _channel(entry: str, sfreq: float, band: tuple[float, float]) -> Channel:
    label, _, resolution, unit = [*map(str.strip, entry.split(",")), "", "", ""][:4]
    label, gain = label.replace(r"\1", ","), float(resolution or 1)
    # The format defines a blank unit as µV. Writers put "n/a" for what is not a voltage.
    kind = "misc" if unit == "n/a" else None
    return Channel(label, sfreq, unit or "µV", gain, kind=kind, highpass=band[0], lowpass=band[1])


def _bands(comment: list[str]) -> dict[int, tuple[float, float]]:
    """Read Recorder's tables of amplifier and software filters, by channel number."""
    bands: dict[int, tuple[float, float]] = {}
    heading = ""
    for line in comment:
        heading = line if line.startswith("#") else heading
        # In the amplifier's table the cutoffs follow a name, an input and a resolution.
        skipped = r".*\s[\d.]+(?:\s*\S*V)" if "Name" in heading else ""
        row = re.match(rf"(\d+){skipped}\s+(\S+)\s+(\S+)", line)
        if row and "High Cutoff [Hz]" in heading:
            high, low = (
                float(w) if re.fullmatch(r"\d+\.?\d*", w) else 0.0 for w in row.groups()[1:]
            )
            if high and "Low Cutoff [s]" in heading:
                high = 1 / (2 * math.pi * high)
            before = bands.get(int(row[1]), (0.0, 0.0))
            bands[int(row[1])] = max(high, before[0]), min(low or before[1], before[1] or low)
    return bands


_Marker = tuple[str, str, int, int, int, str]  # type, text, sample, size, channel, date


def _markers(path: Path, name: str | None) -> list[_Marker]:
    if not name:
        return []
    file = _linked(path, name) or companion(path, name)
    markers = []
    for key, entry in settings(read_sections(file).get("marker infos", [])).items():
        cells = [cell.replace(r"\1", ",") for cell in [*entry.split(","), *[""] * 5]]
        try:
            numbers = int(cells[2]) - 1, int(cells[3] or 0), int(cells[4] or 0)
        except ValueError:
            raise damaged(file, f"marker {key[2:12]} has no valid position") from None
        markers.append((cells[0], cells[1], *numbers, cells[5].strip()))
    return markers


def _text(kind: str, text: str) -> str:
    """Name a marker as MNE does, but so that a bad span starts with BAD."""
    if kind == "Bad Interval":
        return f"BAD_{text or 'interval'}"
    return text if kind == "Comment" and text.upper().startswith("BAD") else f"{kind}/{text}"


def _segments(
    path: Path, markers: list[_Marker], n_samples: int, sfreq: float
) -> tuple[Runs, list[Note], datetime | None]:
    dates: dict[int, datetime | None] = {0: None}
    for kind, _, sample, _, _, date in markers:
        if kind == "New Segment" and sample < n_samples:
            try:
                dates[max(sample, 0)] = datetime.strptime(date, "%Y%m%d%H%M%S%f")
            except ValueError:
                dates[max(sample, 0)] = None
    firsts, start = sorted(dates), dates[0]
    stated = [
        (when - start).total_seconds() if (when := dates[first]) and start else math.nan
        for first in firsts
    ]
    return *chain(path, stated, np.diff([*firsts, n_samples]), sfreq), start
