"""Whether epileptogenic HFOs (eHFOs) predict the outcome of surgery (Monsoor et al. 2023)."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from ..clinical.auc import auc_interval, compare_aucs
from ..clinical.rates import as_cohort
from ..clinical.resection import resection_ratio
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError, listing, warn
from ..core.events import HFOEvents
from ..core.identity import patient_names
from ..dsp.array_types import FloatArray
from ..viz.validation import plot_ehfo_outcomes, plot_training_sizes
from .ehfo_training import label_folds, seizure_free_folds, seizure_free_of, usable_rows
from .folds import Fold
from .overlap import spike_overlap as spike_overlap  # released under this module's name
from .result import Result, finished

#: Each patient's events from one detector; or such a list for each of several, by name.
Cohorts = Sequence[HFOEvents] | Mapping[str, Sequence[HFOEvents]]

#: The default sizes of `auc_by_training_size`, as shares of the smallest training set.
_SIZE_SHARES = (0.25, 0.5, 1.0)
#: An AUC is *learned* if its scores come from models of the cohort's other patients. This is the
#: factor by which its SD exceeds that of independent scores.
#: Two seizure-free patients train each other's models, so a chance likeness between them counts
#: twice. That doubles their group's variance, and with equal groups raises the AUC's by half.
#: Without this factor a test at 5% passed 8% of simulated cohorts with random outcomes.
_WIDENING = np.sqrt(1.5)


@fill_doc
def ehfo_outcomes(
    classifier: Any,
    cohorts: Cohorts,
    y: Any = None,
    *,
    n_folds: int | None = None,
    apply_to: Sequence[HFOEvents] | None = None,
) -> Result:
    r"""Compare the resected shares of all HFOs and of eHFOs as predictors of outcome.

    This is Figure 7 of Monsoor et al. [1]_. The epileptogenic HFOs (eHFOs) are those of
    `held_out_ehfos`. A patient with no eHFO has no ratio, and is left out of both of that
    detector's AUCs, with a warning.

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        The model to train. Copies of it are given the task ``ehfo``.
    cohorts : list of HFOEvents, or dict
        The patients' events; or such a list for each detector, by name.
    %(y_outcomes)s
    %(n_folds)s
    apply_to : list of HFOEvents or None
        The events in which every detector's model looks for eHFOs. The paper's are the union's.
        By default they are each detector's own.

    Returns
    -------
    Result
        The table has a row for each ``detector``, set of ``events`` (``hfo`` or ``ehfo``) and
        ``patient``, with ``resection_ratio``, ``seizure_free``, and whether they were ``scored``.

        Each row repeats its set's ``auc``, from ``auc_low`` to ``auc_high``, of ``n`` patients. It
        also repeats its detector's paired comparison: the eHFOs' AUC less the HFOs' is
        ``difference``, from ``difference_low`` to ``difference_high``, with the two-sided ``p``.

        ``table.attrs["tests"]`` likewise compares each two detectors that have the same patients.
        The figure has the ROC curves.

    See Also
    --------
    auc_by_training_size : Whether a detector wins only by having more events to learn from.
    mne_hfo_plugin.clinical.compare_aucs : The paired comparison.

    Notes
    -----
    The patients train each other's models, so the eHFOs' AUC varies more than one of independent
    scores. Its intervals and p-values allow for 1.5 times the variance. A limit :math:`l` of an
    estimate :math:`a` becomes

    .. math:: a + \sqrt{1.5} \, (l - a),

    and the normal deviate of a p-value is divided by :math:`\sqrt{1.5}`.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(
    ...     3, shafts={"A": 8}, duration=10, physiological_rate=(30, 60), random_state=0
    ... )
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.EventClassifier(LogisticRegression(class_weight="balanced"))
    >>> table, figure = hfo.protocols.ehfo_outcomes(classifier, cohort)
    >>> table.groupby("events")[["auc", "n"]].first()
            auc  n
    events
    ehfo    1.0  3
    hfo     1.0  3
    """
    model = clone(classifier).set_params(task="ehfo", drop=True)
    by_detector = _by_detector(cohorts)
    tables = []
    for detector, cohort in by_detector.items():
        free = seizure_free_of(cohort, y)
        ehfos = label_folds(model, cohort, seizure_free_folds(free, n_folds), apply_to)
        tables += _hfo_and_ehfo_tables(detector, cohort, ehfos, free)
    table = pd.concat(tables, ignore_index=True)
    table.attrs["tests"] = _compare_detectors(tables).to_dict("list")
    fig = plot_ehfo_outcomes(table)
    return finished(table, fig, "Outcome from the resection ratio", _all_events(by_detector))


def _by_detector(cohorts: Cohorts) -> dict[str, list[HFOEvents]]:
    """Return each detector's cohort by name. A bare list is named after its events' detector."""
    if isinstance(cohorts, Mapping):
        by_detector = {name: as_cohort(cohort) for name, cohort in cohorts.items()}
    else:
        cohort = as_cohort(cohorts)
        detector = cohort[0].detector if cohort else None
        by_detector = {detector["name"] if detector else "events": cohort}
    if not by_detector or not all(by_detector.values()):
        raise HFOError("Give a list of patients' events, or a dict of such lists; got none.")
    return by_detector


def _all_events(by_detector: dict[str, list[HFOEvents]]) -> list[HFOEvents]:
    return [events for cohort in by_detector.values() for events in cohort]


def _resection_ratios(cohort: Sequence[HFOEvents]) -> FloatArray:
    return np.array([resection_ratio(events) for events in cohort])


def _hfo_and_ehfo_tables(
    detector: str, cohort: Sequence[HFOEvents], ehfos: Sequence[HFOEvents], free: np.ndarray
) -> list[pd.DataFrame]:
    """Return the rows of a detector's HFOs, and those of its eHFOs."""
    ratios = {"hfo": _resection_ratios(cohort), "ehfo": _resection_ratios(ehfos)}
    scored = ~np.isnan(ratios["hfo"]) & ~np.isnan(ratios["ehfo"])
    patients = patient_names(cohort)
    if not scored.all():
        left_out = [patients[place] for place in np.flatnonzero(~scored)]
        warn(
            f"{detector}: both AUCs leave out the patients with no eHFO or no known resection "
            f"({listing(left_out)}), and are of the other {scored.sum()}."
        )
    comparison = difference_columns(free, ratios["ehfo"], ratios["hfo"], learned=True)
    tables = []
    for events, own_ratios in ratios.items():
        auc = auc_columns(free[scored], own_ratios[scored], learned=events == "ehfo")
        columns = {
            "detector": detector,
            "events": events,
            "patient": patients,
            "resection_ratio": own_ratios,
            "seizure_free": free,
            **auc,
            "scored": scored,
            **comparison,
        }
        tables.append(pd.DataFrame(columns))
    return tables


def _compare_detectors(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Compare the AUCs of each two detectors, for HFOs and for eHFOs."""
    must_match = ["events", "patient", "seizure_free"]
    rows = []
    for first, second in combinations(tables, 2):
        if not first[must_match].equals(second[must_match]):
            continue
        events = first["events"].iloc[0]
        comparison = difference_columns(
            first["seizure_free"].to_numpy(),
            first["resection_ratio"].to_numpy(),
            second["resection_ratio"].to_numpy(),
            learned=events == "ehfo",
        )
        names = {"first": first["detector"].iloc[0], "second": second["detector"].iloc[0]}
        rows.append({"events": events, **names, **comparison})
    return pd.DataFrame(rows)


@fill_doc
def auc_by_training_size(
    classifier: Any,
    cohorts: Cohorts,
    y: Any = None,
    *,
    sizes: Sequence[int] | None = None,
    n_folds: int | None = None,
    apply_to: Sequence[HFOEvents] | None = None,
    random_state: int | None = 0,
) -> Result:
    """Return the eHFOs' outcome AUC when every detector's models learn from equally many events.

    This is the sensitivity analysis of Monsoor et al. [1]_. Each model's events are drawn at
    random from those of its training patients.

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        The model to train. Copies of it are given the task ``ehfo``.
    cohorts : list of HFOEvents, or dict
        The patients' events; or such a list for each detector, by name.
    %(y_outcomes)s
    sizes : list of int or None
        The numbers of events to learn from. By default a quarter, a half and all of the smallest
        training set of any detector.
    %(n_folds)s
    apply_to : list of HFOEvents or None
        The events in which every detector's model looks for eHFOs. By default its own.
    random_state : int or None
        The seed of the draws.

    Returns
    -------
    Result
        For each ``detector`` and ``size``, the table has the ``auc``, from ``auc_low`` to
        ``auc_high``, of the ``n`` patients who have an eHFO. The figure shows ``n`` beside each
        point.

    See Also
    --------
    ehfo_outcomes : The AUC with all events.

    References
    ----------
    .. [1] %(monsoor_2023)s

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from sklearn.linear_model import LogisticRegression
    >>> patients = hfo.simulate_cohort(
    ...     3, shafts={"A": 8}, duration=10, physiological_rate=(30, 60), random_state=0
    ... )
    >>> cohort = [patient.true_events for patient in patients]
    >>> classifier = hfo.EventClassifier(LogisticRegression(class_weight="balanced"))
    >>> table, figure = hfo.protocols.auc_by_training_size(classifier, cohort, sizes=[16])
    >>> table[["size", "auc", "n"]]
       size  auc  n
    0    16  1.0  3
    """
    model = clone(classifier).set_params(task="ehfo", drop=True)
    by_detector = _by_detector(cohorts)
    free = {detector: seizure_free_of(cohort, y) for detector, cohort in by_detector.items()}
    folds = {detector: seizure_free_folds(free[detector], n_folds) for detector in by_detector}
    smallest_training_set = min(
        _n_training_events(cohort, fold)
        for detector, cohort in by_detector.items()
        for fold in folds[detector]
    )
    rows = []
    for size in _checked_sizes(sizes, smallest_training_set):
        for detector, cohort in by_detector.items():
            ehfos = label_folds(
                model, cohort, folds[detector], apply_to, size=size, random_state=random_state
            )
            auc = auc_columns(free[detector], _resection_ratios(ehfos), learned=True)
            rows.append({"detector": detector, "size": size, **auc})
    table = pd.DataFrame(rows)
    fig = plot_training_sizes(table)
    return finished(table, fig, "Outcome AUC by training size", _all_events(by_detector))


def _n_training_events(cohort: Sequence[HFOEvents], fold: Fold) -> int:
    return sum(len(usable_rows(cohort[place])) for place in fold.train)


def _checked_sizes(sizes: Sequence[int] | None, smallest: int) -> list[int]:
    """Return the sizes in rising order, given the number of events in the smallest training set."""
    if not smallest:
        raise HFOError("A training set has no events. Add seizure-free patients who have some.")
    if sizes is None:
        sizes = [int(np.ceil(share * smallest)) for share in _SIZE_SHARES]
    if np.ndim(sizes) != 1 or not len(sizes):
        raise HFOError(f"sizes must be a list of numbers of events; got {sizes!r}.")
    for size in sizes:
        check_number("Each size", size, at_least=1, whole=True)
    if max(sizes) > smallest:
        raise HFOError(
            f"The smallest training set has {smallest} events, so none of {max(sizes)} can be "
            "drawn. Give lower sizes, or leave them out."
        )
    return sorted({int(size) for size in sizes})


def auc_columns(free: np.ndarray, ratios: FloatArray, *, learned: bool) -> dict[str, float]:
    """Return the AUC of the patients who have a ratio, its 95% interval, and their number."""
    auc, low, high = auc_interval(ratios[free], ratios[~free])
    if learned:
        low, high = _widened(auc, low, high).clip(0, 1)
    return {"auc": auc, "auc_low": low, "auc_high": high, "n": int(np.isfinite(ratios).sum())}


def difference_columns(
    free: np.ndarray, first: FloatArray, second: FloatArray, *, learned: bool
) -> dict[str, float]:
    """Return the first AUC less the second, on the patients who have both ratios."""
    comparison = compare_aucs(free, first, second)
    low = comparison.low
    high = comparison.high
    p = comparison.p
    if learned:
        low, high = _widened(comparison.difference, low, high).clip(-1, 1)
        deviate = stats.norm.isf(p / 2)
        p = 2 * stats.norm.sf(deviate / _WIDENING)
    return {
        "difference": comparison.difference,
        "difference_low": low,
        "difference_high": high,
        "p": p,
        "n": comparison.n,
    }


def _widened(estimate: float, low: float, high: float) -> FloatArray:
    """Return both limits, moved away from the estimate."""
    return estimate + _WIDENING * (np.array([low, high]) - estimate)
