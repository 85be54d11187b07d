"""Labelling each patient's epileptogenic HFOs (eHFOs) by a model that never saw that patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from ..classifiers.labels import unknown_channels
from ..clinical.outcome import known_outcomes
from ..clinical.rates import as_cohort, check_events, eligible_channels
from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.errors import HFOError
from ..core.estimators import as_elements
from ..core.events import HFOEvents
from ..core.identity import check_distinct, patient_names
from ..dsp.array_types import IntArray
from .folds import Fold


@fill_doc
def held_out_ehfos(
    classifier: Any,
    cohort: Sequence[HFOEvents],
    y: Any = None,
    *,
    apply_to: Sequence[HFOEvents] | None = None,
    n_folds: int | None = None,
) -> list[HFOEvents]:
    """Label every patient's epileptogenic HFOs (eHFOs) by a model that never saw that patient.

    As in Monsoor et al. [1]_, a model learns only from seizure-free patients, and takes their
    events on resected channels for eHFOs. Each seizure-free patient is labelled by a model of the
    other seizure-free patients. The remaining patients are labelled by a model of them all.

    Parameters
    ----------
    classifier : DeepEventClassifier or EventClassifier
        The model to train. Copies of it are given the task ``ehfo``.
    cohort : list of HFOEvents
        Each patient's events, to learn from.
    %(y_outcomes)s
    apply_to : list of HFOEvents or None
        Other events of the same patients to label instead, such as the union's.
    %(n_folds)s

    Returns
    -------
    list of HFOEvents
        Each patient's events, as the classifier's ``transform`` gives them.

    See Also
    --------
    ehfo_outcomes : Predict the outcome from the eHFOs.
    model_overlap : Compare the eHFOs of several models.
    set_shares : The share of eHFOs in each set of a union of detectors.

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
    >>> labelled = hfo.protocols.held_out_ehfos(classifier, cohort)
    >>> ehfos = labelled[0].query("label == 'ehfo'")
    >>> 0 < len(ehfos) < len(cohort[0])
    True
    """
    cohort = as_elements(cohort)
    free = seizure_free_of(cohort, y)
    return label_folds(classifier, cohort, seizure_free_folds(free, n_folds), apply_to)


def seizure_free_of(cohort: Sequence[HFOEvents], y: Any) -> np.ndarray:
    """Return who is seizure-free, refusing a cohort that is too small to hold any out."""
    check_distinct(map(check_events, cohort))
    free = known_outcomes([events.patient for events in cohort], y)
    if free.sum() < 2 or free.all():
        raise HFOError("This protocol needs two seizure-free patients or more, and another.")
    return free


def seizure_free_folds(free: np.ndarray, n_folds: int | None) -> list[Fold]:
    """Leave out each group of the seizure-free, and give the other patients a model of them all."""
    free_places = np.flatnonzero(free)
    n_groups = len(free_places)
    if n_folds is not None:
        check_number("n_folds", n_folds, at_least=2, whole=True)
        n_groups = min(n_folds, n_groups)
    folds = [
        Fold(train=np.setdiff1d(free_places, group), test=group)
        for group in np.array_split(free_places, n_groups)
    ]
    return [*folds, Fold(train=free_places, test=np.flatnonzero(~free))]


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
    labelled = as_cohort(cohort if apply_to is None else apply_to)
    if patient_names(labelled) != patient_names(cohort):
        raise HFOError("apply_to must hold the same patients' events, in the same order.")
    rng = np.random.default_rng(random_state)
    for fold in folds:
        training = [cohort[place] for place in fold.train]
        if size is not None:
            training = _random_events(training, size, rng)
        all_seizure_free = [True] * len(training)
        model = clone(classifier).set_params(task="ehfo").fit(training, all_seizure_free)
        for place in fold.test:
            labelled[place] = model.transform(labelled[place])
    return labelled


def usable_rows(events: HFOEvents) -> IntArray:
    """Return the rows that can be learned from: not excluded, and known as resected or spared."""
    channels = events.to_data_frame()["channel"]
    return np.flatnonzero(channels.isin(set(eligible_channels(events)) - unknown_channels(events)))


def _random_events(
    cohort: Sequence[HFOEvents], size: int, rng: np.random.Generator
) -> list[HFOEvents]:
    """Draw `size` of the patients' usable events. A patient of whom none is drawn is left out."""
    usable = [usable_rows(events) for events in cohort]
    # This is how many each patient gives, if the draw is from all their events together.
    n_drawn = rng.multivariate_hypergeometric([len(rows) for rows in usable], size)
    drawn = []
    for events, rows, n in zip(cohort, usable, n_drawn, strict=True):
        if n:
            chosen = np.sort(rng.choice(rows, n, replace=False))
            drawn.append(events.with_table(events.to_data_frame().iloc[chosen]))
    return drawn


folds_of = seizure_free_folds  # its name up to release 0.2
