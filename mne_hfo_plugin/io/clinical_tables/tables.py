"""Tables as people type and save them: any encoding and separator, or a workbook."""

import csv
import gzip
import io
import os
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import MissingFileError, ReadError, listing, warn

#: For each column that is wanted, the spellings of its header as `key` gives them, best first.
Aliases = Mapping[str, Sequence[str]]

MISSING = frozenset(["", "n/a", "na", "n.a.", "nan", "null", "unknown", "?", "-", "–", "—", "#n/a"])
_LARGEST = 2**28  # bytes, unpacked
_TITLE_ROWS = 30
_SPOILT = "\0"  # begins a cell whose value a spreadsheet has lost


def key(text: str) -> str:
    """Reduce a header to its letters and digits, without a remark in brackets."""
    return "".join(filter(str.isalnum, re.sub(r"\(.*\)|\[.*\]", "", text).casefold()))


@dataclass(frozen=True)
class Table:
    """Trimmed text cells, indexed by their line in the file.

    `headers` maps each wanted column that was found to its header, and `cells` has all columns.
    """

    path: Path
    cells: pd.DataFrame
    headers: dict[str, str]

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def __getitem__(self, name: str) -> pd.Series:
        """Return a wanted column, with "" for what is missing."""
        column = self.cells[self.headers[name]]
        for line, text in column[column.str.startswith(_SPOILT)].items():
            raise self.error(line, name, text[1:])
        return column.mask(column.str.casefold().isin(MISSING), "")

    def numbers(self, name: str) -> pd.Series:
        """Return a column of numbers, which may have decimal commas; NaN for what is missing."""
        text = self[name].str.replace("−", "-")
        commas = text.str.contains(",")
        if commas.any() and text.str.contains(".", regex=False).any():
            raise self.error(commas.idxmax(), name, "mixes commas and points. Use one decimal mark")
        if (
            commas.any()
            and text[commas].str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all()
            and not text[~commas].str.fullmatch(r"(-?0)?").all()
        ):
            raise self.error(
                commas.idxmax(),
                name,
                "may hold thousands or decimals. Drop the comma, or use a point",
            )
        values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
        if (wrong := ~np.isfinite(values) & (text != "")).any():
            raise self.error(wrong.idxmax(), name, f"holds {text[wrong].iloc[0]!r}, not a number")
        return values

    def error(self, line: Any, name: str, cause: str) -> ReadError:
        """Return an error that points at one cell."""
        return ReadError(f"{self.path}, line {line}: the column {self.headers[name]!r} {cause}.")


def read_table(
    path: str | os.PathLike[str], aliases: Aliases, needs: str, *, sheet: str | None = None
) -> Table:
    """Read the table whose header row has most of the wanted columns.

    Parameters
    ----------
    path : path
        Separated text, which may be gzipped, or an XLSX workbook.
    aliases : dict
        The wanted columns.
    needs : str
        What to tell the user that the table needs, if no header is found.
    sheet : str or None
        The sheet of a workbook, if several fit equally well.
    """
    path = Path(path)
    content, words = _content(path), {word for spellings in aliases.values() for word in spellings}
    if content.startswith(b"PK\x03\x04"):
        rows = _best_sheet(path, dict(_sheets(path, content)), words, sheet)
    else:
        rows = _split(path, _decoded(path, content), words)
    score, top = _header_row(rows, words)
    if not score:
        raise ReadError(f"{path} has no header row that is understood. It needs {needs}.")
    header = rows[top][1]
    body = {
        line: row
        for line, row in rows[top + 1 :]
        if any(row) and row != header and not row[0].startswith("```")
    }
    body = {
        line: row
        for line, row in body.items()
        if not (row[0].startswith("# ") and not any(row[1:]))
    }
    width = max(number for number, name in enumerate(header) if name) + 1
    for line, row in body.items():
        if any(row[width:]):
            raise ReadError(
                f"{path}, line {line}: there are more cells than headers. Give each column a "
                "header, and put quotes around text that holds the separator."
            )
    names = [
        name if name and header.count(name) == 1 else f"{name}#{n + 1}"
        for n, name in enumerate(header[:width])
    ]
    cells = pd.DataFrame(
        [(row + [""] * width)[:width] for row in body.values()], list(body), names, "str"
    )
    headers: dict[str, str] = {}
    for name, spellings in aliases.items():
        for spelling in spellings:
            found = [names[n] for n in range(width) if key(header[n]) == spelling]
            if len(found) > 1:
                raise ReadError(f"{path} has the columns {listing(found)}. Keep one of them.")
            if found and found[0] not in headers.values():
                headers[name] = found[0]
                break
    if not content.startswith(b"PK") and _is_legacy(content):
        used = (text for name in headers.values() for text in cells[name] if not text.isascii())
        if (text := next(used, None)) is not None:
            warn(f"{path} is not UTF-8, so {text!r} may be misread. Save it as CSV UTF-8.")
    return Table(path, cells, headers)


Rows = list[tuple[int, list[str]]]


def _content(path: Path) -> bytes:
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist, or is no file. Check the path.")
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except (gzip.BadGzipFile, EOFError) as error:
        raise ReadError(f"{path} is damaged or truncated: {error}.") from error
    if len(content) > _LARGEST:
        raise ReadError(f"{path} is over {_LARGEST >> 20} MB, the limit for a table. Split it.")
    if not content.strip():
        raise ReadError(f"{path} is empty.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError(f"{path} is an old or locked Excel file. Save it as XLSX or CSV, unlocked.")
    return content


def _decoded(path: Path, content: bytes) -> str:
    from charset_normalizer import from_bytes

    if b"\0" in content.rstrip(b"\0"):
        guess = from_bytes(
            content, cp_isolation=["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
        ).best()
        if guess is None or "\0" in str(guess):
            raise ReadError(f"{path} is not a table. Save it as CSV, TSV or XLSX.")
        return str(guess).lstrip("\ufeff")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _is_legacy(content: bytes) -> bool:
    return b"\0" not in content and "\ufffd" in content.decode(errors="replace")


def _tidy(cell: str) -> str:
    return " ".join(re.sub("[\0\x1a\u200b\ufeff]", "", cell).replace("\n", ",").split())


def _split(path: Path, text: str, words: Collection[str]) -> Rows:
    def rows(separator: str, most: int | None) -> Rows:
        reader = csv.reader(
            io.StringIO(text, None),
            delimiter=separator,
            skipinitialspace=True,
            strict=most is None and separator != "\t",
        )
        out: Rows = []
        try:
            for row in reader:
                out.append((reader.line_num, [_tidy(cell) for cell in row]))
                if len(out) == most:
                    break
        except csv.Error as error:
            if most is None:
                raise ReadError(
                    f"{path}, line {len(out) + 1}: {error}. Check its quotes."
                ) from error
        return out

    # Spaces last and only if nothing else fits, since headers and titles hold them too.
    scores = {mark: _header_row(rows(mark, _TITLE_ROWS), words)[0] for mark in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    return rows(best if scores[best] or _header_row(rows(" ", 1), words)[0] < 2 else " ", None)


def _header_row(rows: Rows, words: Collection[str]) -> tuple[int, int]:
    scores = [len({key(cell) for cell in row} & set(words)) for _, row in rows[:_TITLE_ROWS]]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _best_sheet(
    path: Path, sheets: dict[str, Rows], words: Collection[str], sheet: str | None
) -> Rows:
    scores = {name: _header_row(rows, words)[0] for name, rows in sheets.items()}
    best = [name for name in sheets if scores[name] == max(scores.values())]
    if sheet is None and (len(best) == 1 or not any(scores.values())):
        return sheets[best[0]]
    if sheet not in sheets:
        raise ReadError(
            f"{path} has the sheets {listing(sheets)}. Choose one with sheet=, or save it alone."
        )
    return sheets[sheet]


def _sheets(path: Path, content: bytes) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > _LARGEST:
                raise ValueError(f"it unpacks to over {_LARGEST >> 20} MB")
        books = [
            openpyxl.load_workbook(io.BytesIO(content), data_only=only) for only in (True, False)
        ]
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise ReadError(f"{path} cannot be read as an XLSX workbook: {error}.") from error
    for values, formulas in zip(books[0].worksheets, books[1].worksheets, strict=True):
        if values.max_row * values.max_column > _LARGEST // 8:
            raise ReadError(
                f"{path}: the sheet {values.title!r} is too large. Delete its empty end."
            )
        rows = [
            [_cell_text(*cells) for cells in zip(*row, strict=True)]
            for row in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        ]
        for merged in values.merged_cells.ranges:  # a value merged over rows holds for each
            for row in rows[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        yield values.title, list(enumerate(rows, 1))


def _cell_text(cell: Any, formula: Any) -> str:
    if isinstance(cell.value, date | time):
        return f"{_SPOILT}holds a date, which Excel makes of 1-4 or MAR1. Format it as text"
    if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
        return f"{_SPOILT}holds a formula that was never computed. Open and save the workbook"
    return "" if cell.value is None else _tidy(str(cell.value))
