"""Reading a window of a group of channels into float32, and setting aside what is no signal."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray
from ...dsp.faults import CLIPPED_SHARE, find_faults
from .epoch import Stretch
from .threads import Mapper

#: Values that are read at a time: 4 MB of float64, which stays in the cache while it is converted.
_BLOCK_VALUES = 1 << 19
#: The fewest samples in a read, however many channels there are, since each call has a fixed cost.
_SHORTEST_BLOCK = 1024
#: A stretch of fewer seconds cannot hold an event with some background around it.
_SHORTEST_STRETCH = 0.1


class _Block(NamedTuple):
    """The recording's samples of one read, their place in the output, and each channel's offset."""

    start: int
    stop: int
    place: int
    offset: FloatArray


def read_stretches(
    raw: mne.io.BaseRaw, picks: Sequence[int], stretches: Intervals, out: FloatArray, run: Mapper
) -> None:
    """Fill `out` with the stretches end to end, each less its first value.

    Taking off that offset in float64 keeps the microvolts that float32 would lose beside it.
    """
    indices = np.asarray(picks)
    block_length = max(_BLOCK_VALUES // len(picks), _SHORTEST_BLOCK)
    # Most files have records of a second, of which a block that ends on one reads none in vain.
    second = max(round(raw.info["sfreq"]), 1)
    if block_length > second:
        block_length -= block_length % second
    blocks = []
    place = 0
    for start, stop in stretches.tolist():
        first_values = raw.get_data(indices, start, start + 1)
        offset = np.nan_to_num(first_values, posinf=0, neginf=0)
        first_cut = start - start % block_length + block_length
        for block_start, block_stop in pairwise(
            [start, *range(first_cut, stop, block_length), stop]
        ):
            blocks.append(_Block(block_start, block_stop, place, offset))
            place += block_stop - block_start

    def read(block: _Block) -> None:
        target = out[:, block.place : block.place + block.stop - block.start]
        with np.errstate(over="ignore"):  # what float32 cannot hold is later skipped as missing
            values = raw.get_data(indices, block.start, block.stop)
            np.subtract(values, block.offset, out=target, casting="same_kind")

    for _ in run(read, blocks):  # a map does its work only as it is consumed
        pass


def sound_stretches(
    samples: FloatArray,
    stretches: Intervals,
    bad: Intervals,
    sfreq: float,
    screened: Mapping[str, Intervals] | None = None,
) -> tuple[list[Stretch], dict[str, Intervals]]:
    """Split one channel's samples into stretches of real signal, and the faults between them.

    `samples` holds the `stretches` end to end. The faults are returned by their reasons,
    with those that were `screened` beforehand.
    """
    lengths = np.diff(stretches).ravel()
    shifts = np.cumsum(lengths) - stretches[:, 1]  # from the recording's samples to `samples`

    def samples_between(start: int, stop: int) -> FloatArray:
        stretch = np.searchsorted(stretches[:, 0], start, side="right") - 1
        return samples[start + shifts[stretch] : stop + shifts[stretch]]

    wanted = intervals.subtract(stretches, bad)
    nothing = wanted[:0]
    faults = {
        reason: intervals.intersect(spans, wanted) for reason, spans in (screened or {}).items()
    }
    for spans in faults.values():
        wanted = intervals.subtract(wanted, spans)
    missing = [nothing]
    flat = [faults.get("flat", nothing)]
    n_clipped = 0
    for start, stop in wanted.tolist():
        not_finite, constant, n_at_limit = find_faults(samples_between(start, stop), sfreq)
        missing.append(not_finite + start)
        flat.append(constant + start)
        n_clipped += n_at_limit
    faults["missing (NaN)"] = np.concatenate(missing)
    faults["flat"] = intervals.merge(np.concatenate(flat))
    sound = intervals.subtract(wanted, intervals.merge(np.concatenate([*missing, *flat])))

    if n_clipped > CLIPPED_SHARE * intervals.length(sound):
        faults["clipped"] = sound
        sound = nothing
    long_enough = np.diff(sound).ravel() >= _SHORTEST_STRETCH * sfreq
    faults["too short"] = sound[~long_enough]

    kept = sound[long_enough].tolist()
    return (
        [Stretch(start, samples_between(start, stop)) for start, stop in kept],
        {reason: spans for reason, spans in faults.items() if len(spans)},
    )
