"""Samples in records that hold a stretch of each channel in turn, as in EDF and Intan files."""

from io import RawIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .files import open_samples, read_into
from .timeline import stretches

_CHUNK = 2**20  # bytes
_CALL = 2**13  # bytes that could be copied in the time of one seek and read


class RecordStore:
    """Records of `record_bytes`, in which each channel has `count` samples at one of `starts`."""

    def __init__(
        self,
        path: Path,
        position: int,
        record_bytes: int,
        starts: NDArray[np.int64],
        count: int,
        width: int,
        *,
        unsigned: bool = False,
    ) -> None:
        self.path, self.position, self.record_bytes = path, position, record_bytes
        self.starts, self.count, self.width = starts, count, width
        self.unsigned = unsigned

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        starts, done = self.starts[channels], 0
        groups = stretches(np.diff(starts) != self.count * self.width)
        with open_samples(self.path) as file:
            while left := out.shape[1] - done:
                record, skipped = divmod(first + done, self.count)
                length = min(self.count - skipped, left)
                most = max(_CHUNK // self.record_bytes, 1) if length == self.count else 1
                n_records = min(left // length, most)
                # Splitting the last axis gives a view, whatever the strides of `out`.
                target = out[:, done : done + n_records * length].reshape(-1, n_records, length)
                position = self.position + record * self.record_bytes
                if len(starts) * (length * self.width + _CALL) < self.record_bytes:
                    self._read_pieces(file, position + starts + skipped * self.width, target)
                else:
                    self._read_records(file, position, starts, groups, skipped, target)
                done += n_records * length

    def _read_pieces(
        self, file: RawIOBase, positions: NDArray[np.int64], target: NDArray[np.float64]
    ) -> None:
        n_channels, n_records, length = target.shape
        buffer = np.empty((n_channels, n_records, length * self.width), np.uint8)
        for record in range(n_records):
            for row, position in enumerate(positions.tolist()):
                read_into(file, position + record * self.record_bytes, buffer[row, record])
        target[:] = self._integers(buffer)

    def _read_records(
        self,
        file: RawIOBase,
        position: int,
        starts: NDArray[np.int64],
        groups: list[slice],
        skipped: int,
        target: NDArray[np.float64],
    ) -> None:
        _, n_records, length = target.shape
        buffer = np.empty((n_records, self.record_bytes), np.uint8)
        read_into(file, position, buffer)
        size = self.count * self.width
        wanted = slice(skipped * self.width, (skipped + length) * self.width)
        for rows in groups:
            block = buffer[:, starts[rows.start] : starts[rows.stop - 1] + size]
            target[rows] = self._integers(block.reshape(n_records, -1, size)[..., wanted]).swapaxes(
                0, 1
            )

    def _integers(self, block: NDArray[np.uint8]) -> NDArray[np.integer]:
        if self.width == 2:
            return block.view("<u2" if self.unsigned else "<i2")
        triples = block.reshape(*block.shape[:-1], -1, 3)
        values = triples[..., 2].view(np.int8).astype(np.int32)
        values <<= 16
        values |= triples[..., :2].view("<u2")[..., 0]
        return values
