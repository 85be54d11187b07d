"""The parser of single contact and channel names. `layout` resolves a patient's as a set.

A *contact* is a shaft (or strip, or grid) and a number: ``AHR3``. A *channel* is one contact
against a common reference, or a pair of contacts: ``AHR3-AHR4``, also written ``AHR3-4``.
"""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ...former_paths import keep_former_name
from ..errors import HFOError

keep_former_name(__name__, "parse_channels", home="core.layout.spelling")

#: Stands for the number of a channel that has none, such as ``Cz``, and sorts before any other.
NO_NUMBER = -1

# What exporters put before a name, as in ``EEG LG10``, and after it, as in ``LG10-Ref``.
_PREFIX = re.compile(r"^(?:(?:i|s|)eeg|ecog|pol)[\s_:]+", re.IGNORECASE)
_REFERENCE = re.compile(r"\s*[-–_]\s*(?:ref\d*|avg?|avr|car|org|gnd|com|le)$", re.IGNORECASE)
_REPEAT = re.compile(r"#\d+$")
# A shaft, which may be unnamed, and a number: ``AHR3``, ``LG 10``, ``07``.
_CONTACT = re.compile(r"(|.*?[^0-9\s_-])[\s_-]*([0-9]{1,6})")
# A contact of a shaft whose name ends in a number: ``LA_1_2``, ``RAF1-2``.
_NUMBERED = re.compile(r"([^-–]*?[0-9]|[^0-9]*[0-9]+)\s*([-–_\s])\s*([0-9]{1,6})")
# A pair with an underscore for its dash: ``LA1_LA2``.
_JOINED_PAIR = re.compile(r"([^0-9]+)([0-9]{1,6})_\1([0-9]{1,6})")
# A dash after a number, which parts the ends of a pair or of a range.
_DASH = re.compile(r"(?<=[0-9])\s*[-–]\s*")
_PRIMES = str.maketrans(dict.fromkeys("’‘′´`", "'"))
# The ways to type a range: ``1-4`` with any dash, ``1 to 4``, ``1..4`` and ``1:4``.
_RANGE_SIGN = re.compile(r"(?<=[0-9])\s*(?:\bto\b|\.\.+|:|[-‐‑‒–—−])\s*(?=\S)")
_LIST_SEPARATOR = re.compile(r"[,;|/&+\n\r\t]|\s+and\s+|(?<=[0-9])\s+")
_AROUND_A_TERM = ' .[]()"\xa0'
#: A range of more contacts than this is taken for a typing error.
_LONGEST_RANGE = 1024
# A range whose end has more digits than a contact, and would be taken for a reference's name.
_ENDLESS_RANGE = re.compile(r"[0-9]\s*[-–][^0-9]*[0-9]{7,}$")
# What may follow a contact and a dash without being a contact: the scalp's midline, as a reference.
_MIDLINE = re.compile(r"(?:n|fp|af|f|fc|c|cp|p|po|o|i)z", re.IGNORECASE)
# A remark in brackets after a number, as in ``A1-3 (4)``, or the open end of ``A5+``.
_AFTERTHOUGHT = re.compile(r"[0-9][\s,;]*[(\[]|[0-9]\s*\+\s*(?:$|[,;])")
_DOUBT_MARKS = "?*!†‡~"
_RANGE_ENDS = re.compile(r"(?P<first>\d{1,9})\s*-\D*(?P<last>\d{1,9})$")


@dataclass(frozen=True, order=True)
class Contact:
    """One contact of an electrode. ``Gr06`` equals ``Gr 6``, but each prints its own digits."""

    shaft: str
    number: int
    width: int = field(default=1, compare=False)
    separator: str = field(default="", compare=False, repr=False)  # after a shaft such as RAF1

    def __str__(self) -> str:
        return f"{self.shaft}{self.separator}{self.number:0{self.width}d}"


def bare_name(label: str) -> str:
    """Strip what exporters put around a name: ``EEG LG 10-Ref`` becomes ``LG 10``."""
    name = _PREFIX.sub("", label.translate(_PRIMES).strip()).lstrip("$")
    return _REFERENCE.sub("", name).strip()


def fold(name: str) -> str:
    """Reduce a name to what all its spellings share: no case, spaces or separators."""
    # A separator between two numbers stays, or LA_1_1 would equal LA11.
    marked = re.sub(r"(?<=[0-9])[\s_–-]+(?=[0-9])", "/", bare_name(name))
    return re.sub(r"[\s_–-]", "", marked).casefold()


def repeated_label(label: str, occurrence: int) -> str:
    """Name the second or a later channel that a file gives the same label."""
    return f"{label}#{occurrence}"


def is_repeat(label: str) -> bool:
    """Say whether `repeated_label` made this name."""
    return _REPEAT.search(label) is not None


def _contact(text: str) -> Contact | None:
    """Read one contact, or return None if the text is not one."""
    match = _CONTACT.fullmatch(text.strip())
    if match is not None:
        shaft, digits = match.groups()
        if not _DASH.search(shaft) and not shaft.startswith(("-", "–")):
            return Contact("".join(shaft.split()), int(digits), width=len(digits))
    if _DASH.search(text):
        return None
    return _numbered_contact(text)


def _numbered_contact(text: str) -> Contact | None:
    """Read a contact of a shaft whose name ends in a number, or return None."""
    match = _NUMBERED.fullmatch(text.strip())
    if match is None:
        return None
    shaft, sign, digits = match.groups()
    separator = "-" if sign in "-–" else "_"
    return Contact("".join(shaft.split()), int(digits), len(digits), separator)


def _dashed_ends(parts: Sequence[str]) -> tuple[Contact, ...]:
    """Read ``RAF1-1-3`` or ``RAF1-1-RAF1-3``, given the parts between the dashes."""
    first = _numbered_contact("-".join(parts[:2]))
    if first is None or not any(map(str.isalpha, first.shaft)):
        return ()
    rest = "-".join(parts[2:])
    last = _numbered_contact(f"{first.shaft}-{rest}" if rest.isdigit() else rest)
    return () if last is None else (first, last)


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
    name = bare_name(label)
    joined = _JOINED_PAIR.fullmatch(name)
    if joined:
        shaft, first_digits, last_digits = joined.groups()
        name = f"{shaft}{first_digits}-{last_digits}"
    texts = [bare_name(part) for part in _DASH.split(name)]
    if len(texts) > 2:
        return _dashed_ends(texts)
    first = _contact(texts[0])
    last = _contact(texts[-1])
    if first is None:
        return ()
    if last is None or len(texts) == 1:  # "A1-Cz" is A1 against a scalp reference
        return (first,)
    return first, _continuing(first, last)


def _continuing(before: Contact | None, contact: Contact) -> Contact:
    """Put a bare number on the shaft of the contact before it, as the 4 of ``AHR3-4``."""
    if before is None or contact.shaft:
        return contact
    return replace(before, number=contact.number, width=contact.width)


def channel_key(label: str) -> tuple[tuple[str, int], ...]:
    """Return a key that is equal for spellings of one channel, and sorts ``A2`` before ``A10``."""
    contacts = parse_channel(label)
    return tuple((contact.shaft, contact.number) for contact in contacts) or ((label, NO_NUMBER),)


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
        check_understood(item)
        before = None
        for term in split_terms(item):
            found = expand_term(term, before)
            before = found[-1] if found else None
            names.update([str(contact) for contact in found] or [bare_name(term)])
    return names


def split_terms(text: str) -> list[str]:
    """Split a typed list into its contacts and ranges."""
    with_dashes = _RANGE_SIGN.sub("-", text)
    terms = [term.strip(_AROUND_A_TERM) for term in _LIST_SEPARATOR.split(with_dashes)]
    return [term for term in terms if term]


def unread_end(name: str) -> str | None:
    """Return what `parse_channel` passes over after a contact and a dash: ``4?`` of ``B1-4?``."""
    parts = _DASH.split(bare_name(name))
    if len(parts) != 2 or len(parse_channel(name)) != 1 or _MIDLINE.fullmatch(parts[1]):
        return None
    return parts[1]


def check_understood(text: str, channels: Container[str] = ()) -> None:
    """Raise `HFOError` if a typed list says more than which contacts, as ``B1-4?`` does.

    The name of one of the `channels` may hold anything, such as the reference in ``LA1-WM``.
    """
    if unclear := unclear_parts(text, channels):
        raise HFOError(
            f"What is meant by {unclear[0]!r}? Write only the contacts that count, such as "
            "'AR1-4, AR7', without marks or remarks."
        )


def unclear_parts(text: str, channels: Container[str] = ()) -> list[str]:
    """Return the parts of a typed list that `check_understood` refuses."""
    if text in channels:
        return []
    if _AFTERTHOUGHT.search(text):
        return [text]
    return [term for term in split_terms(text) if term not in channels and _is_unclear(term)]


def _is_unclear(term: str) -> bool:
    is_doubted = term != term.strip(_DOUBT_MARKS)
    # An endless range gets a message of its own.
    return is_doubted or (unread_end(term) is not None and not is_endless_range(term))


def count_in_ranges(text: str) -> int:
    """Estimate how many contacts the ranges of a typed list add, without spelling them out."""
    ends = [_RANGE_ENDS.search(term) for term in split_terms(text)]
    lengths = [int(found["last"]) - int(found["first"]) for found in ends if found]
    return sum(length for length in lengths if 0 < length < _LONGEST_RANGE)


def expand_term(
    term: str,
    before: Contact | None,
    parse: Callable[[str], tuple[Contact, ...]] = parse_channel,
) -> list[Contact]:
    """Return the contacts of one name or range. A bare number is on the shaft of `before`."""
    ends = [_continuing(before, end) for end in parse(term)]
    if not ends and _DASH.search(bare_name(term)):
        raise HFOError(f"Cannot read the contacts {term!r}. Write ranges like 'AR1-4, AR7'.")
    if is_endless_range(term):
        raise _unlikely_range(term)
    if len(ends) < 2:
        return ends
    first, last = ends
    if first.shaft.casefold() != last.shaft.casefold():
        raise HFOError(f"The range {term!r} runs over two shafts. Give each shaft its own range.")
    if not 0 <= last.number - first.number < _LONGEST_RANGE:
        raise _unlikely_range(term)
    return [replace(first, number=n) for n in range(first.number, last.number + 1)]


def is_endless_range(term: str) -> bool:
    """Say whether a term is like ``A1-999999999``."""
    return _ENDLESS_RANGE.search(bare_name(term)) is not None


def _unlikely_range(term: str) -> HFOError:
    return HFOError(
        f"The range {term!r} must run from a lower to a higher number, "
        f"over at most {_LONGEST_RANGE} contacts."
    )


def abbreviate_contacts(names: Iterable[str | Contact]) -> str:
    """Write contacts as ranges, the inverse of `expand_contacts`: ``"AR1-4, HL2"``."""
    parsed: dict[str, tuple[Contact, ...]] = {}
    for name in names:
        parsed[str(name)] = (name,) if isinstance(name, Contact) else parse_channel(name)
    in_order = sorted(parsed, key=lambda name: parsed[name] or (Contact(name, NO_NUMBER),))

    runs: list[list[str]] = []
    for name in in_order:
        if runs and _is_next_contact(parsed[runs[-1][-1]], parsed[name]):
            runs[-1].append(name)
        else:
            runs.append([name])

    ranges = []
    for run in runs:
        if len(run) == 1:
            ranges.append(run[0])
        else:
            (last,) = parsed[run[-1]]
            ranges.append(f"{run[0]}-{last.number:0{last.width}d}")
    return ", ".join(ranges)


def _is_next_contact(earlier: tuple[Contact, ...], later: tuple[Contact, ...]) -> bool:
    """Say whether two channels are single contacts, the later one next on the same shaft."""
    return len(earlier) == 1 and later == (Contact(earlier[0].shaft, earlier[0].number + 1),)
