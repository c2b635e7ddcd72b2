"""Local search for the most profitable effort level in each management unit.

The adjoint predicts what every move would gain; a move is accepted only on its solved profit.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.curvature import CURVATURE_ROWS, drop_crowded_moves, find_curvature
from fishsweep.models.scale.kernels import (
    EXTINCT,
    FILL,
    REVENUE,
    SETTLERS,
    SOLVED,
    STATE_ROWS,
    Coast,
    Schedule,
    solve_adjoint,
    solve_fill,
)
from fishsweep.models.scale.moves import DOWN, JUMP, STEP, UP, Moves, predict, rank
from fishsweep.models.scale.units import FIRST_PATCH, HABITAT_START, HABITAT_STOP, WIDTH
from fishsweep.numerics.compilation import allocating, subkernel

# Newton converges quadratically, so the error left is near the square of this.
SEARCH_TOLERANCE = 1e-5
SMALLEST_GAIN = 1e-9  # relative to profit
_SINGLE_MOVES = 12
_PAIRED_MOVES = 8
_GAINS_TO_RIVAL = 4.0
_REACH, _LEAST_REACH_KM = 12.0, 128  # the first is in mean dispersal distances
_MANY_UNITS = 128  # up to here, trying a move costs less than screening it


class Workspace(NamedTuple):
    """Scratch for a whole ladder."""

    state: np.ndarray  # of the latest trial
    fill: np.ndarray  # under the levels accepted last
    settler_value: np.ndarray
    curvature: np.ndarray
    moves: Moves


@allocating
def new_workspace(coast: Coast) -> Workspace:
    count = coast.position.size
    state, fill, curvature = np.empty((STATE_ROWS, count)), np.empty(count), np.empty((CURVATURE_ROWS, count))
    moves = Moves(np.empty((4, count), np.uint32), np.empty((4, count)), np.empty((4, count), np.uint32))
    return Workspace(state, fill, np.empty(count), curvature, moves)


@subkernel
def climb(
    coast: Coast, schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace, rival: float
) -> float:
    """Improve `level` (by unit) in place, and return its profit. `work.fill` must hold a first guess.

    It ends when no move that is tried pays, or when all moves together could not come near the profit `rival`.
    """
    profit = _profit_if_above(coast, schedule, units, level, work, -math.inf)
    if profit <= 0.0:
        # A collapsed stock gives no gradient to follow, and closing the coast loses nothing.
        for u in range(level.size):
            level[u] = 0
        profit = _profit_if_above(coast, schedule, units, level, work, -math.inf)
    if profit == -math.inf:  # nothing was solved
        return profit
    while solve_adjoint(coast, work.state, work.settler_value):
        any_long_jump, all_gains = predict(coast, schedule, units, level, work.state, work.settler_value, work.moves)
        if profit + _GAINS_TO_RIVAL * all_gains < rival:
            break
        if len(units) > _MANY_UNITS:
            find_curvature(coast, units, work.state, work.settler_value, work.curvature)
            drop_crowded_moves(schedule, units, level, work.state, work.curvature, work.moves)
        better = profit
        for move in range(STEP + 1 if any_long_jump else JUMP + 1):
            if better == profit:
                better = _move_together(coast, schedule, units, level, work, move, profit)
        if better == profit:
            better = _move_in_pairs(coast, schedule, units, level, work, profit)
        if not better > profit:
            break
        profit = better
    return profit


@subkernel
def _profit_if_above(
    coast: Coast, schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace, floor: float
) -> float:
    """Solve for `level`. If it beats `floor`, keep its state and return its profit; else return `floor`."""
    cost = _set_levels(schedule, units, level, work)
    outcome, revenue = solve_fill(coast, work.state, SEARCH_TOLERANCE, floor + cost)
    profit = revenue - cost
    if (outcome != SOLVED and outcome != EXTINCT) or not profit - SMALLEST_GAIN * abs(profit) > floor:
        return floor
    for j in range(work.fill.size):
        work.fill[j] = work.state[FILL, j]
    return profit


@subkernel
def _set_levels(schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace) -> float:
    """Put `level` and the accepted fill in the state; return the cost of that effort."""
    cost = 0.0
    for u in range(level.size):
        settlers, revenue = schedule.settlers[level[u]], schedule.revenue[level[u]]
        cost += schedule.cost[level[u]] * units[u, WIDTH]
        j = units[u, HABITAT_START]
        while j < units[u, HABITAT_STOP]:  # most units are too short to repay a vector loop's set-up
            work.state[SETTLERS, j], work.state[REVENUE, j], work.state[FILL, j] = settlers, revenue, work.fill[j]
            j += 1
    return cost


@subkernel
def _move_together(
    coast: Coast,
    schedule: Schedule,
    units: np.ndarray,
    level: np.ndarray,
    work: Workspace,
    move: int,
    profit: float,
) -> float:
    """Try all promising moves at once, then the better half and so on, then the next best one by one."""
    target, order = work.moves.target[move], work.moves.order[move]
    promising = rank(work.moves.gain[move], level.size, SMALLEST_GAIN * profit, order)
    start, stop = 0, promising
    while start < min(promising, _SINGLE_MOVES):
        for i in range(start, stop):
            level[order[i]], target[order[i]] = target[order[i]], level[order[i]]
        better = _profit_if_above(coast, schedule, units, level, work, profit)
        if better > profit:
            return better
        for i in range(start, stop):
            level[order[i]], target[order[i]] = target[order[i]], level[order[i]]
        start, stop = (0, stop // 2) if stop - start > 1 else (stop, stop + 1)
    return profit


@subkernel
def _move_in_pairs(
    coast: Coast, schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace, profit: float
) -> float:
    """Try one unit a step up with another a step down: each can pay for what the other overshoots."""
    up, down = work.moves.gain[UP], work.moves.gain[DOWN]
    best_up = best_down = -math.inf
    for u in range(level.size):
        best_up, best_down = max(best_up, up[u]), max(best_down, down[u])
    raised = min(rank(up, level.size, -best_down, work.moves.order[UP]), _PAIRED_MOVES)
    lowered = min(rank(down, level.size, -best_up, work.moves.order[DOWN]), _PAIRED_MOVES)
    for pair in range(raised * lowered):
        a, b = work.moves.order[UP, pair // lowered], work.moves.order[DOWN, pair % lowered]
        if a != b and up[a] + down[b] > SMALLEST_GAIN * profit and _interact(coast, units, min(a, b), max(a, b)):
            level[a] += 1
            level[b] -= 1
            better = _profit_if_above(coast, schedule, units, level, work, profit)
            if better > profit:
                return better
            level[a] -= 1
            level[b] += 1
    return profit


@subkernel
def _interact(coast: Coast, units: np.ndarray, first: int, second: int) -> bool:
    """Two moves that are out of each other's reach pay no better together than apart."""
    gap = np.int64(units[second, FIRST_PATCH]) - np.int64(units[first, FIRST_PATCH] + units[first, WIDTH])
    return bool(gap < _LEAST_REACH_KM or gap * coast.decay < _REACH)
