"""Cross-validation of `SOZClassifier` and `EventClassifier`.

Scaling and selection are fitted inside each fold. Each table has ``auc``, ``accuracy``,
``sensitivity``, ``specificity``, ``precision``, ``npv`` and ``f1``; the counts ``tp``, ``fp``,
``fn`` and ``tn``; ``n_selected``, the features used; and ``shares_channels``: whether one channel
gave rows to both sides of the split. The positive class is the SOZ, or the task's label.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..viz.style import AREA, BAR, canvas, tidy
from .folds import (
    SCHEMES,
    Fold,
    auc_of,
    flattened,
    fold_scores,
    patient_folds,
    stratified_folds,
    within_patient_folds,
)
from .result import SCORE_LABELS, Result, finished


def _result(scores: pd.DataFrame, cv: str, cohort: Sequence[HFOEvents]) -> Result:
    names = [name for name in SCORE_LABELS if name in scores]
    fig = canvas(None, 8, 3.4)
    ax = tidy(fig.subplots(), 9)
    ax.bar([SCORE_LABELS[name] for name in names], scores[names].mean(), color=BAR, alpha=0.5)
    for x, name in enumerate(names):
        ax.plot(x + np.linspace(-0.25, 0.25, len(scores)), scores[name], ".", color=AREA)
    ax.set(ylim=(0, 1.03), ylabel=f"Mean, and each {scores.columns[0]}")
    return finished(scores, fig, SCHEMES[cv], cohort)


def ten_fold(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any = None, *, random_state: int | None = 0
) -> Result:
    """Score by stratified ten-fold cross-validation over all patients' pooled rows, as Lai does.

    Patients always lie on both sides, so this says little about a new one. The table has a row for
    each ``fold``; there are fewer if a class has under ten rows.
    """
    table, labels = flattened(classifier, cohort, y)
    scores = fold_scores(classifier, table, labels, stratified_folds(labels, random_state))
    scores = scores.drop(columns="patient").rename_axis("fold").reset_index()
    return _result(scores, "ten_fold", cohort)


def leave_one_patient_out(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Score each patient by a model of the others.

    The table has a row for each ``patient``. ``rate_auc`` is what ranking the same rows by their
    channel's HFO rate alone achieves.
    """
    table, labels = flattened(classifier, cohort, y)
    folds = patient_folds(table, cohort)
    scores = fold_scores(classifier, table, labels, folds)
    rate_aucs = []
    for number, fold in zip(table.index.unique("patient"), folds, strict=True):
        rates = cohort[number].rates()["hfo"].groupby("channel").mean()
        channels = table.index[fold.test].get_level_values("channel")
        rate_aucs.append(auc_of(labels[fold.test], rates[channels]))
    return _result(scores.assign(rate_auc=rate_aucs), "leave_one_patient_out", cohort)


def nested_within_patient(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    random_state: int | None = 0,
) -> Result:
    """Score within each patient, as Gallou does: a stratified 80/20 split, with ten inner folds.

    `grid` is as for `GridSearchCV`, and is searched by AUC; by default it is the default forest's
    leaf size. The table has a row for each ``patient``, with the chosen ``parameters``.
    """
    table, labels = flattened(classifier, cohort, y)
    if grid is None:
        default = {"estimator__min_samples_leaf": [1, 5]} if hasattr(classifier, "task") else {}
        grid = default if classifier.estimator is None else {}
    if any(name.startswith("features") for name in grid):
        raise HFOError("The features are computed once, so the grid cannot hold their parameters.")
    candidates = list(ParameterGrid(dict(grid)))
    models = [clone(classifier).set_params(**parameters) for parameters in candidates]
    rows = []
    for fold in within_patient_folds(table, labels, cohort, random_state):
        best = 0
        if len(models) > 1:
            inner = [
                Fold(fold.train[part.train], fold.train[part.test])
                for part in stratified_folds(labels[fold.train], random_state)
            ]
            aucs = [fold_scores(model, table, labels, inner)["auc"].mean() for model in models]
            best = int(np.argmax(aucs))
        scores = fold_scores(models[best], table, labels, [fold]).iloc[0]
        rows.append({**scores, "parameters": candidates[best]})
    return _result(pd.DataFrame(rows), "within_patient", cohort)
