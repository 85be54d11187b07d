"""Tuning a detector's threshold against marks, from one pass of the signal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_option
from ..core.errors import ParameterError
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..io.signals.samples import open_recordings
from ..metrics.scores import detection_scores
from .base import BaseDetector, Detector
from .multiband_rms import BAND_THRESHOLDS, MultibandRMSDetector


class _Variants(Detector):
    """One detector at several thresholds, which therefore share their filters."""

    def __init__(self, detector: BaseDetector, parameter: str, thresholds: Sequence[float]) -> None:
        self.detector = detector
        self.parameter = parameter
        self.thresholds = thresholds
        self.picks = detector.picks
        self.n_jobs = detector.n_jobs
        self.buffer_mb = detector.buffer_mb

    def _members(self) -> Sequence[BaseDetector]:
        return [
            clone(self.detector).set_params(**{self.parameter: value}).fit([])
            for value in self.thresholds
        ]

    def each(self, sample: Any) -> list[HFOEvents]:
        raws = open_recordings(sample)
        results = self._search(raws)
        return [
            self._events(
                {name: (rows[i], kept) for name, (rows, kept) in results.items()}, raws, sample
            )
            for i in range(len(self.thresholds))
        ]


@obeys_verbose
def threshold_sweep(
    detector: BaseDetector,
    X: Any,
    marks: Any,
    thresholds: Iterable[float] | None = None,
    *,
    parameter: str = "threshold",
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Score a detector against marks at many thresholds, as Farahmand et al. (2019) tune theirs.

    The signal is read and filtered once. A detection is true if it overlaps a mark. Draw the
    result with `viz.plot_sweep`. The best threshold's scores are optimistic: check it on other
    recordings.

    Parameters
    ----------
    detector : detector
        Any but a union.
    X : Raw, path, BIDSPath or Patient, or a list of them
        The samples.
    marks : HFOEvents or mne.Annotations, or a list with one for each sample
        The truth.
    thresholds : list of float or None
        By default 0 to 10 in steps of 0.5, which suits the detectors that count SDs.
    parameter : str
        The threshold to vary, such as ``"ripple_threshold"``. A sweep of ``"threshold"`` moves all
        bands of a `MultibandRMSDetector`, even those that were given their own.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

    Returns
    -------
    DataFrame
        `metrics.detection_scores` for each ``threshold`` and ``kind``. ``best`` marks each kind's
        row with the largest sensitivity less false-discovery rate.
    """
    if not isinstance(detector, BaseDetector):
        raise ParameterError(f"A sweep takes one detector, and no union; got {detector!r}.")
    names = [name for name in detector.get_params() if name.endswith("threshold")]
    check_option("parameter", parameter, tuple(names))
    if parameter == "threshold" and isinstance(detector, MultibandRMSDetector):
        detector = clone(detector).set_params(**dict.fromkeys(BAND_THRESHOLDS.values()))
    values = list(np.linspace(0, 10, 21).tolist() if thresholds is None else thresholds)
    if not values:
        raise ParameterError("thresholds is empty.")
    variants = _Variants(detector, parameter, values).fit([])
    found = [variants.each(sample) for sample in as_samples(X)]
    scores = [
        detection_scores(marks, events, matching="overlap") for events in zip(*found, strict=True)
    ]
    table = pd.concat(scores, keys=values, names=["threshold"]).reset_index()
    table = table[table["marks"] > 0].reset_index(drop=True)
    gain = table["sensitivity"] - table["fdr"].fillna(0)
    return table.assign(best=table.index.isin(gain.groupby(table["kind"]).idxmax()))
