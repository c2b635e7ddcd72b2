"""The best boundaries and efforts for N management units, by branch and bound on a Lagrangian bound.

Put a shadow price lam >= 0 on the settlers spawned in each patch, and charge mu = T lam for those that arrive. At any
equilibrium the payments cancel. If each patch could buy all the arrivals that it liked, it would earn

    beta max(sqrt(y + lam e) - sqrt(mu), 0)^2 - cost

at an effort with revenue y and settlers e per recruit. So the sum of these scores is never below a plan's profit,
and with the plan's own adjoint as lam it is that profit. Being a sum over patches, it is maximised over all
boundaries and efforts by dynamic programming, which gives an upper bound on the profit of every plan at once.

The search works on segments. A segment is a habitat patch, or a whole gap between two: a boundary inside a gap does
no better than one at either end.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.solver.effort_search import SEARCH_TOLERANCE, SMALLEST_GAIN
from fishsweep.models.scale.solver.equal_units import DEPTH, FE, STRATEGY, TOP_SCALE, UE, search_equal_units
from fishsweep.models.scale.solver.equilibrium import (
    EXTINCT,
    OCCUPANCY,
    REVENUE,
    SETTLERS,
    SOLVED,
    STATE_ROWS,
    Coast,
    EffortTable,
    FisheryBatch,
    build_fishery,
    solve_adjoint,
    solve_occupancy,
    solve_plan,
)
from fishsweep.numerics.compilation import allocating, kernel, subkernel

_PRICE_ROUNDS = 6
_MOST_STEPS = 2_000_000  # a step is one segment, chosen or solved
_BANDS = 8  # of scores, each about half as wide as the next one down
# Sets of prices: those of the best plan, a running mean, those that gave the lowest bound, and those of the last trial.
_OF_BEST, _MEAN, _OF_LOWEST_BOUND, _OF_TRIAL = range(4)
_SPAWNED, _ARRIVING = range(2)  # the rows of each set: lam and mu


class _Segments(NamedTuple):
    start: np.ndarray  # the first patch of each, and then the coast's length
    habitat: np.ndarray  # its number among the habitat patches; -1 for a gap


class _ProfitBound(NamedTuple):
    """The scores, and their highest sums from a segment to the end of the coast."""

    score: np.ndarray  # by (segment, level)
    continuing: np.ndarray  # by (segment, its level, units that may start after it)
    starting: np.ndarray  # by (segment, units that may start at it or after)


class _BoundarySearch(NamedTuple):
    """The best plan so far, and the workspace for the plan on trial."""

    coast: Coast
    segments: _Segments
    best: np.ndarray  # levels by segment
    profit: np.ndarray  # of `best`; one element
    occupancy: np.ndarray  # under `best`
    level: np.ndarray  # the plan on trial, by segment
    state: np.ndarray
    prices: np.ndarray  # by (set, row, habitat patch)
    units_left: np.ndarray  # by segment: the units that the plan on trial has yet to start
    score_behind: np.ndarray  # by segment: its sum of scores so far


def search_unequal_units(batch: FisheryBatch, searches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best plans found, by (point, patch), and by point the most that any other could add to profit (currency/yr).

    Each point has as many units as its row of `searches` would give equal ones.
    """
    patches = batch.quality.shape[1]
    plans, gaps = np.empty((len(searches), patches), np.uint32), np.empty(len(searches))
    for group, (start, stop) in enumerate(pairwise(batch.bounds)):
        stock, quality = batch.stocks[group : group + 1], batch.quality[group : group + 1]
        for top in np.unique(searches[start:stop, TOP_SCALE]):
            points = start + np.flatnonzero(searches[start:stop, TOP_SCALE] == top)
            strategy, depth = searches[points, STRATEGY], searches[points, DEPTH]
            depths, fine_tuned_depths = depth.max() + 1, depth[strategy == FE].max(initial=-1) + 1
            rows = [(UE, top, each) for each in range(depths)] + [(FE, top, each) for each in range(fine_tuned_depths)]
            series = np.array(rows, np.int64)
            one = FisheryBatch(stock, quality, batch.efforts, np.array([0, len(rows)]))
            series_plans, series_gaps = search_equal_units(one, series).plans(one.efforts), np.zeros(len(rows))
            _optimise_series(one, series, series_plans, series_gaps)
            row = strategy * depths + depth
            plans[points], gaps[points] = series_plans[row], series_gaps[row]
    return plans, gaps


def number_units(plans: np.ndarray) -> np.ndarray:
    """By (point, patch): the unit's number along the coast, from 0. Neighbours with the same effort are one unit."""
    return np.cumsum(np.diff(plans, prepend=plans[:, :1]) != 0, axis=1, dtype=float)


@kernel
def _optimise_series(one: FisheryBatch, series: np.ndarray, plans: np.ndarray, gaps: np.ndarray) -> None:
    """Improve the `plans` for equal units in place. `series` lists UE's searches from the top scale, and then FE's.

    A search starts from the best of: its equal units, the scale above, and for FE the plan of UE. Only a higher
    reported profit replaces that, so none of the three ever earns more.
    """
    fishery = build_fishery(one.stocks[0], one.quality[0], one.efforts)
    coast, table = fishery.coast, fishery.table
    search = _new_search(coast, _find_segments(coast))
    segments = search.best.size
    two_levels, found = EffortTable(np.empty(2), np.empty(2), np.empty(2)), np.empty(coast.patches, np.uint32)
    for row in range(len(series)):
        depth, plan, uniform = series[row, DEPTH], plans[row], series[row, STRATEGY] == UE
        profit, ending = solve_plan(coast, table, plan, search.state)
        if ending != SOLVED:  # there is no stock
            continue
        if depth:
            profit = _keep_better(search, table, plans[row - 1], plan, profit)
        if not uniform:
            profit = _keep_better(search, table, plans[depth], plan, profit)
        units = min((coast.patches - 1) // (series[row, TOP_SCALE] >> depth) + 1, segments)
        bound = _new_bound(segments, 2 if uniform else table.cost.size, units)
        _start_from(search, table, plan)
        most = _improve_uniform(search, table, two_levels, bound) if uniform else _improve(search, table, 1, bound)
        gaps[row] = max(most - search.profit[0], 0.0)
        for segment in range(segments):
            for i in range(search.segments.start[segment], search.segments.start[segment + 1]):
                found[i] = search.best[segment]
        _keep_better(search, table, found, plan, profit)


@subkernel
def _keep_better(
    search: _BoundarySearch, table: EffortTable, rival: np.ndarray, plan: np.ndarray, profit: float
) -> float:
    """Copy `rival` into `plan` if it earns more than `profit`. Returns the higher profit."""
    rival_profit = solve_plan(search.coast, table, rival, search.state)[0]
    if not rival_profit > profit:
        return profit
    for i in range(plan.size):
        plan[i] = rival[i]
    return rival_profit


@allocating
def _find_segments(coast: Coast) -> _Segments:
    most = 2 * coast.position.size + 2
    start, habitat = np.empty(most, np.int64), np.empty(most, np.int64)
    count = j = 0
    patch = np.int64(0)
    while patch < coast.patches:
        following = np.int64(coast.position[j]) if j < coast.position.size else np.int64(coast.patches)
        start[count], habitat[count] = patch, j if following == patch else -1
        j += 1 if following == patch else 0
        patch = max(following, patch + 1)
        count += 1
    start[count] = coast.patches
    return _Segments(start[: count + 1], habitat[:count])


@allocating
def _new_search(coast: Coast, segments: _Segments) -> _BoundarySearch:
    count, size = coast.position.size, segments.habitat.size
    best, profit, occupancy = np.empty(size, np.int64), np.empty(1), np.empty(count)
    level, state, prices = np.empty(size, np.int64), np.empty((STATE_ROWS, count)), np.empty((4, 2, count))
    units_left, score_behind = np.empty(size + 1, np.int64), np.empty(size + 1)
    return _BoundarySearch(coast, segments, best, profit, occupancy, level, state, prices, units_left, score_behind)


@allocating
def _new_bound(segments: int, levels: int, units: int) -> _ProfitBound:
    score, continuing = np.empty((segments, levels)), np.empty((segments, levels, units))
    return _ProfitBound(score, continuing, np.empty((segments, units + 1)))


# Branch and bound


@subkernel
def _start_from(search: _BoundarySearch, table: EffortTable, plan: np.ndarray) -> None:
    """Take `plan`, which is by patch, as the best so far. A gap gets the lowest of its efforts."""
    for segment in range(search.level.size):
        search.level[segment] = table.cost.size
        for i in range(search.segments.start[segment], search.segments.start[segment + 1]):
            search.level[segment] = min(search.level[segment], plan[i])
        search.best[segment] = search.level[segment]
    for j in range(search.occupancy.size):
        search.occupancy[j] = 1.0
        search.prices[_OF_BEST, _SPAWNED, j], search.prices[_OF_BEST, _ARRIVING, j] = 0.0, 0.0
    search.profit[0] = -math.inf
    _try_plan(search, table, 1, False)


@subkernel
def _improve_uniform(
    search: _BoundarySearch, table: EffortTable, two_levels: EffortTable, bound: _ProfitBound
) -> float:
    """`_improve` with each effort in turn, from that of the best plan upwards and then downwards."""
    first, levels, most = 1, table.cost.size, -math.inf
    for level in search.best:
        first = max(first, level)
    for turn in range(levels - 1):
        k = first + turn if first + turn < levels else levels - 1 - turn
        for row, level in enumerate((0, k)):
            two_levels.settlers[row], two_levels.revenue[row] = table.settlers[level], table.revenue[level]
            two_levels.cost[row] = table.cost[level]
        most = max(most, _improve(search, two_levels, k, bound))
    return most


@subkernel
def _improve(search: _BoundarySearch, table: EffortTable, stride: int, bound: _ProfitBound) -> float:
    """Search the plans made of `table`, whose level k is `stride` k in `best`. Returns a profit that none exceeds.

    First the prices are moved until the bound is low, and the highest-scoring plan at each set of prices is solved.
    Then the plans whose scores leave them a chance are solved, the highest first. If none is left, the best so far
    is the best of all. If the steps run out first, the bound says what may be missing.
    """
    prices, lowest = search.prices, math.inf
    _mix(prices[_MEAN], prices[_OF_BEST], 1.0)
    for turn in range(_PRICE_ROUNDS):
        if _score_segments(search.coast, table, search.segments, prices[_MEAN], bound.score) <= _to_beat(search):
            return search.profit[0]
        highest, top = _sum_scores(bound)
        if highest < lowest:
            lowest = highest
            _mix(prices[_OF_LOWEST_BOUND], prices[_MEAN], 1.0)
        if lowest <= _to_beat(search):
            return search.profit[0]
        _highest_scoring_plan(bound, top, search.level)
        if not _try_plan(search, table, stride, True):
            break
        _mix(prices[_MEAN], prices[_OF_TRIAL], 1 / (turn + 2))
    if not lowest < math.inf:
        return lowest
    _score_segments(search.coast, table, search.segments, prices[_OF_LOWEST_BOUND], bound.score)
    unsolved, top = _sum_scores(bound)  # the highest score that a plan not yet solved can have
    steps = _MOST_STEPS
    for band in range(_BANDS - 1, -1, -1):
        low = _to_beat(search) + (lowest - _to_beat(search)) * (1 - 1 / (1 << band))
        steps = _try_band(search, table, stride, bound, top, low, unsolved if band < _BANDS - 1 else math.inf, steps)
        if steps <= 0:
            return unsolved
        unsolved = min(low, unsolved)
    return search.profit[0]


@subkernel
def _try_band(
    search: _BoundarySearch,
    table: EffortTable,
    stride: int,
    bound: _ProfitBound,
    top: int,
    low: float,
    high: float,
    steps: int,
) -> int:
    """Solve each plan that scores above `low` and at most `high`, depth first. Returns what is left of `steps`."""
    score, continuing, starting = bound
    level, units_left, behind = search.level, search.units_left, search.score_behind
    segment, level[0], units_left[0], behind[0] = 0, -1, continuing.shape[2], 0.0
    while segment >= 0 and steps > 0:
        needed, before = max(low, _to_beat(search)) - behind[segment], level[segment - 1] if segment else -1
        k, stop = level[segment] + 1, table.cost.size
        if not starting[segment, units_left[segment]] > needed:  # no unit can start here
            k, stop = max(k, before), before + 1
        while k < stop:
            row, left = min(k, top), units_left[segment] - (k != before)
            if continuing[segment, row, left] + (score[segment, k] - score[segment, row]) > needed:
                break
            k += 1
        if k >= stop:
            segment -= 1
            continue
        steps -= 1
        level[segment], units_left[segment + 1] = k, units_left[segment] - (k != before)
        behind[segment + 1] = behind[segment] + score[segment, k]
        if segment + 1 < level.size:
            segment += 1
            level[segment] = -1
        elif behind[segment + 1] <= high:
            steps -= level.size
            _try_plan(search, table, stride, False)
    return steps


@subkernel
def _try_plan(search: _BoundarySearch, table: EffortTable, stride: int, for_prices: bool) -> bool:
    """Solve the plan on trial, and keep it if it is the best. Returns whether its prices were found.

    Unless it is solved `for_prices`, the solver gives up as soon as the plan cannot be the best.
    """
    segments, state, cost = search.segments, search.state, 0.0
    for segment in range(search.level.size):
        j, k = segments.habitat[segment], search.level[segment]
        cost += table.cost[k] * (segments.start[segment + 1] - segments.start[segment])
        if j >= 0:
            state[SETTLERS, j], state[REVENUE, j] = table.settlers[k], table.revenue[k]
            state[OCCUPANCY, j] = search.occupancy[j]
    floor = _to_beat(search)
    ending, revenue = solve_occupancy(search.coast, state, SEARCH_TOLERANCE, -math.inf if for_prices else floor + cost)
    if ending != SOLVED and ending != EXTINCT:
        return False
    priced = _find_prices(search.coast, state, search.prices[_OF_TRIAL])
    if revenue - cost > floor:
        search.profit[0] = revenue - cost
        for segment in range(search.level.size):
            search.best[segment] = stride * search.level[segment]
        for j in range(search.occupancy.size):
            search.occupancy[j] = state[OCCUPANCY, j]
        if priced:
            _mix(search.prices[_OF_BEST], search.prices[_OF_TRIAL], 1.0)
    return priced


@subkernel
def _to_beat(search: _BoundarySearch) -> float:
    return search.profit[0] + SMALLEST_GAIN * abs(search.profit[0]) if search.profit[0] > -math.inf else -math.inf


# The prices and the bound


@subkernel
def _find_prices(coast: Coast, state: np.ndarray, prices: np.ndarray) -> bool:
    """Fill in the prices at which the plan just solved in `state` scores its profit. False if that is not stable."""
    if not solve_adjoint(coast, state, prices[_SPAWNED]):
        return False
    for j in range(prices.shape[1]):
        vacancy = 1.0 - state[OCCUPANCY, j]
        prices[_ARRIVING, j] = (state[REVENUE, j] + prices[_SPAWNED, j] * state[SETTLERS, j]) * vacancy * vacancy
    return True


@subkernel
def _mix(prices: np.ndarray, other: np.ndarray, share: float) -> None:
    """Move `prices` that share of the way to `other`."""
    for row in range(2):
        for j in range(prices.shape[1]):
            prices[row, j] = other[row, j] if share == 1 else prices[row, j] + share * (other[row, j] - prices[row, j])


@subkernel
def _score_segments(
    coast: Coast, table: EffortTable, segments: _Segments, prices: np.ndarray, score: np.ndarray
) -> float:
    """Fill `score`, and return the bound for any number of units."""
    total = 0.0
    for segment in range(segments.habitat.size):
        j, width = segments.habitat[segment], segments.start[segment + 1] - segments.start[segment]
        capacity = price = root = highest = 0.0
        if j >= 0:
            capacity, price, root = coast.capacity[j], prices[_SPAWNED, j], math.sqrt(prices[_ARRIVING, j])
        for k in range(table.cost.size):
            margin = max(math.sqrt(table.revenue[k] + price * table.settlers[k]) - root, 0.0)
            score[segment, k] = capacity * margin * margin - width * table.cost[k]
        for k in range(table.cost.size):
            highest = max(highest, score[segment, k])
        total += highest
    return total


@subkernel
def _sum_scores(bound: _ProfitBound) -> tuple[float, int]:
    """Fill the sums by dynamic programming. Returns the highest, and the level above which no segment scores more.

    `continuing` is filled up to that level only: it is a bound for the higher ones too.
    """
    score, continuing, starting = bound
    count, levels, units = continuing.shape
    top = 0
    for k in range(1, levels):
        for row in range(count):
            if score[row, k] > score[row, top]:
                top = k
                break
    for back in range(count):
        segment = np.uint64(count - 1 - back)
        after = segment + np.uint64(1)
        for left in range(units + 1):
            starting[segment, left] = -math.inf
        for k in range(top + 1):
            here = score[segment, k]
            for left in range(units):
                total = here + max(continuing[after, k, left], starting[after, left]) if back else here
                continuing[segment, k, left] = total
                starting[segment, left + 1] = max(starting[segment, left + 1], total)
    return starting[0, units], top


@subkernel
def _highest_scoring_plan(bound: _ProfitBound, top: int, level: np.ndarray) -> None:
    """Fill `level`, by segment. A tie goes to the longer unit, and then to the lower effort."""
    left, k = bound.continuing.shape[2], 0
    for segment in range(level.size):
        if segment == 0 or bound.starting[segment, left] > bound.continuing[segment, k, left]:
            left, k = left - 1, 0
            while k < top and bound.continuing[segment, k, left] < bound.starting[segment, left + 1]:
                k += 1
        level[segment] = k
