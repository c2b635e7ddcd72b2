"""The greedy search of Takashina and Baskett's appendix, compiled, on the scale model's own solver.

From a random plan it goes through the units in order, makes the first change that pays, and begins again at
the first unit. A scale is searched again while it earns less than the coarser one, or FE less than UE.
It gets all that the solver gives our own search: warm starts, the same tolerance, and an early end to a
trial that cannot pay.
"""

import math

import numba
import numpy as np

from fishsweep.models.scale.solver.effort_search import SEARCH_TOLERANCE, SMALLEST_GAIN
from fishsweep.models.scale.solver.equilibrium import (
    EXTINCT,
    OCCUPANCY,
    REVENUE,
    SETTLERS,
    SOLVED,
    STATE_ROWS,
    build_fishery,
    solve_occupancy,
)
from fishsweep.numerics.compilation import subkernel

_MOST_RUNS = 10  # the paper has no limit
_FE_START_LEVELS = 11  # efforts 0 to 1


@numba.njit(error_model="numpy")
def greedy_profits(stocks, qualities, efforts, scales, generator):
    """Profit by (coast, strategy, scale), with UE first. `scales` runs from coarse to fine."""
    profits = np.empty((len(qualities), 2, scales.size))
    for row in range(len(qualities)):
        fishery = build_fishery(stocks[row], qualities[row], efforts)
        coast, table = fishery.coast, fishery.table
        state, occupancy = np.empty((STATE_ROWS, coast.position.size)), np.empty(coast.position.size)
        for depth in range(scales.size):
            scale = scales[depth]
            level, bounds = np.empty(coast.patches // scale, np.int64), np.empty(coast.patches // scale + 1, np.uint32)
            _find_bounds(coast, scale, bounds)
            for strategy in range(2):
                needed = max(
                    profits[row, strategy, depth - 1] if depth else 0.0, profits[row, 0, depth] if strategy else 0.0
                )
                best = 0.0
                for _ in range(_MOST_RUNS):
                    for step in range(1, 2 if strategy else efforts.size):
                        for u in range(level.size):
                            level[u] = step * int(generator.random() * (_FE_START_LEVELS if strategy else 2))
                        highest = efforts.size - 1 if strategy else step
                        profit = _improve(coast, table, scale, bounds, level, step, highest, state, occupancy)
                        best = max(best, profit)
                        if profit <= 0:
                            break
                    if best >= needed * (1 - SMALLEST_GAIN):
                        break
                profits[row, strategy, depth] = best
    return profits


@subkernel
def _find_bounds(coast, scale, bounds):
    """Unit u has the habitat patches from bounds[u] up to bounds[u + 1]."""
    j = 0
    for u in range(bounds.size):
        while j < coast.position.size and coast.position[j] < u * scale:
            j += 1
        bounds[u] = j


@subkernel
def _improve(coast, table, scale, bounds, level, step, highest, state, occupancy):
    """Move one unit at a time by `step`, between 0 and `highest`; return the profit where no move pays."""
    cost = 0.0
    for u in range(level.size):
        _set_level(table, bounds, u, level[u], state)
        cost += scale * table.cost[level[u]]
    for j in range(occupancy.size):
        occupancy[j] = 1.0
    profit = _profit_if_above(coast, state, occupancy, cost, -math.inf)
    move = 0
    while move < 2 * level.size:
        u = move // 2
        now, tried = level[u], level[u] + (step if move % 2 else -step)
        move += 1
        if 0 <= tried <= highest:
            _set_level(table, bounds, u, tried, state)
            tried_cost = cost + scale * (table.cost[tried] - table.cost[now])
            better = _profit_if_above(coast, state, occupancy, tried_cost, profit)
            if better > profit:
                level[u], profit, cost, move = tried, better, tried_cost, 0
            else:
                _set_level(table, bounds, u, now, state)
    return profit


@subkernel
def _set_level(table, bounds, unit, level, state):
    for j in range(bounds[unit], bounds[unit + 1]):
        state[SETTLERS, j], state[REVENUE, j] = table.settlers[level], table.revenue[level]


@subkernel
def _profit_if_above(coast, state, occupancy, cost, floor):
    for j in range(occupancy.size):
        state[OCCUPANCY, j] = occupancy[j]
    ending, revenue = solve_occupancy(coast, state, SEARCH_TOLERANCE, floor + cost)
    profit = revenue - cost
    if (ending != SOLVED and ending != EXTINCT) or not profit - SMALLEST_GAIN * abs(profit) > floor:
        return floor
    for j in range(occupancy.size):
        occupancy[j] = state[OCCUPANCY, j]
    return profit
