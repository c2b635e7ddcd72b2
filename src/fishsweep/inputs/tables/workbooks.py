"""The worksheets of an xlsx file, as the cells that hold something.

openpyxl's public readers fill in every empty cell up to the farthest, and give either a formula or its result.
So its private parser is used here: check this file when openpyxl is upgraded.
"""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from typing import Any

import openpyxl
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.tables.sheets import Cell, Sheet, UnreadableCell, check_size, fold

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_COMPRESSION = 100  # worksheets shrink to about a tenth
_SMALL_BYTES = 16 * 2**20  # up to here, any compression will do
_NO_RESULT = UnreadableCell("=", "its formula has no saved result. Recalculate the file in a spreadsheet, and save it.")
_MERGED = UnreadableCell("", "it is merged with another cell. Unmerge them, and give each its value.")
_Cells = dict[int, dict[int, Cell]]  # by row and column, from 1


def read_worksheets(content: bytes, name: str, sheet: str | None) -> list[Sheet]:
    """The worksheet called `sheet`, or all of them. A formula gives its saved result."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_unpacked_size(archive, len(content), name)
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            pages = [page for page in book.worksheets if sheet is None or fold(page.title) == fold(sheet)]
            sheets = {f"{name}, sheet {show(page.title)}": _cells(page, name, never_calculated) for page in pages}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InputError(f"{name} cannot be read as an xlsx workbook: {error}") from None
    if not pages:
        raise InputError(f"{name} has no sheet {show(sheet)}. {suggest(sheet, book.sheetnames)}")
    check_size(name, 0, sum(max(row) for cells in sheets.values() for row in cells.values()))
    return [
        Sheet(title, {at: [row.get(column, "") for column in range(1, max(row) + 1)] for at, row in cells.items()})
        for title, cells in sheets.items()
    ]


def _check_unpacked_size(archive: zipfile.ZipFile, packed: int, name: str) -> None:
    """zipfile unpacks no more than the size that a member declares."""
    limit = min(MAX_UNPACKED_BYTES, max(_SMALL_BYTES, MAX_COMPRESSION * packed))
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise InputError(f"{name} unpacks to more than {limit >> 20} MiB, the limit for its size. Save it as CSV.")


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        return super().parse_cell(element) | {"is_formula": element.find(FORMULA_TAG) is not None}


def _cells(page: Any, name: str, never_calculated: bool) -> _Cells:
    cells: _Cells = {}
    formulas, book = [], page.parent
    with page._get_source() as source:
        parser = _Parser(source, page._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        for cell in (cell for _, row in parser.parse() for cell in row):
            if (value := _value(cell)) != "":
                cells.setdefault(cell["row"], {})[cell["column"]] = value
                if cell["is_formula"]:
                    formulas.append((cell["row"], cell["column"]))
    check_size(name, max(cells, default=0), 0)
    # Some libraries write 0 for every result, and ask the spreadsheet to calculate on opening.
    if never_calculated and all(cells[row][column] in (0, _NO_RESULT) for row, column in formulas):
        for row, column in formulas:
            cells[row][column] = _NO_RESULT
    _mark_merged(cells, parser.merged_cells.mergeCell if parser.merged_cells else [], name)
    return {number: cells[number] for number in sorted(cells)}


def _value(cell: dict[str, Any]) -> Cell:
    value = cell["value"]
    if value is None:
        return _NO_RESULT if cell["is_formula"] and cell["data_type"] != "str" else ""  # "str": the result is ""
    is_number = isinstance(value, float) or (type(value) is int and abs(value) < 10**300)
    return value if is_number else str(value).strip()


def _mark_merged(cells: _Cells, areas: list[Any], name: str) -> None:
    """A number shown across several cells is held by the first alone. What the others hold is out of sight."""
    numbers, covered = sorted(cells), 0
    for area in areas:
        first = cells.get(area.min_row, {}).get(area.min_col, "")
        rows = numbers[bisect_left(numbers, area.min_row) : bisect_right(numbers, area.max_row)]
        columns = range(area.min_col, area.max_col + 1)
        check_size(name, 0, covered := covered + len(rows) * len(columns))
        for row in rows:
            cells[row] |= dict.fromkeys(columns, "" if isinstance(first, str) else _MERGED)
        if area.min_row in cells:
            cells[area.min_row][area.min_col] = first
