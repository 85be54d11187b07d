"""The short line length detector."""

from typing import Any

import numpy as np

from ..core.checks import check_number, check_seconds
from ..core.docs import fill_doc
from ..dsp.energy import moving_mean
from ..dsp.responses import BandPass, TiltedBandPass
from ..dsp.spans import Spans, runs_above
from ..dsp.spectral_slope import spectral_slope
from .engine.epoch import Epoch
from .single_band import SingleBandDetector

#: The slope is rounded to this step, so that channels share a few filter responses.
_TILT_STEP = 0.05


@fill_doc
class LineLengthDetector(SingleBandDetector):
    r"""The short line length detector of Gardner et al. (2007).

    An event is a run in which the band-passed signal, with its spectrum flattened, changes much
    from sample to sample [1]_. The threshold is a percentile, so every channel has samples above
    it. The filter and the defaults are those of RIPPLELAB [2]_.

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
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    STEDetector : A threshold on the RMS, in SDs above its mean.
    HilbertDetector : A threshold on the envelope, in SDs above its mean.

    Notes
    -----
    The signal is band-passed, without a shift of phase, by a Chebyshev II filter that
    attenuates by 100 dB from 0.5 Hz outside ``band``. A line is fitted to the log
    magnitude of the epoch's mean power spectrum, events included, against the log frequency. Its
    slope :math:`s` is rounded to 0.05, and the band is flattened by a gain in proportion to
    :math:`f^{-s}`. The line length of the flattened signal :math:`y` is a mean over a centred
    window of :math:`2h + 1` samples:

    .. math:: L_n = \frac{1}{2h + 1} \sum_{i=-h}^{h} |y_{n+i} - y_{n+i-1}|.

    An event is a run that lasts longer than ``min_duration``, and in which :math:`L_n` exceeds its
    percentile ``threshold`` over the epoch. The peaks of an event's spectrum
    then say whether it is a ripple, a fast ripple or both.

    References
    ----------
    .. [1] Gardner AB, Worrell GA, Marsh E, Dlugos D, Litt B (2007). Human and automated detection
       of high-frequency oscillations in clinical intracranial EEG recordings. Clin Neurophysiol
       118:1134-1143.
    .. [2] %(navarrete_2016)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.LineLengthDetector().predict(patient)
    >>> events.to_data_frame()["channel"].unique().tolist()
    ['HL2']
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
        flattened = epoch.filtered(TiltedBandPass(epoch.sfreq, band.low, band.high, tilt=tilt))
        differences = np.diff(flattened, prepend=flattened[:1])
        line_length = moving_mean(differences, self.window, epoch.sfreq)  # of absolute values
        level = float(np.percentile(epoch.reference.take(line_length), self.threshold))
        return runs_above(line_length, level, epoch.analysed).longer_than(self.min_duration)
