"""One way to open every recording: lazily, in volts and at its true times."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import mne

from ...core.checks import check_flag, check_number, check_option
from ...core.errors import MissingFileError, ParameterError, ReadError, listing
from ...core.feedback.verbosity import Verbose, logger, obeys_verbose
from ..clinical_tables.layout_tables import as_corrections
from ..opening.assembly import assemble
from ..opening.catalogue import is_main_file, locate
from ..opening.units import VOLTS
from ..parsing.faults import explained
from ..parsing.request import Request
from .passbands import channel_passbands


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
    """Open a recording.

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
        A table that corrects how the channels' names are read, or what `read_layout` gave.
    series : str or None
        Which ``ElectricalSeries`` of an NWB file, or variable of a MAT file, if it has several.
    password : str or None
        The password of an encrypted MEF3 session; by default, the environment variable
        ``HFO_MEF_PASSWORD``. It is never saved or logged.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

    Returns
    -------
    raw : mne.io.BaseRaw
        The signals in volts. Gaps hold zeros and are annotated ``BAD_ACQ_SKIP``.
        ``raw.layout`` is the `Layout` of its names.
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

    Examples
    --------
    >>> raw = read_raw("night1.TRC")  # doctest: +SKIP
    >>> first_second = raw.get_data(tmax=1)  # doctest: +SKIP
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
    corrections = as_corrections(layout)

    if _comes_from(path, "neo"):
        from ..adapters.neo_objects import describe

        raw = assemble(describe(path), None, corrections=corrections, **options)
    else:
        given = _absolute(path)
        with explained(given, "a recording"):
            file, file_format = locate(given)
        if series is not None and file.suffix.lower() not in (".nwb", ".mat"):
            raise ParameterError(f"series is for NWB and MAT files. Leave it out for {file}.")
        request = Request(allow_truncated, options["sfreq"], unit, series, password)
        with explained(file, file_format.name):
            header = file_format.read(file, request)
            raw = assemble(header, file, corrections=corrections, **options)
            raw.passbands = channel_passbands(header, file, options["lowpass"])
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


def _bids_file(path: Any) -> Path:
    if path.root is None:
        raise ParameterError(f"The BIDSPath {path.basename} has no root. Give it one.")
    entities = {key: value for key, value in path.entities.items() if value is not None}
    if path.extension and path.suffix and path.datatype and path.fpath.exists():
        return Path(path.fpath)
    wanted = set(path.basename.partition(".")[0].split("_")) - {""}
    folder = Path(path.root) / (f"sub-{entities['subject']}" if "subject" in entities else "")
    found = [
        file
        for file in sorted(folder.rglob("sub-*"))
        if file.relative_to(path.root).parts[0].startswith("sub-")
        and wanted <= set(file.name.partition(".")[0].split("_"))
        and path.datatype in (None, file.parent.name)
        and is_main_file(file)
    ]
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
