"""Pick scenarios out of a grid, and say which they are."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Untestable
from fishsweep.analysis.settings import grid_axes, reference_value, setting, typed_as_fixed, values_of
from fishsweep.wording import counted, named_values

_ROUNDING = 1e-12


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


def find_scenario(
    cube: xr.Dataset,
    wanted: Mapping[str, Any],
    keep: Iterable[str] = (),
    tolerances: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """The labels, for `cube.sel`, of the scenario with the `wanted` settings. Raises Untestable if there is none.

    A wanted value may be swept or fixed, and an array asks for several values of one axis. Numbers match to within
    their relative `tolerances`, or to rounding. The axes in `keep` stay whole, and the rest are held nearest to their
    defaults. Put a species or a variant first in `wanted`, since it sets the defaults of the others.
    """
    chosen: dict[str, Any] = {}
    axes = cube.coords.to_dataset().assign_attrs(cube.attrs)
    for name, value in wanted.items():
        found = _matching(name, values_of(axes, name), value, (tolerances or {}).get(name, _ROUNDING))
        if name in axes.dims:
            chosen[name] = found
            axes = axes.sel({name: found})
    return chosen | usual_scenario(cube, keep, chosen)


def _matching(name: str, present: list[Any], wanted: Any, tolerance: float) -> Any:
    """The value among `present` that stands for `wanted`, or one for each of several."""
    if isinstance(wanted, str | bool):
        if wanted in present:
            return wanted
        raise Untestable(f"the sweep lacks {name} {wanted}")
    each = np.atleast_1d(wanted)
    if present:
        gaps = np.abs(np.subtract.outer(each, present))
        if np.all(gaps.min(axis=1) <= tolerance * np.abs(each)):
            found = [present[position] for position in gaps.argmin(axis=1)]
            return found if np.ndim(wanted) else found[0]
    words = [f"{value:.{6 if tolerance > _ROUNDING else 15}g}" for value in each]
    listed = " and ".join(words) if len(words) <= 2 else f"{words[0]}, {words[1]}, ..., {words[-1]}"
    raise Untestable(f"the sweep lacks {name} {listed}")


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
