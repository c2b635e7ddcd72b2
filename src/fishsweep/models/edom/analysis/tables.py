"""Tables by proposal, stock and fleet, with a row for each distinct way of fishing."""

import pandas as pd
import xarray as xr

from fishsweep.analysis.sampling import SAMPLE
from fishsweep.analysis.settings import first_replicate, grid_axes, setting, status_meanings
from fishsweep.analysis.summary import Summary, as_table
from fishsweep.models.edom.analysis.changes import median_year, over_replicates
from fishsweep.models.edom.analysis.comparison import (
    FREE_FLEET,
    MODEL,
    MULTIPLIER,
    OPEN_ACCESS,
    OPTIMISED,
    POLICY,
)
from fishsweep.spatial.management import ALL_FLEETS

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


def tables(cube: xr.Dataset, derived: xr.Dataset) -> Summary:
    steady = first_replicate(cube).assign(derived)
    waits = {name: median_year(cube[name]) for name in ("years_to_recover", "years_to_break_even") if name in cube}
    sources = {
        "proposals": steady.assign(waits),
        "stocks": steady.assign(catch=steady.catch.sum("fleet", skipna=False)),
        "fleets": steady.assign(catch=steady.catch.sum("species", skipna=False)),
    }
    data = {name: each[[key for key in _COLUMNS[name].split() if key in each]] for name, each in sources.items()}
    data["catches"] = steady[["catch"]]
    fitted = steady[["depletion_today", "catchability", "catch_today", "effort_cost", "value_today"]]
    fitted = fitted.rename(effort_cost="fleet_effort_cost", value_today="fleet_value_today")  # they repeat by stock
    data["calibration"] = fitted.fillna(-float("inf")).max([name for name in POLICY if name in steady.dims])
    data["calibration"] = data["calibration"].where(data["calibration"] > -float("inf"))
    if "value_by_year" in cube:
        data["fleets"] = data["fleets"].assign(over_replicates(cube, "net_present_value", "net_present_gain"))
        data["stocks_by_year"] = over_replicates(cube, "biomass_by_year", "catch_by_year")
        data["fleets_by_year"] = over_replicates(cube, "value_by_year")
    made = {name: as_table(each) for name, each in data.items()}
    return Summary(tables={name: None if table is None else tidied(table, cube) for name, table in made.items()})


def tidied(table: pd.DataFrame, cube: xr.Dataset) -> pd.DataFrame:
    """A value that the effort model ignores is blank, and the rows that differed only in it are one."""
    sampled = [str(name) for name, values in cube.coords.items() if values.dims == (SAMPLE,) and name != SAMPLE]
    table = table.assign(**{name: table[SAMPLE].map(cube[name].to_series()) for name in sampled})
    keys = [name for name in (*grid_axes(cube), SAMPLE, *sampled, "species", "fleet", "year") if name in table]
    table = table[[*keys, *(name for name in table if name not in keys)]]
    if "year" in table:  # a shorter transient is padded
        table = table.dropna(how="all", subset=table.columns.difference(keys))
        table = table.rename(columns=lambda name: name.replace("_by_year", ""))
    if "status" in table:
        meanings = status_meanings(cube)
        table = table.assign(status=table["status"].map(meanings))
    model, free = (
        table[name] if name in table else pd.Series(setting(cube, name) or ALL_FLEETS, table.index)
        for name in (MODEL, FREE_FLEET)
    )
    all_free = (free == ALL_FLEETS) | (cube.sizes["fleet"] == 1)
    ignored = {MULTIPLIER: (model == OPEN_ACCESS) | ((model == OPTIMISED) & all_free), FREE_FLEET: model != OPTIMISED}
    table = table.assign(**{name: table[name].mask(blank) for name, blank in ignored.items() if name in table})
    return table.drop_duplicates(keys) if keys else table
