"""A map model's points: calibrate today's fishery, design a network if one is asked for, solve, and report."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

from fishsweep.models.points import NOT_CONVERGED, OK, Points, Results
from fishsweep.numerics.convergence import NotConvergedError
from fishsweep.spatial.calibration import Today, calibrate
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.design.search import design_network

# The rules import these when they need them. Loaded here, they are the code that a job checked when it started.
from fishsweep.spatial.effort import open_access, optimised  # noqa: F401
from fishsweep.spatial.effort.rules import EffortRule
from fishsweep.spatial.interface import BuildModel, MapScenario, TransientSettings
from fishsweep.spatial.management import Management
from fishsweep.spatial.outputs import equilibrium_outputs, is_lasting_loss, map_outputs, transient_outputs

COLLAPSED, TARGET_MISSED, LIMIT_PASSED = 1, 2, 3
_Result = TypeVar("_Result")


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
    """What `compute` returns for the model that `build` makes. declaration.py describes the points and the outputs."""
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
        management = _with_network(scenario, today, problem, management)
    reached = rule.equilibrium(today, management)
    outputs = equilibrium_outputs(today, management, reached)
    if scenario.map_axes:
        outputs |= map_outputs(today, management, reached)
    if transient := scenario.transient:
        deviates = _recruitment_deviates(transient, len(scenario.stock_names), points, point)
        outputs |= transient_outputs(today, management, reached, rule.follows_fish, transient, deviates)
        if is_lasting_loss(outputs):
            outputs["years_to_recover"] = np.nan
    if today.target_missed:
        return outputs, TARGET_MISSED
    if not reached.meets_limits:
        return outputs, LIMIT_PASSED
    return outputs, OK if outputs["biomass"].all() else COLLAPSED


def _with_network(scenario: MapScenario, today: Today, problem: DesignProblem, management: Management) -> Management:
    designed = _NETWORKS.get((scenario, problem, management), lambda: design_network(today, problem, management))
    if designed is None:
        raise NotConvergedError  # planning has refused the targets that are out of reach
    return designed


def _recruitment_deviates(transient: TransientSettings, stocks: int, points: Points, point: int) -> np.ndarray:
    """By (year, stock): lognormal, with a mean of 1."""
    shape, noise = (transient.years, stocks), transient.recruitment_noise
    if not noise:
        return np.ones(shape)
    return np.exp(noise * points.generator(point).standard_normal(shape) - noise**2 / 2)
