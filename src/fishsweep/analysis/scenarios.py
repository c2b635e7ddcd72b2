"""Pick scenarios out of a grid, and say which they are. A scenario is one value of each of some axes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, SupportsInt

import numpy as np
import xarray as xr

from fishsweep.analysis.claims import Untestable
from fishsweep.analysis.settings import grid_axes, reference_value, setting, typed_as_fixed, values_of
from fishsweep.wording import counted, named_values

_ROUNDING = 1e-12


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
