"""Which files of a BIDS data set are recordings, and what their results are called.

MNE-BIDS gives the formats and the names. Its search is not used: it passes over ``.mefd`` folders,
links that were not fetched and names with an unknown entity, and those runs would be lost unsaid.
"""

from collections.abc import Iterable
from pathlib import Path

from .recordings import is_recording

_DATATYPES = ("ieeg", "eeg")
_SIDECARS = (".json", ".tsv")
#: The extension of the main file, for each file that only accompanies one.
_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_LABEL = "hfo"


def recordings_among(paths: Iterable[Path]) -> list[Path]:
    """Return the main file of each run, whether or not it can be opened."""
    runs: dict[Path, list[Path]] = {}
    for path in sorted(paths):
        stem = path.name.partition(".")[0]
        if stem.rpartition("_")[2] in _DATATYPES and path.suffix.lower() not in _SIDECARS:
            runs.setdefault(path.with_name(stem), []).append(path)
    return [path for files in runs.values() for path in _main_files(files)]


def _main_files(files: list[Path]) -> list[Path]:
    """Return a run's main file in each format that it has."""
    from mne_bids.config import ALLOWED_DATATYPE_EXTENSIONS

    allowed = {end for datatype in _DATATYPES for end in ALLOWED_DATATYPE_EXTENSIONS[datatype]}
    present = {file.suffix.lower() for file in files}
    files = [file for file in files if _COMPANIONS.get(file.suffix.lower()) not in present]
    known = [file for file in files if file.suffix.lower() in allowed or is_recording(file)]
    # A FIF file that is no recording continues another one.
    return known or [file for file in files if ".fif" not in file.suffixes][:1]


def events_name(recording: Path) -> str:
    """Return the name of the table of a recording's HFOs, which keeps its entities."""
    from mne_bids import BIDSPath, get_entities_from_fname

    stem = recording.name.partition(".")[0].rpartition("_")[0]
    try:
        name = BIDSPath(**get_entities_from_fname(recording.name), check=False)
    except (KeyError, ValueError):
        name = None
    if name is None or name.basename != stem:  # not valid BIDS, but a run all the same
        return f"{stem}_desc-{_LABEL}_events.tsv"
    # A name has only one desc, and runs may differ in nothing else.
    label = f"{name.description}{_LABEL.upper()}" if name.description else _LABEL
    return str(name.update(description=label, suffix="events", extension=".tsv").basename)
