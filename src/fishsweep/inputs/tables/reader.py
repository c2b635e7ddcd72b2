"""One reader for users' tables: CSV, TSV and xlsx, with the header wherever it stands."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import decode
from fishsweep.inputs.tables.cells import Cell, Reading, Row, Unknown, fold, is_numeral, label, read_delimited, width

_TOTAL_LABELS = {"total", "totals", "sum", "grand total", "subtotal", "mean", "average"}
_SPACING = re.compile("(?<=[0-9])[ \u00a0\u202f\u2009'\u2019](?=[0-9]{3}(?![0-9]))")
_PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(\{thousands}[0-9]{{3}})+)(\{decimal}[0-9]*)?|\{decimal}[0-9]+)"
        r"([eE][+-]?[0-9]+)?"
    )
    for decimal, thousands in (".,", ",.")
}


@dataclass(frozen=True)
class Column:
    values: np.ndarray
    places: list[str]  # the file and row of each value, for messages

    def not_negative(self) -> np.ndarray:
        for row in np.flatnonzero(self.values < 0):
            raise InputError(f"{self.places[row]}: {self.values[row]:g} is out of range. Allowed: at least 0.")
        return self.values


class Table:
    """The rows under a header. Columns are found in any letter case."""

    def __init__(self, reading: Reading, header_row: int, decimal: str | None) -> None:
        self.name = reading.name
        self._header, self._header_row, self._decimal = reading.rows[header_row], header_row, decimal
        self._delimiter = reading.delimiter
        self._rows = _rows_under(reading, header_row)
        self._folded = [fold(cell) for cell in self._header]

    @property
    def headings(self) -> list[str]:
        return [label(cell) for cell in self._header if cell != ""]

    def has(self, column: str) -> bool:
        return fold(column) in self._folded

    def numbers(self, column: str, empty_as_nan: bool = False) -> Column:
        cells = self._cells(column)
        given = {place: cell for place, cell in cells.items() if cell != "" or not empty_as_nan}
        read = dict(zip(given, read_numbers(given, self._decimal, lambda: self._comma_likely), strict=True))
        return Column(np.array([read.get(place, np.nan) for place in cells]), list(cells))

    def labels(self, column: str) -> Column:
        cells = self._cells(column)
        for place in (place for place, cell in cells.items() if cell == ""):
            raise InputError(f"{place}: the cell is empty.")
        return Column(np.array([label(cell) for cell in cells.values()], object), list(cells))

    @cached_property
    def _comma_likely(self) -> bool:
        columns = itertools.zip_longest(*self._rows.values(), fillvalue="")
        return (self._delimiter == ";" and len(self._header) > 1) or any(map(has_decimal_commas, columns))

    def _cells(self, column: str) -> dict[str, Cell]:
        shown, folded = show(column), fold(column)
        if folded not in self._folded:
            raise InputError(f"{self.name} has no column {shown}. {suggest(column, self.headings)}")
        if self._folded.count(folded) > 1:
            raise InputError(f"{self.name}, row {self._header_row}: {shown} heads more than one column.")
        index = self._folded.index(folded)
        cells = {
            f"{place}, column {shown}": row[index] if index < len(row) else "" for place, row in self._rows.items()
        }
        for place, cell in cells.items():
            if isinstance(cell, Unknown):
                raise InputError(f"{place}: {cell.cause}")
        return cells


def read_column(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Column:
    """The numbers under the heading `column`, top to bottom."""
    return read_table(content, name, column, sheet, decimal).numbers(column)


def read_table(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Table:
    """The table whose header has `column`."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if is_workbook := content.startswith(b"PK\x03\x04"):
        from fishsweep.inputs.tables.workbooks import read_worksheets  # openpyxl is slow to import, and seldom needed

        readings = read_worksheets(content, name, sheet)
    else:
        readings = read_delimited(decode(content, name), name)
    found = [(reading, row) for reading in readings if (row := _header_row(reading, column)) is not None]
    if not found and not _headings(readings):
        raise InputError(f"{name} is empty.")
    if not found:
        raise InputError(f"{name} has no column {show(column)}. {suggest(column, _headings(readings))}")
    if is_workbook and len(found) > 1:
        sheets = "; ".join(reading.name for reading, _ in found)
        raise InputError(f"Column {show(column)} is on several sheets ({sheets}). Choose one with 'sheet'.")
    return Table(*max(found, key=lambda pair: len(pair[0].rows[pair[1]])), decimal)


def _header_row(reading: Reading, column: str) -> int | None:
    """The row that names `column`. A title that names it too gives way to a wider header under it."""
    folded, found, widest = fold(column), None, 0
    for number, row in reading.rows.items():
        if width(row) <= widest:
            if widest > 1 and width(row) == widest and any(map(is_numeral, row)):  # the data have begun
                break
        elif any(fold(cell) == folded for cell in row if cell != ""):
            if widest > 1 and any(map(is_numeral, row)):
                break
            found, widest = number, width(row)
    return found


def _rows_under(reading: Reading, header_row: int) -> dict[str, Row]:
    """By their place."""
    header = reading.rows[header_row]
    numbers = [number for number, row in reading.rows.items() if number > header_row and width(row)]
    if not numbers:
        raise InputError(f"{reading.name} has no rows under its header.")
    # In a table of one column, an empty row may be a missing value; skipping it would shift the rest.
    if lone := sum(cell != "" for cell in header) == 1:
        numbers = sorted({*numbers, *(number + 1 for number in numbers[:-1])})
    rows = {f"{reading.name}, row {number}": reading.rows.get(number, []) for number in numbers}
    if reading.delimiter:
        _refuse_long_rows(rows, header, reading.delimiter)
    for place, row in rows.items():
        if any(fold(cell).rstrip(":") in _TOTAL_LABELS for cell in row if cell != "" and not is_numeral(cell)):
            raise InputError(f"{place} looks like a total or an average. Remove it from the table.")
    if not lone:
        _refuse_odd_rows(rows)
    return rows


def _refuse_long_rows(rows: dict[str, Row], header: Row, delimiter: str) -> None:
    """A number cut at its comma shifts the cells after it. Where the last column may be empty, they still fit."""
    headed = width(header)
    has_room = delimiter == "," and any(width(row) < headed <= len(row) == len(header) for row in rows.values())
    for place, row in rows.items():
        shifted = has_room and len(row) > len(header) and _may_hold_a_cut_number(row)
        if shifted or width(row) > headed:
            raise InputError(
                f"{place} has {len(row) if shifted else width(row)} cells, but the header has {headed}. "
                "A decimal comma in a comma-separated file does that, as do unheaded row names."
            )


def _may_hold_a_cut_number(row: Row) -> bool:
    return any(label(a).lstrip("-").isdigit() and label(b)[:1].isdigit() for a, b in itertools.pairwise(row))


def _refuse_odd_rows(rows: dict[str, Row]) -> None:
    """A sum under a numbered table, or a row commented out, would pass for data."""
    *above, last = (is_numeral(row[0]) for row in rows.values())
    if len(above) > 2 and all(above) and not last:
        raise InputError(f"{list(rows)[-1]} is not numbered like those above. If it is a total, remove it.")
    firsts = {place: label(row[0]) for place, row in rows.items()}
    marked = [place for place, first in firsts.items() if first.startswith("#") and is_numeral(first[1:].strip())]
    if 0 < len(marked) < len(rows):
        raise InputError(f"{marked[0]} starts with '#'. A table has no comments: remove the row, or the mark.")


def _headings(readings: list[Reading]) -> list[str]:
    """A guess at the header, for a message: the first of the fullest rows."""
    rows = [row for reading in readings for row in itertools.islice(filter(width, reading.rows.values()), 20)]
    return [label(cell) for cell in max(rows, key=width, default=[]) if cell != ""]


def read_numbers(
    cells: Mapping[str, str | float], decimal: str | None, comma_likely: Callable[[], bool]
) -> list[float]:
    """Read a column, given by each cell's place. One decimal mark must fit all of it.

    Where both marks fit and disagree, 1,234 is refused, and so is 1.234 if `comma_likely()`.
    """
    readings = {mark: [_read(cell, mark) for cell in cells.values()] for mark in decimal or ".,"}
    best = min(readings.values(), key=lambda reading: sum(map(math.isnan, reading)))
    for (place, cell), number in zip(cells.items(), best, strict=True):
        if cell == "":
            raise InputError(f"{place}: the cell is empty. Write 0 if that is what it means.")
        if math.isnan(number):
            mixed = any(not math.isnan(_read(cell, mark)) for mark in ".,")
            cause = "has another decimal mark than the column" if mixed else "is not a number"
            raise InputError(f"{place}: {show(cell)} {cause}.")
    if decimal is None and not any(map(math.isnan, readings["."] + readings[","])):
        for (place, cell), point, comma in zip(cells.items(), readings["."], readings[","], strict=True):
            if point != comma and ("," in str(cell) or comma_likely()):
                raise InputError(
                    f"{place}: {show(cell)} could be {point:g} or {comma:g}. "
                    """Name the decimal mark beside the file: decimal: "." or decimal: ","."""
                )
    return best


def has_decimal_commas(cells: Iterable[str | float]) -> bool:
    """Whether a column is of numbers, some of which make sense with a decimal comma alone."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    return not any(math.isnan(_read(text, ",")) for text in texts) and any(math.isnan(_read(t, ".")) for t in texts)


def _read(cell: str | float, decimal: str) -> float:
    if isinstance(cell, str):
        text = _SPACING.sub("", cell).replace("\u2212", "-")
        if not _PATTERNS[decimal].fullmatch(text):
            return math.nan
        cell = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return cell + 0.0 if math.isfinite(cell) else math.nan
