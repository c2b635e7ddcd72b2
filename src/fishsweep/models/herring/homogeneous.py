"""The equilibrium of a ring whose sites are all alike, which is also that of one site in isolation."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import lambertw

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, setting
from fishsweep.models.herring.scenarios import has_own_ring


def equilibrium_catch(rate: Any, productivity: Any, survival: Any, beta: Any) -> Any:
    with np.errstate(divide="ignore"):  # a rate of 1 leaves nothing
        crowding = np.maximum(productivity - np.log(1 / (1 - rate) - survival), 0)
    return rate * crowding / (beta * np.maximum(1 - rate, np.finfo(float).eps))


def msy_rate(productivity: Any, survival: Any) -> Any:
    """0 if the stock dies out even unfished."""
    crowding = 1 - lambertw((1 - survival) * np.exp(1 - productivity)).real
    return (1 - 1 / (survival + np.exp(productivity - crowding))) * (crowding > 0) + 0.0


def msy(productivity: Any, survival: Any, beta: Any) -> Any:
    return equilibrium_catch(msy_rate(productivity, survival), productivity, survival, beta)


def homogeneous_stock(cube: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Productivity, survival and beta of the homogeneous ring with the cube's mean recruits per spawner."""
    productivity = xr.DataArray(0.0)
    if has_own_ring(cube):
        others = [name for name in [*grid_axes(cube), REPLICATE] if not name.startswith("productivity.")]
        ring = cube.site_productivity.isel(dict.fromkeys(others, 0), drop=True, missing_dims="ignore").load()
        productivity = xr.apply_ufunc(np.log, np.exp(ring).sum("site", min_count=1) / ring.count("site").clip(1))
    survival, beta = (
        cube[name] if name in cube.coords else xr.DataArray(setting(cube, name))
        for name in ("adult_survival", "density_dependence")
    )
    return productivity, survival, beta
