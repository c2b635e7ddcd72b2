"""How error in the manager's map moves the best scale, and what the best survey of the grid would be worth."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import mean, mean_estimate
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import held_text, within
from fishsweep.analysis.settings import with_axis
from fishsweep.analysis.summary import Summary, as_table, described
from fishsweep.models.scale.coasts import SCALE, SURVEY, SURVEY_KIND, Coasts, paired_profit, resampling_weights
from fishsweep.models.scale.net_benefit import EXPONENT, best_scale, exponent_axis, subdivision_costs
from fishsweep.models.scale.parameters import ScaleAnalysis
from fishsweep.models.scale.scenarios import replicates_noun, told_scenarios
from fishsweep.wording import amount, share

CHARGE = "charge_level"  # 0 is free management
_RESAMPLE = "resample"
_DOUBT = 0.025  # the share of resamples outside each end of a 95% interval
_MONEY, _FAILED = "currency/yr", "all coasts failed"
_NO_COST = "all coasts failed, or all scales have the same number of units"
_TOO_FEW = "fewer than two replicates count"


def compares_surveys(cube: xr.Dataset) -> bool:
    return cube.sizes.get(SURVEY, 0) > 1


def summarise_surveys(cube: xr.Dataset, coasts: Coasts, options: ScaleAnalysis) -> Summary:
    if not compares_surveys(cube):
        return Summary()
    profit, units = paired_profit(cube, coasts, SURVEY), coasts.units.max(SURVEY)
    exponents = exponent_axis(options)
    burden = units**exponents
    # The costs are the same at every error, or the best scales could not be compared.
    costs = subdivision_costs(_with_best_survey(profit), burden, options)
    cost = xr.concat([xr.zeros_like(costs[0]), *costs], CHARGE)
    levels = (CHARGE, np.arange(cost.sizes[CHARGE]), {"units": "1", "long_name": "rank of a1; 0 is no cost"})
    choices = _choices(profit, cost, burden).assign_coords({CHARGE: levels}).transpose(..., EXPONENT, CHARGE, SURVEY)
    curves = _curves(cube, profit).transpose(..., SURVEY, SCALE)
    tables = {"survey_value": as_table(choices), "survey_by_scale": as_table(curves)}
    return Summary(
        xr.merge([choices, curves], join="exact", compat="no_conflicts"),
        tables,
        findings=list(_findings(cube, choices)),
    )


def nearest_to_linear(data: xr.Dataset) -> xr.Dataset:
    return data.sel({EXPONENT: 1}, method="nearest")


def cost_text(choice: xr.Dataset) -> str:
    return f"{amount(choice.survey_subdivision_cost)} N" + f"^{float(choice[EXPONENT]):g}" * bool(choice[EXPONENT] != 1)


def _with_best_survey(values: xr.DataArray) -> xr.DataArray:
    return values.isel({SURVEY: 0}, drop=True)


def _curves(cube: xr.Dataset, profit: xr.DataArray) -> xr.Dataset:
    baseline, planned = _with_best_survey(profit).isel({SCALE: -1}, drop=True), profit
    if "planned_profit" in cube:  # an exact map has none, and keeps its promise
        planned = with_axis(cube[["planned_profit"]], REPLICATE).planned_profit.compute().fillna(profit)
    over = "less that of the coarsest scale with the best survey"
    return xr.Dataset(
        mean_estimate(profit - baseline).named("true_gain", _MONEY, f"profit {over}", _FAILED)
        | mean_estimate(planned - baseline).named("planned_gain", _MONEY, f"promised profit {over}", _FAILED)
    )


def _choices(profit: xr.DataArray, cost: xr.DataArray, burden: xr.DataArray) -> xr.Dataset:
    charge = cost * burden
    best = best_scale(mean(profit) - charge)
    is_best = profit[SCALE] == best
    net = xr.dot(profit.fillna(0), is_best.astype(float), dim=SCALE) - charge.where(is_best).sum(SCALE)
    net = net.where(profit.notnull().all(SCALE) & best.notnull())
    value = mean_estimate(_with_best_survey(net) - net)

    weights = xr.DataArray(resampling_weights(profit.sizes[REPLICATE])[1:], dims=(_RESAMPLE, REPLICATE))
    counted = xr.dot(profit.notnull().astype(float), weights, dim=REPLICATE)
    means = xr.dot(profit.fillna(0), weights, dim=REPLICATE) / counted.clip(1)
    resampled = xr.concat([best_scale(means - each) for each in charge.transpose(CHARGE, ...)], CHARGE)
    known = (profit.count(REPLICATE).min(SCALE) > 1) & best.notnull()
    ends = resampled.quantile([_DOUBT, 1 - _DOUBT], _RESAMPLE, method="nearest", skipna=False).where(known)
    low, high = (ends.isel(quantile=end, drop=True) for end in (0, 1))
    coarser = (resampled > _with_best_survey(resampled)).mean(_RESAMPLE).where(known)
    meaning = "scale with the highest mean net benefit on the true coast"
    return xr.Dataset(
        {
            "survey_best_scale_km": described(best, "km", meaning, _NO_COST),
            "survey_best_scale_low": described(low, "km", f"{meaning}: low end of the 95% interval", _TOO_FEW),
            "survey_best_scale_high": described(high, "km", f"{meaning}: high end of the 95% interval", _TOO_FEW),
            "coarser_support": described(
                coarser, "1", "share of resamples whose best scale is coarser than with the best survey", _TOO_FEW
            ),
            "survey_subdivision_cost": described(cost, _MONEY, "a1 in the subdivision cost a1 N^a2", _NO_COST),
            "survey_net_benefit": described(mean(net), _MONEY, "mean net benefit at that scale", _NO_COST),
            **value.named("survey_value", _MONEY, "net benefit that the best survey would add", _NO_COST),
        }
    )


def _findings(cube: xr.Dataset, choices: xr.Dataset) -> Iterator[str]:
    least, most = cube[SURVEY].values[[0, -1]]
    for held in told_scenarios(cube, [SCALE, SURVEY], ["phi", SURVEY_KIND]):
        usual = nearest_to_linear(within(choices, held))
        free, charged = (usual.isel({CHARGE: level}) for level in (0, usual.sizes[CHARGE] // 2))
        if free.survey_best_scale_km.isnull().any():
            continue
        text = (
            f"As survey_error grows from {least:g} to {most:g}, the best scale {_move(free, cube)}. "
            f"A survey that cuts the error back is worth {_worth(free)}."
        )
        if charged.survey_subdivision_cost > 0:
            text += (
                f" If N units cost {cost_text(charged)} a year to manage, the best scale {_move(charged, cube)}, "
                f"and the survey is worth {_worth(charged)}."
            )
        if cube.sizes.get(REPLICATE, 1) < 2:
            text += " This rests on one random map: add 'replicates' for a mean and its interval."
        yield text + held_text(cube, held)


def _move(choice: xr.Dataset, cube: xr.Dataset) -> str:
    scales = choice.survey_best_scale_km.values
    if scales[0] != scales[-1]:
        text = f"goes from {scales[0]:,.0f} km to {scales[-1]:,.0f} km"
    else:
        text = f"stays at {scales[0]:,.0f} km" if np.ptp(scales) == 0 else f"is {scales[0]:,.0f} km at both ends"
    support = float(choice.coarser_support[-1])
    in_doubt = _DOUBT < support < 1 - _DOUBT
    return text + f" (coarser in {share(support)} of resamples of the {replicates_noun(cube)})" * in_doubt


def _worth(choice: xr.Dataset) -> str:
    value, low, high = (float(choice[f"survey_value_{end}"][-1]) for end in ("mean", "low", "high"))
    return f"{amount(value)} {_MONEY}" + (f" (95% interval {amount(low)} to {amount(high)})" if high > low else "")
