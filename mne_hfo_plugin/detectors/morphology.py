"""The Zurich morphology detector."""

from typing import Any

import numpy as np

from ..core import intervals
from ..core.checks import check_number, check_seconds
from ..core.errors import ParameterError
from ..core.events.kinds import RIPPLE
from ..dsp.compiled import FloatArray
from ..dsp.energy import moving_mean
from ..dsp.entropy import stockwell_entropy
from ..dsp.responses import BandPass, EquirippleBandPass
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch
from .two_bands import TwoBandDetector

_FIRST_SECONDS = 60  # that are searched for baseline, unless they hold too little
_ENOUGH_BASELINE, _LEAST_BASELINE = 2.0, 0.1  # s
_BORDER, _SHORTEST_BASELINE = 0.020, 0.010  # s
_WIDENING = 0.99


class MorphologyDetector(TwoBandDetector):
    """The detector of Burnos et al. (2016) and Fedele et al. (2017), which made the Zurich marks.

    Thresholds come from baseline: samples whose Stockwell spectrum is noise-like. An event is a
    run of the smoothed envelope that holds a train of large half-waves. Where an epoch has under
    0.1 s of baseline, all of it stands in.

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
        The half-waves in a row that must exceed `peak_threshold`.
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
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Fedele T et al. (2017). Sci Rep 7:13836.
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
                check_number(f"{name}, in seconds or volts,", value, above=0, at_most=0.25)
        check_number("baseline_amplitude, in volts,", self.baseline_amplitude, above=0, at_most=1)
        check_number("min_half_waves", self.min_half_waves, at_least=0, whole=True)
        check_seconds(min_gap=self.min_gap)

    def _filter(self, sfreq: float, low: float, high: float) -> BandPass:
        return EquirippleBandPass(sfreq, low, high, passes=2)

    def _detect_band(self, epoch: Epoch, kind: str, band: BandPass) -> Spans:
        which = 0 if kind == RIPPLE else 1
        signal = epoch.filtered(band)
        envelope = moving_mean(epoch.envelope(band), self.smoothing[which], epoch.sfreq)
        baseline = self._baseline(epoch, signal, band.low)
        quantile = (self.threshold, self.fast_ripple_threshold)[which]
        level = float(np.quantile(baseline.take(envelope), quantile))
        peak_level = float(np.quantile(baseline.take(signal), self.peak_threshold))
        cores = runs_above(envelope, level, epoch.analysed, inclusive=True)
        spans = runs_above(envelope, _WIDENING * level, epoch.analysed, inclusive=True)
        spans = spans[spans.overlaps(cores.at_least(self.min_duration[which]))]
        spans = spans[spans.peak(envelope) < self.max_amplitude[which]]
        return spans.with_half_waves(signal, self.min_half_waves, peak_level).joined(self.min_gap)

    def _baseline(self, epoch: Epoch, signal: FloatArray, low: float) -> Spans:
        sfreq = epoch.sfreq
        high = min(max(high for _, high in epoch.bands.values()) + 10, sfreq / 2)
        seconds, border = epoch.reference.pieces(round(sfreq)), round(_BORDER * sfreq)
        found = [seconds.bounds[:0]]
        for part in (seconds[:_FIRST_SECONDS], seconds[_FIRST_SECONDS:]):
            if intervals.length(np.concatenate(found)) >= _ENOUGH_BASELINE * sfreq or not len(part):
                break
            rows = part.take(epoch.unfiltered()).reshape(len(part), -1)
            entropy = stockwell_entropy(rows, sfreq, low, high)
            entropy[:, :border] = entropy[:, -border:] = 0
            whole = Spans.of(np.array([0, entropy.size]), sfreq)
            runs = runs_above(entropy.ravel(), self.baseline_entropy, whole)
            runs = Spans.of(part.position(runs.bounds), sfreq).at_least(_SHORTEST_BASELINE)
            found.append(runs[runs.peak(signal) <= self.baseline_amplitude].bounds)
        baseline = Spans.of(np.concatenate(found), sfreq)
        return baseline if baseline.lengths.sum() >= _LEAST_BASELINE * sfreq else epoch.reference
