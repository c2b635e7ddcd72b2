"""Pick scenarios out of a grid, and say which they are."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import grid_axes, reference_value, setting, typed_as_fixed
from fishsweep.wording import counted, named_values


def usual_scenario(
    cube: xr.Dataset, shown: Iterable[str] = (), chosen: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The axes that are neither `shown` nor `chosen`, each nearest to its default.

    A species or a variant, whether held or chosen, sets the defaults of the rest.
    """
    chosen = chosen or {}
    taken, axes = {*shown, *chosen}, cube.coords.to_dataset()
    others = [name for name in grid_axes(cube) if name not in taken]
    labels = {name: reference_value(axes[name]) for name in others if axes[name].dtype.kind in "OTU"}
    selected = axes.sel({**chosen, **labels})
    return labels | {name: reference_value(selected[name]) for name in others if name not in labels}


def by_label(data: xr.Dataset, name: str) -> Iterator[tuple[str, xr.Dataset]]:
    """Each of a parameter's labels, swept or fixed, in alphabetical order, with its part of the data."""
    for label in sorted(data[name].values.tolist()) if name in data.dims else [setting(data, name)]:
        yield label, within(data, {name: label})


def within(data: xr.Dataset, held: Mapping[str, Any]) -> xr.Dataset:
    return data.sel({name: value for name, value in held.items() if name in data.dims})


def held_text(cube: xr.Dataset, held: Mapping[str, Any]) -> str:
    """A sentence to end a finding: the axes held, and the single values that the study fixed."""
    fixed = {name: setting(cube, name) for name in typed_as_fixed(cube)}
    every = dict(held) | {name: value for name, value in fixed.items() if type(value) in (str, int, float)}
    return f" Held at {named_values(every)}." if every else ""


def extreme(values: xr.DataArray, highest: bool) -> tuple[float, dict[str, Any]]:
    """The highest or lowest value, and the first place that has it. NaN is passed over."""
    signed = (values if highest else -values).fillna(-np.inf)
    place = np.unravel_index(int(np.argmax(signed.data)), signed.shape)
    point = values[dict(zip(values.dims, place, strict=True))].compute()
    return float(point), {str(dim): point[dim].item() for dim in values.dims if values.sizes[dim] > 1}


def span_text(values: xr.DataArray, written: Callable[[float], str]) -> str:
    """From the lowest to the highest, and where each is. Empty if the two would read alike."""
    (low, low_at), (high, high_at) = extreme(values, highest=False), extreme(values, highest=True)
    if written(low) == written(high):
        return ""
    return f"from {written(low)} ({named_values(low_at)}) to {written(high)} ({named_values(high_at)})"


def scenarios_text(values: xr.DataArray) -> str:
    count = int(values.count())
    return f"the {counted(count, 'scenario')}" + f" (of {values.size:,}) that have one" * (count < values.size)
