"""What summarising a cube gives, the names of its variables and files, and its tables as CSV."""

import json
import math
import re
from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

OUTPUT, PARAMETER, REASON = "output", "parameter", "left_out_because"
_RENAMED = "renamed"  # an attribute of summary.zarr
MAX_ROWS = 100_000  # of a table
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LONGEST_STEM = 60  # characters, of up to 4 bytes each


@dataclass(frozen=True)
class Summary:
    """Everything that is made from a cube, apart from figures."""

    data: xr.Dataset = field(default_factory=xr.Dataset)  # for summary.zarr
    tables: dict[str, pd.DataFrame | None] = field(default_factory=dict)  # for tables/NAME.csv; None if too long
    notes: list[str] = field(default_factory=list)  # warnings, and what was left out
    maps: dict[str, bytes] = field(default_factory=dict)  # for maps/NAME.tif
    caveats: list[str] = field(default_factory=list)  # on the claims' verdicts; said once for all sweeps
    findings: list[str] = field(default_factory=list)  # what the sweep shows, in whole sentences; the main one first
    files: dict[str, bytes] = field(default_factory=dict)  # for maps/NAME, in other formats: NAME has the suffix

    @classmethod
    def merged(cls, parts: Sequence["Summary"]) -> Self:
        """The parts as one, in order. Their variables must agree on any dimension that they share."""
        return cls(
            xr.merge([part.data for part in parts], join="exact", compat="no_conflicts", combine_attrs="override"),
            {name: table for part in parts for name, table in part.tables.items()},
            [note for part in parts for note in part.notes],
            {name: content for part in parts for name, content in part.maps.items()},
            [caveat for part in parts for caveat in part.caveats],
            [finding for part in parts for finding in part.findings],
            {name: content for part in parts for name, content in part.files.items()},
        )


def described(array: xr.DataArray, units: str, long_name: str, missing: str = "") -> xr.DataArray:
    """The array with its units and long name. `missing` completes "NaN where ..."."""
    array = array.copy(deep=False)
    array.attrs = {"units": units, "long_name": long_name} | ({"comment": f"NaN where {missing}."} if missing else {})
    return array


def label_axis(dim: str, labels: Iterable[str], long_name: str) -> xr.Variable:
    """A coordinate of text labels."""
    return xr.Variable(dim, np.array(list(labels), object), {"units": "1", "long_name": long_name})


class SummaryNames:
    """Hands out names for a summary's variables, clear of those that a model or a user's function already uses."""

    def __init__(self, taken: Iterable[Hashable]) -> None:
        self._taken = set(taken)
        self._given: list[tuple[str, str]] = []

    def take(self, wanted: str) -> str:
        """The wanted name, with as many underscores after it as make it new."""
        name = wanted
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self._given.append((wanted, name))
        return name

    def notes(self) -> list[str]:
        """A note for the user if any name had to change."""
        changes = [f"{wanted} is called {name}" for wanted, name in self._given if name != wanted]
        return [f"in the summary, {', '.join(changes)}, as the usual name is taken."] if changes else []

    def attributes(self) -> dict[str, str]:
        """The attributes of summary.zarr by which `name_in` finds the first variable that wanted each name."""
        changed = {wanted: name for wanted, name in dict(reversed(self._given)).items() if name != wanted}
        return {_RENAMED: json.dumps(changed, ensure_ascii=False)} if changed else {}


def name_in(summary: xr.Dataset, wanted: str) -> str:
    """The name that a variable has in this summary, which differs if its usual one was taken."""
    return json.loads(summary.attrs.get(_RENAMED, "{}")).get(wanted, wanted)


def as_table(data: xr.Dataset) -> pd.DataFrame | None:
    """One row for each combination of the dimensions; None if there would be more than MAX_ROWS."""
    dims = list(dict.fromkeys(dim for variable in data.data_vars.values() for dim in variable.dims))
    if math.prod(data.sizes[dim] for dim in dims) > MAX_ROWS:
        return None
    data = data.reset_coords(drop=True).drop_dims(set(data.dims) - set(dims))
    if not dims:
        return pd.DataFrame({name: [variable.values.item()] for name, variable in data.data_vars.items()})
    return data.to_dataframe(dim_order=dims).reset_index()


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write CSV, with numbers to 12 digits and NaN left blank."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    for name in safe.select_dtypes("floating"):  # pandas's `float_format` takes four times as long
        safe[name] = ["" if math.isnan(value) else f"{value:.12g}" for value in safe[name].tolist()]
    path.parent.mkdir(exist_ok=True)
    safe.to_csv(path, index=False, encoding="utf-8")


def _as_text(cell: object) -> object:
    """A spreadsheet would run a label such as =A1 as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def file_stem(name: str, taken: Container[str]) -> str:
    """A name that may hold users' labels, made safe for any disk and distinct from those `taken`."""
    stem = candidate = re.sub(r"[^\w.-]+", "_", name.casefold())[:_LONGEST_STEM].strip(".")
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{stem}-{number}"
    return candidate
