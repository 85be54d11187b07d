"""The base of the detectors that search one wide band, and tell kinds apart afterwards."""

from abc import abstractmethod

import numpy as np

from ..core.checks import check_band
from ..core.events.kinds import BANDS, FAST_RIPPLE, FRANDR, RIPPLE
from ..dsp.compiled import FloatArray, IntArray
from ..dsp.event_spectra import background_spectrum, event_spectra, frequency_grid, peak_frequencies
from ..dsp.faster_part import faster_parts
from ..dsp.responses import BandPass, ChebyshevBandPass
from ..dsp.spans import Spans
from .base import BaseDetector
from .engine.bands import Bands, split_band
from .engine.detections import Detections, detections, with_fast_ripples
from .engine.epoch import Epoch

_BORDER = BANDS[FAST_RIPPLE][0]
# A second oscillation must stand this far above the background (noise does so in about one event
# in a thousand), hold this share of the main one's power, and be this far above the trough between.
_SECOND_OVER_BACKGROUND = 10.0
_SECOND_SHARE = 0.01
_SECOND_OVER_TROUGH = 4.0
_SECOND_RATIO = 1.3  # of the frequencies, which keeps sidelobes out


class SingleBandDetector(BaseDetector):
    """A detector that finds spans in RIPPLELAB's band-passed signal."""

    band: tuple[float, float]

    @abstractmethod
    def _detect_band(self, epoch: Epoch, band: BandPass) -> Spans:
        """Find the events' spans, given the filter to use."""

    @property
    def _margin(self) -> float:
        return ChebyshevBandPass.MARGIN

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_band("band", self.band, lowest=60)

    def _bands(self) -> Bands:
        return split_band(*self.band)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        edges = [edge for band in epoch.bands.values() for edge in band]
        band = ChebyshevBandPass(epoch.sfreq, min(edges), max(edges))
        spans, signal = self._detect_band(epoch, band), epoch.filtered(band)
        freqs = frequency_grid(band.low, band.high)
        spectra = event_spectra(signal, spans, freqs)
        background = background_spectrum(signal, epoch.reference, freqs)
        excess = spectra - background
        peaks = excess.argmax(axis=1)
        amplitude = spans.peak(signal)
        if len(epoch.bands) == 1:
            (kind,) = epoch.bands
            frequency = peak_frequencies(excess, freqs, peaks)
            return detections(spans, kind=kind, peak_frequency=frequency, amplitude=amplitude)

        second = _second_peaks(spectra, background, freqs, peaks)
        both = second >= 0
        kinds = np.where(both, FRANDR, np.where(freqs[peaks] >= _BORDER, FAST_RIPPLE, RIPPLE))
        lower_peaks = np.where(both, np.minimum(peaks, second), peaks)
        frequency = _refined_within_band(excess, freqs, lower_peaks)
        found = detections(spans, kind=kinds, peak_frequency=frequency, amplitude=amplitude)

        fast_frequency = _refined_within_band(excess[both], freqs, np.maximum(peaks, second)[both])
        fast_spans, fast_peaks = faster_parts(signal, spans[both], frequency[both], fast_frequency)
        fast = detections(fast_spans, peak_frequency=fast_frequency, amplitude=fast_peaks)
        return with_fast_ripples(found, both, fast)


def _refined_within_band(spectra: FloatArray, freqs: FloatArray, peaks: IntArray) -> FloatArray:
    """Return the peaks' frequencies. Refining a peak must not carry it into the other band."""
    frequency = peak_frequencies(spectra, freqs, peaks)
    as_ripple = np.minimum(frequency, np.nextafter(_BORDER, 0))
    return np.where(freqs[peaks] >= _BORDER, np.maximum(frequency, _BORDER), as_ripple)


def _second_peaks(
    spectra: FloatArray, background: FloatArray, freqs: FloatArray, peaks: IntArray
) -> IntArray:
    """Return the index of a separate spectral peak in each event's other band, or -1."""
    rows, columns = np.arange(len(spectra)), np.arange(len(freqs))
    relative = spectra / np.maximum(background, np.finfo(np.float32).tiny)
    main = freqs[peaks, None]
    other_band = (freqs >= _BORDER) != (main >= _BORDER)
    apart = np.maximum(freqs / main, main / freqs) >= _SECOND_RATIO
    summit = np.zeros(spectra.shape, bool)
    summit[:, 1:-1] = (spectra[:, 1:-1] > spectra[:, :-2]) & (spectra[:, 1:-1] >= spectra[:, 2:])
    strong = spectra >= _SECOND_SHARE * spectra[rows, peaks, None]
    candidates = np.where(other_band & apart & summit & strong, relative, 0)
    second = candidates.argmax(axis=1)
    low, high = np.minimum(peaks, second), np.maximum(peaks, second)
    between = (columns >= low[:, None]) & (columns <= high[:, None])
    trough = np.where(between, relative, np.inf).min(axis=1)
    height = np.minimum(candidates[rows, second], relative[rows, peaks])
    separate = (height >= _SECOND_OVER_BACKGROUND) & (height >= _SECOND_OVER_TROUGH * trough)
    return np.where(separate, second, -1)
