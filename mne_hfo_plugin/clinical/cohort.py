"""A cohort's predictions, and how good they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_option
from ..core.errors import HFOError
from ..core.events import HFOEvents
from ..core.patient import Patient
from .auc import auc_interval
from .confidence import proportion_limits
from .outcome import OutcomeClassifier
from .rates import check_events, interval_rates
from .reproducibility import retest_of_rates
from .resection import soz_overlap


def outcome_table(
    cohort: Iterable[HFOEvents], classifier: OutcomeClassifier | None = None
) -> pd.DataFrame:
    """Return a row for each patient, whose outcome is predicted by a fit to the others.

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events.
    classifier : OutcomeClassifier or None
        By default full resection of the FRandR area.

    Returns
    -------
    DataFrame
        ``hfo_area``, ``soz_dice``, ``test_retest``, ``resection_ratio``, ``ilae``,
        ``seizure_free``, ``predicted_free`` and its ``score``. What is undefined is missing.
        ``focal`` is `Area.focal`, and ``test_retest_reason`` says why there is no test-retest.
        A regression adds ``apparent_score``, from a fit to everyone, for `outcome_scores`.
    """
    classifier = OutcomeClassifier() if classifier is None else classifier
    area, rows = classifier.area(), []
    for number, events in enumerate(map(check_events, cohort)):
        patient = events.patient or Patient()
        row: dict[str, Any] = {
            "patient": patient.id or str(number + 1),
            "ilae": patient.ilae,
            "seizure_free": patient.seizure_free,
        }
        if events.covers(area.kind):
            found = area.explain(events)
            row["hfo_area"] = found.channels
            row["focal"] = found.focal
            row["soz_dice"] = soz_overlap(row["hfo_area"], events)["dice"]
            retest = retest_of_rates(interval_rates(area.counted(events), area.kind))
            row["test_retest"] = retest.share
            row["test_retest_reason"] = retest.reason
            row["resection_ratio"] = classifier.ratios(events)[0] if patient.resected else np.nan
        rows.append(row)
    types = dict.fromkeys(["soz_dice", "test_retest", "resection_ratio"], "float64")
    types |= {"ilae": "Int64", "seizure_free": "boolean"}
    table = pd.DataFrame(rows, columns=["patient", "hfo_area", *types]).astype(types)
    cautions = pd.DataFrame(rows, columns=["focal", "test_retest_reason"])
    table = with_predictions(table, classifier).join(cautions.astype({"focal": "boolean"}))
    return table.set_index("patient")


def with_predictions(table: pd.DataFrame, classifier: OutcomeClassifier) -> pd.DataFrame:
    """Add ``score`` and ``predicted_free`` to ratios and outcomes, leaving each patient out."""
    ratios = table["resection_ratio"].to_numpy(float)
    free = table["seizure_free"].to_numpy(bool, na_value=False)
    usable = ~np.isnan(ratios) & table["seizure_free"].notna().to_numpy()
    scores = np.full(len(table), np.nan)
    for i in np.flatnonzero(~np.isnan(ratios)):
        others = usable & (np.arange(len(table)) != i)
        if classifier.method == "full" or len(set(free[others])) == 2:
            fitted = clone(classifier).fit_ratios(ratios[others], free[others])
            scores[i] = fitted.score_ratios(ratios[[i]])[0]
    predicted = pd.arrays.BooleanArray(scores > 0, mask=np.isnan(scores))
    table = table.assign(score=scores, predicted_free=predicted)
    if classifier.method == "full" or len(set(free[usable])) < 2:
        return table
    apparent = clone(classifier).fit_ratios(ratios[usable], free[usable]).score_ratios(ratios)
    return table.assign(apparent_score=np.where(np.isnan(scores), np.nan, apparent))


def outcome_scores(
    seizure_free: Any,
    predicted_free: Any = None,
    score: Any = None,
    *,
    positive: str = "recurrence",
) -> pd.DataFrame:
    """Return sensitivity, specificity, PPV, NPV, accuracy and AUC, with 95% confidence intervals.

    Proportions have exact (Clopper-Pearson) intervals. The AUC has Newcombe's score interval.
    Both keep their width at 0 and 1. Patients with a missing value are left out.

    Predictions that each leave one patient out are not independent, and those of a regression that
    has learned nothing score far below chance. So given an `outcome_table` of a regression, each
    interval also spans that of the fit to everyone, which errs the other way.

    Parameters
    ----------
    seizure_free : array of bool, or DataFrame
        The true outcomes; or the result of `outcome_table`, which holds all three.
    predicted_free : array of bool
        The predictions.
    score : array or None
        For the AUC: higher where freedom is more likely.
    positive : {"recurrence", "seizure_free"}
        The positive class. Fedele et al. (2017) take recurrence.

    Returns
    -------
    DataFrame
        ``estimate``, ``low`` and ``high``, the ``correct`` of ``n`` patients, and ``positive``.
    """
    check_option("positive", positive, ("recurrence", "seizure_free"))
    if not isinstance(seizure_free, pd.DataFrame):
        return _scores(seizure_free, predicted_free, score, positive)
    table = seizure_free
    scores = _scores(table["seizure_free"], table["predicted_free"], table["score"], positive)
    if "apparent_score" not in table:
        return scores
    fitted = table["apparent_score"]
    apparent = _scores(table["seizure_free"], fitted > 0, fitted, positive)
    # Where the estimate is undefined, its limits stay so.
    return scores.assign(
        low=scores["low"].mask(apparent["low"] < scores["low"], apparent["low"]),
        high=scores["high"].mask(apparent["high"] > scores["high"], apparent["high"]),
    )


def _scores(seizure_free: Any, predicted_free: Any, score: Any, positive: str) -> pd.DataFrame:
    columns = [seizure_free, predicted_free, predicted_free if score is None else score]
    if predicted_free is None or len(set(map(np.shape, columns))) > 1:
        raise HFOError("Give one outcome, one prediction and, if any, one score for each patient.")
    known = pd.DataFrame(dict(enumerate(map(list, columns)))).dropna().astype(float)
    if not known[[0, 1]].isin([0, 1]).all(axis=None):
        raise HFOError(
            "Outcomes and predictions must be True for seizure-free, and False otherwise."
        )
    free, values = known[0].to_numpy(bool), known[2].to_numpy()
    truth, said = (known[column].to_numpy(bool) == (positive != "recurrence") for column in (0, 1))
    among = {
        "sensitivity": truth,
        "specificity": ~truth,
        "ppv": said,
        "npv": ~said,
        "accuracy": truth | ~truth,
    }
    rows = {name: _proportion((truth == said)[group]) for name, group in among.items()}
    rows["auc"] = (*auc_interval(values[free], values[~free]), None, len(known))
    table = pd.DataFrame(rows.values(), list(rows), ["estimate", "low", "high", "correct", "n"])
    return table.astype({"correct": "Int64"}).assign(positive=positive)


def _proportion(right: np.ndarray) -> tuple[Any, ...]:
    if not len(right):
        return np.nan, np.nan, np.nan, 0, 0
    low, high = proportion_limits(right.sum(), len(right))
    return right.mean(), float(low), float(high), right.sum(), len(right)
