"""Which elements are of one patient."""

import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.identity import patient_numbers


@pytest.mark.parametrize("missing", [None, "", float("nan")])
def test_patients_without_an_id_are_not_one_patient(missing):
    first, second, named, again = (hfo.Patient(id=id) for id in (missing, missing, "7", 7))
    assert patient_numbers([first, second, named, again, first]) == [0, 1, 2, 2, 0]
