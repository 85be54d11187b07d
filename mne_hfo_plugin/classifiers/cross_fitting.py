"""Labelling each training patient by a model that did not learn from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clinical.rates import check_events
from ..core.docs import fill_doc
from ..core.errors import listing, warn
from ..core.estimators import as_elements, is_collection
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.identity import patient_numbers
from ..dsp.array_types import IntArray

#: The fewest examples of a class that a model is fitted to: one has no variance.
FEWEST_EXAMPLES = 2
#: The most patients, channels or features that a classifier's message lists.
NAMES_SHOWN = 3


class TrainingRows(NamedTuple):
    """The labelled channels or events that a classifier was fitted to."""

    #: The number of the sample that each row comes from.
    samples: IntArray
    #: Whether each row is of the positive class.
    labels: np.ndarray
    #: Returns a new model, fitted to the rows in a mask.
    refit: Callable[[np.ndarray], Any]


@fill_doc
class CrossFitting(ABC):
    """A mixin for classifiers that store `cv`, and whose `transform` may feed a later step."""

    cv: int

    @abstractmethod
    def _fit(self, X: Any, y: Any) -> TrainingRows:
        """Fit to all the samples."""

    @abstractmethod
    def transform(self, X: Any) -> Any:
        """Add what the model makes of them to each sample's events.

        Parameters
        ----------
        %(X_events)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events, with the model's labels or probabilities.
        """

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Fit to all patients, and transform each by a model that was fitted to others.

        As with scikit-learn's ``TargetEncoder``, this is not ``fit(X, y).transform(X)``. That would
        give the next step of a pipeline labels that were memorised, unlike any new patient's.
        Samples of one patient stay in one of the ``cv`` folds.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The labels of each sample, as ``fit`` takes them.
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            What ``transform`` gives for each sample, from the model that did not learn from it.
        """
        rows = self._fit(X, y)
        cohort = [check_events(events) for events in as_elements(X)]
        folds = patient_folds(cohort, rows, self.cv)
        fold_of_row = folds[rows.samples]
        models = {}
        for fold in np.unique(folds):
            in_other_folds = fold_of_row != fold
            class_counts = np.bincount(rows.labels[in_other_folds], minlength=2)
            if class_counts.min() >= FEWEST_EXAMPLES:
                models[fold] = rows.refit(in_other_folds)

        memorised = [
            _name_in_messages(events, number)
            for number, events in enumerate(cohort)
            if folds[number] not in models
        ]
        if memorised:
            warn(
                f"{type(self).__name__} cannot cross-fit {listing(memorised, NAMES_SHOWN)}: the "
                "other patients lack a class. Their labels come from a model that learned from "
                "them, and will look too good to a later step. Add patients."
            )
        results = [
            models.get(fold, self).transform(events)
            for fold, events in zip(folds, cohort, strict=True)
        ]
        return results if is_collection(X) else results[0]


def patient_folds(cohort: Sequence[HFOEvents], rows: TrainingRows, count: int) -> IntArray:
    """Return each sample's fold. Patients who have each class are spread evenly over the folds."""
    patient_of_sample = np.array(patient_numbers(cohort))
    patient_of_row = patient_of_sample[rows.samples]

    patients = np.unique(patient_of_sample)
    has_positive = np.isin(patients, patient_of_row[rows.labels])
    has_negative = np.isin(patients, patient_of_row[~rows.labels])
    # Patients are sorted by the classes that they have, and then dealt to the folds in turn.
    order = np.lexsort([has_negative, has_positive])
    fold_of_patient = np.empty(len(patients), int)
    fold_of_patient[order] = np.arange(len(patients)) % count
    return fold_of_patient[patient_of_sample]


def _name_in_messages(events: HFOEvents, number: int) -> str:
    if events.patient and events.patient.id:
        return events.patient.id
    return f"sample {number}"
