"""What a detector returns for one epoch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.spans import Spans

#: Columns of equal length. ``start`` and ``stop`` are in samples; ``reason`` is None for an
#: event, and says why for a rejected candidate. A row of kind ``spike`` is a spike, and no HFO.
#: ``fast_ripple_start`` and ``fast_ripple_stop``, if present, are in the same samples as floats,
#: and NaN in a row without a fast ripple. Only an FRandR needs them, as it does
#: ``fast_ripple_frequency`` and ``fast_ripple_amplitude``: a lone fast ripple gets its row's.
Detections = dict[str, NDArray[Any]]


def detections(spans: Spans, *, reason: Any = None, **columns: Any) -> Detections:
    """Return spans with their ``kind``, ``peak_frequency``, ``amplitude`` and other columns.

    A column may be one value for all.
    """
    out: Detections = {"start": spans.start, "stop": spans.stop}
    for name, values in {**columns, "reason": reason}.items():
        array = np.asarray(values)
        array = array.astype(object) if array.dtype.kind == "U" else array
        out[name] = array if array.ndim else np.repeat(array, len(spans))
    return out


def with_fast_ripples(found: Detections, rows: NDArray[Any], fast: Detections) -> Detections:
    """Give some `rows` the bounds and measures of the fast ripples in `fast`, one each."""
    sources = {
        "fast_ripple_start": "start",
        "fast_ripple_stop": "stop",
        "fast_ripple_frequency": "peak_frequency",
        "fast_ripple_amplitude": "amplitude",
    }
    out = dict(found)
    for name, source in sources.items():
        out[name] = np.full(len(found["start"]), np.nan)
        out[name][rows] = fast[source]
    return out


def concatenate(parts: Sequence[Detections]) -> Detections:
    """Join detections that have the same columns."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def select(found: Detections, which: NDArray[Any]) -> Detections:
    """Return some of the rows."""
    return {name: values[which] for name, values in found.items()}
