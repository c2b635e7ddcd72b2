"""How many management units to have.

The best scale once management is paid for, at a cost of a1 N^a2 for N units, is found for each scenario. It is then
found across errors in the manager's map, which gives the value of a better survey. Last comes what optimised
boundaries add, and how few unequal units earn as much as N equal ones.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import Bootstrap, Estimate, mean, mean_estimate, ratio_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, usual_scenario, within
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.analysis.coasts import RESAMPLES, SortedCoasts, replicates_noun
from fishsweep.models.scale.parameters import BOUNDARIES, SCALE, SURVEY, SURVEY_KIND, ScaleAnalysis
from fishsweep.wording import amount, joined, share, signed_percent

EXPONENT, LEVEL = "subdivision_exponent", "cost_level"
# Of the a1 at which the finest and the coarsest scale are equally good.
_COST_MULTIPLES = (0.25, 0.5, 1.5, 4, 8)
CHARGE = "charge_level"  # like LEVEL, with level 0 for free management
_RESAMPLE = "resample"
_TAIL = 0.025  # the share of resamples outside each end of a 95% interval
_MONEY, _FAILED = "currency/yr", "all coasts failed"
_NO_COST = "all coasts failed, or all scales have the same number of units"
_TOO_FEW = "fewer than two replicates count"
_MOST_VALUES_WITH_FINDINGS = 3
_ROUNDING = 1e-9
_UNEQUAL_SCALE = "unequal_scale"
_SCALES_AT_ONCE = 16  # each is set against every scale of unequal units on every coast, which takes memory
_SHARES_IN_FINDING = (1 / 8, 1 / 4, 1 / 2)  # of the most units in the grid


def net_benefit(coasts: SortedCoasts, options: ScaleAnalysis) -> xr.Dataset:
    """Mean profit less the cost of management (currency/yr), by (..., a2, level of a1, scale), and the best scale."""
    profit, cost_factor = coasts.values.profit, coasts.units ** _exponent_axis(options)
    costs = _subdivision_costs(profit, cost_factor, options)
    levels = (LEVEL, np.arange(len(costs)), {"units": "1", "long_name": "rank of a1"})
    by_level = xr.concat([_at_cost(profit - cost * cost_factor, cost) for cost in costs], LEVEL)
    return by_level.transpose(..., EXPONENT, LEVEL, SCALE).assign_coords({LEVEL: levels})


def _exponent_axis(options: ScaleAnalysis) -> xr.DataArray:
    meaning = {"units": "1", "long_name": "a2 in the subdivision cost a1 N^a2"}
    return xr.Dataset(coords={EXPONENT: (EXPONENT, sorted(set(options.subdivision_exponent)), meaning)})[EXPONENT]


def _subdivision_costs(profit: xr.DataArray, cost_factor: xr.DataArray, options: ScaleAnalysis) -> list[xr.DataArray]:
    """The values of a1, ascending. `cost_factor` is N^a2."""
    break_even = _finest_less_coarsest(mean(profit)).clip(0) / _finest_less_coarsest(cost_factor).where(lambda d: d > 0)
    given = sorted(set(options.subdivision_cost or ()))
    return [xr.full_like(break_even, cost) for cost in given] or [break_even * each for each in _COST_MULTIPLES]


def _at_cost(benefit: xr.DataArray, cost: xr.DataArray) -> xr.Dataset:
    best, own_best = _best_scale(mean(benefit)), _best_scale(benefit)
    agreeing = mean((own_best == best).where(own_best.notnull()))
    gain = benefit - benefit.isel({SCALE: -1}, drop=True)
    variables = {
        "subdivision_cost": described(cost, _MONEY, "a1 in the subdivision cost a1 N^a2", _NO_COST),
        "best_scale_km": described(best, "km", "scale with the highest mean net benefit", _NO_COST),
        "best_scale_share": described(agreeing, "1", "share of coasts whose own best scale it is", _NO_COST),
        "net_benefit": described(mean(benefit), _MONEY, "mean profit less the subdivision cost", _NO_COST),
        **mean_estimate(gain).named("net_gain", _MONEY, "net benefit less that of the coarsest scale", _NO_COST),
    }
    return xr.Dataset(variables)


def _best_scale(benefit: xr.DataArray) -> xr.DataArray:
    """The scale_km with the highest benefit. A tie goes to the coarser scale."""
    return benefit.isel({SCALE: slice(None, None, -1)}).idxmax(SCALE).astype(float)


def _finest_less_coarsest(curve: xr.DataArray) -> xr.DataArray:
    return curve.isel({SCALE: 0}, drop=True) - curve.isel({SCALE: -1}, drop=True)


# Across errors in the manager's map


def summarise_surveys(cube: xr.Dataset, coasts: SortedCoasts, options: ScaleAnalysis) -> Summary:
    """The best scale at each error, and what the grid's least error would add to its net benefit (currency/yr)."""
    if cube.sizes.get(SURVEY, 0) < 2:
        return Summary()
    profit, units = _paired_profit(cube, coasts, SURVEY), coasts.units.max(SURVEY)
    cost_factor = units ** _exponent_axis(options)
    # The costs are the same at every error, or the best scales could not be compared.
    costs = _subdivision_costs(_with_best_survey(profit), cost_factor, options)
    cost = xr.concat([xr.zeros_like(costs[0]), *costs], CHARGE)
    levels = (CHARGE, np.arange(cost.sizes[CHARGE]), {"units": "1", "long_name": "rank of a1; 0 is no cost"})
    choices = _choices(profit, cost, cost_factor).assign_coords({CHARGE: levels})
    choices = choices.transpose(..., EXPONENT, CHARGE, SURVEY)
    curves = _gain_curves(cube, profit).transpose(..., SURVEY, SCALE)
    tables = {"survey_value": as_table(choices), "survey_by_scale": as_table(curves)}
    data = xr.merge([choices, curves], join="exact", compat="no_conflicts")
    return Summary(data, tables, findings=list(_survey_findings(cube, choices)))


def nearest_to_linear(data: xr.Dataset) -> xr.Dataset:
    """A part of the summary, at the a2 nearest to 1."""
    return data.sel({EXPONENT: 1}, method="nearest")


def cost_text(choice: xr.Dataset) -> str:
    """The cost of N units at one level of a1 and one a2, as in "500 N^2"."""
    exponent = float(choice[EXPONENT])
    power = "" if exponent == 1 else f"^{exponent:g}"
    return f"{amount(choice.survey_subdivision_cost)} N{power}"


def _with_best_survey(values: xr.DataArray) -> xr.DataArray:
    return values.isel({SURVEY: 0}, drop=True)


def _gain_curves(cube: xr.Dataset, profit: xr.DataArray) -> xr.Dataset:
    """True and promised profit by scale, less that of the coarsest scale with the best survey."""
    baseline, planned = _with_best_survey(profit).isel({SCALE: -1}, drop=True), profit
    if "planned_profit" in cube:  # with an exact map it is NaN, and the plan earns what it promises
        planned = with_axis(cube[["planned_profit"]], REPLICATE).planned_profit.compute().fillna(profit)
    over = "less that of the coarsest scale with the best survey"
    return xr.Dataset(
        mean_estimate(profit - baseline).named("true_gain", _MONEY, f"profit {over}", _FAILED)
        | mean_estimate(planned - baseline).named("planned_gain", _MONEY, f"promised profit {over}", _FAILED)
    )


def _choices(profit: xr.DataArray, cost: xr.DataArray, cost_factor: xr.DataArray) -> xr.Dataset:
    """The best scale for each error and cost, with its bootstrap interval, and the value of the best survey."""
    charge = cost * cost_factor
    best = _best_scale(mean(profit) - charge)
    is_best = profit[SCALE] == best
    net = xr.dot(profit.fillna(0), is_best.astype(float), dim=SCALE) - charge.where(is_best).sum(SCALE)
    net = net.where(profit.notnull().all(SCALE) & best.notnull())
    value = mean_estimate(_with_best_survey(net) - net)

    weights = xr.DataArray(Bootstrap(profit.sizes[REPLICATE], RESAMPLES).weights[1:], dims=(_RESAMPLE, REPLICATE))
    counted = xr.dot(profit.notnull().astype(float), weights, dim=REPLICATE)
    means = xr.dot(profit.fillna(0), weights, dim=REPLICATE) / counted.clip(1)
    resampled = xr.concat([_best_scale(means - each) for each in charge.transpose(CHARGE, ...)], CHARGE)
    known = (profit.count(REPLICATE).min(SCALE) > 1) & best.notnull()
    ends = resampled.quantile([_TAIL, 1 - _TAIL], _RESAMPLE, method="nearest", skipna=False).where(known)
    low, high = (ends.isel(quantile=end, drop=True) for end in (0, 1))
    coarser = (resampled > _with_best_survey(resampled)).mean(_RESAMPLE).where(known)
    meaning = "scale with the highest mean net benefit on the true coast"
    support = "share of resamples whose best scale is coarser than with the best survey"
    variables = {
        "survey_best_scale_km": described(best, "km", meaning, _NO_COST),
        "survey_best_scale_low": described(low, "km", f"{meaning}: low end of the 95% interval", _TOO_FEW),
        "survey_best_scale_high": described(high, "km", f"{meaning}: high end of the 95% interval", _TOO_FEW),
        "coarser_support": described(coarser, "1", support, _TOO_FEW),
        "survey_subdivision_cost": described(cost, _MONEY, "a1 in the subdivision cost a1 N^a2", _NO_COST),
        "survey_net_benefit": described(mean(net), _MONEY, "mean net benefit at that scale", _NO_COST),
        **value.named("survey_value", _MONEY, "net benefit that the best survey would add", _NO_COST),
    }
    return xr.Dataset(variables)


def _survey_findings(cube: xr.Dataset, choices: xr.Dataset) -> Iterator[str]:
    least, most = cube[SURVEY].values[[0, -1]]
    for held in _scenarios_with_findings(cube, [SCALE, SURVEY], ["phi", SURVEY_KIND]):
        usual = nearest_to_linear(within(choices, held))
        free, charged = (usual.isel({CHARGE: level}) for level in (0, usual.sizes[CHARGE] // 2))
        if free.survey_best_scale_km.isnull().any():
            continue
        text = (
            f"As survey_error grows from {least:g} to {most:g}, the best scale {_change_text(free, cube)}. "
            f"A survey that cuts the error back is worth {_value_text(free)}."
        )
        if charged.survey_subdivision_cost > 0:
            text += (
                f" If N units cost {cost_text(charged)} a year to manage, "
                f"the best scale {_change_text(charged, cube)}, and the survey is worth {_value_text(charged)}."
            )
        if cube.sizes.get(REPLICATE, 1) < 2:
            text += " This rests on one random map: add 'replicates' for a mean and its interval."
        yield text + held_text(cube, held)


def _change_text(choice: xr.Dataset, cube: xr.Dataset) -> str:
    scales = choice.survey_best_scale_km.values
    if scales[0] != scales[-1]:
        text = f"goes from {scales[0]:,.0f} km to {scales[-1]:,.0f} km"
    else:
        text = f"stays at {scales[0]:,.0f} km" if np.ptp(scales) == 0 else f"is {scales[0]:,.0f} km at both ends"
    support = float(choice.coarser_support[-1])
    if _TAIL < support < 1 - _TAIL:
        text += f" (coarser in {share(support)} of resamples of the {replicates_noun(cube)})"
    return text


def _value_text(choice: xr.Dataset) -> str:
    value, low, high = (float(choice[f"survey_value_{end}"][-1]) for end in ("mean", "low", "high"))
    return f"{amount(value)} {_MONEY}" + (f" (95% interval {amount(low)} to {amount(high)})" if high > low else "")


# Optimised boundaries beside equal ones


def summarise_boundaries(cube: xr.Dataset, coasts: SortedCoasts) -> Summary:
    """By (..., scale): the relative gain from optimised boundaries, and the fewest unequal units that match."""
    if cube.sizes.get(BOUNDARIES, 0) < 2:
        return Summary()
    profit = _paired_profit(cube, coasts, BOUNDARIES)
    equal, optimised = (profit.sel({BOUNDARIES: each}, drop=True) for each in ("equal", "optimised"))
    units = coasts.units.max(BOUNDARIES)
    pays = mean(equal) > 0
    gain = Estimate(*(end.where(pays) - 1 for end in ratio_estimate(optimised, equal)))
    gap = with_axis(cube[["search_gap"]], REPLICATE).search_gap if "search_gap" in cube else profit * np.nan
    gap = mean(gap.sel({BOUNDARIES: "optimised"}, drop=True).compute().where(optimised.notnull()))
    relative_gap = gap / mean(optimised).where(lambda each: each > 0)
    gain_meaning = "relative gain in profit from optimising the boundaries"
    gap_meaning = "most that any other boundaries could add, relative to profit"
    variables = {
        "equal_units": described(units, "1", "number of equal units", _FAILED),
        **_matching_units(equal, optimised, units),
        **gain.named("boundary_gain", "1", gain_meaning, "equal units make no profit"),
        "relative_search_gap": described(relative_gap, "1", gap_meaning, "unequal units make no profit"),
    }
    data = xr.Dataset(variables).transpose(..., SCALE)
    return Summary(data, {"matching_units": as_table(data)}, findings=list(_boundary_findings(cube, data)))


def _matching_units(equal: xr.DataArray, optimised: xr.DataArray, units: xr.DataArray) -> dict[str, xr.DataArray]:
    unequal, unequal_units = optimised.rename({SCALE: _UNEQUAL_SCALE}), units.rename({SCALE: _UNEQUAL_SCALE})
    parts = [{SCALE: slice(at, at + _SCALES_AT_ONCE)} for at in range(0, equal.sizes[SCALE], _SCALES_AT_ONCE)]
    leads = [mean_estimate(unequal - equal[part]) for part in parts]
    lead, low, high = (xr.concat(end, SCALE) for end in zip(*leads, strict=True))
    rounding = _ROUNDING * abs(mean(equal))
    fewest, perhaps, surely = (unequal_units.where(each >= -rounding).min(_UNEQUAL_SCALE) for each in (lead, high, low))
    too_few = unequal_units.where(unequal_units < fewest).max(_UNEQUAL_SCALE)
    earn_less = "next fewer unequal units in the grid, which earn less"
    meaning = "fewest unequal units in the grid that earn as much on average"
    unsure = "fewer than two replicates count, or no number in the grid does"
    return {
        "matching_units": described(fewest, "1", meaning, "no number in the grid does"),
        "matching_units_low": described(perhaps, "1", f"{meaning}: low end of the 95% interval", unsure),
        "matching_units_high": described(surely, "1", f"{meaning}: high end of the 95% interval", unsure),
        "too_few_units": described(too_few, "1", earn_less, "the grid has no fewer"),
    }


def _boundary_findings(cube: xr.Dataset, data: xr.Dataset) -> Iterator[str]:
    for held in _scenarios_with_findings(cube, [SCALE, BOUNDARIES], ["phi"]):
        usual = within(data, held)
        known = (usual.matching_units + usual.boundary_gain_mean).notnull()
        usual = usual.isel({SCALE: known & (usual.equal_units > 1)})
        if not usual.sizes[SCALE]:
            continue
        units = usual.equal_units.values
        places = dict.fromkeys(np.abs(np.log(units / (part * units.max()))).argmin() for part in _SHARES_IN_FINDING)
        unequal = joined(f"{usual.matching_units.values[at]:,.0f}" for at in places)
        equal = joined(f"{units[at]:,.0f}" for at in places)
        most = usual.isel({SCALE: int(usual.boundary_gain_mean.values.argmax())})
        yield (
            f"With optimised boundaries it takes {unequal} units, and no fewer in the grid, to earn as much as {equal} "
            f"equal ones. Moving the boundaries does most for profit with {float(most.equal_units):,.0f} units: "
            f"{signed_percent(most.boundary_gain_mean)}.{held_text(cube, held)}"
        )


# What both comparisons use


def _paired_profit(cube: xr.Dataset, coasts: SortedCoasts, axis: str) -> xr.DataArray:
    """Profit (currency/yr), and NaN on coasts that fail anywhere along `axis`.

    Coasts that make a loss stay in, since dropping them would flatter a poor map.
    """
    return with_axis(cube[["profit"]], REPLICATE).profit.compute().where(~coasts.failed.any(axis))


def _scenarios_with_findings(cube: xr.Dataset, shown: list[str], varied: list[str]) -> Iterator[dict[str, Any]]:
    """The usual scenario, and then the same at the other values of the `varied` axes that have few."""
    usual = usual_scenario(cube, shown)
    yield usual
    axes = [name for name in varied if 1 < cube.sizes.get(name, 0) <= _MOST_VALUES_WITH_FINDINGS]
    for values in itertools.product(*(cube[name].values.tolist() for name in axes)):
        if (other := usual | dict(zip(axes, values, strict=True))) != usual:
            yield other
