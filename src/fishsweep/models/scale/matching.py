"""What optimised boundaries add, and how few unequal units earn as much as N equal ones."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import Estimate, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, within
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.coasts import BOUNDARIES, SCALE, Coasts, paired_profit
from fishsweep.models.scale.scenarios import told_scenarios
from fishsweep.wording import joined, signed_percent

_ROUNDING = 1e-9
_RIVAL = "rival_scale"
_SCALES_AT_ONCE = 16  # each is set against every rival on every coast, which takes memory
_TOLD = (1 / 8, 1 / 4, 1 / 2)  # of the most units in the grid


def compares_boundaries(cube: xr.Dataset) -> bool:
    return cube.sizes.get(BOUNDARIES, 0) > 1


def summarise_matching(cube: xr.Dataset, coasts: Coasts) -> Summary:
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
    rivals, rival_units = optimised.rename({SCALE: _RIVAL}), units.rename({SCALE: _RIVAL})
    parts = [{SCALE: slice(at, at + _SCALES_AT_ONCE)} for at in range(0, equal.sizes[SCALE], _SCALES_AT_ONCE)]
    leads = [mean_estimate(rivals - equal[part]) for part in parts]
    lead, low, high = (xr.concat(end, SCALE) for end in zip(*leads, strict=True))
    slack = _ROUNDING * abs(mean(equal))
    fewest, perhaps, surely = (rival_units.where(each >= -slack).min(_RIVAL) for each in (lead, high, low))
    meaning = "fewest unequal units in the grid that earn as much on average"
    unsure = "fewer than two replicates count, or no number in the grid does"
    return {
        "matching_units": described(fewest, "1", meaning, "no number in the grid does"),
        "matching_units_low": described(perhaps, "1", f"{meaning}: low end of the 95% interval", unsure),
        "matching_units_high": described(surely, "1", f"{meaning}: high end of the 95% interval", unsure),
        "too_few_units": described(
            rival_units.where(rival_units < fewest).max(_RIVAL),
            "1",
            "next fewer unequal units in the grid, which earn less",
            "the grid has no fewer",
        ),
    }


def _findings(cube: xr.Dataset, data: xr.Dataset) -> Iterator[str]:
    for held in told_scenarios(cube, [SCALE, BOUNDARIES], ["phi"]):
        usual = within(data, held)
        usual = usual.isel(
            {SCALE: (usual.matching_units + usual.boundary_gain_mean).notnull() & (usual.equal_units > 1)}
        )
        if not usual.sizes[SCALE]:
            continue
        units = usual.equal_units.values
        told = dict.fromkeys(int(np.abs(np.log(units / (part * units.max()))).argmin()) for part in _TOLD)
        unequal = joined(f"{usual.matching_units.values[at]:,.0f}" for at in told)
        equal = joined(f"{units[at]:,.0f}" for at in told)
        most = usual.isel({SCALE: int(usual.boundary_gain_mean.values.argmax())})
        yield (
            f"With optimised boundaries it takes {unequal} units, and no fewer in the grid, to earn as much as {equal} "
            f"equal ones. Moving the boundaries does most for profit with {float(most.equal_units):,.0f} units: "
            f"{signed_percent(most.boundary_gain_mean)}.{held_text(cube, held)}"
        )
