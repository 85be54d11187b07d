"""Sensitivity, false-discovery rate and F1 of detections, against marks or another detector."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_option
from ..core.errors import HFOError, warn
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.events.kinds import COUNTED, HFO
from ..dsp.matching import overlapping_pairs
from .matching import NothingSharedError, compare, in_ticks, pair_rows


def detection_scores(marks: Any, detections: Any, *, matching: str = "one_to_one") -> pd.DataFrame:
    r"""Score detections against marks, kind by kind.

    Only the channels and times that both sides searched count. For the marks of a review, those
    are the stretches that the rater read. An element whose sides share no time, channel or
    recording is left out with a warning, and if none is left, every number is NaN.

    Parameters
    ----------
    marks : HFOEvents or mne.Annotations, or a list of them
        The truth.
    detections : HFOEvents, or a list with one for each element of `marks`
        Counts are pooled over the list.
    matching : {"one_to_one", "overlap"}
        ``one_to_one`` pairs events as `match_events` does. With ``overlap``, every mark and
        detection counts that overlaps one of the other side.

    Returns
    -------
    DataFrame
        For ``hfo`` (any kind), ``ripple``, ``fast_ripple`` and ``frandr``: the numbers of
        ``marks``, ``detections`` and ``matched`` marks, then ``sensitivity``, ``fdr`` and ``f1``.
        A ratio of nothing, and a kind that either side did not look for, are NaN.

    See Also
    --------
    match_events : The pairs themselves.
    detection_scorer : One of these scores, for a search over parameters.

    Notes
    -----
    Of :math:`M` marks let :math:`m` be matched, and of :math:`D` detections :math:`d`. Then

    .. math::

        \mathrm{sensitivity} = \frac{m}{M}, \quad \mathrm{FDR} = 1 - \frac{d}{D}, \quad
        F_1 = \frac{m + d}{M + D}.

    With one-to-one matching, :math:`m = d`.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> def events_at(*onsets):
    ...     table = {"onset": onsets, "duration": 0.05, "channel": "A1"}
    ...     return hfo.HFOEvents.from_data_frame(table, channels=["A1"], seconds=60)
    >>> scores = hfo.metrics.detection_scores(events_at(1, 5), events_at(1, 7, 8, 9))
    >>> scores.loc["hfo", ["sensitivity", "fdr"]].tolist()
    [0.5, 0.75]
    """
    check_option("matching", matching, ("one_to_one", "overlap"))
    marks = as_elements(marks)
    detections = as_elements(detections)
    if len(marks) != len(detections):
        raise HFOError(f"Got {len(marks)} sets of marks for {len(detections)} of detections.")
    counts: dict[str, list[tuple[int, ...]]] = {kind: [] for kind in COUNTED}
    for marked, detected in zip(marks, detections, strict=True):
        try:
            comparison = compare(marked, detected)
        except NothingSharedError as reason:
            warn(f"One set of marks is not compared. {reason}")
            continue
        for kind in comparison.kinds:
            first, second = comparison.of_kind(kind)
            if matching == "overlap":
                pairs = overlapping_pairs(in_ticks(first), in_ticks(second))
            else:
                pairs = pair_rows(first, second)
            matched_marks, true_detections = (len(pd.unique(rows)) for rows in pairs)
            counts[kind].append((len(first), len(second), matched_marks, true_detections))
    columns = ["marks", "detections", "matched", "true"]
    unknown = [np.nan] * len(columns)
    totals = [np.sum(rows, axis=0) if rows else unknown for rows in counts.values()]
    table = pd.DataFrame(totals, pd.Index(list(counts), name="kind"), columns)
    true = table.pop("true")
    return table.assign(
        sensitivity=table["matched"] / table["marks"],
        fdr=1 - true / table["detections"],
        f1=(table["matched"] + true) / (table["marks"] + table["detections"]),
    )


def f1_score(marks: Any, detections: Any, *, kind: str = HFO) -> float:
    """Return the F1 of detections against marks, for one kind of event.

    Parameters
    ----------
    marks : HFOEvents or mne.Annotations, or a list of them
        The truth.
    detections : HFOEvents, or a list with one for each element of `marks`
        Counts are pooled over the list.
    kind : {"hfo", "ripple", "fast_ripple", "frandr"}
        The events to score.

    Returns
    -------
    float
        From 0 to 1. It is 1 if the time that both sides searched holds no mark and no detection,
        and NaN, with a warning, if there is no such time.

    See Also
    --------
    detection_scores : The equation, the counts and the other scores.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> def events_at(*onsets):
    ...     table = {"onset": onsets, "duration": 0.05, "channel": "A1"}
    ...     return hfo.HFOEvents.from_data_frame(table, channels=["A1"], seconds=60)
    >>> hfo.metrics.f1_score(events_at(1, 5), events_at(1, 9))
    0.5
    """
    check_option("kind", kind, COUNTED)
    row = detection_scores(marks, detections).loc[kind]
    return 1.0 if row["marks"] + row["detections"] == 0 else float(row["f1"])


def detection_scorer(score: str = "f1", *, kind: str = HFO) -> Callable[[Any, Any, Any], float]:
    """Return a scorer for the ``scoring=`` of `GridSearchCV` and `cross_val_score`.

    A detector needs it. A plain ``scoring="f1"`` expects one label for each patient, and fails.

    Parameters
    ----------
    score : {"f1", "sensitivity", "precision", "sensitivity_minus_fdr"}
        Higher is better for each. Precision is 1 less the false-discovery rate.
    kind : {"hfo", "ripple", "fast_ripple", "frandr"}
        The events to score.

    Returns
    -------
    callable
        It takes a detector, elements and their marks, and returns the score.

    See Also
    --------
    detection_scores : The scores' equations.
    event_scorer : Score a classifier of events.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> marks = hfo.STEDetector().predict(patient)
    >>> scoring = hfo.metrics.detection_scorer("sensitivity")
    >>> scoring(hfo.STEDetector(threshold=100), [patient], [marks])
    0.0
    """
    check_option("score", score, ("f1", "sensitivity", "precision", "sensitivity_minus_fdr"))
    check_option("kind", kind, COUNTED)
    return partial(_score, score, kind)


def _score(score: str, kind: str, estimator: Any, X: Any, y: Any) -> float:
    detections = estimator.predict(as_elements(X))
    if score == "f1":
        return f1_score(y, detections, kind=kind)
    row = detection_scores(y, detections).loc[kind]
    if score == "precision":  # finding nothing must not win a search
        return 0.0 if row["detections"] == 0 else float(1 - row["fdr"])
    if score == "sensitivity":
        return float(row["sensitivity"])
    return float(row["sensitivity"] - np.nan_to_num(row["fdr"]))


def detector_agreement(results: Mapping[str, HFOEvents], *, kind: str = HFO) -> pd.DataFrame:
    """Compare each two detectors' events on the same recordings.

    Parameters
    ----------
    results : dict
        The events of each detector, by its name.
    kind : {"hfo", "ripple", "fast_ripple", "frandr"}
        The events to compare.

    Returns
    -------
    DataFrame
        Indexed by ``first`` and ``second``: the events of ``both`` (paired one to one), those
        ``only_first`` and ``only_second``, their ``f1``, and Spearman's ``rate_correlation`` over
        channels.

    See Also
    --------
    rater_agreement : Compare raters.
    detection_scores : Compare a detector with marks.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> def events_at(*onsets):
    ...     table = {"onset": onsets, "duration": 0.05, "channel": "A1"}
    ...     return hfo.HFOEvents.from_data_frame(table, channels=["A1"], seconds=60)
    >>> results = {"strict": events_at(1), "lenient": events_at(1, 5, 9)}
    >>> table = hfo.metrics.detector_agreement(results)
    >>> table[["both", "only_second", "f1"]].iloc[0].tolist()
    [1.0, 2.0, 0.5]
    """
    check_option("kind", kind, COUNTED)
    if not isinstance(results, Mapping) or len(results) < 2:
        raise HFOError("Give the events of two detectors or more, as {name: events}.")
    rows = []
    for first, second in combinations(results, 2):
        pair = (results[first], results[second])
        scores = detection_scores(*pair).loc[kind]
        rates = pd.concat([pooled_rates(events, kind) for events in pair], axis=1)
        is_compared = pd.notna(scores["matched"])
        can_correlate = is_compared and (rates.dropna().nunique() > 1).all()
        correlation = rates.corr("spearman").iloc[0, 1] if can_correlate else np.nan
        rows.append(
            {
                "first": first,
                "second": second,
                "both": scores["matched"],
                "only_first": scores["marks"] - scores["matched"],
                "only_second": scores["detections"] - scores["matched"],
                "f1": scores["f1"],
                "rate_correlation": correlation,
            }
        )
    return pd.DataFrame(rows).set_index(["first", "second"])


def pooled_rates(events: HFOEvents, kind: str) -> pd.Series:
    """Return each channel's events per second over all recordings; NaN if it was not analysed."""
    by_recording = pd.DataFrame({"events": events.counts(kind)[kind], "seconds": events.seconds})
    totals = by_recording.dropna().groupby("channel").sum().reindex(events.channels)
    return totals["events"] / totals["seconds"]
