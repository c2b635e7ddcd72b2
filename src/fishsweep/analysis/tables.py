"""Tables for people: CSV files that a spreadsheet opens as they are."""

import math
from pathlib import Path

import pandas as pd
import xarray as xr

MAX_ROWS = 100_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
