"""Labelling each training patient by a model that did not learn from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..clinical.rates import check_events
from ..core.errors import listing, warn
from ..core.estimators import as_samples, is_collection
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.compiled import IntArray

#: The fewest examples of a class that a model is fitted to: one has no variance.
FEWEST_EXAMPLES = 2


class TrainingRows(NamedTuple):
    """The labelled channels or events that a classifier was fitted to."""

    #: The number of the sample that each row comes from.
    samples: IntArray
    #: Whether each row is of the positive class.
    labels: np.ndarray
    #: Returns a new model, fitted to the rows in a mask.
    refit: Callable[[np.ndarray], Any]


class CrossFitting(ABC):
    """A mixin for classifiers that store `cv`, and whose `transform` may feed a later step."""

    cv: int

    @abstractmethod
    def _fit(self, X: Any, y: Any) -> TrainingRows:
        """Fit to all the samples."""

    @abstractmethod
    def transform(self, X: Any) -> Any:
        """Return each sample's events with what the model makes of them."""

    @obeys_verbose
    def fit_transform(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Any:
        """Fit to all patients, and transform each by a model that was fitted to others.

        As with scikit-learn's `TargetEncoder`, this is not ``fit(X, y).transform(X)``. That would
        give the next step of a pipeline labels that were memorised, unlike any new patient's.
        Samples of one patient stay in one of the `cv` folds.
        """
        rows = self._fit(X, y)
        cohort = [check_events(events) for events in as_samples(X)]
        folds = patient_folds(cohort, rows, self.cv)
        models = {}
        for fold in np.unique(folds):
            others = folds[rows.samples] != fold
            if np.bincount(rows.labels[others], minlength=2).min() >= FEWEST_EXAMPLES:
                models[fold] = rows.refit(others)
        memorised = [
            events.patient.id if events.patient and events.patient.id else f"sample {number}"
            for number, events in enumerate(cohort)
            if folds[number] not in models
        ]
        if memorised:
            warn(
                f"{type(self).__name__} cannot cross-fit {listing(memorised, 3)}: the other "
                "patients lack a class. Their labels come from a model that learned from them, "
                "and will look too good to a later step. Add patients."
            )
        results = [
            models.get(fold, self).transform(events)
            for fold, events in zip(folds, cohort, strict=True)
        ]
        return results if is_collection(X) else results[0]


def patient_folds(cohort: Sequence[HFOEvents], rows: TrainingRows, count: int) -> IntArray:
    """Return each sample's fold. Patients who have each class are spread evenly over the folds."""
    numbers: dict[Hashable, int] = {}
    patients = np.array([numbers.setdefault(_identity(events), len(numbers)) for events in cohort])
    everyone = np.arange(len(numbers))
    has_positive = np.isin(everyone, patients[rows.samples[rows.labels]])
    has_negative = np.isin(everyone, patients[rows.samples[~rows.labels]])
    folds = np.empty(len(numbers), int)
    folds[np.lexsort([has_negative, has_positive])] = everyone % count
    return folds[patients]


def _identity(events: HFOEvents) -> Hashable:
    """Return what two samples of one patient have in common."""
    if events.patient is None:
        return id(events)
    unnamed = events.patient.id in (None, "simulated")  # what `simulate_patient` calls everyone
    return id(events.patient) if unnamed else events.patient.id
