"""The Hilbert envelope detector."""

from typing import Any

from ..core.checks import check_number, check_seconds
from ..core.docs import fill_doc
from ..dsp.energy import mean_plus_sd
from ..dsp.responses import BandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .single_band import SingleBandDetector


@fill_doc
class HilbertDetector(SingleBandDetector):
    r"""The Hilbert envelope detector of Crépon et al. (2010).

    An event is a run of high amplitude in the band-passed signal [1]_. The filter and the defaults
    are those of RIPPLELAB [2]_, which however ends each event one sample early.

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
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    STEDetector : A threshold on the RMS, which also counts each event's peaks.
    MorphologyDetector : A threshold on the envelope that comes from baseline alone.

    Notes
    -----
    The signal is band-passed, without a shift of phase, by a Chebyshev II filter that
    attenuates by 100 dB from 0.5 Hz outside ``band``. With :math:`\mathcal{H}` for the
    Hilbert transform, the envelope of the filtered signal :math:`x` is

    .. math:: A_n = \sqrt{x_n^2 + (\mathcal{H}x)_n^2}.

    With :math:`k` for ``threshold``, and the mean and the SD taken over the epoch, an event is a
    run that lasts longer than ``min_duration``, and in which

    .. math:: A_n > \operatorname{mean}(A) + k \operatorname{SD}(A).

    Runs are not joined. The peaks of an event's spectrum
    then say whether it is a ripple, a fast ripple or both.

    References
    ----------
    .. [1] Crépon B, Navarro V, Hasboun D, et al. (2010). Mapping interictal oscillations greater
       than 200 Hz recorded with intracranial macroelectrodes in human epilepsy. Brain 133:33-45.
    .. [2] %(navarrete_2016)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.HilbertDetector().predict(patient)
    >>> events.to_data_frame()["channel"].unique().tolist()
    ['HL2']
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
        runs = runs_above(envelope, level, epoch.analysed)
        first_to_last_sample = runs.lengths - 1
        return runs[first_to_last_sample > runs.samples(self.min_duration)]
