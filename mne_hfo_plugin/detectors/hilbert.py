"""The Hilbert envelope detector."""

from typing import Any

from ..core.checks import check_number, check_seconds
from ..dsp.energy import mean_plus_sd
from ..dsp.responses import BandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .single_band import SingleBandDetector


class HilbertDetector(SingleBandDetector):
    """The detector of Crépon et al. (2010), as RIPPLELAB runs it.

    An event is a run of the band's analytic amplitude above its mean plus `threshold` SD.
    RIPPLELAB reports each end one sample early; this does not.

    Parameters
    ----------
    threshold : float
        The SDs above its mean that the amplitude must exceed.
    band : (float, float)
        The passband in Hz.
    min_duration : float
        A run's first and last samples must be more than this many seconds apart.
    epoch : float
        The seconds of recording that share their thresholds. One channel of it is held in memory
        about eight times over, so shorten it at rates above 5 kHz.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Crépon B et al. (2010). Brain 133:33-45.
    """

    def __init__(
        self,
        threshold: float = 5.0,
        *,
        band: tuple[float, float] = (80.0, 500.0),
        min_duration: float = 0.010,
        epoch: float = 3600.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.band = band
        self.min_duration = min_duration
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        check_seconds(min_duration=self.min_duration)

    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        envelope = epoch.envelope(band)
        level = mean_plus_sd(envelope, self.threshold, epoch.reference)
        spans = runs_above(envelope, level, epoch.analysed)
        return spans[spans.lengths - 1 > spans.samples(self.min_duration)]
