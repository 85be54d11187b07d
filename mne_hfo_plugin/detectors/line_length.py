"""The short line length detector."""

from typing import Any

import numpy as np

from ..core.checks import check_number, check_seconds
from ..dsp.energy import moving_mean
from ..dsp.responses import BandPass, TiltedBandPass
from ..dsp.spans import Spans, runs_above
from ..dsp.spectral_slope import spectral_slope
from .engine.epoch import Epoch
from .single_band import SingleBandDetector

#: The slope is rounded to this step, so that channels share a few filter responses.
_TILT_STEP = 0.05


class LineLengthDetector(SingleBandDetector):
    """The line length detector of Gardner et al. (2007).

    The band is flattened by the slope of the epoch's spectrum, events included. An event is a run
    in which the mean absolute first difference exceeds a percentile,
    so every channel has some events.

    Parameters
    ----------
    threshold : float
        The percentile of the line length that it must exceed.
    band : (float, float)
        The passband in Hz.
    window : float
        The seconds over which differences are averaged.
    min_duration : float
        Runs must be longer than this many seconds.
    epoch : float
        The seconds of recording that share their slope and threshold.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Gardner AB et al. (2007). Clin Neurophysiol 118:1134-1143.
    """

    _revision = 2

    def __init__(
        self,
        threshold: float = 97.5,
        *,
        band: tuple[float, float] = (80.0, 500.0),
        window: float = 0.005,
        min_duration: float = 0.012,
        epoch: float = 180.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.band = band
        self.window = window
        self.min_duration = min_duration
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold, a percentile,", self.threshold, at_least=0, at_most=100)
        check_seconds(window=self.window, min_duration=self.min_duration)

    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        slope = spectral_slope(epoch.filtered(band), epoch.reference, band.low, band.high)
        tilt = round(-slope / _TILT_STEP) * _TILT_STEP
        flat = epoch.filtered(TiltedBandPass(epoch.sfreq, band.low, band.high, tilt=tilt))
        length = moving_mean(np.diff(flat, prepend=flat[:1]), self.window, epoch.sfreq)
        level = float(np.percentile(epoch.reference.take(length), self.threshold))
        return runs_above(length, level, epoch.analysed).longer_than(self.min_duration)
