"""A CSV table, cut and rounded for reading."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fishsweep.report.cube import Cube
from fishsweep.report.numbers import aligned, distinct

MOST_ROWS, ROWS_IF_CUT = 30, 12
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")  # see analysis/tables.py
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|inf)", re.ASCII)
_LONG_TEXT = 30  # characters


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    kind: str  # number, label or prose


@dataclass(frozen=True)
class Table:
    file: str
    columns: list[Column]
    length: int  # in the file
    selection: str = "first"  # completes "The ... 12 of 100 rows"

    @property
    def shown(self) -> int:
        return len(self.columns[0].cells)


def read_table(path: Path, cube: Cube) -> Table:
    content = path.read_bytes()
    length = sum(unquoted.count(b"\n") for unquoted in content.split(b'"')[::2]) - 1
    rows = _rows(content)
    header = next(rows, [])
    shown = list(itertools.islice(rows, length if length <= MOST_ROWS else ROWS_IF_CUT))
    return Table(path.name, columns(header, shown, cube), length)


def read_records(path: Path) -> list[dict[str, str]]:
    header, *rows = _rows(path.read_bytes())
    return [dict(zip(header, row, strict=True)) for row in rows]


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], cube: Cube) -> list[Column]:
    if not header:
        raise ValueError("the table is empty")
    return [_column(name, cells, cube) for name, *cells in zip(header, *rows, strict=True)]


def _rows(content: bytes) -> Iterator[list[str]]:
    try:
        for row in csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")):
            yield [_FORMULA_GUARD.sub("", cell) for cell in row]
    except csv.Error as error:
        raise ValueError(error) from None


def _column(name: str, cells: list[str], cube: Cube) -> Column:
    filled = [cell for cell in cells if cell]
    has_labels = name in cube.variables and cube.variables[name].is_text  # though they may look like numbers
    if has_labels or not all(map(_NUMBER.fullmatch, filled)):
        return Column(name, cells, "prose" if any(len(cell) > _LONG_TEXT for cell in cells) else "label")
    texts = iter((distinct if name in cube.axes else aligned)([float(cell) for cell in filled]))
    return Column(name, [next(texts) if cell else "" for cell in cells], "number")
