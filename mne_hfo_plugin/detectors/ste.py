"""The short-time energy detector."""

from typing import Any

from ..dsp.responses import BandPass
from ..dsp.spans import Spans
from .engine.epoch import Epoch
from .rms_rule import RMSRule
from .single_band import SingleBandDetector


class STEDetector(RMSRule, SingleBandDetector):
    """The short-time energy detector of Staba et al. (2002), as RIPPLELAB runs it.

    An event is a run of the band's moving RMS above its mean plus `threshold` SD that holds
    enough large peaks. Its spectrum gives its kind.

    Parameters
    ----------
    threshold : float
        The SDs above its mean that the RMS must exceed.
    band : (float, float)
        The passband in Hz.
    rms_window : float
        The seconds over which the RMS is taken.
    min_duration : float
        Runs must be longer than this many seconds.
    min_gap : float
        Runs less than this many seconds apart are joined.
    min_peaks : int
        The peaks of the rectified signal that an event must hold.
    peak_threshold : float
        The SDs above the rectified signal's mean that those peaks must exceed.
    epoch : float
        The seconds of recording that share their thresholds.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Staba RJ et al. (2002). J Neurophysiol 88:1743-1752.
    """

    def __init__(
        self,
        threshold: float = 5.0,
        *,
        band: tuple[float, float] = (80.0, 500.0),
        rms_window: float = 0.003,
        min_duration: float = 0.006,
        min_gap: float = 0.010,
        min_peaks: int = 6,
        peak_threshold: float = 3.0,
        epoch: float = 600.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.band = band
        self.rms_window = rms_window
        self.min_duration = min_duration
        self.min_gap = min_gap
        self.min_peaks = min_peaks
        self.peak_threshold = peak_threshold
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._check_rule()

    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        return self._apply_rule(epoch, epoch.filtered(band)).events
