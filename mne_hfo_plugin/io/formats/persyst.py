"""Persyst: a ``.lay`` file of text with a ``.dat`` file of frames.

MNE joins paused segments, ignores the numbers in the channel map and rewrites the labels.
"""

from datetime import datetime
from pathlib import Path

import numpy as np

from ...core.errors import warn
from ...core.periods.clock import SECONDS_PER_DAY
from ..parsing.faults import damaged, report_truncation, unsupported
from ..parsing.files import companion, find_beside, read_sections, settings
from ..parsing.frames import FrameStore, count_frames
from ..parsing.header import Channel, Header, Note, Runs, one_timeline
from ..parsing.timeline import chain, true_span

_DTYPES = {"0": "<i2", "7": "<i4"}


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the layout file of a Persyst recording."""
    sections = read_sections(path)
    fields = settings(sections.get("fileinfo", []))
    for key in ("File", "SamplingRate", "Calibration", "WaveformCount", "DataType"):
        if key.lower() not in fields:
            raise damaged(path, f"it has no {key}")
    is_interleaved = fields.get("filetype", "Interleaved").lower() == "interleaved"
    if not is_interleaved or fields["datatype"] not in _DTYPES:
        raise unsupported(path, "its samples are not interleaved 16-bit or 32-bit integers")
    data = (
        find_beside(path, fields["file"])
        or find_beside(path, f"{path.stem}.dat")
        or companion(path, fields["file"])
    )
    labels = _labels(path, sections.get("channelmap", []), int(fields["waveformcount"]))
    sfreq = float(fields["samplingrate"])
    if not sfreq > 0:
        raise damaged(path, "its SamplingRate is not a positive number")
    dtype = np.dtype(_DTYPES[fields["datatype"]])
    position = int(fields.get("headerlength", 0))
    frame_bytes = len(labels) * dtype.itemsize
    n_samples = count_frames(data, position, frame_bytes, sfreq, None, allow_truncated)
    clock = {int(first): time for first, time in settings(sections.get("sampletimes", [])).items()}
    if max(clock, default=0) > n_samples:
        report_truncation(data, n_samples / sfreq, None, allow_truncated)

    runs, notes = _segments(path, clock, n_samples, sfreq)
    notes += _comments(path, sections.get("comments", []), runs, sfreq)
    start = _start(settings(sections.get("patient", [])))
    channels = [Channel(label, sfreq, "uV", float(fields["calibration"])) for label in labels]
    store = FrameStore(data, dtype, len(labels), [position])
    return Header(channels, one_timeline(store, runs, sfreq, notes=notes, start=start))


def _labels(path: Path, channel_map: list[str], n_channels: int) -> list[str]:
    """Return the labels in the order of the samples, given lines such as ``LA1=3``."""
    entries = [line.rpartition("=") for line in channel_map]
    labels = {int(number): label.strip() for label, _, number in entries}
    numbers = sorted(labels)
    if not labels or len(entries) != n_channels or numbers != list(range(1, n_channels + 1)):
        raise damaged(path, f"its channel map does not name each of its {n_channels} channels once")
    return [labels[number] for number in numbers]


def _segments(
    path: Path, clock: dict[int, str], n_samples: int, sfreq: float
) -> tuple[Runs, list[Note]]:
    """Place the segments, given the seconds since midnight at some samples."""
    firsts = sorted({0, *(first for first in clock if 0 < first < n_samples)})
    stated = np.array([float(clock.get(first, "nan")) for first in firsts])
    counts = np.diff([*firsts, n_samples])
    # A segment that seems to start over half a day too early has passed midnight.
    early = counts[:-1] / sfreq - np.diff(stated)
    midnights = np.where(early > SECONDS_PER_DAY / 2, np.round(early / SECONDS_PER_DAY), 0)
    stated[1:] += SECONDS_PER_DAY * np.cumsum(midnights)
    decimals = max((len(time.partition(".")[2]) for time in clock.values()), default=0)
    return chain(path, stated.tolist(), counts, sfreq, resolution=10.0**-decimals)


def _comments(path: Path, lines: list[str], runs: Runs, sfreq: float) -> list[Note]:
    notes = []
    for line in lines:
        try:
            onset, duration, _, _, text = line.split(",", 4)
            span = true_span(runs, float(onset) * sfreq, float(duration) * sfreq, sfreq)
            notes.append(Note(*span, text))
        except ValueError:
            continue
    if len(notes) < len(lines):
        warn(f"{path}: {len(lines) - len(notes)} comments are damaged and were skipped.")
    return notes


def _start(patient: dict[str, str]) -> datetime | None:
    stated = f"{patient.get('testdate')} {patient.get('testtime', '').partition('.')[0]}"
    for date in ("%m/%d/%Y", "%d-%m-%Y", "%Y.%m.%d", "%Y/%m/%d"):
        try:
            return datetime.strptime(stated, f"{date} %H:%M:%S")
        except ValueError:
            continue
    return None
