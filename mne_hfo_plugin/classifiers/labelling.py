"""What the classifiers of events share: from probabilities to labelled events."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ..clinical.rates import check_events
from ..core.checks import check_flag, check_number, check_option
from ..core.estimators import as_samples, describe, each_sample
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray
from .labels import TASKS, event_labels


class EventLabeller(ABC):
    """A mixin for estimators that store `task`, `threshold` and `drop`."""

    task: str
    threshold: float
    drop: bool | None

    @abstractmethod
    def fit(self, X: Any, y: Any = None) -> Any:
        """Fit to patients' events."""

    @abstractmethod
    def _probabilities(self, events: HFOEvents) -> FloatArray:
        """Return each event's probability of the positive class, from its signal alone."""

    def _check_task(self) -> None:
        check_option("task", self.task, TASKS)
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        if self.drop is not None:
            check_flag("drop", self.drop)

    def predict_proba(self, X: Any) -> Any:
        """Return, for each sample, every event's probability of the task's positive class."""
        return each_sample(lambda events: self._probabilities(check_events(events)), X)

    def predict(self, X: Any) -> Any:
        """Return, for each sample, every event's label."""
        return each_sample(lambda events: self._names(self.predict_proba(events)), X)

    def transform(self, X: Any) -> Any:
        """Return each sample's events with a ``label`` and its positive class's ``probability``.

        A later classifier replaces those two, and leaves the copy in ``<task>_probability``.
        """
        return each_sample(self._labelled, X)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and label the same events. Their labels are then no test of anything."""
        return self.fit(X, y).transform(X)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the ROC AUC over all samples' labelled events."""
        truth = np.concatenate(event_labels(X, y, self.task))
        chances = np.concatenate(self.predict_proba(as_samples(X)))
        return float(roc_auc_score(truth[~np.isnan(truth)], chances[~np.isnan(truth)]))

    def _names(self, chances: FloatArray) -> np.ndarray:
        return np.array(TASKS[self.task], object)[(chances >= self.threshold).astype(int)]

    def _labelled(self, events: HFOEvents) -> HFOEvents:
        chances = self.predict_proba(events)
        names = self._names(chances)
        columns = {
            "label": pd.array(names, "str"),
            "probability": chances,
            f"{self.task}_probability": chances,
        }
        events = events.with_table(events.to_data_frame().assign(**columns), step=describe(self))
        unwanted = TASKS[self.task][self.task == "artefact"]
        drop = self.task == "artefact" if self.drop is None else self.drop
        return events.rejecting(names == unwanted, unwanted) if drop else events
