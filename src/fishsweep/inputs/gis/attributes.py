"""A layer's columns, and the `where` filter on them."""

import math
import unicodedata
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from fishsweep.errors import InputError, show, suggest
from fishsweep.inputs.gis.request import Request

_LISTED = 25


def find_column(wanted: str, names: Sequence[str], file: str) -> str:
    """As spelt, or else in any letter case."""
    matches = [name for name in names if name == wanted] or [name for name in names if _fold(name) == _fold(wanted)]
    if len(matches) != 1:
        raise InputError(f"{file} has no column {show(wanted)}. {suggest(wanted, names)}")
    return matches[0]


def select(request: Request, columns: dict[str, Sequence[Any]], count: int) -> tuple[np.ndarray, list[str]]:
    """The features that match every column of `where`, and notes on values that match none."""
    chosen, notes = np.ones(count, bool), []
    for column, wanted in request.where or ():
        cells = columns[column]
        spellings = [_spellings(cell) for cell in cells]
        hits = np.array([[not forms.isdisjoint(asked) for forms in spellings] for asked in map(_asked, wanted)])
        if not (chosen & hits.any(axis=0)).any():
            among = "" if chosen.all() else " among those that match the rest of 'where'"
            raise InputError(
                f"{request.name}: no feature has {column} = {' or '.join(map(show, wanted))}{among}. "
                f"Values present: {listing(list(compress(cells, chosen)))}."
            )
        notes += [
            f"{request.name}: no feature has {column} = {show(value)}. Values present: {listing(cells)}."
            for value, hit in zip(wanted, hits, strict=True)
            if not hit.any()
        ]
        chosen &= hits.any(axis=0)
    return chosen, notes


def listing(cells: Sequence[Any] | np.ndarray) -> str:
    labels = sorted({_label(cell) for cell in cells if not _is_blank(cell)}, key=lambda label: (_order(label), label))
    more = f" and {len(labels) - _LISTED} more" if len(labels) > _LISTED else ""
    return (", ".join(labels[:_LISTED]) or "none") + more


def as_number(cell: Any) -> float:
    """NaN if it is not one."""
    try:
        return float(str(cell))  # through text, a 32-bit 0.1 becomes 0.1
    except ValueError:
        return math.nan


def _spellings(cell: Any) -> set[str | float]:
    """Text matches text, so that the code 01 is not the code 1; a number matches however it is written."""
    if _is_blank(cell):
        return set()
    if isinstance(cell, bool | np.bool_):
        return {_fold(str(cell)), float(cell)}
    return {as_number(cell)} if isinstance(cell, float | np.floating) else {_fold(str(cell)), *_whole(cell)}


def _whole(cell: Any) -> list[float]:
    return [float(cell)] if isinstance(cell, int | np.integer) and abs(int(cell)) < 2**53 else []


def _asked(value: str) -> set[str | float]:
    return {_fold(value), as_number(value)}


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float | np.floating) and math.isnan(cell))


def _label(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float | np.floating) else str(cell)


def _order(label: str) -> float:
    return math.inf if math.isnan(number := as_number(label)) else number


def _fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
