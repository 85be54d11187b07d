"""Which contact each row of a typed table is about, and which rows are about none."""

import re
from dataclasses import replace

import pandas as pd

from .tables import Table, key

#: Headers of a column of shafts, beside a column of contacts' numbers.
SHAFT_HEADERS = (
    "shaft",
    "electrode",
    "lead",
    "shaftname",
    "electrodename",
    "leadname",
    "electrodelabel",
    "trajectory",
    "group",
)
#: Headers of a column of contacts' numbers, beside a column of shafts.
NUMBER_HEADERS = ("contactnumber", "contactno", "contactnr", "contactnum", "contactindex")
#: Headers that may as well number the rows. They count only beside names that have no numbers.
_VAGUE_NUMBER_HEADERS = ("number", "no", "nr", "num", "index")

_SUMMARY = re.compile(
    r"(?:(?:grand |sub-? ?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt|summary|overall"
    r"|count|mean|average|median|mittelwert|moyenne|number of|no\.? of)"
    r"(?:\s*[:=(].*|\s+[^\d\s].*)?",
    re.IGNORECASE,
)
#: These could be a shaft or a patient's pseudonym, but no contact, which has a number.
_SHORT_SUMMARY = re.compile(
    r"(?:n|all|avg|sd|std|stdev|min|max|minimum|maximum|range|percent|%|Σ)(?:\s*[:=(].*)?",
    re.IGNORECASE,
)
#: A number, a list or a range of numbers, without a shaft.
_NUMBERS = r"[0-9][0-9,; –-]*"
#: Any text that has a letter, and ends in a digit.
_CONTACT_LIKE = r".*[^\W\d].*\d"


def without_summaries(table: Table, contact_column: str) -> Table:
    """Drop the rows that sum up the others, such as ``Total,3`` or ``Mean,12.5,3.1,40``."""
    if table.cells.empty:
        return table
    filled = table.cells.mask(table.cells == "")
    first_cells = filled.bfill(axis=1).iloc[:, 0].fillna("")  # each row's first that is not empty
    summary = _sums_up(first_cells)
    if "shaft" in table:
        summary |= _sums_up(table.cells[table.headers["shaft"]])
    if contact_column in table:
        names = table.cells[table.headers[contact_column]]
        # A column of remarks may come first, and begin with such a word.
        summary &= (names == first_cells) | ~names.str.fullmatch(_CONTACT_LIKE)
        summary |= _sums_up(names)
        if _number_column(table, names) is None:
            summary |= names.str.fullmatch(_SHORT_SUMMARY)
    return replace(table, cells=table.cells[~summary])


def _sums_up(cells: pd.Series) -> pd.Series:
    repeated = (cells == cells.shift(1)) | (cells == cells.shift(-1))
    # "SUM" could also name a shaft, and then fills several rows that follow each other.
    is_shaft = repeated & (cells.str.casefold() == "sum")
    return cells.str.fullmatch(_SUMMARY) & ~is_shaft


def contact_names(table: Table, contact_column: str) -> pd.Series:
    """Return each row's contact, joining a shaft and a number that have a column each."""
    names = table[contact_column]
    header = _number_column(table, names)
    if header is not None:
        shafts = names
        names = table.cells[header]
    elif "shaft" in table:
        shafts = table["shaft"]
    else:
        return names
    names = names.str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True)  # as pandas writes integers
    # A shaft is often written only in the row of its first contact.
    shafts = shafts.mask(shafts == "").ffill().fillna("")
    # Without the dash, contact 1 of RAF1 would be contact 11 of RAF.
    shafts = shafts.str.replace(r"(?<=[0-9])$", "-", regex=True)
    lacks_shaft = names.str.fullmatch(_NUMBERS)
    return names.mask(lacks_shaft, shafts + names)


def _number_column(table: Table, names: pd.Series) -> str | None:
    """Return the header of the contacts' numbers, if `names` are only their shafts."""
    filled = names[names != ""]
    numbered = filled.str.contains(r"[0-9]$").any()
    # Names that end in a digit are shafts, such as RAF1, only if they repeat and have letters.
    if numbered and (filled.is_unique or filled.str.fullmatch(_NUMBERS).all()):
        return None
    headers = NUMBER_HEADERS if numbered else NUMBER_HEADERS + _VAGUE_NUMBER_HEADERS
    return next((header for header in table.cells if key(header) in headers), None)
