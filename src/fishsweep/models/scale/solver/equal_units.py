"""The best plans for management units of equal length, and the outcomes of any plan.

A scale s is reached through the series of scales ..., 4 s, 2 s, s. Its top scale is the shortest that spans the coast,
and a scale's depth is the number of halvings from there. The search at each scale starts from the plan at the one
above. UE (uniform effort) never reads FE (fine-tuned effort), and no scale reads a finer one. A result is thus the
same wherever the series stops, and whether or not FE is searched too.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK
from fishsweep.models.scale.solver.effort_search import (
    FIRST_PATCH,
    HABITAT_START,
    HABITAT_STOP,
    WIDTH,
    EffortArrays,
    improve_efforts,
    new_workspace,
)
from fishsweep.models.scale.solver.equilibrium import (
    EXTINCT,
    OCCUPANCY,
    SOLVED,
    STATE_ROWS,
    Coast,
    CoastFishery,
    EffortTable,
    FisheryBatch,
    build_fishery,
    solve_plan,
)
from fishsweep.numerics.compilation import allocating, kernel, subkernel

UE, FE = 0, 1
STRATEGY, TOP_SCALE, DEPTH = range(3)  # columns of the table of searches
TOTALS = (
    *("profit", "biomass", "catch", "reserve_fraction", "closed_habitat_fraction"),
    *("mean_effort", "unprofitable_patches"),
)
_COLLAPSED, _NO_HABITAT = 1, 2  # the warnings in definition.py
# UE tries ever higher efforts until it is this many levels past the best and has lost this share of its profit.
_LEVELS_PAST_BEST = 3
_PROFIT_LOST = 0.1
# The plans that FE starts from. The last is UE at the highest effort, if its scan got that far.
_BEST_UNIFORM, _COARSER_FINE_TUNED, _HIGHEST_UNIFORM = range(3)


class PlanOutcomes(NamedTuple):
    """By point, in the units that definition.py gives."""

    totals: np.ndarray  # columns in the order of TOTALS
    effort: np.ndarray  # by (point, patch)
    quality: np.ndarray  # by (point, patch)
    status: np.ndarray

    def plans(self, efforts: np.ndarray) -> np.ndarray:
        """By (point, patch): the level of the effort among the ascending `efforts`."""
        return np.searchsorted(efforts, self.effort).astype(np.uint32)


class _SeriesPlans(NamedTuple):
    """The best plans found along a series of scales, and their equilibria, by (strategy, depth)."""

    plan: np.ndarray  # and by patch
    occupancy: np.ndarray  # and by habitat patch
    profit: np.ndarray
    ending: np.ndarray


class _UniformScan(NamedTuple):
    """What UE's scan of efforts hands from one scale to the next, by (effort level, habitat patch)."""

    fished: np.ndarray
    occupancy: np.ndarray  # only a first guess, so in single precision


def list_searches(strategy: np.ndarray, scale_km: np.ndarray, patches: int) -> np.ndarray:
    """The table of searches: a row for each point, with the columns STRATEGY, TOP_SCALE and DEPTH."""
    depth = np.frexp((patches - 1) // scale_km)[1]  # the doublings that take the scale to the whole coast
    return np.column_stack([np.where(strategy == "FE", FE, UE), scale_km << depth, depth]).astype(np.int64)


def search_equal_units(batch: FisheryBatch, searches: np.ndarray) -> PlanOutcomes:
    """The outcomes of the best plan found for each row of `searches`."""
    return _solve(batch, searches, np.empty((0, 0), np.uint32))


def evaluate_plans(batch: FisheryBatch, plans: np.ndarray) -> PlanOutcomes:
    """The outcomes of `plans`, which are effort levels by (point, patch). A single row serves all points."""
    return _solve(batch, np.empty((0, 3), np.int64), plans)


def _solve(batch: FisheryBatch, searches: np.ndarray, plans: np.ndarray) -> PlanOutcomes:
    count, patches = batch.bounds[-1], batch.quality.shape[1]
    effort, quality = np.empty((count, patches)), np.empty((count, patches))
    out = PlanOutcomes(np.empty((count, len(TOTALS))), effort, quality, np.empty(count, np.int8))
    _solve_groups(batch, searches, plans, out)
    return out


@kernel
def _solve_groups(batch: FisheryBatch, searches: np.ndarray, plans: np.ndarray, out: PlanOutcomes) -> None:
    """Fill `out` from `plans` if there are any, or else by searching. One kernel does both, to compile only once."""
    for group in range(batch.stocks.size):
        quality = batch.quality[group]
        fishery = build_fishery(batch.stocks[group], quality, batch.efforts)
        start, stop = batch.bounds[group], batch.bounds[group + 1]
        for point in range(start, stop):
            if len(plans):
                plan, state = plans[min(point, len(plans) - 1)], np.empty((STATE_ROWS, fishery.coast.position.size))
                profit, ending = solve_plan(fishery.coast, fishery.table, plan, state)
                _write_outcomes(fishery, quality, plan, state[OCCUPANCY], profit, ending, out, point)
                continue
            top = searches[point, TOP_SCALE]
            first, depths, fine_tuned_depths = _series_needed(searches[start:stop], top)
            if start + first == point:  # one search serves all points with this top scale
                best = _search_series(fishery.coast, fishery.table, top, depths, fine_tuned_depths)
                for other in range(point, stop):
                    if searches[other, TOP_SCALE] == top:
                        at = searches[other, STRATEGY], searches[other, DEPTH]
                        profit, ending = best.profit[at], best.ending[at]
                        _write_outcomes(fishery, quality, best.plan[at], best.occupancy[at], profit, ending, out, other)


@subkernel
def _series_needed(searches: np.ndarray, top_scale: int) -> tuple[int, int, int]:
    """The first of the searches with this top scale, the number of depths that they need, and the number for FE."""
    first, depths, fine_tuned_depths = len(searches), 0, 0
    for point in range(len(searches)):
        if searches[point, TOP_SCALE] == top_scale:
            first, depths = min(first, point), max(depths, searches[point, DEPTH] + 1)
            if searches[point, STRATEGY] == FE:
                fine_tuned_depths = max(fine_tuned_depths, searches[point, DEPTH] + 1)
    return first, depths, fine_tuned_depths


@subkernel
def _write_outcomes(
    fishery: CoastFishery,
    quality: np.ndarray,
    plan: np.ndarray,
    occupancy: np.ndarray,
    profit: float,
    ending: int,
    out: PlanOutcomes,
    point: int,
) -> None:
    coast, table = fishery.coast, fishery.table
    effort = all_quality = closed_quality = 0.0
    fished = unprofitable = reserves = 0
    for i in range(coast.patches):
        applied = fishery.effort[plan[i]]
        out.effort[point, i], out.quality[point, i] = applied, quality[i]
        effort += applied
        fished += applied > 0
        unprofitable += table.cost[plan[i]] > 0  # until its habitat is found to pay
        all_quality += quality[i]
        closed_quality += quality[i] * (applied == 0)
    biomass = catch = 0.0
    for j in range(coast.position.size):
        k, recruits = plan[coast.position[j]], coast.capacity[j] * occupancy[j]
        biomass += fishery.biomass[k] * recruits
        catch += fishery.landings[k] * recruits
        reserves += fishery.effort[k] == 0
        unprofitable -= (table.cost[k] > 0) & (table.revenue[k] * recruits >= table.cost[k])
    reserve_fraction, closed_fraction = reserves / coast.position.size, closed_quality / all_quality
    row = (profit, biomass, catch, reserve_fraction, closed_fraction, effort / max(fished, 1), float(unprofitable))
    for column in range(len(row)):
        out.totals[point, column] = row[column]
    if coast.position.size == 0:
        out.status[point] = _NO_HABITAT
    else:
        out.status[point] = OK if ending == SOLVED else _COLLAPSED if ending == EXTINCT else NOT_CONVERGED


# The search along one series of scales


@allocating
def _search_series(
    coast: Coast, table: EffortTable, top_scale: int, depths: int, fine_tuned_depths: int
) -> _SeriesPlans:
    """UE is searched at the first `depths` scales, and FE at the first `fine_tuned_depths`.

    A plan replaces the one above it only if its reported profit is higher, so "finer is never worse" and
    "FE is never below UE" hold to the last bit.
    """
    count, levels = coast.position.size, table.cost.size
    best = _SeriesPlans(
        np.empty((2, depths, coast.patches), np.uint32),
        np.empty((2, depths, count)),
        np.empty((2, depths)),
        np.empty((2, depths), np.int64),
    )
    work, all_units, plan = new_workspace(coast), np.empty((count, 4), np.uint32), np.empty(coast.patches, np.uint32)
    two_levels = EffortTable(np.empty(2), np.empty(2), np.empty(2))
    scan, scanned = _UniformScan(np.empty((levels, count), np.bool_), np.empty((levels, count), np.float32)), 0
    for i in range(plan.size):  # the plan to beat is a closed coast
        plan[i] = 0
    ending = solve_plan(coast, table, plan, work.state)[1]
    for strategy in range(2):
        _record(best, strategy, 0, plan, work.state[OCCUPANCY], 0.0, ending)
    for depth in range(depths):
        if depth > 0:
            for strategy in range(2):
                up = strategy, depth - 1
                _record(best, strategy, depth, best.plan[up], best.occupancy[up], best.profit[up], best.ending[up])
        units = all_units[: _divide_coast(coast, top_scale >> depth, all_units)]
        starts = np.empty((3, len(units)), np.uint32)
        highest = _scan_uniform(coast, table, two_levels, units, scan, scanned, best.profit[UE, depth], starts, work)
        scanned = max(scanned, highest)
        for u in range(len(units)):
            starts[_COARSER_FINE_TUNED, u] = best.plan[FE, depth, units[u, FIRST_PATCH]]
        strategies, fine_tuned_starts = 1, 0
        if depth < fine_tuned_depths:
            strategies, fine_tuned_starts = 2, 3 if highest == levels - 1 else 2
        # Start -1 is UE's own plan as it stands, which serves FE too.
        for start in range(-1, fine_tuned_starts):
            level, first_strategy = starts[max(start, _BEST_UNIFORM)], UE if start < 0 else FE
            if start >= 0:
                guess = best.occupancy[UE, depth] if start == _BEST_UNIFORM else best.occupancy[FE, max(depth - 1, 0)]
                for j in range(count):
                    work.occupancy[j] = guess[j]
                improve_efforts(coast, table, units, level, work, -math.inf)
            _write_plan(units, level, plan)
            if _same(plan, best.plan[first_strategy, depth]):
                continue
            profit, ending = solve_plan(coast, table, plan, work.state)
            for strategy in range(first_strategy, strategies):
                if profit > best.profit[strategy, depth]:
                    _record(best, strategy, depth, plan, work.state[OCCUPANCY], profit, ending)
    return best


@subkernel
def _scan_uniform(
    coast: Coast,
    table: EffortTable,
    two_levels: EffortTable,
    units: np.ndarray,
    scan: _UniformScan,
    scanned: int,
    coarser_profit: float,
    starts: np.ndarray,
    work: EffortArrays,
) -> int:
    """Choose the open units at one shared effort after another; return the last level tried.

    `scan` holds the levels up to `scanned`. The best plan and the last one are left in their rows of `starts`.
    """
    best, is_open = starts[_BEST_UNIFORM], starts[_HIGHEST_UNIFORM]
    for u in range(len(units)):
        best[u] = is_open[u] = 0
    two_levels.settlers[0], two_levels.revenue[0], two_levels.cost[0] = table.settlers[0], 0.0, 0.0
    best_profit, best_level = -math.inf, 0
    for k in range(1, table.cost.size):
        two_levels.settlers[1], two_levels.revenue[1] = table.settlers[k], table.revenue[k]
        two_levels.cost[1] = table.cost[k]
        inherited = False
        for u in range(len(units) if k <= scanned else 0):
            inherited |= scan.fished[k, units[u, HABITAT_START]]
        if inherited:  # otherwise the units left open at the last effort are the better start
            for u in range(len(units)):
                is_open[u] = scan.fished[k, units[u, HABITAT_START]]
        if inherited or k == 1:
            for j in range(work.occupancy.size):
                work.occupancy[j] = scan.occupancy[k, j] if scanned else 1.0
        profit = improve_efforts(coast, two_levels, units, is_open, work, max(best_profit, coarser_profit))
        for u in range(len(units)):
            for j in range(units[u, HABITAT_START], units[u, HABITAT_STOP]):
                scan.fished[k, j], scan.occupancy[k, j] = is_open[u], work.occupancy[j]
        if profit > best_profit:
            best_profit, best_level = profit, k
            for u in range(len(units)):
                best[u] = k * is_open[u]
        elif k >= best_level + _LEVELS_PAST_BEST and profit <= (1.0 - _PROFIT_LOST) * best_profit:
            break
    for u in range(len(units)):
        is_open[u] *= k
    return k


@subkernel
def _divide_coast(coast: Coast, scale: int, units: np.ndarray) -> int:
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
def _write_plan(units: np.ndarray, level: np.ndarray, plan: np.ndarray) -> None:
    """Give each patch the `level` of its unit. Units without habitat are closed."""
    for i in range(plan.size):
        plan[i] = 0
    for u in range(level.size):
        for i in range(units[u, FIRST_PATCH], units[u, FIRST_PATCH] + units[u, WIDTH]):
            plan[i] = level[u]


@subkernel
def _record(
    best: _SeriesPlans, strategy: int, depth: int, plan: np.ndarray, occupancy: np.ndarray, profit: float, ending: int
) -> None:
    for i in range(plan.size):
        best.plan[strategy, depth, i] = plan[i]
    for j in range(occupancy.size):
        best.occupancy[strategy, depth, j] = occupancy[j]
    best.profit[strategy, depth], best.ending[strategy, depth] = profit, ending


@subkernel
def _same(plan: np.ndarray, other: np.ndarray) -> bool:
    same = True
    for i in range(plan.size):
        same &= plan[i] == other[i]
    return same
