"""The ladder of management scales: each rung halves the units and starts from the rung above.

UE never reads FE, and no rung reads a finer one. A result is thus the same wherever the climb stops,
and whether or not FE is climbed too.
"""

import math

import numpy as np

from fishsweep.models.compilation import allocating, subkernel
from fishsweep.models.scale.kernels import Coast, Schedule, equilibrium
from fishsweep.models.scale.search import (
    FIRST_PATCH,
    HABITAT_START,
    HABITAT_STOP,
    WIDTH,
    Workspace,
    climb,
    new_workspace,
)

UE, FE = 0, 1
# UE tries ever higher efforts until it is this many levels past the best and has lost this share of it.
_LEVELS_PAST_BEST = 3
_PROFIT_LOST = 0.1
# Rows of a rung's candidate plans. The last is UE at the highest effort, if its scan got that far.
_BEST_UNIFORM, _COARSER_TUNED, _HARDEST_UNIFORM = range(3)


@allocating
def climb_ladder(coast: Coast, schedule: Schedule, top_scale: int, rungs: int, fine_tuned_rungs: int) -> np.ndarray:
    """The best effort level by (strategy, rung, patch). FE is searched on the first `fine_tuned_rungs`.

    A plan replaces the one above it only if its reported profit is higher, so "finer is never worse" and
    "FE is never below UE" hold to the last bit.
    """
    plans, plan = np.empty((2, rungs, coast.patches), np.uint32), np.empty(coast.patches, np.uint32)
    work, all_units = new_workspace(coast), np.empty((coast.position.size, 4), np.uint32)
    two_levels = Schedule(np.empty(2), np.empty(2), np.empty(2))
    fished, scanned = np.empty((schedule.cost.size, coast.position.size), np.bool_), 0
    best_profit = np.empty(2)
    best_profit[UE] = best_profit[FE] = 0.0
    for rung in range(rungs):
        units = all_units[: divide_coast(coast, top_scale >> rung, all_units)]
        starts = np.empty((3, len(units)), np.uint32)
        highest = _scan_uniform(coast, schedule, two_levels, units, fished, scanned, starts, work)
        scanned = max(scanned, highest)
        strategies = 2 if rung < fine_tuned_rungs else 1
        for strategy in range(2):
            for i in range(coast.patches):
                plans[strategy, rung, i] = plans[strategy, rung - 1, i] if rung else 0
        for u in range(len(units)):
            starts[_COARSER_TUNED, u] = plans[FE, rung, units[u, FIRST_PATCH]]
        # The first candidate is UE's own plan, which serves FE too; the others are FE's climbs.
        for start in range(-1, 0 if strategies == 1 else 3 if highest == schedule.cost.size - 1 else 2):
            level, first_strategy = starts[max(start, _BEST_UNIFORM)], UE if start < 0 else FE
            if start >= 0:
                climb(coast, schedule, units, level, work)
            _spread(units, level, plan)
            if _same(plan, plans[first_strategy, rung]):
                continue
            profit = equilibrium(coast, schedule, plan, work.state)[0]
            for strategy in range(first_strategy, strategies):
                if profit > best_profit[strategy]:
                    best_profit[strategy] = profit
                    _spread(units, level, plans[strategy, rung])
    return plans


@subkernel
def _same(plan: np.ndarray, other: np.ndarray) -> bool:
    same = True
    for i in range(plan.size):
        same &= plan[i] == other[i]
    return same


@subkernel
def divide_coast(coast: Coast, scale: int, units: np.ndarray) -> int:
    """Cut the coast every `scale` patches, the last unit perhaps shorter; return the rows of `units` filled."""
    count = 0
    for j in range(coast.position.size):
        first = coast.position[j] // scale * scale
        if count == 0 or first != units[count - 1, FIRST_PATCH]:
            units[count, FIRST_PATCH], units[count, WIDTH] = first, min(scale, coast.patches - first)
            units[count, HABITAT_START] = j
            count += 1
        units[count - 1, HABITAT_STOP] = j + 1
    return count


@subkernel
def _spread(units: np.ndarray, by_unit: np.ndarray, by_patch: np.ndarray) -> None:
    for i in range(by_patch.size):
        by_patch[i] = 0
    for u in range(by_unit.size):
        for i in range(units[u, FIRST_PATCH], units[u, FIRST_PATCH] + units[u, WIDTH]):
            by_patch[i] = by_unit[u]


@subkernel
def _scan_uniform(
    coast: Coast,
    schedule: Schedule,
    two_levels: Schedule,
    units: np.ndarray,
    fished: np.ndarray,
    scanned: int,
    starts: np.ndarray,
    work: Workspace,
) -> int:
    """Choose the open units at one shared effort after another; return the last level tried.

    `fished` carries each effort's open habitat patches down the ladder. Levels above `scanned` are not yet set.
    """
    best, is_open = starts[_BEST_UNIFORM], starts[_HARDEST_UNIFORM]
    for u in range(len(units)):
        best[u] = is_open[u] = 0
    two_levels.settlers[0], two_levels.revenue[0], two_levels.cost[0] = schedule.settlers[0], 0.0, 0.0
    best_profit, best_level = -math.inf, 0
    for k in range(1, schedule.cost.size):
        two_levels.settlers[1], two_levels.revenue[1] = schedule.settlers[k], schedule.revenue[k]
        two_levels.cost[1] = schedule.cost[k]
        inherited = False
        for u in range(len(units) if k <= scanned else 0):
            inherited |= fished[k, units[u, HABITAT_START]]
        if inherited:  # otherwise the units left open at the last effort are the better start
            for u in range(len(units)):
                is_open[u] = fished[k, units[u, HABITAT_START]]
        profit = climb(coast, two_levels, units, is_open, work)
        for u in range(len(units)):
            for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
                fished[k, j] = is_open[u]
        if profit > best_profit:
            best_profit, best_level = profit, k
            for u in range(len(units)):
                best[u] = k * is_open[u]
        elif k >= best_level + _LEVELS_PAST_BEST and profit <= (1.0 - _PROFIT_LOST) * best_profit:
            break
    for u in range(len(units)):
        is_open[u] *= k
    return k
