"""The layout of one patient's channels."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..channels.names import Contact, abbreviate_contacts, bare_name, expand_term, fold, split_terms
from ..channels.types import auxiliary_type
from ..errors import HFOError, ParameterError, listing, suggest
from . import roles
from .corrections import Correction, Corrections
from .roles import AUXILIARY, CONTACT, PAIR, REMEDY, REPEAT, SCALP, UNNUMBERED
from .spelling import Contacts, Spelling

if TYPE_CHECKING:
    from ..events.container import HFOEvents

#: Depth electrodes have up to 18 contacts, and the common grids 20 (4 by 5) or more.
_SMALLEST_GRID = 20
#: A smaller grid (4 by 4) is suspected only if it is named like one.
_SMALLEST_NAMED_GRID = 16
_GRID_NAMES = ("g", "gr", "grd", "grid")


class Layout:
    """A patient's channel names, resolved as a set into shafts, pairs, scalp and other channels.

    Only its neighbours can say what a name is: ``RAF1-2`` is a pair beside ``RAF2-3``, and a
    contact beside ``RAF1-1``. A layout never changes, and also answers for names that it was not
    made from, such as a montage's pairs. `Layout.of` makes one from the names of one recording.

    Parameters
    ----------
    recordings : list of list of str
        The channel names of each of a patient's recordings.
    corrections : tuple or None
        What `read_layout` gives.
    types : dict or None
        MNE's type of each channel, where it is known.

    Attributes
    ----------
    names : list of str
        Every name, once.
    shafts : dict
        The contacts of each shaft, strip or grid, in order.
    grids : dict
        The contacts in a row, for each shaft that the corrections call a grid.
    doubts : list of str
        The names that could be read in another way, and how they were read.

    See Also
    --------
    read_layout : Read the table that corrects a layout.

    Examples
    --------
    >>> layout = Layout.of(["RAF1-1", "RAF1-2", "AHR3-4", "Cz", "ECG"])
    >>> [layout.role(name) for name in layout.names]
    ['contact', 'contact', 'pair', 'scalp', 'auxiliary']
    >>> layout.shaft("RAF1-2"), layout.number("RAF1-2")
    ('RAF1', 2)
    """

    def __init__(
        self,
        recordings: Iterable[Iterable[str]],
        corrections: Corrections | None = None,
        types: Mapping[str, str] | None = None,
    ) -> None:
        self.recordings = list(dict.fromkeys(tuple(group) for group in recordings))
        self.names = list(dict.fromkeys(name for group in self.recordings for name in group))
        self.corrections = tuple(corrections or ())
        self.types = {name: kind for name, kind in (types or {}).items() if kind != "eeg"}
        self.doubts: list[str] = []
        self.grids: dict[str, int] = {}
        self._spelling = Spelling(self.recordings, self.corrections)
        self._contacts = {name: self._spelling.contacts(name) for name in self.names}
        self._spelt: dict[Contact, Contact] = {}
        for contacts in self._contacts.values():
            for contact in contacts:
                self._spelt.setdefault(contact, contact)
        self._stated = self._apply_corrections()
        self._find_roles()
        self._note_odd_names()
        members = defaultdict(set)
        for name in self.names:
            if self.role(name) in (CONTACT, PAIR):
                for contact in self.contacts(name):
                    members[contact.shaft].add(contact)
        self.shafts = {shaft: sorted(contacts) for shaft, contacts in members.items()}

    @classmethod
    def of(
        cls,
        names: Iterable[str],
        corrections: Corrections | None = None,
        types: Mapping[str, str] | None = None,
    ) -> Self:
        """Resolve the names of one recording."""
        return cls([names], corrections, types)

    @classmethod
    def joined(cls, layouts: Iterable["Layout"]) -> "Layout":
        """Resolve the names of several layouts of one patient together."""
        parts = list(dict.fromkeys(layouts))
        if len(parts) == 1:
            return parts[0]
        return cls(
            [group for part in parts for group in part.recordings],
            tuple(dict.fromkeys(item for part in parts for item in part.corrections)),
            {name: kind for part in parts for name, kind in part.types.items()},
        )

    def role(self, name: str) -> str:
        """Return ``contact``, ``pair``, ``scalp``, ``auxiliary``, ``repeat`` or ``unnumbered``."""
        if self.auxiliary_type(name):
            return AUXILIARY
        if name in self._scalp:
            return SCALP
        if contacts := self.contacts(name):
            return CONTACT if len(contacts) == 1 else PAIR
        return REPEAT if self._spelling.is_copy(name) else UNNUMBERED

    def auxiliary_type(self, name: str) -> str | None:
        """Return MNE's type (``ecg``, ``misc``...) if the channel holds no brain signal."""
        if name in self._contacts:
            return self._auxiliary.get(name)
        contacts = self.contacts(name)
        return None if contacts and contacts[0].shaft in self.shafts else auxiliary_type(name)

    def is_corrected(self, name: str) -> bool:
        """Say whether the corrections state the channel's role."""
        return name in self._stated

    def contacts(self, name: str) -> Contacts:
        """Return a channel's contacts: one if referential, two for a pair, none if unnumbered."""
        contacts = self._contacts.get(name) or self._spelling.contacts(name)
        return tuple(self._spelt.get(contact, contact) for contact in contacts)

    def shaft(self, name: str) -> str | None:
        """Return the shaft of a channel's first contact; None if it is on no shaft."""
        return self.contacts(name)[0].shaft if self.role(name) in (CONTACT, PAIR) else None

    def number(self, name: str) -> int | None:
        """Return the number of a channel's first contact; None if it is on no shaft."""
        return self.contacts(name)[0].number if self.role(name) in (CONTACT, PAIR) else None

    def key(self, name: str) -> tuple[tuple[str, int], ...]:
        """Return what is equal for spellings of one channel, and sorts ``A2`` before ``A10``."""
        key = tuple((contact.shaft, contact.number) for contact in self.contacts(name))
        return key or ((bare_name(name).casefold(), -1),)

    def scalp_beside_electrodes(self, names: Iterable[str]) -> list[str]:
        """Return the scalp channels among `names`, if an intracranial electrode is there too."""
        brain = {name: self.contacts(name) for name in names if not self.auxiliary_type(name)}
        is_stated = any(self._stated.get(name, SCALP) != SCALP for name in brain)
        if is_stated or roles.has_electrodes(brain, self._scalp):
            return [name for name in brain if name in self._scalp]
        return []

    def find_shaft(self, text: str) -> str | None:
        """Return the layout's spelling of a shaft, or None if it has no such shaft."""
        shaft = self._spelling.shaft(text)
        return shaft if shaft in self.shafts else None

    def resolve(self, labels: str | Iterable[str]) -> set[str]:
        """Return the contacts that labels or ranges name, in the layout's spelling.

        ``RAF1-3`` is one contact if ``RAF1`` is a shaft, and otherwise three. A contact that the
        layout lacks is returned too, so that the caller can name it.
        """
        names: set[str] = set()
        for text in [labels] if isinstance(labels, str) else labels:
            before = None
            for term in split_terms(text):
                found = expand_term(term, before, self.ends)
                before = found[-1] if found else None
                names.update(str(self._spelt.get(contact, contact)) for contact in found)
                if not found:
                    names.add(bare_name(term))
        return names

    def ends(self, term: str) -> Contacts:
        """Return the one or two contacts of a typed name, pair or range."""
        return self._spelling.contacts(term, keep_reference=term not in self._contacts)

    def likely_grids(self) -> list[str]:
        """Return the shafts that have the size of a grid, and of which the user said nothing."""
        settled = {self.shaft(name) for name in self._stated}
        referential = {self.shaft(name) for name in self.names if self.role(name) == CONTACT}
        return [
            shaft
            for shaft, contacts in self.shafts.items()
            if shaft in referential - settled
            and len(contacts)
            >= (_SMALLEST_NAMED_GRID if fold(shaft) in _GRID_NAMES else _SMALLEST_GRID)
        ]

    def grid_warning(self, shaft: str) -> str:
        """Return what to tell the user of a likely grid whose rows are unknown."""
        return (
            f"{shaft or 'The unnamed electrode'} has {len(self.shafts[shaft])} contacts and is "
            "likely a grid. Without its rows, a montage joins the end of one row to the start of "
            f"the next. Give the row length (--grid {shaft}=8, or --layout) or coordinates."
        )

    @property
    def warnings(self) -> list[str]:
        """All that the user should check: the `doubts`, and the likely grids."""
        return [*self.doubts, *map(self.grid_warning, self.likely_grids())]

    def to_data_frame(self) -> pd.DataFrame:
        """Return a row for each shaft or other group: ``group, role, count, channels``."""
        groups: dict[tuple[str, str], dict[Hashable, str]] = defaultdict(dict)
        for name in self.names:
            groups[self.shaft(name) or "", self.role(name)].setdefault(self.key(name), name)
        rows = []
        for (shaft, role), members in groups.items():
            names = list(members.values())
            shown = "pairs" if role == PAIR else role
            channels = ", ".join(names)
            if role == CONTACT:
                shown = f"grid, rows of {self.grids[shaft]}" if shaft in self.grids else "shaft"
                channels = abbreviate_contacts(self.contacts(name)[0] for name in names)
            rows.append((shaft, shown, len(names), channels))
        return pd.DataFrame(rows, columns=["group", "role", "count", "channels"])

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, from which `from_dict` makes the same layout."""
        return {
            "Names": [list(group) for group in self.recordings],
            "Corrections": [asdict(item) for item in self.corrections],
            "Types": dict(self.types),
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Rebuild a layout from `to_dict`."""
        try:
            corrections = tuple(Correction(**item) for item in values["Corrections"])
            return cls(values["Names"], corrections, values["Types"])
        except (KeyError, TypeError, AttributeError) as error:
            raise HFOError(f"The saved layout is damaged ({error}). Detect again.") from error

    def __contains__(self, name: object) -> bool:
        return name in self._contacts

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<Layout | {len(self.names)} names | shafts {listing(self.shafts) or 'none'}>"

    def _apply_corrections(self) -> dict[str, str]:
        """Note the grids, and return the stated roles. A channel's own row beats its shaft's."""
        matches = [(item, self._named_by(item)) for item in self.corrections]
        stated: dict[str, str] = {}
        for item, names in sorted(matches, key=lambda match: -len(match[1])):
            if not names:
                known = {*self.names, *(contact.shaft for contact in self._spelt)}
                self.doubts.append(
                    f"The layout table names {item.name!r}, which is no shaft or channel here."
                    f"{suggest(item.name, known)}"
                )
            if item.role or item.row_length:
                stated |= dict.fromkeys(names, item.role or "grid")
            if item.row_length:
                shafts = {contact.shaft for name in names for contact in self._contacts[name]}
                self.grids |= dict.fromkeys(shafts, item.row_length)
        return stated

    def _named_by(self, item: Correction) -> list[str]:
        if item.name in self._contacts:
            return [item.name]
        if item.read_as and not any(fold(item.name) in fold(name) for name in self.names):
            return []
        shaft = self._spelling.shaft(item.read_as or item.name)
        on_shaft = [
            name for name, ends in self._contacts.items() if ends and ends[0].shaft == shaft
        ]
        if on_shaft:
            return on_shaft
        try:
            wanted = {fold(name) for name in self.resolve(item.name)}
        except HFOError as error:
            raise ParameterError(f"In the layout table: {error}") from None
        return [
            name
            for name in self.names
            if {fold(str(contact)) for contact in self.contacts(name) or [name]} <= wanted
        ]

    def _find_roles(self) -> None:
        guessed = {name: ends for name, ends in self._contacts.items() if name not in self._stated}
        self._auxiliary = roles.auxiliary_channels(guessed, self.types)
        self.doubts += roles.doubts_about_auxiliary({n: guessed[n] for n in self._auxiliary})
        brain = {name: ends for name, ends in guessed.items() if name not in self._auxiliary}
        self._scalp, doubtful = roles.scalp_channels(brain, self.types, self.recordings)
        if doubtful & self._scalp and roles.has_electrodes(brain, self._scalp):
            self.doubts.append(
                f"{abbreviate_contacts(map(bare_name, doubtful & self._scalp))} are taken for "
                f"scalp positions and left out, though they could be contacts of a shaft. {REMEDY}"
            )
        if doubtful := doubtful - self._scalp:
            self.doubts.append(
                f"{abbreviate_contacts(map(bare_name, doubtful))} are taken for contacts of a "
                f"shaft, though they could be scalp positions. {REMEDY}"
            )
        for name, role in self._stated.items():
            if role == SCALP:
                self._scalp.add(name)
            elif role == AUXILIARY:
                self._auxiliary[name] = auxiliary_type(name) or "misc"

    def _note_odd_names(self) -> None:
        copies = [name for name in self._spelling.copies if name not in self._auxiliary]
        if copies:
            self.doubts.append(
                f"{listing(copies)} look like a repeated label that MNE has numbered. The first of "
                f"each is taken for the contact, and the others are in no montage. {REMEDY}"
            )
        for stem in sorted(self._spelling.doubtful):
            names = [
                name
                for name, ends in self._contacts.items()
                if len(ends) == 1
                and fold(ends[0].shaft).rstrip("0123456789") == stem
                and ends[0].separator
                and name not in self._stated
            ]
            if names:
                self.doubts.append(
                    f"{listing(names, 3)} are taken for contacts of a shaft, though they could be "
                    f"pairs. {REMEDY}"
                )


def layout_of_events(events: "HFOEvents") -> Layout:
    """Return the layout that was saved with events, or else the one that their names give."""
    saved = [item.layout for item in events.coverage.values() if item.layout]
    distinct = [values for number, values in enumerate(saved) if values not in saved[:number]]
    layouts = [Layout.from_dict(values) for values in distinct]
    bare = [item for item in events.coverage.values() if not item.layout]
    if bare or not layouts:
        layouts.append(Layout([*item.spans, *item.left_out] for item in bare))
    return Layout.joined(layouts)


def common_names(recordings: Sequence[Sequence[str]], layout: Layout) -> list[dict[str, str]]:
    """Return each recording's new names for the channels that an earlier one spells otherwise.

    Channels that one recording holds in two spellings are two signals, and keep their names.
    """
    first: dict[Hashable, str] = {}
    renames = []
    for names in recordings:
        keys = {name: (layout.role(name), layout.key(name)) for name in names}
        counts = Counter(keys.values())
        renamed = {}
        for name, key in keys.items():
            common = first.setdefault(key, name)
            if counts[key] == 1 and common not in keys:
                renamed[name] = common
        renames.append(renamed)
    return renames
