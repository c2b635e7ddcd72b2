"""What optimised boundaries add, and how few unequal units earn as much as N equal ones."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import Estimate, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, within
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.analysis.coasts import (
    BOUNDARIES,
    SCALE,
    SortedCoasts,
    paired_profit,
    scenarios_with_findings,
)
from fishsweep.wording import joined, signed_percent

_ROUNDING = 1e-9
_UNEQUAL_SCALE = "unequal_scale"
_SCALES_AT_ONCE = 16  # each is set against every scale of unequal units on every coast, which takes memory
_SHARES_IN_FINDING = (1 / 8, 1 / 4, 1 / 2)  # of the most units in the grid


def compares_boundaries(cube: xr.Dataset) -> bool:
    """Whether the grid has both equal and optimised boundaries."""
    return cube.sizes.get(BOUNDARIES, 0) > 1


def summarise_boundaries(cube: xr.Dataset, coasts: SortedCoasts) -> Summary:
    """By (..., scale): the relative gain from optimised boundaries, and the fewest unequal units that match."""
    if not compares_boundaries(cube):
        return Summary()
    profit = paired_profit(cube, coasts, BOUNDARIES)
    equal, optimised = (profit.sel({BOUNDARIES: each}, drop=True) for each in ("equal", "optimised"))
    units = coasts.units.max(BOUNDARIES)
    pays = mean(equal) > 0
    gain = Estimate(*(end.where(pays) - 1 for end in ratio_estimate(optimised, equal)))
    gap = with_axis(cube[["search_gap"]], REPLICATE).search_gap if "search_gap" in cube else profit * np.nan
    gap = mean(gap.sel({BOUNDARIES: "optimised"}, drop=True).compute().where(optimised.notnull()))
    failed, no_profit = "all coasts failed", "equal units make no profit"
    data = xr.Dataset(
        {
            "equal_units": described(units, "1", "number of equal units", failed),
            **_matching_units(equal, optimised, units),
            **gain.named("boundary_gain", "1", "relative gain in profit from optimising the boundaries", no_profit),
            "relative_search_gap": described(
                gap / mean(optimised).where(lambda each: each > 0),
                "1",
                "most that any other boundaries could add, relative to profit",
                "unequal units make no profit",
            ),
        }
    ).transpose(..., SCALE)
    return Summary(data, {"matching_units": as_table(data)}, findings=list(_findings(cube, data)))


def _matching_units(equal: xr.DataArray, optimised: xr.DataArray, units: xr.DataArray) -> dict[str, xr.DataArray]:
    unequal, unequal_units = optimised.rename({SCALE: _UNEQUAL_SCALE}), units.rename({SCALE: _UNEQUAL_SCALE})
    parts = [{SCALE: slice(at, at + _SCALES_AT_ONCE)} for at in range(0, equal.sizes[SCALE], _SCALES_AT_ONCE)]
    leads = [mean_estimate(unequal - equal[part]) for part in parts]
    lead, low, high = (xr.concat(end, SCALE) for end in zip(*leads, strict=True))
    rounding = _ROUNDING * abs(mean(equal))
    fewest, perhaps, surely = (unequal_units.where(each >= -rounding).min(_UNEQUAL_SCALE) for each in (lead, high, low))
    meaning = "fewest unequal units in the grid that earn as much on average"
    unsure = "fewer than two replicates count, or no number in the grid does"
    return {
        "matching_units": described(fewest, "1", meaning, "no number in the grid does"),
        "matching_units_low": described(perhaps, "1", f"{meaning}: low end of the 95% interval", unsure),
        "matching_units_high": described(surely, "1", f"{meaning}: high end of the 95% interval", unsure),
        "too_few_units": described(
            unequal_units.where(unequal_units < fewest).max(_UNEQUAL_SCALE),
            "1",
            "next fewer unequal units in the grid, which earn less",
            "the grid has no fewer",
        ),
    }


def _findings(cube: xr.Dataset, data: xr.Dataset) -> Iterator[str]:
    for held in scenarios_with_findings(cube, [SCALE, BOUNDARIES], ["phi"]):
        usual = within(data, held)
        usual = usual.isel(
            {SCALE: (usual.matching_units + usual.boundary_gain_mean).notnull() & (usual.equal_units > 1)}
        )
        if not usual.sizes[SCALE]:
            continue
        units = usual.equal_units.values
        places = dict.fromkeys(
            int(np.abs(np.log(units / (part * units.max()))).argmin()) for part in _SHARES_IN_FINDING
        )
        unequal = joined(f"{usual.matching_units.values[at]:,.0f}" for at in places)
        equal = joined(f"{units[at]:,.0f}" for at in places)
        most = usual.isel({SCALE: int(usual.boundary_gain_mean.values.argmax())})
        yield (
            f"With optimised boundaries it takes {unequal} units, and no fewer in the grid, to earn as much as {equal} "
            f"equal ones. Moving the boundaries does most for profit with {float(most.equal_units):,.0f} units: "
            f"{signed_percent(most.boundary_gain_mean)}.{held_text(cube, held)}"
        )
