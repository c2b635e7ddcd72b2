"""The management-scale model of Takashina and Baskett: parameters in, labelled outputs out.

Fish on a line of 1 km patches spawn; larvae spread by a Laplace kernel, and recruit by Beverton-Holt
up to the patch's capacity; adults stay put, age, and die naturally or by fishing. The manager sets
effort by management unit, for the most profit at equilibrium. docs/models/scale.md has the equations.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fishsweep.models.compilation import kernel, subkernel
from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.models.scale.fishery import Fishery, build_fishery, fill_habitat, stock_records
from fishsweep.models.scale.kernels import EXTINCT, FILL, SOLVED, STATE_ROWS, equilibrium
from fishsweep.models.scale.ladder import FE, UE, climb_ladder

COLLAPSED, NO_HABITAT = 1, 2
_TOTALS = (
    *("profit", "biomass", "catch", "reserve_fraction", "closed_habitat_fraction"),
    *("mean_effort", "unprofitable_patches"),
)
# Columns of the table of searches, which has a row for each point. A ladder is known by its top scale.
_STRATEGY, _TOP_SCALE, _RUNG = range(3)


class _Coasts(NamedTuple):
    """Each coast's habitat is the AR(1) series driven by its `row` of `noise`."""

    noise: np.ndarray
    row: np.ndarray
    phi: np.ndarray
    clip_inside: bool


class _Outputs(NamedTuple):
    """By point."""

    totals: np.ndarray  # columns in the order of _TOTALS
    effort: np.ndarray
    quality: np.ndarray
    status: np.ndarray


def compute(points: Points) -> Results:
    settings, starts, count = points.settings, points.group_starts, points.count
    patches, fixed = settings["patches"], "fixed_effort" in settings
    efforts = np.array(settings["fixed_effort"], float) if fixed else _effort_grid(settings)
    searches = np.empty((0, 3), np.int64) if fixed else _searches(points.columns, patches)
    by_group = {name: column[starts] for name, column in points.columns.items()}
    stocks = stock_records({**settings, **by_group}, starts.size)
    out = _Outputs(
        np.empty((count, len(_TOTALS))),
        np.empty((count, patches)),
        np.empty((count, patches)),
        np.empty(count, np.int8),
    )
    _solve_groups(_coasts(points), stocks, efforts, np.append(starts, count), searches, out)
    outputs = dict(zip(_TOTALS, out.totals.T, strict=True)) | {"effort": out.effort, "habitat_quality": out.quality}
    if "scale_km" in points.columns:
        outputs["management_units"] = np.ceil(patches / points.columns["scale_km"])
    return Results(outputs, out.status, {"patch": list(range(patches))})


def _effort_grid(settings: Mapping[str, Any]) -> np.ndarray:
    """0, step, 2 step, ... as the decimals that a person would type."""
    steps = math.floor(settings["max_effort"] / settings["effort_step"] + 1e-9)
    return np.array([float(f"{k * settings['effort_step']:.15g}") for k in range(steps + 1)])


def _coasts(points: Points) -> _Coasts:
    settings, starts = points.settings, points.group_starts
    if points.replicate is None:  # at phi 0 the series is its noise
        return _Coasts(np.array([settings["habitat"]], float), np.zeros_like(starts), np.zeros(starts.size), False)
    _, firsts, row = np.unique(points.replicate[starts], return_index=True, return_inverse=True)
    noise = np.array([points.generator(point).standard_normal(settings["patches"]) for point in starts[firsts]])
    return _Coasts(noise, row, np.array(points.columns["phi"][starts], float), settings["clipping"] == "inside")


def _searches(columns: Mapping[str, np.ndarray], patches: int) -> np.ndarray:
    scale = columns["scale_km"]
    rung = np.frexp((patches - 1) // scale)[1]  # the doublings that take the scale to the whole coast
    return np.column_stack([np.where(columns["strategy"] == "FE", FE, UE), scale << rung, rung]).astype(np.int64)


@kernel
def _solve_groups(
    coasts: _Coasts, stocks: np.ndarray, efforts: np.ndarray, bounds: np.ndarray, searches: np.ndarray, out: _Outputs
) -> None:
    """A group's points share a fishery. With no `searches`, `efforts` is the plan itself, by patch."""
    patches = out.effort.shape[1]
    quality, given_plan = np.empty(patches), np.empty(patches, np.uint32)
    for i in range(patches):
        given_plan[i] = i
    for group in range(stocks.size):
        fill_habitat(coasts.noise[coasts.row[group]], coasts.phi[group], coasts.clip_inside, quality)
        fishery = build_fishery(stocks[group], quality, efforts)
        start, stop = bounds[group], bounds[group + 1]
        for first in range(start, stop):
            if not len(searches):
                state = np.empty((STATE_ROWS, fishery.coast.position.size))
                profit, outcome = equilibrium(fishery.coast, fishery.schedule, given_plan, state)
                _score(fishery, quality, given_plan, state[FILL], profit, outcome, out, first)
                continue
            top = searches[first, _TOP_SCALE]
            leader, rungs, fine_tuned_rungs = _ladder_needed(searches[start:stop], top)
            if start + leader == first:
                ladder = climb_ladder(fishery.coast, fishery.schedule, top, rungs, fine_tuned_rungs)
                for point in range(first, stop):
                    if searches[point, _TOP_SCALE] == top:
                        at = searches[point, _STRATEGY], searches[point, _RUNG]
                        profit, outcome = ladder.profit[at], ladder.outcome[at]
                        _score(fishery, quality, ladder.plan[at], ladder.fill[at], profit, outcome, out, point)


@subkernel
def _ladder_needed(searches: np.ndarray, top_scale: int) -> tuple[int, int, int]:
    """The first of the searches that share this ladder, the rungs that they need, and those needed for FE."""
    leader, rungs, fine_tuned_rungs = len(searches), 0, 0
    for point in range(len(searches)):
        if searches[point, _TOP_SCALE] == top_scale:
            leader, rungs = min(leader, point), max(rungs, searches[point, _RUNG] + 1)
            if searches[point, _STRATEGY] == FE:
                fine_tuned_rungs = max(fine_tuned_rungs, searches[point, _RUNG] + 1)
    return leader, rungs, fine_tuned_rungs


@subkernel
def _score(
    fishery: Fishery,
    quality: np.ndarray,
    level: np.ndarray,
    fill: np.ndarray,
    profit: float,
    outcome: int,
    out: _Outputs,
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
