"""Step 7: what appears on most channels at once comes from the reference or from the room."""

import numpy as np
import pandas as pd

from ...core import intervals
from ...core.events.kinds import SPIKE
from ...dsp.array_types import IntArray
from ...metrics.matching import in_ticks
from .step6_events import DOUBTFUL_SPIKE

COMMON = "common artefact"
#: A true HFO often shows on two or three channels, so an artefact needs at least this many.
_FEWEST_CHANNELS = 4


def reject_common(rows: pd.DataFrame, channels: int, share: float) -> pd.DataFrame:
    """Give a reason to the rows that more than `share` of the `channels` have at once.

    Spikes are left alone: one may well be widespread, with an HFO on it at its source.
    """
    if channels < _FEWEST_CHANNELS or rows.empty:
        return rows
    is_spike = (rows["kind"] == SPIKE) | rows["reason"].isin([SPIKE, DOUBTFUL_SPIKE])
    others = rows[~is_spike]
    channel_numbers, _ = others["channel"].factorize()
    at_once = _channels_at_once(in_ticks(others.assign(group=channel_numbers)))
    is_common = (at_once >= _FEWEST_CHANNELS) & (at_once > share * channels)
    rows.loc[others.index[is_common], "reason"] = COMMON
    return rows


def _channels_at_once(spans: IntArray) -> IntArray:
    """Return how many channels have a span open at the middle of each, its own included.

    A span is a row of start, stop and channel number.
    """
    bounds = spans[:, :2]
    channel = spans[:, 2]
    middles = bounds.sum(axis=1) // 2
    by_channel = pd.Series(channel).groupby(channel).indices.values()
    # Each channel's spans are merged, so that it counts once where several of them overlap.
    merged_by_channel = [intervals.merge(bounds[rows]) for rows in by_channel]
    merged = np.concatenate([bounds[:0], *merged_by_channel])
    started = np.searchsorted(np.sort(merged[:, 0]), middles, side="right")
    ended = np.searchsorted(np.sort(merged[:, 1]), middles, side="right")
    return started - ended
