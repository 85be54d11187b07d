"""The lazy adapter over neo's public rawio, and the formats that need nothing more."""

import logging
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from io import IOBase
from pathlib import Path
from typing import Any

import neo.rawio
import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError
from ..parsing.faults import explained, unsupported
from ..parsing.header import Channel, Header, Layout, Note
from ..parsing.timeline import chain, pieces, place, stretches

_NEVER = {
    "RawBinarySignalRawIO",  # makes up the rate, the channels and the gain
    "PhyRawIO",  # evaluates text from the files
    "Plexon2RawIO",  # downloads a library and runs it
    "NeuralynxRawIO",
}
_NOT_RECORDINGS = ("", ".txt", ".json", ".npy", ".tsv", ".nev")
# neo maps files into memory, where what was read stays resident until its reader is dropped.
_RENEW_AFTER = 2**26  # values
# These go through the whole file on opening it, so renewing them costs much and frees nothing.
_SCANNERS = ("IntanRawIO", "Spike2RawIO")
_PIECE = 2**20  # values asked of neo at once, which bounds what it maps and copies
#: A first sample later than this (s; 116 days) is on a clock that does not start with the file.
LATEST_ORIGIN = 1e7


class NeoStore:
    """The segments of a rawio's first block, end to end."""

    def __init__(self, path: Path, name: str, arguments: dict[str, Any]) -> None:
        self.path, self.name, self.arguments = path, name, arguments
        self._renews = name not in _SCANNERS or path.stem == "info"  # Intan's, beside .dat files
        self._lock = threading.Lock()
        self._reader: Any = None
        self._values = 0
        self._close: Callable[[], object] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        return NeoStore, (self.path, self.name, self.arguments)

    def reader(self) -> Any:
        """Return the rawio, opening it if need be."""
        if self._reader is None or (self._renews and self._values > _RENEW_AFTER):
            reader = getattr(neo.rawio, self.name)(**self.arguments)
            self._close()
            self._close = weakref.finalize(self, _close_files, reader)
            with _silence():
                reader.parse_header()
            ids = reader.header["signal_channels"]["stream_id"].tolist()
            streams = reader.header["signal_streams"]["id"].tolist()
            self.streams = np.array([streams.index(stream) for stream in ids])
            self.columns = np.array([ids[:index].count(stream) for index, stream in enumerate(ids)])
            segments = range(reader.segment_count(0))
            self.sizes = [
                np.array(
                    [reader.get_signal_size(0, segment, stream) for segment in segments], np.int64
                )
                for stream in range(len(streams))
            ]
            self._reader, self._values = reader, 0
        return self._reader

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        with self._lock, explained(self.path, self.name.removesuffix("RawIO")):
            self.reader()
            for rows in stretches(np.diff(self.streams[channels]) != 0):
                stream = int(self.streams[channels[rows.start]])
                width = int(np.sum(self.streams == stream))
                # Some readers take only rising channel numbers.
                columns, order = np.unique(self.columns[channels[rows]], return_inverse=True)
                parts = pieces(self.sizes[stream], first, out.shape[1], _PIECE // width)
                for segment, start, span in parts:
                    count = span.stop - span.start
                    chunk = self.reader().get_analogsignal_chunk(
                        0, segment, start, start + count, stream, columns.tolist()
                    )
                    out[rows, span] = chunk.reshape(count, -1).T[order]
                    self._values += count * width

    def read_last(self, channel: int) -> None:
        """Read a channel's last sample, so that a cut file fails now and not hours later."""
        last = int(self.sizes[self.streams[channel]].sum()) - 1
        self.read(np.array([channel]), last, np.empty((1, 1)))

    def holds(self, lengths: list[int]) -> bool:
        """Say whether neo found just as many channels, with just as many samples in each."""
        return [int(self.sizes[stream].sum()) for stream in self.streams] == lengths

    def channels(self) -> list[Channel]:
        """Return the channels as neo describes them."""
        entries = self.reader().header["signal_channels"]
        return [
            Channel(
                str(entry["name"]).strip(),
                float(entry["sampling_rate"]),
                str(entry["units"]),
                float(entry["gain"]),
                float(entry["offset"]),
                unreadable=None if self.sizes[stream].any() else "it is empty",
            )
            for entry, stream in zip(entries, self.streams, strict=True)
        ]


def open_store(path: Path, name: str, **arguments: Any) -> NeoStore | None:
    """Open a file with the rawio class called `name`, or return None if neo refuses it."""
    try:
        with explained(path, name):
            store = NeoStore(path, name, arguments)
            store.reader()
            store.read_last(0)
    except ReadError:
        return None
    return store


def _close_files(reader: Any) -> None:
    """Close the files that a rawio keeps in a dict; Blackrock's has no method that does."""
    for held in vars(reader).values():
        for file in held.values() if isinstance(held, dict) else ():
            if isinstance(file, IOBase):
                file.close()


@contextmanager
def _silence() -> Iterator[None]:
    """Keep neo from logging or warning with lines of a header."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


def read(path: Path, allow_truncated: bool) -> Header:
    """Open a file with the first of neo's readers that takes its extension and its content."""
    known = path.suffix.lower() not in _NOT_RECORDINGS
    readers = neo.rawio.get_rawio(path, exclusive_rawio=False) if known else []
    readers = [reader for reader in readers if reader.__name__ not in _NEVER]
    failure = ReadError(
        f"{path} is of an unknown format. Give an EDF, BDF, BrainVision (.vhdr), FIF, Micromed, "
        "Neuralynx or other recording with its usual extension, or export the recording as EDF."
    )
    for reader in readers:
        where = (
            {"dirname": str(path.parent)}
            if reader.rawmode == "one-dir"
            else {"filename": str(path)}
        )
        try:
            with explained(path, reader.__name__.removesuffix("RawIO")):
                return read_with(path, reader.__name__, **where)
        except ReadError as error:
            failure = error
    raise failure


def read_with(path: Path, name: str, **arguments: Any) -> Header:
    """Open a file with the rawio class called `name`."""
    store = NeoStore(path, name, arguments)
    reader = store.reader()
    if reader.block_count() > 1:
        raise unsupported(path, "it holds several recordings (pass one neo Block to read_raw)")
    if not len(store.streams):
        raise unsupported(path, "it holds no continuous signals")
    channels = store.channels()

    def lay_out(chosen: list[int]) -> Layout:
        sfreq, streams = channels[chosen[0]].sfreq, store.streams[chosen].tolist()
        held = {stream: np.flatnonzero(store.sizes[stream]) for stream in streams}
        times = {
            stream: np.array(
                [reader.get_signal_t_start(0, n, stream) for n in segments.tolist()], float
            )
            for stream, segments in held.items()
        }
        store.read_last(chosen[0])
        origin = min(starts[0] for starts in times.values())
        counts = {stream: store.sizes[stream][segments] for stream, segments in held.items()}
        if len(times) == 1 and np.any(np.diff(times[streams[0]]) <= 0):  # sweeps, each from 0
            table, joins = chain(path, times[streams[0]].tolist(), counts[streams[0]], sfreq)
            return Layout(store, [table] * len(chosen), sfreq, 0, joins)
        runs = {
            stream: place(path, times[stream] - origin, counts[stream], sfreq) for stream in held
        }
        start = reader.raw_annotations["blocks"][0].get("rec_datetime")
        start = start if isinstance(start, datetime) and origin < LATEST_ORIGIN else None
        return Layout(
            store, [runs[stream] for stream in streams], sfreq, origin, _notes(reader), start
        )

    return Header(channels, lay_out)


def _notes(reader: Any) -> list[Note]:
    notes = []
    for index, name in enumerate(reader.header["event_channels"]["name"]):
        for segment in range(reader.segment_count(0)):
            stamps, lengths, labels = reader.get_event_timestamps(0, segment, index)
            onsets = reader.rescale_event_timestamp(stamps, "float64", index)
            durations = (
                np.zeros(len(onsets))
                if lengths is None
                else reader.rescale_epoch_duration(lengths, "float64", index)
            )
            notes += [
                Note(float(onset), float(duration), str(label) or str(name))
                for onset, duration, label in zip(onsets, durations, labels, strict=True)
            ]
    return notes
