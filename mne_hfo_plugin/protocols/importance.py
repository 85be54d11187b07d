"""Which features tell the classes apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone

from ..classifiers.cross_fitting import FEWEST_EXAMPLES
from ..classifiers.soz import SOZClassifier
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.estimators import rarer_class_size
from ..core.events import HFOEvents
from ..core.identity import patient_names
from ..viz.style import AREA, BAR, canvas, say, tidy
from .folds import (
    auc_of,
    feature_categories,
    fitted_folds,
    flattened,
    patient_folds,
)
from .result import Result, finished

_MEASURE_LABELS = {"gini": "Gini importance", "auc_loss": "AUC lost when shuffled"}
#: The number of features that are drawn for each ILAE class, as in the tables of Gallou's thesis.
_SHOWN_PER_CLASS = 5
_INCHES_PER_FEATURE = 0.2
_INCHES_PER_CLASS = 1.3


@fill_doc
def feature_importance(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    r"""Rank features by how much the models of leaving one patient out rely on them.

    Features that repeat each other share their importance, so a low value does not show that a
    feature is useless.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        The table has a row for each ``feature``, best first, with three means over the folds:
        whether it was ``selected`` (0 or 1), its ``gini`` importance if the estimator has one, and
        its ``auc_loss``.

    See Also
    --------
    importance_by_ilae : The same for each class of outcome.
    feature_ranking : Rank features by a statistical test.

    Notes
    -----
    Features are ranked by Gini importance, as by Gallou [1]_, if the estimator has it. Otherwise
    they are ranked by the AUC that is lost in the held-out patient when the values of feature
    :math:`j` are shuffled among that patient's rows:

    .. math:: \text{AUC} - \text{AUC}_{j \text{ shuffled}}.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.SOZClassifier(LogisticRegression(), n_features=1)
    >>> table, figure = hfo.protocols.feature_importance(classifier, cohort)
    >>> table[["feature", "selected"]].head(2)
           feature  selected
    0     hfo_rate       0.5
    1  ripple_rate       0.5
    """
    features, labels = flattened(classifier, cohort, y)
    by_fold = _held_out_importance(classifier, features, labels, cohort)
    means = by_fold.groupby("feature").mean()
    measure = _measure_to_rank_by(means)
    means = means.sort_values([measure, "selected"], ascending=False)

    fig = _canvas_for_bars(len(means))
    ax = tidy(fig.subplots())
    bottom_up = means[measure][::-1]
    ax.barh(bottom_up.index, bottom_up, color=BAR)
    ax.set_xlabel(_MEASURE_LABELS[measure])
    return finished(means.reset_index(), fig, "Importance of features", cohort)


def _held_out_importance(
    classifier: Any, features: pd.DataFrame, labels: np.ndarray, cohort: Sequence[HFOEvents]
) -> pd.DataFrame:
    """Return the importances in each fold, indexed by the held-out patient and the feature."""
    rng = np.random.default_rng(classifier.random_state)
    folds = patient_folds(features, cohort)
    tables = []
    for fold, model in fitted_folds(classifier, features, labels, folds):
        losses = _auc_losses(model, features.iloc[fold.test], labels[fold.test], rng)
        tables.append(_fitted_importance(model, features.columns).assign(auc_loss=losses))
    return pd.concat(tables, keys=features.index.unique("patient"), names=["patient", "feature"])


def _fitted_importance(model: Any, names: pd.Index) -> pd.DataFrame:
    """Return whether a fitted model uses each feature, and its Gini importance if it has one."""
    importance = pd.DataFrame({"selected": names.isin(model.selected_).astype(float)}, index=names)
    estimator = model.pipeline_[-1]
    if not hasattr(estimator, "feature_importances_"):
        return importance.assign(gini=np.nan)
    gini = pd.Series(estimator.feature_importances_, index=model.selected_)
    return importance.assign(gini=gini.reindex(names, fill_value=0))


def _auc_losses(
    model: Any, held_out: pd.DataFrame, truth: np.ndarray, rng: np.random.Generator
) -> pd.Series:
    """Return the AUC that is lost on held-out rows when each feature in turn is shuffled."""
    if rarer_class_size(truth) == 0:
        return pd.Series(np.nan, index=held_out.columns)
    versions = [held_out]
    for name in model.selected_:
        shuffled = held_out.copy()
        shuffled[name] = rng.permutation(held_out[name])
        versions.append(shuffled)
    probabilities = model.table_probabilities(pd.concat(versions))
    aucs = [auc_of(truth, own) for own in np.split(probabilities, len(versions))]
    intact_auc, *shuffled_aucs = aucs
    losses = intact_auc - pd.Series(shuffled_aucs, index=model.selected_)
    return losses.reindex(held_out.columns, fill_value=0.0)


def _measure_to_rank_by(importance: pd.DataFrame) -> str:
    return "gini" if importance["gini"].notna().any() else "auc_loss"


def _canvas_for_bars(n_features: int) -> Figure:
    return canvas(None, width=6.5, height=1 + _INCHES_PER_FEATURE * n_features)


@fill_doc
def importance_by_ilae(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features in the patients of each ILAE class of outcome.

    These are Gallou's tables of top features [1]_. A patient whose class is unknown is in no
    class, and is warned of.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        The table has a row for each ``ilae`` and ``feature``, best first, with the class's
        ``n_patients``. ``selected`` and ``gini`` are those of a model of that class's patients
        alone, and NaN if they hold under two rows of a label. ``auc_loss`` is as in
        `feature_importance`, averaged over that class's patients. The figure shows each class's
        best five.

    See Also
    --------
    feature_importance : The same for all patients together.

    References
    ----------
    .. [1] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.SOZClassifier(LogisticRegression(), n_features=1)
    >>> table, figure = hfo.protocols.importance_by_ilae(classifier, cohort)
    >>> table.query("selected == 1")[["ilae", "feature"]]
        ilae      feature
    1      1  ripple_rate
    18     4     hfo_rate
    """
    features, labels = flattened(classifier, cohort, y)
    patients_by_ilae = _patients_by_ilae(features, cohort)
    by_fold = _held_out_importance(classifier, features, labels, cohort)
    losses = by_fold["auc_loss"].unstack("feature")
    tables = {}
    for ilae, patients in patients_by_ilae.items():
        in_class = features.index.get_level_values("patient").isin(patients)
        if rarer_class_size(labels[in_class]) < FEWEST_EXAMPLES:
            warn(f"ILAE {ilae} has under two rows of a label, so no model is fitted to it alone.")
            importance = pd.DataFrame(np.nan, index=features.columns, columns=["selected", "gini"])
        else:
            model = clone(classifier).fit_table(features[in_class], labels[in_class])
            importance = _fitted_importance(model, features.columns)
        mean_losses = losses.loc[patients].mean()
        tables[ilae] = importance.assign(auc_loss=mean_losses, n_patients=len(patients))
    ranked = pd.concat(tables, names=["ilae", "feature"]).reset_index()
    measure = _measure_to_rank_by(ranked)
    ranked = ranked.sort_values(["ilae", measure], ascending=[True, False], ignore_index=True)
    fig = _plot_by_ilae(ranked, measure)
    return finished(ranked, fig, "Importance of features by outcome", cohort)


def _patients_by_ilae(features: pd.DataFrame, cohort: Sequence[HFOEvents]) -> dict[int, list[int]]:
    """Return the places in the cohort of each ILAE class's labelled patients."""
    patients: dict[int, list[int]] = {}
    unknown = []
    for number in features.index.unique("patient"):
        ilae = getattr(cohort[number].patient, "ilae", None)
        if ilae is None:
            unknown.append(patient_names(cohort)[number])
        else:
            patients.setdefault(ilae, []).append(number)
    if not patients:
        raise HFOError("No labelled patient has an ILAE class. Give it as Patient(ilae=...).")
    if unknown:
        warn(f"In no class, since their ILAE class is unknown: {listing(unknown)}.")
    return dict(sorted(patients.items()))


def _plot_by_ilae(ranked: pd.DataFrame, measure: str) -> Figure:
    classes = ranked.groupby("ilae")
    fig = canvas(None, width=6.5, height=0.8 + _INCHES_PER_CLASS * len(classes))
    axes = fig.subplots(len(classes), sharex=True, squeeze=False)[:, 0]
    for ax, (ilae, rows) in zip(axes, classes, strict=True):
        best = rows.dropna(subset=measure).head(_SHOWN_PER_CLASS)
        bottom_up = best[::-1]
        tidy(ax)
        ax.barh(bottom_up["feature"], bottom_up[measure], color=BAR)
        ax.set_title(f"ILAE {ilae} (n = {rows['n_patients'].iloc[0]})", size=9)
        if best.empty:
            say(ax, "too few rows of one label")
    axes[-1].set_xlabel(_MEASURE_LABELS[measure])
    return fig


@fill_doc
def feature_ranking(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features by their paper's statistical test, over all patients' pooled rows.

    An `SOZClassifier` uses Student's t-test, as in Tables 1 and 2 of Lai et al. [1]_. An
    `EventClassifier` uses Gallou's tree of tests [2]_.

    Parameters
    ----------
    %(classifier)s
    %(cohort)s
    %(y_labels)s

    Returns
    -------
    Result
        The table has each ``feature`` with its ``rank``, ``category``, ``test`` and ``ranking_p``,
        and whether it is ``selected``. ``ranking_p`` takes the rows of one channel or patient as
        independent, as the papers do. They are not, so it orders the features and is no evidence
        of a difference.

    See Also
    --------
    feature_importance : Rank features by what they add in held-out patients.

    References
    ----------
    .. [1] %(lai_2020)s
    .. [2] %(gallou_2021)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table, figure = hfo.protocols.feature_ranking(hfo.SOZClassifier(), cohort)
    >>> table[["rank", "feature", "test"]].head(2)
       rank            feature     test
    0     1  hfo_relative_rate  student
    1     2           hfo_rate  student
    """
    features, labels = flattened(classifier, cohort, y)
    model = clone(classifier)
    if not isinstance(model, SOZClassifier):
        model.set_params(select=True)
    selector = model.fit_table(features, labels).pipeline_["select"]
    table = pd.DataFrame(
        {
            "feature": features.columns,
            "category": feature_categories(classifier, features).tolist(),
            "test": getattr(selector, "tests_", "student"),  # only the tree chooses among tests
            "ranking_p": selector.pvalues_,
            "selected": features.columns.isin(model.selected_),
        }
    )
    ranked = table.iloc[selector.order_].reset_index(drop=True)
    ranked.insert(0, "rank", ranked.index + 1)
    return finished(ranked, _plot_ranking(ranked), "Ranking of features", cohort)


def _plot_ranking(ranked: pd.DataFrame) -> Figure:
    fig = _canvas_for_bars(len(ranked))
    ax = tidy(fig.subplots())
    nonzero_p = ranked["ranking_p"].clip(lower=np.finfo(float).tiny)
    colours = np.where(ranked["selected"], AREA, BAR)
    ax.barh(ranked["feature"], -np.log10(nonzero_p), color=colours)
    ax.invert_yaxis()
    ax.set_xlabel("-log10 p of pooled rows, for ranking only; the selected are orange")
    return fig
