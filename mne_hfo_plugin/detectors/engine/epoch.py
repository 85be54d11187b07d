"""One channel's signal as a detector sees it: filtered on request, with its gaps closed."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core import intervals
from ...core.intervals import Intervals
from ...dsp.blocks import BlockSpectrum
from ...dsp.compiled import FloatArray, IntArray
from ...dsp.responses import BandPass
from ...dsp.spans import Spans
from .bands import Bands
from .planning import EpochBounds

#: Seconds searched past each end of an epoch, so that an event on the border is seen whole.
CONTEXT = 1.0
#: Seconds of zeros between two stretches, which no moving window reaches across.
_MOAT = 0.25

Value = TypeVar("Value")


class EpochSkipped(Exception):
    """Raised by a detector that can set no threshold. The epoch then counts as not analysed."""


@dataclass(frozen=True)
class Stretch:
    """Unbroken signal that begins at the recording's sample `start`."""

    start: int
    samples: FloatArray


class Trace:
    """The stretches of one channel between two samples, laid end to end with zeros between.

    Each stretch is filtered alone, so nothing leaks across a gap, and each band only once,
    however many detectors ask for it.
    """

    def __init__(self, stretches: Sequence[Stretch], start: int, stop: int, sfreq: float) -> None:
        self.sfreq = sfreq
        self._context = round(CONTEXT * sfreq)
        start, stop = start - self._context, stop + self._context
        self.stretches = [
            item
            for item in stretches
            if item.start < stop and item.start + len(item.samples) > start
        ]
        whole = [(item.start, item.start + len(item.samples)) for item in self.stretches]
        #: The recording's samples that are laid out.
        self.bounds: Intervals = np.clip(np.array(whole, np.int64).reshape(-1, 2), start, stop)
        lengths = np.diff(self.bounds).ravel()
        ends = np.cumsum(lengths + round(_MOAT * sfreq)) - round(_MOAT * sfreq)
        self._placed = np.column_stack([ends - lengths, ends])
        self._shift = self.bounds[:, 0] - self._placed[:, 0]
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute a value once for all the detectors that share this trace."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def unfiltered(self) -> FloatArray:
        """Return the laid-out signal as it was read, less an offset in each stretch."""
        out = self._blank()
        for item, (start, stop), (first, last) in self._pieces():
            out[first:last] = item.samples[start - item.start : stop - item.start]
        return out

    def filtered(self, band: BandPass, quadrature: bool = False) -> FloatArray:
        """Return the laid-out band, or its Hilbert transform."""

        def spectra() -> list[BlockSpectrum]:
            return [
                BlockSpectrum(
                    item.samples,
                    int(start - item.start),
                    int(stop - item.start),
                    band.margin,
                    self.sfreq,
                )
                for item, (start, stop), _ in self._pieces()
            ]

        def compute() -> FloatArray:
            out = self._blank()
            shared = self.cached(("spectra", band.margin), spectra)
            for spectrum, (first, last) in zip(shared, self._placed, strict=True):
                spectrum.filter(band, out[first:last], quadrature=quadrature)
            return out

        return self.cached((band, quadrature), compute)

    def place(self, start: int, stop: int) -> Intervals:
        """Return where the recording's samples from `start` to `stop` lie in the layout."""
        parts = intervals.clip(self.bounds, start, stop)
        which = np.searchsorted(self.bounds[:, 0], parts[:, 0], side="right") - 1
        return parts - self._shift[which, None]

    def locate(self, start: NDArray[Any], stop: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the recording's samples for spans of the layout, each cut to one stretch.

        The spans may be floats, among which NaN stays NaN.
        """
        which = np.minimum(
            np.searchsorted(self._placed[:, 1], start, side="right"), len(self._placed) - 1
        )
        first, last = self._placed[which].T
        shift = self._shift[which]
        return np.clip(start, first, last) + shift, np.clip(stop, first, last) + shift

    def epoch(self, bounds: EpochBounds, bands: Bands) -> "Epoch":
        """Return the view of one epoch, with its context."""
        analysed = self.place(bounds.start - self._context, bounds.stop + self._context)
        own = self.place(bounds.start, bounds.stop)
        reference = self.place(bounds.reference_start, bounds.reference_stop)
        if 2 * intervals.length(reference) < intervals.length(own):  # this channel failed there
            reference = own
        first = int(analysed[0, 0])
        return Epoch(
            self.sfreq,
            bands,
            Spans.of(analysed - first, self.sfreq),
            Spans.of(own - first, self.sfreq),
            Spans.of(reference - first, self.sfreq),
            self,
            slice(first, int(analysed[-1, 1])),
        )

    def _pieces(self) -> "zip[tuple[Stretch, IntArray, IntArray]]":
        return zip(self.stretches, self.bounds, self._placed, strict=True)

    def _blank(self) -> FloatArray:
        make = np.empty if len(self._placed) == 1 else np.zeros
        return make(self._placed[-1, 1], np.float32)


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
    """

    sfreq: float
    bands: Bands
    analysed: Spans
    own: Spans
    reference: Spans
    trace: Trace
    extent: slice

    def unfiltered(self) -> FloatArray:
        """Return the signal, less an offset in each stretch."""
        return self.trace.cached("unfiltered", self.trace.unfiltered)[self.extent]

    def filtered(self, band: BandPass) -> FloatArray:
        """Return the signal through a zero-phase filter."""
        return self.trace.filtered(band)[self.extent]

    def surroundings(self, seconds: float) -> Iterator[tuple[FloatArray, int, int, int]]:
        """Yield each of the epoch's own stretches with up to `seconds` of signal on each side.

        With the samples come the range that is the epoch's own, and where that starts in `own`.
        """
        reach, first = round(seconds * self.sfreq), self.extent.start
        starts, _ = self.trace.locate(self.own.start + first, self.own.stop + first)
        for start, (place, end) in zip(starts.tolist(), self.own.bounds.tolist(), strict=True):
            item = next(item for item in reversed(self.trace.stretches) if item.start <= start)
            before = min(start - item.start, reach)
            samples = item.samples[start - item.start - before :][: before + end - place + reach]
            yield samples, before, before + end - place, place

    def envelope(self, band: BandPass) -> FloatArray:
        """Return the analytic amplitude of the filtered signal."""
        power = np.square(self.filtered(band))
        power += np.square(self.trace.filtered(band, quadrature=True)[self.extent])
        return np.sqrt(power, out=power)
