"""Stores for plain binary samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .faults import report_truncation
from .files import open_samples, read_into
from .header import Store

_CHUNK = 2**18  # bytes; transposing is several times faster within the processor's cache


class FrameStore:
    """Multiplexed samples: one frame of `width` values after another, in one or more blocks.

    `positions` are the blocks' offsets in bytes, and `firsts` the numbers of their first frames.
    """

    def __init__(
        self,
        path: Path,
        dtype: DTypeLike,
        width: int,
        positions: ArrayLike = (0,),
        firsts: ArrayLike = (0,),
    ) -> None:
        self.path = path
        self.dtype = np.dtype(dtype)
        self.width = width
        self.positions = np.asarray(positions, np.int64)
        self.firsts = np.r_[np.asarray(firsts, np.int64), np.iinfo(np.int64).max]

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        frame_bytes = self.width * self.dtype.itemsize
        n_wanted = out.shape[1]
        frames_at_once = max(_CHUNK // frame_bytes, 1)
        buffer = np.empty((min(frames_at_once, n_wanted), self.width), self.dtype)
        are_adjacent = bool(np.all(np.diff(channels) == 1))
        columns = slice(channels[0], channels[-1] + 1) if are_adjacent else channels
        done = 0
        with open_samples(self.path) as file:
            while done < n_wanted:
                frame = first + done
                block = np.searchsorted(self.firsts, frame, side="right") - 1
                left_in_block = self.firsts[block + 1] - frame
                part = buffer[: min(n_wanted - done, left_in_block)]
                position = self.positions[block] + (frame - self.firsts[block]) * frame_bytes
                read_into(file, int(position), part)
                out[:, done : done + len(part)] = part[:, columns].T
                done += len(part)


class RowStore:
    """Vectorised samples: all `length` samples of one channel, then those of the next."""

    def __init__(self, path: Path, dtype: DTypeLike, length: int, position: int = 0) -> None:
        self.path = path
        self.dtype = np.dtype(dtype)
        self.length = length
        self.position = position

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        buffer = np.empty(out.shape[1], self.dtype)
        with open_samples(self.path) as file:
            for row, channel in zip(out, channels.tolist(), strict=True):
                skipped = (channel * self.length + first) * self.dtype.itemsize
                read_into(file, self.position + skipped, buffer)
                row[:] = buffer


class SeparateStores:
    """Channels that each have a store of their own."""

    def __init__(self, stores: Sequence[Store]) -> None:
        self.stores = stores

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        for row, channel in enumerate(channels):
            self.stores[channel].read(np.zeros(1, np.intp), first, out[row : row + 1])


class ArrayStore:
    """Samples in memory, one array for each channel, for formats that cannot be read in parts."""

    def __init__(self, rows: NDArray[np.generic] | list[NDArray[np.generic]]) -> None:
        self.rows = rows

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        for row, channel in zip(out, channels, strict=True):
            row[:] = self.rows[channel][first : first + len(row)]


def count_frames(
    path: Path,
    position: int,
    frame_bytes: int,
    rate: float,
    claimed: int | None,
    allow_truncated: bool,
) -> int:
    """Count the whole frames (or records; `rate` a second) that a file holds after `position`.

    The file is truncated if it holds fewer than its header `claimed`, or if it claims no number
    and ends within a frame.
    """
    present, rest = divmod(path.stat().st_size - position, frame_bytes)
    is_cut = present < claimed if claimed else rest > 0
    if is_cut or present <= 0:
        claimed_seconds = claimed / rate if claimed else None
        report_truncation(path, present / rate, claimed_seconds, allow_truncated)
    return min(present, claimed or present)
