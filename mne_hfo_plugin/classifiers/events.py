"""Learning which events are pathological from their features."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.validation import check_is_fitted

from ..core.checks import check_flag
from ..core.context import in_context
from ..core.docs import fill_doc
from ..core.events import HFOEvents
from ..dsp.array_types import FloatArray
from ..features.events import EVENT_FEATURES, EventFeatures
from ..features.selection import CorrelationPruner, TreeOfTestsSelector
from .labelling import EventLabeller
from .labels import labelled_events
from .tabular import TabularClassifier, pooled_table

#: Each tree of the default forest learns from this share of the events, but from no more than
#: `_MOST_ROWS_PER_TREE`, so that the time to fit grows little with the cohort.
_SHARE_PER_TREE = 0.3
_MOST_ROWS_PER_TREE = 20_000
_FEWEST_ROWS_PER_LEAF = 3


@fill_doc
class EventClassifier(EventLabeller, TabularClassifier):
    r"""Label each event from its `EventFeatures`, after Gallou (2021).

    As ``scoring=``, give `metrics.event_scorer`. scikit-learn's own scorers expect one label for
    each patient, so they fail or give a wrong number with a warning.

    Parameters
    ----------
    estimator : classifier or None
        Any of scikit-learn's; it gets scaled features. By default a random forest of 100 trees,
        each on 30% of the events and 20,000 at most, in which the classes weigh equally.
    task : {"pathology", "ehfo", "artefact", "spike"}
        What to learn, and from what, when ``y`` holds no labels. ``pathology``: an event is
        ``pathological`` on a resected channel or in the HFO area. ``ehfo``: it is an ``ehfo`` on a
        resected channel, in the seizure-free patients alone. ``artefact`` and ``spike``: from the
        events of `Review.labelled`, or a simulated patient's truth.
    threshold : float
        The probability from which an event gets the positive label.
    drop : bool or None
        Whether ``transform`` moves artefacts, or for other tasks the negative class, to
        ``rejected``. By default only artefacts.
    select : bool
        Whether to select features as the thesis does: 12 by its tree of tests, then pruned by
        correlation.
    features : EventFeatures or None
        By default those of 80-500 Hz.
    n_jobs : int or None
        The threads of the default estimator. -1 uses all cores.
    cv : int
        The folds of patients in which ``fit_transform`` cross-fits. ``fit`` does not use it.
    random_state : int or None
        The seed of the default estimator.

    Attributes
    ----------
    classes_ : array
        The task's negative and positive labels.
    pipeline_ : Pipeline
        The fitted steps.
    selected_ : list of str
        The features that reach the estimator.

    See Also
    --------
    DeepEventClassifier : Learn the same tasks from images.
    SOZClassifier : Classify channels, and not events.
    save_model : Save a fitted classifier.

    Notes
    -----
    Each feature is scaled by its mean :math:`\mu` and standard deviation :math:`\sigma` in the
    training events. The default forest's probability is the mean over its :math:`B` trees,

    .. math:: p(x) = \frac{1}{B} \sum_{b=1}^{B} p_b \left( \frac{x - \mu}{\sigma} \right),

    where :math:`p_b` is the weighted share of positive events in the leaf that the event reaches.
    An estimator that gives only scores gets probabilities as in `SOZClassifier`.

    Gallou [1]_ selects features before splitting the data. Here the selection is part of ``fit``,
    so a cross-validation repeats it in each fold, and may score lower than the thesis.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    Learn from one simulated patient which events lie on a spike, and label another's.

    >>> from sklearn.linear_model import LogisticRegression
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, soz_rate=60, random_state=0)
    >>> known, new = [patient.true_events for patient in patients]
    >>> classifier = hfo.EventClassifier(LogisticRegression(), task="spike").fit([known])
    >>> labelled = classifier.transform(new).to_data_frame()
    >>> sorted(set(labelled["label"]))
    ['no_spike', 'spike']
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

    def _default_features(self) -> EventFeatures:
        return EventFeatures()

    def _default_estimator(self) -> RandomForestClassifier:
        return RandomForestClassifier(
            min_samples_leaf=_FEWEST_ROWS_PER_LEAF,
            max_samples=_SHARE_PER_TREE,
            class_weight="balanced",
            n_jobs=self.n_jobs,
            random_state=self.random_state,
        )

    def _new_estimator(self, n_rows: int) -> Any:
        estimator = super()._new_estimator(n_rows)
        if self.estimator is None:
            estimator.set_params(max_samples=min(_SHARE_PER_TREE, _MOST_ROWS_PER_TREE / n_rows))
        return estimator

    def _selectors(self) -> list[tuple[str, Any]]:
        check_flag("select", self.select)
        if not self.select:
            return []
        return [("select", TreeOfTestsSelector()), ("prune", CorrelationPruner())]

    def flatten(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, np.ndarray]:
        """Pool the labelled events of all elements into one table.

        Parameters
        ----------
        %(X_events)s
        y : list or None
            The labels of each element, as ``fit`` takes them.

        Returns
        -------
        table : DataFrame
            The features of each event, indexed by its element's number (``patient``) and channel.
        labels : array of bool
            Whether each event is of the positive class.
        """
        self._check_task()
        cohort, labels = labelled_events(X, y, self.task)
        tables = []
        for events in cohort:
            channels = events.to_data_frame()["channel"]
            tables.append(self._features_of(events).set_index(channels))
        return pooled_table(tables), labels

    def _probabilities(self, events: HFOEvents) -> FloatArray:
        check_is_fitted(self)
        in_context(events, self.context_)
        return self.table_probabilities(self._features_of(events))
