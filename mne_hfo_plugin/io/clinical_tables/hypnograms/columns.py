"""What each column of a hypnogram holds. One that might be a time is read, or else named."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import ReadError, listing, warn
from ....core.periods.stages import EPOCH
from ...parsing.clock_times import parse_clock_time
from ..column_units import TIME, names_and_units
from ..tables import MISSING, Table, key

NEEDS = "a column 'stage', with a row for each 30 s or with 'onset' in seconds"
UNITS = TIME | {"epoch": EPOCH, "epochs": EPOCH}
#: The headers of a column that may list other events among the stages.
EVENT_HEADERS = ("description", "trialtype", "label", "annotation", "annotations", "event")
#: Best first.
STAGE_HEADERS = (
    *("stage", "stages", "sleepstage", "sleepstages", "hypnogram", "hypno", "stadium", "stade"),
    *EVENT_HEADERS,
    *("score", "scoring", "state", "sleepstate", "value"),
)

#: These words may stand around a time's name, as in ``Recording onset``.
_QUALIFIER = (
    r"(?:recording|record|rec|epoch|stage|event|clock|wall|local|elapsed|rel|relative|abs|absolute"
    r"|date|time|stamp|ofday)"
)
_ORIGIN = r"(?:(?:from|since|after)(?:recording)?(?:start|onset))?"
_NAMES = {
    "epoch": r"epochs?(?:number|num|no|nr|index|idx|id)?",
    "count": r"(?:n|no|num|number)?(?:of)?epochs|epochcount",
    "date": r"(?:start|recording)?date|datum",
    "file": r"file(?:name|index|idx|number)?",
    "duration": rf"{_QUALIFIER}{{0,2}}(?:durations?|dur|length)",
    "stop": rf"{_QUALIFIER}{{0,2}}(?:stop|end|offset|finish){_QUALIFIER}{{0,2}}|to|until|tend",
    "onset": (
        rf"{_QUALIFIER}{{0,2}}(?:onset|start|begin|beginning|time|clock|elapsed)"
        rf"{_QUALIFIER}{{0,2}}{_ORIGIN}|from|t|tstart|datenum"
    ),
}
_HINTS_AT_TIME = re.compile(
    r"time|onset|start|begin|clock|elapsed|stop|^end|end$|offset|dur|length|latency|delay|shift"
    r"|date|^day|night|hour|minute|second|sample|epoch|zone|^units?$"
)
_HINTS_AT_LENGTH = re.compile(r"end|stop|fin|off|bis|dur|dauer|length")
#: Numbers that move no stage: a classifier's confidence, or its probability of each stage.
_HARMLESS = re.compile(r".*(?:conf|prob|code).*|w|wake|n[1-4]|n?rem|r|art|uns|sleep")
_HALF_OF_DAY = r"(?i)[ap]\.? ?m\.?"
_UNNAMED = re.compile(r"(?:unnamed)?\d*|index")


def role_of(header: str) -> tuple[str, str] | None:
    """Return what a header names, and that name without its unit; or None if it is unknown."""
    whole = key(header)
    if whole in STAGE_HEADERS:
        return "stage", whole
    for name, unit in names_and_units(header, UNITS).items():
        for role, pattern in _NAMES.items():
            if re.fullmatch(pattern, name):
                return role, name
        if unit and not name and len(unit) > 1:  # a unit alone, such as "seconds"
            return "onset", name
    return None


def assign_columns(path: Path, cells: pd.DataFrame) -> tuple[Table, list[str]]:
    """Return the table with its columns' roles, and the headers of any further onsets."""
    cells = _with_halves_of_day_joined(path, cells)
    roles: dict[str | None, list[str]] = {}
    for header in cells:
        role = role_of(header)
        is_repeated = role_of(re.sub(r"#\d+$", "", header)) and re.search(r"#\d+$", header)
        if is_repeated:
            raise ReadError(f"{path} has the column {header.rpartition('#')[0]!r} twice. Keep one.")
        if len(_filled(cells[header])) or (role and role[0] == "stage"):
            roles.setdefault(role and role[0], []).append(header)
    unknown = roles.pop(None, [])
    stage = _stage_column(path, cells, roles.pop("stage", []), unknown)
    unknown = [header for header in unknown if header != stage]
    onsets = sorted(roles.pop("onset", []), key=lambda header: _rank(cells[header]))
    headers = {str(role): found[0] for role, found in roles.items()} | {"stage": stage}
    unused = [header for found in roles.values() for header in found[1:]]
    if onsets:
        headers["onset"] = onsets[0]
    else:
        headers |= _onsets_by_content(path, cells, unknown)
    has_all_times = "onset" in headers and not {"duration", "stop", "count"}.isdisjoint(headers)
    for header in unknown:
        if header not in headers.values() and _may_be_time(header, cells[header], has_all_times):
            unused.append(header)
    warn_of_unused(path, unused)
    return Table(path, cells, headers), onsets[1:]


def _with_halves_of_day_joined(path: Path, cells: pd.DataFrame) -> pd.DataFrame:
    """Join each column of AM and PM to the clock times on its left."""
    joined: dict[str, pd.Series] = {}
    for header, column in cells.items():
        filled = _filled(column)
        if filled.empty or not filled.str.fullmatch(_HALF_OF_DAY).all():
            joined[str(header)] = column
            continue
        left = next(reversed(joined), None)
        if left is None or not _holds_clock_times(joined[left]):
            raise ReadError(f"{path}: the column {header!r} has AM or PM. Put it after its times.")
        joined[left] = (joined[left] + " " + column).str.strip()
    return pd.DataFrame(joined, cells.index)


def warn_of_unused(path: Path, headers: list[str]) -> None:
    """Name the columns that might have moved a stage."""
    if headers:
        warn(
            f"{path}: the columns {listing(map(repr, headers))} are not used. If one gives the "
            "stages' times, make it the only 'onset', 'duration' or 'end'."
        )


def _stage_column(path: Path, cells: pd.DataFrame, named: list[str], unknown: list[str]) -> str:
    if named:
        return min(named, key=lambda header: STAGE_HEADERS.index(key(header)))
    # YASA names the column after the scorer.
    others = [header for header in unknown if not _UNNAMED.fullmatch(key(header))]
    if len(others) > 1:
        others = [header for header in others if not _holds_clock_times(cells[header])]
    if len(others) > 1:
        others = [header for header in others if "stage" in key(header)]
    if len(others) != 1:
        raise ReadError(f"{path} holds no stages. It needs {NEEDS}.")
    return others[0]


def _onsets_by_content(path: Path, cells: pd.DataFrame, unknown: list[str]) -> dict[str, str]:
    """Find clock times or the epochs' numbers under any header. Refuse other times."""
    found: dict[str, str] = {}
    for header in unknown:
        if _holds_clock_times(cells[header]) and not _HINTS_AT_LENGTH.search(key(header)):
            return {"onset": header}
    for header in unknown:
        steps = np.diff(_numbers(cells[header]))
        if not len(steps) or not (steps > 0).all() or _HARMLESS.fullmatch(key(header)):
            continue
        if (steps == 1).all() and _UNNAMED.fullmatch(key(header)):
            found = {"epoch": header}
        elif (steps != 1).any() or _HINTS_AT_TIME.search(key(header)):
            raise ReadError(
                f"{path}: the column {header!r} may hold times, but is not understood. Name it "
                "as in 'onset (s)', 'end (min)' or 'epoch', or delete it."
            )
    return {} if any((role_of(header) or [""])[0] == "epoch" for header in cells) else found


def _rank(column: pd.Series) -> tuple[bool, bool]:
    """Sort columns of onsets: a constant is no onset, and numbers need no clock."""
    return _filled(column).nunique() == 1, _holds_clock_times(column)


def _may_be_time(header: str, column: pd.Series, has_all_times: bool) -> bool:
    name = key(header)
    if _HARMLESS.fullmatch(name):
        return False
    if _HINTS_AT_TIME.search(name) or _holds_clock_times(column):
        return True
    numbers = _numbers(column)
    counts_rows = _UNNAMED.fullmatch(name) and (np.diff(numbers) == 1).all()
    return not has_all_times and not counts_rows and bool(np.isfinite(numbers).all())


def _filled(column: pd.Series) -> pd.Series:
    return column[~column.str.casefold().isin(MISSING)]


def _numbers(column: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(_filled(column).str.replace(",", "."), errors="coerce").to_numpy(float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _holds_clock_times(column: pd.Series) -> bool:
    filled = _filled(column)
    return bool(len(filled)) and parse_clock_time(filled.iloc[0]) is not None
