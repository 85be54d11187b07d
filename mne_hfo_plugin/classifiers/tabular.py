"""What the classifiers over tables of features share."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted

from ..core.context import Context, context_of
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.estimators import NAMES_SHOWN, ListEstimator, as_elements, rarer_class_size
from ..core.identity import warn_of_repeated_patients
from ..dsp.array_types import FloatArray
from .cross_fitting import FEWEST_EXAMPLES, CrossFitting, TrainingRows

#: The folds of rows in which a classifier's scores are turned into probabilities, at most.
_CALIBRATION_FOLDS = 5


def check_both_classes(labels: np.ndarray) -> None:
    """Raise `HFOError` unless there is something to learn."""
    if rarer_class_size(labels) < FEWEST_EXAMPLES:
        raise HFOError(
            f"Training needs two examples of each class, and has {labels.sum()} positive and "
            f"{(~labels).sum()} negative ones. Add patients, or check their labels."
        )


def pooled_table(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the elements' tables, under a first level ``patient`` that holds their numbers."""
    return pd.concat(tables, keys=range(len(tables)), names=["patient"])


@fill_doc
class TabularClassifier(CrossFitting, ListEstimator):
    """Scales, selects and classifies rows of features, pooled over patients."""

    estimator: Any
    features: Any
    random_state: int | None
    context_: Context

    #: Each feature's category and definition.
    definitions: ClassVar[dict[str, tuple[str, str]]]

    @abstractmethod
    def _default_estimator(self) -> Any:
        """Return the classifier that is used when `estimator` is None."""

    @abstractmethod
    def _default_features(self) -> Any:
        """Return the step that computes the features when `features` is None."""

    @abstractmethod
    def _selectors(self) -> list[tuple[str, Any]]:
        """Return the steps between scaling and the estimator."""

    @abstractmethod
    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Pool the labelled rows of all elements into one table.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The labels of each element, as ``fit`` takes them.

        Returns
        -------
        table : DataFrame
            The features, indexed by the element's number (``patient``) and the channel.
        labels : array of bool
            Whether each row is of the positive class.
        """

    def _features_of(self, events: Any) -> pd.DataFrame:
        """Return the table of features of one element."""
        features = self._default_features() if self.features is None else self.features
        return features.transform(events)

    def _new_estimator(self, n_rows: int) -> Any:
        """Return an unfitted classifier for a table of `n_rows`."""
        return self._default_estimator() if self.estimator is None else clone(self.estimator)

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, those of the default ``estimator`` and ``features`` included.

        Parameters
        ----------
        **parameters : dict
            The new values. A name such as ``estimator__C`` works even while ``estimator`` is None.

        Returns
        -------
        object
            This classifier.
        """
        defaults = {"estimator": self._default_estimator, "features": self._default_features}
        for name, make_default in defaults.items():
            sets_inner_parameter = any(key.startswith(f"{name}__") for key in parameters)
            if sets_inner_parameter and parameters.get(name, getattr(self, name)) is None:
                parameters[name] = make_default()
        return super().set_params(**parameters)

    def _fit(self, X: Any, y: Any) -> TrainingRows:
        warn_of_repeated_patients(as_elements(X))
        table, labels = self.flatten(X, y)
        self.fit_table(table, labels)
        self.context_ = context_of(as_elements(X))

        def refit(rows: np.ndarray) -> TabularClassifier:
            # Only the features that every patient has, since the held-out ones must have them too.
            model = clone(self).fit_table(table.loc[rows, self.columns_], labels[rows])
            model.context_ = self.context_
            return model

        elements = table.index.get_level_values("patient").to_numpy()
        return TrainingRows(elements, labels, refit)

    def fit_table(self, table: pd.DataFrame, labels: np.ndarray) -> Self:
        """Fit to rows as ``flatten`` gives them. A feature that any row lacks is not used.

        Parameters
        ----------
        table : DataFrame
            The features.
        labels : array of bool
            Whether each row is of the positive class.

        Returns
        -------
        object
            This classifier, fitted.
        """
        check_both_classes(labels)
        table = known_for_all(table)

        steps = [
            ("scale", StandardScaler()),
            *self._selectors(),
            ("classify", self._new_estimator(len(table))),
        ]
        values = table.to_numpy()
        self.columns_ = table.columns.tolist()
        self.pipeline_ = Pipeline(steps)
        self.context_ = {}
        # A classifier that gives only scores needs a link from those to probabilities.
        self.link_: LogisticRegression | None = None
        if not hasattr(self.pipeline_, "predict_proba"):
            self.link_ = _platt_link(self.pipeline_, values, labels)
        self.pipeline_.fit(values, labels)
        return self

    @property
    def selected_(self) -> list[str]:
        """The features that reach the estimator."""
        before_estimator = self.pipeline_[:-1]
        return before_estimator.get_feature_names_out(self.columns_).tolist()

    def table_probabilities(self, table: pd.DataFrame) -> FloatArray:
        """Classify rows of features, such as those of ``flatten``.

        Parameters
        ----------
        table : DataFrame
            The features.

        Returns
        -------
        array
            Each row's probability of the positive class.
        """
        check_is_fitted(self)
        lacking = [name for name in self.selected_ if table[name].isna().any()]
        if lacking:
            raise HFOError(f"The model needs {listing(lacking)}, whose band or signal is missing.")
        # Any NaN that is left is in a feature that the selectors drop.
        values = table[self.columns_].fillna(0).to_numpy()
        if not len(values):
            return np.zeros(0)
        if self.link_ is None:
            return self.pipeline_.predict_proba(values)[:, 1]
        scores = self.pipeline_.decision_function(values)
        return self.link_.predict_proba(scores[:, None])[:, 1]


def known_for_all(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the features that every row has, and warn of those that only some have."""
    is_partly_known = table.isna().any() & table.notna().any()
    if is_partly_known.any():
        lost = listing(table.columns[is_partly_known].tolist(), NAMES_SHOWN)
        warn(f"Some patients lack a band or the signal, so {lost} are not used.")
    table = table.dropna(axis=1)
    if table.columns.empty:
        raise HFOError("No feature is known for every patient. Were the same bands analysed?")
    return table


def _platt_link(pipeline: Pipeline, values: FloatArray, labels: np.ndarray) -> LogisticRegression:
    """Fit a logistic curve from a classifier's scores on held-out rows to their labels."""
    n_folds = min(_CALIBRATION_FOLDS, rarer_class_size(labels))
    scores = cross_val_predict(pipeline, values, labels, cv=n_folds, method="decision_function")
    link = LogisticRegression(class_weight="balanced").fit(scores[:, None], labels)
    # A classifier that is no better than chance may get a falling curve, which would reverse its
    # ranking. A higher score must always give a higher probability.
    link.coef_ = np.abs(link.coef_)
    return link
