"""RIPPLELAB's recordings: a MAT file with ``Data`` (samples by channels, µV) and ``Header``."""

from pathlib import Path
from typing import Any

import numpy as np

from ..parsing.faults import damaged
from ..parsing.header import Channel, Header, one_timeline
from ..parsing.mat_files import Matrix, number, texts
from ..parsing.timeline import unbroken


def is_recording(variables: dict[str, Any]) -> bool:
    """Say whether a MAT file's variables are in RIPPLELAB's form."""
    header = variables.get("Header")
    has_header = isinstance(header, dict) and {"Labels", "Sampling"} <= set(header)
    return has_header and "Data" in variables


def describe(path: Path, variables: dict[str, Any]) -> Header:
    """Return the header of a recording in RIPPLELAB's form."""
    data = variables["Data"]
    sampling = variables["Header"]["Sampling"]
    labels = texts(variables["Header"]["Labels"])
    if isinstance(sampling, Matrix):
        rates = list(set(sampling.values().flat))
    else:  # a cell array
        rates = list(set(map(number, np.ravel(sampling))) - {None})
    shape = data.shape if isinstance(data, Matrix) else ()
    if len(shape) != 2 or not all(shape) or len(labels) not in shape or len(rates) != 1:
        raise damaged(path, "Header needs one Sampling rate, and a label for each channel of Data")
    time_first = shape[1] == len(labels)
    sfreq = float(rates[0])
    store = data.store(time_first)
    runs = unbroken(shape[0 if time_first else 1])
    channels = [Channel(label, sfreq, "uV") for label in labels]
    return Header(channels, one_timeline(store, runs, sfreq))
