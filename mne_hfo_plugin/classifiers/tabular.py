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
from ..core.errors import HFOError, listing, warn
from ..core.estimators import SampleEstimator, as_samples
from ..dsp.compiled import FloatArray
from .cross_fitting import FEWEST_EXAMPLES, CrossFitting, TrainingRows


def check_both_classes(labels: np.ndarray) -> None:
    """Raise `HFOError` unless there is something to learn."""
    if min(labels.sum(), (~labels).sum()) < FEWEST_EXAMPLES:
        raise HFOError(
            f"Training needs two examples of each class, and has {labels.sum()} positive and "
            f"{(~labels).sum()} negative ones. Add patients, or check their labels."
        )


class TabularClassifier(CrossFitting, SampleEstimator):
    """Scales, selects and classifies rows of features, pooled over patients."""

    estimator: Any
    features: Any
    random_state: int | None
    context_: Context

    #: Each feature's category and definition.
    definitions: ClassVar[dict[str, tuple[str, str]]]

    @abstractmethod
    def _default(self, name: str) -> Any:
        """Return what stands in for an `estimator` or `features` of None."""

    @abstractmethod
    def _selectors(self) -> list[tuple[str, Any]]:
        """Return the steps between scaling and the estimator."""

    @abstractmethod
    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the labelled rows' features, indexed by patient and channel, and their labels."""

    def _part(self, name: str) -> Any:
        return self._default(name) if getattr(self, name) is None else getattr(self, name)

    def _estimator_for(self, rows: int) -> Any:
        return clone(self._part("estimator"))

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, those of the default `estimator` and `features` included."""
        for name in ("estimator", "features"):
            nested = any(key.startswith(f"{name}__") for key in parameters)
            if nested and parameters.get(name, getattr(self, name)) is None:
                parameters[name] = self._default(name)
        return super().set_params(**parameters)

    def _fit(self, X: Any, y: Any) -> TrainingRows:
        table, labels = self.flatten(X, y)
        self.fit_table(table, labels)
        self.context_ = context_of(as_samples(X))

        def refit(rows: np.ndarray) -> TabularClassifier:
            # Only the features that every patient has, since the held-out ones must have them too.
            model = clone(self).fit_table(table.loc[rows, self.columns_], labels[rows])
            model.context_ = self.context_
            return model

        return TrainingRows(table.index.get_level_values("patient").to_numpy(), labels, refit)

    def fit_table(self, table: pd.DataFrame, labels: np.ndarray) -> Self:
        """Fit to rows as `flatten` gives them. A feature that any row lacks is not used."""
        check_both_classes(labels)
        if lost := table.columns[table.isna().any() & table.notna().any()].tolist():
            warn(f"Some patients lack a band or the signal, so {listing(lost, 3)} are not used.")
        table = table.dropna(axis=1)
        if table.columns.empty:
            raise HFOError("No feature is known for every patient. Were the same bands analysed?")
        steps = [
            ("scale", StandardScaler()),
            *self._selectors(),
            ("classify", self._estimator_for(len(table))),
        ]
        self.columns_, self.pipeline_, self.link_ = table.columns.tolist(), Pipeline(steps), None
        self.context_ = {}
        values = table.to_numpy()
        if not hasattr(self.pipeline_, "predict_proba"):  # Platt's scaling, on rows held out
            folds = min(5, labels.sum(), (~labels).sum())
            held_out = cross_val_predict(
                self.pipeline_, values, labels, cv=folds, method="decision_function"
            )
            self.link_ = LogisticRegression(class_weight="balanced").fit(held_out[:, None], labels)
            self.link_.coef_ = np.abs(self.link_.coef_)  # or a useless model would be turned round
        self.pipeline_.fit(values, labels)
        return self

    @property
    def selected_(self) -> list[str]:
        """The features that reach the estimator."""
        return self.pipeline_[:-1].get_feature_names_out(self.columns_).tolist()

    def table_probabilities(self, table: pd.DataFrame) -> FloatArray:
        """Return the positive class's probability for each row of features."""
        check_is_fitted(self)
        if lacking := [name for name in self.selected_ if table[name].isna().any()]:
            raise HFOError(f"The model needs {listing(lacking)}, whose band or signal is missing.")
        values = table[self.columns_].fillna(0).to_numpy()
        if not len(values):
            return np.zeros(0)
        if self.link_ is None:
            return self.pipeline_.predict_proba(values)[:, 1]
        return self.link_.predict_proba(self.pipeline_.decision_function(values)[:, None])[:, 1]
