"""Equilibria and adjoints for all stocks, each in one call without the GIL. A solver returns whether it converged.

`history`, `work` and `buffer` are workspace, from `EdomPopulations.workspace`.
"""

import numpy as np

from fishsweep.models.edom.solver import kernels
from fishsweep.models.edom.solver.kernels import (
    COMPENSATION,
    EXPOSURE,
    GROWTH_INTERCEPT,
    GROWTH_SLOPE,
    MEAN_BIOMASS,
    MEAN_NUMBERS,
    MORTALITY,
    NURSERY,
    SETTLEMENT,
    STEP_ROWS,
    SURVIVAL,
    StockArrays,
    move,
)
from fishsweep.numerics.anderson import FAILED, ITERATING, AndersonHistory, accelerate, restart
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.rows import absolute_sum, add_scaled, combine, set_scaled
from fishsweep.spatial.fishing import share_out, survive

_SURVIVAL, _YOUNG, _SPARE, WORK_ROWS = range(STEP_ROWS, STEP_ROWS + 4)
# As shares of the unfished state.
FLOOR = 1e-12
LOWEST_START = 1e-6
COLLAPSED = 1e-8
# Effort that followed the fish at once would overshoot, and fall into a two-cycle under heavy fishing.
_RELAXATION = 0.2


@in_place_kernel
def move_each(stocks: StockArrays, kind: int, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    """`move` for every stock. `values` and `out` are by (stock, cell)."""
    for stock in range(len(values)):
        move(stocks, stock, kind, values[stock], out[stock], buffer)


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
            kernels.recruit(traits, stocks.by_cell[stock, NURSERY], young)
            kernels.advance(stocks, stock, survival, young, True, state, swept, work, buffer)
            progress = accelerate(history, state, swept, floor, tolerance)
        if progress == FAILED:
            return False
    return True


@in_place_kernel
def solve_gravity(
    stocks: StockArrays,
    per_share: np.ndarray,
    weights: np.ndarray,
    open_area: np.ndarray,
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
    fleets, count = open_area.shape
    survival, young, spare, fish_size = work[_SURVIVAL], work[_YOUNG], work[_SPARE], joint.size - open_area.size
    stepped, progress = history.spare[0], ITERATING
    restart(history)
    while progress == ITERATING:
        for fleet in range(fleets):
            share_out(joint[fish_size + fleet * count :], open_area[fleet], 1.0, shares[fleet])
        set_scaled(stepped[fish_size:], 1 - _RELAXATION, joint[fish_size:])
        for stock in range(len(per_share)):
            own, traits = slice(2 * count * stock, 2 * count * (stock + 1)), stocks.traits[stock]
            combine(spare, per_share[stock], shares)
            move(stocks, stock, MORTALITY, spare, young, buffer)
            survive(traits[SURVIVAL], young, survival)
            move(stocks, stock, SETTLEMENT, joint[own][count:], young, buffer)
            kernels.recruit(traits, stocks.by_cell[stock, NURSERY], young)
            kernels.advance(stocks, stock, survival, young, True, joint[own], stepped[own], work, buffer)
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
        for i in range(count):
            crowded = 1 + crowding * recruit_slope[i]
            recruit_slope[i] = nursery[i] * most / (crowded * crowded)
        set_scaled(scaled, 1 / unit, direct[stock])
        set_scaled(adjoint, 1 / unit, adjoints[stock])
        restart(history)
        progress = ITERATING
        while progress == ITERATING:
            kernels.adjoint_sweep(stocks, stock, survival, recruit_slope, scaled, adjoint, swept, work, buffer)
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
