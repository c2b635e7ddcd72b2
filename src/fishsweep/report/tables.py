"""Tables and numbers as the page shows them: few rows, few digits, and none that mislead."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fishsweep.report.folders import CubeMetadata

MOST_ROWS, ROWS_IF_CUT = 30, 12
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")  # put there so that a spreadsheet does not run the cell
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|inf)", re.ASCII)
_LONG_TEXT = 30  # characters
DIGITS = 4
_MOST_DECIMALS = 6
_PLAIN_RANGE = (1e-4, 1e12)  # beyond these, powers of ten


@dataclass(frozen=True)
class PageColumn:
    name: str
    cells: list[str]
    kind: str  # number, label or prose


@dataclass(frozen=True)
class PageTable:
    """The rows of a CSV file that the page shows, as text."""

    file: str
    columns: list[PageColumn]
    length: int  # in the file
    selection: str = "first"  # completes "The ... 12 of 100 rows"

    @property
    def shown(self) -> int:
        return len(self.columns[0].cells)


def read_csv(path: Path, cube: CubeMetadata) -> PageTable:
    """The whole table if it is short, or else its first rows. The others are counted, but not parsed."""
    content = path.read_bytes()
    # Line ends within quotation marks do not end a row.
    length = sum(unquoted.count(b"\n") for unquoted in content.split(b'"')[::2]) - 1
    rows = _rows(content)
    header = next(rows, [])
    shown = list(itertools.islice(rows, length if length <= MOST_ROWS else ROWS_IF_CUT))
    return PageTable(path.name, formatted_columns(header, shown, cube), length)


def read_records(path: Path) -> list[dict[str, str]]:
    """Every row, unrounded, by the names of the columns."""
    header, *rows = _rows(path.read_bytes())
    return [dict(zip(header, row, strict=True)) for row in rows]


def formatted_columns(header: Sequence[str], rows: Sequence[Sequence[str]], cube: CubeMetadata) -> list[PageColumn]:
    """The rows as columns, with their numbers rounded. `cube` says which columns are labels or axes."""
    if not header:
        raise ValueError("the table is empty")
    return [_column(name, cells, cube) for name, *cells in zip(header, *rows, strict=True)]


def _rows(content: bytes) -> Iterator[list[str]]:
    try:
        for row in csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")):
            yield [_FORMULA_GUARD.sub("", cell) for cell in row]
    except csv.Error as error:
        raise ValueError(error) from None


def _column(name: str, cells: list[str], cube: CubeMetadata) -> PageColumn:
    filled = [cell for cell in cells if cell]
    has_labels = name in cube.variables and cube.variables[name].is_text  # though they may look like numbers
    if has_labels or not all(map(_NUMBER.fullmatch, filled)):
        return PageColumn(name, cells, "prose" if any(len(cell) > _LONG_TEXT for cell in cells) else "label")
    texts = iter((distinct if name in cube.axes else aligned)([float(cell) for cell in filled]))
    return PageColumn(name, [next(texts) if cell else "" for cell in cells], "number")


def rounded(value: float, digits: int = DIGITS) -> str:
    """The value to significant digits, but with its whole part intact."""
    if value and not _PLAIN_RANGE[0] <= abs(value) < _PLAIN_RANGE[1]:
        return f"{value:.{digits}g}".replace("-", "−")
    text = _fixed_point(value, _decimals(value, digits), abs(value))
    return text.rstrip("0").rstrip(".") if "." in text else text


def aligned(values: Sequence[float]) -> list[str]:
    """The values with the same decimals throughout, unless that would leave the smallest with under three digits."""
    sizes = [abs(value) for value in values if value]
    if not sizes or not all(_PLAIN_RANGE[0] <= size < _PLAIN_RANGE[1] for size in sizes):
        return [rounded(value) for value in values]
    decimals = max(_decimals(max(sizes), DIGITS), _decimals(min(sizes), DIGITS - 1))
    while decimals and all(round(size, decimals) == round(size, decimals - 1) for size in sizes):
        decimals -= 1
    if decimals > min(_MOST_DECIMALS, _decimals(max(sizes), DIGITS) + 2):
        return [rounded(value) for value in values]
    return [_fixed_point(value, decimals, max(sizes)) for value in values]


def distinct(values: Sequence[float]) -> list[str]:
    """The values with enough digits to tell them apart, as those of a parameter need."""
    for digits in range(6, 13):
        texts = [rounded(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def _fixed_point(value: float, decimals: int, largest: float) -> str:
    separator = "," if largest >= 10_000 else ""  # a year has none
    return f"{value + 0.0:{separator}.{decimals}f}".replace("-", "−")
