"""Which manager a part of a cube has, what its replicates are, and which scenarios get a finding."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from fishsweep.analysis.settings import setting, values_of
from fishsweep.models.scale.coasts import BOUNDARIES, SCALE, SURVEY
from fishsweep.models.wording import usual_scenario

_MOST_PHIS = 3


def has_unequal_units(data: xr.Dataset) -> bool:
    return "optimised" in values_of(data, BOUNDARIES)


def has_survey_error(data: xr.Dataset) -> bool:
    return any(values_of(data, SURVEY))


def has_own_coast(data: xr.Dataset) -> bool:
    return any(values_of(data, name) for name in ("habitat", "habitat.file", "habitat.column"))


def replicates_noun(data: xr.Dataset) -> str:
    """On the user's own coast only the manager's map is drawn."""
    return "surveys" if has_own_coast(data) and has_survey_error(data) else "coasts"


def scale_text(point: xr.Dataset) -> str:
    """The units at one scale. Unequal ones have no one length."""
    if setting(point, BOUNDARIES) == "optimised" and (count := float(point.management_units.max())) >= 1:
        return f"{count:,.0f} unequal units" if count > 1 else "one unit"
    return f"units of {point[SCALE].item()} km"


def each_phi(cube: xr.Dataset, shown: list[str]) -> Iterator[dict[str, Any]]:
    """The usual scenario, and then the same at the other values of phi if they are few."""
    usual = usual_scenario(cube, shown)
    yield usual
    if 1 < cube.sizes.get("phi", 0) <= _MOST_PHIS:
        yield from (usual | {"phi": phi} for phi in cube.phi.values.tolist() if phi != usual["phi"])
