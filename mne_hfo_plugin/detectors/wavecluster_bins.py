"""The wavecluster detector's frequency bins, and the first pass, which measures their RMS."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.errors import HFOError, listing, warn
from ..core.events.kinds import kind_at
from ..dsp.array_types import FloatArray
from ..dsp.morlet import CYCLES, WIDTH, magnitudes
from ..dsp.spans import Spans
from .engine.bands import Bands, Bandwidth
from .engine.detections import Detections, concatenate, detections
from .engine.epoch import Epoch

#: The thesis has 37 bins. The first is at 0.94 Hz, and each is 1.2 times the one before.
_BIN_RATIO = 1.2
BINS = 0.94 * _BIN_RATIO ** np.arange(37)

#: The signal on each side of an epoch must hold the slowest wavelet, and a long run that begins in
#: the epoch. It is so many of that wavelet's time SDs, and so many seconds at least.
_MARGIN_SDS = 12
_LEAST_MARGIN = 2.0
#: The frequencies that a message lists.
_LISTED_BINS = 4


class Piece(NamedTuple):
    """One bin's amplitude along an unbroken span of an epoch, and the signal around it.

    Attributes
    ----------
    bin : int
        The bin's number.
    amplitude : array
        The wavelet's magnitude in volts, at every step.
    step : float
        The samples from one step to the next.
    first, last : int
        The start and the stop of the steps that lie in the epoch.
    samples_before : int
        The samples from the first step of `amplitude` to the epoch's first in this span.
    place : int
        Where that sample lies in the epoch's arrays.
    """

    bin: int
    amplitude: FloatArray
    step: float
    first: int
    last: int
    samples_before: int = 0
    place: int = 0


def nearest_bin(frequency: float) -> int:
    """Return the number of the bin that is nearest to a frequency, in octaves."""
    return int(np.abs(np.log(BINS / frequency)).argmin())


def carried_bins(bins: Sequence[int], bandwidth: Bandwidth, name: str) -> list[int]:
    """Return the bins that the recording `name` carries. Warn of the others, or raise if none."""
    too_high = [k for k in bins if BINS[k] * (1 + WIDTH) > bandwidth.ceiling]
    too_low = [k for k in bins if BINS[k] < bandwidth.highpass and k not in too_high]
    carried = [k for k in bins if k not in too_high and k not in too_low]

    causes = []
    if too_high:
        frequencies = listing(BINS[too_high].round(), _LISTED_BINS)
        fault = "ends below" if bandwidth.is_measured else "is too low for"
        causes.append(f"{bandwidth.cause} {fault} the bins at {frequencies} Hz.")
    if too_low:
        causes.append(f"A high-pass at {bandwidth.highpass:g} Hz removed the bins below it.")
    if not carried:
        raise HFOError(" ".join(causes))
    if causes:
        warn(f"{name}: {' '.join(causes)} They are not analysed.")
    return carried


def margin_of(bins: Sequence[int]) -> float:
    """Return the seconds of signal that these bins need on each side of an epoch."""
    return max(_MARGIN_SDS * CYCLES / BINS[min(bins)], _LEAST_MARGIN)


def bands_of(bins: Sequence[int]) -> Bands:
    """Return the band that the bins of each kind cover. A bin reaches half-way to the next."""
    by_kind: dict[str, list[float]] = {}
    for k in bins:
        by_kind.setdefault(kind_at(BINS[k]), []).append(BINS[k])
    half_step = _BIN_RATIO**0.5
    return {
        kind: (min(freqs) / half_step, max(freqs) * half_step) for kind, freqs in by_kind.items()
    }


def pieces(epoch: Epoch, bins: list[int]) -> Iterator[Piece]:
    """Yield the amplitude of each bin along each of an epoch's spans."""
    for samples, start, stop, place in epoch.surroundings(margin_of(bins)):
        by_bin = magnitudes(samples, epoch.sfreq, BINS[bins].tolist())
        for k, (amplitude, step) in zip(bins, by_bin, strict=True):
            first = math.ceil(start / step)
            last = math.ceil(stop / step)
            yield Piece(k, amplitude, step, first, last, samples_before=start, place=place)


@dataclass
class FirstPass:
    """A method for a `Scan` that detects nothing, and gives one row for each `Piece` instead.

    A row has the piece's ``bin``, its number of ``samples`` and the sum of their ``squares``. With
    `keeps_pieces`, its column ``piece`` holds the piece itself.
    """

    bins: list[int]
    epoch: float
    keeps_pieces: bool = False

    _finds_spikes: ClassVar[bool] = False

    @property
    def _margin(self) -> float:
        return margin_of(self.bins)

    def _bands(self) -> Bands:
        return bands_of(self.bins)

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        return concatenate([self._row(piece, epoch.sfreq) for piece in pieces(epoch, self.bins)])

    def _row(self, piece: Piece, sfreq: float) -> Detections:
        in_epoch = piece.amplitude[piece.first : piece.last].astype(float)
        piece_column = np.full(1, None)  # NumPy would take a list of tuples for a table
        if self.keeps_pieces:
            piece_column[0] = piece
        # A scan keeps only the rows that lie in their epoch, so this one is put at its start.
        first_sample = Spans.of(np.array([piece.place, piece.place + 1]), sfreq)
        return detections(
            first_sample,
            bin=piece.bin,
            squares=np.square(in_epoch).sum() * piece.step,
            samples=len(in_epoch) * piece.step,
            piece=piece_column,
        )


def pooled_rms(found: Detections) -> dict[int, float]:
    """Return each bin's RMS over all channels, from the rows of a `FirstPass`."""
    rms = {}
    for k in np.unique(found["bin"]).tolist():
        rows = found["bin"] == k
        # These sums are exact, so the order of the channels cannot change them.
        squares = math.fsum(found["squares"][rows])
        samples = math.fsum(found["samples"][rows])
        rms[k] = math.sqrt(squares / max(samples, 1))
    return rms
