"""Read back from a cube, or from a part of it, the settings that made it.

They are in its `sweep` attribute, as JSON: `grid`, `sample`, `fixed` (with the defaults), `as_typed`, and for a
parameter such as `species` that sets the defaults of others, `by_species`.
"""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE


def grid_axes(cube: xr.Dataset) -> list[str]:
    """The grid's axes that are still dimensions, in order."""
    return [name for name in _description(cube)["grid"] if name in cube.dims]


def swept_axes(cube: xr.Dataset) -> list[str]:
    """The grid's axes that have two or more values, in order."""
    return [name for name in grid_axes(cube) if cube.sizes[name] > 1]


def setting(cube: xr.Dataset, name: str) -> Any:
    """A parameter's one value in this part of a cube; None if it varies, or is not in use."""
    description = _description(cube)
    if name in description["grid"]:
        return cube[name].values.item() if name in cube.coords and cube[name].size == 1 else None
    for key, by_choice in description.items():
        if key.startswith("by_"):
            preset = by_choice.get(setting(cube, key.removeprefix("by_")), {})
            if name in preset:
                return preset[name]
    if name not in description["fixed"] and "." in name:
        return typed(cube, *name.split("."))
    return description["fixed"].get(name)


def values_of(cube: xr.Dataset, name: str) -> list[Any]:
    """A parameter's values, swept or not. There are none if it is not in use."""
    if name in cube.coords:
        return np.atleast_1d(cube[name].values).tolist()
    return [] if (value := setting(cube, name)) is None else [value]


def axis_or_setting(cube: xr.Dataset, name: str) -> Any:
    """A parameter as something that broadcasts against the outputs, whether it is swept or fixed."""
    return cube[name] if name in cube.coords else setting(cube, name)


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


def typed(cube: xr.Dataset, *path: str) -> Any:
    """A nested parameter as the study gives it at one point, by a dotted name or within its section; or None."""
    if ".".join(path) in cube.coords:
        return cube[".".join(path)].values.item()
    fixed = _description(cube)["as_typed"]["fixed"]
    for length in range(len(path), 0, -1):
        found = fixed.get(".".join(path[:length]))
        for key in path[length:]:
            found = found.get(key) if isinstance(found, Mapping) else None
        if found is not None:
            return found
    return None


def typed_as_fixed(cube: xr.Dataset) -> list[str]:
    """The parameters that the study names under `fixed`."""
    return list(_description(cube)["as_typed"]["fixed"])


def typed_names(cube: xr.Dataset) -> list[str]:
    """Every name that the sweep sets, as typed, under `grid`, `fixed` or `sample`. Some may be dotted."""
    as_typed = _description(cube)["as_typed"]
    return [*as_typed["grid"], *as_typed["fixed"], *sample_of(cube).get("ranges", ())]


def sample_of(cube: xr.Dataset) -> Mapping[str, Any]:
    """The sweep's `sample`, with its `method`, `n` and `ranges`; empty if it has none."""
    return _description(cube).get("sample") or {}


def sampled_on_log_scale(cube: xr.Dataset, name: str) -> bool:
    """Whether a sampled parameter is drawn evenly in its logarithm."""
    return sample_of(cube)["ranges"][name]["log"]


def with_axis(cube: xr.Dataset, name: str) -> xr.Dataset:
    """The cube with a parameter as a dimension, even if the sweep fixed it, so that one code serves both."""
    if name in cube.dims:
        return cube
    return cube.drop_vars(name, errors="ignore").expand_dims({name: [0 if name == REPLICATE else setting(cube, name)]})


def first_replicate(cube: xr.Dataset) -> xr.Dataset:
    """The cube at its first replicate, which stands for all in outputs that are not random."""
    return cube.isel({REPLICATE: 0}, drop=True, missing_dims="ignore")


def status_meanings(cube: xr.Dataset) -> dict[int, str]:
    """Each code of the cube's `status`, with its one-word meaning."""
    return dict(zip(cube.status.flag_values, cube.status.flag_meanings.split(), strict=True))


def _description(cube: xr.Dataset) -> dict[str, Any]:
    """Shared between calls, so not to be changed."""
    return _parsed(cube.attrs["sweep"])


_parsed = lru_cache(maxsize=4)(json.loads)
