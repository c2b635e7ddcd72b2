"""One reader for users' tables: CSV, TSV and xlsx, with the header wherever it stands."""

import csv
import io
import re
import unicodedata
import warnings
from dataclasses import dataclass

import numpy as np

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import decode
from fishsweep.inputs.numbers import read_numbers

Row = list[str | float]
_NUMERAL = re.compile(r"[-+\u2212]?[0-9.,][0-9.,eE+\- ]*")
_TOTAL_LABELS = {"total", "totals", "sum", "grand total", "subtotal", "mean", "average"}


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    places: list[str]  # the file and row of each value, for messages


@dataclass(frozen=True)
class _Reading:
    """One way to see the file: a worksheet, or the text cut at one delimiter."""

    name: str
    rows: dict[int, Row]  # by row number
    delimiter: str = ""

    def header_row(self, column: str) -> int | None:
        """The row that names `column`. A title of that one word gives way to a wider header under it."""
        naming = [number for number, row in self.rows.items() if _fold(column) in map(_fold, row)]
        return next((number for number in naming if _width(self.rows[number]) > 1), min(naming, default=None))


class Table:
    """The rows under a header. Columns are found in any letter case."""

    def __init__(self, reading: _Reading, header_row: int, decimal: str | None) -> None:
        self.name = reading.name
        self._header, self._header_row, self._decimal = reading.rows[header_row], header_row, decimal
        self._comma_likely = reading.delimiter == ";" and len(self._header) > 1
        self._rows = _rows_under(reading, header_row)
        self._folded = [_fold(cell) for cell in self._header]

    @property
    def headings(self) -> list[str]:
        return [_label(cell) for cell in self._header if cell != ""]

    def has(self, column: str) -> bool:
        return _fold(column) in self._folded

    def numbers(self, column: str, empty_as_nan: bool = False) -> Column:
        cells = self._cells(column)
        given = {place: cell for place, cell in cells.items() if cell != "" or not empty_as_nan}
        read = dict(zip(given, read_numbers(given, self._decimal, self._comma_likely), strict=True))
        return Column(np.array([read.get(place, np.nan) for place in cells]), list(cells))

    def labels(self, column: str) -> Column:
        cells = self._cells(column)
        for place in (place for place, cell in cells.items() if cell == ""):
            raise InputError(f"{place}: the cell is empty.")
        return Column(np.array([_label(cell) for cell in cells.values()], object), list(cells))

    def _cells(self, column: str) -> dict[str, str | float]:
        if not self.has(column):
            raise InputError(f"{self.name} has no column {show(column)}. {suggest(column, self.headings)}")
        if self._folded.count(_fold(column)) > 1:
            raise InputError(f"{self.name}, row {self._header_row}: {show(column)} heads more than one column.")
        index = self._folded.index(_fold(column))
        return {
            f"{place}, column {show(column)}": row[index] if index < len(row) else ""
            for place, row in self._rows.items()
        }


def read_column(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Column:
    """The numbers under the heading `column`, top to bottom."""
    return read_table(content, name, column, sheet, decimal).numbers(column)


def read_table(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Table:
    """The table whose header has `column`."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    is_workbook = content.startswith(b"PK\x03\x04")
    readings = _worksheets(content, name, sheet) if is_workbook else _delimited(decode(content, name), name)
    found = [(reading, row) for reading in readings if (row := reading.header_row(column)) is not None]
    if not found and not _headings(readings):
        raise InputError(f"{name} is empty.")
    if not found:
        raise InputError(f"{name} has no column {show(column)}. {suggest(column, _headings(readings))}")
    if is_workbook and len(found) > 1:
        sheets = "; ".join(reading.name for reading, _ in found)
        raise InputError(f"Column {show(column)} is on several sheets ({sheets}). Choose one with 'sheet'.")
    return Table(*max(found, key=lambda pair: len(pair[0].rows[pair[1]])), decimal)


def _rows_under(reading: _Reading, header_row: int) -> dict[str, Row]:
    """By their place."""
    header = reading.rows[header_row]
    filled = [number for number, row in reading.rows.items() if number > header_row and _width(row)]
    if not filled:
        raise InputError(f"{reading.name} has no rows under its header.")
    # In a table of one column, an empty row may be a missing value; skipping it would shift the rest.
    lone = sum(cell != "" for cell in header) == 1
    rows = {}
    for number in range(filled[0], filled[-1] + 1) if lone else filled:
        row, place = reading.rows.get(number, []), f"{reading.name}, row {number}"
        if reading.delimiter and _width(row) > _width(header):
            raise InputError(
                f"{place} has {_width(row)} cells, but the header has {_width(header)}. "
                "A decimal comma in a comma-separated file does that, as do unheaded row names."
            )
        if any(_fold(cell).rstrip(":") in _TOTAL_LABELS for cell in row):
            raise InputError(f"{place} looks like a total or an average. Remove it from the table.")
        rows[place] = row
    if not lone:
        _refuse_odd_rows(rows)
    return rows


def _refuse_odd_rows(rows: dict[str, Row]) -> None:
    """A sum under a numbered table, or a row commented out, would pass for data."""
    firsts = {place: _label(row[0]) for place, row in rows.items()}
    *above, last = (bool(_NUMERAL.fullmatch(first)) for first in firsts.values())
    if len(above) > 2 and all(above) and not last:
        raise InputError(f"{list(rows)[-1]} is not numbered like those above. If it is a total, remove it.")
    marked = [
        place for place, first in firsts.items() if first.startswith("#") and _NUMERAL.fullmatch(first[1:].strip())
    ]
    if 0 < len(marked) < len(rows):
        raise InputError(f"{marked[0]} starts with '#'. A table has no comments: remove the row, or the mark.")


def _label(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _delimited(text: str, name: str) -> list[_Reading]:
    """The comma comes last, so that a lone column of decimal commas stays whole."""
    readings = []
    problem = None
    for delimiter in "\t;|,":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows: dict[int, Row] = {reader.line_num: [cell.strip() for cell in row] for row in reader}  # noqa: B035
        except csv.Error as error:
            problem = f"{name}, row {reader.line_num} cannot be read: {error}."
            continue
        if any("\n" in str(cell) and delimiter in str(cell) for row in rows.values() for cell in row[-1:]):
            _refuse_open_quote(text, name, delimiter)
        readings.append(_Reading(name, rows, delimiter))
    if not readings:
        raise InputError(problem)
    return readings


def _refuse_open_quote(text: str, name: str, delimiter: str) -> None:
    """A quote that is never closed would swallow all the rows after it."""
    try:
        list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError(f"{name} has a quotation mark that is never closed.") from None


def _worksheets(content: bytes, name: str, sheet: str | None) -> list[_Reading]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InputError(f"{name} cannot be read as an xlsx workbook: {error}") from None
    pages = [page for page in book.worksheets if sheet is None or _fold(page.title) == _fold(sheet)]
    if not pages:
        raise InputError(f"{name} has no sheet {show(sheet)}. {suggest(sheet, book.sheetnames)}")
    return [
        _Reading(
            f"{name}, sheet {show(page.title)}",
            {number: [_cell(value) for value in row] for number, row in enumerate(page.values, start=1)},
        )
        for page in pages
    ]


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()


def _headings(readings: list[_Reading]) -> list[str]:
    """A guess at the header, for a message: the first of the fullest rows."""
    rows = [row for reading in readings for row in list(reading.rows.values())[:20]]
    return [str(cell) for cell in max(rows, key=_width, default=[]) if cell != ""]


def _width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell != ""), default=0)


def _fold(cell: str | float) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(cell)).casefold().replace("_", " ").split())
