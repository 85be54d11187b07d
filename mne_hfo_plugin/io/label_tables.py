"""SOZ, resection, exclusions and outcome from one table, with a row a contact or a patient."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import HFOError, ReadError, listing, suggest, warn
from ..core.names import bare_name, expand_contacts, parse_channels
from ..core.patient import CONTACT_SETS
from . import outcomes
from .tables import Table, key, read_table


def _spellings(*words: str) -> tuple[str, ...]:
    ends = ("", "contacts", "contact", "channels", "electrodes", "zone", "area")
    return tuple(
        f"{start}{word}{end}" for start in ("", "is", "in") for end in ends for word in words
    )


_ALIASES = {
    "patient": (
        "participantid",
        "patientid",
        "subjectid",
        "participant",
        "patient",
        "subject",
        "pseudonym",
        "id",
    ),
    "contact": (
        "contact",
        "contacts",
        "contactname",
        "channel",
        "channels",
        "channelname",
        "name",
        "electrode",
        "electrodename",
        "label",
    ),
    "shaft": ("shaft", "electrode", "lead"),
    "soz": _spellings("soz", "seizureonset", "onset"),
    "resected": _spellings("resected", "resection", "rz", "resect", "removed", "ablated"),
    "excluded": _spellings("excluded", "exclude", "exclusion", "eloquent", "bad"),
    "notes": ("statusdescription",),
    **outcomes.ALIASES,
}
_NEEDS = "a column contact or participant_id, and any of soz, resected, excluded and ilae"
_NOTES = {"soz": "soz", "resect": "resected", "resected": "resected"}
_NOTHING = ("none", "no", "nil", "not operated", "no surgery", "no resection")


@dataclass
class Labels:
    """What tables say of one patient. `denied` holds the contacts that a table says no to."""

    sets: dict[str, set[str]] = field(default_factory=lambda: {n: set() for n in CONTACT_SETS})
    denied: dict[str, set[str]] = field(default_factory=lambda: {n: set() for n in CONTACT_SETS})
    outcome: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Labels") -> None:
        """Take in what another table says."""
        for name in CONTACT_SETS:
            self.sets[name] |= other.sets[name]
            self.denied[name] |= other.denied[name]
        self.outcome = other.outcome or self.outcome


def read_label_table(
    path: Path, *, sheet: str | None = None, bids: bool = False
) -> dict[str | None, Labels]:
    """Return the labels of each patient in a table, under None if it names no patient.

    A table typed by hand must hold some label, whereas one of a `bids` data set need not.
    """
    table = read_table(path, _ALIASES, _NEEDS, sheet=sheet)
    columns = [name for name in CONTACT_SETS if name in table]
    if not bids:
        _check_headers(table, columns)
    cells = [text for name in columns for text in table[name] if text]
    lists = [outcomes.parse_flag(text) is None and any(map(str.isdigit, text)) for text in cells]
    by_contact = "contact" in table and not (lists and 2 * sum(lists) > len(lists))
    owners = _owners(table, by_contact)
    found = {owner: Labels() for owner in owners.values()}
    if by_contact:
        _add_contact_rows(table, columns, owners, found)
        if not bids:
            _warn_of_doubts(table, columns)
    else:
        _add_patient_rows(table, columns, owners, found, bids)
    for line, outcome in outcomes.outcomes(table).items():
        if found[owners[line]].outcome not in ({}, outcome):
            raise ReadError(f"{path}, line {line}: the patient has another outcome further up.")
        found[owners[line]].outcome = outcome
    return found


def _check_headers(table: Table, columns: list[str]) -> None:
    unused = [name for name in table.cells if name not in table.headers.values()]
    if not (columns or {"notes", *outcomes.ALIASES} & set(table.headers)):
        raise ReadError(f"{table.path} has the columns {listing(table.cells)}. It needs {_NEEDS}.")
    if table.cells.empty:
        raise ReadError(f"{table.path} has a header, but no rows.")
    for name in unused:
        lacking = [
            word
            for word in ("resected", "excluded", "engel", "ilae", "outcome")
            if word not in table
        ]
        hint = suggest(key(name), [word for word in lacking if word[:3] == key(name)[:3]])
        if hint or re.search("soz|resec|ilae|engel", key(name)):
            warn(f"{table.path}: the column {name!r} is not understood, and is ignored.{hint}")


def _warn_of_doubts(table: Table, columns: list[str]) -> None:
    """Say where a table of contacts may mean something that sets of contacts cannot hold."""
    for name in columns:
        doubtful = table.cells[table.headers[name]].str.casefold().isin(["?", "unknown", "n/a"])
        if doubtful.any() and not doubtful.all():
            named = listing(table["contact"][doubtful])
            warn(f"{table.path}: whether {named} are {name} is unknown; they count as not {name}.")
    if not key(table.headers["contact"]).startswith(("contact", "electrode")):
        for text, ends in parse_channels(table["contact"].tolist()).items():
            if (
                len(ends) == 2
                and ends[0].shaft == ends[1].shaft
                and abs(ends[0].number - ends[1].number) > 1
            ):
                warn(f"{table.path}: {text} is read as a pair. Ranges need the header 'contact'.")


def _owners(table: Table, by_contact: bool) -> dict[Any, str | None]:
    lines = table.cells.index
    # Beside contacts, a column that is just "ID" numbers the rows.
    if "patient" not in table or (by_contact and key(table.headers["patient"]) == "id"):
        if not by_contact and len(lines) > 1 and set(outcomes.ALIASES) & set(table.headers):
            raise ReadError(f"{table.path} has several rows, but no column participant_id.")
        return dict.fromkeys(lines)
    ids = table["patient"].mask(table["patient"] == "")
    ids = ids.ffill() if by_contact else ids
    for line in lines[ids.isna()]:
        raise table.error(line, "patient", "is empty. Name the patient")
    for line in lines[ids.str.casefold().duplicated() & (not by_contact)]:
        if not (table.cells[ids == ids[line]].filter(table.headers.values()).nunique() == 1).all():
            raise table.error(line, "patient", f"repeats {ids[line]!r}. Give each patient one row")
    return dict(ids.groupby(ids.str.casefold()).transform("first"))


def _contacts(table: Table, line: Any, name: str, text: str) -> set[str]:
    try:
        return expand_contacts(text)
    except HFOError as error:
        raise table.error(line, name, f"cannot be read. {error}".removesuffix(".")) from None


def _add_patient_rows(
    table: Table,
    columns: list[str],
    owners: dict[Any, str | None],
    found: dict[str | None, Labels],
    bids: bool,
) -> None:
    for name in columns:
        for line, text in table[name].items():
            if text.casefold() in _NOTHING or (outcomes.parse_flag(text) is not None and bids):
                continue  # whether there was a resection, and not where
            if outcomes.parse_flag(text) is not None:
                raise table.error(
                    line, name, f"holds {text!r}. List contacts there, or add a column 'contact'"
                )
            contacts = _contacts(table, line, name, text)
            for word in sorted(item for item in contacts if not re.search("[0-9]", item)):
                raise table.error(line, name, f"holds {word!r}, which is no numbered contact")
            found[owners[line]].sets[name] |= contacts


def _add_contact_rows(
    table: Table, columns: list[str], owners: dict[Any, str | None], found: dict[str | None, Labels]
) -> None:
    names = table["contact"]
    if "shaft" in table and names.str.fullmatch(r"[0-9, -]*").all():
        names = (table["shaft"].mask(table["shaft"] == "").ffill().fillna("") + names).where(
            names != "", ""
        )
    # In a list of contacts AR1-4 is a range; as a channel's name it is a pair.
    ranges = key(table.headers["contact"]).startswith(("contact", "electrode"))
    parsed = parse_channels(names.unique().tolist())
    answers = {name: outcomes.flags(table, name) for name in columns}
    for line, text in table["notes"].items() if "notes" in table else ():
        for word in {key(word) for word in re.split("[,;]", text)} & set(_NOTES):
            answers.setdefault(_NOTES[word], pd.Series(None, names.index, object))[line] = True
    for name, column in answers.items():
        for line, answer in column.dropna().items():
            text, labels = names[line], found[owners[line]]
            if not text and answer:
                raise table.error(line, "contact", "is empty. Name the contact")
            single = len(parsed[text]) == 1 and not re.search("[,;]", text)
            if ranges and not single:
                contacts = _contacts(table, line, "contact", text)
            else:
                contacts = set(map(str, parsed[text])) or {bare_name(text)}
            if answer:
                labels.sets[name] |= contacts
            elif single:
                labels.denied[name] |= contacts
            if both := labels.sets[name] & labels.denied[name] & contacts:
                raise table.error(
                    line, "contact", f"says both yes and no of {listing(both)}. Keep one row"
                )
