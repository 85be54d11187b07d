"""The main job on a simulated patient."""

from pathlib import Path

from ..core.atomic import check_writable, staged
from ..core.names import abbreviate_contacts
from ..simulation.patient import simulate_patient
from .analysis import Analysis
from .results import FILES, detect_and_write

_RECORDING = "simulated_ieeg.fif"


def run_demo(out: Path, *, overwrite: bool = False) -> str:
    """Simulate a patient, save the recording in `out`, analyse it, and say what came of it."""
    check_writable(out, (_RECORDING, *FILES), overwrite=overwrite)
    patient = simulate_patient(soz="HL2-3", duration=120, random_state=0)
    with staged(out, [_RECORDING], overwrite=overwrite) as scratch:
        patient.recordings[0].save(scratch / _RECORDING, verbose=False)
    saved = patient.with_recordings([out.absolute() / _RECORDING])
    summary = detect_and_write(saved, out, Analysis(), overwrite=overwrite)
    return f"Simulated patient, with the SOZ at {abbreviate_contacts(patient.soz)}\n{summary}"
