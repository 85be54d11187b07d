"""The frame energy detector."""

from typing import Any

import numpy as np

from ..core.checks import check_number
from ..dsp.energy import mean_plus_sd, span_energies
from ..dsp.responses import BandPass, ButterworthBandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .two_bands import TwoBandDetector


class FrameEnergyDetector(TwoBandDetector):
    """The first stage of Lai et al. (2020): adjacent frames of high energy in each band.

    The paper gives no threshold, and leaves spikes to a small network: follow this detector with
    ``DeepEventClassifier(network="lai")``.

    Parameters
    ----------
    threshold : float
        The SDs above its mean that a frame's energy must exceed.
    ripple_band, fast_ripple_band : (float, float)
        The edges, in Hz, of the fourth-order Butterworth filters.
    frame : float
        The seconds in a frame.
    min_frames : int
        The adjacent frames that an event must have.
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
    Lai D et al. (2020). IEEE Access, doi:10.1109/ACCESS.2020.2978290.
    """

    def __init__(
        self,
        threshold: float = 3.0,
        *,
        ripple_band: tuple[float, float] = (80.0, 250.0),
        fast_ripple_band: tuple[float, float] = (250.0, 500.0),
        frame: float = 0.005,
        min_frames: int = 5,
        epoch: float = 600.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.ripple_band = ripple_band
        self.fast_ripple_band = fast_ripple_band
        self.frame = frame
        self.min_frames = min_frames
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        check_number("frame, in seconds,", self.frame, at_least=0.001, at_most=0.05)
        check_number("min_frames", self.min_frames, at_least=1, whole=True)

    def _filter(self, sfreq: float, low: float, high: float) -> BandPass:
        return ButterworthBandPass(sfreq, low, high)

    def _detect_band(self, epoch: Epoch, kind: str, band: BandPass) -> Spans:
        signal = epoch.filtered(band)
        frames = epoch.analysed.pieces(max(epoch.analysed.samples(self.frame), 1))
        energy = span_energies(signal, frames.start, frames.stop)

        def in_frames(spans: Spans) -> Spans:
            return Spans.of(np.searchsorted(frames.start, spans.bounds), epoch.sfreq)

        level = mean_plus_sd(energy, self.threshold, in_frames(epoch.reference))
        runs = runs_above(energy, level, in_frames(epoch.analysed))
        runs = runs[runs.lengths >= self.min_frames]
        return Spans(frames.start[runs.start], frames.stop[runs.stop - 1], epoch.sfreq)
