"""Which reader a file belongs to, and which recordings a folder holds."""

import os
import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ...core.errors import MissingFileError, ReadError, listing
from ..parsing.files import find_beside
from ..parsing.header import Header, Request
from .sidecars import DESCRIPTION

# Formats that we recognise but cannot read, and the program that exports each.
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


class Format(NamedTuple):
    """A format's name for messages, and the module of ``io`` that reads it.

    The module's ``read`` takes the whole `Request` if `asks_user`, or else ``allow_truncated``.
    """

    name: str
    module: str
    asks_user: bool = False

    def read(self, path: Path, request: Request) -> Header:
        # Imported late: neo, h5py and pynwb take longer to load than an EDF file does.
        module = import_module(f"..{self.module}", __package__)
        header: Header = module.read(path, request if self.asks_user else request.allow_truncated)
        return header


_BY_MNE = Format("a format of MNE's", "adapters.mne_readers")
_BY_NEO = Format("a format of neo's", "adapters.neo_readers")
_NEURALYNX = Format("Neuralynx", "formats.neuralynx")
_FORMATS = {
    ".edf": Format("EDF", "formats.edf"),
    ".bdf": Format("BDF", "formats.edf"),
    ".vhdr": Format("BrainVision", "formats.brainvision"),
    **dict.fromkeys([".fif", ".fif.gz"], Format("FIF", "adapters.mne_readers")),
    ".trc": Format("Micromed", "formats.micromed"),
    ".ncs": _NEURALYNX,
    ".eeg": Format("Nihon Kohden", "formats.nihon_kohden"),
    ".data": Format("Nicolet", "formats.nicolet"),
    ".lay": Format("Persyst", "formats.persyst"),
    **{f".ns{number}": Format("Blackrock", "formats.blackrock") for number in range(1, 7)},
    ".smr": Format("Spike2", "formats.spike2"),
    ".smrx": Format("Spike2", "adapters.neo_readers"),
    **dict.fromkeys([".rhd", ".rhs"], Format("Intan", "formats.intan")),
    ".mat": Format("a MAT file", "formats.matlab", asks_user=True),
    ".nwb": Format("NWB", "formats.nwb", asks_user=True),
    ".ades": Format("AnyWave", "formats.anywave"),
    **dict.fromkeys(
        [".gdf", ".set", ".cnt", ".cdt", ".nedf", ".nxe", ".ahdr", ".sqd", ".con"], _BY_MNE
    ),
    **dict.fromkeys(
        [".abf", ".plx", ".nex", ".axgd", ".axgx", ".wcp", ".edr", ".nix", ".rec"], _BY_NEO
    ),
}
_FOLDERS = {".mefd": Format("MEF3", "formats.mef", asks_user=True), ".mff": _BY_MNE, ".ds": _BY_MNE}
_EGI = Format("EGI", "formats.egi")
_EGI_VERSIONS = range(2, 8)  # the first four bytes of a simple binary file
# Other files have these extensions too, so they are read when named but never looked for.
_WHEN_NAMED = dict.fromkeys([".dat", ".bin", ".dap", ".rs3", ".cef", ".snirf", ".hdr"], _BY_MNE)
_WHEN_NAMED |= dict.fromkeys(
    [".npy", ".csv"], Format("a matrix", "formats.matrices", asks_user=True)
)
_MAIN_FILES = {
    **dict.fromkeys([".eeg", ".vmrk"], (".vhdr",)),
    ".dat": (".vhdr", ".lay", ".ades"),
    ".mrk": (".ades",),
    ".head": (".data",),
    ".fdt": (".set",),
    **dict.fromkeys([".21e", ".pnt", ".log"], (".eeg",)),
}
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli")
# MNE continues night.fif in night-1.fif, and BIDS continues split-01 in split-02.
_NUMBERED_FIF = re.compile(r"(?P<stem>.*)-[0-9]+(?P<suffix>\.fif(?:\.gz)?)", re.IGNORECASE)
_LATER_BIDS_SPLIT = re.compile(r"_split-(?!0*1_)[0-9]+_", re.IGNORECASE)
_FIF_TAIL = 4096  # bytes at the end of a file, in which it names its continuation
_OTHER_FIF = re.compile(
    r".*[-_](?:epo|ave|cov|trans|fwd|inv|src|ica|proj|eve|annot|bem|sol|fiducials)\.fif.*", re.I
)


def extension(path: Path) -> str:
    """Return the extension in lower case."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def is_main_file(path: Path) -> bool:
    """Say whether this is the one path by which a recording goes."""
    suffix = extension(path)
    if path.name.startswith("."):
        return False
    if path.is_dir():
        return suffix in _FOLDERS or any(
            extension(file) == ".ncs" and not file.name.startswith(".") for file in path.iterdir()
        )
    if suffix.startswith(".fif"):
        is_raw = suffix in _FORMATS and not _OTHER_FIF.fullmatch(path.name)
        return is_raw and not _continues_another(path)
    if suffix == ".mat" and path.is_file():
        from ..formats.matlab import holds_recording  # late, as in `Format.read`

        return holds_recording(path)
    if suffix == ".raw":
        return _is_egi(path)
    return suffix in _FORMATS and _main_file(path) == path and not refusal(path)


def _is_egi(path: Path) -> bool:
    """Tell EGI's ``.raw`` from the other formats of that extension."""
    if extension(path) != ".raw" or not path.is_file():
        return False
    with path.open("rb") as file:
        return int.from_bytes(file.read(4)) in _EGI_VERSIONS


def _continues_another(path: Path) -> bool:
    """Tell the rest of a FIF recording from a recording that has a number in its name."""
    numbered = _NUMBERED_FIF.fullmatch(path.name)
    if not numbered:
        return bool(_LATER_BIDS_SPLIT.search(path.name))
    first = path.with_name(numbered["stem"] + numbered["suffix"])
    if not first.is_file():
        return False
    if first.suffix == ".gz":  # its end cannot be read without unpacking all of it
        return True
    with first.open("rb") as file:
        file.seek(max(first.stat().st_size - _FIF_TAIL, 0))
        return numbered["stem"].encode() + b"-1." in file.read()


def _main_file(path: Path) -> Path:
    """Return the header that a file such as BrainVision's ``.eeg`` belongs to, or else the file."""
    if path.parent.is_dir():
        for suffix in _MAIN_FILES.get(extension(path), ()):
            # AnyWave saves the markers of night.ades as night.ades.mrk.
            name = path.stem if path.stem.lower().endswith(suffix) else path.stem + suffix
            if main := find_beside(path, name):
                return main
    return path


def locate(path: Path) -> tuple[Path, Format]:
    """Return the recording that a path stands for, and its format."""
    if not path.exists():
        remedy = "It is a link; fetch its target." if path.is_symlink() else "Check the path."
        raise MissingFileError(f"{path} does not exist. {remedy}")
    if path.is_dir():
        path = _only_recording_in(path)
        if path.is_dir():
            return path, _FOLDERS.get(extension(path), _NEURALYNX)
        return locate(path)
    path = _main_file(path)
    if error := refusal(path):
        raise error
    if not path.is_file() or not path.stat().st_size:
        raise ReadError(f"{path} is empty. Copy or export the recording again.")
    if extension(path) == ".rec":  # EDF's older extension, and that of SpikeGadgets
        with path.open("rb") as file:
            is_edf = file.read(2) == b"0 "
        return path, (_FORMATS[".edf"] if is_edf else _BY_NEO)
    if _is_egi(path):
        return path, _EGI
    return path, (_FORMATS | _WHEN_NAMED).get(extension(path), _BY_NEO)


def _only_recording_in(folder: Path) -> Path:
    found = recordings_in(folder)
    if len(found) > 1:
        names = listing(recording.relative_to(folder) for recording in found)
        raise ReadError(f"{folder} holds {len(found)} recordings: {names}. Name one of them.")
    if found:
        return found[0]
    for path in [folder, *sorted(folder.glob("*")), *sorted(folder.glob("*/*"))]:
        if error := refusal(path):
            raise error
    held = listing(sorted(file.name for file in folder.iterdir())) or "nothing"
    raise ReadError(f"{folder} holds no recording, but {held}. Name a recording's file.")


def recordings_in(root: Path) -> list[Path]:
    """Return the main file or folder of each recording in a folder, and in those below it."""
    found = []
    for name, folders, files in os.walk(root):
        folder = Path(name)
        if is_main_file(folder):
            found.append(folder)
        if extension(folder) in _FOLDERS:
            folders.clear()
            continue
        skipped = _NOT_RAW_DATA if DESCRIPTION in files else ()
        folders[:] = [sub for sub in folders if not sub.startswith(".") and sub not in skipped]
        paths = (folder / file for file in files)
        found += [path for path in paths if extension(path) != ".ncs" and is_main_file(path)]
    return sorted(found)


def refusal(path: Path) -> ReadError | None:
    """Return the error that says what to export, if a file is of a format that we cannot read."""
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
