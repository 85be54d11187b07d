"""Samples that stay on disk until neo's public rawio is asked for them."""

import logging
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import IOBase
from pathlib import Path
from typing import Any

import neo.rawio
import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError
from ...core.feedback.notes import ignoring_warnings
from ...core.process_settings import ProcessSetting
from ..parsing.faults import explained
from ..parsing.frames import FrameStore
from ..parsing.header import Channel, Store
from ..parsing.timeline import pieces, split_at

# neo maps files into memory, where what was read stays resident until its reader is dropped.
_RENEW_AFTER = 2**26  # values
_PIECE = 2**19  # values asked of neo at once, which bounds what it maps and copies


class NeoStore:
    """The segments of a rawio's first block, end to end.

    `name` is that of the rawio's class, and `arguments` are those of its constructor. neo groups
    channels of one rate into streams. Once the file is open, `streams` and `columns` give each
    channel's stream and its place in that, and `sizes` each stream's samples in each segment.
    """

    def __init__(self, path: Path, name: str, arguments: dict[str, Any]) -> None:
        self.path = path
        self.name = name
        self.arguments = arguments
        self._lock = threading.Lock()
        self._reader: Any = None
        self._values_read = 0
        self._close: Callable[[], object] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        # The rawio holds open files and the patient's name, so a pickle opens the file anew.
        return NeoStore, (self.path, self.name, self.arguments)

    def reader(self) -> Any:
        """Return the rawio, opening it if need be."""
        if self._reader is None or self._values_read > _RENEW_AFTER:
            self._open()
        return self._reader

    def _open(self) -> None:
        reader = getattr(neo.rawio, self.name)(**self.arguments)
        self._close()
        self._close = weakref.finalize(self, _close_files, reader)
        with _silence():
            reader.parse_header()
        stream_ids = reader.header["signal_streams"]["id"].tolist()
        streams = [stream_ids.index(id_) for id_ in reader.header["signal_channels"]["stream_id"]]
        self.streams = np.array(streams)
        self.columns = np.array([streams[:row].count(stream) for row, stream in enumerate(streams)])
        self.sizes = [_segment_sizes(reader, stream) for stream in range(len(stream_ids))]
        self._reader = reader
        self._values_read = 0

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        with self._lock, explained(self.path, self.name.removesuffix("RawIO")):
            self.reader()
            for rows in split_at(np.diff(self.streams[channels]) != 0):
                self._read_stream(channels[rows], first, out[rows])

    def _read_stream(
        self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]
    ) -> None:
        stream = int(self.streams[channels[0]])
        width = int(np.sum(self.streams == stream))
        # Some readers take only rising channel numbers.
        columns, order = np.unique(self.columns[channels], return_inverse=True)
        is_in_order = np.array_equal(columns, self.columns[channels])
        rows = slice(None) if is_in_order else order  # a slice saves a copy
        parts = pieces(self.sizes[stream], first, out.shape[1], _PIECE // width)
        for segment, start, span in parts:
            count = span.stop - span.start
            chunk = self.reader().get_analogsignal_chunk(
                0, segment, start, start + count, stream, columns.tolist(), prefer_slice=True
            )
            out[:, span] = chunk.reshape(count, -1).T[rows]
            self._values_read += count * width

    def length(self, channel: int) -> int:
        """Return the number of a channel's samples in all segments."""
        return int(self.sizes[self.streams[channel]].sum())

    def read_last(self, channel: int) -> None:
        """Read a channel's last sample, so that a cut file fails now and not hours later."""
        self.read(np.array([channel]), self.length(channel) - 1, np.empty((1, 1)))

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
                unreadable=None if self.length(index) else "it is empty",
            )
            for index, entry in enumerate(entries)
        ]


def neo_reading(path: Path, shape: tuple[int, int], name: str, **arguments: Any) -> Store | None:
    """Return the samples of a file of plain frames, by the rawio class called `name`.

    Return None if neo refuses the file, as it does a cut one, or does not find the channels and
    samples of its `shape`. The caller then reads the frames directly, since the only other way
    would be to give neo a repaired copy of the whole file.
    """
    store = NeoStore(path, name, arguments)
    try:
        with explained(path, name):
            n_channels = len(store.channels())
            store.read_last(0)
    except ReadError:
        return None
    return store if (n_channels, store.length(0)) == shape else None


def through_neo(frames: FrameStore, n_samples: int, name: str, **arguments: Any) -> Store:
    """Return `neo_reading`, or else the `frames`, as version 0.2 did."""
    return neo_reading(frames.path, (frames.width, n_samples), name, **arguments) or frames


def _segment_sizes(reader: Any, stream: int) -> NDArray[np.int64]:
    segments = range(reader.segment_count(0))
    return np.array([reader.get_signal_size(0, segment, stream) for segment in segments], np.int64)


def _close_files(reader: Any) -> None:
    """Close the files that a rawio keeps in a dict; Blackrock's has no method that does."""
    tables = [held for held in vars(reader).values() if isinstance(held, dict)]
    for table in tables:
        for file in table.values():
            if isinstance(file, IOBase):
                file.close()


@contextmanager
def _silence() -> Iterator[None]:
    """Keep neo from logging or warning with lines of a header."""
    with _disabled_logging.held_at(logging.CRITICAL), ignoring_warnings():
        yield


def _disable_logging(level: int) -> int:
    before = logging.root.manager.disable
    logging.disable(level)
    return before


_disabled_logging = ProcessSetting(_disable_logging)
