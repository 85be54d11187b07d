"""Samples in HDF5 files, which are what NWB and MATLAB 7.3 write."""

import re
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadError
from .faults import REMEDY
from .files import open_samples
from .timeline import split_at


class Hdf5Store:
    """The data set called `name`: channels by samples, or the reverse if `time_first`."""

    def __init__(self, path: Path, name: str, time_first: bool) -> None:
        self.path = path
        self.name = name
        self.time_first = time_first

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        samples = slice(first, first + out.shape[1])
        with open_samples(self.path) as handle, h5py.File(handle, "r") as file:
            data = file[self.name]
            if data.ndim == 1:
                out[:] = data[samples]
                return
            for rows in split_at(np.diff(channels) != 1):
                adjacent = slice(channels[rows.start], channels[rows.stop - 1] + 1)
                if self.time_first:
                    out[rows] = data[samples, adjacent].T
                else:
                    out[rows] = data[adjacent, samples]


def open_hdf5(path: Path) -> h5py.File:
    """Open a file for reading, and say by how much it is too short if it was cut."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        claimed = re.search(r"truncated file.*stored_eof = (\d+)", str(error))
        if claimed is None:
            raise
        raise ReadError(
            f"{path} is truncated: it has {path.stat().st_size} of {claimed[1]} bytes, and this "
            f"format cannot be read in part. {REMEDY}"
        ) from None
