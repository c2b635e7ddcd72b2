"""The moves open to each management unit, and what the adjoint predicts that they would gain."""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.kernels import FILL, Coast, Schedule
from fishsweep.models.scale.units import HABITAT_START, HABITAT_STOP, WIDTH
from fishsweep.numerics.compilation import subkernel

# To the unit's best level, one step towards that, one step up, one step down.
JUMP, STEP, UP, DOWN = range(4)


class Moves(NamedTuple):
    """By (move, unit)."""

    target: np.ndarray  # the level that the move leads to
    gain: np.ndarray
    order: np.ndarray  # units, best gain first


@subkernel
def predict(
    coast: Coast,
    schedule: Schedule,
    units: np.ndarray,
    level: np.ndarray,
    state: np.ndarray,
    value: np.ndarray,
    moves: Moves,
) -> tuple[bool, float]:
    """Fill in targets and gains, from the `value` of a settler in each patch.

    Returns whether any jump is longer than a step, and the sum of the jumps' gains.
    """
    most_revenue = 0.0
    for revenue in schedule.revenue:
        most_revenue = max(most_revenue, revenue)
    any_long_jump, all_gains = False, 0.0
    for u in range(level.size):
        recruits = spawning_value = 0.0
        for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
            recruits += coast.capacity[j] * state[FILL, j]
            spawning_value += coast.capacity[j] * state[FILL, j] * value[j]
        now = jump = np.int64(level[u])
        best = present = above = below = -math.inf
        for k in range(schedule.cost.size):
            # This part only falls as effort rises, which bounds every level still to come.
            unlanded = schedule.settlers[k] * spawning_value - schedule.cost[k] * units[u, WIDTH]
            if k > now + 1 and unlanded + most_revenue * recruits <= best:
                break
            score = unlanded + schedule.revenue[k] * recruits
            if score > best:
                best, jump = score, np.int64(k)
            if k == now - 1:
                below = score
            elif k == now:
                present = score
            elif k == now + 1:
                above = score
        up, down = min(now + 1, schedule.cost.size - 1), max(now - 1, 0)
        moves.target[JUMP, u], moves.gain[JUMP, u] = jump, best - present
        moves.target[STEP, u], moves.gain[STEP, u] = up if above > below else down, max(above, below) - present
        moves.gain[UP, u], moves.gain[DOWN, u] = above - present, below - present
        any_long_jump |= bool(abs(jump - now) > 1)
        all_gains += best - present
    return any_long_jump, all_gains


@subkernel
def rank(gain: np.ndarray, count: int, floor: float, order: np.ndarray) -> int:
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
