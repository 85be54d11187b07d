import pytest

import mne_hfo_plugin as hfo
from mne_hfo_plugin.core.identity import patient_names


def test_an_unnamed_patient_never_gets_anothers_id():
    assert patient_names([hfo.Patient(id="a"), hfo.Patient()]) == ["a", "2"]
    with pytest.raises(hfo.HFOError, match="their own id"):
        patient_names([hfo.Patient(id="2"), hfo.Patient()])
