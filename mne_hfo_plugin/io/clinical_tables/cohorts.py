"""Patients from clinical tables and BIDS data sets."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...core.channels.names import abbreviate_contacts
from ...core.errors import MissingFileError, ReadError, listing, suggest, warn
from ...core.feedback.verbosity import Verbose, obeys_verbose
from ...core.patient import CONTACT_SETS, Patient
from ..signals.bids_names import recordings_among
from .label_tables import Labels, read_label_table


@obeys_verbose
def read_labels(
    path: Any,
    *,
    patient: str | None = None,
    session: str | None = None,
    sheet: str | None = None,
    verbose: Verbose = None,
) -> Patient:
    """Read one patient's SOZ, resection, exclusions and outcome.

    Parameters
    ----------
    path : path or BIDSPath
        A CSV, TSV or XLSX table with a row for each contact or each patient, or a patient's folder
        in a BIDS data set. A ``channels.tsv`` or ``electrodes.tsv`` takes its outcome from the
        data set's ``participants.tsv``.
    patient : str or None
        Which patient, if there are several.
    session : str or None
        The one BIDS session to read. By default, labels are pooled over sessions.
    sheet : str or None
        The sheet of a workbook, if several hold labels.
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.

    Returns
    -------
    Patient
        With recordings only if it comes from a BIDS folder. What is not stated stays unknown.
    """
    if type(path).__name__ == "BIDSPath":
        path, patient, session = path.root, patient or path.subject, session or path.session
    path = Path(path).expanduser().absolute()
    folder = next(
        (up for up in (path, *path.parents[:3]) if up.name.startswith("sub-") and up.is_dir()), None
    )
    if path.is_dir():
        root = folder.parent if folder else path
        labels = _participants(root)
        id = _choose(labels, folder.name if folder else patient, root)
        return _from_folder(root / str(id), labels[id], session)
    bids = path.name == "participants.tsv" or path.name.endswith(
        ("_channels.tsv", "_electrodes.tsv")
    )
    table = read_label_table(path, sheet=sheet, bids=bids) or {None: Labels()}
    id = _choose(table, patient, path)
    if id is None and bids and folder:
        labels = _participants(folder.parent)
        labels[folder.name].add(table[id])
        return _patient(folder.name, labels[folder.name])
    return _patient(id or patient, table[id])


@obeys_verbose
def read_cohort(
    bids_root: str | os.PathLike[str],
    *,
    labels: str | os.PathLike[str] | None = None,
    participants: Iterable[str] | None = None,
    session: str | None = None,
    verbose: Verbose = None,
) -> list[Patient]:
    """Read every patient of a BIDS data set or of a table. No signal is opened, or needed.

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
    verbose : bool, str, int or None
        How much to say, as in MNE. By default, what ``mne.set_log_level`` has set.
    """
    root = Path(bids_root).expanduser().absolute()
    known = _participants(root) if root.is_dir() else _by_patient(root)
    ids = _chosen(known, participants, root)
    cohort = {
        id: _from_folder(root / str(id), known[id], session)
        if root.is_dir()
        else _patient(id, known[id])
        for id in ids
    }
    for name, typed in _by_patient(Path(labels)).items() if labels else ():
        if (id := _choose(known, name, root)) in cohort:
            old = cohort[id]
            sets = {item: typed.sets[item] or getattr(old, item) for item in CONTACT_SETS}
            outcome = typed.outcome or {"ilae": old.ilae, "seizure_free": old.seizure_free}
            cohort[id] = _patient(id, Labels(sets, outcome=outcome), old.recordings)
    return list(cohort.values())


def participant_ids(root: Path, participants: Iterable[str] | None = None) -> list[str]:
    """Return the ids of a data set's patients, or of those named, without reading their tables."""
    return list(map(str, _chosen(_participants(root), participants, root)))


def _chosen(
    known: Mapping[str | None, Any], ids: Iterable[str] | None, source: Path
) -> list[str | None]:
    wanted = [ids] if isinstance(ids, str) else ids
    return list(
        known if wanted is None else dict.fromkeys(_choose(known, id, source) for id in wanted)
    )


def _by_patient(path: Path) -> dict[str | None, Labels]:
    table = read_label_table(path, bids=path.name == "participants.tsv")
    if None in table:
        raise ReadError(f"{path} names no patients. Add a column participant_id.")
    return table


def _unprefixed(id: object) -> str:
    return str(id).casefold().removeprefix("sub-")


def _bare(id: object) -> str:
    return _unprefixed(id).lstrip("0")  # Excel makes 1 of 01


def _choose(known: Mapping[str | None, Any], wanted: str | None, source: Path) -> str | None:
    if None in known or (wanted is None and len(known) == 1):
        return next(iter(known))
    if wanted is None:
        raise ReadError(
            f"{source} holds the patients {listing(known)}. Say which, with patient= (--patient)."
        )
    fits = [id for id in known if (id == wanted if wanted in known else _bare(id) == _bare(wanted))]
    if len(fits) != 1:
        raise ReadError(
            f"{source} has no patient {wanted!r}.{suggest(str(wanted), map(str, known))}"
        )
    return fits[0]


def _participants(root: Path) -> dict[str | None, Labels]:
    table = root / "participants.tsv"
    listed = _by_patient(table) if table.is_file() else {}
    folders = {
        _unprefixed(path.name): path.name for path in sorted(root.glob("sub-*")) if path.is_dir()
    }
    found: dict[str | None, Labels] = {
        folders.get(_unprefixed(id), id): item for id, item in listed.items()
    }
    found |= {name: Labels() for name in folders.values() if name not in found}
    if not found:
        raise MissingFileError(
            f"{root} is no BIDS data set: it has no participants.tsv or sub-* folder."
        )
    return found


def _from_folder(folder: Path, labels: Labels, session: str | None) -> Patient:
    inner = folder if session is None else folder / f"ses-{session.removeprefix('ses-')}"
    files = sorted(inner.rglob("sub-*"))
    files = [path for path in files if path.parent.name in ("ieeg", "eeg", inner.name)]
    if session is not None and folder.is_dir() and not inner.is_dir():
        warn(f"{folder.name} has no session {session!r}.")
    for path in files:
        if path.name.endswith(("_channels.tsv", "_electrodes.tsv")):
            for item in read_label_table(path, bids=True).values():
                labels.add(item)
    for name in ("soz", "resected"):
        if differing := labels.disputed(name):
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
