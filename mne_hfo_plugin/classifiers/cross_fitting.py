"""Labelling each training patient by a model that did not learn from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clinical.rates import as_cohort
from ..core.docs import fill_doc
from ..core.errors import listing, warn
from ..core.estimators import NAMES_SHOWN, is_collection, rarer_class_size
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.identity import patient_names, patient_numbers
from ..dsp.array_types import IntArray
from .labels import holds_only_outcomes

#: The fewest examples of a class that a model is fitted to: one has no variance.
FEWEST_EXAMPLES = 2


class TrainingRows(NamedTuple):
    """The labelled channels or events that a classifier was fitted to."""

    #: The number of the element that each row comes from.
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
        """Fit to all the elements."""

    def _learns_from_outcomes(self) -> bool:
        return False

    @abstractmethod
    def transform(self, X: Any) -> Any:
        """Add what the model makes of them to each element's events.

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
        Elements of one patient stay in one of the ``cv`` folds.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The labels of each element, as ``fit`` takes them. One number for each patient is not
            warned of here, since a pipeline hands every step the outcomes for its last one.
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            What ``transform`` gives for each element, from the model that did not learn from it.
        """
        if not self._learns_from_outcomes() and holds_only_outcomes(X, y):
            y = None
        rows = self._fit(X, y)
        cohort = as_cohort(X)
        folds = fold_numbers(cohort, rows, self.cv)
        fold_of_row = folds[rows.samples]
        models = {}
        for fold in np.unique(folds):
            in_other_folds = fold_of_row != fold
            if rarer_class_size(rows.labels[in_other_folds]) >= FEWEST_EXAMPLES:
                models[fold] = rows.refit(in_other_folds)

        names = patient_names(cohort)
        memorised = [name for name, fold in zip(names, folds, strict=True) if fold not in models]
        if memorised:
            warn(
                f"{type(self).__name__} cannot cross-fit some patients "
                f"({listing(memorised, NAMES_SHOWN)}): the others lack a class. Their labels come "
                "from a model that learned from them, and will look too good to a later step. "
                "Add patients."
            )
        results = [
            models.get(fold, self).transform(events)
            for fold, events in zip(folds, cohort, strict=True)
        ]
        return results if is_collection(X) else results[0]


def fold_numbers(cohort: Sequence[HFOEvents], rows: TrainingRows, count: int) -> IntArray:
    """Return each element's fold. Patients who have each class are spread evenly over the folds."""
    patient_of_element = np.array(patient_numbers(cohort))
    patient_of_row = patient_of_element[rows.samples]

    patients = np.unique(patient_of_element)
    has_positive = np.isin(patients, patient_of_row[rows.labels])
    has_negative = np.isin(patients, patient_of_row[~rows.labels])
    # Patients are sorted by the classes that they have, and then dealt to the folds in turn.
    order = np.lexsort([has_negative, has_positive])
    fold_of_patient = np.empty(len(patients), int)
    fold_of_patient[order] = np.arange(len(patients)) % count
    return fold_of_patient[patient_of_element]


patient_folds = fold_numbers  # its name up to release 0.2
