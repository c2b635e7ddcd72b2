"""What the summary, the claims and the figures all read from a cube."""

from typing import Any

import xarray as xr

from fishsweep.analysis.settings import REPLICATE, setting

AREA, RATIO, EXCHANGE, GROWTH, CAP = "area_fraction", "k_ratio", "exchange_rate", "growth_rate", "max_harvest_rate"
CAUSE = "The gap arises because exchange evens out density, not density relative to capacity."
_ROUNDING = 1e-12


def without_replicates(cube: xr.Dataset) -> xr.Dataset:
    """Nothing here is random, so one replicate stands for all."""
    return cube.isel({REPLICATE: 0}, drop=True, missing_dims="ignore")


def listed_capacities(cube: xr.Dataset) -> list[float] | None:
    """None for the paper's two patches."""
    return setting(cube, "capacities")


def values_of(cube: xr.Dataset, name: str) -> Any:
    """A parameter as something that broadcasts against the outputs, whether it is swept or fixed."""
    return cube[name] if name in cube.coords else setting(cube, name)


def share_of_conventional(cube: xr.Dataset, regime: str) -> xr.DataArray:
    """`regime` is uniform, global or well_mixed."""
    return cube[f"{regime}_msy"] / cube.conventional_msy


def recovers_conventional(cube: xr.Dataset) -> xr.DataArray:
    return share_of_conventional(cube, "global") >= 1 - _ROUNDING
