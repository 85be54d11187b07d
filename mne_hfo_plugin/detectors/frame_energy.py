"""The frame energy detector."""

from typing import Any

import numpy as np

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..dsp.energy import mean_plus_sd, span_energies
from ..dsp.responses import BandPass, ButterworthBandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .two_bands import TwoBandDetector

#: The limits of `frame`, in seconds. They catch a value that is given in milliseconds.
_SHORTEST_FRAME = 0.001
_LONGEST_FRAME = 0.05


@fill_doc
class FrameEnergyDetector(TwoBandDetector):
    r"""The frame energy detector, which is the first stage of Lai et al. (2020).

    An event is a series of adjacent frames of high energy, in the ripple or the fast ripple band
    [1]_. The paper gives no threshold. It leaves spikes to a small network, so follow this
    detector with ``DeepEventClassifier(network="lai")``.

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
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    mne_hfo_plugin.DeepEventClassifier : The second stage, which tells HFOs from spikes and noise.
    MultibandRMSDetector : A threshold on a moving RMS in each band.

    Notes
    -----
    Each band is filtered forwards and backwards, and cut into consecutive frames of :math:`N`
    samples. The energy of frame :math:`m` of the filtered signal :math:`x` is

    .. math:: E_m = \sum_{i=0}^{N-1} x_{mN+i}^2.

    With :math:`k` for ``threshold``, and the mean and the SD taken over the epoch's frames, an
    event is a run of at least ``min_frames`` frames in which

    .. math:: E_m > \operatorname{mean}(E) + k \operatorname{SD}(E).

    A ripple that overlaps a fast ripple becomes one FRandR.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.FrameEnergyDetector().predict(patient)
    >>> events.to_data_frame()["channel"].unique().tolist()
    ['HL2']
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
        check_number(
            "frame, in seconds,", self.frame, at_least=_SHORTEST_FRAME, at_most=_LONGEST_FRAME
        )
        check_number("min_frames", self.min_frames, at_least=1, whole=True)

    def _filter(self, sfreq: float, low: float, high: float) -> BandPass:
        return ButterworthBandPass(sfreq, low, high)

    def _detect_band(self, epoch: Epoch, kind: str, band: BandPass) -> Spans:
        frame_length = max(epoch.analysed.samples(self.frame), 1)
        frames = epoch.analysed.pieces(frame_length)
        energy = span_energies(epoch.filtered(band), frames.start, frames.stop)
        level = mean_plus_sd(energy, self.threshold, _in_frames(epoch.reference, frames))
        runs = runs_above(energy, level, _in_frames(epoch.analysed, frames))
        runs = runs[runs.lengths >= self.min_frames]
        return _in_samples(runs, frames)


def _in_frames(spans: Spans, frames: Spans) -> Spans:
    """Return, for spans of samples, the numbers of the frames that start in them."""
    return Spans.of(np.searchsorted(frames.start, spans.bounds), spans.sfreq)


def _in_samples(runs: Spans, frames: Spans) -> Spans:
    """Return the samples that runs of frames cover."""
    return Spans(frames.start[runs.start], frames.stop[runs.stop - 1], frames.sfreq)
