"""Patients' wavelet magnitudes, indexed so that a set of thresholds costs little."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import stats

from ..core.channels.labels import ChannelContacts, check_labels
from ..core.context import describe_signals
from ..core.errors import HFOError
from ..core.layout import Layout
from ..core.patient import Patient
from ..detectors.engine.detections import Detections, select
from ..detectors.wavecluster import WaveclusterDetector, pooled_rms
from ..dsp.compiled import FloatArray, IntArray
from ..dsp.morlet import count_each, excursions
from ..io.signals.raw_layouts import layout_of
from ..io.signals.samples import open_recordings
from ..io.signals.selection import all_labels

#: The lowest threshold that can be asked about, in RMS.
FLOOR = 1.0


@dataclass(frozen=True)
class _Bin:
    """One recording's excursions above the floor in one bin, highest first."""

    rms: float
    arrays: tuple[Any, ...]

    @classmethod
    def of(cls, found: Detections, rms: float, columns: IntArray, sfreq: float) -> "_Bin":
        samples, rows, peaks = zip(
            *(excursions(p.amplitude, p.first, p.last, FLOOR * rms) for p in found["piece"]),
            strict=True,
        )
        counts, order = list(map(len, peaks)), np.argsort(-np.concatenate(peaks), kind="stable")
        bounds = np.concatenate(rows)
        bounds[:, :2] += np.repeat(np.cumsum([0, *map(len, samples[:-1])]), counts)[:, None].astype(
            np.int32
        )
        steps = np.repeat([piece.step / sfreq for piece in found["piece"]], counts)
        channels = np.repeat(columns[found["channel"]].astype(np.int32), counts)
        return cls(
            rms,
            (
                np.concatenate(samples),
                bounds[order],
                np.concatenate(peaks)[order],
                steps[order],
                channels[order],
            ),
        )


class ActivityIndex:
    """One patient's magnitudes in each recording and bin. It counts as the detector does.

    Attributes
    ----------
    channels : list of str
        The channels of all recordings.
    eligible, resected : array of bool
        Which have no excluded contact, and which have all their contacts resected.
    minutes : array
        The analysed time, as (recordings, channels).
    """

    def __init__(self, sample: Any, detector: WaveclusterDetector) -> None:
        raws, self.patient = (
            open_recordings(sample),
            sample if isinstance(sample, Patient) else Patient(),
        )
        self.layout = Layout.joined(map(layout_of, raws.values()))
        check_labels(self.patient, all_labels(raws.values()), self.layout)
        places: dict[str, int] = {}
        self._bins: list[dict[int, _Bin]] = []
        seconds = []
        for name, raw in raws.items():
            found, coverage = detector.measure(name, raw)
            if found is None:
                raise HFOError(f"Nothing of {name} in {self.patient!r} could be analysed.")
            columns = np.array(
                [places.setdefault(channel, len(places)) for channel in coverage.spans]
            )
            seconds.append((columns, coverage.seconds()))
            self._bins.append(
                {
                    k: _Bin.of(select(found, found["bin"] == k), rms, columns, raw.info["sfreq"])
                    for k, rms in pooled_rms(found).items()
                }
            )
        self.channels, self.minutes = list(places), np.zeros((len(raws), len(places)))
        for row, (columns, values) in zip(self.minutes, seconds, strict=True):
            row[columns] = np.divide(values, 60)
        self.context = describe_signals(
            self.channels, (raw.info["sfreq"] for raw in raws.values()), self.layout
        )
        known = ChannelContacts(self.channels, self.layout)
        self.eligible = ~np.isin(self.channels, list(known.channels_with(self.patient.excluded)))
        self.resected = np.isin(
            self.channels, list(known.channels_with(self.patient.resected, both=True))
        )

    @property
    def bins(self) -> set[int]:
        """The bins that all the recordings carry."""
        return set.intersection(*map(set, self._bins))

    def of_recordings(self, recordings: slice) -> Self:
        """Return the index of some of the recordings, which shares their magnitudes."""
        other = copy.copy(self)
        other._bins = self._bins[recordings]
        other.minutes = self.minutes[recordings]
        return other

    def counts(self, bin: int, candidates: FloatArray, recordings: Sequence[int]) -> IntArray:
        """Return the activities on each channel, for rows that begin low, high, seconds."""
        out = np.zeros((len(candidates), len(self.channels)), np.int64)
        for item in (self._bins[number][bin] for number in recordings):
            count_each(
                item.arrays,
                candidates[:, 0] * item.rms,
                candidates[:, 1] * item.rms,
                candidates[:, 2].copy(),
                out,
            )
        return out

    def positive(
        self, bin: int, candidates: FloatArray, recording: int | None = None
    ) -> np.ndarray:
        """Return the positive channels, for rows of the four thresholds."""
        recordings = list(range(len(self._bins))) if recording is None else [recording]
        minutes = self.minutes[recordings].sum(axis=0)
        return (
            self.counts(bin, candidates, recordings) > candidates[:, 3:] * minutes
        ) & self.eligible

    def percentages(
        self, bin: int, candidates: FloatArray, recording: int | None = None
    ) -> FloatArray:
        """Return the resected percentage of the positive channels; NaN where there is none."""
        positive = self.positive(bin, candidates, recording)
        with np.errstate(invalid="ignore"):
            return 100 * (positive & self.resected).sum(axis=1) / positive.sum(axis=1)


def compare_groups(percentages: FloatArray, free: np.ndarray) -> dict[str, FloatArray]:
    """Test, for each row of patients' percentages, whether the seizure-free have the higher ones.

    Patients with NaN drop out. ``u`` counts the pairs in the wrong order, ``p`` is Mann and
    Whitney's by the normal approximation, and ``dif_r`` is the difference of the groups' means.
    """
    first, second = percentages[:, free], percentages[:, ~free]
    n1, n2 = (np.isfinite(group).sum(axis=1) for group in (first, second))
    u = ((np.sign(second[:, None] - first[..., None]) + 1) / 2).reshape(len(n1), -1)
    u, n = np.nansum(u, axis=1), n1 + n2
    tied = (percentages[:, None] == percentages[..., None]).sum(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = n1 * n2 / 12 * (n + 1 - np.maximum(tied**2 - 1, 0).sum(axis=1) / (n * (n - 1)))
        p = np.where(variance > 0, stats.norm.cdf((u + 0.5 - n1 * n2 / 2) / np.sqrt(variance)), 1.0)
        dif_r = np.nansum(first, axis=1) / n1 - np.nansum(second, axis=1) / n2
    return {"u": u, "p": p, "dif_r": dif_r, "n_free": n1, "n_other": n2}
