"""Yes and no, and surgical outcomes, in the words and scales that clinics use."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...core.errors import warn
from ...core.json_files import read_json
from .tables import Table, key

ALIASES = {
    "ilae": ("ilae", "ilaescore", "ilaeclass", "ilaeoutcome", "outcomeilae", "ilaescale"),
    "engel": ("engel", "engelscore", "engelclass", "engeloutcome", "outcomeengel", "engelscale"),
    "free": ("seizurefree", "seizurefreedom", "engelclass1", "engelclassi"),
    "outcome": ("outcome", "surgicaloutcome", "seizureoutcome"),
}
_FLAGS = {
    **dict.fromkeys(
        ["1", "yes", "y", "true", "t", "x", "✓", "✔", "ja", "oui", "si", "sí", "wahr", "vrai"], True
    ),
    **dict.fromkeys(["0", "no", "n", "false", "nein", "non", "nee", "falsch", "faux"], False),
}
#: Whether a word means free of seizures. None is for a patient who had no surgery.
_WORDS = {
    **dict.fromkeys(["s", "success", "sf", "seizurefree", "free", "good"], True),
    **dict.fromkeys(["f", "failure", "fail", "nsf", "notseizurefree", "recurrence", "poor"], False),
    **dict.fromkeys(["nr", "noresection", "nosurgery"], None),
}
_CLASS = re.compile(r"(ilae|engel)?\s*(?:class)?\s*([1-6]|iv|vi?|i{1,3})\s*[a-d]?")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6"}

#: On both scales, the first class is the one that is free of seizures.
_FREE_CLASS = 1
#: Auras alone are ILAE 2 and Engel I, and may be called free of seizures or not.
_ILAE_AURAS = 2
#: Rare seizures are Engel II, which is not held to contradict any ILAE class by itself.
_ENGEL_RARE_SEIZURES = 2
_WORST_ENGEL_CLASS = 4
#: The classes that only the ILAE's scale has.
_ONLY_ILAE = {"5", "6"}
#: Some data sets write this for a patient without a score.
_NO_SCORE = "-1"
#: The scale of a column whose classes could be the ILAE's or Engel's.
_EITHER_SCALE = "either"


@dataclass
class _Statements:
    """What the columns of one row say about the outcome."""

    #: Plain statements of whether the patient is free of seizures, in the order of the columns.
    free: list[bool] = field(default_factory=list)
    ilae: int | None = None
    engel: int | None = None

    def contradict(self) -> bool:
        """Say whether the statements cannot all be true."""
        claims = set(self.free)
        if self.engel is not None and self.engel != _FREE_CLASS:
            claims.add(False)
        if self.ilae is not None and self.ilae != _ILAE_AURAS:
            claims.add(self.ilae == _FREE_CLASS)
        if len(claims) > 1:
            return True
        if self.ilae is None or self.engel is None:
            return False
        if self.engel == _FREE_CLASS:
            return self.ilae > _ILAE_AURAS
        return self.engel > _ENGEL_RARE_SEIZURES and self.ilae <= _ILAE_AURAS

    def outcome(self) -> dict[str, Any]:
        """Return the argument of `Patient` that holds the outcome, or nothing if it is unknown."""
        if self.ilae is not None:
            return {"ilae": self.ilae}
        if self.free:
            return {"seizure_free": self.free[0]}
        if self.engel is not None:
            return {"seizure_free": self.engel == _FREE_CLASS}
        return {}


def _plain(text: str) -> str:
    """Return text in lower case, and a whole number such as ``1.0`` or ``1,00E+00`` as ``1``."""
    return re.sub(r"(?<=[0-9])([.,]0+)?(e\+0+)?$", "", text.casefold())


def parse_flag(text: str) -> bool | None:
    """Return what a cell such as ``yes``, ``x`` or ``0,0`` says; None if it is no such word."""
    return _FLAGS.get(_plain(text))


def flags(table: Table, name: str) -> pd.Series:
    """Return a column as True, False and, where it is empty, None."""
    cells = table[name]
    values = pd.Series([parse_flag(text) for text in cells], index=cells.index, dtype=object)
    unclear = cells[values.isna() & (cells != "")]
    if len(unclear):
        raise table.error(unclear.index[0], name, f"holds {unclear.iloc[0]!r}. Write yes or no")
    return values


def outcomes(table: Table) -> dict[Any, dict[str, Any]]:
    """Return ``ilae`` or ``seizure_free`` for each line that states an outcome.

    An ILAE class decides; then a plain statement; then Engel's class, of which all of I is free.
    """
    found = {}
    for line, statements in _statements_by_line(table).items():
        outcome = statements.outcome()
        if statements.contradict():
            warn(
                f"{table.path}, line {line}: one outcome contradicts another, so it counts as "
                "unknown. Correct one of them."
            )
        elif outcome:
            found[line] = outcome
    return found


def _statements_by_line(table: Table) -> dict[Any, _Statements]:
    by_line = {line: _Statements() for line in table.cells.index}
    if "free" in table:
        for line, is_free in flags(table, "free").dropna().items():
            by_line[line].free.append(is_free)
    for name in ("outcome", "engel", "ilae"):
        if name not in table:
            continue
        scale = _outcome_scale(table) if name == "outcome" else name
        for line, text in table[name].items():
            if not _add_statement(by_line[line], _plain(text), scale):
                raise table.error(
                    line,
                    name,
                    f"holds {_plain(text)!r}, which is no clear outcome. Give ILAE 1-6 in a column "
                    "'ilae', Engel I-IV in a column 'engel', or yes and no in a column "
                    "'seizure_free'",
                )
    return by_line


def _outcome_scale(table: Table) -> str | None:
    """Find the scale of a column that is only called outcome; None if it holds no classes.

    The header or its entry in a BIDS sidecar may name the scale. Otherwise the values decide.
    """
    header = table.headers["outcome"]
    try:
        sidecar = read_json(table.path.with_suffix(".json"))
        description = f"{header} {sidecar[header]}"
    except (OSError, ValueError, KeyError, TypeError):
        description = header
    named = [scale for scale in ("ilae", "engel") if scale in description.casefold()]
    if len(named) == 1:
        return named[0]
    values = set(map(_plain, table["outcome"]))
    if "0" in values:  # neither scale has a class 0, so a 1 could mean anything
        return None
    return "ilae" if values & _ONLY_ILAE else _EITHER_SCALE


def _add_statement(statements: _Statements, text: str, column_scale: str | None) -> bool:
    """Add what one cell says, and return whether it was understood."""
    if text in ("", _NO_SCORE):
        return True
    if key(text) in _WORDS and "?" not in text:
        is_free = _WORDS[key(text)]
        if is_free is not None:
            statements.free.append(is_free)
        return True
    match = _CLASS.fullmatch(text)
    if match is None:
        return False
    own_scale, numeral = match.groups()
    scale = own_scale or column_scale
    number = int(_ROMAN.get(numeral, numeral))
    if scale == _EITHER_SCALE:
        statements.free.append(number == _FREE_CLASS)
    elif scale == "ilae":
        statements.ilae = number
    elif scale == "engel" and number <= _WORST_ENGEL_CLASS:
        statements.engel = number
    else:
        return False
    return True
