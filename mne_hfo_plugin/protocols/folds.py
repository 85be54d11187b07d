"""Splitting rows of features into folds, and scoring a classifier on each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, train_test_split

from ..classifiers.tabular import TabularClassifier
from ..clinical.rates import check_events
from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from .result import check_distinct

#: Each value of ``cv=``, and its wording in a figure.
SCHEMES = {
    "leave_one_patient_out": "Leaving one patient out",
    "ten_fold": "Ten folds, with patients on both sides",
    "within_patient": "Within each patient",
}
_FOLDS = 10
_TEST_SHARE = 0.2  # of a patient's rows, as in Gallou's thesis
_FEWEST_TO_SPLIT = 5  # rows of a class, so that a fifth of them is a whole row
_FEWEST_TO_FOLD = 3  # rows of a class, so that two are left to train on


class Fold(NamedTuple):
    """The rows to train and to test on. `patient` is None if the test rows are of several."""

    train: np.ndarray
    test: np.ndarray
    patient: str | None = None


def flattened(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    """Compute every patient's features once, for all folds.

    A feature that some patient lacks is dropped, so that every fold has the same ones.
    """
    if not isinstance(classifier, TabularClassifier):
        raise HFOError(
            f"This protocol takes an SOZClassifier or EventClassifier; got {classifier!r}."
        )
    if isinstance(cohort, HFOEvents) or not len(cohort):
        raise HFOError("This protocol takes a list with the HFOEvents of each patient.")
    check_distinct(map(check_events, cohort))
    table, labels = classifier.flatten(list(cohort), y)
    if lost := table.columns[table.isna().any() & table.notna().any()].tolist():
        warn(f"Some patients lack a band or the signal, so {listing(lost, 3)} are not used.")
    table = table.dropna(axis=1)
    if table.columns.empty:
        raise HFOError("No feature is known for every patient. Were the same bands analysed?")
    return table, labels


def patient_name(cohort: Sequence[HFOEvents], number: int) -> str:
    """Return a patient's pseudonym, or their place in the cohort if that would not tell."""
    names = [getattr(events.patient, "id", None) for events in cohort]
    name = names[number]
    return name if name and names.count(name) == 1 else str(number + 1)


def rarer_class_size(labels: np.ndarray) -> int:
    """Return the number of rows in the smaller class."""
    return int(min(labels.sum(), (~labels).sum()))


def patient_folds(table: pd.DataFrame, cohort: Sequence[HFOEvents]) -> list[Fold]:
    """Leave out each patient's rows in turn."""
    owners = table.index.get_level_values("patient")
    if owners.nunique() < 2:
        raise HFOError("Leaving one patient out needs two labelled patients or more.")
    return [
        Fold(
            train=np.flatnonzero(owners != number),
            test=np.flatnonzero(owners == number),
            patient=patient_name(cohort, number),
        )
        for number in owners.unique()
    ]


def stratified_folds(labels: np.ndarray, seed: int | None) -> list[Fold]:
    """Deal the rows into ten folds, or as many as the smaller class has rows."""
    fewest = rarer_class_size(labels)
    if fewest < _FEWEST_TO_FOLD:
        raise HFOError(f"Folds need three rows of each class, and one class has {fewest}.")
    splitter = StratifiedKFold(min(_FOLDS, fewest), shuffle=True, random_state=seed)
    return [Fold(train, test) for train, test in splitter.split(labels, labels)]


def within_patient_folds(
    table: pd.DataFrame, labels: np.ndarray, cohort: Sequence[HFOEvents], seed: int | None
) -> list[Fold]:
    """Split each patient's own rows 80/20, keeping the classes' shares."""
    folds = []
    lacking = []
    for number, own in table.groupby("patient").indices.items():
        name = patient_name(cohort, number)
        if rarer_class_size(labels[own]) < _FEWEST_TO_SPLIT:
            lacking.append(name)
            continue
        train, test = train_test_split(
            own, test_size=_TEST_SHARE, stratify=labels[own], random_state=seed
        )
        folds.append(Fold(train, test, name))
    if not folds:
        raise HFOError("No patient has five rows of each class.")
    if lacking:
        warn(f"Left out, with under five rows of a class: {listing(lacking)}.")
    return folds


def folds_of(
    cv: str, table: pd.DataFrame, labels: np.ndarray, cohort: Sequence[HFOEvents], seed: int | None
) -> list[Fold]:
    """Return the folds of one of the `SCHEMES`."""
    check_option("cv", cv, tuple(SCHEMES))
    if cv == "ten_fold":
        return stratified_folds(labels, seed)
    if cv == "within_patient":
        return within_patient_folds(table, labels, cohort, seed)
    return patient_folds(table, cohort)


def auc_of(truth: np.ndarray, values: Any) -> float:
    """Return the ROC AUC, or NaN if only one class is there."""
    return float(roc_auc_score(truth, values)) if rarer_class_size(truth) else np.nan


def shares_channels(table: pd.DataFrame, fold: Fold) -> bool:
    """Return whether one channel gave rows to both sides of a fold."""
    return bool(table.index[fold.test].isin(table.index[fold.train].unique()).any())


def fitted_folds(
    classifier: Any, table: pd.DataFrame, labels: np.ndarray, folds: Iterable[Fold]
) -> Iterator[tuple[Fold, Any]]:
    """Yield each fold with a copy of the classifier that was fitted to its training rows."""
    folds = list(folds)
    with progress("Folds", len(folds)) as advance:
        for fold in folds:
            yield fold, clone(classifier).fit_table(table.iloc[fold.train], labels[fold.train])
            advance(1)


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else np.nan


def decision_scores(truth: np.ndarray, said: np.ndarray) -> dict[str, float]:
    """Return the confusion matrix's four counts and their ratios. A ratio of nothing is NaN."""
    tp = int((truth & said).sum())
    fp = int((~truth & said).sum())
    fn = int((truth & ~said).sum())
    tn = int((~truth & ~said).sum())
    return {
        "accuracy": _ratio(tp + tn, len(truth)),
        "sensitivity": _ratio(tp, tp + fn),
        "specificity": _ratio(tn, tn + fp),
        "precision": _ratio(tp, tp + fp),
        "npv": _ratio(tn, tn + fn),
        "f1": _ratio(2 * tp, 2 * tp + fp + fn),
        "tp": tp,
        "fp": fp,
        "fn": fn,
        "tn": tn,
    }


def fold_scores(
    classifier: Any, table: pd.DataFrame, labels: np.ndarray, folds: Iterable[Fold]
) -> pd.DataFrame:
    """Fit and score a classifier on each fold, giving one row for each."""
    rows = []
    for fold, model in fitted_folds(classifier, table, labels, folds):
        chances = model.table_probabilities(table.iloc[fold.test])
        truth = labels[fold.test]
        rows.append(
            {
                "patient": fold.patient,
                "n": len(truth),
                "auc": auc_of(truth, chances),
                **decision_scores(truth, chances >= classifier.threshold),
                "n_selected": len(model.selected_),
                "shares_channels": shares_channels(table, fold),
            }
        )
    return pd.DataFrame(rows)
