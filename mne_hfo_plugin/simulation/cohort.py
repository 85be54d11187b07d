"""Simulated patients whose outcome does, or does not, follow from what was resected."""

from typing import Any

import numpy as np

from ..core.checks import check_flag, check_number
from ..core.errors import ParameterError
from .patient import SimulatedPatient, simulate_patient, with_neighbours

#: The ILAE class of a seizure-free patient, and the best and the worst that the others are given.
_SEIZURE_FREE = 1
_BEST_RECURRENCE = 3
_WORST_RECURRENCE = 5


def simulate_cohort(
    n_patients: int = 12,
    *,
    null: bool = False,
    random_state: int | np.random.Generator | None = None,
    **settings: Any,
) -> list[SimulatedPatient]:
    """Simulate patients, of whom half have their focus resected and the rest another place.

    Parameters
    ----------
    n_patients : int
        The number of patients. Their signals are held in memory: 30 MB each, by default.
    null : bool
        By default a patient is seizure-free (ILAE 1) if the focus was resected, and ILAE 3 to 5
        if not. In a null cohort the same outcomes are dealt out at random.
    random_state : int, Generator or None
        The seed. A null cohort has the signals and resections of the true one with its seed.
    **settings : dict
        Any argument of `simulate_patient`, but ``resected`` and ``id``.

    Returns
    -------
    list of SimulatedPatient
        The patients, whose ids are ``sim01``, ``sim02`` and so on.

    See Also
    --------
    simulate_patient : Simulate one patient.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patients = hfo.simulate_cohort(4, shafts={"HL": 6}, duration=2, random_state=0)
    >>> [patient.id for patient in patients]
    ['sim01', 'sim02', 'sim03', 'sim04']
    >>> sum(patient.seizure_free for patient in patients)
    2
    """
    check_number("n_patients", n_patients, at_least=1, whole=True)
    check_flag("null", null)
    for name in ("resected", "id"):
        if name in settings:
            raise ParameterError(f"A cohort sets each patient's {name} itself.")
    rng = np.random.default_rng(random_state)
    n_cured = (n_patients + 1) // 2
    focus_is_resected = rng.permutation(n_patients) < n_cured

    cohort = []
    for number, patient_rng in enumerate(rng.spawn(n_patients)):
        patient = simulate_patient(id=f"sim{number + 1:02d}", random_state=patient_rng, **settings)
        if not focus_is_resected[number]:
            patient.resected = _resection_elsewhere(patient, patient_rng)
        cohort.append(patient)

    recurrences = rng.integers(_BEST_RECURRENCE, _WORST_RECURRENCE + 1, n_patients)
    outcomes = np.where(focus_is_resected, _SEIZURE_FREE, recurrences)
    if null:
        outcomes = rng.permutation(outcomes)
    for patient, outcome in zip(cohort, outcomes, strict=True):
        patient.ilae = int(outcome)
    return cohort


def _resection_elsewhere(patient: SimulatedPatient, rng: np.random.Generator) -> set[str]:
    """Draw up to five neighbouring contacts, all outside the resection that covers the focus."""
    contacts = patient.true_events.channels
    elsewhere = [name for name in contacts if name not in patient.resected]
    if not elsewhere:
        raise ParameterError("There is no place to resect beside the SOZ. Add contacts.")
    centre = rng.choice(elsewhere)
    within_one_contact = with_neighbours([centre], contacts)
    return with_neighbours(within_one_contact, elsewhere)
