"""Yes and no, and surgical outcomes, in the words and scales that clinics use."""

import json
import re
from typing import Any

import pandas as pd

from ...core.errors import warn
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
_WORDS = {
    **dict.fromkeys(["s", "success", "sf", "seizurefree", "free", "good"], True),
    **dict.fromkeys(["f", "failure", "fail", "nsf", "notseizurefree", "recurrence", "poor"], False),
    **dict.fromkeys(["nr", "noresection", "nosurgery"], None),
}
_CLASS = re.compile(r"(ilae|engel)?\s*(?:class)?\s*([1-6]|iv|vi?|i{1,3})\s*[a-d]?")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6"}


def _plain(text: str) -> str:
    return re.sub(r"(?<=[0-9])([.,]0+)?(e\+0+)?$", "", text.casefold())


def parse_flag(text: str) -> bool | None:
    """Return what a cell such as ``yes``, ``x`` or ``0,0`` says; None if it is no such word."""
    return _FLAGS.get(_plain(text))


def flags(table: Table, name: str) -> pd.Series:
    """Return a column as True, False and, where it is empty, None."""
    cells = table[name]
    values = pd.Series([parse_flag(text) for text in cells], cells.index, object)
    for line in cells.index[values.isna() & (cells != "")]:
        raise table.error(line, name, f"holds {cells[line]!r}. Write yes or no")
    return values


def outcomes(table: Table) -> dict[Any, dict[str, Any]]:
    """Return ``ilae`` and ``seizure_free`` for each line that states an outcome.

    An ILAE class decides; then a plain statement; then Engel's class, of which all of I is free.
    """
    said: dict[Any, dict[str, Any]] = {line: {} for line in table.cells.index}
    if "free" in table:
        for line, value in flags(table, "free").dropna().items():
            said[line]["free"] = value
    for name in ("outcome", "engel", "ilae"):
        if name in table:
            scale = _outcome_scale(table) if name == "outcome" else name
            for line, text in table[name].items():
                stated = _statement(table, line, name, _plain(text), scale)
                said[line] |= {
                    "also" if k in said[line] else k: v for k, v in stated.items() if k == "free"
                }
                said[line] |= {k: v for k, v in stated.items() if k != "free"}
    found: dict[Any, dict[str, Any]] = {}
    for line, facts in said.items():
        ilae, engel = facts.get("ilae"), facts.get("engel")
        plain = [facts[name] for name in ("free", "also") if name in facts]
        free = plain[0] if plain else None if engel is None else engel == 1
        # Auras alone are ILAE 2 and Engel I, which may be called free or not.
        claims = {*plain, *([False] if engel and engel > 1 else [])}
        claims |= {ilae == 1} if ilae in (1, 3, 4, 5, 6) else set()
        if len(claims) > 1 or (
            ilae and engel and (ilae > 2 if engel == 1 else engel > 2 and ilae < 3)
        ):
            warn(
                f"{table.path}, line {line}: one outcome contradicts another, so it counts as "
                "unknown. Correct one of them."
            )
        elif ilae is not None:
            found[line] = {"ilae": ilae}
        elif free is not None:
            found[line] = {"seizure_free": free}
    return found


def _outcome_scale(table: Table) -> str:
    """Find the scale of a column that is only called outcome, from its header or BIDS sidecar."""
    header, sidecar = table.headers["outcome"], table.path.with_suffix(".json")
    try:
        about = f"{header} {json.loads(sidecar.read_bytes())[header]}".casefold()
    except (OSError, ValueError, KeyError, TypeError):
        about = header.casefold()
    named = [scale for scale in ("ilae", "engel") if scale in about]
    if len(named) == 1:
        return named[0]
    values = set(map(_plain, table["outcome"]))
    return "" if "0" in values else "ilae" if values & {"5", "6"} else "either"


def _statement(table: Table, line: Any, name: str, text: str, scale: str) -> dict[str, Any]:
    if text in ("", "-1"):
        return {}
    if key(text) in _WORDS:
        return {} if _WORDS[key(text)] is None else {"free": _WORDS[key(text)]}
    match = _CLASS.fullmatch(text)
    if match and (scale := match[1] or scale):
        number = int(_ROMAN.get(match[2], match[2]))
        if scale == "either":  # 1 is the best class of both
            return {"free": number == 1}
        if scale == "ilae" or number <= 4:
            return {scale: number}
    raise table.error(
        line,
        name,
        f"holds {text!r}, which is no clear outcome. Give ILAE 1-6 in a column 'ilae', Engel I-IV "
        "in a column 'engel', or yes and no in a column 'seizure_free'",
    )
