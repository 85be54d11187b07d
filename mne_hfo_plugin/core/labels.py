"""Finding the channels that the clinic's contact labels refer to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from .errors import HFOError, listing, suggest
from .names import Contact, bare_name, parse_channel, parse_channels
from .patient import CONTACT_SETS, Patient


def check_labels(patient: Patient, channels: Sequence[str]) -> None:
    """Raise `HFOError` if a label of the patient is no contact of these channels."""
    contacts = ChannelContacts(channels)
    for name in CONTACT_SETS:
        contacts.check(getattr(patient, name), name.replace("soz", "SOZ"))


class ChannelContacts:
    """The contacts behind a list of channels, looked up by any spelling of their names."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._contacts = {
            channel: contacts or (Contact(bare_name(channel), -1),)
            for channel, contacts in parse_channels(channels).items()
        }
        self._folded: dict[tuple[str, int], set[Contact]] = defaultdict(set)
        for contacts in self._contacts.values():
            for contact in contacts:
                self._folded[contact.shaft.casefold(), contact.number].add(contact)

    def find(self, name: str) -> Contact | None:
        """Return the contact of this name. Letter case counts only where it tells two apart."""
        wanted = (parse_channel(name) or (Contact(bare_name(name), -1),))[0]
        found = self._folded.get((wanted.shaft.casefold(), wanted.number), set())
        if wanted in found:
            return wanted
        return next(iter(found)) if len(found) == 1 else None

    def check(self, names: Iterable[str], what: str) -> None:
        """Raise `HFOError` if any of the names is no contact of these channels."""
        unknown = sorted(name for name in names if self.find(name) is None)
        if unknown:
            known = [
                str(contact) if contact.number >= 0 else contact.shaft
                for contacts in self._contacts.values()
                for contact in contacts
            ]
            raise HFOError(
                f"The {what} contacts {listing(unknown)} match no contact of the recording."
                f"{suggest(unknown[0], known)}"
            )

    def unknown_shafts(self, names: Iterable[str]) -> list[str]:
        """Return the contacts whose shaft is in none of these channels."""
        shafts = {shaft for shaft, _ in self._folded}
        return sorted(
            n
            for n in names
            if self.find(n) is None
            and not any(c.shaft.casefold() in shafts for c in parse_channel(n))
        )

    def channels_with(self, names: Iterable[str], *, both: bool = False) -> set[str]:
        """Return the channels with either of their contacts among `names`, or with both."""
        wanted = {self.find(name) for name in names}
        rule = all if both else any
        return {
            channel
            for channel, contacts in self._contacts.items()
            if rule(contact in wanted for contact in contacts)
        }
