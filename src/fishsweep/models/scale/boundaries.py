"""The search for the best boundaries and efforts of N units, from a given list of efforts.

First the prices of `ceiling` are moved until the ceiling is low, and the highest plan at each set of prices is
solved. Then the plans whose scores leave them a chance are solved, the highest first. If none is left, the
best so far is the best of all. If the steps run out first, the ceiling says what may be missing.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.ceiling import Ceiling, Sites, find_prices, highest_plan, raise_ceiling, score_sites
from fishsweep.models.scale.kernels import (
    EXTINCT,
    FILL,
    REVENUE,
    SETTLERS,
    SOLVED,
    STATE_ROWS,
    Coast,
    Schedule,
    solve_fill,
)
from fishsweep.models.scale.search import SEARCH_TOLERANCE, SMALLEST_GAIN
from fishsweep.numerics.compilation import allocating, subkernel

_PRICE_ROUNDS = 6
_MOST_STEPS = 2_000_000  # a step is one site, chosen or solved
_BANDS = 8  # of scores, each about half as wide as the next one down
_OWN, _MIXED, _LOWEST, _TRIED = range(4)  # sets of prices


class Search(NamedTuple):
    """The best plan so far, and scratch."""

    coast: Coast
    sites: Sites
    best: np.ndarray  # levels by site
    profit: np.ndarray  # of `best`; one element
    fill: np.ndarray  # under `best`
    level: np.ndarray  # the plan on trial
    state: np.ndarray
    prices: np.ndarray  # by (set, row, habitat patch)
    spare: np.ndarray  # by site: the units that the plan on trial has yet to start
    behind: np.ndarray  # by site: its sum of scores so far


@allocating
def new_search(coast: Coast, sites: Sites) -> Search:
    count, places = coast.position.size, sites.habitat.size
    best, level, spare = np.empty(places, np.int64), np.empty(places, np.int64), np.empty(places + 1, np.int64)
    state, prices = np.empty((STATE_ROWS, count)), np.empty((4, 2, count))
    return Search(coast, sites, best, np.empty(1), np.empty(count), level, state, prices, spare, np.empty(places + 1))


@subkernel
def start_from(search: Search, schedule: Schedule, plan: np.ndarray) -> None:
    """Take `plan`, which is by patch, as the best so far. A gap gets the lowest of its efforts."""
    for site in range(search.level.size):
        search.level[site] = schedule.cost.size
        for i in range(search.sites.start[site], search.sites.start[site + 1]):
            search.level[site] = min(search.level[site], plan[i])
        search.best[site] = search.level[site]
    for j in range(search.fill.size):
        search.fill[j], search.prices[_OWN, 0, j], search.prices[_OWN, 1, j] = 1.0, 0.0, 0.0
    search.profit[0] = -math.inf
    _try(search, schedule, 1, False)


@subkernel
def improve(search: Search, menu: Schedule, stride: int, ceiling: Ceiling) -> float:
    """Search the plans made of `menu`, whose level k is `stride` k in `best`. Returns a profit that none exceeds."""
    prices, lowest = search.prices, math.inf
    _mix(prices[_MIXED], prices[_OWN], 1.0)
    for turn in range(_PRICE_ROUNDS):
        if score_sites(search.coast, menu, search.sites, prices[_MIXED], ceiling.score) <= _to_beat(search):
            return search.profit[0]
        highest, top = raise_ceiling(ceiling)
        if highest < lowest:
            lowest = highest
            _mix(prices[_LOWEST], prices[_MIXED], 1.0)
        if lowest <= _to_beat(search):
            return search.profit[0]
        highest_plan(ceiling, top, search.level)
        if not _try(search, menu, stride, True):
            break
        _mix(prices[_MIXED], prices[_TRIED], 1 / (turn + 2))
    if not lowest < math.inf:
        return lowest
    score_sites(search.coast, menu, search.sites, prices[_LOWEST], ceiling.score)
    unsolved, top = raise_ceiling(ceiling)
    steps = _MOST_STEPS
    for band in range(_BANDS - 1, -1, -1):
        floor = _to_beat(search) + (lowest - _to_beat(search)) * (1 - 1 / (1 << band))
        steps = _try_band(search, menu, stride, ceiling, top, floor, unsolved if band < _BANDS - 1 else math.inf, steps)
        if steps <= 0:
            return unsolved
        unsolved = min(floor, unsolved)
    return search.profit[0]


@subkernel
def _to_beat(search: Search) -> float:
    return search.profit[0] + SMALLEST_GAIN * abs(search.profit[0]) if search.profit[0] > -math.inf else -math.inf


@subkernel
def _mix(prices: np.ndarray, other: np.ndarray, share: float) -> None:
    for row in range(2):
        for j in range(prices.shape[1]):
            prices[row, j] = other[row, j] if share == 1 else prices[row, j] + share * (other[row, j] - prices[row, j])


@subkernel
def _try(search: Search, menu: Schedule, stride: int, for_prices: bool) -> bool:
    """Solve the plan on trial, and keep it if it is the best. Returns whether its prices were found."""
    sites, state, cost = search.sites, search.state, 0.0
    for site in range(search.level.size):
        j, k = sites.habitat[site], search.level[site]
        cost += menu.cost[k] * (sites.start[site + 1] - sites.start[site])
        if j >= 0:
            state[SETTLERS, j], state[REVENUE, j], state[FILL, j] = menu.settlers[k], menu.revenue[k], search.fill[j]
    floor = _to_beat(search)
    outcome, revenue = solve_fill(search.coast, state, SEARCH_TOLERANCE, -math.inf if for_prices else floor + cost)
    if outcome != SOLVED and outcome != EXTINCT:
        return False
    priced = find_prices(search.coast, state, search.prices[_TRIED])
    if revenue - cost > floor:
        search.profit[0] = revenue - cost
        for site in range(search.level.size):
            search.best[site] = stride * search.level[site]
        for j in range(search.fill.size):
            search.fill[j] = state[FILL, j]
        if priced:
            _mix(search.prices[_OWN], search.prices[_TRIED], 1.0)
    return priced


@subkernel
def _try_band(
    search: Search, menu: Schedule, stride: int, ceiling: Ceiling, top: int, floor: float, roof: float, steps: int
) -> int:
    """Solve each plan that scores above `floor` and at most `roof`, depth first. Returns what is left of `steps`."""
    score, going_on, starting = ceiling
    level, spare, behind = search.level, search.spare, search.behind
    site, level[0], spare[0], behind[0] = 0, -1, going_on.shape[2], 0.0
    while site >= 0 and steps > 0:
        needed, before = max(floor, _to_beat(search)) - behind[site], level[site - 1] if site else -1
        k, stop = level[site] + 1, menu.cost.size
        if not starting[site, spare[site]] > needed:  # no unit can start here
            k, stop = max(k, before), before + 1
        while k < stop:
            row, left = min(k, top), spare[site] - (k != before)
            if going_on[site, row, left] + (score[site, k] - score[site, row]) > needed:
                break
            k += 1
        if k >= stop:
            site -= 1
            continue
        steps -= 1
        level[site], spare[site + 1], behind[site + 1] = k, spare[site] - (k != before), behind[site] + score[site, k]
        if site + 1 < level.size:
            site += 1
            level[site] = -1
        elif behind[site + 1] <= roof:
            steps -= level.size
            _try(search, menu, stride, False)
    return steps
