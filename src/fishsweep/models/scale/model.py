"""The management-scale model of Takashina and Baskett: parameters in, labelled outputs out.

Fish on a line of 1 km patches spawn; larvae spread by a Laplace kernel, and recruit by Beverton-Holt
up to the patch's capacity; adults stay put, age, and die naturally or by fishing. The manager sets
effort by management unit, for the most profit at equilibrium. docs/models/scale.md has the equations.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fishsweep.models.compilation import kernel
from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.models.scale import kernels, ladder
from fishsweep.models.scale.kernels import Coast, Schedule, equilibrium

COLLAPSED, NO_HABITAT = 1, 2
_TOTALS = ("profit", "biomass", "catch", "reserve_fraction", "mean_effort", "unprofitable_patches")


class Fishery(NamedTuple):
    """One coast and stock, with the efforts open to the manager."""

    coast: Coast
    schedule: Schedule
    effort: np.ndarray
    biomass: np.ndarray  # per recruit, by effort
    landings: np.ndarray


def compute(points: Points) -> Results:
    settings = points.settings
    patches = settings["patches"]
    efforts = np.array(settings["fixed_effort"]) if "fixed_effort" in settings else _effort_grid(settings)
    totals = np.empty((points.count, len(_TOTALS)))
    effort, quality = np.empty((2, points.count, patches))
    status = np.empty(points.count, np.int8)
    for group in points.groups():
        values = {**settings, **{name: column[group.start] for name, column in points.columns.items()}}
        quality[group] = _habitat(values, points, group.start)
        fishery = build_fishery(values, quality[group.start], efforts)
        if "fixed_effort" in settings:
            plans = np.tile(np.arange(patches), (group.stop - group.start, 1))
        else:
            plans = _best_plans(fishery, points.columns["strategy"][group], points.columns["scale_km"][group])
        effort[group] = efforts[plans]
        _score(fishery, plans, totals[group], status[group])
    outputs = dict(zip(_TOTALS, totals.T, strict=True)) | {"effort": effort, "habitat_quality": quality}
    with np.errstate(invalid="ignore"):  # a coast without habitat
        outputs["closed_habitat_fraction"] = (quality * (effort == 0)).sum(axis=1) / quality.sum(axis=1)
    if "scale_km" in points.columns:
        outputs["management_units"] = np.ceil(patches / points.columns["scale_km"])
    return Results(outputs, status, {"patch": list(range(patches))})


def _effort_grid(settings: Mapping[str, Any]) -> np.ndarray:
    """0, step, 2 step, ... as the decimals that a person would type."""
    steps = math.floor(settings["max_effort"] / settings["effort_step"] + 1e-9)
    return np.array([float(f"{k * settings['effort_step']:.15g}") for k in range(steps + 1)])


def _habitat(values: Mapping[str, Any], points: Points, point: int) -> np.ndarray:
    if "habitat" in values:
        return np.array(values["habitat"])
    noise = points.generator(point).standard_normal(values["patches"])
    return kernels.autoregressive_habitat(noise, values["phi"], values["clipping"] == "inside")


def build_fishery(values: Mapping[str, Any], quality: np.ndarray, effort: np.ndarray) -> Fishery:
    age = np.arange(1, values["max_age"] + 1)
    length = -values["asymptotic_length"] * np.expm1(-values["growth_rate"] * (age - values["zero_length_age"]))
    weight = values["weight_coefficient"] * length ** values["weight_exponent"]
    fecundity = (age >= values["maturity_age"]) * (
        values["fecundity_intercept"]
        + values["fecundity_per_kg"] * weight
        + values["fecundity_coefficient"] * length ** values["fecundity_exponent"]
    )
    first_killed_age = values["legal_age"] + (values["fishing_age"] == "balanced")
    eggs, biomass, landings = kernels.per_recruit(
        effort, weight, fecundity, values["natural_mortality"], values["legal_age"], first_killed_age
    )
    decay = math.asinh(1 / values["dispersal_km"])
    settlers = values["settler_survival"] * math.tanh(decay / 2) * eggs
    schedule = Schedule(settlers, values["price"] * landings, values["cost"] * effort)
    return Fishery(kernels.build_coast(values["capacity"] * quality, decay), schedule, effort, biomass, landings)


def _best_plans(fishery: Fishery, strategies: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Effort levels by (point, patch). Scales that double to the same top rung share one ladder."""
    patches = fishery.coast.patches
    by_top_rung = defaultdict(list)
    for point, (strategy, scale) in enumerate(zip(strategies.tolist(), scales.tolist(), strict=True)):
        rung = ((patches - 1) // scale).bit_length()
        by_top_rung[scale << rung].append((point, ladder.FE if strategy == "FE" else ladder.UE, rung))
    plans = np.empty((len(scales), patches), np.int64)
    for top, wanted in by_top_rung.items():
        point, strategy, rung = np.array(wanted).T
        fine_tuned_rungs = int(rung[strategy == ladder.FE].max(initial=-1)) + 1
        rungs = top >> np.arange(rung.max() + 1)
        plans[point] = ladder.climb_ladder(fishery.coast, fishery.schedule, rungs, fine_tuned_rungs)[strategy, rung]
    return plans


@kernel
def _score(fishery: Fishery, plans: np.ndarray, totals: np.ndarray, status: np.ndarray) -> None:
    """Fill a row of `totals`, in the order of _TOTALS, and an entry of `status` for each plan."""
    coast, schedule = fishery.coast, fishery.schedule
    recruits = np.empty(coast.patches)
    for point in range(len(plans)):
        level = plans[point]
        profit, outcome = equilibrium(coast, schedule, level, recruits)
        biomass = catch = effort = fished = unprofitable = reserves = 0.0
        for i in range(coast.patches):
            k = level[i]
            biomass += fishery.biomass[k] * recruits[i]
            catch += fishery.landings[k] * recruits[i]
            effort += fishery.effort[k]
            fished += fishery.effort[k] > 0
            unprofitable += schedule.revenue[k] * recruits[i] < schedule.cost[k]
        for i in coast.position:
            reserves += fishery.effort[level[i]] == 0
        row = (
            profit,
            biomass,
            catch,
            reserves / coast.position.size,
            effort / max(fished, 1.0),
            unprofitable,
        )
        for column in range(len(row)):
            totals[point, column] = row[column]
        if coast.position.size == 0:
            status[point] = NO_HABITAT
        elif outcome == kernels.EXTINCT:
            status[point] = COLLAPSED
        else:
            status[point] = OK if outcome == kernels.SOLVED else NOT_CONVERGED
