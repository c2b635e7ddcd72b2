"""A table's cells, before anything is known of its header, and the ways in which their text may differ."""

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
MAX_CELLS = 30_000_000  # room for the largest connectivity matrix
_NUMERAL = re.compile(r"[-+\u2212]?[0-9.,][0-9.,eE+\-\s'\u2019]*")
_DELIMITERS = "\t;|,"  # the comma comes last, so that a lone column of decimal commas stays whole


@dataclass(frozen=True)
class Reading:
    """One way to see a file: a worksheet, or the text cut at one delimiter."""

    name: str
    rows: dict[int, Row]  # by row number
    delimiter: str = ""


class Unknown(str):
    """A cell that stands for a value which the file does not hold there. It must not pass for an empty one."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "Unknown":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def check_size(name: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, the limit.")
    if cells > MAX_CELLS:
        raise InputError(f"{name} has more than {MAX_CELLS:,} cells, the limit. Empty ones within a row count.")


def width(row: Row) -> int:
    return next((index for index in range(len(row), 0, -1) if row[index - 1] != ""), 0)


def label(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_numeral(cell: Cell) -> bool:
    return bool(_NUMERAL.fullmatch(label(cell)))


def fold(cell: Cell) -> str:
    """Without what people vary unawares: letter case, spacing, underscores, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", label(cell)).casefold().replace("_", " ").split())


def match_label(given: str, known: Collection[str]) -> str | None:
    """As spelt, or else the only one that folds to the same."""
    if given in known:
        return given
    folded = fold(given)
    alike = [name for name in known if fold(name) == folded]
    return alike[0] if len(alike) == 1 else None


def read_delimited(text: str, name: str) -> list[Reading]:
    lines, cuts = max(map(text.count, "\r\n")), {delimiter: text.count(delimiter) for delimiter in _DELIMITERS}
    check_size(name, lines, lines + max(cuts.values()))
    absent = [delimiter for delimiter in _DELIMITERS if not cuts[delimiter]]  # these all give one reading
    readings = []
    problem = None
    for delimiter in (each for each in _DELIMITERS if each not in absent[1:]):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows: dict[int, Row] = {reader.line_num: [cell.strip() for cell in row] for row in reader if row}  # noqa: B035
        except csv.Error as error:
            problem = f"{name}, row {reader.line_num} cannot be read: {error}."
            continue
        lasts = (str(row[-1]) for row in rows.values())
        if any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in lasts):
            _refuse_open_quote(text, name, delimiter)
        readings.append(Reading(name, rows, delimiter))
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
