"""How outcomes change with the management scale, over the coasts that the paper would keep."""

import numpy as np
import xarray as xr

from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.intervals import Estimate, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.settings import axis_or_setting, grid_axes, setting
from fishsweep.analysis.summary import Summary, described
from fishsweep.analysis.tables import as_table
from fishsweep.models.scale.claims import check_claims
from fishsweep.models.scale.coasts import CURVES, SCALE, STRATEGY, Coasts, has_scales, sort_coasts
from fishsweep.models.scale.findings import findings
from fishsweep.models.scale.matching import summarise_matching
from fishsweep.models.scale.net_benefit import net_benefit
from fishsweep.models.scale.parameters import ScaleAnalysis
from fishsweep.models.scale.survey import summarise_surveys

_RELATIVE = ("profit", "biomass", "unprofitable_patches")
_PAPER_TRIALS = (25, 50, 75, 100, 150)
_TRIAL_SETS, _LARGEST_SET = 5, 100
FEWEST_FOR_CONVERGENCE = 10


def summarise(cube: xr.Dataset, options: ScaleAnalysis) -> Summary:
    if not has_scales(cube):
        return Summary.merged([Summary(notes=_doubts(cube)), check_claims(cube, None)])
    coasts = sort_coasts(cube)
    counts = _count_coasts(coasts).assign(effort_step_binds=_step_binds(cube, coasts))
    curves = _curves(coasts)
    benefit = net_benefit(coasts, options)
    tables = {
        "coasts": as_table(counts),
        "by_scale": as_table(curves),
        "best_scale": as_table(benefit.drop_dims(SCALE)),
    }
    own = Summary(
        xr.merge([counts, curves, benefit, _convergence(coasts)], join="exact", compat="no_conflicts"),
        {name: table for name, table in tables.items() if table is not None},
        [*_dropped_notes(counts), *_step_notes(counts.effort_step_binds), *_doubts(cube)],
        findings=list(findings(cube, curves.merge(counts, compat="no_conflicts"))),
    )
    return Summary.merged(
        [summarise_matching(cube, coasts), summarise_surveys(cube, coasts, options), own, check_claims(cube, coasts)]
    )


def _count_coasts(coasts: Coasts) -> xr.Dataset:
    groups = {
        "kept": (coasts.kept, "coasts with a profit at the coarsest scale"),
        "unprofitable": (~coasts.kept & ~coasts.failed, "coasts with no profit at the coarsest scale"),
        "failed": (coasts.failed, "coasts with a failed point"),
    }
    return xr.Dataset(
        {f"coasts_{name}": described(mask.sum(REPLICATE), "1", meaning) for name, (mask, meaning) in groups.items()}
    )


def _curves(coasts: Coasts) -> xr.Dataset:
    variables = {"management_units": described(coasts.units, "1", "number of management units", "all coasts failed")}
    for name in _RELATIVE:
        meaning = f"{name.replace('_', ' ')}, as a ratio of means to the coarsest scale"
        ratio = ratio_estimate(coasts.values[name], coasts.baseline[name])
        variables |= _not_below_zero(ratio, coasts.values[name]).named(
            f"relative_{name}", "1", meaning, "no coast is kept, or the baseline is 0"
        )
    for name in CURVES:
        output = coasts.values[name]
        meaning = f"{output.long_name}, mean of the kept coasts (of all, if none is kept)"
        variables |= _not_below_zero(mean_estimate(output), output).named(
            f"kept_{name}", output.units, meaning, "no coast has a value"
        )
    return xr.Dataset(variables)


def _not_below_zero(estimate: Estimate, output: xr.DataArray) -> Estimate:
    """With few coasts an interval can pass 0, which no output does but the profit of a plan made on a wrong map."""
    return estimate._replace(low=estimate.low.where((output < 0).any(REPLICATE), estimate.low.clip(0)))


def _convergence(coasts: Coasts) -> xr.Dataset:
    replicates = coasts.kept.sizes[REPLICATE]
    if replicates < FEWEST_FOR_CONVERGENCE:
        return xr.Dataset()
    trials = [count for count in _PAPER_TRIALS if count < replicates] + [replicates]
    if len(trials) < 3:
        trials = [replicates * quarter // 4 for quarter in (1, 2, 3, 4)]
    profit, baseline = coasts.values.profit, coasts.baseline.profit
    first = [{REPLICATE: slice(count)} for count in trials]
    by_trials = xr.concat(
        [mean(profit[part].where(coasts.kept[part])) / mean(baseline[part]) for part in first], "trials"
    )
    size = min(_LARGEST_SET, replicates // _TRIAL_SETS)
    starts = np.arange(_TRIAL_SETS) * size
    by_set = xr.concat(
        [mean(coasts.values.reserve_fraction[{REPLICATE: slice(at, at + size)}]) for at in starts],
        "trial_set",
    )
    none_kept = "none of these coasts is kept"
    return xr.Dataset(
        {
            "relative_profit_by_trials": described(by_trials, "1", "relative profit of the first coasts", none_kept),
            "reserve_fraction_by_set": described(by_set, "1", "mean reserve fraction of one set of coasts", none_kept),
        },
        {
            "trials": ("trials", trials, {"units": "1", "long_name": "coasts drawn"}),
            "trial_set": (
                "trial_set",
                starts,
                {"units": "1", "long_name": "first replicate of the set", "set_size": size},
            ),
        },
    )


def _dropped_notes(counts: xr.Dataset) -> list[str]:
    kept, unprofitable, failed = (int(counts[f"coasts_{name}"].sum()) for name in ("kept", "unprofitable", "failed"))
    causes = [f"{unprofitable:,} for no profit at the coarsest scale"] * bool(unprofitable)
    causes += [f"{failed:,} for a failed point"] * bool(failed)
    total = f"ratios keep {kept:,} of {kept + unprofitable + failed:,} coasts, over all scenarios"
    return [f"{total}. Dropped: {' and '.join(causes)} (tables/coasts.csv)."] if causes else []


def _step_binds(cube: xr.Dataset, coasts: Coasts) -> xr.DataArray:
    """Closures then stand in for a lighter effort that the search cannot choose, and zoning gets the credit."""
    lowest = coasts.baseline_effort <= axis_or_setting(cube, "effort_step") * (1 + 1e-9)
    fishable = (coasts.values.profit > 0).any([dim for dim in (SCALE, STRATEGY) if dim in cube.dims]).any(REPLICATE)
    binds = (lowest.sum(REPLICATE) > coasts.baseline_effort.count(REPLICATE) / 2) & fishable
    return described(binds, "1", "whether most coasts have at most one effort_step at the coarsest scale")


def _step_notes(binds: xr.DataArray) -> list[str]:
    where = f"in {int(binds.sum()):,} of {binds.size:,} scenarios (tables/coasts.csv), " if binds.size > 1 else ""
    advice = "That can overstate what finer units gain: try a smaller effort_step, such as 0.01."
    return [f"{where}the coarsest scale is fished at one effort_step or not at all. {advice}"] if binds.any() else []


def _doubts(cube: xr.Dataset) -> list[str]:
    notes = []
    if "management_units" in cube:
        highest = axis_or_setting(cube, "max_effort") - axis_or_setting(cube, "effort_step")
        if capped := int((cube.effort > highest + 1e-9).any("patch").sum()):
            notes.append(
                f"effort reaches max_effort in {capped:,} of {cube.status.size:,} points, and may want to be higher."
            )
    profiles = [name for name in grid_axes(cube) if name in ("habitat.file", "habitat.column", "habitat.sheet")]
    if profiles and ("habitat.mean" in cube.dims or setting(cube, "habitat.mean")):
        notes.append(
            "'mean' gives every profile the same amount of habitat. To keep their differences, use 'divide_by'."
        )
    return notes
