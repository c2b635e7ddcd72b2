"""Local search for the most profitable effort level in each of a given set of management units.

The adjoint predicts what every move would gain; a move is accepted only on its solved profit.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.solver.equilibrium import (
    EXTINCT,
    INVERSE_PIVOT,
    OCCUPANCY,
    RATIO,
    REVENUE,
    SETTLERS,
    SOLVED,
    STATE_ROWS,
    Coast,
    EffortTable,
    solve_adjoint,
    solve_occupancy,
)
from fishsweep.numerics.compilation import allocating, subkernel

# Newton converges quadratically, so the error left is near the square of this.
SEARCH_TOLERANCE = 1e-5
SMALLEST_GAIN = 1e-9  # relative to profit
_SINGLE_MOVES = 12
_PAIRED_MOVES = 8
_GAINS_TO_RIVAL = 4.0  # a search stops if this many times all predicted gains would not catch its rival
_REACH, _LEAST_REACH_KM = 12.0, 128  # the first is in mean dispersal distances
_MANY_UNITS = 128  # up to here, trying a move costs less than screening it

# Columns of the table `units`, which has a row for each unit with habitat: fishing any other can only cost.
# The last two are the unit's range of habitat patches.
FIRST_PATCH, WIDTH, HABITAT_START, HABITAT_STOP = range(4)
# The moves: to the unit's best level, one step towards that, one step up, one step down.
_JUMP, _STEP, _UP, _DOWN = range(4)
# Rows of the curvature. By unit: the factors of de dy and of de^2, and the greatest v / (beta + u).
# The rest are working values, by habitat patch. `_find_curvature` explains the symbols.
_MIXED, _SQUARED, _RELATIVE_RESPONSE, _CONCAVITY, _CONCAVITY_BEHIND, _ARRIVING = range(6)


class EffortArrays(NamedTuple):
    """The workspace that all searches on one coast reuse."""

    state: np.ndarray  # of the latest trial
    occupancy: np.ndarray  # under the levels accepted last
    adjoint: np.ndarray
    curvature: np.ndarray
    target: np.ndarray  # by (move, unit): the level that the move leads to
    gain: np.ndarray  # by (move, unit), as predicted, currency/yr
    order: np.ndarray  # for each move: the units, best gain first


@allocating
def new_workspace(coast: Coast) -> EffortArrays:
    """Unfilled arrays, large enough for a unit on each habitat patch."""
    count = coast.position.size
    state, occupancy, curvature = np.empty((STATE_ROWS, count)), np.empty(count), np.empty((6, count))
    target, gain, order = np.empty((4, count), np.uint32), np.empty((4, count)), np.empty((4, count), np.uint32)
    return EffortArrays(state, occupancy, np.empty(count), curvature, target, gain, order)


@subkernel
def improve_efforts(
    coast: Coast, table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays, rival: float
) -> float:
    """Improve `level` (by unit) in place, and return its profit (currency/yr). `work.occupancy` holds a first guess.

    It ends when no move that is tried pays, or when all moves together could not come near the profit `rival`.
    """
    profit = _profit_if_above(coast, table, units, level, work, -math.inf)
    if profit <= 0.0:
        # A collapsed stock gives no gradient to follow, and closing the coast loses nothing.
        for u in range(level.size):
            level[u] = 0
        profit = _profit_if_above(coast, table, units, level, work, -math.inf)
    if profit == -math.inf:  # nothing was solved
        return profit
    while solve_adjoint(coast, work.state, work.adjoint):
        any_long_jump, all_gains = _predict_gains(coast, table, units, level, work)
        if profit + _GAINS_TO_RIVAL * all_gains < rival:
            break
        if len(units) > _MANY_UNITS:
            _find_curvature(coast, units, work)
            _screen_moves(table, units, level, work)
        better = profit
        for move in range(_STEP + 1 if any_long_jump else _JUMP + 1):  # with no long jump, the steps are the jumps
            if better == profit:
                better = _move_together(coast, table, units, level, work, move, profit)
        if better == profit:
            better = _move_in_pairs(coast, table, units, level, work, profit)
        if not better > profit:
            break
        profit = better
    return profit


# Trying moves


@subkernel
def _move_together(
    coast: Coast, table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays, move: int, profit: float
) -> float:
    """Try all promising moves at once, then the better half and so on, then the next best one by one."""
    target, order = work.target[move], work.order[move]
    promising = _rank(work.gain[move], level.size, SMALLEST_GAIN * profit, order)
    start, stop = 0, promising
    while start < min(promising, _SINGLE_MOVES):
        for i in range(start, stop):
            level[order[i]], target[order[i]] = target[order[i]], level[order[i]]
        better = _profit_if_above(coast, table, units, level, work, profit)
        if better > profit:
            return better
        for i in range(start, stop):
            level[order[i]], target[order[i]] = target[order[i]], level[order[i]]
        start, stop = (0, stop // 2) if stop - start > 1 else (stop, stop + 1)
    return profit


@subkernel
def _move_in_pairs(
    coast: Coast, table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays, profit: float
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
        if a != b and up[a] + down[b] > SMALLEST_GAIN * profit and _interact(coast, units, min(a, b), max(a, b)):
            level[a] += 1
            level[b] -= 1
            better = _profit_if_above(coast, table, units, level, work, profit)
            if better > profit:
                return better
            level[a] -= 1
            level[b] += 1
    return profit


@subkernel
def _interact(coast: Coast, units: np.ndarray, first: int, second: int) -> bool:
    """Whether larvae link the two units. If not, their moves pay no better together than apart."""
    gap = np.int64(units[second, FIRST_PATCH]) - np.int64(units[first, FIRST_PATCH] + units[first, WIDTH])
    return bool(gap < _LEAST_REACH_KM or gap * coast.decay < _REACH)


@subkernel
def _profit_if_above(
    coast: Coast, table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays, floor: float
) -> float:
    """Solve for `level`. If it beats `floor`, keep its occupancy and return its profit; else return `floor`."""
    state, cost = work.state, 0.0
    for u in range(level.size):
        settlers, revenue = table.settlers[level[u]], table.revenue[level[u]]
        cost += table.cost[level[u]] * units[u, WIDTH]
        j = units[u, HABITAT_START]
        while j < units[u, HABITAT_STOP]:  # most units are too short to repay a vector loop's set-up
            state[SETTLERS, j], state[REVENUE, j], state[OCCUPANCY, j] = settlers, revenue, work.occupancy[j]
            j += 1
    ending, revenue = solve_occupancy(coast, state, SEARCH_TOLERANCE, floor + cost)
    profit = revenue - cost
    if (ending != SOLVED and ending != EXTINCT) or not profit - SMALLEST_GAIN * abs(profit) > floor:
        return floor
    for j in range(work.occupancy.size):
        work.occupancy[j] = state[OCCUPANCY, j]
    return profit


# Predicting their gains, to first order


@subkernel
def _predict_gains(
    coast: Coast, table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays
) -> tuple[bool, float]:
    """Fill in each move's target and gain. Returns whether any jump is over one step, and the jumps' total gain.

    A level's score in a unit is y sum(r) + e sum(r adjoint) - cost, with y and e its revenue and settlers per recruit.
    """
    most_revenue = 0.0
    for revenue in table.revenue:
        most_revenue = max(most_revenue, revenue)
    any_long_jump, all_gains = False, 0.0
    for u in range(level.size):
        recruits = spawning_value = 0.0
        for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
            recruits += coast.capacity[j] * work.state[OCCUPANCY, j]
            spawning_value += coast.capacity[j] * work.state[OCCUPANCY, j] * work.adjoint[j]
        now = jump = np.int64(level[u])
        best = present = above = below = -math.inf
        for k in range(table.cost.size):
            # This part only falls as effort rises, which bounds every level still to come.
            without_revenue = table.settlers[k] * spawning_value - table.cost[k] * units[u, WIDTH]
            if k > now + 1 and without_revenue + most_revenue * recruits <= best:
                break
            score = without_revenue + table.revenue[k] * recruits
            if score > best:
                best, jump = score, np.int64(k)
            if k == now - 1:
                below = score
            elif k == now:
                present = score
            elif k == now + 1:
                above = score
        up, down = min(now + 1, table.cost.size - 1), max(now - 1, 0)
        work.target[_JUMP, u], work.gain[_JUMP, u] = jump, best - present
        work.target[_STEP, u], work.gain[_STEP, u] = up if above > below else down, max(above, below) - present
        work.gain[_UP, u], work.gain[_DOWN, u] = above - present, below - present
        any_long_jump |= bool(abs(jump - now) > 1)
        all_gains += best - present
    return any_long_jump, all_gains


@subkernel
def _rank(gain: np.ndarray, count: int, floor: float, order: np.ndarray) -> int:
    """List in `order` those of the first `count` units whose gain is above `floor`, largest first; return how many.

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


# Screening them, to second order. On a long coast many moves promise a little and then fail, and each trial solves
# the whole coast. The screen keeps the number of trials from growing with its length.


@subkernel
def _find_curvature(coast: Coast, units: np.ndarray, work: EffortArrays) -> None:
    """Fill in the curvature, from the state and adjoint that `solve_adjoint` has just left.

    Let a unit's settlers and revenue per recruit change by de and dy. Settlers then change by de v, where
    v = G r on the unit's recruits r and G inverts T - diag(e w^2), with w = 1 - occupancy. With lam the adjoint,
    the profit's second-order term is

        de dy sum_unit(w^2 v) + de^2 [sum_unit(lam w^2 v) - sum_coast((y + lam e) w^3 v^2 / beta)].

    G[i, j] is G[j, j] times the solver's ratios from i to j, so two passes along the coast serve all units.
    """
    state, adjoint, curvature = work.state, work.adjoint, work.curvature
    for j in range(adjoint.size):
        vacancy, recruit_value = 1.0 - state[OCCUPANCY, j], state[REVENUE, j] + adjoint[j] * state[SETTLERS, j]
        curvature[_CONCAVITY, j] = recruit_value * vacancy**3 / coast.capacity[j]
    behind = 0.0
    for u in range(len(units)):
        arriving = 0.0
        for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
            arriving += coast.capacity[j] * state[OCCUPANCY, j]
            curvature[_ARRIVING, j], curvature[_CONCAVITY_BEHIND, j] = arriving, behind
            arriving *= state[RATIO, j]
            behind = (behind + curvature[_CONCAVITY, j]) * (state[RATIO, j] * state[RATIO, j])
    diagonal = ahead = 0.0
    for u in range(len(units) - 1, -1, -1):
        first, last = np.int64(units[u, HABITAT_START]), units[u, HABITAT_STOP] - 1
        mixed = relative_response = returning = response = 0.0
        squared = -ahead * (state[RATIO, last] * curvature[_ARRIVING, last]) ** 2
        for back in range(last - first + 1):
            i = np.uint64(last - back)
            ratio, vacancy = state[RATIO, i], 1.0 - state[OCCUPANCY, i]
            diagonal = state[INVERSE_PIVOT, i] + ratio * ratio * diagonal
            ahead = ratio * ratio * ahead + curvature[_CONCAVITY, i] * diagonal * diagonal
            returning *= ratio
            response = diagonal * curvature[_ARRIVING, i] + returning
            returning += diagonal * coast.capacity[i] * state[OCCUPANCY, i]
            mixed += vacancy * vacancy * response
            squared += (adjoint[i] * vacancy * vacancy - curvature[_CONCAVITY, i] * response) * response
            relative_response = max(relative_response, response * vacancy / coast.capacity[i])
        curvature[_MIXED, u], curvature[_RELATIVE_RESPONSE, u] = mixed, relative_response
        curvature[_SQUARED, u] = squared - curvature[_CONCAVITY_BEHIND, first] * response * response


@subkernel
def _screen_moves(table: EffortTable, units: np.ndarray, level: np.ndarray, work: EffortArrays) -> None:
    """Take its shortfall off the gain of each jump and step, and drop one that those kept before it would spoil.

    Two moves the same way on the same spot fall short by the square of the sum of their shortfalls' roots.
    """
    for move in range(_JUMP, _STEP + 1):
        roots_behind = 0.0  # signed, and fading with distance as settlers do
        for u in range(len(units)):
            if work.gain[move, u] > 0:
                now, then = level[u], work.target[move, u]
                more_settlers = table.settlers[then] - table.settlers[now]
                shortfall = _shortfall(work.curvature, u, more_settlers, table.revenue[then] - table.revenue[now])
                root = math.copysign(math.sqrt(shortfall), more_settlers)
                work.gain[move, u] -= shortfall
                if work.gain[move, u] > max(2 * root * roots_behind, 0.0):
                    roots_behind += root
                else:
                    work.gain[move, u] = 0.0
            for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
                roots_behind *= min(work.state[RATIO, j], 1.0)


@subkernel
def _shortfall(curvature: np.ndarray, unit: int, more_settlers: float, more_revenue: float) -> float:
    """How far a move falls short of its predicted gain.

    It is damped for a large move, where recruitment saturates and the second-order term would overstate it.
    """
    term = more_settlers * (more_revenue * curvature[_MIXED, unit] + more_settlers * curvature[_SQUARED, unit])
    damped = -term / (1.0 + abs(more_settlers) * curvature[_RELATIVE_RESPONSE, unit])
    return damped if damped > 0 else 0.0
