"""Staba's rule on a band's moving RMS, which two detectors apply."""

from typing import NamedTuple

from ..core.checks import check_number, check_seconds
from ..dsp.compiled import FloatArray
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

    def _apply_rms(self, epoch: Epoch, band: FloatArray, threshold: float) -> RMSResult:
        energy = moving_rms(band, self.rms_window, epoch.sfreq)
        level = mean_plus_sd(energy, threshold, epoch.reference)
        spans = runs_above(energy, level, epoch.analysed)
        return RMSResult(spans.longer_than(self.min_duration).joined(self.min_gap), energy, level)

    def _apply_rule(
        self, epoch: Epoch, band: FloatArray, threshold: float | None = None
    ) -> RMSResult:
        threshold = self.threshold if threshold is None else threshold
        spans, energy, level = self._apply_rms(epoch, band, threshold)
        peak_level = mean_plus_sd(band, self.peak_threshold, epoch.reference)
        return RMSResult(spans.with_peaks(band, self.min_peaks, peak_level), energy, level)
