"""A table's cells, before anything is known of its header, and the ways in which their text may differ."""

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
