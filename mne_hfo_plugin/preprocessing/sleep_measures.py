"""The alpha and the delta power of a recording, from a few seconds of each epoch."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ..core import intervals
from ..core.periods.episodes import EPISODES
from ..core.periods.stages import EPOCH
from ..dsp.array_types import FloatArray
from ..dsp.faults import find_faults
from ..io.signals.periods import periods_of
from ..io.signals.selection import pick_channels, usable_samples
from .base import rows_of
from .glances import spectra

#: The seconds of an epoch that are read. They hold five cycles of the slowest delta wave.
_WINDOW = 5.0
_DELTA = (1.0, 4.0)  # Hz
_ALPHA = (8.0, 13.0)  # Hz
_SLOW = (_DELTA[0], _ALPHA[1])
_FAST = (30.0, 70.0)  # Hz
#: The lowest sampling rate that carries some of the fast band, in Hz.
LEAST_SFREQ = 100.0
#: A brain's density is over this many times higher in the slow band than in the fast one. A
#: spectrum of 1/f gives 7, and an amplifier's own noise gives 1.
_LEAST_FALL = 3.0
#: A brain's slow band has a higher RMS than this, in volts.
_LEAST_AMPLITUDE = 0.5e-6
#: With less than this share of a recording's working channels, the head box is taken to be out.
_LEAST_LIVE_SHARE = 0.5


class Powers(NamedTuple):
    """Logarithms to base 10, with a row for each epoch and a column for each channel.

    A value is NaN where the channel held no usable signal.
    """

    ratio: pd.DataFrame
    delta: pd.DataFrame


def epoch_count(raw: mne.io.BaseRaw) -> int:
    """Return the number of a recording's epochs, of which the last may be short."""
    return int(np.ceil(raw.duration / EPOCH))


def measure_powers(raw: mne.io.BaseRaw, advance: Callable[[float], object]) -> Powers:
    """Measure the good brain channels, and call `advance` with each epoch that is done."""
    names, _ = pick_channels(raw)
    picks = rows_of(raw, names)
    bad_spans = usable_samples(raw).bad
    partly_bad = {row: bad_spans[name] for row, name in enumerate(names) if name in bad_spans}
    logs = np.full((len(Powers._fields), epoch_count(raw), len(names)), np.nan, np.float32)
    for epoch, start, stop in _windows(raw):
        logs[:, epoch] = _log_powers(raw.get_data(picks, start, stop), raw.info["sfreq"])
        for row, spans in partly_bad.items():
            if len(intervals.clip(spans, start, stop)):
                logs[:, epoch, row] = np.nan
        advance(1)
    n_live = np.isfinite(logs[0]).sum(axis=1)
    logs[:, n_live < _LEAST_LIVE_SHARE * n_live.max()] = np.nan
    return Powers(*(pd.DataFrame(values, columns=names) for values in logs))


def _windows(raw: mne.io.BaseRaw) -> Iterator[tuple[int, int, int]]:
    """Yield the number of each epoch that has room for a window, and the window's samples."""
    sfreq = raw.info["sfreq"]
    usable = usable_samples(raw).common
    for name, spans in periods_of(raw).items():
        if name in EPISODES:  # a seizure's slow waves are not sleep
            usable = intervals.subtract(usable, np.rint(spans * sfreq).astype(np.int64))
    length = round(_WINDOW * sfreq)
    edges = np.rint(np.arange(epoch_count(raw) + 1) * EPOCH * sfreq).astype(np.int64)
    for epoch in range(epoch_count(raw)):
        pieces = intervals.clip(usable, edges[epoch], edges[epoch + 1])
        lengths = pieces[:, 1] - pieces[:, 0]
        if lengths.max(initial=0) >= length:
            middle = int(pieces[lengths.argmax()].mean())
            start = middle - length // 2
            yield epoch, start, start + length


def _log_powers(window: FloatArray, sfreq: float) -> FloatArray:
    """Return the fields of `Powers` for each channel of one window."""
    freqs, density = spectra(window, sfreq)

    def within(band: tuple[float, float]) -> FloatArray:
        return density[:, (freqs >= band[0]) & (freqs <= band[1])]

    falls = np.median(within(_SLOW), axis=1) > _LEAST_FALL * np.median(within(_FAST), axis=1)
    is_large = within(_SLOW).sum(axis=1) / _WINDOW > _LEAST_AMPLITUDE**2
    is_whole = np.array([_is_whole(samples, sfreq) for samples in window])
    delta = np.where(falls & is_large & is_whole, within(_DELTA).sum(axis=1), np.nan)
    return np.log10([within(_ALPHA).sum(axis=1) / delta, delta])


def _is_whole(samples: FloatArray, sfreq: float) -> bool:
    missing, flat, _ = find_faults(samples, sfreq)
    return not len(missing) and not len(flat)


def across_channels(values: pd.DataFrame) -> FloatArray:
    """Return each epoch's median over channels, so that a few spiking ones count for little.

    Each channel's own offset is taken off first, or the median would jump when one drops out.
    """
    offsets = values.sub(values.median(axis=1), axis=0).median()
    return (values - offsets).median(axis=1).to_numpy(float)
