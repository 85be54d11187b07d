"""What the clinic knows about a patient."""

import copy
import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

from .channels.contact_set import ContactSet
from .channels.names import abbreviate_contacts
from .checks import check_flag, check_number
from .errors import ParameterError
from .layout import Layout

CONTACT_SETS = ("soz", "resected", "excluded")


class Patient:
    """One patient: several recordings, and what the clinic knows.

    Parameters
    ----------
    recordings : list of Raw, path or BIDSPath
        The patient's recordings, or a single one. Paths are opened when they are needed.
    id : str or None
        A pseudonym. It appears in results and reports.
    soz, resected, excluded : str or list of str
        Contacts in the seizure onset zone, in the resection, and to be kept out of the HFO area
        (eloquent cortex, say). Text may hold ranges: ``"AHR1-4, AR1-4"``. Empty means unknown.
    ilae : int or None
        The ILAE class of the outcome, 1 to 6.
    seizure_free : bool or None
        The outcome, where it is known on another scale than ILAE's.

    Attributes
    ----------
    soz, resected, excluded : set of str
        Contact names. A label that a table gave to a pair is listed under both its contacts, and
        still counts for that pair alone among pairs.
    seizure_free : bool or None
        True for ILAE 1. None when the outcome is unknown.
    simulated : bool
        Whether the patient comes from a simulation, which reports then say.
    """

    simulated = False

    def __init__(
        self,
        recordings: Any = (),
        *,
        id: str | None = None,
        soz: str | Iterable[str] = (),
        resected: str | Iterable[str] = (),
        excluded: str | Iterable[str] = (),
        ilae: int | None = None,
        seizure_free: bool | None = None,
    ) -> None:
        several = isinstance(recordings, Iterable) and not isinstance(recordings, str)
        self.recordings = list(recordings) if several else [recordings]
        self.id = None if id is None else str(id)
        layout = self.known_layout()
        self.soz = _contacts("soz", soz, layout)
        self.resected = _contacts("resected", resected, layout)
        self.excluded = _contacts("excluded", excluded, layout)
        self.ilae = _ilae(ilae)
        if seizure_free is not None:
            check_flag("seizure_free", seizure_free)
            if self.ilae is not None and seizure_free != (self.ilae == 1):
                raise ParameterError(
                    f"seizure_free={seizure_free} contradicts ilae={ilae}: only ILAE 1 is free."
                )
        self._seizure_free = None if seizure_free is None else bool(seizure_free)

    @property
    def seizure_free(self) -> bool | None:
        """Whether the patient is free of seizures after surgery; None if that is unknown."""
        return self._seizure_free if self.ilae is None else self.ilae == 1

    def known_layout(self) -> Layout | None:
        """Return the layout of the recordings that are open; None if there is none."""
        layouts = [
            getattr(raw, "layout", None) or Layout.of(raw.ch_names)
            for raw in self.recordings
            if hasattr(raw, "ch_names")
        ]
        return Layout.joined(layouts) if layouts else None

    def marks_on(self, channels: Iterable[str]) -> Any:
        """Return the patient's true events on these channels, or None: only a simulation knows."""
        return None

    def with_recordings(self, recordings: Iterable[Any]) -> Self:
        """Return the same patient with other recordings."""
        other = copy.copy(self)
        other.recordings = list(recordings)
        for name in CONTACT_SETS:
            setattr(other, name, ContactSet.of(getattr(self, name)))
        return other

    def to_dict(self) -> dict[str, Any]:
        """Return the patient as plain values. Of the recordings, only paths are kept."""
        paths = [os.fspath(item) for item in self.recordings if isinstance(item, str | os.PathLike)]
        wordings = {name: ContactSet.of(getattr(self, name)).wording() for name in CONTACT_SETS}
        written = {name: wording for name, wording in wordings.items() if wording}
        return {
            "id": self.id,
            **{name: sorted(getattr(self, name)) for name in CONTACT_SETS},
            "ilae": self.ilae,
            "seizure_free": self.seizure_free,
            "simulated": self.simulated,
            "recordings": paths,
            **({"as_written": written} if written else {}),
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild a patient from `to_dict`."""
        written = values.get("as_written", {})
        apart = {"simulated", "as_written", *written}
        patient = cls(**{name: value for name, value in values.items() if name not in apart})
        for name in set(CONTACT_SETS).intersection(written):
            setattr(patient, name, ContactSet.restored(values[name], written[name]))
        patient.simulated = bool(values["simulated"])
        return patient

    def __repr__(self) -> str:
        facts = [f"{len(self.recordings)} recording{'s' * (len(self.recordings) != 1)}"]
        for name in CONTACT_SETS:
            if getattr(self, name):
                facts.append(f"{name} {abbreviate_contacts(getattr(self, name))}")
        if self.ilae is not None:
            facts.append(f"ILAE {self.ilae}")
        elif self.seizure_free is not None:
            facts.append("seizure-free" if self.seizure_free else "not seizure-free")
        return f"<Patient{f' {self.id}' if self.id else ''} | {'; '.join(facts)}>"


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value)


def _contacts(name: str, value: Any, layout: Layout | None) -> set[str]:
    if _is_missing(value) or (isinstance(value, str) and value.strip().casefold() == "n/a"):
        return ContactSet()
    if not isinstance(value, Iterable):
        raise ParameterError(f"{name} must be contact names, such as 'AR1-4'; got {value!r}.")
    return ContactSet.parse(value, layout)


def _ilae(value: Any) -> int | None:
    if _is_missing(value):
        return None
    if isinstance(value, float) and value.is_integer():  # as a pandas column with gaps holds it
        value = int(value)
    check_number("ilae", value, at_least=1, at_most=6, whole=True)
    return int(value)
