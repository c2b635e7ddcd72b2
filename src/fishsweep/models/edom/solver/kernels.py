"""EDOM's equilibria, adjoints and transients, each for all stocks in one call without the GIL; and one stock's steps.

A `state` is each cell's numbers N and then each cell's biomass B, over their unfished means. With s the
survival of each cell's fish, T the adults' movement and R the recruits, the equilibrium is

    N = T (s N) + R(B),    B = T (s (alpha N + rho B)) + wk R(B).

A sweep takes immigrants and recruits from the last estimate, and solves each cell's own survival exactly.
A solver returns whether it converged. `history`, `work` and `buffer` are from `EdomPopulations.workspace`.
"""

from typing import NamedTuple

import numpy as np

from fishsweep.models.edom.solver.movement import (
    AREA,
    COMPENSATION,
    EXPOSURE,
    GROWTH_INTERCEPT,
    GROWTH_SLOPE,
    MEAN_BIOMASS,
    MEAN_NUMBERS,
    MIGRATION,
    MIGRATION_BACK,
    MORTALITY,
    NURSERY,
    OUTSIDE,
    RECRUIT_WEIGHT,
    RETURNING,
    SETTLEMENT,
    SETTLEMENT_BACK,
    STAYING,
    SURVIVAL,
    StockArrays,
    move,
)
from fishsweep.numerics.anderson import FAILED, ITERATING, AndersonHistory, accelerate, restart
from fishsweep.numerics.compilation import in_place_kernel, subkernel
from fishsweep.numerics.rows import absolute_sum, add_scaled, combine, dot, set_scaled
from fishsweep.spatial.fishing import mean_survival, share_out, survive

NUMBERS, BIOMASS = 0, 1
_STEP_ROWS = 3  # of `work`, that `advance` and `adjoint_sweep` may overwrite
_SURVIVAL, _YOUNG, _SPARE, WORK_ROWS = range(_STEP_ROWS, _STEP_ROWS + 4)
# As shares of the unfished state.
FLOOR = 1e-12
LOWEST_START = 1e-6
COLLAPSED = 1e-8
# Effort that followed the fish at once would overshoot, and fall into a two-cycle under heavy fishing.
_RELAXATION = 0.2


class FleetArrays(NamedTuple):
    """The fleets, as the kernel takes them."""

    catchability: np.ndarray  # (stock, fleet)
    weights: np.ndarray  # (fleet, stock): they turn a state's exposed biomass into availability
    cost: np.ndarray  # (fleet, cell)
    totals: np.ndarray  # these three are an Allocation
    attraction: np.ndarray
    background: np.ndarray
    effort: np.ndarray  # (fleet, cell): this year's
    follow_fish: bool


@in_place_kernel
def solve_fixed(
    stocks: StockArrays,
    fishing: np.ndarray,
    unfished: np.ndarray,
    states: np.ndarray,
    tolerance: float,
    history: AndersonHistory,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """Take `states` to their equilibrium under the mortality `fishing`."""
    count, survival, young = fishing.shape[1], work[_SURVIVAL], work[_YOUNG]
    swept, floor = history.spare[0], history.spare[1]
    for stock in range(len(states)):
        state, traits, progress = states[stock], stocks.traits[stock], ITERATING
        for i in range(2 * count):
            state[i], floor[i] = max(state[i], LOWEST_START * unfished[stock, i]), FLOOR * unfished[stock, i]
        survive(traits[SURVIVAL], fishing[stock], survival)
        restart(history)
        while progress == ITERATING:
            move(stocks, stock, SETTLEMENT, state[count:], young, buffer)
            recruit(traits, stocks.by_cell[stock], young)
            advance(stocks, stock, survival, young, True, state, swept, work, buffer)
            progress = accelerate(history, state, swept, floor, tolerance)
        if progress == FAILED:
            return False
    return True


@in_place_kernel
def solve_gravity(
    stocks: StockArrays,
    per_share: np.ndarray,
    weights: np.ndarray,
    attraction: np.ndarray,
    background: np.ndarray,
    joint: np.ndarray,
    floor: np.ndarray,
    shares: np.ndarray,
    tolerance: float,
    history: AndersonHistory,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """Take `joint` to its equilibrium: each stock's state, and then the availability to each fleet by cell.

    Both by (stock, fleet), `per_share` is catchability times total effort, and `weights` turn a state's exposed biomass
    into availability. `shares` is overwritten.
    """
    fleets, count = attraction.shape
    survival, young, spare, fish_size = work[_SURVIVAL], work[_YOUNG], work[_SPARE], joint.size - attraction.size
    stepped, progress = history.spare[0], ITERATING
    restart(history)
    while progress == ITERATING:
        for fleet in range(fleets):
            share_out(joint[fish_size + fleet * count :], attraction[fleet], background[fleet], 1.0, shares[fleet])
        set_scaled(stepped[fish_size:], 1 - _RELAXATION, joint[fish_size:])
        for stock in range(len(per_share)):
            own, traits = slice(2 * count * stock, 2 * count * (stock + 1)), stocks.traits[stock]
            combine(spare, per_share[stock], shares)
            move(stocks, stock, MORTALITY, spare, young, buffer)
            survive(traits[SURVIVAL], young, survival)
            move(stocks, stock, SETTLEMENT, joint[own][count:], young, buffer)
            recruit(traits, stocks.by_cell[stock], young)
            advance(stocks, stock, survival, young, True, joint[own], stepped[own], work, buffer)
            move(stocks, stock, EXPOSURE, stepped[own][count:], spare, buffer)
            for fleet in range(fleets):
                add_scaled(stepped[fish_size + fleet * count :][:count], _RELAXATION * weights[stock, fleet], spare)
        progress = accelerate(history, joint, stepped, floor, tolerance)
    return progress != FAILED


@in_place_kernel
def solve_adjoint(
    stocks: StockArrays,
    fishing: np.ndarray,
    states: np.ndarray,
    direct: np.ndarray,
    adjoints: np.ndarray,
    gradients: np.ndarray,
    tolerance: float,
    history: AndersonHistory,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """Add d(direct . B)/dF to `gradients`, at the equilibrium `states`. `adjoints` are the start, and are updated."""
    count, survival, recruit_slope, scaled = fishing.shape[1], work[_SURVIVAL], work[_YOUNG], work[_SPARE]
    adjoint, swept, no_floor = history.spare[0], history.spare[1], history.spare[2]
    for i in range(2 * count):
        no_floor[i] = -np.inf
    for stock in range(len(states)):
        state, traits, nursery = states[stock], stocks.traits[stock], stocks.by_cell[stock, NURSERY]
        biomass, gradient, unit = state[count:], gradients[stock], absolute_sum(direct[stock]) / count
        if unit == 0 or absolute_sum(state) < COLLAPSED * state.size:
            continue
        survive(traits[SURVIVAL], fishing[stock], survival)
        move(stocks, stock, SETTLEMENT, biomass, recruit_slope, buffer)
        most, crowding = traits[COMPENSATION] * traits[MEAN_BIOMASS], (traits[COMPENSATION] - 1) * traits[MEAN_BIOMASS]
        outside = stocks.by_cell[stock, OUTSIDE]
        for i in range(count):
            crowded = 1 + crowding * recruit_slope[i] + (traits[COMPENSATION] - 1) * outside[i]
            recruit_slope[i] = nursery[i] * most / (crowded * crowded)
        set_scaled(scaled, 1 / unit, direct[stock])
        set_scaled(adjoint, 1 / unit, adjoints[stock])
        restart(history)
        progress = ITERATING
        while progress == ITERATING:
            adjoint_sweep(stocks, stock, survival, recruit_slope, scaled, adjoint, swept, work, buffer)
            progress = accelerate(history, adjoint, swept, no_floor, tolerance)
        if progress == FAILED:
            return False
        set_scaled(adjoints[stock], unit, adjoint)
        per_number, per_biomass = unit * traits[MEAN_BIOMASS], unit * traits[MEAN_BIOMASS] * traits[GROWTH_SLOPE]
        intercept = unit * traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS]
        for i in range(count):
            grown = intercept * state[i] + per_biomass * biomass[i]
            gradient[i] -= survival[i] * (work[0, i] * per_number * state[i] + work[1, i] * grown)
    return True


@in_place_kernel
def project_years(
    stocks: StockArrays,
    fleets: FleetArrays,
    states: np.ndarray,
    ages: np.ndarray,
    first_year: int,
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
    overwritten. `pending` holds the recruits that are on their way, in a ring by year of spawning. Those years
    are counted from a steady past, which ended `first_year` years before this transient.
    """
    (biomass_by_year, catch, cost), effort, (_, ring, count) = records, fleets.effort, pending.shape
    fishing, survival, spare = work[-1], work[-2], work[-3]
    for year in range(len(deviates) + 1):
        for stock in range(len(states) if fleets.follow_fish else 0):
            move(stocks, stock, EXPOSURE, states[stock][count:], exposed[stock], buffer)
        for fleet in range(len(effort)):
            if fleets.follow_fish:
                combine(spare, fleets.weights[fleet], exposed)
                share_out(
                    spare, fleets.attraction[fleet], fleets.background[fleet], fleets.totals[fleet], effort[fleet]
                )
            cost[fleet, year] = dot(fleets.cost[fleet], effort[fleet])
        for stock in range(len(states)):
            state, traits, area = states[stock], stocks.traits[stock], stocks.by_cell[stock, AREA]
            biomass, tonnes, natural = state[count:], traits[MEAN_BIOMASS], traits[SURVIVAL]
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
                spawned = pending[stock, (first_year + year) % ring]
                move(stocks, stock, SETTLEMENT, biomass, spawned, buffer)
                recruit(traits, stocks.by_cell[stock], spawned)
                set_scaled(
                    spare, deviates[year, stock], pending[stock, max(first_year + year + 1 - ages[stock], 0) % ring]
                )
                advance(stocks, stock, survival, spare, False, state, next_state, work, buffer)
                set_scaled(state, 1.0, next_state)


@subkernel
def recruit(traits: np.ndarray, by_cell: np.ndarray, young: np.ndarray) -> None:
    """Turn `young` from the SETTLEMENT of a state's biomass into recruits: nursery K x / (1 + (K - 1) x)."""
    compensation, tonnes, nursery, outside = (
        traits[COMPENSATION],
        traits[MEAN_BIOMASS],
        by_cell[NURSERY],
        by_cell[OUTSIDE],
    )
    for i in range(young.size):
        settlement = tonnes * young[i] + outside[i]
        young[i] = nursery[i] * compensation * settlement / (1 + (compensation - 1) * settlement)


@subkernel
def advance(
    stocks: StockArrays,
    stock: int,
    survival: np.ndarray,
    young: np.ndarray,
    to_equilibrium: bool,
    state: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """Fill `out` with the state after one year with `young` recruits; or after one sweep, if `to_equilibrium`."""
    traits, count = stocks.traits[stock], survival.size
    intercept, slope = traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS] / traits[MEAN_BIOMASS], traits[GROWTH_SLOPE]
    per_recruit, weight = 1 / traits[MEAN_NUMBERS], traits[RECRUIT_WEIGHT] / traits[MEAN_BIOMASS]
    staying, returning = stocks.by_cell[stock, STAYING], stocks.by_cell[stock, RETURNING]
    survivors, grown, old_biomass, biomass = work[0], work[1], state[count:], out[count:]
    for i in range(count):
        survivors[i], grown[i] = survival[i] * state[i], survival[i] * (intercept * state[i] + slope * old_biomass[i])
    move(stocks, stock, MIGRATION, survivors, out[:count], buffer)
    move(stocks, stock, MIGRATION, grown, biomass, buffer)
    solved = 1.0 if to_equilibrium else 0.0
    for i in range(count):
        kept, carried = solved * staying[i] * survival[i], (1 - solved) * staying[i] - returning[i]
        numbers = (out[i] + carried * survivors[i] + per_recruit * young[i]) / (1 - kept)
        gained = biomass[i] + carried * grown[i] + weight * young[i] + kept * intercept * numbers
        out[i], biomass[i] = numbers, gained / (1 - kept * slope)


@subkernel
def adjoint_sweep(
    stocks: StockArrays,
    stock: int,
    survival: np.ndarray,
    recruit_slope: np.ndarray,
    direct: np.ndarray,
    adjoint: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """Improve `adjoint` into `out`: what one more unit of each entry of the state, yearly, adds to an objective.

    `direct` is the objective's partial derivative in the state's biomass, and `recruit_slope` is the derivative of the
    recruits in its SETTLEMENT. The first two rows of `work` are left with the adjoints of the survivors and of their
    grown biomass, before they move.
    """
    traits, count = stocks.traits[stock], survival.size
    intercept, slope = traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS] / traits[MEAN_BIOMASS], traits[GROWTH_SLOPE]
    per_recruit, weight = 1 / traits[MEAN_NUMBERS], traits[RECRUIT_WEIGHT] / traits[MEAN_BIOMASS]
    staying, returning = stocks.by_cell[stock, STAYING], stocks.by_cell[stock, RETURNING]
    survivor, grown, settler, of_biomass, biomass = work[0], work[1], work[2], adjoint[count:], out[count:]
    for i in range(count):
        settler[i] = recruit_slope[i] * (per_recruit * adjoint[i] + weight * of_biomass[i])
    move(stocks, stock, SETTLEMENT_BACK, settler, biomass, buffer)
    move(stocks, stock, MIGRATION_BACK, adjoint[:count], survivor, buffer)
    move(stocks, stock, MIGRATION_BACK, of_biomass, grown, buffer)
    for i in range(count):
        away, grows = grown[i] - returning[i] * of_biomass[i], survival[i] * slope
        here = (direct[i] + biomass[i] + grows * away) / (1 - grows * staying[i])
        biomass[i], grown[i] = here, away + staying[i] * here
    for i in range(count):
        away = survivor[i] - returning[i] * adjoint[i]
        here = survival[i] * (away + intercept * grown[i]) / (1 - survival[i] * staying[i])
        out[i], survivor[i] = here, away + staying[i] * here
