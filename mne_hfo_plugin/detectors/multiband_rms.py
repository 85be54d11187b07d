"""The multiband RMS detector, with its rejection of spikes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_band, check_flag, check_number, check_option
from ..core.events.kinds import FAST_RIPPLE, RIPPLE
from ..dsp.event_spectra import only_falls
from ..dsp.responses import EquirippleBandPass
from .base import BaseDetector
from .engine.bands import Bands
from .engine.detections import Detections, concatenate
from .engine.epoch import Epoch
from .rms_rule import RMSResult, RMSRule
from .two_bands import describe_bands

GAMMA = "gamma"
#: The parameter that holds each band's own threshold.
BAND_THRESHOLDS = {RIPPLE: "ripple_threshold", FAST_RIPPLE: "fast_ripple_threshold"}


class MultibandRMSDetector(RMSRule, BaseDetector):
    """The detector of Farahmand et al. (2019): an RMS threshold in each band, less the spikes.

    An event is taken for a filtered spike when the gamma band crosses its threshold at the same
    time, and a further test holds. Rejected events are in `HFOEvents.rejected`.

    Parameters
    ----------
    threshold : float
        The SDs above its mean that a band's RMS must exceed.
    ripple_threshold, fast_ripple_threshold : float or None
        The same for one band alone, as `protocols.tune_band_thresholds` finds them. By default
        `threshold`, which the gamma band always uses.
    reject_spikes : bool
        Whether to reject the events that look like filtered spikes.
    spike_rule : {"spectral", "paper"}
        ``spectral``: the event's spectrum falls all through its band, with no peak of its own.
        ``paper``: a gamma candidate with `min_peaks` starts before the ripple, ends after it and
        has more energy, and the ripple holds any fast ripple in the same way. Few spikes ring long
        enough for that.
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
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Farahmand S et al. (2019). bioRxiv, doi:10.1101/680280.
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
            check_band(name, getattr(self, name), lowest=20)

    def _description(self) -> dict[str, Any]:
        # Unset ones are left out, so that results saved by release 0.1 have the same settings.
        description = super()._description()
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
            kind: self._apply_rule(epoch, epoch.filtered(band), self._threshold_of(kind))
            for kind, band in filters.items()
        }
        spike = {kind: np.zeros(len(result.events), bool) for kind, result in found.items()}
        if self.reject_spikes and any(len(result.events) for result in found.values()):
            gamma = epoch.filtered(EquirippleBandPass(epoch.sfreq, *self.gamma_band))
            if self.spike_rule == "spectral":
                transients = self._apply_rms(epoch, gamma, self.threshold).events
                for kind, (events, *_) in found.items():
                    band, edges = epoch.filtered(filters[kind]), epoch.bands[kind]
                    spike[kind] = events.overlaps(transients)
                    if len(near := events[spike[kind]]):
                        spike[kind][spike[kind]] = only_falls(band, near, epoch.reference, *edges)
            elif RIPPLE in found:
                _mark_nested(self._apply_rule(epoch, gamma), found, spike)
        kept = {kind: result.events[~spike[kind]] for kind, result in found.items()}
        spikes = {kind: result.events[spike[kind]] for kind, result in found.items()}
        parts = [describe_bands(epoch, filters, kept)]
        if any(map(len, spikes.values())):
            parts.append(describe_bands(epoch, filters, spikes, "spike"))
        return concatenate(parts)


def _mark_nested(
    gamma: RMSResult, found: Mapping[str, RMSResult], spike: Mapping[str, NDArray[np.bool_]]
) -> None:
    ripples, fast = found[RIPPLE], found.get(FAST_RIPPLE)
    around, _ = ripples.events.overlapping(gamma.events)
    for i in np.flatnonzero(ripples.events.overlaps(gamma.events)).tolist():
        if not _encloses(gamma, around[i], ripples, i):
            continue
        if fast is None:
            spike[RIPPLE][i] = True
            continue
        inner = np.flatnonzero(fast.events.overlaps(ripples.events[i : i + 1])).tolist()
        if all(_encloses(ripples, i, fast, j) for j in inner):
            spike[RIPPLE][i] = spike[FAST_RIPPLE][inner] = True


def _encloses(outer: RMSResult, i: int, inner: RMSResult, j: int) -> bool:
    return bool(
        outer.events.start[i] < inner.events.start[j]
        and inner.events.stop[j] < outer.events.stop[i]
        and _energy(inner, j) < _energy(outer, i)
    )


def _energy(result: RMSResult, i: int) -> float:
    """Return the RMS of an event during the time that it is above the threshold."""
    rms = result.energy[result.events.start[i] : result.events.stop[i]].astype(np.float64)
    return float(np.sqrt(np.mean(rms[rms > result.level] ** 2)))
