"""Tab-separated tables that keep their values, and that a spreadsheet does not run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import ReadError, listing

_MISSING = "n/a"
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def _guard(value: Any) -> Any:
    if isinstance(value, str) and (value.startswith(_GUARDED) or value in (_MISSING, "")):
        return f"'{value}"
    return value


def _each_distinct(column: pd.Series, function: Any) -> pd.Series:
    values = column.dropna().unique()
    changed = {value: function(value) for value in values if function(value) != value}
    return column.astype(object).map(lambda v: changed.get(v, v)) if changed else column


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Return the type that `read_tsv` needs for each column."""
    return {str(name): str(dtype) for name, dtype in table.infer_objects().dtypes.items()}


def write_tsv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as BIDS does. Text that looks like a formula gets a leading apostrophe."""
    text = {
        name: _each_distinct(column, _guard)
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    guarded = table.copy(deep=False)
    for name, column in text.items():
        guarded[name] = column
    guarded = guarded.rename(columns=_guard)
    guarded.to_csv(path, sep="\t", na_rep=_MISSING, index=False, lineterminator="\n")


def read_tsv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """Read back what `write_tsv` wrote."""
    numeric = {
        _guard(name): dtype
        for name, dtype in types.items()
        if pd.api.types.is_numeric_dtype(pd.api.types.pandas_dtype(dtype))
    }
    try:
        table = pd.read_csv(
            path,
            sep="\t",
            dtype=dict.fromkeys(map(_guard, types), "str") | numeric,
            na_values=[_MISSING, ""],
            keep_default_na=False,
            encoding="utf-8-sig",
            index_col=False,
        )
        table = table.rename(columns=lambda name: name.removeprefix("'"))
        if missing := [name for name in types if name not in table]:
            raise ValueError(f"it lacks the tab-separated columns {listing(missing)}")
        for name, dtype in types.items():
            if _guard(name) not in numeric:
                column = _each_distinct(table[name], lambda text: text.removeprefix("'"))
                table[name] = column.astype(dtype)
    except ValueError as error:
        raise ReadError(
            f"{path} is damaged or was saved by another program: {error}. Restore the original."
        ) from error
    return table
