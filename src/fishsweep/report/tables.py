"""Tables, settings and numbers as the page shows them: few rows, few digits, and none that mislead."""

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishsweep.report.folders import CubeMetadata

MOST_ROWS, ROWS_IF_CUT = 30, 12
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")  # put there so that a spreadsheet does not run the cell
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|inf)", re.ASCII)
_LONG_TEXT = 30  # characters
DIGITS = 4
_MOST_DECIMALS = 6
_PLAIN_RANGE = (1e-4, 1e12)  # beyond these, powers of ten
_MOST_NUMBERS, _MOST_LABELS = 12, 40  # listed in one setting
_MOST_CHARACTERS = 1500  # of one setting, since a map may be typed into the study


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


@dataclass(frozen=True)
class Setting:
    name: str
    value: str
    meaning: str = ""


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


def settings_by_heading(cube: CubeMetadata) -> dict[str, list[Setting]]:
    """The sweep's grid, sample and fixed parameters, as rows of text."""
    description = cube.description
    grid = [Setting(name, _text(axis), cube.variables[name].meaning) for name, axis in description["grid"].items()]
    groups = {"Grid": grid}
    if sample := description.get("sample"):
        design = _text({key: value for key, value in sample.items() if key != "ranges"})
        ranges = [Setting(name, _range(span), cube.variables[name].meaning) for name, span in cube.ranges.items()]
        groups[f"Sample ({design})"] = ranges
    groups["Fixed, defaults included"] = list(_settings(description["fixed"]))
    resolved = set(description["fixed"])
    for key in filter(lambda key: key.startswith("by_"), description):
        for choice, values in description[key].items():
            groups[f"Where {key.removeprefix('by_')} is {choice}"] = list(_settings(values))
            resolved |= set(values)
    # The description leaves out a section of which the grid varies one part, and a parameter that is ignored.
    typed = description["as_typed"]["fixed"]
    rest = {name: value for name, value in typed.items() if name.split(".")[0] not in resolved}
    groups["Also in the study, as typed"] = list(_settings(rest))
    return {heading: rows for heading, rows in groups.items() if rows}


def _range(span: Mapping[str, Any]) -> str:
    return f"{_text(span['start'])} to {_text(span['stop'])}{', on a log scale' if span['log'] else ''}"


def _settings(values: Mapping[str, Any]) -> Iterator[Setting]:
    """One row for each parameter, or for each part of one that is nested more than one level deep."""
    for name, value in values.items():
        is_section = isinstance(value, Mapping) and "file" not in value
        if is_section and any(isinstance(part, Mapping | list) for part in value.values()):
            yield from (Setting(f"{name}.{key}", _text(part)) for key, part in value.items())
        else:
            yield Setting(name, _text(value))


def _text(value: Any, is_nested: bool = False) -> str:
    """A value much as a study would spell it, cut short if it is long."""
    if isinstance(value, Mapping):
        text, brackets = ", ".join(f"{key}: {_text(part, True)}" for key, part in value.items()), "{}"
    elif isinstance(value, list):
        text, brackets = _listed(value), "[]"
    elif isinstance(value, float):
        return f"{value:.12g}"
    elif value is None or isinstance(value, bool):
        return json.dumps(value)
    else:
        return str(value)
    if is_nested or not value:
        return brackets[0] + text + brackets[1]
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS].rpartition(', ')[0]}, … (cut here)"


def _listed(values: list[Any]) -> str:
    if len(values) <= (_MOST_LABELS if values and isinstance(values[0], str) else _MOST_NUMBERS):
        return ", ".join(_text(value, True) for value in values)
    return f"{_listed(values[:3])}, …, {_text(values[-1], True)} ({len(values):,} values)"
