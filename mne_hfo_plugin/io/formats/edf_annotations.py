"""The time-stamped annotation lists of EDF+ and BDF+."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...core.errors import warn
from ..parsing.files import decode, open_samples
from ..parsing.header import Note

_NUMBER = rb"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
# An onset, perhaps a duration after byte 21, and texts that each end with byte 20.
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)
# A list whose first text is empty gives the time at which its record starts.
_STAMP = re.compile(rb"([+-]%b)(?:\x15%b)?\x14\x14" % (_NUMBER, _NUMBER))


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
    return stamps, _notes(path, lists, labels)


def _notes(path: Path, lists: list[bytes], labels: Collection[str]) -> list[Note]:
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
