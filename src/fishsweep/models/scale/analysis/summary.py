"""How outcomes change with the management scale, over the coasts that the paper would keep: curves, notes, findings."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import Estimate, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, scenarios_text, span_text, usual_scenario, within
from fishsweep.analysis.settings import axis_or_setting, setting
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.analysis.best_scale import net_benefit, summarise_boundaries, summarise_surveys
from fishsweep.models.scale.analysis.claims import check_claims
from fishsweep.models.scale.analysis.coasts import (
    CURVES,
    SortedCoasts,
    count_draws,
    has_scales,
    profile_axes,
    replicates_noun,
    scale_text,
    sort_coasts,
)
from fishsweep.models.scale.parameters import SCALE, STRATEGY, ScaleAnalysis
from fishsweep.wording import amount, share, signed_percent

_RELATIVE = ("profit", "biomass", "unprofitable_patches")
_PAPER_TRIALS = (25, 50, 75, 100, 150)
_TRIAL_SETS, _LARGEST_SET = 5, 100
FEWEST_FOR_CONVERGENCE = 10
_NO_GAIN = 5e-4


def summarise(cube: xr.Dataset, options: ScaleAnalysis) -> Summary:
    """Curves by scale, the best scale, the findings and the paper's claims. A single scale gets only notes."""
    if not has_scales(cube):
        return Summary.merged([Summary(notes=list(_setting_notes(cube))), check_claims(cube, None)])
    coasts = sort_coasts(cube)
    counts = _count_coasts(coasts).assign(effort_step_binds=_step_binds(cube, coasts))
    curves = _curves(coasts)
    benefit = net_benefit(coasts, options)
    tables = {"coasts": counts, "by_scale": curves, "best_scale": benefit.drop_dims(SCALE)}
    own = Summary(
        xr.merge([counts, curves, benefit, _convergence(coasts)], join="exact", compat="no_conflicts"),
        {name: as_table(data) for name, data in tables.items()},
        [*_coast_notes(counts), *_setting_notes(cube)],
        findings=list(_findings(cube, curves.merge(counts, compat="no_conflicts"))),
    )
    comparisons = [summarise_boundaries(cube, coasts), summarise_surveys(cube, coasts, options)]
    return Summary.merged([*comparisons, own, check_claims(cube, coasts)])


def _count_coasts(coasts: SortedCoasts) -> xr.Dataset:
    unprofitable = (~coasts.kept & ~coasts.failed).sum(REPLICATE)
    variables = {
        "coasts_kept": described(coasts.kept.sum(REPLICATE), "1", "coasts with a profit at the coarsest scale"),
        "coasts_unprofitable": described(unprofitable, "1", "coasts with no profit at the coarsest scale"),
        "coasts_failed": described(coasts.failed.sum(REPLICATE), "1", "coasts with a failed point"),
    }
    return xr.Dataset(variables)


def _curves(coasts: SortedCoasts) -> xr.Dataset:
    variables = {"management_units": described(coasts.units, "1", "number of management units", "all coasts failed")}
    for name in _RELATIVE:
        meaning = f"{name.replace('_', ' ')}, as a ratio of means to the coarsest scale"
        ratio = _not_below_zero(ratio_estimate(coasts.values[name], coasts.baseline[name]), coasts.values[name])
        variables |= ratio.named(f"relative_{name}", "1", meaning, "no coast is kept, or the baseline is 0")
    for name in CURVES:
        output = coasts.values[name]
        meaning = f"{output.long_name}, mean of the kept coasts (of all, if none is kept)"
        estimate = _not_below_zero(mean_estimate(output), output)
        variables |= estimate.named(f"kept_{name}", output.units, meaning, "no coast has a value")
    return xr.Dataset(variables)


def _not_below_zero(estimate: Estimate, output: xr.DataArray) -> Estimate:
    """With few coasts an interval can pass 0, which no output does but the profit of a plan made on a wrong map."""
    return estimate._replace(low=estimate.low.where((output < 0).any(REPLICATE), estimate.low.clip(0)))


def _convergence(coasts: SortedCoasts) -> xr.Dataset:
    """Curves from the first so many coasts, and from separate sets of them. Empty if there are too few."""
    replicates = coasts.kept.sizes[REPLICATE]
    if replicates < FEWEST_FOR_CONVERGENCE:
        return xr.Dataset()
    trials = [count for count in _PAPER_TRIALS if count < replicates] + [replicates]
    if len(trials) < 3:
        trials = [replicates * quarter // 4 for quarter in (1, 2, 3, 4)]
    profit, baseline = coasts.values.profit.where(coasts.kept), coasts.baseline.profit
    first = [{REPLICATE: slice(count)} for count in trials]
    by_trials = xr.concat([mean(profit[part]) / mean(baseline[part]) for part in first], "trials")
    size = min(_LARGEST_SET, replicates // _TRIAL_SETS)
    starts = np.arange(_TRIAL_SETS) * size
    sets = [{REPLICATE: slice(start, start + size)} for start in starts]
    by_set = xr.concat([mean(coasts.values.reserve_fraction[part]) for part in sets], "trial_set")
    none_kept = "none of these coasts is kept"
    variables = {
        "relative_profit_by_trials": described(by_trials, "1", "relative profit of the first coasts", none_kept),
        "reserve_fraction_by_set": described(by_set, "1", "mean reserve fraction of one set of coasts", none_kept),
        "trials": ("trials", trials, {"units": "1", "long_name": "coasts drawn"}),
        "trial_set": ("trial_set", starts, {"units": "1", "long_name": "first replicate of the set", "set_size": size}),
    }
    return xr.Dataset(variables)


# Notes on what may mislead


def _coast_notes(counts: xr.Dataset) -> Iterator[str]:
    """Warnings about dropped coasts, and about a grid of efforts that is too coarse."""
    kept, unprofitable, failed = (int(counts[f"coasts_{name}"].sum()) for name in ("kept", "unprofitable", "failed"))
    causes = []
    if unprofitable:
        causes.append(f"{unprofitable:,} for no profit at the coarsest scale")
    if failed:
        causes.append(f"{failed:,} for a failed point")
    if causes:
        total = f"ratios keep {kept:,} of {kept + unprofitable + failed:,} coasts, over all scenarios"
        yield f"{total}. Dropped: {' and '.join(causes)} (tables/coasts.csv)."
    if (binds := counts.effort_step_binds).any():
        where = f"in {int(binds.sum()):,} of {binds.size:,} scenarios (tables/coasts.csv), " if binds.size > 1 else ""
        advice = "That can overstate what finer units gain: try a smaller effort_step, such as 0.01."
        yield f"{where}the coarsest scale is fished at one effort_step or not at all. {advice}"


def _step_binds(cube: xr.Dataset, coasts: SortedCoasts) -> xr.DataArray:
    """Whether the grid of efforts is too coarse, by scenario.

    Closures then stand in for a lighter effort that the search cannot choose, and zoning gets the credit.
    """
    lowest = coasts.baseline_effort <= axis_or_setting(cube, "effort_step") * (1 + 1e-9)
    fishable = (coasts.values.profit > 0).any([dim for dim in (SCALE, STRATEGY) if dim in cube.dims]).any(REPLICATE)
    binds = (lowest.sum(REPLICATE) > coasts.baseline_effort.count(REPLICATE) / 2) & fishable
    return described(binds, "1", "whether most coasts have at most one effort_step at the coarsest scale")


def _setting_notes(cube: xr.Dataset) -> Iterator[str]:
    """Warnings about efforts at max_effort, and about profiles that are all rescaled to one mean."""
    if "management_units" in cube:
        highest = axis_or_setting(cube, "max_effort") - axis_or_setting(cube, "effort_step")
        if capped := int((cube.effort > highest + 1e-9).any("patch").sum()):
            yield f"effort reaches max_effort in {capped:,} of {cube.status.size:,} points, and may want to be higher."
    if profile_axes(cube) and ("habitat.mean" in cube.dims or setting(cube, "habitat.mean")):
        yield "'mean' gives every profile the same amount of habitat. To keep their differences, use 'divide_by'."


# What finer zoning earns, in words


def _findings(cube: xr.Dataset, summary: xr.Dataset) -> Iterator[str]:
    held = usual_scenario(cube, [SCALE])
    usual = within(summary, held).assign_attrs(cube.attrs)
    finest, coarsest = (usual.isel({SCALE: end}) for end in (0, -1))
    several = count_draws(cube, usual) > 1
    if usual.coasts_kept:
        yield _gain(cube, finest, coarsest) + (_sample_text(finest) if several else "") + held_text(cube, held)
        yield from _half_way(usual)
    elif usual.coasts_unprofitable:
        earned = f"{scale_text(finest)} earn {amount(finest.kept_profit_mean)} currency/yr"
        count = int(usual.coasts_unprofitable)
        average = f", as a mean of {count:,} {replicates_noun(usual)}" if several and count > 1 else ""
        yield f"No coast makes a profit in {scale_text(coarsest)}; {earned}{average}.{held_text(cube, held)}"
    fine, coarse = summary[SCALE].values[[0, -1]]
    gains = summary.relative_profit_mean.isel({SCALE: 0}, drop=True) - 1
    if span := span_text(gains, signed_percent):
        yield f"The gain in profit from {coarse} km to {fine} km runs {span}, over {scenarios_text(gains)}."


def _gain(cube: xr.Dataset, finest: xr.Dataset, coarsest: xr.Dataset) -> str:
    # Both strategies are compared with UE, which matters once the coarsest scale has several units.
    strategy = " under UE" if cube.sizes.get(STRATEGY, 1) > 1 and coarsest.management_units > 1 else ""
    ratio, low, high = (float(finest[f"relative_profit_{end}"]) for end in ("mean", "low", "high"))
    interval = f" (95% interval {signed_percent(low - 1)} to {signed_percent(high - 1)})" if high - low > 1e-9 else ""
    coarse = scale_text(coarsest).removeprefix("units of ")
    return (
        f"Managing in {scale_text(finest)} rather than {coarse}{strategy} changes profit by "
        f"{signed_percent(ratio - 1)}{interval}, to {amount(finest.kept_profit_mean)} currency/yr, and biomass by "
        f"{signed_percent(finest.relative_biomass_mean - 1)}."
    )


def _sample_text(data: xr.Dataset) -> str:
    kept, dropped = int(data.coasts_kept), int(data.coasts_unprofitable + data.coasts_failed)
    noun = replicates_noun(data)
    if dropped:
        return f" This is for the {kept:,} of {kept + dropped:,} {noun} that are kept."
    return f" These are means of {kept:,} {noun}."


def _half_way(usual: xr.Dataset) -> Iterator[str]:
    """The finding on the coarsest scale that earns half of the finest scale's gain."""
    gains = usual.relative_profit_mean - 1
    whole = float(gains[0])
    if whole > _NO_GAIN and gains.size > 2:
        enough = gains[gains >= whole / 2][-1]
        if enough[SCALE] == gains[SCALE][0]:
            yield f"No coarser scale earns half of that gain: the best earns {share(gains[1:].max() / whole)}."
        else:
            units = scale_text(usual.sel({SCALE: enough[SCALE]}))
            earned = f"{units.capitalize()} already earn {share(enough / whole)} of that gain"
            yield f"{earned}, and are the coarsest of the grid to earn half."
