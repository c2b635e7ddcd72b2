"""What may mislead in a summary: dropped coasts, the ends of the grid of efforts, and rescaled profiles."""

import xarray as xr

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import axis_or_setting, setting
from fishsweep.analysis.summary import described
from fishsweep.models.scale.coasts import SCALE, STRATEGY, Coasts
from fishsweep.models.scale.scenarios import profile_axes


def dropped_notes(counts: xr.Dataset) -> list[str]:
    kept, unprofitable, failed = (int(counts[f"coasts_{name}"].sum()) for name in ("kept", "unprofitable", "failed"))
    causes = [f"{unprofitable:,} for no profit at the coarsest scale"] * bool(unprofitable)
    causes += [f"{failed:,} for a failed point"] * bool(failed)
    total = f"ratios keep {kept:,} of {kept + unprofitable + failed:,} coasts, over all scenarios"
    return [f"{total}. Dropped: {' and '.join(causes)} (tables/coasts.csv)."] if causes else []


def step_binds(cube: xr.Dataset, coasts: Coasts) -> xr.DataArray:
    """Closures then stand in for a lighter effort that the search cannot choose, and zoning gets the credit."""
    lowest = coasts.baseline_effort <= axis_or_setting(cube, "effort_step") * (1 + 1e-9)
    fishable = (coasts.values.profit > 0).any([dim for dim in (SCALE, STRATEGY) if dim in cube.dims]).any(REPLICATE)
    binds = (lowest.sum(REPLICATE) > coasts.baseline_effort.count(REPLICATE) / 2) & fishable
    return described(binds, "1", "whether most coasts have at most one effort_step at the coarsest scale")


def step_notes(binds: xr.DataArray) -> list[str]:
    where = f"in {int(binds.sum()):,} of {binds.size:,} scenarios (tables/coasts.csv), " if binds.size > 1 else ""
    advice = "That can overstate what finer units gain: try a smaller effort_step, such as 0.01."
    return [f"{where}the coarsest scale is fished at one effort_step or not at all. {advice}"] if binds.any() else []


def doubts(cube: xr.Dataset) -> list[str]:
    notes = []
    if "management_units" in cube:
        highest = axis_or_setting(cube, "max_effort") - axis_or_setting(cube, "effort_step")
        if capped := int((cube.effort > highest + 1e-9).any("patch").sum()):
            notes.append(
                f"effort reaches max_effort in {capped:,} of {cube.status.size:,} points, and may want to be higher."
            )
    profiles = profile_axes(cube)
    if profiles and ("habitat.mean" in cube.dims or setting(cube, "habitat.mean")):
        notes.append(
            "'mean' gives every profile the same amount of habitat. To keep their differences, use 'divide_by'."
        )
    return notes
