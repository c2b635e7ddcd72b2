"""Local search for the most profitable effort level in each management unit.

The adjoint predicts what every move would gain; a move is accepted only on its solved profit.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.compilation import allocating, subkernel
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

# Newton converges quadratically, so the error left is near the square of this.
SEARCH_TOLERANCE = 1e-5
SMALLEST_GAIN = 1e-9  # relative to profit
_SINGLE_MOVES = 12
_PAIRED_MOVES = 8

# Columns of the table of units. Only units with habitat are listed: fishing any other can only cost.
FIRST_PATCH, WIDTH, HABITAT_START, HABITAT_STOP = range(4)
# A unit's candidate moves: to its best level, one step towards that, one step up, one step down.
_JUMP, _STEP, _UP, _DOWN = range(4)


class Workspace(NamedTuple):
    """Scratch for a whole ladder, in few arrays because compile time grows with their number."""

    state: np.ndarray  # of the latest trial
    fill: np.ndarray  # under the levels accepted last
    settler_value: np.ndarray
    target: np.ndarray  # by (move, unit): the level that the move leads to
    gain: np.ndarray  # its predicted gain
    order: np.ndarray  # units, best gain first


@allocating
def new_workspace(coast: Coast) -> Workspace:
    count = coast.position.size
    target, order = np.empty((4, count), np.uint32), np.empty((4, count), np.uint32)
    work = Workspace(
        np.empty((STATE_ROWS, count)), np.empty(count), np.empty(count), target, np.empty((4, count)), order
    )
    for j in range(count):
        work.fill[j] = 1.0
    return work


@subkernel
def climb(coast: Coast, schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace) -> float:
    """Improve `level` (by unit) in place until no move that is tried pays, and return its profit."""
    profit = _profit_if_above(coast, schedule, units, level, work, -math.inf)
    if profit <= 0.0:
        # A collapsed stock gives no gradient to follow, and closing the coast loses nothing.
        for u in range(level.size):
            level[u] = 0
        profit = _profit_if_above(coast, schedule, units, level, work, -math.inf)
    if profit == -math.inf:  # nothing was solved
        return profit
    while True:
        any_long_jump = _predict(coast, schedule, units, level, work)
        better = profit
        for move in range(_STEP + 1 if any_long_jump else _JUMP + 1):
            if better == profit:
                better = _move_together(coast, schedule, units, level, work, move, profit)
        if better == profit:
            better = _move_in_pairs(coast, schedule, units, level, work, profit)
        if not better > profit:
            return profit
        profit = better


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
def _predict(coast: Coast, schedule: Schedule, units: np.ndarray, level: np.ndarray, work: Workspace) -> bool:
    """Fill in every move's target and gain, from the state just accepted. Returns whether any jump is over a step."""
    fill, value = work.fill, work.settler_value
    solve_adjoint(coast, work.state, value)
    most_revenue = 0.0
    for revenue in schedule.revenue:
        most_revenue = max(most_revenue, revenue)
    any_long_jump = False
    for u in range(level.size):
        recruits = spawning_value = 0.0
        for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
            recruits += coast.capacity[j] * fill[j]
            spawning_value += coast.capacity[j] * fill[j] * value[j]
        now = jump = np.int64(level[u])
        best = present = above = below = -math.inf
        for k in range(schedule.cost.size):
            # This part only falls as effort rises, which bounds every level still to come.
            unlanded = schedule.settlers[k] * spawning_value - schedule.cost[k] * units[u, WIDTH]
            if k > now + 1 and unlanded + most_revenue * recruits <= best:
                break
            score = unlanded + schedule.revenue[k] * recruits
            if score > best:
                best, jump = score, k
            if k == now - 1:
                below = score
            elif k == now:
                present = score
            elif k == now + 1:
                above = score
        work.target[_JUMP, u], work.gain[_JUMP, u] = jump, best - present
        work.target[_STEP, u] = now + 1 if above > below else now - 1
        work.gain[_STEP, u] = max(above, below) - present
        work.gain[_UP, u], work.gain[_DOWN, u] = above - present, below - present
        any_long_jump |= abs(jump - now) > 1
    return any_long_jump


@subkernel
def _rank(gain: np.ndarray, count: int, floor: float, order: np.ndarray) -> int:
    """List in `order` the first `count` units' gains above `floor`, largest first; return how many.

    A Shell sort, because `np.argsort` allocates and takes seconds to compile.
    """
    found = 0
    for u in range(count):
        if gain[u] > floor:
            order[found] = u
            found += 1
    gap = found
    while gap > 1:
        gap = (gap + 1) // 3
        for i in range(gap, found):
            j = i
            while j >= gap and gain[order[j - gap]] < gain[order[j]]:
                order[j - gap], order[j] = order[j], order[j - gap]
                j -= gap
    return found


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
    target, order = work.target[move], work.order[move]
    promising = _rank(work.gain[move], level.size, SMALLEST_GAIN * profit, order)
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
    up, down = work.gain[_UP], work.gain[_DOWN]
    best_up = best_down = -math.inf
    for u in range(level.size):
        best_up, best_down = max(best_up, up[u]), max(best_down, down[u])
    raised = min(_rank(up, level.size, -best_down, work.order[_UP]), _PAIRED_MOVES)
    lowered = min(_rank(down, level.size, -best_up, work.order[_DOWN]), _PAIRED_MOVES)
    for pair in range(raised * lowered):
        a, b = work.order[_UP, pair // lowered], work.order[_DOWN, pair % lowered]
        if a != b and up[a] + down[b] > SMALLEST_GAIN * profit:
            level[a] += 1
            level[b] -= 1
            better = _profit_if_above(coast, schedule, units, level, work, profit)
            if better > profit:
                return better
            level[a] -= 1
            level[b] += 1
    return profit
