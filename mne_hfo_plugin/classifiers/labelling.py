"""What the classifiers of events share: from probabilities to labelled events."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.utils.validation import check_is_fitted

from ..clinical.rates import check_events
from ..core.checks import check_flag, check_number, check_option
from ..core.docs import fill_doc
from ..core.estimators import as_elements, describe, each_element, predict_each
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.array_types import FloatArray
from .cross_fitting import CrossFitting
from .labels import TASKS, event_labels, unwanted_label


@fill_doc
class EventLabeller(CrossFitting):
    """A mixin for estimators that store `task`, `threshold`, `drop` and `cv`."""

    task: str
    threshold: float
    drop: bool | None

    _classifies = "event"  # for metrics.event_scorer

    @abstractmethod
    def _probabilities(self, events: HFOEvents) -> FloatArray:
        """Return each event's probability of the positive class, from its signal alone."""

    def _learns_from_outcomes(self) -> bool:
        return self.task == "ehfo"

    def _check_task(self) -> None:
        check_option("task", self.task, TASKS)
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        if self.drop is not None:
            check_flag("drop", self.drop)
        check_number("cv", self.cv, at_least=2, whole=True)

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Fit to patients' events.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            For each patient, marks (`HFOEvents`) or a label for each event. Events outside what
            the marks cover are not learned from. For the task ``ehfo`` it may be the outcome; the
            other tasks warn that they do not use one. By default the labels come from the patients.
        %(verbose)s

        Returns
        -------
        self
            The fitted classifier.
        """
        self._fit(X, y)
        return self

    @property
    def classes_(self) -> np.ndarray:
        """The task's negative label, then its positive one."""
        check_is_fitted(self)
        return np.array(TASKS[self.task], object)

    @obeys_verbose
    def predict_proba(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return, for each element, every event's probability of the task's positive class.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        array, or a list of them
            One probability for each event.
        """
        check_is_fitted(self)
        return predict_each(lambda events: self._probabilities(check_events(events)), X)

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return, for each element, every event's label.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        array, or a list of them
            One of ``classes_`` for each event.
        """
        check_is_fitted(self)
        return predict_each(lambda events: self._names(self.predict_proba(events)), X)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return each element's events with a ``label`` and its positive class's ``probability``.

        A later classifier replaces those two, and leaves the copy in ``<task>_probability``.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        HFOEvents, or a list of them
            With ``drop``, the unwanted class is moved to ``rejected``.
        """
        check_is_fitted(self)
        return each_element(self._labelled, X)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the ROC AUC over all elements' labelled events.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The labels, as for `fit`.

        Returns
        -------
        float
            From 0 to 1, where 0.5 is chance.
        """
        return float(roc_auc_score(*self._truth_and_probabilities(X, y)))

    def _truth_and_probabilities(self, X: Any, y: Any) -> tuple[np.ndarray, FloatArray]:
        truth = np.concatenate(event_labels(X, y, self.task))
        chances = np.concatenate(self.predict_proba(as_elements(X)))
        known = ~np.isnan(truth)
        return truth[known] == 1, chances[known]

    def _names(self, chances: FloatArray) -> np.ndarray:
        return self.classes_[(chances >= self.threshold).astype(int)]

    def _labelled(self, events: HFOEvents) -> HFOEvents:
        chances = self.predict_proba(events)
        names = self._names(chances)
        columns = {
            "label": pd.array(names, "str"),
            "probability": chances,
            f"{self.task}_probability": chances,
        }
        events = events.with_table(events.to_data_frame().assign(**columns), step=describe(self))
        unwanted = unwanted_label(self.task)
        drop = self.task == "artefact" if self.drop is None else self.drop
        return events.rejecting(names == unwanted, unwanted) if drop else events
