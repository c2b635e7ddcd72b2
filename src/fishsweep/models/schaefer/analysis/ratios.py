"""The ratios of yields, and the names of the axes, that the summary, the claims and the figures all read."""

from typing import Literal

import xarray as xr

from fishsweep.analysis.settings import setting

AREA, RATIO, EXCHANGE, GROWTH, CAP = "area_fraction", "k_ratio", "exchange_rate", "growth_rate", "max_harvest_rate"
CAUSE = "The gap arises because exchange evens out density, not density relative to capacity."
_ROUNDING = 1e-12

Regime = Literal["uniform", "global", "well_mixed"]


def listed_capacities(cube: xr.Dataset) -> list[float] | None:
    """The capacities that the user listed, by patch (biomass/area). None for the paper's two patches."""
    return setting(cube, "capacities")


def share_of_conventional(cube: xr.Dataset, regime: Regime) -> xr.DataArray:
    """At each point, that MSY over the conventional MSY: at most 1, and NaN where the point failed."""
    return cube[f"{regime}_msy"] / cube.conventional_msy


def recovers_conventional(cube: xr.Dataset) -> xr.DataArray:
    """At each point, whether the global MSY equals the conventional MSY, to rounding."""
    return share_of_conventional(cube, "global") >= 1 - _ROUNDING
