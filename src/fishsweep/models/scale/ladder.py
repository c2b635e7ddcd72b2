"""The ladder of management scales: each rung halves the units and starts from the rung above.

UE never reads FE, and no rung reads a finer one. A result is thus the same wherever the climb stops,
and whether or not FE is climbed too.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.kernels import FILL, Coast, Schedule, equilibrium
from fishsweep.models.scale.search import Workspace, climb, new_workspace
from fishsweep.models.scale.units import FIRST_PATCH, HABITAT_START, HABITAT_STOP, divide_coast, spread
from fishsweep.numerics.compilation import allocating, subkernel

UE, FE = 0, 1
# UE tries ever higher efforts until it is this many levels past the best and has lost this share of it.
_LEVELS_PAST_BEST = 3
_PROFIT_LOST = 0.1
# Rows of a rung's candidate plans. The last is UE at the highest effort, if its scan got that far.
_BEST_UNIFORM, _COARSER_TUNED, _HARDEST_UNIFORM = range(3)


class Ladder(NamedTuple):
    """The best plans found and their reported equilibria, by (strategy, rung)."""

    plan: np.ndarray  # the effort level by patch
    fill: np.ndarray  # by habitat patch
    profit: np.ndarray
    outcome: np.ndarray


class _Scan(NamedTuple):
    """What UE's scan carries down the ladder, by (effort level, habitat patch)."""

    fished: np.ndarray
    fill: np.ndarray  # only a first guess, so in single precision


@allocating
def climb_ladder(coast: Coast, schedule: Schedule, top_scale: int, rungs: int, fine_tuned_rungs: int) -> Ladder:
    """FE is searched on the first `fine_tuned_rungs`.

    A plan replaces the one above it only if its reported profit is higher, so "finer is never worse" and
    "FE is never below UE" hold to the last bit.
    """
    count, levels = coast.position.size, schedule.cost.size
    ladder = Ladder(
        np.empty((2, rungs, coast.patches), np.uint32),
        np.empty((2, rungs, count)),
        np.empty((2, rungs)),
        np.empty((2, rungs), np.int64),
    )
    work, all_units, plan = new_workspace(coast), np.empty((count, 4), np.uint32), np.empty(coast.patches, np.uint32)
    two_levels = Schedule(np.empty(2), np.empty(2), np.empty(2))
    scan, scanned = _Scan(np.empty((levels, count), np.bool_), np.empty((levels, count), np.float32)), 0
    for i in range(plan.size):
        plan[i] = 0
    outcome = equilibrium(coast, schedule, plan, work.state)[1]
    for strategy in range(2):
        _record(ladder, strategy, 0, plan, work.state[FILL], 0.0, outcome)
    for rung in range(rungs):
        for strategy in range(2 if rung else 0):
            above = strategy, rung - 1
            _record(
                ladder,
                strategy,
                rung,
                ladder.plan[above],
                ladder.fill[above],
                ladder.profit[above],
                ladder.outcome[above],
            )
        units = all_units[: divide_coast(coast, top_scale >> rung, all_units)]
        starts = np.empty((3, len(units)), np.uint32)
        highest = _scan_uniform(
            coast, schedule, two_levels, units, scan, scanned, ladder.profit[UE, rung], starts, work
        )
        scanned = max(scanned, highest)
        strategies = 2 if rung < fine_tuned_rungs else 1
        for u in range(len(units)):
            starts[_COARSER_TUNED, u] = ladder.plan[FE, rung, units[u, FIRST_PATCH]]
        # The first candidate is UE's own plan, which serves FE too; the others are FE's climbs.
        for start in range(-1, 0 if strategies == 1 else 3 if highest == levels - 1 else 2):
            level, first_strategy = starts[max(start, _BEST_UNIFORM)], UE if start < 0 else FE
            if start >= 0:
                for j in range(count):
                    work.fill[j] = (
                        ladder.fill[UE, rung, j] if start == _BEST_UNIFORM else ladder.fill[FE, max(rung - 1, 0), j]
                    )
                climb(coast, schedule, units, level, work, -math.inf)
            spread(units, level, plan)
            if _same(plan, ladder.plan[first_strategy, rung]):
                continue
            profit, outcome = equilibrium(coast, schedule, plan, work.state)
            for strategy in range(first_strategy, strategies):
                if profit > ladder.profit[strategy, rung]:
                    _record(ladder, strategy, rung, plan, work.state[FILL], profit, outcome)
    return ladder


@subkernel
def _record(
    ladder: Ladder, strategy: int, rung: int, plan: np.ndarray, fill: np.ndarray, profit: float, outcome: int
) -> None:
    for i in range(plan.size):
        ladder.plan[strategy, rung, i] = plan[i]
    for j in range(fill.size):
        ladder.fill[strategy, rung, j] = fill[j]
    ladder.profit[strategy, rung], ladder.outcome[strategy, rung] = profit, outcome


@subkernel
def _same(plan: np.ndarray, other: np.ndarray) -> bool:
    same = True
    for i in range(plan.size):
        same &= plan[i] == other[i]
    return same


@subkernel
def _scan_uniform(
    coast: Coast,
    schedule: Schedule,
    two_levels: Schedule,
    units: np.ndarray,
    scan: _Scan,
    scanned: int,
    coarser_profit: float,
    starts: np.ndarray,
    work: Workspace,
) -> int:
    """Choose the open units at one shared effort after another; return the last level tried.

    `scan` holds the levels up to `scanned`.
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
            inherited |= scan.fished[k, units[u, HABITAT_START]]
        if inherited:  # otherwise the units left open at the last effort are the better start
            for u in range(len(units)):
                is_open[u] = scan.fished[k, units[u, HABITAT_START]]
        if inherited or k == 1:
            for j in range(work.fill.size):
                work.fill[j] = scan.fill[k, j] if scanned else 1.0
        profit = climb(coast, two_levels, units, is_open, work, max(best_profit, coarser_profit))
        for u in range(len(units)):
            for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
                scan.fished[k, j], scan.fill[k, j] = is_open[u], work.fill[j]
        if profit > best_profit:
            best_profit, best_level = profit, k
            for u in range(len(units)):
                best[u] = k * is_open[u]
        elif k >= best_level + _LEVELS_PAST_BEST and profit <= (1.0 - _PROFIT_LOST) * best_profit:
            break
    for u in range(len(units)):
        is_open[u] *= k
    return k
