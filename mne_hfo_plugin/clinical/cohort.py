"""A cohort's predicted outcomes, and how good they are."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core.checks import check_option
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import rarer_class_size
from ..core.events import HFOEvents
from ..core.events.kinds import FAST_RIPPLE, FRANDR, HFO, LABELS, RIPPLE
from ..core.identity import distinct_patients, patient_names
from ..core.patient import Patient
from .area import HFOArea
from .auc import auc_interval
from .confidence import proportion_limits
from .outcome import OutcomeClassifier
from .rates import check_events
from .reproducibility import retest_of_area
from .resection import soz_overlap

#: The columns of `outcome_table` that can be missing, with types that allow for that.
_COLUMN_TYPES = {
    "soz_dice": "float64",
    "test_retest": "float64",
    "resection_ratio": "float64",
    "ilae": "Int64",
    "seizure_free": "boolean",
}
#: Its last columns, which say how far a row can be trusted.
_CAUTION_TYPES = {
    "focal": "boolean",
    "test_retest_reason": "str",
    "events": "Int64",
    "minutes": "float64",
}
#: The kinds for a cohort that was given none, in order. FRandR has the published evidence.
_DEFAULT_KINDS = (FRANDR, RIPPLE, FAST_RIPPLE, HFO)


def default_kind(cohort: Sequence[HFOEvents]) -> str:
    """Return FRandR if it was searched in any patient, or else the nearest kind that was."""
    searched = (kind for kind in _DEFAULT_KINDS if any(events.covers(kind) for events in cohort))
    return next(searched, FRANDR)


@fill_doc
def outcome_table(
    cohort: Iterable[HFOEvents], classifier: OutcomeClassifier | None = None
) -> pd.DataFrame:
    """Return a row for each patient, whose outcome is predicted by a fit to the others.

    A patient who is in several elements is refused. Put all their recordings in one `Patient`.

    %(prospective_evidence)s

    Parameters
    ----------
    cohort : list of HFOEvents
        Each patient's events, from a detector that was given the `Patient`.
    classifier : OutcomeClassifier or None
        How to predict. By default, from full resection of the FRandR area.

    Returns
    -------
    DataFrame
        It is indexed by ``patient``, and what is undefined is missing. The columns are:

        - ``hfo_area``, and ``focal``, which says whether any channel stands out in that kind;
        - ``events`` and ``minutes``, which the area rests on;
        - ``soz_dice``, the area's overlap with the seizure onset zone, as in `soz_overlap`;
        - ``test_retest``, or the ``test_retest_reason`` why it is undefined;
        - ``resection_ratio``;
        - the true outcome, as ``ilae`` and ``seizure_free``;
        - ``predicted_free``, and the ``score`` behind it;
        - for a regression, the ``apparent_score`` of a fit to everyone, for `outcome_scores`.

    See Also
    --------
    outcome_scores : How good the predictions are.
    marker_table : Compare the markers in the same patients.
    write_cohort_report : The same as an HTML report.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(2, shafts={"A": 6}, duration=10, random_state=0)
    >>> cohort = [patient.true_events for patient in patients]
    >>> table = hfo.outcome_table(cohort, hfo.OutcomeClassifier(kind="ripple"))
    >>> table[["resection_ratio", "predicted_free", "seizure_free"]]
             resection_ratio  predicted_free  seizure_free
    patient
    sim01                1.0            True          True
    sim02                0.0           False         False
    """
    classifier = OutcomeClassifier() if classifier is None else classifier
    area_finder = classifier.area()
    rows = [
        _patient_row(events, area_finder, classifier)
        for events in distinct_patients(map(check_events, cohort))
    ]
    table = pd.DataFrame(rows, columns=["hfo_area", *_COLUMN_TYPES])
    table["patient"] = patient_names(Patient(id=row["id"]) for row in rows)
    table = with_predictions(table.astype(_COLUMN_TYPES), classifier)
    cautions = pd.DataFrame(rows, columns=list(_CAUTION_TYPES))
    return table.join(cautions.astype(_CAUTION_TYPES)).set_index("patient")


def _patient_row(
    events: HFOEvents, area_finder: HFOArea, classifier: OutcomeClassifier
) -> dict[str, Any]:
    """Return what can be said of one patient without the others."""
    patient = events.patient or Patient()
    row: dict[str, Any] = {
        "id": patient.id,
        "ilae": patient.ilae,
        "seizure_free": patient.seizure_free,
    }
    if not events.covers(area_finder.kind):
        return row
    area = area_finder.explain(events)
    row["hfo_area"] = area.channels
    row["focal"] = area.focal
    row["events"] = area.events
    row["minutes"] = area.minutes
    row["soz_dice"] = soz_overlap(area.channels, events)["dice"]
    row["test_retest"], row["test_retest_reason"] = retest_of_area(area)
    row["resection_ratio"] = classifier.ratios(events)[0] if patient.resected else np.nan
    return row


def cohort_not_focal_text(table: pd.DataFrame, kind: str) -> str | None:
    """Name the patients of an `outcome_table` whose area is not focal; None if there are none."""
    names = table.index[table["focal"].isin([False])]  # unknown is not False
    if names.empty:
        return None
    return (
        f"No channel's {LABELS[kind]} rate stands out in {len(names)} of {len(table)} patients: "
        f"{', '.join(names)}. Their {LABELS[kind]} areas may be chance, and so may what is "
        "predicted from them."
    )


def with_predictions(table: pd.DataFrame, classifier: OutcomeClassifier) -> pd.DataFrame:
    """Add ``score`` and ``predicted_free`` to ratios and outcomes, leaving each patient out."""
    ratios = table["resection_ratio"].to_numpy(float)
    free = table["seizure_free"].to_numpy(bool, na_value=False)
    has_ratio = ~np.isnan(ratios)
    can_train = has_ratio & table["seizure_free"].notna().to_numpy()
    learns = classifier.method != "full"

    scores = np.full(len(table), np.nan)
    for patient in np.flatnonzero(has_ratio):
        others = can_train.copy()
        others[patient] = False
        if not learns or rarer_class_size(free[others]):
            fitted = clone(classifier).fit_ratios(ratios[others], free[others])
            scores[patient] = fitted.score_ratios(ratios[[patient]])[0]
    unscored = np.isnan(scores)
    table = table.assign(score=scores, predicted_free=pd.arrays.BooleanArray(scores > 0, unscored))

    if learns and rarer_class_size(free[can_train]):
        fitted_to_all = clone(classifier).fit_ratios(ratios[can_train], free[can_train])
        table["apparent_score"] = np.where(unscored, np.nan, fitted_to_all.score_ratios(ratios))
    return table


@fill_doc
def outcome_scores(
    seizure_free: Any,
    predicted_free: Any = None,
    score: Any = None,
    *,
    positive: str = "recurrence",
) -> pd.DataFrame:
    r"""Return sensitivity, specificity, PPV, NPV, accuracy and AUC, with 95% confidence intervals.

    Patients with a missing value are left out.

    Parameters
    ----------
    seizure_free : array of bool, or DataFrame
        The true outcomes; or the result of `outcome_table`, which holds the next two as well.
    predicted_free : array of bool
        The predictions.
    score : array or None
        The scores for the AUC, higher where freedom is more likely. By default, the predictions.
    positive : {"recurrence", "seizure_free"}
        The positive class. Fedele et al. [1]_ take recurrence.

    Returns
    -------
    DataFrame
        A row for each measure: its ``estimate`` and its interval from ``low`` to ``high``, the
        number ``correct`` of its ``n`` patients, and the ``positive`` class.

    See Also
    --------
    outcome_table : Each patient's prediction.
    mne_hfo_plugin.clinical.auc_interval : The interval of the AUC.

    Notes
    -----
    From the numbers of true and false positives and negatives,

    .. math::

        \text{sensitivity} = \frac{TP}{TP + FN}, \quad \text{specificity} = \frac{TN}{TN + FP},
        \quad \text{PPV} = \frac{TP}{TP + FP}, \quad \text{NPV} = \frac{TN}{TN + FN}.

    These and the accuracy have exact (Clopper-Pearson) intervals. The AUC has Newcombe's score
    interval [2]_. Both kinds keep their width at 0 and 1.

    Predictions that each leave one patient out are not independent, and those of a regression that
    has learned nothing score far below chance. So given an `outcome_table` of a regression, each
    interval also spans that of the fit to everyone, which errs the other way.

    References
    ----------
    .. [1] %(fedele_2017)s
    .. [2] %(newcombe_2006)s

    Examples
    --------
    Two of three recurrences were predicted, and both seizure-free patients were recognised.

    >>> import mne_hfo_plugin as hfo
    >>> seizure_free = [True, True, False, False, False]
    >>> predicted_free = [True, True, True, False, False]
    >>> scores = hfo.outcome_scores(seizure_free, predicted_free)
    >>> scores.loc[["sensitivity", "specificity"], ["estimate", "low", "high"]].round(2)
                 estimate   low  high
    sensitivity      0.67  0.09  0.99
    specificity      1.00  0.16  1.00
    """
    check_option("positive", positive, ("recurrence", "seizure_free"))
    if isinstance(seizure_free, pd.DataFrame):
        return _scores_of_table(seizure_free, positive)
    return _scores(seizure_free, predicted_free, score, positive)


def _scores_of_table(table: pd.DataFrame, positive: str) -> pd.DataFrame:
    held_out = _scores(table["seizure_free"], table["predicted_free"], table["score"], positive)
    if "apparent_score" not in table:
        return held_out
    apparent_score = table["apparent_score"]
    apparent = _scores(table["seizure_free"], apparent_score > 0, apparent_score, positive)
    # A comparison with NaN is False, so the limits of an undefined estimate stay undefined.
    return held_out.assign(
        low=held_out["low"].mask(apparent["low"] < held_out["low"], apparent["low"]),
        high=held_out["high"].mask(apparent["high"] > held_out["high"], apparent["high"]),
    )


def _scores(seizure_free: Any, predicted_free: Any, score: Any, positive: str) -> pd.DataFrame:
    patients = _complete_patients(seizure_free, predicted_free, score)
    free = patients["free"].to_numpy(bool)
    predicted = patients["predicted"].to_numpy(bool)
    scores = patients["score"].to_numpy()

    is_positive = free if positive == "seizure_free" else ~free
    called_positive = predicted if positive == "seizure_free" else ~predicted
    correct = free == predicted
    rows = {
        "sensitivity": _proportion(correct[is_positive]),
        "specificity": _proportion(correct[~is_positive]),
        "ppv": _proportion(correct[called_positive]),
        "npv": _proportion(correct[~called_positive]),
        "accuracy": _proportion(correct),
    }
    auc, low, high = auc_interval(scores[free], scores[~free])
    rows["auc"] = (auc, low, high, None, len(patients))
    columns = ["estimate", "low", "high", "correct", "n"]
    table = pd.DataFrame(rows.values(), index=list(rows), columns=columns)
    return table.astype({"correct": "Int64"}).assign(positive=positive)


def _complete_patients(seizure_free: Any, predicted_free: Any, score: Any) -> pd.DataFrame:
    """Return ``free``, ``predicted`` and ``score`` for the patients who have all three."""
    columns = {
        "free": seizure_free,
        "predicted": predicted_free,
        "score": predicted_free if score is None else score,
    }
    shapes = {np.shape(values) for values in columns.values()}
    if predicted_free is None or len(shapes) > 1:
        raise HFOError("Give one outcome, one prediction and, if any, one score for each patient.")
    # Lists pair the values by their place. Series would be paired by their index.
    patients = pd.DataFrame({name: list(values) for name, values in columns.items()})
    patients = patients.dropna().astype(float)
    if not patients[["free", "predicted"]].isin([0, 1]).all(axis=None):
        raise HFOError(
            "Outcomes and predictions must be True for seizure-free, and False otherwise."
        )
    return patients


def _proportion(correct: np.ndarray) -> tuple[Any, ...]:
    """Return the share that is correct, its two limits, the number correct and the total."""
    if not len(correct):
        return np.nan, np.nan, np.nan, 0, 0
    low, high = proportion_limits(correct.sum(), len(correct))
    return correct.mean(), float(low), float(high), correct.sum(), len(correct)
