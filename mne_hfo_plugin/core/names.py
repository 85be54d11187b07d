"""The one parser of contact and channel names.

A *contact* is a shaft (or strip, or grid) and a number: ``AHR3``. A *channel* is one contact
against a common reference, or a pair of contacts: ``AHR3-AHR4``, also written ``AHR3-4``.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from .errors import HFOError

_PREFIX = re.compile(r"^(?:(?:i|s|)eeg|ecog|pol)[\s_:]+", re.IGNORECASE)
_REFERENCE = re.compile(r"\s*[-–_]\s*(?:ref\d*|avg?|avr|car|org|gnd|com|le)$", re.IGNORECASE)
_REPEAT = re.compile(r"#\d+$")
_CONTACT = re.compile(r"(|.*?[^0-9\s_-])[\s_-]*([0-9]{1,6})")
_DASH = re.compile(r"(?<=[0-9])\s*[-–]\s*")
_PRIMES = str.maketrans(dict.fromkeys("’‘′´`", "'"))
_LONGEST_RANGE = 1024


@dataclass(frozen=True, order=True)
class Contact:
    """One contact of an electrode. ``Gr06`` equals ``Gr 6``, but each prints its own digits."""

    shaft: str
    number: int
    width: int = field(default=1, compare=False)

    def __str__(self) -> str:
        return f"{self.shaft}{self.number:0{self.width}d}"


def bare_name(label: str) -> str:
    """Strip what exporters put around a name: ``EEG LG 10-Ref`` becomes ``LG 10``."""
    name = _PREFIX.sub("", label.translate(_PRIMES).strip()).lstrip("$")
    return _REFERENCE.sub("", name).strip()


def repeated_label(label: str, occurrence: int) -> str:
    """Name the second or a later channel that a file gives the same label."""
    return f"{label}#{occurrence}"


def is_repeat(label: str) -> bool:
    """Say whether `repeated_label` made this name."""
    return _REPEAT.search(label) is not None


def _contact(text: str) -> Contact | None:
    match = _CONTACT.fullmatch(text.strip())
    if match is None or _DASH.search(match[1]) or match[1].startswith(("-", "–")):
        return None
    return Contact("".join(match[1].split()), int(match[2]), len(match[2]))


@lru_cache(maxsize=8192)
def parse_channel(label: str) -> tuple[Contact, ...]:
    """Return a channel's contacts: one if referential, two for a pair, none if unnumbered.

    Examples
    --------
    >>> [str(contact) for contact in parse_channel("AHR3-4")]
    ['AHR3', 'AHR4']
    >>> parse_channel("EEG LG 10-Ref")
    (Contact(shaft='LG', number=10, width=2),)
    """
    if is_repeat(label):
        return ()
    parts = [_contact(bare_name(part)) for part in _DASH.split(bare_name(label))]
    first, last = parts[0], parts[-1]
    if first is None or len(parts) > 2:
        return ()
    if last is None or len(parts) == 1:  # "A1-Cz" is A1 against a scalp reference
        return (first,)
    return first, last if last.shaft else Contact(first.shaft, last.number, last.width)


def parse_channels(labels: Sequence[str]) -> dict[str, tuple[Contact, ...]]:
    """Parse the channels of one recording, where a shared second contact is the reference.

    Alone, ``LA1-G2`` is a pair. Beside ``LA2-G2`` and ``LA3-G2`` it is the contact ``LA1``.
    """
    parsed = {label: parse_channel(label) for label in labels}
    seconds = Counter(contacts[1] for contacts in parsed.values() if len(contacts) == 2)
    shared = {contact for contact, count in seconds.items() if count > max(2, seconds.total() / 2)}
    return {
        label: contacts[:1] if len(contacts) == 2 and contacts[1] in shared else contacts
        for label, contacts in parsed.items()
    }


def channel_key(label: str) -> tuple[tuple[str, int], ...]:
    """Return a key that is equal for spellings of one channel, and sorts ``A2`` before ``A10``."""
    contacts = parse_channel(label)
    return tuple((contact.shaft, contact.number) for contact in contacts) or ((label, -1),)


def contact_name(label: str) -> str:
    """Return the plain spelling of one contact: ``EEG LG 10-Ref`` becomes ``LG10``."""
    contacts = parse_channel(label)
    return str(contacts[0]) if len(contacts) == 1 else bare_name(label)


def expand_contacts(contacts: str | Iterable[str]) -> set[str]:
    """Turn a list of contacts, or text such as ``"AHR1-4, AR1-4"``, into a set of names.

    Here ``AR1-4`` is a range, whereas as a channel's name it would be a pair. A bare number
    continues the shaft before it: ``"G1-3, 9, 10"``.
    """
    names: set[str] = set()
    for item in [contacts] if isinstance(contacts, str) else contacts:
        if not isinstance(item, str):
            raise HFOError(f"A contact is named by text, such as 'AR1'; got {item!r}.")
        shaft = ""
        for term in _terms(item):
            found = _expand(term, shaft)
            shaft = found[-1].shaft if found else ""
            names.update([str(contact) for contact in found] or [bare_name(term)])
    return names


def _terms(text: str) -> list[str]:
    text = re.sub(r"(?<=[0-9])\s*(?:\bto\b|\.\.+|:|[-‐‑‒–—−])\s*(?=\S)", "-", text)
    terms = re.split(r"[,;|/&+\n\r\t]|\s+and\s+|(?<=[0-9])\s+", text)
    return [term.strip(' .[]()"\xa0') for term in terms if term.strip(' .[]()"\xa0')]


def _expand(term: str, shaft: str) -> list[Contact]:
    ends = [Contact(end.shaft or shaft, end.number, end.width) for end in parse_channel(term)]
    if not ends and _DASH.search(bare_name(term)):
        raise HFOError(f"Cannot read the contacts {term!r}. Write ranges like 'AR1-4, AR7'.")
    if len(ends) < 2:
        return ends
    first, last = ends
    if first.shaft.casefold() != last.shaft.casefold():
        raise HFOError(f"The range {term!r} runs over two shafts. Give each shaft its own range.")
    if not 0 <= last.number - first.number < _LONGEST_RANGE:
        raise HFOError(
            f"The range {term!r} must run from a lower to a higher number, "
            f"over at most {_LONGEST_RANGE} contacts."
        )
    return [Contact(first.shaft, n, first.width) for n in range(first.number, last.number + 1)]


def abbreviate_contacts(names: Iterable[str]) -> str:
    """Write contacts as ranges, the inverse of `expand_contacts`: ``"AR1-4, HL2"``."""
    runs: list[list[str]] = []
    previous: tuple[Contact, ...] = ()
    for name in sorted(names, key=channel_key):
        contacts = parse_channel(name)
        if len(previous) == 1 and contacts == (Contact(previous[0].shaft, previous[0].number + 1),):
            runs[-1][1:] = [f"{contacts[0].number:0{contacts[0].width}d}"]
        else:
            runs.append([name])
        previous = contacts
    return ", ".join("-".join(run) for run in runs)
