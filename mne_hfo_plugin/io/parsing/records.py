"""Samples in records that hold some of each channel in turn, as in EDF and Intan files."""

from io import RawIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .files import open_samples, read_into
from .timeline import split_at

_CHUNK = 2**20  # bytes read at once
_CALL_BYTES = 2**13  # bytes that could be copied in the time of one seek and read


class RecordStore:
    """Records of `record_bytes`, the first of which lies at `position`.

    In a record, each channel has `count` samples of `width` bytes, from its entry in `starts` on.
    """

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
        self.path = path
        self.position = position
        self.record_bytes = record_bytes
        self.starts = starts
        self.count = count
        self.width = width
        self.unsigned = unsigned

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        starts = self.starts[channels]
        adjacent = split_at(np.diff(starts) != self.count * self.width)
        records_at_once = max(_CHUNK // self.record_bytes, 1)
        done = 0
        with open_samples(self.path) as file:
            # Each turn takes either a part of one record, or several whole records.
            while left := out.shape[1] - done:
                record, skipped = divmod(first + done, self.count)
                length = min(self.count - skipped, left)
                n_records = min(left // length, records_at_once) if length == self.count else 1
                # Splitting the last axis gives a view, whatever the strides of `out`.
                target = out[:, done : done + n_records * length].reshape(-1, n_records, length)
                position = self.position + record * self.record_bytes
                cost_of_pieces = len(starts) * (length * self.width + _CALL_BYTES)
                if cost_of_pieces < self.record_bytes:
                    self._read_pieces(file, position + starts + skipped * self.width, target)
                else:
                    self._read_records(file, position, starts, adjacent, skipped, target)
                done += n_records * length

    def _read_pieces(
        self, file: RawIOBase, positions: NDArray[np.int64], target: NDArray[np.float64]
    ) -> None:
        """Seek to each channel in each record, which is quicker for a few channels of many."""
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
        """Read whole records, and copy each group of adjacent channels out of them."""
        _, n_records, length = target.shape
        buffer = np.empty((n_records, self.record_bytes), np.uint8)
        read_into(file, position, buffer)
        size = self.count * self.width
        wanted = slice(skipped * self.width, (skipped + length) * self.width)
        for rows in groups:
            block = buffer[:, starts[rows.start] : starts[rows.stop - 1] + size]
            by_record = self._integers(block.reshape(n_records, -1, size)[..., wanted])
            target[rows] = by_record.swapaxes(0, 1)

    def _integers(self, block: NDArray[np.uint8]) -> NDArray[np.integer]:
        if self.width == 2:
            return block.view("<u2" if self.unsigned else "<i2")
        # BDF has 24 bits, of which the last byte carries the sign.
        triples = block.reshape(*block.shape[:-1], -1, 3)
        values = triples[..., 2].view(np.int8).astype(np.int32)
        values <<= 16
        values |= triples[..., :2].view("<u2")[..., 0]
        return values
