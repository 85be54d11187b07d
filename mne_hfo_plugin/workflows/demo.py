"""The main job on a simulated patient."""

from pathlib import Path

from ..core.channels.names import abbreviate_contacts
from ..core.patient import Patient
from ..core.writing.atomic import check_writable, staged
from ..io.clinical_tables.electrode_tables import Coordinates
from ..simulation.head import simulate_head
from ..simulation.patient import simulate_patient
from .analysis import Analysis
from .results import FIGURES, FILES, detect_and_write

_RECORDING = "simulated_ieeg.fif"


def demo_patient() -> Patient:
    """Return the simulated patient of the demo, whose focus is in the left hippocampus."""
    return simulate_patient(soz="HL2-3", resected="HL1-5", duration=120, random_state=0)


def run_demo(out: Path, *, overwrite: bool = False) -> str:
    """Simulate a patient, save the recording in `out`, analyse it, and say what came of it."""
    check_writable(out, (_RECORDING, *FIGURES, *FILES), overwrite=overwrite)
    patient = demo_patient()
    with staged(out, [_RECORDING], overwrite=overwrite) as scratch:
        patient.recordings[0].save(scratch / _RECORDING, verbose=False)
    saved = patient.with_recordings([out.absolute() / _RECORDING])
    system = {"iEEGCoordinateSystem": "ScanRAS", "iEEGCoordinateUnits": "mm"}
    head = simulate_head(patient)
    analysis = Analysis(coordinates=Coordinates(Path("/"), head.electrodes, system))
    summary = detect_and_write(
        saved, out, analysis, mri=head.mri, atlas=head.brain, overwrite=overwrite
    )
    return f"Simulated patient, with the SOZ at {abbreviate_contacts(patient.soz)}\n{summary}"
