"""What all our estimators share: elements in a list, and steps that learn nothing."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, TransformerTags
from sklearn.utils.metaestimators import available_if

from .docs import fill_doc
from .errors import HFOError, ParameterError, warn
from .feedback.verbosity import Verbose, obeys_verbose
from .identity import warn_of_repeated_patients
from .layout import Correction

Result = TypeVar("Result")

#: Seeds are drawn below this, so that they fit in the 32 bits that every library takes.
SEED_LIMIT = 2**31
#: The most patients, channels or features that an estimator's message lists.
NAMES_SHOWN = 3
#: The parameters that say how the work is run, and change no result.
_RUNNING_PARAMETERS = ("n_jobs", "buffer_mb")
#: The parameter that is never described, so that it reaches no file.
_SECRET = "password"


def is_collection(X: Any) -> bool:
    """Say whether `X` is several elements, rather than one bare element."""
    return isinstance(X, list | tuple | np.ndarray | pd.Series)


def as_elements(X: Any) -> list[Any]:
    """Return the elements of `X`, which may be one bare element."""
    if isinstance(X, np.ndarray) and X.dtype.kind in "fiu":  # floats or integers
        raise HFOError(
            "Got an array of numbers, which has no sampling rate or channel names. "
            "Wrap it in mne.io.RawArray, in volts."
        )
    return list(X) if is_collection(X) else [X]


def each_element(function: Callable[[Any], Result], X: Any) -> Result | list[Result]:
    """Apply a function to each element. One bare element gives one bare result."""
    results = [function(element) for element in as_elements(X)]
    return results if is_collection(X) else results[0]


class Predictions(list[Any]):
    """What is predicted for each element, which is not one label but one for each channel or event.

    A scorer of scikit-learn's own first makes an array of it. That usually fails, but not if the
    elements' predictions are equally long, and the score is then a wrong number.
    """

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        warn(
            "Predictions for channels or events are stacked into an array with a row for each "
            "patient. If a scorer of scikit-learn's own does this, its score is wrong. Use "
            "metrics.channel_scorer for an SOZClassifier, and metrics.event_scorer for a "
            "classifier of events."
        )
        return np.array(list(self), dtype)


def predict_each(function: Callable[[Any], Any], X: Any) -> Any:
    """Do as `each_element`, for a function that predicts something of channels or events."""
    results = each_element(function, X)
    return Predictions(results) if is_collection(X) else results


def rarer_class_size(labels: np.ndarray) -> int:
    """Return the size of the smaller class, among labels that are True or False."""
    return int(min(labels.sum(), (~labels).sum()))


def describe(value: Any, otherwise: Callable[[Any], Any] = repr) -> Any:
    """Return an estimator, or any value of its parameters, as plain values for a sidecar.

    A password is left out. `otherwise` describes an object that has no plain form.
    """
    if isinstance(value, BaseEstimator):
        return _describe_estimator(value, otherwise)
    if isinstance(value, Correction):
        value = asdict(value)
    if isinstance(value, Mapping):
        kept = {str(key): item for key, item in value.items() if key != _SECRET}
        return {key: describe(item, otherwise) for key, item in kept.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(describe, value))
    if is_collection(value) or isinstance(value, range):
        return [describe(item, otherwise) for item in value]
    if isinstance(value, np.generic):
        return describe(value.item(), otherwise)
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return otherwise(value)


def _describe_estimator(
    estimator: BaseEstimator, otherwise: Callable[[Any], Any]
) -> dict[str, Any]:
    parameters = estimator.get_params(deep=False)
    kept = {name: value for name, value in parameters.items() if name not in _RUNNING_PARAMETERS}
    if isinstance(kept.get("weights"), dict):  # a network's weights are too many for a sidecar
        kept["weights"] = None
    description = {"name": type(estimator).__name__, "parameters": describe(kept, otherwise)}
    revision = getattr(estimator, "_revision", 1)
    if revision != 1:
        description["revision"] = revision
    return description


class ListEstimator(BaseEstimator):
    """An estimator whose `X` is a list of recordings, patients or events, and not an array."""

    @available_if(lambda self: hasattr(self, "transform"))
    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept ``"pandas"`` or ``"default"``, so that a whole pipeline can be set.

        Neither changes anything: tables are DataFrames already, and signals and events stay so.

        Parameters
        ----------
        transform : {"pandas", "default"} or None
            The kind of output that scikit-learn asks for.

        Returns
        -------
        estimator
            This estimator.
        """
        if transform not in (None, "default", "pandas"):
            raise ParameterError(
                f"transform must be 'pandas' or 'default'; got {transform!r}. Our tables need "
                "pandas' index, so convert them afterwards."
            )
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        if hasattr(self, "transform"):
            tags.transformer_tags = TransformerTags(preserves_dtype=[])
        return tags


@fill_doc
class StatelessEstimator(ListEstimator):
    """An estimator that works from each element alone, so that `fit` only checks parameters."""

    def _check_parameters(self) -> None:
        """Raise `ParameterError` for a parameter that cannot be used."""

    def check_parameters(self) -> None:
        """Check the parameters, without any data. Call this to fail before a long job starts.

        Raises
        ------
        ParameterError
            If a parameter cannot be used.
        """
        self._check_parameters()

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Check the parameters. Nothing is learned, so calling this is optional.

        Parameters
        ----------
        X : object
            Ignored. It is there for scikit-learn's pipelines.
        y : object
            Ignored likewise.
        %(verbose)s

        Returns
        -------
        estimator
            This estimator.
        """
        self._check_parameters()
        if is_collection(X):
            warn_of_repeated_patients(list(X))
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


# Their names up to release 0.2.
as_samples = as_elements
each_sample = each_element
SampleEstimator = ListEstimator
