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
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing
from ..core.estimators import (
    NAMES_SHOWN,
    as_elements,
    describe,
    each_element,
    is_collection,
    predict_each,
)
from ..core.events import HFOEvents
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..dsp.array_types import FloatArray
from ..features.channels import CHANNEL_FEATURES, ChannelFeatures
from ..features.selection import TTestSelector
from .cross_fitting import TrainingRows
from .labels import labels_by_element, unknown_channels
from .tabular import TabularClassifier, pooled_table


@fill_doc
class SOZClassifier(TabularClassifier):
    r"""Give each channel a probability of lying in the seizure onset zone.

    It scales the `ChannelFeatures`, keeps the best by t-test, and classifies each channel and
    segment; a channel's probability is the mean over its segments. By default the two classes
    weigh equally, so a probability is not the share of such channels that lie in the SOZ. The
    method is that of Lai et al. [1]_.

    As ``scoring=``, give `metrics.channel_scorer`. scikit-learn's own scorers expect one label for
    each patient, so they fail or give a wrong number with a warning.

    Parameters
    ----------
    estimator : classifier or None
        Any of scikit-learn's. By default an RBF SVM, whose score is turned into a probability.
    n_features : int
        The features to keep.
    features : ChannelFeatures or None
        By default all 17.
    target : {"soz", "resected"}
        The patients' labels to learn, when ``y`` holds none. A channel whose resection a mask
        cannot judge is neither learned from nor scored.
    threshold : float
        The probability from which ``predict`` names a channel.
    cv : int
        The folds of patients in which ``fit_transform`` cross-fits. ``fit`` does not use it.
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

    See Also
    --------
    HFOArea : Name channels by their rates alone, with no training.
    EventClassifier : Classify events, and not channels.
    mne_hfo_plugin.protocols.leave_one_patient_out : Test on patients that were not learned from.

    Notes
    -----
    Let :math:`z` be the scaled and selected features of a channel in one segment. The default
    support vector machine scores them by

    .. math:: g(z) = \sum_i \alpha_i y_i \exp(-\gamma \lVert z - z_i \rVert^2) + b,

    over the training rows :math:`z_i` with labels :math:`y_i = \pm 1`. The probability of a
    channel with :math:`S` segments is

    .. math:: p = \frac{1}{S} \sum_{s=1}^{S} \frac{1}{1 + \exp(-|A| \, g(z_s) - B)}.

    :math:`A` and :math:`B` come from a logistic regression, with equal weights for the classes, on
    the scores of rows that were held out in up to five folds (Platt's scaling). An estimator that
    has ``predict_proba`` gives each segment's probability itself.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(
    ...     3, shafts={"HL": 6}, soz="HL1-2", duration=10, soz_rate=40, random_state=0
    ... )
    >>> *known, new = [patient.true_events for patient in patients]
    >>> classifier = hfo.SOZClassifier().fit(known)
    >>> sorted(classifier.predict(new))
    ['HL1', 'HL2']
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

    def _default_estimator(self) -> SVC:
        return SVC(class_weight="balanced", random_state=self.random_state)

    def _default_features(self) -> ChannelFeatures:
        return ChannelFeatures()

    def _selectors(self) -> list[tuple[str, Any]]:
        check_number("n_features", self.n_features, at_least=1, whole=True)
        check_number("threshold", self.threshold, at_least=0, at_most=1)
        return [("select", TTestSelector(self.n_features))]

    def _positives(self, events: HFOEvents, given: str | Iterable[str] | None) -> set[str]:
        """Return an element's positive channels: those `given` in ``y``, or else the patient's."""
        check_option("target", self.target, ("soz", "resected"))
        known = ChannelContacts.of_events(events)
        # A pair is resected if both its contacts are, and in the SOZ if either is.
        needs_both = self.target == "resected"
        if given is None:
            if not (events.patient and getattr(events.patient, self.target)):
                raise HFOError(
                    f"{events.patient or events!r} has no {self.target}. Leave them out, or give y."
                )
            return known.channels_with(getattr(events.patient, self.target), both=needs_both)
        if _holds_numbers(given):
            return _flagged_channels(events, given)

        # A list in which every name is a channel's means those channels. All else means contacts.
        layout = known.layout
        channel_of_key = {layout.key(name): name for name in events.channels}
        is_list = not isinstance(given, str | ContactSet)
        if is_list and all(layout.key(str(name)) in channel_of_key for name in given):
            return {channel_of_key[layout.key(name)] for name in given}
        contacts = ContactSet.parse(given, layout)
        known.check(contacts, self.target)
        return known.channels_with(contacts, both=needs_both)

    def _unlabelled(self, events: HFOEvents, given: Any) -> set[str]:
        """Return an element's channels that are neither positive nor negative."""
        return unknown_channels(events) if given is None and self.target == "resected" else set()

    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Pool the channels and segments of all elements into one table.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The zone of each element, as ``fit`` takes it.

        Returns
        -------
        table : DataFrame
            The features of each channel in each segment, indexed by the element's number
            (``patient``) and the channel.
        labels : array of bool
            Whether each row's channel is in the zone.
        """
        tables = []
        labels = []
        for events, given in zip(as_elements(X), labels_by_element(X, y), strict=True):
            positives = self._positives(check_events(events), given)
            table = self._features_of(events).droplevel(["recording", "start"])
            table = table[~table.index.isin(self._unlabelled(events, given))]
            tables.append(table)
            labels.append(table.index.isin(positives))
        return pooled_table(tables), np.concatenate(labels)

    @obeys_verbose
    def fit(self, X: Any, y: Any = None, *, verbose: Verbose = None) -> Self:
        """Fit to patients' events.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            Each element's zone: as channels, as contacts, or as True or False for each channel.
            By default it is the patient's own. One number for a whole patient is not used, and is
            warned of.
        %(verbose)s

        Returns
        -------
        SOZClassifier
            This classifier, fitted.
        """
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
        table = self._features_of(measured)
        in_context(events, self.context_)
        by_segment = pd.Series(self.table_probabilities(table), table.index, name="soz_probability")
        return by_segment.groupby("channel").mean().reindex(events.channels)

    @obeys_verbose
    def predict_proba(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Give each channel its probability of lying in the zone.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        Series or list of Series
            For each element, the probabilities by channel. A channel that was not analysed has NaN.
        """
        check_is_fitted(self)
        return predict_each(self._probabilities, X)

    @obeys_verbose
    def predict(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Name the channels whose probability reaches ``threshold``.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        list
            For each element, the names of the channels in the zone, most probable first.
        """
        check_is_fitted(self)
        return predict_each(self._channels_in_zone, X)

    def _channels_in_zone(self, events: HFOEvents) -> list[str]:
        ranked = self._probabilities(events).sort_values(ascending=False, kind="stable")
        return ranked.index[ranked >= self.threshold].tolist()

    @obeys_verbose
    def transform(self, X: Any, *, verbose: Verbose = None) -> Any:
        """Attach each channel's probability to the events, for reports and the viewer.

        Parameters
        ----------
        %(X_events)s
        %(verbose)s

        Returns
        -------
        HFOEvents or list of HFOEvents
            The events, with ``soz_probability`` in `HFOEvents.channel_scores`.
        """
        check_is_fitted(self)
        return each_element(self._with_probabilities, X)

    def _with_probabilities(self, events: HFOEvents) -> HFOEvents:
        probabilities = self._probabilities(events)
        return events.with_channel_scores(describe(self), "soz_probability", probabilities)

    def score(self, X: Any, y: Any = None) -> float:
        """Score how well the probabilities rank the channels.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The zone of each element, as ``fit`` takes it.

        Returns
        -------
        float
            The area under the ROC curve, over the analysed channels of all elements.
        """
        truth, probabilities = self._truth_and_probabilities(X, y)
        return float(roc_auc_score(truth, probabilities))

    def _truth_and_probabilities(self, X: Any, y: Any) -> tuple[np.ndarray, FloatArray]:
        truth = []
        probabilities = []
        for events, given in zip(as_elements(X), labels_by_element(X, y), strict=True):
            by_channel = self._probabilities(events).dropna()
            by_channel = by_channel[~by_channel.index.isin(self._unlabelled(events, given))]
            probabilities.append(by_channel)
            truth.append(by_channel.index.isin(self._positives(events, given)))
        return np.concatenate(truth), np.concatenate(probabilities)


def _holds_numbers(given: Any) -> bool:
    return is_collection(given) and any(isinstance(value, Real | np.bool_) for value in given)


def _flagged_channels(events: HFOEvents, flags: Any) -> set[str]:
    """Return the channels that are True in a Series by name, or in a list in their order."""
    is_named = isinstance(flags, pd.Series) and not pd.api.types.is_integer_dtype(flags.index)
    names = list(flags.index) if is_named else events.channels
    is_complete = len(flags) == len(names) and set(names) == set(events.channels)
    values = pd.Series(list(flags), dtype=object)
    if not (is_complete and values.isin([0, 1]).all()):
        raise HFOError(
            "y must name channels or contacts, or hold True or False for each of an element's "
            f"{len(events.channels)} channels: {listing(events.channels, NAMES_SHOWN)}."
        )
    return {name for name, flag in zip(names, flags, strict=True) if flag}


def _with_whole_event_bounds(events: HFOEvents) -> HFOEvents:
    """Give each fast ripple the bounds of its whole event, as release 0.1 measured it."""
    table = check_events(events).to_data_frame()
    return events.with_table(
        table.assign(fast_ripple_onset=table["onset"], fast_ripple_duration=table["duration"])
    )
