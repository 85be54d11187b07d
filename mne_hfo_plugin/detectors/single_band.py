"""The base of the detectors that search one wide band, and tell kinds apart afterwards."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..core.checks import check_band
from ..core.events.kinds import FAST_RIPPLE, FRANDR, RIPPLE
from ..dsp.array_types import FloatArray, IntArray
from ..dsp.event_spectra import background_spectrum, event_spectra, frequency_grid, peak_frequencies
from ..dsp.faster_part import faster_parts
from ..dsp.responses import BandPass, ChebyshevBandPass
from ..dsp.spans import Spans
from .base import BaseDetector
from .engine.bands import FAST_RIPPLES_FROM, Bands, outer_edges, split_band
from .engine.detections import Detections, detections, with_fast_ripples
from .engine.epoch import Epoch

#: Hz. No band may begin lower, since everything that is found in it is reported as an HFO.
_LOWEST_EDGE = 60

#: An event is an FRandR if its spectrum has a second peak in the other band. Both peaks must have
#: this many times the background's power, ...
_PEAK_OVER_BACKGROUND = 10.0
#: ... and this many times the power of the trough between them, each measured over the background.
_PEAK_OVER_TROUGH = 4.0
#: The second must have this share of the main peak's power, ...
_SECOND_PEAK_SHARE = 0.01
#: ... and their frequencies must have this ratio at least, so that it is no sidelobe.
_SECOND_PEAK_RATIO = 1.3
#: Stands for the index of a second peak where there is none.
_NO_PEAK = -1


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
        check_band("band", self.band, lowest=_LOWEST_EDGE)

    def _bands(self) -> Bands:
        return split_band(*self.band)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        band = ChebyshevBandPass(epoch.sfreq, *outer_edges(epoch.bands))
        spans = self._detect_band(epoch, band)
        return _describe(epoch, band, spans)


def _describe(epoch: Epoch, band: BandPass, spans: Spans) -> Detections:
    """Give each span an amplitude, and a kind and a peak frequency from its spectrum."""
    signal = epoch.filtered(band)
    amplitude = spans.peak(signal)
    freqs = frequency_grid(band.low, band.high)
    spectra = event_spectra(signal, spans, freqs)
    background = background_spectrum(signal, epoch.reference, freqs)
    excess = spectra - background
    main_peaks = excess.argmax(axis=1)
    if len(epoch.bands) == 1:
        (kind,) = epoch.bands
        frequency = peak_frequencies(excess, freqs, main_peaks)
        return detections(spans, kind=kind, peak_frequency=frequency, amplitude=amplitude)

    second_peaks = _second_peaks(spectra, background, freqs, main_peaks)
    is_frandr = second_peaks != _NO_PEAK
    kinds = np.where(freqs[main_peaks] >= FAST_RIPPLES_FROM, FAST_RIPPLE, RIPPLE)
    kinds = np.where(is_frandr, FRANDR, kinds)

    # An FRandR's own frequency is that of its ripple, which is the lower of its two peaks.
    own_peaks = np.where(is_frandr, np.minimum(main_peaks, second_peaks), main_peaks)
    frequency = _refined_within_band(excess, freqs, own_peaks)
    found = detections(spans, kind=kinds, peak_frequency=frequency, amplitude=amplitude)

    fast_peaks = np.maximum(main_peaks, second_peaks)[is_frandr]
    fast_frequency = _refined_within_band(excess[is_frandr], freqs, fast_peaks)
    fast_spans, fast_amplitude = faster_parts(
        signal, spans[is_frandr], frequency[is_frandr], fast_frequency
    )
    fast = detections(fast_spans, peak_frequency=fast_frequency, amplitude=fast_amplitude)
    return with_fast_ripples(found, is_frandr, fast)


def _refined_within_band(spectra: FloatArray, freqs: FloatArray, peaks: IntArray) -> FloatArray:
    """Return the peaks' frequencies. Refining a peak must not carry it into the other band."""
    frequency = peak_frequencies(spectra, freqs, peaks)
    as_ripple = np.minimum(frequency, np.nextafter(FAST_RIPPLES_FROM, 0))
    as_fast_ripple = np.maximum(frequency, FAST_RIPPLES_FROM)
    return np.where(freqs[peaks] >= FAST_RIPPLES_FROM, as_fast_ripple, as_ripple)


def _second_peaks(
    spectra: FloatArray, background: FloatArray, freqs: FloatArray, main_peaks: IntArray
) -> IntArray:
    """Return the index of a separate spectral peak in each event's other band, or `_NO_PEAK`."""
    rows = np.arange(len(spectra))
    over_background = spectra / np.maximum(background, np.finfo(np.float32).tiny)
    candidates = np.where(_may_be_second_peak(spectra, freqs, main_peaks), over_background, 0)
    second_peaks = candidates.argmax(axis=1)

    lesser_height = np.minimum(candidates[rows, second_peaks], over_background[rows, main_peaks])
    trough = _lowest_between(over_background, main_peaks, second_peaks)
    is_high = lesser_height >= _PEAK_OVER_BACKGROUND
    is_separate = lesser_height >= _PEAK_OVER_TROUGH * trough
    return np.where(is_high & is_separate, second_peaks, _NO_PEAK)


def _may_be_second_peak(
    spectra: FloatArray, freqs: FloatArray, main_peaks: IntArray
) -> NDArray[np.bool_]:
    """Mark each spectrum's local maxima that are in the other band, far enough and large enough."""
    inner = spectra[:, 1:-1]
    is_local_maximum = np.zeros(spectra.shape, bool)
    is_local_maximum[:, 1:-1] = (inner > spectra[:, :-2]) & (inner >= spectra[:, 2:])

    main_frequency = freqs[main_peaks, None]
    in_other_band = (freqs >= FAST_RIPPLES_FROM) != (main_frequency >= FAST_RIPPLES_FROM)
    is_far = np.maximum(freqs / main_frequency, main_frequency / freqs) >= _SECOND_PEAK_RATIO

    main_power = spectra[np.arange(len(spectra)), main_peaks, None]
    is_large = spectra >= _SECOND_PEAK_SHARE * main_power
    return is_local_maximum & in_other_band & is_far & is_large


def _lowest_between(values: FloatArray, one: IntArray, other: IntArray) -> FloatArray:
    """Return each row's lowest value from one of its columns to the other, both included."""
    columns = np.arange(values.shape[1])
    first = np.minimum(one, other)[:, None]
    last = np.maximum(one, other)[:, None]
    return np.where((columns >= first) & (columns <= last), values, np.inf).min(axis=1)
