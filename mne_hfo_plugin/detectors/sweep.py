"""Tuning a detector's threshold against marks, from one pass of the signal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import ParameterError
from ..core.estimators import as_elements
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..io.signals.recordings import open_recordings
from ..metrics.scores import detection_scores
from .base import BaseDetector, Detector, Search
from .multiband_rms import BAND_THRESHOLDS, MultibandRMSDetector

#: The thresholds that Farahmand et al. try, in SDs: 0 to 10 in steps of 0.5.
_PAPER_THRESHOLDS = tuple(np.linspace(0, 10, 21).tolist())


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
            clone(self.detector).set_params(**{self.parameter: value}) for value in self.thresholds
        ]

    def _check_parameters(self) -> None:
        for member in self._members():
            member.check_parameters()


@fill_doc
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
    r"""Score a detector against marks at many thresholds.

    This is how Farahmand et al. tune their detector [1]_. The signal is read and filtered once.
    The best threshold's scores are optimistic, so check it on other recordings.

    Parameters
    ----------
    detector : BaseDetector
        Any detector but a union.
    %(X_recordings)s
    marks : HFOEvents or mne.Annotations, or a list with one for each element of `X`
        The marks, which are taken for the truth.
    thresholds : list of float or None
        By default 0 to 10 in steps of 0.5, which suits the detectors that count SDs.
    parameter : str
        The threshold to vary, such as ``"ripple_threshold"``. A sweep of ``"threshold"`` moves all
        bands of a ``MultibandRMSDetector``, even those that were given their own.
    %(verbose)s

    Returns
    -------
    DataFrame
        The columns of ``metrics.detection_scores``, for each ``threshold`` and each ``kind`` that
        has marks. ``best`` is True in each kind's best row.

    See Also
    --------
    mne_hfo_plugin.viz.plot_sweep : Draw the result.
    mne_hfo_plugin.metrics.detection_scores : The scores at one threshold.

    Notes
    -----
    A detection is true if it overlaps a mark, and a mark is found if a detection overlaps it. The
    best threshold has the largest difference between sensitivity and false-discovery rate:

    .. math::

        \frac{\text{marks found}}{\text{marks}} - \frac{\text{false detections}}{\text{detections}}.

    With no detections, the second term counts as zero. Of equally good thresholds, the first is
    the best.

    References
    ----------
    .. [1] %(farahmand_2019)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> sweep = hfo.threshold_sweep(hfo.STEDetector(), patient, patient.true_events, [0, 3, 20])
    >>> sweep.query("kind == 'hfo' and best")["threshold"].tolist()
    [3]
    """
    if not isinstance(detector, BaseDetector):
        raise ParameterError(f"A sweep takes one detector, and no union; got {detector!r}.")
    names = [name for name in detector.get_params() if name.endswith("threshold")]
    check_option("parameter", parameter, tuple(names))
    if parameter == "threshold" and isinstance(detector, MultibandRMSDetector):
        unset = dict.fromkeys(BAND_THRESHOLDS.values())
        detector = clone(detector).set_params(**unset)
    values = list(_PAPER_THRESHOLDS if thresholds is None else thresholds)
    if not values:
        raise ParameterError("thresholds is empty.")

    variants = _Variants(detector, parameter, values)
    variants.check_parameters()
    searches = (Search(variants, open_recordings(element), element) for element in as_elements(X))
    by_element = [search.events_by_member(search.results()) for search in searches]
    by_threshold = zip(*by_element, strict=True)
    scores = [detection_scores(marks, events, matching="overlap") for events in by_threshold]

    table = pd.concat(scores, keys=values, names=["threshold"]).reset_index()
    if table["marks"].isna().all():  # nothing was compared, so no threshold is best
        return table.assign(best=False)
    table = table[table["marks"] > 0].reset_index(drop=True)
    gain = table["sensitivity"] - table["fdr"].fillna(0)
    best_rows = gain.groupby(table["kind"]).idxmax()
    return table.assign(best=table.index.isin(best_rows))
