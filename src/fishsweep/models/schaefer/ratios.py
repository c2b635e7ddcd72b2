"""What the summary, the claims and the figures all read from a cube."""

import xarray as xr

from fishsweep.analysis.settings import setting

AREA, RATIO, EXCHANGE, GROWTH, CAP = "area_fraction", "k_ratio", "exchange_rate", "growth_rate", "max_harvest_rate"
CAUSE = "The gap arises because exchange evens out density, not density relative to capacity."
_ROUNDING = 1e-12


def listed_capacities(cube: xr.Dataset) -> list[float] | None:
    """None for the paper's two patches."""
    return setting(cube, "capacities")


def share_of_conventional(cube: xr.Dataset, regime: str) -> xr.DataArray:
    """`regime` is uniform, global or well_mixed."""
    return cube[f"{regime}_msy"] / cube.conventional_msy


def recovers_conventional(cube: xr.Dataset) -> xr.DataArray:
    return share_of_conventional(cube, "global") >= 1 - _ROUNDING
