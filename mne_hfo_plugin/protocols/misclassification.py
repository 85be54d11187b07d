"""Where a classifier errs: confusion matrices, ROC curves and out-of-bag error."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import BaggingClassifier, ExtraTreesClassifier, RandomForestClassifier
from sklearn.metrics import roc_curve

from ..core.checks import check_option
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..viz.style import AREA, INK, MUTED, canvas, plain, tidy
from .comparisons import estimator_scores
from .folds import (
    SCHEMES,
    auc_of,
    fitted_folds,
    flattened,
    folds_of,
    rarer_class_size,
    shares_channels,
)
from .result import Result, finished

_MATRIX = [["tn", "fp"], ["fn", "tp"]]  # the truth runs down, and the prediction across
_LEGEND_ROWS = 16  # as many as fit beside the axes


def confusion_matrices(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    estimators: Mapping[str, Any] | None = None,
    cv: str = "leave_one_patient_out",
) -> Result:
    """Count right and wrong predictions over all held-out rows (Gallou 2021).

    The table has ``tn``, ``fp``, ``fn`` and ``tp`` for each ``classifier`` of `estimators`, by
    default for the classifier's own. Positive is the SOZ or the task's label. `cv` is
    ``"leave_one_patient_out"``, ``"ten_fold"`` or ``"within_patient"``.
    """
    check_option("cv", cv, tuple(SCHEMES))
    estimators = estimators or {type(classifier).__name__: getattr(classifier, "estimator", None)}
    groups = estimator_scores(classifier, cohort, y, estimators, cv).groupby(
        "classifier", sort=False
    )
    counts = groups[np.ravel(_MATRIX).tolist()].sum()

    fig = canvas(None, max(6, 2.8 * len(counts)), 3.4)
    axes = fig.subplots(1, len(counts), squeeze=False)[0]
    for ax, (name, row) in zip(axes, counts.iterrows(), strict=True):
        matrix = row.to_numpy().reshape(2, 2)
        shares = matrix / matrix.sum()
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=1.6)  # light enough for dark text
        for (down, across), count in np.ndenumerate(matrix):
            text = f"{count}\n{shares[down, across]:.1%}"
            ax.text(across, down, text, ha="center", va="center", color=INK)
        ax.set_xticks([0, 1], ["Negative", "Positive"])
        ax.set_yticks([0, 1], ["Negative", "Positive"], rotation=90, va="center")
        ax.set(xlabel="Predicted", ylabel="Labelled")
        ax.set_title(plain(name), size=9)
    table = counts.assign(shares_channels=groups["shares_channels"].any()).reset_index()
    return finished(table, fig, SCHEMES[cv], cohort)


def roc_curves(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str = "leave_one_patient_out",
) -> Result:
    """Draw the ROC curve of each fold's held-out rows (Gallou 2021, Fig. 35).

    The table has a row for each ``fold`` and ``threshold``, with the ``patient``, the
    ``false_positive_rate``, the ``sensitivity`` and the fold's ``auc``. A fold with one class has
    no curve, and is warned of. `cv` is as in `confusion_matrices`; the thesis uses
    ``"within_patient"``.
    """
    table, labels = flattened(classifier, cohort, y)
    folds = folds_of(cv, table, labels, cohort, classifier.random_state)
    curves = {}
    lacking = []
    for number, (fold, model) in enumerate(fitted_folds(classifier, table, labels, folds)):
        truth = labels[fold.test]
        name = fold.patient or f"Fold {number}"
        if not rarer_class_size(truth):
            lacking.append(name)
            continue
        chances = model.table_probabilities(table.iloc[fold.test])
        false_positive_rate, sensitivity, thresholds = roc_curve(truth, chances)
        curves[name] = pd.DataFrame(
            {
                "fold": number,
                "patient": fold.patient,
                "threshold": thresholds,
                "false_positive_rate": false_positive_rate,
                "sensitivity": sensitivity,
                "auc": auc_of(truth, chances),
                "shares_channels": shares_channels(table, fold),
            }
        )
    if not curves:
        raise HFOError("No patient has rows of both classes. Check the labels.")
    if lacking:
        warn(f"No ROC curve, with rows of one class only: {listing(lacking)}.")

    columns = -(-len(curves) // _LEGEND_ROWS)
    fig = canvas(None, 4.6 + 1.9 * columns, 4.4)
    ax = tidy(fig.subplots(), 9)
    ax.plot([0, 1], [0, 1], ":", color=MUTED)
    for name, curve in curves.items():
        label = f"{plain(name)}: AUC {curve['auc'].iloc[0]:.2f}"
        ax.plot(curve["false_positive_rate"], curve["sensitivity"], label=label)
    ax.set(xlabel="False-positive rate", ylabel="Sensitivity")
    fig.legend(frameon=False, loc="outside right center", fontsize=8, ncols=columns)
    return finished(pd.concat(curves.values(), ignore_index=True), fig, SCHEMES[cv], cohort)


def _out_of_bag_votes(ensemble: Any, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for each member, the rows that it did not draw and its probability for every row."""
    every_feature = [slice(None)] * len(ensemble.estimators_)
    for member, drawn, features in zip(
        ensemble.estimators_,
        ensemble.estimators_samples_,
        getattr(ensemble, "estimators_features_", every_feature),
        strict=True,
    ):
        unseen = np.bincount(drawn, minlength=len(values)) == 0
        if hasattr(member, "predict_proba"):
            # A member that drew no positive row has no column for that class.
            yield unseen, member.predict_proba(values[:, features]) @ (member.classes_ == 1)
        else:
            yield unseen, member.predict(values[:, features])


def out_of_bag_error(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Follow a forest's out-of-bag error as its trees are added (Gallou 2021, Fig. 37).

    Each row is judged by the trees that did not draw it. For each ``n_trees``, the table has the
    ``error`` and the ``n`` rows that had such a tree. The trees have seen the same patients, and
    features are selected on all rows, so this shows whether there are enough trees. It does not
    show how a new patient will score.
    """
    table, labels = flattened(classifier, cohort, y)
    pipeline = clone(classifier).fit_table(table, labels).pipeline_
    ensemble = pipeline[-1]
    bagged = RandomForestClassifier | ExtraTreesClassifier | BaggingClassifier
    if not (isinstance(ensemble, bagged) and ensemble.bootstrap):
        raise HFOError(
            f"Out-of-bag error needs a forest or bagging with bootstrap=True; got {ensemble!r}. "
            "Give estimator=RandomForestClassifier()."
        )
    votes = np.zeros(len(labels))
    voters = np.zeros(len(labels))
    rows: list[dict[str, float]] = []
    for unseen, chances in _out_of_bag_votes(ensemble, pipeline[:-1].transform(table.to_numpy())):
        votes += unseen * chances
        voters += unseen
        judged = voters > 0
        said = votes[judged] / voters[judged] >= classifier.threshold
        error = np.mean(said != labels[judged]) if judged.any() else np.nan
        rows.append({"n_trees": len(rows) + 1, "error": error, "n": int(judged.sum())})
    curve = pd.DataFrame(rows).assign(shares_channels=table.index.has_duplicates)

    fig = canvas(None, 6.5, 3.4)
    ax = tidy(fig.subplots(), 9)
    ax.plot(curve["n_trees"], curve["error"], color=AREA)
    ax.set(xlabel="Trees", ylabel="Share of rows misclassified", ylim=(0, None))
    return finished(curve, fig, "Out-of-bag error", cohort)
