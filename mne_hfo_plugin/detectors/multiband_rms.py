"""The multiband RMS detector, with its rejection of spikes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_band, check_flag, check_number, check_option
from ..core.docs import fill_doc
from ..core.events.kinds import FAST_RIPPLE, RIPPLE, SPIKE
from ..dsp.event_spectra import only_falls
from ..dsp.responses import BandPass, EquirippleBandPass
from ..dsp.spans import Spans
from .base import BaseDetector
from .engine.bands import Bands
from .engine.detections import Detections, concatenate
from .engine.epoch import Epoch
from .rms_rule import RMSResult, RMSRule
from .two_bands import LOWEST_EDGE, describe_bands

GAMMA = "gamma"
#: The parameter that holds each band's own threshold.
BAND_THRESHOLDS = {RIPPLE: "ripple_threshold", FAST_RIPPLE: "fast_ripple_threshold"}

#: For each kind, which of its events are filtered spikes.
_SpikeMasks = dict[str, NDArray[np.bool_]]


@fill_doc
class MultibandRMSDetector(RMSRule, BaseDetector):
    r"""The multiband RMS detector of Farahmand et al. (2019), which rejects spikes.

    An event is a run of high RMS, in the ripple or the fast ripple band, that holds enough large
    peaks [1]_. A filter turns a spike into a false oscillation in every band. So an event is
    rejected if the gamma band crosses its threshold at the same time, and ``spike_rule`` holds.
    Rejected events are in ``HFOEvents.rejected``.

    Parameters
    ----------
    threshold : float
        The SDs above its mean that a band's RMS must exceed.
    ripple_threshold, fast_ripple_threshold : float or None
        The same for one band alone, as ``protocols.tune_band_thresholds`` finds them. By default
        ``threshold``, which the gamma band always uses.
    reject_spikes : bool
        Whether to reject the events that look like filtered spikes.
    spike_rule : {"spectral", "paper"}
        ``spectral``: the event's spectrum falls all through its band, with no peak of its own.
        ``paper``: a gamma candidate with ``min_peaks`` starts before the ripple, ends after it
        and has more energy, and the ripple holds any fast ripple in the same way. Few spikes ring
        long enough for that.
    gamma_band, ripple_band, fast_ripple_band : (float, float)
        The passbands in Hz. Stopbands begin 10 Hz outside them.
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
    STEDetector : The same rule in one wide band.
    threshold_sweep : Tune a threshold against marks, as the paper does.

    Notes
    -----
    Each band is filtered, without a shift of phase, by an equiripple FIR filter with a stopband of
    60 dB. The energy of the filtered signal :math:`x` is its RMS over a centred window of
    :math:`2h + 1` samples:

    .. math:: E_n = \sqrt{\frac{1}{2h + 1} \sum_{i=-h}^{h} x_{n+i}^2}.

    With :math:`k` for the band's threshold, and the mean and the SD taken over the epoch, a
    candidate is a run of samples in which

    .. math:: E_n > \operatorname{mean}(E) + k \operatorname{SD}(E).

    Runs longer than ``min_duration`` are kept, and those closer than ``min_gap`` are joined. With
    :math:`p` for ``peak_threshold``, an event must hold ``min_peaks`` local maxima of :math:`|x|`
    above :math:`\operatorname{mean}(|x|) + p \operatorname{SD}(|x|)`.

    The paper's rule rejects a ripple :math:`R`, with each fast ripple :math:`F` that it overlaps,
    if a gamma event :math:`G` has the starts :math:`s`, the ends :math:`e` and the energies
    :math:`\bar{E}`, each the RMS of :math:`E_n` while it is above its threshold, in the order

    .. math::

        s_G < s_R < s_F, \qquad e_F < e_R < e_G, \qquad \bar{E}_F < \bar{E}_R < \bar{E}_G.

    The default rule, ``spectral``, is not the paper's. It rejects an event that overlaps a gamma
    candidate, with any number of peaks, unless the event's spectrum rises somewhere in its band.
    A rise counts if it doubles the power, reaches a thirtieth of the highest power, and adds three
    times the background's amplitude.

    Of the events that remain, a ripple that overlaps a fast ripple becomes one FRandR.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> events = hfo.MultibandRMSDetector().predict(patient)
    >>> events.to_data_frame()["channel"].unique().tolist()
    ['HL2']
    """

    def __init__(
        self,
        threshold: float = 5.0,
        *,
        ripple_threshold: float | None = None,
        fast_ripple_threshold: float | None = None,
        reject_spikes: bool = True,
        spike_rule: str = "spectral",
        gamma_band: tuple[float, float] = (40.0, 70.0),
        ripple_band: tuple[float, float] = (80.0, 240.0),
        fast_ripple_band: tuple[float, float] = (250.0, 490.0),
        rms_window: float = 0.002,
        min_duration: float = 0.006,
        min_gap: float = 0.010,
        min_peaks: int = 6,
        peak_threshold: float = 3.0,
        epoch: float = 300.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.ripple_threshold = ripple_threshold
        self.fast_ripple_threshold = fast_ripple_threshold
        self.reject_spikes = reject_spikes
        self.spike_rule = spike_rule
        self.gamma_band = gamma_band
        self.ripple_band = ripple_band
        self.fast_ripple_band = fast_ripple_band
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
        for kind, name in BAND_THRESHOLDS.items():
            check_number(name, self._threshold_of(kind), at_least=0)
        check_flag("reject_spikes", self.reject_spikes)
        check_option("spike_rule", self.spike_rule, ("spectral", "paper"))
        for name in ("gamma_band", "ripple_band", "fast_ripple_band"):
            check_band(name, getattr(self, name), lowest=LOWEST_EDGE)

    def description(self) -> dict[str, Any]:
        """Return what is saved of the detector with its events.

        Returns
        -------
        dict
            Its ``name`` and ``parameters``, without the bands' own thresholds that are not set.
        """
        # Results that release 0.1 saved then have the same settings.
        description = super().description()
        for name in BAND_THRESHOLDS.values():
            if getattr(self, name) is None:
                description["parameters"].pop(name, None)
        return description

    def _threshold_of(self, band: str) -> float:
        own = None if band == GAMMA else getattr(self, BAND_THRESHOLDS[band])
        return self.threshold if own is None else own

    def _bands(self) -> Bands:
        return {RIPPLE: self.ripple_band, FAST_RIPPLE: self.fast_ripple_band}

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        filters = {
            kind: EquirippleBandPass(epoch.sfreq, *band) for kind, band in epoch.bands.items()
        }
        found = {
            kind: self._events_in(epoch, band, self._threshold_of(kind))
            for kind, band in filters.items()
        }
        is_spike = self._spikes_among(epoch, filters, found)

        kept = {kind: result.events[~is_spike[kind]] for kind, result in found.items()}
        parts = [describe_bands(epoch, filters, kept)]
        if any(mask.any() for mask in is_spike.values()):
            rejected = {kind: result.events[is_spike[kind]] for kind, result in found.items()}
            parts.append(describe_bands(epoch, filters, rejected, reason=SPIKE))
        return concatenate(parts)

    def _events_in(self, epoch: Epoch, band: BandPass, threshold: float) -> RMSResult:
        signal = epoch.filtered(band)
        candidates = self._runs_of_high_rms(epoch, signal, threshold)
        return self._with_enough_peaks(epoch, signal, candidates)

    def _spikes_among(
        self, epoch: Epoch, filters: Mapping[str, BandPass], found: Mapping[str, RMSResult]
    ) -> _SpikeMasks:
        has_events = any(len(result.events) for result in found.values())
        if not self.reject_spikes or not has_events:
            return _no_spikes(found)
        gamma_band = EquirippleBandPass(epoch.sfreq, *self.gamma_band)
        if self.spike_rule == "paper":
            return _spikes_by_nesting(self._events_in(epoch, gamma_band, self.threshold), found)
        gamma = self._runs_of_high_rms(epoch, epoch.filtered(gamma_band), self.threshold)
        return {
            kind: _spikes_by_spectrum(epoch, filters[kind], result.events, gamma.events)
            for kind, result in found.items()
        }


def _no_spikes(found: Mapping[str, RMSResult]) -> _SpikeMasks:
    return {kind: np.zeros(len(result.events), bool) for kind, result in found.items()}


def _spikes_by_spectrum(
    epoch: Epoch, band: BandPass, events: Spans, gamma_runs: Spans
) -> NDArray[np.bool_]:
    """Mark the events that overlap a gamma run, and whose spectrum has no peak of its own."""
    is_spike = np.zeros(len(events), bool)
    with_gamma = events.overlaps(gamma_runs)
    if with_gamma.any():
        signal = epoch.filtered(band)
        suspects = events[with_gamma]
        is_spike[with_gamma] = only_falls(signal, suspects, epoch.reference, band.low, band.high)
    return is_spike


def _spikes_by_nesting(gamma: RMSResult, found: Mapping[str, RMSResult]) -> _SpikeMasks:
    """Mark the ripples that a gamma event encloses and that enclose all their fast ripples.

    Those fast ripples are marked too. This is the paper's rule.
    """
    is_spike = _no_spikes(found)
    if RIPPLE not in found:
        return is_spike
    ripples = found[RIPPLE]
    fast_ripples = found.get(FAST_RIPPLE)
    first_gamma, _ = ripples.events.overlapping(gamma.events)
    with_gamma = ripples.events.overlaps(gamma.events)
    for ripple in np.flatnonzero(with_gamma).tolist():
        if not _encloses(gamma, first_gamma[ripple], ripples, ripple):
            continue
        if fast_ripples is None:
            is_spike[RIPPLE][ripple] = True
            continue
        in_ripple = fast_ripples.events.overlaps(ripples.events[ripple : ripple + 1])
        numbers = np.flatnonzero(in_ripple).tolist()
        if all(_encloses(ripples, ripple, fast_ripples, fast) for fast in numbers):
            is_spike[RIPPLE][ripple] = True
            is_spike[FAST_RIPPLE][in_ripple] = True
    return is_spike


def _encloses(outer: RMSResult, outer_number: int, inner: RMSResult, inner_number: int) -> bool:
    """Say whether one event starts before another, ends after it, and has more energy."""
    return bool(
        outer.events.start[outer_number] < inner.events.start[inner_number]
        and inner.events.stop[inner_number] < outer.events.stop[outer_number]
        and _energy(inner, inner_number) < _energy(outer, outer_number)
    )


def _energy(result: RMSResult, number: int) -> float:
    """Return the RMS of an event during the time that it is above the threshold."""
    start = result.events.start[number]
    stop = result.events.stop[number]
    rms = result.energy[start:stop].astype(np.float64)
    above = rms[rms > result.level]
    return float(np.sqrt(np.mean(above**2)))
