"""Learning which events are pathological from their features."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_flag
from ..core.context import in_context
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray
from ..features.events import EVENT_FEATURES, EventFeatures
from ..features.selection import CorrelationPruner, TreeOfTestsSelector
from .labelling import EventLabeller
from .labels import event_labels
from .tabular import TabularClassifier

_MOST_ROWS = 20_000  # for each tree of the default forest


class EventClassifier(EventLabeller, TabularClassifier):
    """Label each event from its `EventFeatures` (Gallou 2021).

    Parameters
    ----------
    estimator : classifier or None
        Any of scikit-learn's; it gets scaled features. By default a random forest of 100 trees,
        each on 30% of the events and 20,000 at most, in which the classes weigh equally.
    task : {"pathology", "ehfo", "artefact", "spike"}
        What to learn, and from what, when `y` holds no labels. ``pathology``: an event is
        ``pathological`` on a resected channel or in the HFO area. ``ehfo``: it is an ``ehfo`` on a
        resected channel, in the seizure-free patients alone. ``artefact`` and ``spike``: from the
        events of `Review.labelled`, or a simulated patient's truth.
    threshold : float
        The probability from which an event gets the positive label.
    drop : bool or None
        Whether `transform` moves artefacts, or for other tasks the negative class, to
        ``rejected``. By default only artefacts.
    select : bool
        Whether to select features as the thesis does: 12 by its tree of tests, then pruned by
        correlation.
    features : EventFeatures or None
        By default those of 80-500 Hz.
    n_jobs : int or None
        The threads of the default estimator. -1 uses all cores.
    cv : int
        The folds of patients in which `fit_transform` cross-fits. `fit` does not use it.
    random_state : int or None
        Its seed.

    Attributes
    ----------
    classes_ : array
        The task's negative and positive labels.
    pipeline_ : Pipeline
        The fitted steps.
    selected_ : list of str
        The features that reach the estimator.
    """

    definitions = EVENT_FEATURES

    def __init__(
        self,
        estimator: Any = None,
        *,
        task: str = "pathology",
        threshold: float = 0.5,
        drop: bool | None = None,
        select: bool = False,
        features: EventFeatures | None = None,
        n_jobs: int | None = None,
        cv: int = 5,
        random_state: int | None = 0,
    ) -> None:
        self.estimator = estimator
        self.task = task
        self.threshold = threshold
        self.drop = drop
        self.select = select
        self.features = features
        self.n_jobs = n_jobs
        self.cv = cv
        self.random_state = random_state

    def _default(self, name: str) -> Any:
        if name == "features":
            return EventFeatures()
        return RandomForestClassifier(
            min_samples_leaf=3,
            max_samples=0.3,
            class_weight="balanced",
            n_jobs=self.n_jobs,
            random_state=self.random_state,
        )

    def _estimator_for(self, rows: int) -> Any:
        estimator = super()._estimator_for(rows)
        if self.estimator is None:  # so that time grows little with the cohort
            estimator.set_params(max_samples=min(estimator.max_samples, _MOST_ROWS / rows))
        return estimator

    def _selectors(self) -> list[tuple[str, Any]]:
        check_flag("select", self.select)
        return (
            [("select", TreeOfTestsSelector()), ("prune", CorrelationPruner())]
            if self.select
            else []
        )

    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the features of every labelled event, and the labels."""
        self._check_task()
        labels, tables = event_labels(X, y, self.task), []
        for events, own in zip(as_samples(X), labels, strict=True):
            known = events.with_table(events.to_data_frame()[~np.isnan(own)])
            tables.append(
                self._part("features").transform(known).set_index(known.to_data_frame()["channel"])
            )
        pooled = np.concatenate(labels)
        return pd.concat(tables, keys=range(len(tables)), names=["patient"]), pooled[
            ~np.isnan(pooled)
        ] == 1

    def _probabilities(self, events: HFOEvents) -> FloatArray:
        check_is_fitted(self)
        in_context(events, self.context_)
        return self.table_probabilities(self._part("features").transform(events))
