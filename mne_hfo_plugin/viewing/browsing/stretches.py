"""The unbroken stretches of a recording: what may be drawn, and filtered in one piece."""

from collections import defaultdict

import mne
import numpy as np

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray
from ...dsp.faults import find_faults
from ...io.signals.joins import eeglab_join, is_eeglab_boundary
from ...io.signals.selection import marks_bad_time

_GAP = "BAD_ACQ_SKIP"
#: Seconds. A shorter stretch is too little to filter, as it is for the detectors.
_SHORTEST_FILTERED = 0.1


class RecordedSamples:
    """The samples outside a recording's gaps, counted from its first, and cut at its joins.

    Unlike `usable_samples`, this keeps artefacts and excluded periods: a reader must see them.
    """

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        notes = raw.annotations
        sfreq = raw.info["sfreq"]
        onsets = (notes.onset - raw.first_time) * sfreq
        ends = onsets + notes.duration * sfreq
        gaps: dict[str | None, list[tuple[int, int]]] = defaultdict(list)
        joins = [0, raw.n_times]
        for onset, end, text, channels in zip(
            onsets, ends, notes.description, notes.ch_names, strict=True
        ):
            start = round(onset)
            stop = round(end)
            if is_eeglab_boundary(text):
                joins.append(eeglab_join(onset))
            elif start == stop and marks_bad_time(text):
                joins.append(start)
            elif text.upper().startswith(_GAP):
                for channel in channels or [None]:
                    gaps[channel].append((start, stop))
        edges = np.unique(np.clip(joins, 0, raw.n_times)).astype(np.int64)
        pieces = np.column_stack([edges[:-1], edges[1:]])
        self._gaps = {channel: intervals.merge(spans) for channel, spans in gaps.items()}
        self._common = intervals.subtract(pieces, self._gaps.get(None, pieces[:0]))

    def between(self, channel: str, first: int, last: int) -> Intervals:
        """Return a channel's stretches from sample `first` up to `last`, counted from `first`."""
        spans = intervals.clip(self._common, first, last)
        return intervals.subtract(spans, self._gaps.get(channel, spans[:0])) - first


def live_stretches(samples: FloatArray, recorded: Intervals, sfreq: float) -> Intervals:
    """Return the parts of recorded stretches that can be filtered: not missing, flat or short."""
    not_finite, flat, _ = find_faults(samples, sfreq)
    live = recorded
    if len(not_finite) or len(flat):
        live = intervals.subtract(recorded, intervals.merge(np.concatenate([not_finite, flat])))
    return live[live[:, 1] - live[:, 0] >= _SHORTEST_FILTERED * sfreq]
