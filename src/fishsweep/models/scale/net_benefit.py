"""Profit less the cost a1 N^a2 of managing N units, and the scale at which it peaks."""

import numpy as np
import xarray as xr

from fishsweep.analysis.intervals import mean, mean_estimate
from fishsweep.analysis.summary import described
from fishsweep.models.scale.coasts import SCALE, Coasts
from fishsweep.models.scale.parameters import ScaleAnalysis

EXPONENT, LEVEL = "subdivision_exponent", "cost_level"
# Of the a1 at which the finest and the coarsest scale are equally good.
_MULTIPLES = (0.25, 0.5, 1.5, 4, 8)


def net_benefit(coasts: Coasts, options: ScaleAnalysis) -> xr.Dataset:
    profit, burden = coasts.values.profit, coasts.units ** exponent_axis(options)
    costs = subdivision_costs(profit, burden, options)
    levels = (LEVEL, np.arange(len(costs)), {"units": "1", "long_name": "rank of a1"})
    by_level = xr.concat([_at_cost(profit - cost * burden, cost) for cost in costs], LEVEL)
    return by_level.transpose(..., EXPONENT, LEVEL, SCALE).assign_coords({LEVEL: levels})


def exponent_axis(options: ScaleAnalysis) -> xr.DataArray:
    meaning = {"units": "1", "long_name": "a2 in the subdivision cost a1 N^a2"}
    return xr.Dataset(coords={EXPONENT: (EXPONENT, sorted(set(options.subdivision_exponent)), meaning)})[EXPONENT]


def subdivision_costs(profit: xr.DataArray, burden: xr.DataArray, options: ScaleAnalysis) -> list[xr.DataArray]:
    """The values of a1, ascending. `burden` is N^a2."""
    break_even = _finest_less_coarsest(mean(profit)).clip(0) / _finest_less_coarsest(burden).where(lambda d: d > 0)
    given = sorted(set(options.subdivision_cost or ()))
    return [xr.full_like(break_even, cost) for cost in given] or [break_even * each for each in _MULTIPLES]


def _at_cost(benefit: xr.DataArray, cost: xr.DataArray) -> xr.Dataset:
    units, missing = "currency/yr", "all coasts failed, or all scales have the same number of units"
    best = best_scale(mean(benefit))
    own_best = best_scale(benefit)
    gain = benefit - benefit.isel({SCALE: -1}, drop=True)
    return xr.Dataset(
        {
            "subdivision_cost": described(cost, units, "a1 in the subdivision cost a1 N^a2", missing),
            "best_scale_km": described(best, "km", "scale with the highest mean net benefit", missing),
            "best_scale_share": described(
                mean((own_best == best).where(own_best.notnull())),
                "1",
                "share of coasts whose own best scale it is",
                missing,
            ),
            "net_benefit": described(mean(benefit), units, "mean profit less the subdivision cost", missing),
            **mean_estimate(gain).named("net_gain", units, "net benefit less that of the coarsest scale", missing),
        }
    )


def best_scale(benefit: xr.DataArray) -> xr.DataArray:
    """A tie goes to the coarser scale."""
    return benefit.isel({SCALE: slice(None, None, -1)}).idxmax(SCALE).astype(float)


def _finest_less_coarsest(curve: xr.DataArray) -> xr.DataArray:
    return curve.isel({SCALE: 0}, drop=True) - curve.isel({SCALE: -1}, drop=True)
