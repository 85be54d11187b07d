"""What each channel is: a contact, a pair, a scalp position or no brain signal."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..channels.names import Contact, abbreviate_contacts, bare_name, fold
from ..channels.types import BRAIN_TYPES, INTRACRANIAL_TYPES, auxiliary_type
from .scalp import MIDLINE, is_position, scalp_rows
from .spelling import Contacts

CONTACT = "contact"
PAIR = "pair"
SCALP = "scalp"
AUXILIARY = "auxiliary"
REPEAT = "repeat"
UNNUMBERED = "unnumbered"

REMEDY = "If that is wrong, correct it in a layout table (--layout)."

# Auxiliary inputs whose names no one would give to a shaft.
_NEVER_A_SHAFT = re.compile(r".*(?:ecg|ekg|emg|eog)|trig|aux|ainp|analog|event|chin|resp|ttl|mark")
#: Sensors come singly or in twos; this many numbered inputs could be an electrode.
_FEWEST_CONTACTS = 3
#: Spare inputs, references, and nasopharyngeal, sphenoidal and zygomatic leads of a scalp EEG.
_CAP_EXTRAS = ("x", "ref", "pg", "sp", "zy", "cb", "i")
#: A number that no row of a cap has. It stands for a padded one, since no cap has a C03.
_NO_POSITION = 0


def auxiliary_channels(
    channels: Mapping[str, Contacts], types: Mapping[str, str]
) -> dict[str, str]:
    """Return MNE's type for each channel that holds no brain signal."""
    by_name = {name: auxiliary_type(name) for name in channels}
    brain = {
        contacts
        for name, contacts in channels.items()
        if contacts and not by_name[name] and "$" not in name
    }
    shafts = {contact.shaft for contacts in brain for contact in contacts}
    found = {}
    for name, contacts in channels.items():
        stated = types.get(name, "eeg")  # the type that exporters give to everything
        guessed = by_name[name]
        if stated not in BRAIN_TYPES:
            found[name] = stated
        elif "$" in name and _is_reference_marker(contacts, brain):
            found[name] = "misc"
        elif stated == "eeg" and guessed:
            # SPO2 between SPO1 and SPO3 is a contact. Beside a contact SPO2, SpO2 is the oximeter.
            on_shaft = bool(contacts) and contacts[0].shaft in shafts and "+" not in name
            if not on_shaft:
                found[name] = guessed
    return found


def _is_reference_marker(contacts: Contacts, brain: set[Contacts]) -> bool:
    """Recognise Nihon Kohden's ``$A1`` and ``$A2``, which follow those inputs when renamed."""
    return contacts in brain or (len(contacts) == 1 and str(contacts[0]) in ("A1", "A2"))


def doubts_about_auxiliary(channels: Mapping[str, Contacts]) -> list[str]:
    """Name the auxiliary channels that are numbered as a shaft is."""
    inputs = defaultdict(list)
    for name, contacts in channels.items():
        if contacts and auxiliary_type(name) and not _NEVER_A_SHAFT.match(fold(contacts[0].shaft)):
            inputs[contacts[0].shaft].append(contacts)
    doubts = []
    for shaft, members in inputs.items():
        if len(members) >= _FEWEST_CONTACTS:
            names = {str(contact) for ends in members for contact in ends}
            doubts.append(
                f"{abbreviate_contacts(names)} are taken for auxiliary inputs and left out, "
                f"though {shaft} could be a shaft. {REMEDY}"
            )
    return doubts


def scalp_channels(
    channels: Mapping[str, Contacts], types: Mapping[str, str], recordings: Sequence[Sequence[str]]
) -> tuple[set[str], set[str]]:
    """Return the brain channels that are on the scalp, and those that could be either."""
    stated = {types.get(name, "eeg") for name in channels}
    if "eeg" in stated and stated.intersection(INTRACRANIAL_TYPES):  # the file tells them apart
        channels = {name: ends for name, ends in channels.items() if name not in types}
    places = {name: _places(name, contacts) for name, contacts in channels.items()}

    # Where C3 lies beside C03, only the unpadded names of the row C can be on the scalp.
    twins = {name for group in recordings for name in _beside_padded_twins(group, channels)}
    rows_with_twins = {fold(channels[name][0].shaft) for name in twins}
    numbers_by_row = defaultdict(set)
    for name, contacts in channels.items():
        for contact in contacts:
            row = fold(contact.shaft)
            if name in twins or row not in rows_with_twins:
                numbers_by_row[row].add(_NO_POSITION if _is_padded(contact) else contact.number)

    midline = {place for found in places.values() for place in found if place in MIDLINE}
    rows_on_scalp, doubtful_rows = scalp_rows(numbers_by_row, midline)
    scalp = set()
    doubtful = set()
    for name, found in places.items():
        fits_the_cap = bool(found) and set(found) <= rows_on_scalp | MIDLINE
        if fits_the_cap and (name in twins or rows_with_twins.isdisjoint(found)):
            scalp.add(name)
        if doubtful_rows.intersection(found):
            doubtful.add(name)
    if all(_joins_neighbours(channels[name]) for name in scalp):
        scalp = set()  # a lone C3-C4 is likelier what is left of a shaft than a scalp derivation
    return scalp, doubtful


def has_electrodes(channels: Mapping[str, Contacts], scalp: set[str]) -> bool:
    """Say whether brain channels include a shaft, and not only a cap and its usual extras."""
    shafts = defaultdict(set)
    for name, contacts in channels.items():
        if name in scalp:
            continue
        for contact in contacts:
            shafts[fold(contact.shaft)].add(contact.number)
    return any(
        len(numbers) >= _FEWEST_CONTACTS or shaft not in _CAP_EXTRAS
        for shaft, numbers in shafts.items()
    )


def _is_padded(contact: Contact) -> bool:
    """Say whether a contact's number is written with a leading zero."""
    return contact.width > len(str(contact.number))


def _joins_neighbours(contacts: Contacts) -> bool:
    if len(contacts) != 2:
        return False
    first, second = contacts
    return first.shaft == second.shaft and second.number == first.number + 1


def _places(name: str, contacts: Contacts) -> list[str]:
    """Return the midline position or the rows of a cap that a name could stand for."""
    first = fold(re.split("[-–]", bare_name(name))[0])
    if first in MIDLINE:
        return [first]
    if all(is_position(fold(contact.shaft), contact.number) for contact in contacts):
        return [fold(contact.shaft) for contact in contacts]
    return []


def _beside_padded_twins(names: Sequence[str], channels: Mapping[str, Contacts]) -> set[str]:
    """Return names such as ``C3`` in a recording that also has a ``C03``."""
    single = {name: channels[name][0] for name in names if len(channels.get(name, ())) == 1}
    padded = {contact for contact in single.values() if _is_padded(contact)}
    return {name for name, contact in single.items() if contact.width == 1 and contact in padded}
