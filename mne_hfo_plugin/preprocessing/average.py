"""The common average reference."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..core import intervals
from ..core.errors import HFOError
from ..core.intervals import Intervals
from ..io.selection import non_brain_channels, pick_channels, usable_samples
from .base import DerivedRaw, RawTransformer

_BLOCK_VALUES = 1 << 19


class AverageReference(RawTransformer):
    """Subtract the mean of the good brain channels from every brain channel, lazily.

    Channels keep their names, and those of other types pass unchanged. A channel is out of the
    mean wherever it is NaN or has a ``BAD`` span of its own. The mean may step there, so 20 ms
    around each end of such a span is marked ``BAD_reference`` on all channels.

    Parameters
    ----------
    picks : list or None
        Names, types or indices of the channels to average. By default the good brain channels.
    """

    def __init__(self, picks: Any = None) -> None:
        self.picks = picks

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        names, _ = pick_channels(raw, self.picks)
        if len(names) < 2:
            raise HFOError(
                f"An average reference needs two good channels or more, and there is only "
                f"{names[0]}. Use no montage (--montage none)."
            )
        names.sort()  # so that the order of channels does not reach the rounding
        others, bad = non_brain_channels(raw), usable_samples(raw).bad
        source = _LessMean(
            raw,
            np.array([raw.ch_names.index(name) for name in names]),
            np.array([name not in others for name in raw.ch_names]),
            {row: bad[name] for row, name in enumerate(names) if name in bad},
        )
        out = DerivedRaw(raw, source, {name: (name,) for name in raw.ch_names}, {})
        if source.absent:
            steps = np.unique(np.concatenate(list(source.absent.values())))
            times = steps[(steps > 0) & (steps < raw.n_times)] / raw.info["sfreq"]
            out.annotations.append(out.first_time + times - 0.01, 0.02, "BAD_reference")
        return out


@dataclass(frozen=True)
class _LessMean:
    parent: mne.io.BaseRaw
    averaged: NDArray[np.intp]
    referenced: NDArray[np.bool_]
    absent: dict[int, Intervals]  # by row of `averaged`

    def read(self, channels: NDArray[np.intp], start: int, out: NDArray[np.float64]) -> None:
        needed = np.union1d(self.averaged, channels)
        rows, wanted = np.searchsorted(needed, self.averaged), np.searchsorted(needed, channels)
        step = max(_BLOCK_VALUES // len(needed), 1024)
        for first in range(0, out.shape[1], step):
            block = out[:, first : first + step]
            data = self.parent.get_data(needed, start + first, start + first + block.shape[1])
            mean = self._mean(data, rows, start + first)
            for target, row, referenced in zip(
                block, wanted, self.referenced[channels], strict=True
            ):
                np.subtract(data[row], mean if referenced else 0.0, out=target)

    def _mean(
        self, data: NDArray[np.float64], rows: NDArray[np.intp], start: int
    ) -> NDArray[np.float64]:
        total, count = np.zeros(data.shape[1]), np.full(data.shape[1], float(len(rows)))
        for number, row in enumerate(rows):
            present = np.isfinite(data[row])
            if number in self.absent:
                for first, last in intervals.clip(self.absent[number], start, start + len(total)):
                    present[first - start : last - start] = False
            if present.all():
                total += data[row]
            else:
                np.add(total, data[row], out=total, where=present)
                count -= ~present
        return total / np.maximum(count, 1)
