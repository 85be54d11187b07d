"""scikit-learn's scorers, over the channels or the events of all the patients in a fold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.pipeline import Pipeline

from ..core.errors import HFOError, ParameterError, suggest
from ..dsp.array_types import FloatArray, IntArray


class _Thresholded(ClassifierMixin, BaseEstimator):
    """Presents probabilities that are known already as the classifier that a scorer expects."""

    classes_ = np.array([0, 1])

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold

    def predict(self, probabilities: FloatArray) -> IntArray:
        return (probabilities >= self.threshold).astype(int)

    def predict_proba(self, probabilities: FloatArray) -> FloatArray:
        return np.column_stack([1 - probabilities, probabilities])


@dataclass(frozen=True, repr=False)
class PooledScorer:
    """Applies one of scikit-learn's scorers to every labelled ``channel`` or ``event``."""

    name: str
    unit: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in get_scorer_names():
            raise ParameterError(
                f"name must be one of sklearn.metrics.get_scorer_names(); got {self.name!r}."
                + suggest(str(self.name), get_scorer_names())
            )

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        classifier, X = _last_step(estimator, X)
        unit = getattr(classifier, "_classifies", None)
        if unit != self.unit:
            remedy = (
                f"Use metrics.{unit}_scorer({self.name!r})."
                if unit
                else f"Use metrics.detection_scorer() for a detector, or scoring={self.name!r} "
                "for an OutcomeClassifier."
            )
            raise HFOError(
                f"{type(classifier).__name__} is no classifier of {self.unit}s. {remedy}"
            )
        truth, probabilities = classifier._truth_and_probabilities(X, y)
        if not len(truth):
            raise HFOError(
                f"These patients have no labelled {self.unit} to score. Use fewer folds, or give y."
            )
        scorer = get_scorer(self.name)
        return float(scorer(_Thresholded(classifier.threshold), probabilities, truth.astype(int)))

    def __repr__(self) -> str:
        return f"{self.unit}_scorer({self.name!r})"


def _last_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the classifier inside any pipelines and searches, and `X` as it reaches it."""
    if isinstance(estimator, FrozenEstimator):
        return _last_step(estimator.estimator, X)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps[:-1]:
            if step not in (None, "passthrough"):
                X = step.transform(X)
        return _last_step(estimator[-1], X)
    if hasattr(estimator, "best_estimator_"):
        return _last_step(estimator.best_estimator_, X)
    return estimator, X


def channel_scorer(name: str = "roc_auc") -> PooledScorer:
    """Return a ``scoring=`` that scores an `SOZClassifier` over channels.

    The analysed channels of all the patients in a fold are pooled. The truth is taken from `y`, or
    else from the patients. The classifier may end a pipeline, or lie inside a search.

    Parameters
    ----------
    name : str
        Any of scikit-learn's scorers. Those that need labels use the classifier's `threshold`.

    Returns
    -------
    callable
        It takes a fitted classifier, elements and optionally `y`, and returns the score.

    See Also
    --------
    event_scorer : Score a classifier of events.
    detection_scorer : Score a detector.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> cohort = [hfo.STEDetector().predict(patient)] * 2  # in a study, different patients
    >>> model = hfo.SOZClassifier(LogisticRegression(), features=hfo.ChannelFeatures(["rate"]))
    >>> scoring = hfo.metrics.channel_scorer("roc_auc")
    >>> scoring(model.fit(cohort), cohort) > 0.5
    True
    """
    return PooledScorer(name, "channel")


def event_scorer(name: str = "roc_auc") -> PooledScorer:
    """Return a ``scoring=`` that scores an `EventClassifier` or `DeepEventClassifier` over events.

    The labelled events of all the patients in a fold are pooled. The truth is taken from `y`, or
    else from the patients. The classifier may end a pipeline, or lie inside a search.

    Parameters
    ----------
    name : str
        Any of scikit-learn's scorers. Those that need labels use the classifier's `threshold`.

    Returns
    -------
    callable
        It takes a fitted classifier, elements and optionally `y`, and returns the score.

    See Also
    --------
    channel_scorer : Score a classifier of channels.
    detection_scorer : Score a detector.

    Examples
    --------
    A tree scores perfectly on the events that it learned from. In a study, score other patients.

    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> cohort = [hfo.STEDetector(threshold=3).predict(patient)] * 2
    >>> labels = [[row % 2 == 0 for row in range(len(events))] for events in cohort]
    >>> model = hfo.EventClassifier(DecisionTreeClassifier()).fit(cohort, labels)
    >>> hfo.metrics.event_scorer("accuracy")(model, cohort, labels)
    1.0
    """
    return PooledScorer(name, "event")
