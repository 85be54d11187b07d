"""Comparing sets of features, and classifiers.

Each table has a row for each ``cv``, variant and ``fold``, with the columns of `splits`.
`Result.summary` gives their means and SDs.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.ensemble import AdaBoostClassifier, BaggingClassifier, RandomForestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from ..classifiers.soz import SOZClassifier
from ..core.errors import HFOError, ParameterError
from ..core.events import HFOEvents
from ..viz.style import canvas, plain, tidy
from .folds import SCHEMES, flattened, fold_scores, folds_of
from .result import SCORE_LABELS, Result, finished

_MARKERS = {"auc": "o", "accuracy": "s", "sensitivity": "v", "specificity": "^"}
_MARKER_SPACING = 0.15  # of the distance between two variants, so that the bars do not overlap
_TREES = 100  # as in Gallou's thesis


def _variant_scores(
    variants: Mapping[Any, tuple[Any, pd.DataFrame]],
    labels: np.ndarray,
    name: str,
    cohort: Sequence[HFOEvents],
    cv: str | Sequence[str],
) -> pd.DataFrame:
    """Score each variant, a classifier with its features, on the same folds."""
    schemes: list[Any] = list(cv) if isinstance(cv, list | tuple) else [cv]
    if not schemes:
        raise ParameterError(f"cv is empty. Give one or more of {', '.join(SCHEMES)}.")
    first, rows = next(iter(variants.values()))
    folds = [folds_of(scheme, rows, labels, cohort, first.random_state) for scheme in schemes]
    parts = {
        (scheme, key): fold_scores(model, table, labels, own)
        for scheme, own in zip(schemes, folds, strict=True)
        for key, (model, table) in variants.items()
    }
    return pd.concat(parts, names=["cv", name, "fold"]).reset_index()


def _plot_variants(scores: pd.DataFrame, name: str) -> Figure:
    n_schemes = scores["cv"].nunique()
    is_curve = name == "n_features"
    fig = canvas(None, 9, 0.8 + 2.8 * n_schemes)
    axes = fig.subplots(n_schemes, squeeze=False)[:, 0]
    for ax, (scheme, rows) in zip(axes, scores.groupby("cv", sort=False), strict=True):
        groups = rows.groupby(name, sort=False)[list(_MARKERS)]
        means = groups.mean()
        deviations = groups.std()
        places = np.arange(len(means))
        for step, (column, marker) in enumerate(_MARKERS.items()):
            ax.errorbar(
                places + _MARKER_SPACING * (step - (len(_MARKERS) - 1) / 2),
                means[column],
                deviations[column].fillna(0),
                marker=marker,
                markersize=4,
                linestyle="-" if is_curve else "none",
                elinewidth=0.7,
                label=SCORE_LABELS[column],
            )
        tidy(ax, 9).set_xticks(places, list(map(plain, means.index)))
        ax.set(xlabel="Features" if is_curve else "", ylabel="Mean ± SD of folds", ylim=(0, 1.05))
        ax.set_title(SCHEMES[scheme], size=9)
    fig.legend(*axes[0].get_legend_handles_labels(), frameon=False, loc="outside right center")
    return fig


def scores_by_feature_count(
    classifier: SOZClassifier,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score an `SOZClassifier` with its best 1, 2, ... features (Lai et al. 2020, Fig. 4).

    The peak is optimistic. `cv` is ``"leave_one_patient_out"``, ``"ten_fold"`` or
    ``"within_patient"``, or a list of them. The classifier's `random_state` deals the folds.
    """
    if not isinstance(classifier, SOZClassifier):
        raise HFOError(f"This protocol takes an SOZClassifier; got {classifier!r}.")
    table, labels = flattened(classifier, cohort, y)
    variants = {
        count: (clone(classifier).set_params(n_features=count), table)
        for count in range(1, table.shape[1] + 1)
    }
    scores = _variant_scores(variants, labels, "n_features", cohort, cv)
    fig = _plot_variants(scores, "n_features")
    return finished(scores, fig, "Scores by number of features", cohort)


def scores_by_category(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score a classifier on each ``category`` of features (Lai et al. 2020, Table 3).

    A category's rows use every feature in it, and ``all`` uses every feature. ``selected`` uses
    those that each fold selects: an `SOZClassifier`'s best `n_features`, or what an
    `EventClassifier` keeps with ``select=True``. `cv` is as in `scores_by_feature_count`.
    """
    table, labels = flattened(classifier, cohort, y)
    if isinstance(classifier, SOZClassifier):
        keeps_all = clone(classifier).set_params(n_features=table.shape[1])
        selects = classifier
    else:
        keeps_all = clone(classifier).set_params(select=False)
        selects = clone(classifier).set_params(select=True)
    categories = pd.Series({name: classifier.definitions[name][0] for name in table})
    variants = {
        name: (keeps_all, table[categories.index[categories == name]])
        for name in categories.unique()
    }
    variants["all"] = (keeps_all, table)
    variants["selected"] = (selects, table)
    scores = _variant_scores(variants, labels, "category", cohort, cv)
    return finished(scores, _plot_variants(scores, "category"), "Scores by category", cohort)


def estimator_scores(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any,
    estimators: Mapping[str, Any],
    cv: str | Sequence[str],
) -> pd.DataFrame:
    """Score a classifier with each of several estimators in it."""
    if not isinstance(estimators, Mapping):
        raise ParameterError(
            f"estimators must be a dict such as {{'SVM': SVC()}}; got {estimators!r}."
        )
    table, labels = flattened(classifier, cohort, y)
    variants = {
        name: (clone(classifier).set_params(estimator=item), table)
        for name, item in estimators.items()
    }
    return _variant_scores(variants, labels, "classifier", cohort, cv)


def compare_classifiers(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    estimators: Mapping[str, Any] | None = None,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score a classifier with each of several `estimators`, by default Gallou's six.

    The SVM's time grows with the square of the rows: leave it out above some 20,000. `cv` is as in
    `scores_by_feature_count`.
    """
    seed = getattr(classifier, "random_state", None)
    estimators = estimators or {
        "naive Bayes": GaussianNB(),
        "SVM": SVC(),
        "k-NN": KNeighborsClassifier(),
        "random forest": RandomForestClassifier(_TREES, random_state=seed),
        "bagging": BaggingClassifier(n_estimators=_TREES, random_state=seed),
        "AdaBoost": AdaBoostClassifier(random_state=seed),
    }
    scores = estimator_scores(classifier, cohort, y, estimators, cv)
    return finished(scores, _plot_variants(scores, "classifier"), "Scores by classifier", cohort)
