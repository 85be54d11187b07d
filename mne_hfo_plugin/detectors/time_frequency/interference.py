"""What the mains and the heart put on a channel, which the networks take for HFOs and spikes."""

import numpy as np
import pandas as pd

from ...core.errors import listing, warn
from ...core.events.kinds import SPIKE
from ...dsp.array_types import FloatArray
from ...dsp.heartbeats import FEWEST_BEATS, heart_pace, heartbeats
from ...dsp.mains_bursts import in_mains_burst
from ...dsp.spans import Spans
from ..engine.detections import Detections, select
from .step1_whitening import Whitened
from .step4_patches import TRANSIENT_REACH
from .step5_networks import Transients
from .step6_events import DOUBTFUL_SPIKE, has_no_reason

MAINS_BURST = "mains burst"
HEARTBEAT = "heartbeat"

#: A channel is named from this many rejected oscillations on. One burst may give two.
_FEWEST_MAINS_BURSTS = 3
#: Seconds in which a heart keeps about one pace.
_PACE_SECONDS = 120.0
#: Standard errors by which that pace must stand out among the spikes for a channel to be named.
_LEAST_EVIDENCE = 3.0
#: The share of a channel's spikes that must lie in such times. Less would hardly change its rate.
_LEAST_PACED_SHARE = 0.2


def reject_mains_bursts(
    rows: Detections, signal: Whitened, whitened: FloatArray, rate: float
) -> Detections:
    """Give a reason to the HFOs in bursts of mains. `whitened` has this `rate`."""
    counted = np.flatnonzero(has_no_reason(rows) & (rows["kind"] != SPIKE))
    middles = (rows["start"][counted] + rows["stop"][counted]) // 2
    source = signal.source
    span = np.searchsorted(source.start, middles, side="right") - 1
    times = signal.spans[span, 0] + (middles - source.start[span]) / source.sfreq
    is_burst = in_mains_burst(whitened, rate, np.rint(times * rate).astype(np.int64))
    rows["reason"][counted[is_burst]] = MAINS_BURST
    return rows


def reject_heartbeats(
    rows: Detections, x: FloatArray, signal: Whitened, transients: Transients, heights: FloatArray
) -> Detections:
    """Give a reason to the spikes that are beats of the heart."""
    sfreq = signal.source.sfreq
    is_spike = transients.what == SPIKE
    if np.count_nonzero(is_spike) < FEWEST_BEATS:
        return rows
    places = signal.to_samples(transients.time, signal.span_at(transients.time))
    beats = heartbeats(x, sfreq, places, heights, is_spike)
    if not len(beats):
        return rows
    spans = Spans(rows["start"], rows["stop"], sfreq)
    on_beat = spans.overlaps(Spans(beats, beats + 1, sfreq))
    is_spike_row = (rows["kind"] == SPIKE) | (rows["reason"] == DOUBTFUL_SPIKE)
    is_beat = on_beat & is_spike_row
    rows["reason"][is_beat] = HEARTBEAT
    reach = spans.samples(TRANSIENT_REACH)
    surroundings = Spans(spans.start - reach, spans.stop + reach, sfreq)
    rows["with_spike"] &= spans.overlaps(surroundings[(rows["kind"] == SPIKE) & ~is_beat])
    # A counted spike with no event on it has a second row, as a rejected candidate.
    return select(rows, ~(on_beat & (rows["reason"] == SPIKE)))


def warn_of_mains(name: str, rows: pd.DataFrame) -> None:
    """Name the channels with repeated bursts of mains, which also hide events between them."""
    counts = rows["channel"][rows["reason"] == MAINS_BURST].value_counts()
    channels = sorted(counts.index[counts >= _FEWEST_MAINS_BURSTS])
    if channels:
        warn(
            f"{name}: Bursts of mains show on {listing(channels, len(channels))}. The oscillations "
            "in them are not counted. They can hide spikes and HFOs, so those rates may be too low."
        )


def warn_of_heart(name: str, rows: pd.DataFrame) -> None:
    """Name the channels with rejected heartbeats, and those whose spikes keep a heart's pace."""
    with_beats = sorted(rows["channel"][rows["reason"] == HEARTBEAT].unique())
    if with_beats:
        warn(
            f"{name}: The ECG shows on {listing(with_beats, len(with_beats))}. The beats that were "
            "recognised are not counted as spikes, but some may remain."
        )
    # A faint ECG makes mostly doubtful spikes, which show its pace as well as the counted ones do.
    is_counted = (rows["kind"] == SPIKE) & rows["reason"].isna()
    is_spike = is_counted | (rows["reason"] == DOUBTFUL_SPIKE)
    spikes = rows.loc[is_spike, ["channel", "onset", "amplitude"]]
    onsets = spikes["onset"].to_numpy()
    heights = spikes["amplitude"].to_numpy()
    with_spikes = set(rows["channel"][is_counted].unique())
    paced = [
        channel
        for channel, own in spikes.groupby("channel").indices.items()
        if channel in with_spikes and _keeps_pace(onsets[own], heights[own])
    ]
    if paced:
        warn(
            f"{name}: The spikes of {listing(paced, len(paced))} come at the pace of a heart. They "
            "may be the ECG or periodic discharges, and are counted. Look at the signal before you "
            "rely on their rates."
        )


def _keeps_pace(onsets: FloatArray, heights: FloatArray) -> bool:
    """Say whether enough of a channel's spikes lie in times when they come at a heart's pace."""
    borders = np.flatnonzero(np.diff(onsets // _PACE_SECONDS)) + 1
    paced = 0
    for block in np.split(np.arange(len(onsets)), borders):
        if len(block) >= FEWEST_BEATS:
            _, evidence = heart_pace(onsets[block], heights[block])
            paced += len(block) * (evidence >= _LEAST_EVIDENCE)
    return paced >= _LEAST_PACED_SHARE * len(onsets)
