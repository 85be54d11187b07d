"""Trigger channels, whose values are codes rather than voltages."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..signals.lazy import SampleSource


class WholeCodes:
    """A `SampleSource` that gives back the codes that a file's calibration could only come near.

    `mne.find_events` would cut 4.9999 down to 4. `steps` has the resolution of each trigger's row.
    """

    def __init__(self, source: SampleSource, steps: Mapping[int, float]) -> None:
        self.source = source
        self.steps = steps

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        self.source.read(channels, start, out)
        for values, channel in zip(out, channels.tolist(), strict=True):
            if channel in self.steps:
                codes = np.rint(values)
                # Just over half a step, since a code may lie midway between two stored values.
                is_code = np.abs(values - codes) <= 0.51 * self.steps[channel]
                np.copyto(values, codes, where=is_code)
