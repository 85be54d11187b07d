"""The default detector: islands in a whitened wavelet map."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import intervals
from ..core.checks import check_band, check_number
from ..core.coverage import Coverage
from ..dsp.compiled import IntArray
from ..dsp.pursuit import pursue
from ..dsp.whitening import whiten
from ..metrics.matching import in_ticks
from .base import BaseDetector
from .engine.bands import Bands, split_band
from .engine.detections import Detections
from .engine.epoch import Epoch
from .islands import SPIKE, describe_islands

COMMON = "common artefact"
_FEWEST_COMMON = 4  # channels: a true HFO often shows on two or three
_LOWEST_THRESHOLD = 2.5


class TimeFrequencyDetector(BaseDetector):
    """Find oscillations that stand out from the channel's own background, and from any spike.

    The signal is whitened against its robust, slowly varying spectrum, mains lines included, after
    the idea of Roehri et al. (2016). Each peak of a wavelet map is then explained as an
    oscillation of four cycles or more (an island), a transient (a ridge across frequencies), or
    both. It needs no training and no tuning for each patient.

    Events have two more columns: ``snr``, their RMS over the background's in their band, in dB,
    and ``with_spike``. ``amplitude`` is the fitted oscillation's, without the spike.
    `HFOEvents.rejected` holds the rest, as ``spike``, ``pop or glitch``, ``muscle``, ``sustained``
    (over a second) or ``common artefact``.

    Parameters
    ----------
    threshold : float
        The least output of an event's matched filter, over that filter's RMS on background.
        Values below 2.5, which background reaches several times a second, count as 2.5.
    band : (float, float)
        The frequencies, in Hz, that an event may have: within 60 to 550.
    common_share : float or None
        An event on more than this share of the picked channels at once, and on four at least, is
        an artefact. None keeps such events, and makes channels independent of each other.
    epoch : float
        The seconds of recording that share a background spectrum. Its level is followed over 5 s.
    picks : list or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.
    """

    _finds_spikes = True
    _revision = 2

    def __init__(
        self,
        threshold: float = 4.1,
        *,
        band: tuple[float, float] = (80.0, 500.0),
        common_share: float | None = 0.5,
        epoch: float = 60.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.band = band
        self.common_share = common_share
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        check_band("band", self.band, lowest=60)
        check_number("The upper edge of band", self.band[1], at_most=550)
        if self.common_share is not None:
            check_number("common_share", self.common_share, at_least=0, at_most=1)

    def _bands(self) -> Bands:
        return split_band(*self.band)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        x, energy = epoch.unfiltered(), max(self.threshold, _LOWEST_THRESHOLD) ** 2
        signal = whiten(x, epoch.analysed, epoch.sfreq / 2)
        return describe_islands(pursue(signal, energy), signal, x, epoch.bands, energy)

    def _review(self, rows: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
        working = sum(len(spans) > 0 for spans in coverage.spans.values())
        if self.common_share is None or working < _FEWEST_COMMON or rows.empty:
            return rows
        # A spike may well be widespread, with an HFO on it at its source.
        counted = rows[(rows["reason"] != SPIKE) & (rows["kind"] != SPIKE)]
        crowd = _channels_at_once(in_ticks(counted.assign(group=counted["channel"].factorize()[0])))
        common = (crowd >= _FEWEST_COMMON) & (crowd > self.common_share * working)
        rows.loc[counted.index[common], "reason"] = COMMON
        return rows


def _channels_at_once(spans: IntArray) -> IntArray:
    """Return how many channels have a span open at the middle of each, its own included."""
    middles = (spans[:, 0] + spans[:, 1]) // 2
    by_channel = pd.Series(spans[:, 2]).groupby(spans[:, 2]).indices.values()
    merged = np.concatenate(
        [spans[:0, :2], *(intervals.merge(spans[rows, :2]) for rows in by_channel)]
    )
    started, ended = (np.searchsorted(np.sort(edge), middles, side="right") for edge in merged.T)
    return started - ended
