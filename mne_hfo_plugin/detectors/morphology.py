"""The Zurich morphology detector."""

from typing import Any, NamedTuple

import numpy as np

from ..core.checks import check_number, check_seconds
from ..core.docs import fill_doc
from ..core.errors import ParameterError
from ..core.events.kinds import RIPPLE
from ..dsp.array_types import FloatArray
from ..dsp.energy import moving_mean
from ..dsp.entropy import stockwell_entropy
from ..dsp.responses import BandPass, EquirippleBandPass
from ..dsp.spans import Spans, runs_above
from .engine.bands import outer_edges
from .engine.epoch import Epoch
from .two_bands import TwoBandDetector

#: Baseline is sought in so many seconds at an epoch's start. If they hold fewer seconds of it than
#: `_ENOUGH_BASELINE`, the rest of the epoch is searched too.
_FIRST_SECONDS = 60
_ENOUGH_BASELINE = 2.0
#: With fewer seconds of baseline than this in an epoch, the whole epoch stands in for it.
_LEAST_BASELINE = 0.1
#: Seconds at each end of a transformed second that are ignored, for the transform's edge effects.
_IGNORED_ENDS = 0.020
#: Seconds in the shortest run that counts as baseline.
_SHORTEST_BASELINE = 0.010
#: Hz. The Stockwell spectrum reaches so far above the highest band, to the filter's stopband.
_SPECTRUM_BEYOND_BAND = 10
#: An event is widened to where its envelope falls below this share of the threshold.
_WIDENING = 0.99
#: The largest value of a parameter in seconds or volts. It catches milliseconds and microvolts.
_LARGEST_IN_SI_UNITS = 0.25


class _BandSettings(NamedTuple):
    """The parameters that differ between ripples and fast ripples, for one of the two."""

    quantile: float
    smoothing: float
    min_duration: float
    max_amplitude: float


@fill_doc
class MorphologyDetector(TwoBandDetector):
    r"""The morphology detector, which made the marks of the Zurich data set.

    An event is a run of high envelope that holds a train of large half-waves. The thresholds come
    from *baseline*: the samples whose spectrum is noise-like. The method is that of Burnos et al.
    (2016), as Fedele et al. used it [1]_.

    Parameters
    ----------
    threshold, fast_ripple_threshold : float
        The baseline's quantile that the envelope must reach, for ripples and for fast ripples.
    ripple_band, fast_ripple_band : (float, float)
        The passbands in Hz. Stopbands begin 10 Hz outside them.
    smoothing, min_duration : (float, float)
        For ripples and fast ripples, the seconds of the envelope's moving mean and of the
        shortest event.
    max_amplitude : (float, float)
        For ripples and fast ripples, the envelope in volts from which an event is dropped.
    min_half_waves : int
        The half-waves in a row that must exceed ``peak_threshold``.
    peak_threshold : float
        That level, as a quantile of the baseline's signed signal.
    min_gap : float
        Events less than this many seconds apart are joined.
    baseline_entropy : float
        The share of the highest possible entropy that baseline exceeds.
    baseline_amplitude : float
        The volts within which the filtered baseline stays.
    epoch : float
        The seconds of recording that share their thresholds.
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    HilbertDetector : A threshold on the envelope that comes from the whole epoch.
    mne_hfo_plugin.HFOArea : The channels with the highest rates, as that study chose them.

    Notes
    -----
    Each band is filtered forwards and backwards by an equiripple FIR filter. :math:`x` is the
    filtered signal, and :math:`A` is the moving mean of its analytic amplitude.

    Each second of unfiltered signal has a Stockwell transform :math:`S`, at the :math:`N`
    frequencies 1 Hz apart from the band's lower edge to 10 Hz above the highest band. One
    frequency in ten is computed, and stands for its neighbours. A sample's entropy, as a share of
    the highest possible, is

    .. math::

        H_n = -\frac{1}{\ln N} \sum_f p_{nf} \ln p_{nf},
        \qquad p_{nf} = |S_{nf}|^2 \Big/ \sum_g |S_{ng}|^2.

    Baseline consists of the runs of at least 10 ms in which :math:`H_n` exceeds
    ``baseline_entropy`` and :math:`|x_n|` stays within ``baseline_amplitude``. It is sought in the
    epoch's first 60 s, and in the rest if those hold under 2 s of it. With under 0.1 s of
    baseline, the whole epoch stands in. With :math:`Q_q` for a quantile over the baseline,
    :math:`q` for the band's threshold and :math:`r` for ``peak_threshold``, the two levels are

    .. math:: T = Q_q(A), \qquad P = Q_r(x).

    An event is a run of :math:`A_n \ge T` for at least ``min_duration``, widened to where
    :math:`A_n` falls below :math:`0.99\,T`. It must stay under ``max_amplitude``, and hold
    ``min_half_waves`` half-waves in a row whose peaks exceed :math:`P` in size. Events closer than
    ``min_gap`` are joined, and a ripple that overlaps a fast ripple becomes one FRandR.

    Baseline favours quiet moments, so even plain noise gives events.

    References
    ----------
    .. [1] %(fedele_2017)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.MorphologyDetector(picks=["HL2"]).predict(patient)
    >>> frequency = events.query("kind == 'ripple'").to_data_frame()["peak_frequency"]
    >>> len(frequency) > 0 and bool(frequency.between(80, 240).all())
    True
    """

    def __init__(
        self,
        threshold: float = 0.95,
        *,
        fast_ripple_threshold: float = 0.70,
        ripple_band: tuple[float, float] = (80.0, 240.0),
        fast_ripple_band: tuple[float, float] = (250.0, 490.0),
        smoothing: tuple[float, float] = (0.0125, 0.004),
        min_duration: tuple[float, float] = (0.020, 0.010),
        max_amplitude: tuple[float, float] = (30e-6, 20e-6),
        min_half_waves: int = 6,
        peak_threshold: float = 0.99,
        min_gap: float = 0.020,
        baseline_entropy: float = 0.9,
        baseline_amplitude: float = 10e-6,
        epoch: float = 300.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.fast_ripple_threshold = fast_ripple_threshold
        self.ripple_band = ripple_band
        self.fast_ripple_band = fast_ripple_band
        self.smoothing = smoothing
        self.min_duration = min_duration
        self.max_amplitude = max_amplitude
        self.min_half_waves = min_half_waves
        self.peak_threshold = peak_threshold
        self.min_gap = min_gap
        self.baseline_entropy = baseline_entropy
        self.baseline_amplitude = baseline_amplitude
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for name in ("threshold", "fast_ripple_threshold", "peak_threshold", "baseline_entropy"):
            check_number(name, getattr(self, name), at_least=0, at_most=1)
        for name in ("smoothing", "min_duration", "max_amplitude"):
            pair = getattr(self, name)
            if np.shape(pair) != (2,):
                raise ParameterError(f"{name} must be (ripple, fast ripple); got {pair!r}.")
            for value in pair:
                check_number(
                    f"{name}, in seconds or volts,", value, above=0, at_most=_LARGEST_IN_SI_UNITS
                )
        check_number("baseline_amplitude, in volts,", self.baseline_amplitude, above=0, at_most=1)
        check_number("min_half_waves", self.min_half_waves, at_least=0, whole=True)
        check_seconds(min_gap=self.min_gap)

    def _filter(self, sfreq: float, low: float, high: float) -> BandPass:
        return EquirippleBandPass(sfreq, low, high, passes=2)

    def _detect_band(self, epoch: Epoch, kind: str, band: BandPass) -> Spans:
        settings = self._settings(kind)
        signal = epoch.filtered(band)
        envelope = moving_mean(epoch.envelope(band), settings.smoothing, epoch.sfreq)

        baseline = self._baseline(epoch, signal, band.low)
        level = float(np.quantile(baseline.take(envelope), settings.quantile))
        peak_level = float(np.quantile(baseline.take(signal), self.peak_threshold))

        runs = runs_above(envelope, level, epoch.analysed, inclusive=True)
        runs = runs.at_least(settings.min_duration)
        widened = runs_above(envelope, _WIDENING * level, epoch.analysed, inclusive=True)
        events = widened[widened.overlaps(runs)]
        events = events[events.peak(envelope) < settings.max_amplitude]
        events = events.with_half_waves(signal, self.min_half_waves, peak_level)
        return events.joined(self.min_gap)

    def _settings(self, kind: str) -> _BandSettings:
        place_in_pair = 0 if kind == RIPPLE else 1
        return _BandSettings(
            quantile=self.threshold if kind == RIPPLE else self.fast_ripple_threshold,
            smoothing=self.smoothing[place_in_pair],
            min_duration=self.min_duration[place_in_pair],
            max_amplitude=self.max_amplitude[place_in_pair],
        )

    def _baseline(self, epoch: Epoch, signal: FloatArray, low: float) -> Spans:
        """Return the samples that set the thresholds of the band that begins at `low` Hz."""
        seconds = epoch.reference.pieces(round(epoch.sfreq))
        baseline = self._baseline_in(seconds[:_FIRST_SECONDS], epoch, signal, low)
        if baseline.lengths.sum() < _ENOUGH_BASELINE * epoch.sfreq:
            later = self._baseline_in(seconds[_FIRST_SECONDS:], epoch, signal, low)
            baseline = Spans.of(np.concatenate([baseline.bounds, later.bounds]), epoch.sfreq)
        if baseline.lengths.sum() < _LEAST_BASELINE * epoch.sfreq:
            return epoch.reference
        return baseline

    def _baseline_in(self, seconds: Spans, epoch: Epoch, signal: FloatArray, low: float) -> Spans:
        """Return the noise-like runs of small amplitude within some spans of one second."""
        if not len(seconds):
            return seconds
        sfreq = epoch.sfreq
        _, highest = outer_edges(epoch.bands)
        high = min(highest + _SPECTRUM_BEYOND_BAND, sfreq / 2)
        rows = seconds.take(epoch.unfiltered()).reshape(len(seconds), -1)
        entropy = stockwell_entropy(rows, sfreq, low, high)
        ignored = round(_IGNORED_ENDS * sfreq)
        entropy[:, :ignored] = 0
        entropy[:, -ignored:] = 0

        # Runs are found along the seconds laid end to end, and then put back in their places.
        everywhere = Spans.of(np.array([0, entropy.size]), sfreq)
        runs = runs_above(entropy.ravel(), self.baseline_entropy, everywhere)
        runs = Spans.of(seconds.position(runs.bounds), sfreq).at_least(_SHORTEST_BASELINE)
        return runs[runs.peak(signal) <= self.baseline_amplitude]
