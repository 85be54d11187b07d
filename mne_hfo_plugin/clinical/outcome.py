"""Predicting the outcome of surgery from what was resected."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.estimators import SampleEstimator, as_samples, is_collection
from ..core.events import HFOEvents
from ..core.events.kinds import FRANDR, HFO
from ..core.feedback.callers import plain_scorer_of
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..dsp.compiled import FloatArray
from .area import HFOArea
from .rates import check_events
from .resection import resection_ratio, warn_of_strange_labels


def known_outcomes(patients: Sequence[Patient | None], y: Any = None) -> np.ndarray:
    """Return who is seizure-free, from `y` or else from the patients, refusing the unknown."""
    given = [None] * len(patients) if y is None else list(np.ravel(np.asarray(y, object)))
    if len(given) != len(patients):
        raise HFOError(f"Got {len(given)} outcomes for {len(patients)} patients.")
    if all(value is None for value in given):
        given = [patient and patient.seizure_free for patient in patients]
    if unknown := [
        patient for patient, value in zip(patients, given, strict=True) if value is None
    ]:
        raise HFOError(
            f"The outcome of {listing(unknown, 3)} is unknown. Leave them out, or give y."
        )
    if not set(given) <= {0, 1}:
        raise HFOError(
            f"y must be True for seizure-free and False otherwise; got {listing(set(given))}."
        )
    return np.array(given, bool)


class OutcomeClassifier(ClassifierMixin, SampleEstimator):
    """Predict who is seizure-free, as the last step of a pipeline over patients.

    True is seizure-free (ILAE 1). A patient without events has no ratio: they take no part in
    fitting, and are predicted not seizure-free with probability 0.5 and a warning.

    Parameters
    ----------
    method : {"full", "logistic"}
        ``full`` (Fedele et al. 2017) predicts freedom when the ratio is 1, and learns nothing.
        ``logistic`` (Monsoor et al. 2023) regresses the outcome on the ratio, with the two
        outcomes weighted equally.
    ratio : {"channel", "event"}
        The resected share of the HFO area's channels, or of the events.
    kind : str or None
        Any kind of `HFOArea`. By default ``frandr`` by channel, and ``hfo`` by event.
    rule : str
        The rule of the `HFOArea`.
    query : str or None
        Count only the events that match, as in `HFOEvents.query`.
    contacts : {"both", "either"}
        Which contacts of a pair must be resected for the pair to be.

    Attributes
    ----------
    classes_ : array
        False and True.
    regression_ : LogisticRegression or None
        The fit of ``logistic``.
    """

    def __init__(
        self,
        method: str = "full",
        *,
        ratio: str = "channel",
        kind: str | None = None,
        rule: str = "percentile",
        query: str | None = None,
        contacts: str = "both",
    ) -> None:
        self.method = method
        self.ratio = ratio
        self.kind = kind
        self.rule = rule
        self.query = query
        self.contacts = contacts

    def area(self) -> HFOArea:
        """Return the `HFOArea` that these parameters stand for."""
        check_option("method", self.method, ("full", "logistic"))
        check_option("ratio", self.ratio, ("channel", "event"))
        check_option("contacts", self.contacts, ("both", "either"))
        kind = self.kind or (FRANDR if self.ratio == "channel" else HFO)
        return HFOArea(kind, self.rule, query=self.query).fit([])

    def ratios(self, X: Any) -> FloatArray:
        """Return each patient's resection ratio; NaN without events."""
        return np.array([self._ratio(check_events(events)) for events in as_samples(X)])

    def _ratio(self, events: HFOEvents) -> float:
        area = self.area()
        if events.patient is None or not events.patient.resected:
            raise HFOError(
                f"The resection of {events.patient or events!r} is unknown. Give resected=."
            )
        if self.ratio == "event":
            return resection_ratio(area.counted(events), contacts=self.contacts, kind=area.kind)
        warn_of_strange_labels(events)
        return resection_ratio(area.predict(events), events.patient, contacts=self.contacts)

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Fit to patients' events, and to `y` (True for seizure-free) or their own outcomes."""
        self.area()
        if y is None and (name := plain_scorer_of(self)):
            raise HFOError(
                f"scoring={name!r} needs the outcomes. Give y, with True for seizure-free."
            )
        patients = [check_events(events).patient for events in as_samples(X)]
        free = (
            np.zeros(0, bool)
            if self.method == "full" and y is None
            else known_outcomes(patients, y)
        )
        return self.fit_ratios(np.zeros(0) if self.method == "full" else self.ratios(X), free)

    def fit_ratios(self, ratios: FloatArray, seizure_free: np.ndarray) -> Self:
        """Fit to resection ratios that are known already."""
        self.regression_ = None
        if self.method == "logistic":
            known = ~np.isnan(ratios)
            if len(set(seizure_free[known])) < 2:
                raise HFOError("Logistic regression needs patients with events, of each outcome.")
            # Little shrinkage: only enough to stay finite when the ratio parts the outcomes fully.
            self.regression_ = LogisticRegression(C=100, class_weight="balanced")
            self.regression_.fit(ratios[known, None], seizure_free[known])
        return self

    @property
    def classes_(self) -> np.ndarray:
        """False and True, for recurrence and freedom from seizures."""
        check_is_fitted(self)
        return np.array([False, True])

    def score_ratios(self, ratios: FloatArray) -> FloatArray:
        """Return the `decision_function` of resection ratios."""
        check_is_fitted(self)
        unknown, ratios = np.isnan(ratios), np.nan_to_num(ratios)
        if self.method == "full" or self.regression_ is None:
            return np.where(unknown, -0.5, ratios - np.nextafter(1, 0))
        return np.where(unknown, 0, self.regression_.decision_function(ratios[:, None]))

    def _scores(self, X: Any) -> tuple[FloatArray, np.ndarray]:
        check_is_fitted(self)
        ratios = self.ratios(X)
        if (unknown := np.isnan(ratios)).any():
            names = [as_samples(X)[i].patient for i in np.flatnonzero(unknown)]
            warn(f"There is no resection ratio, for want of events, in {listing(names, 3)}.")
        return self.score_ratios(ratios), unknown

    def decision_function(self, X: Any) -> Any:
        """Return a score that is positive for seizure-free. For ``full`` it is the ratio less 1."""
        scores = self._scores(X)[0]
        return scores if is_collection(X) else scores[0]

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return True for each patient who is predicted to be seizure-free."""
        return self.decision_function(X) > 0

    @obeys_verbose
    def predict_proba(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the probabilities of recurrence and of freedom. For ``full`` they are 0 and 1."""
        scores, unknown = self._scores(X)
        free = np.where(
            unknown, 0.5, scores > 0 if self.method == "full" else 1 / (1 + np.exp(-scores))
        )
        both = np.column_stack([1 - free, free])
        return both if is_collection(X) else both[0]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the accuracy, against `y` or else the patients' own outcomes."""
        cohort = [check_events(events) for events in as_samples(X)]
        free = known_outcomes([events.patient for events in cohort], y)
        return float(super().score(cohort, free, sample_weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.method != "full"
        tags.target_tags.required = False  # the patients may know their outcomes
        tags.classifier_tags.multi_class = False
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return self.method == "full" or getattr(self, "regression_", None) is not None
