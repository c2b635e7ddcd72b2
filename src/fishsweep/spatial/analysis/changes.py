"""What each proposal changes: against today, and against the same fishing under the baseline or with no closures.

With a baseline, "today" stands for carrying on under it. The changes are given as variables of the summary, and as
tables by proposal, stock, fleet and port. findings.py puts them in words.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.sampling import REPLICATE, SAMPLE
from fishsweep.analysis.settings import axis_or_setting, first_replicate, grid_axes, setting, status_meanings, values_of
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.spatial.analysis import BASELINE, EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, POLICY_AXES, PROPOSAL
from fishsweep.spatial.analysis.comparison import (
    carrying_on,
    has_age,
    has_quotas,
    no_closures,
    quotas,
    today_in_words,
    with_proposal_axis,
)
from fishsweep.spatial.effort_rules import BY_PROFIT, EFFORT_RULES, OPTIMISING, TAKING_MULTIPLIER
from fishsweep.spatial.management import ALL_FLEETS

_NO_PROFIT = 1e-5  # of the costs
_STILL_TO_COME = 0.1  # of the whole change, when a stock counts as near its new equilibrium
NO_CHANGE = 1e-6  # relative
_UNDEFINED = "the point failed, or what it is compared with is not above 0"
_FILLED = 0.999  # of a quota; it leaves room for the solvers' error
_DIGITS = 9  # further ones are the solver's error
_COLUMNS = {  # a table has those that its study gives
    "proposals": (
        "closed_habitat_fraction closed_habitat_fraction_today total_biomass total_biomass_vs_baseline "
        "total_biomass_vs_no_closures total_catch total_catch_vs_baseline total_catch_vs_no_closures total_value "
        "total_value_vs_today total_value_vs_baseline total_value_vs_no_closures density_ratio_before "
        "density_ratio_after habitat_density_ratio_before habitat_density_ratio_after years_to_recover "
        "years_to_break_even status"
    ),
    "stocks": (
        "biomass depletion depletion_today depletion_carrying_on biomass_vs_today biomass_vs_baseline "
        "biomass_vs_no_closures catch catch_vs_today catch_vs_baseline catch_vs_no_closures harvest_rate "
        "years_to_settle quota_binds"
    ),
    "fleets": (
        "closed_habitat_by_fleet fleet_effort catch catch_by_fleet_vs_today catch_by_fleet_vs_baseline value "
        "value_today value_carrying_on value_vs_today value_vs_baseline value_vs_no_closures quota_factor binding_quota"
    ),
    "ports": (
        "effort_by_port effort_by_port_today catch_by_port catch_by_port_today catch_by_port_carrying_on "
        "catch_by_port_vs_today catch_by_port_vs_baseline value_by_port value_by_port_today value_by_port_carrying_on "
        "value_by_port_vs_today value_by_port_vs_baseline"
    ),
    "port_catches": (
        "catch_by_stock_and_port catch_by_stock_and_port_today catch_by_stock_and_port_carrying_on "
        "catch_by_stock_and_port_vs_today catch_by_stock_and_port_vs_baseline"
    ),
}
_BY_YEAR = {
    "stocks_by_year": ("biomass_by_year", "catch_by_year"),
    "fleets_by_year": ("value_by_year",),
    "ports_by_year": ("catch_by_port_by_year", "value_by_port_by_year"),
}
_TOLD_BY_THE_ROW = re.compile(r"_by_(stock_and_port|port)|(?<=catch)_by_fleet")  # left out of a column's name


def summarise_changes(cube: xr.Dataset) -> Summary:
    """The changes at every point, as variables and as tables."""
    derived = changes(cube)
    if "biomass_by_year" in cube:
        derived["years_to_settle"] = _years_to_settle(cube).compute()
    return Summary(derived, _tables(cube, derived))


def changes(cube: xr.Dataset) -> xr.Dataset:
    """Relative changes in biomass, catch, value and their totals: 0.1 is a gain of 10%. NaN if the base is not above 0.

    NAME_vs_today        against today's fishing; with a baseline, against carrying on under that
    NAME_vs_baseline     against the same fishing under the baseline, if that is on the grid
    NAME_vs_no_closures  against the same fishing under a proposal that closes nothing, if the grid has one

    The first two are also given for catch by fleet, and by port.
    """
    cube = first_replicate(cube)
    no_profit = negligible_value(cube)
    now: dict[str, tuple[xr.DataArray, xr.DataArray | int]] = {  # each with the floor that a base must pass
        "biomass": (cube.depletion, 0),
        "catch": (cube.catch.sum("fleet", skipna=False), 0),
        "value": (cube.value, no_profit),
        "total_biomass": (cube.total_biomass, 0),
        "total_catch": (cube.total_catch, 0),
        "total_value": (cube.total_value, no_profit),
    }
    catch, value = carrying_on(cube, "catch"), carrying_on(cube, "value")
    with_today = {
        "biomass": (*now["biomass"], carrying_on(cube, "depletion")),
        "catch": (*now["catch"], catch.sum("fleet", skipna=False)),
        "value": (*now["value"], value),
        "total_value": (*now["total_value"], value.sum("fleet", skipna=False)),
        "catch_by_fleet": (cube.catch.sum("species", skipna=False), 0, catch.sum("species", skipna=False)),
    }
    if "catch_by_port" in cube:
        floors: dict[str, xr.DataArray | int] = {
            "catch_by_port": 0,
            "value_by_port": no_profit,
            "catch_by_stock_and_port": 0,
        }
        with_today |= {name: (cube[name], floor, carrying_on(cube, name)) for name, floor in floors.items()}
    found = {f"{name}_vs_today": _change(name, *parts, today_in_words(cube)) for name, parts in with_today.items()}
    if PROPOSAL in cube.dims and set(values_of(cube, BASELINE)) & set(values_of(cube, PROPOSAL)):
        for name, (values, floor) in (now | {name: parts[:2] for name, parts in with_today.items()}).items():
            base = _under_baseline(cube, values.where(values > floor))
            found[f"{name}_vs_baseline"] = _change(name, values, 0, base, "the same fishing under the baseline")
    if PROPOSAL in cube.dims and (none := no_closures(cube)) is not None:
        for name, (values, floor) in now.items():
            without = values.sel({PROPOSAL: none}, drop=True)
            found[f"{name}_vs_no_closures"] = _change(name, values, floor, without, "the same effort without closures")
    return xr.Dataset(found)


def _under_baseline(cube: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """The values of the proposal that is the baseline, which may itself be an axis. NaN where it is off the grid."""
    return values.where(cube[PROPOSAL] == axis_or_setting(cube, BASELINE)).sum(PROPOSAL, min_count=1)


def _change(name: str, now: xr.DataArray, floor: xr.DataArray | int, then: xr.DataArray, against: str) -> xr.DataArray:
    change = ((now - then) / then.where(then > floor)).round(_DIGITS) + 0.0  # adding 0 turns -0 into 0
    return described(change, "1", f"relative change in {name.replace('_', ' ')}, against {against}", _UNDEFINED)


def negligible_value(cube: xr.Dataset) -> xr.DataArray:
    """The value (currency/yr) that cannot be told from 0: under open access, the solver's tolerance leaves as much."""
    return _NO_PROFIT * (cube.effort_cost * cube.fleet_effort).sum("fleet")


def _years_to_settle(cube: xr.Dataset) -> xr.DataArray:
    cube = first_replicate(cube)
    gap = abs(cube.biomass_by_year - cube.biomass)
    far = gap > _STILL_TO_COME * gap.isel(year=0, drop=True) + NO_CHANGE * cube.biomass
    year = (far * (cube.year + 1)).max("year")
    noise = cube.coords.get("recruitment_noise", setting(cube, "recruitment_noise"))
    return described(
        year.where((year < gap.count("year")) & (noise == 0)),
        "yr",
        "year from which biomass has made 90% of its change to the new equilibrium",
        "that has not happened by the last year, or recruitment is random",
    )


def median_year(years: xr.DataArray) -> xr.DataArray:
    """The median over replicates of the year in which something happens; NaN if it mostly never does.

    A replicate in which it never happens counts as later than all others, where a mean would leave it out.
    """
    if REPLICATE not in years.dims:
        return years
    never = 1e9
    median = years.fillna(never).compute().median(REPLICATE)
    return median.where(median < never / 2)


def _tables(cube: xr.Dataset, derived: xr.Dataset) -> dict[str, pd.DataFrame | None]:
    """By name, each with a row for each distinct way of fishing; None if it would be too long."""
    equilibrium = first_replicate(cube).assign(derived)
    if has_quotas(cube):
        equilibrium["binding_quota"] = binding_quotas(equilibrium)
    else:
        equilibrium = equilibrium.drop_vars(["quota_binds", "quota_factor"], errors="ignore")
    if not has_age(cube):  # carrying on is then the same as today
        equilibrium = equilibrium.drop_vars([name for name in equilibrium if str(name).endswith("_carrying_on")])
    medians = {name: median_year(cube[name]) for name in ("years_to_recover", "years_to_break_even") if name in cube}
    sources = {
        "proposals": equilibrium.assign(medians),
        "stocks": equilibrium.assign(catch=equilibrium.catch.sum("fleet", skipna=False)),
        "fleets": equilibrium.assign(catch=equilibrium.catch.sum("species", skipna=False)),
    }
    if "catch_by_port" in cube:
        efforts = equilibrium[["effort_by_port", "effort_by_port_today"]].sum("fleet", skipna=False)
        sources |= {"ports": equilibrium.assign(efforts), "port_catches": equilibrium}
    data = {name: each[[key for key in _COLUMNS[name].split() if key in each]] for name, each in sources.items()}
    data["catches"], data["calibration"] = equilibrium[["catch"]], _calibration(equilibrium)
    if "value_by_year" in cube:
        data["fleets"] = data["fleets"].assign(_over_replicates(cube, "net_present_value", "net_present_gain"))
        for table, outputs in _BY_YEAR.items():
            if names := [name for each in outputs for name in (each, f"{each}_carrying_on") if name in cube]:
                data[table] = _over_replicates(cube, *names)
    made = {
        name: as_table(each.rename({key: _TOLD_BY_THE_ROW.sub("", str(key)) for key in each.data_vars}))
        for name, each in data.items()
    }
    return {name: None if table is None else tidy_table(table, cube) for name, table in made.items()}


def _calibration(cube: xr.Dataset) -> xr.Dataset:
    """Today's fishery and what was fitted, without the axes on which it does not depend."""
    names = ["unfished_biomass", "depletion_today", "catchability", "catch_today", "effort_cost", "value_today"]
    fitted = cube[[name for name in names if name in cube]]
    fitted = fitted.rename(effort_cost="fleet_effort_cost", value_today="fleet_value_today")  # they repeat by stock
    # Along these axes any point that has not failed will do.
    fitted = fitted.fillna(-np.inf).max([name for name in axes_that_keep_today(cube) if name in cube.dims])
    return fitted.where(fitted > -np.inf)


def axes_that_keep_today(cube: xr.Dataset) -> list[str]:
    """The axes along which today's fishery is the same. Fleets that follow profit are calibrated as such."""
    by_profit = {model in BY_PROFIT for model in values_of(cube, EFFORT_MODEL)}
    return [name for name in POLICY_AXES if name != EFFORT_MODEL or len(by_profit) < 2]


def binding_quotas(cube: xr.Dataset) -> xr.DataArray:
    """By point and fleet, the stocks whose quotas bind and count the fleet's landings, as text; empty for none."""
    points = with_proposal_axis(cube[["quota_binds", "catchability", "catch"]]).compute()
    points = points.transpose(PROPOSAL, ..., "fleet", "species")
    fleets, stocks = cube.fleet.values.tolist(), cube.species.values.tolist()
    counts = np.zeros(points.catch.shape, bool)
    for counted, catch, name in zip(counts, points.catch.values, points[PROPOSAL].values.tolist(), strict=True):
        for quota in quotas(cube, name):
            stock, applies = stocks.index(quota.stock), np.isin(fleets, quota.fleets)
            # A stock may have a quota for each fleet, of which only some are filled.
            is_slack = catch[..., applies, stock].sum(axis=-1, keepdims=True) < _FILLED * quota.tonnes
            counted[..., stock] |= applies & ~is_slack
    binds = points.catch.copy(data=counts) & (points.quota_binds == 1) & (points.catchability > 0)
    patterns, which = np.unique(binds.values.reshape(-1, len(stocks)), axis=0, return_inverse=True)
    texts = np.array([", ".join(np.array(stocks)[pattern]) for pattern in patterns], object)
    named = binds.isel(species=0, drop=True).copy(data=texts[which].reshape(binds.shape[:-1]))
    return named if PROPOSAL in cube.dims else named.isel({PROPOSAL: 0}, drop=True)


def _over_replicates(cube: xr.Dataset, *names: str) -> xr.Dataset:
    """The outputs as they are, or with replicates their means and intervals."""
    if REPLICATE not in cube.dims:
        return cube[list(names)]
    estimates = (mean_estimate(cube[name]).named(name, cube[name].units, cube[name].long_name, "") for name in names)
    return xr.Dataset({key: value for estimate in estimates for key, value in estimate.items()})


def tidy_table(table: pd.DataFrame, cube: xr.Dataset) -> pd.DataFrame:
    """The table with the grid's axes and the sampled values first, and statuses in words.

    A setting that the effort model ignores is blank, and rows that differed only in it become one.
    """
    sampled = [str(name) for name, values in cube.coords.items() if values.dims == (SAMPLE,) and name != SAMPLE]
    table = table.assign(**{name: table[SAMPLE].map(cube[name].to_series()) for name in sampled})
    keys = [name for name in (*grid_axes(cube), SAMPLE, *sampled, "species", "fleet", "port", "year") if name in table]
    table = table[[*keys, *(name for name in table if name not in keys)]]
    if "year" in table:  # a shorter transient is padded
        table = table.dropna(how="all", subset=table.columns.difference(keys))
        table = table.rename(columns=lambda name: name.replace("_by_year", ""))
    if "status" in table:
        table = table.assign(status=table["status"].map(status_meanings(cube)))
    model, fleet = (
        table[name] if name in table else pd.Series(setting(cube, name) or ALL_FLEETS, table.index)
        for name in (EFFORT_MODEL, OPTIMISED_FLEET)
    )
    optimises_all = (fleet == ALL_FLEETS) | (cube.sizes["fleet"] == 1)
    finds_own_level = model.isin(EFFORT_RULES.keys() - TAKING_MULTIPLIER)  # today's tables have no effort model
    ignored = {
        MULTIPLIER: finds_own_level & (optimises_all | ~model.isin(OPTIMISING)),
        OPTIMISED_FLEET: ~model.isin(OPTIMISING),
    }
    table = table.assign(**{name: table[name].mask(blank) for name, blank in ignored.items() if name in table})
    return table.drop_duplicates(keys) if keys else table
