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
    if name not in description["fixed"] and "." in name:
        return _typed_part(description["as_typed"]["fixed"], name)
    return description["fixed"].get(name)


def _typed_part(typed: Any, name: str) -> Any:
    """A part of a nested parameter, as the study spells it."""
    if not isinstance(typed, dict) or name in typed:
        return typed[name] if isinstance(typed, dict) else None
    top, _, rest = name.partition(".")
    return _typed_part(typed.get(top), rest)


def typed_as_fixed(cube: xr.Dataset) -> list[str]:
    """The parameters that the study names under `fixed`."""
    return list(_description(cube)["as_typed"]["fixed"])


def with_axis(cube: xr.Dataset, name: str) -> xr.Dataset:
    """The cube with a parameter as a dimension, even if the sweep fixed it, so that one code serves both."""
    if name in cube.dims:
        return cube
    return cube.drop_vars(name, errors="ignore").expand_dims({name: [0 if name == REPLICATE else setting(cube, name)]})


def reference_value(axis: xr.DataArray) -> Any:
    """The axis's value at, or nearest to, the model's default: for the species or variant selected, if one is."""
    values, default = axis.values.tolist(), axis.attrs.get("default")
    for name, by_choice in json.loads(axis.attrs.get("default_by", "{}")).items():
        if name in axis.coords:
            default = by_choice.get(axis[name].values.item(), default)
    if default in values:
        return default
    if isinstance(values[0], str):
        return values[0]
    return values[len(values) // 2 if default is None else int(np.abs(np.subtract(values, default)).argmin())]


def _description(cube: xr.Dataset) -> dict[str, Any]:
    return _parsed(cube.attrs["sweep"])


_parsed = lru_cache(maxsize=4)(json.loads)
