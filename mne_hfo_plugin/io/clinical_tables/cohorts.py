"""Patients from clinical tables and BIDS data sets."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...core.channels.names import abbreviate_contacts
from ...core.docs import fill_doc
from ...core.errors import MissingFileError, ReadError, listing, suggest, warn
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.patient import CONTACT_SETS, Patient
from ..signals.bids_names import recordings_among
from .label_tables import Labels, read_label_table
from .patient_ids import matching_ids, unprefixed

_PARTICIPANTS = "participants.tsv"
#: How the names of the BIDS tables end that may label contacts.
_CONTACT_TABLES = ("_channels.tsv", "_electrodes.tsv")
#: A table lies at most this many folders down, as in ``sub-01/ses-01/ieeg/``.
_DEEPEST_TABLE = 3


@fill_doc
@obeys_verbose
def read_labels(
    path: Any,
    *,
    patient: str | None = None,
    session: str | None = None,
    sheet: str | None = None,
    verbose: Verbose = None,
) -> Patient:
    r"""Read one patient's seizure onset zone (SOZ), resection, exclusions and outcome.

    Parameters
    ----------
    path : path or BIDSPath
        A CSV, TSV or XLSX table with a row for each contact or each patient, or a patient's folder
        in a BIDS data set. A ``channels.tsv`` or ``electrodes.tsv`` takes its outcome from the
        data set's ``participants.tsv``.
    patient : str or None
        Which patient, if there are several.
    session : str or None
        The one BIDS session to read. By default, that of a ``ses-*`` folder, or else all.
    sheet : str or None
        The sheet of a workbook, if several hold labels.
    %(verbose)s

    Returns
    -------
    Patient
        With recordings only if it comes from a BIDS folder. What is not stated stays unknown.

    See Also
    --------
    read_cohort : Read every patient of a table or a data set.
    Patient : Give the labels in Python instead.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from pathlib import Path
    >>> _ = Path("labels.csv").write_text("participant_id,soz,resected,ilae\n01,HL2-3,HL1-4,1\n")
    >>> hfo.read_labels("labels.csv").with_recordings(["night1.edf"])
    <Patient 01 | 1 recording; soz HL2-3; resected HL1-4; ILAE 1>
    """
    if type(path).__name__ == "BIDSPath":  # known by name, which spares the import of MNE-BIDS
        patient = patient or path.subject
        session = session or path.session
        path = path.root
    path = Path(path).expanduser().absolute()
    folder = _patient_folder_of(path)
    if path.is_dir():
        root = folder.parent if folder else path
        labels = _participants(root)
        id = _choose(labels, folder.name if folder else patient, root)
        return _from_folder(root / str(id), labels[id], session or _session_of(path, folder))
    bids = path.name == _PARTICIPANTS or path.name.endswith(_CONTACT_TABLES)
    table = read_label_table(path, sheet=sheet, bids=bids) or {None: Labels()}
    id = _choose(table, patient, path)
    if id is None and bids and folder:
        labels = _participants(folder.parent)
        labels[folder.name].add(table[id])
        return _patient(folder.name, labels[folder.name])
    return _patient(id or patient, table[id])


@fill_doc
@obeys_verbose
def read_cohort(
    bids_root: str | os.PathLike[str],
    *,
    labels: str | os.PathLike[str] | None = None,
    participants: Iterable[str] | None = None,
    session: str | None = None,
    verbose: Verbose = None,
) -> list[Patient]:
    r"""Read every patient of a BIDS data set or of a table. No signal is opened, or needed.

    Parameters
    ----------
    bids_root : path
        The data set's folder, or a table as for `read_labels` with a column ``participant_id``.
    labels : path or None
        Such a table, whose entries replace those of the data set.
    participants : list of str or None
        The patients to read, with or without ``sub-``. By default all that ``participants.tsv`` or
        a folder names.
    session : str or None
        The one session to read.
    %(verbose)s

    Returns
    -------
    list of Patient
        Each patient, with the paths of their recordings if they come from a data set.

    See Also
    --------
    read_labels : Read one patient.
    run_bids : Analyse every recording of a data set.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> from pathlib import Path
    >>> _ = Path("cohort.csv").write_text("participant_id,soz,engel\n01,HL2-3,IA\n02,AR1,III\n")
    >>> for patient in hfo.read_cohort("cohort.csv"):
    ...     print(patient)
    <Patient 01 | 0 recordings; soz HL2-3; seizure-free>
    <Patient 02 | 0 recordings; soz AR1; not seizure-free>
    """
    root = Path(bids_root).expanduser().absolute()
    known = _participants(root) if root.is_dir() else _by_patient(root)
    cohort = {}
    for id in _chosen(known, participants, root):
        if root.is_dir():
            cohort[id] = _from_folder(root / str(id), known[id], session)
        else:
            cohort[id] = _patient(id, known[id])
    if labels:
        for name, typed in _by_patient(Path(labels)).items():
            id = _choose(known, name, root)
            if id in cohort:
                cohort[id] = _relabelled(cohort[id], typed)
    return list(cohort.values())


def participant_ids(root: Path, participants: Iterable[str] | None = None) -> list[str]:
    """Return the ids of a data set's patients, or of those named, without reading their tables."""
    return list(map(str, _chosen(_participants(root), participants, root)))


def _patient_folder_of(path: Path) -> Path | None:
    """Return the ``sub-*`` folder that a path is or lies in, if there is one."""
    for folder in (path, *path.parents[:_DEEPEST_TABLE]):
        if folder.name.startswith("sub-") and folder.is_dir():
            return folder
    return None


def _session_of(path: Path, patient_folder: Path | None) -> str | None:
    """Return the ``ses-*`` folder of a patient that a path is or lies in, if there is one."""
    below = path.relative_to(patient_folder).parts if patient_folder else ()
    return next((name for name in below if name.startswith("ses-")), None)


def _relabelled(patient: Patient, typed: Labels) -> Patient:
    """Return a patient with the labels that a table gives, and their own where it gives none."""
    sets = {name: typed.sets[name] or getattr(patient, name) for name in CONTACT_SETS}
    outcome = typed.outcome or {"ilae": patient.ilae, "seizure_free": patient.seizure_free}
    return _patient(patient.id, Labels(sets, outcome=outcome), patient.recordings)


def _chosen(
    known: Mapping[str | None, Any], ids: Iterable[str] | None, source: Path
) -> list[str | None]:
    """Return the known id of each wanted patient, once. None wants them all."""
    if ids is None:
        return list(known)
    wanted = [ids] if isinstance(ids, str) else ids
    return list(dict.fromkeys(_choose(known, id, source) for id in wanted))


def _by_patient(path: Path) -> dict[str | None, Labels]:
    table = read_label_table(path, bids=path.name == _PARTICIPANTS)
    if None in table:
        raise ReadError(f"{path} names no patients. Add a column participant_id.")
    return table


def _choose(known: Mapping[str | None, Any], wanted: str | None, source: Path) -> str | None:
    """Return the known id of one patient, however it was typed. A nameless table has None."""
    if None in known or (wanted is None and len(known) == 1):
        return next(iter(known))
    if wanted is None:
        raise ReadError(
            f"{source} holds the patients {listing(known)}. Say which, with patient= (--patient)."
        )
    if wanted in known:
        return wanted
    fits = matching_ids(wanted, known)
    if len(fits) != 1:
        raise ReadError(
            f"{source} has no patient {wanted!r}.{suggest(str(wanted), map(str, known))}"
        )
    return fits[0]


def _participants(root: Path) -> dict[str | None, Labels]:
    """Return every patient that ``participants.tsv`` or a folder names, by the folder's name."""
    table = root / _PARTICIPANTS
    listed = _by_patient(table) if table.is_file() else {}
    folders: dict[str, str] = {}
    for path in sorted(root.glob("sub-*")):
        if not path.is_dir():
            continue
        first = folders.setdefault(unprefixed(path.name), path.name)
        if first != path.name:
            raise ReadError(
                f"{root} has the folders {first} and {path.name}, which differ only in case. "
                "Windows and macOS would take them for one patient. Rename one."
            )
    found: dict[str | None, Labels] = {}
    for id, labels in listed.items():
        found[folders.get(unprefixed(id), id)] = labels
    for name in folders.values():
        found.setdefault(name, Labels())
    if not found:
        raise MissingFileError(
            f"{root} is no BIDS data set: it has no participants.tsv or sub-* folder."
        )
    return found


def _from_folder(folder: Path, labels: Labels, session: str | None) -> Patient:
    """Return the patient of a ``sub-*`` folder, adding what its tables say to `labels`."""
    searched = folder if session is None else folder / f"ses-{session.removeprefix('ses-')}"
    files = sorted(searched.rglob("sub-*"))
    files = [path for path in files if path.parent.name in ("ieeg", "eeg", searched.name)]
    if session is not None and folder.is_dir() and not searched.is_dir():
        warn(f"{folder.name} has no session {session!r}.")
    for path in files:
        if path.name.endswith(_CONTACT_TABLES):
            for item in read_label_table(path, bids=True).values():
                labels.add(item)
    for name in ("soz", "resected"):
        differing = labels.disputed(name)
        if differing:
            warn(
                f"{folder.name}: {abbreviate_contacts(differing)} are {name} in one table and "
                f"not in another, and count as {name}. If the electrodes moved, read one session=."
            )
    signals = recordings_among(files)
    intracranial = [path for path in signals if "_ieeg" in path.name]
    return _patient(folder.name, labels, intracranial or signals)


def _patient(id: str | None, labels: Labels, recordings: Iterable[Path] = ()) -> Patient:
    patient = Patient(recordings, id=id, **labels.outcome)
    for name, contacts in labels.sets.items():
        setattr(patient, name, contacts.copy())
    return patient
