"""What kind of grid a herring cube holds."""

import xarray as xr

from fishsweep.analysis.settings import grid_axes, setting, values_of

RATE, BEHAVIOUR, MANAGEMENT, MANAGED_AS = "harvest_rate", "behaviour", "management", "managed_as"
HOMOGENEOUS = "homogeneous"


def has_own_ring(cube: xr.Dataset) -> bool:
    swept = any(str(name).startswith("productivity.") for name in cube.coords)
    return swept or setting(cube, "productivity") is not None


def has_rate_curves(cube: xr.Dataset) -> bool:
    return cube.sizes.get(RATE, 0) >= 3 and "global" in values_of(cube, MANAGEMENT)


def under_global_management(data: xr.Dataset) -> xr.Dataset:
    """Without the axes that it ignores."""
    if MANAGEMENT in data.dims:
        data = data.sel({MANAGEMENT: "global"}, drop=True)
    return data.isel(discount_factor=0, drop=True, missing_dims="ignore")


def idle_axes(cube: xr.Dataset, management: str) -> list[str]:
    """The grid's axes that change nothing under this management."""
    idle = ["discount_factor" if management == "global" else RATE, *["sigma", "sites"] * has_own_ring(cube)]
    return [name for name in grid_axes(cube) if name in idle]
