"""A map model's points: calibrate today's fishery, design a network if one is asked for, solve, and report.

declaration.py describes the points, and has each output's unit.
"""

import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.numerics import NotConvergedError

# The rules import their solvers when they need them. Loaded here, those are the code that a job checked at its start.
from fishsweep.spatial import effort_solvers  # noqa: F401
from fishsweep.spatial.calibration import Today, calibrate
from fishsweep.spatial.design.search import design_network
from fishsweep.spatial.effort_rules import EffortRule
from fishsweep.spatial.interface import BuildModel, Equilibrium, MapScenario, Transient
from fishsweep.spatial.management import Management

COLLAPSED, TARGET_MISSED, LIMIT_PASSED = 1, 2, 3
_Result = TypeVar("_Result")
_ROUNDING = 1e-9  # relative: a smaller shortfall in value is no loss


class _RecentResults(Generic[_Result]):
    """The last few results by key, so that tasks share them. Of threads that want the same one, only one makes it."""

    def __init__(self, kept: int) -> None:
        self._kept, self._lock = kept, threading.Lock()
        self._entries: dict[Hashable, tuple[threading.Lock, list[_Result]]] = {}

    def get(self, key: Hashable, make: Callable[[], _Result]) -> _Result:
        with self._lock:
            entry = self._entries.pop(key, (threading.Lock(), []))
            self._entries = dict([*self._entries.items(), (key, entry)][-self._kept :])
        lock, made = entry
        with lock:
            if not made:
                made.append(make())
        return made[0]


# Their keys are records that compare by identity. The points of a block share those very objects.
_CALIBRATIONS, _NETWORKS = _RecentResults[Today](kept=4), _RecentResults[Management | None](kept=32)


def compute_map_points(points: Points, build: BuildModel) -> Results:
    """What `compute` returns for the model that `build` makes."""
    scenario: MapScenario = points.settings["scenario"]
    values = {"total_value": np.full(points.count, np.nan)}
    status = np.full(points.count, NOT_CONVERGED, np.int8)
    for point in range(points.count):
        try:
            today = _CALIBRATIONS.get(scenario, lambda: calibrate(scenario, build))
            outputs, status[point] = _solve(scenario, today, points, point)
        except NotConvergedError:
            continue
        for name, output in outputs.items():
            if name not in values:
                values[name] = np.full((points.count, *np.shape(output)), np.nan)
            values[name][point] = output
    coords = {"species": list(scenario.stock_names), "fleet": [fleet.name for fleet in scenario.fleets]}
    return Results(values, status, coords | {name: axis.tolist() for name, axis in (scenario.map_axes or {}).items()})


def _solve(scenario: MapScenario, today: Today, points: Points, point: int) -> tuple[dict[str, Any], int]:
    """One point's outputs and status."""
    management: Management = points.columns["management"][point]
    rule: EffortRule = points.columns["effort_rule"][point]
    if problem := points.columns["design"][point]:
        designed = _NETWORKS.get((scenario, problem, management), partial(design_network, today, problem, management))
        if designed is None:
            raise NotConvergedError  # planning has refused the targets that are out of reach
        management = designed
    reached = rule.equilibrium(today, management)
    outputs = _equilibrium_outputs(today, management, reached)
    if scenario.map_axes:
        outputs |= _map_outputs(today, management, reached)
    if transient := scenario.transient:
        deviates = np.ones((transient.years, len(scenario.stock_names)))
        if noise := transient.recruitment_noise:  # lognormal, with a mean of 1
            deviates = np.exp(noise * points.generator(point).standard_normal(deviates.shape) - noise**2 / 2)
        # Fleets fish from year 0 as they do at equilibrium. Carrying on as today has the same start and deviates.
        model, fleets, effort_today = today.model, today.fleets, today.equilibrium.effort
        start = model.living(model.unfished if transient.start == "unfished" else today.equilibrium.state)
        changed = model.project(fleets, reached.effort, management, rule.follows_fish, start, deviates)
        carrying_on = model.project(fleets, effort_today, today.management, today.follows_fish, start, deviates)
        outputs |= _transient_outputs(changed, carrying_on, transient.discount_rate)
        value_today = outputs["value_today"]
        if outputs["total_value"] < value_today.sum() - _ROUNDING * np.abs(value_today).sum():
            outputs["years_to_recover"] = np.nan  # any lead will be lost after the last year
    if today.target_missed:
        return outputs, TARGET_MISSED
    if not reached.meets_limits:
        return outputs, LIMIT_PASSED
    return outputs, OK if outputs["biomass"].all() else COLLAPSED


def _equilibrium_outputs(today: Today, management: Management, reached: Equilibrium) -> dict[str, Any]:
    """The outputs by stock, by fleet and in total, by name, of the equilibrium `reached` under `management`."""
    model, fleets, in_reserve = today.model, today.fleets, management.in_reserve
    area, habitat = model.seascape.area, model.seascape.habitat
    state, biomass, catch, value = _living_yield(today, reached)
    _, biomass_today, catch_today, value_today = _living_yield(today, today.equilibrium)
    return {
        "biomass": biomass.sum(axis=1),
        "catch": catch,
        "value": value,
        "total_biomass": biomass.sum(),
        "total_catch": catch.sum(),
        "total_value": value.sum(),
        "depletion": biomass.sum(axis=1) / model.unfished_biomass,
        "harvest_rate": _ratio(catch.sum(axis=1), biomass.sum(axis=1)),
        "fleet_effort": reached.effort.sum(axis=1),
        "depletion_today": biomass_today.sum(axis=1) / model.unfished_biomass,
        "catch_today": catch_today,
        "value_today": value_today,
        "catchability": fleets.catchability,
        "effort_cost": fleets.cost @ area / area.sum(),
        "sea_km2": area.sum(),
        "habitat_km2": habitat @ area,
        "closed_habitat_fraction": (habitat * in_reserve) @ area / (habitat @ area),
        "closed_sea_fraction": in_reserve @ area / area.sum(),
        "closed_habitat_by_fleet": (habitat * (1 - management.open_share)) @ area / (habitat @ area),
        "density_ratio_before": _density_ratio(biomass_today.sum(axis=0), area, in_reserve),
        "density_ratio_after": _density_ratio(biomass.sum(axis=0), area, in_reserve),
        **_concentration(model.availability(fleets, state) / area, reached.effort, management.open_share * area),
        "boundary_km": model.seascape.sides().boundary_km(in_reserve),
    }


def _map_outputs(today: Today, management: Management, reached: Equilibrium) -> dict[str, np.ndarray]:
    """The outputs by (..., y, x), by name, with NaN on land."""
    model, seascape = today.model, today.model.seascape
    state = model.living(reached.state)
    by_cell = {
        "biomass_map": model.biomass(state),
        **model.maps(state),
        "effort": reached.effort,
        "closed_map": 1 - management.open_share,
        "habitat_map": seascape.habitat,
        "sea_map": seascape.area,
    }
    return {name: seascape.as_map(values) for name, values in by_cell.items()}


def _transient_outputs(changed: Transient, carrying_on: Transient, discount_rate: float) -> dict[str, Any]:
    """The outputs by year, and the gains over carrying on as today, by name."""
    discount = (1 + discount_rate) ** -np.arange(changed.value.shape[1], dtype=float)
    gain = changed.value - carrying_on.value
    yearly = gain.sum(axis=0) + _ROUNDING * np.abs(carrying_on.value).sum(axis=0).mean()
    return {
        "biomass_by_year": changed.biomass,
        "catch_by_year": changed.catch,
        "value_by_year": changed.value,
        "net_present_value": changed.value @ discount,
        "net_present_gain": gain @ discount,
        "years_to_recover": _first_year_for_good(yearly >= 0),
        "years_to_break_even": _first_year_for_good(np.cumsum(yearly * discount) >= 0),
    }


def _living_yield(today: Today, equilibrium: Equilibrium) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The state without its collapsed stocks, and its biomass, catch and value."""
    model, effort = today.model, equilibrium.effort
    state = model.living(equilibrium.state)
    catch = model.catch(today.fleets, state, effort, effort)
    return state, model.biomass(state), catch, model.prices @ catch - today.fleets.total_cost(effort)


def _density_ratio(biomass: np.ndarray, area: np.ndarray, inside: np.ndarray) -> np.ndarray:
    return _ratio(_ratio(biomass @ inside, area @ inside), _ratio(biomass @ ~inside, area @ ~inside))


def _concentration(density: np.ndarray, effort: np.ndarray, open_area: np.ndarray) -> dict[str, np.ndarray]:
    """Both sides of the EDOM paper's eq. 9, over each fleet's open water, with cells weighted by their area."""
    mean = _ratio((density * open_area).sum(axis=1), open_area.sum(axis=1))
    variance = _ratio(((density - mean[:, None]) ** 2 * open_area).sum(axis=1), open_area.sum(axis=1))
    encountered = _ratio((density * effort).sum(axis=1), effort.sum(axis=1))
    return {"availability_cv": _ratio(np.sqrt(variance), mean), "mortality_inflation": _ratio(encountered, mean)}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def _first_year_for_good(is_ahead: np.ndarray) -> float:
    """The year from which `is_ahead` holds to the end; NaN if it does not hold in the last."""
    return float(np.flatnonzero(~is_ahead).max(initial=-1) + 1) if is_ahead[-1] else np.nan
