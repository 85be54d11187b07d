"""Splitting rows of features into folds, and scoring a classifier on each.

A *row* is what a classifier labels: an event, or a channel in one segment of time. A table of rows
is indexed by ``patient``, which is the patient's place in the cohort, and by ``channel``.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, train_test_split

from ..classifiers.tabular import TabularClassifier, known_for_all
from ..clinical.rates import check_events
from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.estimators import rarer_class_size
from ..core.events import HFOEvents
from ..core.feedback.progress import progress
from ..core.identity import check_distinct, patient_names

#: Each value of ``cv=``, and its wording in a figure.
SCHEMES = {
    "leave_one_patient_out": "Leaving one patient out",
    "ten_fold": "Ten folds, with patients on both sides",
    "within_patient": "Within each patient",
}
#: The number of folds, as in Lai et al. (2020) and in Gallou's thesis.
_FOLDS = 10
#: The share of a patient's rows that is held out within that patient, as in Gallou's thesis.
_TEST_SHARE = 0.2
#: The fewest rows of a class for that split, so that a fifth of them is a whole row.
_FEWEST_TO_SPLIT = 5
#: The fewest rows of a class for folds, so that two are left to train on.
_FEWEST_TO_FOLD = 3


class Fold(NamedTuple):
    """The places of the rows or patients to train and to test on.

    `patient` names the one patient whose rows are tested, if that is how the fold was made.
    """

    train: np.ndarray
    test: np.ndarray
    patient: str | None = None


def check_cohort(cohort: Sequence[HFOEvents]) -> None:
    """Raise `HFOError` unless this is a list of the events of different patients."""
    if isinstance(cohort, HFOEvents) or not len(cohort):
        raise HFOError("This protocol takes a list with the HFOEvents of each patient.")
    check_distinct(map(check_events, cohort))


def flattened(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the features of all patients' rows, computed once for all folds, and their labels.

    A feature that some patient lacks is dropped, so that every fold has the same ones.
    """
    if not isinstance(classifier, TabularClassifier):
        raise HFOError(
            f"This protocol takes an SOZClassifier or EventClassifier; got {classifier!r}."
        )
    check_cohort(cohort)
    table, labels = classifier.flatten(list(cohort), y)
    return known_for_all(table), labels


def feature_categories(classifier: Any, table: pd.DataFrame) -> pd.Series:
    """Return the category of each feature of a table, indexed by the feature's name."""
    categories = {}
    for name in table.columns:
        category, *_ = classifier.definitions[name]
        categories[name] = category
    return pd.Series(categories)


def patient_folds(table: pd.DataFrame, cohort: Sequence[HFOEvents]) -> list[Fold]:
    """Leave out each patient's rows in turn."""
    patient_of_rows = table.index.get_level_values("patient")
    if patient_of_rows.nunique() < 2:
        raise HFOError("Leaving one patient out needs two labelled patients or more.")
    return [
        Fold(
            train=np.flatnonzero(patient_of_rows != number),
            test=np.flatnonzero(patient_of_rows == number),
            patient=patient_names(cohort)[number],
        )
        for number in patient_of_rows.unique()
    ]


def stratified_folds(labels: np.ndarray, seed: int | None) -> list[Fold]:
    """Split the rows at random into ten folds, or as many as the smaller class has rows."""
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
    too_few_rows = []
    for number, rows in table.groupby("patient").indices.items():
        name = patient_names(cohort)[number]
        if rarer_class_size(labels[rows]) < _FEWEST_TO_SPLIT:
            too_few_rows.append(name)
            continue
        train, test = train_test_split(
            rows, test_size=_TEST_SHARE, stratify=labels[rows], random_state=seed
        )
        folds.append(Fold(train, test, name))
    if not folds:
        raise HFOError("No patient has five rows of each class.")
    if too_few_rows:
        warn(f"Left out, with under five rows of a class: {listing(too_few_rows)}.")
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
    training_channels = table.index[fold.train].unique()
    test_channels = table.index[fold.test]
    return bool(test_channels.isin(training_channels).any())


def fitted_folds(
    classifier: Any, table: pd.DataFrame, labels: np.ndarray, folds: Iterable[Fold]
) -> Iterator[tuple[Fold, Any]]:
    """Yield each fold with a copy of the classifier that was fitted to its training rows."""
    folds = list(folds)
    with progress("Folds", len(folds)) as advance:
        for fold in folds:
            model = clone(classifier).fit_table(table.iloc[fold.train], labels[fold.train])
            yield fold, model
            advance(1)


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else np.nan


def decision_scores(truth: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """Return the confusion matrix's four counts and their ratios. A ratio of 0 to 0 is NaN."""
    tp = int((truth & predicted).sum())
    fp = int((~truth & predicted).sum())
    fn = int((truth & ~predicted).sum())
    tn = int((~truth & ~predicted).sum())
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
        probabilities = model.table_probabilities(table.iloc[fold.test])
        truth = labels[fold.test]
        rows.append(
            {
                "patient": fold.patient,
                "n": len(truth),
                "auc": auc_of(truth, probabilities),
                **decision_scores(truth, probabilities >= classifier.threshold),
                "n_selected": len(model.selected_),
                "shares_channels": shares_channels(table, fold),
            }
        )
    return pd.DataFrame(rows)


def patient_name(cohort: Sequence[HFOEvents], number: int) -> str:
    """Return one of `patient_names`. Release 0.2 had this function."""
    return patient_names(cohort)[number]
