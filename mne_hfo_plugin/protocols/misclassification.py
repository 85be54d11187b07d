"""Where a classifier errs: confusion matrices, ROC curves and out-of-bag error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier, ExtraTreesClassifier, RandomForestClassifier
from sklearn.metrics import roc_curve

from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.estimators import rarer_class_size
from ..core.events import HFOEvents
from ..viz.style import AREA, INK, MUTED, canvas, plain, tidy
from .comparisons import estimator_scores
from .folds import (
    SCHEMES,
    auc_of,
    fitted_folds,
    flattened,
    folds_of,
    shares_channels,
)
from .result import Result, finished

#: A confusion matrix's cells, row by row. The truth runs down, and the prediction across.
_CELLS = ["tn", "fp", "fn", "tp"]
#: The top of the cells' colour scale. It is above 1, so that dark text shows on every cell.
_DARKEST_SHARE = 1.6
_INCHES_PER_MATRIX = 2.8
#: The most lines of a legend that fit beside the ROC curves.
_LEGEND_ROWS = 16
_INCHES_PER_LEGEND_COLUMN = 1.9
#: The estimators whose members can each be fitted to a random draw of the rows.
_BAGGED = (RandomForestClassifier, ExtraTreesClassifier, BaggingClassifier)


@fill_doc
def confusion_matrices(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    estimators: Mapping[str, Any] | None = None,
    cv: str = "leave_one_patient_out",
) -> Result:
    """Count the right and wrong predictions over all held-out rows.

    These are Gallou's confusion matrices [1]_. The positive class is the seizure onset zone, or
    the label of the classifier's task.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    estimators : dict or None
        The scikit-learn estimators to put inside the classifier, by name. By default its own.
    cv : {"leave_one_patient_out", "ten_fold", "within_patient"}
        How to split the rows. The classifier's ``random_state`` seeds the split.

    Returns
    -------
    Result
        For each ``classifier``, the table has the numbers of true and false negatives and
        positives: ``tn``, ``fn``, ``tp`` and ``fp``. ``shares_channels`` says whether one channel
        gave rows to both sides of a split.

    See Also
    --------
    compare_classifiers : The scores of each fold.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(3, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.confusion_matrices(hfo.SOZClassifier(), cohort)
    >>> table[["tn", "fp", "fn", "tp"]]
       tn  fp  fn  tp
    0  12   0   0   6
    """
    check_option("cv", cv, tuple(SCHEMES))
    if not estimators:
        estimators = {type(classifier).__name__: getattr(classifier, "estimator", None)}
    scores = estimator_scores(classifier, cohort, y, estimators, cv)
    by_classifier = scores.groupby("classifier", sort=False)
    counts = by_classifier[_CELLS].sum()
    table = counts.assign(shares_channels=by_classifier["shares_channels"].any()).reset_index()
    return finished(table, _plot_matrices(counts), SCHEMES[cv], cohort)


def _plot_matrices(counts: pd.DataFrame) -> Figure:
    fig = canvas(None, width=max(6, _INCHES_PER_MATRIX * len(counts)), height=3.4)
    axes = fig.subplots(1, len(counts), squeeze=False)[0]
    for ax, (name, cells) in zip(axes, counts.iterrows(), strict=True):
        matrix = cells.to_numpy().reshape(2, 2)
        shares = matrix / matrix.sum()
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=_DARKEST_SHARE)
        for (row, column), count in np.ndenumerate(matrix):
            text = f"{count}\n{shares[row, column]:.1%}"
            ax.text(column, row, text, ha="center", va="center", color=INK)
        ax.set_xticks([0, 1], ["Negative", "Positive"])
        ax.set_yticks([0, 1], ["Negative", "Positive"], rotation=90, va="center")
        ax.set(xlabel="Predicted", ylabel="Labelled")
        ax.set_title(plain(name), size=9)
    return fig


@fill_doc
def roc_curves(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str = "leave_one_patient_out",
) -> Result:
    """Draw the ROC curve of each fold's held-out rows.

    With ``cv="within_patient"``, this is Gallou's Figure 35 [1]_. A fold whose rows are all of one
    class has no curve, and is warned of.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    cv : {"leave_one_patient_out", "ten_fold", "within_patient"}
        How to split the rows. The classifier's ``random_state`` seeds the split.

    Returns
    -------
    Result
        The table has a row for each ``fold`` and ``threshold``, with the ``patient``, the
        ``false_positive_rate``, the ``sensitivity``, the fold's ``auc``, and whether the fold
        ``shares_channels`` between its two sides.

    See Also
    --------
    confusion_matrices : The counts at the classifier's own threshold.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.roc_curves(hfo.SOZClassifier(LogisticRegression()), cohort)
    >>> table.groupby("patient")["auc"].first().round(1).to_dict()
    {'sim01': 1.0, 'sim02': 1.0}
    """
    features, labels = flattened(classifier, cohort, y)
    folds = folds_of(cv, features, labels, cohort, classifier.random_state)
    curves = {}
    of_one_class = []
    for number, (fold, model) in enumerate(fitted_folds(classifier, features, labels, folds)):
        truth = labels[fold.test]
        name = fold.patient or f"Fold {number}"
        if rarer_class_size(truth) == 0:
            of_one_class.append(name)
            continue
        probabilities = model.table_probabilities(features.iloc[fold.test])
        false_positive_rate, sensitivity, thresholds = roc_curve(truth, probabilities)
        curves[name] = pd.DataFrame(
            {
                "fold": number,
                "patient": fold.patient,
                "threshold": thresholds,
                "false_positive_rate": false_positive_rate,
                "sensitivity": sensitivity,
                "auc": auc_of(truth, probabilities),
                "shares_channels": shares_channels(features, fold),
            }
        )
    if not curves:
        raise HFOError("No patient has rows of both classes. Check the labels.")
    if of_one_class:
        warn(f"No ROC curve, with rows of one class only: {listing(of_one_class)}.")
    table = pd.concat(curves.values(), ignore_index=True)
    return finished(table, _plot_curves(curves), SCHEMES[cv], cohort)


def _plot_curves(curves: dict[str, pd.DataFrame]) -> Figure:
    legend_columns = math.ceil(len(curves) / _LEGEND_ROWS)
    fig = canvas(None, width=4.6 + _INCHES_PER_LEGEND_COLUMN * legend_columns, height=4.4)
    ax = tidy(fig.subplots(), size=9)
    ax.plot([0, 1], [0, 1], ":", color=MUTED)  # the curve of chance
    for name, curve in curves.items():
        label = f"{plain(name)}: AUC {curve['auc'].iloc[0]:.2f}"
        ax.plot(curve["false_positive_rate"], curve["sensitivity"], label=label)
    ax.set(xlabel="False-positive rate", ylabel="Sensitivity")
    fig.legend(frameon=False, loc="outside right center", fontsize=8, ncols=legend_columns)
    return fig


@fill_doc
def out_of_bag_error(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Follow a forest's out-of-bag error as its trees are added.

    This is Gallou's Figure 37 [1]_. Each tree learns from a random draw of the rows, and each row
    is judged by the trees that did not draw it.

    The curve shows whether there are enough trees. It does not show how a new patient will score,
    because the trees have seen the same patients, and features are selected on all rows.

    Parameters
    ----------
    classifier : SOZClassifier or EventClassifier
        Its estimator must be a forest or bagging, with ``bootstrap=True``.
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        For each ``n_trees``, the table has the number ``n`` of rows that some tree did not draw,
        and the ``error``, which is the share of them that is misclassified.

    See Also
    --------
    leave_one_patient_out : How a new patient will score.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.ensemble import RandomForestClassifier
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.SOZClassifier(RandomForestClassifier(n_estimators=10, random_state=0))
    >>> table, figure = hfo.protocols.out_of_bag_error(classifier, cohort)
    >>> print(table["error"].iloc[-1] < 0.3)
    True
    """
    features, labels = flattened(classifier, cohort, y)
    pipeline = clone(classifier).fit_table(features, labels).pipeline_
    ensemble = pipeline[-1]
    if not (isinstance(ensemble, _BAGGED) and ensemble.bootstrap):
        raise HFOError(
            f"Out-of-bag error needs a forest or bagging with bootstrap=True; got {ensemble!r}. "
            "Give estimator=RandomForestClassifier()."
        )
    ensemble_input = pipeline[:-1].transform(features.to_numpy())
    votes = _out_of_bag_votes(ensemble, ensemble_input)

    probability_sums = np.zeros(len(labels))
    n_voters = np.zeros(len(labels))
    rows = []
    for n_trees, (not_drawn, probabilities) in enumerate(votes, start=1):
        probability_sums += not_drawn * probabilities
        n_voters += not_drawn
        judged = n_voters > 0
        predicted = probability_sums[judged] / n_voters[judged] >= classifier.threshold
        error = np.mean(predicted != labels[judged]) if judged.any() else np.nan
        rows.append({"n_trees": n_trees, "error": error, "n": int(judged.sum())})
    curve = pd.DataFrame(rows).assign(shares_channels=features.index.has_duplicates)

    fig = canvas(None, width=6.5, height=3.4)
    ax = tidy(fig.subplots(), size=9)
    ax.plot(curve["n_trees"], curve["error"], color=AREA)
    ax.set(xlabel="Trees", ylabel="Share of rows misclassified", ylim=(0, None))
    return finished(curve, fig, "Out-of-bag error", cohort)


def _out_of_bag_votes(ensemble: Any, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for each member, which rows it did not draw, and its probability for every row."""
    # A member of bagging may see only some of the features. A forest's trees get them all.
    every_feature = [slice(None)] * len(ensemble.estimators_)
    features_of_each = getattr(ensemble, "estimators_features_", every_feature)
    members = zip(ensemble.estimators_, ensemble.estimators_samples_, features_of_each, strict=True)
    for member, drawn_rows, own_features in members:
        not_drawn = np.bincount(drawn_rows, minlength=len(values)) == 0
        yield not_drawn, _positive_probability(member, values[:, own_features])


def _positive_probability(member: Any, values: np.ndarray) -> np.ndarray:
    if not hasattr(member, "predict_proba"):
        return member.predict(values)
    # A member that drew no positive row has no column for that class, and then this sum is 0.
    return member.predict_proba(values)[:, member.classes_ == 1].sum(axis=1)
