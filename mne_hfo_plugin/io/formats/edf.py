"""EDF, EDF+, BDF and BDF+ (Kemp et al. 1992; Kemp and Olivan 2003).

MNE joins the records of EDF+D end to end and resamples mixed rates; neo refuses EDF+D.
"""

import math
import re
from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError, warn
from ...core.periods.clock import SECONDS_PER_DAY
from ..parsing.faults import REMEDY, damaged
from ..parsing.files import decode, number_or_nan, open_samples, read_at
from ..parsing.frames import count_frames
from ..parsing.header import Channel, Header, Note, Placement, Runs
from ..parsing.records import RecordStore
from ..parsing.timeline import clock_ratio, place, unbroken

_FIXED_BYTES = 256  # of the header, which then has as many again for each signal
_RECORDING_ID = slice(88, 168)
_DATE_AND_TIME = (168, 171, 174, 176, 179, 182)  # where the pairs of dd.mm.yyhh.mm.ss begin
_HEADER_BYTES = slice(184, 192)
_RESERVED = slice(192, 236)  # begins with EDF+D or BDF+D if the records may have gaps
_N_RECORDS = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_N_SIGNALS = slice(252, 256)
_BDF_MARK = b"\xff"  # the first byte
_LARGEST_NUMBER = 1e8  # more than the eight digits of a field can hold
_LONGEST_RECORD = 7 * SECONDS_PER_DAY  # usually 1 s, but some put a whole recording in one
_LATEST_STAMP = 1e9  # s; a first record later than this is stamped by another clock
_FIRST_YEAR = 85  # two-digit years run from 1985 to 2084

#: The widths in bytes of what the header says of each signal.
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

_SECONDS = rb"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
# An onset, perhaps a duration after byte 21, and texts that each end with byte 20.
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)
# A list whose first text is empty gives the time at which its record starts.
_STAMP = re.compile(rb"([+-]%b)(?:\x15%b)?\x14\x14" % (_SECONDS, _SECONDS))


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header and the annotations of an EDF or BDF file."""
    sample_bytes = _sample_bytes(path)
    fixed = read_at(path, 0, _FIXED_BYTES)
    signals = _signals(path, fixed)
    header_bytes = _FIXED_BYTES * (len(signals) + 1)
    claimed = number_or_nan(_text(fixed[_N_RECORDS]))
    if not (claimed >= -1 and claimed.is_integer()):
        raise damaged(path, "its number of records is not a count")
    is_annotation = np.array([signal["label"] in _ANNOTATIONS for signal in signals])
    if is_annotation.all():
        raise ReadError(f"{path} holds annotations but no signals. Open the file with the signals.")
    duration = number_or_nan(_text(fixed[_RECORD_SECONDS]))
    if not duration > 0:
        raise damaged(path, "the duration of its records is not a positive number")
    if duration > _LONGEST_RECORD:
        raise damaged(path, f"the duration of its records, {duration:.10g} s, is over a week")
    counts = _sample_counts(path, signals)
    sizes = np.array(counts, np.int64) * sample_bytes
    starts = np.cumsum(sizes) - sizes
    record_bytes = int(sizes.sum())
    n_records = _count_records(
        path, header_bytes, record_bytes, duration, int(claimed), allow_truncated
    )

    rows = np.flatnonzero(~is_annotation)
    channels = [_channel(signals[row], counts[row] / duration) for row in rows]
    annotation_spans = [
        (header_bytes + int(starts[row]), int(sizes[row])) for row in np.flatnonzero(is_annotation)
    ]

    def lay_out(chosen: list[int]) -> Placement:
        count = int(counts[rows[chosen[0]]])
        labels = {channel.label for channel in channels}
        stamps, notes = read_annotations(path, annotation_spans, record_bytes, n_records, labels)
        discontinuous = fixed[_RESERVED][3:5] == b"+D"
        runs, sfreq = _runs(path, stamps, count, channels[chosen[0]].sfreq, discontinuous)
        store = RecordStore(path, header_bytes, record_bytes, starts[rows], count, sample_bytes)
        origin = float(stamps[0]) if abs(stamps[0]) < _LATEST_STAMP else 0.0
        return Placement(store, [runs] * len(chosen), sfreq, origin, notes, _start(fixed))

    return Header(channels, lay_out, trigger_codes=True)


def read_notes(path: Path) -> tuple[list[Note], datetime | None]:
    """Return the annotations of a file that need hold no signals, and the date of their time 0."""
    sample_bytes = _sample_bytes(path)
    fixed = read_at(path, 0, _FIXED_BYTES)
    signals = _signals(path, fixed)
    header_bytes = _FIXED_BYTES * (len(signals) + 1)
    sizes = np.array(_sample_counts(path, signals), np.int64) * sample_bytes
    starts = header_bytes + np.cumsum(sizes) - sizes
    spans = [
        (int(start), int(size))
        for signal, start, size in zip(signals, starts, sizes, strict=True)
        if signal["label"] in _ANNOTATIONS
    ]
    record_bytes = int(sizes.sum())
    n_records = (path.stat().st_size - header_bytes) // record_bytes
    if n_records < number_or_nan(_text(fixed[_N_RECORDS])):
        raise damaged(path, "it holds fewer records than its header claims")
    _, notes = read_annotations(path, spans, record_bytes, n_records, ())
    return notes, _start(fixed)


def _sample_bytes(path: Path) -> int:
    version = read_at(path, 0, min(8, path.stat().st_size))
    is_bdf = version.startswith(_BDF_MARK)
    if version.strip(b" \0") != b"0" and not is_bdf:
        raise ReadError(f"{path} is not an EDF or BDF file: it does not start like one. {REMEDY}")
    return 3 if is_bdf else 2


def _sample_counts(path: Path, signals: list[dict[str, str]]) -> list[float]:
    counts = [number_or_nan(signal["samples"]) for signal in signals]
    if not any(counts) or not all(0 <= n < _LARGEST_NUMBER and n.is_integer() for n in counts):
        raise damaged(path, "a signal's number of samples in a record is not a count")
    return counts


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
    """Return where the records of `count` samples lie, and the rate that their stamps show."""
    times = stamps - stamps[0]
    whole = unbroken(len(stamps) * count)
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


def _signals(path: Path, fixed: bytes) -> list[dict[str, str]]:
    """Return each signal's fields. The header gives one field for all signals, then the next."""
    n_signals = number_or_nan(_text(fixed[_N_SIGNALS]))
    is_count = n_signals >= 1 and n_signals.is_integer()
    if not is_count or number_or_nan(_text(fixed[_HEADER_BYTES])) != _FIXED_BYTES * (n_signals + 1):
        raise damaged(path, "its number of signals does not fit the size of its header")
    block = read_at(path, _FIXED_BYTES, _FIXED_BYTES * int(n_signals))
    signals: list[dict[str, str]] = [{} for _ in range(int(n_signals))]
    position = 0
    for name, width in _FIELDS.items():
        for signal in signals:
            signal[name] = _text(block[position : position + width])
            position += width
    return signals


def _channel(signal: dict[str, str], sfreq: float) -> Channel:
    physical_min = number_or_nan(signal["physical_min"])
    digital_min = number_or_nan(signal["digital_min"])
    n_steps = number_or_nan(signal["digital_max"]) - digital_min
    gain = (number_or_nan(signal["physical_max"]) - physical_min) / n_steps if n_steps else math.nan
    prefix, space, _ = signal["label"].partition(" ")
    return Channel(
        signal["label"],
        sfreq,
        signal["unit"],
        gain,
        physical_min - digital_min * gain,
        kind=_PREFIXES.get(prefix.lower()) if space else None,
        filters=(signal["filters"],),
    )


def _start(fixed: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = (int(fixed[at : at + 2]) for at in _DATE_AND_TIME)
        year += 1900 if year >= _FIRST_YEAR else 2000
        if in_full := re.match(rb"Startdate \d\d-\w{3}-(\d{4})", fixed[_RECORDING_ID]):
            year = int(in_full[1])
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def read_annotations(
    path: Path,
    spans: Sequence[tuple[int, int]],
    record_bytes: int,
    n_records: int,
    labels: Collection[str],
) -> tuple[NDArray[np.float64], list[Note]]:
    """Return each record's time stamp (NaN if it has none) and the annotations.

    `spans` are the position and size, in bytes, of the annotation signals in the first record.
    """
    stamps = np.full(n_records, np.nan)
    lists: list[bytes] = []
    with open_samples(path) as file:
        for record in range(n_records if spans else 0):
            for signal, (position, size) in enumerate(spans):
                file.seek(position + record * record_bytes)
                block = (file.read(size) or b"").rstrip(b"\0")
                stamp = None if signal else _STAMP.match(block)
                if stamp:
                    stamps[record] = float(stamp[1])
                if len(block) > (stamp.end() if stamp else 0):
                    lists.extend(filter(None, block.split(b"\0")))
    return stamps, _notes_in(path, lists, labels)


def _notes_in(path: Path, lists: list[bytes], labels: Collection[str]) -> list[Note]:
    matches = [match for match in map(_LIST.fullmatch, lists) if match]
    if len(matches) < len(lists):
        warn(f"{path}: {len(lists) - len(matches)} annotations are damaged and were skipped.")
    notes: list[Note] = []
    channel_notes: dict[tuple[float, float, str], list[str]] = {}
    for match in matches:
        onset = float(match[1])
        duration = float(match[2] or 0)
        for text in map(decode, filter(None, match[3].split(b"\x14"))):
            # MNE writes an annotation once for each of its channels, as "text@@channel".
            description, mark, channel = text.rpartition("@@")
            if mark and channel in labels:
                channel_notes.setdefault((onset, duration, description), []).append(channel)
            else:
                notes.append(Note(onset, duration, text))
    for key, channels in channel_notes.items():
        notes.append(Note(*key, tuple(dict.fromkeys(channels))))
    return notes
