"""Staba's rule on a band's moving RMS, which two detectors apply."""

from typing import NamedTuple

from ..core.checks import check_number, check_seconds
from ..dsp.array_types import FloatArray
from ..dsp.energy import mean_plus_sd, moving_rms
from ..dsp.spans import Spans, runs_above
from .engine.epoch import Epoch


class RMSResult(NamedTuple):
    """The events of one band, with the RMS and the level that it crossed."""

    events: Spans
    energy: FloatArray
    level: float


class RMSRule:
    """A mixin for detectors that store the rule's parameters."""

    threshold: float
    rms_window: float
    min_duration: float
    min_gap: float
    min_peaks: int
    peak_threshold: float

    def _check_rule(self) -> None:
        check_number("threshold", self.threshold, at_least=0)
        check_number("peak_threshold", self.peak_threshold, at_least=0)
        check_number("min_peaks", self.min_peaks, at_least=0, whole=True)
        check_seconds(
            rms_window=self.rms_window, min_duration=self.min_duration, min_gap=self.min_gap
        )

    def _runs_of_high_rms(self, epoch: Epoch, signal: FloatArray, threshold: float) -> RMSResult:
        """Find where a band-passed signal's RMS stays `threshold` SD above its mean."""
        energy = moving_rms(signal, self.rms_window, epoch.sfreq)
        level = mean_plus_sd(energy, threshold, epoch.reference)
        runs = runs_above(energy, level, epoch.analysed)
        runs = runs.longer_than(self.min_duration).joined(self.min_gap)
        return RMSResult(runs, energy, level)

    def _with_enough_peaks(self, epoch: Epoch, signal: FloatArray, runs: RMSResult) -> RMSResult:
        """Keep the runs in which the rectified signal has enough large peaks."""
        peak_level = mean_plus_sd(signal, self.peak_threshold, epoch.reference)
        return runs._replace(events=runs.events.with_peaks(signal, self.min_peaks, peak_level))
