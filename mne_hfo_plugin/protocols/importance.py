"""Which features tell the classes apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..classifiers.soz import SOZClassifier
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..viz.style import AREA, BAR, canvas, say, tidy
from .folds import auc_of, fitted_folds, flattened, patient_folds, patient_name, rarer_class_size
from .result import Result, finished

_MEASURE_LABELS = {"gini": "Gini importance", "auc_loss": "AUC lost when shuffled"}
_SHOWN_PER_CLASS = 5  # as in the tables of Gallou's thesis
_FEWEST_TO_FIT = 2  # rows of each class
_INCHES_PER_FEATURE = 0.2


def _fitted_importance(model: Any, features: pd.Index) -> pd.DataFrame:
    """Return whether a fitted model uses each feature, and its Gini importance if it has one."""
    importance = pd.DataFrame({"selected": features.isin(model.selected_).astype(float)}, features)
    gini = getattr(model.pipeline_[-1], "feature_importances_", None)
    if gini is None:
        return importance.assign(gini=np.nan)
    return importance.assign(gini=pd.Series(gini, model.selected_).reindex(features, fill_value=0))


def _auc_losses(
    model: Any, held: pd.DataFrame, truth: np.ndarray, rng: np.random.Generator
) -> pd.Series:
    """Return the AUC that is lost on held-out rows when each feature in turn is shuffled."""
    if not rarer_class_size(truth):
        return pd.Series(np.nan, held.columns)
    shuffled = [held.assign(**{name: rng.permutation(held[name])}) for name in model.selected_]
    chances = model.table_probabilities(pd.concat([held, *shuffled])).reshape(-1, len(held))
    aucs = np.array([auc_of(truth, row) for row in chances])
    return pd.Series(aucs[0] - aucs[1:], model.selected_).reindex(held.columns, fill_value=0.0)


def _held_out_importance(
    classifier: Any, table: pd.DataFrame, labels: np.ndarray, cohort: Sequence[HFOEvents]
) -> pd.DataFrame:
    """Return the importances in each fold, indexed by the held-out patient and the feature."""
    rng = np.random.default_rng(classifier.random_state)
    parts = []
    for fold, model in fitted_folds(classifier, table, labels, patient_folds(table, cohort)):
        losses = _auc_losses(model, table.iloc[fold.test], labels[fold.test], rng)
        parts.append(_fitted_importance(model, table.columns).assign(auc_loss=losses))
    return pd.concat(parts, keys=table.index.unique("patient"), names=["patient", "feature"])


def _leading_measure(importance: pd.DataFrame) -> str:
    return "gini" if importance["gini"].notna().any() else "auc_loss"


def feature_importance(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features over the folds of leaving one patient out.

    For each ``feature``, the table has the means of ``selected`` (0 or 1), of its ``gini``
    importance if the estimator has one, and of the ``auc_loss`` in the held-out patient when its
    values are shuffled. Features that repeat each other share their importance.
    """
    table, labels = flattened(classifier, cohort, y)
    means = _held_out_importance(classifier, table, labels, cohort).groupby("feature").mean()
    measure = _leading_measure(means)
    means = means.sort_values([measure, "selected"], ascending=False)
    fig = canvas(None, 6.5, 1 + _INCHES_PER_FEATURE * len(means))
    ax = tidy(fig.subplots())
    ax.barh(means.index[::-1], means[measure][::-1], color=BAR)
    ax.set_xlabel(_MEASURE_LABELS[measure])
    return finished(means.reset_index(), fig, "Importance of features", cohort)


def _patients_by_ilae(table: pd.DataFrame, cohort: Sequence[HFOEvents]) -> dict[int, list[int]]:
    members: dict[int, list[int]] = {}
    unknown = []
    for number in table.index.unique("patient"):
        ilae = getattr(cohort[number].patient, "ilae", None)
        if ilae is None:
            unknown.append(patient_name(cohort, number))
        else:
            members.setdefault(ilae, []).append(number)
    if not members:
        raise HFOError("No labelled patient has an ILAE class. Give it as Patient(ilae=...).")
    if unknown:
        warn(f"In no class, since their ILAE class is unknown: {listing(unknown)}.")
    return dict(sorted(members.items()))


def importance_by_ilae(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features in the patients of each ILAE class (Gallou 2021).

    The table has a row for each ``ilae`` and ``feature``, best first, with the class's
    ``n_patients``. ``selected`` and ``gini`` are those of a model of that class's patients alone,
    and NaN if they hold under two rows of a label. ``auc_loss`` is as in `feature_importance`,
    averaged over that class's patients. The figure shows each class's best five.
    """
    table, labels = flattened(classifier, cohort, y)
    members = _patients_by_ilae(table, cohort)
    losses = _held_out_importance(classifier, table, labels, cohort)["auc_loss"].unstack()
    parts = {}
    for ilae, numbers in members.items():
        own = table.index.get_level_values("patient").isin(numbers)
        if rarer_class_size(labels[own]) < _FEWEST_TO_FIT:
            warn(f"ILAE {ilae} has under two rows of a label, so no model is fitted to it alone.")
            part = pd.DataFrame(np.nan, table.columns, ["selected", "gini"])
        else:
            model = clone(classifier).fit_table(table[own], labels[own])
            part = _fitted_importance(model, table.columns)
        parts[ilae] = part.assign(auc_loss=losses.loc[numbers].mean(), n_patients=len(numbers))
    ranked = pd.concat(parts, names=["ilae", "feature"]).reset_index()
    measure = _leading_measure(ranked)
    ranked = ranked.sort_values(["ilae", measure], ascending=[True, False], ignore_index=True)

    fig = canvas(None, 6.5, 0.8 + 1.3 * len(members))
    axes = fig.subplots(len(members), sharex=True, squeeze=False)[:, 0]
    for ax, (ilae, rows) in zip(axes, ranked.groupby("ilae"), strict=True):
        best = rows.dropna(subset=measure).head(_SHOWN_PER_CLASS)[::-1]
        tidy(ax).barh(best["feature"], best[measure], color=BAR)
        ax.set_title(f"ILAE {ilae} (n = {len(members[ilae])})", size=9)
        if best.empty:
            say(ax, "too few rows of one label")
    axes[-1].set_xlabel(_MEASURE_LABELS[measure])
    return finished(ranked, fig, "Importance of features by outcome", cohort)


def feature_ranking(classifier: Any, cohort: Sequence[HFOEvents], y: Any = None) -> Result:
    """Rank features by their paper's test, over all patients' pooled rows.

    An `SOZClassifier` uses Student's t-test (Lai et al. 2020, Tables 1 and 2), and an
    `EventClassifier` the tree of tests (Gallou 2021).

    The table has each feature's ``rank``, ``category``, ``test`` and ``ranking_p``, and whether it
    is ``selected``. ``ranking_p`` takes the rows of one channel or patient as independent, as the
    papers do. They are not, so it orders the features and is no evidence of a difference.
    """
    table, labels = flattened(classifier, cohort, y)
    model = clone(classifier)
    if not isinstance(model, SOZClassifier):
        model.set_params(select=True)
    selector = model.fit_table(table, labels).pipeline_["select"]
    ranked = pd.DataFrame(
        {
            "feature": table.columns,
            "category": [classifier.definitions[name][0] for name in table],
            "test": getattr(selector, "tests_", "student"),
            "ranking_p": selector.pvalues_,
            "selected": table.columns.isin(model.selected_),
        }
    )
    ranked = ranked.iloc[selector.order_].reset_index(drop=True)
    ranked.insert(0, "rank", ranked.index + 1)

    fig = canvas(None, 6.5, 1 + _INCHES_PER_FEATURE * len(ranked))
    ax = tidy(fig.subplots())
    lengths = -np.log10(ranked["ranking_p"].clip(lower=np.finfo(float).tiny))
    ax.barh(ranked["feature"], lengths, color=np.where(ranked["selected"], AREA, BAR))
    ax.invert_yaxis()
    ax.set_xlabel("-log10 p of pooled rows, for ranking only; the selected are orange")
    return finished(ranked, fig, "Ranking of features", cohort)
