"""What the models' findings share: the scenario that they speak of, and their numbers as words."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import grid_axes, reference_value, setting, typed_as_fixed


def usual_scenario(cube: xr.Dataset, shown: Iterable[str] = ()) -> dict[str, Any]:
    """The grid's other axes, each nearest to its default. A species or a variant sets the defaults of the rest."""
    others, axes = [name for name in grid_axes(cube) if name not in set(shown)], cube.coords.to_dataset()
    labels = {name: reference_value(axes[name]) for name in others if axes[name].dtype.kind in "OTU"}
    within = axes.sel(labels)
    return labels | {name: reference_value(within[name]) for name in others if name not in labels}


def within(data: xr.Dataset, held: Mapping[str, Any]) -> xr.Dataset:
    return data.sel({name: value for name, value in held.items() if name in data.dims})


def held_text(cube: xr.Dataset, held: Mapping[str, Any]) -> str:
    """A sentence to end a finding: the axes held, and the single values that the study fixed."""
    fixed = {name: setting(cube, name) for name in typed_as_fixed(cube)}
    every = dict(held) | {name: value for name, value in fixed.items() if type(value) in (str, int, float)}
    return f" Held at {listed(every)}." if every else ""


def extreme(values: xr.DataArray, highest: bool) -> tuple[float, dict[str, Any]]:
    """The highest or lowest value, and the first place that has it. NaN is passed over."""
    signed = (values if highest else -values).fillna(-np.inf)
    place = np.unravel_index(int(np.argmax(signed.data)), signed.shape)
    point = values[dict(zip(values.dims, place, strict=True))].compute()
    return float(point), {str(dim): point[dim].item() for dim in values.dims if values.sizes[dim] > 1}


def span_text(values: xr.DataArray, written: Any) -> str:
    """From the lowest to the highest, and where each is. Empty if the two would read alike."""
    (low, low_at), (high, high_at) = extreme(values, highest=False), extreme(values, highest=True)
    if written(low) == written(high):
        return ""
    return f"from {written(low)} ({listed(low_at)}) to {written(high)} ({listed(high_at)})"


def scenarios_text(values: xr.DataArray) -> str:
    count = int(values.count())
    return f"the {count:,} scenarios" + f" (of {values.size:,}) that have one" * (count < values.size)


def number(value: Any) -> str:
    """Three digits, or all those before the point."""
    value = float(value)
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value + 0.0:.3g}").replace("-", "−", value < 0)


def percent(change: Any) -> str:
    change = float(change)
    if np.isnan(change):
        return "n/a"
    digits = 1 if abs(change) < 0.0995 else 0
    return "0%" if abs(change) < 5e-4 else f"{100 * change:+,.{digits}f}%".replace("-", "−")


def share(part: Any) -> str:
    """Rounding never makes it all."""
    return "over 99%" if 0.995 <= float(part) < 1 - 1e-9 else percent(part).removeprefix("+")


def listed(settings: Mapping[Any, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, str | bool):
            return str(value)
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 and value % 1 == 0 else f"{value:g}"

    return ", ".join(f"{name} {written(value)}" for name, value in settings.items())


def joined(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last
