"""Which manager a part of a cube has, what its replicates are, and which scenarios get a finding."""

import itertools
from collections.abc import Iterator
from typing import Any

import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import usual_scenario
from fishsweep.analysis.settings import grid_axes, setting, values_of
from fishsweep.models.scale.coasts import BOUNDARIES, SCALE, SURVEY

_MOST_VALUES_TOLD = 3


def has_unequal_units(data: xr.Dataset) -> bool:
    return "optimised" in values_of(data, BOUNDARIES)


def has_survey_error(data: xr.Dataset) -> bool:
    return any(values_of(data, SURVEY))


def has_own_coast(data: xr.Dataset) -> bool:
    return any(values_of(data, name) for name in ("habitat", "habitat.file", "habitat.column"))


def count_draws(cube: xr.Dataset, data: xr.Dataset) -> int:
    """The replicates behind `data` that differ. Those of the user's own coast, mapped without error, do not."""
    return 1 if has_own_coast(data) and not has_survey_error(data) else cube.sizes.get(REPLICATE, 1)


def profile_axes(cube: xr.Dataset) -> list[str]:
    """Those that choose among the user's own coasts."""
    return [name for name in grid_axes(cube) if name in ("habitat.file", "habitat.column", "habitat.sheet")]


def replicates_noun(data: xr.Dataset) -> str:
    """On the user's own coast only the manager's map is drawn."""
    return "surveys" if has_own_coast(data) and has_survey_error(data) else "coasts"


def scale_text(point: xr.Dataset) -> str:
    """The units at one scale. Unequal ones have no one length."""
    if setting(point, BOUNDARIES) == "optimised" and (count := float(point.management_units.max())) >= 1:
        return f"{count:,.0f} unequal units" if count > 1 else "one unit"
    return f"units of {point[SCALE].item()} km"


def told_scenarios(cube: xr.Dataset, shown: list[str], varied: list[str]) -> Iterator[dict[str, Any]]:
    """The usual scenario, and then the same at the other values of the `varied` axes that have few."""
    usual = usual_scenario(cube, shown)
    yield usual
    axes = [name for name in varied if 1 < cube.sizes.get(name, 0) <= _MOST_VALUES_TOLD]
    for values in itertools.product(*(cube[name].values.tolist() for name in axes)):
        if (other := usual | dict(zip(axes, values, strict=True))) != usual:
            yield other
