"""The coasts behind a cube: which are kept, what its replicates stand for, and which manager it has.

As in the paper, a coast with no profit at the coarsest scale is dropped, and curves are ratios of
means: the ratios of single coasts run to 20 and more.
"""

from dataclasses import dataclass

import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, setting, values_of, with_axis
from fishsweep.models.points import FIRST_FAILURE
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, STRATEGY, SURVEY

RESAMPLES = 200  # of the bootstrap
CURVES = ("profit", "biomass", "catch", "reserve_fraction", "mean_effort", "unprofitable_patches")


@dataclass(frozen=True)
class SortedCoasts:
    """The outputs in CURVES, with each coast (a replicate of a scenario) kept, unprofitable or failed."""

    values: xr.Dataset  # NaN on dropped coasts; but a scenario that keeps none shows all that did not fail
    baseline: xr.Dataset  # at the coarsest scale; NaN on dropped coasts
    units: xr.DataArray  # N
    kept: xr.DataArray
    failed: xr.DataArray
    baseline_effort: xr.DataArray  # on dropped coasts too


def has_scales(cube: xr.Dataset) -> bool:
    """Whether the sweep searches for the best plan at two or more scales."""
    return cube.sizes.get(SCALE, 0) > 1 and "management_units" in cube


def sort_coasts(cube: xr.Dataset) -> SortedCoasts:
    """Load the outputs in CURVES, and keep the coasts that fail nowhere and make a profit at the coarsest scale."""
    cube = with_axis(cube[[*CURVES, "management_units", "status"]], REPLICATE).load()
    within_coast = [dim for dim in (STRATEGY, SCALE) if dim in cube.dims]
    baseline = cube[list(CURVES)].isel({SCALE: -1}, drop=True)
    if STRATEGY in cube.dims:
        # One baseline for both strategies keeps their curves comparable. With one unit they are equal.
        baseline = baseline.sel({STRATEGY: "UE" if "UE" in cube[STRATEGY].values else "FE"}, drop=True)
    failed = (cube.status >= FIRST_FAILURE).any(within_coast)
    kept = (baseline.profit > 0) & ~failed
    shown = kept | (~kept.any(REPLICATE) & ~failed)
    units = cube.management_units.fillna(0).max([dim for dim in (STRATEGY, REPLICATE) if dim in cube.dims])
    values = cube[list(CURVES)].where(shown)
    return SortedCoasts(values, baseline.where(kept), units.where(units > 0), kept, failed, baseline.mean_effort)


def has_unequal_units(data: xr.Dataset) -> bool:
    """Whether any point of `data` has optimised boundaries."""
    return "optimised" in values_of(data, BOUNDARIES)


def has_survey_error(data: xr.Dataset) -> bool:
    """Whether any point of `data` is planned on a map with errors."""
    return any(values_of(data, SURVEY))


def has_own_coast(data: xr.Dataset) -> bool:
    """Whether the user gave the habitat, in place of random coasts."""
    return any(values_of(data, name) for name in ("habitat", "habitat.file", "habitat.column"))


def count_draws(cube: xr.Dataset, data: xr.Dataset) -> int:
    """The number of distinct replicates behind `data`. Those of the user's own coast, mapped exactly, are alike."""
    return 1 if has_own_coast(data) and not has_survey_error(data) else cube.sizes.get(REPLICATE, 1)


def profile_axes(cube: xr.Dataset) -> list[str]:
    """The grid's axes that choose among the user's own coasts."""
    return [name for name in grid_axes(cube) if name in ("habitat.file", "habitat.column", "habitat.sheet")]


def replicates_noun(data: xr.Dataset) -> str:
    """What a replicate is, in the plural. On the user's own coast only the manager's map is random."""
    return "surveys" if has_own_coast(data) and has_survey_error(data) else "coasts"


def scale_text(point: xr.Dataset) -> str:
    """The units at one scale, as in "units of 4 km". Unequal ones have no one length, so they are counted."""
    if setting(point, BOUNDARIES) == "optimised" and (count := float(point.management_units.max())) >= 1:
        return f"{count:,.0f} unequal units" if count > 1 else "one unit"
    return f"units of {point[SCALE].item()} km"
