"""Comparing sets of features, and classifiers.

A *variant* is one of the things compared: a classifier together with the features that it gets.
All variants are scored on the same folds.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.ensemble import AdaBoostClassifier, BaggingClassifier, RandomForestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from ..classifiers.soz import SOZClassifier
from ..core.docs import fill_doc
from ..core.errors import HFOError, ParameterError
from ..core.events import HFOEvents
from ..viz.style import canvas, plain, tidy
from .folds import SCHEMES, feature_categories, flattened, fold_scores, folds_of
from .importance import feature_importance as feature_importance  # its place in version 0.1
from .result import SCORE_LABELS, Result, finished

#: The scores that a figure shows, each with its marker.
_MARKERS = {"auc": "o", "accuracy": "s", "sensitivity": "v", "specificity": "^"}
#: The space between two scores' error bars, as a share of the distance between two variants.
_MARKER_SPACING = 0.15
_INCHES_PER_PANEL = 2.8
#: The number of trees in the forest and in bagging, as in Gallou's thesis.
_TREES = 100


class _Variant(NamedTuple):
    classifier: Any
    features: pd.DataFrame


@fill_doc
def scores_by_feature_count(
    classifier: SOZClassifier,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score a classifier of channels with its best feature, its best two, and so on.

    This is Figure 4 of Lai et al. [1]_. The score at the curve's peak is optimistic, because the
    peak is chosen on the patients who score it.

    Parameters
    ----------
    classifier : SOZClassifier
        The classifier to judge. Copies of it are fitted, and it stays as it is.
    %(cohort)s
    %(y_labels)s
    %(cv_schemes)s

    Returns
    -------
    Result
        The table has a row for each ``cv``, ``n_features`` and ``fold``, with the scores that
        `leave_one_patient_out` describes. `Result.summary` gives their means and SDs.

    See Also
    --------
    feature_ranking : The order in which the features are added.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.SOZClassifier(LogisticRegression())
    >>> result = hfo.protocols.scores_by_feature_count(classifier, cohort)
    >>> result.summary()["auc"].head(2).round(1)
    cv                     n_features
    leave_one_patient_out  1             1.0
                           2             1.0
    Name: auc, dtype: float64
    """
    if not isinstance(classifier, SOZClassifier):
        raise HFOError(f"This protocol takes an SOZClassifier; got {classifier!r}.")
    features, labels = flattened(classifier, cohort, y)
    variants = {}
    for count in range(1, len(features.columns) + 1):
        variants[count] = _Variant(clone(classifier).set_params(n_features=count), features)
    scores = _variant_scores(variants, "n_features", labels, cohort, cv)
    fig = _plot_variants(scores, "n_features")
    return finished(scores, fig, "Scores by number of features", cohort)


@fill_doc
def scores_by_category(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score a classifier on each category of features.

    This is Table 3 of Lai et al. [1]_. A category's rows use every feature in it, and the rows
    ``all`` use every feature. The rows ``selected`` use those that each fold selects: the best
    ``n_features`` of an `SOZClassifier`, or what an `EventClassifier` keeps with ``select=True``.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    %(cv_schemes)s

    Returns
    -------
    Result
        The table has a row for each ``cv``, ``category`` and ``fold``, with the scores that
        `leave_one_patient_out` describes. `Result.summary` gives their means and SDs.

    See Also
    --------
    feature_ranking : Each feature with its category.

    References
    ----------
    .. [1] %(lai_2020)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> result = hfo.protocols.scores_by_category(hfo.SOZClassifier(LogisticRegression()), cohort)
    >>> result.table.groupby("category", sort=False)["auc"].mean().round(1)
    category
    rate         1.0
    duration     1.0
    amplitude    1.0
    power        1.0
    all          1.0
    selected     1.0
    Name: auc, dtype: float64
    """
    features, labels = flattened(classifier, cohort, y)
    if isinstance(classifier, SOZClassifier):
        keeps_all = clone(classifier).set_params(n_features=len(features.columns))
        selects = classifier
    else:
        keeps_all = clone(classifier).set_params(select=False)
        selects = clone(classifier).set_params(select=True)

    categories = feature_categories(classifier, features)
    variants = {}
    for category in categories.unique():
        variants[category] = _Variant(keeps_all, features.loc[:, categories == category])
    variants["all"] = _Variant(keeps_all, features)
    variants["selected"] = _Variant(selects, features)
    scores = _variant_scores(variants, "category", labels, cohort, cv)
    return finished(scores, _plot_variants(scores, "category"), "Scores by category", cohort)


@fill_doc
def compare_classifiers(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    estimators: Mapping[str, Any] | None = None,
    cv: str | Sequence[str] = "leave_one_patient_out",
) -> Result:
    """Score a classifier with each of several scikit-learn estimators inside it.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s
    estimators : dict or None
        The estimators, by name. By default Gallou's six [1]_: naive Bayes, an SVM, k-NN, a random
        forest, bagging and AdaBoost. The SVM's time grows with the square of the number of rows,
        so leave it out above some 20,000.
    %(cv_schemes)s

    Returns
    -------
    Result
        The table has a row for each ``cv``, ``classifier`` and ``fold``, with the scores that
        `leave_one_patient_out` describes. `Result.summary` gives their means and SDs.

    See Also
    --------
    confusion_matrices : Each estimator's right and wrong predictions.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.naive_bayes import GaussianNB
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> two = {"regression": LogisticRegression(), "naive Bayes": GaussianNB()}
    >>> result = hfo.protocols.compare_classifiers(hfo.SOZClassifier(), cohort, estimators=two)
    >>> result.table.groupby("classifier")["auc"].mean().round(1)
    classifier
    naive Bayes    1.0
    regression     1.0
    Name: auc, dtype: float64
    """
    estimators = estimators or _gallous_estimators(getattr(classifier, "random_state", None))
    scores = estimator_scores(classifier, cohort, y, estimators, cv)
    return finished(scores, _plot_variants(scores, "classifier"), "Scores by classifier", cohort)


def _gallous_estimators(seed: int | None) -> dict[str, Any]:
    return {
        "naive Bayes": GaussianNB(),
        "SVM": SVC(),
        "k-NN": KNeighborsClassifier(),
        "random forest": RandomForestClassifier(n_estimators=_TREES, random_state=seed),
        "bagging": BaggingClassifier(n_estimators=_TREES, random_state=seed),
        "AdaBoost": AdaBoostClassifier(random_state=seed),
    }


def estimator_scores(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any,
    estimators: Mapping[str, Any],
    cv: str | Sequence[str],
) -> pd.DataFrame:
    """Return the table of `compare_classifiers`."""
    if not isinstance(estimators, Mapping):
        raise ParameterError(
            f"estimators must be a dict such as {{'SVM': SVC()}}; got {estimators!r}."
        )
    features, labels = flattened(classifier, cohort, y)
    variants = {}
    for name, estimator in estimators.items():
        variants[name] = _Variant(clone(classifier).set_params(estimator=estimator), features)
    return _variant_scores(variants, "classifier", labels, cohort, cv)


def _variant_scores(
    variants: Mapping[Any, _Variant],
    column: str,
    labels: np.ndarray,
    cohort: Sequence[HFOEvents],
    cv: str | Sequence[str],
) -> pd.DataFrame:
    """Return a row for each ``cv``, variant and ``fold``. The variants' names go in `column`."""
    schemes: list[Any] = list(cv) if isinstance(cv, list | tuple) else [cv]
    if not schemes:
        raise ParameterError(f"cv is empty. Give one or more of {', '.join(SCHEMES)}.")
    # All variants have the same rows and the same seed, so any one can give the folds.
    first = next(iter(variants.values()))
    seed = first.classifier.random_state
    folds_by_scheme = {
        scheme: folds_of(scheme, first.features, labels, cohort, seed) for scheme in schemes
    }
    tables = {}
    for scheme, folds in folds_by_scheme.items():
        for name, variant in variants.items():
            tables[scheme, name] = fold_scores(variant.classifier, variant.features, labels, folds)
    return pd.concat(tables, names=["cv", column, "fold"]).reset_index()


def _plot_variants(scores: pd.DataFrame, column: str) -> Figure:
    """Draw a panel for each ``cv``, with the mean and SD of the variants that `column` names."""
    n_panels = scores["cv"].nunique()
    fig = canvas(None, width=9, height=0.8 + _INCHES_PER_PANEL * n_panels)
    axes = fig.subplots(n_panels, squeeze=False)[:, 0]
    for ax, (scheme, folds) in zip(axes, scores.groupby("cv", sort=False), strict=True):
        _draw_variants(ax, folds, column)
        ax.set_title(SCHEMES[scheme], size=9)
    handles, labels = axes[0].get_legend_handles_labels()
    fig.legend(handles, labels, frameon=False, loc="outside right center")
    return fig


def _draw_variants(ax: Any, folds: pd.DataFrame, column: str) -> None:
    is_curve = column == "n_features"
    variants = folds.groupby(column, sort=False)[list(_MARKERS)]
    means = variants.mean()
    deviations = variants.std().fillna(0)
    places = np.arange(len(means))
    middle = (len(_MARKERS) - 1) / 2
    for number, (score, marker) in enumerate(_MARKERS.items()):
        ax.errorbar(
            places + _MARKER_SPACING * (number - middle),
            means[score],
            yerr=deviations[score],
            marker=marker,
            markersize=4,
            linestyle="-" if is_curve else "none",
            elinewidth=0.7,
            label=SCORE_LABELS[score],
        )
    tidy(ax, size=9)
    ax.set_xticks(places, [plain(name) for name in means.index])
    ax.set(xlabel="Features" if is_curve else "", ylabel="Mean ± SD of folds", ylim=(0, 1.05))
