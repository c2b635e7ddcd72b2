"""What each proposal changes: against today, and against the same fishing with no closures."""

import xarray as xr

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import first_replicate, setting
from fishsweep.analysis.summary import described
from fishsweep.models.edom.analysis.comparison import PROPOSAL, baseline

NO_PROFIT = 1e-5  # of the costs: under open access, what is left of the value is the solver's tolerance
_SETTLED = 0.1  # of the whole change
_NO_CHANGE = 1e-6  # relative
_UNDEFINED = "the point failed, or what it is compared with is not above 0"
_DIGITS = 9  # further ones are the solver's


def changes(cube: xr.Dataset) -> xr.Dataset:
    """As shares: 0.1 is a gain of 10%."""
    cube = first_replicate(cube)
    least = NO_PROFIT * (cube.effort_cost * cube.fleet_effort).sum("fleet")
    now = {
        "biomass": (cube.depletion, 0),
        "catch": (cube.catch.sum("fleet", skipna=False), 0),
        "value": (cube.value, least),
        "total_biomass": (cube.total_biomass, 0),
        "total_catch": (cube.total_catch, 0),
        "total_value": (cube.total_value, least),
    }
    today = {
        "biomass": cube.depletion_today,
        "catch": cube.catch_today.sum("fleet", skipna=False),
        "value": cube.value_today,
        "total_value": cube.value_today.sum("fleet", skipna=False),
    }
    found = {f"{name}_vs_today": _change(name, *now[name], then, "today") for name, then in today.items()}
    if PROPOSAL in cube.dims and (none := baseline(cube)) is not None:
        for name, (values, floor) in now.items():
            without = values.sel({PROPOSAL: none}, drop=True)
            found[f"{name}_vs_no_closures"] = _change(name, values, floor, without, "the same effort without closures")
    return xr.Dataset(found)


def _change(name: str, now: xr.DataArray, floor: xr.DataArray | int, then: xr.DataArray, against: str) -> xr.DataArray:
    change = ((now - then) / then.where(then > floor)).round(_DIGITS) + 0.0
    return described(change, "1", f"relative change in {name.replace('_', ' ')}, against {against}", _UNDEFINED)


def years_to_settle(cube: xr.Dataset) -> xr.DataArray:
    cube = first_replicate(cube)
    gap = abs(cube.biomass_by_year - cube.biomass)
    far = gap > _SETTLED * gap.isel(year=0, drop=True) + _NO_CHANGE * cube.biomass
    year = (far * (cube.year + 1)).max("year")
    noise = cube.coords.get("recruitment_noise", setting(cube, "recruitment_noise"))
    return described(
        year.where((year < gap.count("year")) & (noise == 0)),
        "yr",
        "year from which biomass has made 90% of its change to the new equilibrium",
        "that has not happened by the last year, or recruitment is random",
    )


def over_replicates(cube: xr.Dataset, *names: str) -> xr.Dataset:
    """The outputs as they are, or with replicates their means and intervals."""
    if REPLICATE not in cube.dims:
        return cube[list(names)]
    estimates = (mean_estimate(cube[name]).named(name, cube[name].units, cube[name].long_name, "") for name in names)
    return xr.Dataset({key: value for estimate in estimates for key, value in estimate.items()})


def median_year(years: xr.DataArray) -> xr.DataArray:
    """A replicate in which it never happens counts as later than all others, where a mean would leave it out."""
    if REPLICATE not in years.dims:
        return years
    never = 1e9
    median = years.fillna(never).compute().median(REPLICATE)
    return median.where(median < never / 2)
