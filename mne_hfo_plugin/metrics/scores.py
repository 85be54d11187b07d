"""Sensitivity, false-discovery rate and F1 of detections against marks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_option
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.events.kinds import COUNTED, HFO
from ..dsp.matching import overlapping_pairs
from .matching import compare, in_ticks, pair_rows


def detection_scores(marks: Any, detections: Any, *, matching: str = "one_to_one") -> pd.DataFrame:
    """Score detections against marks, kind by kind.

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
    """
    check_option("matching", matching, ("one_to_one", "overlap"))
    marks, detections = as_samples(marks), as_samples(detections)
    if len(marks) != len(detections):
        raise HFOError(f"Got {len(marks)} sets of marks for {len(detections)} samples.")
    counts: dict[str, list[tuple[int, ...]]] = {kind: [] for kind in COUNTED}
    for marked, detected in zip(marks, detections, strict=True):
        comparison = compare(marked, detected)
        for kind in comparison.kinds:
            first, second = comparison.of_kind(kind)
            if matching == "overlap":
                pairs = overlapping_pairs(in_ticks(first), in_ticks(second))
            else:
                pairs = pair_rows(first, second)
            counts[kind].append(
                (len(first), len(second), *(len(pd.unique(rows)) for rows in pairs))
            )
    table = pd.DataFrame(
        [np.sum(rows, axis=0) if rows else [np.nan] * 4 for rows in counts.values()],
        pd.Index(list(counts), name="kind"),
        ["marks", "detections", "matched", "true"],
    )
    true = table.pop("true")
    return table.assign(
        sensitivity=table["matched"] / table["marks"],
        fdr=1 - true / table["detections"],
        f1=(table["matched"] + true) / (table["marks"] + table["detections"]),
    )


def f1_score(marks: Any, detections: Any, *, kind: str = HFO) -> float:
    """Return one kind's F1 from `detection_scores`. With no marks and no detections it is 1."""
    check_option("kind", kind, COUNTED)
    row = detection_scores(marks, detections).loc[kind]
    return 1.0 if row["marks"] + row["detections"] == 0 else float(row["f1"])


def detection_scorer(score: str = "f1", *, kind: str = HFO) -> Callable[[Any, Any, Any], float]:
    """Return a scorer for the ``scoring=`` of `GridSearchCV` and `cross_val_score`.

    Parameters
    ----------
    score : {"f1", "sensitivity", "precision", "sensitivity_minus_fdr"}
        Higher is better for each. Precision is 1 less the false-discovery rate.
    kind : {"hfo", "ripple", "fast_ripple", "frandr"}
        The events to score.
    """
    check_option("score", score, ("f1", "sensitivity", "precision", "sensitivity_minus_fdr"))
    check_option("kind", kind, COUNTED)
    return partial(_score, score, kind)


def _score(score: str, kind: str, estimator: Any, X: Any, y: Any) -> float:
    detections = estimator.predict(as_samples(X))
    if score == "f1":
        return f1_score(y, detections, kind=kind)
    row = detection_scores(y, detections).loc[kind]
    if score == "precision":  # finding nothing must not win a search
        return 0.0 if row["detections"] == 0 else float(1 - row["fdr"])
    return float(row["sensitivity"] - (np.nan_to_num(row["fdr"]) if score != "sensitivity" else 0))
