import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.identity import patient_names


def test_an_unnamed_patient_never_gets_anothers_id():
    patients = [hfo.Patient(id="2"), hfo.Patient(), hfo.Patient()]
    assert patient_names(patients) == ["2", "#2", "3"]
