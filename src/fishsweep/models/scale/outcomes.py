"""The outcomes of many points at once: under plans that are given, or under the best for equal units."""

from typing import NamedTuple

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK
from fishsweep.models.scale.fishery import Fisheries, Fishery, build_fishery
from fishsweep.models.scale.kernels import EXTINCT, FILL, SOLVED, STATE_ROWS, equilibrium
from fishsweep.models.scale.ladder import FE, climb_ladder
from fishsweep.numerics.compilation import kernel, subkernel

COLLAPSED, NO_HABITAT = 1, 2
TOTALS = (
    *("profit", "biomass", "catch", "reserve_fraction", "closed_habitat_fraction"),
    *("mean_effort", "unprofitable_patches"),
)
# Columns of the table of searches, which has a row for each point. A ladder is known by its top scale.
STRATEGY, TOP_SCALE, RUNG = range(3)
_NO_SEARCHES, _NO_PLANS = np.empty((0, 3), np.int64), np.empty((0, 0), np.uint32)


class Outcomes(NamedTuple):
    """By point."""

    totals: np.ndarray  # columns in the order of TOTALS
    effort: np.ndarray
    quality: np.ndarray
    status: np.ndarray

    def plans(self, efforts: np.ndarray) -> np.ndarray:
        """The level of each patch's effort among the ascending `efforts`."""
        return np.searchsorted(efforts, self.effort).astype(np.uint32)


def search_equal_units(fisheries: Fisheries, searches: np.ndarray) -> Outcomes:
    return _solve(fisheries, searches, _NO_PLANS)


def score_plans(fisheries: Fisheries, plans: np.ndarray) -> Outcomes:
    """`plans` has effort levels by (point, patch). A single row serves all points."""
    return _solve(fisheries, _NO_SEARCHES, plans)


def _solve(fisheries: Fisheries, searches: np.ndarray, plans: np.ndarray) -> Outcomes:
    count, patches = fisheries.bounds[-1], fisheries.quality.shape[1]
    out = Outcomes(
        np.empty((count, len(TOTALS))), np.empty((count, patches)), np.empty((count, patches)), np.empty(count, np.int8)
    )
    _solve_groups(fisheries, searches, plans, out)
    return out


@kernel
def _solve_groups(fisheries: Fisheries, searches: np.ndarray, plans: np.ndarray, out: Outcomes) -> None:
    for group in range(fisheries.stocks.size):
        quality = fisheries.quality[group]
        fishery = build_fishery(fisheries.stocks[group], quality, fisheries.efforts)
        start, stop = fisheries.bounds[group], fisheries.bounds[group + 1]
        for first in range(start, stop):
            if len(plans):
                plan, state = plans[min(first, len(plans) - 1)], np.empty((STATE_ROWS, fishery.coast.position.size))
                profit, outcome = equilibrium(fishery.coast, fishery.schedule, plan, state)
                _score(fishery, quality, plan, state[FILL], profit, outcome, out, first)
                continue
            top = searches[first, TOP_SCALE]
            leader, rungs, fine_tuned_rungs = _ladder_needed(searches[start:stop], top)
            if start + leader == first:
                ladder = climb_ladder(fishery.coast, fishery.schedule, top, rungs, fine_tuned_rungs)
                for point in range(first, stop):
                    if searches[point, TOP_SCALE] == top:
                        at = searches[point, STRATEGY], searches[point, RUNG]
                        profit, outcome = ladder.profit[at], ladder.outcome[at]
                        _score(fishery, quality, ladder.plan[at], ladder.fill[at], profit, outcome, out, point)


@subkernel
def _ladder_needed(searches: np.ndarray, top_scale: int) -> tuple[int, int, int]:
    """The first of the searches that share this ladder, the rungs that they need, and those needed for FE."""
    leader, rungs, fine_tuned_rungs = len(searches), 0, 0
    for point in range(len(searches)):
        if searches[point, TOP_SCALE] == top_scale:
            leader, rungs = min(leader, point), max(rungs, searches[point, RUNG] + 1)
            if searches[point, STRATEGY] == FE:
                fine_tuned_rungs = max(fine_tuned_rungs, searches[point, RUNG] + 1)
    return leader, rungs, fine_tuned_rungs


@subkernel
def _score(
    fishery: Fishery,
    quality: np.ndarray,
    level: np.ndarray,
    fill: np.ndarray,
    profit: float,
    outcome: int,
    out: Outcomes,
    point: int,
) -> None:
    coast, schedule = fishery.coast, fishery.schedule
    effort = all_quality = closed_quality = 0.0
    fished = unprofitable = reserves = 0
    for i in range(coast.patches):
        applied = fishery.effort[level[i]]
        out.effort[point, i], out.quality[point, i] = applied, quality[i]
        effort += applied
        fished += applied > 0
        unprofitable += schedule.cost[level[i]] > 0  # until its habitat is found to pay
        all_quality += quality[i]
        closed_quality += quality[i] * (applied == 0)
    biomass = catch = 0.0
    for j in range(coast.position.size):
        k, recruits = level[coast.position[j]], coast.capacity[j] * fill[j]
        biomass += fishery.biomass[k] * recruits
        catch += fishery.landings[k] * recruits
        reserves += fishery.effort[k] == 0
        unprofitable -= (schedule.cost[k] > 0) & (schedule.revenue[k] * recruits >= schedule.cost[k])
    closed = (reserves / coast.position.size, closed_quality / all_quality)
    row = (profit, biomass, catch, closed[0], closed[1], effort / max(fished, 1), float(unprofitable))
    for column in range(len(row)):
        out.totals[point, column] = row[column]
    if coast.position.size == 0:
        out.status[point] = NO_HABITAT
    else:
        out.status[point] = OK if outcome == SOLVED else COLLAPSED if outcome == EXTINCT else NOT_CONVERGED
