"""Patients' wavelet magnitudes, stored so that trying a set of thresholds costs little.

`OutcomeSearch` tries thousands of thresholds on the same signals. So the wavelet transform is
computed once, and only its *excursions* are kept: the spans in which the magnitude is above
`FLOOR`. No threshold that the search tries can find an activity outside them.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import stats

from ..core.channels.labels import ChannelContacts, check_labels
from ..core.context import describe_signals, steps_behind
from ..core.errors import HFOError
from ..core.layout import Layout
from ..core.patient import Patient
from ..core.units import SECONDS_PER_MINUTE
from ..detectors.engine.detections import Detections, select
from ..detectors.wavecluster import WaveclusterDetector, pooled_rms
from ..dsp.array_types import FloatArray, IntArray
from ..dsp.morlet import count_each, excursions
from ..io.signals.raw_layouts import layout_of
from ..io.signals.recordings import open_recordings
from ..io.signals.selection import all_labels
from ..io.signals.signal_link import provenance_of
from .channel_table import channels_of_unknown_resection

#: The lowest threshold that can be tried, as a multiple of the bin's RMS.
FLOOR = 1.0
#: The columns of a table of candidates, each row of which is one set of thresholds.
_LOW, _HIGH, _MIN_DURATION, _MIN_RATE = range(4)
#: U moves in steps, so half a step is added before it is compared with a normal distribution.
_CONTINUITY_CORRECTION = 0.5


@dataclass(frozen=True)
class _Excursions:
    """One recording's excursions in one frequency bin, with the highest peak first."""

    #: The RMS of the bin's magnitude over all channels, which is the unit of the thresholds.
    rms: float
    #: The samples of all excursions, end to end.
    magnitudes: FloatArray
    #: A row for each excursion, which begins with its start and stop in `magnitudes`.
    bounds: np.ndarray
    #: Each excursion's highest magnitude.
    peaks: FloatArray
    #: The seconds between two samples of each excursion.
    sample_periods: FloatArray
    #: Each excursion's place in `ActivityIndex.channels`.
    channels: np.ndarray

    @classmethod
    def of(cls, found: Detections, rms: float, columns: IntArray, sfreq: float) -> Self:
        """Gather the excursions of every piece of signal that the detector measured in a bin."""
        magnitudes = []
        bounds = []
        peaks = []
        n_stored = 0
        for piece in found["piece"]:
            own_magnitudes, own_bounds, own_peaks = excursions(
                piece.amplitude, piece.first, piece.last, FLOOR * rms
            )
            own_bounds[:, :2] += n_stored  # start and stop now count from the first piece
            n_stored += len(own_magnitudes)
            magnitudes.append(own_magnitudes)
            bounds.append(own_bounds)
            peaks.append(own_peaks)

        n_per_piece = [len(own_peaks) for own_peaks in peaks]
        sample_periods = np.repeat([piece.step / sfreq for piece in found["piece"]], n_per_piece)
        channels = np.repeat(columns[found["channel"]].astype(np.int32), n_per_piece)
        all_peaks = np.concatenate(peaks)
        highest_first = np.argsort(-all_peaks, kind="stable")
        return cls(
            rms=rms,
            magnitudes=np.concatenate(magnitudes),
            bounds=np.concatenate(bounds)[highest_first],
            peaks=all_peaks[highest_first],
            sample_periods=sample_periods[highest_first],
            channels=channels[highest_first],
        )

    def add_counts(self, candidates: FloatArray, counts: IntArray) -> None:
        """Add each candidate's activities to `counts`, of shape (candidates, channels)."""
        count_each(
            (self.magnitudes, self.bounds, self.peaks, self.sample_periods, self.channels),
            candidates[:, _LOW] * self.rms,
            candidates[:, _HIGH] * self.rms,
            np.ascontiguousarray(candidates[:, _MIN_DURATION]),
            counts,
        )


class ActivityIndex:
    """One patient's excursions in each recording and bin. It counts as the detector does.

    Its methods take ``candidates``: an array in which each row holds a low threshold, a high
    threshold, a minimum duration in seconds and a minimum rate per minute.

    Attributes
    ----------
    channels : list of str
        The channels of all recordings.
    eligible : array of bool
        True for each channel that has no excluded contact.
    resected : array of bool
        True for each channel whose contacts were all resected.
    minutes : array of shape (recordings, channels)
        The analysed time.
    """

    def __init__(self, sample: Any, detector: WaveclusterDetector) -> None:
        raws = open_recordings(sample)
        self.patient = sample if isinstance(sample, Patient) else Patient()
        self.layout = Layout.joined(map(layout_of, raws.values()))
        check_labels(self.patient, all_labels(raws.values()), self.layout)

        self.channels: list[str] = []
        self._recordings: list[dict[int, _Excursions]] = []
        analysed_times = []
        for name, raw in raws.items():
            found, coverage = detector.measure(name, raw)
            if found is None:
                raise HFOError(f"Nothing of {name} in {self.patient!r} could be analysed.")
            self.channels += [channel for channel in coverage.spans if channel not in self.channels]
            columns = np.array([self.channels.index(channel) for channel in coverage.spans])
            analysed_times.append((columns, coverage.seconds()))
            self._recordings.append(_excursions_by_bin(found, columns, raw.info["sfreq"]))

        self.minutes = np.zeros((len(raws), len(self.channels)))
        for recording, (columns, seconds) in enumerate(analysed_times):
            self.minutes[recording, columns] = np.divide(seconds, SECONDS_PER_MINUTE)

        sampling_rates = [raw.info["sfreq"] for raw in raws.values()]
        steps = [steps_behind(provenance_of(raw), raw) for raw in raws.values()]
        self.context = describe_signals(self.channels, sampling_rates, self.layout, steps)
        contacts = ChannelContacts(self.channels, self.layout)
        excluded = contacts.channels_with(self.patient.excluded)
        resected = contacts.channels_with(self.patient.resected, both=True)
        self.eligible = ~np.isin(self.channels, list(excluded))
        self.resected = np.isin(self.channels, list(resected))
        unknown = channels_of_unknown_resection(contacts, self.patient)
        self._is_judged = ~np.isin(self.channels, list(unknown))

    @property
    def bins(self) -> set[int]:
        """The bins that every recording is sampled fast enough for."""
        return set.intersection(*map(set, self._recordings))

    def of_recordings(self, recordings: slice) -> Self:
        """Return the index of some of the recordings, without copying their magnitudes."""
        other = copy.copy(self)
        other._recordings = self._recordings[recordings]
        other.minutes = self.minutes[recordings]
        return other

    def counts(self, bin: int, candidates: FloatArray, recordings: Sequence[int]) -> IntArray:
        """Return the number of activities, with shape (candidates, channels)."""
        counts = np.zeros((len(candidates), len(self.channels)), np.int64)
        for recording in recordings:
            self._recordings[recording][bin].add_counts(candidates, counts)
        return counts

    def positive(
        self, bin: int, candidates: FloatArray, recording: int | None = None
    ) -> np.ndarray:
        """Return True where an eligible channel's rate is above a candidate's minimum rate."""
        recordings = list(range(len(self._recordings))) if recording is None else [recording]
        minutes = self.minutes[recordings].sum(axis=0)
        count_to_exceed = candidates[:, [_MIN_RATE]] * minutes
        return (self.counts(bin, candidates, recordings) > count_to_exceed) & self.eligible

    def percentages(
        self, bin: int, candidates: FloatArray, recording: int | None = None
    ) -> FloatArray:
        """Return the resected percentage of each candidate's positive channels; NaN with none."""
        positive = self.positive(bin, candidates, recording) & self._is_judged
        n_resected = (positive & self.resected).sum(axis=1)
        with np.errstate(invalid="ignore"):
            return 100 * n_resected / positive.sum(axis=1)


def _excursions_by_bin(
    found: Detections, columns: IntArray, sfreq: float
) -> dict[int, _Excursions]:
    by_bin = {}
    for bin, rms in pooled_rms(found).items():
        in_bin = select(found, found["bin"] == bin)
        by_bin[bin] = _Excursions.of(in_bin, rms, columns, sfreq)
    return by_bin


def compare_groups(percentages: FloatArray, free: np.ndarray) -> dict[str, FloatArray]:
    """Test whether the seizure-free patients have the higher resection percentages.

    Parameters
    ----------
    percentages : array of shape (candidates, patients)
        Each row is tested by itself. A patient with NaN drops out of that row.
    free : array of bool
        True for each patient who is seizure-free.

    Returns
    -------
    dict of array
        For each row: Mann and Whitney's ``u``, which counts the pairs of patients in the wrong
        order; its one-tailed ``p``, by the normal approximation; ``dif_r``, the difference of the
        groups' means; and the groups' sizes, ``n_free`` and ``n_other``.
    """
    of_free = percentages[:, free]
    of_others = percentages[:, ~free]
    n_free = np.isfinite(of_free).sum(axis=1)
    n_other = np.isfinite(of_others).sum(axis=1)

    # A pair counts 1 if the seizure-free patient's percentage is the lower one, and half if tied.
    signs = np.sign(of_others[:, None, :] - of_free[:, :, None])
    u = np.nansum((signs + 1) / 2, axis=(1, 2))

    with np.errstate(divide="ignore", invalid="ignore"):
        expected_u = n_free * n_other / 2
        variance = _variance_of_u(percentages, n_free, n_other)
        z = (u + _CONTINUITY_CORRECTION - expected_u) / np.sqrt(variance)
        p = np.where(variance > 0, stats.norm.cdf(z), 1.0)
        dif_r = np.nansum(of_free, axis=1) / n_free - np.nansum(of_others, axis=1) / n_other
    return {"u": u, "p": p, "dif_r": dif_r, "n_free": n_free, "n_other": n_other}


def _variance_of_u(percentages: FloatArray, n_free: IntArray, n_other: IntArray) -> FloatArray:
    """Return the variance of U when the groups do not differ, with the correction for ties."""
    n = n_free + n_other
    # Each of t tied patients adds t² - 1, which sums to the textbook's t³ - t. NaN equals nothing.
    n_tied = (percentages[:, None, :] == percentages[:, :, None]).sum(axis=2)
    tie_term = np.maximum(n_tied**2 - 1, 0).sum(axis=1)
    return n_free * n_other / 12 * (n + 1 - tie_term / (n * (n - 1)))
