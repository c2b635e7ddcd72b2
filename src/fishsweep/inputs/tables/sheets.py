"""A table file as sheets of cells, the reader of delimited text, and how the text of cells is compared."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from fishsweep.errors import InputError

Cell = str | float
Row = list[Cell]
MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000  # enough for the largest connectivity matrix
_NUMERAL = re.compile(r"[-+\u2212]?[0-9.,][0-9.,eE+\-\s'\u2019]*")
_DELIMITERS = "\t;|,"  # the comma comes last, so that a lone column of decimal commas stays whole


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, before the header is found: a worksheet, or a text file split at one delimiter."""

    name: str  # for messages
    rows: dict[int, Row]  # by row number
    delimiter: str = ""  # empty for a worksheet


class UnreadableCell(str):
    """A cell whose value the file does not hold, such as an uncalculated formula. It must not pass for empty."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "UnreadableCell":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def check_size(name: str, rows: int, cells: int) -> None:
    """Raise if a table has more rows or cells than can be read in reasonable memory."""
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, the limit.")
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, the limit. Empty ones within a row count.")


def width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((index for index in range(len(row), 0, -1) if row[index - 1] != ""), 0)


def label(cell: Cell) -> str:
    """The cell as text. A worksheet's 2.0 is "2"."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_numeral(cell: Cell) -> bool:
    """Whether the cell looks like a number, with any decimal mark and thousands separator."""
    return bool(_NUMERAL.fullmatch(label(cell)))


def fold(cell: Cell) -> str:
    """The text without what people vary unawares: letter case, spacing, underscores, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", label(cell)).casefold().replace("_", " ").split())


def match_label(given: str, known: Collection[str]) -> str | None:
    """The one of `known` that is spelt as `given`, or else the only one that folds to the same; or None."""
    if given in known:
        return given
    folded = fold(given)
    alike = [name for name in known if fold(name) == folded]
    return alike[0] if len(alike) == 1 else None


def read_delimited(text: str, name: str) -> list[Sheet]:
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
