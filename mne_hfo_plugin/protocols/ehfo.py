"""Whether epileptogenic HFOs predict the outcome of surgery (Monsoor et al. 2023)."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..clinical.rates import check_events
from ..clinical.resection import resection_ratio
from ..core.checks import check_number
from ..core.errors import HFOError, listing, warn
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..dsp.compiled import FloatArray
from ..viz.ehfo import plot_ehfo_outcomes, plot_training_sizes
from .ehfo_training import folds_of, label_folds, seizure_free_of, usable_rows
from .learned_aucs import auc_columns, difference_columns
from .overlap import spike_overlap as spike_overlap  # released under this module's name
from .patient_tests import patient_names
from .result import Result, finished

Cohorts = Sequence[HFOEvents] | Mapping[str, Sequence[HFOEvents]]

_SIZE_SHARES = (0.25, 0.5, 1.0)  # of the smallest training set, when no sizes are given


def _by_detector(cohorts: Cohorts) -> dict[str, list[HFOEvents]]:
    given = cohorts if isinstance(cohorts, Mapping) else {"": cohorts}
    named = {name: list(map(check_events, as_samples(cohort))) for name, cohort in given.items()}
    if not named or not all(named.values()):
        raise HFOError("Give a list of patients' events, or a dict of such lists; got none.")
    if isinstance(cohorts, Mapping):
        return named
    return {(named[""][0].detector or {"name": "events"})["name"]: named[""]}


def _ratios(cohort: Sequence[HFOEvents]) -> FloatArray:
    return np.array([resection_ratio(events) for events in cohort])


def ehfo_outcomes(
    classifier: Any,
    cohorts: Cohorts,
    y: Any = None,
    *,
    n_folds: int | None = None,
    apply_to: Sequence[HFOEvents] | None = None,
) -> Result:
    """Compare the resected shares of all HFOs and of eHFOs as predictors of outcome.

    This is Figure 7 of Monsoor et al. (2023). The eHFOs are those of `held_out_ehfos`. A patient
    with no eHFO has no ratio, and is left out of both of that detector's AUCs, with a warning.
    The patients train each other's models, so the eHFOs' intervals and p-values are widened to
    allow for half as much variance again.

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        Its task is set to ``ehfo``.
    cohorts : list of HFOEvents, or dict
        The patients' events; or such a list for each detector, by name.
    y : list of bool or None
        Who is seizure-free. By default what the patients say.
    n_folds : int or None
        Leave the seizure-free out in this many groups, rather than one by one, to train less.
    apply_to : list of HFOEvents or None
        The events in which every detector's model looks for eHFOs; the paper's are the union's.
        By default each detector's own.

    Returns
    -------
    Result
        A row for each ``detector``, set of ``events`` (``hfo`` or ``ehfo``) and ``patient``, with
        ``resection_ratio``, ``seizure_free``, and whether they were ``scored``. Each row repeats
        its set's ``auc``, from ``auc_low`` to ``auc_high``, of ``n`` patients. It also repeats its
        detector's paired comparison: the eHFOs' AUC less the HFOs' is ``difference``, from
        ``difference_low`` to ``difference_high``, with the two-sided ``p``.
        ``table.attrs["tests"]`` likewise compares each two detectors that have the same patients.
        The figure has the ROC curves.

    See Also
    --------
    auc_by_training_size : Whether a detector wins only by having more events to learn from.

    Examples
    --------
    >>> cohort = hfo.STEDetector().predict(hfo.simulate_cohort(6, random_state=0))
    >>> table, figure = hfo.protocols.ehfo_outcomes(hfo.EventClassifier(), cohort)
    >>> summary = table.groupby("events")[["auc", "n", "p"]].first()
    """
    model = clone(classifier).set_params(task="ehfo", drop=True)
    named = _by_detector(cohorts)
    parts = []
    for name, cohort in named.items():
        free = seizure_free_of(cohort, y)
        ehfos = label_folds(model, cohort, folds_of(free, n_folds), apply_to)
        parts += _detector_rows(name, cohort, ehfos, free)
    table = pd.concat(parts, ignore_index=True)
    table.attrs["tests"] = _between_detectors(parts).to_dict("list")
    everyone = [events for cohort in named.values() for events in cohort]
    return finished(table, plot_ehfo_outcomes(table), "Outcome from the resection ratio", everyone)


def _detector_rows(
    name: str, cohort: Sequence[HFOEvents], ehfos: Sequence[HFOEvents], free: np.ndarray
) -> list[pd.DataFrame]:
    """Return the rows of a detector's HFOs, and those of its eHFOs."""
    ratios = {"hfo": _ratios(cohort), "ehfo": _ratios(ehfos)}
    scored = ~np.isnan(ratios["hfo"]) & ~np.isnan(ratios["ehfo"])
    patients = patient_names(cohort)
    if not scored.all():
        left_out = [patients[i] for i in np.flatnonzero(~scored)]
        warn(
            f"{name}: both AUCs leave out the patients with no eHFO or no known resection "
            f"({listing(left_out)}), and are of the other {scored.sum()}."
        )
    comparison = difference_columns(free, ratios["ehfo"], ratios["hfo"], learned=True)
    return [
        pd.DataFrame(
            {
                "detector": name,
                "events": events,
                "patient": patients,
                "resection_ratio": values,
                "seizure_free": free,
                **auc_columns(free[scored], values[scored], learned=events == "ehfo"),
                "scored": scored,
                **comparison,
            }
        )
        for events, values in ratios.items()
    ]


def _between_detectors(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Compare the AUCs of each two detectors, for HFOs and for eHFOs."""
    alike = ["events", "patient", "seizure_free"]
    rows = [
        {
            "events": a["events"].iloc[0],
            "first": a["detector"].iloc[0],
            "second": b["detector"].iloc[0],
            **difference_columns(
                a["seizure_free"].to_numpy(),
                a["resection_ratio"].to_numpy(),
                b["resection_ratio"].to_numpy(),
                learned=a["events"].iloc[0] == "ehfo",
            ),
        }
        for a, b in combinations(parts, 2)
        if a[alike].equals(b[alike])
    ]
    return pd.DataFrame(rows)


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
    """Return the eHFOs' outcome AUC when every detector's models learn from as many events.

    This is the sensitivity analysis of Monsoor et al. (2023). Each model's events are drawn at
    random from those of its training patients.

    Parameters
    ----------
    classifier, cohorts, y, n_folds, apply_to
        As in `ehfo_outcomes`.
    sizes : list of int or None
        The numbers of events to learn from. By default a quarter, a half and all of the smallest
        training set of any detector.
    random_state : int or None
        The seed of the draws.

    Returns
    -------
    Result
        For each ``detector`` and ``size``: the ``auc``, from ``auc_low`` to ``auc_high``, of the
        ``n`` patients who have an eHFO. The figure shows ``n`` beside each point.

    See Also
    --------
    ehfo_outcomes : The AUC with all events.

    Examples
    --------
    >>> cohort = hfo.STEDetector().predict(hfo.simulate_cohort(6, random_state=0))
    >>> table, figure = hfo.protocols.auc_by_training_size(hfo.EventClassifier(), cohort)
    """
    model = clone(classifier).set_params(task="ehfo", drop=True)
    named = _by_detector(cohorts)
    outcomes = {name: seizure_free_of(cohort, y) for name, cohort in named.items()}
    folds = {name: folds_of(free, n_folds) for name, free in outcomes.items()}
    smallest = min(
        sum(len(usable_rows(cohort[i])) for i in fold.train)
        for name, cohort in named.items()
        for fold in folds[name]
    )
    rows = []
    for size in _checked_sizes(sizes, smallest):
        for name, cohort in named.items():
            ratios = _ratios(
                label_folds(
                    model, cohort, folds[name], apply_to, size=size, random_state=random_state
                )
            )
            auc = auc_columns(outcomes[name], ratios, learned=True)
            rows.append({"detector": name, "size": size, **auc})
    table = pd.DataFrame(rows)
    everyone = [events for cohort in named.values() for events in cohort]
    return finished(table, plot_training_sizes(table), "Outcome AUC by training size", everyone)


def _checked_sizes(sizes: Sequence[int] | None, smallest: int) -> list[int]:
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
