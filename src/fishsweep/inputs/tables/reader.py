"""Finds a table's header wherever it stands in the file, and reads its columns as numbers or labels."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.files import decode
from fishsweep.inputs.tables.sheets import (
    Cell,
    Row,
    Sheet,
    UnreadableCell,
    fold,
    is_numeral,
    label,
    read_delimited,
    width,
)

_TOTAL_LABELS = {"total", "totals", "sum", "grand total", "subtotal", "mean", "average"}
_THOUSANDS_SPACE = re.compile("(?<=[0-9])[ \u00a0\u202f\u2009'\u2019](?=[0-9]{3}(?![0-9]))")
_NUMBER_BY_DECIMAL_MARK = {
    decimal: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(\{thousands}[0-9]{{3}})+)(\{decimal}[0-9]*)?|\{decimal}[0-9]+)"
        r"([eE][+-]?[0-9]+)?"
    )
    for decimal, thousands in (".,", ",.")
}


@dataclass(frozen=True)
class Column:
    """The numbers or labels of one column, top to bottom."""

    values: np.ndarray
    places: list[str]  # the file and row of each value, for messages

    def not_negative(self) -> np.ndarray:
        """The values. Raises InputError at the first negative one."""
        if (negative := np.flatnonzero(self.values < 0)).size:
            row = negative[0]
            raise InputError(f"{self.places[row]}: {self.values[row]:g} is out of range. Allowed: at least 0.")
        return self.values


class Table:
    """The rows under a header. Columns are found in any letter case."""

    def __init__(self, sheet: Sheet, header_row: int, decimal: str | None) -> None:
        self.name = sheet.name
        self._header, self._header_row, self._decimal = sheet.rows[header_row], header_row, decimal
        self._delimiter = sheet.delimiter
        self._rows = _rows_under(sheet, header_row)
        self._folded = [fold(cell) for cell in self._header]

    @property
    def headings(self) -> list[str]:
        return [label(cell) for cell in self._header if cell != ""]

    def has(self, column: str) -> bool:
        return fold(column) in self._folded

    def numbers(self, column: str, empty_as_nan: bool = False) -> Column:
        """The column as floats. An empty cell is an error, unless `empty_as_nan`."""
        cells = self.cells(column)
        given = {place: cell for place, cell in cells.items() if cell != "" or not empty_as_nan}
        read = dict(zip(given, _read_numbers(given, self._decimal, lambda: self._comma_likely), strict=True))
        return Column(np.array([read.get(place, np.nan) for place in cells]), list(cells))

    def labels(self, column: str) -> Column:
        """The column as text, of dtype object. An empty cell is an error."""
        cells = self.cells(column)
        for place, cell in cells.items():
            if cell == "":
                raise InputError(f"{place}: the cell is empty.")
        return Column(np.array([label(cell) for cell in cells.values()], object), list(cells))

    @cached_property
    def _comma_likely(self) -> bool:
        """Whether the rest of the file suggests that its decimal mark is the comma."""
        columns = itertools.zip_longest(*self._rows.values(), fillvalue="")
        return (self._delimiter == ";" and len(self._header) > 1) or any(map(_has_decimal_commas, columns))

    def cells(self, column: str) -> dict[str, Cell]:
        """By their place in the file."""
        shown, folded = show(column), fold(column)
        if folded not in self._folded:
            raise InputError(f"{self.name} has no column {shown}. {suggest(column, self.headings)}")
        if self._folded.count(folded) > 1:
            raise InputError(f"{self.name}, row {self._header_row}: {shown} heads more than one column.")
        index = self._folded.index(folded)
        cells = {f"{at}, column {shown}": row[index] if index < len(row) else "" for at, row in self._rows.items()}
        for place, cell in cells.items():
            if isinstance(cell, UnreadableCell):
                raise InputError(f"{place}: {cell.cause}")
        return cells


def read_table(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Table:
    """The table whose header has `column`. `decimal` is its decimal mark, or None to infer that."""
    sheets = _read_sheets(content, name, sheet)
    found = [(each, row) for each in sheets if (row := _header_row(each, column)) is not None]
    if not found and not _headings(sheets):
        raise InputError(f"{name} is empty.")
    if not found:
        raise InputError(f"{name} has no column {show(column)}. {suggest(column, _headings(sheets))}")
    if len(found) > 1 and not sheets[0].delimiter:
        names = "; ".join(each.name for each, _ in found)
        raise InputError(f"Column {show(column)} is on several sheets ({names}). Choose one with 'sheet'.")
    # Of a text file's delimiters, the right one splits the header into the most cells.
    return Table(*max(found, key=lambda pair: len(pair[0].rows[pair[1]])), decimal)


def read_column(content: bytes, name: str, column: str, sheet: str | None, decimal: str | None) -> Column:
    """The numbers under the heading `column`, top to bottom."""
    return read_table(content, name, column, sheet, decimal).numbers(column)


def _read_sheets(content: bytes, name: str, sheet: str | None) -> list[Sheet]:
    """The sheets in which the table may be. The format is told by `content`; `sheet` chooses a worksheet."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        from fishsweep.inputs.tables.workbooks import read_worksheets  # openpyxl is slow to import, and seldom needed

        return read_worksheets(content, name, sheet)
    return read_delimited(decode(content, name), name)


def _header_row(sheet: Sheet, column: str) -> int | None:
    """The row that names `column`. A title that names it too gives way to a wider header under it."""
    folded, found, widest = fold(column), None, 0
    for number, row in sheet.rows.items():
        if width(row) <= widest:
            if widest > 1 and width(row) == widest and any(map(is_numeral, row)):  # the data have begun
                break
        elif any(fold(cell) == folded for cell in row if cell != ""):
            if widest > 1 and any(map(is_numeral, row)):
                break
            found, widest = number, width(row)
    return found


def _headings(sheets: list[Sheet]) -> list[str]:
    """A guess at the header, for a message: the first of the fullest rows."""
    rows = [row for each in sheets for row in itertools.islice(filter(width, each.rows.values()), 20)]
    return [label(cell) for cell in max(rows, key=width, default=[]) if cell != ""]


def _rows_under(sheet: Sheet, header_row: int) -> dict[str, Row]:
    """The data rows, by their place in the file."""
    header = sheet.rows[header_row]
    numbers = [number for number, row in sheet.rows.items() if number > header_row and width(row)]
    if not numbers:
        raise InputError(f"{sheet.name} has no rows under its header.")
    # In a table of one column, an empty row may be a missing value; skipping it would shift the rest.
    if is_one_column := sum(cell != "" for cell in header) == 1:
        numbers = sorted({*numbers, *(number + 1 for number in numbers[:-1])})
    rows = {f"{sheet.name}, row {number}": sheet.rows.get(number, []) for number in numbers}
    if sheet.delimiter:
        _refuse_long_rows(rows, header, sheet.delimiter)
    for place, row in rows.items():
        if any(fold(cell).rstrip(":") in _TOTAL_LABELS for cell in row if cell != "" and not is_numeral(cell)):
            raise InputError(f"{place} looks like a total or an average. Remove it from the table.")
    if not is_one_column:
        _refuse_odd_rows(rows)
    return rows


def _refuse_long_rows(rows: dict[str, Row], header: Row, delimiter: str) -> None:
    """A number cut at its comma shifts the cells after it. Where the last column may be empty, they still fit."""
    headed = width(header)
    has_empty_last = delimiter == "," and any(width(row) < headed <= len(row) == len(header) for row in rows.values())
    for place, row in rows.items():
        shifted = has_empty_last and len(row) > len(header) and _may_hold_a_cut_number(row)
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


def _read_numbers(cells: Mapping[str, Cell], decimal: str | None, comma_likely: Callable[[], bool]) -> list[float]:
    """Read a column, given by each cell's place. One decimal mark must fit all of it.

    Where both marks fit and disagree, 1,234 is refused, and so is 1.234 if `comma_likely()`.
    """
    by_mark = {mark: [_read_number(cell, mark) for cell in cells.values()] for mark in decimal or ".,"}
    best = min(by_mark.values(), key=lambda numbers: sum(map(math.isnan, numbers)))
    for (place, cell), number in zip(cells.items(), best, strict=True):
        if cell == "":
            raise InputError(f"{place}: the cell is empty. Write 0 if that is what it means.")
        if math.isnan(number):
            mixed = any(not math.isnan(_read_number(cell, mark)) for mark in ".,")
            cause = "has another decimal mark than the column" if mixed else "is not a number"
            raise InputError(f"{place}: {show(cell)} {cause}.")
    if decimal is None and not any(map(math.isnan, by_mark["."] + by_mark[","])):
        for (place, cell), point, comma in zip(cells.items(), by_mark["."], by_mark[","], strict=True):
            if point != comma and ("," in str(cell) or comma_likely()):
                raise InputError(
                    f"{place}: {show(cell)} could be {point:g} or {comma:g}. "
                    """Name the decimal mark beside the file: decimal: "." or decimal: ","."""
                )
    return best


def _has_decimal_commas(cells: Iterable[Cell]) -> bool:
    """Whether a column is of numbers, some of which make sense with a decimal comma alone."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    if any(math.isnan(_read_number(text, ",")) for text in texts):
        return False
    return any(math.isnan(_read_number(text, ".")) for text in texts)


def _read_number(cell: Cell, decimal: str) -> float:
    """NaN if the cell is not a finite number with this decimal mark."""
    if isinstance(cell, str):
        text = _THOUSANDS_SPACE.sub("", cell).replace("\u2212", "-")
        if not _NUMBER_BY_DECIMAL_MARK[decimal].fullmatch(text):
            return math.nan
        cell = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return cell + 0.0 if math.isfinite(cell) else math.nan
