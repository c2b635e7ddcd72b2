"""Whole searches for all stocks, each in one call without the GIL. Each returns whether it settled.

`search`, `work` and `buffer` are scratch space, from `Populations.room`.
"""

import numpy as np

from fishsweep.models.edom import kernels
from fishsweep.models.edom.fixed_point import FAILED, SEARCHING, Search, improve, restart
from fishsweep.models.edom.kernels import (
    COMPENSATION,
    EXPOSURE,
    GROWTH_INTERCEPT,
    GROWTH_SLOPE,
    MEAN_BIOMASS,
    MEAN_NUMBERS,
    MORTALITY,
    NURSERY,
    SETTLEMENT,
    SURVIVAL,
    WORK_ROWS,
    Stocks,
    move,
)
from fishsweep.models.edom.vectors import add_scaled, combine, set_scaled, total_size
from fishsweep.numerics.compilation import in_place_kernel, subkernel

_SURVIVAL, _YOUNG, _SPARE, ROWS = range(WORK_ROWS, WORK_ROWS + 4)
# As shares of the unfished state.
FLOOR = 1e-12
LOWEST_START = 1e-6
COLLAPSED = 1e-8
# Effort that followed the fish at once would overshoot, and fall into a two-cycle under heavy fishing.
_RELAXATION = 0.2
_TRACE = 1e-100


@in_place_kernel
def move_each(stocks: Stocks, kind: int, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    for stock in range(len(values)):
        move(stocks, stock, kind, values[stock], out[stock], buffer)


@in_place_kernel
def settle_fish(
    stocks: Stocks,
    fishing: np.ndarray,
    unfished: np.ndarray,
    states: np.ndarray,
    tolerance: float,
    search: Search,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """Take `states` to their equilibrium under the mortality `fishing`."""
    count, survival, young = fishing.shape[1], work[_SURVIVAL], work[_YOUNG]
    swept, floor = search.spare[0], search.spare[1]
    for stock in range(len(states)):
        state, traits, verdict = states[stock], stocks.traits[stock], SEARCHING
        for i in range(2 * count):
            state[i], floor[i] = max(state[i], LOWEST_START * unfished[stock, i]), FLOOR * unfished[stock, i]
        kernels.survive(traits[SURVIVAL], fishing[stock], survival)
        restart(search)
        while verdict == SEARCHING:
            move(stocks, stock, SETTLEMENT, state[count:], young, buffer)
            kernels.recruit(traits, stocks.by_cell[stock, NURSERY], young)
            kernels.advance(stocks, stock, survival, young, True, state, swept, work, buffer)
            verdict = improve(search, state, swept, floor, tolerance)
        if verdict == FAILED:
            return False
    return True


@in_place_kernel
def settle_gravity(
    stocks: Stocks,
    per_share: np.ndarray,
    appeal: np.ndarray,
    open_area: np.ndarray,
    joint: np.ndarray,
    floor: np.ndarray,
    shares: np.ndarray,
    tolerance: float,
    search: Search,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """`joint` is each stock's state, and then what draws each fleet to each cell. `shares` is overwritten.

    Both by (stock, fleet), `per_share` is catchability times total effort, and `appeal` the draw of exposed biomass.
    """
    fleets, count = open_area.shape
    survival, young, spare, fish_size = work[_SURVIVAL], work[_YOUNG], work[_SPARE], joint.size - open_area.size
    stepped, verdict = search.spare[0], SEARCHING
    restart(search)
    while verdict == SEARCHING:
        for fleet in range(fleets):
            share_out(joint[fish_size + fleet * count :], open_area[fleet], 1.0, shares[fleet])
        set_scaled(stepped[fish_size:], 1 - _RELAXATION, joint[fish_size:])
        for stock in range(len(per_share)):
            own, traits = slice(2 * count * stock, 2 * count * (stock + 1)), stocks.traits[stock]
            combine(spare, per_share[stock], shares)
            move(stocks, stock, MORTALITY, spare, young, buffer)
            kernels.survive(traits[SURVIVAL], young, survival)
            move(stocks, stock, SETTLEMENT, joint[own][count:], young, buffer)
            kernels.recruit(traits, stocks.by_cell[stock, NURSERY], young)
            kernels.advance(stocks, stock, survival, young, True, joint[own], stepped[own], work, buffer)
            move(stocks, stock, EXPOSURE, stepped[own][count:], spare, buffer)
            for fleet in range(fleets):
                add_scaled(stepped[fish_size + fleet * count :][:count], _RELAXATION * appeal[stock, fleet], spare)
        verdict = improve(search, joint, stepped, floor, tolerance)
    return verdict != FAILED


@in_place_kernel
def add_slopes_in_mortality(
    stocks: Stocks,
    fishing: np.ndarray,
    states: np.ndarray,
    direct: np.ndarray,
    worth: np.ndarray,
    slopes: np.ndarray,
    tolerance: float,
    search: Search,
    work: np.ndarray,
    buffer: np.ndarray,
) -> bool:
    """Add d(direct . B)/dF to `slopes`, at the equilibrium `states`. `worth` is the adjoint's start, and is updated."""
    count, survival, recruit_slope, scaled = fishing.shape[1], work[_SURVIVAL], work[_YOUNG], work[_SPARE]
    adjoint, swept, no_floor = search.spare[0], search.spare[1], search.spare[2]
    for i in range(2 * count):
        no_floor[i] = -np.inf
    for stock in range(len(states)):
        state, traits, nursery = states[stock], stocks.traits[stock], stocks.by_cell[stock, NURSERY]
        biomass, slope, unit = state[count:], slopes[stock], total_size(direct[stock]) / count
        if unit == 0 or total_size(state) < COLLAPSED * state.size:
            continue
        kernels.survive(traits[SURVIVAL], fishing[stock], survival)
        move(stocks, stock, SETTLEMENT, biomass, recruit_slope, buffer)
        most, crowding = traits[COMPENSATION] * traits[MEAN_BIOMASS], (traits[COMPENSATION] - 1) * traits[MEAN_BIOMASS]
        for i in range(count):
            crowded = 1 + crowding * recruit_slope[i]
            recruit_slope[i] = nursery[i] * most / (crowded * crowded)
        set_scaled(scaled, 1 / unit, direct[stock])
        set_scaled(adjoint, 1 / unit, worth[stock])
        restart(search)
        verdict = SEARCHING
        while verdict == SEARCHING:
            kernels.adjoint_sweep(stocks, stock, survival, recruit_slope, scaled, adjoint, swept, work, buffer)
            verdict = improve(search, adjoint, swept, no_floor, tolerance)
        if verdict == FAILED:
            return False
        set_scaled(worth[stock], unit, adjoint)
        per_number, per_biomass = unit * traits[MEAN_BIOMASS], unit * traits[MEAN_BIOMASS] * traits[GROWTH_SLOPE]
        intercept = unit * traits[GROWTH_INTERCEPT] * traits[MEAN_NUMBERS]
        for i in range(count):
            grown = intercept * state[i] + per_biomass * biomass[i]
            slope[i] -= survival[i] * (work[0, i] * per_number * state[i] + work[1, i] * grown)
    return True


@subkernel
def share_out(drawn: np.ndarray, open_area: np.ndarray, total: float, effort: np.ndarray) -> None:
    """Spread one fleet's `total` over its open cells: evenly, if nothing draws it."""
    for i in range(effort.size):
        weight = drawn[i] + _TRACE * open_area[i]
        effort[i] = weight if open_area[i] > 0 else 0.0
    weights = total_size(effort)
    factor = total / weights if weights > 0 else 0.0
    for i in range(effort.size):
        effort[i] *= factor


@in_place_kernel
def share_out_each(drawn: np.ndarray, open_area: np.ndarray, shares: np.ndarray) -> None:
    for fleet in range(len(drawn)):
        share_out(drawn[fleet], open_area[fleet], 1.0, shares[fleet])
