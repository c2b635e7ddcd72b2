"""Which scenarios a herring cube holds, and the homogeneous ring with which they are compared.

A homogeneous ring has the same productivity at every site, so its equilibrium is that of one site in isolation, and
has closed forms. In them l is the log productivity, alpha the adult survival and beta the density dependence; the
arguments are numbers or arrays that broadcast.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import lambertw

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import axis_or_setting, grid_axes, setting, values_of

RATE, BEHAVIOUR, MANAGEMENT, MANAGED_AS = "harvest_rate", "behaviour", "management", "managed_as"
BEHAVIOURS = ("DIFF", "GWOFF")
HOMOGENEOUS = "homogeneous"


def has_own_ring(cube: xr.Dataset) -> bool:
    """Whether the study gives each site's productivity, in place of random rings."""
    swept = any(str(name).startswith("productivity.") for name in cube.coords)
    return swept or setting(cube, "productivity") is not None


def has_rate_curves(cube: xr.Dataset) -> bool:
    """Whether the grid has the three harvest rates, under global management, that a best rate needs."""
    return cube.sizes.get(RATE, 0) >= 3 and "global" in values_of(cube, MANAGEMENT)


def under_global_management(data: xr.Dataset) -> xr.Dataset:
    """The part of `data` under global management, without the discount factor, which that ignores."""
    if MANAGEMENT in data.dims:
        data = data.sel({MANAGEMENT: "global"}, drop=True)
    return data.isel(discount_factor=0, drop=True, missing_dims="ignore")


def ignored_axes(cube: xr.Dataset, management: str) -> list[str]:
    """The grid's axes that change nothing under this management."""
    ignored = ["discount_factor" if management == "global" else RATE]
    if has_own_ring(cube):
        ignored += ["sigma", "sites"]
    return [name for name in grid_axes(cube) if name in ignored]


def equilibrium_catch(rate: Any, productivity: Any, survival: Any, beta: Any) -> Any:
    """The catch per site (biomass/yr) at equilibrium under a harvest `rate` F: F E / (1 - F).

    The spawners E are given by beta E = max(0, l - ln(1 / (1 - F) - alpha)).
    """
    with np.errstate(divide="ignore"):  # a rate of 1 leaves nothing
        beta_e = np.maximum(productivity - np.log(1 / (1 - rate) - survival), 0)
    return rate * beta_e / (beta * np.maximum(1 - rate, np.finfo(float).eps))


def msy_rate(productivity: Any, survival: Any) -> Any:
    """The harvest rate (1/yr) with the highest equilibrium catch; 0 if the stock dies out even unfished.

    There beta E = 1 - W((1 - alpha) exp(1 - l)), where W is Lambert's function.
    """
    beta_e = 1 - lambertw((1 - survival) * np.exp(1 - productivity)).real
    return (1 - 1 / (survival + np.exp(productivity - beta_e))) * (beta_e > 0) + 0.0  # never -0.0


def msy(productivity: Any, survival: Any, beta: Any) -> Any:
    """The maximum sustainable yield per site (biomass/yr)."""
    return equilibrium_catch(msy_rate(productivity, survival), productivity, survival, beta)


def homogeneous_stock(cube: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """l, alpha and beta of the homogeneous ring with the cube's mean recruits per spawner, by scenario."""
    productivity = xr.DataArray(0.0)
    if has_own_ring(cube):
        others = [name for name in [*grid_axes(cube), REPLICATE] if not name.startswith("productivity.")]
        ring = cube.site_productivity.isel(dict.fromkeys(others, 0), drop=True, missing_dims="ignore").load()
        productivity = xr.apply_ufunc(np.log, np.exp(ring).sum("site", min_count=1) / ring.count("site").clip(1))
    survival, beta = (xr.DataArray(axis_or_setting(cube, name)) for name in ("adult_survival", "density_dependence"))
    return productivity, survival, beta
