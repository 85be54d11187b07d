"""SOZ, resection, exclusions and outcome from one table, with a row a contact or a patient."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.channels.contact_set import ContactSet, expand_in
from ...core.channels.labels import layout_with
from ...core.channels.names import (
    bare_name,
    check_understood,
    count_in_ranges,
    is_endless_range,
    split_terms,
    unread_end,
)
from ...core.errors import HFOError, ReadError, listing, warn
from ...core.layout import Layout
from ...core.patient import CONTACT_SETS
from . import outcomes, zones
from .contact_rows import SHAFT_HEADERS, contact_names, without_summaries
from .patient_ids import PATIENT_HEADERS, unprefixed
from .table_limits import MOST_CONTACTS, MOST_ROWS_OF_A_PATIENT, TYPED
from .tables import Table, key, read_table


def _spellings(*words: str) -> tuple[str, ...]:
    """Return the headers that these words can give, such as ``soz`` and ``insozarea``."""
    starts = ("", "is", "in")
    ends = ("", "contacts", "contact", "channels", "electrodes", "zone", "area")
    return tuple(start + word + end for start, end, word in product(starts, ends, words))


_ALIASES = {
    "patient": (*PATIENT_HEADERS, "id"),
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
    "shaft": SHAFT_HEADERS,
    "soz": _spellings("soz", "seizureonset", "onset"),
    "resected": _spellings("resected", "resection", "rz", "resect", "removed", "ablated"),
    "excluded": _spellings("excluded", "exclude", "exclusion", "eloquent", "bad"),
    **zones.ALIASES,
    **outcomes.ALIASES,
}
_NEEDS = "a column contact or participant_id, and any of soz, resected, excluded and ilae"
#: What a cell for a list of contacts may hold when there are none.
_NOTHING = ("none", "no", "nil", "not operated", "no surgery", "no resection")


@dataclass
class Labels:
    """What tables say of one patient. `denied` holds the contacts and pairs that one says no to."""

    sets: dict[str, ContactSet] = field(
        default_factory=lambda: {name: ContactSet() for name in CONTACT_SETS}
    )
    denied: dict[str, set[str]] = field(
        default_factory=lambda: {name: set() for name in CONTACT_SETS}
    )
    outcome: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Labels") -> None:
        """Take in what another table says."""
        for name in CONTACT_SETS:
            self.sets[name] = self.sets[name].merged(other.sets[name])
            self.denied[name] |= other.denied[name]
        self.outcome = other.outcome or self.outcome

    def disputed(self, name: str) -> set[str]:
        """Return the contacts and pairs that were given both yes and no."""
        pairs = {pair for pair, answer in self.sets[name].pairs.items() if answer}
        return self.denied[name] & {*self.sets[name], *pairs}


def read_label_table(
    path: Path, *, sheet: str | None = None, bids: bool = False
) -> dict[str | None, Labels]:
    """Return the labels of each patient in a table, under None if it names no patient.

    A table typed by hand must hold some label, whereas one of a `bids` data set need not.
    """
    table = without_summaries(read_table(path, _ALIASES, _NEEDS, sheet=sheet), "contact")
    columns = [name for name in CONTACT_SETS if name in table]
    _check_number_of_contacts(table)
    if not bids:
        _check_headers(table, columns)
    by_contact = _has_a_row_for_each_contact(table, columns)
    zones.warn_of_unread_columns(table, by_contact=by_contact)
    owners = _owners(table, by_contact)
    found = {owner: Labels() for owner in owners.values()}
    if by_contact:
        names = contact_names(table, "contact")
        answers = zones.answers_by_label(table)
        lines: dict[str | None, list[Any]] = {owner: [] for owner in found}
        for line in names.index:
            lines[owners[line]].append(line)
        for owner, labels in found.items():
            _add_contact_rows(table, names[lines[owner]], answers, labels, bids)
        if not bids:
            _warn_of_doubts(table, columns)
    else:
        _add_patient_rows(table, columns, owners, found, bids)
    for line, outcome in outcomes.outcomes(table).items():
        labels = found[owners[line]]
        if labels.outcome and labels.outcome != outcome:
            raise ReadError(f"{path}, line {line}: the patient has another outcome further up.")
        labels.outcome = outcome
    return found


def _check_number_of_contacts(table: Table) -> None:
    """Refuse a table whose ranges stand for too many contacts, before any is spelt out."""
    headers = [table.headers[name] for name in ("contact", *CONTACT_SETS) if name in table]
    count = sum(count_in_ranges(text) for header in headers for text in table.cells[header])
    TYPED.check(table.path, count, MOST_CONTACTS, "contacts in its ranges")


def _has_a_row_for_each_contact(table: Table, columns: list[str]) -> bool:
    """Say whether the labels are yes and no beside contacts, rather than lists of contacts."""
    cells = [text for name in columns for text in table[name] if text]
    not_flags = [text for text in cells if outcomes.parse_flag(text) is None]
    lists_of_contacts = [text for text in not_flags if any(map(str.isdigit, text))]
    return "contact" in table and len(lists_of_contacts) <= len(cells) / 2


def _check_headers(table: Table, columns: list[str]) -> None:
    has_zone_or_outcome = any(name in table for name in (*zones.ALIASES, *outcomes.ALIASES))
    if not columns and not has_zone_or_outcome:
        raise ReadError(f"{table.path} has the columns {listing(table.cells)}. It needs {_NEEDS}.")
    if table.cells.empty:
        raise ReadError(f"{table.path} has a header, but no rows.")


def _warn_of_doubts(table: Table, columns: list[str]) -> None:
    """Say where a table of contacts may mean something that sets of contacts cannot hold."""
    for name in columns:
        doubtful = table.cells[table.headers[name]].str.casefold().isin(["?", "unknown", "n/a"])
        if doubtful.any() and not doubtful.all():
            named = listing(table["contact"][doubtful])
            warn(f"{table.path}: whether {named} are {name} is unknown; they count as not {name}.")


def _owners(table: Table, by_contact: bool) -> dict[Any, str | None]:
    """Return the patient of each line, in their first spelling; None if no patient is named."""
    lines = table.cells.index
    # Beside contacts, a column that is just "ID" numbers the rows.
    if "patient" not in table or (by_contact and key(table.headers["patient"]) == "id"):
        has_outcomes = any(name in table for name in outcomes.ALIASES)
        if has_outcomes and not by_contact and len(lines) > 1:
            raise ReadError(f"{table.path} has several rows, but no column participant_id.")
        return dict.fromkeys(lines)
    ids = table["patient"].mask(table["patient"] == "")
    if by_contact:
        ids = ids.ffill()  # a patient may be named only beside their first contact
    if ids.isna().any():
        raise table.error(ids.isna().idxmax(), "patient", "is empty. Name the patient")
    ids = ids.groupby(ids.map(unprefixed)).transform("first")
    if not by_contact:
        _check_repeated_patients(table, ids)
    return dict(ids)


def _check_repeated_patients(table: Table, ids: pd.Series) -> None:
    """Raise `ReadError` if a patient has several rows that differ in a column that is read."""
    read = [header for name, header in table.headers.items() if name != "patient"]
    for line, id in ids[ids.duplicated()].drop_duplicates().items():
        rows = table.cells[ids == id].filter(read)
        if (rows.nunique() != 1).any():
            raise table.error(line, "patient", f"repeats {id!r}. Give each patient one row")


def _check_understood(table: Table, line: Any, name: str, text: str) -> None:
    try:
        check_understood(text)
    except HFOError as error:
        cause = f"cannot be read. {error}".removesuffix(".")
        raise table.error(line, name, cause) from None


def _could_be_channel(text: str) -> bool:
    """Tell a name such as ``LA1-WM`` or ``MKR1+`` from a label with a mark, such as ``A1-A2?``."""
    return not re.search(r"[?*(\[]", text) and not re.search("[0-9]", unread_end(text) or "")


def _contacts(table: Table, line: Any, name: str, text: str, layout: Layout) -> ContactSet:
    try:
        return ContactSet(expand_in([text], layout), [text])
    except HFOError as error:
        hint = "If it is one contact of a shaft such as RAF2, write RAF2_1"
        raise table.error(line, name, f"cannot be read. {error} {hint}") from None


def _add_patient_rows(
    table: Table,
    columns: list[str],
    owners: dict[Any, str | None],
    found: dict[str | None, Labels],
    bids: bool,
) -> None:
    """Add the lists of contacts in a table that has a row for each patient."""
    for name in columns:
        for line, text in table[name].items():
            is_flag = outcomes.parse_flag(text) is not None
            if text.casefold() in _NOTHING or (is_flag and bids):
                continue  # the cell says whether there was a resection, and not where
            if is_flag:
                raise table.error(
                    line, name, f"holds {text!r}. List contacts there, or add a column 'contact'"
                )
            _check_understood(table, line, name, text)
            terms = [term for column in columns for term in split_terms(table[column][line])]
            contacts = _contacts(table, line, name, text, layout_with(terms))
            words = sorted(item for item in contacts if not re.search("[0-9]", item))
            if words:
                raise table.error(line, name, f"holds {words[0]!r}, which is no numbered contact")
            sets = found[owners[line]].sets
            sets[name] = sets[name].merged(contacts)


def _add_contact_rows(
    table: Table, names: pd.Series, answers: dict[str, pd.Series], labels: Labels, bids: bool
) -> None:
    """Add one patient's rows, whose `names` are resolved together."""
    TYPED.check(table.path, len(names), MOST_ROWS_OF_A_PATIENT, "rows for one patient")
    layout = layout_with(names.unique())
    # In a list of contacts AR1-4 is a range; as a channel's name it is a pair.
    takes_ranges = key(table.headers["contact"]).startswith(("contact", "electrode"))
    pairs = _chained_pairs(layout) if takes_ranges else _pairs(layout)
    if not takes_ranges and not bids:
        _warn_of_wide_pairs(table, layout, pairs)
    for name, column in answers.items():
        for line, answer in column[names.index].dropna().items():
            text = names[line]
            if not text and answer:
                raise table.error(line, "contact", "is empty. Name the contact")
            ends = [str(contact) for contact in layout.contacts(text)]
            is_list = re.search("[,;]", text) is not None
            is_channel = not is_list and (bids or (not takes_ranges and _could_be_channel(text)))
            if answer and not is_channel:
                _check_understood(table, line, "contact", text)
            if text in pairs:
                pair = bare_name(text)
                said = ContactSet(ends if answer else (), typed=(), pairs={pair: answer})
                deniable = {pair}
            elif is_list or (takes_ranges and (len(ends) != 1 or is_endless_range(text))):
                said = _contacts(table, line, "contact", text, layout)
                deniable = set()  # another row may say yes to a part of the range
            else:
                deniable = set(ends) or {bare_name(text)}
                said = ContactSet(deniable)
            if answer or text in pairs:  # a pair keeps its "no" too
                labels.sets[name] = labels.sets[name].merged(said)
            if not answer and ends:
                labels.denied[name] |= deniable
            disputed = labels.disputed(name)
            if disputed:
                cause = f"says both yes and no of {listing(disputed)}. Keep one row"
                raise table.error(line, "contact", cause)


def _warn_of_wide_pairs(table: Table, layout: Layout, pairs: list[str]) -> None:
    """Name each pair that skips a contact, since a range may have been meant."""
    for pair in pairs:
        if _span(layout, pair) > 1:
            warn(f"{table.path}: {pair} is read as a pair. Ranges need the header 'contact'.")


def _pairs(layout: Layout) -> list[str]:
    return [name for name in layout.names if len(layout.contacts(name)) == 2]


def _span(layout: Layout, pair: str) -> int:
    """Return the steps along a shaft between a pair's contacts; 0 if they are on two shafts."""
    first, last = layout.contacts(pair)
    return abs(first.number - last.number) if first.shaft == last.shaft else 0


def _chained_pairs(layout: Layout) -> list[str]:
    """Return rows such as ``A1-A2`` if any two overlap, as pairs do and ranges do not."""
    pairs = [name for name in _pairs(layout) if _span(layout, name) == 1]
    distinct = {layout.key(name) for name in pairs}
    uses = Counter(contact for ends in distinct for contact in ends)
    return pairs if max(uses.values(), default=0) > 1 else []
