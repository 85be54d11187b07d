"""What the clinic knows about a patient."""

import copy
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from .channels.contact_set import ContactSet
from .channels.names import abbreviate_contacts
from .checks import check_flag, check_number
from .errors import ParameterError
from .layout import Layout

CONTACT_SETS = ("soz", "resected", "excluded")

#: The ILAE's classes of outcome run from 1, free of seizures and auras, to 6.
_FREE_CLASS = 1
_WORST_CLASS = 6


@dataclass(frozen=True)
class MaskReading:
    """What a resection mask says of a patient's contacts, beside what their labels say."""

    #: The mm from the mask up to which a contact counts as inside it.
    margin: float
    #: Whether the mask gives the patient's resected contacts. Otherwise the labels do.
    decides: bool
    inside: list[str]
    #: The contacts that the labels call resected.
    labelled: list[str]
    #: The contacts without coordinates, of which the mask says nothing.
    unplaced: list[str]

    @property
    def reach(self) -> str:
        """Where the contacts lie that are inside, in words."""
        return f"within {self.margin:g} mm of the mask" if self.margin else "in the mask (0 mm)"

    @property
    def only_labelled(self) -> set[str]:
        """The contacts that are labelled as resected, and lie outside the mask."""
        return set(self.labelled) - set(self.inside) - set(self.unplaced)

    @property
    def only_inside(self) -> set[str]:
        """The contacts in the mask that the labels spare; none if there are no labels."""
        return set(self.inside) - set(self.labelled) if self.labelled else set()

    @property
    def unknown(self) -> list[str]:
        """The contacts of which neither the mask nor a label says whether they were resected."""
        return [] if self.labelled else self.unplaced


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
        The outcome on the scale of the International League Against Epilepsy (ILAE), 1 to 6.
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

    See Also
    --------
    read_labels : Read one patient's labels from a table.
    read_cohort : Read every patient of a BIDS data set.
    simulate_patient : Make a patient whose true events are known.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> patient = hfo.Patient(["night1.edf"], id="01", soz="HL2-3", resected="HL1-4", ilae=1)
    >>> patient
    <Patient 01 | 1 recording; soz HL2-3; resected HL1-4; ILAE 1>
    >>> sorted(patient.soz)
    ['HL2', 'HL3']
    >>> patient.seizure_free
    True
    """

    simulated = False
    #: A mask's reading, with the resected contacts that it was made for.
    _mask: tuple[MaskReading, frozenset[str]] | None = None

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
        self.id = None if _is_missing(id) else str(id)
        layout = self.known_layout()
        self.soz = _contacts("soz", soz, layout)
        self.resected = _contacts("resected", resected, layout)
        self.excluded = _contacts("excluded", excluded, layout)
        self.ilae = _ilae(ilae)
        if seizure_free is not None:
            check_flag("seizure_free", seizure_free)
            if self.ilae is not None and seizure_free != (self.ilae == _FREE_CLASS):
                raise ParameterError(
                    f"seizure_free={seizure_free} contradicts ilae={ilae}: only ILAE 1 is free."
                )
        self._seizure_free = None if seizure_free is None else bool(seizure_free)

    @property
    def seizure_free(self) -> bool | None:
        """Whether the patient is free of seizures after surgery; None if that is unknown."""
        return self._seizure_free if self.ilae is None else self.ilae == _FREE_CLASS

    @property
    def mask(self) -> MaskReading | None:
        """What a resection mask said; None if none was read, or `resected` has changed since."""
        if self._mask is None:
            return None
        reading, resected = self._mask
        return reading if resected == set(self.resected) else None

    @mask.setter
    def mask(self, reading: MaskReading) -> None:
        self._mask = (reading, frozenset(self.resected))

    def known_layout(self) -> Layout | None:
        """Return how the channel names of the open recordings are read. No file is opened.

        Returns
        -------
        Layout or None
            None if no recording is open.
        """
        layouts = [
            getattr(raw, "layout", None) or Layout.of(raw.ch_names)
            for raw in self.recordings
            if hasattr(raw, "ch_names")
        ]
        return Layout.joined(layouts) if layouts else None

    def marks_on(self, channels: Iterable[str]) -> Any:
        """Return the patient's true events, which only a simulated patient has.

        Parameters
        ----------
        channels : list of str
            The channels on which the events are wanted.

        Returns
        -------
        HFOEvents or None
            None for a real patient.
        """
        return None

    def with_recordings(self, recordings: Iterable[Any]) -> Self:
        """Return the same patient with other recordings.

        Parameters
        ----------
        recordings : list of Raw, path or BIDSPath
            The recordings that take the place of the present ones.

        Returns
        -------
        Patient
            A copy, with the same labels and outcome.
        """
        other = copy.copy(self)
        other.recordings = list(recordings)
        for name in CONTACT_SETS:
            setattr(other, name, ContactSet.of(getattr(self, name)))
        return other

    def to_dict(self) -> dict[str, Any]:
        """Return the patient as plain values. Of the recordings, only paths are kept.

        Returns
        -------
        dict
            Values that can be saved as JSON, and that ``from_dict`` reads.
        """
        values: dict[str, Any] = {"id": self.id}
        as_written = {}
        for name in CONTACT_SETS:
            contacts = ContactSet.of(getattr(self, name))
            values[name] = sorted(contacts)
            wording = contacts.wording()
            if wording:
                as_written[name] = wording
        values["ilae"] = self.ilae
        values["seizure_free"] = self.seizure_free
        values["simulated"] = self.simulated
        paths = [item for item in self.recordings if isinstance(item, str | os.PathLike)]
        values["recordings"] = [os.fspath(path) for path in paths]
        if as_written:
            values["as_written"] = as_written
        if self.mask is not None:
            values["mask"] = asdict(self.mask)
        return values

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild a patient from plain values.

        Parameters
        ----------
        values : dict
            What ``to_dict`` gave.

        Returns
        -------
        Patient
            The patient.
        """
        written = values.get("as_written", {})
        set_later = {"simulated", "as_written", "mask", *written}
        patient = cls(**{name: value for name, value in values.items() if name not in set_later})
        for name in set(CONTACT_SETS).intersection(written):
            setattr(patient, name, ContactSet.restored(values[name], written[name]))
        patient.simulated = bool(values["simulated"])
        if "mask" in values:
            patient.mask = MaskReading(**values["mask"])
        return patient

    def __repr__(self) -> str:
        count = len(self.recordings)
        facts = ["1 recording" if count == 1 else f"{count} recordings"]
        for name in CONTACT_SETS:
            if getattr(self, name):
                facts.append(f"{name} {abbreviate_contacts(getattr(self, name))}")
        if self.ilae is not None:
            facts.append(f"ILAE {self.ilae}")
        elif self.seizure_free is not None:
            facts.append("seizure-free" if self.seizure_free else "not seizure-free")
        title = f"Patient {self.id}" if self.id else "Patient"
        return f"<{title} | {'; '.join(facts)}>"


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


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
    check_number("ilae", value, at_least=_FREE_CLASS, at_most=_WORST_CLASS, whole=True)
    return int(value)
