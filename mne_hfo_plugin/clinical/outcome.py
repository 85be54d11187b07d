"""Predicting the outcome of surgery from what was resected."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError, listing, warn
from ..core.estimators import NAMES_SHOWN, ListEstimator, as_elements, is_collection
from ..core.events import HFOEvents
from ..core.events.kinds import AUTO, FRANDR, HFO, RATE_KINDS
from ..core.events.query_syntax import parse_query
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.identity import warn_of_repeated_patients
from ..core.patient import Patient
from ..dsp.array_types import FloatArray
from .area import HFOArea
from .rates import as_cohort
from .resection import resection_ratio, warn_of_strange_labels

#: scikit-learn's ``C``. The regression shrinks only enough to stay finite when the ratio parts the
#: two outcomes fully.
_INVERSE_SHRINKAGE = 100
#: The largest float below 1. A ratio less this is positive only for a full resection.
_JUST_BELOW_ONE = np.nextafter(1, 0)
#: The score of ``full`` for a patient without a ratio: the middle of its range from -1 to 0.
_FULL_SCORE_WITHOUT_RATIO = -0.5
#: The probability of each outcome for a patient without a ratio.
_EVEN_CHANCE = 0.5


def known_outcomes(patients: Sequence[Patient | None], y: Any = None) -> np.ndarray:
    """Return who is seizure-free, from `y` or else from the patients, refusing the unknown."""
    outcomes: list[Any] = [None] * len(patients)
    if y is not None:
        outcomes = list(np.asarray(y, object).ravel())
    if len(outcomes) != len(patients):
        raise HFOError(f"Got {len(outcomes)} outcomes for {len(patients)} patients.")
    if all(outcome is None for outcome in outcomes):
        outcomes = [None if patient is None else patient.seizure_free for patient in patients]

    unknown = [
        patient for patient, outcome in zip(patients, outcomes, strict=True) if outcome is None
    ]
    if unknown:
        names = listing(unknown, NAMES_SHOWN)
        raise HFOError(f"The outcome of {names} is unknown. Leave them out, or give y.")
    if not set(outcomes) <= {False, True}:
        raise HFOError(
            f"y must be True for seizure-free and False otherwise; got {listing(set(outcomes))}."
        )
    return np.array(outcomes, bool)


@fill_doc
class OutcomeClassifier(ClassifierMixin, ListEstimator):
    r"""Predict who is seizure-free, as the last step of a pipeline over patients.

    True is seizure-free (ILAE class 1). A patient without events has no resection ratio. Such a
    patient takes no part in fitting, and is predicted not to be seizure-free, with probability 0.5
    and a warning.

    scikit-learn's scorers, such as ``scoring="roc_auc"``, need the outcomes as ``y``.

    %(prospective_evidence)s

    Parameters
    ----------
    method : {"full", "logistic"}
        ``full`` predicts freedom when the ratio is 1, and learns nothing. ``logistic`` regresses
        the outcome on the ratio.
    ratio : {"channel", "event"}
        Whether the ratio is the resected share of the HFO area's channels, or of the events.
    kind : str or None
        Any kind of `HFOArea` but ``auto``, since all patients must have the same. By default
        ``frandr`` by channel, and ``hfo`` by event.
    rule : str
        The rule of the `HFOArea`.
    query : str or None
        Count only the events that match, as in `HFOEvents.query`.
    contacts : {"both", "either"}
        Which contacts of a bipolar channel must be resected for the channel to be.
    percentile : float
        The percentile of the `HFOArea`.
    n_bootstrap : int
        The number of resamples of the `HFOArea`.
    random_state : int or None
        The seed of those resamples.

    Attributes
    ----------
    classes_ : array
        False and True.
    regression_ : LogisticRegression or None
        The fit of ``logistic``.

    See Also
    --------
    resection_ratio : What the prediction rests on.
    outcome_table : Predictions for a cohort, leaving each patient out.

    Notes
    -----
    With a resection ratio :math:`R`, the method ``full`` [1]_ predicts freedom from seizures if
    and only if :math:`R = 1`. The method ``logistic`` [2]_ fits

    .. math:: P(\text{seizure-free}) = \frac{1}{1 + e^{-(\beta_0 + \beta_1 R)}},

    with the two outcomes weighted equally and a slight L2 penalty (``C=100``).

    References
    ----------
    .. [1] %(fedele_2017)s
    .. [2] %(monsoor_2023)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> hfo.OutcomeClassifier(kind="ripple").predict(cohort).tolist()
    [True, False]
    >>> [patient.seizure_free for patient in patients]
    [True, False]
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
        percentile: float = 95.0,
        n_bootstrap: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        self.method = method
        self.ratio = ratio
        self.kind = kind
        self.rule = rule
        self.query = query
        self.contacts = contacts
        self.percentile = percentile
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give an older pickle the defaults of the parameters that it lacks, as it had them."""
        super().__setstate__(OutcomeClassifier().get_params() | state)

    def _kind(self) -> str:
        return self.kind or (FRANDR if self.ratio == "channel" else HFO)

    def _check_parameters(self) -> None:
        check_option("method", self.method, ("full", "logistic"))
        check_option("ratio", self.ratio, ("channel", "event"))
        check_option("contacts", self.contacts, ("both", "either"))
        if self.query is not None:
            parse_query(self.query)
        if self.kind == AUTO:
            raise ParameterError(
                "kind='auto' would give each patient a marker of their own, and an outcome is "
                "predicted from one kind for all. Name one, such as 'frandr'. "
                "marker_table(cohort) compares them."
            )
        check_option("kind", self._kind(), RATE_KINDS)
        self._area().check_parameters()

    def area(self) -> HFOArea:
        """Return the estimator that draws this classifier's HFO areas.

        Returns
        -------
        HFOArea
            It has this classifier's value of each of its parameters.
        """
        self._check_parameters()
        return self._area()

    def _area(self) -> HFOArea:
        parameters = {name: getattr(self, name) for name in HFOArea().get_params()}
        return HFOArea(**parameters).with_kind(self._kind())

    def ratios(self, X: Any) -> FloatArray:
        """Return each patient's resection ratio.

        Parameters
        ----------
        %(X_patients_events)s

        Returns
        -------
        array of shape (patients,)
            The ratios; NaN for a patient without events.
        """
        return np.array([self._ratio(events) for events in as_cohort(X)])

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
        """Fit to patients' events and outcomes.

        Parameters
        ----------
        %(X_patients_events)s
        %(y_outcomes)s
        %(verbose)s

        Returns
        -------
        OutcomeClassifier
            This classifier.
        """
        self._check_parameters()
        patients = [events.patient for events in as_cohort(X)]
        warn_of_repeated_patients(as_elements(X))
        if self.method == "logistic":
            seizure_free = known_outcomes(patients, y)
            return self.fit_ratios(self.ratios(X), seizure_free)
        if y is not None:
            known_outcomes(patients, y)  # "full" learns nothing, but a wrong y is still refused
        self.regression_: LogisticRegression | None = None
        return self

    def fit_ratios(self, ratios: FloatArray, seizure_free: np.ndarray) -> Self:
        """Fit to resection ratios that are known already.

        Parameters
        ----------
        ratios : array of shape (patients,)
            The ratios. A patient with NaN is left out.
        seizure_free : array of bool
            True for each patient who is seizure-free.

        Returns
        -------
        OutcomeClassifier
            This classifier.
        """
        self.regression_ = None
        if self.method == "logistic":
            has_ratio = ~np.isnan(ratios)
            if len(set(seizure_free[has_ratio])) < 2:
                raise HFOError("Logistic regression needs patients with events, of each outcome.")
            self.regression_ = LogisticRegression(C=_INVERSE_SHRINKAGE, class_weight="balanced")
            self.regression_.fit(ratios[has_ratio, None], seizure_free[has_ratio])
        return self

    @property
    def classes_(self) -> np.ndarray:
        """False and True, for recurrence and freedom from seizures."""
        check_is_fitted(self)
        return np.array([False, True])

    def score_ratios(self, ratios: FloatArray) -> FloatArray:
        """Return the scores of resection ratios that are known already.

        Parameters
        ----------
        ratios : array of shape (patients,)
            The ratios; NaN for a patient without events.

        Returns
        -------
        array of shape (patients,)
            The scores, as from `decision_function`.
        """
        check_is_fitted(self)
        no_ratio = np.isnan(ratios)
        if self.method == "full" or self.regression_ is None:
            return np.where(no_ratio, _FULL_SCORE_WITHOUT_RATIO, ratios - _JUST_BELOW_ONE)
        log_odds = self.regression_.decision_function(np.nan_to_num(ratios)[:, None])
        return np.where(no_ratio, 0, log_odds)

    def _ratios_to_predict_from(self, X: Any) -> FloatArray:
        """Return the ratios, and warn of the patients who have none."""
        check_is_fitted(self)
        ratios = self.ratios(X)
        elements = as_elements(X)
        without_ratio = [elements[place].patient for place in np.flatnonzero(np.isnan(ratios))]
        if without_ratio:
            names = listing(without_ratio, NAMES_SHOWN)
            warn(
                f"There is no resection ratio in {names}: there are no events, or a mask cannot "
                "judge the area's channels."
            )
        return ratios

    def decision_function(self, X: Any) -> Any:
        """Return a score for each patient, which is positive for seizure-free.

        Parameters
        ----------
        %(X_patients_events)s

        Returns
        -------
        float or array of shape (patients,)
            For ``logistic``, the log odds of freedom. For ``full``, the ratio less 1, which a
            full resection leaves just above 0. A patient without a ratio gets 0 from ``logistic``
            and -0.5 from ``full``.
        """
        scores = self.score_ratios(self._ratios_to_predict_from(X))
        return scores if is_collection(X) else scores[0]

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Predict who is seizure-free.

        Parameters
        ----------
        %(X_patients_events)s
        %(verbose)s

        Returns
        -------
        bool or array of shape (patients,)
            True for each patient who is predicted to be seizure-free.
        """
        return self.decision_function(X) > 0

    @obeys_verbose
    def predict_proba(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the probabilities of recurrence and of freedom from seizures.

        Parameters
        ----------
        %(X_patients_events)s
        %(verbose)s

        Returns
        -------
        array of shape (patients, 2)
            The two probabilities, which for ``full`` are 0 and 1. One bare element gives one row.
        """
        ratios = self._ratios_to_predict_from(X)
        scores = self.score_ratios(ratios)
        freedom = scores > 0 if self.method == "full" else special.expit(scores)
        freedom = np.where(np.isnan(ratios), _EVEN_CHANCE, freedom)
        probabilities = np.column_stack([1 - freedom, freedom])
        return probabilities if is_collection(X) else probabilities[0]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the accuracy of the predictions.

        Parameters
        ----------
        %(X_patients_events)s
        %(y_outcomes)s
        sample_weight : array of shape (patients,) or None
            Each patient's weight. By default all are equal.

        Returns
        -------
        float
            The share of the patients whose outcome is predicted correctly.
        """
        cohort = as_cohort(X)
        seizure_free = known_outcomes([events.patient for events in cohort], y)
        return float(super().score(cohort, seizure_free, sample_weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.method != "full"
        tags.target_tags.required = False  # the patients may know their outcomes
        tags.classifier_tags.multi_class = False
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return self.method == "full" or getattr(self, "regression_", None) is not None
