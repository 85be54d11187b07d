"""Which contacts each name holds, as the names beside it show."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..channels.names import Contact, bare_name, fold, is_repeat, parse_channel
from .corrections import Corrections

Contacts = tuple[Contact, ...]

# ``RAF1-2``: a pair of shaft RAF, or contact 2 of shaft RAF1.
# The first number may be a serial number, but not so long that `int` refuses it.
_TWO_NUMBERS = re.compile(
    r"(|[^0-9]+|[0-9]+[^0-9\s_–-][^0-9]*)([0-9]{1,20})\s*([-–_])\s*([0-9]{1,6})"
)
# MNE renames two channels ``B3`` as ``B3-0`` and ``B3-1``.
_MNE_SUFFIX = re.compile(r"(.*)-([0-9]{1,2})")
#: More copies of one label than this are rather a shaft that is numbered from 0.
_MOST_COPIES = 3
#: In a bipolar montage a contact of a grid is at one end of at most two pairs.
_MOST_PAIRS = 2


class Spelling:
    """Reads names in the light of a patient's other names.

    Attributes
    ----------
    copies : dict
        For ``B3-0`` and ``B3-1``, as MNE renames a repeated label: that label, and which copy.
    numbered : set of str
        The folded stems, such as ``raf``, whose shafts end in a number (``RAF1``, ``RAF2``).
    doubtful : set of str
        Those of them whose channels could also be pairs.
    """

    def __init__(self, recordings: Sequence[Sequence[str]], corrections: Corrections) -> None:
        names = list(dict.fromkeys(name for group in recordings for name in group))
        self._read_as = {fold(item.name): item.read_as for item in corrections if item.read_as}
        self._stated = {fold(item.name): item.role for item in corrections if item.role}
        self.copies: dict[str, tuple[str, int]] = {}
        for group in recordings:
            for name, (label, number) in _mne_copies(group).items():
                if self._stated.get(fold(label)) not in ("shaft", "grid"):
                    self.copies[name] = (label, number)
        self.numbered: set[str] = set()
        self.doubtful: set[str] = set()
        #: The stems whose names all join a number to the next, as those of a bipolar montage do.
        self._chained: set[str] = set()
        self._classify_stems(name for name in names if name not in self.copies)
        self._distinct = {
            shaft for group in recordings for shaft in self._shafts_spelled_alike(group)
        }
        self._shafts: dict[str, str] = {}
        for name in names:
            for contact in self._as_written(name):
                self._shafts.setdefault(fold(contact.shaft), contact.shaft)
        self._references: set[Contact] = set()
        for group in recordings:
            self._references |= _shared_references([self._respelt(name) for name in group])

    def contacts(self, name: str, *, keep_reference: bool = False) -> Contacts:
        """Return a channel's contacts, with each shaft in the spelling that was first seen."""
        contacts = self._respelt(name)
        if len(contacts) == 2 and contacts[1] in self._references and not keep_reference:
            stated = self._stated.get(fold(name)) or self._stated.get(fold(contacts[0].shaft))
            if stated != "pair":
                contacts = contacts[:1]
        return contacts

    def shaft(self, text: str) -> str:
        """Return the layout's spelling of a shaft."""
        return text if text in self._distinct else self._shafts.get(fold(text), text)

    def is_copy(self, name: str) -> bool:
        """Say whether an earlier channel of the file has the same label."""
        _, copy_number = self.copies.get(name, (name, 0))
        return is_repeat(name) or copy_number > 0

    def _respelt(self, name: str) -> Contacts:
        contacts = self._as_written(name)
        return tuple(replace(contact, shaft=self.shaft(contact.shaft)) for contact in contacts)

    def _as_written(self, name: str) -> Contacts:
        """Return a name's contacts with the user's corrections, but in its own spelling."""
        meant = self._read_as.get(fold(name))
        if meant:
            return self._parse(meant)
        if self.is_copy(name):
            return ()
        label = self.copies[name][0] if name in self.copies else name
        return tuple(self._corrected(contact) for contact in self._parse(label))

    def _corrected(self, contact: Contact) -> Contact:
        return replace(contact, shaft=self._read_as.get(fold(contact.shaft), contact.shaft))

    def _parse(self, name: str) -> Contacts:
        match = _TWO_NUMBERS.fullmatch(bare_name(name))
        if match is None:
            return parse_channel(name)
        stem, first, separator, second = match.groups()
        if self._stated.get(fold(stem + first)) in ("shaft", "grid"):
            is_contact = True
        elif "pair" in (self._stated.get(fold(stem)), self._stated.get(fold(name))):
            is_contact = False
        elif separator == "_":
            is_contact = fold(stem) not in self._chained
        else:
            is_contact = fold(stem) in self.numbered
        if is_contact:
            shaft = "".join(stem.split()) + first
            return (Contact(shaft, int(second), len(second), "_" if separator == "_" else "-"),)
        return parse_channel(f"{stem}{first}-{second}")

    def _classify_stems(self, names: Iterable[str]) -> None:
        """Decide for each stem, such as ``RAF``, whether ``RAF1-2`` is a contact or a pair."""
        # For each stem and each number before the dash, the numbers that come after it.
        stems: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for name in names:
            match = _TWO_NUMBERS.fullmatch(bare_name(name))
            if match:
                stem, before, _, after = match.groups()
                stems[fold(stem)][int(before)].add(int(after))
        for stem, followers in stems.items():
            all_join_next = all(seconds == {first + 1} for first, seconds in followers.items())
            if len(followers) > 1 and all_join_next:
                self._chained.add(stem)
            for first, seconds in followers.items():
                counts_up = any(number + 1 in seconds for number in seconds)
                if not counts_up:
                    continue
                # No montage pairs a contact with itself, or runs both ways.
                if min(seconds) <= first:
                    self.numbered.add(stem)
                elif len(seconds) > _MOST_PAIRS:
                    self.doubtful.add(stem)
        self.doubtful -= self.numbered
        self.numbered |= self.doubtful

    def _shafts_spelled_alike(self, names: Sequence[str]) -> set[str]:
        """Return shafts such as ``A`` and ``a``, which are two electrodes in one recording."""
        spellings = defaultdict(set)
        for name in names:
            contacts = self._as_written(name)
            if contacts:
                numbers = tuple(contact.number for contact in contacts)
                spellings[fold(contacts[0].shaft), numbers].add(contacts[0].shaft)
        return {shaft for shafts in spellings.values() if len(shafts) > 1 for shaft in shafts}


def parse_channels(labels: Sequence[str]) -> dict[str, Contacts]:
    """Return the contacts of each channel of one recording, as its uncorrected layout has them.

    This is kept for programs written for version 0.1. New code asks a `Layout`.
    """
    spelling = Spelling([labels], ())
    return {label: spelling.contacts(label) for label in labels}


def _mne_copies(names: Sequence[str]) -> dict[str, tuple[str, int]]:
    """Return the label and the copy's number for each name that MNE made of a repeated label."""
    suffixed: dict[str, dict[int, str]] = defaultdict(dict)
    plain_shafts = set()
    for name in names:
        match = _MNE_SUFFIX.fullmatch(name)
        if match:
            label, suffix = match.groups()
            suffixed[label][int(suffix)] = name
        elif contacts := parse_channel(name):
            plain_shafts.add(contacts[0].shaft)
    copies: dict[str, tuple[str, int]] = {}
    for label, members in suffixed.items():
        counts_from_zero = len(members) > 1 and set(members) == set(range(len(members)))
        if not counts_from_zero or label in names:
            continue
        contacts = parse_channel(label)
        is_on_known_shaft = bool(contacts) and contacts[0].shaft in plain_shafts
        is_rare_repeat = bool(contacts) and len(members) <= _MOST_COPIES
        if not label or is_on_known_shaft or is_rare_repeat:
            copies |= {name: (label, number) for number, name in members.items()}
    return copies


def _shared_references(channels: Sequence[Contacts]) -> set[Contact]:
    """Return the contacts that end most pairs, and so are a common reference.

    Alone, ``LA1-G2`` is a pair. Beside ``LA2-G2`` and ``LA3-G2`` it is the contact ``LA1``.
    """
    second_ends = Counter(contacts[1] for contacts in channels if len(contacts) == 2)
    most_for_a_montage = max(_MOST_PAIRS, second_ends.total() / 2)
    return {contact for contact, count in second_ends.items() if count > most_for_a_montage}
