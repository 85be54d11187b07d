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
from .epoch import SignalSpan
from .threads import Mapper

#: Values that are read at a time: 4 MB of float64, which stays in the cache while it is converted.
_BLOCK_VALUES = 1 << 19
#: The fewest samples in a read, however many channels there are, since each call has a fixed cost.
_SHORTEST_BLOCK = 1024
#: A span of fewer seconds cannot hold an event with some background around it.
_SHORTEST_SPAN = 0.1


class _Block(NamedTuple):
    """The recording's samples of one read, their place in the output, and each channel's offset."""

    start: int
    stop: int
    place: int
    offset: FloatArray


def read_spans(
    raw: mne.io.BaseRaw, picks: Sequence[int], spans: Intervals, out: FloatArray, run: Mapper
) -> None:
    """Fill `out` with the spans end to end, each less its first value.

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
    for start, stop in spans.tolist():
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


def intact_spans(
    samples: FloatArray,
    spans: Intervals,
    bad: Intervals,
    sfreq: float,
    screened: Mapping[str, Intervals] | None = None,
) -> tuple[list[SignalSpan], dict[str, Intervals]]:
    """Split one channel's samples into spans of real signal, and the faults between them.

    `samples` holds the `spans` end to end. The faults are returned by their reasons,
    with those that were `screened` beforehand.
    """
    lengths = np.diff(spans).ravel()
    shifts = np.cumsum(lengths) - spans[:, 1]  # from the recording's samples to `samples`

    def samples_between(start: int, stop: int) -> FloatArray:
        span = np.searchsorted(spans[:, 0], start, side="right") - 1
        return samples[start + shifts[span] : stop + shifts[span]]

    wanted = intervals.subtract(spans, bad)
    nothing = wanted[:0]
    faults = {
        reason: intervals.intersect(bounds, wanted) for reason, bounds in (screened or {}).items()
    }
    for bounds in faults.values():
        wanted = intervals.subtract(wanted, bounds)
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
    intact = intervals.subtract(wanted, intervals.merge(np.concatenate([*missing, *flat])))

    if n_clipped > CLIPPED_SHARE * intervals.length(intact):
        faults["clipped"] = intact
        intact = nothing
    long_enough = np.diff(intact).ravel() >= _SHORTEST_SPAN * sfreq
    faults["too short"] = intact[~long_enough]

    kept = intact[long_enough].tolist()
    return (
        [SignalSpan(start, samples_between(start, stop)) for start, stop in kept],
        {reason: bounds for reason, bounds in faults.items() if len(bounds)},
    )


# Their released names.
read_stretches = read_spans
sound_stretches = intact_spans
