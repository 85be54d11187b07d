"""Reading a window of a group of channels into float32, and setting aside what is no signal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import mne
import numpy as np

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.compiled import FloatArray
from ...dsp.faults import CLIPPED_SHARE, find_faults
from .epoch import Stretch

#: A function like `map`, which may use threads.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_BLOCK_VALUES = 1 << 19  # 4 MB of float64, which stays in the cache while it is converted
#: A stretch of fewer seconds cannot hold an event with some background around it.
_SHORTEST = 0.1


def read_stretches(
    raw: mne.io.BaseRaw, picks: Sequence[int], stretches: Intervals, out: FloatArray, run: Mapper
) -> None:
    """Fill `out` with the stretches end to end, each less its first value.

    Taking off that offset in float64 keeps the microvolts that float32 would lose beside it.
    """
    indices = np.asarray(picks)
    step = max(_BLOCK_VALUES // len(picks), 1024)
    blocks, position = [], 0
    for start, stop in stretches.tolist():
        offset = np.nan_to_num(raw.get_data(indices, start, start + 1), posinf=0, neginf=0)
        for first in range(start, stop, step):
            blocks.append((first, min(first + step, stop), position + first - start, offset))
        position += stop - start

    def read(block: tuple[int, int, int, FloatArray]) -> None:
        first, last, place, offset = block
        target = out[:, place : place + last - first]
        with np.errstate(over="ignore"):
            np.subtract(raw.get_data(indices, first, last), offset, out=target, casting="same_kind")

    for _ in run(read, blocks):
        pass


def sound_stretches(
    samples: FloatArray, stretches: Intervals, bad: Intervals, sfreq: float
) -> tuple[list[Stretch], dict[str, Intervals]]:
    """Split one channel's samples into stretches of real signal, and the faults between them."""
    places = np.cumsum(np.diff(stretches).ravel()) - stretches[:, 1]

    def view(start: int, stop: int) -> FloatArray:
        place = places[np.searchsorted(stretches[:, 0], start, side="right") - 1]
        return samples[start + place : stop + place]

    wanted = intervals.subtract(stretches, bad)
    missing, flat, clipped = [wanted[:0]], [wanted[:0]], 0
    for start, stop in wanted.tolist():
        not_finite, constant, at_limit = find_faults(view(start, stop), sfreq)
        missing.append(not_finite + start)
        flat.append(constant + start)
        clipped += at_limit
    faults = {"missing (NaN)": np.concatenate(missing), "flat": np.concatenate(flat)}
    sound = intervals.subtract(wanted, intervals.merge(np.concatenate(list(faults.values()))))
    if clipped > CLIPPED_SHARE * intervals.length(sound):
        faults["clipped"], sound = sound, sound[:0]
    long_enough = np.diff(sound).ravel() >= _SHORTEST * sfreq
    faults["too short"] = sound[~long_enough]
    return (
        [Stretch(start, view(start, stop)) for start, stop in sound[long_enough].tolist()],
        {reason: spans for reason, spans in faults.items() if len(spans)},
    )
