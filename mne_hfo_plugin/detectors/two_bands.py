"""One row for each physical event, from detections in the ripple and fast ripple bands."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from ..core.checks import check_band
from ..core.events.kinds import FAST_RIPPLE, FRANDR, RIPPLE
from ..dsp.event_spectra import event_spectra, frequency_grid, peak_frequencies
from ..dsp.responses import BandPass
from ..dsp.spans import Spans
from .base import BaseDetector
from .engine.bands import Bands
from .engine.detections import Detections, concatenate, detections, select, with_fast_ripples
from .engine.epoch import Epoch

#: Hz. No band may begin lower: an equiripple filter needs room for a stopband 10 Hz below it.
LOWEST_EDGE = 20


class TwoBandDetector(BaseDetector):
    """A detector that searches the ripple band and the fast ripple band, each alone."""

    ripple_band: tuple[float, float]
    fast_ripple_band: tuple[float, float]

    @abstractmethod
    def _filter(self, sfreq: float, low: float, high: float) -> BandPass:
        """Return the filter for a band."""

    @abstractmethod
    def _detect_band(self, epoch: Epoch, kind: str, band: BandPass) -> Spans:
        """Find the spans of one kind's events."""

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_band("ripple_band", self.ripple_band, lowest=LOWEST_EDGE)
        check_band("fast_ripple_band", self.fast_ripple_band, lowest=LOWEST_EDGE)

    def _bands(self) -> Bands:
        return {RIPPLE: self.ripple_band, FAST_RIPPLE: self.fast_ripple_band}

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        filters = {kind: self._filter(epoch.sfreq, *band) for kind, band in epoch.bands.items()}
        spans = {kind: self._detect_band(epoch, kind, band) for kind, band in filters.items()}
        return describe_bands(epoch, filters, spans)


def describe_bands(
    epoch: Epoch,
    filters: Mapping[str, BandPass],
    spans: Mapping[str, Spans],
    reason: str | None = None,
) -> Detections:
    """Give each band's spans a kind, a peak frequency and an amplitude.

    A ripple that overlaps a fast ripple is one FRandR, with the ripple's bounds and measures. Its
    ``fast_ripple_`` columns are those of the largest fast ripple that it overlaps.
    """
    found = {
        kind: _measured(epoch, kind, filters[kind], events, reason)
        for kind, events in spans.items()
    }
    if len(found) == 1:
        return next(iter(found.values()))
    ripples = found[RIPPLE]
    fast_ripples = found[FAST_RIPPLE]

    first, after_last = spans[RIPPLE].overlapping(spans[FAST_RIPPLE])
    frandr_rows = np.flatnonzero(after_last > first)
    ripples["kind"][frandr_rows] = FRANDR
    largest = []
    for row in frandr_rows:
        amplitudes = fast_ripples["amplitude"][first[row] : after_last[row]]
        largest.append(first[row] + amplitudes.argmax())

    is_alone = ~spans[FAST_RIPPLE].overlaps(spans[RIPPLE])
    rows = concatenate([ripples, select(fast_ripples, is_alone)])
    return with_fast_ripples(rows, frandr_rows, select(fast_ripples, np.array(largest, int)))


def _measured(
    epoch: Epoch, kind: str, band: BandPass, spans: Spans, reason: str | None
) -> Detections:
    """Return one band's spans with their peak frequencies and amplitudes."""
    signal = epoch.filtered(band)
    freqs = frequency_grid(*epoch.bands[kind])
    spectra = event_spectra(signal, spans, freqs)
    return detections(
        spans,
        kind=kind,
        peak_frequency=peak_frequencies(spectra, freqs, spectra.argmax(axis=1)),
        amplitude=spans.peak(signal),
        reason=reason,
    )
