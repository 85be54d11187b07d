"""One channel's signal as a detector sees it: filtered on request, with its gaps closed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.array_types import FloatArray
from ...dsp.blocks import BlockSpectrum
from ...dsp.responses import BandPass
from ...dsp.spans import Spans
from .bands import Bands
from .planning import EpochBounds

#: Seconds searched past each end of an epoch, so that an event on the border is seen whole.
CONTEXT = 1.0
#: Seconds of zeros between two spans, which no moving window reaches across.
_SEPARATION = 0.25
#: A channel that has signal in less than this share of an epoch's reference, counted against the
#: epoch's own signal, takes its thresholds from the epoch itself.
_LEAST_REFERENCE_SHARE = 0.5

Value = TypeVar("Value")


class EpochSkipped(Exception):
    """Raised by a detector that can set no threshold. The epoch then counts as not analysed."""


@dataclass(frozen=True)
class SignalSpan:
    """Unbroken signal that begins at the recording's sample `start`."""

    start: int
    samples: FloatArray

    @property
    def stop(self) -> int:
        """The recording's sample that follows the span."""
        return self.start + len(self.samples)


Stretch = SignalSpan  # its released name


class Trace:
    """The spans of one channel between two samples, laid end to end with zeros between.

    Each span is filtered alone, so nothing leaks across a gap, and each band only once,
    however many detectors ask for it. Samples are counted in two ways here: from the start of the
    recording, and along the trace, whose arrays hold the spans.
    """

    def __init__(self, spans: Sequence[SignalSpan], start: int, stop: int, sfreq: float) -> None:
        self.sfreq = sfreq
        self._context = round(CONTEXT * sfreq)
        start -= self._context
        stop += self._context
        self.spans = [item for item in spans if item.start < stop and item.stop > start]
        whole = np.array([(item.start, item.stop) for item in self.spans], np.int64)
        #: The recording's samples that are laid out. A filter also sees the rest of each span.
        self.bounds: Intervals = np.clip(whole.reshape(-1, 2), start, stop)

        lengths = np.diff(self.bounds).ravel()
        separation = round(_SEPARATION * sfreq)
        ends = np.cumsum(lengths + separation) - separation
        #: Where those samples lie in the trace.
        self._placed = np.column_stack([ends - lengths, ends])
        #: For each span, what turns a place in the trace into a sample of the recording.
        self._shift = self.bounds[:, 0] - self._placed[:, 0]
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute a value once for all the detectors that share this trace."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def unfiltered(self) -> FloatArray:
        """Return the laid-out signal as it was read, less an offset in each span."""
        out = self._blank()
        for number, (first, last) in enumerate(self._placed):
            start, stop = self._within_span(number)
            out[first:last] = self.spans[number].samples[start:stop]
        return out

    def filtered(self, band: BandPass, quadrature: bool = False) -> FloatArray:
        """Return the laid-out band, or its Hilbert transform."""
        return self.cached((band, quadrature), lambda: self._filter(band, quadrature))

    def _filter(self, band: BandPass, quadrature: bool) -> FloatArray:
        out = self._blank()
        # Filters with the same margin share the forward transforms.
        spectra = self.cached(("spectra", band.margin), lambda: self._spectra(band.margin))
        for spectrum, (first, last) in zip(spectra, self._placed, strict=True):
            spectrum.filter(band, out[first:last], quadrature=quadrature)
        return out

    def _spectra(self, margin: float) -> list[BlockSpectrum]:
        spectra = []
        for number, span in enumerate(self.spans):
            start, stop = self._within_span(number)
            spectra.append(BlockSpectrum(span.samples, start, stop, margin, self.sfreq))
        return spectra

    def place(self, start: int, stop: int) -> Intervals:
        """Return where the recording's samples from `start` to `stop` lie in the trace."""
        parts = intervals.clip(self.bounds, start, stop)
        which = np.searchsorted(self.bounds[:, 0], parts[:, 0], side="right") - 1
        return parts - self._shift[which, None]

    def locate(self, start: NDArray[Any], stop: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the recording's samples for bounds in the trace, each pair cut to one span.

        The bounds may be floats, among which NaN stays NaN.
        """
        which = np.searchsorted(self._placed[:, 1], start, side="right")
        which = np.minimum(which, len(self._placed) - 1)
        first, last = self._placed[which].T
        shift = self._shift[which]
        return np.clip(start, first, last) + shift, np.clip(stop, first, last) + shift

    def epoch(self, bounds: EpochBounds, bands: Bands) -> "Epoch":
        """Return the view of one epoch, with its context."""
        analysed = self.place(bounds.start - self._context, bounds.stop + self._context)
        own = self.place(bounds.start, bounds.stop)
        reference = self.place(bounds.reference_start, bounds.reference_stop)
        if intervals.length(reference) < _LEAST_REFERENCE_SHARE * intervals.length(own):
            reference = own
        extent = slice(int(analysed[0, 0]), int(analysed[-1, 1]))
        return Epoch(
            sfreq=self.sfreq,
            bands=bands,
            analysed=Spans.of(analysed - extent.start, self.sfreq),
            own=Spans.of(own - extent.start, self.sfreq),
            reference=Spans.of(reference - extent.start, self.sfreq),
            trace=self,
            extent=extent,
        )

    def _within_span(self, number: int) -> tuple[int, int]:
        """Return the part of a span that is laid out, counted from the span's start."""
        start, stop = (self.bounds[number] - self.spans[number].start).tolist()
        return start, stop

    def _blank(self) -> FloatArray:
        """Return an array for the trace, with zeros between the spans."""
        length = self._placed[-1, 1]
        if len(self._placed) == 1:
            return np.empty(length, np.float32)
        return np.zeros(length, np.float32)


@dataclass(frozen=True)
class Epoch:
    """What a detector works on. Its arrays are float32 volts, and must not be changed.

    Attributes
    ----------
    sfreq : float
        The sampling rate.
    bands : dict
        The edges of each kind's band, as far as the recording carries it.
    analysed : Spans
        Where the arrays hold signal. Events lie inside these.
    own : Spans
        The same, less the context on each side.
    reference : Spans
        The samples from which thresholds are to be computed.
    trace : Trace
        The channel's signal, which the epoch shares with its neighbours and with other detectors.
    extent : slice
        Where the epoch's arrays lie in the trace.
    """

    sfreq: float
    bands: Bands
    analysed: Spans
    own: Spans
    reference: Spans
    trace: Trace
    extent: slice

    def unfiltered(self) -> FloatArray:
        """Return the signal, less an offset in each span."""
        return self.trace.cached("unfiltered", self.trace.unfiltered)[self.extent]

    def filtered(self, band: BandPass) -> FloatArray:
        """Return the signal through a zero-phase filter."""
        return self.trace.filtered(band)[self.extent]

    def in_recording(
        self, start: NDArray[Any], stop: NDArray[Any]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the recording's samples for spans of the epoch's arrays."""
        return self.trace.locate(start + self.extent.start, stop + self.extent.start)

    def surroundings(self, seconds: float) -> Iterator[tuple[FloatArray, int, int, int]]:
        """Yield each of the epoch's own spans with up to `seconds` of signal on each side.

        With the samples come the start and the stop of the epoch's own among them, and the place
        of that start in the epoch's arrays.
        """
        reach = round(seconds * self.sfreq)
        starts, _ = self.in_recording(self.own.start, self.own.stop)
        for start, (place, end) in zip(starts.tolist(), self.own.bounds.tolist(), strict=True):
            span = next(item for item in reversed(self.trace.spans) if item.start <= start)
            length = end - place
            offset = start - span.start
            before = min(offset, reach)
            samples = span.samples[offset - before : offset + length + reach]
            yield samples, before, before + length, place

    def envelope(self, band: BandPass) -> FloatArray:
        """Return the analytic amplitude of the filtered signal."""
        power = np.square(self.filtered(band))
        power += np.square(self.trace.filtered(band, quadrature=True)[self.extent])
        return np.sqrt(power, out=power)
