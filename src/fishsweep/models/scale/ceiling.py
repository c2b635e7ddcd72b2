"""A ceiling on the profit of every plan at once, and the plan with N units that has the highest.

Put a price lam >= 0 on the settlers spawned in each patch, and charge mu = T lam for those that arrive. At any
equilibrium the payments cancel. If each patch could buy all the arrivals that it liked, it would earn

    beta max(sqrt(y + lam e) - sqrt(mu), 0)^2 - cost

at an effort with revenue y and settlers e per recruit. So the sum of these scores is never below a plan's profit,
and with the plan's own adjoint as lam it is that profit. Being a sum over patches, it is maximised over all
boundaries and efforts by dynamic programming.

A site is a habitat patch, or a whole gap between two: a boundary inside a gap does no better than at one of its ends.
"""

import math
from typing import NamedTuple

import numpy as np

from fishsweep.models.scale.kernels import FILL, REVENUE, SETTLERS, Coast, Schedule, solve_adjoint
from fishsweep.numerics.compilation import allocating, subkernel

SPAWNED, ARRIVING = range(2)  # rows of the prices, which are by habitat patch: lam and mu


class Sites(NamedTuple):
    start: np.ndarray  # the first patch of each, and then the coast's length
    habitat: np.ndarray  # its number among the habitat patches; -1 for a gap


class Ceiling(NamedTuple):
    """The highest sums of scores from a site to the end of the coast."""

    score: np.ndarray  # by (site, level)
    going_on: np.ndarray  # by (site, its level, units that may start after it)
    starting: np.ndarray  # by (site, units that may start at it or after)


@allocating
def find_sites(coast: Coast) -> Sites:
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
    return Sites(start[: count + 1], habitat[:count])


@allocating
def new_ceiling(sites: int, levels: int, units: int) -> Ceiling:
    return Ceiling(np.empty((sites, levels)), np.empty((sites, levels, units)), np.empty((sites, units + 1)))


@subkernel
def find_prices(coast: Coast, state: np.ndarray, prices: np.ndarray) -> bool:
    """Those at which the plan just solved in `state` scores its profit. It fails if the state is not stable."""
    if not solve_adjoint(coast, state, prices[SPAWNED]):
        return False
    for j in range(prices.shape[1]):
        empty = 1.0 - state[FILL, j]
        prices[ARRIVING, j] = (state[REVENUE, j] + prices[SPAWNED, j] * state[SETTLERS, j]) * empty * empty
    return True


@subkernel
def score_sites(coast: Coast, schedule: Schedule, sites: Sites, prices: np.ndarray, score: np.ndarray) -> float:
    """Fill `score`, and return the ceiling for any number of units."""
    total = 0.0
    for site in range(sites.habitat.size):
        j, width = sites.habitat[site], sites.start[site + 1] - sites.start[site]
        capacity = price = root = highest = 0.0
        if j >= 0:
            capacity, price, root = coast.capacity[j], prices[SPAWNED, j], math.sqrt(prices[ARRIVING, j])
        for k in range(schedule.cost.size):
            margin = max(math.sqrt(schedule.revenue[k] + price * schedule.settlers[k]) - root, 0.0)
            score[site, k] = capacity * margin * margin - width * schedule.cost[k]
        for k in range(schedule.cost.size):
            highest = max(highest, score[site, k])
        total += highest
    return total


@subkernel
def raise_ceiling(ceiling: Ceiling) -> tuple[float, int]:
    """Fill the sums from the scores. Returns the highest, and the level above which no site scores more.

    `going_on` is filled up to that level only: it is a ceiling for the higher ones too.
    """
    score, going_on, starting = ceiling
    count, levels, units = going_on.shape
    top = 0
    for k in range(1, levels):
        for row in range(count):
            if score[row, k] > score[row, top]:
                top = k
                break
    for back in range(count):
        site = np.uint64(count - 1 - back)
        after = site + np.uint64(1)
        for spare in range(units + 1):
            starting[site, spare] = -math.inf
        for k in range(top + 1):
            here = score[site, k]
            for spare in range(units):
                total = here + max(going_on[after, k, spare], starting[after, spare]) if back else here
                going_on[site, k, spare] = total
                starting[site, spare + 1] = max(starting[site, spare + 1], total)
    return starting[0, units], top


@subkernel
def highest_plan(ceiling: Ceiling, top: int, level: np.ndarray) -> None:
    """Fill `level`, by site. A tie goes to the longer unit, and then to the lower effort."""
    spare, k = ceiling.going_on.shape[2], 0
    for site in range(level.size):
        if site == 0 or ceiling.starting[site, spare] > ceiling.going_on[site, k, spare]:
            spare, k = spare - 1, 0
            while k < top and ceiling.going_on[site, k, spare] < ceiling.starting[site, spare + 1]:
                k += 1
        level[site] = k
