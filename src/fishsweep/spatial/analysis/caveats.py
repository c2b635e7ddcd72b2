"""Sentences without which a change would be misread, for findings and for the captions of figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.settings import setting, typed, typed_names, values_of
from fishsweep.spatial.analysis import BASELINE, PROPOSAL
from fishsweep.spatial.analysis.changes import NO_CHANGE
from fishsweep.spatial.analysis.comparison import Comparison, EffortScenario, entries
from fishsweep.spatial.effort_rules import EFFORT_RULES
from fishsweep.wording import joined, listed

_ASSUMED_COSTS = "assumed to be 50% of today's revenue"


def own_effect_advice(comparison: Comparison) -> str:
    """A sentence on where to find what a proposal does by itself, apart from a change of fishing."""
    if comparison.status_quo is None:
        missing = "a proposal that closes nothing" if comparison.baseline is None else f"'{comparison.baseline}'"
        return f"For a proposal's own effect, add {missing} to 'proposal' in the grid."
    return f"A proposal's own effect is in the tables' columns that end in {own_effect_suffix(comparison)}."


def own_effect_suffix(comparison: Comparison) -> str:
    """That of the changes against today's rules under the same fishing."""
    return "_vs_no_closures" if comparison.baseline is None else "_vs_baseline"


def value_caveat(points: xr.Dataset) -> str:
    """Sentences on what value is, and on where each fleet's costs come from."""
    fleets: dict[str, list[str]] = {}
    for fleet in points.fleet.values.tolist():
        fleets.setdefault(_costs(points, fleet), []).append(fleet)
    costs = "; ".join(text if len(fleets) == 1 else f"{text} for {listed(names)}" for text, names in fleets.items())
    text = f"Value is revenue less cost, not landed value. Costs are {costs}."
    if _ASSUMED_COSTS in fleets:
        text += " That 50% is fishsweep's default, and percentages of value depend on it: set 'cost_ratio' or 'cost'."
    return text


def _costs(points: xr.Dataset, fleet: str) -> str:
    for key in ("cost", "cost_ratio"):
        if len(values_of(points, f"fleets.{fleet}.{key}")) > 1:
            return f"varied by '{key}'"
    if typed(points, "fleets", fleet, "cost") is not None:
        return "as given by 'cost'"
    ratio = typed(points, "fleets", fleet, "cost_ratio")
    return _ASSUMED_COSTS if ratio is None else f"set at {100 * float(ratio):.3g}% of today's revenue"


def whole_cells_caveat(points: xr.Dataset, efforts: Sequence[EffortScenario]) -> str:
    """A sentence on the half-cell rule; empty unless one of `efforts` keeps to it and some cell is partly closed."""
    names = [model for model in dict.fromkeys(effort.model for effort in efforts) if EFFORT_RULES[model].whole_cells]
    if not names or not _has_partly_closed_cells(points):
        return ""
    return (
        f"Results under {joined(names)} effort use whole cells (a cell is closed if at least half of it is, and "
        "otherwise open), so they are not comparable with those under gravity, which closes each cell by its share."
    )


def _has_partly_closed_cells(points: xr.Dataset) -> bool:
    """Without maps, this is judged from the proposals as typed."""
    if "closed_map" in points and setting(points, "maps"):
        maps = [points[name] for name in ("closed_map", "closed_map_today") if name in points]
        return any(((shares > NO_CHANGE) & (shares < 1 - NO_CHANGE)).any() for shares in maps)
    swept = [value for name in typed_names(points) if name.endswith(".compliance") for value in values_of(points, name)]
    if any(_is_share_or_layer(value) for value in swept):
        return True
    by_share = setting(points, "partial_cells") is not False
    names = [*values_of(points, PROPOSAL), *values_of(points, BASELINE)]
    return any(_cuts_cells(entry, by_share) for name in names for entry in entries(points, name))


def _cuts_cells(entry: Mapping[str, Any], by_share: bool) -> bool:
    """A layer is taken to, as its edges hardly ever follow the cells'."""
    if 0 < float(entry.get("compliance") or 1) < 1:
        return True
    water = entry.get("closed", entry.get("open", entry if "file" in entry else []))
    return by_share and any(_is_share_or_layer(cell) for cell in np.array(water, object).flat if cell is not None)


def _is_share_or_layer(cell: Any) -> bool:
    """Entries may be as typed, where a number is text, and so is a layer's file."""
    try:
        return 0 < float(cell) < 1
    except (TypeError, ValueError):
        return True
