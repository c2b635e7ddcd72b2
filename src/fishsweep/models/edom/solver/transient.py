"""The years after a change of management, for all stocks in one call without the GIL."""

from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.solver import kernels
from fishsweep.models.edom.solver.kernels import (
    AREA,
    EXPOSURE,
    MEAN_BIOMASS,
    MORTALITY,
    NURSERY,
    SETTLEMENT,
    StockArrays,
    move,
)
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.rows import absolute_sum, combine, dot, set_scaled
from fishsweep.spatial.fishing import mean_survival, share_out, survive


class FleetArrays(NamedTuple):
    """The fleets, as the kernel takes them."""

    catchability: np.ndarray  # (stock, fleet)
    weights: np.ndarray  # (fleet, stock): they turn a state's exposed biomass into availability
    cost: np.ndarray  # (fleet, cell)
    open_area: np.ndarray  # (fleet, cell)
    totals: np.ndarray  # of effort, by fleet
    effort: np.ndarray  # (fleet, cell): this year's
    follow_fish: bool


@in_place_kernel
def project_years(
    stocks: StockArrays,
    fleets: FleetArrays,
    states: np.ndarray,
    ages: np.ndarray,
    deviates: np.ndarray,
    records: tuple[np.ndarray, np.ndarray, np.ndarray],
    pending: np.ndarray,
    exposed: np.ndarray,
    next_state: np.ndarray,
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """Fill `records`: biomass by (stock, year), catch by (stock, fleet, year) and cost by (fleet, year).

    `ages` are those of recruitment, and `deviates` multiply it, by (year, stock). `states` and all after `records` are
    overwritten. `pending` holds the recruits that are on their way, in a ring by year of spawning.
    """
    (biomass_by_year, catch, cost), effort, (_, ring, count) = records, fleets.effort, pending.shape
    fishing, survival, spare = work[-1], work[-2], work[-3]
    for year in range(len(deviates) + 1):
        for stock in range(len(states) if fleets.follow_fish else 0):
            move(stocks, stock, EXPOSURE, states[stock][count:], exposed[stock], buffer)
        for fleet in range(len(effort)):
            if fleets.follow_fish:
                combine(spare, fleets.weights[fleet], exposed)
                share_out(spare, fleets.open_area[fleet], fleets.totals[fleet], effort[fleet])
            cost[fleet, year] = dot(fleets.cost[fleet], effort[fleet])
        for stock in range(len(states)):
            state, traits, area = states[stock], stocks.traits[stock], stocks.by_cell[stock, AREA]
            biomass, tonnes, natural = state[count:], traits[MEAN_BIOMASS], traits[kernels.SURVIVAL]
            biomass_by_year[stock, year] = tonnes * absolute_sum(biomass)
            combine(spare, fleets.catchability[stock], effort)
            move(stocks, stock, MORTALITY, spare, fishing, buffer)
            survive(1.0, fishing, survival)
            for i in range(count):
                spare[i] = biomass[i] * mean_survival(fishing[i], survival[i])
                survival[i] *= natural
            per_effort = work[0]
            move(stocks, stock, EXPOSURE, spare, per_effort, buffer)
            for i in range(count):
                per_effort[i] /= area[i]
            for fleet in range(len(effort)):
                catch[stock, fleet, year] = tonnes * fleets.catchability[stock, fleet] * dot(per_effort, effort[fleet])
            if year < len(deviates):
                move(stocks, stock, SETTLEMENT, biomass, pending[stock, year % ring], buffer)
                kernels.recruit(traits, stocks.by_cell[stock, NURSERY], pending[stock, year % ring])
                set_scaled(spare, deviates[year, stock], pending[stock, max(year + 1 - ages[stock], 0) % ring])
                kernels.advance(stocks, stock, survival, spare, False, state, next_state, work, buffer)
                set_scaled(state, 1.0, next_state)
