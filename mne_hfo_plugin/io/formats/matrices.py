"""Plain matrices in NumPy and CSV files, whose rate and unit the user gives."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...core.errors import ReadError
from ..parsing.faults import damaged
from ..parsing.frames import ArrayStore, FrameStore, RowStore
from ..parsing.header import Channel, Header, Request, Store, one_timeline
from ..parsing.timeline import unbroken
from .csv_matrices import read_csv_matrix


def read(path: Path, request: Request) -> Header:
    """Open a ``.npy`` file lazily, or load a ``.csv`` file."""
    if path.suffix.lower() == ".npy":
        return _read_npy(path, request)
    values, labels = read_csv_matrix(path, request.sfreq)

    def store_of(time_first: bool) -> Store:
        return ArrayStore(values.T if time_first else values)

    return matrix_header(path, values.shape, store_of, request, labels=labels)


def matrix_header(
    path: Path,
    shape: tuple[int, ...],
    store_of: Callable[[bool], Store],
    request: Request,
    *,
    labels: list[str] | None = None,
    stated_rate: float | None = None,
    what: str = "is a plain matrix",
) -> Header:
    """Describe a matrix. `store_of` takes whether its rows are times."""
    if len(shape) != 2 or not all(shape):
        raise ReadError(f"{path} holds an array of shape {shape}. Save it as channels by samples.")
    sfreq = stated_rate or request.sfreq
    if sfreq is None or request.unit is None:
        missing = ["its sampling rate with sfreq= (--sfreq)"] if sfreq is None else []
        missing += ["its unit, such as uV, with unit= (--unit)"] if request.unit is None else []
        raise ReadError(f"{path} {what}. Give {' and '.join(missing)}.")
    if labels and len(labels) not in shape:
        raise damaged(path, f"it has {len(labels)} labels for a matrix of shape {shape}")
    time_first = len(labels) == shape[1] if labels else shape[0] > shape[1]
    n_samples, n_channels = shape if time_first else shape[::-1]
    # Blank labels, since names such as ch1 and ch2 would be paired as neighbouring contacts.
    channels = [Channel(label, sfreq, request.unit) for label in labels or [""] * n_channels]
    return Header(channels, one_timeline(store_of(time_first), unbroken(n_samples), sfreq))


def _read_npy(path: Path, request: Request) -> Header:
    try:
        array = np.lib.format.open_memmap(path, "r")  # which refuses pickled objects
    except ValueError:
        array = None
    if array is None or array.dtype.kind not in "iuf":
        raise ReadError(
            f"{path} is truncated, or is no array of real numbers. Save the signals again with "
            "numpy.save, as channels by samples."
        )
    shape = (1, *array.shape) if array.ndim == 1 else array.shape

    def store_of(time_first: bool) -> Store:
        n_samples, n_channels = shape if time_first else shape[::-1]
        if time_first == array.flags.c_contiguous:
            return FrameStore(path, array.dtype, n_channels, [array.offset])
        return RowStore(path, array.dtype, n_samples, array.offset)

    return matrix_header(path, shape, store_of, request)
