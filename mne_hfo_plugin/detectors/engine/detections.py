"""What a detector returns for one epoch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.spans import Spans

#: A table, as columns of equal length:
#:
#: - ``start`` and ``stop`` are in samples.
#: - ``kind`` is that of the event. A row of kind ``spike`` is a spike, and no HFO.
#: - ``reason`` is None for an event. For a rejected candidate, it says why.
#: - The `FAST_RIPPLE_COLUMNS` are optional, and NaN in a row without a fast ripple. Only an FRandR
#:   needs them, because a lone fast ripple is given the bounds and measures of its own row.
Detections = dict[str, NDArray[Any]]

#: Each column that an FRandR takes from its fast ripple, and the fast ripple's own name for it.
FAST_RIPPLE_COLUMNS = {
    "fast_ripple_start": "start",
    "fast_ripple_stop": "stop",
    "fast_ripple_frequency": "peak_frequency",
    "fast_ripple_amplitude": "amplitude",
}


def detections(spans: Spans, *, reason: Any = None, **columns: Any) -> Detections:
    """Return spans with their ``kind``, ``peak_frequency``, ``amplitude`` and other columns.

    A column may be one value for all.
    """
    out: Detections = {"start": spans.start, "stop": spans.stop}
    for name, values in {**columns, "reason": reason}.items():
        array = np.asarray(values)
        if array.dtype.kind == "U":  # NumPy's strings would cut off a longer one put in later
            array = array.astype(object)
        out[name] = array if array.ndim else np.repeat(array, len(spans))
    return out


def with_fast_ripples(found: Detections, rows: NDArray[Any], fast: Detections) -> Detections:
    """Give some `rows` the bounds and measures of the fast ripples in `fast`, one each."""
    out = dict(found)
    for name, source in FAST_RIPPLE_COLUMNS.items():
        out[name] = np.full(len(found["start"]), np.nan)
        out[name][rows] = fast[source]
    return out


def concatenate(parts: Sequence[Detections]) -> Detections:
    """Join detections that have the same columns."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def select(found: Detections, which: NDArray[Any]) -> Detections:
    """Return some of the rows."""
    return {name: values[which] for name, values in found.items()}
