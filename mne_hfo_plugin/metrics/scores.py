"""Sensitivity, false-discovery rate and F1 of detections against marks."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import check_option
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.kinds import COUNTED, HFO
from .matching import compare, pair_rows


def detection_scores(marks: Any, detections: Any) -> pd.DataFrame:
    """Score detections against marks, kind by kind, with `match_events`' pairing.

    Parameters
    ----------
    marks : HFOEvents or mne.Annotations, or a list of them
        The truth.
    detections : HFOEvents, or a list with one for each element of `marks`
        Counts are pooled over the list.

    Returns
    -------
    DataFrame
        For ``hfo`` (any kind), ``ripple``, ``fast_ripple`` and ``frandr``: the numbers of
        ``marks``, ``detections`` and ``matched`` pairs, then ``sensitivity``, ``fdr`` and ``f1``.
        A ratio of nothing, and a kind that either side did not look for, are NaN.
    """
    marks, detections = as_samples(marks), as_samples(detections)
    if len(marks) != len(detections):
        raise HFOError(f"Got {len(marks)} sets of marks for {len(detections)} samples.")
    counts: dict[str, list[tuple[int, int, int]]] = {kind: [] for kind in COUNTED}
    for marked, detected in zip(marks, detections, strict=True):
        comparison = compare(marked, detected)
        for kind in comparison.kinds:
            first, second = comparison.of_kind(kind)
            counts[kind].append((len(first), len(second), len(pair_rows(first, second)[0])))
    table = pd.DataFrame(
        [np.sum(rows, axis=0) if rows else [np.nan] * 3 for rows in counts.values()],
        pd.Index(list(counts), name="kind"),
        ["marks", "detections", "matched"],
    )
    return table.assign(
        sensitivity=table["matched"] / table["marks"],
        fdr=1 - table["matched"] / table["detections"],
        f1=2 * table["matched"] / (table["marks"] + table["detections"]),
    )


def f1_score(marks: Any, detections: Any, *, kind: str = HFO) -> float:
    """Return one kind's F1 from `detection_scores`. With no marks and no detections it is 1."""
    check_option("kind", kind, COUNTED)
    row = detection_scores(marks, detections).loc[kind]
    return 1.0 if row["marks"] + row["detections"] == 0 else float(row["f1"])
