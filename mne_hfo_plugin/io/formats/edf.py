"""EDF, EDF+, BDF and BDF+ (Kemp et al. 1992; Kemp and Olivan 2003).

MNE joins the records of EDF+D end to end and resamples mixed rates; neo refuses EDF+D.
"""

import math
import re
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError, warn
from ..parsing.cutoffs import in_order
from ..parsing.faults import REMEDY, damaged
from ..parsing.files import decode, read_at
from ..parsing.frames import count_frames
from ..parsing.header import Channel, Header, Layout, Runs
from ..parsing.records import RecordStore
from ..parsing.timeline import clock_ratio, place, unbroken
from .edf_annotations import read_annotations

_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# Not "EEG", which exporters put before every label.
_PREFIXES = {
    **{kind: kind for kind in ("seeg", "ecog", "dbs", "ecg", "eog", "emg", "resp")},
    **dict.fromkeys(["erg", "mcg", "temp", "sao2", "light", "sound", "misc"], "misc"),
    **{"ekg": "ecg", "event": "stim", "stim": "stim"},
}
_STAMP_ROUNDING = 0.0051  # s; some EDF+C writers stamp records to two decimals


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header and the annotations of an EDF or BDF file."""
    version = read_at(path, 0, min(8, path.stat().st_size))
    if version.strip(b" \0") != b"0" and not version.startswith(b"\xff"):
        raise ReadError(f"{path} is not an EDF or BDF file: it does not start like one. {REMEDY}")
    width = 3 if version.startswith(b"\xff") else 2
    fixed = read_at(path, 0, 256)
    size, claimed, duration, n_signals = (
        _number(_text(fixed[a:b])) for a, b in [(184, 192), (236, 244), (244, 252), (252, 256)]
    )
    if not (n_signals >= 1 and n_signals.is_integer() and size == 256 * (n_signals + 1)):
        raise damaged(path, "its number of signals does not fit the size of its header")
    if not (claimed >= -1 and claimed.is_integer()):
        raise damaged(path, "its number of records is not a count")
    signals = _signals(read_at(path, 256, int(size) - 256), int(n_signals))
    noted = [signal["label"] in _ANNOTATIONS for signal in signals]
    if all(noted):
        raise ReadError(f"{path} holds annotations but no signals. Open the file with the signals.")
    if not 0 < duration < 1e8:
        raise damaged(path, "the duration of its records is not a positive number")
    counts = [_number(signal["samples"]) for signal in signals]
    if not all(0 <= count < 1e8 and count.is_integer() for count in counts) or not any(counts):
        raise damaged(path, "a signal's number of samples in a record is not a count")
    sizes = np.array(counts, np.int64) * width
    starts, record_bytes = np.cumsum(sizes) - sizes, int(sizes.sum())
    n_records = _count_records(
        path, int(size), record_bytes, duration, int(claimed), allow_truncated
    )

    rows = np.flatnonzero(np.logical_not(noted))
    channels = [_channel(signals[row], counts[row] / duration) for row in rows]
    spans = [(int(size + starts[row]), int(sizes[row])) for row in np.flatnonzero(noted)]

    def lay_out(chosen: list[int]) -> Layout:
        count, sfreq = int(counts[rows[chosen[0]]]), channels[chosen[0]].sfreq
        labels = {channel.label for channel in channels}
        stamps, notes = read_annotations(path, spans, record_bytes, n_records, labels)
        runs, sfreq = _runs(path, stamps, count, sfreq, fixed[195:197] == b"+D")
        store = RecordStore(path, int(size), record_bytes, starts[rows], count, width)
        origin = float(stamps[0]) if abs(stamps[0]) < 1e9 else 0.0
        return Layout(store, [runs] * len(chosen), sfreq, origin, notes, _start(fixed))

    return Header(channels, lay_out, trigger_codes=True)


def _count_records(
    path: Path, size: int, record_bytes: int, duration: float, claimed: int, allow_truncated: bool
) -> int:
    present, rest = divmod(path.stat().st_size - size, record_bytes)
    if 0 < claimed < present:
        if rest:
            raise damaged(path, "its size fits neither the number nor the length of its records")
        warn(
            f"{path} holds {present * duration:g} s, but its header claims {claimed * duration:g} "
            "s, which is all that is read. If the recording was longer, export it again."
        )
    # -1, or 0 from some writers, stands for a recording that was never closed.
    return count_frames(path, size, record_bytes, 1 / duration, max(claimed, 0), allow_truncated)


def _runs(
    path: Path, stamps: NDArray[np.float64], count: int, sfreq: float, discontinuous: bool
) -> tuple[Runs, float]:
    times, whole = stamps - stamps[0], unbroken(len(stamps) * count)
    if discontinuous:
        if np.isnan(times).any():
            raise damaged(path, "it is discontinuous, but not all its records have a time stamp")
    else:
        late = times - np.arange(len(times)) * count / sfreq
        if not np.any(np.abs(late) > _STAMP_ROUNDING):
            return whole, sfreq
        if not np.all(np.diff(late) > -_STAMP_ROUNDING):
            warn(f"{path}: its records' time stamps are faulty. Reading it as continuous.")
            return whole, sfreq
        if np.any(np.diff(late) > _STAMP_ROUNDING):
            warn(f"{path} claims to be continuous, but its time stamps show gaps, which are kept.")
    sfreq *= clock_ratio(times, count, sfreq)
    return place(path, times, count, sfreq), sfreq


def _text(field: bytes) -> str:
    return decode(field.replace(b"\0", b" ")).strip()


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _signals(block: bytes, n_signals: int) -> list[dict[str, str]]:
    signals: list[dict[str, str]] = [{} for _ in range(n_signals)]
    position = 0
    for name, width in _FIELDS.items():
        for signal in signals:
            signal[name] = _text(block[position : position + width])
            position += width
    return signals


def _channel(signal: dict[str, str], sfreq: float) -> Channel:
    low, high = _number(signal["physical_min"]), _number(signal["physical_max"])
    bottom, top = _number(signal["digital_min"]), _number(signal["digital_max"])
    gain = (high - low) / (top - bottom) if top != bottom else math.nan
    prefix, space, _ = signal["label"].partition(" ")
    band = in_order(_corner(signal["filters"], "HP"), _corner(signal["filters"], "LP"))
    return Channel(
        signal["label"],
        sfreq,
        signal["unit"],
        gain,
        low - bottom * gain,
        kind=_PREFIXES.get(prefix.lower()) if space else None,
        lowpass=band.lowpass,
        highpass=band.highpass,
    )


def _corner(filters: str, which: str) -> float | None:
    match = re.search(rf"\b{which}F?\s*[:=]?\s*([0-9]*[.,]?[0-9]+)\s*(k|s\b)?", filters, re.I)
    if match is None or not (value := _number(match[1])):
        return None
    # "s" marks a time constant.
    return {"k": value * 1e3, "s": 1 / (2 * math.pi * value)}.get((match[2] or "").lower(), value)


def _start(fixed: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = (
            int(fixed[position : position + 2]) for position in (168, 171, 174, 176, 179, 182)
        )
        stated = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", fixed[88:168])
        year = int(stated[1]) if stated else year + (1900 if year >= 85 else 2000)
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
