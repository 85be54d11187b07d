"""The wavecluster detector."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import mne
import numpy as np
import pandas as pd

from ..core.checks import check_number
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.estimators import describe, each_sample
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import kind_at
from ..dsp.compiled import FloatArray
from ..dsp.morlet import CYCLES, WIDTH, magnitudes, runs_between
from ..dsp.spans import Spans
from .base import BaseDetector, Detector
from .engine.bands import Bands, Bandwidth
from .engine.detections import Detections, concatenate, detections
from .engine.epoch import Epoch
from .engine.scan import Scan

#: The frequency of each bin, in Hz.
BINS = 0.94 * 1.2 ** np.arange(37)


class Piece(NamedTuple):
    """One bin's amplitude along a stretch, `step` samples apart, with the epoch's own range."""

    bin: int
    amplitude: FloatArray
    step: float
    first: int
    last: int


class WaveclusterDetector(BaseDetector):
    """Find runs of wavelet magnitude between two levels, in any of 37 bins (Park 2017).

    Magnitudes are divided by their RMS over all picked channels of the recording. Each bin is
    searched alone, so one oscillation may be a row in two neighbouring bins, and there is no
    FRandR. Events have a column ``bin``. Those below 80 Hz have the kind ``slow``, and count in no
    HFO rate. The thresholds are meant to be fitted by `OutcomeSearch`.

    Parameters
    ----------
    threshold, high_threshold : float
        An activity is a run above the first and below the second. A larger burst gives two: its
        rise and its fall.
    freqs : list of float or None
        Frequencies in Hz, each standing for the nearest bin, 0.94 × 1.2^k. By default all bins, as
        far as the recording carries them.
    min_duration : float or None
        The seconds that a run must last. By default four cycles of each bin.
    min_rate : float
        A channel is positive when its activities a minute exceed this; see `positive_channels`.
    epoch : float
        The seconds of recording that are transformed at a time.
    picks : str, list, slice or None
        Names, types or indices of channels. By default the good sEEG, ECoG, DBS and EEG ones.
    n_jobs : int or None
        Threads, over channels. -1 uses all cores.
    buffer_mb : float
        The megabytes of signal to hold at a time.

    References
    ----------
    Park SC (2017). Doctoral thesis, Seoul National University.
    """

    _distinct = ("bin",)
    _joins = False
    #: Once fitted to a recording, the RMS of each bin that it carries; NaN while that is measured.
    _rms: dict[int, float]
    _keeps_pieces = False

    def __init__(
        self,
        threshold: float = 3.0,
        *,
        high_threshold: float = 10.0,
        freqs: Sequence[float] | None = None,
        min_duration: float | None = None,
        min_rate: float = 10.0,
        epoch: float = 300.0,
        picks: Any = None,
        n_jobs: int | None = None,
        buffer_mb: float = 256.0,
    ) -> None:
        self.threshold = threshold
        self.high_threshold = high_threshold
        self.freqs = freqs
        self.min_duration = min_duration
        self.min_rate = min_rate
        self.epoch = epoch
        self.picks = picks
        self.n_jobs = n_jobs
        self.buffer_mb = buffer_mb

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("threshold", self.threshold, at_least=0)
        check_number("high_threshold", self.high_threshold, above=self.threshold)
        check_number("min_rate", self.min_rate, at_least=0)
        if self.min_duration is not None:
            check_number("min_duration, in seconds,", self.min_duration, at_least=0, at_most=15)
        self.bins()

    def bins(self) -> list[int]:
        """Return the numbers of the bins that `freqs` stands for."""
        if self.freqs is None:
            return list(range(len(BINS)))
        if not len(freqs := np.ravel(self.freqs).tolist()):
            raise ParameterError("freqs is empty. Give frequencies in Hz, or None for all bins.")
        for frequency in freqs:
            check_number("Each of freqs", frequency, at_least=0.85, at_most=730)
        return sorted({int(np.abs(np.log(BINS / frequency)).argmin()) for frequency in freqs})

    def _active(self) -> list[int]:
        return list(getattr(self, "_rms", self.bins()))

    @property
    def _margin(self) -> float:
        return max(12 * CYCLES / BINS[self._active()[0]], 2.0)  # the wavelet, and a long run

    def _bands(self) -> Bands:
        freqs = pd.Series(BINS[self._active()])
        by_kind = freqs.groupby(freqs.map(kind_at), sort=False)
        return {kind: (own.min() / 1.2**0.5, own.max() * 1.2**0.5) for kind, own in by_kind}

    def _measuring(self, name: str, raw: mne.io.BaseRaw) -> Self:
        """Return a copy that only measures the bins that a recording carries."""
        limit = Bandwidth.of(raw.info)
        lost = [k for k in self.bins() if BINS[k] * (1 + WIDTH) > limit.ceiling]
        said = f"{limit.cause} is too low for the bins at {listing(BINS[lost].round(), 4)} Hz."
        if below := [k for k in self.bins() if BINS[k] < limit.highpass and k not in lost]:
            removed = f"A high-pass at {limit.highpass:g} Hz removed the bins below it."
            said = f"{said} {removed}" if lost else removed
            lost = sorted(lost + below)
        if lost == self.bins():
            raise HFOError(said)
        if lost:
            warn(f"{name}: {said} They are not analysed.")
        other = copy.copy(self)
        other._rms = {k: np.nan for k in self.bins() if k not in lost}
        return other

    def _fitted_to(self, name: str, raw: mne.io.BaseRaw, runner: Detector) -> Self:
        other = self._measuring(name, raw)
        (found,) = runner._run(f"{name}, first pass", Scan([other], raw, runner.picks))[1].found
        other._rms = pooled_rms(found) if found else dict.fromkeys(other._rms, 1.0)
        return other

    def measure(self, name: str, raw: mne.io.BaseRaw) -> tuple[Detections | None, Coverage]:
        """Return every channel's `Piece` objects, in a column ``piece``, and what was analysed."""
        other = self._measuring(name, raw)
        other._keeps_pieces = True
        scan, findings = self._run(name, Scan([other], raw, self.picks))
        return findings.found[0], self._coverage(name, scan, findings)[1]

    def _pieces(self, epoch: Epoch) -> Iterator[tuple[Piece, int, int]]:
        bins = self._active()
        for x, first, last, place in epoch.surroundings(self._margin):
            for k, (amplitude, step) in zip(
                bins, magnitudes(x, epoch.sfreq, BINS[bins].tolist()), strict=True
            ):
                yield (
                    Piece(k, amplitude, step, *(int(np.ceil(i / step)) for i in (first, last))),
                    first,
                    place,
                )

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        parts = []
        for piece, first, place in self._pieces(epoch):
            frequency, rms = BINS[piece.bin], self._rms[piece.bin]
            if np.isnan(rms):
                own, kept = (
                    piece.amplitude[piece.first : piece.last].astype(float),
                    np.empty(1, object),
                )
                kept[0] = piece if self._keeps_pieces else None
                squares = np.square(own).sum() * piece.step
                here = Spans.of(np.array([place, place + 1]), epoch.sfreq)
                parts.append(
                    detections(
                        here,
                        bin=piece.bin,
                        squares=squares,
                        samples=len(own) * piece.step,
                        piece=kept,
                    )
                )
                continue
            seconds = 4 / frequency if self.min_duration is None else self.min_duration
            levels = self.threshold * rms, self.high_threshold * rms
            start, length, peak = runs_between(
                piece.amplitude,
                piece.first,
                piece.last,
                *levels,
                seconds / (piece.step / epoch.sfreq),
            ).T
            start = np.maximum(start * piece.step, first).astype(np.int64) - first + place
            parts.append(
                detections(
                    Spans(start, start + 1, epoch.sfreq),
                    length=np.maximum(length * piece.step, 1).astype(np.int64),
                    kind=kind_at(frequency),
                    peak_frequency=frequency,
                    amplitude=peak,
                    bin=piece.bin,
                )
            )
        return concatenate(parts)

    def positive_channels(self, events: Any) -> Any:
        """Return, for each sample's events, the channels above `min_rate` in any bin."""

        def names(sample: HFOEvents) -> list[str]:
            counts = (
                sample.to_data_frame().groupby(["channel", "bin"]).size().groupby("channel").max()
            )
            rates = (60 * counts / sample.seconds.groupby("channel").sum()).reindex(sample.channels)
            return rates.index[rates > self.min_rate].tolist()

        return each_sample(names, events)

    def _events(
        self,
        results: Mapping[str, tuple[pd.DataFrame, Coverage]],
        raws: Mapping[Any, mne.io.BaseRaw],
        sample: Any,
    ) -> HFOEvents:
        events = super()._events(results, raws, sample)
        if "bin" not in events.to_data_frame():  # nothing could be analysed
            return events
        seconds = events.seconds.groupby("channel").sum()
        positive = pd.Series(seconds.index.isin(self.positive_channels(events)), seconds.index)
        return events.with_channel_scores(
            {"name": "positive channels", "parameters": {"min_rate": describe(self.min_rate)}},
            "positive",
            positive[seconds > 0],
        )


def pooled_rms(found: Detections) -> dict[int, float]:
    """Return each bin's RMS over all channels, whatever their order."""
    rows = {int(k): found["bin"] == k for k in np.unique(found["bin"])}
    return {
        k: math.sqrt(math.fsum(found["squares"][i]) / max(math.fsum(found["samples"][i]), 1))
        for k, i in rows.items()
    }
