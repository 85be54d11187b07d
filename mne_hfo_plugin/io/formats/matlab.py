"""Which kind of recording a MAT file holds: RIPPLELAB's, FieldTrip's or a plain matrix."""

import math
from pathlib import Path
from typing import Any

from ...core.errors import ParameterError, ReadError, listing
from ..parsing import mat_files
from ..parsing.header import Header, Request
from ..parsing.mat_files import Matrix
from . import fieldtrip, ripplelab
from .matrices import matrix_header

_RATE_NAMES = ("sfreq", "srate", "fs", "fsample", "samplingrate", "sampling_rate")
_LABEL_NAMES = ("labels", "label", "ch_names", "channels", "channel_names")
_TIME_NAMES = ("t", "time", "times", "timestamps")


def holds_recording(path: Path) -> bool:
    """Tell a recording that describes itself from the events and notes that labs keep beside."""
    try:
        variables = mat_files.load(path, only_structures=True)
    except Exception:  # the MAT parsers raise errors of every type
        return False
    return ripplelab.is_recording(variables) or any(map(fieldtrip.is_raw, variables.values()))


def read(path: Path, request: Request) -> Header:
    """Read the header, and for files older than version 7.3 also all the samples."""
    variables = mat_files.load(path)
    if ripplelab.is_recording(variables) and request.series in (None, "Data"):
        return ripplelab.describe(path, variables)
    name = _chosen(path, variables, request.series)
    if fieldtrip.is_raw(variables[name]):
        return fieldtrip.describe(path, variables[name])
    folded = {key.casefold(): value for key, value in variables.items()}
    rates = (mat_files.number(folded.get(key)) for key in _RATE_NAMES)
    labels = (mat_files.texts(folded.get(key)) for key in _LABEL_NAMES)
    return matrix_header(
        path,
        variables[name].shape,
        variables[name].store,
        request,
        labels=next(filter(None, labels), None),
        stated_rate=next(filter(None, rates), None),
        what="is not a RIPPLELAB recording or FieldTrip's, but a plain matrix",
    )


def _chosen(path: Path, variables: dict[str, Any], series: str | None) -> str:
    structures = [name for name, value in variables.items() if fieldtrip.is_raw(value)]
    matrices = [
        name
        for name, value in variables.items()
        if isinstance(value, Matrix) and math.prod(value.shape) > 1
        if name.casefold() not in _TIME_NAMES
    ]
    if not structures and not matrices:
        raise ReadError(
            f"{path} is not a RIPPLELAB recording (Data, and a Header with Sampling and Labels), "
            "FieldTrip's raw data (label, trial and time) or a matrix of real numbers. Save it "
            "as one of these, or export the recording as EDF."
        )
    if series is not None:
        if series not in structures + matrices:
            known = listing(structures + matrices)
            raise ParameterError(f"series must be one of {known} in {path}; got {series!r}.")
        return series
    names = structures or matrices
    if len(names) > 1:
        raise ReadError(
            f"{path} holds several arrays: {listing(names)}. Name the signals' variable with "
            "series= (--series)."
        )
    return names[0]
