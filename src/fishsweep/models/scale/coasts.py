"""Sort a cube's coasts into kept, unprofitable and failed.

As in the paper, a coast with no profit at the coarsest scale is dropped, and curves are ratios of
means: the ratios of single coasts run to 20 and more.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import with_axis
from fishsweep.models.points import FIRST_FAILURE

SCALE, STRATEGY, BOUNDARIES, SURVEY = "scale_km", "strategy", "boundaries", "survey_error"
SURVEY_KIND = "survey_error_kind"
_RESAMPLES = 200
CURVES = ("profit", "biomass", "catch", "reserve_fraction", "mean_effort", "unprofitable_patches")


@dataclass(frozen=True)
class Coasts:
    values: xr.Dataset  # NaN on dropped coasts; but a scenario that keeps none shows all that did not fail
    baseline: xr.Dataset  # at the coarsest scale; NaN on dropped coasts
    units: xr.DataArray  # N
    kept: xr.DataArray
    failed: xr.DataArray
    baseline_effort: xr.DataArray  # on dropped coasts too


def has_scales(cube: xr.Dataset) -> bool:
    return cube.sizes.get(SCALE, 0) > 1 and "management_units" in cube


def sort_coasts(cube: xr.Dataset) -> Coasts:
    cube = with_axis(cube[[*CURVES, "management_units", "status"]], REPLICATE).load()
    ladder = [dim for dim in (STRATEGY, SCALE) if dim in cube.dims]
    baseline = cube[list(CURVES)].isel({SCALE: -1}, drop=True)
    if STRATEGY in cube.dims:
        # One baseline for both strategies keeps their curves comparable. With one unit they are equal.
        baseline = baseline.sel({STRATEGY: "UE" if "UE" in cube[STRATEGY].values else "FE"}, drop=True)
    failed = (cube.status >= FIRST_FAILURE).any(ladder)
    kept = (baseline.profit > 0) & ~failed
    shown = kept | (~kept.any(REPLICATE) & ~failed)
    units = cube.management_units.fillna(0).max([dim for dim in (STRATEGY, REPLICATE) if dim in cube.dims])
    return Coasts(
        cube[list(CURVES)].where(shown),
        baseline.where(kept),
        units.where(units > 0),
        kept,
        failed,
        baseline.mean_effort,
    )


def paired_profit(cube: xr.Dataset, coasts: Coasts, axis: str) -> xr.DataArray:
    """On every coast that fails nowhere along `axis`. To drop those that make a loss would flatter a poor map."""
    return with_axis(cube[["profit"]], REPLICATE).profit.compute().where(~coasts.failed.any(axis))


def resampling_weights(replicates: int) -> np.ndarray:
    """How often each coast counts: once in row 0, and as drawn in the bootstrap's rows."""
    draws = np.random.default_rng(0).multinomial(replicates, np.full(replicates, 1 / replicates), _RESAMPLES)
    return np.vstack([np.ones(replicates), draws])
