"""The resolved sweep, as a cube's attributes record it."""

from collections.abc import Sequence
from typing import Any

from fishsweep.fields import Parameters
from fishsweep.study.axes import Axis
from fishsweep.study.schema import SweepSection

_LONGEST_LISTED = 1000  # a longer axis is recorded as typed; the cube's coordinate has its values


def describe(
    name: str,
    model: str,
    seed: int,
    section: SweepSection,
    axes: Sequence[Axis],
    scenarios: Sequence[Parameters],
    ignored: set[str],
) -> dict[str, Any]:
    """The sweep as plain data. `fixed` holds every parameter in use that it does not vary, defaults included."""
    first = scenarios[0]
    unswept = [key for key in type(first).model_fields if key not in {*section.grid, *section.ranges, *ignored}]
    constant = {key for key in unswept if all(getattr(each, key) == getattr(first, key) for each in scenarios)}
    description: dict[str, Any] = {
        "name": name,
        "model": model,
        "seed": seed,
        "grid": {
            axis.name: axis.values.tolist() if axis.values.size <= _LONGEST_LISTED else section.grid[axis.name]
            for axis in axes
            if axis.name in section.grid
        },
        "replicates": section.replicates,
        "fixed": first.model_dump(mode="json", include=constant, exclude_none=True),
        "as_typed": section.model_dump(include={"grid", "fixed"}),
    }
    if section.sample:
        description["sample"] = section.sample.described()
    if first.preset_by in section.grid:
        by_choice = {getattr(each, first.preset_by): each for each in scenarios}
        description[f"by_{first.preset_by}"] = {
            choice: each.model_dump(mode="json", include=set(unswept) - constant) for choice, each in by_choice.items()
        }
    return description
