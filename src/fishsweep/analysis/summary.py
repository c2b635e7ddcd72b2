"""What summarising a cube gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import pandas as pd
import xarray as xr


@dataclass(frozen=True)
class Summary:
    data: xr.Dataset = field(default_factory=xr.Dataset)  # for summary.zarr
    tables: dict[str, pd.DataFrame | None] = field(default_factory=dict)  # for tables/NAME.csv; None if too long
    notes: list[str] = field(default_factory=list)  # warnings, and what was left out
    maps: dict[str, bytes] = field(default_factory=dict)  # for maps/NAME.tif
    caveats: list[str] = field(default_factory=list)  # on the claims' verdicts; said once for all sweeps
    findings: list[str] = field(default_factory=list)  # what the sweep shows, in whole sentences; the main one first
    files: dict[str, bytes] = field(default_factory=dict)  # for maps/NAME, in other formats: NAME has the suffix

    @classmethod
    def merged(cls, parts: Sequence["Summary"]) -> Self:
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
    """`missing` completes "NaN where ..."."""
    array = array.copy(deep=False)
    array.attrs = {"units": units, "long_name": long_name} | ({"comment": f"NaN where {missing}."} if missing else {})
    return array
