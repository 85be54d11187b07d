"""The records of a MEF3 session: its notes, epochs, seizures and stimulation.

pymef refuses a session for one record of an unknown type, and ends the process at a seizure that
lists no channels. So it gets a `StandIn`, which links to the session's files but gives those
records other types. Only their headers change, so pymef can still decrypt them.
"""

import shutil
import struct
import weakref
from collections.abc import Iterator
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from ...core.errors import ReadError
from ...core.periods.clock import SECONDS_PER_DAY
from ...core.system_files import is_system_file
from ..parsing.files import decode
from ..parsing.header import Doubt, Note

TICKS = 1e6  # in a second
#: What a time holds that was not entered, by the specification and as pymef writes it.
NO_TIME = (0, -1, -(2**63), 0x800000000000)
_NOTE_TYPES = ("Note", "EDFA", "Epoc", "Seiz", "ESti", "CSti")
_TECHNICAL_TYPES = ("SyLg", "LNTP")  # the system's log, and templates of line noise
_SEIZURE_FIELDS = ("earliest_onset", "latest_offset", "duration")  # with which its body begins
#: A time this far before both its record and the recording is on another clock.
_FURTHEST = SECONDS_PER_DAY

UNIVERSAL_HEADER_BYTES = 1024
_SEIZURE_BYTES = 1312  # of a seizure's body, before its channels
#: A cursor's body is shorter than a seizure's, but also begins with three 64-bit integers.
_SEIZURE_STAND_IN = "Curs"
_UNKNOWN_STAND_IN = "SyLg"  # which is not read
_PYMEF_TYPES = ("Note", "EDFA", "Epoc", "Seiz", "ESti", "CSti", "SyLg", "LNTP", "Curs")
_RECORD_HEADER = struct.Struct("<4x4s3xbI8x")  # the type, the encryption, the bytes of the body
_TYPE_POSITION = 4  # in a record's header
_N_CHANNELS = struct.Struct("<24xi")  # in a seizure's body


def notes_of(
    metadata: Any, hidden_types: list[str], zero: int, time_offset: int
) -> tuple[list[Note], list[Doubt]]:
    """Return the notes of a session, its channels and their segments, in seconds from `zero`."""
    owners: dict[tuple[float, float, str], dict[str | None, None]] = {}
    doubts = []
    other_types = list(hidden_types)
    for channel, record in _records(metadata):
        fields = _Record(record, zero, time_offset)
        if fields.kind in _NOTE_TYPES:
            for note in fields.notes():
                owners.setdefault(note, {})[channel] = None
        elif fields.kind not in _TECHNICAL_TYPES:
            other_types.append(fields.kind)
        doubts += fields.doubts
    if other_types:
        doubts.append(Doubt("Records of other types", tuple(other_types), "they are left out"))
    n_channels = len(metadata["time_series_channels"])
    notes = []
    for note, channels in owners.items():
        is_on_all = None in channels or len(channels) == n_channels > 1
        notes.append(Note(*note, () if is_on_all else tuple(map(str, channels))))
    return notes, doubts


def _records(metadata: Any) -> Iterator[tuple[str | None, Any]]:
    """Yield every record, with the signal that it belongs to if there is one."""
    levels = [(None, metadata)]
    for kind in ("time_series_channels", "video_channels"):
        for name, channel in metadata.get(kind, {}).items():
            owner = name if kind == "time_series_channels" else None
            levels += [(owner, level) for level in (channel, *channel["segments"].values())]
    for owner, level in levels:
        for record in level.get("records_info", {}).get("records", []):
            yield owner, record


class _Record:
    """One record. Its header says when it was made, which need not be when the thing happened."""

    def __init__(self, record: Any, zero: int, time_offset: int) -> None:
        self.kind = decode(record["record_header"]["type_string"][0])
        self.time = (int(record["record_header"]["time"][0]) - zero) / TICKS
        body = record.get("record_body")
        self.body = {} if body is None else {key: body[key][0] for key in body.dtype.names}
        if self.kind == _SEIZURE_STAND_IN and record["record_header"]["bytes"][0] >= _SEIZURE_BYTES:
            self.kind = "Seiz"
            self.body = dict(zip(_SEIZURE_FIELDS, self.body.values(), strict=False))
        self.channels = record.get("record_subbody", [])
        self.zero = zero
        self.time_offset = time_offset
        self.doubts: list[Doubt] = []

    def notes(self) -> list[tuple[float, float, str]]:
        """Return the onset, the duration and the text of each thing that the record says."""
        if self.kind == "Seiz":
            # Its free text is left out: "post-ictal confusion" would read as no seizure.
            onsets = [self.body["earliest_onset"], *(item["onset"] for item in self.channels)]
            ends = [self.body["latest_offset"], *(item["offset"] for item in self.channels)]
            return [(*self._span(onsets, ends), "Seizure")]
        if self.kind == "Epoc":
            span = self._span([self.body["timestamp"]], [self.body["end_timestamp"]])
            texts = [text for key in ("text", "epoch_type") if (text := self._text(key))]
            return [(*span, text) for text in texts or ["Epoch"]]
        if self.kind == "ESti":  # which states the width of a pulse, but no length of the train
            return [(self.time, 0.0, "Stimulation")]
        if self.kind == "CSti":
            return [(self.time, self._length("stimulus_duration"), "Cognitive task")]
        return [(self.time, self._length("duration"), self._text("text") or "Note")]

    def _text(self, key: str) -> str:
        return decode(bytes(self.body.get(key, b"")).partition(b"\0")[0]).strip()

    def _length(self, key: str) -> float:
        return max(int(self.body.get(key, 0)), 0) / TICKS

    def _span(self, onsets: list[Any], ends: list[Any]) -> tuple[float, float]:
        onset = min(self._seconds(onsets), default=self.time)
        end = max(self._seconds(ends), default=onset)
        return onset, end - onset if end > onset else self._length("duration")

    def _seconds(self, stamps: list[Any]) -> Iterator[float]:
        for stamp in map(int, stamps):
            if stamp in NO_TIME:
                continue
            # A negative time is one from which the session's offset was taken.
            seconds = ((self.time_offset - stamp if stamp < 0 else stamp) - self.zero) / TICKS
            if seconds > min(self.time, 0) - _FURTHEST:
                yield seconds
            else:
                effect = "the time of the record itself is used"
                self.doubts.append(Doubt("Records with impossible times", (self.kind,), effect))


class StandIn:
    """The folder to give to pymef, which lasts as long as this object.

    Attributes
    ----------
    path : Path
        The session itself, if pymef can take it.
    unknown_types : list of str
        The types of the records that were hidden.
    """

    def __init__(self, session: Path) -> None:
        self.path = session
        self.unknown_types: list[str] = []
        files = [file for file in sorted(session.rglob("*")) if not is_system_file(file)]
        records = {file: self._retyped(file) for file in files if file.suffix == ".rdat"}
        if not any(records.values()):
            return
        folder = Path(mkdtemp())
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = folder / session.name
        for file in filter(Path.is_file, files):
            copy = self.path / file.relative_to(session)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if content := records.get(file):
                # Renamed, since `hfo bids` takes each file that Python opened for an input.
                (folder / "draft").write_bytes(content)
                (folder / "draft").rename(copy)
            else:
                _link(copy, file, session)

    def _retyped(self, file: Path) -> bytearray | None:
        """Return a file of records as pymef can take it, or None if it needs no change."""
        original = file.read_bytes()
        content = bytearray(original)
        for position, kind, lacks_channels in _record_headers(original):
            if kind not in _PYMEF_TYPES:
                self.unknown_types.append(kind)
            elif not lacks_channels:
                continue
            other = _SEIZURE_STAND_IN if lacks_channels else _UNKNOWN_STAND_IN
            start = position + _TYPE_POSITION
            content[start : start + len(other)] = other.encode()
        return None if content == original else content


def _record_headers(content: bytes) -> Iterator[tuple[int, str, bool]]:
    """Yield each record's position, its type, and whether it is a seizure without channels."""
    position = UNIVERSAL_HEADER_BYTES
    while (body := position + _RECORD_HEADER.size) <= len(content):
        kind, encryption, size = _RECORD_HEADER.unpack_from(content, position)
        lacks_channels = kind == b"Seiz" and (
            size <= _SEIZURE_BYTES
            or (encryption <= 0 and _N_CHANNELS.unpack_from(content, body)[0] <= 0)
        )
        yield position, kind.decode() if kind.isalnum() else "unnamed", lacks_channels
        position = body + size


def _link(link: Path, target: Path, session: Path) -> None:
    try:
        link.symlink_to(target)
    except OSError:  # Windows allows links only in its developer mode
        raise ReadError(
            f"Cannot read {session}: pymef cannot take some of its records, and links to its "
            "other files cannot be made. Allow symbolic links, or move its .rdat and .ridx files "
            "away to read it without its notes."
        ) from None
