"""The short-time energy detector."""

from typing import Any

from ..core.docs import fill_doc
from ..dsp.responses import BandPass
from ..dsp.spans import Spans
from .engine.epoch import Epoch
from .rms_rule import RMSRule
from .single_band import SingleBandDetector


@fill_doc
class STEDetector(RMSRule, SingleBandDetector):
    r"""The short-time energy detector of Staba et al. (2002).

    An event is a run of high RMS in the band-passed signal that holds enough large peaks [1]_.
    The filter and the defaults are those of RIPPLELAB [2]_.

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
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    MultibandRMSDetector : The same rule in each band, with a rejection of spikes.
    UnionDetector : The events of this detector together with those of others.

    Notes
    -----
    The signal is band-passed, without a shift of phase, by a Chebyshev II filter that
    attenuates by 100 dB from 0.5 Hz outside ``band``. The energy of the filtered signal
    :math:`x` is its RMS over a centred window of :math:`2h + 1` samples:

    .. math:: E_n = \sqrt{\frac{1}{2h + 1} \sum_{i=-h}^{h} x_{n+i}^2}.

    With :math:`k` for ``threshold``, and the mean and the SD taken over the epoch, a candidate is
    a run of samples in which

    .. math:: E_n > \operatorname{mean}(E) + k \operatorname{SD}(E).

    Runs longer than ``min_duration`` are kept, and those closer than ``min_gap`` are joined. With
    :math:`p` for ``peak_threshold``, an event must hold ``min_peaks`` local maxima of :math:`|x|`
    above :math:`\operatorname{mean}(|x|) + p \operatorname{SD}(|x|)`. The peaks of its spectrum
    then say whether it is a ripple, a fast ripple or both.

    References
    ----------
    .. [1] Staba RJ, Wilson CL, Bragin A, Fried I, Engel J (2002). Quantitative analysis of
       high-frequency oscillations (80-500 Hz) recorded in human epileptic hippocampus and
       entorhinal cortex. J Neurophysiol 88:1743-1752.
    .. [2] %(navarrete_2016)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.STEDetector(threshold=4).predict(patient)
    >>> events.to_data_frame()["channel"].unique().tolist()
    ['HL2']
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
        signal = epoch.filtered(band)
        candidates = self._runs_of_high_rms(epoch, signal, self.threshold)
        return self._with_enough_peaks(epoch, signal, candidates).events
