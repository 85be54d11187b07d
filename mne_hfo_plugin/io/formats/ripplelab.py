"""RIPPLELAB's recordings: a MAT file with ``Data`` (samples by channels, µV) and ``Header``."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pymatreader
from numpy.typing import NDArray

from ...core.errors import ReadError
from .faults import REMEDY, damaged
from .files import open_samples
from .frames import ArrayStore
from .header import Channel, Header, Layout, Store
from .timeline import stretches, unbroken


class Hdf5Store:
    """The ``Data`` of a version 7.3 file, which HDF5 sees as channels by samples."""

    def __init__(self, path: Path, transposed: bool) -> None:
        self.path, self.transposed = path, transposed

    def read(self, channels: NDArray[np.intp], first: int, out: NDArray[np.float64]) -> None:
        samples = slice(first, first + out.shape[1])
        with open_samples(self.path) as handle, h5py.File(handle, "r") as file:
            data = file["Data"]
            for rows in stretches(np.diff(channels) != 1):
                adjacent = slice(channels[rows.start], channels[rows.stop - 1] + 1)
                out[rows] = (
                    data[samples, adjacent].T if self.transposed else data[adjacent, samples]
                )


def read(path: Path, allow_truncated: bool) -> Header:
    """Read the header, and for files older than version 7.3 also all the samples."""
    lazy = h5py.is_hdf5(path)
    if lazy:
        shape = _shape(path)
    content = pymatreader.read_mat(str(path), ["Header"] if lazy else ["Header", "Data"])
    header: Any = content.get("Header")
    if not lazy:
        data = np.atleast_2d(np.asarray(content.get("Data", [])).T)
        shape = data.shape
    if not (isinstance(header, dict) and {"Labels", "Sampling"} <= set(header) and all(shape)):
        raise ReadError(
            f"{path} is not a RIPPLELAB recording, which has the variables Data and Header (with "
            "Sampling and Labels). Save it in that layout, or export the recording as EDF."
        )
    labels = [str(label).strip() for label in np.ravel(header["Labels"])]
    rates = np.unique(np.asarray(header["Sampling"], float))
    if len(shape) != 2 or len(labels) not in shape or len(rates) != 1:
        raise damaged(path, "Header needs one Sampling rate, and a label for each channel of Data")
    transposed, sfreq = shape[0] != len(labels), float(rates[0])
    store: Store = (
        Hdf5Store(path, transposed) if lazy else ArrayStore(data.T if transposed else data)
    )
    runs = unbroken(shape[0 if transposed else 1])
    return Header(
        [Channel(label, sfreq, "uV") for label in labels],
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq),
    )


def _shape(path: Path) -> tuple[int, ...]:
    try:
        with h5py.File(path, "r") as file:
            data = file.get("Data")
            return tuple(data.shape) if isinstance(data, h5py.Dataset) else (0,)
    except OSError as error:
        claimed = re.search(r"truncated file.*stored_eof = (\d+)", str(error))
        if claimed is None:
            raise
        raise ReadError(
            f"{path} is truncated: it has {path.stat().st_size} of {claimed[1]} bytes, and a MAT "
            f"file cannot be read in part. {REMEDY}"
        ) from None
