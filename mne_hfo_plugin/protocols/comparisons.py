"""Comparing features and classifiers, always by leaving one patient out.

Each table has a row for each variant and patient, with the columns of `splits`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import AdaBoostClassifier, BaggingClassifier, RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from ..classifiers.soz import SOZClassifier
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..viz.style import BAR, canvas, tidy
from .result import Result, finished
from .splits import flattened, fold_scores, patient_splits

_SHOWN = {
    "auc": "AUC",
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
}


def _compare(
    variants: Mapping[Any, tuple[Any, pd.DataFrame]],
    labels: np.ndarray,
    name: str,
    cohort: Sequence[HFOEvents],
) -> Result:
    parts = {
        key: fold_scores(model, table, labels, patient_splits(table))
        for key, (model, table) in variants.items()
    }
    scores, fig = pd.concat(parts, names=[name, "fold"]).reset_index(), canvas(None, 8, 3.6)
    means, ax = scores.groupby(name, sort=False)[list(_SHOWN)].mean(), tidy(fig.subplots(), 9)
    counts = name == "n_features"
    for step, (column, label) in enumerate(_SHOWN.items()):
        places = np.arange(len(means)) + (not counts) * 0.12 * (step - 1.5)
        ax.plot(places, means[column], "osv^"[step] + "-" * counts, ms=5, label=label)
    ax.set_xticks(range(len(means)), list(map(str, means.index)))
    ax.set(xlabel="Features" if counts else "", ylabel="Mean over patients", ylim=(0, 1.03))
    fig.legend(frameon=False, loc="outside right center")
    return finished(
        scores,
        fig,
        f"Scores by {name.replace('n_', 'number of ')}, leaving one patient out",
        cohort,
    )


def scores_by_feature_count(
    classifier: SOZClassifier, cohort: Sequence[HFOEvents], y: Any = None
) -> Result:
    """Score an `SOZClassifier` with its best 1, 2, ... features. The peak is optimistic."""
    if not isinstance(classifier, SOZClassifier):
        raise HFOError(f"This protocol takes an SOZClassifier; got {classifier!r}.")
    table, labels = flattened(classifier, cohort, y)
    counts = range(1, table.dropna(axis=1).shape[1] + 1)
    return _compare(
        {n: (clone(classifier).set_params(n_features=n), table) for n in counts},
        labels,
        "n_features",
        cohort,
    )


def scores_by_category(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Score a classifier on each ``category`` of features alone, and on all."""
    table, labels = flattened(classifier, cohort, y)
    categories = pd.Series({name: classifier.definitions[name][0] for name in table.dropna(axis=1)})
    variants = {
        name: (classifier, table[categories.index[categories == name]])
        for name in categories.unique()
    }
    return _compare(variants | {"all": (classifier, table)}, labels, "category", cohort)


def compare_classifiers(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    estimators: Mapping[str, Any] | None = None,
) -> Result:
    """Score a classifier with each of several `estimators`, by default Gallou's six.

    The SVM's time grows with the square of the rows: leave it out above some 20,000.
    """
    table, labels = flattened(classifier, cohort, y)
    seed = classifier.random_state
    estimators = estimators or {
        "naive Bayes": GaussianNB(),
        "SVM": SVC(),
        "k-NN": KNeighborsClassifier(),
        "random forest": RandomForestClassifier(100, random_state=seed),
        "bagging": BaggingClassifier(n_estimators=100, random_state=seed),
        "AdaBoost": AdaBoostClassifier(random_state=seed),
    }
    variants = {
        name: (clone(classifier).set_params(estimator=item), table)
        for name, item in estimators.items()
    }
    return _compare(variants, labels, "classifier", cohort)


def feature_importance(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features over the folds of leaving one patient out.

    For each ``feature``, the table has the means of ``selected`` (0 or 1), of its ``gini``
    importance if the estimator has one, and of the ``auc_loss`` in the held-out patient when its
    values are shuffled. Features that repeat each other share their importance.
    """
    table, labels = flattened(classifier, cohort, y)
    rng, folds = np.random.default_rng(classifier.random_state), []
    for train, test in patient_splits(table):
        model, held = (
            clone(classifier).fit_table(table.iloc[train], labels[train]),
            table.iloc[test],
        )
        fold = pd.DataFrame(
            {"selected": 1.0, "gini": getattr(model.pipeline_[-1], "feature_importances_", np.nan)},
            model.selected_,
        )
        if len(set(labels[test])) == 2:
            versions = [
                held,
                *(held.assign(**{name: rng.permutation(held[name])}) for name in fold.index),
            ]
            aucs = [
                roc_auc_score(labels[test], row)
                for row in model.table_probabilities(pd.concat(versions)).reshape(len(versions), -1)
            ]
            fold["auc_loss"] = aucs[0] - np.array(aucs[1:])
        folds.append(fold.dropna(axis=1).reindex(table.columns, fill_value=0.0))
    means = (
        pd.concat(folds).groupby(level=0).mean().reindex(columns=["selected", "gini", "auc_loss"])
    )
    by = "gini" if means["gini"].notna().any() else "auc_loss"
    means, fig = (
        means.sort_values([by, "selected"], ascending=False),
        canvas(None, 6.5, 1 + 0.2 * len(means)),
    )
    ax = tidy(fig.subplots())
    ax.barh(means.index[::-1], means[by][::-1], color=BAR)
    ax.set_xlabel("Gini importance" if by == "gini" else "AUC lost when shuffled")
    return finished(
        means.rename_axis("feature").reset_index(), fig, "Importance of features", cohort
    )
