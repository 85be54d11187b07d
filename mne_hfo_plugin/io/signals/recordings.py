"""One way to open every recording: lazily, in volts and at its true times."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...core.checks import check_flag, check_number, check_option
from ...core.docs import fill_doc
from ...core.errors import HFOError, MissingFileError, ParameterError, ReadError, listing
from ...core.events.table import UNNAMED
from ...core.feedback.verbosity import Verbose, logger, obeys_verbose
from ...core.patient import Patient
from ..clinical_tables.layout_tables import corrections_for
from ..opening.assembly import assemble
from ..opening.catalogue import is_main_file, locate
from ..opening.channels import VOLTS
from ..opening.stated_rows import with_stated_rows
from ..parsing.faults import explained
from ..parsing.files import stem_of
from ..parsing.header import Request
from .raw_layouts import with_one_layout


@fill_doc
@obeys_verbose
def read_raw(
    path: Any,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    lowpass: float | None = None,
    preload: bool = False,
    allow_truncated: bool = False,
    layout: Any = None,
    series: str | None = None,
    password: str | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Open a recording as a lazy MNE ``Raw``, in volts and at its true times.

    The format is told from the extension. EDF, BDF, BrainVision, FIF, Micromed, Neuralynx, Nihon
    Kohden, Nicolet, Persyst, Blackrock, Spike2, Intan, NWB, MEF3, FieldTrip, AnyWave, RIPPLELAB and
    plain matrices are read, as are most other formats that MNE or neo know.

    Parameters
    ----------
    path : str, Path, mne_bids.BIDSPath, neo.Block, neo.Segment or neo.AnalogSignal
        A recording's file, a Neuralynx folder, a folder or BIDS data set that holds exactly one
        recording, or signals in memory.
    unit : {"V", "mV", "uV", "µV", "nV"} or None
        The unit of the brain channels' physical values, in place of the header's. A plain matrix
        (``.mat``, ``.npy``, ``.csv``) needs it.
    sfreq : float or None
        Which rate of a file with several to read, in Hz. By default, that of most brain channels.
        Nothing is resampled. For a plain matrix, its sampling rate.
    lowpass : float or None
        The amplifier's low-pass in Hz, in place of the header's. Nothing is filtered.
    preload : bool
        Whether to load all samples now, rather than when they are asked for.
    allow_truncated : bool
        Whether to read the whole records of a file that was cut short, with a warning.
    layout : path, tuple or None
        A table that corrects how the channels' names are read, or what :func:`read_layout` gave.
        A recording's BIDS name says whose rows hold, and fills in a path's ``{participant_id}``.
    series : str or None
        Which ``ElectricalSeries`` of an NWB file, or variable of a MAT file, if it has several.
    password : str or None
        The password of an encrypted MEF3 session; by default, the environment variable
        ``HFO_MEF_PASSWORD``. It is never saved or logged.
    %(verbose)s

    Returns
    -------
    mne.io.BaseRaw
        The signals in volts. Gaps hold zeros and are annotated ``BAD_ACQ_SKIP``.
        ``raw.layout`` says how its channels' names were read.
        ``raw.left_out`` maps each channel that was not read to the reason. For a file,
        ``raw.provenance`` holds its absolute ``path``, the ``options`` given and no ``steps``.

    Raises
    ------
    MissingFileError
        If the file, or one that belongs to it, does not exist.
    ReadError
        If it is empty, truncated, damaged or of an unknown format.
    ParameterError
        If an argument is not valid.

    See Also
    --------
    read_events : Read saved events, or another tool's.
    read_layout : Read a table that corrects how the channels' names are read.
    Patient : Hold a patient's recordings together with the clinical labels.

    Notes
    -----
    A pause in the recording stays a gap, so later samples keep their times. Nothing is resampled or
    filtered. Where a file calls every channel EEG, the names decide which are ECG, triggers and the
    like. A BIDS ``channels.tsv`` beside the file gives types, bad channels and filters. The
    patient's name and birth date are never taken from a header.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.simulate_patient(shafts={"HL": 4}, soz="HL2", duration=10, random_state=0)
    >>> _ = patient.recordings[0].save("night1_raw.fif", verbose=False)
    >>> raw = hfo.read_raw("night1_raw.fif")
    >>> raw.ch_names
    ['HL1', 'HL2', 'HL3', 'HL4']
    >>> print(raw.duration, raw.preload)
    10.0 False

    A plain matrix states neither its rate nor its unit, so you give them.

    >>> import numpy as np
    >>> np.save("signals.npy", np.tile([50.0, -50.0], (3, 1000)))
    >>> raw = hfo.read_raw("signals.npy", sfreq=2000, unit="uV")
    >>> print(f"{raw.duration:g} s, up to {raw.get_data().max():g} V")
    1 s, up to 5e-05 V
    """
    if unit is not None:
        check_option("unit", unit, VOLTS)
    options: dict[str, Any] = {"unit": unit, "sfreq": sfreq, "lowpass": lowpass}
    for name in ("sfreq", "lowpass"):
        if options[name] is not None:
            check_number(name, options[name], above=0)
            options[name] = float(options[name])
    check_flag("preload", preload)
    check_flag("allow_truncated", allow_truncated)
    for name, text in {"series": series, "password": password}.items():
        if not isinstance(text, str | None):
            raise ParameterError(f"{name} must be text; got {type(text).__name__}.")

    if _comes_from(path, "neo"):
        from ..adapters.neo_objects import describe

        corrections = corrections_for(layout, None)
        raw = assemble(describe(path), None, corrections=corrections, **options)
    else:
        given = _absolute(path)
        with explained(given, "a recording"):
            file, file_format = locate(given)
        if series is not None and file.suffix.lower() not in (".nwb", ".mat"):
            raise ParameterError(f"series is for NWB and MAT files. Leave it out for {file}.")
        corrections = corrections_for(layout, file)
        request = Request(allow_truncated, options["sfreq"], unit, series, password)
        with explained(file, file_format.name):
            header = file_format.read(file, request)
            raw = assemble(header, file, corrections=corrections, **options)
            raw.layout = with_stated_rows(raw.layout, file, raw.info)
        options["allow_truncated"] = bool(allow_truncated)
        options["series"] = series
        options["layout"] = [asdict(item) for item in corrections]
        stated = {name: value for name, value in options.items() if value}
        raw.provenance = {"path": str(file), "options": stated, "steps": []}
    logger.debug("Opened %d channels of %g s.", len(raw.ch_names), raw.duration)
    return raw.load_data(verbose=False) if preload else raw


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Say whether a path is a recording: by its name, or for ``.mat`` and ``.raw`` its content.

    Parameters
    ----------
    path : str or Path
        A file or folder.

    Returns
    -------
    bool
        True for the one main file of a recording (``.vhdr``, but not its ``.eeg``), and for a
        Neuralynx folder as well as each ``.ncs`` file in it.
    """
    return is_main_file(Path(path))


def _comes_from(value: Any, package: str) -> bool:
    """Recognise a package's objects without the cost of importing it."""
    return any(base.__module__.partition(".")[0] == package for base in type(value).__mro__)


def _absolute(path: Any) -> Path:
    if _comes_from(path, "mne_bids"):
        path = _bids_file(path)
    if not isinstance(path, str | os.PathLike) or path == "":
        got = "an empty text" if isinstance(path, str) else type(path).__name__
        raise ParameterError(
            f"path must be a file, a folder, a BIDSPath or a neo object; got {got}."
        )
    path = Path(path).expanduser()
    # A link keeps its own name: DataLad's targets have neither the name nor the sidecars.
    return path.resolve() if os.path.isdir(path) else path.parent.resolve() / path.name  # noqa: PTH112


def _name_parts(name: str) -> set[str]:
    """Return the entities and the suffix of a BIDS name."""
    return set(name.partition(".")[0].split("_")) - {""}


def _bids_file(path: Any) -> Path:
    """Return the one recording that a whole or partial ``BIDSPath`` matches."""
    if path.root is None:
        raise ParameterError(f"The BIDSPath {path.basename} has no root. Give it one.")
    if path.extension and path.suffix and path.datatype and path.fpath.exists():
        return Path(path.fpath)
    wanted = _name_parts(path.basename)
    folder = Path(path.root) / (f"sub-{path.subject}" if path.subject else "")
    found = []
    for file in sorted(folder.rglob("sub-*")):
        is_raw_data = file.relative_to(path.root).parts[0].startswith("sub-")
        matches = wanted <= _name_parts(file.name) and path.datatype in (None, file.parent.name)
        if is_raw_data and matches and is_main_file(file):
            found.append(file)
    if not found:
        raise MissingFileError(
            f"{path.root} holds no recording that matches {path.basename}. Check the entities."
        )
    if len(found) > 1:
        raise ReadError(
            f"{path.basename} matches {len(found)} recordings in {path.root}: "
            f"{listing(file.name for file in found)}. Add the entities that choose one."
        )
    return found[0]


def open_recording(recording: Any) -> mne.io.BaseRaw:
    """Return a Raw as it is, and open a path or a neo object."""
    if isinstance(recording, mne.io.BaseRaw):
        _check_real(recording)
        return recording
    if isinstance(recording, str | os.PathLike) or _comes_from(recording, "neo"):
        return read_raw(recording)
    raise HFOError(
        f"Expected a recording (a Raw, a path or a BIDSPath) or a Patient; "
        f"got {type(recording).__name__}."
    )


def _check_real(raw: mne.io.BaseRaw) -> None:
    # Of the files that stay on disk, only FIF can hold complex values.
    may_be_complex = raw.preload or isinstance(raw, mne.io.Raw)
    if may_be_complex and np.iscomplexobj(raw.get_data([0], 0, 1)):
        raise HFOError(
            "The recording holds complex values, as after apply_hilbert. Give it as it was before "
            "that step."
        )


def open_recordings(sample: Any) -> dict[str, mne.io.BaseRaw]:
    """Open a recording or those of a `Patient`, each under its file's name, with one layout."""
    patient = sample if isinstance(sample, Patient) else Patient([sample])
    if not patient.recordings:
        raise HFOError(f"{patient!r} has no recordings. Give them as Patient([...]).")
    raws = with_one_layout([open_recording(recording) for recording in patient.recordings])
    names = [recording_name(raw) for raw in raws]
    return dict(zip(_numbered_if_repeated(names), raws, strict=True))


def _numbered_if_repeated(names: list[str]) -> list[str]:
    """Turn a repeated ``night`` into ``night-1`` and ``night-2``, skipping names that are taken."""
    unique: list[str] = []
    for name in names:
        if names.count(name) == 1:
            unique.append(name)
            continue
        number = 1
        while f"{name}-{number}" in names or f"{name}-{number}" in unique:
            number += 1
        unique.append(f"{name}-{number}")
    return unique


def recording_name(raw: mne.io.BaseRaw) -> str:
    """Return what results call a recording, which is its file's name without the extension."""
    if not raw.filenames or raw.filenames[0] is None:
        return UNNAMED
    path = Path(raw.filenames[0])
    return path.name if path.is_dir() else stem_of(path)
