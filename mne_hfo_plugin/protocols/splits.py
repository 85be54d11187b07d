"""Cross-validation of `SOZClassifier` and `EventClassifier`.

Scaling and selection are fitted inside each fold. Each table has ``accuracy``, ``sensitivity``,
``specificity``, ``f1`` and ``auc``, and ``shares_channels``: whether one channel gave rows to both
sides of the split.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import (
    LeaveOneGroupOut,
    ParameterGrid,
    StratifiedKFold,
    train_test_split,
)

from ..classifiers.tabular import TabularClassifier
from ..clinical.rates import check_events
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.progress import progress
from ..viz.style import AREA, BAR, canvas, tidy
from .result import Result, check_distinct, finished

SCORES = ["accuracy", "sensitivity", "specificity", "f1", "auc"]
Split = tuple[np.ndarray, np.ndarray]


def flattened(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    """Compute every patient's features once, for all folds."""
    if not isinstance(classifier, TabularClassifier):
        raise HFOError(
            f"This protocol takes an SOZClassifier or EventClassifier; got {classifier!r}."
        )
    check_distinct(map(check_events, cohort))
    return classifier.flatten(list(cohort), y)


def _auc(truth: np.ndarray, values: Any) -> float:
    return float(roc_auc_score(truth, values)) if len(set(truth)) == 2 else np.nan


def fold_scores(
    classifier: Any, table: pd.DataFrame, labels: np.ndarray, splits: Iterable[Split]
) -> pd.DataFrame:
    """Fit and score a classifier on each split of the rows."""
    splits, rows, channels = list(splits), [], table.index.factorize()[0]
    with progress("Folds", len(splits)) as advance, np.errstate(invalid="ignore"):
        for train, test in splits:
            chances = (
                clone(classifier)
                .fit_table(table.iloc[train], labels[train])
                .table_probabilities(table.iloc[test])
            )
            truth, said = labels[test], chances >= classifier.threshold
            hits = (truth & said).sum()
            scores = [
                np.mean(truth == said),
                hits / truth.sum(),
                (~truth & ~said).sum() / (~truth).sum(),
                2 * hits / (truth.sum() + said.sum()),
                _auc(truth, chances),
            ]
            rows.append([len(test), *scores, bool(np.isin(channels[test], channels[train]).any())])
            advance(1)
    return pd.DataFrame(rows, columns=["n", *SCORES, "shares_channels"])


def patient_splits(table: pd.DataFrame) -> list[Split]:
    """Leave out each patient's rows in turn."""
    if len(table.index.unique("patient")) < 2:
        raise HFOError("Leaving one patient out needs two labelled patients or more.")
    return list(LeaveOneGroupOut().split(table, groups=table.index.get_level_values("patient")))


def _stratified(labels: np.ndarray, folds: int, seed: int | None) -> list[Split]:
    if (fewest := min(labels.sum(), (~labels).sum())) < 3:
        raise HFOError(f"Folds need three rows of each class, and one class has {fewest}.")
    return list(
        StratifiedKFold(min(folds, fewest), shuffle=True, random_state=seed).split(labels, labels)
    )


def _name(cohort: Sequence[HFOEvents], number: int) -> str:
    return getattr(cohort[number].patient, "id", None) or str(number + 1)


def _result(scores: pd.DataFrame, title: str, cohort: Sequence[HFOEvents]) -> Result:
    fig, names = canvas(None, 7, 3.4), [name for name in (*SCORES, "rate_auc") if name in scores]
    ax = tidy(fig.subplots(), 9)
    ax.bar(
        [name.replace("_", " ").replace("auc", "AUC").replace("f1", "F1") for name in names],
        scores[names].mean(),
        color=BAR,
        alpha=0.5,
    )
    for x, name in enumerate(names):
        ax.plot(x + np.linspace(-0.25, 0.25, len(scores)), scores[name], ".", color=AREA)
    ax.set(ylim=(0, 1.03), ylabel=f"Mean, and each {scores.columns[0]}")
    return finished(scores, fig, title, cohort)


def ten_fold(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any = None, *, random_state: int | None = 0
) -> Result:
    """Score by stratified ten-fold cross-validation over all patients' pooled rows, as Lai does.

    Patients always lie on both sides, so this says little about a new one. The table has a row for
    each ``fold``; there are fewer if a class has under ten rows.
    """
    table, labels = flattened(classifier, cohort, y)
    scores = fold_scores(classifier, table, labels, _stratified(labels, 10, random_state))
    return _result(
        scores.rename_axis("fold").reset_index(), "Ten folds, with patients on both sides", cohort
    )


def leave_one_patient_out(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Score each patient by a model of the others.

    The table has a row for each ``patient``. ``rate_auc`` is what ranking the same rows by their
    channel's HFO rate alone achieves.
    """
    table, labels = flattened(classifier, cohort, y)
    splits, numbers = patient_splits(table), table.index.unique("patient")
    scores = fold_scores(classifier, table, labels, splits)
    scores.insert(0, "patient", [_name(cohort, number) for number in numbers])
    rates = (cohort[number].rates()["hfo"].groupby("channel").mean() for number in numbers)
    scores["rate_auc"] = [
        _auc(labels[test], rate[table.index[test].get_level_values("channel")])
        for (_, test), rate in zip(splits, rates, strict=True)
    ]
    return _result(scores, "Leaving one patient out", cohort)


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
    candidates, rows, lacking = list(ParameterGrid(dict(grid))), [], []
    for number, own in table.groupby("patient").indices.items():
        if min(labels[own].sum(), (~labels[own]).sum()) < 5:
            lacking.append(_name(cohort, number))
            continue
        train, test = train_test_split(
            own, test_size=0.2, stratify=labels[own], random_state=random_state
        )
        inner = [(train[a], train[b]) for a, b in _stratified(labels[train], 10, random_state)]
        models = [clone(classifier).set_params(**parameters) for parameters in candidates]
        best = (
            int(
                np.argmax(
                    [fold_scores(model, table, labels, inner)["auc"].mean() for model in models]
                )
            )
            if len(models) > 1
            else 0
        )
        scores = fold_scores(models[best], table, labels, [(train, test)]).iloc[0]
        rows.append({"patient": _name(cohort, number), **scores, "parameters": candidates[best]})
    if not rows:
        raise HFOError("No patient has five rows of each class.")
    if lacking:
        warn(f"Left out, with under five rows of a class: {listing(lacking)}.")
    return _result(pd.DataFrame(rows), "Within each patient", cohort)
