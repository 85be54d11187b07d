"""Simulated patients whose outcome does, or does not, follow from what was resected."""

from typing import Any

import numpy as np

from ..core.checks import check_flag, check_number
from ..core.errors import ParameterError
from .patient import SimulatedPatient, simulate_patient, with_neighbours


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
    **settings
        Any argument of `simulate_patient`, but `resected` and `id`.
    """
    check_number("n_patients", n_patients, at_least=1, whole=True)
    check_flag("null", null)
    for name in {"resected", "id"} & set(settings):
        raise ParameterError(f"A cohort sets each patient's {name} itself.")
    rng = np.random.default_rng(random_state)
    hits = rng.permutation(n_patients) < (n_patients + 1) // 2
    cohort = []
    for number, (hit, stream) in enumerate(zip(hits, rng.spawn(n_patients), strict=True), 1):
        patient = simulate_patient(id=f"sim{number:02d}", random_state=stream, **settings)
        if not hit:
            names = patient.true_events.channels
            elsewhere = [name for name in names if name not in patient.resected]
            if not elsewhere:
                raise ParameterError("There is no place to resect beside the SOZ. Add contacts.")
            patient.resected = with_neighbours(
                with_neighbours([stream.choice(elsewhere)], names), elsewhere
            )
        cohort.append(patient)
    ilae = np.where(hits, 1, rng.integers(3, 6, n_patients))
    for patient, outcome in zip(cohort, rng.permutation(ilae) if null else ilae, strict=True):
        patient.ilae = int(outcome)
    return cohort
