"""Numbers as people and spreadsheets write them in a table's column."""

import math
import re
from collections.abc import Callable, Iterable, Mapping

from fishsweep.errors import InputError, show

_SPACING = re.compile("(?<=[0-9])[ \u00a0\u202f\u2009'\u2019](?=[0-9]{3}(?![0-9]))")
_PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(\{thousands}[0-9]{{3}})+)(\{decimal}[0-9]*)?|\{decimal}[0-9]+)"
        r"([eE][+-]?[0-9]+)?"
    )
    for decimal, thousands in (".,", ",.")
}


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
