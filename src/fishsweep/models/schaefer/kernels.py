"""The four maximum sustainable yields of each point."""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.schaefer.equilibrium import Rule, Seascape, settle
from fishsweep.models.schaefer.patchwise import best_patchwise, hold_at_half_capacity
from fishsweep.models.schaefer.uniform import SEARCH_DEPTH, best_uniform
from fishsweep.numerics.compilation import kernel, subkernel

_ISOLATED = 1e-40  # of m / r, below which exchange moves no digit
_ROUNDING = 1e-10


class Yields(NamedTuple):
    """In units of r. The spatial ones are NaN if a solver failed."""

    conventional_msy: float
    well_mixed_msy: float
    uniform_msy: float
    global_msy: float
    uniform_rate: float


@kernel
def solve_points(
    area: np.ndarray,
    capacity: np.ndarray,
    exchange_rate: np.ndarray,
    growth_rate: np.ndarray,
    max_rate: np.ndarray,
    totals: np.ndarray,
    rates: np.ndarray,
    biomass: np.ndarray,
) -> None:
    """Fill a column of `totals`, in the order of Yields, and a row of `rates` and `biomass` for each point.

    `area` and `capacity` have a row for each point or one for all, with the poorest patch first.
    """
    pending = np.empty(SEARCH_DEPTH)
    for point in range(growth_rate.size):
        row, r, limit = min(point, len(area) - 1), growth_rate[point], max_rate[point]
        sea, cap = Seascape(area[row], capacity[row], exchange_rate[point] / r), limit / r
        yields = _solve(sea, cap, rates[point], biomass[point], pending)
        for output in range(len(yields) - 1):
            totals[output, point] = r * yields[output]
        totals[-1, point] = _unscaled(yields.uniform_rate, r, limit)
        for patch in range(area.shape[1]):
            rates[point, patch] = _unscaled(rates[point, patch], r, limit)


@subkernel
def _unscaled(rate: float, growth_rate: float, limit: float) -> float:
    """A rate at the cap is reported as the very number that the user gave."""
    return limit if rate >= limit / growth_rate else rate * growth_rate


@subkernel
def _solve(sea: Seascape, cap: float, rates: np.ndarray, biomass: np.ndarray, pending: np.ndarray) -> Yields:
    mean = reciprocal = 0.0
    for i in range(sea.area.size):
        mean += sea.area[i] * sea.capacity[i]
        reciprocal += sea.area[i] / sea.capacity[i]
    equal = sea.capacity[0] == sea.capacity[-1]
    harmonic = mean if equal else min(1 / reciprocal, mean)
    conventional, well_mixed = mean / 4, harmonic / 4

    if equal or sea.exchange < _ISOLATED:  # no net flow, so each patch is a Schaefer stock of its own
        rate = min(cap, 0.5)
        for i in range(sea.area.size):
            rates[i], biomass[i] = rate, sea.area[i] * sea.capacity[i] * (1 - rate)
        catch = mean * (rate * (1 - rate))
        return Yields(conventional, well_mixed, catch, catch, rate)

    capped_biomass = settle(sea, Rule(0, cap, cap, cap), harmonic, rates, biomass).biomass if cap < 0.5 else 0.0
    uniform_rate, uniform_biomass = best_uniform(sea, mean, harmonic, cap, capped_biomass, pending)
    uniform = uniform_rate * uniform_biomass

    hold_at_half_capacity(sea, mean, rates, biomass)
    if rates[-1] >= 0 and rates[0] <= cap:
        patchwise = conventional
    else:
        # No best rate is above the poorest patch's here, so a far higher cap would only slow the search.
        patchwise = best_patchwise(sea, min(cap, 2 * rates[0]), uniform_biomass, rates, biomass)

    # uniform <= global <= conventional is a theorem. Rounding may not break it, and more than that is a failure.
    if not (uniform <= patchwise * (1 + _ROUNDING) and patchwise <= conventional * (1 + _ROUNDING)):
        return Yields(conventional, well_mixed, math.nan, math.nan, math.nan)
    patchwise = min(patchwise, conventional)
    return Yields(conventional, well_mixed, min(uniform, patchwise), patchwise, uniform_rate)
