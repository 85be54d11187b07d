"""The wavecluster detector."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import ParameterError
from ..core.estimators import describe, each_element
from ..core.events import HFOEvents
from ..core.events.coverage import Coverage
from ..core.events.kinds import kind_at
from ..core.units import SECONDS_PER_MINUTE
from ..dsp.morlet import runs_between
from ..dsp.spans import Spans
from ..io.signals.selection import pick_channels
from .base import BaseDetector, Detector, analysed_time, run_scan
from .engine.bands import Bands, Bandwidth
from .engine.detections import Detections, concatenate, detections
from .engine.epoch import Epoch
from .engine.scan import Scan
from .wavecluster_bins import (
    BINS,
    FirstPass,
    Piece,
    bands_of,
    carried_bins,
    margin_of,
    nearest_bin,
    pieces,
    pooled_rms,
)

#: Unless `min_duration` is given, a run must last so many cycles of its bin.
_DEFAULT_CYCLES = 4
#: The largest `min_duration`, in seconds.
_LONGEST_MIN_DURATION = 15
#: Hz. The limits of `freqs`, which lie about half a step outside the first and the last bin.
_LOWEST_FREQUENCY = 0.85
_HIGHEST_FREQUENCY = 730


@fill_doc
class WaveclusterDetector(BaseDetector):
    r"""The wavecluster detector of Park (2017), for activity from 1 to 666 Hz.

    An *activity* is a run of wavelet magnitude between two levels, in any of 37 frequency bins
    [1]_. Each bin is searched alone, so one oscillation may be a row in two neighbouring bins, and
    there is no FRandR. Events have a column ``bin``. Those below 80 Hz have the kind ``slow``, and
    count in no HFO rate. The thresholds are meant to be fitted to outcomes, by ``OutcomeSearch``.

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
        A channel is positive when its activities a minute exceed this.
    epoch : float
        The seconds of recording that are transformed at a time.
    %(picks)s
    %(n_jobs)s
    %(buffer_mb)s

    See Also
    --------
    mne_hfo_plugin.OutcomeSearch : Fit the thresholds to the outcomes of surgery.

    Notes
    -----
    Bin :math:`k`, from 0 to 36, has the frequency :math:`f_k = 0.94 \times 1.2^k` Hz. Its
    magnitude is that of the signal :math:`x` through a complex Morlet wavelet with a time SD of
    three cycles, scaled so that a steady sine gives its own amplitude:

    .. math::

        A_k(t) = |(x * \psi_k)(t)|, \qquad
        \psi_k(t) \propto e^{2 \pi i f_k t} \, e^{-t^2 / (2 \sigma_k^2)}, \qquad
        \sigma_k = 3 / f_k.

    A first pass measures :math:`R_k`, the RMS of :math:`A_k` over all picked channels of the
    recording. With :math:`a` for ``threshold`` and :math:`b` for ``high_threshold``, an activity
    is a run that lasts ``min_duration`` at least, and in which

    .. math:: a < A_k(t) / R_k < b.

    A channel is *positive* if its rate of activities in any bin exceeds ``min_rate``. The thesis
    gives that rate per second, which its durations make impossible, so it is read as per minute.

    References
    ----------
    .. [1] %(park_2017)s

    Examples
    --------
    In this simulated patient, the HFOs are on HL2.

    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> detector = hfo.WaveclusterDetector(threshold=5, high_threshold=50, freqs=[130], min_rate=1)
    >>> detector.bins()
    [27]
    >>> detector.positive_channels(detector.predict(patient))
    ['HL2']
    """

    _distinct = ("bin",)
    _joins = False
    #: Each bin that a recording carries, with its RMS. Only the copy from `_fitted_to` has it.
    _rms: dict[int, float]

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
            check_number(
                "min_duration, in seconds,",
                self.min_duration,
                at_least=0,
                at_most=_LONGEST_MIN_DURATION,
            )
        self._check_freqs()

    def _check_freqs(self) -> None:
        if self.freqs is None:
            return
        freqs = np.ravel(self.freqs).tolist()
        if not freqs:
            raise ParameterError("freqs is empty. Give frequencies in Hz, or None for all bins.")
        for frequency in freqs:
            check_number(
                "Each of freqs", frequency, at_least=_LOWEST_FREQUENCY, at_most=_HIGHEST_FREQUENCY
            )

    def bins(self) -> list[int]:
        """Return the numbers of the bins that ``freqs`` stands for.

        Returns
        -------
        list of int
            The numbers, from 0 to 36, in rising order.
        """
        self._check_freqs()
        if self.freqs is None:
            return list(range(len(BINS)))
        return sorted({nearest_bin(frequency) for frequency in np.ravel(self.freqs).tolist()})

    def _searched_bins(self) -> list[int]:
        """Return the bins that were asked for, as far as the recording is known to carry them."""
        return list(self._rms) if hasattr(self, "_rms") else self.bins()

    @property
    def _margin(self) -> float:
        return margin_of(self._searched_bins())

    def _bands(self) -> Bands:
        return bands_of(self._searched_bins())

    def _carried_bins(self, name: str, raw: mne.io.BaseRaw, picks: Any) -> list[int]:
        channels, _ = pick_channels(raw, picks)
        return carried_bins(self.bins(), Bandwidth.measured(raw, channels), name)

    def _fitted_to(self, name: str, raw: mne.io.BaseRaw, runner: Detector) -> Self:
        bins = self._carried_bins(name, raw, runner.picks)
        scan = Scan([FirstPass(bins, self.epoch)], raw, runner.picks)
        (found,) = run_scan(runner, f"{name}, first pass", scan).found
        fitted = copy.copy(self)
        # If nothing could be analysed, the second pass skips everything too, and any RMS will do.
        fitted._rms = pooled_rms(found) if found else dict.fromkeys(bins, 1.0)
        return fitted

    def _detect_epoch(self, epoch: Epoch) -> Detections:
        bins = self._searched_bins()
        return concatenate([self._activities(piece, epoch.sfreq) for piece in pieces(epoch, bins)])

    def _activities(self, piece: Piece, sfreq: float) -> Detections:
        """Return the runs between the two levels that begin in the epoch's part of a piece."""
        frequency = BINS[piece.bin]
        low = self.threshold * self._rms[piece.bin]
        high = self.high_threshold * self._rms[piece.bin]
        seconds = _DEFAULT_CYCLES / frequency if self.min_duration is None else self.min_duration
        least_steps = seconds / (piece.step / sfreq)
        runs = runs_between(piece.amplitude, piece.first, piece.last, low, high, least_steps)
        start_step, n_steps, peak = runs.T

        start_in_piece = np.maximum(start_step * piece.step, piece.samples_before).astype(np.int64)
        start = start_in_piece - piece.samples_before + piece.place
        # A slow activity may end beyond the epoch's arrays, so it has a length and no true stop.
        return detections(
            Spans(start, start + 1, sfreq),
            length=np.maximum(n_steps * piece.step, 1).astype(np.int64),
            kind=kind_at(frequency),
            peak_frequency=frequency,
            amplitude=peak,
            bin=piece.bin,
        )

    def measure(self, name: str, raw: mne.io.BaseRaw) -> tuple[Detections | None, Coverage]:
        """Return a recording's wavelet magnitudes, on which ``OutcomeSearch`` tries thresholds.

        Parameters
        ----------
        name : str
            The recording's name, for warnings and progress.
        raw : mne.io.Raw
            The recording.

        Returns
        -------
        found : dict of arrays, or None
            A row for each unbroken span of each epoch, ``channel`` and ``bin``. The column
            ``piece`` holds its magnitudes. None if nothing could be analysed.
        coverage : Coverage
            What was analysed.
        """
        bins = self._carried_bins(name, raw, self.picks)
        scan = Scan([FirstPass(bins, self.epoch, keeps_pieces=True)], raw, self.picks)
        result = run_scan(self, name, scan)
        _, coverage = analysed_time(self, name, scan, result)
        (found,) = result.found
        return found, coverage

    def positive_channels(self, events: Any) -> Any:
        """Return the channels whose activities a minute exceed ``min_rate`` in any bin.

        Parameters
        ----------
        events : HFOEvents or list of HFOEvents
            What ``predict`` returned.

        Returns
        -------
        list
            The channels' names. A list of events gives one list of names for each.
        """
        return each_element(self._positive_channels, events)

    def _positive_channels(self, events: HFOEvents) -> list[str]:
        counts = events.to_data_frame().groupby(["channel", "bin"]).size()
        highest_counts = counts.groupby("channel").max()
        seconds = events.seconds.groupby("channel").sum()
        rates = (SECONDS_PER_MINUTE * highest_counts / seconds).reindex(events.channels)
        return rates.index[rates > self.min_rate].tolist()

    def _with_channel_scores(self, events: HFOEvents) -> HFOEvents:
        """Note with the events which of the analysed channels are positive."""
        if "bin" not in events.to_data_frame():  # nothing could be analysed
            return events
        seconds = events.seconds.groupby("channel").sum()
        analysed = seconds.index[seconds > 0]
        is_positive = pd.Series(analysed.isin(self.positive_channels(events)), analysed)
        source = {"name": "positive channels", "parameters": {"min_rate": describe(self.min_rate)}}
        return events.with_channel_scores(source, "positive", is_positive)
