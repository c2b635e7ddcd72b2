"""Read back from a cube the settings that made it, pick scenarios out of its grid, and say which they are.

The settings are in its `sweep` attribute, as JSON: `grid`, `sample`, `fixed` (with the defaults), `as_typed`, and for
a parameter such as `species` that sets the defaults of others, `by_species`.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, SupportsInt

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Untestable
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.wording import counted, named_values

_ROUNDING = 1e-12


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


def find_scenario(
    cube: xr.Dataset, wanted: Mapping[str, Any], keep: Iterable[str] = (), tolerances: Mapping[str, float] | None = None
) -> dict[str, Any]:
    """The labels, for `cube.sel`, of the scenario with the `wanted` settings. Raises Untestable if there is none.

    A wanted value may be swept or fixed, and an array asks for several values of one axis. Numbers match to within
    their relative `tolerances`, or to rounding. The axes in `keep` stay whole, and the rest are held nearest to their
    defaults. Put a species or a variant first in `wanted`, since it sets the defaults of the others.
    """
    chosen: dict[str, Any] = {}
    axes = cube.coords.to_dataset().assign_attrs(cube.attrs)
    for name, value in wanted.items():
        present = np.atleast_1d(axes[name].values if name in axes.coords else values_of(axes, name))
        found = _matching(name, present, value, (tolerances or {}).get(name, _ROUNDING))
        if name in axes.dims:
            chosen[name] = found
            axes = axes.sel({name: found})
    return chosen | usual_scenario(cube, keep, chosen)


def _matching(name: str, present: np.ndarray, wanted: Any, tolerance: float) -> Any:
    """The value among `present` that stands for `wanted`, or one for each of several."""
    if isinstance(wanted, str | bool):
        if wanted in present.tolist():
            return wanted
        raise Untestable(f"the sweep lacks {name} {wanted}")
    each = np.atleast_1d(wanted)
    if present.size:
        nearest = _nearest(present, each)
        if np.all(np.abs(nearest - each) <= tolerance * np.abs(each)):
            return nearest.tolist() if np.ndim(wanted) else nearest.item()
    digits = 6 if tolerance > _ROUNDING else 15
    words = [f"{value:.{digits}g}" for value in each]
    listed = " and ".join(words) if len(words) <= 2 else f"{words[0]}, {words[1]}, ..., {words[-1]}"
    raise Untestable(f"the sweep lacks {name} {listed}")


def _nearest(present: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each wanted number, the nearest one present. Both may be many, so no table of all their gaps is made."""
    ordered = np.sort(present)
    position = np.searchsorted(ordered, wanted)
    below, above = ordered.take(position - 1, mode="clip"), ordered.take(position, mode="clip")
    return np.where(wanted - below <= above - wanted, below, above)


def usual_scenario(
    cube: xr.Dataset, shown: Iterable[str] = (), chosen: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The label of each axis that is neither `shown` nor `chosen`: the one nearest to its default.

    A species or a variant, whether held or chosen, sets the defaults of the rest.
    """
    chosen = chosen or {}
    taken, axes = {*shown, *chosen}, cube.coords.to_dataset()
    others = [name for name in grid_axes(cube) if name not in taken]
    labels = {name: reference_value(axes[name]) for name in others if axes[name].dtype.kind in "OTU"}
    selected = axes.sel({**chosen, **labels})
    return labels | {name: reference_value(selected[name]) for name in others if name not in labels}


def within(data: xr.Dataset, held: Mapping[str, Any]) -> xr.Dataset:
    """The data at the `held` labels, passing over any that are not its dimensions."""
    return data.sel({name: value for name, value in held.items() if name in data.dims})


def by_label(data: xr.Dataset, name: str) -> Iterator[tuple[str, xr.Dataset]]:
    """Each of a parameter's labels, swept or fixed, in alphabetical order, with its part of the data."""
    for label in sorted(data[name].values.tolist()) if name in data.dims else [setting(data, name)]:
        yield label, within(data, {name: label})


def held_text(cube: xr.Dataset, held: Mapping[str, Any]) -> str:
    """A sentence, with a space before it, that gives the axes held and the single values that the study fixed."""
    fixed = {name: setting(cube, name) for name in typed_as_fixed(cube)}
    every = dict(held) | {name: value for name, value in fixed.items() if type(value) in (str, int, float)}
    return f" Held at {named_values(every)}." if every else ""


def position_in(values: xr.DataArray, index: SupportsInt) -> dict[Any, Any]:
    """The position along each dimension, for `isel`, of the element that has this index in the flattened values."""
    return dict(zip(values.dims, np.unravel_index(int(index), values.shape), strict=True))


def extreme(values: xr.DataArray, highest: bool) -> tuple[float, dict[str, Any]]:
    """The highest or lowest value, and the first place that has it. NaN is passed over."""
    signed = (values if highest else -values).fillna(-np.inf)
    point = values.isel(position_in(values, np.argmax(signed.data))).compute()
    return float(point), {str(dim): point[dim].item() for dim in values.dims if values.sizes[dim] > 1}


def span_text(values: xr.DataArray, written: Callable[[float], str]) -> str:
    """As in "from 1 (m 2) to 5 (m 4)": the lowest and highest, and where. Empty if the two would read alike."""
    (low, low_at), (high, high_at) = extreme(values, highest=False), extreme(values, highest=True)
    if written(low) == written(high):
        return ""
    return f"from {written(low)} ({named_values(low_at)}) to {written(high)} ({named_values(high_at)})"


def scenarios_text(values: xr.DataArray) -> str:
    """As in "the 12 scenarios", or "the 9 scenarios (of 12) that have one" if some are NaN."""
    count = int(values.count())
    text = f"the {counted(count, 'scenario')}"
    return text if count == values.size else f"{text} (of {values.size:,}) that have one"
