"""The ladder of scales again, with the boundaries of each rung's units optimised.

A rung starts from the best of: its equal units, the rung above, and for FE its own UE. Only a higher reported profit
replaces that, so none of the three ever earns more.
"""

import math
from itertools import pairwise

import numpy as np

from fishsweep.models.scale.boundaries import Search, improve, new_search, start_from
from fishsweep.models.scale.ceiling import Ceiling, find_sites, new_ceiling
from fishsweep.models.scale.fishery import Fisheries, build_fishery
from fishsweep.models.scale.kernels import SOLVED, Schedule, equilibrium
from fishsweep.models.scale.ladder import FE, UE
from fishsweep.models.scale.outcomes import RUNG, STRATEGY, TOP_SCALE, search_equal_units
from fishsweep.numerics.compilation import kernel, subkernel


def search_unequal_units(fisheries: Fisheries, searches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By point: the effort level of each patch, and the most that any other plan could add to its profit."""
    patches = fisheries.quality.shape[1]
    plans, gaps = np.empty((len(searches), patches), np.uint32), np.empty(len(searches))
    for group, (start, stop) in enumerate(pairwise(fisheries.bounds)):
        stock, quality = fisheries.stocks[group : group + 1], fisheries.quality[group : group + 1]
        for top in np.unique(searches[start:stop, TOP_SCALE]):
            points = start + np.flatnonzero(searches[start:stop, TOP_SCALE] == top)
            strategy, rung = searches[points, STRATEGY], searches[points, RUNG]
            rungs, fine_tuned_rungs = rung.max() + 1, rung[strategy == FE].max(initial=-1) + 1
            steps = [(UE, top, each) for each in range(rungs)] + [(FE, top, each) for each in range(fine_tuned_rungs)]
            one = Fisheries(stock, quality, fisheries.efforts, np.array([0, len(steps)]))
            ladder = np.array(steps, np.int64)
            found, missing = search_equal_units(one, ladder).plans(one.efforts), np.zeros(len(steps))
            _redraw_ladder(one, ladder, found, missing)
            plans[points], gaps[points] = found[strategy * rungs + rung], missing[strategy * rungs + rung]
    return plans, gaps


def number_units(plans: np.ndarray) -> np.ndarray:
    """Neighbours with the same effort count as one unit."""
    return np.cumsum(np.diff(plans, prepend=plans[:, :1]) != 0, axis=1, dtype=float)


@kernel
def _redraw_ladder(one: Fisheries, ladder: np.ndarray, plans: np.ndarray, gaps: np.ndarray) -> None:
    """Improve the `plans` for equal units in place. `ladder` lists UE's rungs from the top, and then FE's."""
    fishery = build_fishery(one.stocks[0], one.quality[0], one.efforts)
    coast, schedule = fishery.coast, fishery.schedule
    search = new_search(coast, find_sites(coast))
    two_levels, found = Schedule(np.empty(2), np.empty(2), np.empty(2)), np.empty(coast.patches, np.uint32)
    for step in range(len(ladder)):
        rung, plan, uniform = ladder[step, RUNG], plans[step], ladder[step, STRATEGY] == UE
        profit, outcome = equilibrium(coast, schedule, plan, search.state)
        if outcome != SOLVED:  # there is no stock
            continue
        if rung:
            profit = _keep_better(search, schedule, plans[step - 1], plan, profit)
        if not uniform:
            profit = _keep_better(search, schedule, plans[rung], plan, profit)
        units = min((coast.patches - 1) // (ladder[step, TOP_SCALE] >> rung) + 1, search.best.size)
        ceiling = new_ceiling(search.best.size, 2 if uniform else schedule.cost.size, units)
        start_from(search, schedule, plan)
        if uniform:
            most = _improve_uniform(search, schedule, two_levels, ceiling)
        else:
            most = improve(search, schedule, 1, ceiling)
        gaps[step] = max(most - search.profit[0], 0.0)
        for site in range(search.best.size):
            for i in range(search.sites.start[site], search.sites.start[site + 1]):
                found[i] = search.best[site]
        _keep_better(search, schedule, found, plan, profit)


@subkernel
def _keep_better(search: Search, schedule: Schedule, rival: np.ndarray, plan: np.ndarray, profit: float) -> float:
    rival_profit = equilibrium(search.coast, schedule, rival, search.state)[0]
    if not rival_profit > profit:
        return profit
    for i in range(plan.size):
        plan[i] = rival[i]
    return rival_profit


@subkernel
def _improve_uniform(search: Search, schedule: Schedule, two_levels: Schedule, ceiling: Ceiling) -> float:
    """Each effort in turn, from that of the best plan upwards and then downwards."""
    first, levels, most = 1, schedule.cost.size, -math.inf
    for level in search.best:
        first = max(first, level)
    for turn in range(levels - 1):
        k = first + turn if first + turn < levels else levels - 1 - turn
        for row, level in enumerate((0, k)):
            two_levels.settlers[row], two_levels.revenue[row] = schedule.settlers[level], schedule.revenue[level]
            two_levels.cost[row] = schedule.cost[level]
        most = max(most, improve(search, two_levels, k, ceiling))
    return most
