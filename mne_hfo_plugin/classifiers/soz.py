"""Learning the seizure onset zone from channels' features."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from ..clinical.rates import check_events
from ..core.channels.contact_set import ContactSet
from ..core.channels.labels import ChannelContacts
from ..core.checks import check_number, check_option
from ..core.context import in_context
from ..core.errors import HFOError, listing
from ..core.estimators import as_samples, describe, each_sample, is_collection
from ..core.events import HFOEvents
from ..core.feedback.callers import refuse_plain_scorer
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.compiled import FloatArray
from ..features.channels import CHANNEL_FEATURES, ChannelFeatures
from ..features.selection import TTestSelector
from .cross_fitting import TrainingRows
from .labels import labels_by_sample
from .tabular import TabularClassifier


class SOZClassifier(TabularClassifier):
    """Give each channel a probability of lying in the seizure onset zone (Lai et al. 2020).

    It scales the `ChannelFeatures`, keeps the best by t-test, and classifies each channel and
    segment; a channel's probability is the mean over its segments. By default the two classes
    weigh equally, so a probability is not the share of such channels that lie in the SOZ.

    Parameters
    ----------
    estimator : classifier or None
        Any of scikit-learn's. By default an RBF SVM, whose score is turned into a probability.
    n_features : int
        The features to keep.
    features : ChannelFeatures or None
        By default all 17.
    target : {"soz", "resected"}
        The patients' labels to learn, when `y` holds none.
    threshold : float
        The probability from which `predict` names a channel.
    cv : int
        The folds of patients in which `fit_transform` cross-fits. `fit` does not use it.
    random_state : int or None
        The seed of the default estimator.

    Attributes
    ----------
    classes_ : array
        False and True, for a channel outside and inside the zone.
    pipeline_ : Pipeline
        The fitted steps.
    selected_ : list of str
        The features that were kept.
    """

    definitions = CHANNEL_FEATURES
    _classifies = "channel"  # for metrics.channel_scorer

    #: True in a model saved by release 0.1, whose features measured an FRandR's fast ripple over
    #: the whole event. Such a model is given features of that kind.
    whole_event_bounds_ = False

    def __init__(
        self,
        estimator: Any = None,
        *,
        n_features: int = 5,
        features: ChannelFeatures | None = None,
        target: str = "soz",
        threshold: float = 0.5,
        cv: int = 5,
        random_state: int | None = 0,
    ) -> None:
        self.estimator = estimator
        self.n_features = n_features
        self.features = features
        self.target = target
        self.threshold = threshold
        self.cv = cv
        self.random_state = random_state

    def _default(self, name: str) -> Any:
        return (
            SVC(class_weight="balanced", random_state=self.random_state)
            if name == "estimator"
            else ChannelFeatures()
        )

    def _selectors(self) -> list[tuple[str, Any]]:
        check_number("n_features", self.n_features, at_least=1, whole=True)
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        return [("select", TTestSelector(self.n_features))]

    def _positives(self, events: HFOEvents, given: str | Iterable[str] | None) -> set[str]:
        check_option("target", self.target, ("soz", "resected"))
        known = ChannelContacts.of_events(events)
        both = self.target == "resected"
        if given is None:
            if not (events.patient and getattr(events.patient, self.target)):
                raise HFOError(
                    f"{events.patient or events!r} has no {self.target}. Leave them out, or give y."
                )
            return known.channels_with(getattr(events.patient, self.target), both=both)
        if _holds_numbers(given):
            return _flagged_channels(events, given)
        key = known.layout.key
        channels = {key(name): name for name in events.channels}
        is_list = not isinstance(given, str | ContactSet)
        if is_list and all(key(str(name)) in channels for name in given):
            return {channels[key(name)] for name in given}
        contacts = ContactSet.parse(given, known.layout)
        known.check(contacts, self.target)
        return known.channels_with(contacts, both=both)

    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the features of every channel and segment, and their labels."""
        tables, labels = [], []
        for events, given in zip(as_samples(X), labels_by_sample(X, y), strict=True):
            positives = self._positives(check_events(events), given)
            tables.append(
                self._part("features").transform(events).droplevel(["recording", "start"])
            )
            labels.append(tables[-1].index.isin(positives))
        return pd.concat(tables, keys=range(len(tables)), names=["patient"]), np.concatenate(labels)

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Fit to patients' events.

        An element of `y` may give the SOZ: as channels, as contacts, or as True or False for each
        channel. One number for a whole patient is not used, and is warned of.
        """
        refuse_plain_scorer(self)
        self._fit(X, y)
        return self

    def _fit(self, X: Any, y: Any) -> TrainingRows:
        check_number("cv", self.cv, at_least=2, whole=True)
        rows = super()._fit(X, y)
        self.whole_event_bounds_ = False
        return rows

    @property
    def classes_(self) -> np.ndarray:
        """False and True, for a channel outside and inside the zone."""
        check_is_fitted(self)
        return np.array([False, True])

    def _probabilities(self, events: HFOEvents) -> pd.Series:
        check_is_fitted(self)
        measured = _with_whole_event_bounds(events) if self.whole_event_bounds_ else events
        table = self._part("features").transform(measured)
        in_context(events, self.context_)
        rows = pd.Series(self.table_probabilities(table), table.index, name="soz_probability")
        return rows.groupby("channel").mean().reindex(events.channels)

    @obeys_verbose
    def predict_proba(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return, for each sample, a Series of probabilities by channel; NaN if not analysed."""
        check_is_fitted(self)
        refuse_plain_scorer(self)
        return each_sample(self._probabilities, X)

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return, for each sample, the names of the channels in the SOZ, most probable first."""
        check_is_fitted(self)
        refuse_plain_scorer(self)

        def names(events: HFOEvents) -> list[str]:
            ranked = self._probabilities(events).sort_values(ascending=False, kind="stable")
            return ranked.index[ranked >= self.threshold].tolist()

        return each_sample(names, X)

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Return the events with ``soz_probability`` in `HFOEvents.channel_scores`, for reports."""
        check_is_fitted(self)
        return each_sample(
            lambda e: e.with_channel_scores(
                describe(self), "soz_probability", self._probabilities(e)
            ),
            X,
        )

    def score(self, X: Any, y: Any = None) -> float:
        """Return the ROC AUC over all samples' channels."""
        return float(roc_auc_score(*self._truth_and_probabilities(X, y)))

    def _truth_and_probabilities(self, X: Any, y: Any) -> tuple[np.ndarray, FloatArray]:
        chances = []
        truth = []
        for events, given in zip(as_samples(X), labels_by_sample(X, y), strict=True):
            chances.append(self._probabilities(events).dropna())
            truth.append(chances[-1].index.isin(self._positives(events, given)))
        return np.concatenate(truth), np.concatenate(chances)


def _holds_numbers(given: Any) -> bool:
    return is_collection(given) and any(isinstance(value, Real | np.bool_) for value in given)


def _flagged_channels(events: HFOEvents, flags: Any) -> set[str]:
    """Return the channels that are True in a Series by name, or in a list in their order."""
    named = isinstance(flags, pd.Series) and not pd.api.types.is_integer_dtype(flags.index)
    names = list(flags.index) if named else events.channels
    complete = len(flags) == len(names) and set(names) == set(events.channels)
    if not (complete and pd.Series(list(flags), dtype=object).isin([0, 1]).all()):
        raise HFOError(
            "y must name channels or contacts, or hold True or False for each of a sample's "
            f"{len(events.channels)} channels: {listing(events.channels, 3)}."
        )
    return {name for name, flag in zip(names, flags, strict=True) if flag}


def _with_whole_event_bounds(events: HFOEvents) -> HFOEvents:
    table = check_events(events).to_data_frame()
    return events.with_table(
        table.assign(fast_ripple_onset=table["onset"], fast_ripple_duration=table["duration"])
    )
