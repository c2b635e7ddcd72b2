"""The lease fraction, or the fee, that leaves the most fish at equilibrium."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fishsweep.analysis.summary import Summary, as_table, described

LEASE, FEE = "lease_fraction", "access_fee"
_WORDS = {LEASE: "lease", FEE: "fee"}  # in the names of variables and tables
_TIE = 1e-12  # rounding must not choose between lease zones that nobody uses


class MostBiomass(NamedTuple):
    at: xr.DataArray  # the value of the axis
    biomass: xr.DataArray


def best_along(biomass: xr.DataArray, axis: str) -> MostBiomass:
    """Where along `axis` the biomass is highest, and that biomass, by the other dimensions.

    The lowest value of the axis is given among those that tie. NaN is passed over; all NaN gives NaN.
    It takes two passes, so that a lazy array is read a chunk at a time and never held whole.
    """
    filled = biomass.fillna(-np.inf)
    peak = filled.max(axis).compute()
    at = biomass[axis].where(filled >= peak * (1 - _TIE), np.inf).min(axis).compute()
    found = np.isfinite(peak)
    return MostBiomass(at.where(found).transpose(*peak.dims), peak.where(found))


def best_summary(cube: xr.Dataset, axis: str) -> Summary:
    """The variables and the table of the best value of `axis`, LEASE or FEE, in each scenario of the other axes."""
    word, biomass = _WORDS[axis], cube.equilibrium_biomass
    best, passed_over = best_along(biomass, axis), biomass.isnull().sum(axis).compute()
    none = f"no {axis} leads to an equilibrium"
    data = xr.Dataset(
        {
            f"best_{axis}": described(best.at, cube[axis].units, f"{axis} with the most biomass at equilibrium", none),
            f"biomass_at_best_{word}": described(best.biomass, "t", f"equilibrium biomass at the best {axis}", none),
            f"{word}s_passed_over": described(passed_over, "1", f"values of {axis} that lead to no equilibrium"),
        }
    )
    notes = []
    if affected := int((passed_over > 0).sum()):
        where = f", in {affected:,} of {passed_over.size:,} scenarios" if passed_over.size > 1 else ""
        notes.append(f"the best {axis} passes over values that lead to no equilibrium{where}.")
    return Summary(data, {f"best_{word}": as_table(data)}, notes)
