"""Chooses a layer's features, or a table's rows, by the `where` of a study. It loads no GIS library."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from fishsweep.errors import InputError, guess, show
from fishsweep.inputs.gis.request import Excluded, Request
from fishsweep.inputs.tables.reader import Table
from fishsweep.inputs.tables.sheets import label
from fishsweep.wording import counted

_MOST_LISTED = 25


def select_where(request: Request, columns: Mapping[str, Sequence[Any]], count: int) -> tuple[np.ndarray, list[str]]:
    """Whether each of `count` features meets every condition of `where`, and notes for the user.

    An empty cell equals no value, so a list of values drops its feature, and `not` keeps it.
    """
    chosen, notes = np.ones(count, bool), []
    for column, condition in request.where or ():
        cells = columns[column]
        values = condition.values if isinstance(condition, Excluded) else condition
        hits = _matches(cells, values)
        absent = [value for value, hit in zip(values, hits, strict=True) if not hit.any()]
        meets = ~hits.any(axis=0) if isinstance(condition, Excluded) else hits.any(axis=0)
        if not (chosen & meets).any():
            among = "" if chosen.all() else " among those that match the rest of 'where'"
            relation = "other than" if isinstance(condition, Excluded) else "="
            raise InputError(
                f"{request.name}: no feature has {column} {relation} {' or '.join(map(show, values))}{among}. "
                f"Values present: {list_values(list(compress(cells, chosen)))}."
            )
        if isinstance(condition, Excluded) and len(absent) == len(values):
            close = guess(values[0], {str(cell) for cell in cells if isinstance(cell, str)})
            raise InputError(
                f"{request.name}: no feature has {column} = {' or '.join(map(show, values))}, so 'not' leaves out "
                f"nothing. {close} Values present: {list_values(cells)}.".replace(".  ", ". ")
            )
        notes += [
            f"{request.name}: no feature has {column} = {show(value)}. Values present: {list_values(cells)}."
            for value in absent
        ]
        chosen &= meets
    for column, condition in request.where or ():
        if isinstance(condition, Excluded) and (empty := sum(map(is_blank, compress(columns[column], chosen)))):
            notes.append(f"{request.name}: 'not' keeps the {counted(empty, 'feature')} with no value for {column}.")
    return chosen, notes


def table_cells(table: Table, column: str) -> np.ndarray:
    """A column to match values against: as numbers if it holds nothing else, and otherwise as text."""
    try:
        return table.numbers(column, empty_as_nan=True).values
    except InputError:
        return table_texts(table, column)


def table_texts(table: Table, column: str) -> np.ndarray:
    """A column as text, with None for an empty cell."""
    return np.array([label(cell) or None for cell in table.cells(column).values()], object)


def _matches(cells: Sequence[Any], values: Sequence[str]) -> np.ndarray:
    """(value, cell): whether the cell holds the value."""
    spellings = [_spellings(cell) for cell in cells]
    asked = [{fold_text(value), as_number(value)} for value in values]
    return np.array([[not forms.isdisjoint(each) for forms in spellings] for each in asked])


def _spellings(cell: Any) -> set[str | float]:
    """What a cell matches. Text matches text, so that the code 01 is not 1; a number matches however it is written."""
    if is_blank(cell):
        return set()
    if isinstance(cell, float | np.floating):
        return {as_number(cell)}
    if isinstance(cell, int | np.integer | np.bool_) and abs(int(cell)) < 2**53:
        return {fold_text(str(cell)), float(cell)}
    return {fold_text(str(cell))}


def list_values(cells: Sequence[Any] | np.ndarray) -> str:
    """The distinct values for a message: numbers in order and then text, cut short."""
    texts = {as_text(cell) for cell in cells if not is_blank(cell)}
    labels = sorted(texts, key=lambda text: (math.inf if math.isnan(number := as_number(text)) else number, text))
    more = f" and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    return (", ".join(labels[:_MOST_LISTED]) or "none") + more


def as_text(cell: Any) -> str:
    """A cell as a name or a code. A whole number has no decimals, even if the file stores it with them."""
    return str(cell).removesuffix(".0") if isinstance(cell, float | np.floating) else str(cell)


def as_number(cell: Any) -> float:
    """NaN if it is not one."""
    try:
        return float(str(cell))  # through text, a 32-bit 0.1 becomes 0.1
    except ValueError:
        return math.nan


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float | np.floating) and math.isnan(cell))


def fold_text(text: str) -> str:
    """The text without letter case, extra spaces, or differences in how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
