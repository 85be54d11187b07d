"""Cross-validation of `SOZClassifier` and `EventClassifier`.

Scaling and selection are fitted inside each fold.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.events.kinds import HFO
from ..metrics.scores import pooled_rates
from ..viz.style import AREA, BAR, canvas, tidy
from .folds import (
    SCHEMES,
    Fold,
    auc_of,
    flattened,
    fold_scores,
    patient_folds,
    stratified_folds,
    within_patient_folds,
)
from .result import SCORE_LABELS, Result, finished

#: What `nested_within_patient` searches in the default forest of an `EventClassifier`.
_FOREST_GRID = {"estimator__min_samples_leaf": [1, 5]}
#: The folds' dots lie up to this far from the middle of their bar, in distances between two bars.
_DOT_SPREAD = 0.25


@fill_doc
def leave_one_patient_out(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    r"""Score each patient by a model of the other patients.

    Lai et al. [1]_ and Gallou [2]_ both use this split. It is the only one that says how a new
    patient will score. Features are scaled and selected inside each fold.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        The table has a row for each ``patient``, with these columns:

        - ``n``, the number of test rows, which are events, or channels in each segment;
        - ``auc``, ``accuracy``, ``sensitivity``, ``specificity``, ``precision``, ``npv`` and
          ``f1``, each of which is NaN where it is undefined;
        - the counts ``tp``, ``fp``, ``fn`` and ``tn``;
        - ``n_selected``, the number of features used;
        - ``shares_channels``, which says whether one channel gave rows to both sides of the split;
        - ``rate_auc``, the AUC of ranking the same rows by their channel's HFO rate alone.

    See Also
    --------
    ten_fold : Split the pooled rows instead.
    nested_within_patient : Split each patient's own rows.

    Notes
    -----
    The positive class is the seizure onset zone, or the label of the classifier's task. From the
    numbers of true and false positives and negatives,

    .. math::

        \text{sensitivity} = \frac{TP}{TP + FN}, \quad \text{specificity} = \frac{TN}{TN + FP},

        \text{precision} = \frac{TP}{TP + FP}, \quad \text{NPV} = \frac{TN}{TN + FN}, \quad
        F_1 = \frac{2 TP}{2 TP + FP + FN}.

    References
    ----------
    .. [1] %(lai_2020)s
    .. [2] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(3, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.leave_one_patient_out(hfo.SOZClassifier(), cohort)
    >>> table[["patient", "auc", "rate_auc"]].round(1)
      patient  auc  rate_auc
    0   sim01  1.0       1.0
    1   sim02  1.0       1.0
    2   sim03  1.0       1.0
    """
    features, labels = flattened(classifier, cohort, y)
    folds = patient_folds(features, cohort)
    scores = fold_scores(classifier, features, labels, folds)
    rate_aucs = []
    for number, fold in zip(features.index.unique("patient"), folds, strict=True):
        channel_rates = pooled_rates(cohort[number], HFO)
        channel_of_rows = features.index[fold.test].get_level_values("channel")
        rate_aucs.append(auc_of(labels[fold.test], channel_rates[channel_of_rows]))
    return _with_figure(scores.assign(rate_auc=rate_aucs), "leave_one_patient_out", cohort)


@fill_doc
def ten_fold(
    classifier: Any, cohort: Sequence[HFOEvents], y: Any = None, *, random_state: int | None = 0
) -> Result:
    """Score by stratified ten-fold cross-validation over all patients' pooled rows.

    Lai et al. [1]_ use this split. Patients always lie on both sides of it, so it says little
    about a new patient.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    random_state : int or None
        The seed of the split.

    Returns
    -------
    Result
        The table has a row for each ``fold``, with the scores that `leave_one_patient_out`
        describes, except ``rate_auc``. There are fewer than ten folds if a class has under ten
        rows.

    See Also
    --------
    leave_one_patient_out : How a new patient will score.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    Four channels of these patients are in a seizure onset zone, so there are four folds.

    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> result = hfo.protocols.ten_fold(hfo.SOZClassifier(LogisticRegression()), cohort)
    >>> result.summary()[["n_folds", "auc"]].round(1)
         n_folds  auc
    all        4  1.0
    """
    features, labels = flattened(classifier, cohort, y)
    scores = fold_scores(classifier, features, labels, stratified_folds(labels, random_state))
    scores = scores.drop(columns="patient").rename_axis("fold").reset_index()
    return _with_figure(scores, "ten_fold", cohort)


@fill_doc
def nested_within_patient(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    random_state: int | None = 0,
) -> Result:
    """Tune and score a classifier within each patient.

    As in Gallou's thesis [1]_, a fifth of each patient's rows is held out, with the classes' shares
    kept. Parameters are chosen by ten folds within the rest. A patient with under five rows of a
    class is left out, with a warning.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    grid : dict or None
        The parameters to search by AUC, as for scikit-learn's ``GridSearchCV``. By default the
        leaf size is searched if the estimator is the default forest of an `EventClassifier`, and
        otherwise nothing is.
    random_state : int or None
        The seed of the splits.

    Returns
    -------
    Result
        The table has a row for each ``patient``, with the chosen ``parameters`` and the scores
        that `leave_one_patient_out` describes, except ``rate_auc``.

    See Also
    --------
    leave_one_patient_out : How a new patient will score.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> patient = hfo.simulate_patient(shafts={"A": 12}, soz="A1-6", duration=10, random_state=0)
    >>> classifier = hfo.SOZClassifier(DecisionTreeClassifier(random_state=0))
    >>> table, figure = hfo.protocols.nested_within_patient(
    ...     classifier, [patient.true_events], grid={"n_features": [1, 5]}
    ... )
    >>> table[["n", "accuracy"]].round(1)
       n  accuracy
    0  3       1.0
    """
    features, labels = flattened(classifier, cohort, y)
    if grid is None:
        has_default_forest = hasattr(classifier, "task") and classifier.estimator is None
        grid = _FOREST_GRID if has_default_forest else {}
    if any(name.startswith("features") for name in grid):
        raise HFOError("The features are computed once, so the grid cannot hold their parameters.")
    candidates = list(ParameterGrid(dict(grid)))
    models = [clone(classifier).set_params(**parameters) for parameters in candidates]
    rows = []
    for fold in within_patient_folds(features, labels, cohort, random_state):
        best = _best_model(models, features, labels, fold.train, random_state)
        scores = fold_scores(models[best], features, labels, [fold]).iloc[0]
        rows.append({**scores, "parameters": candidates[best]})
    return _with_figure(pd.DataFrame(rows), "within_patient", cohort)


def _best_model(
    models: Sequence[Any],
    features: pd.DataFrame,
    labels: np.ndarray,
    rows: np.ndarray,
    seed: int | None,
) -> int:
    """Return the place of the model with the best mean AUC over ten folds within `rows`."""
    if len(models) == 1:
        return 0
    inner_folds = [
        Fold(train=rows[fold.train], test=rows[fold.test])
        for fold in stratified_folds(labels[rows], seed)
    ]
    aucs = [fold_scores(model, features, labels, inner_folds)["auc"].mean() for model in models]
    return int(np.argmax(aucs))


def _with_figure(scores: pd.DataFrame, cv: str, cohort: Sequence[HFOEvents]) -> Result:
    """Draw each score's mean as a bar, with a dot for each fold."""
    names = [name for name in SCORE_LABELS if name in scores]
    fig = canvas(None, width=8, height=3.4)
    ax = tidy(fig.subplots(), size=9)
    ax.bar([SCORE_LABELS[name] for name in names], scores[names].mean(), color=BAR, alpha=0.5)
    offsets = np.linspace(-_DOT_SPREAD, _DOT_SPREAD, len(scores))
    for place, name in enumerate(names):
        ax.plot(place + offsets, scores[name], ".", color=AREA)
    fold_or_patient = scores.columns[0]
    ax.set(ylim=(0, 1.03), ylabel=f"Mean, and each {fold_or_patient}")
    return finished(scores, fig, SCHEMES[cv], cohort)
