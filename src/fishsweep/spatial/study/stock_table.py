"""A table with a row for each stock, and a column for any of a stock's keys."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from fishsweep.errors import InputError, guess, show
from fishsweep.fields import Section, Text
from fishsweep.inputs.files import InputFiles
from fishsweep.inputs.tables.reader import Table, read_table
from fishsweep.inputs.tables.sheets import label, match_label
from fishsweep.spatial.study.layers import DecimalMark
from fishsweep.wording import joined, listed

_NOT_IN_TABLES = ("habitat", "connectivity")
_LISTS, _WORDS = ("maturity", "spawning_seasons"), ("density_dependence",)
# How published tables head these traits. They serve for advice only, since a symbol does not give its unit.
_USUAL_HEADINGS = {
    "asymptotic_length_cm": ("linf", "linfcm", "loo", "asymptoticlength"),
    "growth_rate": ("k", "vbk"),
    "age_at_zero_length": ("t0", "tzero", "a0"),
    "weight_scale": ("a", "weighta", "lwa", "wla"),
    "weight_power": ("b", "weightb", "lwb", "wlb", "weightexponent"),
    "natural_mortality": ("m", "mortality"),
    "oldest_age": ("maxage", "agemax", "tmax", "amax", "maximumage", "longevity"),
    "mature_age": ("agemature", "agemat", "ageatmaturity", "a50", "tm", "tmat", "amat"),
    "mature_length_cm": ("lengthmaturecm", "lengthmature", "lengthatmaturity", "l50", "lm", "lmat"),
    "steepness": ("h",),
}
_GROWTH_DEFAULTS = ("age_at_zero_length", "weight_power")
_SLIP_OF_THE_PEN = 0.85  # how alike a heading and a key are, from 0 to 1
Defaulted = Callable[[Collection[str]], Collection[str]]  # from a table's columns, the keys that defaults may fill


class StockFile(BaseModel):
    """Where the table is. A model's subclass gives the type of the further keys, each of which names a stock."""

    model_config = ConfigDict(extra="allow", frozen=True)
    file: Text
    sheet: Text | None = None
    decimal: DecimalMark | None = None


class StockRows(NamedTuple):
    """What a table says. Scenarios share it, so it is not to be changed."""

    keys: dict[str, dict[str, Any]]  # by stock, in the table's order: the checked values of its cells that are filled
    places: dict[str, str]  # by stock: its file and row
    notes: list[str]
    advice: str  # on columns that look like traits under other names; or empty


def given_keys(stock: Section) -> dict[str, Any]:
    """The keys that have a value."""
    return {key: value for key, value in vars(stock).items() if value is not None}


def read_stock_rows(given: StockFile, kind: type[Section], defaulted: Defaulted, files: InputFiles) -> StockRows:
    """The table's rows, each checked as a stock of this `kind`.

    A misspelt column would leave a default in force, so a heading that is close to a key is refused. For the keys that
    are `defaulted`, a faint likeness is enough.
    """

    def read() -> StockRows:
        table = files.read(given.file, read_table, "stock", given.sheet, given.decimal)
        return _read_rows(table, kind, defaulted)

    return files.once((read_stock_rows, given.file, given.sheet, given.decimal, kind), read)


def _read_rows(table: Table, kind: type[Section], defaulted: Defaulted) -> StockRows:
    keys = [key for key in kind.model_fields if key not in _NOT_IN_TABLES]
    names = table.labels("stock")
    columns = {key: _read_cells(table, key) for key in keys if table.has(key)}
    unused = [heading for heading in table.headings if match_label(heading, ("stock", *keys)) is None]
    advice = _check_headings(table, unused, [key for key in keys if key not in columns], defaulted(columns))
    notes = []
    if unused:
        noun, verb = ("column", "is") if len(unused) == 1 else ("columns", "are")
        notes.append(f"{noun} {listed([*map(show, unused)], 12)} of {table.name} {verb} not used. {advice}".rstrip())
    rows = StockRows({}, {}, notes, advice)
    for row, name in enumerate(names.values.tolist()):
        if name in rows.keys:
            raise InputError(f"{names.places[row]}: {show(name)} is repeated from an earlier row.")
        cells = {key: column[row][1] for key, column in columns.items()}
        try:
            rows.keys[name] = given_keys(kind.model_validate(cells))
        except ValidationError as error:
            detail = error.errors()[0]
            place = columns[str(detail["loc"][0])][row][0]
            raise InputError(f"{place}: {detail.get('ctx', {}).get('error', detail['msg'])}") from None
        rows.places[name] = names.places[row].rpartition(", column")[0]
    return rows


def _read_cells(table: Table, key: str) -> list[tuple[str, Any]]:
    """By row, the cell's place in the file and its value: None if it is empty."""
    if key in _LISTS or key in _WORDS:
        read = _split_numbers if key in _LISTS else str
        return [(place, None if cell == "" else read(label(cell))) for place, cell in table.cells(key).items()]
    column = table.numbers(key, empty_as_nan=True)
    values = [None if math.isnan(value) else value for value in column.values.tolist()]
    return list(zip(column.places, values, strict=True))


def _split_numbers(text: str) -> list[str]:
    """The numbers in one cell. A comma parts them, unless spaces or semicolons do: then it is a decimal mark."""
    parts = re.split(r",?[\s;]+", text.strip("[] "))
    return parts[0].split(",") if len(parts) == 1 else [part.replace(",", ".") for part in parts]


def _check_headings(table: Table, unused: Sequence[str], absent: Sequence[str], defaulted: Collection[str]) -> str:
    """Refuse the `unused` headings that must be meant for an `absent` key. Returns advice on those that may be."""
    renamings = []
    for heading in unused:
        letters = re.sub(r"[\W_]", "", re.sub(r"\(.*\)|\[.*\]", "", heading).casefold())
        usual = next((key for key, headings in _USUAL_HEADINGS.items() if letters in headings), None)
        if usual is None:
            meant = guess(heading, [key for key in absent if key in defaulted or _are_alike(letters, key)])
        elif usual in absent:
            renamings.append(f"{show(heading)} to {usual}")
            # A default would stand in for this column, and give another growth curve than the table's.
            meant = f"Did you mean {usual!r}?" if usual in _GROWTH_DEFAULTS and table.has("growth_rate") else ""
        else:
            continue
        if meant:
            raise InputError(f"{table.name} has the unknown column {show(heading)}. {meant}")
    return f"If they are those traits, rename {joined(renamings)}." if renamings else ""


def _are_alike(letters: str, key: str) -> bool:
    return difflib.SequenceMatcher(None, letters[:100], key.replace("_", "")).ratio() >= _SLIP_OF_THE_PEN
