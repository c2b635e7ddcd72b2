"""Read back from a cube, or from a part of it, the settings that made it."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

REPLICATE = "replicate"


def grid_axes(cube: xr.Dataset) -> list[str]:
    """The grid's axes that are still dimensions, in order."""
    return [name for name in _description(cube)["grid"] if name in cube.dims]


def setting(cube: xr.Dataset, name: str) -> Any:
    """A parameter's one value in this part of a cube; None if it varies, or is not in use."""
    description = _description(cube)
    if name in description["grid"]:
        return cube[name].values.item() if name in cube.coords and cube[name].size == 1 else None
    for key, by_choice in description.items():
        if key.startswith("by_") and name in (preset := by_choice.get(setting(cube, key.removeprefix("by_")), {})):
            return preset[name]
    return description["fixed"].get(name)


def with_axis(cube: xr.Dataset, name: str) -> xr.Dataset:
    """The cube with a parameter as a dimension, even if the sweep fixed it, so that one code serves both."""
    if name in cube.dims:
        return cube
    return cube.drop_vars(name, errors="ignore").expand_dims({name: [0 if name == REPLICATE else setting(cube, name)]})


def reference_value(axis: xr.DataArray) -> Any:
    """The axis's value at, or nearest to, the model's default."""
    values, default = axis.values.tolist(), axis.attrs.get("default")
    if default in values:
        return default
    if isinstance(values[0], str):
        return values[0]
    return values[len(values) // 2 if default is None else int(np.abs(np.subtract(values, default)).argmin())]


def _description(cube: xr.Dataset) -> dict[str, Any]:
    return _parsed(cube.attrs["sweep"])


_parsed = lru_cache(maxsize=4)(json.loads)
