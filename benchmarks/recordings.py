"""The real intracranial recordings in ``../shared/data``, each in the montage that suits it."""

from dataclasses import dataclass
from pathlib import Path

import mne

import mne_hfo_plugin as hfo

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Recording:
    """A path below `DATA`, and whether its channels are contacts that need pairing."""

    path: str
    referential: bool = False


RECORDINGS = {
    "ripplelab-2000": Recording("ripplelab/real_2000.edf"),
    "ripplelab-1024": Recording("ripplelab/real_1024.edf"),
    "hfoapp": Recording("hfoapp/first_90s.edf"),
    "epyhfo": Recording("epyhfo/first_120s.edf", referential=True),
    "zurich-50s": Recording("zurich-50s/AHR3-4.edf"),
    "zurich-excerpt": Recording("zurich-excerpt", referential=True),
    "clinical-seeg": Recording("clinical-edf/sample_seeg.edf", referential=True),
    "clinical-ecog": Recording("clinical-edf/sample_ecog.edf", referential=True),
}


def open_recording(name: str, data: Path = DATA) -> mne.io.BaseRaw:
    """Return one of `RECORDINGS`, not yet loaded, with a bipolar montage if it is referential."""
    recording = RECORDINGS[name]
    raw = hfo.read_raw(data / recording.path)
    if recording.referential:
        return hfo.BipolarMontage().transform(raw)
    return raw
