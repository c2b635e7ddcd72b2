"""The formats of table files. Each has a reader that gives `Sheet`s, and a test in `read_sheets`."""

import csv
import io

from fishsweep.errors import InputError
from fishsweep.inputs.files import decode
from fishsweep.inputs.tables.cells import Row, Sheet, check_size

_DELIMITERS = "\t;|,"  # the comma comes last, so that a lone column of decimal commas stays whole


def read_sheets(content: bytes, name: str, sheet: str | None) -> list[Sheet]:
    """The sheets in which the table may be. The format is told by `content`; `sheet` chooses a worksheet."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        from fishsweep.inputs.tables.workbooks import read_worksheets  # openpyxl is slow to import, and seldom needed

        return read_worksheets(content, name, sheet)
    return _read_delimited(decode(content, name), name)


def _read_delimited(text: str, name: str) -> list[Sheet]:
    """A sheet for each delimiter that the text may have. Only the header can tell which is right."""
    lines, counts = max(map(text.count, "\r\n")), {delimiter: text.count(delimiter) for delimiter in _DELIMITERS}
    check_size(name, lines, lines + max(counts.values()))
    absent = [delimiter for delimiter in _DELIMITERS if not counts[delimiter]]  # these all give the same sheet
    sheets = []
    problem = None
    for delimiter in (each for each in _DELIMITERS if each not in absent[1:]):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows: dict[int, Row] = {reader.line_num: [cell.strip() for cell in row] for row in reader if row}  # noqa: B035
        except csv.Error as error:
            problem = f"{name}, row {reader.line_num} cannot be read: {error}."
            continue
        last_cells = (str(row[-1]) for row in rows.values())
        if any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in last_cells):
            _refuse_open_quote(text, name, delimiter)
        sheets.append(Sheet(name, rows, delimiter))
    if not sheets:
        raise InputError(problem)
    return sheets


def _refuse_open_quote(text: str, name: str, delimiter: str) -> None:
    """A quote that is never closed would swallow all the rows after it."""
    try:
        list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError(f"{name} has a quotation mark that is never closed.") from None
