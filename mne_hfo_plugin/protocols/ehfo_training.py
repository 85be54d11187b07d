"""Labelling each patient's eHFOs by a model that never saw that patient."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from ..clinical.outcome import known_outcomes
from ..clinical.rates import check_events, eligible_channels
from ..core.checks import check_number
from ..core.errors import HFOError
from ..core.estimators import as_samples
from ..core.events import HFOEvents
from ..dsp.compiled import IntArray
from .patient_tests import patient_names
from .result import check_distinct


class Fold(NamedTuple):
    """The places in the cohort of the patients that a model learns from, and that it labels."""

    train: IntArray
    test: IntArray


def seizure_free_of(cohort: Sequence[HFOEvents], y: Any) -> np.ndarray:
    """Return who is seizure-free, refusing a cohort that is too small to hold any out."""
    check_distinct(map(check_events, cohort))
    free = known_outcomes([events.patient for events in cohort], y)
    if free.sum() < 2 or free.all():
        raise HFOError("This protocol needs two seizure-free patients or more, and another.")
    return free


def folds_of(free: np.ndarray, n_folds: int | None) -> list[Fold]:
    """Leave out each group of the seizure-free, and give the other patients a model of them all."""
    if n_folds is not None:
        check_number("n_folds", n_folds, at_least=2, whole=True)
    trainers = np.flatnonzero(free)
    groups = np.array_split(trainers, min(n_folds or len(trainers), len(trainers)))
    return [Fold(np.setdiff1d(trainers, test), test) for test in [*groups, np.flatnonzero(~free)]]


def usable_rows(events: HFOEvents) -> IntArray:
    """Return the rows that can be learned from, which are those off the excluded contacts."""
    return np.flatnonzero(events.to_data_frame()["channel"].isin(eligible_channels(events)))


def _drawn(cohort: Sequence[HFOEvents], size: int, rng: np.random.Generator) -> list[HFOEvents]:
    """Return so many of the patients' usable events, drawn at random from them all."""
    usable = [usable_rows(events) for events in cohort]
    sizes = rng.multivariate_hypergeometric([len(rows) for rows in usable], size)
    return [
        events.with_table(events.to_data_frame().iloc[np.sort(rng.choice(rows, n, replace=False))])
        for events, rows, n in zip(cohort, usable, sizes, strict=True)
        if n
    ]


def label_folds(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    folds: Sequence[Fold],
    apply_to: Sequence[HFOEvents] | None,
    *,
    size: int | None = None,
    random_state: int | None = None,
) -> list[HFOEvents]:
    """Train a model for each fold, on `size` events or on all, and label its patients."""
    labelled = list(cohort) if apply_to is None else list(map(check_events, as_samples(apply_to)))
    if patient_names(labelled) != patient_names(cohort):
        raise HFOError("apply_to must hold the same patients' events, in the same order.")
    rng = np.random.default_rng(random_state)
    for fold in folds:
        training = [cohort[i] for i in fold.train]
        if size is not None:
            training = _drawn(training, size, rng)
        model = clone(classifier).set_params(task="ehfo").fit(training, [True] * len(training))
        for i in fold.test:
            labelled[i] = model.transform(labelled[i])
    return labelled


def held_out_ehfos(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    apply_to: Sequence[HFOEvents] | None = None,
    n_folds: int | None = None,
) -> list[HFOEvents]:
    """Label every patient's eHFOs by a model that never saw that patient.

    Each seizure-free patient is labelled by a model trained on the other seizure-free ones, and
    the rest by one trained on all of those (Monsoor et al. 2023).

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        Its task is set to ``ehfo``.
    cohort : list of HFOEvents
        Each patient's events, to learn from.
    y : list of bool or None
        Who is seizure-free. By default what the patients say.
    apply_to : list of HFOEvents or None
        Other events of the same patients to label instead, such as the union's.
    n_folds : int or None
        Leave the seizure-free out in this many groups, rather than one by one, to train less.

    Returns
    -------
    list of HFOEvents
        Each patient's events, as the classifier's `transform` gives them.

    See Also
    --------
    ehfo_outcomes, model_overlap, set_shares

    Examples
    --------
    >>> cohort = hfo.STEDetector().predict(hfo.simulate_cohort(6, random_state=0))
    >>> labelled = hfo.protocols.held_out_ehfos(hfo.EventClassifier(), cohort)
    >>> ehfos = labelled[0].query("label == 'ehfo'")
    """
    cohort = as_samples(cohort)
    return label_folds(classifier, cohort, folds_of(seizure_free_of(cohort, y), n_folds), apply_to)
