"""Which contacts are neighbours."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..core.channels.names import Contact
from ..core.checks import check_number
from ..core.errors import ParameterError, suggest, warn
from ..core.layout import CONTACT, PAIR, REPEAT, SCALP, Layout

#: A step between contacts this many times the shaft's usual one ends a row of a grid.
_ROW_END = 2.0
#: Fewer steps between contacts than this do not show which is the usual one.
_FEWEST_STEPS = 3
_REASONS = {SCALP: "a scalp position", REPEAT: "a repeated label", PAIR: "a pair already"}

Link = tuple[Contact, Contact]


def check_grids(grids: Any) -> None:
    """Check a montage's argument `grids`."""
    if grids is not None and not isinstance(grids, Mapping):
        raise ParameterError(f"grids must be a dict such as {{'G': 8}}; got {grids!r}.")
    for shaft, row in (grids or {}).items():
        check_number(f"The row of grid {shaft}", row, at_least=2, whole=True)


def positions_of(raw: mne.io.BaseRaw) -> dict[str, ArrayLike]:
    """Return the coordinates of the channels that have them."""
    return {
        channel["ch_name"]: channel["loc"][:3]
        for channel in raw.info["chs"]
        if np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any()
    }


class Neighbours:
    """The contacts of a recording that lie next to each other.

    Parameters
    ----------
    labels : list of str
        The brain channels of a recording, in any order.
    layout : Layout
        What the labels are.
    grids : dict or None
        The contacts in a row, for each shaft that is a grid. It adds to the layout's.
    positions : dict or None
        The coordinates of the labels that have them, in any unit.

    Attributes
    ----------
    labels : dict
        The label of each contact.
    reasons : dict
        Why each other label is no contact.
    """

    def __init__(
        self,
        labels: Sequence[str],
        layout: Layout,
        grids: Mapping[str, int] | None = None,
        positions: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._given = labels
        self._layout = layout
        self._positions = positions or {}
        self.labels: dict[Contact, str] = {}
        self.reasons: dict[str, str] = {}
        for label in sorted(labels, key=lambda label: ("$" in label, label)):
            role = layout.role(label)
            if role != CONTACT:
                self.reasons[label] = _REASONS.get(role, "no contact number")
            elif (first := self.labels.setdefault(layout.contacts(label)[0], label)) != label:
                self.reasons[label] = f"the same contact as {first}"
        self._shafts: dict[str, list[Contact]] = defaultdict(list)
        for contact in sorted(self.labels):
            self._shafts[contact.shaft].append(contact)
        self._rows = dict(layout.grids)
        for text, row in (grids or {}).items():
            shaft = layout.find_shaft(str(text))
            if shaft is None:
                hint = suggest(str(text), layout.shafts)
                raise ParameterError(f"grids names {text!r}, which is no shaft.{hint}")
            self._rows[shaft] = row

    def along_rows(self) -> list[Link]:
        """Return each contact with the next on its shaft, or in its row of a grid."""
        links = []
        for shaft, contacts in self._shafts.items():
            ends = self._row_ends(shaft)
            links += [(a, b) for a, b in _consecutive(contacts) if a not in ends]
        return links

    def across_rows(self) -> list[Link]:
        """Return each contact of a grid with the one at its place in the next row."""
        links = []
        for shaft, contacts in self._shafts.items():
            if row := self._rows.get(shaft) or self._measured_row(shaft):
                numbered = {contact.number: contact for contact in contacts}
                links += [
                    (a, numbered[n + row]) for n, a in numbered.items() if n + row in numbered
                ]
        return links

    def grid_warnings(self) -> list[str]:
        """Return a warning for each likely grid whose rows neither user nor coordinates give."""
        texts = []
        for shaft in self._layout.likely_grids():
            contacts = self._shafts.get(shaft, [])
            unplaced = any(self.labels[contact] not in self._positions for contact in contacts)
            if unplaced and shaft not in self._rows:
                texts.append(self._layout.grid_warning(shaft))
        return texts

    def warn_of_grids(self) -> None:
        """Give the `grid_warnings`."""
        for text in self.grid_warnings():
            warn(text)

    def pairs(self) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
        """Return the labels of each bipolar channel, and why each other label is in none.

        A channel that is a pair already has one label.
        """
        layout = self._layout
        ready = [label for label in self._given if layout.role(label) == PAIR]
        channels: dict[str, tuple[str, ...]] = {label: (label,) for label in ready}
        existing = {layout.contacts(label) for label in ready}
        for a, b in self.along_rows():
            if (a, b) not in existing:
                channels[f"{a}-{b}"] = (self.labels[a], self.labels[b])
        place = {label: number for number, label in enumerate(self._given)}
        shaft_place = {
            shaft: min(place[self.labels[contact]] for contact in contacts)
            for shaft, contacts in self._shafts.items()
        }

        def order(name: str) -> tuple[int, int]:
            if name in ready:
                return place[name], 0
            first = layout.contacts(channels[name][0])[0]
            return shaft_place[first.shaft], first.number

        used = {label for labels in channels.values() for label in labels}
        left_out = {
            label: f"in no bipolar pair: {self.reasons.get(label, 'no neighbouring contact')}"
            for label in self._given
            if label not in used
        }
        return {name: channels[name] for name in sorted(channels, key=order)}, left_out

    def _count_to(self, contact: Contact) -> int:
        """Return a contact's number as if its shaft were numbered from 1."""
        whole_shaft = self._layout.shafts.get(contact.shaft, self._shafts[contact.shaft])
        return contact.number + (whole_shaft[0].number == 0)

    def _row_ends(self, shaft: str) -> set[Contact]:
        contacts = self._shafts[shaft]
        if row := self._rows.get(shaft):
            return {contact for contact in contacts if self._count_to(contact) % row == 0}
        places = {
            contact: self._positions[self.labels[contact]]
            for contact in contacts
            if self.labels[contact] in self._positions
        }
        steps = {
            a: float(np.linalg.norm(np.subtract(places[a], places[b])))
            for a, b in _consecutive(list(places))
        }
        usual = np.median(list(steps.values())) if len(steps) >= _FEWEST_STEPS else 0
        return {contact for contact, step in steps.items() if usual and step > _ROW_END * usual}

    def _measured_row(self, shaft: str) -> int | None:
        """Return the row length that coordinates show: each row starts beside the one before."""
        ends = [self._count_to(contact) for contact in self._row_ends(shaft)]
        row = int(np.gcd.reduce(ends)) if ends else 0
        places = {
            contact.number: np.asarray(self._positions[self.labels[contact]])
            for contact in self._shafts[shaft]
            if self.labels[contact] in self._positions
        }

        def spacing(step: int) -> float:
            gaps = [places[n + step] - place for n, place in places.items() if n + step in places]
            return float(np.median(np.linalg.norm(gaps, axis=1))) if gaps else np.inf

        return row if row > 1 and spacing(row) < _ROW_END * spacing(1) else None


def find_pairs(labels: Sequence[str]) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    """Return `Neighbours.pairs` for channels of which only the names are known."""
    return Neighbours(labels, Layout.of(labels)).pairs()


def _consecutive(contacts: Sequence[Contact]) -> list[Link]:
    return [(a, b) for a, b in pairwise(contacts) if b.number == a.number + 1]
