"""The rows of text in a table's file: in any encoding and with any separator, or in a workbook."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, time
from itertools import islice
from pathlib import Path
from typing import Any

from ...core.errors import MissingFileError, ReadError
from ..parsing import files
from .table_limits import MEGABYTE, Limits, check_text, check_workbook

#: Each row's line in the file, and its trimmed cells.
Rows = list[tuple[int, list[str]]]

#: Begins a cell whose value a spreadsheet has lost. The rest of the cell says how.
#: If the cell holds a date or a time, a second such mark and that value follow.
LOST_VALUE = "\0"
#: The header is looked for in this many rows at the top, which leaves room for a title.
TITLE_ROWS = 30

#: An XLSX workbook is a ZIP archive.
ZIP_SIGNATURE = b"PK\x03\x04"
#: How an XLS file begins, and also an XLSX workbook that has a password.
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"

_SEPARATORS = "\t;,|"
_WIDE_ENCODINGS = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
#: The null, DOS's end-of-file mark, the zero-width space and the byte order mark.
_INVISIBLE = re.compile("[\0\x1a\u200b\ufeff]")


def read_content(path: Path, limits: Limits) -> bytes:
    """Return the bytes of a table's file, unpacked if it is gzipped."""
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist, or is no file. Check the path.")
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            content = file.read(limits.megabytes * MEGABYTE + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ReadError(f"{path} is damaged or truncated: {error}.") from error
    limits.check(path, len(content) / MEGABYTE, limits.megabytes, "MB")
    if not content.strip():
        raise ReadError(f"{path} is empty.")
    if content.startswith(_OLD_EXCEL_SIGNATURE):
        raise ReadError(f"{path} is an old or locked Excel file. Save it as XLSX or CSV, unlocked.")
    return content


def decode(path: Path, content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, or else in Windows' Western code."""
    from charset_normalizer import from_bytes

    # Text holds null bytes only if its characters take two or four bytes each.
    if b"\0" in content.rstrip(b"\0"):
        guess = from_bytes(content, cp_isolation=_WIDE_ENCODINGS).best()
        if guess is None or "\0" in str(guess):
            raise ReadError(f"{path} is not a table. Save it as CSV, TSV or XLSX.")
        return str(guess).lstrip("\ufeff")
    return files.decode(content)


def is_in_code_page(content: bytes) -> bool:
    """Say whether text is in no Unicode encoding, so that its accents can only be guessed."""
    as_utf8 = content.decode(errors="replace")
    return b"\0" not in content and "\N{REPLACEMENT CHARACTER}" in as_utf8


def text_rows(path: Path, text: str, count_headers: Callable[[Rows], int], limits: Limits) -> Rows:
    """Split text by the separator with which `count_headers` finds most of the wanted headers."""
    check_text(path, text, _SEPARATORS, limits)
    counts = {mark: count_headers(_first_rows(text, mark, TITLE_ROWS)) for mark in _SEPARATORS}
    separator = max(counts, key=lambda mark: counts[mark])
    # Spaces separate only if nothing else fits, since headers and titles hold them too.
    if not counts[separator] and count_headers(_first_rows(text, " ", 1)) > 1:
        separator = " "
        check_text(path, text, separator, limits)
    rows: Rows = []
    try:
        for row in _split(text, separator, strict=separator != "\t"):
            rows.append(row)
    except csv.Error as error:
        raise ReadError(f"{path}, line {len(rows) + 1}: {error}. Check its quotes.") from error
    return rows


def _first_rows(text: str, separator: str, count: int) -> Rows:
    """Return the first rows, or as many as this separator can split."""
    rows: Rows = []
    with suppress(csv.Error):
        for row in islice(_split(text, separator, strict=False), count):
            rows.append(row)
    return rows


def _split(text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)  # which takes the line ends of every system
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    for cells in reader:
        yield reader.line_num, [_tidy(cell) for cell in cells]


def _tidy(cell: str) -> str:
    """Remove invisible characters and spare spaces. Lines within a cell become a list."""
    text = _INVISIBLE.sub("", cell).replace("\n", ",")
    return " ".join(text.split())


def workbook_rows(path: Path, content: bytes, limits: Limits) -> dict[str, Rows]:
    """Return the rows of each sheet of an XLSX workbook."""
    import openpyxl

    try:
        most_cells = check_workbook(path, content, limits)
        # Only the two readings together tell an empty cell from a formula without a value.
        values = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content), data_only=False)
    except ReadError:
        raise
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise ReadError(f"{path} cannot be read as an XLSX workbook: {error}.") from error
    area = sum(sheet.max_row * sheet.max_column for sheet in values.worksheets)
    if area > most_cells:
        raise ReadError(f"{path}: its sheets are too large. Delete their empty rows and columns.")
    sheets = {}
    for value_sheet, formula_sheet in zip(values.worksheets, formulas.worksheets, strict=True):
        sheets[value_sheet.title] = _sheet_rows(value_sheet, formula_sheet)
        n_filled = sum(any(cells) for _, cells in sheets[value_sheet.title])
        limits.check(path, n_filled, limits.rows, "rows")
    return sheets


def _sheet_rows(values: Any, formulas: Any) -> Rows:
    rows = []
    for value_row, formula_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        rows.append(list(map(_cell_text, value_row, formula_row)))
    # A value that is merged over several rows holds for each. openpyxl counts from 1.
    for merged in values.merged_cells.ranges:
        top = merged.min_row - 1
        column = merged.min_col - 1
        for row in rows[top + 1 : merged.max_row]:
            row[column] = rows[top][column]
    return list(enumerate(rows, 1))


def with_date_restored(cell: str) -> str:
    """Return a workbook's date or time as text, for a table in which such cells are meant."""
    return cell.rpartition(LOST_VALUE)[-1] if cell.count(LOST_VALUE) > 1 else cell


def _cell_text(cell: Any, formula: Any) -> str:
    if isinstance(cell.value, date | time):
        cause = "holds a date, which Excel makes of 1-4 or MAR1. Format it as text"
        return f"{LOST_VALUE}{cause}{LOST_VALUE}{cell.value.isoformat()}"
    # A formula whose result is empty text has the type of text, and not "n" for a number.
    if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
        return f"{LOST_VALUE}holds a formula that was never computed. Open and save the workbook"
    return "" if cell.value is None else _tidy(str(cell.value))
