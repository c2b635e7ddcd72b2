"""What each proposal changes: against today, and against the same fishing with no closures.

The changes are given as variables of the summary, as tables by proposal, stock and fleet, and in words.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from fishsweep.analysis.intervals import mean_estimate
from fishsweep.analysis.sampling import REPLICATE, SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, setting, status_meanings
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.spatial.analysis import EFFORT_MODEL, MULTIPLIER, OPTIMISED_FLEET, POLICY_AXES, PROPOSAL
from fishsweep.spatial.analysis.comparison import Comparison, baseline
from fishsweep.spatial.effort_rules import EFFORT_RULES, OPTIMISING, TAKING_MULTIPLIER
from fishsweep.spatial.management import ALL_FLEETS
from fishsweep.wording import joined, sentences, signed_percent

_NO_PROFIT = 1e-5  # of the costs
_STILL_TO_COME = 0.1  # of the whole change, when a stock counts as near its new equilibrium
_NO_CHANGE = 1e-6  # relative
_UNDEFINED = "the point failed, or what it is compared with is not above 0"
_DIGITS = 9  # further ones are the solver's error
_COLUMNS = {
    "proposals": (
        "closed_habitat_fraction total_biomass total_biomass_vs_no_closures total_catch total_catch_vs_no_closures "
        "total_value total_value_vs_today total_value_vs_no_closures density_ratio_before density_ratio_after "
        "years_to_recover years_to_break_even status"
    ),
    "stocks": (
        "biomass depletion depletion_today biomass_vs_today biomass_vs_no_closures "
        "catch catch_vs_today catch_vs_no_closures harvest_rate years_to_settle"
    ),
    "fleets": "closed_habitat_by_fleet fleet_effort catch value value_today value_vs_today value_vs_no_closures",
}
_MOST_PROPOSALS = 6


def summarise_changes(cube: xr.Dataset) -> Summary:
    """The changes at every point, as variables and as tables."""
    derived = changes(cube)
    if "biomass_by_year" in cube:
        derived["years_to_settle"] = _years_to_settle(cube).compute()
    return Summary(derived, _tables(cube, derived))


def changes(cube: xr.Dataset) -> xr.Dataset:
    """NAME_vs_today and NAME_vs_no_closures, for biomass, catch, value and their totals: 0.1 is a gain of 10%.

    The second kind needs a proposal that closes nothing. A change is NaN where its base is not above 0.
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
    change = ((now - then) / then.where(then > floor)).round(_DIGITS) + 0.0  # adding 0 turns -0 into 0
    return described(change, "1", f"relative change in {name.replace('_', ' ')}, against {against}", _UNDEFINED)


def negligible_value(cube: xr.Dataset) -> xr.DataArray:
    """The value (currency/yr) that cannot be told from 0: under open access, the solver's tolerance leaves as much."""
    return _NO_PROFIT * (cube.effort_cost * cube.fleet_effort).sum("fleet")


def _years_to_settle(cube: xr.Dataset) -> xr.DataArray:
    cube = first_replicate(cube)
    gap = abs(cube.biomass_by_year - cube.biomass)
    far = gap > _STILL_TO_COME * gap.isel(year=0, drop=True) + _NO_CHANGE * cube.biomass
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
    medians = {name: median_year(cube[name]) for name in ("years_to_recover", "years_to_break_even") if name in cube}
    sources = {
        "proposals": equilibrium.assign(medians),
        "stocks": equilibrium.assign(catch=equilibrium.catch.sum("fleet", skipna=False)),
        "fleets": equilibrium.assign(catch=equilibrium.catch.sum("species", skipna=False)),
    }
    data = {name: each[[key for key in _COLUMNS[name].split() if key in each]] for name, each in sources.items()}
    data["catches"] = equilibrium[["catch"]]
    fitted = equilibrium[["depletion_today", "catchability", "catch_today", "effort_cost", "value_today"]]
    fitted = fitted.rename(effort_cost="fleet_effort_cost", value_today="fleet_value_today")  # they repeat by stock
    # Today is the same under every policy, so any point that has not failed will do.
    fitted = fitted.fillna(-np.inf).max([name for name in POLICY_AXES if name in equilibrium.dims])
    data["calibration"] = fitted.where(fitted > -np.inf)
    if "value_by_year" in cube:
        data["fleets"] = data["fleets"].assign(_over_replicates(cube, "net_present_value", "net_present_gain"))
        data["stocks_by_year"] = _over_replicates(cube, "biomass_by_year", "catch_by_year")
        data["fleets_by_year"] = _over_replicates(cube, "value_by_year")
    made = {name: as_table(each) for name, each in data.items()}
    return {name: None if table is None else tidy_table(table, cube) for name, table in made.items()}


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
    keys = [name for name in (*grid_axes(cube), SAMPLE, *sampled, "species", "fleet", "year") if name in table]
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


def change_findings(comparison: Comparison) -> Iterator[str]:
    """What each proposal does in the long run, and when it pays, under the fishing nearest to today's."""
    effort = comparison.nearest_today[0]
    data = comparison.at(effort)
    data = data.assign(changes(data))
    # With no proposal in force things may change too, and the others must be read against that.
    moved = abs(data.biomass_vs_today).fillna(0).max("species") > _NO_CHANGE
    names = [name for name in comparison.solved(effort) if name != comparison.baseline or moved.sel({PROPOSAL: name})]
    if not names:
        return
    shown, rest = names[:_MOST_PROPOSALS], len(names) - _MOST_PROPOSALS
    held = " " + sentences(f"Fishing: {effort}.", comparison.held_sentence)
    effects = " ".join(_effect(data.sel({PROPOSAL: name})) for name in shown)
    others = f" The other {rest:,} are in tables/proposals.csv." if rest > 0 else ""
    yield f"In the long run and against today, {effects[0].lower()}{effects[1:]}{held}{others}"
    if "years_to_break_even" in data:
        points = effort.of(comparison.replicates)
        paybacks = [text for name in shown if (text := _payback(points.sel({PROPOSAL: name})))]
        is_random = REPLICATE in points.dims and setting(points, "recruitment_noise")
        medians = " Years are medians of the replicates." if is_random else ""
        if paybacks:
            yield f"Against carrying on as today, {'; '.join(paybacks)}.{medians}{held}"


def _effect(point: xr.Dataset) -> str:
    """One proposal's effect on biomass and value, as a sentence."""
    ends = dict.fromkeys(signed_percent(point.biomass_vs_today.to_series().agg(end)) for end in ("min", "max"))
    values = joined(f"{signed_percent(each)} for {fleet}" for fleet, each in point.value_vs_today.to_series().items())
    by_fleet, to_all = point.closed_habitat_by_fleet.to_series(), float(point.closed_habitat_fraction)
    more = "".join(f", {share:.0%} to {fleet}" for fleet, share in by_fleet.items() if share > to_all + _NO_CHANGE)
    closed = f"{closed_percent(to_all)} of the habitat closed"
    if more:
        closed += f" to all fleets{more}"
    stocks = "the stocks' biomass" if point.sizes["species"] > 1 else "biomass"
    name = point[PROPOSAL].item()
    return f"Under '{name}' ({closed}) {stocks} changes by {' to '.join(ends)}, and value by {values}."


def _payback(point: xr.Dataset) -> str:
    """When one proposal's value catches up with carrying on as today. Empty if it is never behind."""
    recovery, break_even = (median_year(each).item() for each in (point.years_to_recover, point.years_to_break_even))
    if not (recovery or break_even) or not (last := setting(point, "years")):
        return ""

    def catches_up(year: float) -> str:
        return f"catches up in year {year:g}" if year else "never lags"

    yearly = "does not catch up for good by the last year" if np.isnan(recovery) else catches_up(recovery)
    summed = f"is behind in year {last}" if np.isnan(break_even) else catches_up(break_even)
    return f"yearly value under '{point[PROPOSAL].item()}' {yearly}, and its discounted sum {summed}"


def closed_percent(share: float) -> str:
    """A share of habitat in whole per cent, with a decimal if it is under 1%."""
    return f"{share:.1%}" if 0 < share < 0.01 else f"{share:.0%}"
