"""Plain matrices in NumPy and CSV files, whose rate and unit the user gives."""

import csv
import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.errors import ReadError, warn
from ..parsing.faults import damaged
from ..parsing.files import decode
from ..parsing.frames import ArrayStore, FrameStore, RowStore
from ..parsing.header import Channel, Header, Layout, Store
from ..parsing.request import Request
from ..parsing.timeline import unbroken

_TIME_HEADERS = ("t", "time", "times", "timestamp", "timestamps", "seconds", "sample", "samples")
_TICKS = (1.0, 1e-3, 1e-6)  # s; the units in which a time column may count


def read(path: Path, request: Request) -> Header:
    """Open a ``.npy`` file lazily, or load a ``.csv`` file."""
    return _read_npy(path, request) if path.suffix.lower() == ".npy" else _read_csv(path, request)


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
    store = store_of(time_first)
    runs = unbroken(n_samples)
    # Blank labels, since names such as ch1 and ch2 would be paired as neighbouring contacts.
    return Header(
        [Channel(label, sfreq, request.unit) for label in labels or [""] * n_channels],
        lambda chosen: Layout(store, [runs] * len(chosen), sfreq),
    )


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


def _read_csv(path: Path, request: Request) -> Header:
    content = path.read_bytes()
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = (content.decode("utf-16") if is_utf16 else decode(content)).lstrip("\r\n")
    first_line = io.StringIO(text, None).readline()
    separator = next((mark for mark in "\t;" if mark in first_line), ",")
    cells = [cell.strip() for cell in next(csv.reader([first_line], delimiter=separator))]
    named = _is_header(cells)
    has_decimal_commas = separator != "," and "," in text[len(first_line) :]
    try:
        table = pd.read_csv(
            io.StringIO(text, None),
            sep=separator,
            decimal="," if has_decimal_commas else ".",
            header=None,
            skiprows=int(named),
            dtype=float,
        )
    except ValueError:  # pandas quotes the cell, which may be a patient's name
        table = None
    if table is None or table.shape[1] != len(cells):
        raise ReadError(
            f"{path} is no matrix of numbers. It needs a column for each channel, with at most "
            "one row of names above. For a table of events, use read_events."
        )
    values = table.loc[: table.last_valid_index()].to_numpy()  # spreadsheets add empty rows
    if empty := int(np.isnan(values).all(axis=1).sum()):
        warn(
            f"{path} has {empty} rows without a number, which are read as missing samples. If "
            "they only separate parts of the table, delete them."
        )
    labels = None
    if named:
        signals = [
            column
            for column, name in enumerate(cells)
            if not _is_axis(path, name, values[:, column], request.sfreq)
        ]
        values = values[:, signals]
        labels = None if _numbers_columns(cells) else [cells[column] for column in signals]
    return matrix_header(
        path,
        values.shape,
        lambda time_first: ArrayStore(values.T if time_first else values),
        request,
        labels=labels,
    )


def _numbers_columns(cells: list[str]) -> bool:
    """Recognise the header that pandas writes for columns without names."""
    numbers = [cell for cell in cells if cell]
    return len(numbers) > 1 and numbers == [str(column) for column in range(len(numbers))]


def _is_header(cells: list[str]) -> bool:
    """Tell a row of names or column numbers from the first samples."""
    if _numbers_columns(cells):
        return True
    try:
        np.array([cell.replace(",", ".") for cell in cells if cell], float)
    except ValueError:
        return True
    return False


def _is_axis(path: Path, name: str, values: NDArray[np.float64], sfreq: float | None) -> bool:
    """Say whether a column is empty or counts rows or time, which must then agree with `sfreq`."""
    counts_rows = bool(np.all(np.diff(values) == 1))
    if not name:
        return counts_rows or bool(np.isnan(values).all())
    word = name.casefold().replace("[", "(").replace("_", "(").partition("(")[0].strip()
    if word not in _TIME_HEADERS:
        return False
    if sfreq is None or (counts_rows and word.startswith("sample")):
        return True
    expected = np.arange(len(values)) / sfreq
    if not any(np.abs((values - values[0]) * tick - expected).max() < 1 / sfreq for tick in _TICKS):
        raise ReadError(
            f"{path}: the column {name!r} does not advance evenly at {sfreq:g} Hz. Correct "
            "sfreq= (--sfreq), or split the file at its gaps."
        )
    return True
