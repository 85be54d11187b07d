"""Placing and correcting a case's contacts, with the signs of a slip. No Qt."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..core.channels.labels import layout_with
from ..core.errors import HFOError, listing, warn
from ..core.layout import Layout
from ..dsp.array_types import FloatArray
from ..imaging.bids_electrodes import write_electrodes
from ..imaging.contact_row import DOUBTFUL, ON_METAL
from ..imaging.electrodes import shafts_of
from ..imaging.hemispheres import Midplane
from ..imaging.placement import place_contacts, snap_contact
from ..imaging.registration import apply_transform, move_volume, read_transform
from ..imaging.shaft_checks import warn_of_exchanged_ends, warn_of_wrong_sides
from .case import Case

BY_HAND = "by hand"
_COLUMNS = ["x", "y", "z", "placement"]
_SAME_CONTACT = 1.0  # mm; no two contacts have their centres this close


class ContactEditor:
    """A draft of a case's contacts, in the MRI's scanner RAS. The case itself is not changed."""

    def __init__(self, case: Case) -> None:
        self.case = case
        #: The file that the contacts came from, whose other columns are kept on saving.
        self.source = _file_of(case.sources.get("electrodes"))
        places = pd.DataFrame() if case.electrodes is None else case.electrodes
        #: The draft after each change. The first is what was loaded.
        self._history = [places.reindex(columns=_COLUMNS).astype({"placement": object})]
        self._saved = self.table
        self._loaded_on_ct = case.electrodes_on == "ct"
        self._loaded_on_mri = case.electrodes is not None and not self._loaded_on_ct
        #: What the case was last given, or had: any other source of contacts is the user's.
        self._known_sources = [case.sources.get("electrodes")]

    @property
    def table(self) -> pd.DataFrame:
        """``x``, ``y``, ``z``, and ``placement`` for the contacts that were placed here."""
        return self._history[-1]

    @property
    def judged(self) -> pd.DataFrame:
        """The `table`, in which contacts are doubtful for as long as they lie on another shaft."""
        table = self.table.copy()
        coinciding = [name for pair in self._coinciding() for name in pair]
        table.loc[table.index.isin(coinciding), "placement"] = DOUBTFUL
        return table

    @property
    def edited(self) -> pd.DataFrame:
        """The rows of the contacts that were placed or moved here."""
        return self.judged[self.table["placement"].notna()]

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back."""
        return len(self._history) > 1

    @property
    def unsaved(self) -> bool:
        """Whether the draft differs from what was loaded or last saved."""
        return not self.table.equals(self._saved)

    @property
    def unsaved_rows(self) -> pd.DataFrame:
        """The contacts that were placed, moved or left without a place since the last save."""
        table = self.table
        saved = self._saved.reindex(table.index)
        is_changed = table[list("xyz")].ne(saved[list("xyz")]).any(axis=1)
        is_placed = table["placement"].notna() & is_changed
        is_removed = table["x"].isna() & saved["x"].notna()
        return table[is_placed | is_removed]

    @property
    def obstacle(self) -> str:
        """Why contacts cannot be placed in this case, or nothing."""
        template = self.case.template
        if not template:
            return ""
        return (
            f"Contacts cannot be placed on the {template}, which is not this patient's brain. "
            "Open the case with the patient's own MRI or CT."
        )

    @property
    def ct(self) -> Any:
        """The CT's own voxels, which the viewer may have resampled, in the MRI's frame."""
        if "ct" not in self.case.sources:
            raise HFOError("Snapping needs a CT. Load one under Images.")
        return move_volume(self.case.sources["ct"], ct_to_mri(self.case))

    def counts(self) -> dict[str, int]:
        """Return the highest contact number on each shaft of the recording and of the table."""
        layout = layout_with(self.table.index, self.case.layout)
        return {shaft: contacts[-1].number for shaft, contacts in layout.shafts.items()}

    def contacts_of(self, shaft: str) -> list[str]:
        """Return a shaft's contacts that are in the draft, in order."""
        layout = self._layout()
        shafts = shafts_of(self.table.index, layout)
        return shafts.get(layout.find_shaft(shaft) or shaft, [])

    def place(
        self, shaft: str, first: FloatArray, last: FloatArray, count: int, *, snap: bool
    ) -> None:
        """Place a shaft, in place of its earlier contacts."""
        self._check_allowed()
        placed = place_contacts(shaft, first, last, count, ct=self.ct if snap else None)
        placed = self._respelled(placed)
        if not snap:  # with snapping, place_contacts has checked the ends on the CT
            self._check_ends(placed)
        warn_of_leap(shaft, self.table, placed, self._midplane())
        table = self._with_rows(placed)
        # Contacts beyond the new count would stay behind, where the shaft no longer is.
        beyond = table.loc[self.contacts_of(shaft)].drop(placed.index, errors="ignore")
        if len(left_over := beyond.dropna(subset="x").index):
            table.loc[left_over] = np.nan
            warn(f"{listing(left_over)} are not among these {count} contacts, and have no place.")
        self._record(table)

    def move(self, contact: str, point: FloatArray, *, snap: bool) -> None:
        """Put one contact at a point, or on the metal next to it."""
        self._check_allowed()
        if snap:
            point = snap_contact(point, self.ct)
        shafts = shafts_of(self.table.index, self._layout()).values()
        own_shaft = next((names for names in shafts if contact in names), [])
        others = self.table.loc[own_shaft, list("xyz")].drop(contact, errors="ignore").astype(float)
        distances = pd.Series(np.linalg.norm(others - point, axis=1), others.index)
        if distances.min() < _SAME_CONTACT:
            raise HFOError(f"That is the place of {distances.idxmin()}. Move that contact first.")
        table = self.table.copy()
        table.loc[contact] = [*point, ON_METAL if snap else BY_HAND]
        warn_of_leap(contact, self.table, table.loc[[contact]], self._midplane())
        self._record(table)

    def restore(self, rows: pd.DataFrame) -> None:
        """Take over the `unsaved_rows` of an earlier editor, as one change."""
        self._check_allowed()
        self._record(self._with_rows(self._respelled(rows)))
        placed = rows.dropna(subset="x")
        for names in shafts_of(placed.index, self._layout()).values():
            self._check_ends(placed.loc[names])

    def undo(self) -> None:
        """Take back the last change."""
        if self.can_undo:
            self._history.pop()

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the draft, and a row for each of the recording's contacts that has no place."""
        self._check_allowed()
        layout = self._layout()
        recorded = self.case.layout.shafts.values() if self.case.layout else []
        contacts = [str(contact) for shaft in recorded for contact in shaft]
        present = {layout.key(name) for name in self.table.index}
        missing = [name for name in contacts if layout.key(name) not in present]
        table = self.table.reindex([*self.table.index, *missing])
        # A contact that was only loaded keeps what its own file says of its placement.
        table["placement"] = self.edited["placement"]
        # MNE-BIDS matches contacts to channels by their exact names.
        channels = self.case.layout.names if self.case.layout else []
        spellings = {layout.key(name): name for name in channels}
        table = table.rename(lambda name: spellings.get(layout.key(name), name))
        if self.edited.empty:
            table = table.drop(columns="placement")
        source = self.source if self.source and self.source.is_file() else None
        written = write_electrodes(
            table, path, image=self._image(), source=source, overwrite=overwrite
        )
        self._saved = self.table
        self._warn_of_slips()
        return written

    def for_loading(self) -> tuple[Case, dict[str, Any]]:
        """Return a copy of the case, and the arguments of its ``load`` that give it the draft."""
        places = self.table[list("xyz")].astype(float).rename_axis("contact")
        places.attrs["frame"] = "scanner"
        image = self._image()
        places.attrs["image"] = image
        self._known_sources = [self.case.sources.get("electrodes"), places]
        # The draft is already in the frame that is shown, whatever the loaded table was in.
        case = self.case.without_frame()
        return case, {"electrodes": places, "electrodes_on": image or "mri"}

    def follow(self, case: Case) -> bool:
        """Go on with a case that was loaded anew. Return False if the draft does not belong to it.

        Contacts that were found on the CT move with it when its registration changes.
        """
        before = self.case.sources
        after = case.sources
        same_images = all(before[n] is after.get(n) for n in ("ct", "mri") if n in before)
        same_contacts = any(after.get("electrodes") is known for known in self._known_sources)
        is_own = len(self._known_sources) > 1 and after.get("electrodes") is self._known_sources[1]
        same_reading = all(before.get(n) == after.get(n) for n in ("frame", "electrodes_on"))
        is_unchanged = self.can_undo and same_contacts and same_reading
        if not (same_images and (is_own or is_unchanged)):
            return False
        change = ct_to_mri(case) @ np.linalg.inv(ct_to_mri(self.case))
        if not np.allclose(change, np.eye(4)):
            self._history = [self._moved(table, change) for table in self._history]
        self.case = case
        return True

    def _record(self, table: pd.DataFrame) -> None:
        self._history.append(table)
        self._warn_of_slips()

    def _warn_of_slips(self) -> None:
        warn_of_wrong_sides(self.table, self._midplane(), self.case.layout)
        warn_of_coinciding(self._coinciding())

    def _check_ends(self, shaft: pd.DataFrame) -> None:
        head = self.case.ct or self.case.mri
        if head is not None and len(shaft) > 1:
            places = shaft[list("xyz")].to_numpy(float)
            warn_of_exchanged_ends(list(shaft.index), places[0], places[-1], head.image)

    def _coinciding(self) -> list[tuple[str, str]]:
        return coinciding_pairs(self.table, shafts_of(self.table.index, self._layout()))

    def _midplane(self) -> Midplane | None:
        """Return the plane between the hemispheres, if the case has a brain to find it from."""
        return None if self.case.surface is None else self.case.midplane

    def _respelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows under the names that the draft already has for the same contacts."""
        key = layout_with(rows.index, self._layout()).key
        spellings = {key(name): name for name in self.table.index}
        return rows.set_axis([spellings.get(key(name), name) for name in rows.index])

    def _with_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = self.table.reindex(self.table.index.union(rows.index, sort=False))
        table.loc[rows.index] = rows
        return table

    def _moved(self, table: pd.DataFrame, change: FloatArray) -> pd.DataFrame:
        on_ct = table["placement"].notna() | self._loaded_on_ct
        moved = table.copy()
        moved.loc[on_ct] = apply_transform(table[on_ct].astype(dict.fromkeys("xyz", float)), change)
        return moved

    def _image(self) -> str | None:
        """Return the image whose frame the draft is in, or None if that cannot be told."""
        sources = self.case.sources
        if "transform" in sources:
            return "mri"
        if "ct" not in sources:
            return self.case.electrodes_on or "mri"
        # The CT is shown as it is stored, so what was placed on it is in its own frame.
        if self._loaded_on_ct:
            return "ct"
        return None if self._loaded_on_mri or "mri" in sources else "ct"

    def _layout(self) -> Layout:
        return layout_with(self.table.index, self.case.layout)

    def _check_allowed(self) -> None:
        if self.obstacle:
            raise HFOError(self.obstacle)


def ct_to_mri(case: Case) -> FloatArray:
    """Return the transform by which a case's CT is shown."""
    return read_transform(case.sources.get("transform", np.eye(4)))


def _file_of(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


_COINCIDING = 2.0  # mm; a contact is about this long, and a click may be this far off
_FAR = 10.0  # mm; about two gaps between contacts, which is more than a correction
_ON_MIDPLANE = 2.0  # mm; the plane is an estimate, so a nearer place has no sure side


def coinciding_pairs(
    table: pd.DataFrame, shafts: Mapping[str, Sequence[str]]
) -> list[tuple[str, str]]:
    """Return the contacts of two shafts that lie on each other, if one has a ``placement``."""
    places = _places(table)
    shaft_of = {name: shaft for shaft, names in shafts.items() for name in names}
    is_placed = table["placement"].notna()
    pairs = []
    for rows in sorted(KDTree(places.to_numpy()).query_pairs(_COINCIDING)):
        one, other = places.index[list(rows)]
        if shaft_of[one] != shaft_of[other] and (is_placed[one] or is_placed[other]):
            pairs.append((one, other))
    return pairs


def warn_of_coinciding(pairs: Sequence[tuple[str, str]]) -> None:
    """Name the contacts that lie on each other, if there are any."""
    if pairs:
        named = listing(f"{one} and {other}" for one, other in pairs)
        warn(
            f"Contacts of two shafts lie within {_COINCIDING:g} mm of each other, and are "
            f"doubtful: {named}. Check the shaft's name, and undo or place it again."
        )


def warn_of_leap(
    name: str, before: pd.DataFrame, after: pd.DataFrame, midplane: Midplane | None
) -> None:
    """Warn if a shaft or a contact is now far from its earlier place, or across the midplane."""
    earlier = _places(before)
    both = earlier.index.intersection(after.index)
    if both.empty:
        return
    old = earlier.loc[both].to_numpy()
    new = _places(after).loc[both].to_numpy()
    distance = np.linalg.norm(new - old, axis=1).mean()
    change_of_side = ""
    if midplane is not None:
        old_offset = midplane.offset(old).mean()
        new_offset = midplane.offset(new).mean()
        are_sure = min(abs(old_offset), abs(new_offset)) > _ON_MIDPLANE
        if are_sure and old_offset * new_offset < 0:
            sides = "left to the right" if old_offset < 0 else "right to the left"
            change_of_side = f", from the {sides} hemisphere"
    if change_of_side or distance > _FAR:
        warn(
            f"{name} had a place, and has moved by {distance:.0f} mm{change_of_side}. "
            "If you did not mean that, undo it."
        )


def _places(table: pd.DataFrame) -> pd.DataFrame:
    return table[list("xyz")].astype(float).dropna()
