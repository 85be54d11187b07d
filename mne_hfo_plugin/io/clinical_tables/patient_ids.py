"""Patients' ids, as tables and file names spell them.

A path may differ by patient or by recording, as ``stages/{name}.csv`` does.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...core.errors import ParameterError
from ..parsing.files import stem_of

#: The headers of a column of ids, as `tables.key` gives them, best first.
PATIENT_HEADERS = (
    "participantid",
    "patientid",
    "subjectid",
    "participant",
    "patient",
    "subject",
    "pseudonym",
)

#: The recording's file name without its extension.
NAME_FIELD = "{name}"
#: The patient's id, such as ``sub-01``, and the same without ``sub-``.
_PATIENT_FIELD = "{participant_id}"
_SUBJECT_FIELD = "{subject}"


def subject_of(recording: Path) -> str | None:
    """Return the patient that a BIDS file's name begins with, such as ``sub-01``."""
    first, _, _ = recording.name.partition("_")
    return first if first.startswith("sub-") and first != recording.name else None


def unprefixed(id: object) -> str:
    """Return an id in lower case, without ``sub-``."""
    return str(id).casefold().removeprefix("sub-")


def matching_ids(wanted: str, known: Iterable[str | None]) -> list[str | None]:
    """Return the ids that spell a patient. Leading zeros count unless no id then fits.

    Spreadsheets drop such zeros, so ``1`` may stand for ``sub-01``.
    """
    ids = list(known)
    exact = [id for id in ids if unprefixed(id) == unprefixed(wanted)]
    return exact or [id for id in ids if _without_zeros(id) == _without_zeros(wanted)]


def _without_zeros(id: object) -> str:
    return unprefixed(id).lstrip("0")


def is_pattern(value: Any) -> bool:
    """Say whether a value is a path with a placeholder."""
    is_path = isinstance(value, str | os.PathLike)
    fields = (NAME_FIELD, _PATIENT_FIELD, _SUBJECT_FIELD)
    return is_path and any(field in os.fspath(value) for field in fields)


def path_for(
    pattern: str | os.PathLike[str], recording: Path | None, patient: str | None = None
) -> str:
    """Return a path for one recording, whose patient is by default in its BIDS name."""
    path = os.fspath(pattern)
    if NAME_FIELD in path:
        if recording is None:
            raise ParameterError(
                f"The recording came from no file, so it has no {NAME_FIELD}. Give a plain path."
            )
        path = path.replace(NAME_FIELD, stem_of(recording))
    if _PATIENT_FIELD in path or _SUBJECT_FIELD in path:
        patient = patient or (subject_of(recording) if recording else None)
        if patient is None:
            raise ParameterError(
                f"{path} differs by patient, and it is not known whose recording this is. "
                "Give a plain path, or for a layout say so with --patient."
            )
        path = path.replace(_PATIENT_FIELD, patient)
        path = path.replace(_SUBJECT_FIELD, patient.removeprefix("sub-"))
    return path
