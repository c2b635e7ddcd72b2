"""The lease fraction, or the fee, that leaves the most fish at equilibrium."""

from typing import NamedTuple

import numpy as np
import xarray as xr

LEASE, FEE = "lease_fraction", "access_fee"
_TIE = 1e-12  # rounding must not choose between lease zones that nobody uses


class Best(NamedTuple):
    at: xr.DataArray
    biomass: xr.DataArray


def varies(cube: xr.Dataset, name: str) -> bool:
    return cube.sizes.get(name, 0) > 1


def best_along(biomass: xr.DataArray, axis: str) -> Best:
    """The lowest value of the axis among those that tie. NaN is passed over; all NaN gives NaN.

    It takes two passes, so that a lazy array is read a chunk at a time and never held whole.
    """
    filled = biomass.fillna(-np.inf)
    peak = filled.max(axis).compute()
    at = biomass[axis].where(filled >= peak * (1 - _TIE), np.inf).min(axis).compute()
    found = np.isfinite(peak)
    return Best(at.where(found).transpose(*peak.dims), peak.where(found))
