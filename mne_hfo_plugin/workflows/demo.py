"""The main job on a simulated patient."""

from pathlib import Path

from ..core.channels.names import abbreviate_contacts
from ..core.patient import Patient
from ..core.writing.atomic import check_writable, staged
from ..imaging.bids_electrodes import settled_sidecar
from ..imaging.volumes import write_volume
from ..io.clinical_tables.electrode_tables import Coordinates
from ..simulation.head import simulate_head
from ..simulation.patient import simulate_patient
from .analysis import Analysis
from .results import FIGURES, FILES, detect_and_write

_RECORDING = "simulated_ieeg.fif"
_MRI = "simulated_T1w.nii.gz"
_CT = "simulated_ct.nii.gz"
_LABELS = "simulated_labels.csv"
#: What a hospital would supply. They are saved so that the user can practise on them.
_INPUTS = (_RECORDING, _MRI, _CT, _LABELS)


def demo_patient() -> Patient:
    """Return the simulated patient of the demo, whose focus is in the left hippocampus."""
    return simulate_patient(soz="HL2-3", resected="HL1-5", duration=120, random_state=0)


def run_demo(out: Path, *, overwrite: bool = False) -> str:
    """Simulate a patient, save the recording, images and labels, and analyse them.

    This is what ``hfo demo`` does.

    Parameters
    ----------
    out : Path
        The folder for the simulated files and their results.
    overwrite : bool
        Whether to replace those of an earlier run.

    Returns
    -------
    str
        A summary of the results, for printing.

    See Also
    --------
    simulate_patient : Simulate a patient of your own design.
    Analysis : The steps that the demo takes.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mne_hfo_plugin as hfo
    >>> print(hfo.workflows.run_demo(Path("hfo-demo")))
    Simulated patient, with the SOZ at HL2-3
    ...
    """
    check_writable(out, (*_INPUTS, *FIGURES, *FILES), overwrite=overwrite)
    patient = demo_patient()
    head = simulate_head(patient)
    soz = abbreviate_contacts(patient.soz)
    resected = abbreviate_contacts(patient.resected)
    with staged(out, _INPUTS, overwrite=overwrite) as scratch:
        patient.recordings[0].save(scratch / _RECORDING, verbose=False)
        write_volume(head.mri, scratch / _MRI)
        write_volume(head.ct, scratch / _CT)
        labels = f"participant_id,soz,resected\n{patient.id},{soz},{resected}\n"
        (scratch / _LABELS).write_text(labels, "utf-8")

    saved = patient.with_recordings([out.absolute() / _RECORDING])
    system = settled_sidecar(head.electrodes, {}, "mri")
    analysis = Analysis(coordinates=Coordinates(Path("/"), head.electrodes, system))
    summary = detect_and_write(
        saved, out, analysis, mri=head.mri, atlas=head.brain, overwrite=overwrite
    )
    return f"Simulated patient, with the SOZ at {soz}\n{summary}"
