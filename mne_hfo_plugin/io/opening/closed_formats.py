"""Formats that we recognise but cannot read, and the program that exports each."""

from pathlib import Path

from ...core.errors import ReadError
from ..parsing.files import find_beside

_NATUS = ("Natus (XLTEK)", "NeuroWorks")
_NATUS_FILES = (".erd", ".ent", ".etc", ".snc", ".stc")
_MAKERS = {
    **dict.fromkeys(_NATUS_FILES, _NATUS),
    ".e": ("Nicolet (Nervus)", "the NicoletOne reader"),
    **dict.fromkeys([".ezdata", ".flex"], ("Cadwell", "Arc or Easy III")),
    **dict.fromkeys([".sdy", ".rda"], ("Compumedics", "Profusion EEG")),
    **dict.fromkeys([".sig", ".sts"], ("Stellate", "Harmonie")),
    ".mef": ("MEF 2", "the program that wrote it"),
    ".medd": ("MED", "the program that wrote it"),
}


def refusal(path: Path) -> ReadError | None:
    """Return the error that says what to export, if a file is of such a format."""
    suffix = path.suffix.lower()
    found = _MAKERS.get(suffix)
    # Natus shares .eeg with Nihon Kohden and BrainVision.
    if suffix == ".eeg" and path.parent.is_dir():
        is_natus = any(find_beside(path, path.stem + other) for other in _NATUS_FILES)
        found = _NATUS if is_natus else None
    if found is None:
        return None
    maker, program = found
    return ReadError(
        f"{path} looks like a {maker} recording, which is an unknown format to this package. "
        f"Export it from {program} as EDF+, at the full sampling rate and without display filters."
    )
