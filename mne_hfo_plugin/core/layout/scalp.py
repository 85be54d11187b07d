"""Telling scalp positions from shafts that have the same letters."""

from collections.abc import Mapping, Set

_MIDLINE = {"fpz", "fz", "cz", "pz", "oz"}
_DENSE_MIDLINE = {"afz", "fcz", "cpz", "poz"}
#: The positions on the midline, which have no number.
MIDLINE = _MIDLINE | _DENSE_MIDLINE | {"iz", "nz"}
#: The numbers in each row of the 10-20 system, and below, of the denser 10-10 system.
_TEN_TWENTY = {
    "fp": {1, 2},
    "f": {3, 4, 7, 8, 9, 10},
    "c": {3, 4},
    "p": {3, 4, 7, 8, 9, 10},
    "t": set(range(1, 11)),
    "o": {1, 2},
    "a": {1, 2},
    "m": {1, 2},
}
_TEN_TEN = _TEN_TWENTY | {
    **{key: set(range(1, 11)) for key in ("af", "f", "p", "po")},
    **{key: set(range(1, 7)) for key in ("fc", "c", "cp")},
    **{key: set(range(7, 11)) for key in ("ft", "tp")},
}
#: Rows that a cap has, other than the temporal one, which looks most like a shaft.
_CAP_ROWS = ("fp", "f", "c", "p", "o")
#: The temporal row in the older naming: T3 to T6.
_OLD_TEMPORAL = {3, 4, 5, 6}
#: T7 and T8 are the new names of T3 and T4, so no cap has both.
_RENAMED_TEMPORAL = {3, 4}
_NEW_TEMPORAL = {7, 8}
#: One row or position that fits a cap may do so by chance. This many are taken to show a cap.
_FEWEST_SIGNS = 2


def is_position(letters: str, number: int) -> bool:
    """Say whether folded letters and a number name a place of the 10-10 system."""
    return number in _TEN_TEN.get(letters, ())


def scalp_rows(rows: Mapping[str, Set[int]], midline: Set[str]) -> tuple[set[str], set[str]]:
    """Return the letters whose channels are on the scalp, and those that could be either.

    Parameters
    ----------
    rows : dict
        The numbers that follow each folded group of letters.
    midline : set of str
        The folded midline positions that were recorded.
    """
    possible = {row for row, numbers in rows.items() if numbers <= _TEN_TEN.get(row, set())}
    standard = {row for row in possible if rows[row] <= _TEN_TWENTY.get(row, set())}
    # A shaft's numbers start at 1. A row of only 3 and 4 is the left and the right of a head.
    surely_scalp = {
        row
        for row in standard
        if 1 not in rows[row] and _has_both_sides(rows[row]) and not _looks_like_shaft(rows[row])
    }
    if not midline and not surely_scalp:
        return set(), {row for row in standard if rows[row] == _OLD_TEMPORAL}
    has_cap = len(standard.intersection(_CAP_ROWS)) >= _FEWEST_SIGNS
    is_dense = len(midline & _DENSE_MIDLINE) >= _FEWEST_SIGNS
    scalp = set()
    for row in possible:
        numbers = rows[row]
        if row == "t" and numbers & _RENAMED_TEMPORAL and numbers & _NEW_TEMPORAL:
            fits = False
        elif is_dense:
            fits = True
        elif _looks_like_shaft(numbers):
            fits = row in standard and (has_cap or numbers == _OLD_TEMPORAL)
        elif row in standard:
            fits = row in surely_scalp or row in _CAP_ROWS or bool(midline) or has_cap
        else:
            fits = has_cap
        if fits:
            scalp.add(row)

    doubtful = standard - scalp
    for row in scalp:
        numbers = rows[row]
        runs_like_shaft = _looks_like_shaft(numbers) and numbers != _OLD_TEMPORAL and not is_dense
        starts_like_shaft = 1 in numbers and not has_cap
        if runs_like_shaft or starts_like_shaft:
            doubtful.add(row)
    return scalp, doubtful


def _has_both_sides(numbers: Set[int]) -> bool:
    """Say whether an odd number, on the left of a head, has its even partner on the right."""
    return any(number % 2 == 1 and number + 1 in numbers for number in numbers)


def _looks_like_shaft(numbers: Set[int]) -> bool:
    """Say whether three numbers follow each other."""
    return any({number + 1, number + 2} <= numbers for number in numbers)
